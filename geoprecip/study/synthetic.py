"""An invented landscape and its weather, for the demo. None of it was ever observed."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from geoprecip.core.arrays import Doubles, Floats, Integers
from geoprecip.core.hrap import HRAP, MESH, hrap_grid, hrap_origin, hrap_to_lonlat
from geoprecip.core.lazy import LazyArray

#: 24 × 32 cells of about 4.2 km, laid over the Colorado Front Range so that maps have a backdrop.
GRID = hrap_grid(380, 418, (24, 32))
_YEARS = (2001, 2020)
#: How far a day at a gauge strays from its cell's, as a deviation of the logarithm.
_GAUGE_ERROR = 0.2


def elevation(column: ArrayLike, row: ArrayLike) -> Doubles:
    """Return metres above the sea: a winding range in the west, a plain in the east.

    Positions are in cells from the grid's north-west corner.
    """
    column, row = np.asarray(column), np.asarray(row)
    crest = 7 + 2.5 * np.sin(row / 4.5)
    peaks = 1 + 0.15 * np.cos(row / 2.2)
    return 1500 - 4 * column + 1900 * peaks * np.exp(-(((column - crest) / 6.5) ** 2))


def hourly_rain(rng: np.random.Generator) -> xr.DataArray:
    """Return twenty years of storms that drift across the grid and grow with height.

    Thunderstorms are small, intense and mostly in summer; frontal rain is wide, light and long.
    One outage of three days is missing.
    """
    time = pd.date_range(f"{_YEARS[0]}-01-01 01:00", f"{_YEARS[1] + 1}-01-01", freq="h")
    storms, wet = list(_storms(len(time), rng)), np.zeros(len(time), bool)
    for start, strength, _, _ in storms:
        wet[start : start + len(strength)] = True
    index = wet.cumsum() * wet
    maps = np.zeros((wet.sum() + 2, *GRID.shape), np.float32)  # dry, the wet hours, and missing
    for start, strength, down, across in storms:
        maps[index[start : start + len(strength)]] += np.einsum(
            "t,ty,tx->tyx", strength, down, across
        )
    rows, columns = (np.arange(size) + 0.5 for size in GRID.shape)
    maps *= (0.7 + (elevation(columns, rows[:, None]) - 1400) / 2400).astype(np.float32)
    maps.round(1, out=maps)
    maps[-1], index[80_000:80_072] = np.nan, -1
    rain = _Hours(maps, index, (len(time), *GRID.shape), maps.dtype).variable(("time", "y", "x"))
    attrs = {"units": "mm", "long_name": "synthetic precipitation"}
    return xr.DataArray(rain, {"time": time, **GRID.coords()}, name="precip", attrs=attrs)


def _storms(
    steps: int, rng: np.random.Generator
) -> Iterator[tuple[int, Doubles, Doubles, Doubles]]:
    """Yield each storm's first hour and, by hour, its peak and its profiles down and across."""
    rows, columns = (np.arange(size) + 0.5 for size in GRID.shape)
    years = _YEARS[1] - _YEARS[0] + 1
    #        a year, wettest day, spread in days, hours, radius in cells, mm/h at the centre
    kinds = [(420, 200, 40, (2, 6), (1.5, 3.5), 7.0), (46, 110, 110, (8, 40), (10, 22), 1.3)]
    for yearly, wettest, spread, hours, radii, usual in kinds:
        for _ in range(yearly * years):
            day = rng.integers(years) * 365.25 + rng.normal(wettest, spread) % 365
            start = int(day * 24)
            life = np.arange(rng.integers(*hours))[: max(steps - start, 0)]
            age = life - life.size / 2
            track_x = rng.uniform(-6, GRID.shape[1] + 6) + rng.normal(4, 2) * age / life.size**0.6
            track_y = rng.uniform(-6, GRID.shape[0] + 6) + rng.normal(-1, 2) * age / life.size**0.6
            radius = rng.uniform(*radii)
            strength = usual * rng.lognormal(0, 0.5) * np.sin(np.pi * (life + 0.5) / life.size)
            down = np.exp(-(((rows - track_y[:, None]) / radius) ** 2))
            across = np.exp(-(((columns - track_x[:, None]) / radius) ** 2))
            yield start, strength, down, across


@dataclass(eq=False)
class _Hours(LazyArray):
    """A record whose dry hours, which are most, share one map."""

    maps: Floats
    index: Integers
    shape: tuple[int, ...]
    dtype: Any

    def select(self, key: tuple[Any, ...]) -> Any:
        return self.maps[:, key[1]][..., key[2]][self.index[key[0]]]


def in_parts(rain: xr.DataArray) -> Iterator[Floats]:
    """Yield the values of the hourly record, some weeks at a time."""
    for hours in np.array_split(np.arange(len(rain)), 100):
        yield rain.variable[hours[0] : hours[-1] + 1].values


def at_cells(rain: xr.DataArray, rows: ArrayLike, columns: ArrayLike) -> Floats:
    """Return (hours, places): the rain of the cells that hold some places."""
    cells = np.array([rows, columns], int).T
    return np.array([rain.variable[:, row, column].values for row, column in cells]).T


