"""Two ways to give each site a state, such that the states' overlaps are the kernel's values.

`Light` uses coherent states, for a global kernel (Eq. 15). `Packets` uses wave packets, for a
compact one. Each makes A = B†B, where the block B takes |j⟩ to site j's state. A walk needs B as
two isometries, B = spread†·load: ``load`` adds each site's state to its index, and ``spread`` adds
a superposition of the sites to each state of the modes.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.spatial.distance import pdist

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf.fitting import planner
from qrbf.fitting.cost import qubits_for
from qrbf.fitting.methods.literal import CLOSED_FORM, Part
from qrbf.fitting.prepared import Counts, Prepared, Target, target_for
from qrbf.fitting.problem import Problem
from qrbf.inversion.circuit import Circuit
from qrbf.preparation import coherent, mixture, momentum, packets, splines
from qrbf.resources.layout import Layout

if TYPE_CHECKING:
    import qutip

__all__: list[str] = []

_COARSEST = 0.1  # a density matrix that may err by more gains nothing from it
_COPIES_OF_A_KET = 5  # that are in memory at once while a literal circuit is built
# A spline's Gaussians hold this far for a point's own state, in diagonals of the sites' box.
_OWN_STATE_REACH = 1.25
# The part of the matrix's share of tol that they may miss by. Rounding may first halve that share.
# The cutoffs then take half of it, and merging the narrowest widths takes half of the rest.
_STAND_IN_SHARE = 1 / 10


class Isometries(NamedTuple):
    """The block B in QuTiP, the state that it came from, and the state of one more point."""

    load: qutip.Qobj
    spread: qutip.Qobj
    source: Part
    point: Array | None


class Light:
    """Coherent states. A mixture of Gaussians keeps the choice of a width in superposition."""

    compact = False
    #: A step's queries are its two preparations of Ψ, which a `Cost` counts by themselves.
    oracle_calls_per_step = 0

    def prepare(self, problem: Problem, tol: float, left_out: float, progress: bool) -> Prepared:
        """Prepare Ψ with its modes kept, and with all the smoothing but ``left_out`` in it."""
        prepared = density_matrix(problem, tol, None, left_out, progress)
        error = allowed_error(problem, prepared.target)
        source = mixture.source(problem.sites, problem.kernel, error)
        branches = len(source.sigmas) + bool((problem.smoothing - left_out).any())
        # Smoothing, and widths too narrow to overlap, give each site a label of its own.
        labels = qubits_for(len(problem.sites)) if branches > 1 else 0
        return prepared._replace(workspace=prepared.workspace + qubits_for(branches) + labels)

    def isometries(
        self, problem: Problem, prepared: Prepared, smoothing: Array, x: Array | None = None
    ) -> Isometries:
        """Return B, with this ``smoothing`` in it, and the state of the one row of x."""
        import qutip

        from qrbf._base.operators import untidy

        m = len(problem.sites)
        if x is None:
            psi = purification(problem, prepared, problem.sites, smoothing)
        else:  # the point is one more site, so that the same modes hold its state
            places = np.vstack([problem.sites, x])
            psi = purification(problem, prepared, places, np.append(smoothing, 0))
        rows = psi.full().real.reshape(psi.dims[0][0], -1)
        lengths = linalg.norm(rows, axis=1)
        states = rows / lengths[:, None]
        shares = lengths[:m] / linalg.norm(lengths[:m])

        levels = rows.shape[1]
        joint_levels = np.arange(levels * m)
        load = sparse.csr_array((states[:m].T.ravel(), (joint_levels, joint_levels % m)))
        spread = sparse.kron(sparse.eye_array(levels), shares[:, None], "csr")
        with untidy():
            return Isometries(
                load=qutip.Qobj(load),
                spread=qutip.Qobj(spread),
                source=Part("coherent states", registers_of(psi), psi),
                point=None if x is None else states[m],
            )


class Packets:
    """Wave packets on a grid, and a table that lists the sites near each cell of space."""

    compact = True
    #: A step reads and erases a site twice, and a slot of the table once.
    oracle_calls_per_step = 6

    def prepare(self, problem: Problem, tol: float, left_out: float, progress: bool) -> Prepared:
        """Return A = K/s′, with exact entries. The grid's error is bounded, and has its share."""
        kernel = problem.kernel
        d = problem.sites.shape[1]
        packets.bump(kernel, d)  # refuse before any work is done
        slots = packets.slots(problem.sites, kernel.length)
        mixed = problem.smoothing - left_out
        trace = slots * kernel.peak + float(mixed.max())
        matrix = problem.matrix()
        matrix.data /= trace
        target = target_for(problem, matrix, tol, None, progress)
        if left_out:
            matrix.setdiag((kernel.peak + mixed) / trace)
        prepared = Prepared(
            matrix=matrix,
            trace=trace,
            shift=left_out / trace,
            target=target,
            workspace=0,
            bill=Counts(sparsity=slots),
        )

        points = packets.grid_points(kernel, d, overlap_error(problem, prepared))
        # The grid's spacing is a diameter over `points`, and a diameter may be just 1/points.
        spans = np.ptp(coherent.centred(problem.sites, kernel.length), axis=0) + 1
        place_qubits = sum(qubits_for(int(span * points**2)) for span in spans)
        diameter_qubits = qubits_for(points + 1)
        return prepared._replace(workspace=diameter_qubits + place_qubits + 1)  # 1 for spare slots

    def isometries(
        self, problem: Problem, prepared: Prepared, smoothing: Array, x: Array | None = None
    ) -> Isometries:
        """Return B, with this ``smoothing`` in it, and the state of the one row of x."""
        error = overlap_error(problem, prepared)
        load, spread, point = packets.with_point(problem.sites, problem.kernel, error, smoothing, x)
        places, index_levels = load.dims[0]
        source = Part("wave packets", f"index and slots {index_levels}, grid {places}", load)
        return Isometries(load=load, spread=spread, source=source, point=point)


