"""The projection, against Dalzell's construction written out, and against the classical solve."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from scipy import linalg
from support import KERNELS, distance, gram, jittered

import qrbf
from qrbf import datasets, readout
from qrbf._base import matrices
from qrbf.fitting.methods import projection
from qrbf.fitting.polynomial import Polynomials


def written_out(f):
    """Return c and the last entry from the eigenvectors of G†G, with a Cholesky factor for B."""
    block = linalg.cholesky(matrices.dense(f.matrix))
    b = f.values / np.linalg.norm(f.values)
    (t,) = f.circuit.lengths
    extended = np.append(b, 1) / np.sqrt(2)
    g = (np.eye(len(extended)) - np.outer(extended, extended)) @ linalg.block_diag(block.T, 1 / t)
    _, singular_values, rows = np.linalg.svd(g)
    factors = chebval(1 - 2 * singular_values**2, f.circuit.coefficients)
    *modes, z = rows.T @ (factors * rows[:, -1])
    weights = linalg.solve_triangular(block, modes)
    return weights * t / z * np.linalg.norm(f.values) / f.circuit.trace, z


@pytest.mark.parametrize(
    ("side", "kernel", "agreement"),
    [
        (4, qrbf.Gaussian(0.7), 1e-11),  # by products with A
        (4, qrbf.Gaussian(3.0), 1e-5),  # by diagonalising M
        (18, qrbf.Gaussian(1.1), 1e-7),  # by products in A's eigenbasis
        (32, qrbf.Wendland(2.5), 1e-2 / 20),  # by a series that is cut short
    ],
)
def test_the_closed_form_is_the_circuits_output(rng, side, kernel, agreement):
    f = qrbf.fit(*jittered(rng, side), kernel, method="projection")
    coefficients, last_entry = written_out(f)
    assert distance(f.coefficients, coefficients) < agreement
    assert f.circuit.last_entries == pytest.approx([last_entry], abs=agreement)
    exact = np.linalg.solve(gram(f.sites, kernel), f.values)
    assert 2 * agreement < distance(f.coefficients, exact) < 1e-2


def test_the_filter_is_one_at_zero_and_its_weights_are_probabilities(rng):
    plan = qrbf.fit(*jittered(rng, 4), qrbf.Gaussian(0.8), method="projection").circuit
    assert plan(0.0) == 1 and plan.coefficients.min() > 0
    assert plan.coefficients.sum() == pytest.approx(1)
    ripple = np.abs(plan(np.linspace(plan.inverse.smallest, 1, 10_000))).max()
    assert 1e-2 / 5 < ripple < 1e-2 / 3  # as small as it must be, and not much smaller


@given(st.integers(0, 999), st.sampled_from(KERNELS), st.integers(-1, 1), st.floats(-7, -0.1))
def test_the_guarantee_holds_along_every_eigenvector(seed, kernel, degree, digits):
    rng, tol = np.random.default_rng(seed), 10**digits
    sites = rng.uniform(0, 4, (12, 2))
    smoothing = rng.uniform(0, 0.1, 12) * (seed % 2)
    values = np.linalg.eigh(gram(sites, kernel))[1]
    options = {"smoothing": smoothing, "degree": degree}
    f = qrbf.fit(sites, values, kernel, method="projection", tol=tol, **options)
    exact = qrbf.fit_classical(sites, values, kernel, **options)
    misses = np.linalg.norm(f.coefficients - exact.coefficients, axis=0)
    assert np.all(misses <= tol * np.linalg.norm(exact.coefficients, axis=0))
    assert np.linalg.norm(f(sites) - exact(sites), axis=0).max() <= tol
    assert f.cost.success_probability > 0.45


@pytest.mark.parametrize("which", [0, 8, -1])
def test_the_search_finds_any_length_from_its_counted_estimates(rng, monkeypatch, which):
    sites, _ = jittered(rng, 4)
    kernel = qrbf.Gaussian(3.0)
    eigenvalues, vectors = np.linalg.eigh(gram(sites, kernel) / 16)
    spent, real = [], readout.amplitude_estimation

    def counted(overlap, shots, rng):
        spent.append(shots * np.size(overlap))
        return real(overlap, shots, rng)

    monkeypatch.setattr(projection.tests, "amplitude_estimation", counted)
    f = qrbf.fit(sites, vectors[:, which], kernel, method="projection")
    assert eigenvalues[-1] / eigenvalues[0] > 1e7  # so the length has a range of thousands
    assert 0.95 < f.circuit.lengths[0] * np.sqrt(eigenvalues[which]) < 1.6
    assert f.cost.search_runs == sum(spent) <= 6 * 512


def test_a_search_that_was_misled_goes_on(rng, monkeypatch):
    real = readout.amplitude_estimation
    lies = [readout.Measurement(np.array([0.6]), np.array([0.02]))]
    monkeypatch.setattr(
        projection.tests,
        "amplitude_estimation",
        lambda *given: lies.pop() if lies else real(*given),
    )
    sites, values = jittered(rng, 4)
    f = qrbf.fit(sites, values, qrbf.Gaussian(2.0), method="projection")
    assert f.cost.search_runs > 512 and f.circuit.last_entries[0] > 0.45
    assert distance(f.coefficients, np.linalg.solve(gram(sites, f.kernel), values)) < 1e-2


def test_one_site():
    f = qrbf.fit([3.0], [2.0], qrbf.Gaussian(1.0), method="projection", tol=1e-6)
    assert f(4.0) == pytest.approx(2 * np.exp(-0.5), rel=1e-6)


def test_a_values_shots_follow_the_length_of_the_interpolants_state(rng):
    sites, values = jittered(rng, 4)
    f = qrbf.fit(sites, values, qrbf.Gaussian(0.8), method="projection", tol=1e-5)
    point, (z,) = [1.4, 1.7], f.circuit.last_entries
    scale = np.sqrt(values @ np.linalg.solve(gram(sites, f.kernel), values) / (z * (1 - z)))
    variance = scale**2 - f(point) ** 2 + f(point) ** 2 * (1 - z**2) / z**2
    cost = f.value_cost(point, 0.01, "hadamard")
    assert 1.96**2 < cost.shots * 0.01**2 / variance < 1.4 * 1.96**2
    # An overlap and a last entry. A step prepares the states twice, and loads the values twice.
    assert cost.runs == 2 * cost.shots + f.cost.search_runs
    assert cost.queries == cost.runs * 4 * f.cost.walk_steps + cost.shots


def test_the_swap_test_gives_the_size(rng):
    f = qrbf.fit(*jittered(rng, 3), qrbf.Wendland(2.0), method="projection")
    value, stderr = f.measure(f.sites, 10**12, "swap", rng=0)
    assert np.all(np.abs(value - np.abs(f(f.sites))) < 5 * stderr) and stderr.max() < 1e-3


def test_one_height_takes_a_tenth_of_the_walks_queries():
    sites, heights = datasets.topobathy().survey(512)
    projected, walked = (
        qrbf.fit(sites, heights, qrbf.Gaussian(8.9), method=method).value_cost(sites.mean(0), 10)
        for method in ("projection", "walk")
    )
    assert projected.queries < min(1.4e8, walked.queries / 10)
    assert projected.seconds < walked.seconds / 10


@pytest.mark.parametrize("kernel", [qrbf.Gaussian(0.7), qrbf.Wendland(1.5)])
def test_the_literal_run_uses_no_result_of_the_fit(kernel):
    f = qrbf.fit([0, 0.8, 1.7], [1, -2, 0.5], kernel, method="projection")
    before = qrbf.simulate(f, 0.3).value
    f.matrix = f.coefficients = f._amplitudes = f._scale = None
    f.circuit.last_entries[:] = np.nan
    assert qrbf.simulate(f, 0.3).value == before


@given(st.integers(0, 9999), st.floats(-3, -1))
def test_the_bound_for_runs_that_err_independently_is_a_bound_and_not_a_loose_one(seed, digits):
    rng, accuracy = np.random.default_rng(seed), 10**digits
    sites = np.array([[0.0], [1.0], [2.5]])
    polynomials = Polynomials(sites, degree=0)
    sides = np.column_stack([rng.standard_normal(3), polynomials.columns])
    exact = np.linalg.solve(gram(sites, qrbf.Gaussian(0.7)), sides)
    c, _ = polynomials.combine(exact)
    shares = []
    for errors in rng.standard_normal((100, 3, 2)):
        errors *= accuracy * np.linalg.norm(exact, axis=0) / np.linalg.norm(errors, axis=0)
        bound = polynomials.error_of_each(exact + errors, accuracy, wanted=1)
        if bound < 1:
            shares.append(distance(polynomials.combine(exact + errors)[0], c) / bound)
    assert not shares or 0.3 < max(shares) <= 1


def test_the_literal_run_takes_a_point_that_overlaps_no_site():
    f = qrbf.fit([0, 1], [1, 2], qrbf.Gaussian(0.7), method="projection")
    assert qrbf.simulate(f, 1e6).value == 0


def test_a_constant_term_is_counted_by_hand(rng):
    f = qrbf.fit(*jittered(rng, 3), qrbf.Gaussian(0.7), degree=0, method="projection", tol=1e-4)
    cost = f.value_cost([1.2, 0.7], 0.05)
    at_point = 2 * (1 + 1)  # for each of two solutions, an overlap and a last entry
    between_solutions = 2 * (2 + 2)  # an overlap of two outputs runs both, and so do their entries
    assert cost.runs == (at_point + between_solutions) * cost.shots + f.cost.search_runs


def test_the_error_bar_counts_the_last_entry():
    # At a lone site the value is as large as the state is long, so that part is the larger.
    f = qrbf.fit([0.0], [1.0], qrbf.Gaussian(1.0), method="projection")
    value, stderr = f.measure(np.zeros(4000), 10**6, rng=0)
    assert value.std() == pytest.approx(stderr.mean(), rel=0.05)


def test_with_a_polynomial_the_error_bar_covers_the_fit_however_many_the_shots(rng):
    f = qrbf.fit(*jittered(rng, 4), qrbf.Gaussian(0.7), degree=1, method="projection")
    points = rng.uniform(0, 3, (20, 2))
    value, stderr = f.measure(points, 10**15, "amplitude", rng=0)
    np.testing.assert_allclose(np.abs(value - f(points)), stderr, rtol=1e-3)
    assert 1e-9 < stderr.max() < 1e-2
