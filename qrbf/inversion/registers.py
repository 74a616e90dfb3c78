"""The literal engine: the inversion circuit run on a QuTiP state, gate by gate.

A test qubit runs the circuit where it is 1, and leaves a reference state alone where it is 0. There
the clock never moves, so the two need only T + 1 levels between them: the clock's T, and a last one
for "test qubit at 0". The state is on that control register and the system. It stays a ket under
unitary evolution, and becomes a density matrix at the first copy.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import qutip
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from qrbf._base import limits
from qrbf._base.inputs import Array
from qrbf._base.operators import untidy
from qrbf._base.progress import track
from qrbf.inversion import lmr
from qrbf.inversion.circuit import Circuit, check_problem, check_small

__all__ = ["amplitudes", "density_matrix"]

ComplexArray = NDArray[np.complex128]
#: Evolves the system by a signed number of ticks, at the control's levels that a mask marks.
Evolve: TypeAlias = Callable[[qutip.Qobj, NDArray[np.bool_], int], qutip.Qobj]

# A ket is far smaller than a density matrix, so its dimension may pass the limit by this factor.
_KET_ALLOWANCE = 16


def amplitudes(
    matrix: ArrayLike, rhs: ArrayLike, circuit: Circuit, *, progress: bool = False
) -> Array:
    """Return the system's amplitudes with the flag at 1 and the clock back in its window state.

    They approximate c·A⁻¹ applied to the unit ``rhs`` (Eq. 20), and are not renormalised. Finite
    copies leave no pure state to read them from, so they are the coherence with the reference.
    ``matrix`` is the real symmetric A: an array, a sparse array or a Qobj, and with copies a state.
    """
    branch, _ = _checked_run(matrix, rhs, circuit, progress)
    return branch


def density_matrix(
    matrix: ArrayLike, rhs: ArrayLike, circuit: Circuit, *, progress: bool = False
) -> ComplexArray:
    """Return the system's state with the flag at 1 and the clock traced out.

    Its trace is the success probability, the F² of Eq. 21. The arguments are those of `amplitudes`.
    """
    _, rho = _checked_run(matrix, rhs, circuit, progress)
    return rho


def run(y: Array, circuit: Circuit, evolve: Evolve, progress: bool = False) -> qutip.Qobj:
    """Invert on the unit vector y; return the test qubit and the system, with the flag at 1."""
    m = len(y)
    window = circuit.weights()
    control_levels = circuit.levels + 1
    bits = range(circuit.clock_qubits)

    # A row for each level of the control: the clock's T, then the reference.
    reference = np.eye(1, m)
    start = np.vstack([np.outer(window, y), reference]) / np.sqrt(2)
    state = qutip.Qobj(start.ravel(), dims=[[control_levels, m], [1]])

    def evolve_by_bit(state: qutip.Qobj, bit: int, sign: int) -> qutip.Qobj:
        """Evolve for ±2^bit ticks, at the levels where this bit of the clock is 1."""
        on = (np.arange(control_levels) >> bit) % 2 == 1
        ticks = sign * 2**bit
        if circuit.shift:  # a controlled phase is a gate on the control alone
            phases = np.exp(-1j * circuit.shift * circuit.tick * ticks * on)
            state = _on_control(lambda rows: phases[:, None] * rows, state)
        return evolve(state, on, ticks)

    for bit in track(bits, "phase estimation", progress):
        state = evolve_by_bit(state, bit, +1)
    rotate_flag = functools.partial(_rotate, _flag_gate(circuit))
    state = _on_control(rotate_flag, state)
    for bit in track(bits[::-1], "uncomputation", progress):
        state = evolve_by_bit(state, bit, -1)
    return _without_clock(state, window)


def blocks(state: qutip.Qobj) -> tuple[Array, ComplexArray]:
    """Return the `amplitudes` and the `density_matrix` that a result of `run` holds."""
    m = state.shape[0] // 2
    rho = state.full()
    # The 2 is there because each value of the test qubit started with half the probability.
    coherence_with_reference = 2 * rho[m:, 0].real
    test_qubit_at_one = 2 * rho[m:, m:]
    return coherence_with_reference, test_qubit_at_one


def by_copies(a: qutip.Qobj, tick: float, per_tick: int) -> Evolve:
    """Return evolution by Eq. 16, which consumes ``per_tick`` copies of A in every tick."""

    def evolve(state: qutip.Qobj, on: NDArray[np.bool_], ticks: int) -> qutip.Qobj:
        time = tick * ticks
        copies = per_tick * abs(ticks)
        return lmr.consume(state, a, time, copies, on)

    return evolve


def by_gates(gate: Callable[[ComplexArray, int], ComplexArray]) -> Evolve:
    """Return unitary evolution, from a function that evolves columns by a number of ticks."""

    def evolve(ket: qutip.Qobj, on: NDArray[np.bool_], ticks: int) -> qutip.Qobj:
        rows = ket.full().reshape(len(on), -1)
        rows[on] = gate(rows[on].T, ticks).T
        return qutip.Qobj(rows.ravel(), dims=ket.dims)

    return evolve


def exactly(a: qutip.Qobj, tick: float) -> Evolve:
    """Return evolution by the exponential of A itself."""

    def gate(columns: ComplexArray, ticks: int) -> ComplexArray:
        unitary = (-1j * tick * ticks * a).expm()
        return unitary.full() @ columns

    return by_gates(gate)


def require_size(m: int, circuit: Circuit, runs: int = 1) -> None:
    """Refuse so many runs on m sites if they are too large, and say what would fit."""
    circuit.require_size()
    per_tick = circuit.copies_per_tick
    clock = circuit.clock_qubits
    most_dimension = limits.LITERAL_DIMENSION * (1 if per_tick else _KET_ALLOWANCE)

    def work(sites: int, qubits: int) -> float:
        """Return the entries that the copies update, there and back in every run."""
        if per_tick is None:
            return 0
        bit_costs = [min(lmr.work(2**qubits, sites, per_tick * 2**bit)) for bit in range(qubits)]
        return 2 * runs * sum(bit_costs)

    def fits(sites: int, qubits: int) -> bool:
        return sites * 2**qubits <= most_dimension and work(sites, qubits) <= limits.LITERAL_WORK

    most_sites = max((n for n in range(2, min(m, most_dimension)) if fits(n, clock)), default=0)
    most_qubits = max((n for n in range(2, clock) if fits(m, n)), default=0)
    instead = ""
    if most_sites:
        instead += f"With these {clock} clock qubits at most {most_sites:,} sites would fit. "
    if most_qubits:
        instead += f"On {m:,} sites at most {most_qubits} clock qubits would fit, not {clock}. "
    instead += (
        "A qubit is saved by half the condition number or four times the tol. qrbf.fit and "
        "qrbf.spectral give the same circuit in closed form, at any size."
    )

    size = m * circuit.levels
    gate_size = 2 * m * (m if per_tick else 2)
    limits.require(size, most_dimension, "the dimension of clock and system", instead)
    limits.require(
        gate_size, limits.LITERAL_DIMENSION, "the dimension of one gate", "Use fewer sites."
    )
    limits.require(work(m, clock), limits.LITERAL_WORK, "the entries updated", instead)
    if per_tick:
        limits.require_memory(100 * size**2 + 200 * m**4, f"states of dimension {size:,}", instead)


def _checked_run(
    matrix: Any, rhs: ArrayLike, circuit: Circuit, progress: bool
) -> tuple[Array, ComplexArray]:
    """Check the problem, run it, and return its `amplitudes` and its `density_matrix`."""
    a, y = check_problem(matrix, rhs, circuit)
    m = len(y)
    levels = max(m, 2)  # QuTiP drops a register of one level, so one site gets a spare
    require_size(levels, circuit)
    a = check_small(a, circuit)
    padded_a = qutip.Qobj(np.pad(a, (0, levels - m)))
    padded_y = np.pad(y, (0, levels - m))

    if circuit.copies_per_tick is None:
        evolve = exactly(padded_a, circuit.tick)
    else:  # each copy would multiply the state by what the trace is out by
        evolve = by_copies(padded_a / np.trace(a), circuit.tick, circuit.copies_per_tick)
    branch, rho = blocks(run(padded_y, circuit, evolve, progress))
    return branch[:m], rho[:m, :m]


def _flag_gate(circuit: Circuit) -> qutip.Qobj:
    """Append the flag, rotate it by each bin's angle (Eq. 20), and project it on 1.

    Nothing touches the flag afterwards, so measuring it now halves the state and changes nothing.
    """
    sines = circuit.rotation()
    cosines = np.sqrt(1 - sines**2)
    with untidy():
        sin = qutip.qdiags(sines, 0, dtype="csr")
        cos = qutip.qdiags(cosines, 0, dtype="csr")
        rotation = qutip.tensor(qutip.qeye(2), cos) + qutip.tensor(-1j * qutip.sigmay(), sin)
        clock = qutip.qeye_like(sin)
        flag_at_zero = qutip.tensor(qutip.basis(2, 0, dtype="csr"), clock)
        flag_at_one = qutip.tensor(qutip.basis(2, 1, dtype="csr"), clock)
        return flag_at_one.dag() @ rotation @ flag_at_zero


def _rotate(flag: qutip.Qobj, rows: ComplexArray) -> ComplexArray:
    """Fourier transform the clock, rotate the flag, and transform back.

    In the last level the flag is simply flipped, so that the reference survives.
    """
    bins = fft.ifft(rows[:-1], axis=0, norm="ortho")
    rotated = flag.to("csr").data_as("csr_matrix") @ bins
    rows[:-1] = fft.fft(rotated, axis=0, norm="ortho")
    return rows


def _on_control(gate: Callable[[ComplexArray], ComplexArray], state: qutip.Qobj) -> qutip.Qobj:
    """Apply a gate on the control register, given as what it does to a row for each level."""
    control_levels = state.dims[0][0]

    def from_left(x: ComplexArray) -> ComplexArray:
        rows = x.reshape(control_levels, -1)
        return gate(rows).reshape(x.shape)

    result = from_left(state.full())
    if not state.isket:  # G·(G·ρ)† is GρG† for a Hermitian ρ
        result = from_left(result.conj().T)
    return qutip.Qobj(result, dims=state.dims, copy=False)


def _without_clock(state: qutip.Qobj, window: Array) -> qutip.Qobj:
    """Trace the clock out. With the test qubit at 0, it is still in its window state."""
    levels = len(window)
    m = state.shape[0] // (levels + 1)
    # Test qubit t and clock value τ have this level of the control register, and this amplitude.
    level = np.stack([np.full(levels, levels), np.arange(levels)])
    weight = np.stack([window, np.ones(levels)])

    # In the sums, s and t are the test qubit, c is the clock, and i and j are the system.
    if state.isket:
        rows = state.full().reshape(-1, m)
        ket = weight[..., None] * rows[level]
        reduced = np.einsum("sci,tcj->sitj", ket, ket.conj(), optimize=True)
    else:
        rho = state.full().reshape(levels + 1, m, levels + 1, m)
        same_clock = rho[level[:, None], :, level]
        reduced = np.einsum("sc,tc,stcij->sitj", weight, weight, same_clock)
    return qutip.Qobj(reduced.reshape(2 * m, 2 * m), dims=[[2, m], [2, m]])
