"""A pass in tiles gives what a whole pass gives, reads each chunk once, and keeps to its memory."""

import tracemalloc
import warnings
from collections import Counter
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import geoprecip as gp
from geoprecip.core import blocks, jobs
from geoprecip.core.resources import parse_memory, using
from geoprecip.core.tiles import Mosaic, regular_edges, tiles_of
from geoprecip.io.export import geotiff, vector_files
from geoprecip.io.files import File
from geoprecip.mapping import contours
from tests.builders import cells, grid, polygons, showers, xmrg
from tests.core.test_scan import cluster, reads, store  # noqa: F401

RAIN = grid(showers(np.random.default_rng(3), (1096, 14, 19), missing=0.001), "2000-01-01", "D")
maxima = partial(gp.annual_maxima, durations="1d,9d", min_completeness=0)
pytestmark = pytest.mark.usefixtures("cli")  # for its empty folder


@pytest.fixture
def tiles(monkeypatch):
    """Collect the windows that are fed to jobs."""
    seen, real = set(), jobs.Feeder.begin

    def begin(self, steps):
        seen.add(repr(self.window))
        return real(self, steps)

    monkeypatch.setattr(jobs.Feeder, "begin", begin)
    return seen


def said_by(work):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return work(), [str(each.message) for each in said if "--memory" not in str(each.message)]


@pytest.mark.parametrize(
    ("text", "size"), [("500MB", 5e8), ("1.5 gb", 1.5e9), ("2GiB", 2**31), (4, 4e9), ("64k", 64e3)]
)
def test_sizes(text, size):
    assert parse_memory(text) == size


@pytest.mark.parametrize("text", ["lots", "0", "-1GB", "2000000000", "nan", "2 GB each", True])
def test_a_bad_size_is_refused_before_anything_is_read(cli, text):
    said = cli("maxima", "absent.nc", "--durations", "1d", f"--memory={text}", status=2).stderr
    assert "such as 500MB" in said


def test_cells_in_tiles_match_plain_numpy(tiles):
    found = maxima(RAIN, memory="300kB")
    sums = np.lib.stride_tricks.sliding_window_view(RAIN.values.astype(float), 9, 0).sum(axis=-1)
    years = RAIN["time"].dt.year.values[8:]
    expected = [np.fmax.reduce(sums[years == year]) for year in np.unique(years)]
    np.testing.assert_allclose(found.sel(duration=216), expected, atol=1e-8)
    assert len(tiles) > 10
    assert not found.variable._in_memory


@pytest.mark.parametrize("seed", range(9))
def test_any_tiling_gives_the_same_maxima_and_warnings(seed, tiles):
    rng = np.random.default_rng(seed)
    options = {
        "squares": [None, [1, 2], [2, 3, 6]][seed % 3],
        "region": [None, polygons(a=cells(1.5, 0.5, 17, 13))][rng.integers(2)],
        "months": [None, "4-6", "11-2"][rng.integers(3)],
        "min_completeness": [0, 0.999][rng.integers(2)],
        "year_start": 10,
    }
    rain = RAIN.copy()
    rain[500, 9, 11] = 3000
    whole, expected = said_by(lambda: maxima(rain[:-40], **options))
    block_steps = [None, 7, 200][rng.integers(3)]
    found, said = said_by(
        lambda: maxima(rain[:-40], memory="200kB", block_steps=block_steps, **options)
    )
    xr.testing.assert_identical(found, whole)
    assert said == expected
    assert len(tiles) > 2


@pytest.mark.filterwarnings("ignore:This may take")
@pytest.mark.parametrize("chunks", [(300, 5, 7), (1096, 4, 5), (100, 14, 19)], ids=str)
@pytest.mark.parametrize("squares", [None, [3]])
def test_tiles_read_each_chunk_once(tmp_path, reads, tiles, chunks, squares):  # noqa: F811
    rain = gp.open_precip(store(tmp_path / "a.zarr", chunks, RAIN))
    reads.clear()
    found = maxima(rain, squares=squares, memory="3MB")
    assert set(reads.values()) == {1}
    assert len(tiles) > 1
    xr.testing.assert_equal(found, maxima(RAIN, squares=squares))


def test_files_that_unpack_whole_are_read_once_over_several_rounds(monkeypatch, tiles):
    values = np.random.default_rng(0).integers(-1, 300, (90, 12, 20))
    for end, hour in zip(pd.date_range("2020-12-30", periods=90, freq="h"), values, strict=True):
        Path(f"xmrg{end:%m%d%Y%H}z").write_bytes(xmrg(hour))
    rain, opened, real = gp.open_precip("xmrg*"), Counter(), File.read
    expected = maxima(rain, durations="1h,3h")
    monkeypatch.setattr(File, "read", lambda s, *a: opened.update([s.name]) or real(s, *a))
    monkeypatch.setattr(blocks, "_ROUND_BYTES", 25_000)
    xr.testing.assert_identical(maxima(rain, durations="1h,3h", memory="100kB"), expected)
    assert list(opened.values()) == [1] * 90
    assert len(tiles) > 5
    assert not list(Path("scratch").iterdir())


