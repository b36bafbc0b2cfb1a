"""Annual maxima of areas and of the points in them, from one pass over a record."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.sparse import csr_array

from geoprecip.areal.areas import Sources
from geoprecip.areal.basin_means import BasinAreas
from geoprecip.areal.gauge_weights import GaugeWeights
from geoprecip.areal.squares import Squares
from geoprecip.areal.thiessen import GaugeAreas
from geoprecip.areal.weight_matrix import Weights
from geoprecip.core.arrays import Doubles, Indices, Mask
from geoprecip.core.errors import DataError, counted, listed, warn
from geoprecip.core.scan import scan
from geoprecip.core.units import KM2_PER_MI2
from geoprecip.core.world_records import check_maxima
from geoprecip.extremes.completeness import completeness_remedy, warn_of_lost_years
from geoprecip.extremes.maxima_job import MaximaJob, MaximaRules

#: With more of a basin's weight than this, one gauge or cell is compared with little but itself.
_DOMINANT = 0.9
#: NOAA Atlas 2 asks for a gauge in every 100 mi².
KM2_PER_GAUGE = 100 * KM2_PER_MI2


@dataclass(frozen=True)
class Samples:
    """Maxima by (duration, year, area or source); an area's are NaN in years that do not count."""

    areal: Doubles
    #: The weighted mean of the sources' own maxima in each area.
    mean_point: Doubles
    point: Doubles
    #: Areas × sources, averaged over each area's years.
    weights: csr_array
    #: Which row of `rows` each area is pooled into.
    pool: Indices
    #: ``basin, area_km2, n_sites``: one row for each basin, or each size of square.
    rows: pd.DataFrame
    attrs: dict[str, object]


def weighted(weights: csr_array, depths: Doubles, least: float = 0.0) -> Doubles:
    """Weigh (..., sources) into (..., areas), making up for missing ones down to `least`."""
    flat = depths.reshape(-1, depths.shape[-1]).T
    whole, present = weights.sum(axis=1)[:, None], weights @ (~np.isnan(flat)).astype(float)
    enough = (present > 0) & (present >= (least - 1e-9) * whole)
    means = weights @ np.nan_to_num(flat) * whole / np.where(enough, present, np.nan)
    return means.T.reshape(*depths.shape[:-1], -1)


def of_squares(rain: xr.DataArray, squares: Squares, rules: MaximaRules) -> Samples:
    """Sample every square, pooled by size."""
    grid, cells, sides = squares.grid, [], list(squares.inside)
    grid.require_crs("the area of a square")
    for side, fits in squares.inside.items():
        corners = np.ravel_multi_index(tuple(at * side for at in np.nonzero(fits)), grid.shape)
        within = np.add.outer(np.arange(side) * grid.shape[1], np.arange(side)).ravel()
        cells.append(np.add.outer(corners, within))
    counts = np.concatenate([np.full(len(each), each.shape[1]) for each in cells])
    entries = np.repeat(1 / counts, counts), np.concatenate(cells, axis=None), [0, *counts.cumsum()]
    weights = csr_array(entries, (len(counts), np.prod(grid.shape)))
    pool = np.repeat(np.arange(len(sides)), [len(each) for each in cells])

    areal, point, maxima = _scan(rain, squares, rules)
    rows = pd.DataFrame(
        {
            "basin": [f"{side}x{side}" for side in sides],
            "area_km2": np.bincount(pool, maxima["area_km2"].values) / np.bincount(pool),
            "n_sites": np.square(sides),
        }
    )
    return _paired(areal, weighted(weights, point, 1.0), point, weights, pool, rows, maxima.attrs)


def of_basins(rain: xr.DataArray, areas: BasinAreas, rules: MaximaRules) -> Samples:
    """Sample every basin, on a grid or among gauges."""
    if isinstance(areas.weights, GaugeWeights):
        return _among_gauges(rain, areas, areas.weights, rules)
    weights = _in_window(areas.weights)
    areal, point, maxima = _scan(rain, areas, rules)
    largest, whole = weights.max(axis=1).toarray().ravel(), weights.sum(axis=1)
    rows = _rows(areas, np.diff(weights.indptr))
    if (lone := largest > _DOMINANT * whole).any():
        _no_factor(rows["basin"][lone], lone.all(), "one cell holds nearly all of the basin")
        areal[..., lone] = np.nan
    mean_point = weighted(weights, point, areas.min_coverage) / np.where(whole > 0, whole, np.nan)
    weights = csr_array(weights / np.where(whole > 0, whole, 1)[:, None])
    return _paired(areal, mean_point, point, weights, np.arange(len(rows)), rows, maxima.attrs)


