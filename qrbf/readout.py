"""Step 4 of Algorithm 1, reading a value out: the swap test, the Hadamard test and norms.

Amplitude estimation goes beyond the paper. Every estimate draws from the exact distribution of its
circuit's outcomes, at a cost that does not depend on the number of shots. Each takes the true
value, or an array of them, the ``shots`` for each estimate, and as ``rng`` a seed or a generator.

References
----------
H. Buhrman, R. Cleve, J. Watrous and R. de Wolf, "Quantum fingerprinting", Phys. Rev. Lett. 87,
167902 (2001), for the swap test.
"""

from __future__ import annotations

import functools
import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qrbf._base import inputs, limits, matrices
from qrbf._base.inputs import Array, Seed

if TYPE_CHECKING:
    import qutip

__all__ = [
    "Measurement",
    "amplitude_estimation",
    "hadamard_test",
    "norm",
    "product",
    "swap_probability",
    "swap_test",
]

# Below this probability, counts are drawn as Poisson's.
_RARE = 1e-9
# An overlap may pass 1 by this much through rounding, or by more in single precision.
_ROUNDING = 1e-9
# A normal error lies within 1.96 standard errors 95% of the time. Amplitude estimation's error is
# not normal, so its standard error is defined to make the same statement true.
_COVERAGE = 0.95
_STANDARD_ERRORS = 1.96
# This multiple of Cauchy's density lies above the density of amplitude estimation's error.
_ENVELOPE = 4


class Measurement(NamedTuple):
    """An estimate and its standard error, both computed from the outcomes and settings alone."""

    value: Array
    stderr: Array


def swap_probability(first: qutip.Qobj | ArrayLike, second: qutip.Qobj | ArrayLike) -> float:
    """Run the swap test of Eq. 22 in QuTiP, on kets or density matrices, and return its p."""
    import qutip

    from qrbf._base.operators import checked_state, controlled

    one = checked_state("first", first)
    other = checked_state("second", second)
    m = one.shape[0]
    if other.shape[0] != m:
        raise ValueError(f"the states' shapes differ: {one.shape} and {other.shape}")
    limits.require(2 * m * m, limits.LITERAL_DIMENSION, "the joint dimension", "Use swap_test.")

    plus = qutip.Qobj([1, 1]).unit()
    before = qutip.tensor(plus.proj(), _as_one_register(one), _as_one_register(other))
    controlled_swap = controlled(qutip.swap(m, m), 1, [0])
    # G·(G·ρ)† is GρG† for a Hermitian ρ, and QuTiP multiplies much faster from the left.
    after = controlled_swap @ (controlled_swap @ before).dag()
    test_qubit = after.ptrace(0)
    return float(qutip.expect(plus.proj(), test_qubit).real)


def hadamard_test(overlap: ArrayLike, shots: int, rng: Seed = None) -> Measurement:
    """Estimate a signed overlap from a test qubit that reads + with probability (1 + overlap)/2."""
    overlap = _checked_amplitude("overlap", overlap)
    plus = (1 + overlap) / 2
    minus = (1 - overlap) / 2
    p = _share_of_successes(plus, minus, shots, rng)
    return Measurement(value=2 * p.value - 1, stderr=2 * p.stderr)


def swap_test(overlap: ArrayLike, shots: int, rng: Seed = None) -> Measurement:
    """Estimate an overlap's size from p = (1 + overlap²)/2 (Eq. 22). Its sign is lost."""
    overlap = _checked_amplitude("overlap", overlap)
    plus = (1 + overlap**2) / 2
    minus = (1 - overlap) * (1 + overlap) / 2
    p = _share_of_successes(plus, minus, shots, rng)
    # Chance can put the share below 1/2, where no overlap would.
    square = Measurement(value=np.maximum(2 * p.value - 1, 0), stderr=2 * p.stderr)
    return _square_root(square)


def norm(amplitude: ArrayLike, shots: int, rng: Seed = None) -> Measurement:
    """Estimate the length of a post-selected branch from how often it is selected (Eqs. 21, 33)."""
    amplitude = _checked_amplitude("amplitude", amplitude)
    selected = amplitude**2
    rejected = (1 - amplitude) * (1 + amplitude)
    return _square_root(_share_of_successes(selected, rejected, shots, rng))


