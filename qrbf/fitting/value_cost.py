"""What one value of a fit costs, from the shots to the machine's time, beside a classical solve."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qrbf._base import limits
from qrbf._base.inputs import Array
from qrbf._base.messages import warn
from qrbf._base.tables import Tabled
from qrbf.fitting import exact, rivals
from qrbf.fitting.measurement import Experiment, Output, Work, without_noise
from qrbf.fitting.methods.base import BaseMethod, NoGates
from qrbf.fitting.settings import Settings
from qrbf.readout import Measurement
from qrbf.resources.layout import qubits_for
from qrbf.resources.surface import Machine, surface_code
from qrbf.resources.toffolis import Bill

__all__: list[str] = []

_TRIALS = 4000
# The margin over 95% covers the trials' own scatter, and the 1% of signal that gates lose.
_HITS = 0.965
# The shots that a search settles on were lucky in its trials, so fresh ones must reach this.
_HITS_AGAIN = 0.96
_BYTES_PER_ESTIMATE = 200
_TWO_DIGITS = sorted({digits * 10**zeros for digits in range(1, 100) for zeros in range(39)})
# Past this share of the error, the circuit's own leaves too little for the shots to be worth it.
_MOST_BIAS = 0.8
_FAULTS = 1e-3  # that a machine may expect, in all the runs of an amplitude estimation
_UNITS = {"years": 365.25 * 86_400, "days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}


@dataclass(frozen=True, repr=False)
class ValueCost(Tabled):
    """Everything that one value costs. `Fit.value_cost` makes it.

    Attributes
    ----------
    readout, shots
        What to pass to `Fit.measure`, which simulates up to 10¹⁸ shots.
    runs
        Runs of the circuit, over all right-hand sides and estimates, failed ones included. Those
        of the projection's search are here too, and are priced as if they were full runs.
    queries
        Preparations of Ψ or queries to the oracles in those runs, and every load of the values
        or of Φ(x), failed ones included. None for exact evolution under a global kernel.
    upper_bound
        Whether ``queries`` is only a proved bound, as it is for the compact method's evolution.
    toffolis, seconds, machine
        All the runs in gates, their time, and the `gates.Machine` for the longest unbroken
        circuit among them. None where `gates.bill` does not apply.
    classical_operations, classical_method
        The arithmetic of the cheapest of three classical methods, and its name: a direct solve
        on the nearest sites, one on all sites, or conjugate gradients.
    error
        95 readings in 100 lie within this of the exact fit's value. It is the error that was asked
        for, unless a warning said that the circuit cannot reach that.
    circuit_error
        The part of ``error`` that is the circuit's own, and that no number of shots removes.
    memory_reads
        The reads of the memory in ``queries``. Compare methods by this: one query to the compact
        method's entry oracle is a whole amplitude estimation, and any other counts as one read.
    """

    readout: str
    shots: int
    runs: int
    queries: int | None
    upper_bound: bool
    toffolis: int | None
    seconds: float | None
    machine: Machine | None
    classical_operations: int
    classical_method: str
    error: float | None = None
    circuit_error: float | None = None
    memory_reads: int | None = None

    def _table(self) -> tuple[str, dict[str, object]]:
        def count(number: int | None) -> object:
            return f"at most {number:.3g}" if self.upper_bound and number else number

        hides_reads = self.memory_reads != self.queries
        return "Cost of one value, 95 times in 100", {
            "error, from the exact fit": self.error,
            "  the circuit's own part": self.circuit_error,
            "readout": self.readout,
            "shots in each estimate": self.shots,
            "runs in all": self.runs,
            "queries": count(self.queries),
            "reads of the memory in those": count(self.memory_reads) if hides_reads else None,
            "Toffoli gates": "not priced" if self.toffolis is None else self.toffolis,
            "physical qubits": self.machine and self.machine.physical_qubits,
            "time": _duration(self.seconds) if self.seconds else None,
            "classical method": self.classical_method,
            "classical operations": self.classical_operations,
        }


class _Option(NamedTuple):
    """One way to read the value, and what it takes."""

    readout: str
    shots: int
    work: Work
    queries: int | None


class _OnMachine(NamedTuple):
    toffolis: int | None = None
    seconds: float | None = None
    machine: Machine | None = None


def value_cost(
    method: BaseMethod,
    settings: Settings,
    output: Output,
    x: Array,
    error: float,
    readouts: list[str],
) -> ValueCost:
    """Price the value at the one row of x by each readout, and return the cheapest."""
    problem = settings.problem
    experiment = method.experiment(settings, output, x, progress=False)
    _, solutions = exact.solve(problem)
    c, beta = problem.polynomials.combine(solutions)
    _, phi = next(problem.basis(x))
    wanted = (phi @ c + problem.polynomials(x) @ (beta + problem.trend))[0] * problem.unit

    endless = experiment.values("hadamard", without_noise).value[0]
    bias = float(np.abs(endless - wanted).max())
    is_out_of_reach = bias > _MOST_BIAS * error
    target = endless if is_out_of_reach else wanted

    options = []
    for readout in readouts:
        shots = _least_shots(experiment, readout, target, error)
        work = experiment.work(readout, shots)
        options.append(_Option(readout, shots, work, method.queries(settings, work)))
    cheapest = min(options, key=lambda option: (option.queries or 0, option.work.runs))
    if is_out_of_reach:
        warn(_too_coarse(settings, error, bias))
        error += bias

    try:
        on_machine = _on_machine(method.in_gates(settings, x).bill, cheapest)
    except NoGates:
        on_machine = _OnMachine()
    largest_value = linalg.norm((experiment.length.item() * c * problem.unit).ravel())
    rival = rivals.cheapest(
        problem, x, error, settings.cost.kappa, output.matrix.size, largest_value
    )
    return ValueCost(
        readout=cheapest.readout,
        shots=cheapest.shots,
        runs=cheapest.work.runs,
        queries=cheapest.queries,
        upper_bound=method.bounds_queries,
        toffolis=on_machine.toffolis,
        seconds=on_machine.seconds,
        machine=on_machine.machine,
        classical_operations=rival.operations,
        classical_method=rival.name,
        error=error,
        circuit_error=bias,
        memory_reads=method.memory_reads(settings, cheapest.work, x),
    )


def _too_coarse(settings: Settings, error: float, bias: float) -> str:
    if settings.tol is None:
        advice = "Leave out the circuit, and let a small tol plan one"
    else:
        # The bias falls in step with tol, but it ripples on the way, so leave plenty of room.
        advice = f"Fit again with tol={settings.tol * error / bias / 10:.0e} or less"
    return (
        f"error={error:g} is too small for this fit: its circuit is itself {bias:.2g} from the "
        f"exact fit at this point, and no number of shots removes that. The cost is for "
        f"{error + bias:.2g} instead. {advice}."
    )


def _least_shots(experiment: Experiment, readout: str, target: Array, error: float) -> int:
    """Bisect for the shots, to two digits, by repeating the measurement that they are for."""
    terms = experiment.problem.polynomials.columns.shape[1]
    estimates = _TRIALS * experiment.overlap.size * (1 + terms)
    limits.require_memory(_BYTES_PER_ESTIMATE * estimates, "the trials", "Use a lower degree.")
    trials = experiment.repeated(_TRIALS)
    if readout == "swap":
        target = np.abs(target)

    def hits(shots: int, seed: int) -> float:
        rng = np.random.default_rng(seed)

        def draw(test: Callable[..., Measurement], true: Array) -> Measurement:
            if shots <= limits.SHOTS:
                return test(true, shots, rng)
            # Past the samplers' limit, shrink their errors as the further shots would.
            value, stderr = test(true, limits.SHOTS, rng)
            shrink = (limits.SHOTS / shots) ** (1 if readout == "amplitude" else 0.5)
            return Measurement(true + shrink * (value - true), shrink * stderr)

        found = trials.values(readout, draw).value
        misses = np.abs(found - target) + np.spacing(np.abs(target))
        return float(np.mean(misses.max(axis=1) <= error))

    ladder = [shots for shots in _TWO_DIGITS if readout != "swap" or shots <= limits.SHOTS]
    first = bisect.bisect_left(ladder, True, key=lambda shots: hits(shots, seed=0) >= _HITS)
    for shots in ladder[first:]:
        if hits(shots, seed=1) >= _HITS_AGAIN:
            return shots
    raise ValueError(
        f"error={error:g} is too small to price with readout={readout!r}: it takes more "
        "shots or digits than can be simulated. Use a larger error."
    )


def _on_machine(bill: Bill, option: _Option) -> _OnMachine:
    """Return the Toffoli gates of all the runs, their time, and the machine."""
    runs = option.work.runs
    qubits = bill.qubits
    toffolis_per_run = bill.toffolis
    if option.readout == "amplitude":
        # An estimate is one circuit. Every second run ends in a reflection, under a clock.
        clock = qubits_for(option.shots)
        reflection = bill.circuit_qubits + clock
        qubits = max(qubits + clock, 2 * reflection)
        toffolis_per_run += math.ceil(reflection / 2)
        joined_runs = option.shots
        failure = _FAULTS * joined_runs / max(runs, joined_runs)
    else:
        # Faults bias the signal, so they must be far rarer than its standard error.
        joined_runs = 1
        failure = min(_FAULTS, 1e-2 / math.sqrt(option.shots))
    machine = surface_code(qubits, joined_runs * toffolis_per_run, failure=failure)
    return _OnMachine(
        toffolis=runs * toffolis_per_run,
        seconds=runs / joined_runs * machine.seconds,
        machine=machine,
    )


def _duration(seconds: float) -> str:
    unit = next((name for name, size in _UNITS.items() if seconds >= 2 * size), "seconds")
    return f"{seconds / _UNITS[unit]:.3g} {unit}"
