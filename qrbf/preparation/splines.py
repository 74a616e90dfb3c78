"""Splines and the multiquadric, as Gaussians plus a polynomial. Beyond the paper.

These kernels grow with distance, so no state has their matrix. But out to any given distance,

    ±φ(r) = Σᵢ wᵢ·exp(−r²/2σᵢ²) + P(r²),

with positive weights, and with a polynomial P of the kernel's least degree. A fit's own polynomial
absorbs P, so the Gaussians alone give the same coefficients, and coherent states can prepare those.

The sum of the weights sets the largest eigenvalue, and so κ. Most of it lies on the widest widths,
which Gauss's quadrature replaces by fewer and narrower ones.

References
----------
Micchelli, Constr. Approx. 2, 11 (1986).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval, polyvander
from scipy import linalg, optimize

from qrbf._base import inputs
from qrbf._base.inputs import Array
from qrbf.kernels import Kernel
from qrbf.preparation import mixture
from qrbf.preparation.mixture import Widths

__all__ = ["StandIn", "stand_in"]

# Below, distances and widths are in units of the farthest distance, and a rate is s = 1/2σ².

# What rounding alone leaves of a sum of Gaussians, as a share of the largest term in the equation.
_ROUNDING = 6e-16
# Heavy smoothing would allow any error. This one, as a share of the kernel's size, keeps its shape.
_COARSEST = 1e-3
# A density falls at least as √s or 1/√s, so this far beyond either end in log s it is negligible.
_TAIL = 80
# Gauss's rule replaces the rates under this one. Those above it weigh too little to matter to κ.
_REPLACED_RATE = 256.0
# The rule is made in the variable s/(s + bend). A higher accuracy does best with a larger bend.
_BENDS = (12.0, 25.0, 45.0, 80.0)
_MOST_NODES = 40
# An error under this share of the size, if it has stopped falling, is rounding.
_STALLED = 1e-11
# This many widths apart, even 10,000 sites overlap one site by under a twentieth in all.
_WIDTHS_APART = 5
# This many widths out, a Gaussian is far below rounding.
_WIDTHS_TO_VANISH = 10
# The search for a kernel of the user's own: its widest width, and its first spacing in log σ.
_WIDEST = 6.0
_COARSE_SPACING = 0.35
_REFINEMENTS = 12
# A search that ends further off than this share of the size was not stopped by rounding.
_NEARLY_EXACT = 1e-9
# Between these sizes, neither a kernel's values nor the coefficients leave float64's range.
_SIZES = (1e-250, 1e250)


@dataclass(frozen=True, eq=False, repr=False)
class StandIn(Kernel):
    """The kernel ±φ(r) − P(r²), which gives the same fit as φ. `stand_in` makes it.

    Its profile is exact at every distance. Only out to ``farthest`` is it a mixture of Gaussians.

    Attributes
    ----------
    kernel, sign
        φ, and the sign in front of it.
    farthest
        The distance up to which the mixture holds. It is also the `length`.
    polynomial
        P, in powers of (r/farthest)² from the constant term up.
    sigmas, weights
        The Gaussians' widths, which rise, and the weights wᵢ, whose sum is the `peak`.
    """

    kernel: Kernel
    sign: int
    farthest: float
    polynomial: Array
    sigmas: Array
    weights: Array

    @property
    def length(self) -> float:
        return self.farthest

    def profile(self, u: Array) -> Array:
        true = self.kernel._probed(u * (self.farthest / self.kernel.length))
        return self.sign * true - polyval(u * u, self.polynomial)

    @property
    def _widths(self) -> tuple[Array, Array]:
        return self.sigmas / self.farthest, self.weights / self.weights.sum()

    @property
    def _reach(self) -> float:
        return 1.0

    @property
    def _rises(self) -> bool:
        return False  # not within its reach

    @property
    def _advice(self) -> str:
        return self.kernel._advice

    def __repr__(self) -> str:
        return repr(self.kernel)


class _Split(NamedTuple):
    """Gaussians, the polynomial that best makes up the rest, and the largest error that is left."""

    gaussians: Widths
    polynomial: Array
    miss: float


def stand_in(kernel: Kernel, closest: float, farthest: float, error: float) -> StandIn:
    """Split a kernel that grows into Gaussians and a polynomial, for distances up to ``farthest``.

    The mixture's error is at most ``error`` times the weight of the widths that are too narrow for
    sites ``closest`` apart to overlap. That weight is under the least eigenvalue of the sites'
    matrix. Where float64 cannot reach this, or if ``error`` is 0, it is as exact as can be.

    Examples
    --------
    >>> from qrbf import Polyharmonic
    >>> found = stand_in(Polyharmonic(2), closest=0.1, farthest=1.0, error=1e-3)
    >>> r = 0.5
    >>> mixed = found.weights @ np.exp(-(r**2) / (2 * found.sigmas**2))
    >>> print(f"{mixed + polyval(r**2, found.polynomial):.4f} {r**2 * np.log(r):.4f}")
    -0.1733 -0.1733
    """
    order = kernel._spare_degree + 1
    if order < 1:
        raise ValueError(
            f"kernel {kernel} needs no polynomial, so mixture.widths takes it as it is"
        )
    farthest = inputs.positive("farthest", farthest)
    near = inputs.positive("closest", closest) / farthest
    in_lengths = farthest / kernel.length
    sign = kernel._smoothing_sign

    u = np.union1d(np.geomspace(min(near / 4, 0.01), 1, 400), np.linspace(0, 1, 200))
    wanted = sign * kernel._probed(u * in_lengths)
    size = float(np.abs(wanted).max())
    if not _SIZES[0] < size < _SIZES[1]:
        raise ValueError(
            f"kernel {kernel} reaches {size:.3g} between sites up to {farthest:.3g} apart, which "
            "float64 cannot work with. Check its profile, and the sites' unit."
        )
    wanted /= size

    def allowed(gaussians: Widths) -> float:
        is_apart = gaussians.sigmas < near / _WIDTHS_APART
        return min(error * gaussians.weights[is_apart].sum(), _COARSEST)

    best = None
    if kernel._density is not None:
        finest = _trapezoid(kernel._density, in_lengths, size, near, error=0.0)
        goal = allowed(finest)
        enough = _trapezoid(kernel._density, in_lengths, size, near, goal)
        best = _narrowed(enough, u, wanted, order, goal)
    if best is None or best.miss > goal + _NEARLY_EXACT:  # a subclass may have another profile
        searched = _least_squares(u, wanted, order)
        if searched.weights.sum() < _NEARLY_EXACT:
            raise ValueError(
                f"kernel {kernel} is not a mixture of Gaussians plus a polynomial: between these "
                "sites the best fit is a polynomial alone. Check its least_degree."
            )
        goal = allowed(searched)
        best = _narrowed(searched, u, wanted, order, goal)

    if best.miss > goal + _NEARLY_EXACT:
        raise ValueError(
            f"kernel {kernel} is not a mixture of Gaussians plus a polynomial of degree "
            f"{order - 1} in r^2: the closest one found misses its profile by {best.miss:.1e} of "
            "its size. Check its least_degree, or use fit_classical."
        )
    return StandIn(
        kernel=kernel,
        sign=sign,
        farthest=farthest,
        polynomial=best.polynomial * size,
        sigmas=best.gaussians.sigmas * farthest,
        weights=best.gaussians.weights * size,
    )


def _trapezoid(
    density: tuple[float, float, float], in_lengths: float, size: float, near: float, error: float
) -> Widths:
    """Sum a known density of rates by the trapezoid rule in log s, which errs by exp(−π²/spacing).

    ``in_lengths`` is the farthest distance in kernel lengths, and ``size`` the weights' unit.
    """
    factor, power, decay = density
    digits = -math.log(max(error, _ROUNDING / 100))
    spacing = math.pi**2 / (digits + 2)
    # The rates that matter lie between those of the two distances, or else near the kernel's own.
    lowest = min(0, 2 * math.log(in_lengths)) if decay else 0
    highest = -2 * math.log(near)
    steps = np.arange((highest + _TAIL) // spacing, (lowest - _TAIL) // spacing, -1)
    rates = np.exp(spacing) ** steps
    with np.errstate(over="ignore", under="ignore"):
        fall = np.exp(-decay * rates / in_lengths / in_lengths) if decay else 1.0
        weights = spacing * factor * (in_lengths**power / size) * rates ** (-power / 2) * fall
    is_kept = np.isfinite(weights) & (weights > 0)
    return Widths(sigmas=(2 * rates[is_kept]) ** -0.5, weights=weights[is_kept])


def _least_squares(u: Array, wanted: Array, order: int) -> Widths:
    """Find weights from the profile alone, on ever finer widths round those in use."""
    polynomials, _ = np.linalg.qr(polyvander(u * u, order - 1))

    def without_polynomial(columns: Array) -> Array:
        return columns - polynomials @ (polynomials.T @ columns)

    coarse = _WIDEST / np.exp(np.arange(0, math.log(8 * _WIDEST / u[1]), _COARSE_SPACING))
    sigmas = np.sort(coarse)
    best = None
    for spacing in _COARSE_SPACING / 2 / 1.5 ** np.arange(_REFINEMENTS):
        columns = without_polynomial(mixture.gaussians(u, sigmas))
        lengths = linalg.norm(columns, axis=0)
        solved, _ = optimize.nnls(columns / lengths, without_polynomial(wanted), maxiter=10**5)
        is_used = solved > 0
        found = _split(Widths(sigmas[is_used], (solved / lengths)[is_used]), u, wanted, order)
        has_stalled = best is not None and best.miss / 2 < found.miss < _STALLED
        if best is None or found.miss < best.miss:
            best = found
        if has_stalled or _is_close(best, 0.0):
            break
        neighbours = np.outer(found.gaussians.sigmas, np.exp([-spacing, 0, spacing]))
        sigmas = np.union1d(coarse, neighbours[neighbours <= _WIDEST])
    assert best is not None, "there was a first round"
    return best.gaussians


def _narrowed(gaussians: Widths, u: Array, wanted: Array, order: int, error: float) -> _Split:
    """Return the lightest mixture that is within ``error``, or else nearly the closest one."""
    tried = [_split(gaussians, u, wanted, order)]
    for bend in _BENDS:
        last_miss = math.inf
        for fewer in _replacements(gaussians, order, bend):
            split = _split(fewer, u, wanted, order)
            tried.append(split)
            if _is_close(split, error) or last_miss < split.miss < _STALLED:
                break
            last_miss = split.miss
    enough = 2 * min(split.miss for split in tried)
    passed = [split for split in tried if split.miss <= enough or _is_close(split, error)]
    return min(passed, key=lambda split: split.gaussians.weights.sum())


def _replacements(gaussians: Widths, order: int, bend: float) -> Iterator[Widths]:
    """Yield the mixture with 1, 2, … widths in place of its widest. Fewer ones weigh less.

    P makes up the first ``order`` terms of each exp(−s·r²). What is left is s^order times a smooth
    function of s, and Gauss's rule for the masses w·s^order sums such a function with few nodes.
    """
    rates = 0.5 / gaussians.sigmas**2
    is_wide = rates < _REPLACED_RATE
    wide = rates[is_wide]
    masses = gaussians.weights[is_wide] * wide**order
    for nodes, node_masses in _gauss_rules(wide / (wide + bend), masses):
        new_rates = bend * nodes / (1 - nodes)
        new_sigmas = (2 * new_rates) ** -0.5
        new_weights = node_masses / new_rates**order
        yield Widths(
            sigmas=np.append(gaussians.sigmas[~is_wide], new_sigmas[::-1]),
            weights=np.append(gaussians.weights[~is_wide], new_weights[::-1]),
        )


def _gauss_rules(places: Array, masses: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the nodes and masses of Gauss's rules with 1, 2, … nodes, by Lanczos's iteration."""
    total = masses.sum()
    if not total > 0:
        return
    basis = np.sqrt(masses / total)[None]
    diagonal: list[float] = []
    beside: list[float] = []
    for _ in range(min(len(places), _MOST_NODES)):
        following = places * basis[-1]
        diagonal.append(following @ basis[-1])
        nodes, vectors = linalg.eigh(np.diag(diagonal) + np.diag(beside, -1))
        if nodes[0] <= 0:
            return
        yield nodes, total * vectors[0] ** 2

        for _ in range(2):  # once leaves too much rounding
            following -= (basis @ following) @ basis
        beside.append(linalg.norm(following))
        if not beside[-1]:
            return
        basis = np.vstack([basis, following / beside[-1]])


def _split(gaussians: Widths, u: Array, wanted: Array, order: int) -> _Split:
    """Fit the polynomial to what the Gaussians leave of the wanted values."""
    powers = polyvander(u * u, order - 1)
    is_seen = gaussians.sigmas > u[1] / _WIDTHS_TO_VANISH  # the others count only at u[0] = 0
    terms = mixture.gaussians(u, gaussians.sigmas[is_seen]) * gaussians.weights[is_seen]
    rest = wanted - terms.sum(axis=1)
    rest[0] -= gaussians.weights[~is_seen].sum()
    polynomial = np.linalg.lstsq(powers, rest)[0]
    polynomial += np.linalg.lstsq(powers, rest - powers @ polynomial)[0]  # mends its rounding
    hidden = np.spacing(gaussians.weights.sum()) / 4  # an error that the sum's rounding could hide
    miss = max(np.abs(rest - powers @ polynomial).max(), hidden)
    return _Split(gaussians=gaussians, polynomial=polynomial, miss=float(miss))


def _is_close(split: _Split, error: float) -> bool:
    largest_term = max(split.gaussians.weights.sum(), 1)
    return split.miss <= error + min(_ROUNDING * largest_term, _STALLED)