def amplitude_estimation(overlap: ArrayLike, shots: int, rng: Seed = None) -> Measurement:
    """Estimate a signed overlap to about 2π/shots, by amplitude estimation on the Hadamard test.

    The test's Grover operator has the eigenphases ±φ, where cos φ is the overlap. Phase estimation
    reads one of them with a clock of M levels in the window sin(π(τ + 1)/(M + 1)). That takes
    M − 1 Grover steps, or 2M − 1 runs of the circuit, forwards or backwards. The clock's phases are
    first shifted by a known random offset, so the reading's error has one distribution for every φ.

    ``shots`` counts the runs of the circuit, all in one coherent sequence. Below about 40,
    `hadamard_test` does better, and below 3 the reading says nothing.

    Notes
    -----
    ``value ± 1.96·stderr`` is the set of overlaps that the reading does not reject at the 5% level,
    so it covers 95% of the time for every overlap and number of shots. It covers more often only
    where the error is smaller than float64 can show in the value. The errors are not normal,
    though: the window's side lobes put about one reading in a thousand beyond six ``stderr``.

    Examples
    --------
    >>> value, stderr = amplitude_estimation(-0.6, shots=10**6, rng=0)
    >>> print(f"{value:.4f} +/- {stderr:.0e}")
    -0.6000 +/- 5e-06
    """
    cos_phi = _checked_amplitude("overlap", overlap)
    sin_phi = np.sqrt((1 - cos_phi) * (1 + cos_phi))
    levels = (_checked_shots(shots) + 1) // 2
    miss = _draw_errors(levels, cos_phi.size, inputs.generator(rng)).reshape(cos_phi.shape)

    # The reading is φ + miss. Its cosine and sine keep digits that the sum would round away.
    cos_reading = cos_phi * np.cos(miss) - sin_phi * np.sin(miss)
    sin_reading = sin_phi * np.cos(miss) + cos_phi * np.sin(miss)
    return _interval(cos_reading, sin_reading, levels)


def product(first: Measurement, second: Measurement) -> Measurement:
    """Multiply two estimates that share no shots."""
    a, a_error = first
    b, b_error = second
    # The variance of a product is a²·var(b) + b²·var(a) + var(a)·var(b).
    first_order = np.hypot(a * b_error, b * a_error)
    return Measurement(value=a * b, stderr=np.hypot(first_order, a_error * b_error))


def _as_one_register(state: qutip.Qobj) -> qutip.Qobj:
    """Return a state's density matrix, forgetting how it was divided into registers."""
    import qutip

    rho = state.proj() if state.isket else state
    return qutip.Qobj(rho.full())


def _checked_amplitude(name: str, value: ArrayLike) -> Array:
    amplitude = inputs.array(name, value)
    largest = np.abs(amplitude).max(initial=0)
    if largest > 1 + max(matrices.rounding(value), _ROUNDING):
        raise ValueError(f"{name} must lie in [-1, 1], but reaches {largest} in size")
    return amplitude.clip(-1, 1)


def _checked_shots(shots: int) -> int:
    shots = inputs.integer("shots", shots)
    limits.require(shots, limits.SHOTS, "shots", "Call the fit itself for the noiseless limit.")
    return shots


def _share_of_successes(success: Array, failure: Array, shots: int, rng: Seed) -> Measurement:
    """Return the share of successes in ``shots`` trials, and its standard error.

    Both probabilities are given, since 1 minus a tiny one rounds to 1. Some versions of NumPy make
    that subtraction inside ``binomial``, so the count of a rare outcome is drawn as Poisson's. The
    two distributions differ by less than its probability.
    """
    shots = _checked_shots(shots)
    rng = inputs.generator(rng)

    # Count whichever outcome is the less likely. Each entry is drawn by just one of the two laws.
    chance = np.minimum(success, failure)
    rare = chance < _RARE
    binomial_count = rng.binomial(shots, np.where(rare, 0, chance))
    poisson_count = rng.poisson(shots * chance * rare)
    share = np.minimum(binomial_count + poisson_count, shots) / shots

    # One imagined trial of each kind keeps the error honest when every shot agrees.
    one_trial = 1 / shots
    variance = (share + one_trial) * (1 - share + one_trial) / shots
    stderr = np.sqrt(variance) / (1 + 2 * one_trial)
    successes = np.where(success <= failure, share, 1 - share)
    return Measurement(value=successes[()], stderr=stderr)  # [()] gives a number for a number


def _square_root(square: Measurement) -> Measurement:
    """Take a square root. Near zero its error is √stderr, which falls only as shots^(−1/4)."""
    root = np.sqrt(square.value)
    upper_root = np.sqrt(square.value + square.stderr)
    # The error is upper_root − root, written so that nothing cancels.
    return Measurement(value=root, stderr=square.stderr / (upper_root + root))


