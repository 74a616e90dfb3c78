"""A polynomial of the projection's matrix M = SAS + corner·bb†, applied to b.

S shrinks the unit vector b by 1/√2. Each column has its own b and corner, and so its own M, but all
of them share the products with A.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from qrbf._base import limits, matrices
from qrbf._base.inputs import Array
from qrbf._numerics import chebyshev, deflation, recurrence
from qrbf._numerics.chebyshev import Function
from qrbf._numerics.functions import EXACT_ROWS
from qrbf._numerics.products import Product, affordable, can_diagonalise
from qrbf._numerics.recurrence import dots
from qrbf._numerics.tridiagonal import Eigenbasis, Reduction

_SHRINK = 1 - math.sqrt(0.5)
_EPSILON = np.finfo(float).eps
# A term's other work takes as long as a product with this many entries, and this many for a row.
_TERM_WORK = 2e4
_ROW_WORK = 4


def squeeze(b: Array, vectors: Array) -> Array:
    """Return S·vectors, with each column's own b."""
    return vectors - b * (_SHRINK * dots(b, vectors))


class Squeezed:
    """Applies polynomials of M, whose eigenvalues lie in ``interval``, by the quickest way."""

    def __init__(self, matrix: Any, interval: tuple[float, float], progress: bool) -> None:
        self._matrix = matrix
        self._interval = interval
        self._progress = progress
        self._bands: dict[bytes, tuple[Array, Array]] = {}  # of A, reduced from each b

    def apply(self, p: Function, degree: int, b: Array, corner: Array, error: float) -> Array:
        """Return p(M)·b, for a polynomial of this degree on [0, 1] that is close to 1/λ.

        A large matrix may be left with the relative ``error``. A small one is exact to rounding.
        """
        if self._should_reduce(degree, b, error):
            columns = [self._apply_reduced(p, *each) for each in zip(b.T, corner, strict=True)]
            return np.transpose(columns)
        if self._should_multiply(degree, b):
            order = self._product.order
            x = self._sum(recurrence.apply, self._product, p, degree, b[order], corner, error)
            return x[np.argsort(order)]
        components = self._basis.components(b)
        x = self._sum(recurrence.apply, self._diagonal, p, degree, components, corner, error)
        return self._basis.combination(x)

    def form(self, p: Function, degree: int, b: Array, corner: Array, error: float) -> Array:
        """Return b·p(M)·b for each column. It takes half the work of `apply`, or less."""
        if self._should_reduce(degree, b, error):
            forms = [self._form_reduced(p, *each) for each in zip(b.T, corner, strict=True)]
            return np.array(forms)
        if self._should_multiply(degree, b):
            order = self._product.order
            return self._sum(recurrence.form, self._product, p, degree, b[order], corner, error)
        components = self._basis.components(b)
        return self._sum(recurrence.form, self._diagonal, p, degree, components, corner, error)

    def _should_reduce(self, degree: int, b: Array, error: float) -> bool:
        """Say whether any series would be too slow, or gather too much rounding."""
        m, columns = b.shape
        low, high = self._interval
        terms = _terms(degree, high)
        rounding = _EPSILON * high / low * math.sqrt(terms)
        least_work = terms * (_TERM_WORK + _ROW_WORK * m * columns)
        reducing_work = columns * (m**3 / 16 + 10 * _TERM_WORK)
        return (rounding > error or least_work > reducing_work) and can_diagonalise(self._matrix)

    def _should_multiply(self, degree: int, b: Array) -> bool:
        """Say whether products with A are quicker than finding its eigenbasis."""
        m, columns = b.shape
        if _terms(degree, self._interval[1]) * math.sqrt(columns) <= affordable(self._matrix):
            return True
        if can_diagonalise(self._matrix):
            return False
        raise ValueError(
            f"too large: {m:,} rows are too many to diagonalise, and the filter would pass the "
            f"limit of {limits.SPARSE_WORK:.0e} entries times matrix-vector products. Use a "
            "larger tol, a smaller radius, or smoothing."
        )

    def _sum(
        self,
        summation: Callable[..., Array],
        a: Product,
        p: Function,
        degree: int,
        b: Array,
        corner: Array,
        error: float,
    ) -> Array:
        """Sum p's series, by `recurrence.apply` or `recurrence.form`, with A given as ``a``."""
        m, columns = b.shape
        _, high = self._interval
        terms = _terms(degree, high)
        matrix = _Columnwise(a, b, corner)
        if terms < deflation.LONG or m <= EXACT_ROWS:
            outliers = deflation.nothing(m, self._interval)
        elif columns == 1:
            outliers = deflation.outliers(matrix, a.entries + _ROW_WORK * m, self._interval, terms)
        else:  # each column's M has outliers of its own
            parts = [
                self._sum(summation, a, p, degree, b[:, [i]], corner[[i]], error)
                for i in range(columns)
            ]
            return np.concatenate(parts, axis=-1)

        _, top = outliers.rest
        tail = error / high if m > EXACT_ROWS else 0.0
        series = chebyshev.trimmed_series(p, outliers.rest, _terms(degree, top), tail)
        return summation(p, series, matrix, outliers, b, self._progress)

    def _apply_reduced(self, p: Function, b: Array, corner: float) -> Array:
        reduction = self._reduce(b)
        eigenvalues, vectors = _eigensystem(reduction.diagonal[1:], reduction.beside[1:], corner)
        x = np.einsum("ij,j", vectors, p(eigenvalues) * vectors[0])
        length = reduction.beside[0]  # that of b, with the sign that the reduction gave it
        bordered = np.append(0, length * x)
        return reduction.backwards(bordered[:, None])[1:, 0]

    def _form_reduced(self, p: Function, b: Array, corner: float) -> float:
        if b.tobytes() not in self._bands:
            reduction = self._reduce(b)
            self._bands[b.tobytes()] = (reduction.diagonal[1:], reduction.beside[1:])
        eigenvalues, vectors = _eigensystem(*self._bands[b.tobytes()], corner)
        return float(dots(b, b) * dots(p(eigenvalues), vectors[0] ** 2))

    def _reduce(self, b: Array) -> Reduction:
        """Make A tridiagonal in a basis that starts along b, by giving it b as a border."""
        bordered = np.pad(matrices.dense(self._matrix), (1, 0))
        bordered[0, 1:] = b
        bordered[1:, 0] = b
        return Reduction(bordered, overwrite=True)

    @functools.cached_property
    def _product(self) -> Product:
        return Product(self._matrix)

    @functools.cached_property
    def _basis(self) -> Eigenbasis:
        return Eigenbasis(matrices.dense(self._matrix))

    @functools.cached_property
    def _diagonal(self) -> Product:
        """A, in its own eigenbasis."""
        return Product(sparse.diags_array(self._basis.eigenvalues), reorder=False)


