"""Lloyd, Mohseni and Rebentrost's partial-swap channel (Section 4.1.2).

`evolve` consumes the copies one by one in QuTiP. The literal engine may instead raise one copy's
channel to a power, by squaring. `closed_form` gives the same state from A's eigenvalues.

References
----------
S. Lloyd, M. Mohseni and P. Rebentrost, "Quantum principal component analysis", Nature Physics 10,
631 (2014).
"""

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

_State: TypeAlias = qutip.Qobj | ArrayLike

_CLOSED_FORM = "lmr.closed_form evolves a state at any size and any number of copies."


def partial_swap(m: int, dt: float) -> qutip.Qobj:
    """Return exp(−iS·dt) on two registers of m levels. It is cos dt − i·S·sin dt, since S² = 1."""
    m, dt = inputs.integer("m", m), inputs.real("dt", dt)
    limits.require(m * m, limits.FOCK_AMPLITUDES, "the joint dimension", _CLOSED_FORM)
    swap = qutip.swap(m, m, dtype="csr")
    with untidy():
        return math.cos(dt) * qutip.qeye_like(swap) - 1j * math.sin(dt) * swap


def step(rho: _State, copy: _State, gate: qutip.Qobj) -> qutip.Qobj:
    """Append one ``copy`` of A to ρ, apply ``gate`` to both, and trace the copy out (Eq. 16).

    Each state is a ket or a density matrix. The gate acts on ρ's registers and then the copy's.
    """
    system = _mixed(checked_state("rho", rho))
    fresh = _mixed(checked_state("copy", copy))
    if not isinstance(gate, qutip.Qobj):
        raise TypeError(f"gate must be a qutip.Qobj, not {type(gate).__name__}")
    registers = system.dims[0] + fresh.dims[0]
    if gate.dims != [registers, registers]:
        raise ValueError(f"gate must act on rho and copy, {registers}, but has dims {gate.dims}")
    return _step(system, fresh, gate)


