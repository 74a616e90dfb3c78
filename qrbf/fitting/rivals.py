"""The arithmetic with which a classical computer finds one value to the same error."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from qrbf._base.inputs import Array
from qrbf.fitting.problem import Problem

__all__: list[str] = []

_MOST_NEAREST = 1024  # sites in the largest local solve that is tried
# Operations in a factorisation, for each cube of the matrix's side.
_CHOLESKY = 1 / 3
_DIAGONALISATION = 9


class Rival(NamedTuple):
    """A classical method's operations, and its name."""

    operations: int
    name: str


def cheapest(
    problem: Problem, x: Array, error: float, kappa: float, entries: int, largest_value: float
) -> Rival:
    """Return the cheapest classical method for the one row of x.

    The matrix has so many ``entries``, and ``largest_value`` is ‖Φ(x)‖·‖c‖.
    """
    m, d = problem.sites.shape
    sides = problem.rhs.shape[1] - bool(problem.polynomials.corner)  # it needs no run to add that
    per_distance = 3 * d

    def direct(n: int, factorisation: float) -> float:
        half_matrix = per_distance * n**2 / 2
        triangular_solves = 2 * sides * n**2
        return factorisation * n**3 + half_matrix + triangular_solves + per_distance * n

    if problem.threshold is not None:
        return Rival(math.ceil(direct(m, _DIAGONALISATION)), "diagonalise the matrix")

    # After k iterations the error is under 2√κ·exp(−2k/√κ) of the largest value.
    root = math.sqrt(kappa)
    reduction = max(2 * root * largest_value / error, 1)
    iterations = max(math.ceil(root / 2 * math.log(reduction)), 1)
    each_iteration = sides * (2 * entries + 10 * m)
    iterative = per_distance * (entries / 2 + m) + iterations * each_iteration

    options = {"solve on all sites": direct(m, _CHOLESKY), "conjugate gradients": iterative}
    if n := _nearest(problem, x, error):
        # The compact method is given each point's neighbours, so its rival is too.
        search = per_distance * m if problem.kernel.support is None else 0
        name = f"solve on the {n:,} nearest sites" if n > 1 else "solve on the nearest site"
        options[name] = search + direct(n, _CHOLESKY)
    return min(Rival(math.ceil(operations), name) for name, operations in options.items())


def _nearest(problem: Problem, x: Array, error: float) -> int | None:
    """Return how few of the nearest sites settle the value, judged by solving on many more."""
    m = len(problem.sites)
    distances = cdist(x, problem.sites)[0]
    near = np.argsort(distances)[:_MOST_NEAREST]
    sites = problem.sites[near]
    values = problem.values.reshape(m, -1)[near]
    columns = problem.polynomials.columns[near]
    q = columns.shape[1]

    # The polynomial comes first, so that each leading block is the system of the nearest sites.
    unit = abs(problem.kernel.peak) or 1.0
    smoothing = problem.kernel._smoothing_sign * problem.smoothing[near]
    matrix = (problem.kernel(cdist(sites, sites)) + np.diag(smoothing)) / unit
    corner = np.full((q, q), -problem.polynomials.corner * unit)
    system = np.block([[corner, columns.T], [columns, matrix]])
    basis = np.append(problem.polynomials(x), problem.kernel(distances[near]) / unit)

    def value(n: int) -> Array:
        size = q + n
        try:
            weights = np.linalg.solve(system[:size, :size], basis[:size])
        except linalg.LinAlgError:  # these sites do not determine the polynomial
            return np.array(np.nan)
        return weights[q:] @ values[:n]

    n = len(near)
    settled = value(n)
    while n > max(q, 1) and (np.abs(value(3 * n // 4) - settled) <= error).all():
        n = 3 * n // 4
    was_judged = len(near) == m or n <= len(near) // 4
    return n if n < m and was_judged else None
