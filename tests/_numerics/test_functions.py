"""Functions of a large sparse matrix, against a matrix whose eigenvectors are known."""

import numpy as np
import pytest
from scipy import fft, sparse
from support import distance

import qrbf
from qrbf import response, spectral
from qrbf._numerics import chebyshev
from qrbf._numerics.functions import Functions

M = 12_000  # too many rows to diagonalise
# The sine transform diagonalises a tridiagonal matrix with constant diagonals.
MATRIX = sparse.diags_array([0.2, 0.5, 0.2], offsets=[-1, 0, 1], shape=(M, M), format="csr")
EIGENVALUES = 0.5 + 0.4 * np.cos(np.pi * np.arange(1, M + 1) / (M + 1))


def by_sines(factors, y):
    return fft.dst(factors * fft.dst(y, 1, norm="ortho"), 1, norm="ortho")


@pytest.mark.parametrize("options", [{}, {"window": "flat"}, {"delta_eff": 0.4}, {"shift": 0.1}])
def test_the_engine_is_exact_on_a_large_sparse_matrix(rng, options):
    y, circuit = rng.standard_normal(M), qrbf.Circuit(7, 3.0, 0.05, **options)
    exact = by_sines(response.h(EIGENVALUES, circuit), y / np.linalg.norm(y))
    assert distance(spectral.amplitudes(MATRIX, y, circuit), exact) < 1e-11


def test_a_long_clock_on_a_large_sparse_matrix_is_refused():
    with pytest.raises(ValueError, match="too large.*Shorten the clock"):
        spectral.amplitudes(MATRIX, np.ones(M), qrbf.Circuit(50, 3.0, 0.05))


def test_a_short_series_keeps_its_error_and_notices_a_wrong_interval(rng):
    y, functions = rng.standard_normal((M, 1)), Functions(MATRIX)
    found = functions.within(np.reciprocal, y, (0.1, 0.9), 1e-4, kappa=9)
    assert 1e-8 < distance(found[:, 0], by_sines(1 / EIGENVALUES, y[:, 0])) < 1e-4
    with pytest.raises(ValueError, match="outside the bounds"):
        functions.within(np.reciprocal, y, (0.2, 0.9), 1e-4, kappa=9)


@pytest.mark.parametrize(("kappa", "error"), [(9, 1e-4), (400, 1e-2), (1e4, 1e-8)])
def test_a_short_series_is_barely_longer_than_the_best_polynomial(kappa, error):
    # The best polynomial with n terms has the relative error 1/Tₙ((κ + 1)/(κ − 1)).
    fewest = np.arccosh(2 / error) / np.arccosh((kappa + 1) / (kappa - 1))
    series = chebyshev.short_series(np.reciprocal, (1 / kappa, 1), error, kappa, most=1e6)
    assert fewest <= len(series) <= fewest + 4
