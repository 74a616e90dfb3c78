"""The Hadamard test of an inversion's output against a loaded Φ(x)."""

from __future__ import annotations

from collections.abc import Callable

from qiskit import QuantumCircuit, QuantumRegister
from scipy import linalg

from qrbf._base.inputs import Array
from qrbf.fitting.methods.literal import exact_phi
from qrbf.fitting.problem import Problem
from qrbf.gates import _blocks as blocks
from qrbf.resources.layout import Layout


def against_phi(
    problem: Problem, layout: Layout, x: Array, invert: Callable[[QuantumCircuit], None], c: float
) -> QuantumCircuit:
    """Load Φ(x) where the test qubit is 0 and y where it is 1, and ``invert`` there, to c·A⁻¹y."""
    y = problem.values.ravel()
    phi = exact_phi(problem, x)
    test = QuantumRegister(1, "test")
    system = QuantumRegister(layout.system, "system")

    qc = QuantumCircuit(test, system)
    qc.h(test)
    qc.append(blocks.load("data", [phi, y], layout.system, address=1), [*system, *test])
    invert(qc)
    qc.h(test)

    trace = len(y) + float(layout.noise.sum())
    lengths = float(linalg.norm(phi)) * float(linalg.norm(y))
    qc.metadata = {"scale": lengths / (trace * c)}  # Eq. 21
    return qc
