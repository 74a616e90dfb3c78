"""The state Ψ from coordinates stored in binary, with no Fock cutoff. Beyond the paper.

In the momentum basis every coherent state has the same amplitudes, in proportion to exp(−k²/4), and
its site enters only through the phases exp(ikx/σ). A mode holds k on a grid of a few qubits. The
phase is a product over the bits of k and of x, so a displacement is a few controlled rotations. The
qubits grow as the logarithm of the sites' width, where the levels of Eq. 8 grow as its square.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array

if TYPE_CHECKING:
    import qutip

__all__ = ["Grid", "calls", "grid", "matrix", "superposition"]

# No register needs more qubits than this, over twice the digits that a float64 has.
_MOST_QUBITS = 128
_CLOSED_FORM = "momentum.matrix gives the same A without writing the state out."


@dataclass(frozen=True)
class Grid:
    """The registers of one mode. `grid` chooses them for a given error.

    ``qubits`` hold the momentum k, whose values lie ``step`` apart and symmetrically about 0.
    Overlaps repeat, up to sign, at distances of 2πσ/step. A stored coordinate has ``bits`` bits,
    and its words span the sites' widest side evenly.
    """

    qubits: int
    step: float
    bits: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "step", inputs.positive("step", self.step))
        for name in ("qubits", "bits"):
            size = inputs.integer(name, getattr(self, name))
            limits.require(size, _MOST_QUBITS, name, "Allow a larger error.")
            object.__setattr__(self, name, size)

    @property
    def momenta(self) -> Array:
        """The values of k, rising."""
        count = 2**self.qubits
        limits.require(count, limits.FOCK_AMPLITUDES, "the momenta", "Use fewer qubits.")
        middle = (count - 1) / 2
        return self.step * (np.arange(count) - middle)

    @property
    def vacuum(self) -> Array:
        """The amplitudes of the state that every mode starts in."""
        squares = self.momenta**2
        heights = np.exp((squares.min() - squares) / 4)  # exp(−k²/4), scaled against underflow
        return heights / np.linalg.norm(heights)


def grid(sites: ArrayLike, sigma: float, error: float) -> Grid:
    """Return registers with which every entry of K = m·A is within ``error`` of the Gaussian.

    Half the error goes to rounding the coordinates. For the rest, the grid reaches g standard
    deviations of k, and the overlap's repeats lie g widths σ beyond the farthest pair of sites.
    Together they move the overlap by at most 8d·exp(−g²/2).
    """
    a = _from_corner(sites, sigma)
    error = inputs.fraction("error", error)
    d = a.shape[1]
    width = float(a.max())

    g = math.sqrt(2 * (math.log(16 * d) - math.log(error)))  # so that 8d·exp(−g²/2) = error/2
    step = 2 * math.pi / (width + g)
    momenta = 2 * g / step

    # Rounding moves a distance by at most √d words, and the Gaussian's slope is at most 1/√e.
    bits = math.log2(error + 2 * width * math.sqrt(d / math.e)) - math.log2(error)
    return Grid(qubits=math.ceil(math.log2(momenta)), step=step, bits=max(math.ceil(bits), 1))


def calls(dimensions: int) -> int:
    """Return the queries to the memory in one preparation: each coordinate is read, then erased."""
    return 2 * inputs.integer("dimensions", dimensions)


def superposition(sites: ArrayLike, sigma: float, grid: Grid) -> qutip.Qobj:
    """Prepare Ψ gate by gate in QuTiP: an index register, then the qubits of each mode.

    A word register takes each coordinate in turn. It ends at 0, and is left out of the result.
    It is written out meanwhile, so only a few bits fit. There must be two or more sites.
    """
    import qutip

    words, unit = _words(sites, sigma, grid)
    m, d = words.shape
    bits = grid.bits
    qubits = grid.qubits
    if m < 2:
        raise ValueError("sites must be two or more, since QuTiP drops a register of one level")
    size = m * 2 ** min(bits + d * qubits, 1000)  # capped, so that the refusal can print it
    limits.require(size, limits.FOCK_AMPLITUDES / 50, "the joint dimension", _CLOSED_FORM)

    # The word, the index, then the modes. In each number the first qubit is the highest bit.
    dims = [2] * bits + [m] + [2] * (d * qubits)
    empty_word = qutip.basis([2] * bits)
    every_site = qutip.Qobj(np.full(m, m**-0.5))
    vacuum = qutip.Qobj(grid.vacuum, dims=[[2] * qubits, [1] * qubits])
    ket = qutip.tensor([empty_word, every_site] + [vacuum] * d)

    for mode, column in enumerate(words.T):
        mode_start = bits + 1 + mode * qubits
        read = qutip.expand_operator(_memory(column, bits), dims, range(bits + 1))
        ket = read @ ket
        for x_bit, k_bit in itertools.product(range(bits), range(qubits)):
            x = unit * 2 ** (bits - 1 - x_bit)
            k = grid.step * 2 ** (qubits - 1 - k_bit)
            targets = [x_bit, mode_start + k_bit]
            ket = qutip.expand_operator(_controlled_rotation(k * x), dims, targets) @ ket
        ket = read @ ket  # a second query erases the word

    word_at_zero = ket.full()[: size // 2**bits]
    registers = dims[bits:]
    return qutip.Qobj(word_at_zero, dims=[registers, [1] * len(registers)])


def matrix(sites: ArrayLike, sigma: float, grid: Grid) -> Array:
    """Return the A that `superposition` leaves in its index, as a product over the modes."""
    words, unit = _words(sites, sigma, grid)
    m = len(words)
    size = m * 2**grid.qubits
    limits.require_dense(m)
    limits.require(size, limits.FOCK_AMPLITUDES, "sites * momenta", "Use fewer qubits.")
    limits.require_memory(48 * size, "the modes' states", "Use fewer qubits.")

    product = np.full((m, m), 1 / m)
    for column in words.T:
        phases = np.outer(column * unit, grid.momenta)
        kets = grid.vacuum * np.exp(1j * phases)
        # The overlaps are real, because k and −k cancel each other's imaginary part.
        product *= kets.real @ kets.real.T + kets.imag @ kets.imag.T
    return product


def _controlled_rotation(angle: float) -> qutip.Qobj:
    """Return the gate that turns a qubit of k about z by this angle, where a qubit of x is 1."""
    import qutip

    phases = 0.5 * angle * np.array([0, 0, -1, 1])
    return qutip.qdiags(np.exp(1j * phases), 0, dims=[[2, 2], [2, 2]])


def _from_corner(sites: ArrayLike, sigma: float) -> Array:
    """Return the coordinates in widths σ, from the lowest corner of the sites' bounding box."""
    x, unit = inputs.rescaled("sites", inputs.sites(sites), inputs.positive("sigma", sigma))
    return (x - x.min(axis=0)) / unit


def _words(sites: ArrayLike, sigma: float, grid: Grid) -> tuple[Array, float]:
    """Return the whole numbers that the memory holds, and what one of them is worth in σ."""
    if not isinstance(grid, Grid):
        raise TypeError(f"grid must be a Grid, as momentum.grid returns, not {grid!r}")
    a = _from_corner(sites, sigma)
    width = float(a.max()) or 1.0  # any width will do if the sites coincide
    unit = width / (2**grid.bits - 1)
    return np.round(a / unit), unit


def _memory(column: Array, bits: int) -> qutip.Qobj:
    """Return one query: flip the word's qubits where site j's coordinate has a 1."""
    import qutip

    gate_for = {"0": qutip.qeye(2, dtype="csr"), "1": qutip.sigmax()}
    terms = []
    for j, word in enumerate(column):
        flips = [gate_for[digit] for digit in f"{int(word):0{bits}b}"]
        at_site = qutip.fock_dm(len(column), j, dtype="csr")
        terms.append(qutip.tensor(*flips, at_site))
    return sum(terms)
