"""Inversion with no clock and no copies: a polynomial of a block-encoding. Beyond the paper.

Algorithm 1 prepares the state Ψ of Eq. 15 and discards its modes. Run forwards and backwards, the
same preparation puts A in the top-left block of a unitary (`encode`). Its walk turns that block
into the Chebyshev polynomials Tₖ(A), and a linear combination of them (`polynomial`) inverts A.
`run` is the literal circuit and `amplitudes` its closed form. The system is the last register.

References
----------
Low and Chuang, Hamiltonian simulation by qubitization, arXiv:1610.06546.
Childs, Kothari and Somma, arXiv:1511.02306, for the linear combination.
"""

from __future__ import annotations

import math

import numpy as np
import qutip
from numpy.typing import ArrayLike
from scipy import linalg

from qrbf._base import inputs, limits, matrices
from qrbf._base.inputs import Array
from qrbf._base.operators import preparation
from qrbf.inversion.circuit import check_system, require_state
from qrbf.inversion.series import Series, ShiftedInverse, polynomial

__all__ = [
    "Series",
    "ShiftedInverse",
    "amplitudes",
    "encode",
    "expected_runs",
    "polynomial",
    "run",
    "run_shifted",
    "walk",
]

_CLOSED_FORM = "block_encoding.amplitudes gives the same circuit in closed form."
_ENTRY_BYTES = 80  # for each entry of the joint operator: five complex copies are held at once
_LENGTH_ERROR = 1e-9  # a length or a probability may pass 1 by this much, from rounding alone
_IMAGINARY_ERROR = 1e-12  # and a real matrix may have an imaginary part as large as this
_BEST_ANGLE = 1.1656  # x/sin²x is least where tan x = 2x


def encode(state: qutip.Qobj, *, shifted: bool = False) -> qutip.Qobj:
    """Return a Hermitian unitary whose block with the ancillas at 0 is A, the index's state in Ψ.

    It is G†·SWAP·G, where G prepares Ψ. If ``shifted``, the block is 1 − 2A and the unitary is
    V†·(1 − 2|u⟩⟨u|)·V: V prepares the modes of each site, and u is the index's superposition.
    ``state`` is Ψ: an index register, then the modes. It may be complex, so long as A is real.
    """
    if not isinstance(state, qutip.Qobj):
        raise TypeError(f"state must be a qutip.Qobj, not {type(state).__name__}")
    registers = state.dims[0]
    if not state.isket or len(registers) < 2 or min(registers) < 2:
        raise ValueError(
            "state must be a ket of an index register and modes, each of two levels or more, "
            f"but has dims {state.dims}"
        )
    m = registers[0]
    modes = registers[1:]
    size = state.shape[0] * (1 if shifted else m)
    limits.require(size, limits.LITERAL_DIMENSION, "the joint dimension", _CLOSED_FORM)
    limits.require_memory(_ENTRY_BYTES * size**2, f"operators of dimension {size:,}", _CLOSED_FORM)
    rows = state.full().reshape(m, -1)
    length = np.linalg.norm(rows)
    if not abs(length - 1) <= max(matrices.rounding(state), _LENGTH_ERROR):
        raise ValueError(f"state must have length 1, not {length:.10g}")
    rows = rows / length
    index_state = rows @ rows.conj().T
    if np.abs(index_state.imag).max() > _IMAGINARY_ERROR:
        raise ValueError("state must leave its index in a real matrix A, but that A is complex")

    if shifted:
        gate: qutip.Qobj = sum(
            qutip.tensor(preparation(row, modes), qutip.fock_dm(m, j)) for j, row in enumerate(rows)
        )
        u = qutip.Qobj(linalg.norm(rows, axis=1))
        middle = qutip.tensor(qutip.qeye(modes), 1 - 2 * u.proj())
    else:
        gate = qutip.tensor(preparation(rows.ravel(), registers), qutip.qeye(m))
        index_and_system = [0, len(registers)]
        middle = qutip.expand_operator(qutip.swap(m, m), [*registers, m], index_and_system)
    return gate.dag() @ middle @ gate


def walk(encoding: qutip.Qobj) -> qutip.Qobj:
    """Return W: `encode`'s unitary, then a reflection about ancillas at 0. Wᵏ's block is Tₖ."""
    if not isinstance(encoding, qutip.Qobj):
        raise TypeError(f"encoding must be a qutip.Qobj, not {type(encoding).__name__}")
    if not (encoding.isherm and len(encoding.dims[0]) > 1 and encoding.isunitary):
        raise ValueError("encoding must be a Hermitian unitary on ancillas and a system")
    *ancillas, m = encoding.dims[0]
    empty = qutip.basis(ancillas, [0] * len(ancillas), dtype="csr").proj()
    reflection = qutip.tensor(2 * empty - 1, qutip.qeye(m))
    return reflection @ encoding


