"""The paper's global method, Algorithm 1: phase estimation that consumes copies of A."""

from __future__ import annotations

import dataclasses
from collections import Counter

from qrbf._base.inputs import Array
from qrbf.fitting import planner
from qrbf.fitting.cost import qubits_for
from qrbf.fitting.measurement import Work
from qrbf.fitting.methods import clock, encodings, literal
from qrbf.fitting.methods.base import BaseMethod, InGates, Inversion, NoGates, require_one_gaussian
from qrbf.fitting.methods.literal import Inverter, Literal, Part
from qrbf.fitting.prepared import Prepared
from qrbf.fitting.problem import Problem
from qrbf.fitting.settings import DEFAULT_TOL, Settings
from qrbf.inversion import response
from qrbf.inversion.circuit import Circuit
from qrbf.preparation import coherent
from qrbf.resources.layout import HEADROOM, Layout
from qrbf.resources.toffolis import Count, load, lookup, times

__all__: list[str] = []


class Copies(BaseMethod):
    """Coherent states make A (Eq. 15), and partial swaps with its copies evolve (Eq. 16)."""

    name = "paper"
    compact = False
    plan_type = Circuit

    def prepare(
        self, problem: Problem, tol: float, given: Circuit | None, progress: bool
    ) -> Prepared:
        prepared = encodings.density_matrix(problem, tol, given, left_out=0.0, progress=progress)
        one_copy = qubits_for(len(problem.sites))
        return prepared._replace(workspace=prepared.workspace + one_copy)

    def plan(self, prepared: Prepared, accuracy: float, given: Circuit | None) -> Inversion:
        circuit = clock.plan(prepared, accuracy, given, copies=True)
        return Inversion(
            plan=circuit,
            response=lambda eigenvalues: response.h(eigenvalues, circuit),
            cost=dataclasses.replace(clock.cost(prepared, circuit), copies=circuit.copies),
        )

    def queries(self, settings: Settings, work: Work) -> int | None:
        if not settings.plan.copies:  # a user's circuit may evolve exactly, which has no price
            return None
        return super().queries(settings, work)

    def literal(self, settings: Settings, x: Array, runs: int) -> Literal:
        from qrbf.inversion import registers

        problem = settings.problem
        circuit: Circuit = settings.plan
        registers.require_size(len(problem.sites), circuit, runs)
        # Only the trace and the allowed error are read from this. Its matrix is a closed form.
        given = None if settings.tol else circuit
        prepared = self.prepare(problem, settings.asked, given, progress=False)
        psi = encodings.purification(problem, prepared, problem.sites, problem.smoothing)
        matrix = psi.ptrace(0)

        inverters = [clock.with_exact_evolution(matrix, circuit, planner.CLOCK_SHARE)]
        if circuit.copies_per_tick:
            evolve = registers.by_copies(matrix, circuit.tick, circuit.copies_per_tick)
            by_copies = Inverter(
                name=f"{circuit.copies:.3g} copies",
                registers=f"copy {len(problem.sites)}",
                share=planner.COPIES_SHARE,
                invert=lambda y, run: registers.run(y, circuit, evolve),
            )
            inverters.append(by_copies)
        phi = literal.exact_phi(problem, x)
        return Literal(
            matrix=matrix,
            trace=prepared.trace,
            source=Part("partial trace", encodings.registers_of(psi), psi),
            inverters=inverters,
            point=literal.loaded(phi),
            reader=literal.AgainstPhi(problem, phi, circuit.c),
            shift=circuit.shift,
            delta_eff=circuit.delta_eff,
        )

    def in_gates(self, settings: Settings, x: Array | None = None) -> InGates:
        problem = settings.problem
        circuit: Circuit = settings.plan
        require_one_gaussian(problem)
        if not circuit.copies:
            cause = "it uses exact evolution, which needs the matrix"
            raise NoGates(problem, cause, "Set copies_per_tick.")
        layout = Layout(
            sites=coherent.centred(problem.sites, problem.kernel.length),
            levels=settings.cost.cutoff or 1,
            noise=problem.smoothing,
        )
        least_output = HEADROOM * circuit.c / (1 + abs(circuit.shift))
        return InGates(
            builder="_algorithm1",
            layout=layout,
            blocks=_count(layout, circuit),
            error=(settings.tol or DEFAULT_TOL) * least_output,
            preparations=circuit.copies,
        )


def _count(layout: Layout, circuit: Circuit) -> Count:
    """Count the blocks that `gates._algorithm1` joins."""
    d = layout.sites.shape[1]
    system = layout.system
    n = circuit.clock_qubits
    is_noisy = bool(layout.noise.any())

    if is_noisy:  # the sites' shares, and a coin for each
        index = load(system) + lookup(system)
    else:
        index = load(system) if layout.is_padded else Counter()
    modes = times(d, load(layout.mode, address=system))
    partial_swap = lookup(1)
    each_copy = index + modes + partial_swap

    window = load(n, address=1)
    shift = lookup(0, targets=n) if circuit.shift else Counter()
    fourier = times(n * (n - 1) // 2, lookup(1) + lookup(0))
    each_way = window + shift + fourier

    data = load(system, address=1)
    rotation = lookup(n + 1)
    coin = 2 if is_noisy else 0
    return Count(
        qubits=2 + n + 2 * system + layout.all_modes + coin,
        lookups=data + times(circuit.copies, each_copy) + times(2, each_way) + rotation,
        ands=circuit.copies * system * (1 + is_noisy),
        most_ands=system,
    )
