"""The paper's bounds and the corrected ones, as formulas.

A name that ends in ``_sharp`` or ``_corrected`` is ours, and the same name without it is the
paper's. Theorems A to F are in the book's appendix, and the corrected Theorems 1 and 2 in its
replication report. Arguments may be arrays, which broadcast. Outside its assumptions a bound
says nothing, and raises `AssumptionError`.

There are ``m`` sites in ``d`` dimensions. The matrix has at most ``s`` entries in a row, the
extreme eigenvalues ``smallest`` and ``largest``, and the effective ``rank`` R = 1/λ_max. ``error``
is ε, ``delta`` is the error δ of each mode's ket, and ``reach`` is D, the largest distance of a
site from the origin.

>>> from qrbf import bounds
>>> print(bounds.matrix_error(d=2, delta=0.125), bounds.matrix_error_sharp(d=2, delta=0.125))
0.5 0.0625
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from qrbf._base import inputs
from qrbf._base.inputs import Array
from qrbf.inversion.circuit import Circuit
from qrbf.kernels import Kernel
from qrbf.preparation import coherent

__all__ = [
    "NORM",
    "AssumptionError",
    "basis_probability",
    "cg_steps",
    "compact_cost",
    "compact_cost_corrected",
    "eigenvalue_shift",
    "entry_error",
    "global_cost",
    "global_cost_corrected",
    "guaranteed_circuit",
    "inverse_change",
    "inverse_eigenvalue",
    "least_copies",
    "lmr_copies",
    "lmr_error",
    "lmr_error_sharp",
    "matrix_error",
    "matrix_error_sharp",
    "oracle_steps",
    "oracle_steps_corrected",
    "product_error",
    "product_error_sharp",
    "state_error",
    "state_error_sharp",
    "steepness",
    "success_probability",
    "success_probability_sharp",
    "tail",
    "truncation",
]

#: By Eq. 6, no eigenvalue of the Gaussian's matrix, divided by m, is above this.
NORM = 1.0
# A matrix counts as symmetric if it is so to this share of its largest entry.
_ROUNDING = 1e-12


class AssumptionError(ValueError):
    """A bound was asked for where one of its assumptions is not met."""


def inverse_change(size: ArrayLike, inverse: ArrayLike, r: ArrayLike) -> Array:
    """Return Lemma 1's bound ‖E‖·‖A⁻¹‖²/(1 − r) on ‖(A + E)⁻¹ − A⁻¹‖, with r = ‖A⁻¹E‖ < 1."""
    r = _below_one("r", r, "Lemma 1 needs r < 1")
    size = _least("size", size)
    inverse = _positive("inverse", inverse)
    return size * inverse**2 / (1 - r)


def eigenvalue_shift(error: ArrayLike) -> float:
    """Return Lemma 2's bound ‖E‖₂ on how far the symmetric matrix ``error`` moves an eigenvalue."""
    matrix = inputs.array("error", error)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"error must be a square matrix, but has the shape {matrix.shape}")
    asymmetry = np.abs(matrix - matrix.T).max()
    _assume(asymmetry <= _ROUNDING * np.abs(matrix).max(), "Lemma 2 needs a symmetric error")
    return float(np.abs(np.linalg.eigvalsh(matrix)).max())


def truncation(a: ArrayLike, cutoff: int) -> Array:
    """Return Eq. 10's bound δ = √(2a²ᴺ/N!), for the displacement a = r/σ and the cutoff N."""
    return coherent.bound(a, cutoff)


def tail(a: ArrayLike, cutoff: int) -> Array:
    """Return Eq. 9's bound over exp(a²), which is a²ᴺ/N!. It bounds the mass from level N up."""
    return truncation(a, cutoff) ** 2 / 2


def product_error(d: ArrayLike, delta: ArrayLike) -> Array:
    """Return Eq. 12's bound d·δ on the error of a product of d modes, each within δ."""
    return _least("d", d, 1) * _least("delta", delta)


def product_error_sharp(d: ArrayLike, delta: ArrayLike) -> Array:
    """Return √d·δ, which bounds the same error as `product_error`: the errors add in squares."""
    return np.sqrt(_least("d", d, 1)) * _least("delta", delta)


