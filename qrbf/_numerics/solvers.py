"""Classical linear solves that also estimate the condition number. No circuit calls them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import linalg as iterative

from qrbf._base import limits
from qrbf._base.inputs import Array
from qrbf._numerics import eigenbounds, products

_Check = Callable[[float], None]

# Bytes that the sparse factors take for each entry of the matrix, with their fill-in.
_FACTOR_BYTES = 250
# The condition number is only estimated, and this many inverse iterations give its size.
_INVERSE_ITERATIONS = 4


def solve(matrix: Any, columns: Array, require_regular: _Check) -> Array:
    """Solve a symmetric system, after handing ``require_regular`` its condition number."""
    if sparse.issparse(matrix):
        return _solve_sparse(matrix, columns, require_regular)
    factors, pivots, _ = lapack.dgetrf(matrix.T)  # the same matrix, in LAPACK's order of storage
    one_norm = np.abs(matrix).sum(axis=0).max()
    reciprocal_kappa, _ = lapack.dgecon(factors, one_norm)
    require_regular(1 / max(reciprocal_kappa, 1 / eigenbounds.SINGULAR))
    solutions, _ = lapack.dgetrs(factors, pivots, columns)
    return solutions


def _solve_sparse(matrix: sparse.csr_array, columns: Array, require_regular: _Check) -> Array:
    """Try conjugate gradients on a large matrix; factorise a small or a stubborn one."""
    if len(columns) > eigenbounds.SMALL:
        require_regular(eigenbounds.kappa_of_pairs(matrix))
        solutions = _conjugate_gradients(matrix, columns)
        if solutions is not None:
            return solutions
        instead = "Conjugate gradients did not converge. Use a smaller radius, or smoothing."
        limits.require(matrix.nnz, limits.SPARSE_ENTRIES / 10, "the entries to factorise", instead)
        limits.require_memory(_FACTOR_BYTES * matrix.nnz, "the sparse factors", instead)
    try:
        factors = products.factors(matrix)
    except RuntimeError:  # SuperLU's word for a zero pivot
        require_regular(eigenbounds.SINGULAR)

    # Solving again and again turns a random vector towards the least eigenvalue's eigenvector.
    probe = np.random.default_rng(0).standard_normal(len(columns))
    for _ in range(_INVERSE_ITERATIONS):
        probe = factors.solve(probe / np.linalg.norm(probe))
    inverse_norm = np.linalg.norm(probe)
    largest_row_sum = matrix.sum(axis=1).max()
    require_regular(inverse_norm * largest_row_sum)
    return factors.solve(columns)


def _conjugate_gradients(matrix: sparse.csr_array, columns: Array) -> Array | None:
    """Solve for each column, or return None as soon as one does not converge."""
    solutions = np.empty_like(columns)
    for j, column in enumerate(columns.T):
        solution, failed = iterative.cg(matrix, column, rtol=1e-13, maxiter=3000)
        if failed:
            return None
        solutions[:, j] = solution
    return solutions
