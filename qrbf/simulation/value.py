"""`simulate`: run the circuit on every right-hand side, read a value, and judge each stage."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import qutip
from numpy.typing import ArrayLike
from scipy import linalg

from qrbf._base import inputs, limits, matrices
from qrbf._base.inputs import Array
from qrbf._base.progress import track
from qrbf.fitting import planner
from qrbf.fitting.interpolant import Fit
from qrbf.fitting.methods.literal import CLOSED_FORM, Literal, Part, exact_phi
from qrbf.fitting.problem import Problem
from qrbf.inversion.circuit import ramp

__all__ = ["Simulation", "Stage", "simulate"]


class Stage(NamedTuple):
    """A row of a `Simulation`: the registers that it adds, with their levels, and what it made.

    ``error`` is how far the stage moves c, relative to c's length before it, in the worst column.
    For Φ(x) it is that vector's relative error, and the projection, which reads against the point's
    own state, counts a Φ(x) shorter than φ(0) as that long. For the Hadamard test it is the whole
    error of c plus that of Φ(x), which bounds the value's as a share of ‖c‖‖Φ‖. For the swap test
    it is its excess, as the same share. ``allowed`` is the stage's share of ``tol``, if it has one.
    A stage that is not run has no ``qobj``, only a bound.
    """

    name: str
    registers: str
    qobj: qutip.Qobj | None
    error: float
    allowed: float | None


@dataclass(frozen=True, eq=False)
class Simulation:
    """What `simulate` returns. It prints its stages.

    Attributes
    ----------
    matrix
        The A that was prepared.
    states
        For each column of values, and then each term of the polynomial, the system's mixed state
        with the flag at 1. Its trace is the success probability. ``state`` is the first. The
        projection's are states of the modes, written in an orthonormal basis of the sites' states,
        with the extra level last.
    value, swap_value
        What the Hadamard test and the paper's swap test give, from infinitely many shots. The swap
        test cannot read a fit with a polynomial, or with the multiquadric, and then gives None.
    stages
        Each `Stage`, in order.
    """

    matrix: qutip.Qobj
    states: tuple[qutip.Qobj, ...]
    value: Array
    swap_value: Array | None
    stages: tuple[Stage, ...]

    @property
    def state(self) -> qutip.Qobj:
        """The first of the ``states``."""
        return self.states[0]

    def __repr__(self) -> str:
        lines = [f"{'stage':24}{'registers and their levels':31}{'error':>8}{'allowed':>9}"]
        for name, held, _, error, allowed in self.stages:
            share = f"{allowed:9.1e}" if allowed else ""
            lines.append(f"{name:23} {held:30} {error:8.1e}{share}")
        for name, value in ("Hadamard test", self.value), ("swap test", self.swap_value):
            if value is not None:
                lines.append(f"the {name} gives {np.array2string(value, precision=6)}")
        return "\n".join(lines)


def simulate(f: Fit, point: ArrayLike, *, progress: bool = False) -> Simulation:
    """Run a small fit's circuit literally in QuTiP, from its sites to its value at one point.

    It takes the fit's problem and settings, and none of its results. A classical solve only judges
    the stages' errors. About ten sites fit; a larger job is refused with what would.

    These parts are idealised:

    - The ket of y is loaded exactly, as the paper assumes, and so is that of Φ(x) unless the
      compact method's oracles make it.
    - The compact method's amplitude estimation is run once for each entry. The median of its
      repeats is worked out from that run, and the table bounds what its misses add.
    - A walk's control register is not stored. Its powers are added up, with their weights.
    - The wave packets' grid is refined only until their overlaps match the kernel, which takes far
      fewer points than the proved number that the fit's cost counts.

    Examples
    --------
    >>> from qrbf import Gaussian, fit
    >>> run = simulate(fit([-0.5, 0.5], [300, -400], Gaussian(1.0)), 0.4)
    >>> print(f"{run.value:.1f} {run.swap_value:.1f} {run.state.tr():.4f}")
    -343.8 362.0 0.2481
    """
    if not isinstance(f, Fit):
        raise TypeError(f"f must be a quantum fit, as qrbf.fit returns, not {type(f).__name__}")
    problem = f._problem
    problem.require_unchanged()
    x = inputs.point(point, f.sites.shape, problem.labels)
    _require_size(len(f.sites))
    lengths = np.array([linalg.norm(column) for column in problem.rhs.T])
    kets = (problem.rhs / np.where(lengths > 0, lengths, 1)).T  # a column of zeros stays zero
    circuit = f._solver.literal(f._settings, x, runs=len(kets))
    reader = circuit.reader

    outputs_by_stage = []
    for inverter in circuit.inverters:
        runs = track(range(len(kets)), inverter.name, progress)
        outputs_by_stage.append([inverter.invert(kets[run], run) for run in runs])
    outputs = outputs_by_stage[-1]

    scale = lengths / circuit.trace  # from A⁻¹ on a unit vector to K⁻¹ on the data (Eq. 21)
    value = _value(problem, x, reader.at_point(outputs) * scale, reader.at_terms(outputs) * scale)
    errors = _errors(
        problem, circuit, [reader.solutions(each) * scale for each in outputs_by_stage]
    )
    stages = _stages(circuit, outputs_by_stage, errors, f._tol)
    states = tuple(reader.kept(output) for output in outputs)

    def as_values(numbers: Array) -> Array:
        return (numbers * problem.unit).reshape(f.values.shape[1:])[()]

    swap_value = None
    if not problem.has_terms:
        swap = reader.swap_test(outputs) * scale
        phi_length = linalg.norm(exact_phi(problem, x)) or 1
        excess = np.abs(swap - np.abs(value)) / errors.c_lengths / phi_length
        stages.append(Stage("swap test", "test 2, and the point", states[0], excess.max(), None))
        swap_value = as_values(swap)
    return Simulation(
        matrix=circuit.matrix,
        states=states,
        value=as_values(value),
        swap_value=swap_value,
        stages=tuple(stages),
    )


def _require_size(m: int) -> None:
    if m < 2:
        raise ValueError("f must have two sites or more: QuTiP has no register of one level")
    most_sites = math.isqrt(limits.LITERAL_DIMENSION // 2)
    instead = f"At most {most_sites} sites would fit. {CLOSED_FORM}"
    limits.require(2 * m * m, limits.LITERAL_DIMENSION, "the swap test's dimension", instead)


def _value(problem: Problem, x: Array, at_point: Array, at_terms: Array) -> Array:
    """Return f(x), given Φᵀ·K⁻¹ and Qᵀ·K⁻¹ times each right-hand side."""
    k = problem.unit.size
    beta = np.linalg.solve(at_terms[:, k:] + problem.polynomials.corner, at_terms[:, :k])
    radial_part = at_point[:k] - at_point[k:] @ beta
    polynomial_part = problem.polynomials(x)[0] @ (beta + problem.trend)
    return radial_part + polynomial_part


class _Errors(NamedTuple):
    """How far c moves with the matrix, with each inverter, and in all; and each column's ‖c‖."""

    matrix: float
    inverters: list[float]
    whole: float
    c_lengths: Array