Encoding = Light | Packets


def stand_in(problem: Problem, tol: float, for_own_states: bool) -> splines.StandIn:
    """Return the mixture that takes a spline's place, over no more distances than are needed.

    Its weights, and so κ, grow with the farthest distance and with its accuracy.
    """
    m = len(problem.sites)
    distinct = np.unique(problem.sites, axis=0)
    closest = farthest = problem.kernel.length  # any will do for one site
    if len(distinct) > 1:
        across = math.dist(distinct.min(axis=0), distinct.max(axis=0))
        x, unit = inputs.rescaled("sites", distinct, across)
        distances = pdist(x) / unit
        closest = across * max(distances.min(), 1e-100)  # a distance may underflow to 0
        farthest = across * (_OWN_STATE_REACH if for_own_states else distances.max())

    # An error in each entry adds up m times in the matrix's norm.
    error = _STAND_IN_SHARE * planner.MATRIX_SHARE * tol / m
    is_tied = problem.degree < 0 and problem.smoothing.any()
    if len(distinct) < m or np.ptp(problem.smoothing) or is_tied:
        error = 0.0  # these can magnify an error further than the closest distance tells
    return splines.stand_in(problem.kernel, closest, farthest, error)


def density_matrix(
    problem: Problem, tol: float, given: Circuit | None, left_out: float, progress: bool
) -> Prepared:
    """Prepare the state of Eq. 15, with all the smoothing but ``left_out`` mixed into it."""
    m, d = problem.sites.shape
    mixture.require_mixture(problem.kernel)
    mixed = problem.smoothing - left_out
    kernel_trace = m * problem.kernel.peak
    trace = kernel_trace + float(mixed.sum())
    exact = problem.matrix()
    exact /= trace
    target = target_for(problem, exact, tol, given, progress)
    del exact

    error = allowed_error(problem, target)
    matrix, cutoff = mixture.matrix(problem.sites, problem.kernel, error, progress=progress)
    if mixed.any():  # now and then a copy is swapped for a diagonal state
        matrix *= kernel_trace / trace
        matrix[np.diag_indices(m)] += mixed / trace
    return Prepared(
        matrix=matrix,
        trace=trace,
        shift=left_out / trace,
        target=target,
        workspace=d * qubits_for(cutoff),
        bill=Counts(cutoff=cutoff),
    )


