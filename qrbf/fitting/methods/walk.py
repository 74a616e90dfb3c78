"""The shifted walk: a polynomial close to 1/λ, as a sum of the walk's powers. Beyond the paper."""

from __future__ import annotations

import dataclasses
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from qrbf._base import limits
from qrbf._base.inputs import Array
from qrbf.fitting import planner
from qrbf.fitting.cost import Cost, qubits_for
from qrbf.fitting.methods import encodings, literal
from qrbf.fitting.methods.base import (
    BaseMethod,
    InGates,
    Inversion,
    NoGates,
    cost_of,
    require_one_gaussian,
)
from qrbf.fitting.methods.encodings import Encoding
from qrbf.fitting.methods.literal import Inverter, Literal
from qrbf.fitting.prepared import Prepared
from qrbf.fitting.problem import Problem
from qrbf.fitting.settings import Settings
from qrbf.inversion.circuit import Circuit
from qrbf.inversion.series import Series
from qrbf.resources.layout import HEADROOM, Layout
from qrbf.resources.toffolis import Count, Lookups, load, lookup, times

if TYPE_CHECKING:
    import qutip

__all__: list[str] = []

NO_CLOCK = {
    "threshold": "the filter acts on the paper's clock, and the walk has none. Use smoothing, or "
    "method='paper'.",
    "circuit": "it has no clock to set. Use tol.",
}


class Walk(BaseMethod):
    """The walk's kth power holds Tₖ(1 − 2A). Its polynomial adds the least smoothing for free."""

    name = "walk"
    plan_type = Series
    refuses = NO_CLOCK
    adds_shift = True

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.compact = encoding.compact

    def prepare(
        self, problem: Problem, tol: float, given: Circuit | None, progress: bool
    ) -> Prepared:
        least_smoothing = float(problem.smoothing.min())
        return self.encoding.prepare(problem, tol, least_smoothing, progress)

    def series(self, prepared: Prepared, accuracy: float) -> Series:
        """Return the polynomial that is close to 1/(λ + shift)."""
        return planner.walk(prepared.spectrum_at(accuracy), accuracy, shift=prepared.shift)

    def plan(self, prepared: Prepared, accuracy: float, given: Circuit | None) -> Inversion:
        series = self.series(prepared, accuracy)
        c = series.c
        return Inversion(
            plan=series,
            response=lambda eigenvalues: c * series(eigenvalues),
            cost=cost_of_walk(prepared, self.encoding, series.degree),
        )

    def literal(self, settings: Settings, x: Array, runs: int) -> Literal:
        import qutip

        from qrbf.inversion import block_encoding

        problem = settings.problem
        series = settings.plan
        m = len(problem.sites)
        _require_signal(settings)
        # Only the trace and the allowed error are read from this. Its matrix is a closed form.
        prepared = self.prepare(problem, settings.asked, None, progress=False)
        mixed = problem.smoothing - problem.smoothing.min()
        parts = self.encoding.isometries(problem, prepared, mixed)
        require_work(parts, series.degree, runs)

        def invert(y: Array, run: int) -> qutip.Qobj:
            amplitudes = y
            if y.any():
                amplitudes = block_encoding.run_shifted(parts.load, parts.spread, y, series)
            reference = np.eye(1, m)  # in the test qubit's 0 branch
            both = np.append(reference, amplitudes)
            return qutip.Qobj(np.outer(both, both) / 2, dims=[[2, m], [2, m]])

        steps = Inverter(
            name=f"{series.degree:,} steps of the walk",
            registers=f"control {series.degree + 1}",
            share=planner.CLOCK_SHARE + planner.COPIES_SHARE,
            invert=invert,
        )
        block = parts.spread.dag() @ parts.load
        phi = literal.exact_phi(problem, x)
        return Literal(
            matrix=qutip.Qobj((block.dag() @ block).full()),
            trace=prepared.trace,
            source=parts.source,
            inverters=[steps],
            point=literal.loaded(phi),
            reader=literal.AgainstPhi(problem, phi, series.c),
            shift=series.shift,
            smoothing=series.shift,
        )

    def in_gates(self, settings: Settings, x: Array | None = None) -> InGates:
        problem = settings.problem
        series = settings.plan
        require_one_gaussian(problem)
        require_even_smoothing(problem)
        least = (series.smallest or 0) + series.shift
        no_noise = np.zeros(len(problem.sites))
        layout = encodings.on_momenta(problem, settings.asked, least, no_noise)
        least_output = HEADROOM * series.c / (1 + series.shift)
        return InGates(
            builder="_walk",
            layout=layout,
            blocks=_count(layout, series.degree),
            error=settings.asked * least_output,
            preparations=series.preparations,
        )


def cost_of_walk(prepared: Prepared, encoding: Encoding, steps: int, ancillas: int = 0) -> Cost:
    """Count a walk whose control register has a level for each of its powers."""
    return dataclasses.replace(
        cost_of(prepared, controls=qubits_for(steps + 1) + ancillas),
        walk_steps=steps,
        oracle_calls=encoding.oracle_calls_per_step * steps,
    )


def require_even_smoothing(problem: Problem) -> None:
    """Refuse gates for a walk whose sites would need unequal shares of the index."""
    if np.ptp(problem.smoothing):
        cause = "its smoothing differs between sites"
        raise NoGates(problem, cause, "Use one for all, or method='paper'.")


def require_work(parts: encodings.Isometries, steps: int, runs: int) -> None:
    """Refuse to take so many steps literally, in all the runs together."""
    limits.require(
        runs * steps * parts.load.shape[0],
        limits.LITERAL_WORK / 5,
        "runs * degree * dimension",
        f"Use a larger tol, or fewer columns. {literal.CLOSED_FORM}",
    )


def modes_lookups(layout: Layout, address: int) -> Lookups:
    """Count the state of a place that ``address`` qubits choose: a Gaussian, then its phases."""
    d = layout.sites.shape[1]
    half_gaussian = load(layout.mode - 1)
    phases = lookup(address, targets=layout.mode)
    return times(d, half_gaussian + phases)


def _count(layout: Layout, steps: int) -> Count:
    """Count the blocks that `gates._walk` joins."""
    system = layout.system
    spread = load(system) if layout.is_padded else Counter()
    each_step = times(2, modes_lookups(layout, system) + spread)
    data = load(system, address=1)
    turns = times(steps + 1, lookup(0)) + lookup(1)
    # A sign flip on k qubits takes k − 2 ANDs and a CZ.
    flips = (system, layout.all_modes - 1) if steps else (0,)
    return Count(
        qubits=2 + system + layout.all_modes,
        lookups=data + times(steps, each_step) + turns,
        ands=steps * sum(flips),
        most_ands=max(flips),
    )


def _require_signal(settings: Settings) -> None:
    """Refuse a literal run whose output is so short that rounding would swamp it."""
    series = settings.plan
    least_output = series.c / (1 + series.shift)
    rounding = np.finfo(float).eps * (series.degree + 1)
    if rounding > settings.asked * least_output:
        raise ValueError(
            f"the walk's output may be as short as {least_output:.1e}, which float64 cannot follow "
            f"through {series.degree:,} steps to tol={settings.asked:g}. Use a polynomial that is "
            f"smaller on [0, 1], or a larger tol. {literal.CLOSED_FORM}"
        )
