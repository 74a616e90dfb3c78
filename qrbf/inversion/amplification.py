"""Amplitude amplification of the inversion circuit's flag (Section 4.1.4), with finite copies.

One run U evolves, rotates the flag and undoes the evolution. U† is the same with the rotation
inverted. A round flips the sign where the flag is 1, runs U†, reflects about the starting state
and runs U. So k rounds make 2k + 1 runs. Each takes fresh copies, and U† does not undo the errors
that U's copies left: they add up.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import qutip
from numpy.typing import ArrayLike, NDArray
from scipy import fft, linalg

from qrbf._base import inputs, limits, matrices
from qrbf._base.inputs import Array
from qrbf._base.operators import controlled, untidy
from qrbf._base.progress import track
from qrbf.inversion import lmr, response, spectral
from qrbf.inversion.circuit import Circuit, check_problem, check_small, check_spectrum

__all__ = ["Eigenspaces", "density_matrix", "literal_density_matrix"]

ComplexArray = NDArray[Any]

# A part of the unit vector y that is shorter than this is rounding, and counts as none.
_NO_PART = 1e-13
# Even the smallest run takes as long as one on a state with this many entries.
_LEAST_ENTRIES = 10_000


def density_matrix(
    matrix: Any, rhs: ArrayLike, circuit: Circuit, rounds: int, *, progress: bool = False
) -> ComplexArray:
    """Return the system's state with the flag at 1 and the clock traced out, in closed form.

    Its trace is the success probability. The cost does not depend on the number of copies. It is
    O(b²T²·log T) a round, where b counts the matrix's distinct eigenvalues. The problem is given
    as to the engines' ``density_matrix``, which this equals when ``rounds`` is 0.

    References
    ----------
    Brassard et al., Quantum amplitude amplification and estimation, arXiv:quant-ph/0005055.
    """
    rounds = inputs.integer("rounds", rounds, least=0)
    a, y = check_problem(matrix, rhs, circuit)
    if circuit.copies_per_tick is None:
        rho = spectral.density_matrix(a, y, circuit)
        return rho * _gain(rho.trace().real, rounds)

    spaces = Eigenspaces(a, y)
    lam = spaces.lam
    check_spectrum(circuit, a.diagonal().sum(), smallest=lam[0], largest=lam[-1], eigenvalues=lam)
    states = spaces.states(circuit, rounds)
    for _ in track(range(rounds + 1), "amplification", progress):
        block, populations = next(states)
    return spaces.expand(block, populations)


def literal_density_matrix(
    matrix: Any, rhs: ArrayLike, circuit: Circuit, rounds: int, *, progress: bool = False
) -> ComplexArray:
    """Return what `density_matrix` does, from QuTiP registers, gate by gate and copy by copy.

    The registers are the flag, the clock's qubits from the highest bit, and the system.
    """
    rounds = inputs.integer("rounds", rounds, least=0)
    a, y = check_problem(matrix, rhs, circuit)
    m = len(y)
    n = circuit.clock_qubits
    levels = max(m, 2)  # QuTiP drops a register of one level, so one site gets a spare
    copy_levels = levels if circuit.copies else 1
    size = 2 * circuit.levels * levels * copy_levels
    gates_per_run = max(circuit.copies, 2 * n)
    lmr.require_copies((2 * rounds + 1) * gates_per_run, size)
    a = check_small(a, circuit)
    copy = qutip.Qobj(np.pad(a, (0, levels - m)))
    system = qutip.Qobj(np.pad(y, (0, levels - m)))
    qubits = n + 1  # the flag and the clock

    def evolve(rho: qutip.Qobj, bit: int, sign: int) -> qutip.Qobj:
        """Evolve for ±2^bit ticks, where this bit of the clock is 1."""
        time = sign * circuit.tick * 2**bit
        control = [n - bit]
        phase = np.exp(-1j * time * circuit.shift) * qutip.qeye(levels)
        rho = _apply(controlled(phase, qubits, control), rho)
        if circuit.copies_per_tick is None:
            unitary = (-1j * time * copy).expm()
            return _apply(controlled(unitary, qubits, control), rho)
        return lmr.evolve(rho, copy, time, circuit.copies_per_tick * 2**bit, control)

    def run(rho: qutip.Qobj, rotation: qutip.Qobj) -> qutip.Qobj:
        for bit in range(n):
            rho = evolve(rho, bit, +1)
        rho = _apply(rotation, rho)
        for bit in reversed(range(n)):
            rho = evolve(rho, bit, -1)
        return rho

    with untidy():
        window = qutip.Qobj(circuit.weights(), dims=[[2] * n, [1] * n])
        start = qutip.tensor(qutip.basis(2, 0), window, system).proj()
        all_but_flag = qutip.qeye([2] * n + [levels])
        flip = qutip.tensor(qutip.sigmaz(), all_but_flag)
        reflect = 2 * start - qutip.qeye_like(start)
        rotation = qutip.tensor(_flag_rotation(circuit), qutip.qeye(levels))

        rho = run(start, rotation)
        for _ in track(range(rounds), "amplification", progress):
            rho = _apply(flip, rho)
            rho = run(rho, rotation.dag())
            rho = _apply(reflect, rho)
            rho = run(rho, rotation)

        flag_at_one = qutip.tensor(qutip.num(2), all_but_flag)
        flagged_system = _apply(flag_at_one, rho).ptrace(qubits)
        return flagged_system.full()[:m, :m]


def _flag_rotation(circuit: Circuit) -> qutip.Qobj:
    """Return the gate on flag and clock: transform, rotate as in Eq. 20, and transform back."""
    dims = [[2] * circuit.clock_qubits] * 2
    fourier = qutip.Qobj(linalg.dft(circuit.levels, scale="sqrtn").conj(), dims=dims)
    sines = circuit.rotation()
    cosines = np.sqrt(1 - sines**2)
    sin = fourier.dag() @ qutip.Qobj(np.diag(sines), dims=dims) @ fourier
    cos = fourier.dag() @ qutip.Qobj(np.diag(cosines), dims=dims) @ fourier
    return qutip.tensor(qutip.qeye(2), cos) + qutip.tensor(-1j * qutip.sigmay(), sin)


def _apply(gate: qutip.Qobj, rho: qutip.Qobj) -> qutip.Qobj:
    return gate @ rho @ gate.dag()


def _gain(probability: float, rounds: int) -> float:
    """Return sin²((2k + 1)θ)/sin²θ, by which exact rounds multiply the probability sin²θ."""
    probability = min(max(probability, 0), 1)  # rounding may have put it just outside
    theta = math.asin(math.sqrt(probability))
    if theta == 0:
        return 1
    return (math.sin((2 * rounds + 1) * theta) / math.sin(theta)) ** 2


class Eigenspaces:
    """A linear system, with the eigenvectors that the circuit cannot tell apart taken together.

    In each eigenspace only the direction of y, if it has a part there, is *bright*. The state
    reaches the other, *dark*, directions only when a copy is swapped in. That fills them equally
    and with no coherence, so one population stands for them all.
    """

    def __init__(self, a: Any, y: Array) -> None:
        limits.require_dense(len(y))
        #: Every eigenvalue, and the part of y along its eigenvector.
        self.lam, self._vectors = np.linalg.eigh(matrices.dense(a))
        self.parts = y @ self._vectors

        # Number the eigenspaces. Eigenvalues that differ only by rounding share one.
        rounding = np.spacing(np.abs(self.lam).max()) * (8 + len(y) ** 0.5)
        starts_a_space = np.diff(self.lam, prepend=self.lam[0]) > rounding
        self._space = np.cumsum(starts_a_space)
        sizes = np.bincount(self._space)
        self._distinct = np.bincount(self._space, weights=self.lam) / sizes

        lengths = np.sqrt(np.bincount(self._space, weights=self.parts**2))
        is_bright = lengths > _NO_PART
        self._bright = np.flatnonzero(is_bright)
        self._dark_sizes = sizes - is_bright
        self._dark = np.flatnonzero(self._dark_sizes)
        #: The eigenvalues and the parts of y, for the bright directions alone.
        self.eigenvalues = self._distinct[self._bright]
        self.beta = lengths[self._bright]

    def states(self, circuit: Circuit, rounds: int) -> Iterator[tuple[ComplexArray, Array]]:
        """Yield the bright block and the dark populations at flag 1, after 0 to ``rounds``."""
        dark = self._distinct[self._dark]
        if circuit.copies_per_tick is None:
            rho = spectral.density_matrix(np.diag(self.eigenvalues), self.beta, circuit)
            for k in range(rounds + 1):
                yield rho * _gain(rho.trace().real, k), np.zeros_like(dark)
            return

        self.require_size(circuit, rounds)
        lam = np.append(self.eigenvalues, dark)
        # A copy's populations. A dark one stands for all the dark directions of its eigenspace.
        copy = np.append(self.eigenvalues, dark * self._dark_sizes[self._dark])
        state = _State(lam, copy, self.beta, circuit)
        state.run(+1)
        yield state.flagged()
        for _ in range(rounds):
            state.flip()
            state.run(-1)
            state.reflect()
            state.run(+1)
            yield state.flagged()

    def require_size(self, circuit: Circuit, rounds: int) -> None:
        """Refuse a simulation with finite copies that is too large."""
        populations = len(self._bright) + len(self._dark)
        size = 2 * (populations + 1) ** 2 * circuit.levels**2
        runs = 2 * rounds + 1
        work = max(size, _LEAST_ENTRIES) * runs
        instead = "Use a shorter clock, fewer rounds, or a matrix with fewer distinct eigenvalues."
        limits.require(work, limits.MIXED_WORK, "the state's entries times the runs", instead)
        limits.require_memory(80 * size, "the amplified state", instead)

    def expand(self, block: ComplexArray, populations: Array) -> ComplexArray:
        """Return one of the `states` as an m × m matrix in the basis of the sites."""
        # Spread each dark population over its whole eigenspace, the bright direction included.
        per_direction = np.zeros(len(self._distinct))
        per_direction[self._dark] = populations / self._dark_sizes[self._dark]
        spread = (self._vectors * per_direction[self._space]) @ self._vectors.T

        # Then put the bright block in place of what that gave the bright directions.
        in_space = self._space[:, None] == self._bright
        directions = self._vectors @ (in_space * self.parts[:, None] / self.beta)
        correction = block - np.diag(per_direction[self._bright])
        return spread + directions @ correction @ directions.T


class _Evolution(NamedTuple):
    """What the clock's evolution does to the system, for each pair (τ, τ′) of its values."""

    mixing: ComplexArray  # [j, k, τ, τ′]: how much of population k goes to population j
    gains: ComplexArray  # [e, τ, τ′]: the factor on coherence e


