"""A basin cut into small tiles, on an equal-area plane of its own, in km."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from geoprecip.core.arrays import Doubles, Integers
from geoprecip.core.kernels import kernel

#: The most tiles along one side of a basin, however scattered its parts.
_MOST_ACROSS = 400


class Tiles(NamedTuple):
    """The parts of a basin that lie in the squares of a lattice."""

    #: The tiles' outlines, one after another, and where each begins.
    vertices: Doubles
    starts: Integers
    centre: Doubles
    #: How far each tile reaches from its centre.
    radius: Doubles
    area: Doubles

    @classmethod
    def of(cls, shape: Any, count: int) -> "Tiles":
        """Cut a polygon into about so many tiles."""
        path, side, outlines, measures = _path(shape), tile_side(shape, count), [], []
        (west, south, east, north), least = shape.bounds, 1e-9 * shape.area / count
        for x in np.arange(west, east, side).tolist():
            strip = clip_path(clip_path(path, -1.0, 0.0, -x), 1.0, 0.0, x + side)
            for y in np.arange(south, north, side).tolist():
                tile = clip_path(clip_path(strip, 0.0, -1.0, -y), 0.0, 1.0, y + side)
                if (found := measure(tile))[0] > least:
                    outlines.append(tile)
                    measures.append(found)
        sizes, vertices = [len(outline) for outline in outlines], np.concatenate(outlines)
        starts, table = np.cumsum([0, *sizes]), np.array(measures)
        area, centre = table[:, 0].copy(), table[:, 1:].copy()
        reach = np.hypot(*(vertices - np.repeat(centre, sizes, axis=0)).T)
        return cls(vertices, starts, centre, np.maximum.reduceat(reach, starts[:-1]), area)


def tile_side(shape: Any, count: int) -> float:
    """Return the side of the squares, which start from the south-west corner of the bounds."""
    west, south, east, north = shape.bounds
    return float(max(np.sqrt(shape.area / count), max(east - west, north - south) / _MOST_ACROSS))


def _path(shape: Any) -> Doubles:
    """Join all rings into one closed path. Each link is walked both ways, so encloses nothing."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    loops = [shapely.get_coordinates(ring) for ring in rings]
    return np.concatenate([part for loop in loops for part in (loop, loops[0][:1])])


@kernel()
def clip_path(path: Doubles, a: float, b: float, c: float) -> Doubles:
    """Keep the side of a closed path where ax + by ≤ c (Sutherland and Hodgman, 1974).

    A concave path comes back with spurs along the cut, but its area is exact.
    """
    kept, count = np.empty((2 * len(path), 2)), 0
    for at in range(len(path)):
        x0, y0, x1, y1 = path[at - 1, 0], path[at - 1, 1], path[at, 0], path[at, 1]
        before, after = a * x0 + b * y0 - c, a * x1 + b * y1 - c
        if (before <= 0) != (after <= 0):
            part = before / (before - after)
            kept[count, 0], kept[count, 1] = x0 + part * (x1 - x0), y0 + part * (y1 - y0)
            count += 1
        if after <= 0:
            kept[count, 0], kept[count, 1] = x1, y1
            count += 1
    return kept[:count]


@kernel(allocates=False)
def measure(path: Doubles) -> tuple[float, float, float]:
    """Return the area of a closed path, and its centroid."""
    area = x = y = 0.0
    for at in range(2, len(path)):
        x0, y0 = path[at - 1, 0] - path[0, 0], path[at - 1, 1] - path[0, 1]
        x1, y1 = path[at, 0] - path[0, 0], path[at, 1] - path[0, 1]
        fan = (x0 * y1 - x1 * y0) / 2
        area, x, y = area + fan, x + fan * (x0 + x1) / 3, y + fan * (y0 + y1) / 3
    if area <= 0:
        return 0.0, 0.0, 0.0
    return area, path[0, 0] + x / area, path[0, 1] + y / area
