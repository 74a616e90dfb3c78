"""The states of Section 4.2.1 in QuTiP, and the amplitude estimation inside P_A.

With b bits, estimation returns a whole number k below 2ᵇ, which stands for the amplitude
sin(πk/2ᵇ). Since k and 2ᵇ − k stand for the same one, every distribution here is folded onto
k = 0, …, 2ᵇ/2, in the order of `outcomes`.

References
----------
G. Brassard, P. Høyer, M. Mosca and A. Tapp, "Quantum amplitude amplification and estimation",
arXiv:quant-ph/0005055 (2000).
"""

from __future__ import annotations

import math

import numpy as np
import qutip
from numpy.typing import ArrayLike
from scipy import fft, linalg, sparse

from qrbf._base import inputs, limits, matrices
from qrbf._base.inputs import Array
from qrbf._base.labels import Labels
from qrbf.kernels import Kernel
from qrbf.preparation.median import CONFIDENCE, majority, repeats_for

__all__ = [
    "CONFIDENCE",
    "basis_state",
    "distribution",
    "grover",
    "median",
    "outcomes",
    "pair_state",
    "repeats_for",
    "run",
]

# A length or an amplitude may pass 1 by this much through rounding, or by more in single precision.
_ROUNDING = 1e-9
_CLOSED_FORM = "Use estimation.distribution, which gives the same numbers."


def pair_state(first: ArrayLike, second: ArrayLike) -> qutip.Qobj:
    """Return the state of Eq. 28 for two sites: a qubit, then a register for the coordinates.

    The qubit reads 0 with amplitude ‖xᵢ − xⱼ‖/√(2‖xᵢ‖² + 2‖xⱼ‖²). One site may be the origin.
    """
    x = np.atleast_1d(inputs.array("first", first))
    y = np.atleast_1d(inputs.array("second", second))
    if x.ndim != 1 or x.shape != y.shape or not x.size:
        raise ValueError(
            f"first and second must be sites of one shape (d,), not {x.shape} and {y.shape}"
        )
    # Coordinates that come with names are matched by name.
    order = Labels.of(first, row=True).order(Labels.of(second, row=True))
    y = y[order]
    largest = np.abs([x, y]).max()
    if largest == 0:
        raise ValueError(
            "first and second are both at the origin, where Eq. 28 defines no state. "
            "Their distance is 0 and needs no estimate."
        )

    # ‖x‖ times the ket of x is just x. QuTiP drops a register of one level, so d = 1 gets a spare.
    spare = 1 if len(x) == 1 else 0
    x_ket = qutip.Qobj(np.pad(x / largest, (0, spare)))
    y_ket = qutip.Qobj(np.pad(y / largest, (0, spare)))
    plus = qutip.Qobj([1, 1])
    minus = qutip.Qobj([1, -1])
    state = qutip.tensor(plus, x_ket) - qutip.tensor(minus, y_ket)
    return state.unit()


def grover(state: qutip.Qobj) -> qutip.Qobj:
    """Return the Grover operator: negate the first qubit's 0, then reflect about ``state``.

    If that qubit reads 0 with amplitude sin θ, it turns the state by 2θ.
    """
    if not isinstance(state, qutip.Qobj):
        raise TypeError(f"state must be a QuTiP ket, not {type(state).__name__}")
    registers = state.dims[0]
    rounding = max(matrices.rounding(state), _ROUNDING)
    if not (state.isket and registers[0] == 2 and abs(state.norm() - 1) < rounding):
        raise ValueError("state must be a unit ket whose first register is a qubit")
    limits.require(state.shape[0], limits.LITERAL_DIMENSION, "state's dimension", _CLOSED_FORM)

    others = [qutip.qeye(levels) for levels in registers[1:]]
    negate_zero = qutip.tensor(-qutip.sigmaz(), *others)
    reflect = 2 * state.unit().proj() - qutip.qeye_like(negate_zero)
    return reflect @ negate_zero


def run(state: qutip.Qobj, bits: int) -> Array:
    """Run amplitude estimation on ``state`` gate by gate; return each outcome's probability.

    Examples
    --------
    >>> run(pair_state([3, 0], [0, 4]), bits=3).round(6)
    array([0., 0., 1., 0., 0.])
    """
    bits = _checked_bits(bits)
    power = grover(state)
    size = state.shape[0] * 2**bits
    limits.require(size, limits.FOCK_AMPLITUDES, "the joint dimension", _CLOSED_FORM)
    limits.require_memory(64 * size, f"{bits} bits", _CLOSED_FORM)

    joint = state.unit().full().T  # a row for each value of the clock
    for _ in range(bits):  # add a qubit in |+⟩, which controls the next power of the operator
        turned = joint @ power.full().T
        joint = np.vstack([joint, turned]) / math.sqrt(2)
        power = power @ power
    transformed = fft.fft(joint, axis=0, norm="ortho")
    probabilities = (np.abs(transformed) ** 2).sum(axis=1)
    return _fold(probabilities)


