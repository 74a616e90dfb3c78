"""The polynomials that the walk applies: Chebyshev series close to 1/λ. Beyond the paper.

Each comes from the Chebyshev iteration. Its relative error, the residual 1 − λ·p(λ), is a Chebyshev
polynomial stretched over the spectrum and scaled to be 1 at λ = 0. Readers find these names in
`block_encoding`; they live here because they need no QuTiP.

References
----------
Gribling, Kerenidis and Szilágyi, arXiv:2109.04248, for the Chebyshev iteration's polynomial.
Orsucci and Dunjko, arXiv:2101.11868, for the shift that gains a square root.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.typing import ArrayLike

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._base.messages import warn
from qrbf._numerics.chebyshev import from_values
from qrbf.inversion.circuit import SpectrumWarning

__all__ = ["Series", "ShiftedInverse", "polynomial"]

_STORED_DEGREE = 2**24  # the longest series whose coefficients are listed
_TERM_BYTES = 100  # that a coefficient takes while it is computed, with its temporaries
_DEGREE = 10**15  # whole numbers that float64 holds exactly
_ROUNDING = 1e-9  # how far outside [0, 1] a computed eigenvalue of a density matrix may lie
_FINEST = 1e-12  # float64 evaluates no series more closely
_LARGEST_SHIFT = 1e300  # a larger one would overflow
_NEARLY_ZERO = 1e-200  # stands in for 0 in a ratio that has a limit there
# Rounding may put an eigenvalue under the interval by this share of itself, and by this much more.
_RELATIVE_SLACK = 1e-6
_ABSOLUTE_SLACK = 1e-15


@dataclass(frozen=True, eq=False)
class Series:
    """The polynomial Σₖ γₖ·Tₖ(x), with x = λ or, if ``shifted``, x = 1 − 2λ. Call it on λ.

    ``coefficients`` holds the γₖ from k = 0 up. ``smallest`` is the least eigenvalue that the
    series was made to invert, if it was made for that.
    """

    coefficients: Array
    shifted: bool = False
    smallest: float | None = None

    def __post_init__(self) -> None:
        gamma = inputs.array("coefficients", self.coefficients)
        if gamma.ndim != 1 or not gamma.any():
            raise ValueError("coefficients must be a vector with an entry that is not zero")
        object.__setattr__(self, "coefficients", gamma)
        if self.smallest is not None:
            object.__setattr__(self, "smallest", inputs.fraction("smallest", self.smallest))

    def __call__(self, eigenvalues: ArrayLike) -> Array:
        lam = inputs.array("eigenvalues", eigenvalues)
        x = 1 - 2 * lam if self.shifted else lam
        return chebval(x, self.coefficients)

    @property
    def degree(self) -> int:
        """The steps of the walk in one run."""
        return len(self.coefficients) - 1

    @property
    def preparations(self) -> int:
        """The preparations of Ψ in one run, where each step makes one and undoes one."""
        return 2 * self.degree

    @property
    def c(self) -> float:
        """``1/Σₖ|γₖ|``, the factor on the circuit's output. It plays the part of C in Eq. 20."""
        return float(1 / np.abs(self.coefficients).sum())

    def check(self, eigenvalue: float) -> None:
        """Warn if a matrix's least eigenvalue lies below the interval, by more than rounding."""
        if self.smallest and eigenvalue < self.smallest * (1 - _RELATIVE_SLACK) - _ABSOLUTE_SLACK:
            warn(
                f"matrix has the eigenvalue {eigenvalue:.6g}, but the series was made for "
                f"smallest={self.smallest:.6g} and up, so that part of the solution comes out too "
                "small. Give polynomial a lower bound on the eigenvalues as smallest.",
                SpectrumWarning,
            )


