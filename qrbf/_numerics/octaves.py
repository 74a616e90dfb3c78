"""A costly smooth function of a positive number, tabulated to rounding over many octaves."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from numpy.polynomial.polynomial import polyvander

from qrbf._base.inputs import Array

# With these, exp(−s·t) is interpolated to within 10⁻¹⁷, whatever s is. So is any mean of such.
_PIECES = 128  # in each octave
_DEGREE = 5


class Table:
    """A polynomial on each of many pieces. A float's own exponent and mantissa find its piece.

    It is made for a mean of exponentials exp(−s·t). Arguments under ``least`` count as ``least``,
    and none may pass ``most``.
    """

    def __init__(self, function: Callable[[Array], Array], least: float, most: float) -> None:
        self._least = least
        _, self._first_exponent = math.frexp(least)
        _, last_exponent = math.frexp(most)

        places = (1 + chebpts1(_DEGREE + 1)) / 2  # within a piece, from 0 to 1
        mantissas = (_PIECES + np.add.outer(np.arange(_PIECES), places)) / (2 * _PIECES)
        exponents = range(self._first_exponent, last_exponent + 1)
        octaves = [function(np.ldexp(mantissas, exponent).ravel()) for exponent in exponents]
        values = np.reshape(octaves, (-1, len(places))).T

        # A piece is nearly constant, so the solve keeps more digits without that constant.
        self._coefficients = np.linalg.solve(polyvander(places, _DEGREE), values - values[0])
        self._coefficients[0] += values[0]

    def __call__(self, t: Array) -> Array:
        mantissas, exponents = np.frexp(np.maximum(t, self._least))
        places = mantissas * (2 * _PIECES) - _PIECES
        pieces = places.astype(np.intp)
        places -= pieces
        pieces += (exponents - self._first_exponent) * _PIECES

        values = self._coefficients[-1].take(pieces)
        for coefficients in self._coefficients[-2::-1]:  # Horner's rule
            values *= places
            values += coefficients.take(pieces)
        return values