def outcomes(bits: int) -> Array:
    """Return the amplitudes that ``bits`` bits can report, rising from 0 to 1."""
    levels = 2 ** _checked_bits(bits)
    k = np.arange(levels // 2 + 1)
    return np.sin(np.pi * k / levels)


def distribution(amplitude: float, bits: int) -> Array:
    """Return what `run` gives for a state with this amplitude, in closed form.

    It is Fejér's kernel, centred on 2ᵇ·arcsin(amplitude)/π.
    """
    levels = 2 ** _checked_bits(bits)
    value = inputs.real("amplitude", amplitude)
    if not 0 <= value <= 1 + max(matrices.rounding(amplitude), _ROUNDING):
        raise ValueError(f"amplitude must lie in [0, 1], not {amplitude}")

    peak = levels * math.asin(min(value, 1)) / math.pi
    miss = np.arange(levels) - peak
    miss[miss > levels / 2] -= levels  # the register is a circle
    fejer = (np.sinc(miss) / np.sinc(miss / levels)) ** 2
    # The peak at the opposite angle is this one's mirror image, so they fold to the same thing.
    return _fold(fejer)


def median(probabilities: ArrayLike, repeats: int) -> Array:
    """Return the distribution of the median of an odd number of runs with these probabilities."""
    p = inputs.array("probabilities", probabilities)
    repeats = inputs.integer("repeats", repeats)
    if p.ndim != 1 or (p < 0).any() or abs(p.sum() - 1) > 1e-6:
        raise ValueError("probabilities must be a vector of non-negative numbers that sum to 1")
    if repeats % 2 == 0:
        raise ValueError(f"repeats must be odd, so that the median is an outcome, not {repeats}")

    # The median is at most k exactly when most of the runs are.
    run_at_most = np.cumsum(p)
    median_at_most = majority(run_at_most / run_at_most[-1], repeats)
    return np.diff(median_at_most, prepend=0).clip(0)


def basis_state(sites: ArrayLike, point: ArrayLike, kernel: Kernel) -> tuple[qutip.Qobj, float]:
    """Prepare Φ(point) by Eq. 33; return its ket, and the probability that the ancilla reads 0.

    The scale Ĉ is 1/φ(0). The values of φ are taken as exact, so their register is erased
    perfectly and is left out.
    """
    if not isinstance(kernel, Kernel) or kernel.support is None:
        raise TypeError(f"kernel must be a Wendland function or have a support, not {kernel!r}")
    x = inputs.sites(sites)
    m = len(x)
    where = inputs.point(point, x.shape, Labels.of(sites))
    limits.require_memory(400 * m, f"Eq. 33 on {m:,} sites", "Use fewer sites.")

    distances = np.hypot.reduce(x - where, axis=1, initial=0)  # hypot cannot overflow
    kept = post_selected(kernel(distances) / kernel.peak)
    length = float(linalg.norm(kept))
    if length == 0:
        raise ValueError("point lies outside every site's support, so Phi(x) = 0 and has no state")
    return qutip.Qobj(kept / length), length**2


def post_selected(values: Array) -> Array:
    """Run Eq. 33 for these values of Ĉφ, and return the amplitudes with the ancilla at 0."""
    m = len(values)
    cosines = values.clip(-1, 1)
    sines = np.sqrt(1 - cosines**2)
    cos = qutip.Qobj(sparse.diags_array(cosines, format="csr"))
    sin = qutip.Qobj(sparse.diags_array(sines, format="csr"))

    every_site = qutip.Qobj(np.full(m, m**-0.5))
    start = qutip.tensor(every_site, qutip.basis(2, 0))
    # The rotation is cos − iY·sin. Adding its sparse halves first would erase entries under 1e-14.
    end = qutip.tensor(cos, qutip.qeye(2, dtype="csr")) @ start
    end += qutip.tensor(sin, -1j * qutip.sigmay()) @ start
    return end.full().reshape(m, 2)[:, 0].real


def _checked_bits(value: int) -> int:
    bits = inputs.integer("bits", value)
    instead = "Use oracle.most_likely for the peak alone."
    limits.require(bits, limits.CLOCK_QUBITS, "bits", instead)
    limits.require_memory(60 * 2**bits, f"{bits} bits", instead)
    return bits


def _fold(p: Array) -> Array:
    """Add the probability of 2ᵇ − k to that of k. The two ends are their own mirror images."""
    half = len(p) // 2
    mirrored = p[:half:-1]
    return p[: half + 1] + np.pad(mirrored, 1)
