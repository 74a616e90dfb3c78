"""The classical baseline. No quantum result passes through this module."""

from __future__ import annotations

from numpy.typing import ArrayLike

from qrbf.fitting import exact
from qrbf.fitting.interpolant import Interpolant
from qrbf.fitting.problem import Problem
from qrbf.kernels import Kernel

__all__ = ["fit_classical"]


def fit_classical(
    sites: ArrayLike,
    values: ArrayLike,
    kernel: Kernel,
    *,
    smoothing: ArrayLike = 0.0,
    threshold: float | None = None,
    degree: int = -1,
) -> Interpolant:
    """Solve Eq. 1 by ordinary linear algebra, for any kernel.

    The arguments are those of `fit`. A ``threshold`` needs eigenvectors, so a sparse matrix does
    not stay sparse with it.

    Examples
    --------
    >>> from qrbf import Gaussian
    >>> fit_classical([0, 1], [1, 0], Gaussian(1.0)).coefficients.round(6)
    array([ 1.581977, -0.959517])
    """
    problem = Problem(sites, values, kernel, smoothing, threshold, degree)
    matrix, solutions = exact.solve(problem)
    return Interpolant(problem, matrix, solutions)
