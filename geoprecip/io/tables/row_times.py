"""The time of each row of a table, from however many columns it is spread over."""

import re
import zoneinfo
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from geoprecip.core.arrays import Doubles, Integers, Mask
from geoprecip.core.calendars import DAY, Seconds
from geoprecip.core.column_names import depth_unit_in, fold
from geoprecip.core.errors import FileError, listed, warn
from geoprecip.io.tables import columns as names
from geoprecip.io.tables.columns import is_named
from geoprecip.io.tables.values import (
    MONTHS,
    ZONES,
    CellError,
    are_serials,
    calendar_days,
    is_date,
    on_one_clock,
    parse_serials,
    parse_stamps,
)

if TYPE_CHECKING:
    from geoprecip.io.tables.table import Table

#: Short words that mean a part of the time only beside the larger parts.
_DAY = (*names.DAY, "tag", "tg", "jour", "dia", "giorno", "dag", "dd")
_HOUR = (*names.CLOCK, "hh", "hhmm", "hour_minute", "stunde", "uur", "ora", "zeit", "hour_ending")
_MINUTE, _SECOND = ("minute", "minutes", "minuto", "minute_of_day"), ("second", "seconds", "sec")
_ZONE = ("zone", "tz", "tz_cd", "timezone", "time_zone", "utc_offset")
#: What may follow the name of a time without changing it: its zone or its format.
_DECORATION = re.compile(
    rf"(?:_(?:{'|'.join(ZONES)}|lst|ldt|lt|local|standard|[ymdhs]{{2,}}|\d+))+$|^(?:utc|local|lst)_"
)
_MIDNIGHT = re.compile(r"(?m)[T ](?:0?0:00(?::00)?|12:00(?::00)? ?[Aa][Mm])$")
_YEAR_MONTH = re.compile(r"((?:1[6-9]|2[01])\d\d)[-/]?(0[1-9]|1[0-2])")
_TWO_YEARS = re.compile(r"(\d{4}) ?[-/–] ?(\d\d(?:\d\d)?)")
_STARTS, _ENDS = (
    {"start", "begin", "beginning", "starting", "from"},
    {"end", "ending", "stop", "to"},
)
_OCTOBER = 10


class RowTimes(NamedTuple):
    """When each row is, on one clock."""

    seconds: Seconds
    #: That clock's lead on UTC in seconds, where the table says.
    offset: int | None = None
    #: "start" or "end", where the name of the column says which the stamp marks.
    stamped: str | None = None
    #: How long each row's period is, where both its ends are given.
    lengths: Seconds | None = None


def is_dated(table: "Table", column: str) -> bool:
    """Tell whether a column holds dates. Eight digits may as well number a station."""
    cell = table.cells[column].iloc[0]
    if cell.isdigit():
        return is_date(cell) and bool(re.match(r"(?:1[6-9]|2[01])\d\d[01]\d[0-3]", cell))
    return is_date(cell)


def _part(table: "Table", synonyms: tuple[str, ...]) -> str | None:
    """Find a column by its name, which may go on with a zone or a format: ``Time (EST)``."""
    decorated = (c for c in table.free if _DECORATION.sub("", fold(c)) in synonyms)
    found = table.find(synonyms) or next((c for c in decorated if not depth_unit_in(c)), None)
    return found


def _has_clock(table: "Table", column: str) -> bool:
    def any_clock(cells: Iterable[str]) -> bool:
        lines = _MIDNIGHT.sub("", "\n".join(cells))
        return bool(re.search(r"(?m):|^\d{10}|\d[T ]\d{4}$", lines))

    return any_clock(table.cells[column].iloc[:100]) or any_clock(table.distinct(column))


def _is_clock(table: "Table", column: str) -> bool:
    return is_date(f"2000-01-01 {table.cells[column].iloc[0].removesuffix('.0')}")


