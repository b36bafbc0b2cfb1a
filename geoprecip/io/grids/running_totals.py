"""Running totals: noticing them in the values, and turning them into each step's rain.

A total counts from the start of its *run*: a forecast, or the time since the last reset. Which
steps share a run is settled for the whole grid, never cell by cell, so that no depth depends on
the window or the block that it is read in.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoprecip.core.arrays import Doubles, Integers
from geoprecip.core.calendars import DAY, Seconds
from geoprecip.core.errors import warn
from geoprecip.core.grid import Window
from geoprecip.core.lazy_record import Stack

#: The start of a run that began before the record, at a time unknown.
LONG_AGO = -(2**50)

#: A total that was packed into GRIB, or rounded to 0.1 mm, may fall by this much in dry weather.
_FALL_MM = 0.15
#: A smaller change than this, in mm, is evidence of nothing.
_CHANGE_MM = 0.01
#: At a reset, at least this share of the wet cells falls.
_RESET_SHARE = 0.25
#: A smaller total than this is often passed in the first step after a reset.
_SOAKED_MM = 1.0
_CYCLES = (DAY, DAY // 2, DAY // 4)
_SAMPLE_STEPS, _FIRST_LOOK, _READ_VALUES = 96, 12, 2**23


def runs_every(cycle: int, ends: Seconds, phase: int = 0) -> Seconds:
    """Return when each step's run began, for totals that reset at fixed times of day."""
    return (ends - 1 - phase) // cycle * cycle + phase


@dataclass(frozen=True)
class Runs:
    """Stored totals in order, run by run, with each repeat of one counted once."""

    since: Seconds
    ends: Seconds
    #: For each stored step, its place in this order.
    place: Integers

    @classmethod
    def of(cls, since: Seconds, ends: Seconds) -> "Runs":
        """Order totals, each of which covers the time from `since` to its end."""
        order, place = np.lexsort((ends, since)), np.empty(len(ends), np.int64)
        new = np.append(True, (np.diff(since[order]) != 0) | (np.diff(ends[order]) != 0))
        place[order] = new.cumsum() - 1
        return cls(since[order[new]], ends[order[new]], place)

    @property
    def follows(self) -> NDArray[np.bool_]:
        """Whether a total goes on from the one before it."""
        return np.append(False, np.diff(self.since) == 0)

    @property
    def periods(self) -> Seconds:
        """The seconds since the total before, or since the run began."""
        return self.ends - np.where(self.follows, np.roll(self.ends, 1), self.since)


