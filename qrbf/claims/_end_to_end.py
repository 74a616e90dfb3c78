"""The audit's rows for a whole algorithm, run with the settings that the paper gives it.

Each O(·) in those settings, and in the errors that the paper promises, is read with the constant 1.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from qrbf import readout
from qrbf._base.inputs import Array
from qrbf.claims import bounds
from qrbf.claims._audited import Audited, unit_columns
from qrbf.claims._trial import allowing_short_clocks, full_rounds, paper_circuit, state_distance
from qrbf.claims.report import Row, compare, unmet
from qrbf.inversion import amplification, response
from qrbf.inversion.circuit import Circuit
from qrbf.preparation import coherent, mixture

# With copies the output is mixed. Its entries times the runs may reach this, which takes seconds.
_WORK = 3e8
# Beyond that we loosen ε to this, which shortens the clock.
_COARSE = 0.1
# If that is still too much, we run a patch of the sites: the largest of these that fits.
_PATCH_SIZES = (48, 32, 24, 16, 12, 8, 6, 4, 3, 2)
# So many readouts give their root-mean-square error to about 2%.
_READOUTS = 2000


class _Attempt(NamedTuple):
    """One amplified attempt of Algorithm 1."""

    distance: float  # from the exact solution, given that the flag reads 1
    probability: float
    copies: float  # for one success, on average


def rows(case: Audited) -> list[Row]:
    """Return the row for the solution's state, and the row for one value."""
    if case.kernel.support:
        return [
            _row(case, "compact-accuracy", "trace distance", _compact_state),
            _row(case, "compact-evaluation", "error of a value", _value),
        ]
    return [
        _row(case, "global-end-to-end", "trace distance", _global_state),
        _row(case, "global-evaluation", "error of a value", _value),
    ]


def _row(case: Audited, id: str, quantity: str, measure: Callable[[Audited, str, str], Row]) -> Row:
    if case.obstacle:
        return unmet(id, quantity, case.obstacle)
    try:
        with allowing_short_clocks():
            return measure(case, id, quantity)
    except ValueError as refusal:
        cause = str(refusal).partition(". ")[0].rstrip(".")
        advice = "Use a larger tol, a narrower kernel or more smoothing."
        return Row(id, quantity, note=f"Not measured: {cause}. {advice}")


def _global_state(case: Audited, id: str, quantity: str) -> Row:
    """Run Algorithm 1 with its amplification, and compare the mixed output with the solution."""
    part = _affordable(case)
    if part.obstacle:
        return unmet(id, quantity, f"on the patch that can be simulated, {part.obstacle}")
    error = part.tol
    matrix = _paper_matrix(part)
    low, high = np.linalg.eigvalsh(matrix)[[0, -1]]
    ideal = paper_circuit(low, high, error)
    printed = paper_circuit(low, high, error, evolution_error=error)
    repaired = paper_circuit(low, high, error, evolution_error=error / part.kappa)

    attempts = []
    mended = []
    limits = []
    for y in part.kets.T:
        chance = amplification.density_matrix(matrix, y, ideal, 0).trace().real
        rounds = full_rounds(chance)
        attempts.append(_attempt(part, matrix, y, printed, rounds))
        mended.append(_attempt(part, matrix, y, repaired, rounds))
        # As in Theorem A's proof: each run adds ε_E, and post-selection divides by the probability.
        clean = _attempt(part, matrix, y, ideal, rounds)
        limits.append(clean.distance + (2 * rounds + 1) * error / clean.probability)
    worst = max(attempts)
    worst_mended = max(mended)
    limit = min(max(limits), 1)

    note = ""
    is_patch = len(part.sites) < len(case.sites)
    if is_patch:
        quantity = f"distance, {len(part.sites)} sites"
        note = (
            f"The mixed state of all the sites is too large to simulate, so this is for the "
            f"{len(part.sites)} round site {case.middle}, where kappa = {part.kappa:.3g}. A "
            "patch can break the paper's bound, but cannot show that the whole problem keeps it. "
        )
    elif error > case.tol:
        note = "At eps = tol the mixed state is too large to simulate. "
    note += (
        f"With eps = {error:g}, the paper's settings take {worst.copies:.2g} copies for a success. "
        f"With eps_E = eps/kappa the distance is {worst_mended.distance:.3g}, from "
        f"{worst_mended.copies:.2g} copies. The corrected bound adds each run's eps_E to the "
        f"clock's measured error{_if_empty(limit)}."
    )
    proved, mean_runs = bounds.guaranteed_circuit(case.low, case.high, case.tol)
    note += (
        f" On all the sites and at eps = tol, Theorem A takes {mean_runs * proved.copies:.2g} "
        "copies an attempt."
    )
    row = compare(id, quantity, worst.distance, error, 0, ours=limit, note=note)
    return dataclasses.replace(row, holds=None) if is_patch and row.holds else row