def matrix_error(d: ArrayLike, delta: ArrayLike) -> Array:
    """Return 2d·δ, the bound on the error of an overlap (Eq. 13) and on ‖ΔA‖_F (Eq. 15)."""
    return 2 * product_error(d, delta)


def matrix_error_sharp(d: ArrayLike, delta: ArrayLike) -> Array:
    """Return 2d·δ², which bounds the same errors as `matrix_error`: they are of second order."""
    return 2 * _least("d", d, 1) * _least("delta", delta) ** 2


def state_error(
    size: ArrayLike, gamma: ArrayLike, smallest: ArrayLike, largest: ArrayLike
) -> Array:
    """Return Eq. 23's bound 2·ε_A·κ²/((1 − γ)·Λ_max) on the distance between solutions' kets.

    ``size`` is ε_A ≥ ‖ΔA‖₂, and γ = ‖A⁻¹ΔA‖₂ must be below 1. A is the exact matrix throughout.
    """
    gamma = _below_one("gamma", gamma, "Eq. 23 needs gamma < 1")
    smallest, largest = _spectrum(smallest, largest)
    size = _least("size", size)
    kappa = largest / smallest
    return 2 * size * kappa**2 / ((1 - gamma) * largest)


def state_error_sharp(gamma: ArrayLike) -> Array:
    """Return Theorem E's bound 2·sin(½·arcsin γ) ≤ √2·γ on the same distance as `state_error`."""
    gamma = _below_one("gamma", gamma, "Theorem E needs gamma < 1")
    return 2 * np.sin(np.arcsin(gamma) / 2)


def lmr_copies(time: ArrayLike, error: ArrayLike) -> Array:
    """Return Go et al.'s ⌈4t²/ε⌉ copies: they give exp(−iAt) on any input to a trace distance ε."""
    time = inputs.array("time", time)
    error = _fraction("error", error)
    return np.maximum(np.ceil(4 * time**2 / error), 1)


def lmr_error(time: ArrayLike, copies: ArrayLike) -> Array:
    """Return 4t²/copies, the error that `lmr_copies` allows. From 1 up it says nothing."""
    time = inputs.array("time", time)
    copies = _least("copies", copies, 1)
    return 4 * time**2 / copies


def lmr_error_sharp(time: ArrayLike, copies: ArrayLike) -> Array:
    """Return 2t²/copies, from the proof of Theorem A. It covers controlled swaps too."""
    return lmr_error(time, copies) / 2


def success_probability(c: ArrayLike, smallest: ArrayLike) -> Array:
    """Return C², Section 4.1.4's lower bound on P(flag = 1), for a perfect clock and λ_max ≤ 1."""
    return success_probability_sharp(c, smallest, NORM)


def success_probability_sharp(c: ArrayLike, smallest: ArrayLike, largest: ArrayLike) -> Array:
    """Return (C/λ_max)², a lower bound like `success_probability` that one eigenvector attains."""
    c = _positive("c", c)
    smallest, largest = _spectrum(smallest, largest)
    _assume(c <= smallest, "Eq. 20 needs C <= lambda_min")
    return (c / largest) ** 2


def inverse_eigenvalue(m: ArrayLike, kappa: ArrayLike) -> tuple[Array, Array]:
    """Return the range (m, κ·m) of 1/λ_min for an m × m matrix of trace 1. The paper has O(κ)."""
    least = _least("m", m, 1)[()]  # the index turns an array of no dimensions into a number
    kappa = _least("kappa", kappa, 1)
    return least, kappa * least


def cg_steps(kappa: ArrayLike, error: ArrayLike) -> Array:
    """Return ⌈½√κ·ln(2/ε)⌉ (Table 2): the iterations of conjugate gradients for ε in the A-norm."""
    kappa = _least("kappa", kappa, 1)
    error = _fraction("error", error)
    return np.ceil(np.sqrt(kappa) / 2 * np.log(2 / error))


def steepness(kernel: Kernel) -> float:
    """Return G, the largest slope of a compact kernel, with distance in units of its support."""
    radius = _support(kernel)

    def slopes(u: Array) -> Array:
        return np.abs(np.diff(kernel(radius * u))) / np.diff(u)

    coarse = np.linspace(0, 1, 4097)
    steepest = coarse[slopes(coarse).argmax()]
    # Look again, more closely, at about two of those intervals on each side.
    fine = np.linspace(max(0, steepest - 5e-4), steepest + 5e-4, 1001)
    return float(slopes(fine).max())


