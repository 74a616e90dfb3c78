"""The inversion circuit of Section 4.1.3: its settings, and what it accepts.

The paper leaves phase estimation to its references, so this module fixes it. The registers are a
flag qubit, a clock of n qubits (T = 2ⁿ levels) and the system.

1. The system starts in the right-hand side, and the clock in its window state.
2. Clock value τ evolves the system by exp(−iA·tick·τ), one bit at a time, bits ascending. A
   shift adds the phase exp(−i·shift·tick·τ), which is one phase gate on each bit.
3. A Fourier transform turns the clock into bins; bin k stands for λₖ = 2πk/(T·tick).
4. The flag's amplitude on 1 becomes min(1, c/λₖ), as in Eq. 20.
5. Steps 3 and 2 are undone, bits descending.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from qrbf._base import inputs, limits, matrices
from qrbf._base.inputs import Array
from qrbf._base.messages import warn

__all__ = [
    "Circuit",
    "SpectrumWarning",
    "check_problem",
    "check_spectrum",
    "check_system",
    "ramp",
    "require_state",
]

_NAMED_WINDOWS = ("sine", "flat")
# A setting stays this far inside float64's range, so that it can be multiplied by the clock's T.
_SMALLEST_SETTING = 1e-290
_LARGEST_SETTING = 1e290
# Two eigenvalues or traces whose ratio is this near 1 are taken to differ only by rounding.
_ROUNDING = 1e-9


class SpectrumWarning(UserWarning):
    """The settings do not suit an eigenvalue, so the output is not close to the solution.

    The simulation is still faithful: it returns what that circuit would.
    """


@dataclass(frozen=True)
class Circuit:
    """The settings of one inversion.

    Parameters
    ----------
    clock_qubits
        n, the size of the clock.
    tick
        The evolution time for one unit of the clock. π/λ_max is a good choice; from 2π/λ_max on,
        phases wrap.
    c
        The constant C of Eq. 20. λ_min/2 is a good choice.
    window
        The clock's first state: ``"sine"``, ``"flat"``, or a function that takes T and returns T
        real weights, as ``scipy.signal.windows.hann`` does. They are scaled to length 1. Such a
        window has to be stored, which limits the clock to 24 qubits. It is called once when the
        circuit is made, and once more by each fit, so changing it later changes neither.
    copies_per_tick
        The copies of A that Eq. 16 spends on one tick, or None for exact evolution.
    delta_eff
        The filter of the paper's conclusion: the flag ignores bins below half this eigenvalue,
        and inverts those above it. None means no filter.
    shift
        The circuit inverts A + shift·I. This is a phase on the clock, and costs no copies. The
        advice on ``tick``, ``c`` and ``delta_eff`` then applies to the shifted eigenvalues.

    Examples
    --------
    >>> Circuit(clock_qubits=4, tick=3.0, c=0.1, copies_per_tick=20).copies
    600

    References
    ----------
    Harrow, Hassidim and Lloyd, Phys. Rev. Lett. 103, 150502 (2009).
    """

    clock_qubits: int
    tick: float
    c: float
    window: str | Callable[[int], ArrayLike] = "sine"
    copies_per_tick: int | None = None
    delta_eff: float | None = None
    shift: float = 0.0

    def __post_init__(self) -> None:
        checked: dict[str, float] = {
            "clock_qubits": inputs.integer("clock_qubits", self.clock_qubits),
            "tick": inputs.positive("tick", self.tick),
            "c": inputs.positive("c", self.c),
            "shift": inputs.real("shift", self.shift),
        }
        is_named = isinstance(self.window, str) and self.window in _NAMED_WINDOWS
        if not (is_named or callable(self.window)):
            raise ValueError(f"window must be 'sine', 'flat' or a function, not {self.window!r}")
        if self.copies_per_tick is not None:
            checked["copies_per_tick"] = inputs.integer("copies_per_tick", self.copies_per_tick)
        if self.delta_eff is not None:
            checked["delta_eff"] = inputs.positive("delta_eff", self.delta_eff)
        for name, value in checked.items():
            in_range = value == 0 or _SMALLEST_SETTING < abs(value) < _LARGEST_SETTING
            if isinstance(value, float) and not in_range:
                raise ValueError(f"{name} must lie between 1e-290 and 1e290 in size, not {value}")
            object.__setattr__(self, name, value)
        if callable(self.window):
            with contextlib.suppress(TypeError, ValueError):  # refused when it is run
                object.__setattr__(self, "_stored_window", self._called_window())

    def _called_window(self) -> Array:
        assert callable(self.window)
        self.require_size()
        return _unit_window(self.window(self.levels), self.levels)

    @property
    def levels(self) -> int:
        """T, the number of values that the clock can hold."""
        return 2**self.clock_qubits

    @property
    def t0(self) -> float:
        """T·tick, the paper's t₀. Neighbouring bins are 2π/t₀ apart."""
        return self.levels * self.tick

    @property
    def copies(self) -> int:
        """The copies of A that one run consumes, there and back; 0 for exact evolution."""
        if self.copies_per_tick is None:
            return 0
        ticks_each_way = self.levels - 1  # the bits evolve for 1, 2, 4, …, T/2 ticks
        return 2 * self.copies_per_tick * ticks_each_way

    def weights(self) -> Array:
        """Return the window: the clock's first amplitude on each level."""
        self.require_size()
        if callable(self.window):
            stored = getattr(self, "_stored_window", None)
            return self._called_window() if stored is None else stored.copy()
        if self.window == "flat":
            return np.full(self.levels, self.levels**-0.5)
        angles = np.pi * (np.arange(self.levels) + 0.5) / self.levels
        return math.sqrt(2 / self.levels) * np.sin(angles)

    def bins(self) -> Array:
        """Return the eigenvalue that each bin stands for."""
        self.require_size()
        return np.arange(self.levels) * (2 * np.pi / self.t0)

    def rotation(self) -> Array:
        """Return the flag's amplitude on 1 for each bin (Eq. 20), with the filter if one is set."""
        self.require_size()
        return self.rotation_at(np.arange(self.levels))

    def rotation_at(self, k: ArrayLike) -> Array:
        """Return `rotation` at the bins k alone. As in Python, a negative k counts from the end."""
        k = np.asarray(k, dtype=float)
        spacing = 2 * np.pi / self.t0
        eigenvalue = spacing * np.where(k < 0, k + self.levels, k)
        amplitude = self.c / np.maximum(eigenvalue, self.c)  # min(1, c/λₖ)
        amplitude *= k != 0  # bin 0 stands for λ = 0, which has no inverse
        if self.delta_eff is not None:
            # The clock is a circle: an eigenvalue near 0 spills into the last bins too.
            bins_from_zero = np.minimum(np.abs(k), self.levels - np.abs(k))
            amplitude *= ramp(spacing * bins_from_zero, self.delta_eff)
        return amplitude

    def corners(self) -> NDArray[np.int64]:
        """Return the bins at which the rotation jumps or has a kink. It is smooth between them."""
        bins_per_unit = self.t0 / (2 * np.pi)
        # It jumps at bin 0, and has a kink where c/λ falls below 1.
        places = [0, min(self.c * bins_per_unit, self.levels)]
        if self.delta_eff is not None:  # the ramp has two ends, on each side of bin 0
            for end in (self.delta_eff / 2, self.delta_eff):
                place = min(end * bins_per_unit, self.levels / 2)
                places += [place, -place]
        return np.rint(places).astype(np.int64)

    def require_size(self) -> None:
        """Refuse a clock that is too long to store."""
        instead = (
            "Use fewer clock_qubits. With the window 'sine' or 'flat', spectral.amplitudes and "
            "response.h store no clock."
        )
        limits.require(self.clock_qubits, limits.CLOCK_QUBITS, "clock_qubits", instead)
        limits.require_memory(100 * self.levels, f"{self.clock_qubits} clock qubits", instead)