def nested_basins(rng: np.random.Generator) -> gpd.GeoDataFrame:
    """Return four basins in UTM, each inside the one before, that drain the range eastwards."""
    angle = np.linspace(0, 2 * np.pi, 180, endpoint=False)
    #          centre column and row, half-length and half-width, all in cells
    layout = {
        "Sample River at the plain": (17, 12, 12, 9),
        "Sample River at the canyon": (13, 11, 7, 5.5),
        "North Fork": (11, 9, 3.5, 2.5),
        "Culvert Creek": (10, 8.5, 1.3, 0.9),
    }
    shapes: list[shapely.Geometry] = []
    for column, row, length, width in layout.values():
        wobble = 1 + sum(0.14 / n * np.sin(n * angle + rng.uniform(0, 7)) for n in range(3, 14))
        x = GRID.west + (column + length * wobble * np.cos(angle)) * MESH
        y = GRID.north - (row + width * wobble * np.sin(angle)) * MESH
        outline = shapely.Polygon(np.column_stack([x, y]))
        shapes.append(outline & shapes[-1] if shapes else outline)
    basins = gpd.GeoDataFrame(
        {"name": list(layout), "origin": "synthetic"}, geometry=shapes, crs=HRAP
    )
    return basins.to_crs(26913)


def dem() -> xr.DataArray:
    """Return the landscape on cells a third the size of the radar's."""
    grid = hrap_grid(*hrap_origin(GRID), (3 * GRID.shape[0], 3 * GRID.shape[1]), cell=1 / 3)
    heights = elevation((grid.x - GRID.west) / MESH, (GRID.north - grid.y[:, None]) / MESH)
    return xr.DataArray(heights, grid.coords(), ("y", "x"), name="elevation", attrs={"units": "m"})


def gauge_places(normal: xr.DataArray, rng: np.random.Generator) -> Doubles:
    """Return the rows and the columns of gauges that span the landscape, as a map needs.

    There is one somewhere in each of 5 × 6 districts, and one each at the highest, the lowest, the
    wettest and the driest place.
    """
    lattice = np.indices((5, 6)).reshape(2, -1)
    spread = (lattice + rng.uniform(0.1, 0.9, lattice.shape)).T * np.divide(GRID.shape, (5, 6))
    extremes = [
        (np.array(np.unravel_index(at, each.shape)) + 0.5) * GRID.shape / each.shape
        for each in (dem().values, normal.values)
        for at in (each.argmax(), each.argmin())
    ]
    return np.vstack([spread, extremes]).T


def dense_places(rng: np.random.Generator) -> Doubles:
    """Return those of twelve gauges that stand close enough to measure areal reduction."""
    lattice = np.indices((3, 4)).reshape(2, -1)
    return 2 * (lattice + rng.uniform(0.2, 0.8, lattice.shape)) + [[6], [7]]


def gauges(
    rain: xr.DataArray, places: Doubles, prefix: str, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return stations, and a column of days for each: its cell's rain, with errors."""
    rows, columns = places
    days = at_cells(rain, rows, columns).reshape(-1, 24, len(rows)).sum(axis=1)
    days = days * rng.lognormal(-(_GAUGE_ERROR**2) / 2, _GAUGE_ERROR, days.shape)
    days[: len(days) // 2][rng.random((len(days) // 2, len(rows))) < 0.004] = np.nan
    west, south = hrap_origin(GRID)
    lon, lat = hrap_to_lonlat(west + columns, south + GRID.shape[0] - rows)
    names = [f"{prefix}{number:02}" for number in range(1, len(rows) + 1)]
    stations = pd.DataFrame({"station": names, "lon": lon.round(4), "lat": lat.round(4)})
    stations["elev_m"] = elevation(columns, rows).round()
    stations["normal_mm"] = (365.25 * np.nanmean(days, axis=0)).round()
    dates = pd.date_range(f"{_YEARS[0]}-01-01", periods=len(days), name="date")
    return stations, pd.DataFrame(days.round(1), dates, names).reset_index()


def mean_annual(rain: xr.DataArray) -> xr.DataArray:
    """Return the mean annual precipitation of the hourly record."""
    total = sum(np.nansum(part, axis=0, dtype=float) for part in in_parts(rain))
    years = _YEARS[1] - _YEARS[0] + 1
    return rain.isel(time=0, drop=True).copy(data=total / years).rename("mean_annual")


#: A basin model for `basin-frequency`, with invented numbers.
INDEX_STATION = """\
# SYNTHETIC: an invented index station, and invented storms.
format = 1
name = "Sample River at the canyon"
units = "mm"
duration = "72h"
index = { mean = 82, l_cv = 0.2, l_skew = 0.19 }
uncertainty = { record_years = 40, regional_years = 400 }
point = { mean = 74 }

[storms] # the same storms at the index station and over the basin
index = [84, 88, 91, 97, 104, 110, 118, 131, 149, 172]
basin = [66, 76, 70, 83, 79, 93, 91, 108, 113, 135]
"""
