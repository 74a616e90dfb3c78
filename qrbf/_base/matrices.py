"""Turn a caller's matrix, of any library and precision, into a checked float64 one."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from scipy import linalg, sparse

from qrbf._base import inputs, limits

# The relative errors that rounding may leave in float64: in one product, and in a whole matrix.
_ENTRY_ROUNDING = 1e-14
_MATRIX_ROUNDING = 1e-12
_FEW_OPERATIONS = 16


def unwrapped(name: str, value: Any) -> Any:
    """Return a Qobj's entries as an array, real if they are so to rounding. Pass all else on."""
    if not _is_qobj(value):
        return value
    if not (value.isket or value.isbra or value.isoper or value.shape == (1, 1)):
        raise TypeError(f"{name} must be a state or an operator, not a Qobj of type {value.type}")
    if min(value.shape) > limits.DENSE_SITES:
        entries = sparse.csr_array(value.to("csr").data_as("csr_matrix"))
    else:
        entries = (value.dag() if value.isbra else value).full()
    is_real = abs(entries.imag).max() <= _ENTRY_ROUNDING * abs(entries.real).max()
    return entries.real if is_real else entries


def dense(matrix: Any) -> Any:
    """Return a sparse matrix as an array. Pass all else on."""
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def rounding(value: Any) -> float:
    """Return the relative error that a few operations leave in ``value``'s own precision."""
    dtype: Any
    if _is_qobj(value):
        # QuTiP stores double precision whatever it is given, so the digits have to tell.
        entries = value.to("csr").data_as("csr_matrix").data
        with np.errstate(over="ignore"):
            is_single = (entries.astype(np.complex64) == entries).all()
        dtype = np.float32 if is_single else np.float64
    else:
        dtype = value.dtype if sparse.issparse(value) else np.asarray(value).dtype
    if not np.issubdtype(dtype, np.inexact):
        dtype = np.float64
    return _FEW_OPERATIONS * float(np.finfo(dtype).eps)


def symmetric(matrix: Any) -> Any:
    """Return a real symmetric float64 matrix, dense or CSR.

    A matrix of lower precision may miss being symmetric, or being a density matrix, by its own
    rounding. It is then made one, which moves it by about as much.
    """
    a = _real(unwrapped("matrix", matrix))
    if a.ndim != 2 or a.shape[0] != a.shape[1] or not a.shape[0]:
        raise ValueError(f"matrix must be square and not empty, not of shape {a.shape}")
    error = rounding(matrix)
    is_exact = not sparse.issparse(a) and linalg.issymmetric(a)  # quicker than the difference
    if not is_exact:
        largest_entry = max(a.max(), -a.min())
        if (a - a.T).max() > max(error, _MATRIX_ROUNDING) * largest_entry:
            raise ValueError("matrix must be symmetric")
    if error < _MATRIX_ROUNDING:
        return a

    a = (a + a.T) / 2
    if abs(a.trace() - 1) > error:
        return a
    if not sparse.issparse(a) or a.shape[0] <= limits.LITERAL_DIMENSION:
        a = _lifted(a, error)
    return a / a.trace()


def _is_qobj(value: Any) -> bool:
    # Whoever holds a Qobj has imported QuTiP, and nobody else should wait for it.
    return "qutip" in sys.modules and isinstance(value, sys.modules["qutip"].Qobj)


def _real(matrix: Any) -> Any:
    """Return the matrix in float64, or name its first row that is not finite and real."""
    if not sparse.issparse(matrix):
        if isinstance(matrix, np.ndarray) and matrix.ndim == 2:
            limits.require(len(matrix), limits.DENSE_SITES, "matrix's rows", "Pass it as sparse.")
        return inputs.array("matrix", matrix, copy=False)
    a = sparse.csr_array(matrix)
    bad = np.flatnonzero(~np.isfinite(a.data) | np.iscomplex(a.data))
    if len(bad):
        row = np.searchsorted(a.indptr, bad[0], side="right") - 1
        cause = "is complex" if np.isfinite(a.data[bad[0]]) else "holds NaN or infinity"
        raise ValueError(f"matrix must hold finite real numbers, but row {row} {cause}")
    return sparse.csr_array((a.data.real.astype(float), a.indices, a.indptr), shape=a.shape)


def _lifted(a: Any, error: float) -> Any:
    """Raise the diagonal until no eigenvalue is negative, if ``error`` is enough for that."""
    smallest = np.linalg.eigvalsh(dense(a))[0]
    if not -error <= smallest < 0:
        return a
    return a - smallest * sparse.eye_array(a.shape[0], format="csr")
