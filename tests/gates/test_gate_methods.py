"""The projection and a user's own solver in gates, on Aer."""

import numpy as np
import pytest
from support import neumann

import qrbf
from qrbf import gates
from qrbf.resources.layout import HEADROOM

qiskit = pytest.importorskip("qiskit")
aer = pytest.importorskip("qiskit_aer")


def final_state(qc):
    flat = qiskit.transpile(qc, basis_gates=["u", "cx"], optimization_level=0)
    flat.save_statevector()
    simulator = aer.AerSimulator(method="statevector", max_parallel_threads=1)
    return simulator.run(flat, shots=1).result().get_statevector()


def value(qc):
    zero, one = final_state(qc).probabilities([0])
    return qc.metadata["scale"] * (zero - one)


@pytest.mark.parametrize(
    ("method", "sites", "point", "smoothing"),
    [
        ("projection", [0, 1.5], 0.4, 0),
        ("projection", [0, 1.5, 2.6], 1.9, 0),
        ("projection", [0, 1.5], 0.4, 0.5),
        ("projection", [0, 1.5], -2.0, 0),
        ("projection", [0, 1.5], 6.5, 0),  # where a grid made for the sites alone would repeat
        ("projection", [[0, 0], [1.5, 0.5]], [0.4, 0.6], 0),
        ("projection", [0, 1.5], 1e6, 0),
        ("projection", [2.0], 2.5, 0),
        (neumann, [0, 1.5], 0.4, 0),
        (neumann, [0, 1.5, 2.6], 1.9, 0.5),
    ],
)
def test_the_gates_give_the_fits_value(method, sites, point, smoothing):
    values = [1, -2, 0.5][: len(sites)]
    f = qrbf.fit(sites, values, qrbf.Gaussian(1.0), method=method, smoothing=smoothing)
    assert value(gates.circuit(f, point)) == pytest.approx(f(point), abs=1e-3)


def test_the_same_gates_give_the_last_entry_that_the_scale_holds():
    f = qrbf.fit([0, 1.5], [1, -2], qrbf.Gaussian(1.0), method="projection")
    qc = gates.circuit(f, 0.4)
    named = {register.name: [qc.find_bit(bit).index for bit in register] for register in qc.qregs}
    chances = final_state(qc).probabilities(named["flag"] + named["lost"] + named["e"])
    # With e at 1 and the others at 0, the state is z·e in one of the test's two branches.
    found = np.sqrt(2 * chances[0b100]) / HEADROOM
    assert found == pytest.approx(f.circuit.last_entries[0], abs=1e-3)
