"""The paper's bounds, measured on the caller's own sites."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from qrbf._base import inputs
from qrbf._base.inputs import Array
from qrbf._numerics.eigenbounds import Spectrum
from qrbf._numerics.poisson import tail_overlaps
from qrbf.claims import _end_to_end, bounds, cheapest
from qrbf.claims._audited import ALL_ZERO, ROUNDING, SINGULAR, Audited, blur, unit_columns
from qrbf.claims.report import Report, Row, compare, unmet
from qrbf.fitting import planner
from qrbf.inversion import lmr, response
from qrbf.kernels import Kernel, require_kernel
from qrbf.preparation import amplitude_estimation, coherent, mixture, oracle

__all__ = ["audit"]

# The square of anything smaller underflows.
_UNDERFLOW = 1e-150
# The relative accuracy of a long sum, such as a Poisson tail or the clock's response.
_SUM_ACCURACY = 1e-9
# Past this many radians, rounding in the eigenvalues would blur an evolution's phases.
_LONGEST_PHASE = 1e6
# The most sites times levels for which the truncation's error is summed from the tails.
_TAIL_TERMS = 10**9


def audit(
    sites: ArrayLike,
    values: ArrayLike,
    kernel: Kernel,
    *,
    tol: float = 1e-2,
    cutoff: int | None = None,
    smoothing: ArrayLike = 0.0,
) -> Report:
    """Simulate the paper's algorithm on one problem, and set each measurement beside its bound.

    Parameters
    ----------
    sites, values, kernel, tol, smoothing
        As for `fit`. A kernel with a support gets the claims of Section 4.2, and a mixture of
        Gaussians those of Section 4.1. With several columns of values, a row reports the one that
        comes nearest its bound.
    cutoff
        For a Gaussian only, the Fock levels in each mode. By default there are enough for ``tol``.

    Returns
    -------
    Report
        A row for each claim, by its id. The last two run the whole algorithm, for the solution's
        state and for one value. They use the paper's own settings for ε = ``tol``, and so its own
        cutoff too.

    Notes
    -----
    The work grows as m³, and takes a few seconds at 500 sites. The mixed state behind the row
    ``global-end-to-end`` is far dearer. Where it is too large, that row takes ε = 0.1, and if need
    be only a patch of the sites. Its note says so.

    Examples
    --------
    >>> from qrbf import Gaussian
    >>> row = audit([0, 1, 2], [1, 0, 1], Gaussian(sigma=1.0), cutoff=4)["matrix-error"]
    >>> print(f"{row.measured:.4f} <= {row.bound:.4f}: {row.holds}")
    0.0062 <= 0.2763: True
    """
    require_kernel(kernel, 1)
    if kernel.support is None:
        mixture.require_mixture(kernel)
    if cutoff is not None:
        cutoff = inputs.integer("cutoff", cutoff)
        if not kernel._one_width:
            raise ValueError(f"cutoff is for a Gaussian only, so leave it out for {kernel}")
    case = Audited(sites, values, kernel, inputs.fraction("tol", tol), smoothing)

    parts = _compact_rows(case, kernel.support) if kernel.support else _global_rows(case, cutoff)
    m, d = case.sites.shape
    kappa = f"kappa = {case.kappa:.3g}" if case.regular else "no finite kappa"
    smoothed = " with the smoothing" if case.smoothing.any() else ""
    title = f"{kernel}: m = {m:,}, d = {d}, tol = {case.tol:g}, {kappa}{smoothed}"
    return Report(title, [*parts, *_end_to_end.rows(case)])


class _Prepared(NamedTuple):
    """The matrix that step 1 makes, before any smoothing."""

    matrix: Array
    change: Array  # ΔA, its difference from the exact matrix
    noise: float  # how far rounding may move that difference
    rows: list[Row]


def _global_rows(case: Audited, cutoff: int | None) -> Iterator[Row]:
    """Yield the rows for the parts of Section 4.1."""
    yield compare("norm-bound", "largest eigenvalue", case.high, bounds.NORM, blur(case.exact))
    prepared = _truncated(case, cutoff) if case.kernel._one_width else _mixed(case)
    yield from prepared.rows

    matrix = case.smoothed(prepared.matrix)
    change = case.share * prepared.change
    lam, vectors = np.linalg.eigh(matrix)
    yield _state_error(case, change, case.share * prepared.noise)
    yield _lmr_copies(case, matrix, lam, vectors)
    yield _success_probability(case, lam, vectors)
    yield _smallest_eigenvalue(case, change, lam)


def _mixed(case: Audited) -> _Prepared:
    """Prepare a mixture of Gaussians. It has no single cutoff, so Eqs. 10 and 15 do not apply."""
    matrix = mixture.matrix(case.sites, case.kernel, case.allowed)[0]
    return _Prepared(matrix=matrix, change=matrix - case.unsmoothed, noise=case.noise, rows=[])


def _truncated(case: Audited, cutoff: int | None) -> _Prepared:
    """Prepare Eq. 15's matrix, and measure the errors of one mode and of the whole."""
    m, d = case.sites.shape
    displacements = coherent.centred(case.sites, case.kernel.length)
    reach = float(np.abs(displacements).max())
    if cutoff is None:
        cutoff = coherent.least_cutoff(reach, math.sqrt(case.allowed / (4 * d)))
    delta = float(coherent.error(reach, cutoff))
    matrix = coherent.matrix(case.sites, case.kernel.length, cutoff)

    change = matrix - case.unsmoothed
    noise = case.noise
    few_digits_left = linalg.norm(change) < 1000 * noise
    if few_digits_left and delta < 0.1 and cutoff * m < _TAIL_TERMS:
        # Subtraction has lost the error's digits. The tails' logarithms cost only a few.
        change = _truncation_error(displacements, cutoff)
        noise = ROUNDING * d * cutoff * math.log(cutoff + 2) * delta**2 + _UNDERFLOW

    matrix_row = compare(
        "matrix-error",
        "Frobenius norm",
        measured=linalg.norm(change),
        bound=bounds.matrix_error(d, delta),
        blur=noise,
        ours=bounds.matrix_error_sharp(d, delta),
    )
    rows = [_truncation(delta, reach, cutoff), matrix_row]
    return _Prepared(matrix=matrix, change=change, noise=noise, rows=rows)


