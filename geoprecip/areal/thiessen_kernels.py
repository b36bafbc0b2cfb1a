"""The compiled rules by which the gauges that report share out the tiles of one basin.

They are plain loops, since numpy's functions would make them many times slower to compile.
"""

import numba
import numpy as np

from geoprecip.areal.basin_tiles import Tiles, clip_path, measure
from geoprecip.core.arrays import Doubles, Indices, Integers, Mask
from geoprecip.core.kernels import cached, kernel

#: Gauges nearer to each other than this, in km, stand in one place and share its weight.
SAME_PLACE = 1e-4
#: Distances this much alike are equal.
_TIE = 1 + 1e-9


@kernel()
def by_bisectors(
    tiles: Tiles, worth: Doubles, every: Doubles, reach: float, weights: Doubles
) -> float:
    """Add to `weights` the exact area nearest to each gauge, times each tile's `worth` per km².

    Like the other rules, it leaves out tiles beyond `reach` of a gauge, and returns the area left.
    """
    squared, reached, extent = np.empty(len(every)), 0.0, 0.0
    for tile in range(len(tiles.area)):
        extent = max(
            extent, np.hypot(tiles.centre[tile, 0], tiles.centre[tile, 1]) + tiles.radius[tile]
        )
    near, rivals = np.empty(len(every), np.int64), np.empty(len(every), np.int64)
    count = _rivals(every, squared, extent, _distances(every, 0.0, 0.0, squared), near)
    places = np.empty((count, 2))  # only these can be the nearest anywhere in the basin
    for gauge in range(count):
        places[gauge, 0], places[gauge, 1] = every[near[gauge], 0], every[near[gauge], 1]

    for tile in range(len(tiles.area)):
        nearest = _distances(places, tiles.centre[tile, 0], tiles.centre[tile, 1], squared)
        if squared[nearest] > reach * reach:
            continue
        reached += tiles.area[tile]
        radius = tiles.radius[tile]
        count = _rivals(places, squared, radius, nearest, rivals)
        if count == 1:
            weights[near[nearest]] += tiles.area[tile] * worth[tile]
            continue
        for gauge in rivals[:count]:
            part, sharers = tiles.vertices[tiles.starts[tile] : tiles.starts[tile + 1]], 0
            for other in rivals[:count]:
                a, b = places[other, 0] - places[gauge, 0], places[other, 1] - places[gauge, 1]
                if a * a + b * b < SAME_PLACE * SAME_PLACE:
                    sharers += 1
                elif len(part) and _may_win(places, squared, radius, other, gauge):
                    middle = a * (places[gauge, 0] + a / 2) + b * (places[gauge, 1] + b / 2)
                    part = clip_path(part, a, b, middle)
            won = measure(part)[0]
            if won > 1e-12 * tiles.area[tile]:
                weights[near[gauge]] += won * worth[tile] / sharers
    return reached


@kernel()
def by_climate(
    tiles: Tiles,
    worth: Doubles,
    places: Doubles,
    reach: float,
    weights: Doubles,
    at_tiles: Doubles,
    at_gauges: Doubles,
) -> float:
    """Give each tile to the nearest gauge, with distances stretched by unlike mean annual depth."""
    cost, reached = np.empty(len(places)), 0.0
    for tile in range(len(tiles.area)):
        nearest = _distances(places, tiles.centre[tile, 0], tiles.centre[tile, 1], cost)
        if cost[nearest] > reach * reach:
            continue
        reached += tiles.area[tile]
        least, winners = np.inf, 0
        for gauge in range(len(places)):
            cost[gauge] *= unlikeness(at_tiles[tile], at_gauges[gauge])
            least = min(least, cost[gauge])
        for gauge in range(len(places)):
            winners += cost[gauge] <= least * _TIE
        for gauge in range(len(places)):
            if cost[gauge] <= least * _TIE:
                weights[gauge] += tiles.area[tile] * worth[tile] / winners
    return reached


@cached(numba.vectorize)
def unlikeness(one: float, other: float) -> float:
    """Return what multiplies a squared distance between places of these mean annual depths."""
    ratio = max(one / other, other / one)
    return ratio * ratio * ratio * ratio


