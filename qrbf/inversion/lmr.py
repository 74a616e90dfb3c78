"""Lloyd, Mohseni and Rebentrost's partial-swap channel (Section 4.1.2).

`evolve` consumes the copies one by one in QuTiP. The literal engine may instead raise one copy's
channel to a power, by squaring. `closed_form` gives the same state from A's eigenvalues.

References
----------
S. Lloyd, M. Mohseni and P. Rebentrost, "Quantum principal component analysis", Nature Physics 10,
631 (2014).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import qutip
from numpy.typing import ArrayLike, NDArray

from qrbf._base import inputs, limits
from qrbf._base.operators import checked_state, controlled, switched_on, untidy
from qrbf._numerics.log_power import log_power

__all__ = [
    "closed_form",
    "controlled",
    "evolve",
    "partial_swap",
    "require_copies",
    "step",
    "superoperator",
    "untidy",
]

StateLike: TypeAlias = qutip.Qobj | ArrayLike

# Measured: one copy's overhead in QuTiP takes as long as updating this many entries,
_ENTRIES_PER_COPY = 10**4
# and updating one entry takes as long as this many terms of a dense product.
_TERMS_PER_ENTRY = 60

_CLOSED_FORM = "lmr.closed_form evolves a state at any size and any number of copies."


def partial_swap(m: int, dt: float) -> qutip.Qobj:
    """Return exp(−iS·dt) on two registers of m levels. It is cos dt − i·S·sin dt, since S² = 1."""
    m = inputs.integer("m", m)
    dt = inputs.real("dt", dt)
    limits.require(m * m, limits.FOCK_AMPLITUDES, "the joint dimension", _CLOSED_FORM)
    swap = qutip.swap(m, m, dtype="csr")
    with untidy():
        return math.cos(dt) * qutip.qeye_like(swap) - 1j * math.sin(dt) * swap


def step(rho: StateLike, copy: StateLike, gate: qutip.Qobj) -> qutip.Qobj:
    """Append one ``copy`` of A to ρ, apply ``gate`` to both, and trace the copy out (Eq. 16).

    Each state is a ket or a density matrix. The gate acts on ρ's registers and then the copy's.
    """
    system = _as_density_matrix(checked_state("rho", rho))
    fresh = _as_density_matrix(checked_state("copy", copy))
    if not isinstance(gate, qutip.Qobj):
        raise TypeError(f"gate must be a qutip.Qobj, not {type(gate).__name__}")
    registers = system.dims[0] + fresh.dims[0]
    if gate.dims != [registers, registers]:
        raise ValueError(f"gate must act on rho and copy, {registers}, but has dims {gate.dims}")
    return _step(system, fresh, gate)


def evolve(
    rho: StateLike, matrix: StateLike, time: float, copies: int, controls: Sequence[int] = ()
) -> qutip.Qobj:
    """Approximate exp(−iAt) on ρ by consuming ``copies`` copies of the state A, one at a time.

    ρ is a ket or a density matrix, as a Qobj or an array. The system is its last register, and any
    before it are qubits. Each copy takes a partial swap by the angle ``time / copies``, which acts
    only where the qubits in ``controls`` are 1: the form that phase estimation needs.

    Examples
    --------
    >>> plus = (qutip.basis(2, 0) + qutip.basis(2, 1)).unit()
    >>> rho = evolve(plus, np.diag([1.0, 0.0]), time=np.pi, copies=500)
    >>> print(round(qutip.expect(qutip.sigmax(), rho), 2))
    -0.99
    """
    state, copy = _checked_states(rho, matrix)
    time = inputs.real("time", time)
    copies = inputs.integer("copies", copies)
    m = copy.shape[0]
    require_copies(copies, state.shape[0] * m, _CLOSED_FORM)

    qubits = len(state.dims[0]) - 1
    gate = controlled(partial_swap(m, time / copies), qubits, controls)
    return _one_by_one(state, copy, gate, copies)


def consume(
    rho: qutip.Qobj, copy: qutip.Qobj, time: float, copies: int, on: NDArray[np.bool_]
) -> qutip.Qobj:
    """Do what `evolve` does, the quicker way, at the levels of ρ's control that are ``on``."""
    m = copy.shape[0]
    dt = time / copies
    one_by_one, by_squaring = work(len(on), m, copies)
    if by_squaring < one_by_one:
        return _by_squaring(rho, copy, dt, copies, on)

    swap = partial_swap(m, dt)
    where_on = qutip.qdiags(on.astype(float), 0, dtype="csr")
    with untidy():
        gate = qutip.tensor(where_on, swap) + qutip.tensor(1 - where_on, qutip.qeye_like(swap))
        return _one_by_one(rho, copy, gate, copies)


