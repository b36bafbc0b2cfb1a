"""Fixed-area reduction factors, derived from a grid or from gauges."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from geoprecip.areal.basin_means import BasinAreas, Weighable
from geoprecip.areal.squares import Squares
from geoprecip.core import ranges
from geoprecip.core.arrays import Doubles
from geoprecip.core.basins import Basins
from geoprecip.core.checks import Numbers, choice, parse_return_periods
from geoprecip.core.durations import Durations
from geoprecip.core.errors import DataError, OptionError, counted, listed, warn
from geoprecip.core.metadata import method_attrs
from geoprecip.core.network import has_sites
from geoprecip.core.rain import as_rain
from geoprecip.core.resampling import tail_probabilities
from geoprecip.core.seasons import Months
from geoprecip.core.spellings import either_spelling
from geoprecip.extremes.maxima_job import MaximaRules
from geoprecip.frequency.distributions import Distribution
from geoprecip.frequency.estimation import family_of, method_of
from geoprecip.frequency.fitted_curves import FAR_BEYOND_RECORD
from geoprecip.frequency.gev_shapes import PriorGEV
from geoprecip.frequency.pooling import DURATION_WIDTH, check_pooled_method, duration_weights
from geoprecip.frequency.prior_checks import check_prior_of_region
from geoprecip.frequency.shape_prior import (
    FITTED,
    PRIOR,
    SHORT_RECORD,
    noisy_shape,
    parse_shape,
    smooths_durations,
)
from geoprecip.reduction.bootstrap_depths import Quantiles, pool_years, pooled_depths
from geoprecip.reduction.paired_maxima import Samples, of_basins, of_squares

#: The return period of the mean of a Gumbel distribution, by which TP-29's factor goes.
MEAN_ANNUAL = 2.33

_USUAL_PERIODS = (2, 10, 25, 50, 100)
#: The fewest years that are resampled, and the fewest that pass without a warning.
_FEWEST_RESAMPLED, _FEW_YEARS = 3, 10
#: Gauges read within so many hours of each other pass for simultaneous.
_SAME_HOUR = 3


@either_spelling
def areal_reduction(
    rain: xr.DataArray,
    durations: Durations,
    *,
    basins: Weighable | None = None,
    squares: Numbers | None = None,
    region: Basins | None = None,
    definition: str | None = None,
    return_periods: Numbers | None = None,
    aep: Numbers | None = None,
    distribution: str = "gev",
    shape: str | float = "fitted",
    smooth_durations: bool | None = None,
    fit_method: str | None = None,
    method: str | None = None,
    correction: xr.DataArray | None = None,
    year_start: int = 1,
    months: Months | None = None,
    min_completeness: float = 0.9,
    min_coverage: float = 0.9,
    min_years: int = 5,
    resamples: int = 200,
    level: float = 0.9,
    seed: int = 0,
) -> pd.DataFrame:
    r"""Derive the ratio of areal to point extremes, for fixed areas.

    .. math:: ARF_\text{TP-29} = \overline{M_A} / \sum_i w_i \overline{M_i} \qquad
              ARF_T = x_T(M_A) / \sum_i w_i \, x_T(M_i)

    :math:`M_A` are the annual maxima of the area's mean depth, :math:`M_i` those of each cell or
    gauge in the same years, and :math:`x_T` is a fitted T-year depth. The weights are those of the
    areal mean. A cell is already an areal mean, so a grid's factors are relative to one cell.

    A basin needs two gauges inside it, or two cells, and none with over 90 % of its weight.
    Otherwise its factor is NaN. One with fewer than a gauge per 100 mi² is named in a warning.

    Parameters
    ----------
    rain : xarray.DataArray
        A grid or gauge records, with a ``units`` attribute.
    durations, year_start, months, min_completeness, min_coverage
        As for `annual_maxima`.
    basins : geopandas.GeoDataFrame, Weights or GaugeWeights, optional
        Polygons or their weights. For groups of gauges, give `subnetworks`.
    squares : sequence of int, optional
        Sides in cells. All squares of one size are pooled: their mean areal depth is divided by
        their mean point depth.
    region : geopandas.GeoDataFrame, optional
        Keep only the squares wholly inside these polygons.
    definition : {"tp29", "frequency"}, optional
        By default "frequency" if return periods are given, and else "tp29".
    return_periods, aep : sequence of float, optional
        For "frequency"; by default 2, 10, 25, 50 and 100 years.
    distribution, shape, smooth_durations, fit_method, min_years
        For "frequency": as for `fit`, whose ``method`` is `fit_method`. They serve the areal and
        the point depths alike.
    method, correction
        For gauges, as for `basin_mean`.
    resamples : int, default 200
        How often the years are resampled for the limits; 0 for none.
    level : float, default 0.9
        The share of the resampled factors between the limits.
    seed : int, default 0

    Returns
    -------
    pandas.DataFrame
        ``basin, area_km2, duration_h, return_period_yr, arf, lower, upper, n_years, n_sites,
        point_mm, areal_mm``. Squares are named ``4x4``, and "tp29" has the return period 2.33.

    Examples
    --------
    Two cells, whose largest days of 40 and 20 mm never coincide, have an areal maximum of 20 mm
    and a mean point maximum of 30 mm.

    >>> apart = xr.zeros_like(long_record)
    >>> apart[::100, 0], apart[1::100, 1] = 40, 20
    >>> factors = gp.areal_reduction(apart, "1d", basins=basins.loc[["west"]])
    >>> factors[["basin", "arf", "point_mm", "areal_mm", "n_years"]].round(3)
      basin    arf  point_mm  areal_mm  n_years
    0  west  0.667      30.0      20.0       30
    """
    if (basins is None) == (squares is None) or (region is not None and squares is None):
        raise OptionError(
            "Give one kind of area: --basins, or --squares (perhaps with --region) on a grid, or "
            "--networks among gauges."
        )
    family, shape = family_of(distribution, None, shape), parse_shape(shape)
    quantiles = _quantiles(definition, return_periods, aep, family, fit_method, min_years)
    ranges.LEVEL(level), ranges.RESAMPLES(resamples), ranges.SEED(seed)
    rain, read_at = as_rain(rain), rain.coords.get("observation_hour")
    rules = MaximaRules.of(rain, durations, year_start, months, min_completeness)
    if quantiles and smooths_durations(smooth_durations, shape) and len(rules.hours) > 1:
        check_pooled_method("--smooth-durations", quantiles.method)
        quantiles = replace(quantiles, smoothing=duration_weights(rules.hours))
    if basins is not None:
        areas = BasinAreas.of(rain, basins, min_coverage, method, correction)
        samples, weighting = of_basins(rain, areas, rules), areas.method
    elif has_sites(rain) or method is not None or correction is not None:
        raise OptionError(
            "Squares are of a grid's cells, each of one weight. For gauges, --method and --dem, "
            "give --basins or --networks."
        )
    else:
        assert squares is not None
        samples = of_squares(rain, Squares.of(rain, squares, region), rules)
        weighting = {"weights": "equal cells"}

    parts = [
        _tabulate(samples, index, quantiles, resamples, level, seed).assign(duration_h=hours)
        for index, hours in enumerate(rules.hours)
    ]
    table = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
    table.insert(2, "duration_h", table.pop("duration_h"))
    _check(table, quantiles)
    if quantiles and shape == PRIOR:
        areal = xr.DataArray(
            samples.areal, {"duration": rules.hours}, ("duration", "year", "basin")
        )
        check_prior_of_region(areal.count("year"), areal.transpose(..., "year").values)
    if read_at is not None and read_at.max() - read_at.min() > _SAME_HOUR:
        warn(
            "The gauges are read at different hours, which splits storms unevenly between days and "
            "makes the factors too low. Shift them first, with convert --hourly "
            "(shift_observations in Python)."
        )
    table.attrs = samples.attrs | method_attrs(
        **weighting,
        definition="tp29" if quantiles is None else "frequency",
        distribution=quantiles and quantiles.family.name,
        shape_rule=shape if quantiles and shape != FITTED else None,
        duration_smoothing=DURATION_WIDTH
        if quantiles and quantiles.smoothing is not None
        else None,
        fit_method=quantiles and quantiles.method,
        resamples=resamples,
        confidence_level=level,
        seed=seed,
    )
    return table


def _quantiles(
    definition: str | None,
    return_periods: Numbers | None,
    aep: Numbers | None,
    family: Distribution,
    method: str | None,
    min_years: int,
) -> Quantiles | None:
    asked = return_periods is not None or aep is not None
    definition = definition or ("frequency" if asked else "tp29")
    if not choice(definition, {"tp29": False, "frequency": True}, "definition"):
        if asked:
            warn(
                "The TP-29 factor is that of the mean annual maximum, so the return periods are "
                "not used. For them, give --definition frequency."
            )
        return None
    years = parse_return_periods(return_periods if asked else _USUAL_PERIODS, aep)
    least = max(min_years, len(family.parameters))
    return Quantiles(family, method_of(family, method), np.sort(years), least)


def _tabulate(
    samples: Samples,
    duration: int,
    quantiles: Quantiles | None,
    resamples: int,
    level: float,
    seed: int,
) -> pd.DataFrame:
    """Return one duration's rows, indexed by pool."""
    areal, point = pooled_depths(samples, duration, quantiles, resamples, seed)
    ratio = (areal / np.where(point > 0, point, np.nan)).round(9)
    n_years = pool_years(~np.isnan(samples.areal[duration]), samples.pool).sum(axis=0)
    limits = _limits(ratio[:, 1:], level)
    limits[:, np.isnan(ratio[:, 0]) | (n_years < _FEWEST_RESAMPLED)] = np.nan
    periods = [MEAN_ANNUAL] if quantiles is None else quantiles.years
    return pd.concat(
        samples.rows[["basin", "area_km2"]].assign(
            return_period_yr=float(period),
            arf=ratio[at, 0],
            lower=limits[0, at],
            upper=limits[1, at],
            n_years=n_years,
            n_sites=samples.rows["n_sites"],
            point_mm=point[at, 0],
            areal_mm=areal[at, 0],
        )
        for at, period in enumerate(periods)
    )


