"""The grid files of a source, joined into one lazy record."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoprecip.core.arrays import distinct
from geoprecip.core.calendars import Seconds
from geoprecip.core.chunks import CHUNK_STARTS, as_labels
from geoprecip.core.durations import duration_label
from geoprecip.core.errors import FileError, OptionError, TimeError, counted, warn
from geoprecip.core.grid import Grid, parse_crs
from geoprecip.core.lazy_record import Stack, lay_out
from geoprecip.core.timeline import TIMELESS, Stamps, Timeline, join_stamps
from geoprecip.core.units import is_unit, parse_unit
from geoprecip.io.files import File
from geoprecip.io.grids.file_groups import Series, check_same_grid, dated_by_names, find_series
from geoprecip.io.grids.file_times import month_in_name
from geoprecip.io.grids.grid_file import Header, Hints
from geoprecip.io.grids.periods import (
    MONTH,
    Spacing,
    described_period,
    settle_stamps,
    stated_lengths,
    with_period,
)
from geoprecip.io.grids.products import Product, recognise_product
from geoprecip.io.grids.run_starts import Running, find_running, stated_runs
from geoprecip.io.grids.running_totals import LONG_AGO, Differences, Runs
from geoprecip.io.grids.stored_steps import StoredSteps
from geoprecip.io.read_options import ReadOptions


@dataclass(frozen=True)
class Archive:
    """Files on one grid and one time axis. Only headers, and a sample of values, were read."""

    stored: StoredSteps
    timeline: Timeline
    #: For each stored step, where it lies on the timeline.
    slots: Seconds
    options: ReadOptions
    #: That of the first file. It has no name if it is none that we know.
    product: Product
    #: Who said what time a value covers.
    period_origin: str
    running: Running | None = None

    @classmethod
    def of(cls, files: list[File], options: ReadOptions) -> "Archive":
        """Check that files belong together, settle what their values mean, and order them."""
        _refuse_gauge_flags(options)
        series = find_series(files, Hints(options.variable, options.crs), options.skip_bad_files)
        series, running = _dated_by_month(series, options), None
        if options.running is not False and (stated := stated_runs(series)):
            series, running = stated
        else:
            series = with_period(series, options.period)
        _check_together(series, options)
        spacing = Spacing.of(series)
        products = [_product(each, spacing) for each in series]
        pairs = list(zip(series, products, strict=True))
        series = [replace(each, codes=tuple(product.missing)) for each, product in pairs]
        units = [options.input_units or product.unit or each.header.unit for each, product in pairs]
        stored, product = StoredSteps.of(series, units), products[0]
        _check_product(series[0], product, options)

        ends = np.concatenate([(each.header.stamps or TIMELESS).seconds for each in series])
        if running is None:
            running, ends = _unstated_runs(stored, ends, spacing, product, options)
        if running is not None:
            timeline, slots = _differenced_axis(series[0], running, ends, options.period)
            return cls(stored, timeline, slots, options, product, running.origin, running)
        if product.resets:  # the values, or the user, say that they were differenced already
            products = [_product(each, spacing, running=False) for each in series]
            product = products[0]
        stamps, origin = settle_stamps(series, products, spacing, options)
        timeline, places = join_stamps(stamps, [str(each.sample) for each in series])
        return cls(stored, timeline, np.concatenate(places), options, product, origin)

    @property
    def series(self) -> list[Series]:
        """The files, in groups that are alike."""
        return self.stored.series

    @property
    def header(self) -> Header:
        """The header of the first file."""
        return self.series[0].header

    @property
    def grid(self) -> Grid:
        """The grid, in its product's CRS if neither the files nor the user give one."""
        grid = self.header.grid
        return grid if grid.crs else replace(grid, crs=parse_crs(self.product.crs))

    @property
    def present(self) -> NDArray[np.bool_]:
        """For each step of the timeline, whether the files give its rain."""
        slots = self.slots if self.running is None else self._whole_steps(self.running)[2]
        return np.isin(np.arange(len(self.timeline)), slots)

    def rain(self) -> xr.DataArray:
        """Return the lazy record, in mm."""
        header, timeline, stored = self.header, self.timeline, self.stored
        if self.running is None:
            lengths = None if timeline.lengths is None else timeline.lengths[self.slots]
            stack = stored.stack(self.slots, stored.factors(lengths), timeline.ends, header.dtype)
        else:
            stack = self._differenced(self.running)
        variable, coords = stack.variable(("time", "y", "x")), self.grid.coords()
        if header.stamps is None:
            variable = variable[0]
        else:
            coords |= timeline.coords()
        attrs = {**header.attrs, "units": "mm", "long_name": "precipitation depth"}
        rain = xr.DataArray(variable, coords, name="precip", attrs=attrs)
        rain.encoding = {"grid_mapping": "spatial_ref", "source": self.series[0].sample.path}
        if header.chunks and header.stamps:
            placed = zip(self.series, stored.split(self.slots), strict=True)
            starts = [slots[each.header.chunks.get("time", slice(None))] for each, slots in placed]
            rain.encoding[CHUNK_STARTS] = as_labels(header.chunks, np.concatenate(starts), rain)
        if header.stamps is not None:
            rain.encoding["present"] = self.present
            self._doubt_totals()
        return rain

    def _whole_steps(self, running: Running) -> tuple[Runs, Seconds, Seconds]:
        """Return the runs, the totals that lie one step after another, and the slots of those."""
        runs = Runs.of(running.since, self.timeline.ends[self.slots])
        slots = np.searchsorted(self.timeline.ends, runs.ends)
        assert self.timeline.lengths is not None
        whole = np.flatnonzero(runs.periods == self.timeline.lengths[slots])
        return runs, whole, slots[whole]

    def _differenced(self, running: Running) -> Stack:
        stored, sample = self.stored, self.series[0].sample
        runs, whole, slots = self._whole_steps(running)
        assert self.timeline.lengths is not None
        lengths = self.timeline.lengths[self.slots]
        if (running.since != LONG_AGO).all() and stated_lengths(self.series[0]) is not None:
            # A mean rate since the run began becomes a total by that whole time.
            lengths = np.concatenate([stated_lengths(each) for each in self.series])
        totals = stored.stack(runs.place, stored.factors(lengths), runs.ends, np.dtype("f8"))
        piece = Differences(totals, runs.follows, str(sample), runs.since[0] == LONG_AGO)
        shape, ones = (len(self.timeline), *totals.shape[1:]), np.ones(whole.size)
        stack, pair = lay_out([piece], 0 * whole, whole, slots, ones, shape, self.header.dtype)
        if pair:
            first, second = (int(np.argmax(runs.place == whole[entry])) for entry in pair)
            raise stored.conflict(first, second, runs.ends[whole[pair[0]]])
        if longer := int(runs.follows.sum() - runs.follows[whole].sum()):
            warn(
                f"In {sample}, {counted(longer, 'running total')} came more than one step after "
                "the one before. The rain between them cannot be placed, and counts as missing."
            )
        return stack

    def _doubt_totals(self) -> None:
        """Warn where the attributes say that a value is not its step's rain."""
        is_depth = parse_unit(self.stored.units[0] or "").seconds is None
        odd = {"maximum", "minimum"}
        odd |= {"mean"} if is_depth and not self.options.input_units else set()
        if found := odd & set(self.header.statistic.split()):
            warn(
                f"The cell_methods of {self.series[0].sample} say that each value is a "
                f"{min(found)} over time, but it is taken as its step's total. If it is a rate, "
                "say so with --input-units."
            )
        described, step = described_period(self.header), self.timeline.step
        settled = self.options.period or self.running or stated_lengths(self.series[0]) is not None
        if is_depth and described and step and described > step and not settled:
            longer, shorter = (duration_label(seconds / 3600) for seconds in (described, step))
            warn(
                f"By its long_name, {self.series[0].sample} holds {longer} totals, but they are "
                f"{shorter} apart, so rain would count more than once. Keep only those that are "
                f"{longer} apart, or confirm the shorter period with --period {shorter}."
            )