def allowed_error(problem: Problem, target: Target) -> float:
    """Return ε_A, the error allowed in the density matrix."""
    least = target.spectrum.smallest * len(problem.sites) * problem.kernel.peak  # of K, or under
    error = target.matrix_error / problem.gain(least)
    if problem.polynomials.corner:
        smallest = least + problem.smoothing.max()  # of K with its smoothing, or over
        error *= problem.least_true_eigenvalue(smallest) / smallest
    return min(error, _COARSEST)


def overlap_error(problem: Problem, prepared: Prepared) -> float:
    """Return the error allowed in an overlap. Packets a radius apart stay exactly orthogonal."""
    least = prepared.trace * prepared.target.spectrum.smallest
    error_in_k = prepared.trace * prepared.target.matrix_error / problem.gain(least)
    entries_in_a_row = int(np.diff(prepared.matrix.indptr).max())
    return error_in_k / (problem.kernel.peak * entries_in_a_row)


def purification(
    problem: Problem, prepared: Prepared, sites: Array, smoothing: Array
) -> qutip.Qobj:
    """Return Eq. 15's Ψ. A mixture has a branch for each width, and smoothing one more."""
    import qutip

    m, d = sites.shape
    emitted = mixture.emissions(sites, problem.kernel, allowed_error(problem, prepared.target))
    limits.require(
        m * sum(cutoff**d for sigma, _, cutoff in emitted if sigma),
        limits.FOCK_AMPLITUDES / _COPIES_OF_A_KET,
        "the number of Fock amplitudes",
        f"Use places that span fewer kernel widths, or fewer dimensions. {CLOSED_FORM}",
    )
    sigma, _, cutoff = emitted[0]
    if len(emitted) == 1 and cutoff > 1 and not smoothing.any():
        return coherent.superposition(sites, sigma, cutoff)

    labels = np.unique(sites, axis=0, return_inverse=True)[1].ravel()
    branches = [np.diag(np.sqrt(smoothing / (m * problem.kernel.peak)))]
    for sigma, weight, cutoff in emitted:
        if sigma:
            rows = coherent.superposition(sites, sigma, cutoff).full().real.reshape(m, -1)
        else:  # too narrow for distinct sites to overlap, so any label of the site will do
            rows = np.eye(m)[labels] / math.sqrt(m)
        branches.append(math.sqrt(weight) * rows)
    rows = np.hstack(branches)
    return qutip.Qobj(rows.ravel() / linalg.norm(rows), dims=[list(rows.shape), [1]])


def registers_of(psi: qutip.Qobj) -> str:
    """Describe the registers of Ψ."""
    index, *modes = psi.dims[0]
    return f"index {index}, modes {' x '.join(map(str, modes))}"


def on_momenta(
    problem: Problem, tol: float, least: float, noise: Array, x: Array | None = None
) -> Layout:
    """Lay out a Gaussian's modes on a grid of momenta that is fine enough for the sites, and x.

    The grid takes the place of the Fock cutoff, and its share of ``tol`` (Lemma 1). ``least`` is
    the least eigenvalue that is inverted.
    """
    sites = coherent.centred(problem.sites, problem.kernel.length)
    places = problem.sites if x is None else np.vstack([problem.sites, x])
    # If no entry of K is off by more than this, neither is A = K/m in norm.
    error = planner.MATRIX_SHARE * tol * min(least, 1)
    # The rule keeps half of its error for rounding the coordinates, which are exact angles here.
    grid = momentum.grid(coherent.centred(places, problem.kernel.length), 1.0, 2 * error)
    return Layout(sites=sites, levels=2**grid.qubits, noise=noise, spacing=grid.step)
