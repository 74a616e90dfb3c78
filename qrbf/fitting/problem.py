"""Problem 1, checked: the data that `fit` and `fit_classical` share, and its matrix (Eq. 1)."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from qrbf import kernels
from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._base.labels import Labels
from qrbf._base.messages import warn
from qrbf._base.progress import track
from qrbf._numerics.products import blocks
from qrbf.fitting.pickles import Stored
from qrbf.fitting.polynomial import Polynomials
from qrbf.kernels import Kernel
from qrbf.preparation import oracle
from qrbf.preparation.splines import StandIn

__all__ = ["Problem"]

# Entries of a sparse Φ held at once while evaluating.
_BLOCK = 2**20
# A smoothing this many times the rest of the matrix is named as the cause of a large κ.
_HEAVY = 1e3
# The relative rounding of the types that are shorter than float64.
_SHORT_TYPES = {"float32": 2.0**-23, "float16": 2.0**-10}


class Problem(Stored):
    """Sites, values, a kernel, its regularisation and its polynomial.

    ``true_kernel`` is the user's. ``kernel`` is the one whose matrix is inverted, and is the same
    unless `use` has put a stand-in there. The true coefficients are then ``sign`` times its own.
    """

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
        self.sites, self.values = inputs.data(sites, values)
        m, d = self.sites.shape
        kernels.require_kernel(kernel, d)
        self._keep(kernel)
        self._takes_threshold = takes_threshold and kernel.least_degree < 0
        self.smoothing = inputs.smoothing(smoothing, m)
        inputs.warn_if_shuffled(sites, "smoothing", smoothing)
        self.threshold = None if threshold is None else inputs.fraction("threshold", threshold)
        self._require_suitable(inputs.integer("degree", degree, least=-1))
        if threshold is None:
            inputs.distinct(self.sites, self.smoothing)
        if kernel.support is None:
            limits.require_dense(m)
        self._scaled, _ = inputs.rescaled("sites", self.sites, kernel.length)
        self.labels = Labels.of(sites)
        self._set_up_runs(degree, _precision(sites))
        if self.threshold and self._heavy() and self.threshold * self.smoothing.max() > kernel.peak:
            warn(f"threshold drops nearly the whole fit. {self._heavy()}")

    def _keep(self, kernel: Kernel) -> None:
        """Copy the kernel, since the caller may go on to change theirs."""
        self.true_kernel = kernels.own_copy(kernel)
        self.kernel = self.true_kernel
        self.sign = 1
        self._fingerprint = kernels.fingerprint(self.true_kernel)

    def _require_suitable(self, degree: int) -> None:
        """Refuse the options that a spline cannot take."""
        least = self.kernel.least_degree
        if degree < least:
            raise ValueError(
                f"kernel {self.kernel} needs a polynomial of degree {least} at least, or its "
                f"matrix can be singular. Pass degree={least} in place of degree={degree}."
            )
        if least >= 0:
            self.require_no_threshold()

    def require_no_threshold(self) -> None:
        """Refuse to filter a matrix of which a polynomial is part."""
        if self.threshold is not None:
            raise ValueError(
                f"kernel {self.kernel} cannot take a threshold here: a polynomial may be taken off "
                "it, which keeps the fit but moves the eigenvalues that a threshold would filter. "
                "Use smoothing."
            )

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

    def use(self, stand_in: StandIn) -> None:
        """Pose the same problem with a kernel from which a polynomial P has been taken off."""
        self.kernel = stand_in
        self.sign = stand_in.sign
        self._takes_threshold = False
        self._scaled, _ = inputs.rescaled("sites", self.sites, stand_in.length)
        if self.degree < 0:  # nothing absorbs P, a constant, so one more run puts it back
            self.polynomials = Polynomials.tied(self.sites, stand_in.polynomial[0])
            self.trend = np.zeros((1, self.unit.size))
            self.rhs = np.hstack([self.rhs, self.polynomials.columns])

    @property
    def has_terms(self) -> bool:
        """Whether there are runs on a polynomial's terms, besides those on the values."""
        return self.polynomials.columns.size > 0

    def require_unchanged(self) -> None:
        """Refuse to go on if the profile reads something that has changed since the fit."""
        if kernels.has_changed(self.true_kernel, self._fingerprint):
            raise ValueError(
                f"kernel {self.true_kernel} has changed since this fit was made: its profile or "
                "length reads something that a fit cannot copy, such as a global variable. Put "
                "that back, or make it an attribute of the kernel and fit again."
            )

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
            entries = self.distances() if distances is None else distances.copy()
            entries.data = self.kernel._values(entries.data / self.kernel.length)
            return self.shifted(entries)
        m = len(self.sites)
        dense = np.empty((m, m))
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
        self.require_unchanged()
        x, unit = inputs.rescaled("points", points, self.kernel.length)
        m = len(self.sites)
        if self.kernel.support is None:
            for rows in track(blocks(len(x), m), "points", progress):
                yield rows, self.kernel._values(cdist(x[rows], self._scaled) / unit)
            return

        # Start a new block whenever the points so far have filled one with their neighbours.
        reach = unit * (self.kernel.support / self.kernel.length)
        neighbours = self._tree.query_ball_point(x, reach, return_length=True)
        block_numbers = np.cumsum(neighbours + 1) // _BLOCK
        starts = np.flatnonzero(np.diff(block_numbers, prepend=-1)).tolist()
        row_blocks = [slice(*ends) for ends in itertools.pairwise([*starts, len(x)])]
        for rows in track(row_blocks, "points", progress):
            pairs = KDTree(x[rows]).sparse_distance_matrix(self._tree, reach, output_type="ndarray")
            entries = self.kernel._values(pairs["v"] / unit)
            places = (pairs["i"], pairs["j"])
            yield rows, sparse.coo_array((entries, places), shape=(len(x[rows]), m)).tocsr()

    @functools.cached_property
    def _tree(self) -> KDTree:
        """The sites' search tree. It is kept, so that one point costs the same at any m."""
        return KDTree(self._scaled, balanced_tree=False)

    def gain(self, least: float) -> float:
        """Bound how far uneven smoothing S can magnify a residual r in f at the sites.

        The error there is (1 − SK⁻¹)·r, and K has no eigenvalue under ``least``.
        """
        uneven = float(np.ptp(self.smoothing))
        if not uneven:
            return 1.0
        rounding = 1e-16 * uneven
        ratio = uneven / max(least, self.smoothing.min(), rounding)
        return 1 + min(ratio, math.sqrt(ratio))

    def least_true_eigenvalue(self, least: float) -> float:
        """Bound the true matrix's eigenvalues in size, given the least of the one that is inverted.

        Putting a constant back moves one eigenvalue down, and smoothing can leave that one near 0.
        """
        if not self.polynomials.corner:
            return least
        m = len(self.sites)
        if m * self.true_kernel.peak - self.smoothing.max() >= least:  # it is surely far enough
            return least
        true = self.matrix() + 1 / (m * self.polynomials.corner)
        sizes = np.abs(linalg.eigvalsh(true))
        self.require_regular(sizes.max() / max(sizes.min(), sizes.max() / limits.CONDITION))
        return min(least, sizes.min())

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
        options = "smoothing or threshold" if filters else "smoothing"
        advice = f"Use {self.kernel._advice}, or pass {options}."
        if len(self.sites) == 1:
            return advice
        gaps, neighbours = KDTree(self._scaled).query(self._scaled, k=2)
        row = gaps[:, 1].argmin()
        i, j = sorted({row, *neighbours[row]})[:2]
        apart = math.dist(self.sites[i], self.sites[j])
        closest = f"The closest sites are rows {i} and {j}, which are {apart:.2g} apart"
        if self.true_kernel.least_degree >= 0:  # a spline has no length to speak of
            return f"{advice} {closest}."
        return f"{advice} {closest}, or {apart / self.true_kernel.length:.2g} kernel lengths."

    @property
    def size(self) -> float:
        """About the largest of the kernel's values between the sites."""
        if self.kernel._spare_degree < 0:
            return abs(self.kernel.peak)
        across = math.dist(self.sites.min(axis=0), self.sites.max(axis=0))
        values = self.kernel(np.linspace(0, across, 4))  # a spline may pass through 0 at one
        return float(np.abs(values).max()) or 1.0

    def _heavy(self) -> str:
        """Name the row whose smoothing dwarfs the rest of the matrix, if there is one."""
        row = self.smoothing.argmax()
        rest = len(self.sites) * self.size + self.smoothing.min()
        if not self.smoothing[row] > _HEAVY * rest:
            return ""
        return (
            f"The smoothing of row {row}, {self.smoothing[row]:.3g}, sets the largest eigenvalue. "
            "Make it smaller, or leave that row out, which has nearly the same effect."
        )


def _precision(sites: Any) -> float:
    """Return the relative rounding of the coarsest column's type, if that is under float64."""
    is_table = hasattr(sites, "columns") and hasattr(sites, "dtypes")
    types = np.ravel(sites.dtypes) if is_table else [np.asarray(sites).dtype]
    return max(_SHORT_TYPES.get(str(each).lower(), 0.0) for each in types)
