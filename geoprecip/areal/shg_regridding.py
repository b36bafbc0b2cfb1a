"""Moving rain onto SHG by the areas in which cells overlap, which conserves its volume."""

from collections.abc import Iterator

import numpy as np
import shapely
import xarray as xr
from scipy.sparse import csr_array, vstack

from geoprecip.areal.cell_cover import SLIVER
from geoprecip.areal.weight_matrix import Weights
from geoprecip.core.arrays import Doubles, Floats
from geoprecip.core.axes import north_up
from geoprecip.core.basins import Basins, as_basins, project
from geoprecip.core.errors import DataError, warn
from geoprecip.core.grid import WGS84, Grid, transformer
from geoprecip.core.progress import progress
from geoprecip.core.rain import as_rain
from geoprecip.core.shg import SHG, shg_grid
from geoprecip.core.staging import blocks_in_order

#: The longitudes and latitudes in which SHG is of use. They hold the national radar mosaics.
_DOMAIN = (-135.0, 19.0, -59.0, 58.0)
_USUAL_METRES = 2000.0
_MOST_CELLS = 20_000_000
#: So many pairs of a new and an old cell are worked on at once.
_PAIRS = 250_000
#: A new cell has a value where at least this share of it has one.
_LEAST_COVER = 0.5
#: A volume that changes by more than this share earns a warning.
_TOLERANCE = 0.01


def to_shg(
    rain: xr.DataArray, metres: float | None = None, basins: Basins | None = None
) -> tuple[Grid, Iterator[Doubles]]:
    """Return the SHG cells over a grid, or around basins, and each step's depths on them.

    A depth is the area-weighted mean of the old cells under the new one. Steps are read as they
    are asked for. Cells are of 2 km, unless `metres` is given or the rain is on SHG already.
    """
    rain, source = north_up(as_rain(rain))
    if set(rain.dims) - {"time", "y", "x"}:
        raise DataError(f"DSS grids vary only in time, but this has {rain.dims}. Select one map.")
    crs = source.require_crs("moving it to SHG")
    metres = metres or (source.dx if crs == SHG and source.dx == source.dy else _USUAL_METRES)
    target = _cells_over(source, metres, basins)
    matrix = _overlaps(source, target)
    if not matrix.nnz:
        raise _elsewhere(basins is not None)
    return target, _regridded(rain, Weights(matrix, (), np.empty(0), source), target)


def _elsewhere(with_basins: bool) -> DataError:
    return DataError(
        "DSS grids are written on SHG, which covers the conterminous United States, but no part of "
        f"this grid lies there{' and in the basins' * with_basins}. Check the CRS or, for other "
        "countries, write each basin's series with basin-mean --out X.dss."
    )


def _cells_over(source: Grid, metres: float, basins: Basins | None) -> Grid:
    lonlat = transformer(source.crs, WGS84)
    west, south, east, north = lonlat.transform_bounds(*source.bounds, densify_pts=200)
    if source.crs and source.crs.is_geographic and not source.crs.is_derived:
        west, east = source.bounds[::2]
    east += 360 * (east < west)
    turns = shapely.union_all([shapely.box(west + t, south, east + t, north) for t in (0, -360)])
    if (inside := turns & shapely.box(*_DOMAIN)).is_empty:
        raise _elsewhere(False)
    # A grid that lies wholly inside is bounded more closely by its own edges.
    is_whole = inside.bounds == (west, south, east, north)
    bounds: tuple[float, float, float, float] = source.bounds if is_whole else inside.bounds
    albers = transformer(source.crs if is_whole else WGS84, SHG)
    boxes = [albers.transform_bounds(*bounds, densify_pts=200)]
    if basins is not None:
        around = shapely.total_bounds(project(as_basins(basins), SHG))
        boxes.append(around + metres * np.array([-1, -1, 1, 1]))
    edges = (np.array(boxes) / metres).round(6)
    low, high = np.floor(edges[:, :2].max(axis=0)), np.ceil(edges[:, 2:].min(axis=0))
    if not (high > low).all():
        raise _elsewhere(basins is not None)
    columns, rows = map(int, high - low)
    if rows * columns > _MOST_CELLS:
        raise DataError(
            f"The SHG grid would have {rows:,} × {columns:,} cells, and the limit is "
            f"{_MOST_CELLS:,}. Narrow it with --basins, or give a larger --cell-km."
        )
    return shg_grid(int(low[0]), int(low[1]), (rows, columns), metres)


