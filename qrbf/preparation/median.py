"""How many amplitude estimates a median needs. A fit counts them, so this needs no QuTiP."""

from __future__ import annotations

import math

from numpy.typing import ArrayLike
from scipy import special

from qrbf._base import inputs
from qrbf._base.inputs import Array

__all__: list[str] = []

#: One run lands on a grid point next to the true angle with at least this probability.
CONFIDENCE = 8 / math.pi**2


def repeats_for(failure: float) -> int:
    """Return repeats enough that the median is over a spacing off with at most this chance."""
    failure = inputs.fraction("failure", failure)
    repeats = 1
    while majority(1 - CONFIDENCE, repeats) > failure:
        repeats += 2
    return repeats


def majority(chance: ArrayLike, repeats: int) -> Array:
    """Return the probability that an event of this chance happens in most of the repeats."""
    return special.betainc((repeats + 1) / 2, (repeats + 1) / 2, chance)
