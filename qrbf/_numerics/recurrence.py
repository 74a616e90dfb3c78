"""Summing a Chebyshev series of a matrix, by one product for each term."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from qrbf._base.inputs import Array
from qrbf._base.progress import track
from qrbf._numerics.chebyshev import Function
from qrbf._numerics.deflation import Outliers


def apply(
    function: Function,
    series: Array,
    matrix: Any,
    outliers: Outliers,
    vectors: Array,
    progress: bool,
) -> Array:
    """Return function(matrix)·vectors, given its ``series`` on the interval ``outliers.rest``."""
    total = np.zeros_like(vectors)
    terms = _terms(matrix, outliers, vectors, len(series), progress)
    for coefficient, term in zip(series.tolist(), terms, strict=True):
        total += coefficient * term
    if not len(outliers.eigenvalues):
        return total
    components = outliers.eigenvectors @ vectors
    gains = function(outliers.eigenvalues)[:, None]
    return outliers.remove(total) + outliers.eigenvectors.T @ (gains * components)


def form(
    function: Function,
    series: Array,
    matrix: Any,
    outliers: Outliers,
    vectors: Array,
    progress: bool,
) -> Array:
    """Return each column's product with what `apply` makes of it, in half the products.

    The later terms follow from the earlier, since T₂ₖ = 2Tₖ² − T₀ and T₂ₖ₋₁ = 2Tₖ·Tₖ₋₁ − T₁.
    """
    terms = _terms(matrix, outliers, vectors, len(series) // 2 + 1, progress)
    previous = next(terms)
    overlaps = [dots(previous, previous)]
    for term in terms:
        overlaps.append(dots(term, previous))
        overlaps.append(dots(term, term))
        previous = term
    moments = 2 * np.array(overlaps)
    moments[0::2] -= overlaps[0]
    moments[1::2] -= overlaps[1]

    total = series @ moments[: len(series)]
    if not len(outliers.eigenvalues):
        return total
    components = outliers.eigenvectors @ vectors
    return total + function(outliers.eigenvalues) @ components**2


def dots(first: Array, second: Array) -> Array:
    """Return the product of each column with its fellow."""
    return np.einsum("i...,i...->...", first, second)


def _terms(
    matrix: Any, outliers: Outliers, vectors: Array, count: int, progress: bool
) -> Iterator[Array]:
    """Yield Tₖ(X)·vectors for k < count, where X is the rest of the matrix, mapped on [−1, 1]."""
    low, high = outliers.rest
    middle = (high + low) / 2
    half_width = (high - low) / 2
    period = outliers.period

    # T₀ = 1, T₁ = X, and Tₖ₊₁ = 2X·Tₖ − Tₖ₋₁.
    previous = outliers.remove(vectors)
    yield previous
    current = outliers.remove(matrix @ previous - middle * previous) / half_width
    yield current
    for k in track(range(2, count), "products", progress):
        following = matrix @ current
        following -= middle * current
        following *= 2 / half_width
        following -= previous
        previous = current
        current = following
        if k % period == 0:
            previous = outliers.remove(previous)
            current = outliers.remove(current)
        yield current

    # Inside the interval |Tₖ| ≤ 1; outside it grows exponentially.
    if not np.linalg.norm(current) <= 2 * np.linalg.norm(vectors):
        raise ValueError("the matrix has an eigenvalue outside the bounds that were found for it")