class _State:
    """The density matrix x[e, f, f′, τ, τ′] of system, flag and clock, in A's eigenbasis.

    The system's entries e = (j, k) are the populations, then the bright coherences with j < k.
    The flag is in the basis |±⟩ = (|0⟩ ∓ i|1⟩)/√2, where a rotation by θ is the phase exp(±iθ).
    """

    def __init__(self, lam: Array, copy: Array, beta: Array, circuit: Circuit) -> None:
        self.bright_count = len(beta)
        self.population_count = len(lam)
        diagonal = np.diag_indices(len(lam))
        above_diagonal = np.triu_indices(len(beta), 1)
        self.j, self.k = np.hstack([diagonal, above_diagonal])

        # The starting ket is start[j, f, τ]. The flag's 0 is an even sum of |+⟩ and |−⟩.
        self.beta = np.pad(beta, (0, len(lam) - len(beta)))
        self.window = np.outer([1, 1], circuit.weights()) / math.sqrt(2)
        self.start = np.multiply.outer(self.beta, self.window)
        self.x = self._outer(self.start.astype(complex), self.start)

        angles = np.arcsin(circuit.rotation())
        phases = np.exp(1j * np.outer([1, -1], angles))
        rotation = np.einsum("fa,gb->fgab", phases, phases.conj())
        self.rotations = {+1: rotation, -1: rotation.conj()}
        self.there = _evolution(lam, copy, len(beta), circuit, +1)
        self.back = _evolution(lam, copy, len(beta), circuit, -1)

    def run(self, sign: int) -> None:
        """Run U, or U† for the sign −1."""
        self._evolve(self.there)
        # The Fourier transform acts on τ from the left, and its inverse on τ′ from the right.
        x = fft.ifft(self.x, axis=-2, overwrite_x=True)
        x = fft.fft(x, axis=-1, overwrite_x=True)
        x *= self.rotations[sign]
        x = fft.fft(x, axis=-2, overwrite_x=True)
        self.x = fft.ifft(x, axis=-1, overwrite_x=True)
        self._evolve(self.back)

    def flip(self) -> None:
        """Flip the sign where the flag is 1, which exchanges |+⟩ and |−⟩."""
        self.x = self.x[:, ::-1, ::-1]

    def reflect(self) -> None:
        """Reflect about the start s: x loses |s⟩⟨v| + |v⟩⟨s|, with v = 2x|s⟩ − 2⟨s|x|s⟩·s."""
        # Form 2x|s⟩. Each stored entry (j, k) adds to row j, and its mirror image to row k.
        window = self.window[0]
        from_stored = (self.x @ window).sum(axis=2)
        from_mirror = (window @ self.x).sum(axis=1).conj()
        mirror_beta = self.beta[self.j] * (self.j < self.k)  # a population has no mirror image
        v = np.zeros(self.start.shape, dtype=complex)
        np.add.at(v, self.j, 2 * self.beta[self.k, None, None] * from_stored)
        np.add.at(v, self.k, 2 * mirror_beta[:, None, None] * from_mirror)
        v -= np.vdot(self.start, v).real * self.start

        # The start is the same on |+⟩ and |−⟩, so one half serves for both.
        s = self.start[:, :1].astype(complex)
        self.x -= self._outer(s, v)
        self.x -= self._outer(v, s)

    def flagged(self) -> tuple[ComplexArray, Array]:
        """Return the bright block and the dark populations, at flag 1 and with no clock."""
        flag_at_one = np.array([[1, -1], [-1, 1]]) / 2  # |1⟩⟨1|, in the basis |±⟩
        entries = np.einsum("efgaa,fg->e", self.x, flag_at_one)
        populations = entries[: self.population_count].real
        coherences = entries[self.population_count :]

        bright = self.bright_count
        upper = np.zeros((bright, bright), dtype=complex)
        upper[np.triu_indices(bright, 1)] = coherences
        block = upper + upper.conj().T + np.diag(populations[:bright])
        return block, populations[bright:]

    def _evolve(self, evolution: _Evolution) -> None:
        n = self.population_count
        self.x[:n] = np.einsum("jkab,kfgab->jfgab", evolution.mixing, self.x[:n])
        self.x[n:] *= evolution.gains[:, None, None]

    def _outer(self, ket: ComplexArray, bra: ComplexArray) -> ComplexArray:
        """Return the stored entries of |ket⟩⟨bra|."""
        left = ket[self.j][:, :, None, :, None]
        right = bra[self.k][:, None, :, None, :]
        return left * right.conj()


