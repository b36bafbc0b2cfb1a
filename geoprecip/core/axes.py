"""Recognise the grid of any xarray raster, and turn the raster north-up."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from pyproj import CRS
from pyproj.exceptions import CRSError as ProjError

from geoprecip.core.arrays import Doubles
from geoprecip.core.errors import CRSError, DataError, listed
from geoprecip.core.grid import WGS84, Grid, parse_crs, transformer
from geoprecip.core.hrap import hrap_grid, lonlat_to_hrap, snap_to_hrap
from geoprecip.core.lazy import transposed

_LON = {"lon", "long", "longitude", "xlong", "degrees_east", "degree_east", "degrees_e"}
_LAT = {"lat", "latitude", "xlat", "degrees_north", "degree_north", "degrees_n"}
_LON |= {"lons", "longitudes", "nav_lon"}
_LAT |= {"lats", "latitudes", "nav_lat"}
_X = _LON | {"x", "easting", "rlon", "projection_x_coordinate", "grid_longitude"}
_Y = _LAT | {"y", "northing", "rlat", "projection_y_coordinate", "grid_latitude"}
_X |= {"e", "east", "eastings", "xc", "x_coord", "x_coordinate", "meters_east"}
_Y |= {"n", "north", "northings", "yc", "y_coord", "y_coordinate", "meters_north"}

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?", re.IGNORECASE)

#: How far a cell centre may lie from its place on a regular grid, in cells.
_TOLERANCE = 0.05
#: The same for HRAP given by longitudes and latitudes, which some archives shifted by a datum.
_HRAP_TOLERANCE = 0.25


def is_raster(array: xr.DataArray) -> bool:
    """Tell whether an array has two horizontal dimensions."""
    return _axes(array) is not None or _mesh(array) is not None


def north_up(array: xr.DataArray, crs: Any = None) -> tuple[xr.DataArray, Grid]:
    """Return a raster with dimensions (..., y, x), north-up, and its grid. No values are read.

    `crs` applies only where the array carries none.
    """
    crs = _own_crs(array) or parse_crs(crs)
    axes, mesh = _axes(array), _mesh(array)
    if axes is not None and not (mesh and _are_indices(array, axes)):
        array, grid = _from_axes(array, *axes, crs)
    elif mesh is not None:
        array, grid = _from_mesh(array, *mesh, crs)
    else:
        raise DataError(
            f"The dimensions {listed(array.dims)} do not make a map. A grid needs coordinates "
            "named x and y, or lon and lat."
        )
    array = array.assign_coords(grid.coords())
    array.attrs = {k: v for k, v in array.attrs.items() if k not in ("grid_mapping", "crs")}
    array.encoding = {**array.encoding, "grid_mapping": "spatial_ref"}
    return array, grid


def is_position(variable: xr.DataArray) -> bool:
    """Tell whether a variable gives the places of cells, though no attribute may point to it."""
    if variable.ndim == 1:
        return _is(variable, _X | _Y)
    return str(variable.name).lower() in _LON | _LAT


def _is(coord: xr.DataArray, words: set[str]) -> bool:
    marks = (coord.name, *(coord.attrs.get(key) for key in ("standard_name", "units", "axis")))
    return any(str(mark).lower().replace(" ", "_") in words for mark in marks)


def _axes(array: xr.DataArray) -> tuple[Hashable, Hashable] | None:
    """Find one-dimensional x and y coordinates along different dimensions."""
    lines = [c for c in array.coords.values() if c.ndim == 1 and c.dtype.kind in "iuf"]
    lines.sort(key=lambda coord: coord.name not in array.dims)
    x, y = (next((c for c in lines if _is(c, words)), None) for words in (_X, _Y))
    return None if x is None or y is None or x.dims == y.dims else (x.name, y.name)


def _mesh(array: xr.DataArray) -> tuple[Hashable, Hashable] | None:
    """Find two-dimensional longitudes and latitudes."""
    planes = [coord for coord in array.coords.values() if coord.ndim == 2]
    lon, lat = (next((c for c in planes if _is(c, words)), None) for words in (_LON, _LAT))
    return None if lon is None or lat is None else (lon.name, lat.name)


def _are_indices(array: xr.DataArray, names: tuple[Hashable, Hashable]) -> bool:
    return all((abs(np.diff(array[name].values)) == 1).all() for name in names)


def _mappings(array: xr.DataArray) -> list[dict[str, Any]]:
    keys = {"crs_wkt", "spatial_ref", "grid_mapping_name", "GeoTransform"}
    return [dict(c.attrs) for c in array.coords.values() if c.size == 1 and keys & set(c.attrs)]


def _own_crs(array: xr.DataArray) -> CRS | None:
    for mapping in _mappings(array):
        if wkt := mapping.get("crs_wkt") or mapping.get("spatial_ref"):
            return parse_crs(wkt)
        if "grid_mapping_name" in mapping:
            try:
                return CRS.from_cf(mapping)
            except (ProjError, KeyError):
                return None  # as good as absent: a step that needs it will ask for --crs
    for key in ("crs", "esri_pe_string"):
        if isinstance(array.attrs.get(key), str | CRS):
            return parse_crs(array.attrs[key])
    return None


def _from_axes(
    array: xr.DataArray, x_name: Hashable, y_name: Hashable, crs: CRS | None
) -> tuple[xr.DataArray, Grid]:
    x, y = (array[name].values.astype(np.float64) for name in (x_name, y_name))
    if _is(array[x_name], _LON) and _is(array[y_name], _LAT) and not (crs and crs.is_geographic):
        if abs(y).max() <= 90:
            crs = WGS84
    elif crs and crs.is_projected and str(array[x_name].attrs.get("units")).startswith("k"):
        kilometre = 1000 / crs.axis_info[0].unit_conversion_factor
        x, y = x * kilometre, y * kilometre
    if crs and crs.is_geographic:
        x = np.unwrap(x, period=360)
    dims = array[y_name].dims[0], array[x_name].dims[0]
    grid = regular_grid(x, y, crs, _stated_cell(array))
    return _arrange(array, dims, x, y), snap_to_hrap(grid)


def _from_mesh(
    array: xr.DataArray, lon_name: Hashable, lat_name: Hashable, crs: CRS | None
) -> tuple[xr.DataArray, Grid]:
    """Find the CRS in which longitudes and latitudes make a regular grid."""
    dims = array[lon_name].dims
    lon, lat = (array[n].transpose(*dims).values.astype(np.float64) for n in (lon_name, lat_name))
    if lines := _separate(*lonlat_to_hrap(lon, lat), dims, _HRAP_TOLERANCE):
        dims, x, y = lines
        corners = [np.sort(axis) - np.arange(axis.size) - 0.5 for axis in (x, y)]
        if all(abs(corner - corner[0].round()).max() < _HRAP_TOLERANCE for corner in corners):
            hx, hy = (round(corner[0]) for corner in corners)
            return _arrange(array, dims, x, y), hrap_grid(hx, hy, (y.size, x.size))
    for target in filter(None, (crs, WGS84)):
        project = transformer(target.geodetic_crs, target)
        if lines := _separate(*project.transform(lon, lat), array[lon_name].dims, _TOLERANCE):
            dims, x, y = lines
            return _arrange(array, dims, x, y), regular_grid(x, y, target)
    raise CRSError(
        f"The coordinates {lon_name!r} and {lat_name!r} are not a regular grid in HRAP, in lon/lat"
        f"{f' or in {crs.name}' if crs else ''}. Give the projection that the grid was made in "
        "with --crs (crs= in Python). If there is none, or the coordinates are rounded to about a "
        "cell, regrid it."
    )


def _separate(
    x: Doubles, y: Doubles, dims: tuple[Hashable, ...], tolerance: float
) -> tuple[tuple[Hashable, ...], Doubles, Doubles] | None:
    """Return the (y, x) dimensions and axes, if x varies along one and y along the other."""
    if min(x.shape) < 2 or not np.isfinite([x, y]).all():
        return None
    for order, xs, ys in ((dims, x, y), (dims[::-1], x.T, y.T)):
        across, down = xs.mean(axis=0), ys.mean(axis=1)
        near = tolerance * min(abs(np.diff(across)).min(), abs(np.diff(down)).min())
        if abs(xs - across).max() < near and abs(ys - down[:, None]).max() < near:
            return order, across, down
    return None


def _arrange(
    array: xr.DataArray, dims: tuple[Hashable, ...], x: NDArray[Any], y: NDArray[Any]
) -> xr.DataArray:
    """Drop the old georeference, and put rows north to south and columns west to east."""
    old = [
        name
        for name, coord in array.coords.items()
        if (set(coord.dims) <= set(dims) and (_is(coord, _X | _Y) or name in dims))
        or (coord.size == 1 and {"crs_wkt", "grid_mapping_name"} & set(coord.attrs))
    ]
    array = array.drop_vars(old).rename({a: b for a, b in zip(dims, "yx", strict=True) if a != b})
    flips = {"y": y[0] < y[-1], "x": x[0] > x[-1]}
    array = array.isel({dim: slice(None, None, -1) for dim, flip in flips.items() if flip})
    return transposed(array, ..., "y", "x")


def _stated_cell(array: xr.DataArray) -> tuple[float | None, float | None]:
    for mapping in _mappings(array):
        if "GeoTransform" in mapping:
            stated = mapping["GeoTransform"]
            words = _NUMBER.findall(stated) if isinstance(stated, str) else np.ravel(stated)
            terms = [abs(float(term)) for term in words]
            if len(terms) >= 5:  # GDAL's order or rasterio's; gridMET leaves out a zero
                return terms[1] or terms[0], (terms[1] and terms[-1]) or terms[4]
    return None, None


def regular_grid(
    x: Doubles,
    y: Doubles,
    crs: CRS | None,
    cell: tuple[float | None, float | None] = (None, None),
) -> Grid:
    """Return the grid with these cell centres. `cell` sizes an axis that has only one."""
    dx, dy = _spacing(x, "x", cell[0]), _spacing(y, "y", cell[1])
    return centred(Grid(x.min() - dx / 2, y.max() + dy / 2, dx, dy, (y.size, x.size), crs))


def centred(grid: Grid) -> Grid:
    """Check a lon/lat grid's latitudes, and give one that lies beyond 180° E western longitudes."""
    if grid.crs is None or not grid.crs.is_geographic:
        return grid
    if abs(grid.y).max() > 90 + grid.dy / 2:
        raise CRSError(
            f"The grid reaches y = {abs(grid.y).max():.8g}, which is no latitude, though its CRS "
            f"is {grid.crs.name}. Give the CRS that its coordinates are in."
        )
    return replace(grid, west=grid.west - 360) if grid.x[0] >= 180 else grid


def _spacing(centres: Doubles, name: str, stated: float | None) -> float:
    if centres.size < 2:
        if centres.size and stated:
            return stated
        raise DataError(f"The {name} axis has under two cells, so no cell size. Select more.")
    even, step = np.linspace(centres[0], centres[-1], centres.size, retstep=True)
    if not abs(centres - even).max() < _TOLERANCE * abs(step):
        raise DataError(
            f"The {name} axis is not evenly spaced. Sort it, or regrid the data to a regular grid."
        )
    return stated if stated and abs(abs(step) / stated - 1) < 1e-9 else float(abs(step))
