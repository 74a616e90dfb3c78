"""The radial functions of Tables 1 and 3, scaled as printed there."""

from __future__ import annotations

import abc
import functools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from qrbf._base import inputs
from qrbf._base.inputs import Array

__all__ = ["Gaussian", "InverseMultiquadric", "Kernel", "Matern", "Multiquadric", "Wendland"]


# The distances, in kernel lengths, at which what a kernel declares is held against its profile.
_PROBES = np.geomspace(1e-6, 1e6, 481)
# Two values of a profile that differ by less than this share of its peak are equal up to rounding.
_ROUNDING = 1e-15
# A profile counts as rising only if it passes its peak by this share, so that noise does not count.
_RISE = 1e-3
# exp(x) is exactly 0 in float64 for every x below this.
_UNDERFLOW = -746
# Far smoother than any use needs, and Wendland's whole coefficients still fit in a float.
_SMOOTHEST = 40


class Kernel(abc.ABC):
    """A radial function φ(r). Call it on distances.

    A kernel of your own gives `length` and `profile`. `fit` takes it if it is a mixture of
    Gaussians, which it finds values for itself, or if it declares a `support`.

    Examples
    --------
    >>> class Cauchy(Kernel):
    ...     length = 2.0
    ...     def profile(self, u):
    ...         return 1 / (1 + u**2)
    >>> Cauchy()([0, 2])
    array([1. , 0.5])
    """

    #: The distance beyond which φ is zero, in the unit of the sites, or None. A kernel that has
    #: one takes the compact method.
    support: float | None = None

    @property
    @abc.abstractmethod
    def length(self) -> float:
        """The kernel's unit of distance, such as σ, 1/η or the support radius."""

    @abc.abstractmethod
    def profile(self, u: Array) -> Array:
        """Return φ at an array of distances ``u``, given in units of `length`."""

    @property
    def peak(self) -> float:
        """φ(0), which is 3 for the two C⁴ functions printed so, and otherwise mostly 1."""
        return float(self._values(np.zeros(1))[0])

    def __call__(self, r: ArrayLike) -> Array:
        distance = inputs.array("r", r)
        if (distance < 0).any():
            raise ValueError(f"r is a distance and must not be negative, not {distance.min()}")
        with np.errstate(over="ignore"):
            return self.profile(distance / self.length)

    # The rest is what qrbf asks of a kernel. A subclass may inherit a declaration that its own
    # profile contradicts, so each is either read from the profile or checked against it.

    @property
    def _one_width(self) -> bool:
        """Whether φ is exp(−u²/2), so that coherent states of the width `length` prepare it."""
        gaussian = np.exp(-0.5 * _PROBES**2)
        gap = np.abs(self._probed(_PROBES) - gaussian).max()
        return bool(gap < _ROUNDING)

    @property
    def _gamma(self) -> tuple[float, int] | None:
        """(ν, p), if φ is known to mix the widths (2g)^(p/2) with g drawn from Gamma(ν)."""
        return None

    @property
    def _packets(self) -> tuple[int, int] | None:
        """(n, k), if φ is known to mix overlaps of the packets (1 − 4|z|²)₊ᵏ in n dimensions."""
        return None

    @property
    def _rises(self) -> bool:
        """Whether φ exceeds φ(0) somewhere, which no positive definite function does (Lemma 3)."""
        if self.peak <= 0:
            return True
        return bool((self._probed(_PROBES) > self.peak * (1 + _RISE)).any())

    @property
    def _smoothing_sign(self) -> int:
        """+1 if smoothing is added to the matrix's diagonal, and −1 if it is subtracted."""
        return 1

    def _require_valid(self, d: int) -> None:
        """Refuse a kernel that contradicts itself, or is not meant for d dimensions."""
        length = inputs.positive("the kernel's length", self.length)
        if self.support is None:
            return
        support = inputs.positive("the kernel's support", self.support)
        beyond = support / length * (1 + _PROBES)
        nonzero = np.abs(self._probed(beyond)) > _ROUNDING * abs(self.peak)
        if nonzero.any():
            distance = beyond[nonzero][0] * length
            raise ValueError(
                f"kernel {self} declares support={self.support:g}, but its profile is not zero at "
                f"the distance {distance:.6g}. Make it zero there, or set support = None."
            )

    def _values(self, u: Array) -> Array:
        """Return the profile, refusing anything but one finite real number for each distance."""
        values = self._probed(u)
        if not np.isfinite(values).all():
            where = u[~np.isfinite(values)][0]
            raise ValueError(f"the profile of kernel {self} is not finite at u = {where:.6g}")
        return values

    def _probed(self, u: Array) -> Array:
        """Return the profile as floats, which need not be finite."""
        with np.errstate(
            all="ignore"
        ):  # far values, an ordinary formula may overflow on its way to 0
            values = np.asarray(self.profile(u))
        if values.shape != u.shape or values.dtype.kind not in "fiub":
            raise TypeError(
                f"the profile of kernel {self} must return a real array of the shape of u, "
                f"{u.shape}, not {values.dtype} of shape {values.shape}"
            )
        return values.astype(float, copy=False)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(length={self.length})"


def require_kernel(kernel: Kernel, d: int) -> None:
    """Refuse what is no kernel, or is none for sites in d dimensions."""
    if not isinstance(kernel, Kernel):
        raise TypeError(f"kernel must be a qrbf kernel such as Gaussian(1.0), not {kernel!r}")
    kernel._require_valid(d)