class ShiftedInverse(Series):
    """The shifted walk's polynomial for 1/(λ + shift), in closed form at any degree.

    `polynomial` makes it. With a = ``smallest``, μ = ``shift`` and n = ``order``, it is

        p(λ) = (1 − Tₙ(ξ(λ))/Tₙ(ξ(−μ))) / (λ + μ),   ξ(λ) = (1 + a − 2λ)/(1 − a).

    All its coefficients are positive (the book's Theorem G), so they add up to p(0) = 1/c. Only
    the literal circuit needs them one by one, and they are computed when it asks.
    """

    smallest: float
    shift: float
    order: int

    def __init__(self, smallest: float, shift: float, order: int) -> None:
        smallest, shift = _interval(smallest, shift)
        order = inputs.integer("order", order)
        limits.require(order, _DEGREE, "the degree", "Use a larger smallest or shift.")
        vars(self).update(shifted=True, smallest=smallest, shift=shift, order=order)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a series is frozen, so {name} cannot be set; make another")

    def __repr__(self) -> str:
        return f"ShiftedInverse(smallest={self.smallest}, shift={self.shift}, order={self.order})"

    def __call__(self, eigenvalues: ArrayLike) -> Array:
        given = inputs.array("eigenvalues", eigenvalues)
        lam = given.clip(0, 1)
        values = np.empty(given.shape)
        is_below = lam <= self.smallest
        values[is_below] = self._below(lam[is_below])
        values[~is_below] = self._within(lam[~is_below])
        is_outside = np.abs(given - lam) > _ROUNDING
        if is_outside.any():  # no density matrix has these, so the slow sum will do
            values[is_outside] = super().__call__(given[is_outside])
        return values[()]

    @property
    def degree(self) -> int:
        """The steps of the walk in one run."""
        return self.order - 1

    @property
    def c(self) -> float:
        """``1/p(0)``, the factor on the circuit's output. It plays the part of C in Eq. 20."""
        return float(1 / self(0.0))

    @property
    def coefficients(self) -> Array:
        """The γₖ, from the polynomial's values at the Chebyshev points."""
        lam = np.sin(_angles(self.order) / 2) ** 2  # where 1 − 2λ is the angle's cosine
        return from_values(self(lam))

    def _within(self, lam: Array) -> Array:
        """Return p on the interval, where ξ = cos 2θ and Tₙ(ξ) = cos 2nθ."""
        theta = np.arctan2(np.sqrt(lam - self.smallest), np.sqrt(1 - lam))
        decay = math.exp(-2 * self.order * _depth(self.smallest, -self.shift))
        residual = np.cos(2 * self.order * theta) * 2 * decay / (1 + decay**2)
        return (1 - residual) / (lam + self.shift)

    def _below(self, lam: Array) -> Array:
        """Return p under the interval, where ξ = cosh 2u, in a form that is safe at λ = −μ.

        With v the u of −μ, the numerator cosh 2nv − cosh 2nu is 2·sinh n(v + u)·sinh n(v − u),
        and the denominator λ + μ is (1 − a)·sinh(v + u)·sinh(v − u).
        """
        a = self.smallest
        n = self.order
        u = _depth(a, lam)
        v = _depth(a, -self.shift)

        def ratio(x: Array) -> Array:  # 2·exp(−nx)·sinh(nx)/sinh(x), which is smooth at 0
            x = np.maximum(x, _NEARLY_ZERO)
            return -np.expm1(-2 * n * x) / np.sinh(x)

        return ratio(v + u) * ratio(v - u) / ((1 - a) * (1 + math.exp(-4 * n * v)))


def polynomial(smallest: float, tol: float, *, shifted: bool = False, shift: float = 0.0) -> Series:
    """Return a polynomial within ``tol`` of 1/(λ + shift), relatively, from ``smallest`` to 1.

    For the walk on A it is odd, of degree about log(2/tol)/smallest. For the ``shifted`` walk, on
    1 − 2A, it is a `ShiftedInverse` of degree about log(2/tol)/(2√(smallest + shift)). Only that
    one takes a ``shift``, and with a shift ``smallest`` may be 0.

    Examples
    --------
    >>> polynomial(0.01, 1e-3).degree, polynomial(0.01, 1e-3, shifted=True).degree
    (761, 37)
    >>> p = polynomial(1e-14, 1e-6, shifted=True)
    >>> print(p.degree, (p([2e-14, 0.5]) * [2e-14, 0.5]).round(5))
    72543288 [1. 1.]
    """
    smallest, shift = _interval(smallest, shift)
    tol = inputs.fraction("tol", tol)
    if tol < _FINEST:
        raise ValueError(f"tol must be at least {_FINEST}, for rounding's sake, not {tol}")
    if shifted:
        order = math.acosh(1 / tol) / (2 * float(_depth(smallest, -shift)))
        return ShiftedInverse(smallest=smallest, shift=shift, order=max(math.ceil(order), 1))
    if shift:
        raise ValueError(f"shift={shift} needs shifted=True: an odd polynomial cannot take one")
    return _odd_inverse(smallest, tol)


def _odd_inverse(smallest: float, tol: float) -> Series:
    """Return the odd polynomial, whose residual is that of `ShiftedInverse` with λ² for λ."""
    depth = math.atanh(smallest)
    n = np.ceil(math.acosh(1 / tol) / (2 * depth))
    lam = np.cos(_angles(2 * n))
    # Tₙ(1 − 2s²) = cos(2n·arcsin s) keeps its digits near s = 0.
    s = np.emath.sqrt((lam**2 - smallest**2) / (1 - smallest**2))
    residual = np.cos(2 * n * np.arcsin(s)).real / math.cosh(2 * n * depth)
    gamma = from_values((1 - residual) / lam)
    gamma[::2] = 0  # the even terms hold only rounding
    return Series(coefficients=gamma, smallest=smallest)


def _interval(smallest: float, shift: float) -> tuple[float, float]:
    """Return the least eigenvalue and the shift, checked."""
    shift = inputs.real("shift", shift)
    if not 0 <= shift <= _LARGEST_SHIFT:
        raise ValueError(f"shift must lie between 0 and 1e300, not {shift}")
    if shift and inputs.real("smallest", smallest) == 0:
        return 0.0, shift
    return inputs.fraction("smallest", smallest), shift


def _depth(smallest: float, lam: float | Array) -> Array:
    """Return the u with ξ(λ) = cosh 2u, for λ under the interval."""
    return np.arcsinh(np.sqrt(smallest - lam) / math.sqrt(1 - smallest))


def _angles(terms: float) -> Array:
    """Return the angles whose cosines are the Chebyshev points, if that many can be stored."""
    instead = "Use a larger tol or smallest, or shifted=True without asking for the coefficients."
    limits.require(terms, _STORED_DEGREE, "the degree", instead)
    limits.require_memory(_TERM_BYTES * terms, "the polynomial", instead)
    return np.pi * (np.arange(terms) + 0.5) / terms
