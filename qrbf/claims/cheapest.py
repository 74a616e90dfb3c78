"""The least time, copies, rounds, oracle bits and shots that reach an accuracy, found by trial.

The planner must serve every right-hand side without seeing the solution. A search may look: it
simulates the circuit, compares the output with the exact solution, and tries again. It keeps the
sine window, c = λ_min/2 and the shortest clock whose tick is at most π/λ_max, so "least" means
least among those circuits, to about a tenth. It passes over short clocks that are right by luck
where slightly longer ones are not.

``matrix`` must be positive definite, and have trace 1 wherever copies are counted. ``error`` is
the largest `distance` allowed, and ``accuracy`` is its kind. A ``shift`` is the circuit's, which
then inverts ``matrix`` + shift·I.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from qrbf._base import inputs, limits
from qrbf._base.inputs import Seed
from qrbf.claims import bounds
from qrbf.claims._trial import TIME_RATIO, Price, Trial, allowing_short_clocks, with_copies
from qrbf.fitting.classical import fit_classical
from qrbf.fitting.interpolant import Fit
from qrbf.inversion.circuit import Circuit, check_problem, check_spectrum, require_state
from qrbf.kernels import Kernel
from qrbf.preparation import oracle

__all__ = [
    "Price",
    "distance",
    "least_bits",
    "least_circuit",
    "least_shots",
    "least_time",
    "least_total",
    "price",
]

# The kinds of accuracy that belong to a state, and so still mean something after amplification.
_STATES = ("trace", "ket")
# The scan tries eight clocks to a doubling of the time, and ends this far beyond the best so far.
_SCAN_RATIO = TIME_RATIO**0.5
_SCAN_BEYOND = 1.3
# A clock is looked at closely only if it works with this share of the best circuit's copies.
_WORTH_TRYING = 0.97
# More bits than this are finer than float64.
_MOST_BITS = 60
# So many readouts give their root-mean-square error to about 4%.
_READOUTS = 400


def distance(matrix: Any, rhs: ArrayLike, circuit: Circuit, accuracy: str = "amplitudes") -> float:
    """Return how far the circuit's output is from the solution of Eq. 17, with the circuit's shift.

    For the ``accuracy`` ``"amplitudes"`` it is the coefficients' relative error, as in `fit`. For
    ``"trace"`` it is the trace distance of the post-selected state from the solution's. For
    ``"ket"`` it is the least distance between kets that purify those two states (the Bures
    distance), which on pure states is the norm that Section 4.1.4 uses.
    """
    check_problem(matrix, rhs, circuit)
    return Trial(matrix, rhs, accuracy, circuit.shift).distance(circuit)


@allowing_short_clocks()
def least_time(matrix: Any, rhs: ArrayLike, error: float, accuracy: str = "amplitudes") -> Circuit:
    """Return the circuit of least ``t0`` whose `distance` is within ``error``, evolving exactly."""
    trial = Trial(matrix, rhs, accuracy)
    return trial.least_time(inputs.fraction("error", error))


@allowing_short_clocks()
def least_circuit(
    matrix: Any, rhs: ArrayLike, error: float, accuracy: str = "amplitudes", *, shift: float = 0.0
) -> Circuit:
    """Return the single run of fewest ``copies`` whose `distance` is within ``error``.

    A longer clock leaves more of the error to the copies, but needs more of them for each part
    of it. So the search scans the clocks from `least_time` up, for as long as that pays.
    The flag seldom reads 1, so a state costs more than this: see `least_total`.
    """
    trial = Trial(matrix, rhs, accuracy, shift)
    error = inputs.fraction("error", error)
    require_state(trial.lam.sum(), trial.lam[0])
    shortest = trial.least_time(error).t0

    # Start from a clock that leaves about half of the error to the copies.
    t0 = shortest * TIME_RATIO**2
    while trial.distance(trial.circuit(t0)) > error:
        t0 *= TIME_RATIO
    best = trial.least_copies(trial.circuit(t0), error)

    # The error ripples as the bins slide past the eigenvalues, so scan instead of descending.
    t0 = shortest
    while t0 < _SCAN_BEYOND * best.t0:
        exact = trial.circuit(t0)
        ticks = 2 * (exact.levels - 1)  # there and back
        per_tick = int(_WORTH_TRYING * best.copies) // ticks
        if per_tick and trial.distance(exact) <= error:
            cheaper = with_copies(exact, per_tick)
            if trial.distance(cheaper) <= error:
                refined = trial.least_copies(exact, error)
                best = min(cheaper, refined, key=lambda circuit: circuit.copies)
        t0 *= _SCAN_RATIO
    return best


def price(
    matrix: Any, rhs: ArrayLike, circuit: Circuit, rounds: int | str = 0, accuracy: str = "trace"
) -> Price:
    """Simulate a circuit with amplitude amplification, and return its cost and its error.

    ``rounds`` is a number, or ``"full"`` for those that bring an exact run's flag nearest to 1.
    """
    check_problem(matrix, rhs, circuit)
    trial = Trial(matrix, rhs, inputs.choice("accuracy", accuracy, _STATES), circuit.shift)
    check_spectrum(circuit, trial.lam.sum(), trial.lam[0], trial.lam[-1], trial.lam)
    with allowing_short_clocks():
        return trial.price(circuit, trial.rounds(circuit, rounds))


@allowing_short_clocks()
def least_total(
    matrix: Any,
    rhs: ArrayLike,
    error: float,
    accuracy: str = "trace",
    *,
    rounds: int | str | None = None,
    shift: float = 0.0,
) -> Price:
    """Return the amplified circuit that makes the solution's state from the fewest copies in all.

    Every run of every attempt is counted, and the `Price` is that of a simulation which reached
    ``error``. Its time grows with the matrix's distinct eigenvalues, and not with its size.
    ``rounds`` is as for `price`, or None to search over them too.

    Examples
    --------
    >>> best = least_total(np.diag([0.2, 0.8]), [1, 4], 0.1)
    >>> print(best.rounds, f"{best.copies:.0e}", best.distance <= 0.1)
    1 2e+05 True
    """
    trial = Trial(matrix, rhs, inputs.choice("accuracy", accuracy, _STATES), shift)
    error = inputs.fraction("error", error)
    require_state(trial.lam.sum(), trial.lam[0])
    # Refuse at once if even a clock that barely tells λ_min from zero is too large.
    trial.spaces.require_size(trial.circuit(2 * math.pi / trial.low), 0)
    shortest = trial.least_time(error)

    # Compare the clocks after at most one round, which is quick, and go on with the best.
    most_rounds = trial.rounds(shortest, "full" if rounds is None else rounds)
    few_rounds = min(1, most_rounds)
    forecasts: list[Price] = []  # the cheapest first
    t0 = shortest.t0
    while not forecasts or t0 < _SCAN_BEYOND * forecasts[0].circuit.t0:
        exact = trial.circuit(t0)
        if trial.distance(exact) <= error:
            per_tick = exact.tick * t0 / error**trial.power  # about right for one run
            ample = with_copies(exact, (few_rounds + 1) * per_tick)
            forecasts += trial.forecasts(ample, few_rounds, error)
            forecasts.sort(key=lambda forecast: forecast.copies)
        t0 *= _SCAN_RATIO
    return trial.least_total(forecasts[0].circuit, rounds, error)


def least_bits(
    sites: ArrayLike, values: ArrayLike, kernel: Kernel, error: float, *, smoothing: ArrayLike = 0.0
) -> int:
    """Return the fewest bits in P_A that leave the coefficients within a relative ``error``.

    The oracle's matrix is solved exactly, so that the error is the oracle's alone. ``smoothing``
    is added to its diagonal, as in `fit`.
    """
    radius = bounds._support(kernel)
    error = inputs.fraction("error", error)
    exact = fit_classical(sites, values, kernel, smoothing=smoothing).coefficients
    distances = oracle.locations(sites, radius)
    _, y = inputs.data(sites, values)
    diagonal = sparse.diags(inputs.smoothing(smoothing, len(y)), format="csr")

    def within(bits: int, allowed: float) -> bool:
        matrix = oracle.entries(sites, distances, kernel, bits) + diagonal
        try:
            factors = splu(matrix.tocsc())
        except RuntimeError:  # few bits can make it singular
            return False
        miss = np.linalg.norm(factors.solve(y) - exact)
        return bool(miss <= allowed * np.linalg.norm(exact))

    # Find bits that are amply enough and then come down, since few can be right by luck.
    bits = 12
    while not within(bits, error / 8):
        bits += 4
        limits.require(bits, _MOST_BITS, "the oracle's bits", "Use a larger error.")
    while bits > 1 and within(bits - 1, error):
        bits -= 1
    return bits


def least_shots(
    fit: Fit, point: ArrayLike, error: float, readout: str = "hadamard", rng: Seed = None
) -> int:
    """Return the fewest shots that give the fit's value at one point to an rms ``error``.

    ``readout`` is as for `Fit.measure`. The swap test is asked only for the value's size.
    Each count is tried 400 times.
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"fit must be what qrbf.fit returns, not {type(fit).__name__}")
    if fit.coefficients.ndim > 1:
        raise ValueError("fit must have one column of values: fit each column on its own")
    error = inputs.positive("error", error)
    rng = inputs.generator(rng)
    x = inputs.point(point, fit.sites.shape, fit._problem.labels)
    target = np.abs(fit(x)) if readout == "swap" else fit(x)
    repeated = np.repeat(x, _READOUTS, axis=0)

    def enough(shots: float) -> bool:
        found = fit.measure(repeated, math.ceil(shots), readout, rng).value
        return bool(np.mean((found - target) ** 2) <= error**2)

    shots = 1.0
    while not enough(shots):
        shots *= 16
    # Bisect that last factor of 16, six times, which leaves about 4%.
    for ratio in 16 ** (0.5 ** np.arange(1, 7)):
        if enough(shots / ratio):
            shots /= ratio
    return math.ceil(shots)
