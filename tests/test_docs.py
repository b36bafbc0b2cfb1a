"""The manual's examples run, and the manual names all that is public."""

import re
import runpy
import shlex
from pathlib import Path

import pandas as pd
import pytest
from typer.main import get_command

import geoprecip as gp
from conftest import example_names
from geoprecip.cli import app
from geoprecip.commands.options import COMMANDS
from geoprecip.study.sample_study import write_sample_study
from geoprecip.study.study_file import read_study

ROOT = Path(__file__).parents[1]
PAGES = sorted([ROOT / "README.md", *ROOT.glob("docs/**/*.md"), *ROOT.glob("data/*/README.md")])


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


def label(path):
    return path.relative_to(ROOT).as_posix()


@pytest.mark.filterwarnings("ignore::geoprecip.GeoprecipWarning")
@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") and p.stem != "tutorial"], ids=label
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = example_names()
    if page == ROOT / "README.md":  # it uses the demo's data, and nothing else
        names = {}
        write_sample_study(Path("geoprecip-demo"), seed=0)
    for block in blocks(page, "python"):
        exec(compile(block, label(page), "exec"), names)


@pytest.mark.slow
def test_the_tutorial_gives_swmm_the_design_depth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "docs/site/pictures.py"))["follow_tutorial"]()
    depths = pd.read_csv("culvert/design.csv").set_index(
        ["basin", "duration_h", "return_period_yr"]
    )
    rain = re.search(r"Total Precipitation \.+ +\S+ +(\S+)", Path("culvert.rpt").read_text())[1]
    assert float(rain) == pytest.approx(
        depths.loc[("Culvert Creek", 24, 100), "depth_mm"], abs=0.01
    )


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_the_commands_shown_have_such_flags(page):
    text, group = page.read_text("utf-8").replace("\\\n", ""), get_command(app)
    shown = map(shlex.split, re.findall(r"(?m)^ *(?:\$ )?geoprecip ([a-z-]+ .*--.*)", text))
    strangers = [
        (name, word)
        for name, *words in shown
        for word in words
        if word.startswith("--")
        and not any(
            word.partition("=")[0] in each.opts + each.secondary_opts
            for each in group.commands[name].params
        )
    ]
    assert strangers == []


@pytest.mark.parametrize("page", PAGES, ids=label)
def test_links_lead_somewhere(page):
    links = re.findall(
        r"\]\((?!http)([^)#]+)", re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))
    )
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_names_all_that_is_public():
    text = (ROOT / "docs" / "commands.md").read_text("utf-8")
    public = [*gp.__all__, *gp.plot.__all__, *COMMANDS]
    assert [name for name in public if not re.search(rf"`(gp\.)?{name}\b", text)] == []


def test_the_manuals_study_is_valid(tmp_path):
    (tmp_path / "stage4").mkdir()
    (tmp_path / "gis").mkdir()
    (tmp_path / "gis" / "WBDHU12.shp").touch()
    (tmp_path / "study.toml").write_text(blocks(ROOT / "docs" / "study-file.md", "toml")[0])
    assert read_study(tmp_path / "study.toml").sections["design-depth"].needs == {
        "isopluvial",
        "arf",
    }