def _edge(table: "Table", edge: set[str]) -> str | None:
    """Return the column of times that is named for the start, or the end, of each step."""
    named = (c for c in table.free if names.words(c) & edge)
    timed = (c for c in named if is_dated(table, c) or ":" in table.cells[c].iloc[0])
    return next(timed, None)


def time_roles(table: "Table") -> dict[str, str]:
    """Return the column of each part of the time, largest first. Without a time there are none."""
    roles = _day_roles(table)
    if not roles or ("month" in roles and "day" not in roles):
        return roles
    if "date" not in roles or not _has_clock(table, roles["date"]):
        roles |= _clock_roles(table.giving({role: (c,) for role, c in roles.items()}))
    zone = table.find(_ZONE)
    if zone and ("zone" in table.given or all(map(_is_zone, table.distinct(zone)))):
        roles["zone"] = zone
    return roles


def require_time(table: "Table") -> dict[str, str]:
    """Return what `time_roles` does, refusing a table without a time."""
    if not (roles := time_roles(table)):
        raise FileError(
            f"{table.file} needs a column named 'date', 'time' or the like, or a year, a month and "
            f"a day, but has {listed(table.columns, 20)}. Rename the column, or name it as in "
            "--columns time=NAME (columns= in Python)."
        )
    return roles


def _day_roles(table: "Table") -> dict[str, str]:
    if "date" in table.given:
        return {"date": table.given["date"][0]}
    year, day = table.find(names.YEAR), table.find(_DAY)
    month = table.find(names.MONTH) or next((c for c in table.free if day and c == "MM"), None)
    clock = _part(table, names.CLOCK)
    if "year" not in table.given:
        if date := _part(table, names.DATE):
            return {"date": _finest(table, date)}
        if named := [c for c in (clock, day) if c and is_dated(table, c)]:
            return {"date": named[0]}
    if year and month and day:
        return {"year": year, "month": month, "day": day}
    if year and (ordinal := table.find(names.DAY_OF_YEAR)):
        return {"year": year, "doy": ordinal}
    start, end = _edge(table, _STARTS), _edge(table, _ENDS)
    if start and end and is_dated(table, start) and is_dated(table, end):
        return {"date": end, "start": start}
    dated = [c for c in table.free if is_dated(table, c) and not is_named(c, names.RECORD_SITE[:1])]
    dated = [c for c in dated if not names.says_remark(c)] or dated
    if dated and "year" not in table.given:
        return {"date": dated[0]}
    if year and month:
        return {"year": year, "month": month}
    first = table.cells.iloc[0]
    months = [c for c in table.free if re.fullmatch(r"\d{4}-\d\d", first[c]) and c != year]
    if months and _YEAR_MONTH.fullmatch(first[months[0]]):
        return {"date": months[0]}
    if date := clock or table.find(names.DAY):
        return {"date": date}
    return {}


def _finest(table: "Table", date: str) -> str:
    """Prefer, to a column of dates, one that has the same dates with their times."""
    if _has_clock(table, date):
        return date
    for column in table.free:
        plain = _DECORATION.sub("", fold(column))
        if plain in (*names.DATE, *names.CLOCK) and is_dated(table, column):
            same = table.cells[column].iloc[0].startswith(table.cells[date].iloc[0])
            if same and _has_clock(table, column):
                return column
    return date


def _clock_roles(table: "Table") -> dict[str, str]:
    hour, minute = _part(table, _HOUR), table.find(_MINUTE)
    if "hour" not in table.given and (hour is None or is_dated(table, hour)):
        start, end = (_edge(table, edge) for edge in (_STARTS, _ENDS))
        start, end = (c if c and _is_clock(table, c) else None for c in (start, end))
        if start and end:
            return {"hour": end, "start": start}
        hour = start or end
    if hour is None:
        of_day = minute and ("minute" in table.given or np.fmax.reduce(table.numbers(minute)) > 59)
        return {"minute": minute} if minute and of_day else {}
    roles = {"hour": hour}
    if all(re.fullmatch(r"\d\d?(?:\.0)?", cell) for cell in table.distinct(hour)):
        short = (c for c in table.free if fold(c) in ("min", "mn", "mi"))
        if minute := minute or next(short, None):
            roles["minute"] = minute
            if second := table.find(_SECOND):
                roles["second"] = second
    return roles


