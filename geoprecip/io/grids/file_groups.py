"""Sorting the files of a source into series, opening as few of them as possible."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geoprecip.core.arrays import distinct
from geoprecip.core.calendars import STANDARD, date_text
from geoprecip.core.durations import duration_label
from geoprecip.core.errors import FileError, counted, listed, warn
from geoprecip.core.grid import Window
from geoprecip.core.progress import progress
from geoprecip.core.timeline import Stamps
from geoprecip.core.units import is_unit
from geoprecip.io.files import File, UnsupportedError
from geoprecip.io.grids.file_times import NameTime, time_in_name
from geoprecip.io.grids.formats import open_grid_file, opener_for, unknown_format
from geoprecip.io.grids.grid_file import Header, Hints, NoRainError, names_rain


@dataclass(frozen=True, eq=False)
class Series:
    """One file of any number of steps, or many like files of one step each."""

    files: list[File]
    #: The header of `sample`, with the stamps of the whole series.
    header: Header
    sample: File
    hints: Hints
    skip_bad_files: bool
    #: Stored values that mean missing in this product, though its files do not say so.
    codes: tuple[float, ...] = ()
    #: Whether only the names of the files give the period.
    named_period: bool = False

    @cached_property
    def spacing(self) -> int | None:
        """The seconds between the two closest stamps."""
        stamps = self.header.stamps
        gaps = np.diff(distinct([] if stamps is None else stamps.seconds))
        return int(gaps.min()) if gaps.size else None


@dataclass(frozen=True, slots=True)
class FilePiece:
    """One file of a series, as a piece of a record. It is opened, and checked, on reading."""

    series: Series
    index: int

    def __str__(self) -> str:
        return str(self.series.files[self.index])

    def read(self, steps: slice, window: Window) -> NDArray[Any]:
        """Return the stored values; NaN for a damaged file, if such are to be skipped."""
        series, file = self.series, self.series.files[self.index]
        try:
            with open_grid_file(file, series.hints, series.header.format) as opened:
                fault = self._disagreement(opened.header)
                if not fault:
                    values = opened.read(steps, window)
                    coded = np.isin(values, series.codes) if series.codes else None
                    return values if coded is None else np.where(coded, np.nan, values)
        except FileError as error:
            skip_or_raise(error, series.skip_bad_files)
            return np.full([part.stop - part.start for part in (steps, *window)], np.nan)
        raise FileError(f"{file} {fault}. Analyse the two kinds apart, or remove the stray file.")

    def _disagreement(self, own: Header) -> str | None:
        """Say how the file differs from what was assumed of it when it was not opened."""
        header, sample = self.series.header, self.series.sample
        if not own.grid.matches(header.grid):
            return f"has {own.grid}, but {sample} has {header.grid}"
        if own.unit != header.unit:
            return f"is in {own.unit!r}, but {sample} is in {header.unit!r}"
        if own.not_rain and not header.not_rain:
            return f"holds {own.not_rain}, but {sample} holds rain"
        if len(self.series.files) == 1 or header.stamps is None:
            return None
        end, lengths = header.stamps.seconds[self.index], header.stamps.lengths
        if own.stamps is not None and not _agree(own.stamps, end):
            named = time_in_name(self.series.files[self.index].name)
            if named is None or not _bears_out(own.stamps, named):
                inside = date_text(own.stamps.seconds[0], own.stamps.calendar)
                return f"holds {inside}, not the time in its name as {sample} does"
        period = _period(own)
        # Where the first file states no period, the spacing of the names stands in for it.
        expected = lengths[0] if lengths is not None else self.series.spacing
        if period and expected and (period > expected if lengths is None else period != expected):
            ours, theirs = (duration_label(seconds / 3600) for seconds in (period, expected))
            return f"holds a {ours} total, but {sample} holds a {theirs} total"
        return None


def _period(header: Header) -> int | None:
    """Return the seconds that a file says its first value covers."""
    own = header.stamps
    return header.period if own is None or own.lengths is None else int(own.lengths[0])


def find_series(files: list[File], hints: Hints, skip_bad_files: bool) -> list[Series]:
    """Group files whose names differ only in their time, and read a header or two of each group.

    Where the first and last files bear out their names, the names date all the rest.
    """
    groups: dict[object, list[tuple[File, NameTime | None]]] = defaultdict(list)
    for file in files:
        named = time_in_name(file.name)
        groups[(named.pattern, named.length) if named else file].append((file, named))
    found, strangers = [], []
    rainless: dict[File, NoRainError] = {}
    with progress("Opening files", len(files)) as advance:
        for group in groups.values():
            if not any(_may_be_grid(file) for file, _ in group):
                strangers += [file for file, _ in group]
            elif series := _by_names(group, hints, skip_bad_files):
                found.append(series)
                advance(len(group))
            else:
                for file, named in group:
                    try:
                        found += _by_content(file, named, hints, skip_bad_files)
                    except NoRainError as error:
                        rainless[file] = error
                    advance(1)
    if rainless and not found:
        raise next(iter(rainless.values()))
    if not found:
        raise unknown_format(strangers[0]) if strangers else FileError("No file could be read.")
    if strangers:
        names = listed(file.name for file in strangers)
        warn(f"Passed over {counted(len(strangers), 'file')} of no known grid format: {names}.")
    return _only_rain(found, list(rainless), hints)


def _only_rain(found: list[Series], rainless: list[File], hints: Hints) -> list[Series]:
    """Pass over the files of other variables, such as a download brings along with the rain."""
    kept = found
    if hints.variable is None and any(_is_rain(each.header) for each in found):
        kept = [each for each in found if not _is_other(each.header)]
        rainless += [file for each in found if _is_other(each.header) for file in each.files]
    if rainless:
        names, sought = listed(file.name for file in rainless), hints.variable or "rain"
        warn(f"Passed over {counted(len(rainless), 'file')} without {sought}: {names}.")
    return kept


def _is_rain(header: Header) -> bool:
    return names_rain(header.variable, header.metadata.get("long_name"))


def _is_other(header: Header) -> bool:
    foreign = header.unit is not None and not is_unit(header.unit)
    return not _is_rain(header) and bool(header.variable) and (foreign or bool(header.not_rain))


def _may_be_grid(file: File) -> bool:
    """Tell a grid, sound or damaged, from something else that lies in its folder."""
    try:
        return file.named or opener_for(file) is not None or not file.head()
    except FileError:
        return True


def _by_names(
    group: list[tuple[File, NameTime | None]], hints: Hints, skip_bad_files: bool
) -> Series | None:
    dated = sorted(((named, file) for file, named in group if named), key=lambda each: each[0].end)
    if len(dated) < 3:
        return None
    first, last = _sample(dated, hints), _sample(dated[::-1], hints)
    if first is None or last is None:
        return None
    check_same_grid(*first, *last)
    file, header = first
    if header.format == "GRIB":  # the periods of running totals grow from one file to the next
        others = (_sample(dated[1:], hints), last)
        if any(other is None or _period(other[1]) != _period(header) for other in others):
            return None
    files, names = [file for _, file in dated], [named for named, _ in dated]
    series = Series(files, replace(header, chunks={}), file, hints, skip_bad_files)
    return dated_by_names(series, names)


def _sample(dated: list[tuple[NameTime, File]], hints: Hints) -> tuple[File, Header] | None:
    """Return the first sound file and its header, unless its name cannot stand for its times."""
    for named, file in dated:
        try:
            with open_grid_file(file, hints) as opened:
                header = opened.header
        except FileError:
            continue  # it is reported when it is read
        except NoRainError:
            return None
        return (file, header) if header.runs is None and _bears_out(header.stamps, named) else None
    return None


def _by_content(
    file: File, named: NameTime | None, hints: Hints, skip_bad_files: bool
) -> list[Series]:
    try:
        with open_grid_file(file, hints) as opened:
            series = Series([file], opened.header, file, hints, skip_bad_files)
    except FileError as error:
        skip_or_raise(error, skip_bad_files)
        return []
    if named and _bears_out(series.header.stamps, named):
        return [dated_by_names(series, [named])]
    return [series]


def dated_by_names(series: Series, names: list[NameTime]) -> Series:
    """Give a series the times in the names of its files."""
    header, own = series.header, _period(series.header)
    length = own or names[0].length
    lengths = None if length is None else np.full(len(names), length)
    ends = header.format == "XMRG" or bool(header.stamps and header.stamps.ends)
    stamps = Stamps(np.array([name.end for name in names]), STANDARD, lengths, ends)
    if header.stamps is None or (own is None and names[0].is_granule):
        header = replace(header, stamped=names[0].stamped)
    return replace(series, header=replace(header, stamps=stamps), named_period=own != length)


def _bears_out(own: Stamps | None, named: NameTime) -> bool:
    """Tell whether a file may hold just the step that its name gives."""
    if own is not None and own.lengths is None and named.is_granule and named.length:
        return _agree(own, named.end - named.length) or _agree(own, named.end)
    return _agree(own, named.end)


def _agree(own: Stamps | None, end: int) -> bool:
    """Tell whether a file may hold just the step that ends at `end`."""
    return own is None or (own.calendar == STANDARD and own.seconds.tolist() == [end])


def check_same_grid(file: File, header: Header, other_file: File, other: Header) -> None:
    """Refuse two files on different grids."""
    if not header.grid.matches(other.grid):
        raise FileError(
            f"The grid changes: {file} has {header.grid}, but {other_file} has {other.grid}. "
            "Analyse the two apart, or regrid one."
        )


def skip_or_raise(error: FileError, skip: bool) -> None:
    """Warn of a damaged file if such are to be skipped, and else raise, naming that option."""
    if skip:
        warn(f"{error} Its steps count as missing.")
    elif isinstance(error, UnsupportedError):
        raise error
    else:
        raise FileError(
            f"{error} To count damaged files as missing, give --skip-bad-files "
            "(skip_bad_files=True in Python)."
        ) from error
