"""What step 1 hands on: the matrix that a circuit is given, and bounds on its eigenvalues."""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypedDict

from scipy import sparse

from qrbf._base import limits
from qrbf._base.inputs import Array
from qrbf._numerics import cholesky, eigenbounds
from qrbf._numerics.eigenbounds import Spectrum
from qrbf._numerics.products import affordable, can_diagonalise, can_factorise
from qrbf.fitting import planner
from qrbf.fitting.problem import Problem
from qrbf.inversion.circuit import Circuit

__all__ = ["Prepared", "Target"]

# Without diagonalising, bounding the eigenvalues takes this many products for each unit of √κ.
_BOUNDING_PRODUCTS = 32
# An eigenvalue further below zero than this share of the largest is not rounding.
_NEGATIVE = 1e-9


class Target(NamedTuple):
    """What the planner is told: bounds on the eigenvalues, the filter, and its part of ``tol``."""

    spectrum: Spectrum
    delta_eff: float | None
    kappa: float
    tol: float

    @property
    def matrix_error(self) -> float:
        """How far the prepared matrix may be from the true one."""
        return planner.matrix_error(self.spectrum, self.tol, self.delta_eff)


class Counts(TypedDict, total=False):
    """The lines of a `Cost` that describe the preparation."""

    cutoff: int
    oracle_bits: int
    sparsity: int


class Prepared(NamedTuple):
    """A matrix A such that trace·(A + shift) is, nearly, that of Eq. 1 with its smoothing.

    ``workspace`` counts the qubits that make A, and ``bill`` holds the `Cost`'s other lines on it.
    """

    matrix: Any
    trace: float
    shift: float
    target: Target
    workspace: int
    bill: Counts

    @property
    def is_state(self) -> bool:
        """Whether A has trace 1, and so is a density matrix."""
        return math.isclose(self.matrix.trace(), 1)

    @property
    def interval(self) -> tuple[float, float]:
        """Bounds on the eigenvalues of A + shift, which a method must invert."""
        spectrum = self.target.spectrum
        slack = self.target.matrix_error
        low = planner.lowest(spectrum) - slack
        high = spectrum.largest + spectrum.margin + slack
        return max(low, self.shift), high

    def spectrum_at(self, accuracy: float) -> Spectrum:
        """Return the bounds for a plan that is finer than the matrix, and so allows it less."""
        spectrum = self.target.spectrum
        allowed = planner.matrix_error(spectrum, accuracy, self.target.delta_eff)
        uncovered = max(self.target.matrix_error - allowed, 0)
        return spectrum._replace(margin=spectrum.margin + uncovered)

    def times(self, columns: Array) -> Array:
        """Multiply by A + shift."""
        return self.matrix @ columns + self.shift * columns

    def with_shift_mixed_in(self) -> Prepared:
        """Return the same system with no shift: A is mixed with the identity, by one more qubit."""
        if not self.shift:
            return self
        total = 1 + self.shift
        identity = sparse.eye_array(self.matrix.shape[0], format="csr")
        smallest, largest, margin, eigenvalues = self.target.spectrum
        spectrum = Spectrum(
            smallest=smallest / total,
            largest=largest / total,
            margin=margin / total,
            eigenvalues=None if eigenvalues is None else eigenvalues / total,
        )
        delta_eff = self.target.delta_eff and self.target.delta_eff / total
        return self._replace(
            matrix=(self.matrix + self.shift * identity) / total,
            trace=self.trace * total,
            shift=0.0,
            target=self.target._replace(spectrum=spectrum, delta_eff=delta_eff),
            workspace=self.workspace + 1,
        )


def target_for(
    problem: Problem, exact: Any, tol: float, given: Circuit | None, progress: bool
) -> Target:
    """Bound the exact matrix's eigenvalues classically, and refuse what cannot be simulated."""
    is_plain = given is None and problem.threshold is None
    worst_kappa = math.inf
    if not can_diagonalise(exact):
        worst_kappa = (affordable(exact) / _BOUNDING_PRODUCTS) ** 2
        least_kappa = eigenbounds.kappa_of_pairs(exact)
        if is_plain and least_kappa > worst_kappa and not can_factorise(exact):
            _require_affordable(problem, least_kappa, worst_kappa)
    if is_plain and cholesky.suits(exact):
        spectrum = cholesky.bounds(exact, progress)
    else:
        spectrum = eigenbounds.bounds(exact, problem.threshold or 0, worst_kappa, progress)
    _require_positive(problem, spectrum)

    delta_eff = given.delta_eff if given else None
    if problem.threshold is not None:
        delta_eff = problem.threshold * spectrum.largest
    kappa = spectrum.kappa
    if delta_eff:
        kappa = min(kappa, spectrum.largest / delta_eff)
    is_definite = spectrum.smallest > 0 or delta_eff is not None
    problem.require_regular(kappa if is_definite else max(kappa, limits.CONDITION))

    if given is None:
        if delta_eff or spectrum.margin > 0.1 * spectrum.smallest:  # no factors found the bounds
            _require_affordable(problem, kappa, worst_kappa)
        tol = _left_by_rounding(problem, tol, kappa)
    return Target(spectrum=spectrum, delta_eff=delta_eff, kappa=kappa, tol=tol)


def _left_by_rounding(problem: Problem, tol: float, kappa: float) -> float:
    """Return what the planner may spend of ``tol``. Refuse if rounding takes over half of it."""
    if planner.ROUNDING * problem.polynomials.condition > tol / 2 and problem.degree > 0:
        raise ValueError(
            f"tol={tol:g} cannot be kept in float64 with degree={problem.degree}: the sites barely "
            f"determine that polynomial. {problem.polynomials.cause(problem.sites)} A larger "
            "tol may also do."
        )
    rounding = planner.ROUNDING * kappa
    if rounding > tol / 2:
        raise ValueError(
            f"tol={tol:g} cannot be kept in float64 at the condition number kappa = {kappa:.3g}, "
            f"where rounding alone may move the coefficients by {rounding:.1e} of their length. "
            f"A tol over twice that can be kept. {problem.remedies()}"
        )
    return min(tol, (tol - rounding) / planner.PLANNED)


def _require_positive(problem: Problem, spectrum: Spectrum) -> None:
    if spectrum.smallest < -_NEGATIVE * spectrum.largest:
        raise ValueError(
            f"kernel {problem.kernel} is not positive definite on these sites: its matrix has an "
            f"eigenvalue {spectrum.smallest / spectrum.largest:.2g} times its largest, and the "
            "circuit inverts only positive ones. Use another kernel, or fit_classical."
        )


def _require_affordable(problem: Problem, kappa: float, worst_kappa: float) -> None:
    if kappa > worst_kappa:
        raise ValueError(
            f"too large: the condition number kappa is {kappa:.3g} or more, and the limit for a "
            f"sparse matrix of this size is {worst_kappa:.3g}. {problem.remedies()}"
        )
