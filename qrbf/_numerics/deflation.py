"""Taking a few large eigenvalues out of a matrix, so that a series of the rest is shorter.

The terms of a series grow as the root of the largest eigenvalue. A tight cluster of sites makes a
few eigenvalues far larger than the rest, and those are also the quickest to find.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from qrbf._base import limits
from qrbf._base.inputs import Array
from qrbf._numerics import eigenbounds

#: A series with fewer terms than this would not repay the search for eigenvectors.
LONG = 3000

# Rounding puts a little of the eigenvectors back, and it may grow this much before it is removed.
_GROWTH = 1e9
# The rest keeps at least this share of the interval, so that one term grows far less than that.
_NARROWEST = 1e-3
# Seeking k eigenvectors takes about k² products. That is held to this share of the series.
_SEARCH_SHARE = 0.04
_RESTARTS = 2  # of the search. An eigenvalue that needs more lies too near the rest to matter.
_SEARCH_BYTES = 50  # for each entry of the eigenvectors that are sought
# Removing an eigenvector from two terms takes as long, for each row, as this many stored entries.
_REMOVAL_WORK = 1.5


class Outliers(NamedTuple):
    """Some eigenvalues, a row for each one's eigenvector, and an interval that holds the others."""

    eigenvalues: Array
    eigenvectors: Array
    rest: tuple[float, float]

    @property
    def period(self) -> int:
        """How many terms of a series on ``rest`` may pass between two removals."""
        low, high = self.rest
        x = (2 * self.eigenvalues.max(initial=high) - low - high) / (high - low)
        growth_per_term = math.acosh(max(x, 2))  # Tₖ(x) = cosh(k·arcosh x)
        return max(int(math.log(_GROWTH) / growth_per_term), 1)

    def remove(self, vectors: Array) -> Array:
        """Return the vectors without their components along the eigenvectors."""
        if not len(self.eigenvalues):
            return vectors
        return vectors - self.eigenvectors.T @ (self.eigenvectors @ vectors)


def nothing(m: int, interval: tuple[float, float]) -> Outliers:
    """Return the choice that leaves a matrix of m rows whole."""
    return Outliers(eigenvalues=np.empty(0), eigenvectors=np.empty((0, m)), rest=interval)


def outliers(matrix: Any, entries: int, interval: tuple[float, float], terms: float) -> Outliers:
    """Choose the eigenvalues whose removal saves most work, in a series of so many ``terms``.

    ``matrix`` need only multiply, which takes as long as for a sparse one with so many ``entries``.
    """
    m = matrix.shape[0]
    low, high = interval
    best = nothing(m, interval)
    sought = min(int(math.sqrt(_SEARCH_SHARE * terms)), m // 4)
    if terms < LONG or not sought or not limits.has_memory(_SEARCH_BYTES * m * sought):
        return best
    found = _largest(matrix, sought, interval)

    # The search may miss an eigenvalue, such as a repeated one, so bound what it leaves afresh.
    left = LinearOperator(matrix.shape, lambda vector: found.remove(matrix @ vector), dtype=float)
    spectrum = eigenbounds.lanczos(left, floor=0.2)
    top_of_unfound = spectrum.largest + spectrum.margin

    least_work = entries * math.sqrt(high - low)
    for count in range(1, len(found.eigenvalues) + 1):
        top = max(found.eigenvalues[count:].max(initial=0) + spectrum.margin, top_of_unfound)
        top = max(top, low + _NARROWEST * (high - low))
        choice = Outliers(
            eigenvalues=found.eigenvalues[:count],
            eigenvectors=found.eigenvectors[:count],
            rest=(low, top),
        )
        work = (entries + _REMOVAL_WORK * m * count / choice.period) * math.sqrt(top - low)
        if work < least_work:
            least_work = work
            best = choice
    return best


def _largest(matrix: Any, sought: int, interval: tuple[float, float]) -> Outliers:
    """Return those of the largest eigenvalues that a short search finds to rounding, falling."""
    operator = LinearOperator(matrix.shape, lambda vector: matrix @ vector, dtype=float)
    start = np.random.default_rng(1).standard_normal(matrix.shape[0])  # not the bound's own start
    try:
        eigenvalues, columns = eigsh(operator, sought, which="LA", v0=start, maxiter=_RESTARTS)
    except ArpackNoConvergence as partial:
        eigenvalues = partial.eigenvalues
        columns = partial.eigenvectors
    falling = np.argsort(-eigenvalues)
    return Outliers(
        eigenvalues=eigenvalues[falling],
        eigenvectors=np.ascontiguousarray(columns.T[falling]),
        rest=interval,
    )
