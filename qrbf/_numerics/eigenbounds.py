"""Classical bounds on the eigenvalues. The paper assumes that κ is known; here we find it."""

from __future__ import annotations

import bisect
import math
import sys
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from qrbf._base.inputs import Array
from qrbf._numerics.products import (
    Product,
    affordable,
    can_diagonalise,
    can_factorise,
    factors,
    inverse,
)

__all__ = ["SMALL", "Spectrum", "bounds", "enclosure", "kappa_of_pairs", "lanczos"]

#: A sparse system with no more rows than this is factorised, and a larger one iterated on.
SMALL = 4000
#: Past this condition number, factorising a sparse matrix is quicker than multiplying by it.
STIFF = 1e4
#: The condition number reported for a singular matrix: past any that float64 can resolve.
SINGULAR = 1e18

# Up to this many rows, diagonalising is always quick enough.
_FEW_ROWS = 1000
# An eigenvalue counts as found when its margin is at most this share of it.
_RESOLUTION = 0.1
# Lanczos's margin fails to hold with at most this probability.
_FAILURE = 1e-6
# The margins that are tried, as shares of the matrix's norm. The least allows for rounding.
_MARGINS = np.geomspace(1e-13, 1e3, 2**13).tolist()
# Lanczos first checks its margin after this many steps, and then whenever they have grown by 4%.
_FIRST_CHECK = 16
_CHECK_GROWTH = 1.04


class Spectrum(NamedTuple):
    """Estimates of the extreme eigenvalues, each within ``margin`` of the truth.

    Where factors found ``smallest``, ``largest`` is only an upper bound.

    ``eigenvalues`` holds all of them where they were computed, and is None otherwise.
    """

    smallest: float
    largest: float
    margin: float = 0.0
    eigenvalues: Array | None = None

    @property
    def kappa(self) -> float:
        """The condition number, as far as rounding lets it be known."""
        return self.largest / max(abs(self.smallest), self.largest / SINGULAR)


def exact_spectrum(eigenvalues: Array) -> Spectrum:
    """Return the spectrum of a matrix whose eigenvalues are all known, and rise."""
    return Spectrum(
        smallest=float(eigenvalues[0]),
        largest=float(eigenvalues[-1]),
        margin=0.0,
        eigenvalues=eigenvalues,
    )


def bounds(matrix: Any, floor: float = 0.0, worst: float = 1e6, progress: bool = False) -> Spectrum:
    """Bound the spectrum of a positive matrix, to a tenth of its smallest eigenvalue.

    No eigenvalue under ``floor`` times the largest need be resolved. Past the condition number
    ``worst``, the search on a matrix too large to factorise gives up, with a wide ``margin``.
    """
    m = matrix.shape[0]
    is_sparse = sparse.issparse(matrix)
    diagonalisable = can_diagonalise(matrix)
    if diagonalisable:
        # Lanczos takes up to 32√κ steps. Past this κ, a full diagonalisation is quicker.
        worst = (affordable(matrix, overhead=2e4) / 32) ** 2

    large_and_sparse = is_sparse and m > SMALL
    lanczos_may_pay = m > _FEW_ROWS and (not floor or large_and_sparse)
    if lanczos_may_pay or not diagonalisable:
        # Give up early on a stiff sparse matrix, because its factors are then the quicker way.
        first_limit = min(worst, STIFF) if is_sparse and not floor else worst
        found = lanczos(matrix, floor, first_limit, progress)
        if not _resolved(found, floor):
            if not floor and can_factorise(matrix):
                return _by_factors(matrix)
            if first_limit < worst:
                found = lanczos(matrix, floor, worst, progress)
        if _resolved(found, floor) or not diagonalisable:
            return found

    dense = matrix.toarray() if is_sparse else matrix
    return exact_spectrum(np.linalg.eigvalsh(dense))


def _resolved(found: Spectrum, floor: float) -> bool:
    return found.margin <= _RESOLUTION * max(found.smallest, floor * found.largest)


def _by_factors(matrix: sparse.csr_array) -> Spectrum:
    """Find the least eigenvalue as the largest of the inverse, in a hundred steps at any κ."""
    of_matrix = lanczos(matrix, floor=0.1)
    largest = of_matrix.largest + of_matrix.margin
    try:
        factored = factors(matrix)
    except RuntimeError:  # a zero pivot
        return Spectrum(smallest=0.0, largest=largest)

    of_inverse = lanczos(inverse(factored), floor=0.1)
    if factored.U.diagonal().min() <= 0:  # as many pivots are negative as eigenvalues
        negative = 1 / of_inverse.smallest if of_inverse.smallest < 0 else 0.0
        return Spectrum(smallest=min(of_matrix.smallest, negative), largest=largest)
    smallest = 1 / of_inverse.largest
    lower_bound = 1 / (of_inverse.largest + of_inverse.margin)
    return Spectrum(smallest=smallest, largest=largest, margin=smallest - lower_bound)