def run(state: qutip.Qobj, rhs: ArrayLike, series: Series) -> Array:
    """Prepare, select and unprepare in QuTiP. Return the system with all else back at 0.

    ``state`` is Ψ, as for `encode`, and the system starts along ``rhs``. A control register holds
    k with amplitude ``√(c·|γₖ|)``. Step i acts where k ≥ i, so that branch k gets Wᵏ from
    ``series.degree`` steps in all.
    """
    _require_series(series)
    step = walk(encode(state, shifted=series.shifted))
    *ancillas, m = step.dims[0]
    _, y = check_system(np.eye(m), rhs)
    levels = max(series.degree + 1, 2)  # QuTiP drops a single level
    work = levels**2 * step.shape[0] ** 2
    limits.require(work, limits.LITERAL_WORK / 10, "(degree * dimension)^2", _CLOSED_FORM)
    eigenvalues = state.ptrace(0).eigenenergies()
    series.check(eigenvalues[0].real)
    gamma = np.pad(series.coefficients, (0, levels - len(series.coefficients)))

    def control(operator: qutip.Qobj) -> qutip.Qobj:
        return qutip.tensor(operator.to("csr"), qutip.qeye_like(step).to("csr"))

    # Prepare the control register.
    start = qutip.tensor(qutip.basis([levels, *ancillas]), qutip.Qobj(y))
    prepare = control(preparation(np.sqrt(np.abs(gamma)), [levels]))
    ket = prepare @ start

    # Select: branch k takes k steps, and the sign of γₖ.
    step_on_all_branches = qutip.tensor(qutip.qeye(levels, dtype="csr"), step.to("csr"))
    k = np.arange(levels)
    for i in range(1, series.degree + 1):
        still_walking = control(qutip.qdiags(np.where(k >= i, 1.0, 0.0), 0))
        ket += still_walking @ (step_on_all_branches @ ket - ket)
    signs = control(qutip.qdiags(np.where(gamma < 0, -1.0, 1.0), 0))
    ket = signs @ ket

    # Unprepare. The first m amplitudes are those with all but the system at 0.
    ket = prepare.dag() @ ket
    return ket.full()[:m, 0].real


def run_shifted(load: qutip.Qobj, spread: qutip.Qobj, rhs: ArrayLike, series: Series) -> Array:
    """Return what `run` does, for the shifted walk between two isometries such as the packets'.

    A step reflects about the range of ``spread`` and then about that of ``load``, so A is B†B with
    B = spread†·load. The control register is not stored: its branches Wᵏ are added as they come.
    """
    _require_series(series)
    if not series.shifted:
        raise ValueError("series must be made for the shifted walk, with shifted=True")
    unload = load.dag()
    gather = spread.dag()
    block = gather @ load
    eigenvalues = qutip.Qobj(block.dag() * block).eigenenergies()
    series.check(eigenvalues[0].real)
    _, y = check_system(np.eye(load.shape[1]), rhs)
    work = series.degree * load.shape[0]
    limits.require(work, limits.LITERAL_WORK / 5, "degree * dimension", "Use a larger tol.")

    gamma = series.coefficients
    ket = load * qutip.Qobj(y)  # unlike @, * also takes a lone site's scalars
    total = gamma[0] * ket
    for weight in gamma[1:]:
        ket -= 2 * (spread * (gather * ket))
        ket = 2 * (load * (unload * ket)) - ket
        total += weight * ket
    output = qutip.Qobj(unload * total)
    return series.c * output.full()[:, 0].real


def amplitudes(matrix: ArrayLike, rhs: ArrayLike, series: Series) -> Array:
    """Return what `run` does, in closed form: c·p(A) applied to the unit ``rhs``.

    They are not renormalised, so their squared length is the success probability. ``matrix`` is
    the index's density matrix in Ψ. An eigenvalue below the series' interval gives a warning.

    Examples
    --------
    >>> series = polynomial(0.25, tol=1e-6)
    >>> (amplitudes(np.diag([0.25, 0.75]), [0.8, 0.6], series) / series.c).round(4)
    array([3.2, 0.8])
    """
    _require_series(series)
    a, y = check_system(matrix, rhs)
    limits.require_dense(len(y))
    if not isinstance(series, ShiftedInverse):  # which needs no sum over its terms
        work = len(y) * series.degree
        limits.require(work, limits.LITERAL_WORK, "sites * degree", "Use shifted=True.")
    lam, vectors = np.linalg.eigh(matrices.dense(a))
    require_state(lam.sum(), lam[0], "a state Psi to hold it", "")
    series.check(lam[0])
    factors = series.c * series(lam.clip(0, 1))
    components = y @ vectors
    return vectors @ (factors * components)


def expected_runs(probability: float) -> float:
    """Return the mean runs of a circuit for one success, with the best amplitude amplification.

    r rounds take 2r + 1 runs, and turn a success probability of sin²θ into sin²((2r + 1)θ).
    That ``probability`` is taken as known, so that r can be chosen.
    """
    checked = inputs.positive("probability", probability)
    if checked > 1 + max(matrices.rounding(probability), _LENGTH_ERROR):
        raise ValueError(f"probability must be at most 1, not {probability}")
    angle = math.asin(math.sqrt(min(probability, 1)))
    best_rounds = max((_BEST_ANGLE / angle - 1) / 2, 0)
    choices = (2 * math.floor(best_rounds) + 1, 2 * math.ceil(best_rounds) + 1)
    return min(runs / math.sin(runs * angle) ** 2 for runs in choices)


def _require_series(series: Series) -> None:
    if not isinstance(series, Series):
        raise TypeError(f"series must be a Series, as polynomial returns, not {series!r}")
