"""A grid that is fitted in tiles has the depths, limits and warnings of one fitted whole."""

import warnings
from pathlib import Path

import distributed
import geopandas as gpd
import numpy as np
import pytest
import rasterio
import xarray as xr

import geoprecip as gp
from geoprecip.commands import map_outputs
from geoprecip.core.resources import using
from geoprecip.mapping import cell_maps as module
from geoprecip.mapping.cell_maps import CellFitting, cell_maps
from geoprecip.mapping.map_options import MapOptions
from tests.builders import cells, grid, polygons, showers
from tests.core.test_scan import cluster  # noqa: F401


def maxima(rows=14, columns=17):
    """14 years, with a sea, a short record, a constant one, and a north that ends early."""
    values = np.random.default_rng(0).gumbel(40, 9, (14, 2, rows, columns)).clip(1)
    values[:, 1] += 6
    values[..., :6, :7] = values[3:, :, 7, 3] = values[-1, :, :8] = np.nan
    values[..., 8, 8] = 30
    places = grid(values[0, 0]).coords
    coords = {"year": np.arange(2001, 2015), "duration": [24.0, 48.0], **places}
    attrs = {"units": "mm", "step_h": 24.0, "series": "annual-maximum", "interval": "fixed"}
    return xr.DataArray(values, coords, ("year", "duration", "y", "x"), "depth", attrs)


def fitting(approach="regional", dist=None, level=None, shape="fitted", pool=0, **more):
    method = MapOptions.of(approach, dist, None, "true", level, [2, 100])
    return CellFitting(method.sharing(shape, pool, None), 5, 0, **more)


def run(values, how, memory):
    with warnings.catch_warnings(record=True) as said, using(memory):
        warnings.simplefilter("always")
        return cell_maps(values, how), sorted(
            str(w.message) for w in said if "--memory" not in str(w.message)
        )


@pytest.fixture
def tiles(monkeypatch):
    """Cut the grid in four, whatever the halo."""
    halves = [(slice(0, 6), slice(6, 14)), (slice(0, 7), slice(7, 17))]
    monkeypatch.setattr(module, "_tiles", lambda *_: [(y, x) for y in halves[0] for x in halves[1]])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"approach": "atlas"},
        {"dist": "lp3"},
        {"pool": 2},
        {"pool": 1, "dist": "gumbel", "level": 0.9},
        {"pool": 2, "shape": "prior", "level": 0.8},
        {"trend": "year", "shape": "prior"},
        {"trend": "year", "pool": 1, "dist": "gumbel", "level": 0.9},
    ],
    ids=str,
)
def test_tiles_give_the_whole(tiles, options):
    whole, expected = run(maxima(), fitting(**options), "2GB")
    found, said = run(maxima(), fitting(**options), "100kB")
    assert list(found) == list(whole)
    for name, each in found.items():
        assert not each.variable._in_memory
        xr.testing.assert_identical(each, whole[name])
    assert said == expected


@pytest.mark.slow
def test_tiles_are_fitted_alike_on_a_cluster(tiles, cluster):  # noqa: F811
    how = fitting(pool=2, shape="prior", level=0.8)
    whole, expected = run(maxima(), how, "2GB")
    with cluster.get_client() as client, distributed.get_task_stream(client) as tasks:
        found, said = run(maxima(), how, "100kB")
    assert len(tasks.data) >= 4
    assert said == expected
    for name, each in whole.items():
        xr.testing.assert_identical(found[name], each)


def test_doubts_of_a_large_grid_say_that_they_rest_on_a_sample(monkeypatch):
    monkeypatch.setattr(module, "_SAMPLE_CELLS", 100)
    _, said = run(maxima(30, 41), fitting(), "2MB")
    assert any("extrapolated" in each and "on one cell in 16." in each for each in said)
    assert any("1 cell with fewer than 5 years; 1 cell with a constant" in each for each in said)


def test_nothing_to_fit_in_any_tile_is_one_error(tiles):
    with pytest.raises(gp.DataError, match=r"Nothing can be fitted.* 3 complete years"):
        run(maxima()[:3], fitting(), "10kB")


def test_one_pool_of_all_cells_is_refused_where_it_cannot_fit():
    with pytest.raises(gp.OptionError, match=r"all the cells at once.* --memory is 100kB"):
        run(maxima(), fitting(pool="region"), "100kB")


def test_isopluvial_writes_the_same_files_in_any_memory(cli, monkeypatch):
    monkeypatch.setattr(map_outputs, "write_figure", lambda *_: None)
    grid(showers(np.random.default_rng(1), (2192, 16, 21)), "2000-01-01", "D").to_netcdf("a.nc")
    polygons(a=cells(1.5, 2, 19, 15)).to_file("basin.gpkg")
    common = "isopluvial a.nc --durations 1d,2d --return-periods 5 --pool 1 --basins basin.gpkg"
    common += " --months 7"
    said = [
        cli(*common.split(), "--units", "in", "--memory", size, "--out", size).stderr
        for size in ("2GB", "600kB")
    ]
    assert said[0].replace("2GB", "600kB") == said[1]
    for path in Path("2GB").glob("*.tif"):
        with rasterio.open(path) as whole, rasterio.open(Path("600kB", path.name)) as tiled:
            np.testing.assert_array_equal(tiled.read(), whole.read())
            assert (tiled.tags(), tiled.tags(1), tiled.bounds) == (
                whole.tags(),
                whole.tags(1),
                whole.bounds,
            )
    whole, tiled = (gpd.read_file(f"{size}/isopluvials.gpkg") for size in ("2GB", "600kB"))
    assert len(whole) > 10
    assert tiled.equals(whole)
