"""Two real terrains from Matplotlib's sample data, Franke's function, and surveys from files."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qrbf._base import inputs
from qrbf._base.csv_files import read_csv
from qrbf._base.inputs import Array, Seed

__all__ = ["Terrain", "franke", "jacksboro", "read_csv", "topobathy"]

# A degree of latitude. One of longitude is shorter, by the cosine of the latitude.
_KM_PER_DEGREE = 111.2
# Each site of a spread survey is the best of this many nodes: even enough, and still irregular.
_CANDIDATES = 30


class Terrain(NamedTuple):
    """Heights in metres on a grid: ``height[i, j]`` lies ``x[j]`` km east and ``y[i]`` km north."""

    x: Array
    y: Array
    height: Array

    @property
    def points(self) -> Array:
        """The grid's coordinates, with shape (rows, columns, 2), ready to pass to a fit."""
        return np.stack(np.meshgrid(self.x, self.y), axis=-1)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """The west, east, south and north edges. Rows need not be evenly spaced between them."""
        return float(self.x[0]), float(self.x[-1]), float(self.y[0]), float(self.y[-1])

    def spacing(self, m: int) -> float:
        """Return the typical distance between m sites: the root of the area for each."""
        area = np.ptp(self.x) * np.ptp(self.y)
        return float(np.sqrt(area / inputs.integer("m", m)))

    def survey(self, m: int, rng: Seed = 0, spread: bool = True) -> tuple[Array, Array]:
        """Return the sites and heights of m distinct grid nodes.

        With ``spread``, each site is the farthest from those before it among 30 random nodes, which
        keeps close pairs, and so κ, down. Otherwise they are uniformly random.

        Examples
        --------
        >>> sites, heights = topobathy().survey(256)
        >>> sites.shape, heights.shape
        ((256, 2), (256,))
        """
        m = inputs.integer("m", m)
        rng = inputs.generator(rng)
        nodes = self.points.reshape(-1, 2)
        if m > len(nodes):
            raise ValueError(f"m must be at most the grid's {len(nodes)} nodes, not {m}")
        order = rng.permutation(len(nodes))
        if spread:
            self._spread(order, m, rng)
        chosen = order[:m]
        return nodes[chosen], self.height.ravel()[chosen]

    def _spread(self, order: NDArray[np.integer], m: int, rng: np.random.Generator) -> None:
        """Swap the farthest of some later nodes into each of the first m places in turn."""
        squared_gaps = np.full(self.height.shape, np.inf)  # from each node to its nearest site
        for i in range(1, m):
            # The widest gap only shrinks, so it is enough to find it when i is a power of two.
            if i.bit_count() == 1:
                widest = squared_gaps.max()

            # The newest site can be the nearest only to nodes within the widest gap of it.
            row, column = divmod(order[i - 1], len(self.x))
            squared_north = (self.y - self.y[row]) ** 2
            squared_east = (self.x - self.x[column]) ** 2
            rows = _span(squared_north <= widest)
            columns = _span(squared_east <= widest)
            nearby = squared_gaps[rows, columns]
            np.minimum(nearby, squared_east[columns] + squared_north[rows, None], out=nearby)

            candidates = rng.integers(i, len(order), size=_CANDIDATES)
            candidate_gaps = squared_gaps.ravel()[order[candidates]]
            farthest = candidates[candidate_gaps.argmax()]
            order[i], order[farthest] = order[farthest], order[i]


def topobathy() -> Terrain:
    """Return land and sea floor around southern Vancouver Island: 91 × 120 heights."""
    file = _load("topobathy.npz")
    return _terrain(file["longitude"], file["latitude"], file["topo"])


def jacksboro() -> Terrain:
    """Return the ridges along the Jacksboro fault in Tennessee: 344 × 403 heights."""
    file = _load("jacksboro_fault_dem.npz")
    height = file["elevation"][::-1]  # the file's rows run from north to south
    rows, columns = height.shape
    west = file["xmin"]
    south = min(file["ymin"], file["ymax"])
    longitude = west + file["dx"] * np.arange(columns)
    latitude = south + file["dy"] * np.arange(rows)
    return _terrain(longitude, latitude, height)


def franke(points: ArrayLike) -> Array:
    """Return Franke's test function on the unit square: two hills, a ridge and a hollow.

    Points of the shape (..., 2) give heights of the shape (...).

    References
    ----------
    R. Franke, *A critical comparison of some methods for interpolation of scattered data*, Naval
    Postgraduate School (1979).
    """
    rows, shape = inputs.points(points, (1, 2))
    x, y = 9 * rows.T
    height = 0.75 * np.exp(-((x - 2) ** 2 + (y - 2) ** 2) / 4)
    height += 0.5 * np.exp(-((x - 7) ** 2 + (y - 3) ** 2) / 4)
    height += 0.75 * np.exp(-((x + 1) ** 2) / 49 - (y + 1) / 10)
    height -= 0.2 * np.exp(-((x - 4) ** 2) - (y - 7) ** 2)
    return height.reshape(shape)[()]


def _span(inside: NDArray[np.bool_]) -> slice:
    """Return the slice from the first True to the last."""
    start = inside.argmax()
    stop = len(inside) - inside[::-1].argmax()
    return slice(start, stop)


def _load(name: str) -> dict[str, Array]:
    from matplotlib import cbook

    with np.load(str(cbook.get_sample_data(name, asfileobj=False))) as file:
        return {key: file[key].astype(float) for key in file}


def _terrain(longitude: Array, latitude: Array, height: Array) -> Terrain:
    """Turn degrees into kilometres from the south-west corner, taking the region as flat."""
    east = (longitude - longitude[0]) * _KM_PER_DEGREE * np.cos(np.radians(latitude.mean()))
    north = (latitude - latitude[0]) * _KM_PER_DEGREE
    return Terrain(x=east, y=north, height=height)