def _overlaps(source: Grid, target: Grid) -> csr_array:
    """Return new cells × old cells: the share of each new cell that lies in each old one."""
    move = transformer(SHG, source.crs).transform
    rows, columns = target.shape
    around = float(np.sqrt(source.cell_area(source.shape[0] // 2, source.shape[1] // 2))) * 1000
    band = max(int(_PAIRS / (target.dx / around + 2) ** 2) // columns, 1)
    parts = []
    for top in range(0, rows, band):
        down = np.arange(top, min(top + band, rows) + 1)
        x, y = move(
            *np.meshgrid(
                target.west + np.arange(columns + 1) * target.dx, target.north - down * target.dy
            )
        )
        if source.crs and source.crs.is_geographic:  # longitudes 360° apart are one place
            x = x + 360 * np.round((source.x.mean() - x) / 360)
        x, y = (x - source.west) / source.dx, (source.north - y) / source.dy
        parts.append(_shares(_round_each_cell(x), _round_each_cell(y), source))
    return vstack(parts, format="csr")


def _round_each_cell(corners: Doubles) -> Doubles:
    """Return (4, cells): each cell's corners in turn. A place that has no image is far away."""
    corners = np.where(np.isfinite(corners), corners, -1e9)
    ring = corners[:-1, :-1], corners[:-1, 1:], corners[1:, 1:], corners[1:, :-1]
    return np.reshape(ring, (4, -1))


def _shares(x: Doubles, y: Doubles, source: Grid) -> csr_array:
    """Overlay quadrilaterals, given in columns and rows of a grid, on its cells."""
    left, top = (np.floor(each.min(axis=0)).astype(np.int64) for each in (x, y))
    width, height = (
        np.ceil(each.max(axis=0)).astype(np.int64) - low for each, low in ((x, left), (y, top))
    )
    touches = (left < source.shape[1]) & (top < source.shape[0]) & (np.minimum(left, top) > -1e8)
    counts = width * height * (touches & (left + width > 0) & (top + height > 0))
    new = np.repeat(np.arange(counts.size), counts)
    down, across = np.divmod(np.arange(new.size) - (counts.cumsum() - counts)[new], width[new])
    row, column = top[new] + down, left[new] + across
    area = _area_in_unit_square(x[:, new] - column, y[:, new] - row)
    if source.crs and source.crs.is_geographic:  # only there do neighbours differ much in size
        area *= np.cos(np.radians(source.north - (row + 0.5) * source.dy))
    share = area / np.bincount(new, area, counts.size)[new]
    kept = (share > SLIVER) & (row >= 0) & (column >= 0)
    kept &= (row < source.shape[0]) & (column < source.shape[1])
    old = row[kept] * source.shape[1] + column[kept]
    return csr_array((share[kept], (new[kept], old)), (counts.size, int(np.prod(source.shape))))


def _area_in_unit_square(x: Doubles, y: Doubles) -> Doubles:
    """Return the area of polygons inside [0, 1]², as the integral of clipped y dx round them."""
    run, rise = np.roll(x, -1, axis=0) - x, np.roll(y, -1, axis=0) - y
    first, last = x.clip(0, 1), (x + run).clip(0, 1)
    slope = np.divide(rise, run, out=np.zeros_like(run), where=abs(run) > 1e-12)
    a, b = y + slope * (first - x), y + slope * (last - x)

    def integral(height: Doubles) -> Doubles:
        return height.clip(0, 1) ** 2 / 2 + (height - 1).clip(0)

    level = ((a + b) / 2).clip(0, 1)
    mean = np.divide(integral(b) - integral(a), b - a, out=level, where=abs(b - a) > 1e-6)
    return abs((mean * (last - first)).sum(axis=0))


def _steps(rain: xr.DataArray, weights: Weights) -> Iterator[Floats]:
    if "time" not in rain.dims:
        yield rain.variable[weights.window].values
        return
    for block in blocks_in_order(rain, weights.window):
        yield from block


def _regridded(rain: xr.DataArray, weights: Weights, target: Grid) -> Iterator[Doubles]:
    before = after = 0.0
    with progress("Writing grids", rain.sizes.get("time", 1)) as advance:
        for values in _steps(rain, weights):
            (mean,), (cover,) = weights.apply(np.ascontiguousarray(values)[None])
            depths = np.where(cover >= _LEAST_COVER, mean, np.nan)
            before, after = before + np.nansum(mean * cover), after + np.nansum(depths)
            yield depths.reshape(target.shape)
            advance(1)
    if abs(after - before) > _TOLERANCE * before:
        warn(
            f"The volume of rain on SHG differs from the source's by {after / before - 1:+.1%}, "
            "because many cells lie partly off the grid or on missing values. Each counts in full "
            "or not at all. A smaller --cell-km follows those edges more closely."
        )