def entry_error(kernel: Kernel, reach: ArrayLike, bits: ArrayLike) -> Array:
    """Return π·G·(D/α)/2ᵇ, Theorem F's bound on the error of an entry from P_A with b bits.

    G is the `steepness`. It is for the outcome nearest the true angle: the next may err twice that.
    """
    slope = steepness(kernel) / _support(kernel)
    reach = _least("reach", reach)
    bits = _least("bits", bits, 1)
    return math.pi * slope * reach * np.exp2(-bits)


def oracle_steps(kernel: Kernel, error: ArrayLike) -> Array:
    """Return Theorem 2's O(1/ε) iterations in P_A: 2π·G/(φ(0)·ε), rounded up to a power of two."""
    return oracle_steps_corrected(kernel, error, s=1, kappa=1, reach=_support(kernel))


def oracle_steps_corrected(
    kernel: Kernel, error: ArrayLike, s: ArrayLike, kappa: ArrayLike, reach: ArrayLike
) -> Array:
    """Return the iterations that Theorem F proves enough: `oracle_steps` with a factor s·κ·D/α."""
    slope = steepness(kernel) / (kernel.peak * _support(kernel))
    s = _least("s", s, 1)
    kappa = _least("kappa", kappa, 1)
    reach = _least("reach", reach)
    error = _fraction("error", error)
    iterations = 2 * math.pi * slope * (s * kappa * reach) / error
    bits = np.ceil(np.log2(np.maximum(iterations, 2)))
    return np.exp2(bits)


def basis_probability(s: ArrayLike, m: ArrayLike) -> Array:
    """Return s/m, the most that Eq. 33's probability can be at a point in s of the m supports."""
    share = _least("s", s) / _least("m", m, 1)
    if (share > 1).any():
        raise ValueError("s counts sites, so it must not be above m")
    return share


def global_cost(m: ArrayLike, d: ArrayLike, kappa: ArrayLike, error: ArrayLike) -> Array:
    """Return Theorem 1's cost of the state, κ³·ε⁻³·md, without its constant and logarithm."""
    m = _least("m", m, 1)
    d = _least("d", d, 1)
    kappa = _least("kappa", kappa, 1)
    error = _fraction("error", error)
    return kappa**3 / error**3 * m * d


def global_cost_corrected(
    m: ArrayLike,
    d: ArrayLike,
    kappa: ArrayLike,
    error: ArrayLike,
    rank: ArrayLike,
    *,
    displacement: ArrayLike | None = None,
) -> Array:
    """Return the corrected Theorem 1's cost, κ⁴·R²·ε⁻²·md·(a² + ln(dκR/ε)), without its constant.

    ``error`` is a trace distance. ``displacement`` is a, the largest size of a coordinate over σ.
    By default it is m^(1/d), as on a grid with the spacing 2σ, which keeps κ bounded.
    """
    m = _least("m", m, 1)
    d = _least("d", d, 1)
    kappa = _least("kappa", kappa, 1)
    error = _fraction("error", error)
    rank = _least("rank", rank, 1)
    a = m ** (1 / d) if displacement is None else _least("displacement", displacement)
    copies = kappa**4 * rank**2 / error**2  # Theorem A
    levels = a**2 + np.log(d * kappa * rank / error)
    return copies * m * d * levels


def guaranteed_circuit(smallest: float, largest: float, error: float) -> tuple[Circuit, int]:
    """Return Theorem A's circuit for a trace distance, and J: an attempt draws rounds below J."""
    smallest = inputs.positive("smallest", smallest)
    largest = inputs.positive("largest", largest)
    _spectrum(smallest, largest)
    error = inputs.fraction("error", error)

    tick = math.pi / largest
    least_time = 50 / (smallest * math.sqrt(error))
    qubits = math.ceil(math.log2(least_time / tick))
    t0 = 2**qubits * tick
    round_limit = math.ceil(2 * largest / smallest)  # J
    per_tick = math.ceil(64 * round_limit * t0 * tick / error)
    circuit = Circuit(clock_qubits=qubits, tick=tick, c=smallest / 2, copies_per_tick=per_tick)
    return circuit, round_limit


