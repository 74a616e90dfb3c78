"""From ``tol`` to settings: how exact the matrix must be, the clock, and the copies.

The planner sees classical bounds on the eigenvalues, as the paper assumes that κ is known. It
never sees the values or the solution. The errors add, so each gets a share of ``tol``.
"""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from qrbf._base import limits
from qrbf._base.inputs import Array
from qrbf._numerics.eigenbounds import Spectrum
from qrbf.inversion import response
from qrbf.inversion.circuit import Circuit, ramp
from qrbf.inversion.series import Series, polynomial

__all__ = [
    "CLOCK_SHARE",
    "COPIES_SHARE",
    "MATRIX_SHARE",
    "PLANNED",
    "PRODUCT_SHARE",
    "ROUNDING",
    "SIMULATION_SHARE",
    "circuit",
    "matrix_error",
    "walk",
]

#: The share of ``tol`` for the cutoff, or for the oracle's bits.
MATRIX_SHARE = 0.1
#: The share of ``tol`` for the finite clock.
CLOCK_SHARE = 0.45
#: The share of ``tol`` for the finite number of copies.
COPIES_SHARE = 0.35
#: Without copies, this much is kept for a product formula, and the clock has the rest of theirs.
PRODUCT_SHARE = 0.05
#: The share of ``tol`` for cutting a large simulation short.
SIMULATION_SHARE = 0.05
#: The shares' sum. Rounding has the rest, and takes up to half of ``tol`` where it needs more.
PLANNED = MATRIX_SHARE + CLOCK_SHARE + COPIES_SHARE + SIMULATION_SHARE
#: What float64 may cost the coefficients for each unit of κ. The worst measured is 8e-16.
ROUNDING = 1e-15

_FINEST = 1e-12  # float64 evaluates no polynomial more closely
_FILTER_SLOPE = 5  # the filtered 1/λ has slopes up to this, over δ²
_TOP = 0.999  # a polynomial's interval ends at 1, and needs a width
_NEARLY_ALL = 0.99  # of its share, the sampled error may use; the rest is for between the samples
_OVERSHOOT = 1.02  # a clock is made this much longer than predicted, so that it usually passes
_LEAST_GROWTH = 1.05  # of a clock that did not pass
_LEAKING = 30  # an error this many times its share is taken as a leak, which falls as 1/t₀³
# The error is sampled over three bins of the clock, across the spectrum, on the ramp and under it.
_RIPPLE_BINS = 3
_SAMPLES = 16
_RAMP_SAMPLES = 24
_DROPPED_SAMPLES = 8


def matrix_error(spectrum: Spectrum, tol: float, delta_eff: float | None = None) -> float:
    """Return how far, in the 2-norm, the prepared matrix may be from the true one.

    By Lemma 1, an error ε_A moves the solution by at most ε_A/(λ_min − ε_A) of its length.
    """
    low = lowest(spectrum)
    if delta_eff is None or low >= delta_eff:
        return MATRIX_SHARE * tol * low
    # The filter's slope magnifies the error, and the solution may be as short as ‖y‖/λ_max.
    return MATRIX_SHARE * tol * delta_eff**2 / (_FILTER_SLOPE * spectrum.largest)


def circuit(
    spectrum: Spectrum, tol: float, *, copies: bool, delta_eff: float | None = None
) -> Circuit:
    """Return a circuit that inverts every eigenvalue in the bounds to within its shares of ``tol``.

    ``copies`` says whether evolution consumes copies of A (Eq. 16) or is exact, and ``delta_eff``
    is the filter's level, if there is one.
    """
    slack = matrix_error(spectrum, tol, delta_eff)
    low = lowest(spectrum) - slack
    high = spectrum.largest + spectrum.margin + slack
    least = max(low, delta_eff or 0)
    spare = 0 if copies or delta_eff else COPIES_SHARE - PRODUCT_SHARE  # a filter's leak needs it
    share = tol * (CLOCK_SHARE + spare)

    # The sine window spreads its estimate of λ by π/t₀, which biases 1/λ by (π/t₀λ)².
    t0 = _OVERSHOOT * math.pi / least * max(2, share**-0.5)  # and λ_min must reach the first bin
    while True:
        qubits = max(2, math.ceil(math.log2(t0 * high / math.pi)))
        if qubits > limits.LONG_CLOCK_QUBITS:
            raise ValueError(_too_long(spectrum, tol, qubits, delta_eff))
        plan = Circuit(clock_qubits=qubits, tick=t0 / 2**qubits, c=least / 2, delta_eff=delta_eff)
        excess = _clock_error(plan, spectrum, max(low, 0), high) / share
        if excess <= _NEARLY_ALL:
            break
        power = 3 if excess > _LEAKING else 2  # of 1/t₀, in the error
        t0 *= max(_LEAST_GROWTH, _OVERSHOOT * excess ** (1 / power))
    if not copies:
        return plan

    # Each copy damps the signal by Δ²/2, and the mean clock value spends ℓ·T of them.
    per_tick = math.ceil(plan.tick * plan.t0 / (2 * COPIES_SHARE * tol))
    return dataclasses.replace(plan, copies_per_tick=per_tick)


