"""The job of a pass that finds annual maxima, and the gathering of its tiles."""

from dataclasses import dataclass, replace
from math import prod
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoprecip.areal.areas import Areas, TiledAreas
from geoprecip.core import ranges
from geoprecip.core.arrays import Doubles, Integers, Mask
from geoprecip.core.durations import Durations, count_steps, parse_durations
from geoprecip.core.grid import Window
from geoprecip.core.jobs import Block
from geoprecip.core.metadata import method_attrs
from geoprecip.core.resources import resources
from geoprecip.core.scan import scan_tiles
from geoprecip.core.seasons import SEASON, Months, season_of
from geoprecip.core.tiles import Mosaic, cells_in
from geoprecip.core.timeline import Timeline
from geoprecip.core.world_records import check_maxima, world_record
from geoprecip.core.years import Years
from geoprecip.extremes.completeness import LostYears
from geoprecip.extremes.window_sums import raise_maxima

#: So many steps are summed at a time, whose running totals stay in the cache.
_CACHED_STEPS = 512


@dataclass(frozen=True)
class MaximaRules:
    """Which windows of a record count, and for which year."""

    timeline: Timeline
    hours: list[float]
    lengths: Integers
    years: Years
    year_start: int
    min_completeness: float

    @classmethod
    def of(
        cls,
        rain: xr.DataArray,
        durations: Durations,
        year_start: int = 1,
        months: Months | None = None,
        min_completeness: float = 0.9,
    ) -> "MaximaRules":
        """Check the options against a record in the form of `as_rain`."""
        timeline, hours = Timeline.of(rain), parse_durations(durations)
        lengths = np.array([count_steps(duration, timeline.require_step()) for duration in hours])
        years = Years.of(timeline, year_start, months)
        share = ranges.COMPLETENESS(min_completeness)
        return cls(timeline, hours, lengths, years, year_start, share)

    @property
    def overlap(self) -> int:
        """The longest duration less one step."""
        return int(self.lengths[-1]) - 1


class _Year(NamedTuple):
    """What has been seen of one year: see `raise_maxima`. `best` is -1 until a window is whole."""

    best: Doubles
    end: NDArray[np.int32]
    valid: NDArray[np.int32]


class _Maxima(NamedTuple):
    """By year, duration and place: depth and last step, NaN and -1 if void. By year and place."""

    depth: Doubles
    step: NDArray[np.int32]
    completeness: Doubles


@dataclass(frozen=True)
class MaximaJob:
    """The job of a scan that finds annual maxima. Several can share a pass."""

    areas: Areas
    rules: MaximaRules

    @property
    def window(self) -> Window:
        """The sources of the areas."""
        return self.areas.window

    @property
    def overlap(self) -> int:
        """How far back a window reaches."""
        return self.rules.overlap

    @property
    def wanted(self) -> Mask:
        """The steps of the season."""
        wanted = np.zeros(len(self.rules.timeline), bool)
        for stretch in self.rules.years.stretches:
            wanted[stretch.start : stretch.stop] = True
        return wanted

    @property
    def grain(self) -> int | None:
        """Cells, sites and squares can be taken in tiles. Basins cannot."""
        return self.areas.grain if isinstance(self.areas, TiledAreas) else None

    @property
    def state_bytes(self) -> float:
        """A depth and a step for each year and duration, and a count for each year."""
        each = len(self.rules.years.labels) * (12 * len(self.rules.hours) + 4)
        return each * prod(self.areas.sizes.values()) / cells_in(self.window)

    def part(self, tile: Window) -> "MaximaJob":
        """Return the job of one tile."""
        assert isinstance(self.areas, TiledAreas)
        return replace(self, areas=self.areas.part(tile))

    def begin(self) -> dict[int, _Year]:
        """Start with no years."""
        return {}

    def update(self, state: dict[int, _Year], block: Block) -> None:
        """Raise the maxima of the years that a block touches."""
        if self.rules.years.within(block.start, block.stop):
            offset = 0
            for series in self.areas.series(block.values):
                self._raise(state, replace(block, values=series), offset)
                offset += series.shape[1]

    def _raise(self, state: dict[int, _Year], block: Block, offset: int = 0) -> None:
        """Add a block of series, which are those of the places from `offset` on."""
        lengths, reach = self.rules.lengths, self.rules.overlap
        at_once = max(_CACHED_STEPS, 8 * reach)
        for year, start, stop, floor in self.rules.years.within(block.start, block.stop):
            if year not in state:
                state[year] = self._blank_year()
            for first in range(start, stop, at_once):
                origin = max(floor, first - reach, block.origin)
                part = block.values[
                    origin - block.origin : min(first + at_once, stop) - block.origin
                ]
                raise_maxima(part, first - origin, origin, lengths, offset, *state[year])

    def merge(self, state: dict[int, _Year], other: dict[int, _Year]) -> None:
        """Keep the larger depth or, of equal ones, the earlier."""
        for year, new in other.items():
            if (old := state.setdefault(year, new)) is not new:
                wins = (new.best > old.best) | ((new.best == old.best) & (new.end < old.end))
                np.maximum(old.best, new.best, out=old.best)
                old.end[:] += wins * (new.end - old.end)
                old.valid[:] += new.valid

    def _blank_year(self) -> _Year:
        shape = len(self.rules.hours), prod(self.areas.sizes.values())
        return _Year(np.full(shape, -1.0), np.zeros(shape, np.int32), np.zeros(shape[1], np.int32))

    def finished(self, state: dict[int, _Year]) -> _Maxima:
        """Stack the years of the final state, which is used up, and blank the incomplete ones."""
        years, places = self.rules.years, tuple(self.areas.sizes.values())
        shape = len(years.labels), len(self.rules.hours), prod(places)
        depth, step = np.empty(shape), np.empty(shape, np.int32)
        completeness = np.empty(shape[::2])
        for year, expected in enumerate(np.maximum(years.expected, 1)):
            best, end, valid = state.pop(year) if year in state else self._blank_year()
            completeness[year] = valid / expected
            void = (best < 0) | (completeness[year] < self.rules.min_completeness - 1e-12)
            depth[year], step[year] = np.where(void, np.nan, best), np.where(void, -1, end)
        whole = *shape[:2], *places
        return _Maxima(
            depth.reshape(whole), step.reshape(whole), completeness.reshape(shape[0], *places)
        )

    def result(self, state: dict[int, _Year]) -> xr.DataArray:
        """Label the final state, which is used up."""
        mosaics = _mosaics(self, on_disk=False)
        for mosaic, values in zip(mosaics, self.finished(state), strict=True):
            mosaic.put((), values)
        return _labelled(self, *mosaics)


