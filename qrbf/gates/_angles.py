"""A polynomial of the walk from one qubit's rotations: generalised quantum signal processing.

Start a qubit at 0 and turn it by Ry(θ₀). Then, D times, multiply its 1 by z and turn it by the
next angle. Its two amplitudes become polynomials P(z) and Q(z) of degree D, with |P|² + |Q|² = 1
on the unit circle. Every real P that stays under 1 there arises in this way.

References
----------
Motlagh and Wiebe, "Generalized quantum signal processing", arXiv:2308.01501.
Berntson and Sünderhauf, Commun. Math. Phys. 406, 161, for Q.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import fft

from qrbf._base.inputs import Array

# log Q is no polynomial, so the circle needs far more points than P has coefficients.
_OVERSAMPLING = 256


def angles(coefficients: Array) -> Array:
    """Return θ₀ to θ_D for P(z) = Σₖ coefficients[k]·zᵏ, whose sizes sum to at most 0.99."""
    p = coefficients
    q = _partner(coefficients)
    out = np.zeros(len(p))
    for k in reversed(range(len(p))):
        # Undo the last rotation. It is the one that leaves Q a multiple of z.
        half = math.atan2(q[0], p[0])
        cos = math.cos(half)
        sin = math.sin(half)
        turned_p = cos * p + sin * q
        turned_q = cos * q - sin * p
        p = turned_p[:-1]  # its highest coefficient is now zero
        q = turned_q[1:]  # divided by z
        out[k] = 2 * half
    return out


def _partner(p: Array) -> Array:
    """Return the Q with no root in the unit disc.

    log Q is then a power series in z, and its real part on the circle is ½·log(1 − |P|²).
    """
    points = fft.next_fast_len(_OVERSAMPLING * len(p))
    p_on_circle = fft.rfft(p, points)
    log_q_squared = np.log1p(-(np.abs(p_on_circle) ** 2))

    # log|Q|² = log Q + log Q*, which share the constant term. The positive powers are log Q's.
    log_q = fft.irfft(log_q_squared, points)[: points // 2]
    log_q[0] /= 2

    q_on_circle = np.exp(fft.rfft(log_q, points))
    return fft.irfft(q_on_circle, points)[: len(p)]
