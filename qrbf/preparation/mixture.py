"""A global kernel as a mixture of Gaussians. Beyond the paper.

A source that draws its coherent states' width afresh for each copy emits the mixture's matrix.
The kernels that are positive definite in every dimension are exactly these mixtures.

References
----------
Schoenberg, Ann. Math. 39, 811 (1938).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._base.progress import track
from qrbf._numerics.octaves import Table
from qrbf._numerics.products import blocks
from qrbf.kernels import Kernel, require_kernel
from qrbf.preparation import coherent

__all__ = ["Widths", "matrix", "require_mixture", "source", "widths"]

# Two formulas for one function may differ by this much through rounding alone.
_ROUNDING = 1e-14
# No float64 can show an error below this, so asking for less would only add widths.
_LEAST_ERROR = 1e-17
# A mixture that comes this close to a profile was stopped by rounding, not by the profile's shape.
_NEARLY_EXACT = 1e-9
# A Gaussian is exactly 0 this many widths out. Stopping there keeps the square from overflowing.
_OUT_OF_REACH = 1e3
# The least-squares search starts from widths this far apart in log σ, which is about a doubling.
_COARSE_SPACING = 0.7
# Each round tries neighbours 1.5 times closer. After this many, their Gaussians differ by 10⁻⁸.
_REFINEMENTS = 45
# Above this many sites, a whole matrix for each width would take most of a fit's time.
_MANY_SITES = 1000
# The share of the error that the truncation may then have, since the simulation leaves it out.
_SHORTCUT_SHARE = 0.1


class Widths(NamedTuple):
    """The widths σ that the source draws, and their probabilities.

    A width of 0 stands for all those too narrow for distinct sites to overlap. Its state is the
    maximally mixed one, and needs no modes.
    """

    sigmas: Array
    weights: Array


class Emission(NamedTuple):
    """One width of a source, its probability, and the Fock cutoff that its states need."""

    sigma: float
    weight: float
    cutoff: int


def require_mixture(kernel: Kernel) -> None:
    """Refuse a kernel that is plainly no mixture of Gaussians. `widths` finds the subtler ones."""
    require_kernel(kernel, 1)
    if kernel.support is not None:
        raise ValueError(
            f"kernel {kernel} is not a mixture of Gaussians, since it vanishes beyond a radius. "
            "The compact method prepares its matrix."
        )
    if kernel._spare_degree >= 0:
        raise ValueError(
            f"kernel {kernel} is not a mixture of Gaussians until a polynomial is taken off. Its "
            "own matrix is indefinite, so no state has it. fit and fit_classical take this kernel."
        )
    if kernel._rises:
        raise ValueError(
            f"kernel {kernel} is not a mixture of Gaussians, so coherent states cannot prepare "
            "its matrix. Its profile is not positive and largest at 0, so its matrix can be "
            "indefinite, and a density matrix must be positive definite or semidefinite. Use "
            "fit_classical, or a kernel that falls, such as InverseMultiquadric. If yours grows "
            "as a spline does, declare its least_degree."
        )


def widths(kernel: Kernel, closest: float, farthest: float, error: float) -> Widths:
    """Return widths whose mixture is within ``error`` of φ/φ(0) between the two distances.

    The mixtures of Table 1's kernels are known. Any other is found from the kernel's profile, by
    non-negative least squares. Either is checked against the profile.
    """
    require_mixture(kernel)
    if kernel._one_width:
        return Widths(sigmas=np.array([float(kernel.length)]), weights=np.ones(1))

    # Until the last line, distances and widths are in kernel lengths.
    near = inputs.positive("closest", closest) / kernel.length
    far = min(inputs.positive("farthest", farthest) / kernel.length, kernel._reach)
    near = min(near, kernel._reach)
    error = max(inputs.fraction("error", error), _LEAST_ERROR)
    u = _test_distances(near, far)
    wanted = kernel._values(u) / kernel.peak

    found = None
    if kernel._gamma is not None:
        nu, power = kernel._gamma
        # The rule errs, and so does the merging at each end, so each gets a part of the error.
        found = _quadrature(nu, power, near, far, error / 4)
    elif kernel._widths is not None:
        sigmas, weights = kernel._widths
        found = _merge_ends(sigmas, weights, near, far, error / 4)
    if found is None or _miss(found, u, wanted) > error + _ROUNDING:
        found = _least_squares(u, wanted, error)
        _require_close(kernel, _miss(found, u, wanted), error)
    return Widths(sigmas=found.sigmas * kernel.length, weights=found.weights)


def source(sites: ArrayLike, kernel: Kernel, error: float) -> Widths:
    """Return the `widths` that `matrix` draws for these sites. They take half of its ``error``."""
    distinct = np.unique(inputs.sites(sites), axis=0)
    closest = farthest = 1.0  # in kernel lengths; any will do for one site, or for one width
    if len(distinct) > 1 and not kernel._one_width:
        x, unit = inputs.rescaled("sites", distinct, kernel.length)
        distances, _ = KDTree(x).query(x, k=2)  # to the site itself, and to its nearest neighbour
        closest = max(distances[:, 1].min() / unit, 1e-100)  # a distance may underflow to 0
        box_diagonal = math.dist(x.min(axis=0), x.max(axis=0))
        farthest = max(box_diagonal / unit, closest)
    return widths(kernel, closest * kernel.length, farthest * kernel.length, error / 2)


def emissions(sites: Array, kernel: Kernel, error: float, share: float = 0.5) -> list[Emission]:
    """Return each width of the `source`, its probability, and the Fock cutoff that it needs.

    The cutoffs come from the bound 2dδ² on an overlap's error, which is sharper than Eq. 13's 2dδ.
    """
    d = sites.shape[1]
    # The widths take half of the error, so 2dδ² may be any share up to the other half.
    delta = math.sqrt(share * error / (2 * d))
    # The largest displacement at the width `kernel.length`, rounded up.
    reach = np.abs(coherent.centred(sites, kernel.length)).max() * (1 + 1e-15)

    drawn = source(sites, kernel, error)
    emitted = []
    for sigma, weight in zip(drawn.sigmas, drawn.weights, strict=True):
        cutoff = 1  # the width 0 needs no modes
        if sigma > 0:
            cutoff = coherent.least_cutoff(reach * (kernel.length / sigma), delta)
        emitted.append(Emission(sigma=sigma, weight=weight, cutoff=cutoff))
    return emitted


def matrix(
    sites: ArrayLike, kernel: Kernel, error: float, *, progress: bool = False
) -> tuple[Array, int]:
    """Return the unit-trace state that the source emits, and the largest cutoff that it needs.

    Each width gives the matrix of Eq. 15. The result is within ``error``, the paper's ε_A, of the
    kernel's unit-trace matrix in the Frobenius norm.

    Above 1,000 sites, several widths are summed in a table over the distance, and not as whole
    matrices. That leaves out the truncation, so the cutoffs are raised until the result is within
    a tenth of ``error`` of what the source emits. Both are still within ``error`` of the kernel's.
    """
    require_mixture(kernel)
    x = inputs.sites(sites)
    error = inputs.fraction("error", error)
    limits.require_dense(len(x))

    if len(x) > _MANY_SITES and not kernel._one_width:
        emitted = emissions(x, kernel, error, _SHORTCUT_SHARE)
        state = _tabulated_state(x, kernel.length, emitted, progress)
    else:
        emitted = emissions(x, kernel, error)
        state = _summed_state(x, emitted, progress)

    if not kernel._one_width:  # so far the widths have met the profile only on a grid
        _require_profile(state, x, kernel, error)
    largest_cutoff = max(emission.cutoff for emission in emitted)
    return state, largest_cutoff


def _summed_state(sites: Array, emitted: list[Emission], progress: bool) -> Array:
    """Return the mean of the widths' matrices, truncation and all."""
    state = None
    for emission in track(emitted, "widths", progress):
        term = _state_of_one_width(sites, emission)
        term *= emission.weight
        if state is None:  # the first term becomes the sum, which saves a matrix of memory
            state = term
        else:
            state += term
    assert state is not None, "every source has a width"
    return state


