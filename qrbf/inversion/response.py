"""What the circuit does to one eigenvector: the response h(λ) ≈ c/λ, in closed form.

One tick multiplies the eigenvector's coherence with the idle branch by a number z(λ). The clock
then holds w_τ·z^τ, and ``h(λ) = Σₖ rₖ·|F(w z^τ)|ₖ²``, where rₖ is the flag's rotation.
Eigenvalues are A's own, without the circuit's shift, and may come in an array of any shape.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._base.progress import track
from qrbf._numerics import long_sums
from qrbf._numerics.log_power import log_power
from qrbf._numerics.long_sums import Whole
from qrbf.inversion.circuit import Circuit, check_circuit

__all__ = ["h", "histogram", "log_both", "log_tick"]

ComplexArray = NDArray[np.inexact]

# Up to this many clock qubits, visiting every bin is the quicker way.
_SHORT = 8
# Bins visited at once, few enough that the temporaries stay in cache.
_BLOCK = 2**16
# A damping far too small to show in any result, whose square and fourth power are still floats.
_TRACE_OF_DAMPING = 1e-60


def log_tick(eigenvalues: ArrayLike, circuit: Circuit) -> ComplexArray:
    """Return log z, the gain in one tick where the control is 1 on the left and 0 on the right.

    With ℓ copies a tick and Δ = tick/ℓ, z = (cos Δ − iλ·sin Δ)^ℓ. Exact evolution has
    z = exp(−iλ·tick). The circuit's shift multiplies either by exp(−i·shift·tick). A fit's ℓ is so
    large that cos Δ rounds to 1, so z itself cannot be raised to a power.
    """
    return _log_evolution(eigenvalues, circuit) - 1j * circuit.tick * circuit.shift


def log_both(differences: ArrayLike, circuit: Circuit) -> ComplexArray:
    """Return log g, the gain of the entry (j, k) in one tick where the control is 1 on both sides.

    For the differences λⱼ − λₖ it is g = cos^ℓ Δ·(cos Δ − i(λⱼ − λₖ)·sin Δ)^ℓ, in which the shift
    cancels. For j = k it is the probability that no copy is swapped in.
    """
    return _log_evolution(0.0, circuit) + _log_evolution(differences, circuit)


def histogram(eigenvalue: float, circuit: Circuit) -> Array:
    """Return the weight ``|F(w z^τ)|²`` of each bin: under exact evolution, its probability."""
    check_circuit(circuit)
    log_z = log_tick(inputs.real("eigenvalue", eigenvalue), circuit)
    return _histograms(log_z, circuit.weights())


def h(eigenvalues: ArrayLike, circuit: Circuit, *, progress: bool = False) -> Array:
    """Return the factor that the circuit puts on an eigenvector, for each eigenvalue.

    This is ``histogram(λ) @ circuit.rotation()``. With a named window it costs O(log T) for each
    eigenvalue and stores no clock, which may then have 60 qubits. A window or a rotation of your
    own has no such closed form, and costs O(T·log T).

    Examples
    --------
    >>> h([0.2, 0.8], Circuit(clock_qubits=8, tick=3.0, c=0.1)).round(3)
    array([0.5  , 0.125])
    >>> h([1e-11, 1e-10], Circuit(clock_qubits=48, tick=3.0, c=5e-12)).round(6)
    array([0.5 , 0.05])
    """
    check_circuit(circuit)
    lam = inputs.array("eigenvalues", eigenvalues)
    log_z = log_tick(lam.ravel(), circuit)
    if circuit.clock_qubits > _SHORT and _has_closed_form(circuit):
        factors = _long_clock(log_z, circuit, progress)
    else:
        factors = _bin_by_bin(log_z, circuit, progress)
    return factors.reshape(lam.shape)


def _has_closed_form(circuit: Circuit) -> bool:
    """Say whether the window and the rotation are those that `_long_clock` assumes."""
    methods = ("weights", "rotation", "rotation_at")
    inherited = all(getattr(type(circuit), name) is getattr(Circuit, name) for name in methods)
    return inherited and isinstance(circuit.window, str)


def _log_evolution(eigenvalues: ArrayLike, circuit: Circuit) -> ComplexArray:
    copies = circuit.copies_per_tick
    if copies is None:
        return -1j * circuit.tick * np.asarray(eigenvalues, dtype=float)
    return log_power(circuit.tick / copies, eigenvalues, copies)


def _histograms(log_z: ComplexArray, window: Array) -> Array:
    """Return the weight of each bin, with a row for each z."""
    tau = np.arange(len(window))
    clock = window * np.exp(np.multiply.outer(log_z, tau))
    bins = fft.ifft(clock, norm="ortho")
    return np.abs(bins) ** 2


def _bin_by_bin(log_z: ComplexArray, circuit: Circuit, progress: bool) -> Array:
    """Sum rₖ times the histogram as it stands, which serves for any window and any rotation."""
    visits = len(log_z) * circuit.levels
    instead = "Use fewer clock_qubits, or a plain Circuit with the window 'sine' or 'flat'."
    limits.require(visits, limits.CLOCK_WORK, "eigenvalues times the clock's bins", instead)

    window = circuit.weights()
    rotation = circuit.rotation()
    blocks = np.array_split(log_z, 1 + min(len(log_z), visits // _BLOCK))
    sums = [_histograms(block, window) @ rotation for block in track(blocks, "response", progress)]
    return np.concatenate(sums)


def _long_clock(log_z: ComplexArray, circuit: Circuit, progress: bool) -> Array:
    """Sum rₖ times the histogram, whose sum over τ is a geometric series in q = z·exp(2πik/T).

    The weight of bin k is ``|1 − z^T|² / (T²·|1 − q|²)`` for the flat window, and for the sine one
    ``2·sin²(π/2T)·|1 + z^T|²·|1 + q|² / (T²·|1 − q·e^{iπ/T}|²·|1 − q·e^{−iπ/T}|²)``.
    """
    levels = circuit.levels
    # A trace of damping takes the limit of the 0/0 on a bin (flat) or midway between two (sine).
    undamped = np.abs(log_z.real) < _TRACE_OF_DAMPING
    log_size = np.where(undamped, -_TRACE_OF_DAMPING, log_z.real)

    # The eigenvalue's place among the bins, as a whole number and a fraction.
    turns = -log_z.imag / (2 * np.pi)
    peak = (turns - np.rint(turns)) * levels
    nearest = np.rint(peak).astype(np.int64)
    fraction = peak - nearest

    # The part of the weight that is the same for every bin.
    scale: Array
    if circuit.window == "flat":
        scale = _squared_chord(levels * log_size, fraction) / levels**2
    else:  # half a turn makes |1 − z^T|² into |1 + z^T|²
        scale = _squared_chord(levels * log_size, 0.5 - np.abs(fraction))
        scale *= 2 * (math.sin(math.pi / (2 * levels)) / levels) ** 2

    def term(row: Whole, anchor: Whole, offset: Array) -> Array:
        """Return the term of bin k = anchor + offset, for the eigenvalue in that row."""
        rotation = circuit.rotation_at(long_sums.centred(anchor, levels) + offset)
        bins_from_nearest = long_sums.centred(anchor - nearest[row], levels) + offset

        def chord(bins: float) -> Array:
            """Return |1 − q|², with q turned on by so many bins."""
            bins_from_peak = bins_from_nearest + bins - fraction[row]
            return _squared_chord(log_size[row], bins_from_peak / levels)

        if circuit.window == "flat":
            return rotation / chord(0)
        return rotation * chord(levels / 2) / (chord(0.5) * chord(-0.5))

    # The terms are smooth but for the histogram's peak and the rotation's corners.
    corners = np.tile(circuit.corners(), (len(nearest), 1))
    breaks = np.column_stack([nearest, corners])
    return scale * long_sums.circular(term, breaks, levels, progress)


def _squared_chord(log_size: Array, turns: Array) -> Array:
    """Return |1 − q|² for q = exp(log_size + 2πi·turns), with no cancellation near q = 1."""
    return np.expm1(log_size) ** 2 + 4 * np.exp(log_size) * np.sin(np.pi * turns) ** 2
