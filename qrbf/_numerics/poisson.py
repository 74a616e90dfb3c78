"""Poisson amplitudes e^(−a²/2)·aᵏ/√k! and their tails, at means and cutoffs of any size."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from qrbf._base.inputs import Array

# Above this cutoff SciPy's gammainc stops converging in the tail, and asymptotics take over.
_HUGE = 10**6


def tail_overlaps(a: Array, cutoff: int) -> Array:
    """Return the overlaps of the exact states' parts on the levels from ``cutoff`` up."""
    if cutoff <= _HUGE:
        # A count's standard deviation is |a|, so levels further up hold nothing above rounding.
        largest = np.abs(a).max(initial=0)
        levels = np.arange(cutoff, cutoff + 12 * largest + 40)
        tails = signs(a, levels) * np.exp(log_amplitudes(a, levels))
        return tails @ tails.T

    # For two displacements a and b, the sum over the levels is a Poisson tail of mean ab.
    n = float(cutoff)
    products = np.outer(a, a)
    mean = np.abs(products)
    # For ab < 0 the sum alternates, and half its first term is left.
    half_term = np.exp(-((n - mean) ** 2) / (n + mean)) / math.sqrt(8 * math.pi * n)
    series = np.where(products > 0, tail(mean, cutoff), half_term * (-1) ** cutoff)
    gaps = np.subtract.outer(np.abs(a), np.abs(a))
    return series * np.exp(-0.5 * gaps**2)


def tail(mean: Array, cutoff: int) -> Array:
    """Return the probability that a Poisson count of this mean is ``cutoff`` or more."""
    if cutoff <= _HUGE:
        return special.gammainc(cutoff, mean)
    n = float(cutoff)  # Wilson and Hilferty's approximation; its relative error is O(1/N)
    return special.ndtr(3 * math.sqrt(n) * (np.cbrt(mean / n) - 1 + 1 / (9 * n)))


def log_amplitudes(a: Array, levels: Array) -> Array:
    """Work in logarithms, because exp(−a²/2) alone underflows from a = 39 on."""
    size = np.abs(a)[:, None]
    return special.xlogy(levels, size) - size**2 / 2 - special.gammaln(levels + 1) / 2


def signs(a: Array, levels: Array) -> Array:
    """Return the sign of aᵏ, with a row for each a and a column for each level."""
    negative = a[:, None] < 0
    odd = levels % 2 == 1
    return np.where(negative & odd, -1.0, 1.0)
