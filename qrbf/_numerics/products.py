"""Long runs of products with one symmetric matrix: how to make them quick, and how many pay."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, SuperLU, splu

from qrbf._base import limits
from qrbf._base.inputs import Array

# Entries in a block of rows: 256 kB of floats, which a core's own cache holds.
_BLOCK_ENTRIES = 2**15
# Bytes for each entry of a matrix that is diagonalised: itself, its eigenvectors and workspace.
_DIAGONALISING_BYTES = 40
# Bytes for each place in a sparse matrix's band: a float and an index, in each of two factors.
_BAND_BYTES = 24


class Product:
    """Multiplies by the matrix, with its rows and columns taken in the order ``order``.

    A product is limited by the speed of memory. So a sparse matrix is reordered, to let
    neighbours share cache lines, and of a dense one only half is read.
    """

    def __init__(self, matrix: Any, reorder: bool = True) -> None:
        self.shape = matrix.shape
        self.order = np.arange(matrix.shape[0])
        self._matrix = matrix
        if reorder and sparse.issparse(matrix):
            matrix = matrix.tocsr()
            self.order = reverse_cuthill_mckee(matrix, symmetric_mode=True)
            self._matrix = matrix[self.order][:, self.order]

    @property
    def entries(self) -> int:
        """The work of one product, as `entries` counts it."""
        return entries(self._matrix)

    def __matmul__(self, vectors: Array) -> Array:
        one_column = vectors.size <= len(vectors)
        if one_column and isinstance(self._matrix, np.ndarray):
            product = blas.dsymv(1.0, self._matrix.T, vectors.ravel())
            return product.reshape(vectors.shape)
        return self._matrix @ vectors


def blocks(rows: int, columns: int) -> list[slice]:
    """Cut a matrix's rows into blocks small enough that their temporaries stay in cache."""
    count = max(1, _BLOCK_ENTRIES // columns)
    return [slice(start, start + count) for start in range(0, rows, count)]


def can_diagonalise(matrix: Any) -> bool:
    """Say whether the matrix is within the limits on dense ones."""
    if not sparse.issparse(matrix):
        return True
    m = matrix.shape[0]
    return m <= limits.DENSE_SITES and limits.has_memory(_DIAGONALISING_BYTES * m * m)


def can_factorise(matrix: Any) -> bool:
    """Say whether a matrix is sparse, with factors that stay small: they fit in its band."""
    if not sparse.issparse(matrix):
        return False
    matrix = matrix.tocsr()
    # Once the rows are reordered, each fills in from its first entry to the diagonal at most.
    position = np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True))
    first_entry = np.minimum.reduceat(position[matrix.indices], matrix.indptr[:-1])
    band = (position - first_entry).sum()
    return band <= 4 * limits.SPARSE_ENTRIES and limits.has_memory(_BAND_BYTES * band)


def factors(matrix: sparse.csr_array) -> SuperLU:
    """Factorise a symmetric sparse matrix. SuperLU raises RuntimeError at a zero pivot."""
    return splu(
        matrix.tocsc(),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,  # always pivot on the diagonal, which keeps the symmetry
        options={"SymmetricMode": True},
    )


def inverse(factored: SuperLU) -> LinearOperator:
    """Return the inverse as something to multiply by."""
    return LinearOperator(factored.shape, matvec=factored.solve, matmat=factored.solve, dtype=float)


def entries(matrix: Any) -> int:
    """Count a product's work. The unit is the time that a sparse one takes for a stored entry."""
    return matrix.nnz if sparse.issparse(matrix) else matrix.shape[0] ** 2 // 4


def affordable(matrix: Any, overhead: float = 0.0) -> float:
    """Return how many products take as long as diagonalising, or else how many are allowed.

    Each product comes with other work, as much as ``overhead`` stored entries would take.
    """
    m = matrix.shape[0]
    diagonalising_work = m**3 / 16 if can_diagonalise(matrix) else math.inf
    return min(diagonalising_work, limits.SPARSE_WORK) / max(entries(matrix) + overhead, 1)
