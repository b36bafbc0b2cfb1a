import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import geoprecip as gp
from geoprecip.cli import app
from geoprecip.commands.options import COMMANDS
from geoprecip.study import synthetic

pytestmark = [pytest.mark.xdist_group("demo"), pytest.mark.slow]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with warnings.catch_warnings():
        warnings.simplefilter("always", DeprecationWarning)
        done = CliRunner().invoke(app, ["demo", "--out", str(folder)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    assert "Warning" not in done.stderr
    assert done.stdout.startswith("The 100-year, 24h design depth over Sample River")
    assert "synthetic" in done.stdout
    assert "study.qgs" in done.stdout.splitlines()[-1]
    return folder / "results"


def test_it_uses_every_analysis_and_says_that_it_is_synthetic(results):
    sections = json.loads((results / "provenance.json").read_bytes())["sections"]
    assert {each["command"] for each in sections.values()} == set(COMMANDS) - {
        "info",
        "convert",
    }
    assert "synthetic" in (results / "report.html").read_text("utf-8")[:1000]


def test_running_it_again_does_nothing(results):
    arguments = ["run", str(results.parent / "study.toml"), "--plain-progress"]
    said = CliRunner().invoke(app, arguments, catch_exceptions=False).stderr
    assert "design: unchanged" in said
    assert ": done" not in said


def test_its_report_is_small_and_shows_the_geotiffs_depth(results, browse):
    assert (results / "report.html").stat().st_size < 10e6
    page = browse(results / "report.html")
    page.locator("#map image").click(position={"x": 3, "y": 3}, force=True)
    corner = gp.open_precip(results / "design/maps/depth_24h_100yr.tif").values[0, 0]
    assert float(page.locator("#map-table .chosen").get_attribute("data-depth")) == corner


def test_its_maps_follow_the_terrain_and_its_basins_their_size(results):
    depths = gp.open_precip(results / "radar-maps/depth_24h_2yr.tif")
    height = synthetic.dem().sel(x=depths.x, y=depths.y, method="nearest").values
    known = depths.notnull().values
    assert np.corrcoef(depths.values[known], height[known])[0, 1] > 0.8
    hourly = pd.read_csv(results / "basin-maxima/basin-maxima.csv").query("duration_h == 1")
    by_basin = hourly.groupby("site")["depth_mm"].mean()
    assert (
        by_basin["Culvert Creek"] > by_basin["North Fork"] > by_basin["Sample River at the plain"]
    )


def test_qgis_puts_every_hrap_layer_in_its_place(results, qgis):
    found = qgis(results / "study.qgs")
    rasters = [layer for layer in found["layers"] if "ramp" in layer]
    assert len(rasters) == len(list(results.rglob("*.tif")))
    whole_grid = next(layer for layer in rasters if layer["name"] == "depth_72h_2yr")
    assert whole_grid["centre"] == pytest.approx(
        np.array(gp.hrap_to_lonlat(380 + 16, 418 + 12)), abs=1e-6
    )
    assert found["shown"] == [
        "Gauges",
        "Gauges 2",
        "Basins",
        "Thiessen (weights)",
        "Isopluvials",
        "depth_24h_100yr",
    ]
    assert "100 mm" in found["labels"]


def test_the_demo_spares_a_users_study(cli):
    Path("study.toml").write_text("mine")
    assert "--out" in cli("demo", "--out", ".", status=2).stderr
    assert Path("study.toml").read_text() == "mine"
