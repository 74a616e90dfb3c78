"""A high power of a complex number that is too near 1 to be stored."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray


def log_power(angle: float, x: ArrayLike, n: int) -> NDArray[np.inexact]:
    """Return the logarithm of (cos(angle) − i·x·sin(angle))ⁿ, even where the cosine rounds to 1."""
    x = np.asarray(x, dtype=float)
    cos, sin = math.cos(angle), math.sin(angle)
    loss = sin**2 * (1 - x) * (1 + x)  # 1 less the squared modulus
    near_one = np.log1p(-np.minimum(loss, 0.5)) / 2
    log_modulus = np.where(loss < 0.5, near_one, np.log(np.hypot(cos, sin * x)))
    return float(n) * (log_modulus - 1j * np.arctan2(sin * x, cos))
