"""The paper's compact method, Section 4.2: oracles give the entries of a sparse matrix."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg

from qrbf import readout as tests
from qrbf._base import limits
from qrbf._base.inputs import Array
from qrbf.fitting import planner
from qrbf.fitting.cost import qubits_for
from qrbf.fitting.measurement import Draw, Experiment, Output, Work, scaled
from qrbf.fitting.methods import clock, literal
from qrbf.fitting.methods.base import BaseMethod, InGates, Inversion, NoGates
from qrbf.fitting.methods.literal import Inverter, Literal, Part
from qrbf.fitting.prepared import Counts, Prepared, target_for
from qrbf.fitting.problem import Problem
from qrbf.fitting.settings import Settings
from qrbf.inversion import product_formula, response
from qrbf.inversion.circuit import Circuit
from qrbf.preparation import oracle
from qrbf.preparation.median import repeats_for
from qrbf.readout import Measurement

if TYPE_CHECKING:
    import qutip

__all__: list[str] = []

_ROUNDING = 1e-13  # of an entry, relative to the largest
# A Φ(x) shorter than this share of φ(0) is made no more exactly than one of that length.
_SHORTEST_PHI = 0.1


class Oracles(BaseMethod):
    """Amplitude estimation makes each entry (Eq. 28), and a product formula evolves under them."""

    name = "paper"
    compact = True
    plan_type = Circuit
    bounds_queries = True

    def prepare(
        self, problem: Problem, tol: float, given: Circuit | None, progress: bool
    ) -> Prepared:
        m, d = problem.sites.shape
        distances = problem.distances()
        exact = problem.matrix(distances)
        target = target_for(problem, exact, tol, given, progress)
        sparsity = int(np.diff(distances.indptr).max())
        error = target.matrix_error / (sparsity * problem.gain(target.spectrum.smallest))

        # The count of bits comes from the profile's slope on a grid, which a cusp can outrun.
        likely_bits = oracle.bits_for(problem.sites, problem.kernel, error)
        for bits in range(likely_bits, likely_bits + 64, 4):
            entries = oracle.entries(problem.sites, distances, problem.kernel, bits)
            matrix = problem.shifted(entries)
            if np.abs(matrix.data - exact.data).max() <= error + _ROUNDING * exact.data.max():
                return Prepared(
                    matrix=matrix,
                    trace=1.0,
                    shift=0.0,
                    target=target,
                    workspace=1 + qubits_for(m) + qubits_for(d) + 2 * bits,
                    bill=Counts(oracle_bits=bits, sparsity=sparsity),
                )
        raise ValueError(
            f"the profile of kernel {problem.kernel} jumps at a distance between two sites, so no "
            "estimate of that distance gives the entry. Use a continuous profile, or fit_classical."
        )

    def plan(self, prepared: Prepared, accuracy: float, given: Circuit | None) -> Inversion:
        if given is not None and given.copies_per_tick:
            raise ValueError(
                "circuit asks for copies, but the matrix of a kernel with a support, such as a "
                "Wendland function, comes from an oracle and is not a density matrix. Use "
                "copies_per_tick=None."
            )
        circuit = clock.plan(prepared, accuracy, given, copies=False)
        # The formula evolves exactly under a matrix near A, so it is charged as the matrix is.
        matrix_error = planner.matrix_error(prepared.target.spectrum, accuracy, circuit.delta_eff)
        allowed = planner.PRODUCT_SHARE / planner.MATRIX_SHARE * matrix_error
        _, exponent = math.frexp(prepared.target.spectrum.largest)
        unit = math.ldexp(1, exponent)  # so that the cube of an entry stays in float64's range
        slices = product_formula.steps_for(
            prepared.matrix / unit, circuit.tick * unit, allowed / unit
        )
        terms = product_formula.most_terms(prepared.matrix)
        queries = product_formula.queries(circuit, terms, slices)
        cost = dataclasses.replace(
            clock.cost(prepared, circuit),
            oracle_calls=queries,
            memory_reads=_reads_in(queries, prepared.bill["oracle_bits"]),
        )
        return Inversion(
            plan=circuit,
            response=lambda eigenvalues: response.h(eigenvalues, circuit),
            cost=cost,
            domain=(-math.inf, math.inf),
        )

    def experiment(
        self, settings: Settings, output: Output, x: Array, progress: bool
    ) -> Experiment:
        return _PostSelected(settings, output, x, progress)

    def memory_reads(self, settings: Settings, work: Work, x: Array) -> int | None:
        in_a_run = _reads_in(settings.cost.oracle_calls, _bits(settings)) + 1
        in_a_load = _reads_for_an_entry(_bits_for_phi(settings, x)) if work.point_loads else 0
        return work.runs * in_a_run + work.point_loads * in_a_load + work.term_loads

    def literal(self, settings: Settings, x: Array, runs: int) -> Literal:
        import qutip

        from qrbf.inversion import registers

        problem = settings.problem
        circuit: Circuit = settings.plan
        m, d = problem.sites.shape
        registers.require_size(m, circuit, runs)
        bits = _bits(settings)
        pattern = problem.distances()  # P_v's table, of which only the places are read
        pairs = [(i, j) for i, j in zip(*pattern.tocoo().coords, strict=True) if i < j]
        found = _estimate(problem, problem.sites, pairs, bits)
        upper = np.zeros((m, m))
        spread = np.zeros((m, m))
        for pair, entry in zip(pairs, found, strict=True):
            upper[pair] = entry.value
            spread[pair] = entry.spread
        matrix = qutip.Qobj(upper + upper.T + np.diag(problem.kernel.peak + problem.smoothing))

        # Take the time slices that the fit is billed for.
        terms = product_formula.most_terms(pattern)
        slices = settings.cost.oracle_calls // product_formula.queries(circuit, terms, 1)
        colours = product_formula.Oracles(matrix)
        spare = 0 if circuit.delta_eff else planner.COPIES_SHARE - planner.PRODUCT_SHARE
        inverters = [
            clock.with_exact_evolution(matrix, circuit, planner.CLOCK_SHARE + spare),
            _by_product_formula(colours, circuit, slices),
        ]

        # A random entry acts as its mean (Lemma 1), and leaks half its variance times time² a use.
        given = None if settings.tol else circuit
        target = self.prepare(problem, settings.asked, given, progress=False).target
        mean_moves = linalg.norm(spread + spread.T, 1)
        moved = mean_moves / target.matrix_error * planner.MATRIX_SHARE * target.tol
        uses = colours.terms * 2 * circuit.levels * slices
        leaked = uses * (spread.max() * circuit.tick / slices) ** 2 / 2
        median = Part(
            name=f"median of {_repeats(bits)}",
            registers="not run: a bound",
            qobj=None,
            error=moved + leaked * target.spectrum.largest / circuit.c,
            share=planner.SIMULATION_SHARE,
        )

        phi, point = _phi_by_oracle(settings, x)
        return Literal(
            matrix=matrix,
            trace=1.0,
            source=Part("amplitude estimation", f"clock {2**bits}, pair 2 x {max(d, 2)}", matrix),
            inverters=inverters,
            point=point,
            reader=literal.AgainstPhi(problem, phi, circuit.c),
            shift=circuit.shift,
            delta_eff=circuit.delta_eff,
            unrun=median,
        )

    def in_gates(self, settings: Settings, x: Array | None = None) -> InGates:
        problem = settings.problem
        raise NoGates(problem, f"its kernel is {problem.kernel}", "Use a Gaussian.")


class _PostSelected(Experiment):
    """The oracles make Φ(x) too, by Eq. 33, whose success gives its length."""

    def at_points(self, readout: str, draw: Draw) -> Measurement:
        longest = self.problem.kernel.peak * math.sqrt(len(self.problem.sites))
        selected = np.broadcast_to(self.length / longest, self.overlap.shape)
        if readout == "amplitude":  # nothing is measured on the way, so Eq. 33 is inside
            estimate = self.test(readout, draw, self.overlap * selected)
        else:
            overlap = self.test(readout, draw, self.overlap)
            estimate = tests.product(overlap, draw(tests.norm, selected))
        has_neighbours = self.length > 0  # or else P_v finds none, and there is nothing to run
        return scaled(estimate, has_neighbours * longest * self.output.scale)

    def work(self, readout: str, shots: int) -> Work:
        work = super().work(readout, shots)
        tries = work.point_loads
        if tries and readout != "amplitude":  # each test waits for a success, and ‖Φ‖ is counted
            relative_length = self.length[0, 0] / self.problem.kernel.peak
            success = Fraction(relative_length) ** 2 / len(self.problem.sites)
            tries += math.ceil(tries / success)
        return work._replace(point_loads=2 * tries)  # a try computes Φⱼ, and erases it


def _bits(settings: Settings) -> int:
    assert settings.cost.oracle_bits is not None, "every fit by this method has them"
    return settings.cost.oracle_bits


def _repeats(bits: int) -> int:
    """Return the runs in a median, so that its misses add no more variance than its rounding."""
    return repeats_for(4.0**-bits)


def _reads_for_an_entry(bits: int) -> int:
    """Each Grover step makes and unmakes Eq. 28's state, which reads both sites."""
    grover_steps = 2**bits - 1
    pair_states = 1 + 2 * grover_steps
    return _repeats(bits) * pair_states * 2


