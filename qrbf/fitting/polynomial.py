"""A polynomial added to the radial functions, as in SciPy's ``RBFInterpolator``. Beyond the paper.

With an orthonormal basis Q of the polynomials at the sites, the system is Kc + Qβ = y with
Qᵀc = 0. A solver that applies H ≈ K⁻¹ needs one run for y and one for each column of Q, and then
β = (QᵀHQ)⁻¹QᵀHy and c = H(y − Qβ). With degree −1, Q has no columns and c = Hy.

The same runs can add a constant p to every entry of K. That system is Kc + Qβ = y with Qᵀc = γβ,
for the constant column Q and γ = 1/mp. So γ, the ``corner``, is added to QᵀHQ.
"""

from __future__ import annotations

import itertools
import math

import numpy as np
from scipy import linalg

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._base.messages import warn
from qrbf.readout import Measurement

__all__ = ["Polynomials", "eliminated"]

# Past this condition number of the monomials, rounding would choose part of the polynomial.
_CONDITION = 1e10
# Past this one, the last digits of a survey would.
_THIN = 3e3
# A row this many times further out than three quarters of the others is named as a stray.
_STRAY = 30
# Bytes for each entry of the columns, with the copies that their factorisation makes.
_BYTES_PER_ENTRY = 40


class Polynomials:
    """The polynomials up to a degree, in a basis whose values at the sites are ``columns``, Q."""

    def __init__(self, sites: Array, degree: int, precision: float = 0.0) -> None:
        """``precision`` is that of the type in which the sites came, if it is under float64's."""
        self.degree = inputs.integer("degree", degree, least=-1)
        self.corner = 0.0
        _require_room(sites.shape, self.degree)

        # Each axis is mapped onto [−1, 1]. Halving first keeps the sum from overflowing.
        half_low = sites.min(axis=0) / 2
        half_high = sites.max(axis=0) / 2
        self._centre = half_low + half_high
        self._unit = np.where(half_high > half_low, half_high - half_low, 1)
        self.columns, self._triangle = np.linalg.qr(self._monomials(sites))
        self.condition = 1.0
        if self.degree > 0:
            self.condition = np.linalg.cond(self._triangle)
            self._require_determined(sites, precision)
            self._warn_if_thin(sites)

    @classmethod
    def tied(cls, sites: Array, constant: float) -> Polynomials:
        """Return the one term that adds this constant to the kernel, and so is not free."""
        term = cls(sites, degree=0)
        term.corner = 1 / (len(sites) * constant)
        return term

    def _require_determined(self, sites: Array, precision: float) -> None:
        # Coordinates far from the origin are only known to their own last digit.
        last_digit = np.finfo(float).eps * (np.abs(self._centre) / self._unit).max()
        is_rounding = self.condition > _CONDITION or self.condition * last_digit > 0.1
        # A shorter type has rounded each of them by more, and the m errors add in squares.
        largest = (np.abs(sites).max(axis=0) / self._unit).max()
        short_rounding = precision * largest * math.sqrt(len(sites))
        if is_rounding or linalg.svdvals(self._triangle)[-1] < short_rounding / 2:
            raise ValueError(
                f"sites cannot determine a polynomial of degree {self.degree}: one such polynomial "
                f"vanishes at all of them, to rounding. {self.cause(sites)}"
            )

    def _warn_if_thin(self, sites: Array) -> None:
        # The basis scales each axis by itself, and so hides a line that runs along one of them.
        linear = slice(1, sites.shape[1] + 1)
        thinness = np.linalg.cond(self._triangle[linear, linear] * self._unit)
        well_spread = 3 ** (self.degree - 1)  # about the condition that even good sites have
        if max(thinness, self.condition / well_spread) > _THIN:
            warn(
                f"sites barely determine a polynomial of degree {self.degree}, so f can be wild a "
                f"short way from them. {self.cause(sites)}"
            )

    def cause(self, sites: Array) -> str:
        """Say why these sites do not pin the polynomial down, and what to do."""
        away = np.abs(sites / 2 - np.median(sites / 2, axis=0)).max(axis=1)
        if away.max() > _STRAY * np.quantile(away, 0.75, method="lower") > 0:
            return (
                f"Row {away.argmax()} lies so far from most others that they count as one point. "
                "Correct it, leave it out, or use a lower degree."
            )
        return (
            "That happens when they lie on or close to a line, a plane or a conic. Use a lower "
            "degree, or add sites that lie off it."
        )

    def __call__(self, points: Array) -> Array:
        """Return each basis polynomial at each point, with a row for each point."""
        with np.errstate(over="ignore", invalid="ignore"):
            monomials = self._monomials(points)
        if not np.isfinite(monomials).all():
            raise ValueError("points lie so far from the sites that the polynomial overflows")
        return np.linalg.solve(self._triangle.T, monomials.T).T

    def split(self, values: Array) -> tuple[Array, Array]:
        """Return what the least-squares polynomial leaves of each column, and that polynomial."""
        trend = self.columns.T @ values
        rest = values - self.columns @ trend
        return rest - self.columns @ (self.columns.T @ rest), trend  # twice, for a large mean

    def combine(self, solutions: Array) -> tuple[Array, Array]:
        """Return c and β, given H times each column of the values and then of Q."""
        k = solutions.shape[1] - self.columns.shape[1]
        of_values = solutions[:, :k]
        of_columns = solutions[:, k:]
        beta = np.linalg.solve(self._gram(of_columns), self.columns.T @ of_values)
        return of_values - of_columns @ beta, beta

    def error(self, of_columns: Array, residuals: Array | None, accuracy: float) -> float:
        """Bound the relative error of c for all values, given HQ, Q − KHQ and ‖1 − HK‖.

        With W = HQ·(QᵀHQ)⁻¹ the error is −(1 − WQᵀ)(1 − HK)·c, and the first factor has the norm
        of W. Multiplying out gives a second bound, from the ``residuals``, if K is invertible.
        """
        if not of_columns.size:
            return accuracy
        w = self._w(of_columns)
        bound = accuracy * self._magnification(w)
        if residuals is not None:
            triangle = np.linalg.qr(self._free_part(residuals)).R  # since Qᵀc = 0
            bound = min(bound, accuracy + linalg.norm(w @ triangle.T, 2))
        return float(bound)

    def error_of_each(self, solutions: Array, accuracy: float, wanted: float) -> float:
        """Bound c's relative error if each solution is within ``accuracy``, but H is not linear.

        The solutions' errors add up to some d, and c's is (1 − WQᵀ)·d, with the exact W of `error`.
        That differs from the runs' own W by (1 − WQᵀ)·E·G⁻¹, where E holds the errors of the terms'
        solutions and G is their matrix QᵀHQ.

        Where the runs are too coarse to give a bound, the result exceeds ``wanted`` by the factor
        by which they should be finer.
        """
        k = solutions.shape[1] - self.columns.shape[1]
        of_columns = solutions[:, k:]
        if not of_columns.size:
            return accuracy
        c, beta = self.combine(solutions)
        lengths = np.array([linalg.norm(column) for column in solutions.T])
        summed = lengths[:k] + lengths[k:] @ np.abs(beta)
        c_lengths = np.array([linalg.norm(column) or 1.0 for column in c.T])
        slack = accuracy / (1 - accuracy)  # the error as a share of a run's own length
        first_order = slack * self._magnification(self._w(of_columns)) * (summed / c_lengths).max()
        drift_of_w = slack * linalg.norm(
            lengths[k:] @ np.abs(np.linalg.inv(self._gram(of_columns)))
        )
        both = first_order + drift_of_w
        if both > 0.5:
            return float(max(2 * first_order, 4 * both * wanted))
        return float(first_order / (1 - both))

    def value_error(self, of_columns: Array, residuals: Array, accuracy: float) -> float:
        """Bound the residual y − Kc − Qβ for all unit values with Qᵀy = 0, given what `error` is.

        It is (1 − KH)·(y − Qβ), where β = Wᵀy can be far longer than y.
        """
        if not of_columns.size:
            return accuracy
        w = self._free_part(self._w(of_columns))
        return accuracy + float(linalg.norm(w @ np.linalg.qr(residuals).R.T, 2))

    def _w(self, of_columns: Array) -> Array:
        return of_columns @ np.linalg.inv(self._gram(of_columns))

    def _magnification(self, w: Array) -> float:
        """Bound the norm of 1 − WQᵀ. With no corner it is a projection, whose norm is W's."""
        return linalg.norm(w, 2) + bool(self.corner)

    def _free_part(self, columns: Array) -> Array:
        """Return what of these columns meets c or y, which with no corner are orthogonal to Q."""
        return columns if self.corner else self.split(columns)[0]

    def _gram(self, of_columns: Array) -> Array:
        gram = self.columns.T @ of_columns + self.corner
        if gram.size and not np.linalg.cond(gram) < 10 * limits.CONDITION:
            raise ValueError(
                f"the solver cannot determine a polynomial of degree {self.degree}: it maps one "
                "such polynomial to zero. Use a lower degree or a smaller threshold."
            )
        return gram

    def _monomials(self, points: Array) -> Array:
        x = (points - self._centre) / self._unit
        products = [
            x[:, list(axes)].prod(axis=1)
            for power in range(self.degree + 1)
            for axes in itertools.combinations_with_replacement(range(x.shape[1]), power)
        ]
        return np.reshape(products, (len(products), len(x))).T


