"""All that fixes a fit's circuit, and none of its results."""

from __future__ import annotations

from typing import Any, NamedTuple

from qrbf.fitting.cost import Cost
from qrbf.fitting.problem import Problem

__all__: list[str] = []

DEFAULT_TOL = 1e-2


class Settings(NamedTuple):
    """What a method needs to run its circuit literally, or to build it in gates.

    ``tol`` is None if the user gave the circuit, so that nothing was promised. ``asked`` is the
    ``tol`` that was passed even then, since it still set how exact the matrix is.
    """

    problem: Problem
    plan: Any
    cost: Cost
    tol: float | None
    asked: float
