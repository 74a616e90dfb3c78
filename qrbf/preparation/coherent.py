"""Truncated coherent states, and the interpolation matrix as their partial trace (Section 4.1.1).

Throughout, ``a`` is the displacement r/σ and ``cutoff`` is the number N of Fock levels kept in each
mode. ``sites`` have the shape (m, d), or (m,) on a line, and ``sigma`` is the Gaussian's width.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._numerics import poisson
from qrbf._numerics.products import blocks
from qrbf.kernels import Gaussian

if TYPE_CHECKING:
    import qutip

__all__ = [
    "amplitudes",
    "bound",
    "centred",
    "error",
    "least_cutoff",
    "lost_mass",
    "matrix",
    "paper_cutoff",
    "reduced_state",
    "state",
    "superposition",
]

_GAUSSIAN = Gaussian(1.0)
# Two tails overlap by at most the root of their masses' product. Below this, rounding hides that.
_NEGLIGIBLE_PRODUCT = 1e-34
_FACTORED = "coherent.matrix gives the same matrix without writing the states out."


def amplitudes(a: float, cutoff: int) -> Array:
    """Return the Fock amplitudes of the normalised truncated state of Eq. 8."""
    a = inputs.real("a", a)
    cutoff = inputs.integer("cutoff", cutoff)
    _require_fock(cutoff)
    return _truncated(np.array([a]), cutoff)[0]


def state(a: ArrayLike, cutoff: int) -> qutip.Qobj:
    """Return the ket of Eq. 8, or for a vector of displacements their tensor product (Eq. 11)."""
    import qutip

    displacements = inputs.array("a", a).ravel().tolist()
    cutoff = inputs.integer("cutoff", cutoff)
    _require_fock(cutoff ** len(displacements))
    modes = [qutip.Qobj(amplitudes(displacement, cutoff)) for displacement in displacements]
    return qutip.tensor(modes)


def lost_mass(a: ArrayLike, cutoff: int) -> Array:
    """Return the probability that the exact state holds ``cutoff`` photons or more."""
    mean_photons = inputs.array("a", a) ** 2
    return poisson.tail(mean_photons, inputs.integer("cutoff", cutoff))


def error(a: ArrayLike, cutoff: int) -> Array:
    """Return the distance between the exact and the truncated ket: √(2 − 2√(1 − lost mass))."""
    lost = lost_mass(a, cutoff)
    # The same formula, rearranged so that a tiny lost mass is not rounded away.
    return np.sqrt(2 * lost / (1 + np.sqrt(1 - lost)))


def bound(a: ArrayLike, cutoff: int) -> Array:
    """Return the paper's bound on `error`: √(2a^(2N)/N!), the root of Eq. 10."""
    size = np.abs(inputs.array("a", a))
    n = float(inputs.integer("cutoff", cutoff))
    with np.errstate(over="ignore"):
        log_power = special.xlogy(n, size)
        log_factorial = special.gammaln(n + 1)
        return math.sqrt(2) * np.exp(log_power - log_factorial / 2)


def least_cutoff(a: ArrayLike, delta: float) -> int:
    """Return the least cutoff whose exact `error` is at most δ, for every displacement in ``a``."""
    return _least_cutoff_by(error, a, delta)


def paper_cutoff(a: ArrayLike, delta: float) -> int:
    """Return the least cutoff at which Eq. 10's `bound` is at most δ, for all of ``a``."""
    return _least_cutoff_by(bound, a, delta)


def centred(sites: ArrayLike, sigma: float) -> Array:
    """Return the displacements (x − centre)/σ, with the centre of the sites' bounding box.

    Distances do not depend on the origin, but the cutoff grows as the largest displacement squared.
    """
    x, unit = inputs.rescaled("sites", inputs.sites(sites), inputs.positive("sigma", sigma))
    centre = (x.min(axis=0) + x.max(axis=0)) / 2
    return (x - centre) / unit


def require_spread(sites: Array, sigma: float) -> None:
    """Refuse sites that lie too many widths apart for any cutoff."""
    what = "the distance of sites from their centre, in kernel lengths,"
    instead = "Check the kernel's units, and look for a stray row."
    limits.require(np.abs(centred(sites, sigma)).max(), limits.SPREAD, what, instead)


def superposition(sites: ArrayLike, sigma: float, cutoff: int) -> qutip.Qobj:
    """Return the ket Ψ of Eq. 15 for the `centred` sites: an index register, then d modes."""
    import qutip

    a = centred(sites, sigma)
    cutoff = inputs.integer("cutoff", cutoff)
    m, d = a.shape
    _require_fock(m * cutoff**d)
    # Stacking the sites' kets in order gives Σⱼ |j⟩|ψⱼ⟩.
    stacked = np.concatenate([state(site, cutoff).full() for site in a])
    registers = [m] + [cutoff] * d
    return qutip.Qobj(stacked / math.sqrt(m), dims=[registers, [1] * len(registers)])