def least_copies(rank: ArrayLike, turn: ArrayLike, error: ArrayLike) -> Array:
    """Return R²/5, Theorem B's lower bound on the copies of Algorithm 1 with any settings.

    ``turn`` is sin θ, the trace distance between the kets of the values and of the solution.
    """
    rank = _least("rank", rank, 1)
    turn = _least("turn", turn)
    _assume(rank >= 10, "Theorem B needs an effective rank of at least 10")
    _assume(_fraction("error", error) <= turn**2 / 5, "Theorem B needs error <= turn^2/5")
    return rank**2 / 5


def compact_cost(
    m: ArrayLike, d: ArrayLike, kappa: ArrayLike, error: ArrayLike, s: ArrayLike
) -> Array:
    """Return Theorem 2's κ²·s²·ε⁻²·log m·log²d, with each logarithm to base 2 and at least 1."""
    log_m = _logarithm("m", m)
    log_d = _logarithm("d", d)
    kappa = _least("kappa", kappa, 1)
    s = _least("s", s, 1)
    error = _fraction("error", error)
    return (kappa * s / error) ** 2 * log_m * log_d**2


def compact_cost_corrected(
    m: ArrayLike,
    d: ArrayLike,
    kappa: ArrayLike,
    error: ArrayLike,
    s: ArrayLike,
    width: ArrayLike,
    *,
    slope: ArrayLike | None = None,
) -> Array:
    """Return the corrected Theorem 2's cost, G·κ³·s³·(D/α)·ε⁻²·log m, without its constant.

    ``width`` is D/α, and counts as at least 1. ``slope`` is G, the `steepness` of the kernel over
    its peak. By default it is d, which is its order for the Wendland function made for d
    dimensions. The logarithm is as in `compact_cost`.
    """
    log_m = _logarithm("m", m)
    d = _least("d", d, 1)
    kappa = _least("kappa", kappa, 1)
    s = _least("s", s, 1)
    error = _fraction("error", error)
    width = np.maximum(_least("width", width), 1)
    slope = d if slope is None else _positive("slope", slope)
    oracle_uses = kappa**2 * s**2 / error * log_m  # the paper's count for HHL
    reads_in_a_use = slope * s * kappa * width / error  # Theorem F
    return oracle_uses * reads_in_a_use


def _support(kernel: Kernel) -> float:
    if not isinstance(kernel, Kernel) or kernel.support is None:
        raise TypeError(f"kernel must have a support, as a Wendland function has, not {kernel!r}")
    return kernel.support


def _assume(met: ArrayLike, assumption: str) -> None:
    if not np.all(met):
        raise AssumptionError(assumption)


def _least(name: str, value: ArrayLike, least: float = 0) -> Array:
    if isinstance(value, int):  # a circuit's count of copies may be too long for NumPy's integers
        value = inputs.real(name, value)
    checked = inputs.array(name, value)
    if (checked < least).any():
        raise ValueError(f"{name} must be at least {least}, not {checked.min():g}")
    return checked


def _positive(name: str, value: ArrayLike) -> Array:
    checked = inputs.array(name, value)
    if (checked <= 0).any():
        raise ValueError(f"{name} must be positive, not {checked.min():g}")
    return checked


def _fraction(name: str, value: ArrayLike) -> Array:
    checked = _positive(name, value)
    if (checked >= 1).any():
        raise ValueError(f"{name} must be below 1, not {checked.max():g}")
    return checked


def _below_one(name: str, value: ArrayLike, assumption: str) -> Array:
    checked = _least(name, value)
    _assume(checked < 1, f"{assumption}, but it is {checked.max(initial=0):.3g}")
    return checked


def _spectrum(smallest: ArrayLike, largest: ArrayLike) -> tuple[Array, Array]:
    smallest = inputs.array("smallest", smallest)
    largest = _positive("largest", largest)
    _assume(smallest > 0, "the bound needs a smallest eigenvalue above zero")
    if (smallest > largest).any():
        raise ValueError("smallest must not be above largest")
    return smallest, largest


def _logarithm(name: str, count: ArrayLike) -> Array:
    """Return the logarithm to base 2, or 1 if that is more."""
    return np.log2(np.maximum(_least(name, count, 1), 2))