def read_times(table: "Table") -> RowTimes:
    """Return each row's time."""
    roles = require_time(table)
    if "date" in roles:
        seconds, offsets = _dates(table, roles["date"])
    else:
        seconds, offsets = _days(table, roles) * DAY, np.full(len(table.cells), np.nan)
    days, lengths = seconds, None
    if "hour" in roles:
        clock, own = _clock(table, roles["hour"])
        seconds, offsets = seconds + clock, np.where(np.isnan(own), offsets, own)
    for role, size in (("minute", 60), ("second", 1)):
        if role in roles:
            most = 60 if "hour" in roles else 1440
            seconds = seconds + size * whole_numbers(table, roles[role], role, 0, most)
    if "start" in roles and "hour" in roles:  # a step that ends at 00:00 ends on the next day
        starts = days + _clock(table, roles["start"])[0]
        seconds = np.where(seconds <= starts, seconds + DAY, seconds)
        lengths = seconds - starts
    elif "start" in roles:
        starts, before = _dates(table, roles["start"])
        lengths = seconds - starts - np.nan_to_num(offsets - before).astype(np.int64)
        if np.median(lengths) >= 23 * 3600 or not lengths.any():  # a whole day goes by its start
            return RowTimes(*on_one_clock(starts, before), lengths=lengths)
    if "zone" in roles and np.isnan(offsets).all():
        offsets = _zone_offsets(table, roles["zone"], seconds)
    said = names.words(roles.get("hour") or roles.get("date") or "")
    within_days = (np.abs(np.diff(seconds)) % DAY).any()
    stamped = "start" if said & _STARTS and within_days else None
    return RowTimes(*on_one_clock(seconds, offsets), stamped, lengths)


def _dates(table: "Table", column: str) -> tuple[Seconds, Doubles]:
    cells = table.cells[column]
    if _YEAR_MONTH.fullmatch(cells.iloc[0]):
        cells = cells.str.replace(f"^{_YEAR_MONTH.pattern}$", r"\1-\2-01", regex=True)
    if not (re.fullmatch(r"\d{3,5}(?:[.,]\d+)?", cells.iloc[0]) and are_serials(cells.unique())):
        found = table.parsed(cells, lambda each: parse_stamps(each, table.date_order))
        return found[:, 0].astype(np.int64), found[:, 1]
    dates = table.parsed(cells, parse_serials)
    warn(
        f"In {table.file}, {column!r} is read as Excel's day numbers: {cells.iloc[0]} is "
        f"{dates[0].astype('datetime64[D]')}. If it is not, write the dates as 2024-01-31."
    )
    return dates.astype("datetime64[s]").astype(np.int64), np.full(len(cells), np.nan)


def _clock(table: "Table", column: str) -> tuple[Seconds, Doubles]:
    """Read times of day. Bare numbers are hours from 0 to 24, or else 100 is 01:00."""

    def parse(cells: Sequence[str]) -> Doubles:
        ends = list(map(end_of_range, cells))
        # 04:00-05:00 is a time with its offset from UTC, unless every cell is such a range.
        are_ranges = all(end != cell for end, cell in zip(ends, cells, strict=True))
        plain = [re.sub(r"^(\d+)\.0$", r"\1", cell) for cell in (ends if are_ranges else cells)]
        if all(re.fullmatch(r"\d{1,4}", c, re.ASCII) for c in plain) and max(map(int, plain)) > 24:
            plain = [cell.zfill(4) for cell in plain]
        dated = [f"1970-01-01 {cell or '?'}" for cell in plain]
        try:
            return parse_stamps(dated, None)
        except CellError as error:
            cell = cells[dated.index(error.cell)]
            raise CellError(cell, "is not a time of day. Write it as 18:00.") from None

    found = table.parsed(table.cells[column], parse)
    return found[:, 0].astype(np.int64), found[:, 1]


