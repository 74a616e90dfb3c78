"""The fitted function as a state of the modes, found by a projection. Beyond the paper.

The block B takes |j⟩ to a multiple of site j's state, and A = B†B. For a unit vector b of values,
the state v = B·A⁻¹b is the interpolant itself: its overlap with a point's own state is a known
constant times the value there. It is also the shortest solution of B†v = b.

Add one level e to the modes and to the sites, guess t ≥ 1 for the length of v, and put

    B′ = B† ⊕ 1/t,    b′ = (b, 1)/√2,    G = (1 − b′b′†)·B′.

Among the sites' states and e, G sends only the line through (v, t) to zero. So a polynomial of G†G
that is 1 at zero and small elsewhere projects e on that line. The output is z·(v/t, 1), whose last
entry z = t²/(t² + ‖v‖²) is also the chance of success. Nothing needs amplifying, and t need only
be rough, since dividing by z restores v.

References
----------
Dalzell, "A shortcut to an optimal quantum linear system solver", arXiv:2406.12086.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.distance import cdist

from qrbf import readout as tests
from qrbf._base.inputs import Array
from qrbf._numerics.chebyshev import from_values
from qrbf._numerics.products import blocks
from qrbf._numerics.squeezed import Squeezed, squeeze
from qrbf.fitting import planner
from qrbf.fitting.measurement import Draw, Experiment, Output, Work, scaled, without_noise
from qrbf.fitting.methods import encodings, walk
from qrbf.fitting.methods.base import (
    BaseMethod,
    InGates,
    Inversion,
    Responder,
    Response,
    require_one_gaussian,
)
from qrbf.fitting.methods.encodings import Encoding, Isometries
from qrbf.fitting.methods.literal import Inverter, Literal, Part, exact_phi
from qrbf.fitting.prepared import Prepared
from qrbf.fitting.problem import Problem
from qrbf.fitting.settings import Settings
from qrbf.inversion.circuit import Circuit
from qrbf.inversion.series import Series, polynomial
from qrbf.readout import Measurement
from qrbf.resources.layout import HEADROOM, Layout
from qrbf.resources.toffolis import Count, load, lookup, times

if TYPE_CHECKING:
    import qutip

__all__: list[str] = []

# The search aims at a last entry a little over ½. That costs 2% more shots than ½ would, and
# leaves a run more likely to succeed than not.
_AIM = 0.6
_NEAR_AIM = 0.2  # an estimate this close gives the length well enough to end the search
_LEAST_ENTRY = 0.45  # the filter is planned for any last entry above this
_ROUGH = 0.02  # the ripple of the short filter that the search uses
_SEARCH_RUNS = 512  # in one amplitude estimation, which then errs by about 0.01
_FLOOR = 0.03  # an estimate this close to 0 or 1 gives only the direction in which to move
_MOST_GUESSES = 100  # far more than the widest range of lengths needs


@dataclass(frozen=True, eq=False)
class Filter:
    """The projection's settings. Call it on eigenvalues of G†G for the factor that each gets.

    Attributes
    ----------
    inverse
        The walk's polynomial p, close to 1/λ. The filter is its residual, 1 − λ·p(λ).
    lengths
        For each right-hand side, the guess t that the search settled on.
    last_entries
        For each, the output's last entry z, which calibrates its values. A machine would measure
        it, and so `Fit.measure` does.
    trace
        The ratio of the kernel's matrix to A.
    """

    inverse: Series
    lengths: Array
    last_entries: Array
    trace: float

    #: The filter is 1 at zero, so the output is not scaled down as it is by Eq. 20.
    c = 1.0

    def __call__(self, eigenvalues: Array) -> Array:
        return 1 - np.asarray(eigenvalues) * self.inverse(eigenvalues)

    @property
    def degree(self) -> int:
        """The steps of the walk in one run."""
        return self.inverse.degree + 1

    @property
    def coefficients(self) -> Array:
        """The weights of the walk's powers: the ρₖ of Theorem G's proof, which add up to 1."""
        terms = self.degree + 1
        angles = np.pi * (np.arange(terms) + 0.5) / terms
        return from_values(self(np.sin(angles / 2) ** 2))


class Projection(BaseMethod):
    """Dalzell's solver, on the sites' own states. Smoothing is further orthogonal modes."""

    name = "projection"
    plan_type = Filter
    refuses = walk.NO_CLOCK
    is_linear = False  # G depends on b
    reads_own_state = True

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.compact = encoding.compact

    def prepare(
        self, problem: Problem, tol: float, given: Circuit | None, progress: bool
    ) -> Prepared:
        return self.encoding.prepare(problem, tol, left_out=0.0, progress=progress)

    def plan(self, prepared: Prepared, accuracy: float, given: Circuit | None) -> Inversion:
        """Plan the filter. Its lengths are left for the search to find."""
        inverse = _inverse(prepared, _ripple(accuracy))
        unknown = np.empty(0)
        plan = Filter(inverse=inverse, lengths=unknown, last_entries=unknown, trace=prepared.trace)
        # One qubit tells e from the rest, and one more shrinks it by 1/t.
        cost = walk.cost_of_walk(prepared, self.encoding, plan.degree, ancillas=2)
        return Inversion(plan=plan, response=inverse, cost=cost)

    def responder(self, prepared: Prepared, given: Circuit | None, progress: bool) -> Responder:
        simulator = _Simulator(prepared, progress)
        searches: dict[bytes, _Search] = {}  # a finer filter can use the same lengths

        def respond(accuracy: float, states: Array) -> Response:
            inversion = self.plan(prepared, accuracy, given)
            ripple = _ripple(accuracy)
            search = searches.setdefault(states.tobytes(), _Search(simulator, states))
            while True:
                search.settle()
                output = simulator.run(inversion.plan.inverse, ripple, states, search.lengths)
                search.unsettled = output.last_entries - ripple < _LEAST_ENTRY  # an unlucky search
                if not search.unsettled.any():
                    break
            plan = dataclasses.replace(
                inversion.plan, lengths=search.lengths.copy(), last_entries=output.last_entries
            )
            cost = dataclasses.replace(inversion.cost, search_runs=search.runs)
            return Response(
                inversion=inversion._replace(plan=plan, cost=cost),
                amplitudes=output.weights,
                factor=output.last_entries / plan.lengths,
                success=_success(prepared.matrix, output.weights, output.last_entries),
            )

        return respond

    def experiment(
        self, settings: Settings, output: Output, x: Array, progress: bool
    ) -> Experiment:
        _require_within_reach(settings.problem, x)
        return _OwnState(settings, output, x, progress)

    def queries(self, settings: Settings, work: Work) -> int | None:
        cost = settings.cost
        data_loads = 2 * cost.walk_steps  # every step reflects about b′
        each_run = (cost.oracle_calls or cost.preparations) + data_loads
        return work.runs * each_run + work.point_loads

    def literal(self, settings: Settings, x: Array, runs: int) -> Literal:
        import qutip

        problem = settings.problem
        plan: Filter = settings.plan
        _require_within_reach(problem, x)
        # Only the trace and the allowed error are read from this. Its matrix is a closed form.
        prepared = self.prepare(problem, settings.asked, None, progress=False)
        point_or_none = _near_sites(problem, x)
        parts = self.encoding.isometries(problem, prepared, problem.smoothing, point_or_none)
        walk.require_work(parts, plan.degree, runs)
        block = (parts.spread.dag() @ parts.load).full().real
        own_state = np.zeros(len(block)) if parts.point is None else parts.point
        point = qutip.Qobj(np.append(own_state, 0))  # it has no part along e

        steps = Inverter(
            name=f"{plan.degree:,} steps of the walk",
            registers=f"control {plan.degree + 1}, e 2 x 2",
            share=planner.CLOCK_SHARE + planner.COPIES_SHARE,
            invert=lambda b, run: _project(parts, b, plan.lengths[run], plan.coefficients),
        )
        return Literal(
            matrix=qutip.Qobj(block.T @ block),
            trace=prepared.trace,
            source=parts.source,
            inverters=[steps],
            point=Part(
                name="the point's own state",
                registers=f"modes {len(block):,}",
                qobj=point,
                error=_point_error(problem, plan, x, own_state @ block),
            ),
            reader=_AgainstOwnState(problem, plan, block, point),
        )

    def in_gates(self, settings: Settings, x: Array | None = None) -> InGates:
        problem = settings.problem
        plan: Filter = settings.plan
        require_one_gaussian(problem)
        walk.require_even_smoothing(problem)
        least = plan.inverse.smallest or 0
        point_or_none = None if x is None else _near_sites(problem, x)
        layout = encodings.on_momenta(
            problem, settings.asked, least, problem.smoothing, point_or_none
        )
        least_output = HEADROOM * _LEAST_ENTRY / plan.lengths.max()
        return InGates(
            builder="_projection",
            layout=layout,
            blocks=_count(layout, plan.degree),
            error=settings.asked * least_output,
            preparations=2 * plan.degree,
        )


# The filter, and its output in closed form.


def _ripple(accuracy: float) -> float:
    """Return how small the filter must be, away from zero, for c to keep this accuracy.

    A ripple η moves the weights of the sites' states by √2·η of their length, and the last entry z
    by η·(1 − z). It needs no factor of κ: see `_Simulator`.
    """
    allowed = planner.polynomial_error(accuracy)
    odds = (1 - _LEAST_ENTRY) / _LEAST_ENTRY
    return min(allowed / (math.sqrt(2) + odds * (1 + allowed)), _ROUGH)


def _interval(prepared: Prepared) -> tuple[float, float]:
    """Bound the eigenvalues of A. Those of G†G but its zero lie there too, as long as 1/t² does."""
    low, high = prepared.interval
    return min(low, 0.999), min(high, 1.0)


def _inverse(prepared: Prepared, ripple: float) -> Series:
    planner.require_evaluable(ripple)
    low, _ = _interval(prepared)
    return polynomial(low, ripple, shifted=True)


class _Projected(NamedTuple):
    """The output Σⱼ weightsⱼ·B|j⟩ + last_entry·e, for each right-hand side."""

    weights: Array
    last_entries: Array


class _Simulator:
    """The circuit's output in closed form, ripples and all.

    The filter is r(λ) = 1 − λ·p(λ), so it takes e to e − G†·p(GG†)·G·e. Let S shrink b by 1/√2 and
    leave the rest. Write the vectors orthogonal to b′ as (Sx, −b·x/√2), which keeps lengths. There
    GG† is the m × m matrix M = SAS + bb†/2t². With x = p(M)·b, the weights are S·x/(√2·t), and the
    last entry is z = 1 − b·x/2t².

    A perfect filter would give x₀ = M⁻¹b, and x − x₀ = −r(M)·x₀. Let η bound r. As ‖S‖ ≤ 1 and
    ‖S⁻¹‖ = √2, the weights move by at most √2·η of their length. As M is positive, z moves by at
    most η·b·x₀/2t² = η·(1 − z).
    """

    def __init__(self, prepared: Prepared, progress: bool) -> None:
        self.interval = _interval(prepared)
        self._rough = _inverse(prepared, _ROUGH)
        self._squeezed = Squeezed(prepared.matrix, self.interval, progress)

    def run(self, inverse: Series, ripple: float, states: Array, lengths: Array) -> _Projected:
        corner = 1 / (2 * lengths**2)
        error = ripple * planner.SIMULATION_SHARE
        x = self._squeezed.apply(inverse, inverse.degree, states, corner, error)
        return _Projected(
            weights=squeeze(states, x) / (math.sqrt(2) * lengths),
            last_entries=1 - corner * np.sum(states * x, axis=0),
        )

    def rough_last_entries(self, states: Array, lengths: Array) -> Array:
        """Return all that the search reads of a run with the short filter."""
        corner = 1 / (2 * lengths**2)
        error = _ROUGH * planner.SIMULATION_SHARE
        form = self._squeezed.form(self._rough, self._rough.degree, states, corner, error)
        return 1 - corner * form


def _success(matrix: Array, weights: Array, last_entries: Array) -> Array:
    """Return each output's squared length."""
    return np.sum(weights * (matrix @ weights), axis=0) + last_entries**2


