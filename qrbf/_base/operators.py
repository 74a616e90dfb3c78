"""Helpers for building QuTiP operators, and for checking states."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import qutip
from numpy.typing import NDArray
from scipy import linalg, sparse

from qrbf._base import inputs, limits, matrices

# How far from 1 a state's length or trace may be, in float64.
_ROUNDING = 1e-9
# QuTiP's integrators keep the trace, but leave eigenvalues as negative as their tolerance.
_INTEGRATOR_TOLERANCE = 1e-6
_BYTES_PER_ENTRY = 64  # a complex number, in the four copies that checking a state makes


class _Tidying:
    """All threads share QuTiP's setting, so the first in saves it and the last out restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pauses = 0
        self._users_setting = True

    def pause(self) -> None:
        with self._lock:
            if self._pauses == 0:
                self._users_setting = qutip.settings.core["auto_tidyup"]
                qutip.settings.core["auto_tidyup"] = False
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if self._pauses == 0:
                qutip.settings.core["auto_tidyup"] = self._users_setting


_TIDYING = _Tidying()


@contextlib.contextmanager
def untidy() -> Iterator[None]:
    """Stop QuTiP from erasing the entries of sparse operators that are under 1e-14."""
    # qutip.CoreOptions does the same, but rebuilds every dispatcher on the way in and out.
    _TIDYING.pause()
    try:
        yield
    finally:
        _TIDYING.resume()


def switched_on(qubits: int, controls: Sequence[int]) -> NDArray[np.bool_]:
    """Return, for each value of the qubits, whether every one in ``controls`` is 1."""
    if not all(control in range(qubits) for control in controls):
        raise ValueError(f"controls must be among the {qubits} leading qubits, not {controls}")
    mask = sum(1 << (qubits - 1 - qubit) for qubit in range(qubits) if qubit in controls)
    return (np.arange(2**qubits) & mask) == mask


def controlled(gate: qutip.Qobj, qubits: int, controls: Sequence[int]) -> qutip.Qobj:
    """Return the sparse operator that applies ``gate`` where every qubit in ``controls`` is 1.

    It acts on ``qubits`` qubits, counted from 0, followed by the gate's own registers.
    """
    where = switched_on(qubits, controls)
    if qubits == 0:
        return gate.to("csr")
    on = qutip.qdiags(1.0 * where, 0, dims=[[2] * qubits] * 2, dtype="csr")
    off = (qutip.qeye_like(on) - on).to("csr")
    identity = qutip.qeye_like(gate).to("csr")
    with untidy():
        return qutip.tensor(on, gate.to("csr")) + qutip.tensor(off, identity)


def preparation(target: NDArray[Any], dims: list[int]) -> qutip.Qobj:
    """Return a unitary that takes level 0 to ``target``'s direction. Any such one serves."""
    q, r = linalg.qr(target[:, None])
    sign = np.copysign(1, r[0, 0].real)  # QR may give the opposite direction
    return qutip.Qobj(sign * q, dims=[dims, dims])


def checked_state(name: str, value: Any) -> qutip.Qobj:
    """Return a ket of length 1 or a density matrix as a dense Qobj, given one or an array.

    What rounding in the input's precision has left of another length or trace is divided out.
    """
    x = _entries(name, value)
    error = max(matrices.rounding(value), _ROUNDING)
    dims = value.dims if isinstance(value, qutip.Qobj) else None
    if x.shape[1] == 1:
        length = linalg.norm(x.ravel())
        if abs(length - 1) > error:
            raise ValueError(
                f"{name} must be a state, but it has length {length:.10g}, not 1. Divide it by "
                "its length, as Qobj.unit() does."
            )
        return qutip.Qobj(x / length, dims=dims)
    if np.abs(x - x.conj().T).max() > error * np.abs(x).max():
        raise ValueError(f"{name} must be a density matrix, but it is not Hermitian")
    x = (x + x.conj().T) / 2
    trace = np.trace(x).real
    smallest = np.linalg.eigvalsh(x)[0]
    if abs(trace - 1) > error or smallest < -max(error, _INTEGRATOR_TOLERANCE):
        raise ValueError(
            f"{name} must be a density matrix, but its trace is {trace:.10g} and its smallest "
            f"eigenvalue is {smallest:.3g}. Divide a positive definite matrix by its trace."
        )
    return qutip.Qobj(x / trace, dims=dims)


def _entries(name: str, value: Any) -> NDArray[np.complex128]:
    """Return a column or a square matrix of finite numbers."""
    if isinstance(value, qutip.Qobj) or sparse.issparse(value):
        entries = np.prod(value.shape, dtype=float)
        limits.require_memory(_BYTES_PER_ENTRY * entries, name, "Use fewer levels.")
    if isinstance(value, qutip.Qobj):
        if not (value.isket or value.isoper or value.shape == (1, 1)):
            raise ValueError(f"{name} must be a ket or a density matrix, not a {value.type}")
        value = value.full()
    elif sparse.issparse(value):
        value = value.toarray()
    if _is_complex(value):
        x = inputs.array(name, np.real(value)) + 1j * inputs.array(name, np.imag(value))
    else:
        x = inputs.array(name, value)
    x = x[:, None] if x.ndim == 1 else x
    if x.ndim != 2 or not x.size or x.shape[1] not in (1, len(x)):
        raise ValueError(f"{name} must be a ket or a density matrix, not of shape {x.shape}")
    return x.astype(complex)


def _is_complex(value: Any) -> bool:
    try:
        return np.iscomplexobj(value)
    except ValueError:  # ragged, which `inputs.array` refuses by name
        return False
