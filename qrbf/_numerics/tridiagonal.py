"""The eigenbasis of a dense symmetric matrix, for a third less work than ``numpy.linalg.eigh``."""

from __future__ import annotations

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from qrbf._base import limits
from qrbf._base.inputs import Array


class Reduction:
    """Reflections make the matrix tridiagonal. They are applied to vectors, and never formed."""

    def __init__(self, matrix: Array, overwrite: bool = False) -> None:
        m = len(matrix)
        limits.require_memory(32 * m * m, f"diagonalising {m:,} rows", "Pass a sparse matrix.")
        work, _ = lapack.dsytrd_lwork(m, lower=True)
        packed, diagonal, beside, scales, _ = lapack.dsytrd(
            matrix.T, lower=True, lwork=int(work), overwrite_a=overwrite
        )
        self.diagonal = diagonal
        self.beside = beside[: m - 1]
        self._scales = scales
        self._reflectors = np.asfortranarray(packed[1:, :-1])

    def forwards(self, vectors: Array) -> Array:
        """Write the columns in the basis where the matrix is tridiagonal."""
        return self._reflect("T", vectors)

    def backwards(self, vectors: Array) -> Array:
        """Undo `forwards`."""
        return self._reflect("N", vectors)

    def _reflect(self, transpose: str, vectors: Array) -> Array:
        rows, columns = vectors.shape
        if rows == 1:
            return vectors
        work = columns if columns < 8 else 128 * columns + 5000  # enough to work in blocks
        # No reflection touches the first row.
        rest, _, _ = lapack.dormqr(
            "L", transpose, self._reflectors, self._scales, vectors[1:], work
        )
        return np.vstack([vectors[:1], rest])


class Eigenbasis:
    """The eigenvalues, and the way into the eigenvectors' basis and out of it."""

    def __init__(self, matrix: Array) -> None:
        reduced = Reduction(matrix)
        self.eigenvalues, self._vectors = linalg.eigh_tridiagonal(reduced.diagonal, reduced.beside)
        self._reduced = reduced

    def components(self, vectors: Array) -> Array:
        """Return each column's component along each eigenvector."""
        # NumPy's @ would wake a second pool of threads, while SciPy's still holds the cores.
        return blas.dgemm(1.0, self._vectors, self._reduced.forwards(vectors), trans_a=True)

    def combination(self, components: Array) -> Array:
        """Return the columns that have these components."""
        return self._reduced.backwards(blas.dgemm(1.0, self._vectors, components))
