"""The pass over a record that finds the largest independent storms for a basin's shape."""

from bisect import bisect
from dataclasses import dataclass, field
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoprecip.core.arrays import Doubles, Floats, Integers
from geoprecip.core.grid import Window
from geoprecip.core.jobs import Block
from geoprecip.core.kernels import kernel
from geoprecip.extremes.maxima_job import MaximaRules
from geoprecip.extremes.window_sums import rounded
from geoprecip.storms.basin_positions import Positions, correlate_row, fill_coverage

#: A window of time: its last step, its largest basin depth, and its rain over the whole region.
_WINDOW = np.dtype([("end", np.int64), ("depth", np.float64), ("volume", np.float64)])
#: Bounds are eased by this factor, so that rounding never rules out a window that ties.
_EASE = 1 - 1e-6


@dataclass
class Search:
    """What has been seen of one duration."""

    #: By year, the ground of the positions that had a value, summed over the steps.
    observed: Integers
    #: The most such ground at any one step.
    most_observed: int = 0
    #: The windows that may yet be in the catalogue. None below `floor` can be.
    windows: NDArray[Any] = field(default_factory=lambda: np.empty(0, _WINDOW))
    floor: float = 0.0


@dataclass(frozen=True)
class SearchJob:
    """The job of a scan that finds the storms of one basin and one duration."""

    positions: Positions
    rules: MaximaRules
    #: The duration, in steps.
    length: int
    storms: int
    separation_h: float

    @property
    def window(self) -> Window:
        """The cells of the region."""
        return self.positions.domain.window

    @property
    def overlap(self) -> int:
        """The duration less one step."""
        return self.length - 1

    @property
    def reach(self) -> int:
        """How many steps apart two storms must end."""
        step = self.rules.timeline.require_step()
        return self.length + ceil(round(self.separation_h * 3600) / step)

    def begin(self) -> Search:
        """Start with no window."""
        return Search(np.zeros(len(self.rules.years.labels), np.int64))

    def update(self, state: Search, block: Block) -> None:
        """Add the windows that end in a block."""
        for year, start, stop, floor in self.rules.years.within(block.start, block.stop):
            origin = max(floor, start - self.overlap)
            values = block.values[origin - block.origin : stop - block.origin]
            found = _search(values, self.length, start - origin, state.floor, self.positions)
            depth, volume, observed = (each[start - origin :] for each in found)
            state.observed[year] += observed.sum()
            state.most_observed = max(state.most_observed, int(observed.max()))
            windows = np.empty(stop - start, _WINDOW)
            windows["end"], windows["depth"], windows["volume"] = range(start, stop), depth, volume
            self._add(state, windows[depth > 0])

    def merge(self, state: Search, other: Search) -> None:
        """Add the windows of another run."""
        state.observed += other.observed
        state.most_observed = max(state.most_observed, other.most_observed)
        self._add(state, other.windows)

    def _add(self, state: Search, windows: NDArray[Any]) -> None:
        """Keep only the windows that can matter.

        No storm strikes out two windows that lie twice its reach apart. So once there are enough
        windows that far apart, the catalogue's smallest storm is at least the smallest of them.
        """
        if len(windows):
            windows = np.concatenate([state.windows, windows])
            if len(apart := _largest(windows, 2 * self.reach - 1, self.storms)) == self.storms:
                state.floor = max(state.floor, float(apart["depth"][-1]))
            state.windows = windows[windows["depth"] >= state.floor]

    def ends(self, state: Search) -> Integers:
        """Return the last step of each storm, largest first."""
        return _largest(state.windows, self.reach, self.storms)["end"]


def _largest(windows: NDArray[Any], reach: int, count: int) -> NDArray[Any]:
    """Take the largest window, strike out those within its reach, and so on.

    Of equal windows, the one with more rain in the region comes first: it holds more of its storm.
    """
    windows = windows[np.lexsort((windows["end"], -windows["volume"], -windows["depth"]))]
    taken, kept = list[int](), list[int]()
    for index, end in enumerate(windows["end"].tolist()):
        at = bisect(taken, end)
        if (not at or end - taken[at - 1] >= reach) and (
            at == len(taken) or taken[at] - end >= reach
        ):
            taken.insert(at, end)
            kept.append(index)
            if len(kept) == count:
                break
    return windows[kept]