def reduced_state(sites: ArrayLike, sigma: float, cutoff: int) -> qutip.Qobj:
    """Return A (Eq. 15) literally: build `superposition` and trace out its modes."""
    import qutip

    m = len(inputs.sites(sites))
    limits.require_dense(m)
    psi = superposition(sites, sigma, cutoff)
    if m > 1 and cutoff > 1:
        return psi.ptrace(0)
    rows = psi.full().reshape(m, -1)  # ptrace fails on a register of one level
    return qutip.Qobj(rows @ rows.conj().T)


def matrix(sites: ArrayLike, sigma: float, cutoff: int) -> Array:
    """Return the same A as `reduced_state`, as a product over the d modes, at any cutoff.

    Examples
    --------
    >>> matrix([0, 1], sigma=1.0, cutoff=12).round(4)
    array([[0.5   , 0.3033],
           [0.3033, 0.5   ]])
    """
    a = centred(sites, sigma)
    cutoff = inputs.integer("cutoff", cutoff)
    m = len(a)
    limits.require_dense(m)
    x, unit = inputs.rescaled("sites", inputs.sites(sites), sigma)

    product = np.full((m, m), 1 / m)
    for displacements, coordinates in zip(a.T, x.T, strict=True):
        mode = _Mode(displacements, coordinates, unit, cutoff)
        for rows in blocks(m, m):
            product[rows] *= mode.overlaps(rows)
    return product


class _Mode:
    """One mode's truncated overlaps: the exact ones, less those of the tails, renormalised."""

    def __init__(self, a: Array, x: Array, unit: float, cutoff: int) -> None:
        self.x = x
        self.unit = unit
        self.kets = None
        lost = poisson.tail(a * a, cutoff)
        if lost.max() > 0.5:  # little is left of some state, so subtracting its tail would cancel
            _require_fock(len(a) * cutoff, "Raise the cutoff above the largest (x/sigma)^2.")
            self.kets = _truncated(a, cutoff)
            return

        # Only the sites far from the centre lose enough for it to show.
        self.far_sites = np.flatnonzero(lost * lost.max() > _NEGLIGIBLE_PRODUCT)
        self.tail_overlaps = poisson.tail_overlaps(a[self.far_sites], cutoff)
        self.normalisers = np.ones(len(a))
        self.normalisers[self.far_sites] = 1 / np.sqrt(1 - np.diag(self.tail_overlaps))

    def overlaps(self, rows: slice) -> Array:
        """Return the overlaps of these rows' states with every site's."""
        if self.kets is not None:
            return self.kets[rows] @ self.kets.T
        gaps = np.subtract.outer(self.x[rows], self.x) / self.unit  # centring would round them
        overlaps = _GAUSSIAN.profile(gaps)

        first, last = self.far_sites.searchsorted([rows.start, rows.stop])
        far_rows = self.far_sites[first:last] - rows.start
        overlaps[np.ix_(far_rows, self.far_sites)] -= self.tail_overlaps[first:last]
        overlaps *= np.outer(self.normalisers[rows], self.normalisers)
        return overlaps


def _truncated(a: Array, cutoff: int) -> Array:
    """Return the amplitudes of Eq. 8, with a row for each displacement."""
    levels = np.arange(cutoff, dtype=float)
    logs = poisson.log_amplitudes(a, levels)
    logs -= logs.max(axis=1, keepdims=True)  # or a low cutoff could leave nothing but underflow
    kets = poisson.signs(a, levels) * np.exp(logs)
    return kets / np.linalg.norm(kets, axis=1, keepdims=True)


def _least_cutoff_by(distance: Callable[[float, int], Array], a: ArrayLike, delta: float) -> int:
    """Bisect for the least cutoff that is enough; it may pass 2⁶³, where `bisect` stops."""
    sizes = np.abs(inputs.array("a", a))
    delta = inputs.fraction("delta", delta)
    if sizes.size == 0:
        raise ValueError("a must hold at least one amplitude")
    largest = float(sizes.max())

    def is_enough(cutoff: int) -> bool:
        return bool(distance(largest, cutoff) <= delta)

    too_few = 0
    enough = 1
    while not is_enough(enough):
        too_few = enough
        enough *= 2
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if is_enough(middle):
            enough = middle
        else:
            too_few = middle
    return enough


def _require_fock(size: int, instead: str = _FACTORED) -> None:
    limits.require(size, limits.FOCK_AMPLITUDES, "the number of Fock amplitudes", instead)
    limits.require_memory(48 * size, "the Fock states", instead)
