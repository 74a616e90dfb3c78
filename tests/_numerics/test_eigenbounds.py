import numpy as np
import pytest
from scipy import sparse, stats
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


def lanczos_with_a_hidden_eigenvalue(eigenvalue, component):
    """Run on a spectrum from 0.01 to 1, and one more eigenvalue that the start barely touches."""
    diagonal = np.linspace(0.01, 1, 5000)
    start = np.random.default_rng(0).standard_normal(5000)
    start /= np.linalg.norm(start)
    row = np.abs(start).argmax()
    diagonal[row] = eigenvalue
    # A reflection takes the start to a vector that has this component in that row.
    wanted = start.copy()
    wanted[row] = 0
    wanted *= np.sqrt(1 - component**2) / np.linalg.norm(wanted)
    wanted[row] = component
    normal = (start - wanted) / np.linalg.norm(start - wanted)

    def reflect(vector):
        return vector - 2 * normal * (normal @ vector)

    operator = LinearOperator((5000, 5000), lambda v: reflect(diagonal * reflect(v)), dtype=float)
    return eigenbounds.lanczos(operator)


# One random start in a million has a smaller component than this along a given eigenvector.
ONE_IN_A_MILLION = np.sqrt(stats.beta(0.5, 4999 / 2).ppf(1e-6))


@pytest.mark.parametrize("eigenvalue", [1e-3, 0.008, 0.0088, 0.0089, 0.009, 1.001, 1.0012, 1.1])
def test_no_eigenvalue_hides_from_a_start_as_unlucky_as_one_in_a_million(eigenvalue):
    found = lanczos_with_a_hidden_eigenvalue(eigenvalue, ONE_IN_A_MILLION)
    assert found.smallest - found.margin <= eigenvalue <= found.largest + found.margin


def test_the_search_is_no_longer_than_that_chance_needs():
    found = lanczos_with_a_hidden_eigenvalue(0.0088, ONE_IN_A_MILLION / 30)
    assert found.smallest - found.margin > 0.0088


def test_factors_enclose_the_least_eigenvalue_of_a_stiff_matrix_within_a_tenth():
    diagonal = np.append(np.linspace(1e-7, 2e-7, 10_000), np.linspace(0.1, 1, 10_000))
    found = eigenbounds.bounds(sparse.diags_array(diagonal).tocsr())
    assert 0.9e-7 <= found.smallest - found.margin <= 1e-7 <= found.smallest


def test_the_pairs_give_kappa_exactly_where_one_pair_sets_it():
    matrix = sparse.block_diag([[[1, 0.2], [0.2, 1]], [[1, 0.9], [0.9, 1]]], format="csr")
    assert eigenbounds.kappa_of_pairs(matrix) == pytest.approx(np.linalg.cond(matrix.toarray()))
