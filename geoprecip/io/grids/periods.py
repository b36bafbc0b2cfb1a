"""Settling the time that each value of a grid covers: by flag, file or product, or by asking."""

import re
from dataclasses import dataclass, replace

import numpy as np

from geoprecip.core.arrays import distinct
from geoprecip.core.calendars import DAY, Seconds, month_of, month_starts
from geoprecip.core.durations import duration_label, parse_duration
from geoprecip.core.errors import TimeError, warn
from geoprecip.core.timeline import TIMELESS, Stamps, join_stamps
from geoprecip.core.units import is_unit, parse_unit
from geoprecip.io.grids.file_groups import Series
from geoprecip.io.grids.grid_file import Header
from geoprecip.io.grids.products import Product
from geoprecip.io.read_options import ReadOptions

#: A period from the first of these to the second stands for the calendar month.
MONTH, _LONGEST_MONTH = 28 * DAY, 31 * DAY


@dataclass(frozen=True)
class Spacing:
    """How the stamps of a whole source lie."""

    #: The seconds between the two closest; None if there is only one.
    least: int | None
    #: As ``products.toml`` names it.
    kind: str

    @classmethod
    def of(cls, series: list[Series]) -> "Spacing":
        """Measure the stamps of all files."""
        stamps = [each.header.stamps or TIMELESS for each in series]
        every, calendar = distinct(np.concatenate([s.seconds for s in stamps])), stamps[0].calendar
        if every.size < 2:
            return cls(None, "lone")
        least = int(np.diff(every).min())
        if least >= MONTH:  # ERA5 stamps its months at 00:00 or 06:00 on the first
            into = every - month_starts([month_of(second, calendar) for second in every], calendar)
            if np.isin(into, (0, 6 * 3600)).all():
                return cls(least, "months")
        return cls(least, "sub-daily" if least < DAY else "days")


def stated_lengths(series: Series) -> Seconds | None:
    """Return the periods that the files of a series, or their names, give."""
    return (series.header.stamps or TIMELESS).lengths


def described_period(header: Header) -> int | None:
    """Return the seconds in a description such as "Hourly accumulation" or "24-hour total"."""
    text = header.metadata.get("long_name", "").lower()
    found = re.search(r"(?:([1-9]\d*)[-_ ]?)?(hourly|daily)|([1-9]\d*)[-_ ]?(min|h|day)", text)
    if found is None:
        return None
    return (
        int(found[1] or found[3] or 1) * {"m": 60, "h": 3600, "d": DAY}[(found[2] or found[4])[0]]
    )


def with_period(series: list[Series], period: int | None) -> list[Series]:
    """Of files that state several periods, such as Stage IV's 1, 6 and 24 hours, keep one kind."""
    stated = [(each, n) for each in series if (n := stated_lengths(each)) is not None]
    kinds = {int(length): each for each, lengths in stated for length in np.unique(lengths)}
    if len(kinds) < 2 or min(kinds) >= MONTH or min(kinds) <= 0:
        return series
    others = {each for each, lengths in stated if (lengths != period).any()}
    if period in kinds and not any(
        (lengths == period).any() for e, lengths in stated if e in others
    ):
        return [each for each in series if each not in others]
    if period is not None and period not in kinds and len(series) == 1:
        return series  # the user says that the one file is wrong
    (a, first), (b, second) = (
        (duration_label(length / 3600), kinds[length].sample) for length in sorted(kinds)[:2]
    )
    remedy = f"select one kind with a glob, or with --period {a} (period= in Python)"
    raise TimeError(
        f"{first} holds {a} totals but {second} holds {b} totals. A record has one time step: "
        f"{'split the file by period' if first == second else remedy}."
    )