def _refuse_gauge_flags(options: ReadOptions) -> None:
    remedies = {
        "step": "Give the time that each value covers with --period, and sum steps with durations",
        "absent": "A step that a record of grids lacks is always missing. Leave the option out",
        "columns": "Choose among the variables of grids with --variable",
    }
    for name, remedy in remedies.items():
        if getattr(options, name) is not None:
            raise OptionError(
                f"--{name} ({name}= in Python) is for gauge records, but the source holds grids. "
                f"{remedy}."
            )


def _product(series: Series, spacing: Spacing, running: bool = True) -> Product:
    kind = spacing.kind if stated_lengths(series) is None else "stated"
    return recognise_product(series.sample.name, series.header, kind, running)


def _dated_by_month(series: list[Series], options: ReadOptions) -> list[Series]:
    """Date maps by the months in their names. One alone stays a map, unless it needs its month."""
    if len(series) == 1 and series[0].header.stamps is None:
        unit = options.input_units or series[0].header.unit or ""
        per = parse_unit(unit).seconds if is_unit(unit) else None
        if not (per and per < MONTH) and _product(series[0], Spacing.of(series)).period != "month":
            return series
    return [
        dated_by_names(each, [month])
        if each.header.stamps is None and (month := month_in_name(each.sample.name))
        else each
        for each in series
    ]