def evolve(
    rho: _State, matrix: _State, time: float, copies: int, controls: Sequence[int] = ()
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
    state, copy = _checked(rho, matrix)
    time, copies = inputs.real("time", time), inputs.integer("copies", copies)
    require_copies(copies, state.shape[0] * copy.shape[0], _CLOSED_FORM)
    gate = controlled(partial_swap(copy.shape[0], time / copies), len(state.dims[0]) - 1, controls)
    return _one_by_one(state, copy, gate, copies)


def consume(
    rho: qutip.Qobj, copy: qutip.Qobj, time: float, copies: int, on: NDArray[np.bool_]
) -> qutip.Qobj:
    """Do what `evolve` does, the quicker way, at the levels of ρ's control that are ``on``."""
    m, dt = copy.shape[0], time / copies
    one_by_one, by_squaring = work(len(on), m, copies)
    if by_squaring < one_by_one:
        return _by_squaring(rho, copy, dt, copies, on)
    gate, where = partial_swap(m, dt), qutip.qdiags(1.0 * on, 0, dtype="csr")
    with untidy():
        gate = qutip.tensor(where, gate) + qutip.tensor(1 - where, qutip.qeye_like(gate))
        return _one_by_one(rho, copy, gate, copies)


def work(levels: int, m: int, copies: int) -> tuple[float, float]:
    """Return the cost of consuming copies one by one, and by squaring, in entries updated."""
    joint = (levels * m * m) ** 2
    # Measured: a copy's overhead is worth 10⁴ entries, and an entry 60 terms of a dense product.
    return copies * (joint + 10**4), (joint + 5 * m**6 * copies.bit_length()) / 60


def closed_form(
    rho: _State, matrix: _State, time: float, copies: int, controls: Sequence[int] = ()
) -> qutip.Qobj:
    """Return what `evolve` does, with all its errors, in O(m³) for any number of copies.

    Let L be ``copies``, and p and q the cosine and sine of time/L. In A's eigenbasis the entry
    (j, k) gains (p − iqλⱼ)^L if the controls are on at its left only, and (p² − ipq(λⱼ − λₖ))^L if
    they are on at both sides. There the system is also replaced by A, with probability 1 − p^2L.
    """
    state, copy = _checked(rho, matrix)
    time, copies = inputs.real("time", time), inputs.integer("copies", copies)
    size, m = state.shape[0], copy.shape[0]
    limits.require_memory(100 * size**2, f"states of dimension {size:,}", "Use fewer sites.")
    on = switched_on(len(state.dims[0]) - 1, controls)
    off = ~on

    lam, vectors = np.linalg.eigh(copy.full())
    angle = time / copies
    z = np.exp(log_power(angle, lam, copies))
    log_p = log_power(angle, 0.0, copies)
    g = np.exp(log_p + log_power(angle, lam[:, None] - lam, copies))
    replaced = -np.expm1(2 * log_p.real)

    # x[a, b] is the system's block with the qubits at a on the left and at b on the right.
    state = _mixed(state)
    x = state.full().reshape(len(on), m, len(on), m).swapaxes(1, 2)
    x = vectors.conj().T @ x @ vectors
    x[np.ix_(on, off)] *= z[:, None]
    x[np.ix_(off, on)] *= z.conj()
    both = x[np.ix_(on, on)]
    traces = np.trace(both, axis1=2, axis2=3)
    x[np.ix_(on, on)] = g * both + replaced * np.multiply.outer(traces, np.diag(lam))
    x = vectors @ x @ vectors.conj().T
    return qutip.Qobj(x.swapaxes(1, 2).reshape(size, size), dims=state.dims)


def superoperator(matrix: _State, dt: float, control: bool = False) -> qutip.Qobj:
    """Return one step by the angle ``dt`` as a superoperator, whose powers are runs of many steps.

    ``matrix`` is the copy, A. With ``control``, it acts on a control qubit followed by the system.
    """
    copy, qubits = _copy(matrix), int(control)
    m = copy.shape[0]
    n = m << qubits
    require_copies(1, n**2, _CLOSED_FORM)
    gate = controlled(partial_swap(m, dt), qubits, range(qubits))
    # The Kraus operators ⟨j|G|√A k⟩ are the blocks of G·(1 ⊗ √A).
    system = qutip.qeye([2] * qubits + [m])
    blocks = (gate @ qutip.tensor(system, copy.sqrtm())).full().reshape(n, m, n, m)
    kraus = [qutip.Qobj(blocks[:, j, :, k], dims=system.dims) for j, k in np.ndindex(m, m)]
    return qutip.kraus_to_super(kraus)


def require_copies(copies: int, dimension: int, instead: str = _CLOSED_FORM) -> None:
    """Refuse a literal run with too many copies, or too large a joint state."""
    limits.require(dimension, limits.LITERAL_DIMENSION, "the joint dimension", instead)
    limits.require(copies, limits.LITERAL_COPIES, "the number of literal copies", instead)
    limits.require(copies * dimension**2, limits.LITERAL_WORK, "copies times dimension^2", instead)
    limits.require_memory(80 * dimension**2, f"states of dimension {dimension:,}", instead)


def _one_by_one(rho: qutip.Qobj, copy: qutip.Qobj, gate: qutip.Qobj, copies: int) -> qutip.Qobj:
    rho = _mixed(rho)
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
    m, a = copy.shape[0], copy.full()
    one = np.eye(m * m)
    turn = -2 * math.sin(dt / 2) ** 2 * one - 1j * math.sin(dt) * qutip.swap(m, m).full()

    def channel(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
        """Return the matrix of X ↦ tr₂[left·(X ⊗ A)·right†]."""
        left, right = left.reshape(m, m, m, m), right.conj().reshape(m, m, m, m)
        return np.einsum("iakb,bc,jalc->ijkl", left, a, right, optimize=True).reshape(one.shape)

    left, right = channel(turn, one), channel(one, turn)
    step = np.array([left, right, left + right + channel(turn, turn)])
    power = np.zeros_like(step)
    for bit in range(copies.bit_length()):
        if copies >> bit & 1:
            power += step + step @ power
        step = 2 * step + step @ step

    x = _mixed(rho).full().reshape(len(on), m, len(on), m)
    blocks = x.swapaxes(1, 2)
    for change, sides in zip(power, [(on, ~on), (~on, on), (on, on)], strict=True):
        part = blocks[np.ix_(*sides)]
        blocks[np.ix_(*sides)] = (part.reshape(-1, m * m) @ (one + change).T).reshape(part.shape)
    return qutip.Qobj(x.reshape(rho.shape[0], -1), dims=[rho.dims[0]] * 2, copy=False)


def _step(rho: qutip.Qobj, copy: qutip.Qobj, gate: qutip.Qobj) -> qutip.Qobj:
    joint = qutip.tensor(rho, copy)
    # G·(G·ρ)† is GρG† for a Hermitian ρ, and QuTiP multiplies much faster from the left.
    return (gate @ (gate @ joint).dag()).ptrace(range(len(rho.dims[0])))


def _mixed(state: qutip.Qobj) -> qutip.Qobj:
    return (state.proj() if state.isket else state).to("dense")


def _copy(matrix: _State) -> qutip.Qobj:
    copy = checked_state("matrix", matrix)
    if copy.isket or copy.shape[0] < 2:
        raise ValueError(
            f"matrix must be a density matrix with at least 2 rows, not of shape {copy.shape}"
        )
    return qutip.Qobj(copy.full())


def _checked(rho: _State, matrix: _State) -> tuple[qutip.Qobj, qutip.Qobj]:
    """Return the state, with its qubits and its system as registers, and one copy of A."""
    state, copy = checked_state("rho", rho), _copy(matrix)
    size, m = state.shape[0], copy.shape[0]
    registers = [2] * ((size // m).bit_length() - 1) + [m]
    named = isinstance(rho, qutip.Qobj)  # an array has no registers to disagree with
    if math.prod(registers) != size or (named and state.dims[0] != registers):
        raise ValueError(
            f"rho must be a state of qubits followed by {m} levels, but has dims {state.dims}"
        )
    return qutip.Qobj(state.data, dims=[registers, [1] if state.isket else registers]), copy
