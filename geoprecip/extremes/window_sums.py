"""The compiled search for the largest sliding-window sums.

Indices are cast to unsigned in the inner loops. That spares numba's test for negative indices,
without which it cannot use vector instructions.
"""

from typing import Any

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
    work = totals, gaps, aligned(1), np.empty(steps, np.int64)
    whole, how = places - places % LANES, (lead_in, origin, lengths)
    if whole:
        _raise_maxima(series, whole, *how, offset, best, end, valid, *work)
    if rest := places - whole:
        own = slice(offset + whole, offset + places)
        last, *found = (
            np.concatenate([each, each[..., :1].repeat(LANES - rest, -1)], -1)
            for each in (series[:, whole:], best[:, own], end[:, own], valid[own])
        )
        _raise_maxima(last, LANES, *how, 0, *found, *work)
        best[:, own], end[:, own], valid[own] = (each[..., :rest] for each in found)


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

    Row t of `totals` and `gaps` gets the rain and the missing steps before step t; `gaps` only if
    some are missing. `found` and `hopeful` are room for one set of lanes and a list of groups.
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
        at, gappy = offset + column, sound < steps
        for j in range(LANES):
            valid[at + j] += steps - lead_in - (gaps[steps, j] - gaps[lead_in, j] if gappy else 0)
        if not in_any(all_of(steps) > missing):  # as over the sea
            continue
        for index in range(len(lengths)):
            prefetch(best, index, at + 2 * LANES), prefetch(end, index, at + 2 * LANES)
            length, most, count = lengths[index], load(best, index, at), 0
            for first in range(length if length > lead_in else lead_in + 1, steps + 1, _GROUP):
                # No window of a group holds more than all of them together, and that is seldom
                # more than the best so far. Listing the rest spares the processor from guessing.
                hopeful[uint64(count)] = first
                last = first + _GROUP - 1 if first + _GROUP <= steps else steps
                count += in_any(load(totals, last) - load(totals, first - length) > most)
            stops = zero
            for group in range(count):
                most, stops = _refine(
                    totals, gaps, gappy, steps, length, hopeful[group], most, stops
                )
            if in_any(stops > zero):
                store(most, best, index, at)
                store(stops, found, 0)
                for j in range(LANES):
                    end[index, at + j] = (
                        origin + found[0, j] - 1 if found[0, j] else end[index, at + j]
                    )


@numba.njit(inline="always")
def _refine(
    totals: Doubles,
    gaps: Doubles,
    gappy: bool,
    steps: int,
    length: int,
    first: int,
    most: Any,
    stops: Any,
) -> tuple[Any, Any]:
    """Raise `most` by the windows of the group that stops from `first` on, and set `stops`."""
    last, void = first + _GROUP - 1 if first + _GROUP <= steps else steps, all_of(-1)
    broken = gappy and in_any(load(gaps, last) > load(gaps, first - length))
    for part in range(first, first + _GROUP, 4):  # which the processor can do side by side
        largest = behind = void
        for ahead in range(4):  # the totals after the last step are NaN
            stop = part + ahead
            depth = load(totals, stop) - load(totals, stop - length)
            if broken:
                depth = where(load(gaps, stop) == load(gaps, stop - length), depth, void)
            larger = depth > largest
            largest, behind = where(larger, depth, largest), where(larger, all_of(ahead), behind)
        larger = largest > most
        most, stops = where(larger, largest, most), where(larger, all_of(part) + behind, stops)
    return most, stops