@kernel()
def by_inverse_distance(
    tiles: Tiles, worth: Doubles, places: Doubles, reach: float, weights: Doubles, neighbours: int
) -> float:
    """Share each tile by the inverse squares of the distances from its centre."""
    shares, reached = np.empty(len(places)), 0.0
    for tile in range(len(tiles.area)):
        nearest = _distances(places, tiles.centre[tile, 0], tiles.centre[tile, 1], shares)
        if shares[nearest] > reach * reach:
            continue
        reached += tiles.area[tile]
        scale = tiles.area[tile] * worth[tile] / _invert(shares, neighbours)
        for gauge in range(len(places)):
            weights[gauge] += scale * shares[gauge]
    return reached


@kernel()
def inverse_distance(points: Doubles, places: Doubles, values: Doubles, neighbours: int) -> Doubles:
    """Interpolate the `values` at `places` to `points`."""
    found, shares = np.empty(len(points)), np.empty(len(places))
    for at in range(len(points)):
        _distances(places, points[at, 0], points[at, 1], shares)
        total, weighted = _invert(shares, neighbours), 0.0
        for gauge in range(len(places)):
            weighted += shares[gauge] * values[gauge]
        found[at] = weighted / total
    return found


@kernel()
def mean_distance(distances: Doubles, order: Indices, shares: Doubles, sets: Mask) -> Doubles:
    """Return, for each reporting set, the mean distance from tiles to the nearest of its gauges.

    `distances` is (tiles, gauges), `order` sorts each row, and `shares` weigh the tiles.
    """
    found = np.zeros(len(sets))
    for at in range(len(sets)):
        for tile in range(len(shares)):
            for gauge in order[tile]:
                if sets[at, gauge]:
                    found[at] += shares[tile] * distances[tile, gauge]
                    break
    return found


@kernel(allocates=False)
def _distances(places: Doubles, x: float, y: float, squared: Doubles) -> int:
    """Fill in the squared distances from a point, and return the nearest place."""
    nearest, least = 0, np.inf
    for gauge in range(len(places)):
        east, north = places[gauge, 0] - x, places[gauge, 1] - y
        squared[gauge] = east * east + north * north
        if squared[gauge] < least:
            nearest, least = gauge, squared[gauge]
    return nearest


@kernel(allocates=False)
def _rivals(places: Doubles, squared: Doubles, radius: float, nearest: int, found: Integers) -> int:
    """List the gauges that `_may_win` against the nearest, and return how many there are."""
    count = 0
    for gauge in range(len(places)):
        if _may_win(places, squared, radius, gauge, nearest):
            found[count] = gauge
            count += 1
    return count


@kernel(inline="always")
def _may_win(places: Doubles, squared: Doubles, radius: float, gauge: int, other: int) -> bool:
    """Tell whether a gauge is as near as another anywhere within `radius` of the point."""
    a, b = places[gauge, 0] - places[other, 0], places[gauge, 1] - places[other, 1]
    lead = squared[gauge] - squared[other]
    apart = a * a + b * b
    return (
        lead <= 0 or apart < SAME_PLACE * SAME_PLACE or lead * lead <= 4 * radius * radius * apart
    )


@kernel(allocates=False, fastmath={"reassoc"}, error_model="numpy")
def _invert(squared: Doubles, neighbours: int) -> float:
    """Invert the squared distances of the nearest `neighbours`, or of all; return their sum."""
    limit, count = (-1.0 if 0 < neighbours < len(squared) else np.inf), 0
    while limit < np.inf and count < neighbours:
        following = np.inf
        for gauge in range(len(squared)):
            if limit < squared[gauge] < following:
                following = squared[gauge]
        limit, count = following * _TIE, 0
        for gauge in range(len(squared)):
            count += squared[gauge] <= limit
    total = 0.0
    for gauge in range(len(squared)):
        squared[gauge] = (squared[gauge] <= limit) / max(squared[gauge], SAME_PLACE * SAME_PLACE)
        total += squared[gauge]
    return total
