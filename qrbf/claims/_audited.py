"""The problem that `qrbf.audit` is given, with its exact matrix."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from scipy.spatial.distance import cdist

from qrbf._base import inputs, limits
from qrbf._base.inputs import Array
from qrbf._numerics.eigenbounds import Spectrum
from qrbf.fitting import planner
from qrbf.kernels import Kernel
from qrbf.preparation import coherent, oracle

#: The error that we allow a few float64 operations, relative to their result.
ROUNDING = 16 * float(np.finfo(float).eps)
#: Reasons for which a bound may not apply.
SINGULAR = "the matrix is not positive definite, to working precision"
ALL_ZERO = "the values are all zero, and no state stands for them"

# An audit holds about 25 matrices of float64 at once.
_BYTES_PER_ENTRY = 200


class Audited:
    """Sites, values and a kernel, with Eq. 1's matrix plus the smoothing, scaled to trace 1."""

    def __init__(
        self, sites: ArrayLike, values: ArrayLike, kernel: Kernel, tol: float, smoothing: ArrayLike
    ) -> None:
        self.sites, y = inputs.data(sites, values)
        self.kernel = kernel
        self.tol = tol
        m, d = self.sites.shape
        limits.require(m, limits.DENSE_SITES, "the number of sites", "Audit a part of them.")
        limits.require_memory(
            _BYTES_PER_ENTRY * m * m, f"an audit of {m:,} sites", "Audit a part of them."
        )
        coherent.require_spread(self.sites, kernel.length)
        self.smoothing = inputs.smoothing(smoothing, m)
        inputs.warn_if_shuffled(sites, "smoothing", smoothing)

        columns = y.reshape(m, -1)
        columns = columns[:, columns.any(axis=0)]
        #: The columns of values that are not all zero, each in units of its largest.
        self.values = columns / np.abs(columns).max(axis=0)
        self.kets = unit_columns(self.values)

        scaled, unit = inputs.rescaled("sites", self.sites, kernel.length)
        #: K/m for a kernel of peak 1: the exact matrix without the smoothing.
        self.unsmoothed = kernel._values(cdist(scaled, scaled) / unit) / (m * kernel.peak)
        self.trace = m * kernel.peak + self.smoothing.sum()
        #: The kernel's share of the trace. The smoothing has the rest.
        self.share = m * kernel.peak / self.trace
        self.exact = self.smoothed(self.unsmoothed)

        self.low, self.high = np.linalg.eigvalsh(self.exact)[[0, -1]].tolist()
        floor = blur(self.exact) * self.high
        self.regular = self.low > floor
        #: How far rounding may move the matrix, in the Frobenius norm. One site's is exactly 1.
        self.noise = ROUNDING * math.sqrt(d) * float(linalg.norm(self.unsmoothed)) if m > 1 else 0
        #: The ε_A that `fit` would ask for, or for a singular matrix the least worth asking for.
        self.allowed = planner.matrix_error(Spectrum(max(self.low, floor), self.high), tol)

        #: Each site's distance from the middle of the sites' box, where the origin is put.
        self.distances = linalg.norm(coherent.centred(self.sites, kernel.length), axis=1)
        self.distances *= kernel.length
        self.middle = int(self.distances.argmin())

    @property
    def kappa(self) -> float:
        """The condition number, of a matrix that is ``regular``."""
        return self.high / self.low

    @property
    def obstacle(self) -> str | None:
        """Why the problem has no solution's ket, if it has none."""
        if not self.regular:
            return SINGULAR
        return None if self.kets.size else ALL_ZERO

    @property
    def row_lengths(self) -> Array:
        """The number of nonzero entries in each row."""
        return np.count_nonzero(self.unsmoothed, axis=1)

    def smoothed(self, matrix: Array) -> Array:
        """Mix the smoothing into a matrix of trace 1, as depolarising the copies does."""
        return self.share * matrix + np.diag(self.smoothing / self.trace)

    def from_oracles(self, bits: int) -> Array:
        """Return the compact method's matrix, with this many bits in P_A, scaled as ``exact``."""
        entries = oracle.matrix(self.sites, self.kernel, bits).toarray()
        return self.smoothed(entries / (len(self.sites) * self.kernel.peak))


def blur(matrix: Array) -> float:
    """Return how far rounding may move an eigenvalue, as a share of the largest."""
    return ROUNDING * math.sqrt(len(matrix))


def unit_columns(columns: Array) -> Array:
    """Scale each column to length 1."""
    return columns / np.linalg.norm(columns, axis=0)
