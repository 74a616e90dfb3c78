import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from support import gram, jittered

import qrbf
from qrbf._numerics import eigenbounds


@pytest.mark.parametrize("gap", [1.0, 0.02])
def test_lanczos_encloses_the_spectrum_even_with_one_close_pair(rng, gap):
    sites = jittered(rng, 20)[0]
    matrix = gram(
        np.vstack([sites, sites.max(axis=0) + 1, sites.max(axis=0) + 1 + gap]), qrbf.Wendland(2.5)
    )
    low, high = np.linalg.eigvalsh(matrix)[[0, -1]]
    found = eigenbounds.lanczos(sparse.csr_array(matrix))
    assert 0.9 * low <= found.smallest - found.margin <= low
    assert high <= found.largest + found.margin <= 1.1 * high


@pytest.mark.parametrize("shift", [0.0, -3.0])
def test_the_enclosure_holds_the_spectrum_and_is_no_wider_than_the_plain_discs(rng, shift):
    matrix = gram(jittered(rng, 8)[0], qrbf.Wendland(2.5))
    radius = matrix.sum(axis=1).max() - 1
    matrix += shift * np.eye(len(matrix))
    least, greatest = np.linalg.eigvalsh(matrix)[[0, -1]]
    low, high = eigenbounds.enclosure(sparse.csr_array(matrix))
    assert 1 + shift - radius - 1e-12 <= low <= least
    assert greatest <= high < 1 + shift + radius


def test_factors_find_that_a_large_matrix_is_indefinite():
    diagonal = np.append(-1e-7, np.linspace(1e-7, 1, 20_000))
    found = eigenbounds.bounds(sparse.diags_array(diagonal).tocsr())
    assert found.smallest == pytest.approx(-1e-7, rel=0.1)


def test_lanczos_stops_on_the_identity():
    assert eigenbounds.lanczos(2 * sparse.eye_array(50))[:3] == pytest.approx((2, 2, 0))


def test_lanczos_gives_up_past_the_worst_kappa():
    found = eigenbounds.lanczos(sparse.diags_array(np.linspace(0, 1, 9000)), worst=1e3)
    assert found.kappa > 1e3 and found.margin > found.smallest


def test_the_margin_fails_once_in_a_million_by_the_published_bound():
    diagonal = np.linspace(0.01, 1, 5000)
    products = []

    def multiply(vector):
        products.append(None)
        return diagonal * vector

    found = eigenbounds.lanczos(LinearOperator((5000, 5000), multiply, dtype=float))
    epsilon = found.margin / found.largest
    failure = 1.648 * np.sqrt(5000) * np.exp(-np.sqrt(epsilon) * (2 * len(products) - 1))
    assert failure == pytest.approx(1e-6, rel=1e-6)


def test_factors_enclose_the_least_eigenvalue_of_a_stiff_matrix_within_a_tenth():
    diagonal = np.append(np.linspace(1e-7, 2e-7, 10_000), np.linspace(0.1, 1, 10_000))
    found = eigenbounds.bounds(sparse.diags_array(diagonal).tocsr())
    assert 0.9e-7 <= found.smallest - found.margin <= 1e-7 <= found.smallest


def test_the_pairs_give_kappa_exactly_where_one_pair_sets_it():
    matrix = sparse.block_diag([[[1, 0.2], [0.2, 1]], [[1, 0.9], [0.9, 1]]], format="csr")
    assert eigenbounds.kappa_of_pairs(matrix) == pytest.approx(np.linalg.cond(matrix.toarray()))
