import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from html.parser import HTMLParser
from importlib.resources import files
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import geoprecip as gp
from geoprecip.commands.options import COMMANDS
from geoprecip.core import helper_process as helping
from geoprecip.core import shared_passes as passes
from geoprecip.core.blocks import Reader
from geoprecip.core.errors import collecting, warn
from geoprecip.io import source
from geoprecip.io.results import read_result_table
from geoprecip.study import synthetic
from geoprecip.study.runner import run_with_help
from tests.builders import cells, grid, polygons, showers

ODD = '=<script>é/&"$x$'
STUDY = """\
format = 1
title = "Dam <b>& co"

[inputs]
radar = { path = "data/rain.nc", input_units = "0.1 mm" }
basins = { path = "data/basins.shp", id = "name" }

[frequency]
table = "maxima"
return_periods = [2, 50]
dist = "gumbel"

[maxima]
source = "radar"
basins = "basins"
durations = ["1d", "3d"]

[basin-mean]
source = "radar"
basins = "basins"
"""
MAPS = """
[isopluvial]
source = "radar"
durations = "1d"
return_periods = 10
dist = "gumbel"
"""


@pytest.fixture
def study(cli):
    Path("data").mkdir()
    rain = grid(showers(np.random.default_rng(0), (7305, 4, 5)) * 10, "2001-01-01", "D")
    rain.to_netcdf("data/rain.nc")
    basins = polygons(**{ODD: cells(0, 0, 2, 3), "007": cells(2, 1, 5, 4)})
    basins.rename_axis("name").to_file("data/basins.shp")
    Path("study.toml").write_text(STUDY)
    return Path("study.toml")


def written():
    """Return when each result was written, and what it holds."""
    paths = Path("results").glob("[!.]*/*")
    return {path.as_posix()[8:]: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}


def redone(before):
    return {name.partition("/")[0] for name, now in written().items() if now != before.get(name)}


def test_a_section_gives_what_its_command_does(cli, study):
    assert "report.html" in cli("run", study).stdout
    flags = "--basins data/basins.shp --durations 1d,3d".split()
    expected = cli("maxima", "data/rain.nc", "--input-units", "0.1 mm", *flags).stdout
    assert Path("results/maxima/maxima.csv").read_text() == expected
    flags = "--return-periods 2,50 --dist gumbel".split()
    expected = cli("frequency", "results/maxima/maxima.csv", *flags).stdout
    assert Path("results/frequency/frequency.csv").read_text() == expected


def test_sections_share_one_pass(cli, study, monkeypatch):
    steps, real = [], Reader.read
    monkeypatch.setattr(Reader, "read", lambda s, a, b: steps.append(b - a) or real(s, a, b))
    study.write_text(STUDY + MAPS)
    cli("run", study)
    assert sum(steps) == 7305


def test_a_source_is_opened_once_and_each_section_has_its_warnings(cli, study, monkeypatch):
    opened, real = [], source._open

    def counted(*arguments):
        opened.append(warn("Odd."))
        return real(*arguments)

    monkeypatch.setattr(source, "_open", counted)
    said = cli("run", study).stderr
    assert len(opened) == 1
    assert "[maxima] Odd." in said
    assert "[basin-mean] Odd." in said


@pytest.mark.slow
def test_a_helper_changes_no_result_and_hides_no_error(study, monkeypatch):
    monkeypatch.setattr(helping, "threads_of_a_process", lambda: 2)
    shutil.copy("data/rain.nc", "data/copy.nc")
    other = '[[huff]]\nsource = "data/basins.dbf"\n'
    study.write_text(STUDY + MAPS.replace('"radar"', '"data/copy.nc"'))
    with collecting() as alone:
        gp.run_study(study, out="alone")
    with helping.helper_process() as helper, collecting() as helped:
        run_with_help(study, helper=helper)
        assert helper.call(os.getpid) != os.getpid()
        assert helped == alone
        for path in [*Path("alone").glob("*/*.csv"), *Path("alone").glob("*/*.tif")]:
            assert path.read_bytes() == Path("results", *path.parts[1:]).read_bytes()
        study.write_text(STUDY + other)
        with pytest.raises(gp.GeoprecipError, match="In the section 'huff'"):
            run_with_help(study, "failed", helper=helper)


def test_only_what_has_changed_runs_again(cli, study):
    cli("run", study)
    before = written()
    os.utime("data/rain.nc")
    cli("run", study)
    assert not redone(before)

    study.write_text(STUDY.replace("[2, 50]", "[2, 25]"))
    cli("run", study)
    assert redone(before) == {"frequency"}

    before = written()
    Path("results/basin-mean/basin-mean.csv").write_text("edited")
    cli("run", study)
    assert redone(before) == {"basin-mean"}

    before = written()
    polygons(a=cells(0, 0, 2, 2)).rename_axis("name").to_file("data/basins.shp")
    cli("run", study)
    assert redone(before) == {"frequency", "maxima", "basin-mean"}

    before = written()
    cli("run", study, "--force")
    assert redone(before) == {"frequency", "maxima", "basin-mean"}


