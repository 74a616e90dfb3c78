"""Chebyshev series of a function on an interval."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebval
from scipy import fft

from qrbf._base.inputs import Array

Function = Callable[[Array], Array]
_Interval = tuple[float, float]

# A series has converged once its last few coefficients are all at the level of rounding.
_LAST_FEW = 8
_ROUNDING = 1e-13
# A series is checked at this many points for each of its terms.
_OVERSAMPLING = 4
# It is also checked at this many points that crowd towards the end where 1/λ is steep.
_STEEP_POINTS = 400


def exact_series(
    function: Function, interval: _Interval, frequency: float, most: float
) -> Array | None:
    """Return the series to rounding, or None if that takes over ``most`` terms.

    ``function`` should oscillate no faster than exp(i·frequency·λ).
    """
    low, high = interval
    # The coefficients of exp(iωx) are Bessel functions, which die off within a few ω^⅓ past ω.
    omega = frequency * (high - low) / 2
    terms = omega + 8 * omega ** (1 / 3) + 24
    while terms <= most:
        coefficients = _interpolate(function, interval, math.ceil(terms))
        if np.abs(coefficients[-_LAST_FEW:]).max() < _ROUNDING:
            return coefficients
        terms *= 2
    return None


def trimmed_series(function: Function, interval: _Interval, terms: int, error: float) -> Array:
    """Return the series of a function that so many terms hold, less a tail within ``error``."""
    return _trimmed(_interpolate(function, interval, terms), error)


def expected_terms(kappa: float, error: float) -> float:
    """Return the terms that follow 1/λ over a range of ``kappa``, to half a relative ``error``."""
    return 2 + math.sqrt(kappa) * math.log(4 / error) / 2


def short_series(
    function: Function,
    interval: _Interval,
    error: float,
    kappa: float,
    most: float,
    steepness: float | None = None,
) -> Array | None:
    """Return a series within a relative ``error``, or None if that takes over ``most`` terms.

    ``function`` should look like 1/λ over a range of ``kappa``; values smaller than that range
    allows count as its least. Interpolating 1/λ at Chebyshev points leaves the least relative
    error that a polynomial can, so about √κ·ln(2/error)/2 terms serve. The error is checked on
    a much finer grid, and held to half of what is allowed. ``steepness`` takes the place of κ in
    that count, if the interval holds only part of the range or a new variable has squeezed it.
    """
    low, high = interval
    expected = expected_terms(steepness or kappa, error)
    if expected > most:
        return None

    inward = (high - low) * np.geomspace(0.01 / kappa, 1, _STEEP_POINTS)
    steep_points = low + inward
    if steepness is not None:
        steep_points = np.append(steep_points, high - inward)
    steep_x = (2 * steep_points - low - high) / (high - low)  # the same points, on [−1, 1]
    wanted_steep = function(steep_points)

    terms = expected
    while terms <= most:
        coefficients = _interpolate(function, interval, math.ceil(terms))
        count = _OVERSAMPLING * math.ceil(terms)
        wanted = np.append(wanted_steep, function(_points(interval, count)))
        found = np.append(chebval(steep_x, coefficients), _to_values(coefficients, count))
        size = np.maximum(np.abs(wanted), np.abs(wanted).max() / kappa)
        if (np.abs(found - wanted) <= error / 2 * size).all():
            # The function may itself be a polynomial with fewer terms, as the walk's is.
            return _trimmed(coefficients, error / 4 * size.min())
        # Grow gently while the estimate may be nearly right, and quickly once it is plainly wrong.
        terms *= 1.25 if terms < 3 * expected else 2
    return None


def _trimmed(coefficients: Array, error: float) -> Array:
    """Drop the last terms, as many as cannot add up to more than ``error``."""
    tails = np.cumsum(np.abs(coefficients[::-1]))[::-1]
    return coefficients[: max(np.count_nonzero(tails > error), 2)]


def _points(interval: _Interval, n: int) -> Array:
    """Return the n Chebyshev points of the interval, falling."""
    low, high = interval
    # (1 + cos θ)/2 is written as cos²(θ/2), which keeps its digits near the low end.
    half_angles = np.pi * (np.arange(n) + 0.5) / (2 * n)
    return low + (high - low) * np.cos(half_angles) ** 2


def _interpolate(function: Function, interval: _Interval, terms: int) -> Array:
    """Return the series of this many terms that meets the function at the Chebyshev points."""
    return from_values(function(_points(interval, terms)))


def _to_values(coefficients: Array, n: int) -> Array:
    """Return the series' values at n Chebyshev points."""
    return (fft.dct(coefficients, type=3, n=n) + coefficients[0]) / 2


def from_values(values: Array) -> Array:
    """Return the series that takes these values at the Chebyshev points."""
    coefficients = fft.dct(values) / len(values)
    coefficients[0] /= 2
    return coefficients
