"""A series with its largest eigenvalues taken out, against a full diagonalisation."""

import numpy as np
import pytest
from scipy import sparse
from support import distance, gram

import qrbf
from qrbf._numerics import chebyshev, deflation, functions, recurrence
from qrbf.inversion.series import polynomial

TOL = 1e-2


@pytest.fixture(scope="module")
def clustered():
    """Return the matrix of a grid with two clusters on it, and its eigenvalues and eigenvectors."""
    rng = np.random.default_rng(0)
    grid = np.indices((18, 18)).reshape(2, -1).T
    clusters = np.repeat([[4.5, 4.5], [12.5, 9.5]], 60, axis=0) + rng.normal(0, 0.3, (120, 2))
    matrix = gram(np.vstack([grid, clusters]), qrbf.Wendland(2)) / 60
    return sparse.csr_array(matrix), *np.linalg.eigh(matrix)


def test_the_walks_ripple_survives_in_the_coefficients_and_the_values(clustered, rng, monkeypatch):
    matrix, eigenvalues, eigenvectors = clustered
    low, high = 0.99 * eigenvalues[0], 1.01 * eigenvalues[-1]
    p = polynomial(low, 0.8 * TOL, shifted=True)
    y = np.column_stack([rng.standard_normal(len(eigenvalues)), np.ones(len(eigenvalues))])
    exact = eigenvectors @ (p(eigenvalues)[:, None] * (eigenvectors.T @ y))

    products = []
    multiply = functions.Product.__matmul__
    monkeypatch.setattr(
        functions.Product, "__matmul__", lambda a, b: products.append(None) or multiply(a, b)
    )
    simulator = functions.Functions(matrix)
    simulator._most_terms = 1e6  # as if it were too large to diagonalise
    found = simulator.within(p, y, (low, high), TOL / 20, kappa=high / low)

    for ours, theirs, values in zip(found.T, exact.T, y.T, strict=True):
        assert distance(ours, theirs) < TOL / 20
        assert np.linalg.norm(matrix @ (ours - theirs)) < TOL / 20 * np.linalg.norm(values)
        assert distance(matrix @ ours, values) > TOL / 5  # a solve would leave no ripple
    assert 0 < len(products) < p.degree * np.sqrt(high) / 2


@pytest.mark.parametrize("terms", [4000, 4001])
def test_a_sum_and_its_form_follow_any_function(clustered, rng, terms):
    matrix, eigenvalues, eigenvectors = clustered
    outliers = deflation.outliers(matrix, matrix.nnz, (0.0, 1.0), terms)
    assert 2 <= len(outliers.eigenvalues) <= 12

    def wave(lam):
        return np.cos(3000 * lam)

    y = rng.standard_normal((len(eigenvalues), 2))
    exact = eigenvectors @ (wave(eigenvalues)[:, None] * (eigenvectors.T @ y))
    series = chebyshev.trimmed_series(wave, outliers.rest, terms - 3000, error=0.0)
    assert distance(recurrence.apply(wave, series, matrix, outliers, y, False), exact) < 1e-9
    form = recurrence.form(wave, series, matrix, outliers, y, False)
    assert form == pytest.approx(np.sum(y * exact, axis=0), abs=1e-8)


def test_the_rest_holds_a_repeated_eigenvalue_that_the_search_cannot_exhaust():
    diagonal = np.concatenate([np.linspace(0, 0.01, 500), np.full(100, 0.2), [1.0]])
    matrix = sparse.diags_array(diagonal, format="csr")
    outliers = deflation.outliers(matrix, 10 * matrix.nnz, (0.0, 1.0), 10_000)
    assert outliers.eigenvalues == pytest.approx([1])
    assert 0.2 <= outliers.rest[1] <= 0.21


def test_an_even_spectrum_is_left_whole():
    matrix = sparse.diags_array(np.linspace(0, 1, 3000), format="csr")
    outliers = deflation.outliers(matrix, matrix.nnz, (0.0, 1.0), 10_000)
    assert len(outliers.eigenvalues) == 0 and outliers.rest == (0, 1)


def test_a_polynomial_takes_no_more_terms_than_its_degree_needs():
    p = polynomial(1e-6, 0.8 * TOL, shifted=True)
    series = chebyshev.short_series(p, (1e-6, 0.5), TOL / 20, kappa=5e5, most=1e6)
    assert len(series) == pytest.approx(p.degree * np.sqrt(0.5), rel=0.15)
