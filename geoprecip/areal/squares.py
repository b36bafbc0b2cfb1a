"""Nested squares of cells."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from math import lcm
from typing import Any

import numba
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoprecip.areal.cell_cover import SLIVER, region_cover
from geoprecip.core.arrays import Floats, Mask
from geoprecip.core.axes import north_up
from geoprecip.core.basins import Basins
from geoprecip.core.buffers import recycled
from geoprecip.core.checks import Numbers, whole_numbers
from geoprecip.core.errors import DataError, warn
from geoprecip.core.grid import Grid, Window
from geoprecip.core.kernels import kernel
from geoprecip.core.lanes import LANES, all_of, prefetch, store, tile_sums
from geoprecip.core.tiles import within

#: All sizes are made from about this much rain at a time, while it is in the cache.
_CACHED_BYTES, _FEWEST_STEPS = 2**21, 16


@dataclass(frozen=True)
class Squares:
    """Squares of several sizes that tile a region from the north-west corner of its bounding cells.

    A square's depth is the plain mean of its cells, and is missing if any of them is.
    """

    window: Window
    #: The grid of the window.
    grid: Grid
    #: By side in cells, ascending: which tiles of that size lie wholly inside the region.
    inside: dict[int, Mask]

    @classmethod
    def of(cls, rain: xr.DataArray, sides: Numbers, region: Basins | None = None) -> "Squares":
        """Tile the region, or the whole grid. A size that never fits is dropped, with a warning."""
        sides, grid = whole_numbers(sides, "The sides of squares"), north_up(rain)[1]
        if region is None:
            window = tuple(slice(0, size) for size in grid.shape)
            whole = np.ones(grid.shape, bool)
        else:
            window, cover = region_cover(grid, region)
            whole = cover > 1 - SLIVER
        tiles = {side: np.asarray(_tiles(whole, side).all(axis=(1, 3))) for side in sides}
        inside = {side: fits for side, fits in tiles.items() if fits.any()}
        if dropped := ", ".join(str(side) for side in sides if side not in inside):
            message = (
                f"No square of side {dropped} lies wholly inside the "
                f"{'grid' if region is None else 'region'}, which spans {whole.shape[0]} × "
                f"{whole.shape[1]} cells."
            )
            if not inside:
                raise DataError(f"{message} Ask for smaller squares, or give a larger region.")
            warn(f"{message} The other sizes go ahead.")
        return cls(window, grid.part(window), inside)

    @property
    def sizes(self) -> dict[Hashable, int]:
        """One dimension, ``square``: by side, then row by row."""
        return {"square": sum(int(fits.sum()) for fits in self.inside.values())}

    @property
    def grain(self) -> int:
        """No square crosses a multiple of all the sides."""
        return lcm(*self.inside)

    def part(self, tile: Window) -> "Squares":
        """Return the squares of one tile. Every size stays, so each is built as in the whole."""
        cells = within(tile, self.window)
        inside = {side: fits[_squares_in(cells, side)] for side, fits in self.inside.items()}
        return Squares(tile, self.grid.part(cells), inside)

    def places(self, tile: Window) -> tuple[Any, ...]:
        """Return where the squares of a tile lie among all."""
        cells, before, found = within(tile, self.window), 0, []
        for side, fits in self.inside.items():
            rows, columns = _squares_in(cells, side)
            above = before + np.count_nonzero(fits[: rows.start])
            numbers = above + fits[rows].cumsum().reshape(fits[rows].shape) - 1
            found.append(numbers[:, columns][fits[rows, columns]])
            before += int(np.count_nonzero(fits))
        return (np.concatenate(found),)

    def coords(self) -> dict[Hashable, Any]:
        """Return each square's ``side``, centre and, if the grid has a CRS, ``area_km2``."""
        grid, places = self.grid, [np.nonzero(fits) for fits in self.inside.values()]
        side = np.repeat(list(self.inside), [len(rows) for rows, _ in places])
        rows, columns = np.concatenate(places, axis=1)
        coords: dict[Hashable, Any] = {
            "side": ("square", side, {"long_name": "side of the square in cells"}),
            "x": ("square", grid.west + (columns + 0.5) * side * grid.dx),
            "y": ("square", grid.north - (rows + 0.5) * side * grid.dy),
            "spatial_ref": grid.coords()["spatial_ref"],
        }
        if grid.crs is not None:
            cells = grid.cell_area(*np.indices(grid.shape, sparse=True))
            areas = [_tiles(cells, s).sum(axis=(1, 3))[fits] for s, fits in self.inside.items()]
            coords["area_km2"] = ("square", np.concatenate(areas), {"units": "km2"})
        return coords

    def series(self, values: Floats) -> Iterator[Floats]:
        """Yield the squares of each size in turn, built from the largest that divides it."""
        sides = [side for side in self.inside if side > 1]
        bases = [max(n for n in (1, *sides) if n < side and not side % n) for side in sides]
        made = {1: values} | {n: recycled((len(values), *self.inside[n].shape)) for n in sides}
        at_once = max(_CACHED_BYTES // values[0].nbytes, _FEWEST_STEPS)
        for start in range(0, len(values), at_once):
            for side, base in zip(sides, bases, strict=True):
                cells, means = (made[n][start : start + at_once] for n in (base, side))
                _fill_means(*_stacked(cells), side // base, *_stacked(means))
        for side, fits in self.inside.items():
            flat = made[side].reshape(len(values), fits.size)
            yield flat if fits.all() else flat.take(np.flatnonzero(fits), axis=1)


def _stacked(maps: Floats) -> tuple[Floats, int]:
    return maps.reshape(len(maps) * maps.shape[1], maps.shape[2]), maps.shape[1]


def _squares_in(cells: Window, side: int) -> Window:
    return tuple(slice(part.start // side, part.stop // side) for part in cells)


def _tiles(cells: NDArray[Any], side: int) -> NDArray[Any]:
    """View cells as (tile row, row within, tile column, column within), less the ragged edge."""
    down, across = cells.shape[0] // side, cells.shape[1] // side
    return cells[: down * side, : across * side].reshape(down, side, across, side)


_of_four, _of_nine = tile_sums(2), tile_sums(3)


@kernel(allocates=False)
def _fill_means(cells: Floats, height: int, factor: int, means: Floats, rows: int) -> None:
    """Average tiles of `factor` × `factor` cells, in double precision.

    Each array is maps one below another, of `height` and of `rows` rows.
    """
    columns, count = means.shape[1], factor * factor
    for row in range(len(means)):
        top = row // rows * height + row % rows * factor
        if factor > 3 or columns < LANES:
            for column in range(columns):
                total = 0.0
                for across in range(column * factor, (column + 1) * factor):
                    part = 0.0
                    for down in range(top, top + factor):
                        part += cells[numba.uint64(down), numba.uint64(across)]
                    total += part
                means[row, column] = total / count
            continue
        for first in range(0, columns, LANES):
            column = first if first + LANES < columns else columns - LANES  # the last overlap
            prefetch(means, row + 6, first)
            for line in range(0, count * LANES, 16):  # a later row of tiles, in the order of memory
                prefetch(cells, top + 12, first * count + line)
            if factor == 2:
                store(_of_four(cells, top, 2 * column) / all_of(4), means, row, column)
            else:
                store(_of_nine(cells, top, 3 * column) / all_of(9), means, row, column)