class _Search:
    """Finds each length t from short runs, by estimating their last entries as a machine would."""

    def __init__(self, simulator: _Simulator, states: Array) -> None:
        self._simulator = simulator
        self._states = states
        self._rng = np.random.default_rng(0)  # so that a fit is the same every time
        low, high = simulator.interval
        self._shortest = 1 / math.sqrt(high)
        self._longest = 1 / math.sqrt(low)
        first_guess = math.sqrt(self._shortest * self._longest)
        self.lengths = np.full(states.shape[1], first_guess)
        self.unsettled = np.array([column.any() for column in states.T])
        self.runs = 0

    def settle(self) -> None:
        """Guess again for each unsettled length, until a last entry is near the aim."""
        for _ in range(_MOST_GUESSES):
            if not self.unsettled.any():
                return
            guesses = self.lengths[self.unsettled]
            states = self._states[:, self.unsettled]
            last_entries = self._simulator.rough_last_entries(states, guesses)
            estimate = tests.amplitude_estimation(last_entries, _SEARCH_RUNS, self._rng)
            self.runs += _SEARCH_RUNS * len(guesses)

            z = estimate.value.clip(_FLOOR, 1 - _FLOOR)
            solution_lengths = guesses * np.sqrt((1 - z) / z)
            better = solution_lengths * math.sqrt(_AIM / (1 - _AIM))
            better = better.clip(self._shortest, self._longest)
            is_good = (np.abs(z - _AIM) <= _NEAR_AIM) | (better == guesses)
            self.lengths[self.unsettled] = better
            self.unsettled[self.unsettled] = ~is_good
        raise ValueError("the search for the solution's length did not settle. Use method='walk'.")


