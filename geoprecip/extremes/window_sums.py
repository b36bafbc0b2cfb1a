"""The compiled search for the largest sliding-window sums.

Indices are cast to unsigned in the inner loops. That spares numba's test for negative indices,
without which it cannot use vector instructions.
"""

import numba
import numpy as np
from numba import uint64
from numpy.typing import NDArray

from geoprecip.core.arrays import Doubles, Floats, Integers
from geoprecip.core.kernels import kernel
from geoprecip.core.lanes import LANES, aligned, all_of, in_any, load, prefetch, store, where

#: Adding this and taking it away again rounds a depth to a multiple of 2⁻³² mm. Doubles hold sums
#: of such multiples exactly up to 2 km of rain. So a window's sum does not depend on where its
#: block began, equal windows tie exactly, and a dry window is exactly 0.
_ROUNDER = 2.0**20

#: Series are summed this many at a time, so that their totals stay in the cache.
TILE = 64
#: Windows are ruled out this many at a time.
_GROUP = 8


@kernel(allocates=False)
def accumulate(series: Floats, column: int, totals: Doubles, gaps: NDArray[np.int32]) -> int:
    """Fill row t of `totals` and `gaps` with the rain and the missing steps before step t.

    It does so for the `TILE` series from `column` on, and returns how many there were.
    """
    steps, width = len(series), min(TILE, series.shape[1] - column)
    for j in range(width):
        totals[0, j] = 0.0
    for step in range(steps + 1):
        for j in range(TILE):
            gaps[step, j] = 0
    missing = False
    for first in range(0, steps - 3, 4):  # four steps at a time keep the total in a register
        for j in range(width):
            total = totals[first, j]
            for ahead in range(4):
                depth = series[first + ahead, uint64(column + j)]
                total += rounded(depth)
                totals[first + ahead + 1, j] = total
                missing |= depth != depth
    for step in range(steps - steps % 4, steps):
        for j in range(width):
            depth = series[step, column + j]
            totals[step + 1, j] = totals[step, j] + rounded(depth)
            missing |= depth != depth
    if missing:
        for step in range(steps):
            for j in range(width):
                gaps[step + 1, j] = gaps[step, j] + np.isnan(series[step, uint64(column + j)])
    return width


@numba.njit(inline="always")
def rounded(depth: float) -> float:
    """Return a depth in the form whose sums are exact, and 0 for a missing one."""
    return (np.float64(depth) + _ROUNDER) - _ROUNDER if depth == depth else 0.0


def raise_maxima(
    series: Floats,
    lead_in: int,
    origin: int,
    lengths: Integers,
    offset: int,
    best: Doubles,
    end: NDArray[np.int32],
    valid: NDArray[np.int32],
) -> None:
    """Raise `best` to the largest complete windows of `series` that end after its lead-in.

    `series` is (steps, places) and begins at step `origin` of the record. `best` and `end` are
    (lengths, places) and `valid`, the count of steps with a value, is (places); the series'
    places are theirs from `offset` on. Of equal windows the earliest stays.
    """
    # Arrays are made here, since making them in compiled code takes long to compile.
    series = np.ascontiguousarray(series)
    steps, places = series.shape
    totals, gaps = aligned(steps + _GROUP), aligned(steps + _GROUP)
    totals[0] = 0
    work = totals, gaps, aligned(2), np.empty(steps, np.int64)
    whole = places - places % LANES
    if whole:
        _raise_maxima(series, whole, lead_in, origin, lengths, offset, best, end, valid, *work)
    if rest := places - whole:
        last = np.full((steps, LANES), np.nan, series.dtype)
        last[:, :rest] = series[:, whole:]
        _raise_maxima(last, rest, lead_in, origin, lengths, offset + whole, best, end, valid, *work)


@kernel(allocates=False)
def _raise_maxima(
    series: Floats,
    places: int,
    lead_in: int,
    origin: int,
    lengths: Integers,
    offset: int,
    best: Doubles,
    end: NDArray[np.int32],
    valid: NDArray[np.int32],
    totals: Doubles,
    gaps: Doubles,
    found: Doubles,
    hopeful: Integers,
) -> None:
    """Do `raise_maxima` for the first `places` series, of which there are whole lanes.

    Row t of `totals` and `gaps` gets the rain and the missing steps before step t.
    """
    steps, zero, one, rounder = len(series), all_of(0), all_of(1), all_of(_ROUNDER)
    for column in range(0, places, LANES):
        total = missing = zero
        sound = 0  # the steps before the first that is missing anywhere
        while sound < steps:
            prefetch(series, sound, column + 4 * LANES)  # rows lie too far apart to be foreseen
            depth = load(series, sound, column)
            if in_any(depth != depth):
                break
            total, sound = total + ((depth + rounder) - rounder), sound + 1
            store(total, totals, sound)
        for step in range(sound + 1 if sound < steps else 0):
            store(zero, gaps, step)
        for step in range(sound, steps):
            prefetch(series, step, column + 4 * LANES)
            depth = load(series, step, column)
            void = depth != depth
            total = total + where(void, zero, (depth + rounder) - rounder)
            missing = missing + where(void, one, zero)
            store(total, totals, step + 1)
            store(missing, gaps, step + 1)
        at, width = offset + column, LANES if column + LANES < places else places - column
        for j in range(width):
            lacking = gaps[steps, j] - gaps[lead_in, j] if sound < steps else 0
            valid[at + j] += steps - lead_in - lacking
        if not in_any(all_of(steps) > missing):  # as over the sea
            continue
        for index in range(len(lengths)):
            for j in range(width):
                found[0, j] = best[index, at + j]
            _search(totals, gaps, sound < steps, steps, lead_in, lengths[index], found, hopeful)
            for j in range(width):
                best[index, at + j] = found[0, j]
                end[index, at + j] = origin + found[1, j] - 1 if found[1, j] else end[index, at + j]


@kernel(allocates=False)
def _search(
    totals: Doubles,
    gaps: Doubles,
    gappy: bool,
    steps: int,
    lead_in: int,
    length: int,
    found: Doubles,
    hopeful: Integers,
) -> None:
    """Raise row 0 of `found` to each series' largest window. Row 1 is where it stops, or 0.

    `gaps` is read only if the series are `gappy`. `hopeful` is room for a list of groups.
    """
    most, stops, void, count = load(found, 0), all_of(0), all_of(-1), 0
    for first in range(length if length > lead_in else lead_in + 1, steps + 1, _GROUP):
        # No window of a group holds more than all of them together, and that is seldom more than
        # the best so far. Listing the rest first spares the processor from guessing which they are.
        last = first + _GROUP - 1 if first + _GROUP <= steps else steps
        hopeful[uint64(count)] = first
        count += in_any(load(totals, last) - load(totals, first - length) > most)
    for group in range(count):
        first = hopeful[group]
        last = first + _GROUP - 1 if first + _GROUP <= steps else steps
        broken = gappy and in_any(load(gaps, last) > load(gaps, first - length))
        for part in range(first, first + _GROUP, 4):  # which the processor can do side by side
            largest = behind = void
            for ahead in range(4):  # the totals after the last step are NaN
                stop = part + ahead
                depth = load(totals, stop) - load(totals, stop - length)
                if broken:
                    depth = where(load(gaps, stop) == load(gaps, stop - length), depth, void)
                larger = depth > largest
                largest, behind = (
                    where(larger, depth, largest),
                    where(larger, all_of(ahead), behind),
                )
            larger = largest > most
            most, stops = where(larger, largest, most), where(larger, all_of(part) + behind, stops)
    store(most, found, 0)
    store(stops, found, 1)