def _reads_in(queries: int, bits: int) -> int:
    """Half of the product formula's queries go to P_A. Those to P_v are single reads."""
    return queries // 2 * (_reads_for_an_entry(bits) + 1)


def _bits_for_phi(settings: Settings, x: Array) -> int:
    """Return the bits that keep Φ(x) within its share of tol. Smoothing saves none of these."""
    problem = settings.problem
    phi = literal.exact_phi(problem, x)
    if not phi.any():
        return _bits(settings)
    length = max(linalg.norm(phi), _SHORTEST_PHI * problem.kernel.peak)
    error = planner.MATRIX_SHARE * settings.asked * length / math.sqrt(np.count_nonzero(phi))
    return oracle.bits_for(np.vstack([problem.sites, x]), problem.kernel, error)


def _by_product_formula(
    colours: product_formula.Oracles, circuit: Circuit, slices: int
) -> Inverter:
    """Every time slice is the same gate, so query for it once in each direction."""
    from qrbf.inversion import registers

    duration = circuit.tick / slices
    forwards = product_formula.unitary(colours, duration, 1)
    backwards = product_formula.unitary(colours, -duration, 1)

    def advance(kets: Array, ticks: int) -> Array:
        one_slice = forwards if ticks > 0 else backwards
        return np.linalg.matrix_power(one_slice, slices * abs(ticks)) @ kets

    evolve = registers.by_gates(advance)  # type: ignore[arg-type]
    return Inverter(
        name="product formula",
        registers=f"{colours.terms} terms, {slices:,} slices a tick",
        share=planner.PRODUCT_SHARE,
        invert=lambda y, run: registers.run(y, circuit, evolve),
    )


