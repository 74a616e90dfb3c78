"""Keeping ``tol``, for the coefficients and for the values, by planning the circuit finely enough.

No method is trusted: each run is held against the equation that it should solve. A polynomial term
or uneven smoothing can magnify the circuit's error, by a factor that its own runs reveal. The plan
is then made again, more finely. No result is ever corrected.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qrbf._base.inputs import Array
from qrbf._base.messages import warn
from qrbf._numerics.functions import Functions
from qrbf.fitting import planner
from qrbf.fitting.methods.base import BaseMethod, Response
from qrbf.fitting.prepared import Prepared
from qrbf.fitting.problem import Problem

__all__: list[str] = []

_FINEST = 2e-12  # float64 evaluates no circuit's response more closely
# The share of the accuracy that a response may use: all that the matrix and the simulation leave.
_RESPONSE_SHARE = 1 - planner.MATRIX_SHARE - planner.SIMULATION_SHARE
_SAMPLES = 24  # of a response across the spectrum, and as many again where 1/λ is steepest
_MARGIN = 0.7  # a new plan aims this far under the bound, so that one more is usually the last
_LARGEST_CUT = 1e-2  # of the accuracy in one go, where only a measured miss asks for it


class Run(NamedTuple):
    """A circuit's output for each right-hand side, and the factors that make solutions of it."""

    response: Response
    scale: Array

    @property
    def solutions(self) -> Array:
        return self.response.amplitudes * self.scale


Runner = Callable[[float, Array], Run]


class _Bounds(NamedTuple):
    """Relative errors that hold for any values."""

    coefficients: float
    values: float


def require_inverse(
    method: BaseMethod, prepared: Prepared, response: Response, states: Array, accuracy: float
) -> None:
    """Refuse a plan whose response is not c/λ, or an output that does not solve the equation."""
    inversion = response.inversion
    delta_eff = prepared.target.delta_eff
    rounding = _FINEST + planner.ROUNDING * prepared.target.kappa

    low, high = prepared.interval
    high = min(high, inversion.domain[1] + prepared.shift)
    low = min(max(low, delta_eff or 0), high)
    steep = np.linspace(low, min(2 * low, high), _SAMPLES)
    eigenvalues = np.append(steep, np.geomspace(low, high, _SAMPLES))
    factors = inversion.response(np.maximum(eigenvalues - prepared.shift, 0))
    misses = np.abs(eigenvalues * factors / inversion.plan.c - 1)
    if not misses.max() <= _RESPONSE_SHARE * accuracy + rounding:
        raise ValueError(
            f"method={method.name!r} misses: at lambda = {eigenvalues[misses.argmax()]:.3g} its "
            f"response is off c/lambda by {misses.max():.3g} of that, where tol allows "
            f"{_RESPONSE_SHARE * accuracy:.3g}."
        )

    if delta_eff is None:  # a filter leaves a residual on purpose
        residuals = states - prepared.times(response.amplitudes / response.factor)
        largest = linalg.norm(residuals, axis=0).max()
        if not largest <= accuracy + rounding:
            raise ValueError(
                f"method={method.name!r} misses: its output leaves {largest:.3g} of a right-hand "
                f"side unsolved, where tol allows {accuracy:.3g}. If the method is right, rounding "
                "is the cause: use a larger tol, or smoothing."
            )


def keep(run: Runner, method: BaseMethod, problem: Problem, prepared: Prepared, tol: float) -> Run:
    """Return a run that keeps ``tol``. Raise if the coefficients cannot, and warn if f cannot."""
    allowed = prepared.target.tol  # what rounding leaves of tol

    # First the coefficients.
    accuracy = allowed / 2 if problem.has_terms else allowed
    while True:
        best = run(accuracy, problem.rhs)
        bounds = _bounds(method, problem, prepared, best, accuracy)
        if bounds.coefficients <= allowed:
            break
        accuracy *= _MARGIN * allowed / bounds.coefficients
    _require_clean_cut(problem.rhs, best.solutions * prepared.trace, prepared)

    # Then the values at the sites.
    miss = _miss(run, problem, prepared, best, accuracy)
    cause = ""
    while max(bounds.values, miss) > tol and accuracy > _FINEST:
        cut = max(_MARGIN * tol / max(bounds.values, miss), _LARGEST_CUT)
        accuracy = max(accuracy * cut, _FINEST)
        try:
            finer = run(accuracy, problem.rhs)
            bounds = _bounds(method, problem, prepared, finer, accuracy)
            finer_miss = _miss(run, problem, prepared, finer, accuracy)
        except ValueError as refusal:
            cause = f"A finer circuit was refused: {refusal}"
            break
        if bounds.coefficients <= allowed and finer_miss <= max(miss, tol):
            best = finer
            miss = finer_miss
    if miss > tol:
        cause = cause or f"Rounding in float64 is magnified too far. {problem.remedies()}"
        warn(
            f"the coefficients are within tol={tol:g}, but at the sites f may be off by {miss:.2g} "
            f"of the values' length. {cause}"
        )
    return best