def _check_together(series: list[Series], options: ReadOptions) -> None:
    for other in series[1:]:
        pair = sorted([series[0], other], key=lambda each: each.header.stamps is not None)
        if pair[0].header.stamps is None:
            raise FileError(
                f"{pair[0].sample} has no time, inside or in its name, so it cannot join "
                f"{pair[1].sample} in one record. Give one map at a time, or put times such "
                "as 202401311800 in the names."
            )
        check_same_grid(series[0].sample, series[0].header, other.sample, other.header)
    for each in series:
        if each.header.not_rain is None:
            continue
        said = f"{each.sample} holds {each.header.not_rain}, which is not rain."
        if options.variable is None:
            name = each.header.variable or each.header.metadata.get("process_flag")
            raise FileError(f"{said} To read it as rain all the same, give --variable {name}.")
        warn(f"{said} It is read as rain, since --variable names it.")
        break
    if series[0].header.stamps is None and (options.stamps or options.running):
        raise TimeError(
            f"{series[0].sample} is one map without a time, so --stamps and --running mean "
            "nothing for it. Leave them out, or put a time such as 202401311800 in its name."
        )


def _check_product(series: Series, product: Product, options: ReadOptions) -> None:
    if product.refusal:
        raise FileError(f"{series.sample} holds {product.name}. {product.refusal}")
    if product.doubt and not (options.period or options.stamps or options.input_units):
        warn(f"{series.sample} looks like {product.name}. {product.doubt}")


def _unstated_runs(
    stored: StoredSteps, stamps: Seconds, spacing: Spacing, product: Product, options: ReadOptions
) -> tuple[Running | None, Seconds]:
    """Look for running totals that no period shows. Return them, and when each total ends."""
    series = stored.series
    running = find_running(stored, stamps, product, options)
    if running is None or distinct(stamps).size < 2:
        return running, stamps
    # A model's total is that at its stamp. Any other stamp means what it would for rain.
    is_model = series[0].header.running or series[0].header.runs is not None
    usual = [Product(stamps="end" if is_model else product.stamps)] * len(series)
    settled = settle_stamps(series, usual, spacing, replace(options, period=None))[0]
    timeline, slots = join_stamps(settled, [str(each.sample) for each in series])
    ends = timeline.ends[np.concatenate(slots)]
    since = np.where(running.since == LONG_AGO, LONG_AGO, running.since + ends - stamps)
    return replace(running, since=since), ends


def _differenced_axis(
    series: Series, running: Running, ends: Seconds, period: int | None
) -> tuple[Timeline, Seconds]:
    """Return the axis whose step is the shortest time between totals, and where each total lies."""
    periods = Runs.of(running.since, ends).periods
    periods = periods[(periods > 0) & (periods < -LONG_AGO // 2)]
    if not periods.size or (period is not None and period != periods.min() < MONTH):
        found = duration_label(periods.min() / 3600) if periods.size else "no time"
        raise TimeError(
            f"The running totals of {series.sample} lie {found} apart, which is the period of "
            "their differences. Give more steps and no --period, or give --no-running."
        )
    calendar = (series.header.stamps or TIMELESS).calendar
    lengths = np.full(ends.size, periods.min())
    stamps = Stamps(ends, calendar, lengths)
    if periods.min() >= MONTH:  # months differ in length, so each goes by its middle
        stamps = Stamps(ends - lengths + MONTH // 2, calendar)
    timeline, (slots,) = join_stamps([stamps], [str(series.sample)])
    return timeline, slots