def _truncation(delta: float, reach: float, cutoff: int) -> Row:
    bound = bounds.truncation(reach, cutoff)
    note = f"cutoff = {cutoff:,}, |a| <= {reach:.3g}."
    if bound >= math.sqrt(2):
        note += " No error can pass sqrt(2), so this bound says nothing."
    rounding = _UNDERFLOW + _SUM_ACCURACY * delta if reach else 0  # the vacuum loses nothing
    return compare("truncation", "ket distance", delta, bound, rounding, note=note)


def _truncation_error(displacements: Array, cutoff: int) -> Array:
    """Return Eq. 15's ΔA from the parts of the states that the cutoff removes, mode by mode."""
    m = len(displacements)
    exact: Array = np.full((m, m), 1 / m)
    change = np.zeros((m, m))
    for mode in displacements.T:
        overlap = np.exp(-(np.subtract.outer(mode, mode) ** 2) / 2)
        lost = tail_overlaps(mode, cutoff)
        log_scale = -np.log1p(-np.diag(lost)) / 2  # each truncated state is normalised again
        growth = np.expm1(np.add.outer(log_scale, log_scale))
        error = overlap * growth - lost * (1 + growth)
        change = change * (overlap + error) + exact * error
        exact = exact * overlap
    return change


def _state_error(case: Audited, change: Array, noise: float) -> Row:
    """Compare the two matrices' solutions. The circuit's own error is no part of Eq. 23."""
    label = ("state-error", "ket distance")
    if case.obstacle:
        return unmet(*label, case.obstacle)
    size = linalg.norm(change)
    if size < noise:
        return Row(*label, note="Not decided: the matrix's error is no more than rounding.")
    relative = np.linalg.solve(case.exact, change)
    # Rounded up, since a singular prepared matrix can have γ = 1 exactly.
    gamma = linalg.norm(relative, 2) * (1 + blur(change) * case.kappa)
    try:
        bound = bounds.state_error(size, gamma, case.low, case.high)
        ours = bounds.state_error_sharp(gamma)
    except bounds.AssumptionError as error:
        return unmet(*label, str(error))

    # The exact solution is c + correction. Finding the correction itself avoids a subtraction.
    c = unit_columns(np.linalg.solve(case.exact + change, case.kets))
    correction = relative @ c
    along = (c * correction).sum(axis=0)
    across = linalg.norm(correction - along * c, axis=0)
    angle = np.arctan2(across, 1 + along).max()

    note = f"gamma = {gamma:.2g}."
    if bound >= 2:
        note += " No two kets are more than 2 apart, so this bound says nothing."
    rounding = (noise + gamma * blur(c) * case.high) / case.low
    return compare(*label, 2 * math.sin(angle / 2), bound, rounding, ours=ours, note=note)