def settle_stamps(
    series: list[Series], products: list[Product], spacing: Spacing, options: ReadOptions
) -> tuple[list[Stamps], str]:
    """Return the stamps of each series as `join_stamps` should take them, and who said so."""
    own = [each.header.stamps or TIMELESS for each in series]
    step = None
    if options.stamps or any(product.stamps for product in products):
        step = spacing.least if options.period else _usual_step(own, series)
    settled = [
        _settle(each, product, spacing, options, step)
        for each, product in zip(series, products, strict=True)
    ]
    return [stamps for stamps, _ in settled], settled[0][1]


def _usual_step(own: list[Stamps], series: list[Series]) -> int | None:
    lengths = join_stamps(own, [str(each.sample) for each in series])[0].lengths
    return None if lengths is None else int(lengths[0])


def _settle(
    series: Series, product: Product, spacing: Spacing, options: ReadOptions, step: int | None
) -> tuple[Stamps, str]:
    header, own = series.header, series.header.stamps or TIMELESS
    period, mark = options.period, options.stamps
    flags = " and ".join(f"--{name}" for name in ("period", "stamps") if getattr(options, name))
    origin = "the spacing of the stamps"
    if own.lengths is not None:
        origin = "the file's name" if series.named_period else "the file"
    elif (product.period or product.stamps) and (
        period or _fits(series, product, spacing, options)
    ):
        period, mark = period or _seconds(product.period), mark or product.stamps
        origin = f"the product, {product.name}"
    origin = flags or origin
    if period is None and mark is None:
        return own, origin

    stamp, calendar = own.seconds, own.calendar
    if own.lengths is not None:
        if header.stamped == "both" and period is None:
            warn(f"{series.sample} gives both ends of each period, so --stamps changes nothing.")
            return own, "the file"
        mark = mark or header.stamped
        if header.stamped == "start" or (header.stamped, mark) == ("both", "start"):
            stamp = own.seconds - own.lengths
    length = period or (step if own.lengths is None else int(own.lengths[0]))
    if length is None:
        if mark == "start":
            raise TimeError(
                f"The one stamp of {series.sample} starts a period of unknown length. Give that "
                "with --period (period= in Python), such as 1h."
            )
        return replace(own, ends=True), origin
    if mark is None and not own.ends and not length % DAY:  # a daily stamp names its day
        stamp, mark = stamp // DAY * DAY, "start"
    if length >= MONTH and (length <= _LONGEST_MONTH or period is None):
        span = round(length / (30.44 * DAY))
        months = np.array([month_of(s - (mark != "start"), calendar) for s in stamp])
        first = months if mark == "start" else months + 1 - span
        starts, ends = month_starts(first, calendar), month_starts(first + span, calendar)
        return Stamps(ends, calendar, ends - starts), origin
    ends = stamp + length if mark == "start" else stamp
    return Stamps(ends, calendar, np.full(ends.size, length)), origin


def _seconds(period: str | None) -> int | None:
    if period is None:
        return None
    return MONTH if period == "month" else round(parse_duration(period) * 3600)


def _fits(series: Series, product: Product, spacing: Spacing, options: ReadOptions) -> bool:
    """Tell whether a product's period holds. Steps further apart may be a selection, or sums."""
    period, least = _seconds(product.period), spacing.least
    if period is None or period == MONTH or least is None or least == period:
        return True
    if least < period:
        return False
    unit = options.input_units or series.header.unit or ""
    is_rate = is_unit(unit) and parse_unit(unit).seconds is not None
    if is_rate and parse_unit(unit).seconds == period and series.spacing is None:
        return True  # files of one step each, in a unit such as mm/3h, of which some are absent
    if options.stamps or (is_rate and options.input_units):
        return False
    apart = "a month or more" if least >= MONTH else duration_label(least / 3600)
    question = (
        f"{series.sample} looks like {product.name}, whose values cover {product.period}, but its "
        f"steps are {apart} apart. Give --period {product.period} (period= in Python) if they are "
        f"a selection, or --period {'31d' if least >= MONTH else apart} if each covers all the "
        "time between two stamps."
    )
    if not is_rate:
        raise TimeError(question)
    warn(f"{question} The latter is assumed.")
    return False
