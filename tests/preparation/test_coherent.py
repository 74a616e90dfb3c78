import math
import tracemalloc

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from scipy import stats
from support import gram

import qrbf
from qrbf import coherent


@pytest.mark.parametrize("a", [0.0, 0.7, -2.0, 5.0])
def test_the_state_is_eq_8(a):
    terms = np.array([a**k / math.sqrt(math.factorial(k)) for k in range(12)])
    assert_allclose(coherent.amplitudes(a, 12), terms / np.linalg.norm(terms), rtol=1e-12)
    displaced = qutip.displace(120, a) @ qutip.basis(120, 0)
    assert (coherent.state(a, 120) - displaced).norm() < 1e-10


@pytest.mark.parametrize(("a", "cutoff"), [(40, 2000), (-300, 93_000)])
def test_large_amplitudes_are_poissonian(a, cutoff):
    expected = stats.poisson.pmf(np.arange(cutoff), a**2)
    assert_allclose(coherent.amplitudes(a, cutoff) ** 2, expected, atol=1e-11)


def test_a_starved_cutoff_still_gives_a_unit_state():
    ket = coherent.amplitudes(100, 5)
    assert np.linalg.norm(ket) == pytest.approx(1)
    assert ket[3] / ket[4] == pytest.approx(2 / 100)


@pytest.mark.parametrize(("a", "cutoff"), [(1, 16), (2, 16), (-3, 4), (6, 70)])
def test_the_error_is_the_distance_between_the_kets(a, cutoff):
    short = np.pad(coherent.amplitudes(a, cutoff), (0, 200 - cutoff))
    measured = np.linalg.norm(qutip.coherent(200, a, method="analytic").full().ravel() - short)
    assert coherent.error(a, cutoff) == pytest.approx(measured, rel=1e-6)
    assert measured < coherent.bound(a, cutoff)


def test_cutoffs():
    sizes = [1, 2, 5, 10, 20, 40]
    assert [coherent.paper_cutoff(a, 1e-6) for a in sizes] == [16, 28, 90, 296, 1111, 4373]
    assert [coherent.least_cutoff(a, 1e-6) for a in sizes] == [15, 26, 69, 179, 550, 1890]
    assert coherent.least_cutoff(0, 1e-6) == coherent.paper_cutoff(0, 1e-6) == 1


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("cutoff", [1, 2, 5, 9, 24])
@pytest.mark.parametrize("m", [1, 5])
def test_the_factored_matrix_is_the_literal_partial_trace(rng, m, d, cutoff):
    sites = rng.uniform(0, 4, (m, d))
    literal = coherent.reduced_state(sites, 0.9, cutoff).full()
    assert_allclose(coherent.matrix(sites, 0.9, cutoff), literal, atol=1e-14)


@pytest.mark.parametrize(("a", "atol"), [(60, 1e-12), (1100, 1e-7)])
@pytest.mark.parametrize("extra", [0, 1])
def test_the_tails_are_right_at_large_amplitudes(a, atol, extra):
    sites, cutoff = np.array([-a, -a + 0.4, 3, a - 1, a]), a * a + 3 * a + extra
    kets = np.array([coherent.amplitudes(x, cutoff) for x in sites])
    matrix = 5 * coherent.matrix(sites, 1, cutoff)
    assert_allclose(matrix, kets @ kets.T, atol=atol)
    assert np.abs(matrix - gram(sites, qrbf.Gaussian(1))).max() > 1e-5  # the truncation shows


def test_the_literal_trace_never_forms_the_joint_density_matrix(rng):
    sites = rng.random((4, 3))
    tracemalloc.start()
    reduced = coherent.reduced_state(sites, 1, 30).full()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e7  # the joint matrix would take 187 GB
    assert_allclose(reduced, gram(sites, qrbf.Gaussian(1)) / 4, atol=1e-14)


@pytest.mark.parametrize(("a", "cutoff"), [(1, 2), (-2, 9), (5, 60)])
def test_the_bound_is_the_root_of_eq_10(a, cutoff):
    squared = 2 * a ** (2 * cutoff) / math.factorial(cutoff)
    assert coherent.bound(a, cutoff) ** 2 == pytest.approx(squared, rel=1e-12)