def _among_gauges(
    rain: xr.DataArray, areas: BasinAreas, gauges: GaugeWeights, rules: MaximaRules
) -> Samples:
    """Compare, in each year, the same gauges with the same weights on both sides of the ratio."""
    if np.isnan(gauges.area_km2).any():
        raise DataError("Reduction factors need areas. Give the polygons too, with --basins.")
    areal, point, maxima = _scan(_whole_years(rain, rules), areas, rules)
    point = gauges.own(point)
    mean_point = np.full(areal.shape, np.nan)
    total, counts = np.zeros(gauges.rule.inside.shape), np.zeros(areal.shape[1:])
    sound = np.zeros(counts.shape, bool)
    for year, complete in enumerate(~np.isnan(np.fmax.reduce(point))):
        matrix = gauges.for_set(complete)[0]
        dense, (counts[year], shares) = matrix.toarray(), _by_place(gauges, matrix, complete)
        sound[year] = (counts[year] > 1) & (shares <= _DOMINANT)
        mean_point[:, year] = weighted(matrix, point[:, year])
        total += dense * (sound[year] & ~np.isnan(areal[0, year]))[:, None]
    areal[:, ~sound] = np.nan
    used = ~np.isnan(areal).all(axis=0)
    years = np.maximum(used.sum(axis=0), 1)
    usual = np.where(used.any(axis=0), (counts * used).sum(axis=0) / years, counts.max(axis=0))
    rows = _rows(areas, usual.round(1))

    if (lone := ~sound.any(axis=0)).any():
        cause = "in no year do two gauges inside the basin share its weight"
        _no_factor(rows["basin"][lone], bool(lone.all()), cause)
    if (sparse := ~lone & (gauges.area_km2 > KM2_PER_GAUGE * usual)).any():
        warn(
            f"There is fewer than one gauge per 100 mi² (259 km²) in "
            f"{counted(sparse.sum(), 'basin')}: {listed(rows['basin'][sparse])}. So few gauges "
            "give an unreliable areal depth, and so an unreliable factor."
        )
    weights = csr_array(total / years[:, None])
    return _paired(areal, mean_point, point, weights, np.arange(len(rows)), rows, maxima.attrs)


def _by_place(gauges: GaugeWeights, matrix: csr_array, complete: Mask) -> tuple[Doubles, Doubles]:
    """Return how many places in each basin have a gauge, and the largest share of one place."""
    place = np.arange(len(gauges.sites))
    if isinstance(gauges.rule, GaugeAreas):
        network = gauges.rule.network
        place = np.unique(network.x + 1j * network.y, return_inverse=True)[1]
    merge = csr_array((np.ones(len(place)), (np.arange(len(place)), place)))
    weights = (matrix @ merge).toarray()
    occupied = (gauges.rule.inside & complete) @ merge > 0
    return occupied.sum(axis=1), weights.max(axis=1) / np.maximum(weights.sum(axis=1), 1e-300)


def _whole_years(rain: xr.DataArray, rules: MaximaRules) -> xr.DataArray:
    """Blank each gauge's incomplete years, whose storms would count for the area but no point."""
    values, years = rain.values.copy(), rules.years
    valid = np.zeros((len(years.labels), values.shape[1]))
    for year, start, stop, _ in years.stretches:
        valid[year] += (~np.isnan(values[start:stop])).sum(axis=0)
    completeness = valid / np.maximum(years.expected, 1)[:, None]
    short = completeness < rules.min_completeness - 1e-12
    if short.all():
        raise DataError(
            f"No gauge has a year that is {rules.min_completeness:.0%} complete (at best "
            f"{completeness.max():.1%}). {completeness_remedy(years, 1)}"
        )
    for year, start, stop, _ in years.stretches:
        values[start:stop, short[year]] = np.nan
    return rain.copy(deep=False, data=values).drop_encoding()


def _scan(
    rain: xr.DataArray, areas: BasinAreas | Squares, rules: MaximaRules
) -> tuple[Doubles, Doubles, xr.DataArray]:
    """Return the maxima of areas and of their window's sources, and the former with labels."""
    sources = replace(Sources.of(rain[(slice(None), *areas.window)]), window=areas.window)
    jobs = [MaximaJob(areas, rules), MaximaJob(sources, rules)]
    areal, point = (job.result(found) for job, found in zip(jobs, scan(rain, jobs), strict=True))
    warn_of_lost_years(areal, rules.years)
    check_maxima(point)
    # To a millionth of a millimetre, so that equal rain gives equal samples, and equal fits.
    first, second = (
        each.values.reshape(*each.shape[:2], -1).swapaxes(0, 1).round(6) for each in (areal, point)
    )
    return first, second, areal


def _in_window(weights: Weights) -> csr_array:
    rows, columns = (np.arange(part.start, part.stop) for part in weights.window)
    return weights.matrix[:, np.add.outer(rows * weights.grid.shape[1], columns).ravel()]


def _rows(areas: BasinAreas, sites: NDArray[np.number]) -> pd.DataFrame:
    weights = areas.weights
    return pd.DataFrame({"basin": weights.basins, "area_km2": weights.area_km2, "n_sites": sites})


def _no_factor(names: pd.Series, everywhere: bool, cause: str) -> None:
    message = (
        f"No factor for {counted(len(names), 'basin')} ({listed(names)}): {cause}. One gauge or "
        "cell cannot show how rain varies over an area."
    )
    if everywhere:
        raise DataError(f"{message} Give larger basins, or use a published curve in design-depth.")
    warn(message)


def _paired(
    areal: Doubles,
    mean_point: Doubles,
    point: Doubles,
    weights: csr_array,
    pool: Indices,
    rows: pd.DataFrame,
    attrs: dict[str, object],
) -> Samples:
    """Keep the years that have both an areal maximum and those of its points."""
    void = np.isnan(areal + mean_point)
    if void.all():
        raise DataError(
            "No area has a complete year. Name the season with --months, or lower "
            "--min-completeness or --min-coverage (in Python: months=, min_completeness=)."
        )
    areal, mean_point = (np.where(void, np.nan, each) for each in (areal, mean_point))
    kept = {key: value for key, value in attrs.items() if key not in ("units", "long_name")}
    return Samples(areal, mean_point, point, weights, pool, rows, kept)