def _lmr_copies(case: Audited, matrix: Array, lam: Array, vectors: Array) -> Row:
    """Evolve the values' ket for the paper's t₀, with the copies that Go et al. allow it."""
    label = ("lmr-copies", "trace distance")
    if not case.kets.size:
        return unmet(*label, ALL_ZERO)
    if len(lam) == 1:
        return unmet(*label, "one site has nothing to evolve")
    time = 1 / max(lam[0] * case.tol, lam[-1] / _LONGEST_PHASE)
    copies = int(bounds.lmr_copies(time, case.tol))
    distances = []
    for y in case.kets.T:
        ideal = vectors @ (np.exp(-1j * time * lam) * (y @ vectors))
        found = lmr.closed_form(y, matrix, time, copies).full()
        difference = found - np.outer(ideal, ideal.conj())
        distances.append(np.abs(np.linalg.eigvalsh(difference)).sum() / 2)
    return compare(
        *label,
        measured=max(distances),
        bound=bounds.lmr_error(time, copies),
        blur=blur(matrix) * (time * lam[-1] + len(lam) ** 0.5),
        ours=bounds.lmr_error_sharp(time, copies),
        note=f"Hamiltonian simulation for the time {time:.3g}, from {copies:.3g} copies.",
    )


def _success_probability(case: Audited, lam: Array, vectors: Array) -> Row:
    """Run the planner's circuit, copies included."""
    label = ("success-probability", "probability")
    if not case.kets.size:
        return unmet(*label, ALL_ZERO)
    if lam[0] <= blur(lam) * lam[-1]:
        return unmet(*label, "the prepared matrix is singular to working precision")
    try:
        circuit = planner.circuit(Spectrum(lam[0], lam[-1]), case.tol, copies=True)
    except ValueError as refusal:
        cause = str(refusal).partition(". ")[0]  # the rest is advice for `fit`
        advice = "Use a larger tol, a narrower kernel or more smoothing."
        return Row(*label, note=f"Not measured: {cause}. {advice}")
    weights = (vectors.T @ case.kets) ** 2
    chance = (response.h(lam, circuit) ** 2 @ weights).min()
    # The bounds are for a perfect circuit, and a real one's amplitudes may fall short by tol.
    kept = (1 - case.tol) ** 2
    return compare(
        *label,
        measured=chance,
        bound=kept * bounds.success_probability(circuit.c, lam[0]),
        blur=_SUM_ACCURACY * chance,
        ours=kept * bounds.success_probability_sharp(circuit.c, lam[0], lam[-1]),
        lower=True,
        note=f"C = {circuit.c:.3g}, {circuit.clock_qubits} clock qubits and {circuit.copies:.3g} "
        "copies. Only runs that restore the clock are counted. Both bounds are multiplied by "
        "(1 - tol)^2.",
    )


