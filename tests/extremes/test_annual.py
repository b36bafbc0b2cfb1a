import tracemalloc
from itertools import pairwise

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

import geoprecip as gp
from geoprecip.areal.basin_means import BasinAreas
from geoprecip.core.jobs import Block
from geoprecip.core.rain import as_rain
from geoprecip.extremes.basin_maxima import BasinMaximaJob
from geoprecip.extremes.maxima_job import MaximaRules
from tests.builders import cells, grid, polygons, series, showers

pytestmark = pytest.mark.filterwarnings("ignore:No maximum for")


def oracle(values, ends, length, year_start=1, months=range(1, 13)):
    """Return {year: (depth, index of the last step)} for (time, place) values, by brute force."""
    last_instant = ends - pd.Timedelta(seconds=1)
    years = last_instant.year + ((last_instant.month >= year_start) & (year_start > 1))
    values = np.where(last_instant.month.isin(months)[:, None], values, np.nan)
    sums = np.full(values.shape, np.nan)
    sums[length - 1 :] = sliding_window_view(values, length, axis=0).sum(axis=-1)
    found = {}
    for year in np.unique(years[last_instant.month.isin(months)]):
        own = np.where((years == year)[:, None] & ~np.isnan(sums), sums, -1)
        found[year] = np.where(own.max(axis=0) < 0, np.nan, own.max(axis=0)), own.argmax(axis=0)
    return found


@pytest.mark.parametrize("seed", range(24))
def test_the_scan_equals_the_oracle_for_any_block_size(seed):
    rng = np.random.default_rng(seed)
    values = showers(rng, (int(rng.integers(900, 2500)), 7, 11), missing=rng.choice([0, 0.02, 0.3]))
    values = np.ceil(values * 4) / 4  # exact in binary, so that the oracle's ties are true ties
    values[400:470, :3] = values[:, 6, 10] = np.nan
    rain = grid(values.astype(rng.choice(["f4", "f8"])), "1999-11-20 12:00", "12h")
    lengths = sorted({1, *rng.integers(2, 40, 3).tolist()})
    year_start, months = [
        (1, range(1, 13)),
        (10, range(1, 13)),
        (1, range(4, 11)),
        (7, [11, 12, 1]),
    ][seed % 4]
    maxima = gp.annual_maxima(
        rain if seed % 3 else rain.chunk(time=500),
        [12 * length for length in lengths],
        year_start=year_start,
        months=months,
        min_completeness=0,
        block_steps=[3, 17, 64, 731, None][seed % 5] if seed % 3 else 200,
    )
    for length in lengths:
        expected = oracle(
            values.reshape(len(values), -1), rain.indexes["time"], length, year_start, months
        )
        assert maxima.year.values.tolist() == list(expected)
        for year, (depth, last) in expected.items():
            found = maxima.sel(year=year, duration=12 * length)
            end = np.where(np.isnan(depth), np.datetime64("NaT"), rain.time.values[last])
            np.testing.assert_array_equal(found.values.ravel(), depth)
            np.testing.assert_array_equal(found.end.values.ravel(), end)


@pytest.mark.parametrize(
    "options", [{}, {"squares": [1, 2, 3]}, {"basins": polygons(a=cells(0.3, 0.1, 4.5, 5))}]
)
def test_results_are_identical_to_the_bit_for_any_block_size(options):
    rain = grid(showers(np.random.default_rng(1), (800, 6, 6), missing=0.001), step="D")
    whole, *others = (
        gp.annual_maxima(rain, "1d,5d", min_completeness=0, block_steps=steps, **options)
        for steps in (800, 1, 37)
    )
    for other in others:
        xr.testing.assert_identical(other, whole)


def test_squares_equal_the_oracle():
    values = showers(np.random.default_rng(2), (730, 11, 16), missing=0.0005)
    rain, sides = grid(values, "2001-01-01", "D"), [1, 2, 3, 4, 5, 9]
    maxima = gp.annual_maxima(rain, "3d", squares=sides, min_completeness=0)
    for side in sides:
        means = rain.coarsen(y=side, x=side, boundary="trim").reduce(np.mean)
        expected = oracle(
            means.values.reshape(730, -1), rain.indexes["time"] + pd.Timedelta("1D"), 3
        )
        found = maxima.isel(square=maxima.side == side, duration=0)
        np.testing.assert_allclose(found, [depth for depth, _ in expected.values()], atol=1e-8)
        np.testing.assert_allclose(found.area_km2, side**2, rtol=1e-6)
        np.testing.assert_allclose(found.x[: means.x.size], means.x)


def test_only_squares_wholly_inside_the_region_count():
    rain = grid(np.arange(64.0).reshape(1, 8, 8).repeat(365, axis=0), "2001-01-01", "D")
    region = polygons(a=cells(1, 1, 5, 3), b=cells(1, 3, 4.9, 5))  # tiles start at cell (1, 1)
    with pytest.warns(gp.GeoprecipWarning, match="No square of side 4"):
        maxima = gp.annual_maxima(rain, "1d", squares=[2, 4], region=region)
    assert maxima.values.ravel().tolist() == [13.5, 15.5, 29.5]
    with pytest.raises(gp.DataError, match="smaller squares"):
        gp.annual_maxima(rain, "1d", squares=[4], region=region)


