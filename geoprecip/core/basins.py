"""The one form of basins that the analyses work on, and their way onto a grid."""

from collections import Counter
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from geoprecip.core.arrays import Doubles
from geoprecip.core.errors import CRSError, DataError, counted, listed, warn
from geoprecip.core.grid import WGS84, transformer

Basins: TypeAlias = gpd.GeoDataFrame | gpd.GeoSeries

#: The longest edge, in metres, that is reprojected as a straight line.
_EDGE_METRES = 500.0
#: The longest edge that is taken to cross the seam of longitudes, and not to go round the world.
_SEAM_DEGREES = 40


def as_basins(basins: Basins) -> gpd.GeoDataFrame:
    """Return valid, flat polygons, indexed by unique names as text. Every repair is said."""
    if not isinstance(basins, Basins):
        raise DataError(
            f"Basins must be a GeoDataFrame, not {type(basins).__name__}. Read a file with "
            "read_basins."
        )
    frame = basins.to_frame("geometry") if isinstance(basins, gpd.GeoSeries) else basins.copy()
    frame.index = pd.Index(_unique(list(map(_name, frame.index))), name="basin")
    shapes = frame.geometry.to_numpy().copy()
    if frame.crs is not None and frame.crs.is_geographic:
        shapes = _unwrap(shapes)
    if (raised := shapely.has_z(shapes)).any():
        warn(f"Heights were dropped from {counted(raised.sum(), '3-D polygon')}.")
        shapes = shapely.force_2d(shapes)
    if (broken := ~shapely.is_valid(shapes) & ~shapely.is_missing(shapes)).any():
        warn(f"Repaired {counted(broken.sum(), 'invalid polygon')}: {listed(frame.index[broken])}.")
    shapes = np.array([_polygons(shape) for shape in shapes], dtype=object)
    void = shapely.is_empty(shapes) if len(shapes) else np.zeros(0, bool)
    if void.all():
        raise DataError("There are no polygons among the basins. Give a layer of polygons.")
    if void.any():
        warn(
            f"Left out {counted(void.sum(), 'feature')} with no area: {listed(frame.index[void])}."
        )
    frame[frame.geometry.name] = gpd.array.from_shapely(shapes, crs=frame.crs)
    return frame[~void]


def project(basins: gpd.GeoDataFrame, crs: CRS) -> NDArray[Any]:
    """Return the polygons in `crs`, with edges densified so that they keep their course.

    A polygon that `crs` cannot hold comes back empty.
    """
    if basins.crs is None:
        raise CRSError(
            "The basins have no coordinate reference system. Restore the .prj file, or give it "
            "with --crs (in Python: crs= of read_basins, or .set_crs)."
        )
    shapes = basins.geometry.to_numpy()
    if basins.crs.equals(crs, ignore_axis_order=True):
        return shapes
    size = basins.crs.axis_info[0].unit_conversion_factor  # of one unit, in radians or metres
    metres = size * 6.371e6 if basins.crs.is_geographic else size
    move = transformer(basins.crs, crs)
    dense = shapely.segmentize(shapes, _EDGE_METRES / metres)
    moved = shapely.transform(dense, move.transform, interleaved=False)
    moved[~np.isfinite(shapely.bounds(moved)).all(axis=1)] = shapely.Polygon()
    if crs.is_geographic:
        moved = _unwrap(moved)
    return np.array([_polygons(shape) for shape in moved], dtype=object)


def ground_area(shapes: NDArray[Any], crs: CRS) -> Doubles:
    """Return the area of polygons on the ellipsoid, in km²."""
    lonlat = crs.geodetic_crs or WGS84
    if crs.is_geographic:
        shapes = shapely.segmentize(shapes, 0.01)  # parallels are not geodesics
    else:
        shapes = project(gpd.GeoDataFrame(geometry=list(shapes), crs=crs), lonlat)
    geod = lonlat.get_geod() or WGS84.get_geod()
    assert geod is not None
    areas = [geod.geometry_area_perimeter(shape)[0] for shape in shapely.orient_polygons(shapes)]
    return np.abs(areas) / 1e6


def _name(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # a column of ids with one blank is read as floats
    return "unnamed" if pd.isna(value) is True or value == "" else str(value)


def _unique(names: list[str]) -> list[str]:
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        warn(
            f"Several basins share a name: {listed(repeated)}. They are kept apart, numbered as "
            f"in '{repeated[0]} (2)'. Name another column with --id, or dissolve them first."
        )
    taken, unique = set(names), dict[str, None]()
    for name in names:
        label, number = name, 1
        while label in unique or (number > 1 and label in taken):
            number += 1
            label = f"{name} ({number})"
        unique[label] = None
    return list(unique)


def _polygons(shape: Any) -> Any:
    """Return the valid polygonal part of any geometry."""
    if shape is None:
        return shapely.Polygon()
    if not shape.is_valid:
        shape = shapely.make_valid(shape, method="structure", keep_collapsed=False)
    if isinstance(shape, shapely.Polygon | shapely.MultiPolygon):
        return shape
    parts = [part for part in shapely.get_parts(shape) if part.area > 0]
    return shapely.union_all([_polygons(part) for part in parts]) if parts else shapely.Polygon()


def _unwrap(shapes: NDArray[Any]) -> NDArray[Any]:
    """Rejoin outlines that leap from 179° to -179°, or from 359° to 1°, by going past the seam."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for index in np.flatnonzero(east - west > 180):
        rings = shapely.get_rings(shapely.get_parts(shapes[index]))
        leaps = [abs(np.diff(shapely.get_coordinates(ring)[:, 0])) for ring in rings]
        long = [leap for leap in np.concatenate([[], *leaps]) if 180 < leap < 360]
        if long and max(long) < 360 - _SEAM_DEGREES and shapes[index].is_valid:
            warn(
                f"An outline has an edge that spans {max(long):g}° of longitude, and is taken as "
                "drawn. If it should cross the antimeridian, give longitudes beyond 180."
            )
        elif long:
            middle = (west[index] + east[index]) / 2
            shapes[index] = shapely.transform(
                shapes[index], lambda xy, m=middle: xy + np.outer(xy[:, 0] < m, [360, 0])
            )
    return shapes