def _terms(degree: int, high: float) -> int:
    """Count the terms that hold a polynomial up to ``high``. It turns less often than up to 1."""
    turns = degree * math.sqrt(high)
    return math.ceil(min(turns + 8 * turns ** (1 / 3) + 8, degree)) + 2


def _eigensystem(diagonal: Array, beside: Array, corner: float) -> tuple[Array, Array]:
    """Diagonalise M, from A's bands in a basis that starts along b. Only the first row differs."""
    diagonal = np.append(diagonal[0] / 2 + corner, diagonal[1:])
    beside = np.append(beside[:1] / math.sqrt(2), beside[1:])
    eigenvalues, vectors = linalg.eigh_tridiagonal(diagonal, beside)
    return eigenvalues.clip(0, 1), vectors


class _Columnwise:
    """Multiplies each column by its own M, without forming it.

    With u = A·b worked out once, M = A + b·w† + w·b† for a vector w that is made of b and u.
    """

    def __init__(self, a: Product, b: Array, corner: Array) -> None:
        self.shape = (len(b), len(b))
        self._a = a
        self._b = b
        u = a @ b
        self._w = (corner + _SHRINK**2 * dots(b, u)) / 2 * b - _SHRINK * u

    def __matmul__(self, vectors: Array) -> Array:
        columns = vectors.reshape(self._b.shape)
        product = self._a @ columns
        product += self._b * dots(self._w, columns)
        product += self._w * dots(self._b, columns)
        return product.reshape(vectors.shape)