def _phi_by_oracle(settings: Settings, x: Array) -> tuple[Array, Part]:
    """Return the Φ(x) that Eq. 33 makes, with the length that its success gives, and its ket."""
    import qutip

    from qrbf.preparation import amplitude_estimation

    problem = settings.problem
    m = len(problem.sites)
    exact = literal.exact_phi(problem, x)
    neighbours = np.flatnonzero(exact)  # which P_v lists
    pairs = [(int(j), m) for j in neighbours]
    bits = min(_bits_for_phi(settings, x), _most_bits(pairs, x.shape[1]))
    found = _estimate(problem, np.vstack([problem.sites, x]), pairs, bits)
    values = np.zeros(m)
    values[neighbours] = [entry.value for entry in found]

    kept = amplitude_estimation.post_selected(values / problem.kernel.peak)
    phi = kept * problem.kernel.peak * math.sqrt(m)
    miss = linalg.norm(phi - exact) + math.hypot(*(entry.spread for entry in found))
    ket: qutip.Qobj = qutip.Qobj(kept)
    return phi, Part(
        name="Phi(x) by Eq. 33",
        registers=f"index {m}, clock {2**bits}",
        qobj=ket,
        error=miss / (linalg.norm(exact) or problem.kernel.peak),
        share=planner.MATRIX_SHARE,
    )


class _Entry(NamedTuple):
    """The likeliest value of φ that the median gives, and the rms distance of all from it."""

    value: float
    spread: float


def _most_bits(pairs: Sequence[tuple[int, int]], d: int) -> int:
    """Return the longest clock with which estimating all these pairs stays within the limits."""
    amplitudes_per_level = max(len(pairs) * 2 * max(d, 2), 40)
    return (4 * limits.FOCK_AMPLITUDES // amplitudes_per_level).bit_length() - 1


def _estimate(
    problem: Problem, points: Array, pairs: Sequence[tuple[int, int]], bits: int
) -> list[_Entry]:
    """Estimate φ between each pair of the points, with the origin at the centre of the sites.

    One estimate is run as a circuit. Its repeats would need all their registers at once, so the
    median's distribution is worked out from that run's, and its likeliest outcome is used.
    """
    from qrbf.preparation import amplitude_estimation as estimation

    limits.require(
        bits,
        _most_bits(pairs, points.shape[1]),
        "the bits of amplitude estimation",
        f"Use fewer sites, or a larger tol: doubling it saves a bit on all {len(pairs)} pairs.",
    )
    kernel = problem.kernel
    centre = problem.sites.min(axis=0) / 2 + problem.sites.max(axis=0) / 2
    x = (points - centre) / kernel.length
    sines = estimation.outcomes(bits)
    entries = []
    for i, j in pairs:
        scale = math.sqrt(2) * linalg.norm(x[[i, j]].ravel())
        if scale == 0:  # two points at the origin have no such state, and their distance is 0
            entries.append(_Entry(value=kernel.peak, spread=0.0))
            continue
        one_run = estimation.run(estimation.pair_state(x[i], x[j]), bits)
        chances = estimation.median(one_run, _repeats(bits))
        values = kernel._values(scale * sines)
        likeliest = values[chances.argmax()]
        spread = linalg.norm(np.sqrt(chances.clip(0)) * (values - likeliest))
        entries.append(_Entry(value=likeliest, spread=spread))
    return entries