@dataclass(frozen=True)
class Gaussian(Kernel):
    """exp(−r²/2σ²), the kernel of Eq. 4. SciPy's ``epsilon`` is 1/(σ√2)."""

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", inputs.positive("sigma", self.sigma))

    @property
    def length(self) -> float:
        return self.sigma

    def profile(self, u: Array) -> Array:
        exponent = -0.5 * u * u
        # Most of a large survey is out of reach, and exp is slowest where it underflows to zero.
        values = np.zeros_like(exponent)
        np.exp(exponent, out=values, where=exponent > _UNDERFLOW)
        return values[()]  # a number for a number, and an array for an array


@dataclass(frozen=True)
class _EtaKernel(Kernel):
    """A kernel that Table 1 writes in terms of ηr, so that its length is 1/η."""

    eta: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "eta", inputs.positive("eta", self.eta))

    @property
    def length(self) -> float:
        return 1 / self.eta


@dataclass(frozen=True)
class Multiquadric(_EtaKernel):
    """√(1 + (ηr)²). Its matrix is indefinite, so only `fit_classical` takes it."""

    def profile(self, u: Array) -> Array:
        return np.hypot(1, u)

    @property
    def _smoothing_sign(self) -> int:
        # All but one of its eigenvalues are negative, so SciPy shifts the matrix downward.
        return -1 if self._rises else 1


@dataclass(frozen=True)
class InverseMultiquadric(_EtaKernel):
    """1/√(1 + (ηr)²)."""

    def profile(self, u: Array) -> Array:
        return 1 / np.sqrt(1 + u * u)

    @property
    def _gamma(self) -> tuple[float, int]:
        return 0.5, -1


# For each smoothness, the polynomial that multiplies exp(−u), from the constant term up.
_MATERN = {0: (1,), 2: (1, 1), 4: (3, 3, 1)}


@dataclass(frozen=True)
class Matern(_EtaKernel):
    """exp(−ηr) times 1, 1 + ηr or 3 + 3ηr + (ηr)², for ``smoothness`` 0, 2 or 4."""

    smoothness: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        smoothness = inputs.integer("smoothness", self.smoothness, least=0)
        object.__setattr__(self, "smoothness", smoothness)
        if self.smoothness not in _MATERN:
            raise ValueError(f"smoothness must be 0, 2 or 4, not {self.smoothness}")

    def profile(self, u: Array) -> Array:
        u = np.minimum(u, 1e3)  # already zero there, and 0·∞ would be NaN
        return np.exp(-u) * polyval(u, _MATERN[self.smoothness])

    @property
    def _gamma(self) -> tuple[float, int]:
        nu = (self.smoothness + 1) / 2
        return nu, 1


@dataclass(frozen=True)
class Wendland(Kernel):
    """The function (1 − r)₊^l·q(r) of Eq. 24 and Table 3, stretched to vanish at ``radius``.

    It is positive definite in up to ``dim`` dimensions, and has ``smoothness`` continuous
    derivatives, an even number. An even ``dim`` gives the next odd one's function.

    References
    ----------
    Wendland, Adv. Comput. Math. 4, 389 (1995).
    """

    radius: float
    dim: int = 3
    smoothness: int = 2

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", inputs.positive("radius", self.radius))
        object.__setattr__(self, "dim", inputs.integer("dim", self.dim))
        smoothness = inputs.integer("smoothness", self.smoothness, least=0)
        if smoothness % 2 or smoothness > _SMOOTHEST:
            raise ValueError(f"smoothness must be even and at most {_SMOOTHEST}, not {smoothness}")
        object.__setattr__(self, "smoothness", smoothness)

    @property
    def length(self) -> float:
        return self.radius

    @property
    def support(self) -> float:  # type: ignore[override]
        return self.radius

    @property
    def polynomial(self) -> tuple[int, tuple[int, ...]]:
        """The power l, and the coefficients of q from the constant term up."""
        return _wendland(self.dim // 2, self.smoothness // 2)

    def profile(self, u: Array) -> Array:
        power, q = self.polynomial
        u = np.minimum(u, 1)
        return (1 - u) ** power * polyval(u, np.array(q, dtype=float))

    @property
    def _packets(self) -> tuple[int, int]:
        return _next_odd(self.dim), self.smoothness // 2

    def _require_valid(self, d: int) -> None:
        super()._require_valid(d)
        if self.dim < d:
            odd = _next_odd(d)
            same = "" if d == odd else f" (dim={d} and dim={odd} give the same function)"
            raise ValueError(
                f"kernel has dim={self.dim} but the sites have {d} dimensions, where its matrix "
                f"need not be positive definite. Use dim={odd}{same}."
            )


def _next_odd(n: int) -> int:
    """Return n if it is odd, and otherwise n + 1."""
    return n if n % 2 else n + 1


def _integrated(q: list[Fraction], power: int) -> list[Fraction]:
    """Return the polynomial p with ∫ᵣ¹ t·(1 − t)^(power − 1)·q(t) dt = (1 − r)^power·p(r)."""
    # Differentiating both sides gives power·p − (1 − r)·p′ = r·q. Solve from the top term down.
    r_times_q = [Fraction(0), *q]
    p = [Fraction(0)] * (len(r_times_q) + 1)
    for j in reversed(range(len(r_times_q))):
        p[j] = (r_times_q[j] + (j + 1) * p[j + 1]) / (power + j)
    return p[:-1]


@functools.cache
def _wendland(half_dim: int, k: int) -> tuple[int, tuple[int, ...]]:
    """Apply Wendland's φ ↦ ∫ᵣ¹ t·φ(t) dt to a truncated power k times, in exact arithmetic."""
    power = half_dim + k + 1
    q = [Fraction(1)]
    for _ in range(k):
        power += 1
        q = _integrated(q, power)

    # Table 3 prints each function with the smallest whole coefficients.
    denominator = math.lcm(*(term.denominator for term in q))
    whole = [int(term * denominator) for term in q]
    common_factor = math.gcd(*whole)
    return power, tuple(term // common_factor for term in whole)
