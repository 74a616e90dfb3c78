"""What the paper's two methods share: phase estimation, and the rotation of Eq. 20."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from qrbf.fitting import planner
from qrbf.fitting.cost import Cost
from qrbf.fitting.methods.base import cost_of
from qrbf.fitting.methods.literal import Inverter
from qrbf.fitting.prepared import Prepared
from qrbf.inversion.circuit import Circuit, check_spectrum

if TYPE_CHECKING:
    import qutip

__all__: list[str] = []


def plan(prepared: Prepared, accuracy: float, given: Circuit | None, copies: bool) -> Circuit:
    """Return the planner's circuit, or the user's, with a warning if that misses the spectrum."""
    spectrum = prepared.spectrum_at(accuracy)
    delta_eff = prepared.target.delta_eff
    if given is None:
        return planner.circuit(spectrum, accuracy, copies=copies, delta_eff=delta_eff)
    circuit = dataclasses.replace(given, delta_eff=delta_eff)
    trace = prepared.matrix.trace()
    check_spectrum(circuit, trace, spectrum.smallest, spectrum.largest, spectrum.eigenvalues)
    return circuit


def cost(prepared: Prepared, circuit: Circuit) -> Cost:
    """Count the clock and the flag, and the time of evolution there and back."""
    return dataclasses.replace(
        cost_of(prepared, controls=circuit.clock_qubits + 1),
        clock_qubits=circuit.clock_qubits,
        evolution_time=2 * (circuit.levels - 1) * circuit.tick,
    )


def with_exact_evolution(matrix: qutip.Qobj, circuit: Circuit, share: float) -> Inverter:
    """Return the literal clock and flag, round an evolution that has no error."""
    from qrbf.inversion import registers

    evolve = registers.exactly(matrix, circuit.tick)
    return Inverter(
        name="clock and flag",
        registers=f"clock {circuit.levels}, flag 2",
        share=share,
        invert=lambda y, run: registers.run(y, circuit, evolve),
    )