def _density(u: Array, levels: int) -> Array:
    """Return the density of the reading's error, in units u of π/(levels + 1).

    It is the squared Fourier transform of the window, written so that u = ±1 is not 0/0.
    """
    half_turn = levels + 1.0  # π, in these units
    u = np.abs(u)
    peak = np.sinc((u - 1) / 2) / np.sinc((u - 1) / (2 * half_turn))
    mirror = 2 * np.sin(np.pi * (u + 1) / (2 * half_turn))
    transform = peak * math.sin(math.pi / half_turn) / mirror
    return np.where(u <= half_turn, transform**2, 0)


def _draw_errors(levels: int, count: int, rng: np.random.Generator) -> Array:
    """Draw errors of the reading, in radians, by rejection from four times Cauchy's density."""
    kept = np.empty(0)
    while len(kept) < count:
        # One draw in four is kept, so five for each usually suffice. The cap bounds the memory.
        draws = min((_ENVELOPE + 1) * (count - len(kept)), 2**20)
        u = rng.standard_cauchy(draws)
        envelope = _ENVELOPE / (np.pi * (1 + u**2))
        accepted = envelope * rng.random(draws) < _density(u, levels)
        kept = np.append(kept, u[accepted])
    return kept[:count] * np.pi / (levels + 1.0)


@functools.lru_cache(maxsize=32)
def _reach(levels: int) -> tuple[Array, Array]:
    """Return angles φ, and the distance from each within which the reading lands 95% of the time.

    A reading stands for an angle between 0 and π, so errors fold back at both ends and the
    distance is a little less there. Sixty units from an end the folding is negligible.
    """
    half_turn = levels + 1.0  # until the last line, angles are in the units of `_density`
    end = min(half_turn, 60)
    phi = np.linspace(0, end, 3001)

    # Integrate the error's density by the midpoint rule.
    u = np.linspace(-end, end, 12_001)
    midpoints = (u[1:] + u[:-1]) / 2
    masses = _density(midpoints, levels) * np.diff(u)
    cumulative = np.cumsum(np.append(0, masses))

    def chance_error_below(error: Array) -> Array:
        turns = np.round(error / (2 * half_turn))  # the errors lie on a circle
        return turns + np.interp(error - 2 * half_turn * turns, u, cumulative)

    def chance_reading_below(angle: Array) -> Array:
        angle = angle.clip(0, half_turn)
        return chance_error_below(angle - phi) - chance_error_below(-angle - phi)

    reach = np.zeros_like(phi)
    for increment in 2.0 ** np.arange(1, -20, -1):  # bisection, from a bound of 4 units
        upper = phi + reach + increment
        lower = phi - reach - increment
        chance = chance_reading_below(upper) - chance_reading_below(lower)
        reach += increment * (chance < _COVERAGE)
    return phi * np.pi / half_turn, reach * np.pi / half_turn


def _interval(cos: Array, sin: Array, levels: int) -> Measurement:
    """Return the middle of the overlaps whose reach holds this reading, and half-width/1.96."""
    # By symmetry, measure the angle from the nearer of 0 and π, and restore the sign at the end.
    sign = np.copysign(1, cos)
    cos = np.abs(cos)
    sin = np.abs(sin)
    angle = np.arctan2(sin, cos)

    # The angles φ that could have given this reading run from angle − down to angle + up.
    phi, reach = _reach(levels)
    highest_readings = np.maximum.accumulate(phi + reach)
    lowest_readings = np.maximum.accumulate(phi - reach)
    down = np.minimum(np.interp(angle, highest_readings, reach), angle)
    up = np.minimum(np.interp(angle, lowest_readings, reach), np.pi - angle)

    # Half the sum and half the difference of the two ends' cosines, each written as a product.
    shift = (up - down) / 2
    half_width = (up + down) / 2
    cos_middle = cos * np.cos(shift) - sin * np.sin(shift)
    value = sign * cos_middle * np.cos(half_width)
    stderr = np.sin(angle + shift) * np.sin(half_width) / _STANDARD_ERRORS

    # An overlap of ±1 is then the interval's very end, and rounding must not shut it out.
    stderr = stderr * (1 + _ROUNDING) + np.finfo(float).eps * np.abs(value)
    return Measurement(value=value, stderr=stderr)
