"""The fast engine: the circuit that `registers` runs, in closed form in A's eigenbasis.

Nothing is approximated. The clock, the window and every copy leave the errors that they leave in
the literal circuit, and the cost does not depend on the number of copies.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from qrbf._base import limits, matrices
from qrbf._base.inputs import Array
from qrbf._base.progress import track
from qrbf._numerics.functions import Functions
from qrbf.inversion import response
from qrbf.inversion.circuit import Circuit, check_problem, check_spectrum

__all__ = ["amplitudes", "density_matrix"]

ComplexArray = NDArray[np.inexact]


def amplitudes(matrix: Any, rhs: ArrayLike, circuit: Circuit, *, progress: bool = False) -> Array:
    """Return the system's amplitudes with the flag at 1 and the clock back in its window state.

    They are h(A) applied to the unit ``rhs``, with h(λ) ≈ c/λ (Eq. 20), and are not renormalised.
    ``matrix`` is real and symmetric: an array, a ``Qobj`` or a SciPy sparse array. A large sparse
    one is only multiplied with vectors, unless diagonalising it is quicker. With a named window the
    clock is never stored, so it may be long.

    Examples
    --------
    >>> a = np.array([[1, np.exp(-0.5)], [np.exp(-0.5), 1]]) / 2
    >>> amplitudes(a, [1, 0], Circuit(4, tick=3.0, c=0.1, copies_per_tick=2000)).round(6)
    array([ 0.338703, -0.214907])
    """
    a, y = check_problem(matrix, rhs, circuit)
    functions_of_a = Functions(a, progress)
    spectrum = functions_of_a.spectrum
    check_spectrum(circuit, a.trace(), spectrum.smallest, spectrum.largest, spectrum.eigenvalues)

    h = functools.partial(response.h, circuit=circuit)
    columns = functions_of_a.exactly(h, y[:, None], frequency=circuit.t0)
    return columns[:, 0]


def density_matrix(
    matrix: Any, rhs: ArrayLike, circuit: Circuit, *, progress: bool = False
) -> ComplexArray:
    """Return the system's state with the flag at 1 and the clock traced out.

    Its trace is the success probability, the F² of Eq. 21. It costs O(m²T) for exact evolution,
    and O(m²T²·log T) with finite copies. The arguments are those of `amplitudes`.
    """
    lam, vectors, beta = _eigenbasis(matrix, rhs, circuit)
    log_z = response.log_tick(lam, circuit)
    start = np.outer(beta, beta)  # |y⟩⟨y|, in the eigenbasis
    if circuit.copies_per_tick is None:
        # Each eigenvector leaves the clock in a pure state of its own, and here they are columns.
        phases = np.exp(np.outer(np.arange(circuit.levels), log_z))
        evolved = circuit.weights()[:, None] * phases
        clocks = phases.conj() * _rotate(evolved, circuit.rotation())
        clock_overlaps = clocks.T @ clocks.conj()
        rho = clock_overlaps * start
    else:
        upper = _coherences(lam, log_z, circuit, progress) * start
        diagonal = np.diag(_populations(lam, log_z, beta, circuit))
        rho = upper + upper.conj().T + diagonal
    return vectors @ rho @ vectors.T


def _eigenbasis(matrix: Any, rhs: ArrayLike, circuit: Circuit) -> tuple[Array, Array, Array]:
    """Check the problem, and return A's eigenvalues, its eigenvectors, and y's parts β."""
    a, y = check_problem(matrix, rhs, circuit)
    _require_size(len(y), circuit)
    lam, vectors = np.linalg.eigh(matrices.dense(a))
    check_spectrum(circuit, lam.sum(), smallest=lam[0], largest=lam[-1], eigenvalues=lam)
    beta = y @ vectors
    return lam, vectors, beta


def _require_size(m: int, circuit: Circuit) -> None:
    """Refuse a mixed state that would take too long, or too much memory."""
    circuit.require_size()
    limits.require_dense(m)
    levels = circuit.levels
    instead = "Use fewer sites or clock_qubits, or spectral.amplitudes."
    if circuit.copies:
        pairs = m * (m + 1) / 2
        limits.require(pairs * levels**2, limits.MIXED_WORK, "pairs of sites times T^2", instead)
        clock_bytes = 160 * levels**2
    else:
        clock_bytes = 80 * levels * m
    limits.require_memory(clock_bytes + 80 * m * m, "the mixed state's clock", instead)


def _rotate(clock: ComplexArray, rotation: Array) -> ComplexArray:
    """Apply R = F†·diag(r)·F to each column."""
    bins = fft.ifft(clock, axis=0)
    return fft.fft(rotation[:, None] * bins, axis=0, overwrite_x=True)


class _Clock:
    """What the flag's rotation R does to the clock's density matrix, for one entry of the system.

    Evolution multiplies the clock's entry (τ, τ′) by a gain, which leaves a matrix K. The clock is
    traced out in the end, so only the diagonal of R·K·R† is needed.
    """

    def __init__(self, circuit: Circuit) -> None:
        self.ticks = 2 ** np.arange(circuit.clock_qubits)  # for each bit
        self.rotation = circuit.rotation()
        window = circuit.weights()
        self.start = np.outer(window, window)
        identity = np.eye(len(window), dtype=complex)
        self.r_conjugate = _rotate(identity, self.rotation).conj()

    def gains(self, log_10: complex, log_01: complex, log_11: complex) -> ComplexArray:
        """Return each entry's gain, from one tick's where a bit is 1 on the left, right or both."""
        one_tick = [[0, log_01], [log_10, log_11]]
        by_bit = np.exp(np.multiply.outer(self.ticks, one_tick))
        return functools.reduce(np.kron, by_bit[::-1])

    def rotated_diagonal(self, gains: ComplexArray) -> ComplexArray:
        """Return the diagonal of R·K·R†."""
        r_times_k = _rotate(gains * self.start, self.rotation)
        return np.einsum("ab,ab->a", r_times_k, self.r_conjugate)


def _coherences(lam: Array, log_z: ComplexArray, circuit: Circuit, progress: bool) -> ComplexArray:
    """Return the upper triangle of ρⱼₖ/βⱼβₖ. Off the diagonal, each block only gains a factor."""
    m = len(lam)
    clock = _Clock(circuit)
    tau = np.arange(circuit.levels)
    upper = np.zeros((m, m), dtype=complex)
    for j in track(range(m - 1), "coherences", progress):
        log_g = response.log_both(lam[j] - lam, circuit)
        for k in range(j + 1, m):
            there = clock.gains(log_10=log_z[j], log_01=log_z[k].conj(), log_11=log_g[k])
            rotated = clock.rotated_diagonal(there)
            back = np.exp(tau * log_g[k].conj())  # on the diagonal, each bit is alike on both sides
            upper[j, k] = (back * rotated).sum()
    return upper


def _populations(lam: Array, log_z: ComplexArray, beta: Array, circuit: Circuit) -> Array:
    """Return ρⱼⱼ. A copy that is swapped in replaces the state by A, which mixes these entries."""
    m = len(lam)
    clock = _Clock(circuit)
    log_q = float(response.log_both(0.0, circuit).real)  # q: no copy is swapped in during a tick

    # What a swap puts in depends on the system's trace. So first find the trace before each bit.
    traces = [np.ones((1, 1), dtype=complex)]
    for bit in range(1, circuit.clock_qubits):
        trace = np.zeros((2**bit, 2**bit), dtype=complex)
        for j in range(m):
            trace += _population_gains(log_z[j], beta[j] ** 2, lam[j], log_q, traces)
        traces.append(trace)

    # On the way back, the clock value τ keeps the system with probability q^τ, or else leaves A.
    kept = np.exp(log_q * np.arange(circuit.levels))
    surviving = np.zeros(m)
    rotated_trace = np.zeros(circuit.levels)
    for j in range(m):
        there = _population_gains(log_z[j], beta[j] ** 2, lam[j], log_q, traces)
        rotated = clock.rotated_diagonal(there).real
        rotated_trace += rotated
        surviving[j] = kept @ rotated
    replaced = (1 - kept) @ rotated_trace
    return surviving + lam * replaced


def _population_gains(
    log_z: complex, population: float, lam: float, log_q: float, traces: list[ComplexArray]
) -> ComplexArray:
    """Follow one eigenvector's population through the lowest bits, one for each trace given."""
    x = np.full((1, 1), population, dtype=complex)
    for bit, trace in enumerate(traces):
        ticks = 2**bit
        z = np.exp(log_z * ticks)
        swap_chance = -np.expm1(log_q * ticks)
        on_both_sides = x + swap_chance * (lam * trace - x)
        x = np.block([[x, z.conjugate() * x], [z * x, on_both_sides]])
    return x