def test_the_same_study_gives_the_same_files_anywhere(cli, study):
    cli("run", study)
    shutil.copytree(
        ".", "../elsewhere é", ignore=shutil.ignore_patterns("results"), dirs_exist_ok=True
    )
    cli("run", "../elsewhere é/study.toml", "--out", "copy")
    for name in ("provenance.json", "report.html", "study.qgs"):
        assert Path("copy", name).read_bytes() == Path("results", name).read_bytes()
    stored = json.loads(Path("results/provenance.json").read_bytes())
    assert (stored["format"], stored["versions"]["numpy"]) == (1, np.__version__)
    assert (
        stored["sections"]["frequency"]["parameters"].items() >= {"seed": 0, "level": 0.9}.items()
    )
    (source,) = stored["sections"]["maxima"]["inputs"]["source"]
    assert (source["path"], source["bytes"]) == (
        "data/rain.nc",
        Path("data/rain.nc").stat().st_size,
    )


def test_all_problems_are_listed_before_any_work(cli, study):
    text = STUDY.replace('durations = ["1d"', 'duratoins = ["1d"').replace(
        "[basin-mean]", "[basin-maen]"
    )
    text = (
        text.replace("[2, 50]", "'often'")
        .replace('"gumbel"', "3")
        .replace("basins.shp", "gone.shp")
    )
    study.write_text(
        text.replace('source = "radar"', 'source = "rader"\nyear_start = "October"', 1)
    )
    said = cli("run", study, status=2).stderr
    for words in (
        "8 problems",
        "Unknown key 'duratoins'. Did you mean 'durations'?",
        "[maxima] needs 'durations'",
        "Unknown section 'basin-maen'. Did you mean 'basin-mean'?",
        "Return periods must be numbers",
        "dist cannot be 3",
        "gone.shp",
        "Did you mean 'radar'?",
        "year_start cannot be 'October'",
    ):
        assert words in said
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("addition", "words"),
    [
        ('[[regional]]\ntable = "maxima"\nname = "Maxima"', "'Maxima' is taken"),
        ('[regional]\ntable = "maxima"\nname = "../up"', "a folder's"),
        ('out = "../../elsewhere.csv"', "plain file name"),
        (
            '[[regional]]\nname = "a"\ntable = "b"\n[[regional]]\nname = "b"\ntable = "a"',
            "wait for",
        ),
        ('[regional]\ntable = "maxima"\naep = 0.1\nreturn_periods = 10', "not both"),
        ('[regional]\ntable = ["data/rain.nc", "study.toml"]', "takes one file"),
        ('[inputs.a]\npath = "data"\nunits = "in"', "Did you mean 'input_units'"),
        ('[storm]\nsource = "data/rain.nc"\nbase = "radar"', "cannot take its input_units"),
        ("[regional]\ntable = 7", "path in quotes"),
    ],
)
def test_other_problems(cli, study, addition, words):
    study.write_text(STUDY + addition)
    assert words in cli("run", study, status=2).stderr


def test_a_study_from_windows(cli, study):
    text = STUDY.replace('"data/rain.nc"', r"'data\rain.nc'").replace("\n", "\r\n")
    study.write_bytes(text.encode("utf-8-sig"))
    cli("run", study)
    assert len(pd.read_csv("results/maxima/maxima.csv")) == 2 * 20 * 2


def test_results_stay_apart_from_inputs(cli, study):
    shutil.copytree("data", "results/maxima")
    study.write_text(STUDY.replace("data/rain.nc", "results/maxima/rain.nc"))
    assert "one within the other" in cli("run", study, status=2).stderr
    study.write_text(STUDY.replace('"data/rain.nc"', '"data"'))
    assert "one within the other" in cli("run", study, "--out", "data/results", status=2).stderr


def test_a_failing_section_is_named_and_leaves_its_old_results(cli, study):
    cli("run", study)
    Path("results/maxima/my notes.txt").write_text("mine")
    before = written()
    study.write_text(STUDY.replace('"3d"', '"90min"'))
    assert "In the section 'maxima': The duration 90min" in cli("run", study, status=2).stderr
    assert not redone(before)
    study.write_text(STUDY.replace('"3d"]', '"2d"]\nout = "other.csv"'))
    cli("run", study)
    assert {path.name for path in Path("results/maxima").iterdir()} == {"my notes.txt", "other.csv"}


