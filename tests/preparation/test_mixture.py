import numpy as np
import pytest
import qutip
from scipy.spatial.distance import pdist
from support import KERNELS, gram, jittered

import qrbf
from qrbf.preparation import coherent, mixture

GLOBAL = [kernel for kernel in KERNELS if not isinstance(kernel, qrbf.Wendland)]


@pytest.mark.parametrize("kernel", GLOBAL[1:], ids=str)
@pytest.mark.parametrize("error", [0.3, 1e-2, 1e-5, 1e-9, 1e-13])
@pytest.mark.parametrize(("near", "far"), [(1e-7, 1e-3), (1e-3, 1e4), (0.5, 20), (90, 100)])
def test_the_widths_average_to_the_kernel(kernel, error, near, far):
    sigmas, weights = mixture.widths(kernel, near, far, error)
    r = np.geomspace(near, far, 2000)
    mean = np.exp(-0.5 * (r[:, None] / sigmas[1:]) ** 2) @ weights[1:]
    assert np.abs(mean - kernel(r) / kernel.peak).max() <= error
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("kernel", GLOBAL, ids=str)
@pytest.mark.parametrize("error", [1e-3, 1e-9])
def test_the_matrix_is_a_state_within_the_error_even_with_close_and_repeated_sites(
    rng, kernel, error
):
    sites = jittered(rng, 4)[0]
    sites = np.vstack([sites, sites[:1], sites[1:2] + 1e-9])
    matrix, _ = mixture.matrix(sites, kernel, error)
    assert np.linalg.norm(matrix - gram(sites, kernel) / (18 * kernel.peak)) <= error
    assert np.trace(matrix) == pytest.approx(1, abs=1e-13)
    assert np.linalg.eigvalsh(matrix)[0] > -1e-14


def test_a_gaussian_is_eq_15_at_the_reported_cutoff(rng):
    sites = jittered(rng, 2)[0]
    matrix, cutoff = mixture.matrix(sites, qrbf.Gaussian(0.5), 1e-3)
    assert np.abs(matrix - coherent.reduced_state(sites, 0.5, cutoff).full()).max() < 1e-14
    assert np.abs(matrix - gram(sites, qrbf.Gaussian(0.5)) / 4).max() > 1e-9


def test_no_source_has_the_multiquadrics_own_matrix():
    with pytest.raises(ValueError, match="indefinite.*fit and fit_classical take"):
        mixture.matrix([0, 1], qrbf.Multiquadric(1), 1e-3)


@pytest.mark.parametrize("kernel", GLOBAL[1:], ids=str)
@pytest.mark.parametrize("error", [1e-3, 1e-9, 1e-15])
def test_the_table_for_many_sites_is_within_its_share_of_the_truncated_states(
    rng, monkeypatch, kernel, error
):
    sites = jittered(rng, 4)[0]
    sites = np.vstack([sites, sites[:1], sites[1:2] + 1e-9])
    monkeypatch.setattr(mixture, "_MANY_SITES", 10)
    matrix, cutoff = mixture.matrix(sites, kernel, error)

    emitted = mixture.emissions(sites, kernel, error, share=0.1)
    truncated = mixture._summed_state(sites, emitted, progress=False)
    assert cutoff == max(emission.cutoff for emission in emitted)
    assert np.linalg.norm(matrix - truncated) <= error / 10 + 5e-16
    assert np.linalg.norm(matrix - gram(sites, kernel) / (18 * kernel.peak)) <= error + 5e-16


@pytest.mark.parametrize("kernel", GLOBAL[1:], ids=str)
@pytest.mark.parametrize("error", [1e-2, 1e-5, 1e-9])
def test_the_widths_are_not_far_more_accurate_than_was_asked(kernel, error):
    sigmas, weights = mixture.widths(kernel, 0.5, 20, error)
    r = np.geomspace(0.5, 20, 1000)
    mean = np.exp(-0.5 * (r[:, None] / sigmas[1:]) ** 2) @ weights[1:]
    assert error / 100 < np.abs(mean - kernel(r) / kernel.peak).max() <= error


def test_the_source_spends_half_the_error_between_the_closest_and_farthest_sites():
    sites = np.array([[0, 0], [0.3, 0.4], [6, 8]])
    kernel = qrbf.Matern(1.5)
    distances = pdist(sites)
    expected = mixture.widths(kernel, distances.min(), distances.max(), 1e-6 / 2)
    assert mixture.source(sites, kernel, 1e-6).sigmas == pytest.approx(expected.sigmas)


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize("a", [1.0, 4.0])
@pytest.mark.parametrize("error", [1e-2, 1e-5, 1e-8])
def test_the_cutoff_is_the_least_whose_bound_is_half_the_error(d, a, error):
    exact = qutip.coherent(120, a, method="analytic").full().ravel()

    def overlap_bound(cutoff):
        truncated = np.where(np.arange(120) < cutoff, exact, 0)
        delta = np.linalg.norm(exact - truncated / np.linalg.norm(truncated))
        return 2 * d * delta**2

    sites = np.outer([-a, a - 0.5, a], np.ones(d))
    matrix, cutoff = mixture.matrix(sites, qrbf.Gaussian(1), error)
    assert overlap_bound(cutoff) <= error / 2 < overlap_bound(cutoff - 1)
    assert np.abs(3 * matrix - gram(sites, qrbf.Gaussian(1))).max() <= overlap_bound(cutoff)
