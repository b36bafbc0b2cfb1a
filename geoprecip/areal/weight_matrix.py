"""The sparse matrix that takes rain from sources to basins."""

from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from geoprecip.core.arrays import Doubles, Floats
from geoprecip.core.grid import Grid, Window
from geoprecip.core.kernels import kernel


@dataclass(frozen=True, eq=False, repr=False)
class Weights:
    """The share of each basin that each source stands for. `cell_weights` makes them.

    Give them to `basin_mean` or `annual_maxima` in place of basins, for any rain on the same grid.

    Attributes
    ----------
    matrix : scipy.sparse.csr_array
        Basins × sources. Cells are numbered row by row from the north-west corner. A row sums to
        the share of the basin that lies on the grid.
    basins : tuple of str
        The name of each row.
    area_km2 : numpy.ndarray
        The ground area of each whole basin.

    Examples
    --------
    >>> weights = gp.cell_weights(rain, basins)
    >>> weights
    <Weights of 2 basins on 4 sources>
    >>> weights.matrix.sum(axis=1).round(9)
    array([1., 1.])
    """

    matrix: csr_array
    basins: tuple[str, ...]
    area_km2: Doubles
    grid: Grid

    def __repr__(self) -> str:
        return "<Weights of {} basins on {} sources>".format(*self.matrix.shape)

    @cached_property
    def window(self) -> Window:
        """The smallest block of rows and columns that holds every weight."""
        places = np.unravel_index(self.matrix.indices, self.grid.shape)
        return tuple(slice(int(place.min()), int(place.max()) + 1) for place in places)

    @cached_property
    def _in_window(self) -> NDArray[np.uint32]:
        rows, columns = np.unravel_index(self.matrix.indices, self.grid.shape)
        down, across = self.window
        width = across.stop - across.start
        return ((rows - down.start) * width + columns - across.start).astype(np.uint32)

    def coords(self) -> dict[Hashable, Any]:
        """Return the coordinates along ``basin``."""
        names = np.array(self.basins, dtype=object)
        return {"basin": names, "area_km2": ("basin", self.area_km2, {"units": "km2"})}

    def apply(self, values: Floats) -> tuple[Doubles, Doubles]:
        """Return the mean over valid sources and their share, each (steps, basins).

        `values` are steps of `window`.
        """
        flat = values.reshape(len(values), -1)
        starts, sources = self.matrix.indptr, self._in_window
        order = sources.take(starts[:-1], mode="clip").argsort()  # north to south, for the cache
        mean, cover = np.empty((len(flat), len(order))), np.empty((len(flat), len(order)))
        _weighted_means(flat, starts, sources, self.matrix.data, order, mean, cover)
        return mean, cover.round(9)  # so that a whole basin is 1, not 0.9999999999999999


@kernel(allocates=False)
def _weighted_means(
    values: Floats,
    starts: NDArray[np.integer],
    sources: NDArray[np.integer],
    weights: Doubles,
    order: NDArray[np.integer],
    mean: Doubles,
    cover: Doubles,
) -> None:
    """Apply a CSR matrix to each row of `values`, renormalised over the valid sources.

    Four steps are summed side by side as if nothing were missing. A NaN then shows which to do
    again with care. Both ways add in one order, so a mean does not depend on its block.
    """
    steps = len(values)
    for first in range(0, steps, 4):
        last = min(first + 3, steps - 1)
        a, b = values[first], values[min(first + 1, last)]
        c, d = values[min(first + 2, last)], values[last]
        for basin in order:
            own = sources[starts[basin] : starts[basin + 1]]
            share = weights[starts[basin] : starts[basin + 1]]
            of_a = of_b = of_c = of_d = whole = 0.0
            for entry in range(len(own)):
                source, weight = own[entry], share[entry]
                of_a, of_b = of_a + weight * a[source], of_b + weight * b[source]
                of_c, of_d = of_c + weight * c[source], of_d + weight * d[source]
                whole += weight
            for step in range(first, last + 1):
                total, valid = (of_a, of_b, of_c, of_d)[step - first], whole
                if total != total:
                    total = valid = 0.0
                    for entry in range(len(own)):
                        depth = values[step, own[entry]]
                        if depth == depth:
                            total, valid = total + share[entry] * depth, valid + share[entry]
                mean[step, basin] = total / valid if valid > 0 else np.nan
                cover[step, basin] = valid
