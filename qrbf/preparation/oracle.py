"""The oracles of the compact method (Section 4.2.1), as a fit uses them.

`amplitude_estimation` runs the amplitude estimation behind P_A literally. Here each estimate is
replaced by its most likely outcome, which is what repeating it and taking the median aims at.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf.kernels import Kernel, require_kernel
from qrbf.preparation import coherent

__all__ = ["bits_for", "entries", "locations", "matrix", "most_likely", "require_definite"]

# Entries worked on at once, few enough that the temporaries stay in cache.
_BLOCK = 2**14


def require_definite(kernel: Kernel, d: int) -> None:
    """Refuse a kernel that the oracles cannot take for sites in d dimensions."""
    require_kernel(kernel, d)
    _support(kernel)


def locations(sites: ArrayLike, radius: float) -> sparse.csr_array:
    """Return P_v (Eq. 32) as a sparse array of the distances that are within ``radius``.

    Row j's column indices are v(j, 1), v(j, 2) and so on; they include j. The table comes from a
    KD-tree, which is classical work of order m·log m.
    """
    x, unit = inputs.rescaled("sites", inputs.sites(sites), inputs.positive("radius", radius))
    m, tree = len(x), KDTree(x, balanced_tree=False)
    # Neighbours lie in adjoining cells of a grid, which bounds the entries with no search. Only if
    # that many would be dangerous to list are they counted first.
    cells = np.floor(x[:, :3] / unit) @ np.pi ** (7 * np.arange(min(x.shape[1], 3)))
    most = 3.0 ** min(x.shape[1], 3) * (np.unique(cells, return_counts=True)[1] ** 2).sum()
    if most > 4 * limits.SPARSE_ENTRIES or not limits.has_memory(24 * most):
        _require_entries(tree.count_neighbors(tree, unit))
    i, j = tree.query_pairs(unit, output_type="ndarray").astype(np.int32).T
    _require_entries(m + 2 * len(i))
    lengths = np.sqrt(sum((axis[i] - axis[j]) ** 2 for axis in x.T.copy())) / unit * radius
    own = np.arange(m, dtype=np.int32)
    where = np.concatenate([i, j, own]), np.concatenate([j, i, own])
    return sparse.csr_array((np.concatenate([lengths, lengths, np.zeros(m)]), where), shape=(m, m))


def most_likely(amplitude: ArrayLike, bits: int) -> Array:
    """Return sin(πk/2^bits) for the k nearest the true angle: amplitude estimation's best guess."""
    step = math.ldexp(math.pi, -min(inputs.integer("bits", bits), 900))
    return np.sin(step * np.rint(np.arcsin(np.minimum(amplitude, 1)) / step))


def entries(
    sites: ArrayLike, distances: sparse.csr_array, kernel: Kernel, bits: int
) -> sparse.csr_array:
    """Return what P_A (Eqs. 27 to 31) gives at the `locations`, with ``bits`` bits of estimation.

    The state of Eq. 28 holds the distance as the amplitude ‖xᵢ − xⱼ‖/√(2‖xᵢ‖² + 2‖xⱼ‖²). That is
    estimated, scaled back and put through φ. The sites are centred, to keep the scale small.
    """
    squares = (coherent.centred(sites, kernel.length) ** 2).sum(axis=1)
    own, out = np.repeat(squares, np.diff(distances.indptr)), distances.copy()
    for start in range(0, out.nnz, _BLOCK):
        part = slice(start, start + _BLOCK)
        scale = np.sqrt(2 * (own[part] + squares[out.indices[part]]))
        scale[scale == 0] = 1  # two sites at the origin have no such state, and their distance is 0
        estimate = most_likely(out.data[part] / kernel.length / scale, bits)
        out.data[part] = kernel._values(scale * estimate)
    return out


def matrix(sites: ArrayLike, kernel: Kernel, bits: int) -> sparse.csr_array:
    """Return the matrix of Eq. 26 as the two oracles give it, with ``bits`` bits of estimation."""
    return entries(sites, locations(sites, _support(kernel)), kernel, bits)


def bits_for(sites: ArrayLike, kernel: Kernel, error: float) -> int:
    """Return the bits that keep every entry within ``error``.

    Rounding moves the angle by at most π/2^(bits+1), and so the distance by at most that times
    twice the largest ‖x‖. The bits therefore grow with the domain's size over the radius.
    """
    reach = np.linalg.norm(coherent.centred(sites, kernel.length), axis=1).max()
    u = np.linspace(0, _support(kernel) / kernel.length, 4097)
    slope = 1.01 * np.abs(np.diff(kernel._values(u))).max() / u[1]
    return math.ceil(math.log2(max(2, math.pi * reach * slope / inputs.positive("error", error))))


def _support(kernel: Kernel) -> float:
    if kernel.support is None:
        raise ValueError(f"kernel {kernel} has no support, and the compact method needs one")
    return kernel.support


def _require_entries(count: int) -> None:
    instead = "Use a smaller radius, or fewer sites."
    limits.require(count, limits.SPARSE_ENTRIES, "the number of nonzero entries", instead)
    limits.require_memory(90 * count, f"{count:.2g} nonzero entries", instead)
