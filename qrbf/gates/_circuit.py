"""The whole algorithm in gates, built or counted: load, invert, and read by the Hadamard test."""

from __future__ import annotations

import importlib
import math
import re
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from qrbf._base import inputs, limits
from qrbf._base.messages import warn
from qrbf.fitting.interpolant import Fit, Interpolant
from qrbf.fitting.methods.base import NoGates
from qrbf.resources.toffolis import Bill

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# What transpiling and simulating in float64 may add to P(0) − P(1).
_ROUNDING = 1e-12

_LOST = (
    "qc has no register 'test', and no layout that says where that qubit went. Export what "
    "gates.circuit returned, or the result of transpiling that once."
)


def circuit(f: Fit, point: ArrayLike) -> QuantumCircuit:
    """Return the Qiskit circuit that estimates a Gaussian fit's value at one point.

    Qubit 0 is the Hadamard test's qubit, and nothing is measured yet. If it reads 0 and 1 with
    the probabilities P(0) and P(1), the value is ``metadata["scale"] * (P(0) - P(1))``.

    The gates come from the sites, the values, the fit's settings and the kernel's values Φ(x) at
    the point, and never from the matrix or the solution. Algorithm 1 prepares and resets each
    copy at the fit's cutoff, and gives ``f(point)`` to rounding. The walk applies the fit's
    polynomial, with its modes on a grid of momenta. That grid gets the cutoff's share of ``tol``,
    so the circuit's coefficients keep the fit's guarantee.

    The projection needs no Φ(x), since it reads against the point's own state. Its scale holds the
    output's last entry, ``f.circuit.last_entries``, which a machine would measure once for all
    points with the same gates.

    The fit needs one column of values and no polynomial. Algorithm 1 needs copies, not exact
    evolution, and the other methods need the same smoothing at all sites.

    Notes
    -----
    This needs Qiskit, and Aer to run it: ``pip install qiskit qiskit-aer``. Aer runs Algorithm 1
    with ``method="density_matrix"``, and the others as a state vector. Transpiling with
    ``basis_gates=["u", "cx"]`` is about ten times quicker than for Aer's backend.

    Barriers keep the optimiser from rounding the rotations, in any basis and at any level, so leave
    them in. Routing moves the test qubit to ``qc.layout.final_index_layout()[0]``. For other
    software, export the circuit with `qasm`.
    """
    _require_fit(f)
    f._solver.in_gates(f._settings)  # a fit with no gates at all is told that first
    _require_one_run(f)
    x = inputs.point(point, f.sites.shape, f._problem.labels)
    design = f._solver.in_gates(f._settings, x)
    limits.require(
        design.blocks.built,
        limits.BUILT_ROTATIONS,
        f"the rotations in this circuit, with its {design.preparations:,} preparations,",
        "gates.bill(f) counts a circuit of any size. To build one, use fewer sites, "
        "method='walk', or a Circuit with a short clock and few copies.",
    )
    _require_qiskit("circuit")

    builder = importlib.import_module(f"qrbf.gates.{design.builder}")
    qc = builder.build(f._settings, design.layout, x)
    _check_scale(f, qc.metadata["scale"])
    qc.name = f.method.replace(" ", "_")
    return qc


def qasm(qc: QuantumCircuit, *, resets: bool = True, measure: bool = False) -> str:
    """Return what `circuit` built as OpenQASM 2, in u3, CX and resets.

    The last line is a comment that gives the scale and names the test qubit, wherever routing has
    moved it. With ``measure``, the text ends by measuring that qubit into the bit ``reading[0]``.

    Qiskit's own export keeps the named blocks, whose qubits PennyLane reverses without a warning,
    and the barriers, which Cirq refuses. This text has no barriers, so to optimise the circuit,
    transpile it before you export it.

    PennyLane leaves out Algorithm 1's resets, with a warning. Give it ``resets=False``, which
    writes each as a measurement, and a NOT if that reads 1. The walk has no resets.
    """
    _require_qiskit("qasm")
    from qiskit import ClassicalRegister, QuantumCircuit, qasm2, transpile
    from qiskit.transpiler.passes import RemoveBarriers

    if not isinstance(qc, QuantumCircuit) or "scale" not in qc.metadata:
        raise TypeError("qc must be a circuit from gates.circuit, with its metadata['scale']")
    test = _test_qubit(qc)
    flat = transpile(qc, basis_gates=["u3", "cx"], optimization_level=0)
    flat = RemoveBarriers()(flat)
    if test is None and measure:
        raise ValueError(_LOST)
    if test is None and qc.layout:
        warn(_LOST)
    if measure:
        reading = ClassicalRegister(1, "reading")
        flat.add_register(reading)
        flat.measure(test, reading)

    text = qasm2.dumps(flat)
    if not resets and "reset" in flat.count_ops():
        text = text.replace("qreg", "creg spent[1];\nqreg", 1)
        text = re.sub(r"reset (.*);", r"measure \1 -> spent[0];\nif (spent == 1) x \1;", text)
    name = "the test qubit, whose place is not known"
    if test is not None:
        register, place = flat.find_bit(flat.qubits[test]).registers[0]
        name = f"{register.name}[{place}]"
    return f"{text}\n// value = {qc.metadata['scale']!r} * <Z> of {name}\n"


