"""A function of a symmetric matrix, applied to vectors by whichever way is quicker."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from qrbf._base import limits, matrices
from qrbf._base.inputs import Array
from qrbf._base.progress import track
from qrbf._numerics import chebyshev, deflation, eigenbounds, recurrence
from qrbf._numerics.chebyshev import Function
from qrbf._numerics.deflation import Outliers
from qrbf._numerics.products import (
    Product,
    affordable,
    can_diagonalise,
    can_factorise,
    factors,
    inverse,
)
from qrbf._numerics.tridiagonal import Eigenbasis

#: Up to this many rows the matrix is always diagonalised.
EXACT_ROWS = 1000
# Finding and checking a term of a series takes as long as a product with this many entries.
_TERM = 1e6
# A filter's ramp makes a plain series so long that factorising pays from this condition number on.
_STIFF_IF_FILTERED = 50
# Without a filter, a rational series that needs more solves than this is given up.
_MOST_SOLVES = 1500
# Taking out the largest eigenvalues is not tried on a series this many times too long.
_MOST_SHORTENING = 4
# Eigenvalues handed to the function at once, which bounds its temporaries.
_BATCH = 1024


class Functions:
    """Applies functions of one matrix to columns: in its eigenbasis, or by a Chebyshev series."""

    def __init__(self, matrix: Any, progress: bool = False) -> None:
        self._matrix = matrix
        self._progress = progress
        # The longest series that is quicker than diagonalising.
        self._most_terms = affordable(matrix, _TERM) if matrix.shape[0] > EXACT_ROWS else 0

    @functools.cached_property
    def spectrum(self) -> eigenbounds.Spectrum:
        """The extreme eigenvalues: exact, unless the matrix is large and sparse."""
        if self._most_terms and sparse.issparse(self._matrix):
            return eigenbounds.lanczos(self._matrix, floor=1e-4)
        return eigenbounds.exact_spectrum(self._basis.eigenvalues)

    def exactly(self, function: Function, vectors: Array, frequency: float = np.inf) -> Array:
        """Apply a function that oscillates no faster than exp(i·frequency·λ), to rounding."""
        spectrum = self.spectrum
        if spectrum.eigenvalues is not None or frequency == np.inf:
            return self._by_eigenbasis(function, vectors)
        margin = spectrum.margin + 1e-3 / frequency  # so that the interval has a width
        interval = (spectrum.smallest - margin, spectrum.largest + margin)
        series = chebyshev.exact_series(function, interval, frequency, self._most_terms)
        outliers = deflation.nothing(len(vectors), interval)
        return self._by_series(series, outliers, function, vectors)

    def within(
        self,
        function: Function,
        vectors: Array,
        interval: tuple[float, float],
        error: float,
        kappa: float,
        filtered: bool = False,
    ) -> Array:
        """Apply a function like 1/λ to a relative ``error``, given where the eigenvalues lie.

        If a ``filtered`` one falls to zero on a ramp, any series is far longer.
        """
        stiff = _STIFF_IF_FILTERED if filtered else eigenbounds.STIFF
        if self._most_terms and kappa > stiff and can_factorise(self._matrix):
            most_solves = self._most_terms / 2 if filtered else _MOST_SOLVES
            found = self._by_rational_series(function, vectors, interval, error, kappa, most_solves)
            if found is not None:
                return found

        # Several columns share the reading of the matrix, so they cost less than in proportion.
        most_terms = self._most_terms / vectors.shape[1] ** 0.5
        terms = chebyshev.expected_terms(kappa, error)
        outliers = deflation.nothing(len(vectors), interval)
        steepness = None
        may_pay = deflation.LONG <= terms <= _MOST_SHORTENING * most_terms
        if may_pay and sparse.issparse(self._matrix):
            outliers = deflation.outliers(self._product, self._product.entries, interval, terms)
            steepness = 1 + (kappa - 1) * np.ptp(outliers.rest) / np.ptp(interval)
        series = chebyshev.short_series(
            function, outliers.rest, error, kappa, most_terms, steepness
        )
        return self._by_series(series, outliers, function, vectors)

    def _by_rational_series(
        self,
        function: Function,
        vectors: Array,
        interval: tuple[float, float],
        error: float,
        kappa: float,
        most: float,
    ) -> Array | None:
        """Try (1 − x) times a series in x = λ/(λ + σ), with σ just above the least eigenvalue.

        A function close to 1/λ is then close to 1/x, and x varies only about fivefold at any κ.
        """
        low, high = interval
        low -= 0.03 * max(low, 0)  # the factors' rounding may move the least eigenvalue
        sigma = 4 * high / kappa
        x_interval = (low / (low + sigma), high / (high + sigma))

        def function_of_x(x: Array) -> Array:
            eigenvalue = sigma * x / (1 - x)
            return function(eigenvalue) / (1 - x)

        series = chebyshev.short_series(function_of_x, x_interval, error, kappa, most, steepness=5)
        if series is None:
            return None
        identity = sparse.eye_array(len(vectors))
        one_minus_x = sigma * self._shifted_inverse(sigma)
        x = aslinearoperator(identity) - one_minus_x
        outliers = deflation.nothing(len(vectors), x_interval)
        start = one_minus_x @ vectors
        return recurrence.apply(function_of_x, series, x, outliers, start, self._progress)

    def _shifted_inverse(self, shift: float) -> LinearOperator:
        identity = sparse.eye_array(self._matrix.shape[0])
        return inverse(factors(self._matrix + shift * identity))

    def _by_series(
        self, series: Array | None, outliers: Outliers, function: Function, vectors: Array
    ) -> Array:
        """Sum the series, or diagonalise if none was short enough."""
        if series is None:
            return self._by_eigenbasis(function, vectors)
        product = self._product
        ordered = vectors[product.order]
        found = recurrence.apply(function, series, product, outliers, ordered, self._progress)
        return found[np.argsort(product.order)]

    def _by_eigenbasis(self, function: Function, vectors: Array) -> Array:
        basis = self._basis
        batches = np.array_split(basis.eigenvalues, 1 + len(vectors) // _BATCH)
        values = [function(batch) for batch in track(batches, "response", self._progress)]
        gains = np.concatenate(values)
        return basis.combination(gains[:, None] * basis.components(vectors))

    @functools.cached_property
    def _product(self) -> Product:
        return Product(self._matrix)

    @functools.cached_property
    def _basis(self) -> Eigenbasis:
        if not can_diagonalise(self._matrix):
            raise ValueError(
                f"too large: {self._matrix.shape[0]:,} rows are too many to diagonalise, and a "
                f"series would pass the limit of {limits.SPARSE_WORK:.0e} entries times "
                "matrix-vector products. Shorten the clock: use a larger tol, a smaller radius, "
                "smoothing or threshold."
            )
        return Eigenbasis(matrices.dense(self._matrix))
