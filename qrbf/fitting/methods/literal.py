"""The parts of a circuit that is run literally in QuTiP, and how its value is read.

QuTiP is slow to load, so the methods import it only when they are asked for such a circuit.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np
from scipy import linalg

from qrbf import readout
from qrbf._base import matrices
from qrbf._base.inputs import Array
from qrbf.fitting.problem import Problem

if TYPE_CHECKING:
    import qutip

__all__: list[str] = []

CLOSED_FORM = "Calling the fit gives the same value in closed form, at any size."


class Part(NamedTuple):
    """A prepared state or operator: its name, its registers with their levels, and its error."""

    name: str
    registers: str
    qobj: qutip.Qobj | None
    error: float = 0.0
    share: float | None = None


class Inverter(NamedTuple):
    """One way to invert, with one more part of the circuit made real than in the one before.

    ``invert`` takes a unit vector and the number of its run, and returns the circuit's output.
    """

    name: str
    registers: str
    share: float
    invert: Callable[[Array, int], qutip.Qobj]


class Reader(Protocol):
    """Reads the outputs of all the runs. Below, x is A⁻¹b for a run's unit vector b."""

    def solutions(self, outputs: Sequence[qutip.Qobj]) -> Array:
        """Return a column x for each run. No test reads it: it only judges the stages."""

    def kept(self, output: qutip.Qobj) -> qutip.Qobj:
        """Return the mixed state of a run that succeeded. Its trace is the chance of that."""

    def at_point(self, outputs: Sequence[qutip.Qobj]) -> Array:
        """Return the product of Φ with each x, from the Hadamard test."""

    def at_terms(self, outputs: Sequence[qutip.Qobj]) -> Array:
        """Return the product of each of the polynomial's terms with each x, a row for a term."""

    def swap_test(self, outputs: Sequence[qutip.Qobj]) -> Array:
        """Return the size of `at_point`, as the paper's swap test gives it."""


class Literal(NamedTuple):
    """A whole circuit: the matrix A, its ``source``, the ``inverters``, the point, and the reader.

    The last inverter is the whole inversion. It inverts A + ``shift``, of which ``smoothing`` is
    the fit's own, and filters at ``delta_eff``. ``unrun`` is a part that is too large to run, with
    a bound on its relative error in c.
    """

    matrix: qutip.Qobj
    trace: float
    source: Part
    inverters: list[Inverter]
    point: Part
    reader: Reader
    shift: float = 0.0
    smoothing: float = 0.0
    delta_eff: float | None = None
    unrun: Part | None = None


class AgainstPhi:
    """Reads a state of the test qubit and the system, as `registers.run` gives, against Φ(x)."""

    def __init__(self, problem: Problem, phi: Array, c: float) -> None:
        self._terms = problem.polynomials.columns.T
        self._phi = phi
        self._c = c

    def solutions(self, outputs: Sequence[qutip.Qobj]) -> Array:
        from qrbf.inversion import registers

        return np.transpose([registers.blocks(output)[0] for output in outputs]) / self._c

    def kept(self, output: qutip.Qobj) -> qutip.Qobj:
        import qutip

        from qrbf.inversion import registers

        return qutip.Qobj(registers.blocks(output)[1])

    def at_point(self, outputs: Sequence[qutip.Qobj]) -> Array:
        return np.array([_hadamard_test(output, self._phi) for output in outputs]) / self._c

    def at_terms(self, outputs: Sequence[qutip.Qobj]) -> Array:
        read = [_hadamard_test(output, term) for term in self._terms for output in outputs]
        return np.reshape(read, (len(self._terms), len(outputs))) / self._c

    def swap_test(self, outputs: Sequence[qutip.Qobj]) -> Array:
        return np.array([_swap_test(self.kept(output), self._phi) for output in outputs]) / self._c


def exact_phi(problem: Problem, x: Array) -> Array:
    """Return the vector Φ at the one row of x."""
    _, basis = next(problem.basis(x))
    return matrices.dense(basis)[0]


def loaded(phi: Array) -> Part:
    """Return the ket of Φ(x), loaded exactly, as the paper assumes for a global kernel."""
    import qutip

    return Part("Phi(x)", "loaded exactly", qutip.Qobj(phi / (linalg.norm(phi) or 1)))


def _hadamard_test(state: qutip.Qobj, vector: Array) -> float:
    """Turn the reference into the vector's ket; return its length times the test's 2p₀ − 1."""
    import qutip

    from qrbf._base.operators import preparation

    identity = np.eye(len(vector))
    prepare = preparation(vector, [len(vector)]).full()
    where_test_is_0 = qutip.Qobj(linalg.block_diag(prepare, identity), state.dims)
    loaded_state = where_test_is_0 @ state @ where_test_is_0.dag()
    # Runs with the flag at 0 share nothing with the reference, so they read 0 and 1 equally often.
    sigma_x = qutip.Qobj(np.kron([[0, 1], [1, 0]], identity), state.dims)
    return float(linalg.norm(vector) * qutip.expect(sigma_x, loaded_state).real)


def _swap_test(state: qutip.Qobj, phi: Array) -> float:
    """Return the root of the flag's probability (Eq. 21), times ‖Φ‖, times Eq. 22's overlap."""
    success = state.tr().real
    length = linalg.norm(phi)
    if success <= 0 or length == 0:
        return 0.0
    probability = readout.swap_probability(state / success, phi / length)
    squared_overlap = max(2 * probability - 1, 0)
    return float(length * math.sqrt(success * squared_overlap))
