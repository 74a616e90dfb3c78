"""The oracles of the compact method (Section 4.2.1), as a fit uses them.

`amplitude_estimation` runs the amplitude estimation behind P_A literally. Here each estimate is
replaced by its most likely outcome, which is what repeating it and taking the median aims at.
"""

from __future__ import annotations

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
# More bits than this change no float64, and far more would make the grid's spacing underflow.
_MOST_BITS = 900
# A profile's slope is read from this many samples, and raised a little for what lies between them.
_SLOPE_SAMPLES = 4097
_SLOPE_MARGIN = 1.01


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
    m = len(x)
    tree = KDTree(x, balanced_tree=False)
    # Counting the entries takes a search of its own, so do it only if they may be too many.
    most = _most_entries(x, unit)
    if most > 4 * limits.SPARSE_ENTRIES or not limits.has_memory(24 * most):
        _require_entries(tree.count_neighbors(tree, unit))

    i, j = tree.query_pairs(unit, output_type="ndarray").astype(np.int32).T
    _require_entries(m + 2 * len(i))
    axes = x.T.copy()  # each axis's coordinates lie together in memory
    lengths = np.sqrt(sum((axis[i] - axis[j]) ** 2 for axis in axes)) / unit * radius

    # Each pair gives two entries, and each site one on the diagonal.
    diagonal = np.arange(m, dtype=np.int32)
    rows = np.concatenate([i, j, diagonal])
    columns = np.concatenate([j, i, diagonal])
    distances = np.concatenate([lengths, lengths, np.zeros(m)])
    return sparse.csr_array((distances, (rows, columns)), shape=(m, m))


def most_likely(amplitude: ArrayLike, bits: int) -> Array:
    """Return sin(πk/2^bits) for the k nearest the true angle: amplitude estimation's best guess."""
    bits = min(inputs.integer("bits", bits), _MOST_BITS)
    spacing = math.pi / 2**bits
    angle = np.arcsin(np.minimum(amplitude, 1))
    k = np.rint(angle / spacing)
    return np.sin(spacing * k)


def entries(
    sites: ArrayLike, distances: sparse.csr_array, kernel: Kernel, bits: int
) -> sparse.csr_array:
    """Return what P_A (Eqs. 27 to 31) gives at the `locations`, with ``bits`` bits of estimation.

    The state of Eq. 28 holds the distance as the amplitude ‖xᵢ − xⱼ‖/√(2‖xᵢ‖² + 2‖xⱼ‖²). That is
    estimated, scaled back and put through φ. The sites are centred, to keep the scale small.
    """
    squared_norms = (coherent.centred(sites, kernel.length) ** 2).sum(axis=1)
    row_squared_norms = np.repeat(squared_norms, np.diff(distances.indptr))  # one for each entry
    values = distances.copy()
    for start in range(0, values.nnz, _BLOCK):
        block = slice(start, start + _BLOCK)
        columns = distances.indices[block]
        scale = np.sqrt(2 * (row_squared_norms[block] + squared_norms[columns]))
        scale[scale == 0] = 1  # two sites at the origin have no such state, and their distance is 0
        amplitude = distances.data[block] / kernel.length / scale
        estimated_distance = scale * most_likely(amplitude, bits)
        values.data[block] = kernel._values(estimated_distance)
    return values


def matrix(sites: ArrayLike, kernel: Kernel, bits: int) -> sparse.csr_array:
    """Return the matrix of Eq. 26 as the two oracles give it, with ``bits`` bits of estimation."""
    distances = locations(sites, _support(kernel))
    return entries(sites, distances, kernel, bits)


def bits_for(sites: ArrayLike, kernel: Kernel, error: float) -> int:
    """Return the bits that keep every entry within ``error``.

    Rounding moves the angle by at most π/2^(bits+1), and so the distance by at most that times
    twice the largest ‖x‖. The bits therefore grow with the domain's size over the radius.
    """
    largest_norm = np.linalg.norm(coherent.centred(sites, kernel.length), axis=1).max()
    slope = _steepest_slope(kernel)
    levels = math.pi * largest_norm * slope / inputs.positive("error", error)
    return math.ceil(math.log2(max(2, levels)))


def _steepest_slope(kernel: Kernel) -> float:
    """Return the largest size of the profile's slope, for each kernel length."""
    u = np.linspace(0, _support(kernel) / kernel.length, _SLOPE_SAMPLES)
    largest_change = np.abs(np.diff(kernel._values(u))).max()
    return _SLOPE_MARGIN * largest_change / u[1]


def _most_entries(x: Array, radius: float) -> float:
    """Bound the entries with no search: neighbours lie in adjoining cells of a grid."""
    axes = min(x.shape[1], 3)  # ignoring an axis only loosens the bound
    cells = np.floor(x[:, :axes] / radius)
    labels = cells @ np.pi ** (7 * np.arange(axes))  # irrational weights give each cell its own
    _, counts = np.unique(labels, return_counts=True)
    return 3.0**axes * (counts**2).sum()


def _support(kernel: Kernel) -> float:
    if kernel.support is None:
        raise ValueError(f"kernel {kernel} has no support, and the compact method needs one")
    return kernel.support


def _require_entries(count: int) -> None:
    instead = "Use a smaller radius, or fewer sites."
    limits.require(count, limits.SPARSE_ENTRIES, "the number of nonzero entries", instead)
    limits.require_memory(90 * count, f"{count:.2g} nonzero entries", instead)
