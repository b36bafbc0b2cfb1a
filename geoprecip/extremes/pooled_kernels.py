"""The compiled search for the largest depths of a class, pooled over its places and times."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from geoprecip.core.arrays import Doubles, Floats, Integers
from geoprecip.core.kernels import kernel
from geoprecip.core.lanes import (
    LANES,
    aligned,
    all_of,
    in_any,
    load,
    prefetch,
    store,
    sum_of,
    where,
)
from geoprecip.extremes.pools import SPARE, Pools
from geoprecip.extremes.window_sums import TILE, accumulate

#: Blocks are summed for this many places at a time, so that their totals stay in the cache.
_STRIP = SPARE
_DONE = -1


def _trimming(search: Callable[..., int], pools: Pools, *arguments: object) -> None:
    """Run a search that stops whenever a pool is due for trimming, and says where to go on."""
    task = 0
    while (task := search(task, pools, *arguments)) != _DONE:
        pools.make_room()


def pool_blocks(
    series: Floats,
    origin: int,
    start: int,
    lengths: Integers,
    since: NDArray[np.int32],
    pools: Pools,
    valid: Integers,
    totals: Doubles,
) -> None:
    """Pool the consecutive blocks, counted from the record's first step, that end from `start` on.

    `series` is (steps, places) and begins at step `origin`. `since` is (the record's steps,
    subsets): how long each subset has lasted. `valid`, (lengths, steps from `start`), counts the
    places at which a block of some subset ends with no missing step. `totals`, (lengths, places),
    carries the unfinished blocks from one call to the next.

    Each length is summed from the longest that divides it. The order of the additions is fixed by
    the record, so no sum depends on how it is cut.
    """
    phases = np.arange(origin, origin + len(series) + 1)[:, None] % lengths
    sums, parents = aligned(len(lengths) + 1, _STRIP + LANES), _parents(*lengths.tolist())
    how = lengths, parents, phases, since
    _trimming(_pool_blocks, pools, series, origin, start, *how, valid, totals, sums)


@cache
def _parents(*lengths: int) -> Integers:
    """Return the longest length that divides each, or -1 if only single steps do."""
    return np.array(
        [
            max(
                (at for at, part in enumerate(lengths) if 1 < part < n and not n % part), default=-1
            )
            for n in lengths
        ]
    )


@kernel(allocates=False)
def _pool_blocks(
    first_task: int,
    pools: Pools,
    series: Floats,
    origin: int,
    start: int,
    lengths: Integers,
    parents: Integers,
    phases: Integers,
    since: NDArray[np.int32],
    valid: Integers,
    totals: Doubles,
    sums: Doubles,
) -> int:
    """Do `pool_blocks`. A task is one step of one strip of places.

    Row t of `phases` has the steps in each unfinished block before step t. `sums` has a row for
    each length, and a last for the step itself. Beyond the last place it holds NaN.
    """
    (steps, places), count, zero, one = series.shape, len(lengths), all_of(0), all_of(1)
    for task in range(first_task, steps * ((places + _STRIP - 1) // _STRIP)):
        at, column, due = task % steps, task // steps * _STRIP, False
        step, width = origin + at, _STRIP if column + _STRIP < places else places - column
        for j in range(width - width % LANES, width + LANES):
            sums[count, j] = series[at, column + j] if j < width else np.nan
        most = known = zero
        for j in range(0, width, LANES):
            prefetch(series, at + 1, column + j)
            depth = load(series, at, column + j) if j + LANES <= width else load(sums, count, j)
            store(depth, sums, count, j)
            most, known = where(depth > most, depth, most), known + where(depth == depth, one, zero)
        for index in range(count):
            length, source = lengths[index], count if parents[index] < 0 else parents[index]
            part, row = 1 if source == count else lengths[source], index if length > 1 else count
            if not at and phases[0, index] >= part:
                for j in range(width):
                    sums[index, j] = totals[index, uint64(column + j)]
            if length > 1 and (source == count or not phases[at + 1, source]):
                fresh, most, known = phases[at, index] < part, zero, zero
                for j in range(0, width, LANES):
                    depth = load(sums, source, j)
                    depth = depth if fresh else load(sums, index, j) + depth
                    store(depth, sums, index, j)
                    most = where(depth > most, depth, most)
                    known = known + where(depth == depth, one, zero)
            if at + 1 == steps and phases[steps, index] >= part:
                for j in range(width):
                    totals[index, uint64(column + j)] = sums[index, j]
            if phases[at + 1, index] or step < start:
                continue
            counts = False
            for subset in range(since.shape[1]):
                if since[step, subset] >= length:
                    counts = True
                    if in_any(most >= all_of(pools.floor[subset, index])):
                        due |= _offer(
                            pools, subset, index, sums[row], width, step * places + column
                        )
            valid[index, step - start] += counts * np.int64(sum_of(known))
        if due:
            return task + 1
    return _DONE


@kernel(allocates=False)
def _offer(
    pools: Pools, subset: int, duration: int, depths: Doubles, width: int, first_key: int
) -> bool:
    """Add the depths of consecutive places that reach a pool's floor. Tell if it is then full."""
    depth, key = pools.depth[subset, duration], pools.key[subset, duration]
    held, floor = pools.held[subset, duration], pools.floor[subset, duration]
    for first in range(0, width, LANES):
        if in_any(load(depths, first // LANES) >= all_of(floor)):
            for j in range(first, first + LANES):  # without branches, which would be mispredicted
                value = depths[uint64(j)]
                depth[uint64(held)], key[uint64(held)] = value, first_key + j
                held += value >= floor
    pools.held[subset, duration] = held
    return bool(held > pools.full[subset])


def pool_storms(
    series: Floats,
    origin: int,
    start: int,
    lengths: Integers,
    separation: int,
    since: NDArray[np.int32],
    pools: Pools,
    valid: Integers,
) -> None:
    """Pool the sliding windows that are the peaks of storms: see `pool_blocks`.

    A peak is larger than every earlier window of its place, and no smaller than every later one,
    that comes closer to it than `separation` steps. The windows judged are those that end at the
    steps of `valid`, and `series` must reach far enough to either side of them.
    """
    shape = len(series) + 1, TILE
    work = np.empty(shape), np.empty(shape, np.int32)
    _trimming(_pool_storms, pools, series, origin, start, lengths, separation, since, valid, *work)


@kernel(allocates=False)
def _pool_storms(
    first_task: int,
    pools: Pools,
    series: Floats,
    origin: int,
    start: int,
    lengths: Integers,
    separation: int,
    since: NDArray[np.int32],
    valid: Integers,
    totals: Doubles,
    gaps: NDArray[np.int32],
) -> int:
    """Do `pool_storms`. A task is one step and one length of one tile of places."""
    (steps, places), judged = series.shape, valid.shape[1]
    for column in range(first_task // valid.size * TILE, places, TILE):
        width = accumulate(series, column, totals, gaps)
        for index, length in enumerate(lengths):
            tasks = column // TILE * valid.size + index * judged - start  # less the step
            for step in range(max(start, length - 1, first_task - tasks), start + judged):
                stop = step + 1 - origin
                floor = np.inf
                for subset in range(since.shape[1]):
                    if since[step, subset] >= length:
                        floor = min(floor, pools.floor[subset, index])
                upper, lower = totals[stop], totals[stop - length]
                after, before = gaps[stop], gaps[stop - length]
                whole = hopeful = 0
                for j in range(width):
                    whole += after[j] == before[j]
                    hopeful += upper[j] - lower[j] >= floor
                valid[index, step - start] += whole
                if not hopeful:
                    continue
                for j in range(width):
                    own = upper[j] - lower[j]
                    if own < floor or after[j] != before[j]:
                        continue
                    for away in range(1, length + separation):  # the nearest most often win
                        a, b = stop - away, stop + away
                        if (
                            a >= length
                            and totals[a, j] - totals[a - length, j] >= own
                            and gaps[a, j] == gaps[a - length, j]
                        ) or (
                            b <= steps
                            and totals[b, j] - totals[b - length, j] > own
                            and gaps[b, j] == gaps[b - length, j]
                        ):
                            break
                    else:
                        for subset in range(since.shape[1]):
                            if since[step, subset] >= length and own >= pools.floor[subset, index]:
                                held = pools.held[subset, index]
                                pools.depth[subset, index, held] = own
                                pools.key[subset, index, held] = step * places + column + j
                                pools.held[subset, index] += 1
                for subset in range(since.shape[1]):
                    if pools.held[subset, index] > pools.full[subset]:
                        return tasks + step + 1
    return _DONE