# Reading a value.


def overlap_unit(problem: Problem, plan: Filter) -> float:
    """Return Φⱼ(x) divided by the overlap of the point's own state with B|j⟩."""
    return math.sqrt(plan.trace) * math.sqrt(problem.kernel.peak)


def _require_within_reach(problem: Problem, x: Array) -> None:
    """Refuse a point so far out that its state's overlaps are no longer the kernel's values."""
    kernel = problem.kernel
    if kernel._reach == math.inf:
        return
    for rows in blocks(len(x), len(problem.sites)):
        places = (x[rows] - problem.sites[0]) / kernel.length
        farthest = cdist(places, (problem.sites - problem.sites[0]) / kernel.length).max(axis=1)
        if farthest.max() > kernel._reach:
            raise ValueError(
                f"method='projection' cannot read point {rows.start + farthest.argmax()}, which "
                f"lies {farthest.max() * kernel.length:.3g} from a site. It reads against the "
                f"point's own state, a mixture of Gaussians that stands in for {kernel} only up "
                f"to the distance {kernel._reach * kernel.length:.3g}. Use method='walk', which "
                "loads the kernel's true values. Calling this fit also uses those."
            )


def _near_sites(problem: Problem, x: Array) -> Array | None:
    """Return x, or None if its state overlaps no site's, so that no register need hold it."""
    return x if exact_phi(problem, x).any() else None