def _tabulated_state(sites: Array, length: float, emitted: list[Emission], progress: bool) -> Array:
    """Return the mean of the widths' matrices with no truncation, each entry from its distance."""
    x, unit = inputs.rescaled("sites", sites, length)
    m = len(x)
    sigmas = np.array([emission.sigma for emission in emitted]) / length * unit
    weights = np.array([emission.weight for emission in emitted]) / m

    def mixed(squares: Array) -> Array:
        return (gaussians(np.sqrt(squares), sigmas) * weights).sum(axis=1)

    # Below the first of these every Gaussian is 1, to rounding. The second is past all the sites.
    least = max(_LEAST_ERROR * sigmas[sigmas > 0].min(initial=unit) ** 2, 1e-300)
    most = 2 * np.sum(np.ptp(x, axis=0) ** 2)
    table = Table(mixed, least, max(most, least))

    state = np.empty((m, m))
    for rows in track(blocks(m, m), "rows", progress):
        before = slice(0, rows.stop)  # the matrix is symmetric, so half of it will do
        squares = cdist(x[rows], x[before], "sqeuclidean")
        entries = np.where(squares > 0, table(squares), weights.sum())
        state[rows, before] = entries
        state[before, rows] = entries.T
    return state


def _state_of_one_width(sites: Array, emission: Emission) -> Array:
    """Return the matrix of Eq. 15 for one of the source's widths."""
    if emission.sigma > 0:
        return coherent.matrix(sites, emission.sigma, emission.cutoff)
    # Distinct sites no longer overlap, but repeated ones still share a state.
    _, labels = np.unique(sites, axis=0, return_inverse=True)
    return np.equal.outer(labels.ravel(), labels.ravel()) / len(sites)