def find_maxima(
    rain: xr.DataArray,
    job: MaximaJob,
    block_steps: int | None = None,
    *,
    lazy: bool = False,
    depths_only: bool = False,
) -> xr.DataArray:
    """Run a job tile by tile, and warn of lost years and impossible depths.

    If it may be `lazy`, a grid too large for the budget stays in scratch files. With `depths_only`,
    such a grid has neither ``end`` nor ``completeness``.
    """
    areas, years = job.areas, job.rules.years
    size = 2 * job.state_bytes * cells_in(job.window)
    on_disk = lazy and len(areas.sizes) == 2 and size > resources().for_results
    mosaics = _mosaics(job, on_disk, 1 if on_disk and depths_only else 3)
    losses, largest, worst = LostYears(years, job.rules.min_completeness), 1.0, None
    records = world_record(job.rules.hours)
    for part, state in scan_tiles(rain, job, block_steps):
        found = part.finished(state)
        if not found.depth.size:
            continue
        tile = areas.places(part.window) if isinstance(areas, TiledAreas) else ()
        for mosaic, values in zip(mosaics, found, strict=False):
            mosaic.put(tile, values)
        losses.add(found.depth, found.completeness)
        peaks = np.fmax.reduce(found.depth.reshape(*found.depth.shape[:2], -1), axis=(0, 2))
        if (ratio := np.fmax.reduce(peaks / records)) > largest:
            largest, worst = ratio, tile
    maxima = _labelled(job, *mosaics)
    losses.warn(maxima)
    if worst is not None:
        check_maxima(maxima[(..., *worst)])
    return maxima


def _mosaics(job: MaximaJob, on_disk: bool, count: int = 3) -> list[Mosaic]:
    """Reserve the first so many fields of `_Maxima`, for all the places."""
    years, places = len(job.rules.years.labels), job.areas.sizes.values()
    shape = years, len(job.rules.hours), *places
    kinds = (shape, np.float64), (shape, np.int32), ((years, *places), np.float64)
    return [Mosaic(own, dtype, on_disk) for own, dtype in kinds[:count]]


def _labelled(job: MaximaJob, depth: Mosaic, *details: Mosaic) -> xr.DataArray:
    rules, years = job.rules, job.rules.years
    dims = ("year", "duration", *job.areas.sizes)
    coords: dict[Any, Any] = {
        "year": years.labels,
        "duration": ("duration", rules.hours, {"units": "h"}),
        **job.areas.coords(),
    }
    if details:
        labels = rules.timeline.labels()
        dates = np.append(labels, np.array([None], labels.dtype))  # step -1 is blank
        coords["end"] = details[0].variable(dims, dates.__getitem__)
        coords["completeness"] = details[1].variable(("year", *dims[2:]))
    attrs = method_attrs(
        units="mm",
        long_name=f"{'annual' if len(years.months) == 12 else 'seasonal'} maximum depth",
        series="annual-maximum",
        interval="fixed",
        step_h=rules.timeline.require_step() / 3600,
        year_start=rules.year_start,
        months=years.months,
        min_completeness=rules.min_completeness,
    )
    if season := season_of(attrs):
        coords[SEASON] = np.array(season, object)
    return xr.DataArray(depth.variable(dims), coords, name="depth", attrs=attrs)
