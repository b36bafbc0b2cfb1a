"""HRAP, the polar stereographic grid of the US National Weather Service."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Proj

from geoprecip.core.arrays import Doubles
from geoprecip.core.grid import Grid, transformer

_PROJ = "+proj=stere +lat_0=90 +lat_ts=60 +lon_0=-105 +R=6371200 +units=m"

#: The CRS of HRAP in metres, as a `pyproj.CRS`. Longitudes and latitudes enter with no datum shift.
HRAP = CRS.from_json_dict(CRS(_PROJ).to_json_dict() | {"name": "HRAP"})

#: A cell's side in projected metres, which is its length on the ground at 60° N.
MESH = 4762.5

_POLE_X, _POLE_Y = 401, 1601

Pair = tuple[Doubles, Doubles]


def lonlat_to_hrap(lon: ArrayLike, lat: ArrayLike) -> Pair:
    """Convert longitude and latitude to HRAP coordinates.

    With x and y in metres in the `HRAP` projection, ``hx = x / 4762.5 + 401`` and
    ``hy = y / 4762.5 + 1601``. Whole numbers are cell corners.

    Parameters
    ----------
    lon, lat : array_like
        Degrees east and north. As in the Weather Service's own software, they are taken to lie
        on HRAP's sphere, with no datum shift.

    Returns
    -------
    hx, hy : numpy.ndarray
        HRAP coordinates, in cells.

    Examples
    --------
    >>> hx, hy = gp.lonlat_to_hrap(-76.5633, 39.7478)
    >>> print(f"{hx:.2f} {hy:.2f}")
    958.50 571.50
    """
    lon, lat = np.broadcast_arrays(lon, lat)
    x, y = Proj(_PROJ)(lon, lat)
    return np.divide(x, MESH) + _POLE_X, np.divide(y, MESH) + _POLE_Y


def hrap_to_lonlat(hx: ArrayLike, hy: ArrayLike) -> Pair:
    """Convert HRAP coordinates to longitude and latitude: the inverse of `lonlat_to_hrap`.

    Parameters
    ----------
    hx, hy : array_like
        HRAP coordinates, in cells. Whole numbers are cell corners.

    Returns
    -------
    lon, lat : numpy.ndarray
        Degrees east and north.

    Examples
    --------
    >>> lon, lat = gp.hrap_to_lonlat(1121, 881)
    >>> print(f"{lon:.4f} {lat:.4f}")
    -60.0000 45.6198
    """
    hx, hy = np.broadcast_arrays(hx, hy)
    lon, lat = Proj(_PROJ)((hx - _POLE_X) * MESH, (hy - _POLE_Y) * MESH, inverse=True)
    return np.asarray(lon), np.asarray(lat)


def hrap_grid(hx: float, hy: float, shape: tuple[int, int], cell: float = 1.0) -> Grid:
    """Return the grid whose south-west corner is at (`hx`, `hy`), with cells of `cell` meshes."""
    west, north = (hx - _POLE_X) * MESH, (hy + shape[0] * cell - _POLE_Y) * MESH
    return Grid(west, north, cell * MESH, cell * MESH, shape, HRAP)


def hrap_origin(grid: Grid) -> tuple[float, float]:
    """Return the HRAP coordinates of the south-west corner of a grid on HRAP."""
    return grid.west / MESH + _POLE_X, grid.bounds[1] / MESH + _POLE_Y


@lru_cache
def snap_to_hrap(grid: Grid, first_point_may_be_corner: bool = False) -> Grid:
    """Return the HRAP window that `grid` is another description of, or else `grid` itself.

    Files describe HRAP with a rounded cell size, another sphere, or a scale true at the pole. All
    agree on the longitude and latitude of their first, south-west point, so that is what counts.
    The forecast centres' GRIB files give the first cell's corner where GRIB asks for its centre.
    """
    crs = grid.crs
    if crs is None or crs.to_cf().get("grid_mapping_name") != "polar_stereographic":
        return grid
    to_lonlat = transformer(crs, crs.geodetic_crs)
    x, y = grid.x[0] + np.array([0, grid.dx, 0]), grid.y[-1] + np.array([0, 0, grid.dy])
    points = np.array(lonlat_to_hrap(*to_lonlat.transform(x, y)))
    if not np.allclose(points[:, 1:] - points[:, :1], np.eye(2), atol=2e-3):
        return grid
    for offset in (0.5, 0.0) if first_point_may_be_corner else (0.5,):
        corner = points[:, 0] - offset
        if abs(corner - corner.round()).max() < 0.1:
            return hrap_grid(round(corner[0]), round(corner[1]), grid.shape)
    return grid
