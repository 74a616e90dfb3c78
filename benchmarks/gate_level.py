"""`spectral.amplitudes` beside the same circuit on PennyLane's lightning.qubit."""

import numpy as np
import pennylane as qml
from _tools import agree, inversion, race, report

from qrbf.inversion import spectral

QUBITS = 10  # in the clock, and in the system
matrix, values, circuit = inversion(2**QUBITS, QUBITS, window="flat")
flag, clock, system = 0, list(range(1, QUBITS + 1)), list(range(QUBITS + 1, 2 * QUBITS + 1))

# PennyLane is given its gate matrices free of charge, while qrbf's time includes diagonalising.
lam, vectors = np.linalg.eigh(matrix)
powers = [vectors * np.exp(-1j * lam * circuit.tick * 2**b) @ vectors.T for b in range(QUBITS)]
inverses = [power.conj() for power in powers]
angles = 2 * np.arcsin(circuit.rotation())


def evolve(gates, bit, flag_value):
    # Only one value of the flag matters on each side of the rotation, which halves the work.
    wires = [flag, clock[-1 - bit], *system]
    qml.ControlledQubitUnitary(gates[bit], wires, control_values=[flag_value, 1])


@qml.qnode(qml.device("lightning.qubit", wires=2 * QUBITS + 1), diff_method=None)
def run():
    qml.StatePrep(values / np.linalg.norm(values), system)
    for bit in range(QUBITS):
        qml.Hadamard(clock[-1 - bit])
        evolve(powers, bit, 0)
    fourier()
    # The multiplexed rotation, as one fully controlled RY a bin: each touches 1/T of the state.
    for k, angle in enumerate(angles):
        qml.ctrl(qml.RY(angle, flag), clock, [int(b) for b in f"{k:0{QUBITS}b}"])
    qml.adjoint(fourier, lazy=False)()
    for bit in reversed(range(QUBITS)):
        evolve(inverses, bit, 1)
        qml.Hadamard(clock[-1 - bit])
    return qml.state()


def fourier():
    qml.QFT.compute_decomposition(wires=qml.wires.Wires(clock))


print("1,024 sites, 10 clock qubits, flat window, exact evolution")
(slow,), (state,) = race(run, repeats=2)
(fast,), (ours,) = race(lambda: spectral.amplitudes(matrix, values, circuit), repeats=5)
agree(ours, state.reshape(2, circuit.levels, -1)[1, 0], 1e-9)
report("lightning.qubit / spectral", slow, fast, "target: 100 or more")