def _if_empty(limit: float) -> str:
    """Return a warning for a bound on a trace distance that every state meets."""
    return ", and here it promises nothing" if limit >= 1 else ""


def _affordable(case: Audited) -> Audited:
    """Return the problem if its mixed state can be simulated, and otherwise a part that can."""
    if _work(case.exact, case.tol) <= _WORK:
        return case
    error = max(case.tol, _COARSE)
    offsets = (case.sites - case.sites[case.middle]) / case.kernel.length
    nearest = np.argsort(linalg.norm(offsets, axis=1), kind="stable")
    for size in (len(nearest), *_PATCH_SIZES):
        kept = nearest[:size]
        if _work(case.exact[np.ix_(kept, kept)], error) <= _WORK:
            sites = case.sites[kept]
            return Audited(sites, case.values[kept], case.kernel, error, case.smoothing[kept])
    raise ValueError("the mixed state is too large to simulate, even on two neighbouring sites")


def _work(matrix: Array, error: float) -> float:
    """Return the mixed state's entries times the most runs that an attempt can make."""
    low, high = np.linalg.eigvalsh(matrix)[[0, -1]]
    entries = 2 * ((len(matrix) + 1) * float(paper_circuit(low, high, error).levels)) ** 2
    return entries * (math.pi * high / low + 1)


def _attempt(case: Audited, matrix: Array, y: Array, circuit: Circuit, rounds: int) -> _Attempt:
    rho = amplification.density_matrix(matrix, y, circuit, rounds)
    probability = float(rho.trace().real)
    return _Attempt(
        distance=state_distance(rho, np.linalg.solve(case.exact, y)),
        probability=probability,
        copies=(2 * rounds + 1) * circuit.copies / probability,
    )


def _paper_bits(case: Audited) -> int:
    """Return the bits in P_A that Section 4.2.2's precision ε stands for."""
    return round(math.log2(bounds.oracle_steps(case.kernel, case.tol)))


def _paper_matrix(case: Audited) -> Array:
    """Return the matrix as exactly as the paper asks: to ε_A = ε/κ², or from `_paper_bits`."""
    if case.kernel.support:
        return case.from_oracles(_paper_bits(case))
    if not case.kernel._one_width:  # the paper has no mixtures, so they get `fit`'s accuracy
        return case.smoothed(mixture.matrix(case.sites, case.kernel, case.allowed)[0])
    sigma = case.kernel.length
    delta = case.tol / case.kappa**2 / (2 * case.sites.shape[1])
    reach = np.abs(coherent.centred(case.sites, sigma)).max()
    return case.smoothed(coherent.matrix(case.sites, sigma, coherent.least_cutoff(reach, delta)))


def _one_run(case: Audited, matrix: Array) -> tuple[Circuit, Array]:
    """Return the paper's circuit, and what it leaves with the flag at 1 and the clock restored."""
    evolution_error = None if case.kernel.support else case.tol
    lam, vectors = np.linalg.eigh(matrix)
    circuit = paper_circuit(case.low, max(case.high, lam[-1]), case.tol, evolution_error)
    factors = response.h(lam, circuit)
    return circuit, vectors @ (factors[:, None] * (vectors.T @ case.kets))


