"""A regular north-up grid, and the true ground area of its cells."""

import warnings
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import rioxarray  # noqa: F401  (gives our results the `.rio` accessor)
import xarray as xr
from affine import Affine
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError as ProjError

from geoprecip.core.arrays import Doubles
from geoprecip.core.errors import CRSError

# The Swiss grids have a parameter that CF lacks. The WKT that goes with them keeps it.
warnings.filterwarnings("ignore", "angle from rectified to skew grid parameter lost")

WGS84 = CRS.from_epsg(4326)

#: Rows and columns of a grid, or the sites of a network.
Window = tuple[slice, ...]


def parse_crs(crs: Any) -> CRS | None:
    """Read an EPSG code, PROJ string, WKT or CRS object; None stays None."""
    if crs is None or isinstance(crs, CRS):
        return crs
    return _crs_from_text(crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs))


@lru_cache
def _crs_from_text(text: str) -> CRS:
    try:
        return CRS.from_user_input(text)
    except ProjError:
        raise CRSError(
            f"{text!r} is not a coordinate reference system. Give an EPSG code such as "
            "EPSG:4326, a PROJ string or WKT."
        ) from None


def spatial_ref(crs: CRS | None) -> xr.Variable:
    """Return the coordinate that states a CRS to xarray, rioxarray and GDAL."""
    return xr.Variable((), 0, {} if crs is None else dict(_mapping(crs)))


@lru_cache
def _mapping(crs: CRS) -> dict[str, Any]:
    return crs.to_cf() | {"spatial_ref": crs.to_wkt()}


@lru_cache(maxsize=32)
def transformer(source: Any, target: Any) -> Transformer:
    """Return the transformation of (x, y) between two CRSs, for which PROJ is slow to search."""
    return Transformer.from_crs(source, target, always_xy=True)


@dataclass(frozen=True)
class Grid:
    """Where the cells of a raster lie. Row 0 is the northernmost; `dx` and `dy` are positive."""

    west: float
    north: float
    dx: float
    dy: float
    shape: tuple[int, int]
    crs: CRS | None

    @property
    def x(self) -> Doubles:
        """Centres of the columns."""
        return self.west + (np.arange(self.shape[1]) + 0.5) * self.dx

    @property
    def y(self) -> Doubles:
        """Centres of the rows."""
        return self.north - (np.arange(self.shape[0]) + 0.5) * self.dy

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north edges."""
        rows, columns = self.shape
        return self.west, self.north - rows * self.dy, self.west + columns * self.dx, self.north

    @property
    def transform(self) -> Affine:
        """From (column, row) to (x, y)."""
        return Affine(self.dx, 0, self.west, 0, -self.dy, self.north)

    def __str__(self) -> str:
        return (
            f"{self.shape[0]} × {self.shape[1]} cells of {self.dx:.6g} from the north-west corner "
            f"({self.west:.8g}, {self.north:.8g}) in {self.crs.name if self.crs else 'no CRS'}"
        )

    def part(self, window: Window) -> "Grid":
        """Return the grid of some rows and columns."""
        rows, columns = (range(size)[part] for size, part in zip(self.shape, window, strict=True))
        west, north = self.west + columns.start * self.dx, self.north - rows.start * self.dy
        return replace(self, west=west, north=north, shape=(len(rows), len(columns)))

    def matches(self, other: "Grid") -> bool:
        """Tell whether two grids have the same cells, to a hundredth of a cell."""
        if self is other:
            return True
        near = 0.01 * min(self.dx, self.dy)
        return (
            self.shape == other.shape
            and all(abs(a - b) <= near for a, b in zip(self.bounds, other.bounds, strict=True))
            and (
                self.crs is other.crs
                or bool(self.crs and other.crs and self.crs.equals(other.crs, True))
            )
        )

    def require_crs(self, purpose: str) -> CRS:
        """Return the CRS, refusing to go on with `purpose` where there is none."""
        if self.crs is None:
            raise CRSError(
                f"The grid has no coordinate reference system, which {purpose} needs. Give it "
                "with --crs (in Python: crs= of open_precip, or .rio.write_crs), as in EPSG:3035."
            )
        return self.crs

    def coords(self) -> dict[str, Any]:
        """Return CF coordinates that xarray, rioxarray and GDAL all understand."""
        mapping = spatial_ref(self.crs)
        mapping.attrs["GeoTransform"] = " ".join(repr(float(v)) for v in self.transform.to_gdal())
        axes: dict[str, dict[str, str]] = {"X": {"axis": "X"}, "Y": {"axis": "Y"}}
        if self.crs is not None:
            axes |= {axis["axis"]: axis for axis in self.crs.cs_to_cf() if "axis" in axis}
        return {
            "y": ("y", self.y, axes["Y"]),
            "x": ("x", self.x, axes["X"]),
            "spatial_ref": mapping,
        }

    def cell_area(self, rows: ArrayLike, columns: ArrayLike) -> Doubles:
        """Return the ground area in km² of the cells at `rows` and `columns`, which broadcast.

        On a lon/lat grid it is the exact area of the ellipsoid's quadrangle. On a projected grid
        it is the cross product of the cell's two midlines, as vectors on the ellipsoid.
        """
        crs = self.require_crs("an area in km²")
        if crs.is_geographic:
            edges = np.clip(self.north - np.arange(self.shape[0] + 1) * self.dy, -90, 90)
            bands = -np.diff(_area_from_equator(edges, crs)) * np.radians(self.dx)
            return bands[np.broadcast_arrays(rows, columns)[0]] / 1e6
        y, x = np.broadcast_arrays(self.y[np.asarray(rows)], self.x[np.asarray(columns)])
        to_lonlat = transformer(crs, crs.geodetic_crs)

        def midline(dx: float, dy: float) -> Doubles:
            a, b = (to_lonlat.transform(x + half * dx, y + half * dy) for half in (-0.5, 0.5))
            return _geocentric(*b, crs) - _geocentric(*a, crs)

        return np.linalg.norm(np.cross(midline(self.dx, 0), midline(0, self.dy)), axis=-1) / 1e6


def _ellipsoid(crs: CRS) -> tuple[float, float]:
    """Return the semi-major axis in metres and the squared eccentricity."""
    geod = crs.get_geod()
    if geod is None:
        raise CRSError(f"{crs.name!r} is not tied to the Earth. Give a CRS that is, with --crs.")
    return geod.a, geod.es


def _area_from_equator(lat: Doubles, crs: CRS) -> Doubles:
    """Return the m² between the equator and each latitude, per radian of longitude."""
    a, e2 = _ellipsoid(crs)
    sine = np.sin(np.radians(lat))
    if e2 == 0:
        return a * a * sine
    e = np.sqrt(e2)
    return a * a * (1 - e2) / 2 * (sine / (1 - e2 * sine**2) + np.arctanh(e * sine) / e)


def _geocentric(lon: ArrayLike, lat: ArrayLike, crs: CRS) -> Doubles:
    a, e2 = _ellipsoid(crs)
    radians = (crs.geodetic_crs or crs).axis_info[0].unit_conversion_factor  # a few use grads
    lon, lat = np.multiply(lon, radians), np.multiply(lat, radians)
    normal = a / np.sqrt(1 - e2 * np.sin(lat) ** 2)
    ring = normal * np.cos(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), normal * (1 - e2) * np.sin(lat)], -1)
