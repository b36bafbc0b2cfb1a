"""Settling whether grids hold running totals, and when each began to count."""

from dataclasses import dataclass

import numpy as np

from geoprecip.core.arrays import distinct
from geoprecip.core.calendars import DAY, Seconds
from geoprecip.core.durations import parse_duration
from geoprecip.core.errors import FileError, TimeError, collecting, counted, warn
from geoprecip.core.lazy_record import Stack
from geoprecip.core.timeline import TIMELESS
from geoprecip.core.units import is_unit, parse_unit
from geoprecip.io.grids.file_groups import Series
from geoprecip.io.grids.periods import MONTH, stated_lengths
from geoprecip.io.grids.products import Product
from geoprecip.io.grids.running_totals import LONG_AGO, Evidence, Runs, runs_every, sample
from geoprecip.io.grids.stored_steps import StoredSteps
from geoprecip.io.read_options import ReadOptions

#: The fewest steps whose values are looked at unasked: in one file, and in a file each.
_LEAST_STEPS, _LEAST_FILES = 5, 24
#: So many rises are beyond chance (half as many, within known runs); so many deserve a warning.
_SURE_RISES, _SOME_RISES = 18, 4


@dataclass(frozen=True)
class Running:
    """That values are running totals: since when, and who says so."""

    #: For each stored step; `LONG_AGO` throughout where only the values can show the resets.
    since: Seconds
    origin: str


def stated_runs(series: list[Series]) -> tuple[list[Series], Running] | None:
    """Notice periods that grow from a common start, as in GRIB and in CF bounds.

    Returned are the series that count: a file from the very start of a run holds no rain yet.
    """
    kept = [
        each
        for each in series
        if stated_lengths(each) is not None or each.header.metadata.get("at_start_of_run") != "True"
    ]
    lengths = [n for each in kept if (n := stated_lengths(each)) is not None]
    settled = any(each.header.running is False or each.named_period for each in kept)
    if settled or not kept or len(lengths) < len(kept):
        return None
    ends = np.concatenate([(each.header.stamps or TIMELESS).seconds for each in kept])
    since = ends - np.concatenate(lengths)
    runs = Runs.of(since, ends)
    timed = runs.periods > 0
    later, first = runs.periods[runs.follows], runs.periods[timed & ~runs.follows]
    # An hour, six hours and a day of one analysis may start together too, but no step of theirs
    # is as short as the hour.
    if not later.size or (first.size and later.min() > first.min()):
        return None
    return kept, Running(since, "the periods in the file")


def find_running(
    stored: StoredSteps, ends: Seconds, product: Product, options: ReadOptions
) -> Running | None:
    """Decide by the flag, the format, the product and the values, in this order."""
    header, sample_file = stored.series[0].header, stored.series[0].sample
    said = header.running if options.running is None else options.running
    if said is False:
        return None
    origin = "the file" if options.running is None else "--running"
    runs = [each.header.runs for each in stored.series if each.header.runs is not None]
    forecasts = np.concatenate(runs) if len(runs) == len(stored.series) else None
    if header.running and forecasts is not None:
        return Running(forecasts, origin)
    known = []
    if (
        forecasts is not None
        and (forecasts <= ends).all()
        and Runs.of(forecasts, ends).follows.any()
    ):
        known.append(forecasts)
    if product.resets:
        known.insert(0, runs_every(round(parse_duration(product.resets) * 3600), ends))
    elif not said and not _is_worth_a_look(stored, ends, product):
        return None
    if said and not known and distinct(ends).size < 2:
        raise TimeError(
            f"{sample_file} has one step, but running totals need two to be differenced. Give "
            "more, or leave out --running."
        )

    order = np.unique(Runs.of(known[0] if known else 0 * ends, ends).place, return_index=True)[1]
    seen = _look(stored, order, ends, thorough=bool(said or known))
    since = next((each for each in known if seen.fits(each[order])), None)
    if since is not None and product.resets and since is known[0] and not said:
        return Running(since, f"the product, {product.name}")
    is_known = since is not None
    if since is None and (np.diff(ends[order]) > 0).all():
        cycle = seen.cycle(ends[order])
        since = None if cycle is None else cycle[np.searchsorted(ends[order], ends)]
    unscheduled = np.full(ends.size, LONG_AGO)
    if said:
        return Running(unscheduled if since is None else since, origin)

    rises, falls = len(seen.rises), len(seen.falls)
    sure = rises >= _SURE_RISES / (2 if is_known else 1)
    if sure and (falls <= rises / 8 if since is None else is_known or not seen.is_like_rain):
        warn(
            f"{sample_file} holds running totals: a sample of its values rises at "
            f"{counted(rises, 'step')}, and falls at {falls}. They were differenced. Confirm that "
            "with --running, or overrule it with --no-running (running= in Python)."
        )
        return Running(unscheduled if since is None else since, "the values")
    steady = not falls or since is not None or (product.resets and falls <= rises / 4)
    pausing = len(seen.pauses) > rises + falls and rises >= 2 * falls
    if ((steady and rises >= _SOME_RISES) or pausing) and len(seen.increments) > 3:
        warn(
            f"The values of {sample_file} rise as running totals do, but too few show it to be "
            "sure. Each is taken as one step's rain. Settle it with --running or --no-running "
            "(running= in Python)."
        )
    return None


def _is_worth_a_look(stored: StoredSteps, ends: Seconds, product: Product) -> bool:
    """Tell whether the values could be running totals that nothing else betrays."""
    first, steps = stored.series[0], distinct(ends)
    if "geoprecip_format" in first.header.metadata:
        return False
    if len(first.files) > 1 and (
        steps.size < _LEAST_FILES or product.name or _states_periods(first)
    ):
        return False
    return steps.size >= _LEAST_STEPS and np.diff(steps).min() < MONTH


def _states_periods(series: Series) -> bool:
    """Tell a product of radar or gauges whose every file gives its period. Those are large."""
    return stated_lengths(series) is not None and series.header.format in ("GRIB", "ODIM")


def _look(stored: StoredSteps, order: Seconds, ends: Seconds, thorough: bool) -> Evidence:
    if not all(unit and is_unit(unit) for unit in stored.units):
        return Evidence()  # the unit will be asked for
    gaps = np.diff(distinct(ends))
    step = np.array([gaps.min() if gaps.size else DAY])
    factors = np.repeat(
        [np.ravel(parse_unit(str(u)).factor(step))[0] for u in stored.units], stored.counts
    )
    shape = (order.size, *stored.series[0].header.grid.shape)
    owners, indices = stored.owners[order], stored.indices[order]
    totals = Stack(shape, np.dtype("f8"), stored.pieces, owners, indices, factors[order])
    try:
        with collecting():  # a damaged file is reported when its rain is read
            return sample(totals, len(stored.pieces) > order.size / 2, thorough)
    except FileError:
        return Evidence()