def _compact_state(case: Audited, id: str, quantity: str) -> Row:
    """Invert the oracles' matrix, and compare the output with the exact matrix's solution."""
    bits = _paper_bits(case)
    matrix = _paper_matrix(case)
    circuit, output = _one_run(case, matrix)
    distance = _worst_distance(output, np.linalg.solve(case.exact, case.kets))

    # Theorem F bounds γ by a row's errors, and Theorem E the distance by γ.
    s = int(case.row_lengths.max())
    reach = case.distances.max()
    gamma = s * float(bounds.entry_error(case.kernel, reach, bits)) / (case.trace * case.low)
    limit = 1.0
    if gamma < 1:
        limit = min(gamma + _worst_distance(output, np.linalg.solve(matrix, case.kets)), 1)

    runs = 2 * full_rounds((output**2).sum(axis=0).min()) + 1
    enough = bounds.oracle_steps_corrected(case.kernel, case.tol, s, case.kappa, reach)
    note = (
        f"The paper's settings make {runs:,} runs of {2 * (circuit.levels - 1):,} ticks, with "
        f"{2.0**bits:.3g} iterations of amplitude estimation for each entry, where Theorem F takes "
        f"{enough:.3g}. The evolution is exact, and only runs that restore the clock are counted. "
        f"The corrected bound adds Theorem F's error to the clock's measured one{_if_empty(limit)}."
    )
    return compare(id, quantity, distance, case.tol, 0, ours=limit, note=note)


def _worst_distance(first: Array, second: Array) -> float:
    """Return the largest trace distance between the kets along corresponding columns."""
    first = unit_columns(first)
    second = unit_columns(second)
    across = first - second * (first * second).sum(axis=0)
    return float(linalg.norm(across, axis=0).max())


def _value(case: Audited, id: str, quantity: str) -> Row:
    """Read the fit's size at the middle site by Eqs. 21 and 22, with 1/ε² shots for each."""
    circuit, output = _one_run(case, _paper_matrix(case))
    shots = math.ceil(case.tol**-2)
    basis = case.share * case.unsmoothed[case.middle]  # Φ(x), scaled as the matrix is
    truths = np.abs(basis @ np.linalg.solve(case.exact, case.values))

    errors = []
    limits = []
    for y, amplitudes, truth in zip(case.values.T, output.T, truths, strict=True):
        flag = linalg.norm(amplitudes)  # F
        overlap = abs(amplitudes @ basis) / (flag * linalg.norm(basis))
        scale = linalg.norm(y) * linalg.norm(basis) / circuit.c  # |f| is scale·F·overlap
        rng = np.random.default_rng(0)
        flags = readout.norm(np.full(_READOUTS, flag), shots, rng).value
        overlaps = readout.swap_test(np.full(_READOUTS, overlap), shots, rng).value
        errors.append(math.sqrt(np.mean((scale * flags * overlaps - truth) ** 2)))
        # F errs by at most shots^(−1/2), and the root of a squared overlap by shots^(−1/4).
        bias = abs(scale * flag * overlap - truth)
        limits.append(bias + scale * (shots**-0.5 + flag * shots**-0.25))

    note = (
        f"The rms error of |f| at site {case.middle}, in units of the largest value, from "
        f"{shots:,} shots each for F and the swap test. The paper's O(eps) is read as an absolute "
        "error in those units. The corrected bound keeps the scale |c|*|Phi|, and adds the "
        "circuit's measured error. The swap test is given pure states"
    )
    if circuit.copies:
        note += f", and a run takes {circuit.copies:.2g} copies"
    return compare(id, quantity, max(errors), case.tol, 0, ours=max(limits), note=f"{note}.")