def end_of_range(text: str) -> str:
    """Reduce hours such as ``03-04`` or ``03:00-03:15`` to their end. Other text is left alone."""
    match = re.fullmatch(r"(\d\d?)(:\d\d)? ?[-–] ?(\d\d?)(:\d\d)?( ?h)?", text, re.ASCII)
    if not match or bool(match[2]) != bool(match[4]) or (int(match[3]) - int(match[1])) % 24 > 1:
        return text
    is_midnight = match[1] == "23" and int(match[3]) == 0
    return f"{24 if is_midnight else int(match[3]):02}{match[4] or ':00'}"


def whole_numbers(table: "Table", column: str, what: str, least: int, most: int) -> Integers:
    """Return a column that must hold a whole number in every row, such as a month."""
    values = table.numbers(column)
    if (bad := ~((values % 1 == 0) & (values >= least) & (values <= most))).any():
        row = int(bad.argmax())
        raise table.fault(
            row,
            f"{table.cells[column].iloc[row]!r} in the column {column!r} is not a {what}. Give a "
            f"whole number from {least} to {most}.",
        )
    return values.astype(np.int64)


def year_labels(table: "Table", column: str) -> Doubles:
    """Return years. One such as 1991-92 is named for the year in which it ends."""
    if not any(map(_TWO_YEARS.fullmatch, table.distinct(column))):
        return table.numbers(column)

    def parse(cells: Sequence[str]) -> Doubles:
        for cell in cells:
            match = _TWO_YEARS.fullmatch(cell)
            if not match or not str(int(match[1]) + 1).endswith(match[2]):
                raise CellError(cell, "is not two years in a row, such as 1991-92. Correct it.")
        return np.array([int(cell[:4]) + 1.0 for cell in cells])

    return table.parsed(table.cells[column], parse)


def _months(table: "Table", column: str) -> Integers:
    if not table.cells[column].iloc[0][:1].isalpha():
        return whole_numbers(table, column, "month", 1, 12)

    def parse(cells: Sequence[str]) -> Integers:
        if odd := [cell for cell in cells if cell[:3].lower() not in MONTHS]:
            raise CellError(odd[0], "is not a month. Give its number, or its English name.")
        return np.array([MONTHS.index(cell[:3].lower()) + 1 for cell in cells])

    return table.parsed(table.cells[column], parse)


def _days(table: "Table", roles: dict[str, str]) -> Integers:
    """Return days since 1970, from a year with a month and perhaps a day, or a day of the year."""
    column, ones = roles["year"], np.ones(len(table.cells), np.int64)
    spans = bool(_TWO_YEARS.fullmatch(table.cells[column].iloc[0]))
    if spans:
        year = year_labels(table, column).astype(np.int64)
    else:
        year = whole_numbers(table, column, "four-digit year", 1000, 9999)
    is_water = spans or (is_named(column, names.WATER_YEAR) and "year" not in table.given)
    if "doy" in roles:
        if is_water:
            raise FileError(
                f"{table.file} has {roles['doy']!r} beside {column!r}, so it may count from "
                "January or from the start of the water year. Add a column of dates."
            )
        day = whole_numbers(table, roles["doy"], "day of the year", 1, 366)
        days = calendar_days(year, ones, ones)[0] + day - 1
        if (bad := days >= calendar_days(year + 1, ones, ones)[0]).any():
            row = int(bad.argmax())
            raise table.fault(row, f"'{year[row]}' has no day '{day[row]}'. Correct it.")
        return days
    month = _months(table, roles["month"])
    day = whole_numbers(table, roles["day"], "day of the month", 1, 31) if "day" in roles else ones
    if is_water:
        year = calendar_years(table, column, year, month, day)
    days, real = calendar_days(year, month, day)
    if not real.all():
        row = int(real.argmin())
        date = f"{year[row]}-{month[row]:02}-{day[row]:02}"
        raise table.fault(row, f"{date!r} is no day of the calendar. Correct it.")
    return days


