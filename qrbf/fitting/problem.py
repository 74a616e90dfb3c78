"""Problem 1, checked: the data that `fit` and `fit_classical` share, and its matrix (Eq. 1)."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._base.labels import Labels
from qrbf._base.messages import warn
from qrbf._base.progress import track
from qrbf._numerics.products import blocks
from qrbf.fitting.pickles import Stored
from qrbf.fitting.polynomial import Polynomials
from qrbf.kernels import Kernel, require_kernel
from qrbf.preparation import oracle

__all__ = ["Problem"]

# Entries of a sparse Φ held at once while evaluating.
_BLOCK = 2**20


class Problem(Stored):
    """Sites, values, a kernel, its regularisation and its polynomial."""

    _not_stored = ("_tree",)

    def __init__(
        self,
        sites: ArrayLike,
        values: ArrayLike,
        kernel: Kernel,
        smoothing: ArrayLike,
        threshold: float | None,
        degree: int = -1,
        *,
        takes_threshold: bool = True,
    ) -> None:
        self._takes_threshold = takes_threshold
        self.sites, self.values = inputs.data(sites, values)
        m, d = self.sites.shape
        require_kernel(kernel, d)
        self.kernel = copy.deepcopy(kernel)  # the caller may go on to change theirs
        self.smoothing = inputs.smoothing(smoothing, m)
        inputs.warn_if_shuffled(sites, "smoothing", smoothing)
        self.threshold = None if threshold is None else inputs.fraction("threshold", threshold)
        if threshold is None:
            inputs.distinct(self.sites, self.smoothing)
        if kernel.support is None:
            limits.require_dense(m)
        self._scaled, _ = inputs.rescaled("sites", self.sites, kernel.length)
        self.labels = Labels.of(sites)
        self._set_up_runs(degree, _precision(sites))
        if self.threshold and self._heavy() and self.threshold * self.smoothing.max() > kernel.peak:
            warn(f"threshold drops nearly the whole fit. {self._heavy()}")

    def _set_up_runs(self, degree: int, precision: float = 0.0) -> None:
        """Make ``rhs``, whose columns a solver inverts: the values, then the polynomials.

        The values are divided by ``unit`` against overflow. Their least-squares polynomial,
        ``trend``, is taken off, so that no shots are spent on a large mean.
        """
        self.polynomials = Polynomials(self.sites, degree, precision)
        self.degree = self.polynomials.degree
        columns = self.values.reshape(len(self.sites), -1)
        self.unit = np.where(columns.any(axis=0), np.abs(columns).max(axis=0), 1)
        rest, self.trend = self.polynomials.split(columns / self.unit)
        if self.degree >= 0:  # a common offset must come off before the division rounds the rest
            mantissa, exponent = np.frexp(self.unit)
            exact = np.ldexp(columns, -exponent)
            rest, _ = self.polynomials.split((exact - exact[0]) / mantissa)
        self.rhs = np.hstack([rest, self.polynomials.columns])

    def points(self, given: ArrayLike) -> tuple[Array, tuple[int, ...]]:
        """Return points as rows, in the sites' order of columns, and the shape of their values."""
        x, shape = inputs.points(given, self.sites.shape, self.labels)
        return x, shape + self.values.shape[1:]

    def distances(self) -> sparse.csr_array:
        """Return the distances between sites that lie within the kernel's support."""
        return oracle.locations(self.sites, self.kernel.support or math.inf)

    def matrix(self, distances: sparse.csr_array | None = None) -> Any:
        """Return the matrix of Eq. 1 plus the smoothing. With a support it is sparse."""
        if self.kernel.support is not None:
            out = self.distances() if distances is None else distances.copy()
            out.data = self.kernel._values(out.data / self.kernel.length)
            return self.shifted(out)
        dense = np.empty((len(self.sites),) * 2)
        for rows, block in self.basis(self.sites):
            dense[rows] = block
        return self.shifted(dense)

    def shifted(self, matrix: Any) -> Any:
        """Add the smoothing to a matrix's diagonal, in place."""
        shift = self.kernel._smoothing_sign * self.smoothing
        if not sparse.issparse(matrix):
            matrix[np.diag_indices_from(matrix)] += shift
        elif shift.any():
            matrix.setdiag(matrix.diagonal() + shift)
        return matrix

    def basis(self, points: Array, progress: bool = False) -> Iterator[tuple[slice, Any]]:
        """Yield the vectors Φ(x) as the rows of blocks, so that memory stays bounded."""
        x, unit = inputs.rescaled("points", points, self.kernel.length)
        m = len(self.sites)
        if self.kernel.support is None:
            for rows in track(blocks(len(x), m), "points", progress):
                yield rows, self.kernel._values(cdist(x[rows], self._scaled) / unit)
            return
        tree = self._tree
        reach = unit * (self.kernel.support / self.kernel.length)
        filled = np.cumsum(tree.query_ball_point(x, reach, return_length=True) + 1)
        starts = np.flatnonzero(np.diff(filled // _BLOCK, prepend=-1)).tolist()
        for rows in track(list(map(slice, starts, [*starts[1:], len(x)])), "points", progress):
            pairs = KDTree(x[rows]).sparse_distance_matrix(tree, reach, output_type="ndarray")
            entries = self.kernel._values(pairs["v"] / unit), (pairs["i"], pairs["j"])
            yield rows, sparse.coo_array(entries, shape=(len(x[rows]), m)).tocsr()

    @functools.cached_property
    def _tree(self) -> KDTree:
        """The sites' search tree. It is kept, so that one point costs the same at any m."""
        return KDTree(self._scaled, balanced_tree=False)

    def gain(self, least: float) -> float:
        """Bound how far uneven smoothing S can magnify a residual r in f at the sites.

        The error there is (1 − SK⁻¹)·r, and K has no eigenvalue under ``least``.
        """
        uneven = float(np.ptp(self.smoothing))
        ratio = uneven / max(least, self.smoothing.min(), 1e-16 * uneven) if uneven else 0.0
        return 1 + min(ratio, math.sqrt(ratio))

    def require_regular(self, kappa: float) -> None:
        """Refuse a matrix that rounding has made singular."""
        if not kappa < limits.CONDITION:
            raise ValueError(
                "the interpolation matrix is numerically singular: its condition number kappa is "
                f"about {kappa:.1e} or more. {self.remedies()}"
            )

    def remedies(self) -> str:
        """Say how to lower the condition number, and name the closest sites, which may set it."""
        if heavy := self._heavy():
            return heavy
        if self.threshold is not None:
            return "Use a larger threshold."
        filters = self._takes_threshold and len(self.sites) <= limits.DENSE_SITES  # or it is slow
        advice = (
            "Use a narrower kernel (smaller sigma or radius, larger eta), or pass "
            f"{'smoothing or threshold' if filters else 'smoothing'}."
        )
        if len(self.sites) == 1:
            return advice
        gaps, neighbours = KDTree(self._scaled).query(self._scaled, k=2)
        row = gaps[:, 1].argmin()
        i, j = sorted({row, *neighbours[row]})[:2]
        apart = math.dist(self.sites[i], self.sites[j])
        return (
            f"{advice} The closest sites are rows {i} and {j}, which are {apart:.2g} apart, or "
            f"{apart / self.kernel.length:.2g} kernel lengths."
        )

    def _heavy(self) -> str:
        """Name the row whose smoothing dwarfs the rest of the matrix, if there is one."""
        row = self.smoothing.argmax()
        rest = len(self.sites) * abs(self.kernel.peak) + self.smoothing.min()
        if not self.smoothing[row] > 1e3 * rest:
            return ""
        return (
            f"The smoothing of row {row}, {self.smoothing[row]:.3g}, sets the largest eigenvalue. "
            "Make it smaller, or leave that row out, which has nearly the same effect."
        )


def _precision(sites: Any) -> float:
    """Return the relative rounding of the coarsest column's type, if that is under float64."""
    is_table = hasattr(sites, "columns") and hasattr(sites, "dtypes")
    types = np.ravel(sites.dtypes) if is_table else [np.asarray(sites).dtype]
    short = {"float32": 2.0**-23, "float16": 2.0**-10}
    return max(short.get(str(each).lower(), 0.0) for each in types)
