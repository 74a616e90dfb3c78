"""Eq. 1 solved by ordinary linear algebra: the baseline, and the judge of a value's cost."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from qrbf._base import limits, matrices
from qrbf._base.inputs import Array
from qrbf._numerics import solvers
from qrbf.fitting.problem import Problem
from qrbf.inversion.circuit import ramp

__all__: list[str] = []


def solve(problem: Problem) -> tuple[Any, Array]:
    """Return the matrix, and its solution for each column of ``problem.rhs``."""
    if problem.threshold is not None:
        limits.require_dense(len(problem.sites))
        matrix = problem.matrix()
        return matrix, _filtered(matrix, problem, problem.threshold)
    matrix = problem.matrix()
    if 0 <= problem.kernel._spare_degree <= problem.degree:
        return matrix, _bordered(matrix, problem)
    peak = problem.kernel.peak
    if np.ptp(problem.smoothing) and peak > 0:  # no row's smoothing may dwarf the rest
        scale = sparse.diags_array((1 + problem.smoothing / peak) ** -0.5, format="csr")
        balanced = scale @ matrix @ scale
        return matrix, scale @ solvers.solve(balanced, scale @ problem.rhs, problem.require_regular)
    return matrix, solvers.solve(matrix, problem.rhs, problem.require_regular)


def _bordered(matrix: Array, problem: Problem) -> Array:
    """Solve Kc + Qβ = y and Qᵀc = 0 together, since a spline's K alone may be singular."""
    q = problem.polynomials.columns
    m, terms = q.shape
    size = problem.size + problem.smoothing.min()
    scale = np.sqrt(size / (problem.size + problem.smoothing))[:, None]  # no row may dwarf the rest
    border = math.sqrt(m) * scale * q
    system = np.block(
        [[scale * matrix * scale.T / size, border], [border.T, np.zeros((terms, terms))]]
    )
    y = problem.rhs[:, :-terms]
    right = np.pad(scale * y, ((0, terms), (0, 0)))
    solved = solvers.solve(system, right, problem.require_regular)
    c = scale * solved[:m] / size
    beta = math.sqrt(m) * solved[m:]
    # Solutions from which `combine` takes this c and β back, scaled so that no digit is lost.
    return np.hstack([c + q @ beta / (m * size), q / (m * size)])


def _filtered(matrix: Any, problem: Problem, threshold: float) -> Array:
    """Put ramp(λ)/λ on each eigenvector, as the filtered circuit aims to."""
    eigenvalues, vectors = np.linalg.eigh(matrices.dense(matrix))
    sizes = np.abs(eigenvalues)
    weights = ramp(sizes, threshold * sizes.max())
    problem.require_regular(sizes.max() / sizes[weights > 0].min())
    factors = weights / np.where(weights > 0, eigenvalues, 1)
    return vectors * factors @ (vectors.T @ problem.rhs)
