"""What is compared. Each side prepares its input, and returns the work to be timed."""

import pickle
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import basin_uncertainty
import geopandas as gpd
import inputs
import numpy as np
import xarray as xr

import geoprecip as gp

SIDES, HOURS = [1, 2, 3, 4, 8, 9, 16, 27], [1, 2, 4, 8, 16, 32, 64]


class Case(NamedTuple):
    work: str
    peer_name: str
    ours: Callable
    peer: Callable
    #: The relative difference within which the two sides must agree.
    tolerance: float
    #: How many times more work ours does than the peer is given.
    scale: int = 1


def with_gaps(rain):
    """Blank one whole hour in a thousand, and a corner for ten days."""
    rain[500::1000] = np.nan
    rain[1000:1240, :60, :60] = np.nan
    return rain


def our_maxima():
    rain = with_gaps(inputs.cube())
    return lambda: gp.annual_maxima(rain, HOURS, squares=SIDES, min_completeness=0).values[0]


def xarray_maxima(bottleneck=False):
    xr.set_options(use_bottleneck=bottleneck, use_numbagg=False)
    rain = with_gaps(inputs.cube())

    def of_side(side):
        means = rain.coarsen(lat=side, lon=side, boundary="trim").reduce(np.mean)  # keeps gaps
        return [means.rolling(time=hours).sum().max("time").values.ravel() for hours in HOURS]

    return lambda: np.hstack([of_side(side) for side in SIDES])


def our_means():
    rain, basins = inputs.cube(), inputs.basins()
    return lambda: gp.basin_mean(rain, basins).values


def xagg_means():
    import xagg

    rain, basins = inputs.cube().to_dataset(), inputs.basins()

    def work():
        overlaps = xagg.pixel_overlaps(rain, basins, silent=True)
        found = xagg.aggregate(rain, overlaps, impl="numba", silent=True)
        return found.to_dataset()["rain"].transpose("time", ...).values

    return work


def our_product():
    rain = inputs.cube()
    weights = gp.cell_weights(rain, inputs.basins())
    return lambda: gp.basin_mean(rain, weights).values


def scipy_product():
    rain = inputs.cube()
    matrix, values = (
        gp.cell_weights(rain, inputs.basins()).matrix,
        rain.values.reshape(len(rain), -1),
    )
    return lambda: (matrix @ values.T).T


def years_of_maxima(rows):
    values = np.random.default_rng(0).gumbel(50, 15, (rows, 1000, 30)).transpose(2, 0, 1).copy()
    return xr.DataArray(values, dims=("year", "y", "x"), attrs={"units": "mm"})


def our_gev():
    maxima = years_of_maxima(1000)
    return lambda: gp.fit(maxima, "gev").depth(100).values[:10]


def xclim_gev():
    from lmoments3.distr import gev
    from xclim.indices import stats

    maxima = years_of_maxima(10).rename(year="time")
    return lambda: stats.parametric_quantile(stats.fit(maxima, gev, method="PWM"), 0.99).values[0]


CASES = {
    "maxima": Case("Maxima, 8 squares × 7 durations", "xarray", our_maxima, xarray_maxima, 1e-4),
    "bottleneck": Case(
        "The same", "xarray with bottleneck", our_maxima, lambda: xarray_maxima(True), 1e-3
    ),
    "means": Case("Means of 500 basins, with weights", "xagg", our_means, xagg_means, 2e-3),
    "weights": Case("The weights applied", "scipy.sparse", our_product, scipy_product, 1e-6),
    "gev": Case("GEV of a million cells", "xclim", our_gev, xclim_gev, 1e-5, scale=100),
    "basin": Case(
        "American River bounds, 500 sets",
        "the paper's sampling",
        lambda: basin_uncertainty.ours,
        lambda: basin_uncertainty.peer,
        0.08,  # two draws of 500 sets
    ),
}


def timed(work, most=1):
    """Return a result and its least seconds in up to `most` runs, stopping after 15 s."""
    seconds = []
    while len(seconds) < most and sum(seconds) < 15:
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return result, min(seconds)


def describe(name):
    return CASES[name].work, CASES[name].peer_name, CASES[name].scale


def measure(name, side, most):
    return timed(getattr(CASES[name], side)(), most)


def check(name, path):
    found, expected = pickle.loads(Path(path).read_bytes())
    tolerance = CASES[name].tolerance
    np.testing.assert_allclose(
        found, expected, rtol=tolerance, atol=min(tolerance, 2e-3) * np.nanmean(expected)
    )


def check_largest(results, expected):
    """The wettest hour of any cell must head fmac's list of storms."""
    storms = gpd.read_file(Path(results, "storms.gpkg")).query("side == 1 and duration_h == 1")
    np.testing.assert_allclose(storms["intensity_mm_h"].max(), expected, rtol=1e-6)


def check_identical(one, other):
    xr.testing.assert_identical(xr.open_zarr(one).load(), xr.open_zarr(other).load())


def cell_maxima(source):
    rain = gp.open_precip(source)
    gp.annual_maxima(rain[:100], HOURS, min_completeness=0)  # compile
    return timed(lambda: gp.annual_maxima(rain, HOURS, min_completeness=0))[1], rain.size


def maxima_of_archive(folder):
    return cell_maxima(folder)[0]


def maxima_of_store(path):
    seconds, size = cell_maxima(path)
    return seconds, size / seconds


def means_of_basins(count):
    rain, basins = inputs.cube(), inputs.basins(count)
    return timed(lambda: gp.basin_mean(rain, basins), 2)[1]