def _point_error(problem: Problem, plan: Filter, x: Array, overlaps: Array) -> float:
    """Return how far the overlaps with the B|j⟩ are from Φ(x), relative to its length or φ(0)."""
    phi = exact_phi(problem, x)
    miss = linalg.norm(overlap_unit(problem, plan) * overlaps - phi)
    return miss / max(linalg.norm(phi), problem.kernel.peak)


class _OwnState(Experiment):
    """Tests against the point's own state. Each overlap is divided by a measured last entry."""

    def at_points(self, readout: str, draw: Draw) -> Measurement:
        unit = overlap_unit(self.problem, self.settings.plan)
        estimate = self.test(readout, draw, self.overlap * (self.length / unit))
        estimate = self._calibrated(estimate, readout, draw, self.settings.plan.last_entries)
        return scaled(estimate, (self.length > 0) * unit * self.output.scale)

    def at_terms(self, readout: str, draw: Draw) -> Measurement:
        """A term's product with a solution is the overlap of the two solutions' states."""
        plan: Filter = self.settings.plan
        terms = slice(self.problem.unit.size, None)
        overlap = self.output.overlaps[terms]
        estimate = self.test(readout, draw, self.for_each_point(overlap))
        estimate = self._calibrated(estimate, readout, draw, plan.last_entries)
        estimate = self._calibrated(estimate, readout, draw, plan.last_entries[terms, None])
        return scaled(estimate, np.outer(plan.trace * self.output.scale[terms], self.output.scale))

    def offset(self) -> Array | float:
        """The fit takes each term exactly, where a test has only that term's own solution."""
        at_points = self.at_points("hadamard", without_noise)
        tested = self.combined(at_points, self.at_terms("hadamard", without_noise))
        fitted = self.combined(at_points, super().at_terms("hadamard", without_noise))
        return tested.value - fitted.value

    def output_lengths(self) -> Array:
        last_entries = self.settings.plan.last_entries
        return np.sqrt(self.output.overlaps.diagonal() + last_entries**2)

    def work(self, readout: str, shots: int) -> Work:
        work = super().work(readout, shots)
        # A test at the point needs one last entry. One of two solutions needs both, and two runs.
        runs = work.runs + work.point_loads + 3 * work.term_loads
        search = self.settings.cost.search_runs if runs else 0
        return Work(runs=runs + search, point_loads=work.point_loads)

    def _calibrated(
        self, estimate: Measurement, readout: str, draw: Draw, last_entries: Array
    ) -> Measurement:
        """Divide by a fresh estimate of the last entries, in place of the exact ones in `scale`."""
        signed = "hadamard" if readout == "swap" else readout
        true = np.broadcast_to(last_entries, estimate.value.shape)
        found = self.test(signed, draw, true)
        z = np.maximum(found.value, _LEAST_ENTRY)  # which the search has made sure of
        correction = Measurement(true / z, true * found.stderr / z**2)
        return tests.product(estimate, correction)


