"""The preparation from the paper's memory, against the Gaussian and its own closed form."""

import numpy as np
import pytest
import qutip
from scipy import stats
from scipy.spatial.distance import cdist

from qrbf import block_encoding as be
from qrbf import coherent, powers


def gaussian(sites, sigma):
    return np.exp(-cdist(sites, sites, "sqeuclidean") / (2 * sigma**2))


@pytest.mark.parametrize(
    "sites", [[0.3, -1.2], [[0, 0], [1, 0], [-0.5, 0.7]], [[-1, 0, 0], [0.2, 0.3, -0.4]]]
)
def test_the_literal_state_leaves_the_closed_form_in_its_index(sites):
    found = powers.superposition(sites, 0.9, 5).ptrace(0).full()
    assert np.abs(found - powers.matrix(sites, 0.9, 5)).max() < 1e-13


def test_on_a_line_it_is_the_truncated_state_of_equation_8():
    sites = [-1, 0.3, 1]
    assert np.abs(powers.matrix(sites, 0.8, 4) - coherent.matrix(sites, 0.8, 4)).max() < 1e-14


def test_the_walk_inverts_the_kernel_matrix_from_the_literal_state():
    sites = np.array([[0.4, 0], [-0.3, 0.3]])
    state = powers.superposition(sites, 1.0, powers.least_cutoff(sites, 1.0, 1e-4))
    exact = np.linalg.solve(gaussian(sites, 1.0) / 2, [1, 0])
    series = be.polynomial(0.1, 1e-3, shifted=True)
    found = be.run(state, [1, 0], series) / series.c
    assert np.linalg.norm(found - exact) < 2e-3 * np.linalg.norm(exact)


@pytest.mark.parametrize("error", [0.3, 1e-3, 1e-11])
@pytest.mark.parametrize(("d", "length"), [(1, 2), (3, 30), (200, 3)])
def test_the_cutoff_reaches_its_error_and_wastes_little(rng, d, length, error):
    directions = rng.standard_normal((6, d))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    sites = np.vstack([(length - gap) * directions for gap in (0, 0.5, 1.5)])
    cutoff = powers.least_cutoff(sites, 1.0, error)
    worst = np.abs(18 * powers.matrix(sites, 1.0, cutoff) - gaussian(sites, 1.0)).max()
    assert error / 200 < worst <= error
    assert cutoff <= np.ceil(max(np.e**2 * length**2, np.log(2 / error)))


def test_the_declared_calls_are_those_that_the_circuit_makes(monkeypatch):
    lookups, expand = [], qutip.expand_operator

    def counting(gate, dims, targets):
        lookups.append(isinstance(targets, list))  # only the memory is told the index
        return expand(gate, dims, targets)

    monkeypatch.setattr(qutip, "expand_operator", counting)
    powers.superposition([[1, 0], [0, 1]], 1.0, 5)
    assert powers.calls(5) == sum(lookups) + 1  # the erasure of the length is not simulated


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: powers.superposition([0, 1], 1, 1), "cutoff must be"),
        (lambda: powers.superposition([1], 1, 3), "sites must be two or more"),
        (lambda: powers.superposition(np.eye(9), 1, 10**9), "too large.*closed form"),
        (lambda: powers.matrix([0, 1], 1, 10**9), "too large"),
        (lambda: powers.matrix([0, 1], 0, 3), "sigma must be positive"),
        (lambda: powers.least_cutoff([0, 1], 1, 0), "error must be positive"),
    ],
)
def test_bad_input_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("error", [1e-3, 1e-7])
@pytest.mark.parametrize("length", [1, 6])
def test_the_cutoff_is_the_least_that_cuts_off_half_the_error(length, error):
    cutoff = powers.least_cutoff([[0, 0.5], [0.6 * length, 0.8 * length]], 1.0, error)
    photons = stats.poisson(length**2)
    assert photons.sf(cutoff - 1) <= error / 2 < photons.sf(cutoff - 2)
