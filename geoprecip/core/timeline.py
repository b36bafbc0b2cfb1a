"""The complete, regular time axis of a record, and the rules that give a stamp its meaning."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoprecip.core.arrays import distinct
from geoprecip.core.calendars import (
    DAY,
    STANDARD,
    Seconds,
    date_text,
    month_of,
    month_starts,
    to_dates,
    to_seconds,
)
from geoprecip.core.durations import duration_label
from geoprecip.core.errors import TimeError

#: A coordinate along time. Where it is present, each stamp ends a period of so many hours.
ACCUMULATION = "accumulation_h"

MAX_STEPS = 30_000_000
MAX_GAP_YEARS = 200

_SHORTEST_MONTH = 28 * DAY


@dataclass(frozen=True)
class Stamps:
    """Times as one input gives them: in any order, perhaps with gaps."""

    seconds: Seconds
    calendar: str = STANDARD
    #: Each accumulation's length, where the input says. The stamps then end them.
    lengths: Seconds | None = None
    #: Whether the format fixes that a stamp ends its accumulation, even a daily one.
    ends: bool = False

    @classmethod
    def of(cls, array: xr.DataArray) -> "Stamps":
        """Read the ``time`` coordinate of an array."""
        seconds, calendar = to_seconds(array["time"].values)
        if ACCUMULATION not in array.coords:
            return cls(seconds, calendar)
        hours = np.broadcast_to(array[ACCUMULATION].values, seconds.shape)
        return cls(seconds, calendar, np.rint(hours * 3600).astype(np.int64))


#: What stands in for the stamps of a map without time, so that it is read as a record of one step.
TIMELESS = Stamps(np.zeros(1, np.int64))


@dataclass(frozen=True)
class Timeline:
    """Steps in order, none absent."""

    #: When each step ends.
    ends: Seconds
    #: How long each step is. None for a lone step of unknown length.
    lengths: Seconds | None
    calendar: str = STANDARD

    @classmethod
    def of(cls, rain: xr.DataArray) -> "Timeline":
        """Return the axis of an array that `as_rain` has put in order."""
        if "time" not in rain.dims:
            raise TimeError(
                "This needs a record in time, but the input is a single map. Give a file with a "
                "time axis, or a folder of files with times in their names."
            )
        return join_stamps([Stamps.of(rain)], ["the record"])[0]

    def __len__(self) -> int:
        return len(self.ends)

    @property
    def step(self) -> int | None:
        """The seconds in a step; None where that is unknown, or a calendar month or year."""
        if self.lengths is None or self.lengths[0] >= _SHORTEST_MONTH:
            return None
        return int(self.lengths[0])

    def require_step(self) -> int:
        """Return `step`, refusing a record that has none."""
        if self.step is None:
            found = "one step of unknown length" if self.lengths is None else "monthly or longer"
            raise TimeError(
                f"Durations need a record of equal time steps, but this one is {found}. "
                "Give daily or shorter steps, and more than one."
            )
        return self.step

    @property
    def names_days(self) -> bool:
        """Whether steps run from midnight to midnight, and so go by the date they start on."""
        return self.lengths is not None and not (self.lengths[0] % DAY or self.ends[0] % DAY)

    def labels(self) -> NDArray[Any]:
        """Return the dates that stand for the steps in arrays and tables."""
        if self.lengths is not None and self.names_days:
            return to_dates(self.ends - self.lengths, self.calendar)
        return to_dates(self.ends, self.calendar)

    def coords(self) -> dict[str, Any]:
        """Return coordinates from which `of` recovers this axis."""
        coords: dict[str, Any] = {"time": self.labels()}
        if self.lengths is not None and not self.names_days:
            note = {"long_name": "hours of accumulation that end at each time"}
            coords[ACCUMULATION] = ("time", self.lengths / 3600, note)
        return coords


def join_stamps(inputs: Sequence[Stamps], names: Sequence[str]) -> tuple[Timeline, list[Seconds]]:
    """Lay the stamps of several inputs on one axis, and say where on it each stamp falls.

    A sub-daily stamp ends its accumulation and a daily one names its day, unless the input says
    otherwise. Repeated stamps get the same place: whether they agree is the caller's question.
    """
    calendar = inputs[0].calendar
    for stamps, name in zip(inputs, names, strict=True):
        if not stamps.seconds.size:
            raise TimeError(f"There are no time steps in {name}. Check the period selected.")
        if stamps.calendar != calendar:
            raise TimeError(
                f"{names[0]} has the {calendar} calendar but {name} has the {stamps.calendar} "
                "calendar. Analyse them apart."
            )
    step = _common_step(inputs, names)
    if step is None:
        lone = Timeline(inputs[0].seconds[:1], None, calendar)
        return lone, [np.zeros_like(stamps.seconds) for stamps in inputs]
    if step >= _SHORTEST_MONTH:
        return _join_months(inputs, step)
    ends = [
        s.seconds
        if step % DAY or s.ends or s.lengths is not None
        else s.seconds // DAY * DAY + step
        for s in inputs
    ]
    every = distinct(np.concatenate(ends))
    _check_spacing(every, step, calendar)
    axis = np.arange(every[0], every[-1] + 1, step)
    timeline = Timeline(axis, np.broadcast_to(np.int64(step), axis.shape), calendar)
    return timeline, [(end - every[0]) // step for end in ends]


def _common_step(inputs: Sequence[Stamps], names: Sequence[str]) -> int | None:
    """Find the one step of all inputs: as they state it, or else by their closest stamps."""
    found: dict[int, str] = {}
    for stamps, name in zip(inputs, names, strict=True):
        if stamps.lengths is not None:
            steps = np.unique(stamps.lengths).tolist()
        else:  # a few stray files tell nothing, but a run of evenly spaced ones does
            spacing = np.unique(np.diff(distinct(stamps.seconds)), return_counts=True)
            steps = spacing[0][:1].tolist() if len(inputs) > 1 and spacing[1][:1].sum() > 2 else []
        for step in steps:
            found.setdefault(step, name)
    if found and min(found) <= 0:
        raise TimeError(f"A period in {found[min(found)]} has no length. Check its time bounds.")
    if len(found) > 1 and min(found) < _SHORTEST_MONTH:
        (a, first), (b, second) = sorted(found.items())[:2]
        raise TimeError(
            f"{first} holds {duration_label(a / 3600)} totals but {second} holds "
            f"{duration_label(b / 3600)} totals. A record has one time step: select one kind, "
            "with a glob for example."
        )
    if found:
        return min(found)
    gaps = np.diff(distinct(np.concatenate([stamps.seconds for stamps in inputs])))
    if not gaps.size:
        return None
    step = int(gaps.min())
    even = gaps.size > 1 and gaps.max() == step
    is_sparse_daily = DAY < step < _SHORTEST_MONTH and not step % DAY and not even
    return DAY if is_sparse_daily else step


def _check_spacing(ends: Seconds, step: int, calendar: str) -> None:
    gaps = np.diff(ends)
    if not gaps.size:
        return

    def pair(index: np.intp) -> str:
        return f"{date_text(ends[index], calendar)} and {date_text(ends[index + 1], calendar)}"

    if gaps.max() > MAX_GAP_YEARS * 366 * DAY or gaps.sum() // step > MAX_STEPS:
        raise TimeError(
            f"Nothing lies between {pair(gaps.argmax())}, which stretches the time axis beyond "
            f"the limits ({MAX_STEPS:,} steps, gaps of {MAX_GAP_YEARS} years). Correct or remove "
            "the stray date."
        )
    if (gaps % step).any():
        raise TimeError(
            f"The time step is {duration_label(step / 3600)}, but the steps that end at "
            f"{pair((gaps % step > 0).argmax())} are not a whole number of steps apart. Keep only "
            "accumulations that follow one another without overlap."
        )


def _join_months(inputs: Sequence[Stamps], step: int) -> tuple[Timeline, list[Seconds]]:
    """Lay out totals of calendar months or years, which differ in length."""
    calendar, span = inputs[0].calendar, round(step / (30.44 * DAY))
    months = []
    for stamps in inputs:
        starts = stamps.seconds if stamps.lengths is None else stamps.seconds - stamps.lengths
        months.append(np.array([month_of(second, calendar) for second in starts]))
    every = np.unique(np.concatenate(months))
    if span not in (1, 3, 12) or (np.diff(every) % span).any():
        raise TimeError(
            f"The closest time stamps are {step / DAY:g} days apart, which is not a step of days, "
            "months, seasons or years. Give consecutive steps."
        )
    edges = month_starts(np.arange(every[0], every[-1] + span + 1, span), calendar)
    return Timeline(edges[1:], np.diff(edges), calendar), [(m - every[0]) // span for m in months]