def ramp(eigenvalues: ArrayLike, delta_eff: float) -> Array:
    """Return the filter: 0 up to δ_eff/2, 1 from δ_eff on, and twice differentiable between."""
    u = np.clip(2 * np.asarray(eigenvalues) / delta_eff - 1, 0, 1)
    return u**3 * (10 - 15 * u + 6 * u * u)


def check_circuit(circuit: Circuit) -> None:
    """Refuse what is no circuit, a clock too long for the closed forms, or one in no state."""
    if not isinstance(circuit, Circuit):
        raise TypeError(f"circuit must be a qrbf.Circuit, not {type(circuit).__name__}")
    instead = "Use fewer clock_qubits: float64 cannot tell so many bins apart."
    limits.require(circuit.clock_qubits, limits.LONG_CLOCK_QUBITS, "clock_qubits", instead)
    has_own_weights = type(circuit).weights is not Circuit.weights
    if has_own_weights:
        circuit.require_size()
        own = circuit.weights()
        if not np.allclose(own, _unit_window(own, circuit.levels), rtol=1e-9, atol=0):
            raise ValueError("weights() must return a state, of length 1. Divide by the length.")


def _unit_window(weights: ArrayLike, levels: int) -> Array:
    w = inputs.array("window", weights)
    if w.shape != (levels,) or not w.any():
        raise ValueError(f"window must give {levels} weights that are not all zero, not {w!r}")
    return w / linalg.norm(w)


def check_problem(matrix: Any, rhs: ArrayLike, circuit: Circuit) -> tuple[Any, Array]:
    """Return what `check_system` does, once the circuit is known to be one that can be run."""
    check_circuit(circuit)
    return check_system(matrix, rhs)


def check_system(matrix: Any, rhs: ArrayLike) -> tuple[Any, Array]:
    """Return a real symmetric matrix, dense or CSR, and the right-hand side as a unit vector."""
    a = matrices.symmetric(matrix)
    y = inputs.array("rhs", matrices.unwrapped("rhs", rhs))
    m = a.shape[0]
    if y.shape not in [(m,), (m, 1)]:
        raise ValueError(
            f"matrix and rhs must have shapes (m, m) and (m,), not {a.shape} and {y.shape}"
        )
    if not y.any():
        raise ValueError("rhs must not be zero or empty: no quantum state stands for it")
    y = y.ravel() / np.abs(y).max()  # first, so that the length cannot overflow
    return a, y / linalg.norm(y)


