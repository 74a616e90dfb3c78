"""`gates.qasm`, read back by Qiskit, PennyLane and Cirq.

PennyLane's reader wants an older Qiskit than ours, so the last two run in a Python of their own.
`benchmarks/peers/run.sh` makes it, and names it in QRBF_READERS.
"""

import json
import os
import re
import subprocess
import warnings

import pytest

import qrbf
from qrbf import Circuit, Gaussian, gates

qiskit = pytest.importorskip("qiskit")

# Each prints <Z> of the test qubit for each text that it is given.
READERS = {
    "pennylane": """
import pennylane as qml

def signal(text):
    @qml.qnode(qml.device("default.qubit"), mcm_method="tree-traversal")
    def run():
        qml.from_qasm(text)()
        return qml.expval(qml.Z(0))
    return run()
""",
    "cirq": """
import cirq, numpy as np
from cirq.contrib.qasm_import import circuit_from_qasm

def signal(text):
    circuit, test = circuit_from_qasm(text), cirq.Z(cirq.NamedQubit("test_0"))
    kind = cirq.DensityMatrixSimulator if "reset" in text else cirq.Simulator
    return kind(dtype=np.complex128).simulate_expectation_values(circuit, test)[0].real
""",
}
MAIN = "import json, sys; print(json.dumps([float(signal(t)) for t in json.load(sys.stdin)]))"


@pytest.fixture(scope="module")
def cases():
    """Return circuits, and their values before they are exported."""
    with warnings.catch_warnings(action="ignore", category=qrbf.SpectrumWarning):
        plan = Circuit(1, 0.8, 0.3, copies_per_tick=1)
        copies = qrbf.fit([0, 0.5], [1, -2], Gaussian(1.0), circuit=plan, tol=0.9)
    walk = qrbf.fit([0, 2], [1, -2], Gaussian(1.0), method="walk")
    fenced = qrbf.fit([0, 2], [1, 0.3679], Gaussian(1.0), method="walk")  # y is almost Φ(x)
    circuits = [gates.circuit(f, 0.5) for f in (copies, walk, fenced)]
    assert "barrier" in qiskit.qasm2.dumps(circuits[-1])
    values = [qc.metadata["scale"] * signal(qc) for qc in circuits]
    assert values[0] == pytest.approx(copies(0.5)) and round(values[1], 3) == 0.431
    return circuits, values


def signal(qc):
    kind = "DensityMatrix" if "reset" in qc.count_ops() else "Statevector"
    return getattr(qiskit.quantum_info, kind)(qc).probabilities([0]) @ [1, -1]


def check(signals, texts, values):
    for found, text, value in zip(signals, texts, values, strict=True):
        scale = float(text.split("value = ")[1].split()[0])
        assert scale * found == pytest.approx(value, rel=1e-9)


def test_qiskit_reads_the_text_by_the_letter_of_the_standard(cases):
    circuits, values = cases
    texts = [gates.qasm(qc) for qc in circuits]
    check([signal(qiskit.qasm2.loads(text, strict=True)) for text in texts], texts, values)


def test_a_measurement_and_a_not_do_the_work_of_a_reset():
    aer = pytest.importorskip("qiskit_aer")
    qc = qiskit.QuantumCircuit(2, metadata={"scale": 1.0})
    qc.h(0)
    qc.cx(0, 1)
    qc.reset(1)
    qc.h(0)  # gives 0 or 1 at random, as qubit 0 is now mixed
    read = qiskit.qasm2.loads(gates.qasm(qc, resets=False), strict=True)
    assert "reset" not in read.count_ops()
    read.measure_all()
    counts = aer.AerSimulator(seed_simulator=0).run(read, shots=200).result().get_counts()
    assert set(counts) == {"00 0", "00 1", "01 0", "01 1"}


def routed(method, level):
    f = qrbf.fit([0, 2], [1, -2], Gaussian(1.0), method=method, tol=0.1)
    qc = gates.circuit(f, 0.5)
    line = qiskit.transpiler.CouplingMap.from_line(qc.num_qubits + 1)
    options = {"basis_gates": ["rz", "sx", "cx"], "optimization_level": level, "seed_transpiler": 0}
    options["initial_layout"] = list(range(qc.num_qubits, 0, -1))
    return f, qiskit.transpile(qc, coupling_map=line, **options)


@pytest.mark.parametrize(("method", "level"), [("walk", 0), ("walk", 2), ("projection", 1)])
def test_the_text_names_and_measures_the_test_qubit_wherever_routing_left_it(method, level):
    f, qc = routed(method, level)
    text = gates.qasm(qc, measure=True)
    scale, name = re.search(r"value = (\S+) \* <Z> of (\S+)\n$", text).groups()
    assert name != "q[0]" and f"measure {name} -> reading[0];" in text

    read = qiskit.qasm2.loads(text, strict=True)
    measured = read.find_bit(read.data.pop().qubits[0]).index
    zero, one = qiskit.quantum_info.Statevector(read).probabilities([measured])
    assert float(scale) * (zero - one) == pytest.approx(f(0.5), rel=0.01)


def test_a_circuit_that_has_lost_track_of_its_test_qubit_names_none():
    _, qc = routed("walk", 0)
    line = qiskit.transpiler.CouplingMap.from_line(qc.num_qubits)
    twice = qiskit.transpile(qc, coupling_map=line, optimization_level=0)
    with pytest.warns(UserWarning, match="transpiling that once"):
        assert gates.qasm(twice).endswith("whose place is not known\n")
    with pytest.raises(ValueError, match="transpiling that once"):
        gates.qasm(twice, measure=True)


@pytest.mark.skipif("QRBF_READERS" not in os.environ, reason="benchmarks/peers/run.sh runs this")
@pytest.mark.parametrize("reader", READERS)
def test_other_software_gives_the_circuits_value(reader, cases):
    circuits, values = cases
    texts = [gates.qasm(qc, resets=reader != "pennylane") for qc in circuits]
    command = [os.environ["QRBF_READERS"], "-c", READERS[reader] + MAIN]
    done = subprocess.run(command, input=json.dumps(texts), capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    check(json.loads(done.stdout), texts, values)