def _require_profile(state: Array, sites: Array, kernel: Kernel, error: float) -> None:
    """Refuse a state that is further than ``error`` from the kernel's unit-trace matrix."""
    x, unit = inputs.rescaled("sites", sites, kernel.length)
    m = len(x)
    trace = m * kernel.peak
    miss = 0.0
    for rows in blocks(m, m):
        exact = kernel._values(cdist(x[rows], x) / unit) / trace
        miss = math.hypot(miss, np.linalg.norm(state[rows] - exact))
    # A distance is rounded in proportion to the coordinates that it comes from.
    extent = np.ptp(x, axis=0).max() / unit
    _require_close(kernel, miss, error + _ROUNDING * (1 + extent))


def _test_distances(near: float, far: float) -> Array:
    """Return 0, then 400 distances for each factor of e from near to far, and 2,400 at most."""
    count = 4 * min(600, 8 + round(100 * math.log(far / near)))
    return np.append(0, np.geomspace(near, far, count))


def _quadrature(nu: float, power: int, near: float, far: float, error: float) -> Widths:
    """Average over g ~ Gamma(ν) by the trapezoid rule in log g, whose error is exp(−π²/spacing)."""
    digits = -math.log(error)
    spacing = math.pi**2 / (digits + 2 + nu * math.log(digits))
    # The density of log g is g^ν·exp(−g). Beyond these two ends it is far below the error.
    lowest = -(digits + 5) / nu
    highest = math.log(2 * digits + 20)
    log_g = spacing * np.arange(math.floor(lowest / spacing), highest / spacing)
    g = np.exp(log_g)

    weights = special.softmax(nu * log_g - g)
    sigmas = (2 * g) ** (power / 2)
    if power < 0:  # put the narrowest first
        weights = weights[::-1]
        sigmas = sigmas[::-1]
    return _merge_ends(sigmas, weights, near, far, error)


