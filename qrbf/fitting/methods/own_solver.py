"""A solver of the user's own: their polynomial, checked, and run on the walk."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy import polynomial
from numpy.typing import ArrayLike
from scipy import fft

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._numerics.chebyshev import from_values
from qrbf.fitting import planner
from qrbf.fitting.methods.encodings import Encoding
from qrbf.fitting.methods.walk import Walk
from qrbf.fitting.prepared import Prepared
from qrbf.inversion.series import Series

__all__: list[str] = []

#: ``solver(low, high, error)`` returns a series p with |λ·p(λ) − 1| ≤ error on [low, high].
Solver = Callable[[float, float, float], Any]

_KINDS = (
    polynomial.Polynomial,
    polynomial.Chebyshev,
    polynomial.Legendre,
    polynomial.Laguerre,
    polynomial.Hermite,
    polynomial.HermiteE,
)
_MOST_DEGREE = 100_000  # checking a polynomial takes time as the square of its degree
_LARGEST = 1e100  # a success probability is the inverse square of such a size
_OVERSAMPLING = 8  # a polynomial exceeds its largest of so many samples a term by 2% at most
_ROUNDING = 1e-13  # of λ·p(λ), which must not count against a solver that is just good enough


@dataclass(frozen=True, eq=False, repr=False)
class OwnSeries(Series):
    """The user's ``polynomial`` p, as the walk applies it: p(x)/(1 + shift).

    Here x = (λ + shift)/(1 + shift), which keeps a smoothed eigenvalue within [0, 1].
    """

    polynomial: Any = None
    shift: float = 0.0

    def __repr__(self) -> str:
        return f"OwnSeries(degree={self.degree}, shift={self.shift})"

    def __call__(self, eigenvalues: ArrayLike) -> Array:
        # Its own form keeps digits that `coefficients` loses if p is large elsewhere.
        return _shifted(self.polynomial, self.shift, inputs.array("eigenvalues", eigenvalues))


class OwnSolver(Walk):
    """The walk, with a polynomial from ``solver``. A finished fit needs only that polynomial."""

    name = "own solver"

    def __init__(self, encoding: Encoding, solver: Solver | None) -> None:
        super().__init__(encoding)
        self.solver = solver

    def series(self, prepared: Prepared, accuracy: float) -> Series:
        assert self.solver is not None, "only `fit` plans, and it has the solver"
        shift = prepared.shift
        lowest, highest = prepared.interval
        high = min(highest / (1 + shift), 1.0)
        low = min(lowest / (1 + shift), high)
        error = planner.polynomial_error(accuracy)

        p = _own_copy(self.solver(float(low), float(high), float(error)))
        _require_accuracy(p, low, high, error)

        eigenvalues = (1 - _chebyshev_points(p.degree() + 1)) / 2  # the walk's variable is 1 − 2λ
        with np.errstate(all="ignore"):
            values = _shifted(p, shift, eigenvalues)
        if not np.abs(values).max() < _LARGEST:
            raise ValueError(
                f"the solver's polynomial is too large to simulate: outside [{low:.3g}, "
                f"{high:.3g}] it passes {_LARGEST:.0e}. The walk scales it to fit all of [0, 1], "
                "so the circuit would never succeed. Make it for the interval [low, 1]."
            )
        return OwnSeries(
            coefficients=from_values(values),
            shifted=True,
            smallest=min(lowest - shift, 0.999) or None,
            polynomial=p,
            shift=shift,
        )


def _shifted(p: Any, shift: float, eigenvalues: Array) -> Array:
    return p((eigenvalues + shift) / (1 + shift)) / (1 + shift)


def _own_copy(found: object) -> Any:
    """Return a solver's result as a plain NumPy series that shares no array with it."""
    if not isinstance(found, _KINDS):
        raise TypeError(
            "the solver must return a numpy.polynomial series, such as Polynomial or Chebyshev, "
            f"not {type(found).__name__}"
        )
    kind = next(kind for kind in _KINDS if isinstance(found, kind))
    copy = kind(
        coef=inputs.array("the coefficients of the solver's polynomial", found.coef),
        domain=inputs.array("the domain of the solver's polynomial", found.domain),
        window=inputs.array("the window of the solver's polynomial", found.window),
    ).trim()
    instead = "Use a larger tol, more smoothing, or a solver that converges faster."
    limits.require(copy.degree(), _MOST_DEGREE, "the degree of the solver's polynomial", instead)
    return copy


def _require_accuracy(p: Any, low: float, high: float, error: float) -> None:
    """Hold λ·p(λ) − 1 to the error on the whole interval, between the eigenvalues too."""

    def place(points: Array) -> Array:
        return low + (high - low) * (1 + points) / 2

    def residual(eigenvalues: Array) -> Array:
        return eigenvalues * p(eigenvalues) - 1

    # The residual is a polynomial, so a value for each of its terms gives all the others.
    terms = p.degree() + 2
    samples = _OVERSAMPLING * terms
    ends = np.array([low, high])
    with np.errstate(all="ignore"):
        series = from_values(residual(place(_chebyshev_points(terms))))
        inside = (fft.dct(series, type=3, n=samples) + series[0]) / 2
        misses = np.abs(np.append(residual(ends), inside))
    places = np.append(ends, place(_chebyshev_points(samples)))
    worst = misses.argmax()  # which finds a NaN first
    if not misses[worst] <= error * (1 + 1e-6) + _ROUNDING:
        raise ValueError(
            f"the solver's polynomial misses: it was asked for |x*p(x) - 1| <= {error:.3g} on "
            f"[{low:.3g}, {high:.3g}], but at x = {places[worst]:.3g} that error is "
            f"{misses[worst]:.3g}. If it is right on paper, rounding has spoilt it: a Chebyshev "
            "series keeps more digits than powers of x do."
        )


def _chebyshev_points(count: int) -> Array:
    return np.cos(np.pi * (np.arange(count) + 0.5) / count)
