"""What several checks measure with."""

from __future__ import annotations

import math
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.spatial.distance import cdist

from qrbf._base import inputs
from qrbf._base.inputs import Array, Seed
from qrbf.claims.ledger import UndecidedError
from qrbf.kernels import Kernel

__all__ = [
    "ROUNDING",
    "Exponent",
    "agree",
    "confirm",
    "exponent",
    "grid",
    "jittered",
    "random_state",
    "tightness",
    "unit_trace",
]

#: Two ways to compute one number of order 1 may differ by this much.
ROUNDING = 1e-9


class Exponent(float):
    """A fitted power p in y ∝ xᵖ: a number that remembers its points ``x`` and ``y``.

    ``uncertainty`` is half the width of Student's 95% interval, from the scatter about the line.
    It covers noise and bending within the range of x, and says nothing of what lies beyond.
    """

    x: list[float]
    y: list[float]
    uncertainty: float

    def __new__(cls, x: ArrayLike, y: ArrayLike) -> Self:
        """Fit a straight line through the logarithms."""
        points = np.array([x, y], dtype=float)
        if not (np.isfinite(points) & (points > 0)).all():
            raise UndecidedError(f"No power law passes through the points {points.tolist()}.")
        log_x, log_y = np.log10(points)
        decades = np.ptp(log_x)
        if decades < 1 - ROUNDING:
            raise ValueError(f"x must span a decade, but spans a factor of {10**decades:.3g}")
        u = log_x - log_x.mean()
        v = log_y - log_y.mean()
        self = super().__new__(cls, u @ v / (u @ u))
        self.x, self.y = points.tolist()

        freedom = len(u) - 2
        self.uncertainty = math.inf  # two points always lie on a line
        if freedom:
            variance = np.sum((v - self * u) ** 2) / freedom / (u @ u)
            self.uncertainty = float(special.stdtrit(freedom, 0.975) * np.sqrt(variance))
        return self

    def __getnewargs__(self) -> tuple[Any, ...]:
        """Let copies and pickles keep the points."""
        return self.x, self.y

    def nearest(self, *powers: float) -> float:
        """Return the one of two or more rival powers that the measurement picks.

        This is the ledger's only rule for exponents. The whole interval must lie within half the
        rivals' spacing of one of them, or else the check ends as undecided.
        """
        if len(set(powers)) < 2:
            raise ValueError(f"powers must hold at least two different rivals, not {powers}")
        best = min(powers, key=lambda power: abs(self - power))
        spacing = np.diff(np.unique(powers)).min()
        if not abs(self - best) + self.uncertainty < spacing / 2:
            rivals = ", ".join(f"{power:.3g}" for power in powers)
            why = f"The exponent {self:.2f} ± {self.uncertainty:.2f} picks none of {rivals}."
            raise UndecidedError(why, exponent=self)
        return best


def tightness(measured: ArrayLike, bound: ArrayLike) -> float:
    """Return the largest ratio of a measurement to its bound. Above 1, the bound is broken."""
    return float(np.max(np.divide(measured, bound)))


def exponent(x: ArrayLike, y: ArrayLike) -> Exponent:
    """Return p from a least-squares fit of y ∝ xᵖ, over at least a decade of x."""
    return Exponent(x, y)


def confirm(condition: object, what: str) -> None:
    """End the check as undecided unless ``what``, on which its verdict rests, is true."""
    if not condition:
        raise UndecidedError(f"The check could not confirm that {what}.")


def agree(found: ArrayLike, reference: ArrayLike, what: str, within: float = ROUNDING) -> float:
    """Return the largest gap between two arrays. Above ``within``, the check is undecided."""
    gap = float(np.max(np.abs(np.subtract(found, reference))))
    if not gap <= within:
        raise UndecidedError(f"The check found that {what} differ by {gap:.1e}.", gap=gap)
    return gap


def grid(side: int, d: int = 2) -> Array:
    """Return the side^d sites of a grid with unit spacing."""
    return np.indices([side] * d, dtype=float).reshape(d, -1).T


def jittered(rng: Seed, side: int, d: int = 2, *, by: float) -> Array:
    """Return a `grid` with each coordinate moved at random, ``by`` this much at most."""
    return grid(side, d) + inputs.generator(rng).uniform(-by, by, (side**d, d))


def unit_trace(sites: Array, kernel: Kernel) -> Array:
    """Return the exact matrix of Eq. 3 for sites of shape (m, d), scaled to trace 1."""
    return kernel(cdist(sites, sites)) / (len(sites) * kernel.peak)


def random_state(rng: Seed, m: int) -> Array:
    """Return a random real density matrix of full rank."""
    root = inputs.generator(rng).standard_normal((m, m + 1))
    return root @ root.T / (root**2).sum()
