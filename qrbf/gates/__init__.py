"""A fit's circuit in qubits and gates, and what it would cost on an error-corrected machine.

`circuit` builds it for Qiskit and `qasm` exports it. Those two need ``pip install qiskit``. `bill`
counts it at any size, and `surface_code` turns the count into physical qubits and time.
"""

from qrbf.gates._circuit import bill, circuit, qasm
from qrbf.resources.surface import Machine, surface_code
from qrbf.resources.toffolis import Bill

__all__ = ["Bill", "Machine", "bill", "circuit", "qasm", "surface_code"]