def calendar_years(
    table: "Table", column: str, label: Integers, month: Integers, day: Integers
) -> Integers:
    """Turn water years into calendar years.

    The month in which the label changes starts the year. A 29 February shows whether the year is
    named for its end, as in the United States, or for its start, as in Britain.
    """
    turns = (np.diff(label) == 1) & (np.diff(month) % 12 == 1)
    starts = set(month[1:][turns].tolist()) - {1}
    start = starts.pop() if (shown := len(starts) == 1) else _OCTOBER
    year, leap = label - (month >= start), (month == 2) & (day == 29)
    if leap.any() and calendar_days(year + 1, month, day)[1].all():
        year = year + 1
    elif not (shown and (leap.any() or not table.cells[column].iloc[0].isdigit())):
        warn(
            f"In {table.file}, {column!r} is taken to start in month {start}, and to be named for "
            f"the year in which it ends: the first row is in {year[0]}-{month[0]:02}. If it is "
            f"the calendar year, give --columns 'year={column}'; otherwise add a column of dates."
        )
    return year


def _fixed_offset(zone: str) -> float | None:
    """Return the seconds in a zone such as EDT, UTC+10 or -05:00."""
    if zone.lower() in ZONES:
        return ZONES[zone.lower()] * 3600
    match = re.fullmatch(r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?", zone.lower(), re.ASCII)
    return int(f"{match[1]}1") * (int(match[2]) * 3600 + int(match[3] or 0) * 60) if match else None


def _is_zone(zone: str) -> bool:
    if _fixed_offset(zone) is not None:
        return True
    return "/" in zone and zone in zoneinfo.available_timezones()


def _zone_offsets(table: "Table", column: str, seconds: Seconds) -> Doubles:
    offsets, cells = np.full(len(seconds), np.nan), table.cells[column].to_numpy(object)
    for zone in table.distinct(column):
        rows = cells == zone
        if not _is_zone(zone):
            raise table.fault(
                int(rows.argmax()),
                f"{zone!r} is not a known time zone. Write it as -05:00, EST or America/Chicago.",
            )
        fixed = _fixed_offset(zone)
        offsets[rows] = _civil_offsets(table, rows, seconds[rows], zone) if fixed is None else fixed
    if np.isnan(offsets).any() and not np.isnan(offsets).all():
        offsets = pd.Series(offsets).ffill().bfill().to_numpy()
    return offsets


def _civil_offsets(table: "Table", rows: Mask, seconds: Seconds, zone: str) -> Doubles:
    """Return the offsets of a place's clock. The order of rows tells its repeated hour apart."""
    site = table.find(names.RECORD_SITE)
    sites = table.cells[site].to_numpy(object)[rows] if site else np.zeros(len(seconds))
    forward = 1 if seconds[0] <= seconds[-1] else -1
    order = pd.Series(forward * seconds)
    keys = [sites, seconds // DAY]
    went_back = (order < order.groupby(keys).cummax()).groupby(keys).cummax().to_numpy(bool)
    again = went_back | pd.DataFrame({"site": sites, "time": seconds}).duplicated().to_numpy()
    clock = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
    local = clock.tz_localize(zone, ambiguous=again != (forward == 1), nonexistent="NaT")
    if local.hasnans:  # rows in the hour that spring skips: this clock ignores daylight saving
        return np.full(len(seconds), np.nan)
    return np.asarray((clock - local.tz_convert(None)).total_seconds())
