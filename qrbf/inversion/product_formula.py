"""exp(−iAt) from the two oracles of Section 4.2.1, a step that the paper leaves to the literature.

An edge colouring splits A into 1-sparse terms, four queries exponentiate a term, and the
symmetric product formula puts the terms together. Fits evolve exactly instead, and count the
queries that this formula is proved to need.

References
----------
A. M. Childs, Y. Su, M. C. Tran, N. Wiebe and S. Zhu, "Theory of Trotter error with commutator
scaling", Phys. Rev. X 11, 011020 (2021).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrbf._base import inputs, limits, matrices
from qrbf._base.inputs import Array
from qrbf.inversion.circuit import Circuit, check_problem, check_small

__all__ = ["Oracles", "amplitudes", "unitary"]

IndexArray = NDArray[np.integer]
ComplexArray = NDArray[np.complex128]

# The column that P_v reports for a row with no entry of the colour asked for.
_NO_ENTRY = -1
# A term's exponential writes a location and an entry, and then erases both.
_QUERIES_PER_EXPONENTIAL = 4
# The most that Λ·dt may be, which keeps the cosine in the error bound near 1.
_LARGEST_ANGLE = 0.5
_EXACT = "Use a smaller case, or evolve exactly as qrbf.fit does."


class Oracles:
    """P_v and P_A for a small real symmetric ``matrix``, with a count of their queries.

    A query answers for all the rows that it is given, as it would for a superposition. P_v lists a
    row's entries by colour: 0 is the diagonal, and no row has two entries of one colour. The
    colouring is greedy, and like P_v's table it is classical work done beforehand.

    Attributes
    ----------
    matrix
        The matrix, dense.
    terms
        The number of colours: at most 2s − 2, for s ≥ 2 entries in a row with the diagonal.
    calls
        The queries to either oracle so far.
    """

    def __init__(self, matrix: Any) -> None:
        a = matrices.symmetric(matrix)
        limits.require(a.shape[0], limits.LITERAL_DIMENSION, "matrix's rows", _EXACT)
        self.matrix = matrices.dense(a / 2 + a.T / 2)  # symmetric exactly, not just to rounding
        self._partners = _colouring(self.matrix)
        self.terms = len(self._partners)
        self.calls = 0

    def location(self, colour: int, rows: IndexArray) -> IndexArray:
        """P_v (Eq. 32): the column of each row's entry of this colour, or −1 if it has none."""
        self.calls += 1
        return self._partners[colour][rows]

    def entry(self, rows: IndexArray, columns: IndexArray) -> Array:
        """P_A (Eq. 27): the entries at these places, and 0 for the column −1."""
        self.calls += 1
        return self.matrix[rows, columns] * (columns >= 0)


def unitary(oracles: Oracles, time: float, steps: int) -> ComplexArray:
    """Return what the symmetric product formula makes of exp(−iA·time), in ``steps`` slices.

    Examples
    --------
    >>> from scipy.linalg import expm
    >>> oracles = Oracles([[2, 1, 0], [1, 2, 1], [0, 1, 2]])
    >>> error = unitary(oracles, 1.0, steps=10) - expm(-1j * oracles.matrix)
    >>> print(f"{np.linalg.norm(error, 2):.0e}", oracles.calls)
    9e-04 200
    """
    m = _checked_size(oracles)
    time = inputs.real("time", time)
    steps = inputs.integer("steps", steps)
    _require_work(oracles, steps, m * m)
    return _evolve(oracles, np.eye(m, dtype=complex), time / steps, steps)


def amplitudes(oracles: Oracles, rhs: ArrayLike, circuit: Circuit, steps_per_tick: int) -> Array:
    """Return `registers.amplitudes` for a circuit whose every time slice is made from queries.

    The circuit must ask for no copies. Its shift is a phase on the clock, and takes no queries.
    """
    from qrbf.inversion import registers  # a fit prices the formula without importing QuTiP

    m = _checked_size(oracles)
    steps = inputs.integer("steps_per_tick", steps_per_tick)
    a, y = check_problem(oracles.matrix, rhs, circuit)
    circuit.require_size()
    if circuit.copies:
        raise ValueError("circuit asks for copies, but oracles use none: set copies_per_tick=None")
    ticks_per_run = 2 * (circuit.levels - 1)
    _require_work(oracles, ticks_per_run * steps, m * circuit.levels)
    check_small(a, circuit)

    def gate(columns: ComplexArray, ticks: int) -> ComplexArray:
        dt = math.copysign(circuit.tick / steps, ticks)
        return _evolve(oracles, columns, dt, steps * abs(ticks))

    state = registers.run(y, circuit, registers.by_gates(gate))
    branch, _ = registers.blocks(state)
    return branch


