"""A large, dense, ill-conditioned matrix, through Cholesky factors in place of its eigenbasis.

Factorising takes a tenth of the time that diagonalising does. The factors bound the least
eigenvalue, and sum a series for a circuit's response. They never stand in for that response.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import blas
from scipy.sparse.linalg import LinearOperator

from qrbf._base.inputs import Array
from qrbf._numerics import eigenbounds
from qrbf._numerics.chebyshev import Function
from qrbf._numerics.eigenbounds import Spectrum
from qrbf._numerics.functions import EXACT_ROWS, Functions

# Up to this condition number, plain products are as quick as factors.
_STIFF = 200
# With this floor, Lanczos stops once it has the largest eigenvalue to a hundredth.
_FLOOR = 0.1
# Diagonalising takes as long as one solve for every so many rows, in a fit that plans twice.
_ROWS_PER_SOLVE = 25


def suits(matrix: Any) -> bool:
    """Say whether the matrix is dense, and too large for diagonalising to be quick."""
    return not sparse.issparse(matrix) and len(matrix) > EXACT_ROWS


def bounds(matrix: Array, progress: bool) -> Spectrum:
    """Bound the spectrum. The least eigenvalue of a stiff matrix is the largest of its inverse."""
    rough = eigenbounds.lanczos(matrix, floor=_FLOOR)
    if rough.kappa < _STIFF:
        return eigenbounds.bounds(matrix, progress=progress)
    try:
        inverse = _inverse(matrix, shift=0.0)
    except linalg.LinAlgError:  # it is not positive definite, and the eigenvalues say by how much
        return eigenbounds.bounds(matrix, progress=progress)
    of_inverse = eigenbounds.lanczos(inverse, floor=_FLOOR)
    smallest = 1 / of_inverse.largest
    lower_bound = 1 / (of_inverse.largest + of_inverse.margin)
    return Spectrum(
        smallest=smallest, largest=rough.largest + rough.margin, margin=smallest - lower_bound
    )


class Factored(Functions):
    """Tries a short series in x = λ/(λ + σ) first, as `Functions` does for a sparse matrix."""

    def __init__(self, matrix: Array, progress: bool = False) -> None:
        super().__init__(matrix, progress)
        self._inverse = functools.cache(functools.partial(_inverse, matrix))  # for a finer plan

    def within(
        self,
        function: Function,
        vectors: Array,
        interval: tuple[float, float],
        error: float,
        kappa: float,
        filtered: bool = False,
    ) -> Array:
        if filtered or kappa < _STIFF:
            return super().within(function, vectors, interval, error, kappa, filtered)

        # At the top, a clock's response is a/λ + b·λ. No short series has b·λ, so it is kept apart.
        _, high = interval
        at_half, at_top = function(np.array([high / 2, high]))
        slope = (4 * at_top - 2 * at_half) / (3 * high)

        def rest(eigenvalues: Array) -> Array:
            return function(eigenvalues) - slope * eigenvalues

        most_solves = len(vectors) / _ROWS_PER_SOLVE
        found = self._by_rational_series(rest, vectors, interval, error, kappa, most_solves)
        if found is None:  # a walk's response ripples all the way, so no short series has it
            return super().within(function, vectors, interval, error, kappa)
        return found + slope * (self._matrix @ vectors)

    def _shifted_inverse(self, shift: float) -> LinearOperator:
        return self._inverse(shift)


def _inverse(matrix: Array, shift: float) -> LinearOperator:
    """Return the inverse of matrix + shift, as something to multiply by."""
    shifted = matrix.T.copy(order="F")  # the same matrix, in LAPACK's order of storage
    shifted[np.diag_indices_from(shifted)] += shift
    lower, _ = linalg.cho_factor(shifted, lower=True, overwrite_a=True, check_finite=False)

    def solve_one(vector: Array) -> Array:
        halfway = blas.dtrsv(lower, vector.ravel(), lower=True)
        return blas.dtrsv(lower, halfway, lower=True, trans=True)

    def solve(columns: Array) -> Array:
        return linalg.cho_solve((lower, True), columns, check_finite=False)

    return LinearOperator(matrix.shape, matvec=solve_one, matmat=solve, dtype=float)
