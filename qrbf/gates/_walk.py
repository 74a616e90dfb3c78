"""The shifted walk in gates, with its modes in the momentum basis."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from qrbf._base.inputs import Array
from qrbf.fitting.settings import Settings
from qrbf.gates import _blocks as blocks
from qrbf.gates._angles import angles
from qrbf.gates._hadamard import against_phi
from qrbf.inversion.series import Series
from qrbf.preparation.momentum import Grid
from qrbf.resources.layout import HEADROOM, Layout


def build(settings: Settings, layout: Layout, x: Array) -> QuantumCircuit:
    """Return the whole circuit for the value at the one row of x."""
    series = settings.plan
    c = HEADROOM * series.c
    return against_phi(settings.problem, layout, x, lambda qc: invert(qc, layout, series), c)


def invert(qc: QuantumCircuit, layout: Layout, series: Series) -> None:
    """Append the walk's polynomial to a circuit of a test qubit and a system."""
    flag = QuantumRegister(1, "flag")
    light = QuantumRegister(layout.all_modes, "light")
    qc.add_register(flag, light)
    add_powers(qc, _step(layout), series.c * series.coefficients, flag)


def add_powers(qc: QuantumCircuit, step: Gate, weights: Array, flag: QuantumRegister) -> None:
    """Append `HEADROOM`·Σₖ weightsₖ·Wᵏ where the test qubit, which is the first, is 1.

    One flag qubit replaces `block_encoding.run`'s control register: it controls every step, and is
    turned between them. Where the test qubit is 0 the steps do nothing, and a last gate takes all
    the turns back, which is cheaper than controlling each.
    """
    turns = angles(HEADROOM * weights)
    for k, angle in enumerate(turns):
        if k:
            qc.append(step, qc.qubits)
        qc.append(blocks.block(f"turn{k}", blocks.lookup("y", [angle])), flag)
    unturn = blocks.block("unturn", blocks.lookup("y", [-turns.sum(), 0]))
    qc.append(unturn, [qc.qubits[0], *flag])


def _step(layout: Layout) -> Gate:
    """Return W, where the test qubit and the flag are 1, on (test, system, flag, light).

    Without the first flip, V and its inverse cancel, and the second finds the light at 0 and does
    nothing. So V needs no control, and only the first flip needs the test qubit.
    """
    sizes = {"test": 1, "system": layout.system, "flag": 1, "light": layout.all_modes}
    body = QuantumCircuit(*(QuantumRegister(size, name) for name, size in sizes.items()))
    test, system, flag, light = body.qregs
    modes = displace("modes", layout, layout.sites, layout.system)
    spread = blocks.spread(len(layout.sites), layout.system)
    body.append(modes, [*system, *light])
    body.append(blocks.undo(spread), system)
    body.append(blocks.flip(ones=2, zeros=layout.system), [*flag, *test, *system, light[0]])
    body.append(spread, system)
    body.append(blocks.undo(modes), [*system, *light])
    body.append(blocks.flip(ones=1, zeros=layout.all_modes), [*flag, *light, system[0]])
    body.z(flag)  # so that the sign flips unless the light is at 0
    return blocks.block("walk", body)


def displace(name: str, layout: Layout, places: Array, address: int) -> Gate:
    """Return V on (address, light): one Gaussian for all places, then the phases exp(ik·x/σ).

    The momentum k is a sum over the mode's bits, so its phase is one rotation on each.
    """
    vacuum = _vacuum(layout)
    padded = np.pad(places, [(0, 2**address - len(places)), (0, 0)])
    body = QuantumCircuit(address + layout.all_modes)
    for x, mode in zip(padded.T, layout.modes(first=address), strict=True):
        body.append(vacuum, mode)
        body.append(blocks.lookup("z", layout.spacing * x, layout.mode), [*range(address), *mode])
    return blocks.block(name, body)


def _vacuum(layout: Layout) -> Gate:
    """Prepare the Gaussian's lower half, and mirror it where the highest qubit is 1."""
    *low, top = range(layout.mode)
    half = Grid(layout.mode, layout.spacing, bits=1).vacuum[: layout.levels // 2]
    body = QuantumCircuit(layout.mode)
    body.append(blocks.load("half", [half], len(low)), low)
    body.h(top)
    body.cx(top, low)
    return blocks.block("vacuum", body)
