"""Independent partial-duration peaks for any durations, in one pass."""

from dataclasses import dataclass
from math import ceil, prod
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoprecip.areal.areas import Areas, Sources
from geoprecip.areal.basin_means import BasinAreas
from geoprecip.areal.weight_matrix import Weights
from geoprecip.core.arrays import Doubles, Floats, Integers
from geoprecip.core.basins import Basins
from geoprecip.core.durations import Duration, Durations, parse_duration
from geoprecip.core.errors import DataError, OptionError
from geoprecip.core.grid import Window
from geoprecip.core.jobs import Block
from geoprecip.core.kernels import kernel
from geoprecip.core.metadata import method_attrs
from geoprecip.core.rain import as_rain
from geoprecip.core.scan import scan
from geoprecip.core.seasons import Months, parse_months
from geoprecip.extremes.maxima_job import MaximaRules
from geoprecip.extremes.window_sums import TILE, accumulate

Steps = NDArray[np.int32]

#: The most windows that a pass keeps, at 12 bytes each for every thread.
_MOST_WINDOWS = 50_000_000


def partial_duration_peaks(
    rain: xr.DataArray,
    durations: Durations,
    *,
    per_year: float = 2.0,
    separation: Duration = "1d",
    basins: Basins | Weights | None = None,
    months: Months | None = None,
    min_coverage: float = 0.9,
    block_steps: int | None = None,
) -> xr.DataArray:
    """Find the largest independent depths of a record, however they fall among its years.

    The largest window is a peak. Every window that overlaps it, or comes within `separation` of
    it, is struck out, and the largest one left is the next peak. A window has no value if any of
    its steps is missing, and a dry one is never a peak.

    Parameters
    ----------
    rain : xarray.DataArray
        A record with a ``units`` attribute: a grid, series at sites, or one series.
    durations : str or sequence
        Such as ``["1h", "3d"]``; numbers are hours. Each is a multiple of the time step.
    per_year : float, default 2
        How many peaks to keep for each year of record. For those above a depth, keep plenty and
        then use ``peaks.where(peaks >= depth)``.
    separation : str or float, default "1d"
        The least time from the end of one peak's window to the start of the next one's. With 0,
        windows need only not overlap.
    basins, months, min_coverage, block_steps
        As for `annual_maxima`.

    Returns
    -------
    xarray.DataArray
        Fixed-interval depth in mm, by ``rank`` (1 is the largest), ``duration`` and place; NaN
        beyond a place's last peak. The coordinate ``end`` is the time of each window's last step,
        and ``record_years`` is the years (or seasons) that a place's steps with a value add up to.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", "2001-12-31")
    >>> gauge = xr.DataArray(np.zeros(365), {"time": days}, attrs={"units": "mm"})
    >>> gauge.loc[["2001-06-01", "2001-06-02", "2001-09-09"]] = [30, 25, 20]
    >>> gp.partial_duration_peaks(gauge, "1d").values.ravel()  # 25 is of the same storm as 30
    array([30., 20.])
    """
    if not 0 < per_year <= 50:
        raise OptionError(f"per_year is above 0 and at most 50, not {per_year}.")
    rain = as_rain(rain)
    # Years only measure the record, so they start with the season and never cut it in two.
    season = parse_months(months)
    opening = next((month for month in season if (month - 2) % 12 + 1 not in season), 1)
    rules = MaximaRules.of(rain, durations, opening, months)
    hours = 0.0 if separation == 0 else parse_duration(separation)
    areas = Sources.of(rain) if basins is None else BasinAreas.of(rain, basins, min_coverage)
    job = PeaksJob(areas, rules, per_year, hours)
    if prod(areas.sizes.values()) * sum(job.room) > _MOST_WINDOWS:
        raise OptionError(
            f"The peaks of {prod(areas.sizes.values()):,} places would not fit in memory. Give "
            "basins, clip the grid, or ask for fewer durations or peaks at a time."
        )
    (found,) = scan(rain, [job], block_steps)
    return job.result(found).assign_attrs(getattr(areas, "method", {}))


class _Largest(NamedTuple):
    """For each duration, a heap of each place's largest windows; and its valid steps by year."""

    depths: list[Doubles]
    ends: list[Steps]
    valid: Steps


