"""Depth-duration-frequency from mean annual precipitation, after Rantz (1971)."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr

from geoprecip.core.axes import is_raster, north_up
from geoprecip.core.checks import Numbers, choice, parse_return_periods
from geoprecip.core.durations import Durations, duration_label, parse_durations
from geoprecip.core.errors import DataError, OptionError, counted, listed, warn
from geoprecip.core.grid import WGS84, transformer
from geoprecip.core.metadata import method_attrs
from geoprecip.core.seasons import season_of, with_season
from geoprecip.core.spellings import either_spelling
from geoprecip.frequency.consistency import make_consistent, place_noun
from geoprecip.frequency.conversions import ANNUAL, SERIES, convert_series, partial_return_period
from geoprecip.frequency.distributions import gumbel_variate
from geoprecip.mapping.design_depths import (
    UNDER_AN_HOUR,
    as_design_depths,
    design_depths,
    in_mm,
    neighbours,
    published,
)
from geoprecip.mapping.mean_annual import ASK_FOR_UNIT, as_mean_annual

#: The published relations, and a box of longitudes and latitudes well around each one's region.
PUBLISHED = {"sf-bay-1971": (-124.2, 36.3, -120.6, 39.5)}
_KEYS, _LINE = ["duration_h", "return_period_yr"], ["intercept_mm", "slope"]
_DEFAULTS = {
    "min_annual_mm": 0.0,
    "max_annual_mm": np.inf,
    "error_percent": np.nan,
    "series": ANNUAL,
    "interval": "fixed",
}
_FEWEST = 5


@either_spelling
def relation_depths(
    mean_annual: xr.DataArray | float,
    relation: str | pd.DataFrame,
    durations: Durations,
    return_periods: Numbers | None = None,
    *,
    aep: Numbers | None = None,
) -> xr.DataArray:
    r"""Estimate design depths from mean annual precipitation.

    .. math:: P = a + b \, P_\text{annual}

    Between the tabulated relations, depth is linear in log duration and in the Gumbel variate.
    Where the mean annual value is outside a relation's limits the depth is NaN, with a warning.

    Parameters
    ----------
    mean_annual : xarray.DataArray or float
        A map or values at any places, with a ``units`` attribute; or one value in mm.
    relation : "sf-bay-1971" or pandas.DataFrame
        Rantz's relations for the San Francisco Bay region (5 minutes to 60 days, 2 to 100 years,
        10 to 80 inches a year), or a table as from `fit_relations`.
    durations : str or sequence
    return_periods, aep : float or sequence of float
        Years of the relations' own series, or annual exceedance probabilities; one of the two.

    Returns
    -------
    xarray.DataArray
        Depth in mm, by ``return_period``, ``duration`` and place. The coordinate
        ``error_percent`` is the band about each relation that holds two thirds of the gauges.

    Examples
    --------
    At 40 inches a year, the 100-year day is 0.80 + 0.205 × 40 inches:

    >>> depth = gp.relation_depths(40 * 25.4, "sf-bay-1971", "1d", 100)
    >>> print(f"{depth.item() / 25.4:.2f} in ± {depth['error_percent'].item():g} %")
    9.00 in ± 20 %
    """
    hours, years = parse_durations(durations), periods_of_relations(relation, return_periods, aep)
    lines = select_relations(relation, hours, years)
    annual = as_mean_annual(mean_annual)
    if isinstance(relation, str):
        _warn_if_elsewhere(annual, relation.strip().lower())

    def column(name: str) -> np.ndarray:
        return lines[name].to_numpy(float).reshape(len(years), len(hours), *[1] * annual.ndim)

    values, slack = annual.values, 1e-6  # 20 inches must still be 20 after single precision
    below = values < column("min_annual_mm") * (1 - slack)
    outside = below | (values > column("max_annual_mm") * (1 + slack))
    depths = np.maximum(column("intercept_mm") + column("slope") * values, 0)
    depths = np.where(outside, np.nan, depths)
    if outside.any():
        failing = lines[outside.reshape(len(lines), -1).any(axis=1)]
        limits = failing[["min_annual_mm", "max_annual_mm"]].drop_duplicates().to_numpy()
        rule = "; ".join(f"{low:,.0f} to {high:,.0f} mm" for low, high in limits[:3])
        if np.isnan(depths).all():
            raise DataError(
                f"The relations hold for a mean annual precipitation of {rule}, but it is "
                f"{np.nanmin(values):,.4g} to {np.nanmax(values):,.4g} mm here. {ASK_FOR_UNIT}"
            )
        places = counted(outside.any(axis=(0, 1)).sum(), place_noun(annual))
        warn(
            f"No depth for {listed(map(duration_label, failing['duration_h'].unique()))}, at some "
            f"or all return periods, at {places} where mean annual precipitation is outside the "
            f"relations' limits ({rule})."
        )
    attrs = method_attrs(
        series=lines["series"].iloc[0],
        interval=lines["interval"].iloc[0],
        months=season_of(lines.iloc[0]),
        method="relation to mean annual precipitation",
        relation=relation if isinstance(relation, str) else "the user's table",
    )
    errors = ("return_period", "duration"), column("error_percent").reshape(len(years), -1)
    result = design_depths(depths, years, hours, annual, attrs).assign_coords(error_percent=errors)
    if aep is not None and attrs["series"] != ANNUAL:
        annual_years = parse_return_periods(None, aep)
        result = convert_series(result, ANNUAL).assign_coords(return_period=annual_years)
    return make_consistent(result)


def periods_of_relations(
    relation: str | pd.DataFrame, return_periods: Numbers | None, aep: Numbers | None
) -> list[float]:
    """Return the years at which to read relations, in their own series."""
    years = parse_return_periods(return_periods, aep)
    if aep is None or _as_relations(relation)["series"].iloc[0] == ANNUAL:
        return years
    return partial_return_period(np.array(years)).tolist()


def select_relations(
    relation: str | pd.DataFrame, hours: Sequence[float], years: Sequence[float]
) -> pd.DataFrame:
    """Return a relation for each return period and then duration.

    One that lies between others has their narrowest limits and their largest error.
    """
    table = _as_relations(relation)
    known_hours = np.unique(table["duration_h"])
    rows = []
    for year, hour in product(years, hours):
        parts, weights = [], []
        for index, weight in neighbours(np.log(known_hours), np.log(hour)):
            own = table[table["duration_h"] == known_hours[index]]
            knots = gumbel_variate(1 / own["return_period_yr"].to_numpy(float))
            near = neighbours(knots, gumbel_variate(1 / year).item())
            parts += [own.index[place] for place, _ in near]
            weights += [weight * share for _, share in near]
        if abs(sum(weights) - 1) > 1e-9:
            periods = table["return_period_yr"]
            raise OptionError(
                f"There is no relation for {duration_label(hour)} and {year:g} years, nor any on "
                f"both sides of it. They cover {duration_label(known_hours[0])} to "
                f"{duration_label(known_hours[-1])}, and {periods.min():g} to {periods.max():g} "
                "years. Ask for those."
            )
        used = table.loc[parts]
        row = [hour, year, *(np.array(weights) @ used[_LINE].to_numpy(float))]
        row += [used["min_annual_mm"].max(), used["max_annual_mm"].min()]
        rows.append([*row, used["error_percent"].max(), *used[["series", "interval"]].iloc[0]])
    return with_season(pd.DataFrame(rows, columns=[*_KEYS, *_LINE, *_DEFAULTS]), table.iloc[0])


def _as_relations(relation: str | pd.DataFrame) -> pd.DataFrame:
    if isinstance(relation, str):
        choice(relation, PUBLISHED, "relation")
        table = published(relation.strip().lower())
        hour = table[table["duration_h"] == 1]
        shorter = [
            hour.assign(
                duration_h=h, intercept_in=hour["intercept_in"] * s, slope=hour["slope"] * s
            )
            for h, s in UNDER_AN_HOUR.items()
        ]
        relation = pd.concat([*shorter, table])
    table = in_mm(relation, [*_KEYS, *_LINE], "The table of relations")
    for name, default in _DEFAULTS.items():
        table[name] = table[name].fillna(default) if name in table else default
    table["series"] = [choice(name, SERIES, "series") for name in table["series"]]
    table["interval"] = [
        choice(name, {"fixed": "fixed", "true": "true"}, "interval") for name in table["interval"]
    ]
    impossible = (table["return_period_yr"] <= 1) | (table["duration_h"] <= 0)
    kinds = table[["series", "interval"]].drop_duplicates()
    if len(kinds) != 1 or impossible.any() or table.duplicated(_KEYS).any():
        raise DataError(
            "The table of relations must have one row for each duration and return period (above "
            "1 year), all of one series and interval. Mend or remove the others."
        )
    return table.sort_values(_KEYS, ignore_index=True)


def _warn_if_elsewhere(annual: xr.DataArray, name: str) -> None:
    if not is_raster(annual) or (grid := north_up(annual)[1]).crs is None:
        return
    west, south, east, north = transformer(WGS84, grid.crs).transform_bounds(*PUBLISHED[name])
    near = np.outer((south < grid.y) & (grid.y < north), (west < grid.x) & (grid.x < east))
    if (far := annual.notnull().values & ~near).any():
        warn(
            f"{counted(far.sum(), 'cell')} lie far outside the region that {name!r} was derived "
            "for, and it does not hold there. Limit the map with --basins, or fit relations to "
            "local gauges with ddf-fit (fit_relations in Python)."
        )


def fit_relations(depths: xr.DataArray, mean_annual: xr.DataArray) -> pd.DataFrame:
    r"""Fit relations like Rantz's to gauges, one for each duration and return period.

    Each is the least-squares line :math:`P = a + b \, P_\text{annual}`. Its error index is the
    percentage band that holds two thirds of the gauges, when each is predicted from the others.
    Relations that predict them no better than their mean does are named in a warning.

    Parameters
    ----------
    depths : xarray.DataArray
        By ``site``, ``duration`` and ``return_period``, as from `Fit.depth`.
    mean_annual : xarray.DataArray
        By ``site``, with a ``units`` attribute. Sites are matched by name.

    Returns
    -------
    pandas.DataFrame
        ``duration_h, return_period_yr, intercept_mm, slope``; the gauges' range as
        ``min_annual_mm, max_annual_mm``; and ``error_percent, skill, n_gauges, series, interval``.
        Skill is 1 − MSE / MSE of the mean, both by cross-validation.

    Examples
    --------
    >>> annual = xr.DataArray([400, 500, 700, 900, 1200], dims="site", attrs={"units": "mm"})
    >>> depths = (20 + 0.2 * annual).assign_coords(duration=24, return_period=100)
    >>> table = gp.fit_relations(depths.assign_attrs(units="mm"), annual)
    >>> table[["intercept_mm", "slope", "max_annual_mm"]].round(3)
       intercept_mm  slope  max_annual_mm
    0          20.0    0.2         1200.0
    """
    depths, annual = as_design_depths(depths), as_mean_annual(mean_annual)
    if depths.dims[2:] != ("site",) or annual.dims != ("site",):
        raise DataError(
            "Relations are fitted to gauges: the depths and the mean annual values both need a "
            "dimension 'site', and no other of place."
        )
    depths, annual = xr.align(depths, annual)
    rows = []
    for hour, year in product(depths["duration"].values, depths["return_period"].values):
        y, x = depths.sel(duration=hour, return_period=year).values, annual.values
        y, x = y[np.isfinite(x + y)], x[np.isfinite(x + y)]
        if np.unique(x).size < _FEWEST:
            raise DataError(
                f"A relation needs {_FEWEST} gauges that differ in mean annual precipitation and "
                f"have a depth, but {duration_label(hour)} has {np.unique(x).size}. Give more."
            )
        slope, intercept = np.polyfit(x, y, 1)
        leverage = 1 / x.size + (x - x.mean()) ** 2 / (x.size * x.var())
        errors = (y - intercept - slope * x) / (1 - leverage)
        plain = y.var() * (x.size / (x.size - 1)) ** 2
        skill = 1 - np.mean(errors**2) / plain if plain else 0.0
        band = 100 * np.quantile(abs(errors) / np.maximum(abs(y - errors), 1e-9), 2 / 3)
        rows.append([hour, year, intercept, slope, x.min(), x.max(), band, skill, x.size])
    columns = [*_KEYS, *_LINE, *list(_DEFAULTS)[:3], "skill", "n_gauges"]
    kind = {name: depths.attrs.get(name, _DEFAULTS[name]) for name in ("series", "interval")}
    table = with_season(pd.DataFrame(rows, columns=columns).assign(**kind), depths.attrs)
    if (poor := (table["skill"] <= 0) | (table["slope"] < 0)).any():
        warn(
            f"Depth does not clearly rise with mean annual precipitation in {poor.sum()} of "
            f"{counted(len(table), 'relation')}, of "
            f"{listed(map(duration_label, table['duration_h'][poor].unique()))}. Rantz's method "
            "suits regions of widespread storms; elsewhere, map the gauges with isopluvial."
        )
    return table