def work(levels: int, m: int, copies: int) -> tuple[float, float]:
    """Return the cost of consuming copies one by one, and by squaring, in entries updated."""
    joint_entries = (levels * m * m) ** 2  # of the control, the system and one copy
    one_by_one = copies * (joint_entries + _ENTRIES_PER_COPY)
    # Each bit of `copies` takes about five products of matrices with m² rows.
    squaring_terms = 5 * m**6 * copies.bit_length()
    by_squaring = (joint_entries + squaring_terms) / _TERMS_PER_ENTRY
    return one_by_one, by_squaring


def closed_form(
    rho: StateLike, matrix: StateLike, time: float, copies: int, controls: Sequence[int] = ()
) -> qutip.Qobj:
    """Return what `evolve` does, with all its errors, in O(m³) for any number of copies.

    Let L be ``copies``, and p and q the cosine and sine of time/L. In A's eigenbasis the entry
    (j, k) gains (p − iqλⱼ)^L if the controls are on at its left only, and (p² − ipq(λⱼ − λₖ))^L if
    they are on at both sides. There the system is also replaced by A, with probability 1 − p^2L.
    """
    state, copy = _checked_states(rho, matrix)
    time = inputs.real("time", time)
    copies = inputs.integer("copies", copies)
    size = state.shape[0]
    m = copy.shape[0]
    limits.require_memory(100 * size**2, f"states of dimension {size:,}", "Use fewer sites.")
    on = switched_on(len(state.dims[0]) - 1, controls)
    off = ~on

    lam, vectors = np.linalg.eigh(copy.full())
    angle = time / copies
    log_p_to_the_l = log_power(angle, 0.0, copies)
    left_gain = np.exp(log_power(angle, lam, copies))
    both_gain = np.exp(log_p_to_the_l + log_power(angle, lam[:, None] - lam, copies))
    replaced = -np.expm1(2 * log_p_to_the_l.real)

    # blocks[a, b] is the system's block with the qubits at a on the left and at b on the right.
    state = _as_density_matrix(state)
    blocks = state.full().reshape(len(on), m, len(on), m).swapaxes(1, 2)
    blocks = vectors.conj().T @ blocks @ vectors  # into A's eigenbasis

    blocks[np.ix_(on, off)] *= left_gain[:, None]
    blocks[np.ix_(off, on)] *= left_gain.conj()
    both = blocks[np.ix_(on, on)]
    traces = np.trace(both, axis1=2, axis2=3)
    swapped_in = np.multiply.outer(traces, np.diag(lam))
    blocks[np.ix_(on, on)] = both_gain * both + replaced * swapped_in

    blocks = vectors @ blocks @ vectors.conj().T  # and back
    return qutip.Qobj(blocks.swapaxes(1, 2).reshape(size, size), dims=state.dims)


def superoperator(matrix: StateLike, dt: float, control: bool = False) -> qutip.Qobj:
    """Return one partial swap by the angle ``dt`` as a superoperator. Its powers use many copies.

    ``matrix`` is the copy, A. With ``control``, it acts on a control qubit followed by the system.
    """
    copy = _checked_copy(matrix)
    m = copy.shape[0]
    qubits = int(control)
    size = m * 2**qubits
    require_copies(1, size**2, _CLOSED_FORM)
    gate = controlled(partial_swap(m, dt), qubits, range(qubits))

    # The Kraus operators ⟨j|G|√A k⟩ are the blocks of G·(1 ⊗ √A).
    identity = qutip.qeye([2] * qubits + [m])
    product = gate @ qutip.tensor(identity, copy.sqrtm())
    blocks = product.full().reshape(size, m, size, m)
    kraus = [qutip.Qobj(blocks[:, j, :, k], dims=identity.dims) for j, k in np.ndindex(m, m)]
    return qutip.kraus_to_super(kraus)


def require_copies(copies: int, dimension: int, instead: str = _CLOSED_FORM) -> None:
    """Refuse a literal run with too many copies, or too large a joint state."""
    limits.require(dimension, limits.LITERAL_DIMENSION, "the joint dimension", instead)
    limits.require(copies, limits.LITERAL_COPIES, "the number of literal copies", instead)
    limits.require(copies * dimension**2, limits.LITERAL_WORK, "copies times dimension^2", instead)
    limits.require_memory(80 * dimension**2, f"states of dimension {dimension:,}", instead)


def _one_by_one(rho: qutip.Qobj, copy: qutip.Qobj, gate: qutip.Qobj, copies: int) -> qutip.Qobj:
    rho = _as_density_matrix(rho)
    for _ in range(copies):
        rho = _step(rho, copy, gate)
    return rho