def walk(spectrum: Spectrum, tol: float, *, shift: float = 0.0) -> Series:
    """Return the shifted walk's polynomial. It has the shares of the clock and of the copies.

    ``spectrum`` bounds the eigenvalues of A + ``shift``, and the polynomial adds that shift.
    """
    smallest = lowest(spectrum) - matrix_error(spectrum, tol) - shift
    smallest = min(max(smallest, 0), _TOP)
    return polynomial(smallest, polynomial_error(tol), shifted=True, shift=shift)


def polynomial_error(tol: float) -> float:
    """Return a polynomial's part of ``tol``: the shares of the clock and of the copies."""
    error = (CLOCK_SHARE + COPIES_SHARE) * tol
    require_evaluable(error)
    return error


def require_evaluable(error: float) -> None:
    """Refuse to plan a polynomial more exactly than float64 can evaluate it."""
    if error < _FINEST:
        raise ValueError(
            f"tol leaves {error:.1e} for the walk's polynomial, and float64 cannot evaluate that "
            f"to better than {_FINEST}. Use a larger tol."
        )


def lowest(spectrum: Spectrum) -> float:
    """Return the lower bound. A search that was cut short has none, so halve its estimate."""
    return max(spectrum.smallest - spectrum.margin, spectrum.smallest / 2)


def _clock_error(plan: Circuit, spectrum: Spectrum, low: float, high: float) -> float:
    """Return the worst relative error of h(λ)/c, sampled finely where it is largest."""
    least = 2 * plan.c
    bin_width = 2 * np.pi / plan.t0
    ripple = np.linspace(0, _RIPPLE_BINS * bin_width, _SAMPLES)
    across = np.geomspace(least, high, _SAMPLES)
    lam = np.concatenate([least + ripple, across]).clip(least, high)
    if plan.delta_eff is None or low >= plan.delta_eff:
        errors = np.abs(response.h(lam, plan) * lam / plan.c - 1)
        return float(errors.max())

    delta = plan.delta_eff
    on_ramp = np.linspace(delta / 2, delta, _RAMP_SAMPLES)
    lam = np.concatenate([lam, on_ramp])
    dropped = _dropped(spectrum, delta, ripple)
    inverse = response.h(np.concatenate([lam, dropped]), plan) / plan.c
    kept, leaked = np.split(inverse, [len(lam)])
    wanted = ramp(lam, delta) / lam
    errors = np.abs(kept - wanted) * np.maximum(lam, delta)
    # What leaks through from dropped eigenvalues must be small beside the least kept 1/λ.
    return float(max(errors.max(), high * leaked.max(initial=0)))


def _dropped(spectrum: Spectrum, delta: float, ripple: Array) -> Array:
    """Return where to look for leaks: up to the gap's lower edge, if the spectrum has a gap."""
    edge = delta / 2
    if spectrum.eigenvalues is not None:
        under = spectrum.eigenvalues[spectrum.eigenvalues < delta]
        if len(under) == 0 or under.max() > edge:
            return np.empty(0)
        edge = max(under.max(), 0)
    return np.concatenate([np.linspace(0, edge, _DROPPED_SAMPLES), np.abs(edge - ripple)])


def _too_long(spectrum: Spectrum, tol: float, qubits: int, delta_eff: float | None) -> str:
    """Say why the clock would pass its limit, and what to change."""
    if delta_eff is None:
        cause = f"the condition number kappa = {spectrum.kappa:.3g}"
        advice = "Use a larger tol, a narrower kernel (smaller sigma or radius, larger eta), "
        advice += "or more smoothing or a threshold."
    else:
        cause = f"the effective condition number kappa = {spectrum.largest / delta_eff:.3g}"
        advice = "Use a larger tol or a larger threshold."
    return (
        f"tol={tol:g} at {cause} needs at least {qubits} clock qubits, and the limit is "
        f"{limits.LONG_CLOCK_QUBITS}. {advice}"
    )