def _bounds(
    method: BaseMethod, problem: Problem, prepared: Prepared, run: Run, accuracy: float
) -> _Bounds:
    """Bound the errors of c and of f, from the runs on the polynomial's terms."""
    polynomials = problem.polynomials
    if not method.is_linear:  # no run says anything about other values, so `_miss` speaks for f
        if polynomials.columns.shape[1] == len(problem.sites):  # then c is zero, whatever is run
            return _Bounds(coefficients=accuracy, values=accuracy)
        in_c = polynomials.error_of_each(run.solutions, accuracy, prepared.target.tol)
        return _Bounds(coefficients=in_c, values=accuracy)

    of_terms = run.solutions[:, problem.unit.size :]
    residuals = polynomials.columns - prepared.trace * prepared.times(of_terms)
    in_f = polynomials.value_error(of_terms, residuals, accuracy)
    if prepared.target.delta_eff is None:
        in_c = polynomials.error(of_terms, residuals, accuracy)
        return _Bounds(coefficients=in_c, values=in_f)

    # A filter leaves a residual on purpose, so only a bound can speak for f.
    in_c = polynomials.error(of_terms, None, accuracy)
    gain = problem.gain(prepared.trace * prepared.target.delta_eff)
    return _Bounds(coefficients=in_c, values=in_c * (1 + in_f - accuracy) * gain)


def _miss(run: Runner, problem: Problem, prepared: Prepared, found: Run, accuracy: float) -> float:
    """Measure f's relative error at the sites from the residual, where no proof covers rounding."""
    is_uneven = np.ptp(problem.smoothing) > 0
    is_plain = not problem.has_terms and not is_uneven
    if is_plain or prepared.target.delta_eff is not None:
        return 0.0

    polynomials = problem.polynomials
    k = problem.unit.size
    y = problem.rhs[:, :k]
    c, beta = polynomials.combine(found.solutions)
    error = y - polynomials.columns @ beta - prepared.trace * prepared.times(c)
    if is_uneven:
        # The circuit's answer to the residual is what c lacks, and S times that is no error in f.
        solutions = np.hstack([run(accuracy, error).solutions, found.solutions[:, k:]])
        lacking, _ = polynomials.combine(solutions)
        error -= problem.smoothing[:, None] * lacking

    largest = prepared.trace * prepared.target.spectrum.largest
    rounding = planner.ROUNDING * linalg.norm(largest * c, axis=0)
    lengths = linalg.norm(y, axis=0)
    relative = (linalg.norm(error, axis=0) + rounding) / np.where(lengths > 0, lengths, 1)
    from_the_matrix = planner.MATRIX_SHARE * prepared.target.tol
    return float(relative.max() + from_the_matrix)


def _require_clean_cut(columns: Array, solutions: Array, prepared: Prepared) -> None:
    """Refuse where rounding turns enough of the dropped eigenvectors into kept ones to matter."""
    target = prepared.target
    delta_eff = target.delta_eff
    eigenvalues = target.spectrum.eigenvalues
    largest = target.spectrum.largest
    is_harmless = planner.ROUNDING * target.kappa**2 <= target.tol / 20
    if delta_eff is None or eigenvalues is None or is_harmless:
        return

    least_kept = max(delta_eff, eigenvalues[eigenvalues > delta_eff / 2].min())
    dropped = Functions(prepared.matrix).exactly(lambda lam: 1.0 * (lam < delta_eff), columns)
    turned = planner.ROUNDING * largest / least_kept**2 * linalg.norm(dropped, axis=0)
    shortest = linalg.norm(columns, axis=0) / largest
    lengths = np.maximum(linalg.norm(solutions, axis=0), shortest)
    if (turned > target.tol / 2 * lengths).any():
        raise ValueError(
            f"tol={target.tol:.2g} cannot be kept in float64 with this threshold: rounding mixes "
            "the part of the values that it drops into the smallest eigenvalues that it keeps. Use "
            "a larger threshold, or smoothing."
        )