def enclosure(matrix: sparse.csr_array) -> tuple[float, float]:
    """Return an interval that surely holds the spectrum, from Gershgorin's discs.

    The discs may be drawn with any positive weights, and a few power steps find good ones.
    """
    sizes = abs(matrix)
    centres = matrix.diagonal()
    weights = np.ones(matrix.shape[0])
    low = -math.inf
    high = math.inf
    for _ in range(8):
        row_sums = sizes @ weights
        radii = row_sums / weights - np.abs(centres)
        low = max(low, (centres - radii).min())
        high = min(high, (centres + radii).max())
        weights = row_sums / (row_sums.max() or 1) + 1e-3  # no weight may reach 0
    return float(low), float(high)


def kappa_of_pairs(matrix: sparse.csr_array) -> float:
    """Return a lower bound on a positive matrix's κ, from one row and its largest neighbour."""
    diagonal = matrix.diagonal()
    off_diagonal = matrix - sparse.diags_array(diagonal)
    if off_diagonal.nnz == 0:
        return 1.0
    place = off_diagonal.data.argmax()
    entry = off_diagonal.data[place]
    row = np.searchsorted(off_diagonal.indptr, place, side="right") - 1
    column = off_diagonal.indices[place]
    # The pair's sum and difference have the Rayleigh quotients mean + entry and mean − entry.
    mean = diagonal[[row, column]].mean()
    return float((mean + entry) / max(mean - entry, mean / SINGULAR))


def _ritz_value(alphas: list[float], betas: list[float], index: int) -> float:
    """Return one eigenvalue of Lanczos's tridiagonal matrix, counting from the least."""
    found = linalg.eigvalsh_tridiagonal(
        alphas, betas[1:-1], select="i", select_range=(index, index)
    )
    return float(found[0])


def _margin(alphas: Array, betas: Array, least: float, norm: float, m: int) -> float:
    """Return how far below the ``least`` Ritz value an eigenvalue could still lie hidden.

    ``betas`` holds the entries beside the diagonal, and then the length of the last residual.
    """
    # A random unit vector has a smaller component along a given one with half the chance
    # `_FAILURE`. The other half is for the spectrum's other end.
    least_component = _FAILURE / 2 * math.sqrt(math.pi / (2 * m))
    last = np.zeros(len(alphas))
    last[-1] = 1

    def is_excluded(share: float) -> bool:
        # At λ, the solution of (T − λ)·p = last is a multiple of (p₀(λ), p₁(λ), …), with p₀ = 1.
        diagonal = (alphas - least) / norm + share
        _, _, p, failed = lapack.dptsv(diagonal, betas[:-1] / norm, last)
        length = math.hypot(linalg.norm(p, check_finite=False), norm / betas[-1])
        return not failed and abs(p[0]) <= least_component * length

    place = bisect.bisect_left(_MARGINS, True, hi=len(_MARGINS) - 1, key=is_excluded)
    return norm * _MARGINS[place]


def lanczos(
    matrix: Any, floor: float = 0.0, worst: float = 1e6, progress: bool = False
) -> Spectrum:
    """Run Lanczos from a random start, until no eigenvalue can hide far outside the Ritz values.

    Its vectors are pⱼ(A)·start, for polynomials pⱼ, and are orthonormal. So if the start has the
    component γ along an eigenvector, then γ²·Σⱼ pⱼ(λ)² ≤ 1. The sum grows quickly beyond the Ritz
    values. The margin is where it would need a γ so small that its chance is 10⁻⁶. Stopping on a
    small residual instead can overlook the one tiny eigenvalue that a close pair of sites makes.
    """
    m = matrix.shape[0]
    product = Product(matrix)
    previous = np.zeros(m)
    current = np.random.default_rng(0).standard_normal(m)
    current /= linalg.norm(current)
    alphas = []  # the diagonal of the tridiagonal matrix that Lanczos builds
    betas = [0.0]  # the entries beside it
    next_check = _FIRST_CHECK
    while True:
        # `previous` is spent after its first use, so it serves as scratch space.
        following = product @ current
        following -= np.multiply(betas[-1], previous, out=previous)
        alphas.append(np.einsum("i,i", following, current))
        following -= np.multiply(alphas[-1], current, out=previous)
        betas.append(linalg.norm(following, check_finite=False))

        k = len(alphas)
        exhausted = betas[-1] <= 1e-14 * abs(alphas[0])  # no new direction is left
        if k >= next_check or exhausted:
            low = _ritz_value(alphas, betas, 0)
            high = _ritz_value(alphas, betas, k - 1)
            margin = 0.0
            if not exhausted:
                norm = max(high, -low)
                beside = np.array(betas[1:])
                below = _margin(np.array(alphas), beside, low, norm, m)
                above = _margin(-np.array(alphas), beside, -high, norm, m)
                margin = max(below, above)
            scale = max(abs(low), floor * high)
            done = margin <= _RESOLUTION * scale or high > worst * scale
            if progress:  # the steps that are needed grow with κ, which is not yet known
                line = f"\reigenvalues: {k:,} steps, kappa at least {high / (scale or 1):.1e}"
                print(line, end="\n" if done else "", file=sys.stderr, flush=True)
            if done:
                return Spectrum(smallest=low, largest=high, margin=margin)
            next_check = math.ceil(k * _CHECK_GROWTH)

        following /= betas[-1]
        previous = current
        current = following