def test_steps_outside_the_season_or_the_files_are_not_read(tmp_path, reads, monkeypatch):  # noqa: F811
    summers = RAIN.sel(time=RAIN["time"].dt.month.isin([6, 7]))
    expected, steps, real = maxima(summers.reindex_like(RAIN[152:943])), [], blocks.Reader.read
    monkeypatch.setattr(blocks.Reader, "read", lambda s, a, b: steps.append(b - a) or real(s, a, b))
    rain = gp.open_precip(store(tmp_path / "a.zarr", (150, 14, 19), summers))
    reads.clear()
    xr.testing.assert_equal(maxima(rain), expected)
    assert sum(steps) == len(summers)
    assert set(reads.values()) == {1}

    rain = gp.open_precip(store(tmp_path / "b.zarr", (30, 14, 19), RAIN))
    reads.clear()
    xr.testing.assert_equal(maxima(rain, months=[7]), maxima(RAIN, months=[7]))
    assert len(reads) == 6  # each July lies in two chunks


def test_memory_does_not_grow_with_the_grid(tmp_path):
    peaks = []
    for rows in (40, 100, 1000):  # the first is to load what is loaded once
        rain = grid(np.ones((30, rows, 500), np.float32), "2000-12-20", "D")
        tracemalloc.start()
        maxima(rain, memory="8MB")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 4e6  # its maxima alone are 40 MB
    assert peaks[2] < peaks[1] + 1.5e6  # two more tiles may happen to be in hand


def test_work_that_cannot_be_cut_says_what_it_needs():
    with pytest.warns(gp.GeoprecipWarning, match="may take about .* all 266 cells together"):
        maxima(RAIN, basins=polygons(a=cells(0, 0, 19, 14)), memory="20kB")


def test_tiles_on_a_cluster(tmp_path, cluster):  # noqa: F811
    RAIN.to_netcdf(tmp_path / "a.nc")
    rains = map(gp.open_precip, [tmp_path / "a.nc", store(tmp_path / "a.zarr", (300, 5, 7), RAIN)])
    expected = maxima(RAIN)
    with cluster.get_client():
        for rain in rains:
            xr.testing.assert_equal(maxima(rain, memory="2MB", block_steps=300), expected)


@pytest.mark.parametrize("name", ["m.nc", "m.zarr"])
@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_maxima_on_disk_are_written_as_those_in_memory(cli, name, calendar):
    days = xr.date_range("2000-01-01", periods=len(RAIN), calendar=calendar)
    RAIN.assign_coords(time=days).to_netcdf("a.nc")
    common = "maxima a.nc --durations 1d,9d --units in --out".split()
    cli(*common, f"whole-{name}")
    cli(*common, name, "--memory", "500kB")
    found, whole = (xr.load_dataset(each, decode_times=False) for each in (name, f"whole-{name}"))
    xr.testing.assert_identical(found, whole)


def test_a_mosaic_on_disk_selects_as_numpy_does():
    rng = np.random.default_rng(0)
    values, mosaic = rng.random((2, 3, 11, 13)), Mosaic((2, 3, 11, 13), float, on_disk=True)
    for tile in tiles_of([regular_edges(slice(0, n), 4) for n in (11, 13)], 1)[::-1]:
        mosaic.put(tile, values[..., *tile])
    keys = [1, -1, slice(None), slice(1, None, 3), slice(None, None, -2), slice(0, 0), [1, 0, 1]]
    for _ in range(60):
        key = tuple(keys[at] for at in rng.integers(len(keys), size=4))
        expected = xr.Variable(list("abyx"), values)[key]
        np.testing.assert_array_equal(mosaic.variable(list("abyx"))[key], expected)


def test_a_scratch_folder_that_cannot_be_used_is_named():
    Path("file").touch()
    with using(scratch="file/under"), pytest.raises(gp.FileError, match="--scratch"):
        maxima(RAIN, memory="100kB")


def hills():
    rows, columns = np.indices((60, 420))
    values = 50 + 20 * np.sin(rows / 4.1) * np.cos(columns / 23.3) + rows / 7
    values[20:33, 100:130] = np.nan
    return grid(values[None])[0].drop_vars("time")


@pytest.mark.parametrize("smooth", [0, 1.5])
def test_lines_traced_in_strips_are_joined(monkeypatch, smooth):
    whole = gp.isolines(hills(), smooth=smooth)
    monkeypatch.setattr(contours, "_CELLS_AT_ONCE", 2000)
    monkeypatch.setattr(vector_files, "_VERTICES_AT_ONCE", 1000)
    lines = contours.isoline_batches(hills(), None, "mm", smooth)
    found = gpd.read_file(vector_files.write_layers({"a": lines}, "a.gpkg"))
    for each in (whole, found):
        each["length"], each["closed"] = each.length, shapely.is_closed(each.geometry)
    expected, found = (
        t.groupby("depth_mm").agg({"length": ["size", "sum"], "closed": "sum"})
        for t in (whole, found)
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-6)


def test_a_map_written_in_strips_has_its_values_and_statistics(monkeypatch):
    monkeypatch.setattr(geotiff, "_CELLS_AT_ONCE", 2000)
    values = hills().values.astype(np.float32)
    with rasterio.open(gp.write_geotiff(hills(), "a.tif")[0]) as raster:
        np.testing.assert_array_equal(raster.read(1), values)
        tags = raster.tags(1)
    for name, of in {"MEAN": np.nanmean, "STDDEV": np.nanstd, "MAXIMUM": np.nanmax}.items():
        assert float(tags[f"STATISTICS_{name}"]) == pytest.approx(of(values.astype(float)), 1e-12)