def steps_for(matrix: Any, tick: float, error: float) -> int:
    """Return the slices in a tick that make the formula evolve under an H with ‖H − A‖ ≤ error.

    The circuit then inverts H in place of A, however long its clock is. ``matrix`` is a CSR array
    that stores its diagonal. For any colouring with `most_terms` terms or fewer, the book's
    appendix proves ‖H − A‖ ≤ Σⱼ aⱼR(2R + aⱼ)·dt²/(6·cos Λdt). The aⱼ bound the terms' norms, Λ is
    their sum, and R is the largest sum of sizes in a row, off the diagonal.
    """
    rows = np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))
    off_diagonal = np.abs(matrix.data)
    off_diagonal[matrix.indices == rows] = 0
    row_sum = np.add.reduceat(off_diagonal, matrix.indptr[:-1]).max()  # R

    # A multiple of the identity commutes with every term, so only the diagonal's spread counts.
    diagonal_norm = np.ptp(matrix.diagonal()) / 2
    other_norms = np.full(most_terms(matrix) - 1, off_diagonal.max())
    norms = np.append(diagonal_norm, other_norms)  # the aⱼ
    commutators = (norms * row_sum * (2 * row_sum + norms)).sum() / 6

    # Each of the two conditions sets a least 1/dt.
    rate_for_angle = norms.sum() / _LARGEST_ANGLE
    rate_for_error = math.sqrt(commutators / (error * math.cos(_LARGEST_ANGLE)))
    return max(1, math.ceil(tick * max(rate_for_angle, rate_for_error)))


def queries(circuit: Circuit, terms: int, steps_per_tick: int) -> int:
    """Return one run's queries: four for each of a slice's 2·terms − 1 exponentials, both ways."""
    exponentials_per_slice = 2 * terms - 1
    slices = steps_per_tick * 2 * (circuit.levels - 1)
    return _QUERIES_PER_EXPONENTIAL * exponentials_per_slice * slices


def most_terms(matrix: Any) -> int:
    """Return the most terms that `Oracles` can make of a CSR array: 2s − 2, or 1 if s is 1."""
    sparsity = int(np.diff(matrix.indptr).max())
    return max(1, 2 * sparsity - 2)


def _colouring(matrix: Array) -> list[IndexArray]:
    """Return each row's partner in each colour. A pair takes the first colour free at both ends."""
    m = len(matrix)
    pairs = np.argwhere(np.triu(matrix, 1))
    limits.require(len(pairs), limits.LITERAL_COPIES, "the entries to colour", _EXACT)
    colours: list[IndexArray] = [
        np.arange(m)
    ]  # in the diagonal's colour, each row is its own partner
    for i, j in pairs:
        for partners in colours:
            if partners[i] == _NO_ENTRY and partners[j] == _NO_ENTRY:
                break
        else:  # no colour is free, so open a new one
            partners = np.full(m, _NO_ENTRY)
            colours.append(partners)
        partners[i] = j
        partners[j] = i
    return colours


def _checked_size(oracles: Oracles) -> int:
    if not isinstance(oracles, Oracles):
        raise TypeError(f"oracles must be Oracles(matrix), not {type(oracles).__name__}")
    return len(oracles.matrix)


def _require_work(oracles: Oracles, steps: int, entries: int) -> None:
    count = steps * (2 * oracles.terms - 1)
    limits.require(count, limits.LITERAL_COPIES, "the number of exponentials", _EXACT)
    limits.require(count * entries, limits.LITERAL_WORK, "exponentials times amplitudes", _EXACT)
    limits.require_memory(80 * (entries + oracles.matrix.size), "the state", _EXACT)


def _evolve(oracles: Oracles, state: ComplexArray, dt: float, steps: int) -> ComplexArray:
    """Each slice goes up through the colours for dt/2 and down again; the top two halves merge."""
    top = oracles.terms - 1
    for _ in range(steps):
        for colour in range(top):
            state = _exponential(oracles, colour, state, dt / 2)
        state = _exponential(oracles, top, state, dt)
        for colour in reversed(range(top)):
            state = _exponential(oracles, colour, state, dt / 2)
    return state


def _exponential(oracles: Oracles, colour: int, state: ComplexArray, time: float) -> ComplexArray:
    """Apply one term: write |j⟩|v⟩|A_jv⟩, partly swap j and v by the angle A_jv·time, and erase."""
    j = np.arange(len(state))
    v = oracles.location(colour, j)
    entries = oracles.entry(j, v)

    paired = v >= 0
    angles = time * entries[:, None]
    evolved = np.cos(angles) * state
    swapped = np.sin(angles) * state
    evolved[v[paired]] -= 1j * swapped[paired]

    # The swapped branches hold |v⟩|j⟩|A_jv⟩. They can interfere only if the oracles clear them too.
    rows = np.append(j, v[paired])
    columns = np.append(v, j[paired])
    held = np.append(entries, entries[paired])
    entry_remains = oracles.entry(rows, columns) != held
    column_remains = oracles.location(colour, rows) != columns
    if (entry_remains | column_remains).any():
        raise ValueError("oracles must answer alike for (i, j) and (j, i), or nothing is erased")
    return evolved
