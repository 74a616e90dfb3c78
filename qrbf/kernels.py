"""The radial functions of Tables 1 and 3, scaled as printed there, and SciPy's splines."""

from __future__ import annotations

import abc
import contextlib
import copy
import functools
import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from qrbf._base import inputs
from qrbf._base.inputs import Array

__all__ = [
    "Gaussian",
    "InverseMultiquadric",
    "Kernel",
    "Matern",
    "Multiquadric",
    "Polyharmonic",
    "Wendland",
]


# The distances, in kernel lengths, at which what a kernel declares is held against its profile.
_PROBES = np.geomspace(1e-6, 1e6, 481)
# Those at which a fit makes sure that its kernel is still the same.
_FINGERPRINT = np.append(0, np.geomspace(1e-3, 1e3, 25))
# A smaller relative change in those values may be another machine's rounding.
_CHANGED = 1e-6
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
    Gaussians, whose widths it finds for itself, or if it declares a `support`. One that grows with
    distance, as a spline does, declares its `least_degree`.

    A fit keeps its own copy of the kernel, so you may go on to change yours. It cannot copy a
    global variable that the profile reads. If that changes, the fit refuses to be used.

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
    #: The least ``degree`` that a fit may have. With 0 or more, the kernel says that φ or −φ is a
    #: mixture of Gaussians plus a polynomial of this degree in r². Smoothing takes the same sign.
    least_degree: int = -1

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
            return self._probed(np.asarray(distance / self.length))[()]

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
    def _widths(self) -> tuple[Array, Array] | None:
        """Rising widths, in lengths, and their probabilities, if φ is known to mix just those."""
        return None

    @property
    def _reach(self) -> float:
        """The distance, in lengths, beyond which φ is no longer its mixture."""
        return math.inf

    @property
    def _spare_degree(self) -> int:
        """The degree in r² of the polynomial that ±φ holds besides its Gaussians, or −1."""
        return int(self.least_degree)

    @property
    def _density(self) -> tuple[float, float, float] | None:
        """(a, p, b), if those Gaussians exp(−s·u²) have the weights a·s^(−p/2)·exp(−bs)·ds/s."""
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
        order = self._spare_degree + 1
        if not order:
            return 1
        # Differences in u² remove the polynomial, and each one turns the Gaussians' sign.
        values = self._values(np.sqrt(np.arange(order + 1.0)))
        return -1 if (-1) ** order * np.diff(values, order)[0] < 0 else 1

    @property
    def _advice(self) -> str:
        """What to use in this kernel's place, for a smaller condition number."""
        return "a narrower kernel (smaller sigma or radius, larger eta)"

    def _require_valid(self, d: int) -> None:
        """Refuse a kernel that contradicts itself, or is not meant for d dimensions."""
        length = inputs.positive("the kernel's length", self.length)
        least_degree = inputs.integer("the kernel's least_degree", self.least_degree, least=-1)
        if self.support is None:
            return
        if least_degree >= 0:
            raise ValueError(
                f"kernel {self} declares a support, and a least_degree, which is for kernels that "
                "grow with distance. Leave one of them out."
            )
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
        """Return the profile as floats, which need not be finite. Only this calls `profile`.

        A profile may change or keep its argument, and return an array that it uses again. So it is
        given a copy, and its result is copied.
        """
        if u.size == 1:  # NumPy would take a lone distance for a number, and warn
            return self._probed(np.repeat(u, 2))[:1].reshape(u.shape)
        with np.errstate(all="ignore"):  # far out, a formula may overflow on its way to 0
            try:
                values = np.asarray(self.profile(u.copy()))
                if values.dtype.kind in "iu" and values.shape == u.shape:
                    # np.vectorize rounds all its values to the type of the first, so ask for each.
                    singles = [self.profile(np.repeat(distance, 2))[0] for distance in u.flat]
                    values = np.reshape(singles, u.shape)
            except (TypeError, ValueError) as failure:
                values = self._one_by_one(u, failure)
        if values.shape != u.shape or values.dtype.kind not in "fiub":
            raise TypeError(
                f"the profile of kernel {self} must return a real array of the shape of u, "
                f"{u.shape}, not {values.dtype} of shape {values.shape}"
            )
        return values.astype(float)

    def _one_by_one(self, u: Array, failure: Exception) -> Array:
        """Call a profile that was written for one number, with `math.exp` or ``if``. It is slow."""
        try:
            distances: Iterable[Any] = u.flat
            values = [self.profile(distance) for distance in distances]
        except (ArithmeticError, TypeError, ValueError, AttributeError, IndexError) as again:
            raise TypeError(
                f"the profile of kernel {self} fails on an array of distances ({failure}), and on "
                f"single ones ({again}). Write it with NumPy's functions, such as np.exp and "
                "np.where, for any u from 0 up."
            ) from failure
        return np.array(values).reshape(u.shape + np.shape(values)[1:])

    def __repr__(self) -> str:
        return f"{type(self).__name__}(length={self.length})"


