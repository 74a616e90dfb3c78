import numpy as np
import pytest
from scipy.spatial.distance import cdist
from support import gram, jittered

import qrbf
from qrbf import oracle


def test_locations_are_the_neighbours_found_by_brute_force(rng):
    sites = rng.random((200, 3))
    sites[1] = sites[0]
    found, lengths = oracle.locations(sites, 0.3), cdist(sites, sites)
    for j, row in enumerate(lengths):
        assert found[[j]].indices.tolist() == np.flatnonzero(row <= 0.3).tolist()
    assert np.abs(found.toarray() - lengths * (lengths <= 0.3)).max() < 1e-15


@pytest.mark.parametrize("kernel", [qrbf.Wendland(2.5, 3, k) for k in (0, 2, 4, 6)], ids=str)
@pytest.mark.parametrize("error", [1e-2, 1e-6])
def test_the_planned_bits_meet_the_error_with_little_to_spare(rng, kernel, error):
    sites = jittered(rng, 15)[0]
    matrix = oracle.matrix(sites, kernel, oracle.bits_for(sites, kernel, error))
    assert error / 5 < np.abs(matrix.toarray() - gram(sites, kernel)).max() <= error
    assert (matrix != matrix.T).nnz == 0


def test_an_entry_worked_by_hand():
    # The amplitude is 1/√2·|−1 − 0|/1, whose angle π/4 lies on the grid from 2 bits on.
    assert oracle.matrix([-1, 0, 1], qrbf.Wendland(4, 1, 0), 2)[0, 1] == pytest.approx(0.75)
    # Here it is 1/√10: angle 0.32, which 3 bits round to π/8.
    rounded = np.sqrt(10) * np.sin(np.pi / 8)
    assert oracle.matrix([-2, 1, 2], qrbf.Wendland(2, 1, 0), 3)[1, 2] == pytest.approx(
        1 - rounded / 2
    )


@pytest.mark.parametrize("bits", [6, 11])
def test_the_planned_bits_are_the_least_that_serve_for_the_worst_pair(bits):
    # The hat function has slope 1, and close sites at the edge have the largest scale.
    kernel = qrbf.Wendland(1, 1, 0)
    sites = np.append(-3, np.linspace(2.8, 3, 200))
    error = 1.1 * 3 * np.pi / 2**bits
    assert oracle.bits_for(sites, kernel, error) == bits
    misses = [
        np.abs(oracle.matrix(sites, kernel, b).toarray() - gram(sites, kernel)).max()
        for b in (bits, bits - 1)
    ]
    assert misses[0] <= error < misses[1]