@dataclass(frozen=True)
class PeaksJob:
    """The job of a scan that finds peaks.

    A peak strikes out only so many windows, so all the peaks lie among a known count of the
    largest windows. Those merge in any order, and the peaks are picked from them at the end.
    """

    areas: Areas
    rules: MaximaRules
    per_year: float
    separation_h: float

    @property
    def window(self) -> Window:
        """The sources of the areas."""
        return self.areas.window

    @property
    def overlap(self) -> int:
        """How far back a window reaches."""
        return self.rules.overlap

    @property
    def reach(self) -> list[int]:
        """For each duration, how many steps apart two peaks must end."""
        gap = ceil(round(self.separation_h * 3600) / self.rules.timeline.require_step())
        return [int(length) + gap for length in self.rules.lengths]

    @property
    def room(self) -> list[int]:
        """For each duration, how many windows to keep."""
        peaks = ceil(self.per_year * len(self.rules.years.labels))
        return [min(peaks * (2 * reach - 1), len(self.rules.timeline)) for reach in self.reach]

    def begin(self) -> _Largest:
        """Start with dry windows only."""
        places = prod(self.areas.sizes.values())
        return _Largest(
            [np.zeros((places, room)) for room in self.room],
            [np.zeros((places, room), np.int32) for room in self.room],
            np.zeros((len(self.rules.years.labels), places), np.int32),
        )

    def update(self, state: _Largest, block: Block) -> None:
        """Offer a block's windows to the heaps."""
        offset = 0
        for series in self.areas.series(block.values):
            own = slice(offset, offset := offset + series.shape[1])
            for year, start, stop, floor in self.rules.years.within(block.start, block.stop):
                origin = max(floor, start - self.overlap)
                part = series[origin - block.origin : stop - block.origin]
                state.valid[year, own] += (~np.isnan(part[start - origin :])).sum(axis=0)
                for length, depths, ends in zip(self.rules.lengths, *state[:2], strict=True):
                    _offer_windows(part, start - origin, origin, length, depths[own], ends[own])

    def merge(self, state: _Largest, other: _Largest) -> None:
        """Offer another run's windows to the heaps."""
        state.valid[:] += other.valid
        for heaps in zip(*state[:2], *other[:2], strict=True):
            _offer_heaps(*heaps)

    def result(self, state: _Largest) -> xr.DataArray:
        """Pick and label the peaks."""
        rules, sizes = self.rules, self.areas.sizes
        record = (state.valid / np.maximum(rules.years.expected, 1)[:, None]).sum(axis=0)
        wanted = np.floor(self.per_year * record + 0.5).astype(np.int64)
        if not wanted.any():
            raise DataError(
                f"The record has {record.max():.2g} years of values, too few for any peak at "
                f"{self.per_year:g} a year. Raise per_year, or give a longer record."
            )
        picked = [_pick(*each, wanted) for each in zip(*state[:2], self.reach, strict=True)]
        depth, step = (np.stack(arrays, axis=1) for arrays in zip(*picked, strict=True))
        end = rules.timeline.labels()[step]
        end[np.isnan(depth)] = None

        dims, shape = ("rank", "duration", *sizes), (*depth.shape[:2], *sizes.values())
        coords: dict[Any, Any] = {
            "rank": np.arange(1, len(depth) + 1),
            "duration": ("duration", rules.hours, {"units": "h"}),
            **self.areas.coords(),
            "end": (dims, end.reshape(shape)),
            "record_years": (tuple(sizes), record.reshape(shape[2:])),
        }
        attrs = method_attrs(
            units="mm",
            long_name="partial-duration peak depth",
            series="partial-duration",
            interval="fixed",
            step_h=rules.timeline.require_step() / 3600,
            months=rules.years.months,
            per_year=self.per_year,
            separation_h=self.separation_h,
        )
        return xr.DataArray(depth.reshape(shape), coords, dims, name="depth", attrs=attrs)


@kernel()
def _offer(depths: Doubles, ends: Steps, depth: float, end: int) -> None:
    """Put a window in place of a heap's least, if it is larger, or as large and earlier."""
    if (depth, -end) <= (depths[0], -ends[0]):
        return
    at = 0
    while 2 * at + 1 < len(depths):
        child, other = 2 * at + 1, min(2 * at + 2, len(depths) - 1)
        if (depths[other], -ends[other]) < (depths[child], -ends[child]):
            child = other
        if (depth, -end) <= (depths[child], -ends[child]):
            break
        depths[at], ends[at], at = depths[child], ends[child], child
    depths[at], ends[at] = depth, end


@kernel()
def _offer_windows(
    series: Floats, lead_in: int, origin: int, length: int, depths: Doubles, ends: Steps
) -> None:
    steps = len(series)
    totals, gaps = np.empty((steps + 1, TILE)), np.empty((steps + 1, TILE), np.int32)
    for column in range(0, series.shape[1], TILE):
        width = accumulate(series, column, totals, gaps)
        for stop in range(max(lead_in + 1, length), steps + 1):
            for j in range(width):
                depth, place = totals[stop, j] - totals[stop - length, j], column + j
                whole = gaps[stop, j] == gaps[stop - length, j]
                if whole and depth > 0 and depth >= depths[place, 0]:
                    _offer(depths[place], ends[place], depth, origin + stop - 1)


@kernel()
def _offer_heaps(depths: Doubles, ends: Steps, other_depths: Doubles, other_ends: Steps) -> None:
    for place in range(len(depths)):
        for at in range(depths.shape[1]):
            _offer(depths[place], ends[place], other_depths[place, at], other_ends[place, at])


@kernel()
def _pick(depths: Doubles, ends: Steps, reach: int, wanted: Integers) -> tuple[Doubles, Steps]:
    """Return (rank, place) of the peaks and their last steps."""
    peaks = np.full((wanted.max(), len(wanted)), np.nan)
    when = np.zeros(peaks.shape, np.int32)
    for place in range(len(wanted)):
        by_time, count = np.argsort(ends[place]), 0
        for at in by_time[np.argsort(-depths[place][by_time], kind="mergesort")]:
            if count == wanted[place] or depths[place, at] == 0:
                break
            if (np.abs(when[:count, place] - ends[place, at]) >= reach).all():
                peaks[count, place], when[count, place] = depths[place, at], ends[place, at]
                count += 1
    return peaks, when
