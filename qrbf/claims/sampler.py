"""Theorem O's classical sampler: what measuring the compact method's state would give.

Filling a `Memory` takes one pass over the sites. After that, `sample` sees them only through the
memory's three requests, and the number that it makes does not grow with the number of sites.

>>> import numpy as np, qrbf
>>> from qrbf.claims import sampler
>>> sites = np.arange(1000)
>>> memory = sampler.Memory(sites, sites == 500, qrbf.Wendland(2.0))
>>> found = sampler.sample(memory, 20, lowest=0.625, highest=1.375, error=0.01, rng=1)
>>> print(np.median(found.indices), found.most_reads)
500.0 24
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.spatial import KDTree

from qrbf._base import inputs
from qrbf._base.inputs import Array, Seed
from qrbf.kernels import Kernel, require_kernel

__all__ = ["Memory", "Samples", "sample"]

# A cell or a block is named by its whole-number position along each axis.
_Cube = tuple[int, ...]
# Beyond this many radii from the origin, floats cannot tell a cell from the next.
_FARTHEST = 2.0**52
# What the check of a neighbourhood's residual allows for rounding, relative to ‖y_N‖, for each
# unit of κ.
_ROUNDING = 1e-13


class Memory:
    """The sites and values, filed in cells: cubes whose side is the kernel's support radius."""

    def __init__(self, sites: ArrayLike, values: ArrayLike, kernel: Kernel) -> None:
        x, y = inputs.data(sites, values)
        require_kernel(kernel, x.shape[1])
        if kernel.support is None:
            raise ValueError(f"kernel must have a compact support, as Wendland has, not {kernel}")
        if y.ndim > 1:
            raise ValueError(f"values must be one column, not {y.shape[1]}")
        if not y.any():
            raise ValueError("values are all zero, so there is no state to sample")
        if len(np.unique(x, axis=0)) < len(x):
            raise ValueError("sites has a repeated site, so the matrix is singular")
        if np.abs(x).max() >= _FARTHEST * kernel.support:
            raise ValueError("sites lie too many radii from the origin; subtract an offset")

        self.kernel = kernel
        self.radius = kernel.support
        self._sites = x / self.radius
        self._values = y / np.abs(y).max()  # the law is the same, and squares cannot overflow
        self._running_weight = np.cumsum(self._values**2)
        self._homes = [tuple(cell) for cell in np.floor(self._sites).astype(np.int64).tolist()]
        self._lists: dict[_Cube, list[int]] = {}
        for index, cell in enumerate(self._homes):
            self._lists.setdefault(cell, []).append(index)

    def look_up(self, cell: _Cube) -> list[int]:
        """Return the indices of the sites in a cell."""
        return list(self._lists.get(cell, ()))

    def read(self, indices: ArrayLike) -> tuple[Array, Array]:
        """Return these sites, in units of the radius, and their values, over the largest size."""
        rows = np.asarray(indices)
        return self._sites[rows], self._values[rows]

    def draw(self, rng: np.random.Generator) -> _Cube:
        """Draw site j with the probability y_j²/‖y‖², as measuring y does. Return its cell."""
        return self._homes[_pick(self._running_weight, rng)]


@dataclass(frozen=True)
class Samples:
    """The sites that `sample` returned, and what they cost."""

    #: The index of each sample's site.
    indices: NDArray[np.int64]
    #: The trials that each sample took. A trial makes one draw and (3q)^d look-ups.
    trials: NDArray[np.int64]
    #: The sites that each sample read, over all its trials.
    reads: NDArray[np.int64]
    #: The most sites that any one trial read.
    most_reads: int
    #: Theorem O's q, the side of a block in cells.
    q: int


@dataclass(frozen=True)
class _Solved:
    """What step 2 finds for one block."""

    indices: list[int]  # the block's own sites
    running_weight: Array  # the running sum of z_j² over them
    acceptance: float
    reads: int


