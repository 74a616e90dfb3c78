"""The named blocks that all the circuits are made of.

Every rotation is a `lookup`, and every other gate is a Clifford gate, an `and` of two qubits or
a `flip`, so that the bill has three things to price. Only gates of OpenQASM 2's first standard
library are used. Registers are little-endian.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import RCCXGate
from qiskit.synthesis import synth_mcx_1_dirty_kg24

from qrbf._base.inputs import Array

# An angle this near a multiple of π/2 is one, to rounding.
_CLIFFORD = 1e-13
# Qiskit drops a rotation of under about 3e-6, as being the identity.
_TINY = 1e-5


def block(name: str, body: QuantumCircuit | Gate, variant: str = "") -> Gate:
    """Wrap a circuit or a gate as one gate, which a drawing shows as a box with this name.

    Different blocks of one name need different variants. Qiskit would otherwise tell them apart
    in OpenQASM by their addresses in memory, and the text can be invalid when one is reused.
    """
    if isinstance(body, Gate):
        body = QuantumCircuit(body.num_qubits).compose(body)
    gate = Gate(f"{name}_{variant}" if variant else name, body.num_qubits, [], label=name)
    gate.definition = body
    return gate


def undo(gate: Gate) -> Gate:
    """Return a block's inverse, with "un" before its name."""
    return block(f"un{gate.name}", gate.definition.inverse())


def lookup(axis: str, angles: ArrayLike, targets: int = 1) -> Gate:
    """Where the n address qubits hold j, turn target t about the axis by 2ᵗ·angles[j].

    The address comes first. Each target gets 2ⁿ rotations, with a CX from the address after each.
    A CX reverses the later rotations for half of the addresses, in Gray code order, so the angles
    that add up to the table are its Walsh-Hadamard transform.
    """
    table = np.asarray(angles, dtype=float).ravel()
    rows = len(table)
    n = rows.bit_length() - 1
    parts = np.fft.fftn(table.reshape([1] + [2] * n)).real.ravel() / rows
    body = QuantumCircuit(n + targets)
    for t in range(targets):
        for i in range(rows):
            gray_code = i ^ (i >> 1)
            _turn(body, axis, 2**t * parts[gray_code], n + t)
            if n:
                next_change = min((i ^ (i + 1)).bit_length(), n) - 1  # the Gray code's next bit
                body.cx(next_change, n + t)
    digest = hashlib.blake2b(table.tobytes(), digest_size=8).hexdigest()
    return block(f"lookup{n}_{axis}", body, f"{targets}_{digest}")


def _turn(body: QuantumCircuit, axis: str, angle: float, qubit: int) -> None:
    """Append a rotation, between barriers that keep Qiskit's optimiser from rounding it.

    The optimiser may replace the gates on two qubits by any that have nearly their fidelity. A walk
    repeats that error at every step, and its scale magnifies the sum. With each rotation fenced
    off, it is left with fixed gates, which it rewrites exactly.
    """
    rotate = body.ry if axis == "y" else body.rz
    from_clifford = abs(math.remainder(angle, math.pi / 2))
    if from_clifford < _CLIFFORD:
        rotate(angle, qubit)
        return
    pieces = [-1, angle + 1] if from_clifford < _TINY else [angle]
    body.barrier(qubit)
    for piece in pieces:
        rotate(piece, qubit)
        body.barrier(qubit)


def load(
    name: str, states: Sequence[Array], qubits: int, address: int = 0, variant: str = ""
) -> Gate:
    """Where the address holds j, take a register from 0 to the direction of the real states[j].

    The register's qubits come first, then those of the address. Each in turn, from the highest,
    divides the amplitude between its 0 and its 1. A missing or zero state leaves them at 0.
    """
    lengths = np.zeros((2**address, 2**qubits))
    for row, state in zip(lengths, states, strict=False):
        row[: len(state)] = state
    tables = []
    for _ in range(qubits):
        zero, one = lengths.reshape(-1, 2).T
        tables.append(2 * np.arctan2(one, zero + 0.0))  # the angle of −0.0 would be π
        lengths = np.hypot(zero, one)
    body = QuantumCircuit(qubits + address)
    for bit in reversed(range(qubits)):
        body.append(lookup("y", tables[bit]), [*range(bit + 1, body.num_qubits), bit])
    return block(name, body, variant)


def spread(m: int, qubits: int) -> Gate:
    """Take a register from 0 to the even superposition of m sites."""
    if m < 2**qubits:
        return load("spread", [np.ones(m)], qubits)
    body = QuantumCircuit(qubits)
    body.h(range(qubits))
    return block("spread", body)


def both() -> Gate:
    """Return a Toffoli gate up to phases, which cancel when it is undone: 3 CX in place of 6."""
    return block("and", RCCXGate().definition)


def partial_swap(qubits: int, angle: float, variant: str = "") -> Gate:
    """Return exp(−iS·angle) on (control, first register, second register, a spare qubit at 0).

    In the Bell basis the swap of two qubits is −1 on 11, and +1 otherwise. So the registers' S
    is the parity of the pairs that read 11, which is gathered on the spare qubit.
    """
    spare = 2 * qubits + 1
    parity = QuantumCircuit(spare + 1)
    for first in range(1, qubits + 1):
        parity.cx(first, first + qubits)
        parity.h(first)
        parity.append(both(), [first, first + qubits, spare])
    body = parity.copy()
    body.append(lookup("z", [0, 2 * angle]), [0, spare])
    body.compose(parity.inverse(), inplace=True)
    return block("partial_swap", body, variant)


def flip(ones: int, zeros: int) -> Gate:
    """Flip the sign where the first qubits are all 1 and the next ones are all 0.

    One more qubit comes last. It is borrowed: it may be in any state, and is returned in it.
    """
    borrowed = ones + zeros
    controls = list(range(1, borrowed))
    body = QuantumCircuit(borrowed + 1)
    body.x(range(ones, borrowed))
    body.h(0)
    if len(controls) > 2:
        body.compose(synth_mcx_1_dirty_kg24(len(controls)), [*controls, 0, borrowed], inplace=True)
    else:
        body.mcx(controls, 0)
    body.h(0)
    body.x(range(ones, borrowed))
    return block("flip", body, f"{ones}_{zeros}")


def fourier(qubits: int) -> Gate:
    """Return the transform with entries exp(2πi·kτ/T)/√T, up to a global phase."""
    body = QuantumCircuit(qubits)
    for high in reversed(range(qubits)):
        body.h(high)
        for low in range(high):
            angle = np.pi / 2 ** (high - low)
            body.append(lookup("z", [0, angle]), [low, high])
            body.append(lookup("z", [angle / 2]), [low])
    for low in range(qubits // 2):
        high = qubits - 1 - low
        body.cx([low, high, low], [high, low, high])  # a swap
    return block("fourier", body)
