"""A polynomial of the projection's matrix M = SAS + corner·bb†, applied to b.

S shrinks the unit vector b by 1/√2. Each column has its own b and corner, and so its own M, but all
of them share the products with A.
"""

from __future__ import annotations

import functools
import math
from typing import Any

import numpy as np
from scipy import sparse

from qrbf._base import limits, matrices
from qrbf._base.inputs import Array
from qrbf._numerics import chebyshev
from qrbf._numerics.chebyshev import Function
from qrbf._numerics.functions import EXACT_ROWS
from qrbf._numerics.products import Product, affordable, can_diagonalise
from qrbf._numerics.tridiagonal import Eigenbasis

_SHRINK = 1 - math.sqrt(0.5)
_EPSILON = np.finfo(float).eps
# A term's other work takes as long as a product with this many entries, and this many for a row.
_TERM_WORK = 1e4
_ROW_WORK = 4


def squeeze(b: Array, vectors: Array) -> Array:
    """Return S·vectors, with each column's own b."""
    return vectors - b * (_SHRINK * _dots(b, vectors))


class Squeezed:
    """Applies polynomials of M, whose eigenvalues lie in ``interval``, by the quickest way."""

    def __init__(self, matrix: Any, interval: tuple[float, float], progress: bool) -> None:
        self._matrix = matrix
        self._interval = interval
        self._progress = progress

    def apply(self, p: Function, degree: int, b: Array, corner: Array, error: float) -> Array:
        """Return p(M)·b, for a polynomial of this degree on [0, 1] that is close to 1/λ.

        A large matrix may be left with the relative ``error``. A small one is exact to rounding.
        """
        m, columns = b.shape
        low, high = self._interval
        # Only part of [0, 1] is needed, where the polynomial turns less often.
        turns = degree * math.sqrt(high)
        terms = math.ceil(min(turns + 8 * turns ** (1 / 3) + 8, degree)) + 2
        rounding = _EPSILON * high / low * math.sqrt(terms)
        diagonal_work = terms * (_TERM_WORK + _ROW_WORK * m * columns)
        is_long = rounding > error or diagonal_work > max(columns * m**3 / 16, 1e7)
        if is_long and can_diagonalise(self._matrix):
            return np.transpose([self._one(p, b[:, i], corner[i]) for i in range(columns)])

        is_quick = terms * math.sqrt(columns) <= affordable(self._matrix)
        if not is_quick and not can_diagonalise(self._matrix):
            raise ValueError(
                f"too large: {m:,} rows are too many to diagonalise, and the filter would pass the "
                f"limit of {limits.SPARSE_WORK:.0e} entries times matrix-vector products. Use a "
                "larger tol, a smaller radius, or smoothing."
            )
        series = chebyshev.trimmed_series(
            p, self._interval, terms, error / high if m > EXACT_ROWS else 0.0
        )
        if is_quick:
            order = self._product.order
            return self._sum(series, self._product, b[order], corner)[np.argsort(order)]
        eigenvalues = sparse.diags_array(self._basis.eigenvalues)
        components = self._sum(series, eigenvalues.dot, self._basis.components(b), corner)
        return self._basis.combination(components)

    def _sum(self, series: Array, times_a: Function, b: Array, corner: Array) -> Array:
        matrix = _Columnwise(times_a, b, corner)
        return chebyshev.apply(series, self._interval, matrix, b, self._progress)

    def _one(self, p: Function, b: Array, corner: float) -> Array:
        """Diagonalise one column's own M."""
        column = b[:, None]
        half = squeeze(column, matrices.dense(self._matrix))
        basis = Eigenbasis(squeeze(column, half.T) + corner * np.outer(b, b))
        factors = p(basis.eigenvalues.clip(0, 1))[:, None]
        return basis.combination(factors * basis.components(column))[:, 0]

    @functools.cached_property
    def _product(self) -> Product:
        return Product(self._matrix)

    @functools.cached_property
    def _basis(self) -> Eigenbasis:
        return Eigenbasis(matrices.dense(self._matrix))


class _Columnwise:
    """Multiplies each column by its own M, without forming it."""

    def __init__(self, times_a: Function, b: Array, corner: Array) -> None:
        self.shape = (len(b), len(b))
        self._times_a = times_a
        self._b = b
        self._corner = corner

    def __matmul__(self, vectors: Array) -> Array:
        b = self._b
        along_b = _dots(b, vectors)
        product = self._times_a(vectors - b * (_SHRINK * along_b))
        product += b * (self._corner * along_b - _SHRINK * _dots(b, product))
        return product


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("i...,i...->...", first, second)