def _merge_ends(sigmas: Array, weights: Array, near: float, far: float, error: float) -> Widths:
    """Merge rising widths at each end, for as long as that moves no entry by over ``error``."""
    # The narrowest become the width 0, which loses their overlaps at the nearest distance.
    overlaps_near = np.exp(-0.5 * np.minimum(near / sigmas, _OUT_OF_REACH) ** 2)
    first = int(np.count_nonzero(np.cumsum(weights * overlaps_near) <= error))

    # The widest join the last one kept, which loses at most its fall at the farthest distance.
    weight_beyond = np.cumsum(weights[::-1])[::-1] - weights
    fall_far = -np.expm1(-0.5 * (far / sigmas) ** 2)
    last = max(first, int(np.argmax(weight_beyond * fall_far <= error)))

    kept = slice(first, last + 1)
    kept_weights = weights[kept].copy()
    if kept_weights.size:  # none is left if the sites are all out of each other's reach
        kept_weights[-1] += weight_beyond[last]
    return Widths(
        sigmas=np.append(0.0, sigmas[kept]),
        weights=np.append(weights[:first].sum(), kept_weights),
    )


def _least_squares(u: Array, wanted: Array, error: float) -> Widths:
    """Fit weights to a third of the distances, on ever finer widths round those in use.

    The coarse start keeps the widths few. The widest serves as a constant.
    """
    near = u[1]
    far = u[-1]
    ladder = np.exp(np.arange(math.log(near / 8), math.log(far) + 5, _COARSE_SPACING))
    nearly_constant = far * np.geomspace(1e3, 1e9, 3)
    coarse = np.concatenate([[0], ladder, nearly_constant])
    fitted = np.r_[0, 1 : len(u) : 3, -1]  # the other distances are kept back to test the fit

    sigmas = coarse
    best = Widths(sigmas=np.zeros(1), weights=np.ones(1))
    best_miss = math.inf
    for spacing in _COARSE_SPACING / 2 / 1.5 ** np.arange(_REFINEMENTS):
        weights, _ = optimize.nnls(gaussians(u[fitted], sigmas), wanted[fitted], maxiter=10**5)
        used = weights > error / (10 * len(weights))  # the rest sum to a tenth of the error at most
        found = Widths(sigmas=sigmas[used], weights=weights[used] / weights[used].sum())
        miss = _miss(found, u, wanted)
        if miss < best_miss:
            best = found
            best_miss = miss
        if best_miss <= error / 2:
            break
        neighbours = np.outer(found.sigmas, np.exp([-spacing, 0, spacing]))
        sigmas = np.union1d(coarse, neighbours)
    return best


def gaussians(u: Array, sigmas: Array) -> Array:
    """Return exp(−u²/2σ²), with a row for each distance and a column for each width."""
    # The width 0 gives 1 at u = 0, and 0 elsewhere.
    ratios = u[:, None] / np.maximum(sigmas, 1e-200)
    return np.exp(-0.5 * np.minimum(ratios, _OUT_OF_REACH) ** 2)


def _miss(found: Widths, u: Array, wanted: Array) -> float:
    """Return the mixture's largest difference from the wanted values at the distances ``u``."""
    mixed = gaussians(u, found.sigmas) @ found.weights
    return float(np.abs(mixed - wanted).max())


def _require_close(kernel: Kernel, miss: float, error: float) -> None:
    if miss <= error:
        return
    if miss < _NEARLY_EXACT:
        raise ValueError(
            f"kernel {kernel} could be matched by a mixture of Gaussians only to {miss:.1e}, and "
            f"this accuracy needs {error:.1e}. Use a larger tol, {kernel._advice}, or smoothing."
        )
    raise ValueError(
        f"kernel {kernel} is not a mixture of Gaussians: the closest one found misses its profile "
        f"by {miss:.1e} of its peak, so coherent states cannot prepare its matrix. Declare its "
        "support if it vanishes beyond a radius, or use fit_classical."
    )