@pytest.mark.slow
def test_a_killed_run_leaves_no_half_result_and_resumes(cli, study):
    code = (
        "import os, geoprecip as gp, matplotlib.figure as m\n"
        "m.Figure.draw = lambda *a, **k: os._exit(9)\n"  # when `frequency` has written a table
        "gp.run_study('study.toml')"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 9
    before = written()
    assert set(before) == {"maxima/maxima.csv", "basin-mean/basin-mean.csv"}
    cli("run", study)
    assert redone(before) == {"frequency"}
    assert not list(Path("results").glob(".*"))


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], []
        self.feed(Path(path).read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text.append(data.strip())


def test_the_report_stands_alone_and_keeps_text_as_text(cli, study):
    study.write_text(STUDY.replace("[2, 50]", "[2, 500]") + MAPS)
    said = cli("run", study).stderr
    page = Page("results/report.html")
    assert not {"link", "b"} & page.tags
    assert Path("results/report.html").read_text("utf-8").count("<script") == 2  # ours
    assert all(address.startswith(("#", "data:image/png")) for address in page.addresses)
    assert {"Dam <b>& co", f"{ODD}: depth (mm)", "007: depth (mm)"} <= set(page.text)
    headings = re.findall("<h2.*?>(.*?)</h2>", Path("results/report.html").read_text("utf-8"))
    assert headings[:3] == ["Design depths", "Map", "Detail"]
    depths = pd.read_csv("results/frequency/frequency.csv")["depth_mm"]
    assert {f"{depth:#.3g}" for depth in depths} <= set(page.text)
    warnings = re.findall(r"Warning: \[.*?\] (.*)", said)
    assert warnings
    assert set(warnings) <= set(page.text)
    assert any("Hosking" in text for text in page.text)


def test_the_project_travels_with_its_folder(cli, study, qgis):
    study.write_text(STUDY + MAPS)
    cli("run", study)
    assert ElementTree.parse("results/study.qgs").find("title").text == "Dam <b>& co"
    found = qgis(Path(shutil.move("results", "moved é")).absolute() / "study.qgs")
    assert found["shown"] == ["Basins", "Isopluvials", "depth_24h_10yr"]
    assert {ODD, "007"} < set(found["labels"])
    assert found["coloured"] > 0.5
    assert found["layout"] == [
        f"QgsLayoutItem{kind}" for kind in ("Label", "Legend", "Map", "Page", "ScaleBar")
    ]


def test_the_report_knows_every_command():
    catalogue = tomllib.loads(
        files("geoprecip.study.report").joinpath("report.toml").read_text("utf-8")
    )
    assert sorted(catalogue["commands"]) == sorted(COMMANDS)


def test_one_failure_does_not_stop_the_other_sections():
    done = []

    def fail():
        raise gp.DataError("first")

    with pytest.raises(gp.DataError, match="first"):
        passes.run_sharing_passes([fail, lambda: done.append(1)])
    assert done == [1]


def test_a_file_that_an_input_names_is_watched(cli):
    model = synthetic.INDEX_STATION.partition("[storms]")[0] + 'storms.file = "pairs.csv"'
    Path("model.toml").write_text(model)
    Path("study.toml").write_text(
        'format = 1\n[basin-frequency]\nmodel = "model.toml"\naep = 0.01\nsets = 50\nsamples = 1000'
    )
    pairs = pd.DataFrame({"index_mm": [85, 90, 110, 130, 170], "basin_mm": [66, 75, 84, 105, 124]})

    def depth(factor):
        pairs.assign(basin_mm=factor * pairs["basin_mm"]).to_csv("pairs.csv", index=False)
        cli("run", "study.toml")
        return pd.read_csv("results/basin-frequency/curves.csv")["quadrature_mm"].item()

    first, before = depth(1), written()
    assert (depth(1), redone(before)) == (first, set())
    assert depth(0.5) == pytest.approx(first / 2, rel=1e-5)
    record = json.loads(Path("results/provenance.json").read_bytes())["sections"]["basin-frequency"]
    assert [each["path"] for each in record["also_read"]] == ["pairs.csv"]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_a_section_below_a_url_follows_its_input(cli, study):
    rain = gp.open_precip("data/rain.nc").load().drop_encoding()
    study.write_text(STUDY.replace("data/rain.nc", Path("rain.zarr").absolute().as_uri()))

    def depths(factor):
        rain.copy(data=rain.values * factor).to_zarr("rain.zarr", mode="w")
        cli("run", study)
        return pd.read_csv("results/frequency/frequency.csv")["depth_mm"]

    first = depths(1)
    np.testing.assert_allclose(depths(2), 2 * first, rtol=1e-5)


def test_words_in_a_table_stay_words(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "interval,chosen,region,n\ntrue,True,01,1\ntrue,False,02,\n"
    )
    row = read_result_table(path).iloc[0].tolist()
    assert row == ["true", True, "01", 1]