def require_kernel(kernel: Kernel, d: int) -> None:
    """Refuse what is no kernel, or is none for sites in d dimensions."""
    if not isinstance(kernel, Kernel):
        raise TypeError(f"kernel must be a qrbf kernel such as Gaussian(1.0), not {kernel!r}")
    kernel._require_valid(d)


def own_copy(kernel: Kernel) -> Kernel:
    """Return a copy that later changes to the kernel, or to its class's numbers, do not reach."""
    try:
        copied = copy.deepcopy(kernel)
    except Exception:  # it holds something like a lock or a module, which has to be shared
        copied = object.__new__(type(kernel))
        attributes: Any = object.__getstate__(kernel)  # a pair, if its class has slots
        for group in attributes if isinstance(attributes, tuple) else [attributes]:
            for name, value in (group or {}).items():
                with contextlib.suppress(Exception):
                    value = copy.deepcopy(value)
                object.__setattr__(copied, name, value)

    own_classes = [kind for kind in type(kernel).__mro__ if kind.__module__ != __name__]
    for name in {name for kind in own_classes for name in vars(kind)} - vars(copied).keys():
        value = getattr(type(kernel), name, None)
        if isinstance(value, numbers.Number | np.ndarray) and not name.startswith("__"):
            vars(copied)[name] = copy.copy(value)
    return copied


def fingerprint(kernel: Kernel) -> Array:
    """Return numbers by which a later change to the kernel can be noticed."""
    declared = [kernel.length, kernel.support or 0]
    return np.append(declared, kernel._probed(_FINGERPRINT))


def has_changed(kernel: Kernel, earlier: Array) -> bool:
    """Say whether the kernel's `fingerprint` differs from an earlier one by more than rounding."""
    now = fingerprint(kernel)
    if not np.allclose(now[:2], earlier[:2], rtol=_CHANGED, atol=0):
        return True
    noise = _CHANGED * np.nan_to_num(abs(earlier[2]))  # near its zeros, a profile keeps no digits
    return not np.allclose(now[2:], earlier[2:], rtol=_CHANGED, atol=noise, equal_nan=True)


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
    """√(1 + (ηr)²). SciPy's has the other sign, and so have its coefficients.

    Its matrix is indefinite, but −φ is a mixture of Gaussians plus a constant. So `fit` takes one
    run on the vector of ones even with no polynomial. Smoothing is subtracted from the diagonal,
    which gives SciPy's values.
    """

    def profile(self, u: Array) -> Array:
        return np.hypot(1, u)

    @property
    def _spare_degree(self) -> int:
        return max(int(self.least_degree), 0 if self._rises and self.support is None else -1)

    @property
    def _density(self) -> tuple[float, float, float]:
        return 1 / (2 * math.sqrt(math.pi)), 1, 1


@dataclass(frozen=True)
class Polyharmonic(Kernel):
    """±r^power for an odd power, and ±r^power·log r for an even one. It has no width to choose.

    The powers 1, 2, 3 and 5 are SciPy's linear, thin plate, cubic and quintic splines: −r,
    r²·log r, r³ and −r⁵. A fit needs a ``degree`` of at least power // 2. The condition number
    grows about as m·(farthest/closest)^power, for the distances between m sites. Smoothing has the
    unit of r^power, as in SciPy.

    Examples
    --------
    >>> from qrbf import fit
    >>> f = fit([0, 1, 3], [0, 2, 1], Polyharmonic(1), degree=0, tol=1e-4)
    >>> print(f([0.5, 2, 10]).round(3))
    [1.  1.5 1. ]
    """

    power: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "power", inputs.integer("power", self.power))

    @property
    def length(self) -> float:
        return 1.0

    @property
    def least_degree(self) -> int:  # type: ignore[override]
        return self.power // 2

    def profile(self, u: Array) -> Array:
        sign = 1.0 if self.least_degree % 2 else -1.0
        values = sign * u**self.power
        if self.power % 2 == 0:
            values = values * np.log(np.where(u > 0, u, 1))
        return values + 0.0  # never −0.0

    @property
    def _density(self) -> tuple[float, float, float]:
        if self.power % 2:
            return 1 / abs(math.gamma(-self.power / 2)), self.power, 0
        return math.factorial(self.power // 2) / 2, self.power, 0

    @property
    def _advice(self) -> str:
        return "a lower power" if self.power > 1 else "sites that are more evenly spread"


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
