"""The eigenbasis of a dense symmetric matrix, for a third less work than ``numpy.linalg.eigh``."""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from qrbf._base import limits
from qrbf._base.inputs import Array


class Eigenbasis:
    """Reflections make the matrix tridiagonal. They are applied to vectors, and never formed."""

    def __init__(self, matrix: Array) -> None:
        m = len(matrix)
        limits.require_memory(32 * m * m, f"diagonalising {m:,} rows", "Pass a sparse matrix.")
        work, _ = lapack.dsytrd_lwork(m, lower=True)
        packed, diagonal, beside, scales, _ = lapack.dsytrd(matrix.T, lower=True, lwork=int(work))
        self._scales = scales
        self._reflectors = np.asfortranarray(packed[1:, :-1])
        del packed  # make room for the eigenvectors
        self.eigenvalues, self._vectors = linalg.eigh_tridiagonal(diagonal, beside[: m - 1])

    def components(self, vectors: Array) -> Array:
        """Return each column's component along each eigenvector."""
        # NumPy's @ would wake a second pool of threads, while SciPy's still holds the cores.
        return blas.dgemm(1.0, self._vectors, self._reflect("T", vectors), trans_a=True)

    def combination(self, components: Array) -> Array:
        """Return the columns that have these components."""
        return self._reflect("N", blas.dgemm(1.0, self._vectors, components))

    def _reflect(self, transpose: str, vectors: Array) -> Array:
        """Apply the reflections: "T" goes into the tridiagonal basis, and "N" comes back."""
        rows, columns = vectors.shape
        if rows == 1:
            return vectors
        work = columns if columns < 8 else 128 * columns + 5000  # enough to work in blocks
        # No reflection touches the first row.
        rest, _, _ = lapack.dormqr(
            "L", transpose, self._reflectors, self._scales, vectors[1:], work
        )
        return np.vstack([vectors[:1], rest])
