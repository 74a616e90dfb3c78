"""The projection in gates, with its modes in the momentum basis.

A qubit ``e`` at 1, with the system at 0, stands for the extra level. A qubit ``lost`` takes the
part of it that the factor 1/t removes. With smoothing, a ``coin`` decides whether a site's state
also gets a ``label`` of its own, which is orthogonal to all the others.
"""

from __future__ import annotations

import math

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate
from scipy import linalg

from qrbf._base.inputs import Array
from qrbf.fitting.methods.literal import exact_phi
from qrbf.fitting.methods.projection import overlap_unit
from qrbf.fitting.settings import Settings
from qrbf.gates import _blocks as blocks
from qrbf.gates._walk import add_powers, displace
from qrbf.resources.layout import HEADROOM, Layout


def build(settings: Settings, layout: Layout, x: Array) -> QuantumCircuit:
    """Return the Hadamard test of the projected e against the own state of the one row of x."""
    problem = settings.problem
    plan = settings.plan
    y = problem.values.ravel()
    length = float(plan.lengths[0])
    qc, named = _registers(layout)
    test = named["test"]

    # Where the test qubit is 0, make the point's state. Where it is 1, make e, which has the modes
    # of site 0, since V gives it those.
    point = layout.sites[0] + (x[0] - problem.sites[0]) / problem.kernel.length
    qc.h(test)
    qc.cx(test, named["e"])
    qc.append(_spread(layout), [*named["system"], *named["e"]])
    start = displace("start", layout, np.array([point, layout.sites[0]]), address=1)
    qc.append(start, [*test, *named["light"]])
    if layout.noise.any():
        toss = blocks.block("toss", blocks.lookup("y", [0, _coin_angle(layout)]))
        qc.append(toss, [*test, *named["coin"]])

    add_powers(qc, _step(layout, y, length), plan.coefficients, named["flag"])
    qc.h(test)

    solution_scale = float(linalg.norm(y)) * length / float(plan.trace * plan.last_entries[0])
    scale = overlap_unit(problem, plan) * solution_scale / HEADROOM
    # The grid is not stretched to a point that overlaps no site. Its value is zero.
    qc.metadata = {"scale": scale if exact_phi(problem, x).any() else 0.0}
    return qc


def _registers(layout: Layout) -> tuple[QuantumCircuit, dict[str, QuantumRegister]]:
    """Return an empty circuit, and its registers by name. Some have no qubits without smoothing."""
    is_noisy = bool(layout.noise.any())
    sizes = {
        "test": 1,
        "system": layout.system,
        "e": 1,
        "flag": 1,
        "light": layout.all_modes,
        "lost": 1,
        "coin": 1 if is_noisy else 0,
        "label": layout.system if is_noisy else 0,
        "spare": 1,
    }
    named = {name: QuantumRegister(size, name) for name, size in sizes.items()}
    return QuantumCircuit(*(register for register in named.values() if register.size)), named


def _step(layout: Layout, y: Array, length: float) -> Gate:
    """Return W, where the test qubit and the flag are 1.

    Without the first two flips the gates round them cancel, and the point's state passes the third
    unchanged. So only those two need the test qubit.
    """
    body, named = _registers(layout)
    test, system, e, flag, light, lost, coin, label, spare = named.values()
    workspace = [*light, *lost, *coin, *label]
    states = _states(layout, length)
    spread = _spread(layout)
    b = np.pad(y / (linalg.norm(y) or 1), (0, 2**layout.system - len(y)))
    data = blocks.load("data", [np.append(b, 1)], layout.system + 1)  # b′

    def copy_label() -> None:  # which is its own inverse
        for source, target in zip(system, label, strict=False):
            body.append(blocks.both(), [*coin, source, target])

    # Reflect about the sites' states, all but the one along b′.
    copy_label()
    body.append(blocks.undo(states), [*system, *light, *e, *lost, *coin])
    body.append(blocks.flip(ones=2, zeros=len(workspace)), [*flag, *test, *workspace, *spare])
    body.append(blocks.undo(data), [*system, *e])
    along_b = [*workspace, *system, *e]
    body.append(blocks.flip(ones=2, zeros=len(along_b)), [*flag, *test, *along_b, *spare])
    body.append(data, [*system, *e])
    body.append(states, [*system, *light, *e, *lost, *coin])
    copy_label()

    # Reflect about the states whose index is spread evenly, and which have lost nothing.
    body.append(blocks.undo(spread), [*system, *e])
    body.append(blocks.flip(ones=1, zeros=layout.system + 1), [*flag, *system, *lost, *spare])
    body.z(flag)  # so that it is all the others whose sign flips
    body.append(spread, [*system, *e])
    return blocks.block("walk", body)


def _states(layout: Layout, length: float) -> Gate:
    """Give each site its modes, and shrink e by 1/t, on (system, light, e, lost, coin)."""
    is_noisy = bool(layout.noise.any())
    e = layout.system + layout.all_modes
    body = QuantumCircuit(e + 2 + is_noisy)
    body.append(displace("modes", layout, layout.sites, layout.system), range(e))
    body.append(blocks.lookup("y", [0, 2 * math.acos(1 / length)]), [e, e + 1])
    if is_noisy:
        body.append(blocks.lookup("y", [_coin_angle(layout)]), [e + 2])
    return blocks.block("states", body)


def _spread(layout: Layout) -> Gate:
    """Where e is 0, take the system to the even superposition of the sites, on (system, e)."""
    if layout.is_padded:
        return blocks.load("spread", [np.ones(len(layout.sites))], layout.system, address=1)
    body = QuantumCircuit(layout.system + 1)
    for qubit in range(layout.system):
        body.append(blocks.lookup("y", [np.pi / 2, 0]), [layout.system, qubit])
    return blocks.block("spread", body)


def _coin_angle(layout: Layout) -> float:
    """The coin reads 1 on the share μ/(1 + μ) of a state, for the smoothing μ."""
    return 2 * math.atan(math.sqrt(layout.noise[0]))