def test_basins_equal_maxima_of_their_means():
    rain = grid(showers(np.random.default_rng(3), (730, 5, 5)), "2001-01-01", "D")
    basins = polygons(a=cells(0.5, 1, 3, 4.2), b=cells(2, 2, 5, 5))
    expected = gp.basin_mean(rain, basins).rolling(time=4).sum().groupby("time.year").max()
    np.testing.assert_allclose(gp.annual_maxima(rain, "4d", basins=basins)[:, 0], expected)


def test_midnight_ends_the_old_year_but_a_date_names_its_day():
    hourly = gp.annual_maxima(series([1, 9, 2], "2000-12-31 23:00", "h"), "1h", min_completeness=0)
    daily = gp.annual_maxima(series([1, 9, 2], "2000-12-31 07:00", "D"), "1d", min_completeness=0)
    assert (hourly.values.ravel().tolist(), daily.values.ravel().tolist()) == ([9, 2], [1, 9])
    assert daily.end[1, 0] == np.datetime64("2001-01-01")


def test_completeness_is_judged_per_cell_against_the_whole_year():
    values = np.ones((366 + 100, 1, 2))
    values[:40, 0, 0] = np.nan
    with pytest.warns(
        gp.GeoprecipWarning, match="1 of 2 site-years.*89.1%|only 27.4% of 2001"
    ) as said:
        maxima = gp.annual_maxima(grid(values, "2000-01-01", "D"), "1d")
    np.testing.assert_array_equal(maxima[:, 0, 0], [[np.nan, 1], [np.nan, np.nan]])
    np.testing.assert_allclose(maxima.completeness[:, 0], [[326 / 366, 1], [100 / 365] * 2])
    assert len(said) == 2


def test_a_season_is_complete_by_its_own_days():
    days = pd.date_range("2001-01-01", "2002-12-31")
    summers = days[days.month.isin([6, 7, 8])]
    maxima = gp.annual_maxima(series(np.ones(184), time=summers), "2d", months="6-8")
    assert maxima.completeness.values.tolist() == [1, 1]


def test_a_season_split_by_the_year_is_said():
    with pytest.warns(gp.GeoprecipWarning, match="--year-start 11"):
        gp.annual_maxima(series(np.ones(730)), "1d", months="11-3")


@pytest.mark.parametrize(
    ("duration", "words"), [("30min", "shorter than"), ("90min", "not a multiple of")]
)
def test_a_duration_must_fit_the_step(duration, words):
    with pytest.raises(gp.TimeError, match=f"{words} the record's time step of 1h"):
        gp.annual_maxima(series([1, 2, 3], step="h"), duration)


def test_a_dry_year_after_heavy_rain_is_exactly_zero():
    values = np.zeros(730)
    values[:300] = np.random.default_rng(4).gamma(1, 100, 300)
    assert gp.annual_maxima(series(values), "1d,7d").sel(year=2002).values.tolist() == [0, 0]


def test_a_map_has_no_maxima():
    with pytest.raises(gp.TimeError, match="single map"):
        gp.annual_maxima(grid(np.ones((2, 2))), "1h")


def test_memory_does_not_grow_with_the_record():
    def peak(steps):
        rain = grid(np.ones((1, 60, 60), "f4")).isel(time=0, drop=True)
        values = dask.array.ones((steps, 60, 60), dtype="f4", chunks=(400, -1, -1))
        time = pd.date_range("2001-01-01 00:05", periods=steps, freq="5min")
        rain = xr.DataArray(
            values, {"time": time, **rain.coords}, ("time", "y", "x"), attrs=rain.attrs
        )
        tracemalloc.start()
        gp.annual_maxima(rain, "5min,1h", min_completeness=0, block_steps=400)
        held = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return held

    peak(800)  # compile
    assert peak(32_000) < 1.5 * peak(3200)  # the longer record is 460 MB


@pytest.mark.parametrize("seed", range(6))
def test_basins_stretches_merge_in_any_order(seed):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random((400, 2, 2)) < 0.02, np.nan, rng.integers(0, 3, (400, 2, 2)))
    rain, lengths = as_rain(grid(values, "2001-12-24 01:00")), [1, 5, 30]
    areas = BasinAreas.of(rain, polygons(one=cells(0, 0, 1, 1), other=cells(1, 1, 2, 2)), 0.9)
    job = BasinMaximaJob(areas, MaximaRules.of(rain, lengths, min_completeness=0))
    cuts = np.union1d(rng.integers(400, size=4 + 12 * seed), [0, 400]).tolist()
    runs, whole = [job.begin()], job.begin()
    for start, stop in pairwise(cuts):
        runs += [job.begin()] * (rng.random() < 0.5)
        job.update(runs[-1], Block(values[start:stop], start, start, stop))
    for at in rng.permutation(len(runs)):
        job.merge(whole, runs[at])
    assert len(whole.edges) == 2 * 29
    found = job.result(whole)
    for place in (0, 1):
        own = pd.Series(values[:, place, place], rain["time"].values)
        year = (own.index - pd.Timedelta("1h")).year
        for length in lengths:
            sums, ours = (
                own.rolling(length).sum().groupby(year),
                found[..., place].sel(duration=length),
            )
            np.testing.assert_allclose(ours, sums.max(), rtol=1e-9)
            np.testing.assert_array_equal(ours["end"], sums.idxmax())
        np.testing.assert_allclose(ours["completeness"] * 8760, own.groupby(year).count())