@dataclass(eq=False)
class Differences:
    """The rain between one total and the next, as a piece of a record."""

    #: In mm, in the order of `Runs`.
    totals: Stack
    follows: NDArray[np.bool_]
    name: str
    #: Whether the runs are unknown, so that a reset is a step at which the whole grid falls.
    find_resets: bool = False
    _resets: dict[int, bool] = field(default_factory=dict)
    _has_warned: bool = False

    def read(self, steps: slice, window: Window) -> NDArray[Any]:
        """Return depths in mm. One is missing where either of its totals is."""
        before, now = self._pairs(steps, window)
        follows = self.follows[steps]
        if self.find_resets:
            follows = follows & ~self._are_resets(steps, before, now)
        depths = now - np.where(follows[:, None, None], before, 0)
        fallen = depths < -_FALL_MM - 1e-6 * now
        if fallen.any() and not self._has_warned:
            self._has_warned = True
            warn(
                f"The running totals of {self.name} fall in places where they do not reset. Those "
                "steps count as missing. If they are no running totals, give --no-running "
                "(running=False in Python)."
            )
        return np.where(fallen, np.nan, np.maximum(depths, 0))

    def _pairs(self, steps: slice, window: Window) -> tuple[Doubles, Doubles]:
        """Return the totals one step earlier, and those at the steps."""
        needs_earlier = bool(self.follows[steps.start])
        totals = self.totals.select((slice(steps.start - needs_earlier, steps.stop), *window))
        totals = totals if needs_earlier else np.concatenate([totals[:1], totals])
        return np.asarray(totals[:-1], np.float64), np.asarray(totals[1:], np.float64)

    def _are_resets(self, steps: slice, before: Doubles, now: Doubles) -> NDArray[np.bool_]:
        """Judge each step once, on the whole grid."""
        grid, wanted = self.totals.shape[1:], range(steps.start, steps.stop)
        if now.shape[1:] == grid:
            return _share_fallen(before, now, _FALL_MM) >= _RESET_SHARE
        whole, count = tuple(slice(0, size) for size in grid), max(_READ_VALUES // prod(grid), 1)
        for start in wanted[::count]:
            part = range(start, min(start + count, steps.stop))
            if any(step not in self._resets for step in part):
                span = slice(part.start, part.stop)
                found = self._are_resets(span, *self._pairs(span, whole))
                self._resets.update(zip(part, found.tolist(), strict=True))
        return np.array([self._resets[step] for step in wanted])


def _share_fallen(before: Doubles, now: Doubles, by: float) -> Doubles:
    """Return, for each step, the share of the wet cells whose total fell; NaN if none was wet."""
    wet = ((before > by) & ~np.isnan(now)).sum(axis=(1, 2))
    fallen = (before - now > by + 1e-6 * before).sum(axis=(1, 2))
    return np.asarray(fallen / np.where(wet, wet, np.nan))


@dataclass
class Evidence:
    """How a sample of the values changes from one step to the next."""

    #: The steps at which the sample only rises, and those at which some of it falls.
    rises: set[int] = field(default_factory=set)
    falls: set[int] = field(default_factory=set)
    #: The steps at which wet cells fell as at a reset, and those at which they did not.
    resets: set[int] = field(default_factory=set)
    holds: set[int] = field(default_factory=set)
    #: The steps at which a wet sample stays just as it was, as rain itself hardly ever does.
    pauses: set[int] = field(default_factory=set)
    #: Some of the increments. Those of rain differ.
    increments: set[float] = field(default_factory=set)

    def add(self, first: int, totals: Doubles) -> None:
        """Take in some steps of a window, which begin at the step `first`."""
        change = np.nan_to_num(np.diff(totals, axis=0))
        change[abs(change) < _CHANGE_MM] = 0
        up, down = (np.maximum(sign * change, 0).sum(axis=(1, 2)) for sign in (1, -1))
        share, steps = _share_fallen(totals[:-1], totals[1:], _CHANGE_MM), np.arange(len(up))
        steps += first + 1
        falling = down > 0.02 * up
        self.falls.update(steps[falling].tolist())
        self.rises.update(steps[~falling & (up > 0)].tolist())
        self.resets.update(steps[share >= _RESET_SHARE].tolist())
        soaked = (totals[:-1] > _SOAKED_MM).any(axis=(1, 2))
        self.holds.update(steps[soaked & (share < _RESET_SHARE)].tolist())
        still = (totals[1:] == totals[:-1]) | np.isnan(totals[1:])
        self.pauses.update(
            steps[still.all(axis=(1, 2)) & (totals[1:] > 0.1).any(axis=(1, 2))].tolist()
        )
        self.increments.update(change[change > 0][:100].round(3).tolist())

    def fits(self, since: Seconds, odds: int = 1) -> bool:
        """Tell whether the values fall only where these runs begin, and there at these `odds`."""
        starts = set((np.flatnonzero(np.diff(since)) + 1).tolist())
        if len(starts) == since.size - 1:  # each total is a whole run, as a day's last is
            return len(self.rises) < 8 or len(self.falls) > len(self.rises) / 8
        strays = len(self.falls - starts)
        carried = len(self.holds & starts) * odds > len(self.resets & starts)
        return strays <= len(self.rises) // 30 and not carried

    def cycle(self, ends: Seconds) -> Seconds | None:
        """Return the runs of totals that reset at fixed times of day, if the values show such."""
        if len(self.resets) < 2:
            return None
        phase = int(ends[min(self.resets) - 1])
        step = int(np.diff(ends).min())
        candidates = (runs_every(cycle, ends, phase) for cycle in _CYCLES if cycle >= 2 * step > 0)
        return next((since for since in candidates if self.fits(since, odds=3)), None)

    @property
    def is_like_rain(self) -> bool:
        """Whether the values fall too often for running totals, at a step of a day or less."""
        return len(self.falls) >= 4 and len(self.falls) > len(self.rises) / 2.5


def sample(totals: Stack, many_files: bool, thorough: bool) -> Evidence:
    """Read small windows of a record until they show how its values move.

    Unless it is to be `thorough`, it stops as soon as they move as rain does.
    """
    evidence = Evidence()
    for steps, window in _samples(totals.shape, many_files):
        # Each step of many files is a file to open, so those are read a few at a time.
        count = _FIRST_LOOK if many_files else _SAMPLE_STEPS
        for start in steps[:-1:count]:
            span = slice(start, min(start + count + 1, steps.stop))
            evidence.add(start, np.asarray(totals.select((span, *window))))
            if evidence.is_like_rain and not thorough:
                return evidence
        if len(evidence.rises) + len(evidence.falls) >= 30:
            break
    return evidence


def _samples(shape: tuple[int, ...], many_files: bool) -> Iterator[tuple[range, Window]]:
    """Yield stretches at the start, middle and end of a record, in windows across its grid."""
    count, rows, columns = shape
    side = 256 if many_files else 48
    last = max(count - _SAMPLE_STEPS, 0)
    starts = [0, last // 2, last] if last > _SAMPLE_STEPS else sorted({0, last})
    places = [(2, 2)] if many_files or max(rows, columns) <= side else [(2, 2), (1, 1), (3, 3)]
    for (row, column), start in product(places, starts):
        corner = max(rows * row // 4 - side // 2, 0), max(columns * column // 4 - side // 2, 0)
        window = tuple(
            slice(at, min(at + side, n)) for at, n in zip(corner, shape[1:], strict=True)
        )
        yield range(start, min(start + _SAMPLE_STEPS, count)), window
