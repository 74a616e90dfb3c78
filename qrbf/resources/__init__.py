"""What a circuit takes on an error-corrected machine. Nothing here needs Qiskit, or a fit.

`layout` gives a circuit's registers, `toffolis` prices its blocks, and `surface` sizes the machine.
Each method counts its own blocks, and `qrbf.gates` offers the results.
"""

__all__: list[str] = []