def _smallest_eigenvalue(case: Audited, change: Array, lam: Array) -> Row:
    label = ("smallest-eigenvalue", "1/lambda_min")
    if not case.regular:
        return unmet(*label, SINGULAR)
    if linalg.norm(change, 2) > case.low / 2:
        return unmet(*label, "Section 4.1.4 needs the matrix's error to be under Lambda_min/2")
    _, most = bounds.inverse_eigenvalue(len(lam), lam[-1] / lam[0])
    return compare(
        *label,
        measured=1 / lam[0],
        bound=2 * case.kappa / bounds.NORM,
        blur=blur(lam) * lam[-1] / lam[0] ** 2,
        ours=most,
        note="O(kappa) is read as the paper's 2*kappa/Lambda_max with Lambda_max = 1.",
    )


def _compact_rows(case: Audited, radius: float) -> Iterator[Row]:
    """Yield the rows for the parts of Section 4.2."""
    s = int(case.row_lengths.max())
    bits = oracle.bits_for(case.sites, case.kernel, case.allowed * case.trace / s)
    change = case.from_oracles(bits) - case.exact
    yield _definite(case)
    yield _entry_oracle(case, change, bits, radius)
    yield _state_error(case, change, case.noise)
    yield _basis_state(case)
    yield _compact_solve(case, s)


def _definite(case: Audited) -> Row:
    """Find the least eigenvalue of Eq. 26, which has no smoothing."""
    label = ("wendland-definite", "least eigenvalue")
    m, d = case.sites.shape
    low, high = np.linalg.eigvalsh(case.unsmoothed)[[0, -1]] * m * case.kernel.peak
    try:
        require_kernel(case.kernel, d)
    except ValueError as refusal:
        return unmet(*label, str(refusal).rstrip("."), measured=float(low))
    note = "The paper claims this for Wendland's functions. Any kernel needs it."
    return compare(*label, low, 0, blur(case.exact) * high, lower=True, note=note)


def _entry_oracle(case: Audited, change: Array, bits: int, radius: float) -> Row:
    reach = case.distances.max()
    return compare(
        "entry-oracle",
        "worst entry's error",
        measured=np.abs(change).max() * case.trace,
        bound=bounds.entry_error(case.kernel, radius, bits),
        blur=ROUNDING * (case.kernel.peak + bounds.steepness(case.kernel)),
        ours=bounds.entry_error(case.kernel, reach, bits),
        note=f"b = {bits}. The paper's O(2^-b) is read as Theorem F's bound with 1 for "
        f"D/alpha = {reach / radius:.3g}.",
    )


def _basis_state(case: Audited) -> Row:
    m = len(case.sites)
    s = case.row_lengths[case.middle]
    _, chance = amplitude_estimation.basis_state(case.sites, case.sites[case.middle], case.kernel)
    return compare(
        "basis-state",
        "probability",
        measured=chance,
        bound=1 / s,
        blur=ROUNDING * chance,
        ours=1 / m,
        lower=True,
        note=f"At site {case.middle}, with s = {s}. Theorem 2 counts no repeats, which is read as "
        "a probability of 1/s, as if the other sites were not there. It lies between 1/m and "
        f"s/m = {bounds.basis_probability(s, m):.3g}.",
    )


def _compact_solve(case: Audited, s: int) -> Row:
    """Find the fewest iterations of amplitude estimation in P_A that keep the solution to tol."""
    label = ("compact-solve", "iterations in P_A")
    if case.obstacle:
        return unmet(*label, case.obstacle)
    try:
        bits = max(
            cheapest.least_bits(case.sites, y, case.kernel, case.tol, smoothing=case.smoothing)
            for y in case.kets.T
        )
    except ValueError as refusal:
        return Row(*label, note=f"Not measured: {refusal}")
    reach = case.distances.max()
    return compare(
        *label,
        measured=2.0**bits,
        bound=bounds.oracle_steps(case.kernel, case.tol),
        blur=0,
        ours=bounds.oracle_steps_corrected(case.kernel, case.tol, s, case.kappa, reach),
        note="Theorem 2's O(1/eps) is read as Theorem F's bound with 1 for s*kappa*D/alpha. Each "
        "iteration reads the memory again, so one use of P_A is many reads.",
    )
