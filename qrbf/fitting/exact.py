"""Eq. 1 solved by ordinary linear algebra: the baseline, and the judge of a value's cost."""

from __future__ import annotations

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
    peak = problem.kernel.peak
    if np.ptp(problem.smoothing) and peak > 0:  # no row's smoothing may dwarf the rest
        scale = sparse.diags_array((1 + problem.smoothing / peak) ** -0.5, format="csr")
        balanced = scale @ matrix @ scale
        return matrix, scale @ solvers.solve(balanced, scale @ problem.rhs, problem.require_regular)
    return matrix, solvers.solve(matrix, problem.rhs, problem.require_regular)


def _filtered(matrix: Any, problem: Problem, threshold: float) -> Array:
    """Put ramp(λ)/λ on each eigenvector, as the filtered circuit aims to."""
    eigenvalues, vectors = np.linalg.eigh(matrices.dense(matrix))
    sizes = np.abs(eigenvalues)
    weights = ramp(sizes, threshold * sizes.max())
    problem.require_regular(sizes.max() / sizes[weights > 0].min())
    factors = weights / np.where(weights > 0, eigenvalues, 1)
    return vectors * factors @ (vectors.T @ problem.rhs)