def _errors(problem: Problem, circuit: Literal, by_inverter: list[Array]) -> _Errors:
    """Judge each stage's solutions against those before it, starting from a classical solve."""
    identity = np.eye(len(problem.sites))
    exact = matrices.dense(problem.matrix()) / circuit.trace - circuit.smoothing * identity

    def solved(matrix: Array) -> Array:
        eigenvalues, vectors = np.linalg.eigh(matrix + circuit.shift * identity)
        if circuit.delta_eff:
            floor = circuit.delta_eff / 2
            factors = ramp(eigenvalues, circuit.delta_eff) / np.maximum(eigenvalues, floor)
        else:
            factors = 1 / eigenvalues
        return vectors * factors @ vectors.T @ problem.rhs / circuit.trace

    solutions = [solved(exact), solved(circuit.matrix.full().real), *by_inverter]
    coefficients = [problem.polynomials.combine(each)[0] for each in solutions]

    # A filter can leave c as short as it likes, so `fit` measures against ‖y‖/λ_max at the least.
    largest = circuit.trace * (linalg.norm(exact, 2) + circuit.shift)
    shortest = linalg.norm(problem.rhs[:, : problem.unit.size], axis=0) / largest

    def lengths(c: Array) -> Array:
        found = np.array([linalg.norm(column) for column in c.T])
        return np.where(shortest > 0, np.maximum(found, shortest), 1)

    def move(before: Array, after: Array) -> float:
        return float(linalg.norm((after - before) / lengths(before), axis=0).max())

    moves = [move(before, after) for before, after in itertools.pairwise(coefficients)]
    return _Errors(
        matrix=moves[0],
        inverters=moves[1:],
        whole=move(coefficients[0], coefficients[-1]),
        c_lengths=lengths(coefficients[0]),
    )


def _stages(
    circuit: Literal, outputs: list[list[qutip.Qobj]], errors: _Errors, tol: float | None
) -> list[Stage]:
    """List every stage up to the Hadamard test. Each shows its output for the first column."""

    def allowed(share: float | None) -> float | None:
        return tol * share if tol and share else None

    source = circuit.source._replace(error=errors.matrix, share=planner.MATRIX_SHARE)
    parts = [source, circuit.unrun] if circuit.unrun else [source]
    for inverter, runs, error in zip(circuit.inverters, outputs, errors.inverters, strict=True):
        parts.append(Part(inverter.name, inverter.registers, runs[0], error, inverter.share))
    parts.append(circuit.point)
    whole = errors.whole + circuit.point.error
    parts.append(Part("Hadamard test", "test 2 (error of the whole)", outputs[-1][0], whole, 1.0))
    return [
        Stage(part.name, part.registers, part.qobj, part.error, allowed(part.share))
        for part in parts
    ]
