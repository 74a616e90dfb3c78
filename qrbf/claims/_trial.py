"""One linear system and the circuits tried on it: the workings of `cheapest`."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._base.messages import silenced
from qrbf.claims import bounds
from qrbf.inversion import response, spectral
from qrbf.inversion.amplification import Eigenspaces
from qrbf.inversion.circuit import Circuit, SpectrumWarning, check_system, require_state

#: A search first tries clocks whose times are this factor apart: four to a doubling.
TIME_RATIO = 2 ** (1 / 4)
# The copies are found to half a percent, which is finer than the scan over clocks.
_COPIES_PRECISION = 5e-3
# These halvings of a logarithm narrow a factor of 1,000 to under that precision.
_BISECTIONS = 12
# A forecast is usually right at once. After a few, any circuit that is accurate will do.
_PATIENT_FORECASTS = 5
_MOST_FORECASTS = 40

#: The state where the flag is 1: its block on the directions that y has a part in, and the
#: populations of the others. See `Eigenspaces`.
_State = tuple[NDArray[np.inexact], Array]


@dataclasses.dataclass(frozen=True)
class Price:
    """What one copy of the solution's state costs, and how good it was in simulation.

    An attempt makes ``rounds`` rounds of amplitude amplification with ``circuit``. It ends with
    the flag at 1 with the given ``probability``, and then ``distance`` from the solution's ket.
    """

    circuit: Circuit
    rounds: int
    probability: float
    distance: float

    @property
    def runs(self) -> float:
        """The expected runs for one success, which is (2·rounds + 1)/probability."""
        return (2 * self.rounds + 1) / self.probability

    @property
    def copies(self) -> float:
        """The expected copies of A for one success."""
        return self.runs * self.circuit.copies


def state_distance(
    rho: NDArray[np.inexact], other: NDArray[np.inexact], accuracy: str = "trace", dark: float = 0
) -> float:
    """Return the trace distance, or the ``"ket"`` one, once both states are normalised.

    ρ has the further weight ``dark`` outside its space. For ``"ket"``, ``other`` must be a vector.
    """
    if other.ndim == 1:
        other = np.outer(other, other)
    weight = rho.trace().real + dark
    if not weight > 0:
        raise ValueError("circuit never sets the flag, so there is no state to compare")
    rho = rho / weight
    other = other / other.trace().real
    if accuracy == "ket":
        fidelity = np.clip(np.vdot(other, rho).real, 0, 1)
        return math.sqrt(2 - 2 * math.sqrt(fidelity))
    trace_norm = np.abs(np.linalg.eigvalsh(rho - other)).sum() + dark / weight
    return float(trace_norm) / 2


@contextlib.contextmanager
def allowing_short_clocks() -> Iterator[None]:
    """Try clocks that are too short, as a search must, without a warning for each."""
    with silenced(SpectrumWarning):
        yield


def clock(t0: float, low: float, high: float, **settings: Any) -> Circuit:
    """Return the shortest clock of this t₀ whose tick is at most π/high, with c = low/2."""
    qubits = max(1, math.ceil(math.log2(t0 * high / math.pi)))
    return Circuit(clock_qubits=qubits, tick=t0 / 2**qubits, c=low / 2, **settings)


def with_copies(circuit: Circuit, per_tick: float | None) -> Circuit:
    """Return the circuit with so many copies a tick, rounded up, or with exact evolution."""
    whole = None if per_tick is None else math.ceil(per_tick)
    return dataclasses.replace(circuit, copies_per_tick=whole)


def paper_circuit(
    low: float, high: float, error: float, evolution_error: float | None = None
) -> Circuit:
    """Return Section 4.1.4's clock, t₀ = 1/(λ_min·ε), with Go et al.'s copies for ε_E if given."""
    exact = clock(1 / (low * error), low, high)
    if evolution_error is None:
        return exact
    copies = float(bounds.lmr_copies(exact.t0, evolution_error))
    return with_copies(exact, copies / exact.levels)


def full_rounds(probability: float) -> int:
    """Return the rounds of amplification that bring this probability nearest to 1."""
    if not probability > 0:
        raise ValueError("circuit never sets the flag, so there is nothing to amplify")
    angle = math.asin(math.sqrt(min(probability, 1)))
    return math.floor(math.pi / (4 * angle))


def _probability(state: _State) -> float:
    block, dark = state
    return float(block.trace().real + dark.sum())


def _per_tick(circuit: Circuit) -> int:
    return circuit.copies_per_tick or 1


class Trial:
    """One linear system in its eigenbasis, and the circuits tried on it.

    With ℓ copies a tick, the output is close to linear in 1/ℓ. So two simulations, one with exact
    evolution and one with copies, *forecast* the fewest copies that reach an error.
    """

    def __init__(self, matrix: Any, rhs: ArrayLike, accuracy: str, shift: float = 0.0) -> None:
        self.accuracy = inputs.choice("accuracy", accuracy, ("amplitudes", "trace", "ket"))
        self.power = 2 if accuracy == "ket" else 1  # the distance to this power is linear in 1/ℓ
        self.spaces = Eigenspaces(*check_system(matrix, rhs))
        self.lam = self.spaces.lam
        self.beta = self.spaces.parts  # Eq. 19
        self.shift = inputs.real("shift", shift)
        self.low, self.high = self.lam[[0, -1]] + self.shift
        if self.low <= self.high / limits.CONDITION or self.low <= 0:
            name = "matrix + shift*I" if shift else "matrix"
            raise ValueError(
                f"{name} must be positive definite, but its eigenvalues run from {self.low:.3g} "
                f"to {self.high:.3g}"
            )
        self.distance = functools.cache(self._distance)

    def circuit(self, t0: float) -> Circuit:
        """Return the circuit of this evolution time, with exact evolution."""
        circuit = clock(t0, self.low, self.high, shift=self.shift)
        instead = "Use a larger error, or a better conditioned matrix."
        limits.require(circuit.clock_qubits, limits.CLOCK_QUBITS, "the clock's qubits", instead)
        return circuit

    def price(self, circuit: Circuit, rounds: int) -> Price:
        """Simulate an attempt of so many rounds."""
        return self._priced(circuit, rounds, self._state(circuit, rounds))

    def rounds(self, circuit: Circuit, rounds: int | str) -> int:
        """Return the number of rounds that a number, or the word "full", stands for."""
        if not isinstance(rounds, str):
            return inputs.integer("rounds", rounds, 0)
        inputs.choice("rounds", rounds, ("full",))
        return full_rounds(self.price(with_copies(circuit, None), 0).probability)

    def forecasts(self, circuit: Circuit, rounds: int, error: float) -> Iterator[Price]:
        """Predict the fewest copies after each round, from one simulation of ``circuit``."""
        exact_states = self.spaces.states(with_copies(circuit, None), rounds)
        noisy_states = self.spaces.states(circuit, rounds)
        for done, (exact, noisy) in enumerate(zip(exact_states, noisy_states, strict=True)):
            yield self._forecast(circuit, done, exact, noisy, error)

    def least_total(self, circuit: Circuit, rounds: int | str | None, error: float) -> Price:
        """Choose the rounds by forecast, and then the copies by simulation."""
        if rounds is None:
            best = self._best_forecast(circuit, error)
            circuit = best.circuit
            rounds = best.rounds
        else:
            rounds = self.rounds(circuit, rounds)
            circuit = with_copies(circuit, max(1, rounds / 2) * _per_tick(circuit))

        exact = self._state(with_copies(circuit, None), rounds)
        for tries in range(_MOST_FORECASTS):
            noisy = self._state(circuit, rounds)
            found = self._priced(circuit, rounds, noisy)
            forecast = self._forecast(circuit, rounds, exact, noisy, error)
            little_to_gain = forecast.circuit.copies > 0.98 * circuit.copies
            if found.distance <= error and (little_to_gain or tries > _PATIENT_FORECASTS):
                return found
            margin = 1 + _COPIES_PRECISION + tries**2 / 1000  # wider after each miss
            circuit = with_copies(circuit, margin * _per_tick(forecast.circuit))
        raise ValueError(f"no number of copies reached the error {error:g} after {rounds} rounds")

    def least_time(self, error: float) -> Circuit:
        """Come down from a clock that is amply long, since a short one can be right by luck."""
        shortest = 2 * math.pi / self.high  # one clock qubit
        t0 = 4 * math.pi / self.low  # which puts λ_min two bins from zero
        while self.distance(self.circuit(t0)) > error / 2:
            t0 *= 2
        for ratio in (TIME_RATIO, TIME_RATIO ** (1 / 4), TIME_RATIO ** (1 / 16)):
            while t0 / ratio >= shortest and self.distance(self.circuit(t0 / ratio)) <= error:
                t0 /= ratio
        return self.circuit(t0)

    def least_copies(self, exact: Circuit, error: float) -> Circuit:
        """Give one run the fewest copies that reach ``error``, by finding a root in 1/ℓ."""

        def excess(inverse: float) -> float:
            circuit = with_copies(exact, 1 / inverse) if inverse else exact
            return self.distance(circuit) ** self.power - error**self.power

        low = 0.0
        high = min(1, error / (exact.tick * exact.t0))
        while excess(high) <= 0:
            if high == 1:
                return with_copies(exact, 1)
            low = high
            high = min(1, 4 * high)
        tiny = 1e-12 * high  # stands in for a root at zero, which would be endless copies
        inverse = optimize.brentq(excess, low, high, xtol=tiny, rtol=_COPIES_PRECISION) or tiny
        while excess(inverse) > 0:
            inverse /= 1 + _COPIES_PRECISION
        return with_copies(exact, 1 / inverse)

    def _distance(self, circuit: Circuit) -> float:
        """Return how far one run's output is from the solution."""
        solution = self.beta / (self.lam + self.shift)
        if self.accuracy == "amplitudes":
            if circuit.copies:
                require_state(self.lam.sum(), self.lam[0])
            found = response.h(self.lam, circuit) * self.beta / circuit.c
            return float(np.linalg.norm(found - solution) / np.linalg.norm(solution))
        if not circuit.copies:
            return self.price(circuit, 0).distance
        rho = spectral.density_matrix(np.diag(self.lam), self.beta, circuit)
        return state_distance(rho, solution, self.accuracy)

    def _state(self, circuit: Circuit, rounds: int) -> _State:
        *_, last = self.spaces.states(circuit, rounds)
        return last

    def _priced(self, circuit: Circuit, rounds: int, state: _State) -> Price:
        solution = self.spaces.beta / (self.spaces.eigenvalues + self.shift)
        block, dark = state
        distance = state_distance(block, solution, self.accuracy, dark.sum())
        return Price(
            circuit=circuit, rounds=rounds, probability=_probability(state), distance=distance
        )

    def _best_forecast(self, circuit: Circuit, error: float) -> Price:
        """Add rounds for as long as the forecast of the copies in all falls."""
        most = self.rounds(circuit, "full")
        # So many copies that even the last round's error is still linear in 1/ℓ.
        ample = with_copies(circuit, (most + 1) * _per_tick(circuit))
        forecasts = self.forecasts(ample, most, error)
        best = next(forecasts)
        for forecast in forecasts:
            if forecast.copies > best.copies:
                break
            best = forecast
        return best

    def _forecast(
        self, circuit: Circuit, rounds: int, exact: _State, noisy: _State, error: float
    ) -> Price:
        """Follow the line from the exact state through the noisy one, to where it errs by ε."""
        per_tick = _per_tick(circuit)

        def with_noise_times(factor: float) -> Price:
            block, dark = (x + factor * (y - x) for x, y in zip(exact, noisy, strict=True))
            return self._priced(with_copies(circuit, per_tick / factor), rounds, (block, dark))

        # A tick needs at least one copy, and the line must stop while the probability is positive.
        most: float = per_tick
        fall = _probability(exact) - _probability(noisy)
        if fall > 0:
            most = min(most, _probability(exact) / fall / 2)

        low = 1e-3
        high = 1.0
        while with_noise_times(high).distance <= error and high < most:
            low = high
            high = min(2 * high, most)
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            if with_noise_times(middle).distance <= error:
                low = middle
            else:
                high = middle
        return with_noise_times(low)
