"""Algorithm 1 in gates, copy by copy."""

from __future__ import annotations

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from qrbf._base.inputs import Array
from qrbf.fitting.settings import Settings
from qrbf.gates import _blocks as blocks
from qrbf.gates._hadamard import against_phi
from qrbf.inversion.circuit import Circuit
from qrbf.preparation import coherent
from qrbf.resources.layout import Layout


def build(settings: Settings, layout: Layout, x: Array) -> QuantumCircuit:
    """Return the whole circuit for the value at the one row of x."""
    plan = settings.plan
    return against_phi(settings.problem, layout, x, lambda qc: invert(qc, layout, plan), plan.c)


def invert(qc: QuantumCircuit, layout: Layout, plan: Circuit) -> None:
    """Append the inversion to a circuit of a test qubit and a system, where the test qubit is 1.

    Where it is 0 the clock stays at 0, so no swap acts and no swap needs a second control.
    """
    test, system = qc.qregs
    flag = QuantumRegister(1, "flag")
    clock = QuantumRegister(plan.clock_qubits, "clock")
    index = QuantumRegister(layout.system, "index")
    light = QuantumRegister(layout.all_modes, "light")
    qc.add_register(flag, clock, index, light)
    if layout.noise.any():
        qc.add_register(QuantumRegister(2, "coin"))
    copy = _copy(layout)
    copy_qubits = qc.qubits[qc.qubits.index(index[0]) :]  # the index, and all after it

    def evolve(sign: int) -> None:
        per_tick = plan.copies_per_tick or 0
        variant = "back" if sign < 0 else ""
        swap = blocks.partial_swap(layout.system, sign * plan.tick / per_tick, variant)
        for bit in range(plan.clock_qubits)[::sign]:
            for _ in range(per_tick * 2**bit):  # Eq. 16
                qc.compose(copy, copy_qubits, inplace=True, copy=False)
                qc.append(swap, [clock[bit], *system, *index, light[0]])
                qc.reset([*index, light[0]])  # a fault in the swap may have left the spare at 1
        if plan.shift:
            phase = blocks.lookup("z", [-sign * plan.shift * plan.tick], plan.clock_qubits)
            qc.append(blocks.block("shift", phase, variant), clock)

    window = blocks.load("window", [np.ones(1), plan.weights()], plan.clock_qubits, address=1)
    fourier = blocks.fourier(plan.clock_qubits)
    qc.append(window, [*clock, *test])
    evolve(+1)
    qc.append(fourier, clock)
    qc.append(_rotate(plan), [*clock, *test, *flag])
    qc.append(blocks.undo(fourier), clock)
    evolve(-1)
    qc.append(blocks.undo(window), [*clock, *test])


def _copy(layout: Layout) -> QuantumCircuit:
    """Leave A in the index: prepare Eq. 15's state at the fit's cutoff, and discard the modes.

    With smoothing μ, site j has the share 1 + μⱼ, and a coin reads 1 on the part μⱼ. There the
    index is measured, which leaves that part on the diagonal.
    """
    index = list(range(layout.system))
    size = layout.system + layout.all_modes
    is_noisy = layout.noise.any()

    psi = QuantumCircuit(size)
    if is_noisy:
        psi.append(blocks.load("shares", [np.sqrt(1 + layout.noise)], layout.system), index)
    else:
        psi.append(blocks.spread(len(layout.sites), layout.system), index)
    for axis, mode in enumerate(layout.modes(first=layout.system)):
        states = [coherent.amplitudes(a, layout.levels) for a in layout.sites[:, axis]]
        write = blocks.load("coherent", states, layout.mode, layout.system, variant=str(axis))
        psi.append(write, [*mode, *index])

    out = QuantumCircuit(size + 2 if is_noisy else size)
    out.append(blocks.block("copy", psi), range(size))
    if is_noisy:
        coin = size
        spare = size + 1
        sides = [np.sqrt([1, mu]) for mu in layout.noise]
        out.append(blocks.load("toss", sides, 1, address=layout.system), [coin, *index])
        for qubit in index:
            out.append(blocks.both(), [coin, qubit, spare])
            out.reset(spare)
        out.reset(coin)
    out.reset(range(layout.system, size))
    return out


def _rotate(plan: Circuit) -> Gate:
    """Turn the flag by Eq. 20, on (clock, test, flag). Where the test qubit is 0, turn it to 1."""
    sines = np.concatenate([np.ones(plan.levels), plan.rotation()])
    return blocks.block("rotate", blocks.lookup("y", 2 * np.arcsin(sines)))