def _require_room(shape: tuple[int, ...], degree: int) -> None:
    """Refuse a degree that is too high for so many sites, for float64 or for the memory."""
    m, d = shape
    terms = math.comb(degree + d, d)
    if terms > m:
        raise ValueError(
            f"sites cannot determine a polynomial of degree {degree}: with d = {d} it has "
            f"{terms} terms, and there are only {m} sites. Use a lower degree."
        )
    if degree - 1 > math.log2(_CONDITION):  # Chebyshev's monic polynomial is under 2^(1 − n)
        raise ValueError(
            f"degree={degree} is too high for any sites: float64 cannot tell its powers from "
            "sums of lower ones. Use a lower degree."
        )
    needed = _BYTES_PER_ENTRY * m * terms
    limits.require_memory(needed, "the polynomial's columns", "Use a lower degree.")


def eliminated(
    at_points: Measurement, at_columns: Measurement, basis: Array, corner: float = 0.0
) -> Measurement:
    """Return Φ(x)ᵀc + β·basis(x) from noisy estimates, with their errors carried to first order.

    The estimates are of Φ(x)ᵀH and of QᵀH, times each column of the values and then of Q. The
    first axis of every argument runs over the points, each of which is its own experiment.
    """
    k = at_points.value.shape[1] - basis.shape[1]
    of_values = (Ellipsis, slice(None, k))
    of_terms = (Ellipsis, slice(k, None))
    gram_error = at_columns.stderr[of_terms]
    inverse = _inverse_within_error(at_columns.value[of_terms] + corner, gram_error)
    beta = inverse @ at_columns.value[of_values]
    slope = (basis - at_points.value[of_terms])[:, None]  # of the value, in β
    value = at_points.value[of_values] + (slope @ beta)[:, 0]

    # Each estimate's variance reaches the value through its own slope.
    from_values = at_points.stderr[of_values] ** 2
    from_terms = np.sum((at_points.stderr[of_terms][..., None] * beta) ** 2, axis=1)
    sensitivity = (slope @ inverse)[:, 0, :, None]
    from_products = np.sum((sensitivity * at_columns.stderr[of_values]) ** 2, axis=1)
    from_gram = ((sensitivity * gram_error) ** 2).sum(axis=1, keepdims=True) @ beta**2
    variance = from_values + from_terms + from_products + from_gram[:, 0]
    return Measurement(value, np.sqrt(variance))


def _inverse_within_error(gram: Array, error: Array) -> Array:
    """Invert estimates of QᵀHQ. A few shots can nearly cancel, and must not be divided by.

    A singular value under the estimates' own error says nothing, so it is raised to that error.
    """
    if not gram.size:
        return gram
    left, singular_values, right = np.linalg.svd(gram)
    floor = error.min(axis=(1, 2))[:, None]
    inverted = 1 / np.maximum(singular_values, floor)
    return (left * inverted[:, None] @ right).mT
