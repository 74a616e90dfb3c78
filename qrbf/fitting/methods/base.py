"""What every method must answer, and the answers that most of them share."""

from __future__ import annotations

import abc
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from qrbf._base.inputs import Array
from qrbf._numerics import cholesky
from qrbf._numerics.functions import Functions
from qrbf.fitting import planner
from qrbf.fitting.cost import Cost, qubits_for
from qrbf.fitting.measurement import Experiment, Output, Work
from qrbf.fitting.methods.literal import Literal
from qrbf.fitting.prepared import Prepared
from qrbf.fitting.problem import Problem
from qrbf.fitting.settings import Settings
from qrbf.inversion.circuit import Circuit
from qrbf.resources.layout import Layout
from qrbf.resources.toffolis import Bill, Count, price

__all__: list[str] = []


class Inversion(NamedTuple):
    """A planned circuit, which puts the factor ``response(λ)`` ≈ plan.c/λ on each eigenvector.

    ``cost`` is that of one run; `fit` adds the success probability. ``domain`` holds every
    eigenvalue that the prepared matrix can have.
    """

    plan: Any
    response: Callable[[Array], Array]
    cost: Cost
    domain: tuple[float, float] = (0.0, 1.0)


class Response(NamedTuple):
    """What a circuit made of each unit vector b, a column for each.

    The ``amplitudes`` are close to ``factor``·(A + shift)⁻¹b, and come with the chance ``success``.
    ``inversion`` is the circuit as it was run.
    """

    inversion: Inversion
    amplitudes: Array
    factor: Array | float
    success: Array


#: Runs a method's circuit to an accuracy, on the unit vectors in some columns.
Responder = Callable[[float, Array], Response]


class InGates(NamedTuple):
    """A circuit in gates: the module of `qrbf.gates` that builds it, its registers and its blocks.

    ``error`` is how far the output may move for ``tol`` to be used up.
    """

    builder: str
    layout: Layout
    blocks: Count
    error: float
    preparations: int

    @property
    def bill(self) -> Bill:
        """The price of one run."""
        return price(self.blocks, self.error, self.preparations)


class NoGates(ValueError):
    """Says why a fit cannot be made of gates at any size, and what to do instead."""

    def __init__(self, problem: Problem, cause: str, instead: str) -> None:
        super().__init__(
            f"f, a fit of {len(problem.sites):,} sites, has no circuit in gates: {cause}. "
            f"{instead} gates.circuit builds a Gaussian fit, and gates.bill counts it."
        )


class BaseMethod(abc.ABC):
    """One way to fit. It must `prepare` and `plan`, and may then rely on the rest.

    `fit` holds the planned response against c/λ and the output against the equation, so a method
    that is wrong is refused.
    """

    name: str
    #: Whether it is for kernels that have a support.
    compact: bool
    #: The class of what it plans, which a fit shows as its ``circuit``.
    plan_type: type = object
    #: The reason for each option of `fit` that it cannot take.
    refuses: Mapping[str, str] = {}
    #: Whether its plan adds `Prepared.shift` to A. If not, `fit` mixes the shift into A first.
    adds_shift = False
    #: Whether it applies one and the same matrix to every right-hand side.
    is_linear = True
    #: Whether it reads a value against the point's own state, and not against a loaded Φ(x).
    reads_own_state = False
    #: Whether `queries` is only a proved bound.
    bounds_queries = False

    @abc.abstractmethod
    def prepare(
        self, problem: Problem, tol: float, given: Circuit | None, progress: bool
    ) -> Prepared:
        """Step 1: make the matrix A, as exactly as ``tol`` needs."""

    @abc.abstractmethod
    def plan(self, prepared: Prepared, accuracy: float, given: Circuit | None) -> Inversion:
        """Steps 2 and 3: choose a circuit that inverts A within its shares of ``accuracy``."""

    def responder(self, prepared: Prepared, given: Circuit | None, progress: bool) -> Responder:
        """Return what simulates the planned circuit, here by a factor on each eigenvector."""
        use_factors = given is None and cholesky.suits(prepared.matrix)
        functions = (cholesky.Factored if use_factors else Functions)(prepared.matrix, progress)
        target = prepared.target
        spectrum = target.spectrum
        lowest = max(spectrum.smallest - spectrum.margin - prepared.shift, 0)
        highest = spectrum.largest + spectrum.margin - prepared.shift

        def respond(accuracy: float, states: Array) -> Response:
            inversion = self.plan(prepared, accuracy, given)
            low = max(lowest - target.matrix_error, inversion.domain[0])
            high = min(highest + target.matrix_error, inversion.domain[1])
            amplitudes = functions.within(
                inversion.response,
                states,
                interval=(low, high),
                error=planner.SIMULATION_SHARE * accuracy,
                kappa=target.kappa,
                filtered=bool(target.delta_eff),
            )
            return Response(
                inversion=inversion,
                amplitudes=amplitudes,
                factor=inversion.plan.c,
                success=np.sum(amplitudes**2, axis=0),
            )

        return respond

    def is_unitary(self, settings: Settings) -> bool:
        """Say whether the circuit can be run backwards, as amplitude estimation needs."""
        return not settings.cost.copies

    def experiment(
        self, settings: Settings, output: Output, x: Array, progress: bool
    ) -> Experiment:
        """Step 4: return the tests that read f at the rows of x."""
        return Experiment(settings, output, x, progress)

    def queries(self, settings: Settings, work: Work) -> int | None:
        """Count the queries in this work, or return None if no count describes the circuit."""
        inside = settings.cost.oracle_calls or settings.cost.preparations
        each_run = inside + 1  # the last loads the right-hand side
        return work.runs * each_run + work.point_loads + work.term_loads

    def memory_reads(self, settings: Settings, work: Work, x: Array) -> int | None:
        """Count the reads of the memory in this work, of which one query may hide many."""
        return self.queries(settings, work)

    def literal(self, settings: Settings, x: Array, runs: int) -> Literal:
        """Build the circuit in QuTiP, to be run so many times and read at the one row of x."""
        raise ValueError(f"simulate has no circuit for method={self.name!r}")

    def in_gates(self, settings: Settings, x: Array | None = None) -> InGates:
        """Name and count the gates that read the one row of x, or any point among the sites."""
        cause = f"none has been written for method={self.name!r}"
        raise NoGates(settings.problem, cause, "Use another method.")


class Unknown(BaseMethod):
    """The method of a stored fit, in a program that lacks it. Its values can still be read."""

    def __init__(self, name: str) -> None:
        self.name = name

    def prepare(
        self, problem: Problem, tol: float, given: Circuit | None, progress: bool
    ) -> Prepared:
        raise ValueError(f"method={self.name!r} is not known here")

    def plan(self, prepared: Prepared, accuracy: float, given: Circuit | None) -> Inversion:
        raise ValueError(f"method={self.name!r} is not known here")


def cost_of(prepared: Prepared, controls: int) -> Cost:
    """Start a run's cost with its qubits: the test qubit, the controls, the system, a workspace."""
    system = qubits_for(prepared.matrix.shape[0])
    return Cost(
        kappa=prepared.target.kappa,
        qubits=1 + controls + system + prepared.workspace,
        clock_qubits=0,
        evolution_time=0.0,
        success_probability=0.0,
        **prepared.bill,
    )


def require_one_gaussian(problem: Problem) -> None:
    """Refuse gates for a kernel that is not a single Gaussian."""
    if not problem.kernel._one_width:
        cause = f"its kernel is {problem.kernel}, and gates are written for a single width only"
        raise NoGates(problem, cause, "Use a Gaussian.")