def sample(
    memory: Memory, count: int, *, lowest: float, highest: float, error: float, rng: Seed = None
) -> Samples:
    """Draw ``count`` sites, each with nearly the probability c_j²/‖c‖², where Kc = y.

    The law is within the total variation distance ``error`` of that one, provided that all the
    eigenvalues of K lie between ``lowest`` and ``highest``. To check that would take all the
    sites, so wrong bounds are refused only where a neighbourhood shows them to be wrong.

    A block that comes up again is not solved again, but its reads are counted again. So each
    sample's counts are what it would have cost alone.
    """
    if not isinstance(memory, Memory):
        raise TypeError(f"memory must be a sampler.Memory, not {type(memory).__name__}")
    count = inputs.integer("count", count)
    lowest = inputs.positive("lowest", lowest)
    highest = inputs.positive("highest", highest)
    error = inputs.fraction("error", error)
    rng = inputs.generator(rng)
    peak = memory.kernel.peak
    if not lowest <= peak <= highest or lowest == highest:
        raise ValueError(
            f"lowest and highest must differ, and lie either side of phi(0) = {peak:g}, which is "
            f"the mean eigenvalue of K (not of K/m). They are {lowest:g} and {highest:g}."
        )

    q = math.ceil(math.sqrt(highest / lowest) * math.log(2 / error) / 2)
    # Theorem G's error vanishes at the q Chebyshev points, so its polynomial meets 1/λ there.
    inverse = Chebyshev.interpolate(np.reciprocal, q - 1, domain=[lowest, highest])

    solved: dict[_Cube, _Solved] = {}
    indices = np.zeros(count, dtype=np.int64)
    trials = np.zeros(count, dtype=np.int64)
    reads = np.zeros(count, dtype=np.int64)
    for n in range(count):
        while True:
            # Step 1: one of the 3^d blocks round a drawn site's own.
            block = tuple(at // q + int(3 * rng.random()) - 1 for at in memory.draw(rng))
            # Step 2: its part of the solution, from its neighbourhood alone.
            if block not in solved:
                solved[block] = _solve(memory, block, inverse, error)
            local = solved[block]
            trials[n] += 1
            reads[n] += local.reads
            # Step 3: correct the weight of y to the weight of c.
            if rng.random() < local.acceptance:
                break
        # Step 4: a site of the block.
        indices[n] = local.indices[_pick(local.running_weight, rng)]

    most_reads = max(local.reads for local in solved.values())
    return Samples(indices=indices, trials=trials, reads=reads, most_reads=most_reads, q=q)


def _solve(memory: Memory, block: _Cube, inverse: Chebyshev, error: float) -> _Solved:
    """Compute z = P(K_N)·y_N on a block's neighbourhood N, where P is ``inverse``."""
    q = inverse.degree() + 1
    lowest, highest = inverse.domain
    inside: list[int] = []
    around: list[int] = []
    for cell in itertools.product(*(range(q * (at - 1), q * (at + 2)) for at in block)):
        in_block = tuple(at // q for at in cell) == block
        (inside if in_block else around).extend(memory.look_up(cell))
    sites, y = memory.read(inside + around)

    tree = KDTree(sites)
    distances = tree.sparse_distance_matrix(tree, 1.0, output_type="coo_matrix")
    matrix = distances.tocsr()  # the zero distances on the diagonal are stored too
    matrix.data = memory.kernel(matrix.data * memory.radius)
    z = _apply(inverse, matrix, y)

    residual = np.linalg.norm(y - matrix @ z) / np.linalg.norm(y)
    if not residual <= error + _ROUNDING * highest / lowest:
        raise ValueError(
            f"K has an eigenvalue outside lowest={lowest:g} and highest={highest:g}: one "
            f"neighbourhood's relative residual is {residual:.3g}, above error={error:g}"
        )
    weights = z[: len(inside)] ** 2
    return _Solved(
        indices=inside,
        running_weight=np.cumsum(weights),
        acceptance=float(weights.sum() / (y @ y) * (lowest / (1 + error)) ** 2),
        reads=len(y),
    )


def _apply(series: Chebyshev, matrix: sparse.csr_matrix, y: Array) -> Array:
    """Return series(matrix)·y, from one product with the matrix for each degree."""
    offset, scale = series.mapparms()  # X = offset + scale·matrix has its eigenvalues in [−1, 1]
    previous = np.zeros_like(y)
    current = y
    total: Array = series.coef[0] * y
    for k, coefficient in enumerate(series.coef[1:]):
        # T₁ = X·T₀, and after that Tₖ₊₁ = 2X·Tₖ − Tₖ₋₁.
        product = offset * current + scale * (matrix @ current)
        following = 2 * product - previous if k else product
        previous = current
        current = following
        total += coefficient * current
    return total


def _pick(running_weight: Array, rng: np.random.Generator) -> int:
    """Draw a position with a probability in proportion to its weight."""
    return int(running_weight.searchsorted(rng.random() * running_weight[-1], side="right"))
