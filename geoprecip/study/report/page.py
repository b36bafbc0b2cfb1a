"""``report.html``: one page, with nothing fetched, for a reviewing engineer."""

import base64
import hashlib
import tomllib
from collections.abc import Callable
from dataclasses import dataclass, field
from fnmatch import fnmatch
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from geoprecip.io.atomic import write_text
from geoprecip.io.results import embedded_figure, raster_facts, read_result_table
from geoprecip.study.provenance import Record, versions
from geoprecip.study.qgis_project import study_places
from geoprecip.study.report import result_tables as tables
from geoprecip.study.report.answer import Answer, find_answer
from geoprecip.study.report.explorer import explorer_data
from geoprecip.study.report.result_tables import TextTable
from geoprecip.study.study_file import Study

REPORT = "report.html"

_PARTS = {
    "design": "Other estimates of depth",
    "maps": "Maps",
    "curves": "Curves and their bounds",
    "floods": "Floods",
    "data": "Data and completeness",
    "validation": "Validation errors",
}
_SOURCE_FACTS = (
    *("format", "files", "units", "crs", "shape", "sites", "start", "end", "step", "steps"),
    "missing_steps",
)


@dataclass
class _Block:
    """What one section contributes to one part of the report."""

    section: str
    title: str
    tables: list[TextTable] = field(default_factory=list)
    #: Captions, addresses and widths.
    figures: list[tuple[str, str, int]] = field(default_factory=list)


Parts = dict[str, list[_Block]]


def report_parts(records: dict[str, Record], results: Path) -> Parts:
    """Gather the tables and figures that the sections wrote."""
    kinds, parts = _catalogue()["commands"], {part: list[_Block]() for part in _PARTS}
    parts["data"] += _sources(records)
    for name in sorted(records, key=lambda name: list(kinds).index(records[name]["command"])):
        kind = kinds[records[name]["command"]]
        for part, block in _blocks(name, kind, records[name], results / name).items():
            parts[part] += [block] if block.tables or block.figures else []
    return parts


def _catalogue() -> dict[str, Any]:
    return tomllib.loads(files(__package__).joinpath("report.toml").read_text("utf-8"))


def write_report(
    study: Study, records: dict[str, Record], results: Path, gathered: Callable[[], Parts]
) -> Path:
    """Write the report. Its `report_parts` are asked for last, so may be `gathered` meanwhile."""
    here, catalogue = files(__package__), _catalogue()
    kinds = catalogue["commands"]
    methods = [
        kind for name, kind in kinds.items() if any(r["command"] == name for r in records.values())
    ]
    cited = sorted(
        {catalogue["references"][key] for kind in methods for key in kind.get("cites", [])}
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    answer, script = find_answer(records, results), here.joinpath("explorer.js").read_text("utf-8")
    explorer, parts = _explorer(answer, records, results), gathered()
    lead = [] if answer else parts.pop("design")  # without one answer, all estimates lead
    page = environment.from_string(here.joinpath("report.html").read_text("utf-8")).render(
        study=study,
        answer=answer,
        lead=lead,
        checks=answer and answer.checks,
        explorer=explorer,
        style=here.joinpath("report.css").read_text("utf-8"),
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        parts=[(part, _PARTS[part], blocks) for part, blocks in parts.items() if blocks],
        warnings=[(name, message) for name, r in records.items() for message in r["warnings"]],
        methods=methods,
        references=cited,
        records=records,
        versions=versions(),
    )
    return write_text(page, results / REPORT)


def _explorer(
    answer: Answer | None, records: dict[str, Record], results: Path
) -> dict[str, Any] | None:
    """Choose the main map: that of the answer, or else the study's first maps of design depth."""
    order = sorted(records, key=lambda name: records[name]["command"] != "isopluvial")
    for name in [answer.section] if answer else order:
        for file in records[name]["outputs"]:
            if fnmatch(Path(file).name, "depth_*yr.tif"):
                basins, gauges = study_places(results)
                used = (records[name]["source"] or {}).get("sites")
                folder, areal = (results / name / file).parent, answer.depths if answer else None
                return explorer_data(folder, basins, gauges if used else None, areal)
    return None


def _blocks(name: str, kind: dict[str, Any], record: Record, folder: Path) -> dict[str, _Block]:
    """Send each of a section's tables and figures to the part that the catalogue names for it."""
    blocks = {part: _Block(name, kind["title"]) for part in _PARTS}
    outputs = record["outputs"]
    if maps := [raster_facts(folder / file) for file in outputs if fnmatch(file, "depth_*yr.tif")]:
        blocks["design"].tables.append(tables.map_matrix(maps))
    if record["facts"] and record["command"] != "design":
        blocks[kind.get("facts", "data")].tables.append(
            tables.facts(_flat(record["facts"]), "Summary")
        )
    shown = set()
    for pattern, part, caption in kind.get("files", []):
        for file in (file for file in outputs if fnmatch(file, pattern) and file not in shown):
            shown.add(file)
            if file.endswith(".png"):
                blocks[part].figures.append(
                    (f"{caption} ({file})", *embedded_figure(folder / file))
                )
            elif not (table := read_result_table(folder / file)).empty:
                if caption == "depths":
                    blocks[part].tables += tables.depth_matrices(
                        table, record["parameters"].get("level")
                    )
                elif caption == "completeness":
                    blocks[part].tables.append(tables.completeness(table))
                elif caption == "series":
                    blocks[part].tables.append(tables.series(table))
                else:
                    blocks[part].tables.append(tables.plain(table, f"{caption} ({file})"))
    return blocks


def _flat(facts: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in facts.items()
        if name != "gaps" and not isinstance(value, dict)
    }


def _sources(records: dict[str, Record]) -> list[_Block]:
    """Describe each source of rain once."""
    blocks: dict[str, _Block] = {}
    for record in records.values():
        if source := record["source"]:
            given = [each["path"] for each in record["inputs"].get("source", [])]
            path = ", ".join(given) or ", ".join(record["parameters"]["source"])
            known = {key: source[key] for key in _SOURCE_FACTS if source.get(key) is not None}
            if "missing_steps" in known:  # steps that are there may still hold nodata
                known["steps_absent_from_the_files"] = known.pop("missing_steps")
            blocks.setdefault(path, _Block("", "Source", [tables.facts(known, path)]))
    return [_Block("", "Sources of rain", [b.tables[0] for b in blocks.values()])] if blocks else []