def bill(f: Fit) -> Bill:
    """Count the logical qubits and Toffoli gates in one run of a Gaussian fit's `circuit`.

    It needs no Qiskit, and takes fits of any size. With a polynomial or several columns, each
    right-hand side has this bill. `Fit.value_cost` adds up all the runs. These are the prices:

    - No memory is free. Each b-bit angle is read from a table of N rows, made of gates (a QROAM).
      Reading takes N/k − 2 + b(k − 1) Toffoli gates and erasing N/k + k − 4, each for its best k.
    - A rotation adds its angle to a phase-gradient register, for b − 1 Toffoli gates. With
      R rotations, b is the least for which 2πR/2ᵇ, a bound on the circuit's error, moves the
      value by at most tol/20 of ‖Φ(x)‖·‖c‖. A fit from a given circuit counts as tol = 0.01.
    - The AND of two qubits takes one Toffoli gate, and is erased by a measurement, for none.
    - Clifford gates and resets are free, and the phase gradient is made once for all runs.

    References
    ----------
    Berry, Gidney, Motta, McClean and Babbush, Quantum 3, 208 (2019), for the tables.
    Gidney, Quantum 2, 74 (2018), for the adder and the AND.
    """
    _require_fit(f)
    return f._solver.in_gates(f._settings).bill


def _test_qubit(qc: QuantumCircuit) -> int | None:
    """Return the number of the qubit that ends with the test qubit's state, if that is known."""
    from qiskit import QuantumRegister

    as_given = qc.layout.input_qubit_mapping if qc.layout else qc.qubits
    test = QuantumRegister(1, "test")[0]
    if test not in as_given:
        return None
    if not qc.layout:
        return int(qc.find_bit(test).index)
    return int(qc.layout.final_index_layout()[as_given[test]])


def _check_scale(f: Fit, scale: float) -> None:
    """Refuse a scale beyond float64, and warn of one that magnifies rounding beyond tol."""
    if not math.isfinite(scale):
        raise ValueError("values are so large that the circuit's scale overflows; rescale them")
    allowed = f._settings.asked * math.hypot(*f.values.ravel())
    if abs(scale) * _ROUNDING > allowed:
        warn(
            f"the circuit's scale is {scale:.1e}, so rounding in a transpiler or a simulator may "
            f"move its value by {abs(scale) * _ROUNDING:.0e}, which is more than tol allows. Use a "
            "larger tol or c, a narrower kernel, or method='projection', whose scale is small."
        )


def _require_qiskit(function: str) -> None:
    try:
        import qiskit  # noqa: F401
    except ImportError as error:
        raise ImportError(
            f"gates.{function} needs Qiskit: pip install qiskit qiskit-aer. gates.bill does not."
        ) from error


def _require_fit(f: Fit) -> None:
    if not isinstance(f, Interpolant):
        raise TypeError(f"f must be what qrbf.fit returns, not {type(f).__name__}")
    if not isinstance(f, Fit):
        raise NoGates(f._problem, "it is a classical fit", "Use qrbf.fit.")


def _require_one_run(f: Fit) -> None:
    if f.degree >= 0:
        cause = f"degree={f.degree}"
        instead = "Take the polynomial off the values yourself"
    elif f.values.size > len(f.sites):
        cause = f"{f.values.shape[1]} columns of values"
        instead = "Fit one column at a time"
    else:
        return
    raise ValueError(
        f"f, a fit of {len(f.sites):,} sites, has {cause}, so it is not one circuit but one for "
        f"each right-hand side. {instead}, or count one of those runs with gates.bill(f)."
    )