def _by_squaring(
    rho: qutip.Qobj, copy: qutip.Qobj, dt: float, copies: int, on: NDArray[np.bool_]
) -> qutip.Qobj:
    """Write one copy's channel as a matrix, raise it to the number of copies, and apply it.

    The gate acts on a block of ρ from the left, the right, both sides or neither, as the control
    decides. We hold only what a gate or a channel adds to the identity. Otherwise rounding would
    lose the damping, which is of order dt², and its own errors would grow with the copies.
    """
    m = copy.shape[0]
    changes = _power_less_identity(_channels_less_identity(copy, dt), copies)
    identity = np.eye(m * m)

    entries = _as_density_matrix(rho).full().reshape(len(on), m, len(on), m)
    blocks = entries.swapaxes(1, 2)  # a view, so writing a block changes the entries
    sides = [np.ix_(on, ~on), np.ix_(~on, on), np.ix_(on, on)]
    for change, side in zip(changes, sides, strict=True):
        before = blocks[side]
        after = before.reshape(-1, m * m) @ (identity + change).T
        blocks[side] = after.reshape(before.shape)
    registers = rho.dims[0]
    return qutip.Qobj(entries.reshape(rho.shape[0], -1), dims=[registers, registers], copy=False)


def _channels_less_identity(copy: qutip.Qobj, dt: float) -> NDArray[Any]:
    """Return what one copy adds to a block, with the gate on its left, its right and both sides."""
    m = copy.shape[0]
    a = copy.full()
    identity = np.eye(m * m)
    cos_less_one = -2 * math.sin(dt / 2) ** 2
    gate_change = cos_less_one * identity - 1j * math.sin(dt) * qutip.swap(m, m).full()

    def channel(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
        """Return the matrix of X ↦ tr₂[left·(X ⊗ A)·right†]."""
        left = left.reshape(m, m, m, m)
        right = right.conj().reshape(m, m, m, m)
        traced = np.einsum("iakb,bc,jalc->ijkl", left, a, right, optimize=True)
        return traced.reshape(identity.shape)

    on_left = channel(gate_change, identity)
    on_right = channel(identity, gate_change)
    on_both = on_left + on_right + channel(gate_change, gate_change)
    return np.array([on_left, on_right, on_both])


def _power_less_identity(change: NDArray[Any], exponent: int) -> NDArray[Any]:
    """Return (1 + change)^exponent − 1, by repeated squaring and without ever adding the 1."""
    power = np.zeros_like(change)
    for bit in range(exponent.bit_length()):
        if (exponent >> bit) % 2 == 1:
            power += change + change @ power  # (1 + X)(1 + P) − 1
        change = 2 * change + change @ change  # (1 + X)² − 1
    return power


def _step(rho: qutip.Qobj, copy: qutip.Qobj, gate: qutip.Qobj) -> qutip.Qobj:
    """Do what `step` does, for density matrices that are already checked."""
    joint = qutip.tensor(rho, copy)
    # G·(G·ρ)† is GρG† for a Hermitian ρ, and QuTiP multiplies much faster from the left.
    joint = gate @ (gate @ joint).dag()
    all_but_the_copy = range(len(rho.dims[0]))
    return joint.ptrace(all_but_the_copy)


def _as_density_matrix(state: qutip.Qobj) -> qutip.Qobj:
    rho = state.proj() if state.isket else state
    return rho.to("dense")


def _checked_copy(matrix: StateLike) -> qutip.Qobj:
    copy = checked_state("matrix", matrix)
    if copy.isket or copy.shape[0] < 2:
        raise ValueError(
            f"matrix must be a density matrix with at least 2 rows, not of shape {copy.shape}"
        )
    return qutip.Qobj(copy.full())


def _checked_states(rho: StateLike, matrix: StateLike) -> tuple[qutip.Qobj, qutip.Qobj]:
    """Return the state, with its qubits and its system as registers, and one copy of A."""
    state = checked_state("rho", rho)
    copy = _checked_copy(matrix)
    size = state.shape[0]
    m = copy.shape[0]
    qubits = (size // m).bit_length() - 1
    registers = [2] * qubits + [m]

    # An array has no registers to disagree with.
    disagrees = isinstance(rho, qutip.Qobj) and state.dims[0] != registers
    if math.prod(registers) != size or disagrees:
        raise ValueError(
            f"rho must be a state of qubits followed by {m} levels, but has dims {state.dims}"
        )
    columns = [1] if state.isket else registers
    return qutip.Qobj(state.data, dims=[registers, columns]), copy