def require_state(
    trace: float,
    smallest: float,
    purpose: str = "copies of it to exist",
    instead: str = "evolve exactly with copies_per_tick=None",
) -> None:
    """Refuse a matrix with this trace and least eigenvalue, unless it is a state."""
    if abs(trace - 1) > _ROUNDING or smallest < -_ROUNDING / 10:
        alternative = f", or {instead}" if instead else ""
        raise ValueError(
            f"matrix must be a density matrix for {purpose}, but its trace is {trace:.10g} and "
            f"its smallest eigenvalue is {smallest:.3g}. Divide a positive definite matrix by its "
            f"trace{alternative}."
        )


def check_spectrum(
    circuit: Circuit,
    trace: float,
    smallest: float,
    largest: float,
    eigenvalues: Array | None = None,
) -> None:
    """Refuse copies of what is no state, and warn of eigenvalues that the circuit gets wrong.

    All are A's own, without the shift. Given every eigenvalue, it looks past those filtered out.
    """
    if circuit.copies_per_tick is not None:
        require_state(trace, smallest)
    known = np.array([smallest, largest])
    if eigenvalues is not None:
        known = np.append(known, eigenvalues)
    faults = list(_faults(circuit, known + circuit.shift))
    if faults:
        note = f" These eigenvalues include shift={circuit.shift:.6g}." if circuit.shift else ""
        warn(" Also, ".join(faults) + note, SpectrumWarning)


def check_small(a: Any, circuit: Circuit) -> Array:
    """Return a small matrix as an array, once `check_spectrum` has seen all its eigenvalues."""
    a = matrices.dense(a)
    lam = np.linalg.eigvalsh(a)
    check_spectrum(circuit, a.trace(), smallest=lam[0], largest=lam[-1], eigenvalues=lam)
    return a


def _faults(circuit: Circuit, lam: Array) -> Iterator[str]:
    """Yield a sentence for each way in which the settings fail these shifted eigenvalues."""
    smallest = lam.min()
    largest = lam.max()
    phase_per_tick = circuit.tick * largest
    if phase_per_tick >= 2 * math.pi * (1 - 1e-12):
        yield (
            f"the clock's phases wrap, so large eigenvalues are read as small ones: tick is "
            f"{circuit.tick:.6g}, and the largest safe tick is just under 2*pi/lambda_max = "
            f"{2 * math.pi / largest:.6g}. Half of that is a good choice."
        )

    copies = circuit.copies_per_tick
    if copies is not None:
        # Each copy damps the output by (1 − λ²)·Δ²/2, and the mean clock value spends ℓ·T of them.
        # With Δ = tick/ℓ, the whole damping is this number over ℓ.
        unshifted = smallest - circuit.shift
        damping = circuit.tick * circuit.t0 * (1 - unshifted**2) / 2
        if damping > copies:
            yield (
                f"the copies are too few: with copies_per_tick={copies}, they spoil most of the "
                f"output. Their error falls to 1% at about {100 * damping:.1e} copies a tick."
            )

    if circuit.delta_eff and circuit.delta_eff > largest * (1 + _ROUNDING):
        yield (
            f"delta_eff={circuit.delta_eff:.6g} exceeds every eigenvalue, so the filter lets none "
            f"through whole. The largest is {largest:.6g}."
        )

    # A negative eigenvalue is harmless if it is only rounding, or if the filter drops it.
    harmless = max(_ROUNDING * abs(largest), (circuit.delta_eff or 0) / 2)
    if smallest < -harmless:
        yield (
            f"matrix has the negative eigenvalue {smallest:.3g}, which the clock reads as a "
            "positive one. The circuit inverts positive definite matrices only."
        )
        return

    # Below delta_eff nobody expects 1/λ. A setting that sits on λ to rounding is right.
    inverted = lam if circuit.delta_eff is None else lam[lam >= circuit.delta_eff]
    least = inverted.min(initial=math.inf)
    least_rounded_up = least + _ROUNDING * abs(least) + 1e-15 * abs(largest)
    if circuit.c > least_rounded_up:
        yield (
            f"c={circuit.c:.6g} exceeds the eigenvalue {least:.6g}, so the flag's amplitude stops "
            "at 1, short of c/lambda. Half the smallest eigenvalue is a good c; delta_eff or shift "
            "deals with eigenvalues that are too small for that."
        )
    first_bin = 2 * math.pi / circuit.t0
    if first_bin > least_rounded_up:
        yield (
            f"the clock is too short for the eigenvalue {least:.6g}: with clock_qubits="
            f"{circuit.clock_qubits} and tick={circuit.tick:.6g}, its first bin stands for "
            f"{first_bin:.6g}. Each further clock qubit halves that."
        )
