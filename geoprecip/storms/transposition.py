"""Storm transposition: a basin's frequency curve from the storms of the region around it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from geoprecip.areal.cell_cover import cell_weights
from geoprecip.areal.weight_matrix import Weights
from geoprecip.core import ranges
from geoprecip.core.arrays import Doubles
from geoprecip.core.axes import is_raster, north_up
from geoprecip.core.basins import Basins, as_basins, project
from geoprecip.core.checks import Numbers
from geoprecip.core.durations import (
    Duration,
    Durations,
    duration_label,
    parse_duration,
    parse_separation,
)
from geoprecip.core.errors import DataError, OptionError, counted, listed, warn
from geoprecip.core.metadata import method_attrs
from geoprecip.core.rain import as_rain
from geoprecip.core.resampling import tail_probabilities
from geoprecip.core.seasons import Months, warn_of_season
from geoprecip.core.spellings import either_spelling
from geoprecip.core.summaries import summary, value_span
from geoprecip.extremes.maxima_job import MaximaRules
from geoprecip.frequency.consistency import make_consistent, raise_to_consistency
from geoprecip.frequency.return_periods import Periods
from geoprecip.storms import transposition_checks as checks
from geoprecip.storms.basin_positions import Domain, Positions
from geoprecip.storms.exceedance_rates import RESAMPLES, Exceedances
from geoprecip.storms.storm_catalogue import Catalogue, find_storms, storm_table
from geoprecip.storms.storm_search import SearchJob
from geoprecip.storms.transposed_storms import TOLERANCE, matches, moved_storm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The most pairs of storm and position that are held, at 4 bytes each.
_MOST_PAIRS = 500_000_000
#: Unless it is given, a catalogue has so many storms a year, between these limits.
_STORMS_A_YEAR, _USUAL_STORMS = 20, (100, 1000)


@dataclass(frozen=True, eq=False, repr=False)
class Transposition:
    """The result of `transpose`.

    Attributes
    ----------
    depths : xarray.Dataset
        ``depth``, ``lower`` and ``upper`` in mm, by ``return_period``, ``duration`` and ``basin``.
        Its coordinates give the ``ceiling`` that no depth can pass, the ``n_storms`` that reach
        each depth, and the ``n_years`` of record.
    catalogue : geopandas.GeoDataFrame
        ``site, duration_h, storm, start, end, lon, lat, depth_mm, wettest_cell_mm``, and
        ``rescaled_mm`` with a map. Storm 1 is the largest. The geometry is the basin's outline
        where the storm filled it most, and ``depth_mm`` is the mean there, as it fell.
    dad : pandas.DataFrame
        Depth-area-duration tables of the storms as they fell: ``site, storm_duration_h, storm,
        start, end, duration_h, area_km2, depth_mm``.

    Examples
    --------
    >>> found = gp.transpose(long_record, basins.iloc[:1], "1d", [2, 10])
    >>> found.catalogue["storm"].head(3).tolist()
    [1, 2, 3]
    """

    depths: xr.Dataset
    catalogue: gpd.GeoDataFrame
    dad: pd.DataFrame
    _curves: dict[tuple[str, float], Exceedances] = field(kw_only=True)
    _rain: xr.DataArray = field(kw_only=True)
    _outlines: gpd.GeoSeries = field(kw_only=True)

    def __repr__(self) -> str:
        depths = self.depths["depth"]
        rows = {
            f"{each['return_period'].item():,.10g} years": f"{value_span(each)} mm"
            for each in depths
        }
        title = f"Transposition over {counted(depths.sizes['basin'], 'basin')}"
        return summary(f"{title}, from {value_span(depths['n_years'])} years", self.depths, rows)

    @either_spelling
    def design_storms(
        self,
        return_period: float | None = None,
        *,
        aep: float | None = None,
        basin: str | None = None,
        duration: Duration | None = None,
        count: int = 5,
    ) -> list[xr.DataArray]:
        """Return real storms, moved over the basin so that they give the depth of a return period.

        Each is another storm of the catalogue, at the position where it comes nearest to that
        depth, and within 5 % of it. The storms that give it at the most positions come first.

        Parameters
        ----------
        return_period, aep : float
            One of the two. It need not be among those of `depths`.
        basin, duration : optional
            Needed only where there are several.
        count : int, default 5
            The most storms to return.

        Returns
        -------
        list of xarray.DataArray
            Depths in mm by (time, y, x), on the cells that hold the basin and at the times of the
            source storm. The coordinate ``basin_mean`` is the basin's series. The attributes name
            the ``storm`` in the catalogue, its ``source_start`` and ``source_end``, how far it was
            moved, and its ``share`` of all the transpositions that give the depth.

        Examples
        --------
        >>> found = gp.transpose(long_record, basins.iloc[:1], "1d", 10)
        >>> storm = found.design_storms(10)[0]
        >>> bool(abs(storm["basin_mean"].sum() / found.depths["depth"].item() - 1) < 0.05)
        True
        """
        periods = Periods.of(return_period, aep)
        if len(periods.years) > 1:
            raise OptionError(f"Design storms are of one return period, not {len(periods.years)}.")
        ranges.DESIGN_STORMS(count)
        name = self._basin(basin)
        hours = _one_of(
            self.depths["duration"].values.tolist(),
            duration and parse_duration(duration),
            "duration",
        )
        found: list[xr.DataArray] = []
        if curve := self._curves.get((name, hours)):
            # As in `depths`, a depth is at least that of any shorter duration.
            shorter = [c for (n, h), c in self._curves.items() if n == name and h <= hours]
            depth = np.fmax.reduce([each.depths(_rates(periods))[0] for each in shorter])
            labels = {"return_period_yr": float(periods.years[0]), "design_mm": float(depth)}
            found = [
                moved_storm(self._rain, curve.catalogue, match).assign_attrs(labels)
                for match in matches(curve.catalogue, depth)[:count]
            ]
        if count and not found:
            warn(
                f"No storm of {duration_label(hours)} comes within {TOLERANCE:.0%} of a "
                f"{periods.years[0]:,.10g}-year depth over {name!r}, so it has no design storm."
            )
        return found

    def plot(self, basin: str | None = None, *, units: str = "mm") -> "Figure":
        """Draw a basin's curves, where its storms fell, and their depth-area-duration curves.

        Parameters
        ----------
        basin : str, optional
            Needed only where there are several.
        units : {"mm", "in"}, default "mm"

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> found = gp.transpose(long_record, basins.iloc[:1], "1d", [2, 10])
        >>> found.plot().get_suptitle()
        'Storms transposed over west'
        """
        from geoprecip.plot.transposition_plots import transposition_sheet

        name = self._basin(basin)
        curves = [curve for (own, _), curve in self._curves.items() if own == name]
        if not curves:
            raise DataError(f"The basin {name!r} has no storms to draw.")
        storms, dad = (table[table["site"] == name] for table in (self.catalogue, self.dad))
        depths = self.depths.sel(basin=name)
        return transposition_sheet(depths, curves, storms, dad, self._outlines[[name]], units)

    def _basin(self, name: str | None) -> str:
        return str(_one_of(self.depths["basin"].values.tolist(), name, "basin"))


def _one_of(known: list[Any], given: Any, what: str) -> Any:
    if given is None and len(known) == 1:
        return known[0]
    if given not in known:
        raise OptionError(f"Give {what}= as one of {listed(known)}, not {given!r}.")
    return given


@either_spelling
def transpose(
    rain: xr.DataArray,
    basins: Basins,
    durations: Durations,
    return_periods: Numbers | None = None,
    *,
    aep: Numbers | None = None,
    region: Basins | None = None,
    storms: int | None = None,
    separation: Duration = 0,
    rescale: xr.DataArray | None = None,
    dad_storms: int = 50,
    year_start: int = 1,
    months: Months | None = None,
    min_coverage: float = 0.9,
    level: float = 0.9,
    seed: int = 0,
    block_steps: int | None = None,
) -> Transposition:
    r"""Estimate a basin's design depths by moving a region's largest storms over it.

    The catalogue holds the *m* storms with the largest mean over the basin's shape, anywhere in
    the region. They come at the rate :math:`\lambda = m / \text{years}`, and each is as likely at
    any position. If :math:`p(x)` is the share of all pairs of storm and position that give the
    basin more than *x*, then without any simulation

    .. math:: \text{AEP}(x) = 1 - e^{-\lambda p(x)}

    Positions count by their true area. One that lacks data is left out of both the storms and
    the years, so it is never taken as dry. The limits come from resampling whole years.

    Parameters
    ----------
    rain : xarray.DataArray
        A gridded record with a CRS and a ``units`` attribute.
    basins : geopandas.GeoDataFrame
        Each basin gets its own catalogue for each duration, all in one pass.
    durations : str or sequence
        Such as ``["6h", "3d"]``; numbers are hours.
    return_periods, aep : float or sequence, optional
        Years, or annual exceedance probabilities; by default 2 to 100 years.
    region : geopandas.GeoDataFrame, optional
        Polygons of any outline whose storms could as well have struck the basin; by default the
        whole grid.
    storms : int, optional
        The size of each catalogue; by default 20 for each year of record, from 100 to 1,000. Too
        few make the frequent depths too low, with a warning.
    separation : str or float, default 0
        The least time between two storms. With 0 they need only not overlap.
    rescale : xarray.DataArray, optional
        A map of usual depths on any grid, such as the 2-year depth. Each cell of a storm is
        multiplied by the map's value where it lands, over that where it fell.
    dad_storms : int, default 50
        How many storms of each catalogue get a depth-area-duration table.
    year_start, months, min_coverage, block_steps
        As for `annual_maxima`.
    level : float, default 0.9
        The confidence level of the limits.
    seed : int, default 0
        Of the resampling.

    Returns
    -------
    Transposition
        Fixed-interval depths of the annual-maximum series. They are basin means already, and need
        no areal reduction.

    See Also
    --------
    fit : The curve from the basin's own annual maxima.

    Examples
    --------
    >>> found = gp.transpose(long_record, basins.iloc[:1], "1d", [2, 10])
    >>> found.depths["depth"].values.ravel().round()
    array([28., 43.])
    """
    periods, gap = Periods.or_usual(return_periods, aep), parse_separation(separation)
    tails, seed = tail_probabilities(level, RESAMPLES), ranges.SEED(seed)
    if not is_raster(rain := as_rain(rain)):
        raise DataError("Storms are transposed on a grid, but this record is none. Give a grid.")
    rules, outlines = MaximaRules.of(rain, durations, year_start, months), as_basins(basins)
    usual = np.clip(_STORMS_A_YEAR * round(rules.years.spanned.sum()), *_USUAL_STORMS)
    storms = int(usual if storms is None else ranges.STORMS(storms))
    tabulated, weights = int(ranges.DAD_STORMS(dad_storms)), cell_weights(rain, outlines)
    domain = Domain.of(north_up(rain)[1], region, rescale)
    placed = _place(weights, domain, ranges.COVERAGE(min_coverage))
    pairs = sum(np.count_nonzero(each.ground) for each in placed) * len(rules.hours)
    if (pairs := pairs * min(storms, len(rain))) > _MOST_PAIRS:
        raise OptionError(
            f"{pairs:,} pairs of storm and position would not fit in memory. Give a smaller "
            "--region, or fewer storms, basins or durations at a time."
        )
    searches = [
        SearchJob(each, rules, int(length), storms, gap)
        for each in placed
        for length in rules.lengths
    ]
    catalogues = _with_storms(find_storms(rain, searches, tabulated, block_steps))
    checks.warn_of_record(catalogues[0])
    curves = {(each.positions.name, each.hours): Exceedances(each) for each in catalogues}

    attrs = method_attrs(
        series=periods.series,
        interval="fixed",
        distribution="empirical",
        method="transposition",
        step_h=rules.timeline.require_step() / 3600,
        months=rules.years.months,
        storms=storms,
        separation_h=gap,
        rescaled=rescale is not None,
        level=level,
        seed=seed,
    )
    coords = periods.coords() | {"duration": ("duration", rules.hours, {"units": "h"})}
    depths = _depths(
        xr.Dataset(coords=coords | weights.coords(), attrs=attrs), curves, periods, tails
    )
    warn_of_season(attrs)
    crs = domain.grid.require_crs("placing basins on it")
    shapes = gpd.GeoSeries(project(outlines, crs), outlines.index, crs)
    tables = [table for each in catalogues for table in each.depth_area_table()]
    return Transposition(
        depths,
        pd.concat([storm_table(each, shapes) for each in catalogues], ignore_index=True),
        pd.concat(tables, ignore_index=True),
        _curves=curves,
        _rain=rain,
        _outlines=shapes,
    )


def _rates(periods: Periods) -> Doubles:
    """Return the mean number of exceedances a year."""
    return -np.log1p(-periods.aep)


def _place(weights: Weights, domain: Domain, min_coverage: float) -> list[Positions]:
    """Place each basin in the region. One that cannot be placed does not stop the others."""
    placed, faults = [], []
    for index in range(len(weights.basins)):
        try:
            placed.append(Positions.of(weights, index, domain, min_coverage))
        except DataError as error:
            faults.append(error)
    if not placed:
        raise faults[0]
    if faults:
        warn(f"No depths for {counted(len(faults), 'basin')}. {faults[0]}")
    for each in placed:
        checks.warn_of_place(each)
    return placed


def _with_storms(catalogues: Sequence[Catalogue]) -> list[Catalogue]:
    cause = "no window of that length has rain, and values over enough of the basin's shape"
    if empty := [
        f"{c.positions.name}, {duration_label(c.hours)}" for c in catalogues if not c.storms
    ]:
        message = f"No storm for {listed(empty)}: {cause}. Check the record and --min-coverage."
        if len(empty) == len(catalogues):
            raise DataError(message)
        warn(message)
    return [each for each in catalogues if each.storms]


def _depths(
    frame: xr.Dataset,
    curves: dict[tuple[str, float], Exceedances],
    periods: Periods,
    tails: list[float],
) -> xr.Dataset:
    """Fill a dataset that has its coordinates with the depths of each curve."""
    dims, rates = ("return_period", "duration", "basin"), _rates(periods)
    found = np.full((6, *(frame.sizes[dim] for dim in dims)), np.nan)
    for (name, hours), curve in curves.items():
        depth = curve.depths(rates)
        lower, upper = curve.limits(rates, tails, frame.attrs["seed"])
        reaching = (curve.peaks >= depth[:, None]).sum(axis=1)
        at = frame.indexes["duration"].get_loc(hours), frame.indexes["basin"].get_loc(name)
        found[:, :, *at] = np.broadcast_arrays(
            depth,
            np.minimum(lower, depth),
            np.maximum(upper, depth),
            reaching,
            curve.ceiling,
            curve.years,
        )
        checks.warn_of_curve(curve, periods.years, rates, depth, upper)
        checks.warn_of_contrast(curve.catalogue)
    frame = frame.assign_coords(
        n_storms=(dims, np.nan_to_num(found[3]).astype(np.int64)),
        ceiling=(dims[1:], found[4, 0], {"units": "mm"}),
        n_years=(dims[1:], found[5, 0]),
    )
    for name, values in zip(("depth", "lower", "upper"), found, strict=False):
        frame[name] = dims, values, frame.attrs | {"units": "mm"}
        frame[name] = (make_consistent if name == "depth" else raise_to_consistency)(frame[name])
    return frame