class _Scene(NamedTuple):
    """What the search knows at one step."""

    #: By cell: the rain and the missing steps of the window, and that rain rescaled.
    totals: Doubles
    gaps: NDArray[np.int32]
    field: Doubles
    #: The summed-area table of `field`.
    table: Doubles
    #: By position, its `coverage`; and room for one row of depths.
    cover: Doubles
    sums: Doubles


def _search(
    values: Floats, length: int, lead_in: int, floor: float, at: Positions
) -> tuple[Doubles, Doubles, Integers]:
    """Return, for the window that ends at each step, its largest depth, volume and observed ground.

    A depth is 0 if it is below `floor`, or if the window would begin before `values` do.
    """
    (steps, rows, columns), ground = values.shape, at.ground
    totals, gaps = np.zeros(rows * columns), np.zeros(rows * columns, np.int32)
    field, table = np.empty((rows, columns)), np.zeros((rows + 1, columns + 1))
    scene = _Scene(totals, gaps, field, table, np.ones(ground.shape), np.empty(ground.shape[1]))
    depth, volume, observed = np.zeros(steps), np.zeros(steps), np.zeros(steps, np.int64)
    rain = values.reshape(steps, -1), at.domain.scale.ravel(), _EASE * floor / at.kernel.sum()
    basin = at.kernel, at.kernel.max(), ground, int(ground.sum()), float(at.min_coverage)
    _follow(length, lead_in, floor, *rain, *basin, scene, depth, volume, observed)
    return depth, volume, observed


@kernel(allocates=False)
def _follow(
    length: int,
    lead_in: int,
    floor: float,
    values: Floats,
    factors: Doubles,
    least: float,
    kernel: Doubles,
    heaviest: float,
    ground: Integers,
    seen: int,
    min_coverage: float,
    scene: _Scene,
    depth: Doubles,
    volume: Doubles,
    observed: Integers,
) -> None:
    """Do `_search`, in arrays that are made outside, since making them takes long to compile."""
    totals, gaps, field, table, cover, _ = scene
    (rows, columns), changed = field.shape, 0
    for step in range(len(values)):
        entering, leaving, wet = values[step], values[step - length * (step >= length)], 0
        for cell in range(len(totals)):
            new, before = entering[cell], gaps[cell]
            old = leaving[cell] if step >= length else 0.0
            total = totals[cell] + (rounded(new) - rounded(old))
            missing = before + np.int32(new != new) - np.int32(old != old)
            totals[cell], gaps[cell] = total, missing
            changed += (before == 0) != (missing == 0)
            wet += (missing == 0) & (total * factors[cell] > least)
        if step < lead_in:
            continue
        if changed:
            for row in range(rows):
                for column in range(columns):
                    field[row, column] = gaps[row * columns + column] == 0
            fill_coverage(field, kernel, min_coverage, cover)
            changed = seen = 0
            for row in range(ground.shape[0]):
                for column in range(ground.shape[1]):
                    seen += ground[row, column] * (cover[row, column] > 0)
        observed[step] = seen
        if wet and step >= length - 1:  # no mean exceeds the wettest cell
            for row in range(rows):
                across = 0.0
                for column in range(columns):
                    cell = row * columns + column
                    field[row, column] = totals[cell] * factors[cell] if gaps[cell] == 0 else 0.0
                    across += field[row, column]
                    table[row + 1, column + 1] = table[row, column + 1] + across
            depth[step] = _wettest(scene, kernel, heaviest, ground, floor)
            volume[step] = table[rows, columns]


@kernel(allocates=False, error_model="numpy")
def _wettest(
    scene: _Scene, kernel: Doubles, heaviest: float, ground: Integers, floor: float
) -> float:
    """Return the largest basin depth, or 0 if it is below `floor`.

    The summed-area `table` gives the rain in the basin's bounding box at once. That bounds the
    depth, and rules out most positions.
    """
    (height, width), best = kernel.shape, 0.0
    field, table, cover, sums = scene.field, scene.table, scene.cover, scene.sums
    for row in range(ground.shape[0]):
        first, last, needed = -1, -1, _EASE * (best if best > floor else floor) / heaviest
        above, below = table[row], table[row + height]
        for column in range(ground.shape[1]):
            box = below[column + width] - above[column + width] - (below[column] - above[column])
            if ground[row, column] and box > needed * cover[row, column]:
                first, last = column if first < 0 else first, column
        if first >= 0:
            correlate_row(field, kernel, row, first, sums[first : last + 1])
            for column in range(first, last + 1):
                if ground[row, column] and sums[column] / cover[row, column] > best:
                    best = sums[column] / cover[row, column]
    return best if best >= floor else 0.0
