"""A high power of a complex number that is too near 1 to be stored."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray


def log_power(angle: float, x: ArrayLike, n: int) -> NDArray[np.inexact]:
    """Return the logarithm of (cos(angle) − i·x·sin(angle))ⁿ, even where the cosine rounds to 1."""
    x = np.asarray(x, dtype=float)
    cos = math.cos(angle)
    sin = math.sin(angle)
    loss = sin**2 * (1 - x) * (1 + x)  # 1 less the squared modulus

    # The first form keeps its digits for a modulus near 1, and the second for one near 0.
    near_one = np.log1p(-np.minimum(loss, 0.5)) / 2
    near_zero = np.log(np.hypot(cos, sin * x))
    log_modulus = np.where(loss < 0.5, near_one, near_zero)
    phase = np.arctan2(sin * x, cos)
    return float(n) * (log_modulus - 1j * phase)