# The literal circuit.


def _project(parts: Isometries, b: Array, length: float, coefficients: Array) -> qutip.Qobj:
    """Run the walk from e, and return the weighted sum of its powers: a ket of the modes and e.

    The control register is not stored: its branches are added as they come.
    """
    import qutip

    from qrbf._base.operators import untidy

    def with_e(isometry: qutip.Qobj, column: list[float]) -> qutip.Qobj:
        blocks = [isometry.to("csr").data_as("csr_matrix"), np.transpose([column])]
        with untidy():
            return qutip.Qobj(sparse.block_diag(blocks, format="csr"))

    # The two images of e overlap by 1/t, so load†·spread is B′.
    load = with_e(parts.load, [1 / length, math.sqrt(1 - 1 / length**2)])
    spread = with_e(parts.spread, [1.0, 0.0])
    unload = load.dag()
    gather = spread.dag()
    e = qutip.basis(spread.shape[1], spread.shape[1] - 1)
    if not b.any():
        return e
    without_b = 1 - qutip.Qobj(np.append(b, 1)).unit().proj()

    ket = spread @ e
    total = coefficients[0] * ket
    for weight in coefficients[1:]:
        ket -= 2 * (load @ (without_b @ (unload @ ket)))
        ket = 2 * (spread @ (gather @ ket)) - ket
        total += weight * ket
    return gather @ total


class _AgainstOwnState:
    """Reads kets of the modes and e. The Hadamard test gives the real part of an overlap."""

    def __init__(self, problem: Problem, plan: Filter, block: Array, point: qutip.Qobj) -> None:
        self._first_term = problem.unit.size
        self._unit = overlap_unit(problem, plan)
        self._lengths = plan.lengths
        self._block = block
        self._point = point

    def solutions(self, outputs: Sequence[qutip.Qobj]) -> Array:
        return np.linalg.lstsq(self._block, self._states(outputs))[0]

    def kept(self, output: qutip.Qobj) -> qutip.Qobj:
        """Write the state in an orthonormal basis of the sites' states, followed by e."""
        import qutip

        basis, _ = linalg.polar(self._block)
        ket = output.full().real.ravel()
        return qutip.Qobj(np.append(ket[:-1] @ basis, ket[-1])).proj()

    def at_point(self, outputs: Sequence[qutip.Qobj]) -> Array:
        overlaps = np.array([self._point.overlap(output).real for output in outputs])
        return self._unit * overlaps * self._factors(outputs)

    def at_terms(self, outputs: Sequence[qutip.Qobj]) -> Array:
        states = self._states(outputs)
        return states[:, self._first_term :].T @ states

    def swap_test(self, outputs: Sequence[qutip.Qobj]) -> Array:
        """Both states are pure, so the swap test loses only the sign (Eq. 22)."""
        return np.abs(self.at_point(outputs))

    def _factors(self, outputs: Sequence[qutip.Qobj]) -> Array:
        """Return t/z for each run."""
        return self._lengths / np.array([output[-1, 0].real for output in outputs])

    def _states(self, outputs: Sequence[qutip.Qobj]) -> Array:
        """Return a column v for each run."""
        modes = np.hstack([output.full().real[:-1] for output in outputs])
        return modes * self._factors(outputs)


# The gates.


def _count(layout: Layout, steps: int) -> Count:
    """Count the blocks that `gates._projection` joins."""
    system = layout.system
    is_noisy = bool(layout.noise.any())
    label = system if is_noisy else 0
    coin = int(is_noisy)

    spread = load(system, address=1) if layout.is_padded else times(system, lookup(1))
    shrink_e = lookup(1)
    states = walk.modes_lookups(layout, system) + times(coin, lookup(0)) + shrink_e
    data = load(system + 1)
    each_step = times(2, states + data + spread)
    start = spread + walk.modes_lookups(layout, address=1) + times(coin, lookup(1))
    turns = times(steps + 1, lookup(0)) + lookup(1)

    # A sign flip on k qubits takes k − 2 ANDs and a CZ.
    workspace = layout.all_modes + coin + label + 1
    flips = (workspace, workspace + system + 1, system)
    return Count(
        qubits=4 + system + workspace,  # the test, the flag, e, and one that the flips borrow
        lookups=start + times(steps, each_step) + turns,
        ands=steps * (sum(flips) + 2 * label),
        most_ands=max(flips),
    )