def _limits(ratios: Doubles, level: float) -> Doubles:
    """Return percentile limits, where at least half of the resamples have a factor."""
    if not ratios.shape[1]:
        return np.full((2, len(ratios), ratios.shape[2]), np.nan)
    enough = np.isnan(ratios).mean(axis=1) <= 0.5
    shares = tail_probabilities(level, ratios.shape[1])
    return np.where(enough, np.nanquantile(np.where(enough[:, None], ratios, 0), shares, 1), np.nan)


def _check(table: pd.DataFrame, quantiles: Quantiles | None) -> None:
    found, failed = table["arf"].notna(), table["arf"].isna() & (table["n_years"] > 0)
    cause = "it never rains there"
    if quantiles is not None:
        cause = f"they have under {quantiles.min_years} years, or no {quantiles.family.name} fit"
    if not found.any():
        raise DataError(
            f"No area has a factor: {cause}. The longest record has "
            f"{counted(table['n_years'].max(), 'complete year')}. Give a longer one, or use "
            "--definition tp29."
        )
    if failed.any():
        warn(f"Some factors are missing for {listed(table['basin'][failed].unique())}: {cause}.")
    if (short := found & (table["n_years"] < _FEW_YEARS)).any():
        warn(
            f"The factors of {listed(table['basin'][short].unique())} rest on fewer than "
            f"{_FEW_YEARS} years, so they and their limits are very uncertain."
        )
    record = table["n_years"][found].median()
    if quantiles is not None:
        _warn_of_short_record(quantiles, record)
    if (above := table["arf"] > 1.0005).any():
        warn(
            f"{above.sum()} of {found.sum()} factors exceed 1, up to {table['arf'].max():.3f}. "
            "That is sampling error; the area curves stay at or below 1."
        )


def _warn_of_short_record(quantiles: Quantiles, record: float) -> None:
    longest, family, said = quantiles.years[-1], quantiles.family, []
    if longest > FAR_BEYOND_RECORD * record:
        said.append(
            f"The {longest:,g}-year factor is extrapolated from {record:g} years of record, so it "
            "is very uncertain."
        )
    free = len(family.parameters) > 2 and not isinstance(family, PriorGEV)
    if free and record < min(SHORT_RECORD, longest):
        said.append(
            noisy_shape(f"{record:g} years", f"factors as rare as {longest:,g} years", family.name)
        )
    if said:
        warn(" ".join(said))
