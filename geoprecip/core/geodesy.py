"""Distances and directions on the ground, whatever a grid's CRS, and places on the grid."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from numpy.typing import ArrayLike, NDArray
from pyproj import CRS, Proj, Transformer

from geoprecip.core.arrays import Doubles, Floats, Indices, Mask
from geoprecip.core.errors import CRSError
from geoprecip.core.grid import WGS84, Grid, transformer

#: What stands for the place of a point on the far side of the Earth.
_BEYOND_KM = 1e5


@dataclass(frozen=True)
class LocalPlane:
    """A plane that touches the Earth at one point, on which places are in km east and north.

    It keeps areas true (Lambert's azimuthal projection) or else bearings (the stereographic).
    Distances stray by about 0.1 % at 500 km from the point.
    """

    lon: float
    lat: float
    keeps: Literal["areas", "bearings"] = "areas"
    #: Of the places that are brought onto the plane; by default, longitude and latitude.
    crs: CRS | None = None

    @classmethod
    def about(cls, shape: Any) -> "LocalPlane":
        """Centre an equal-area plane on a shape in longitude and latitude."""
        return cls(shape.centroid.x, shape.centroid.y)

    def km(self, points: Doubles) -> Doubles:
        """Return (points, 2) km east and north."""
        moved = np.column_stack(self._transformer.transform(*points.T.tolist()))
        return np.nan_to_num(moved, nan=np.nan, posinf=_BEYOND_KM, neginf=_BEYOND_KM)

    def lonlat(self, km: Doubles) -> Doubles:
        """Undo `km`."""
        x, y = km.T.tolist()
        return np.column_stack(self._transformer.transform(x, y, direction="INVERSE"))

    @cached_property
    def _transformer(self) -> Transformer:
        name = "laea" if self.keeps == "areas" else "sterea"
        return _onto_plane(self.crs, name, float(self.lon), float(self.lat))


@lru_cache(maxsize=32)
def _onto_plane(crs: CRS | None, name: str, lon: float, lat: float) -> Transformer:
    """Remember transformations, since each map of a grid asks PROJ for the same one."""
    plane = Proj(proj=name, lon_0=lon, lat_0=lat, ellps="WGS84", units="km")
    return transformer(crs, plane.crs) if crs else plane


def cells_at(grid: Grid, points: Doubles) -> tuple[tuple[Indices, ...], Mask]:
    """Return the row and column that hold each of (points, 2), and whether it is on the grid."""
    east, south = points[:, 0] - grid.west, grid.north - points[:, 1]
    with np.errstate(invalid="ignore"):
        east = east % 360 if grid.crs and grid.crs.is_geographic else east
    at, size = np.array([south / grid.dy, east / grid.dx]), np.array(grid.shape)[:, None]
    inside = np.logical_and(*((at >= 0) & (at <= size)))
    return tuple(np.minimum(np.where(inside, at, 0), size - 1).astype(np.intp)), inside


def values_at(values: Floats, grid: Grid, points: Doubles, crs: CRS | None = None) -> Doubles:
    """Return the values of (…, y, x) at (points, 2), which are in `crs` or else the grid's own."""
    if crs is not None:
        move = transformer(crs, grid.require_crs("placing points on it"))
        points = np.column_stack(move.transform(*points.T.tolist()))
    (rows, columns), inside = cells_at(grid, points)
    return np.where(inside, values[..., rows, columns], np.nan)


@dataclass(frozen=True)
class GridGeometry:
    """True distances and bearings on a grid, from the local plane at its centre.

    A grid without a CRS is taken to be in metres, with y to the north.
    """

    grid: Grid

    @cached_property
    def _centre(self) -> tuple[float, float]:
        west, south, east, north = self.grid.bounds
        return (west + east) / 2, (south + north) / 2

    @cached_property
    def _plane(self) -> LocalPlane | None:
        if (crs := self.grid.crs) is None or crs.geodetic_crs is None:
            return None
        lon, lat = transformer(crs, WGS84).transform(*self._centre)
        if not np.isfinite([lon, lat]).all():
            raise CRSError(f"The grid of {self.grid} is off the Earth. Check its CRS.")
        return LocalPlane(lon, lat, "bearings", crs)

    def km(self, x: ArrayLike, y: ArrayLike) -> Doubles:
        """Return km east and north of the centre, along a last axis of two."""
        points = np.stack(np.broadcast_arrays(x, y), -1).astype(np.float64)
        if self._plane is None:
            return (points - self._centre) / 1000
        return self._plane.km(points.reshape(-1, 2)).reshape(points.shape)

    @cached_property
    def _steps(self) -> Doubles:
        """The km east and north (rows) of one step right and one down (columns), at the centre."""
        (x, y), dx, dy = self._centre, self.grid.dx / 2, self.grid.dy / 2
        ends = self.km([x + dx, x, x - dx, x], [y, y - dy, y, y + dy])
        return (ends[:2] - ends[2:]).T

    @cached_property
    def cell_km(self) -> tuple[float, float]:
        """The height and width of the central cell."""
        width, height = np.hypot(*self._steps)
        return float(height), float(width)

    @cached_property
    def narrowing(self) -> Doubles:
        """The width of each row's cells, as a share of the central one's."""
        if self.grid.crs is None or not self.grid.crs.is_geographic:
            return np.ones(self.grid.shape[0])
        widths = np.cos(np.radians(self.grid.y)) / np.cos(np.radians(self._centre[1]))
        return np.maximum(widths, 1e-3)

    def offset(self, bearing: float, km: float) -> tuple[float, Doubles]:
        """Return the rows down and, for each row, the columns across, to go `km` on a bearing."""
        angle = np.radians(bearing)
        across, down = np.linalg.solve(self._steps, [km * np.sin(angle), km * np.cos(angle)])
        return float(down), across / self.narrowing

    def place(self, shapes: gpd.GeoSeries, what: str) -> NDArray[Any]:
        """Return shapes in the grid's coordinates. Those without a CRS are already in them."""
        crs = self.grid.crs
        if shapes.crs is not None:
            shapes = shapes.to_crs(self.grid.require_crs(f"placing {what} on it"))
        if crs is None or not crs.is_geographic:
            return shapes.to_numpy()

        def turned(xy: Doubles) -> Doubles:
            turns = np.nan_to_num(np.round((self._centre[0] - xy[:, 0]) / 360), posinf=0, neginf=0)
            return xy + np.outer(turns, [360, 0])

        return shapely.transform(shapes.to_numpy(), turned)

    def raster(self, values: NDArray[Any], name: str, **attrs: Any) -> xr.DataArray:
        """Label values as a map on the grid."""
        array = xr.DataArray(values, self.grid.coords(), ("y", "x"), name=name, attrs=attrs)
        array.encoding["grid_mapping"] = "spatial_ref"
        return array
