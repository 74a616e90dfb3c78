"""The problems on which several checks measure."""

import functools
import math

import numpy as np
from numpy.polynomial import Polynomial
from scipy.spatial.distance import cdist

from qrbf._base import inputs
from qrbf._base.inputs import Array
from qrbf.claims.tools import jittered, unit_trace
from qrbf.kernels import Gaussian, Kernel
from qrbf.preparation import coherent

# Half the grid's spacing, which keeps κ bounded as a survey grows (Remark 1).
KERNEL = Gaussian(0.5)
survey = functools.partial(jittered, by=0.02)
# From one pair of sites to the next. At 10σ, their overlap is far under rounding.
_APART = 5.0

_R = Polynomial([0, 1])
#: Table 3 on 0 ≤ r ≤ 1, by each row's dimension and smoothness.
TABLE_3 = {
    (1, 0): 1 - _R,
    (1, 2): (1 - _R) ** 3 * (3 * _R + 1),
    (1, 4): (1 - _R) ** 5 * (8 * _R**2 + 5 * _R + 1),
    (3, 0): (1 - _R) ** 2,
    (3, 2): (1 - _R) ** 4 * (4 * _R + 1),
    (3, 4): (1 - _R) ** 6 * (35 * _R**2 + 18 * _R + 3),
    (3, 6): (1 - _R) ** 8 * (32 * _R**3 + 25 * _R**2 + 8 * _R + 1),
    (5, 0): (1 - _R) ** 3,
    (5, 2): (1 - _R) ** 5 * (5 * _R + 1),
    (5, 4): (1 - _R) ** 7 * (16 * _R**2 + 7 * _R + 1),
}


def gram(sites: Array, kernel: Kernel) -> Array:
    """Return the exact matrix of Eq. 1."""
    return kernel(cdist(sites, sites))


def relative(found: Array, exact: Array) -> float:
    """Return the length of the error over the length of the exact vector."""
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))


def pair_sites(m: int, kappa: float) -> Array:
    """Return the sites of `pairs`, for σ = ½."""
    m = inputs.integer("m", m, 2)
    kappa = inputs.real("kappa", kappa)
    if kappa <= 1:
        raise ValueError(f"kappa must be above 1, not {kappa:g}")
    gap = KERNEL.length * math.sqrt(2 * math.log1p(2 / (kappa - 1)))  # where the overlap is g
    pair, member = np.divmod(np.arange(m), 2)
    return np.column_stack([_APART * pair, gap * member])


def pairs(m: int, kappa: float) -> Array:
    """Return K/m for m sites in equal pairs that lie far apart, with the condition number κ.

    A pair overlaps by g = (κ − 1)/(κ + 1), so its eigenvalues are (1 ± g)/m. An odd m leaves one
    site alone, with the eigenvalue 1/m. So few distinct eigenvalues are quick to simulate.
    """
    return unit_trace(pair_sites(m, kappa), KERNEL)


def hard_rhs(matrix: Array) -> Array:
    """Return values whose solution has equal parts on the two ends of the spectrum."""
    vectors = np.linalg.eigh(matrix)[1]
    return matrix @ (vectors[:, 0] + vectors[:, -1])


def singular_error(matrix: Array) -> Array:
    """Return the smallest error that makes a positive definite matrix singular."""
    values, vectors = np.linalg.eigh(matrix)
    return -values[0] * np.outer(vectors[:, 0], vectors[:, 0])


def heights(sites: Array) -> Array:
    """Return smooth values of order 1 that stay away from zero, however large the survey."""
    return 2 + np.cos(sites.sum(axis=1))


def prepared(sites: Array, delta: float = 1e-6) -> Array:
    """Return Eq. 15's matrix, with each mode's state within δ."""
    reach = np.abs(coherent.centred(sites, KERNEL.length)).max()
    return coherent.matrix(sites, KERNEL.length, coherent.least_cutoff(reach, delta))