def _evolution(lam: Array, copy: Array, bright: int, circuit: Circuit, sign: int) -> _Evolution:
    """Return, for each (τ, τ′), the matrix that mixes the populations and each coherence's gain.

    Each bit cuts the state into four blocks. Over a tick 10 gains z, 01 gains its conjugate, and
    11 gains g, unless a copy is swapped in and replaces the system.
    """
    j, k = np.triu_indices(bright, 1)
    log_z = response.log_tick(lam, circuit)
    log_g = response.log_both(lam[j] - lam[k], circuit)
    log_kept = response.log_both(0.0, circuit).real
    if sign < 0:
        log_z = log_z.conj()
        log_g = log_g.conj()

    # Start from a clock of no bits. Each bit then doubles the last two axes.
    mixing = np.eye(len(lam), dtype=complex)[..., None, None]
    gains = np.ones((len(j), 1, 1), dtype=complex)
    for ticks in 2 ** np.arange(circuit.clock_qubits):
        z = np.exp(ticks * log_z)[:, None, None]
        g = np.exp(ticks * log_g)[:, None, None]
        gains = np.block([[gains, z[k].conj() * gains], [z[j] * gains, g * gains]])

        # Going there a higher bit acts after the lower ones, and coming back it acts before them.
        if sign > 0:
            z = z[:, None]  # on the population that comes out, not on the one that goes in
            replaced = np.multiply.outer(copy, mixing.sum(axis=0))
        else:
            replaced = np.einsum("jkab,k->jab", mixing, copy)[:, None]
        swap_chance = -np.expm1(ticks * log_kept)
        on_both_sides = mixing + swap_chance * (replaced - mixing)
        mixing = np.block([[mixing, z.conj() * mixing], [z * mixing, on_both_sides]])
    return _Evolution(mixing=mixing, gains=gains)
