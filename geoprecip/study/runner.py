"""Running a study: each section that has changed, then the report and the QGIS project."""

import os
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geoprecip import commands
from geoprecip.commands.design_section import DEPTHS, design_section
from geoprecip.commands.options.radar_commands import GAUGES_ONLY
from geoprecip.commands.options.shared import Reading
from geoprecip.core.errors import FileError, GeoprecipError, collecting, warn
from geoprecip.core.helper_process import Helper
from geoprecip.core.progress import announce
from geoprecip.io.atomic import (
    InUseError,
    Ledger,
    PathLike,
    ledger,
    note_inputs,
    replacing_folder,
    sweep,
    waiting_place,
    write_text,
)
from geoprecip.io.digests import Digest, file_digest, files_under, input_digest
from geoprecip.io.file_names import relative_path
from geoprecip.io.files import is_url
from geoprecip.io.source import remembering_sources
from geoprecip.study import provenance
from geoprecip.study.provenance import Record
from geoprecip.study.qgis_project import PROJECT, write_study_project
from geoprecip.study.report.page import REPORT, report_parts, write_report
from geoprecip.study.section_order import run_in_order
from geoprecip.study.study_file import Section, Study, located, read_study

#: The depths of the first section ``[design]``, beside the report.
ANSWER = "design.csv"


def run_study(study: PathLike, *, out: PathLike | None = None, force: bool = False) -> Path:
    """Run a study file, and write its results, report, QGIS project and provenance.

    The whole file is checked first. Sections that read the same rain share one pass over it, and
    a section whose options, inputs and results are unchanged is not run again.

    Parameters
    ----------
    study : path
        A TOML file: see ``docs/study-file.md``.
    out : path, optional
        The folder of results; by default the study's ``results``, or else ``results`` beside it.
    force : bool, default False
        Run every section, changed or not.

    Returns
    -------
    pathlib.Path
        The folder, which holds one folder a section, ``report.html``, ``study.qgs`` and
        ``provenance.json``.

    Examples
    --------
    >>> _ = gp.write_geotiff(rain, "storm.tif"), basins.to_file("basins.gpkg")
    >>> _ = Path("study.toml").write_text('''
    ... format = 1
    ... [basin-mean]
    ... source = "storm.tif"
    ... basins = "basins.gpkg"
    ... ''')
    >>> sorted(path.name for path in gp.run_study("study.toml").iterdir())
    ['basin-mean', 'inputs.gpkg', 'provenance.json', 'report.html', 'study.qgs']
    """
    return run_with_help(study, out, force, helper=Helper())


@ledger()
def run_with_help(
    study: PathLike, out: PathLike | None = None, force: bool = False, *, helper: Helper
) -> Path:
    """Do `run_study`, and let a helper take some sections. Each process has the whole budget."""
    checked = read_study(study)
    results = (
        Path(out).expanduser() if out else located(Path(study).expanduser().parent, checked.results)
    )
    run = _Run(checked, results, provenance.read_records(results), force)
    run.protect_inputs()
    sweep(results)
    run_in_order(checked, run.section, helper)

    records = {name: run.records[name] for name in checked.sections}
    provenance.write_records(results, checked.path, records)
    for name, record in records.items():
        for message in record["warnings"]:
            warn(f"[{name}] {message}")
    if designs := [name for name, record in records.items() if record["command"] == "design"]:
        write_text((results / designs[0] / DEPTHS).read_text("utf-8"), results / ANSWER)
    parts = helper.submit(report_parts, records, results)
    write_study_project(checked, records, results)
    write_report(checked, records, results, parts.result)
    return results


#: In a helper: the run that it helps, which remembers what it has learnt of the inputs.
_helped: dict[Path, "_Run"] = {}


def _compute_in_helper(study: Study, results: Path, *arguments: Any) -> Record:
    return _helped.setdefault(results, _Run(study, results, {}, False))._compute(*arguments)


def _function(command: str) -> Callable[..., Any]:
    """Return what a section runs: its command, but for ``design``, which would write a study."""
    return design_section if command == "design" else getattr(commands, command.replace("-", "_"))


@dataclass
class _Run:
    """One run of a study, and what is known of the results in its folder."""

    study: Study
    results: Path
    records: dict[str, Record]
    force: bool
    _digests: dict[str, Digest] = field(default_factory=dict)
    _sources: dict[str, dict[str, Any]] = field(default_factory=dict)
    _opened: dict[Any, Any] = field(default_factory=dict)
    _recording: threading.Lock = field(default_factory=threading.Lock)

    def protect_inputs(self) -> None:
        """Refuse results that would land among the inputs, or inputs among the results."""
        sections, results = self.study.sections, self.results.resolve()
        paths = {path for s in sections.values() for each in s.files.values() for path in each}
        for path in sorted(path for path in paths if not is_url(path)):
            place = located(self.study.path.parent, path).resolve()
            note_inputs([place])
            if results.is_relative_to(place) or any(
                place.is_relative_to(results / n) for n in sections
            ):
                raise FileError(
                    f"The input {path!r} and the results in {self.results} lie one within the "
                    "other, and inputs are never written over. Give another folder with --out."
                )

    def section(self, section: Section, helper: Helper) -> None:
        """Run a section, unless its results still hold."""
        name, kind, folder = section.name, section.command, self.results / section.name
        inputs = {key: [self._describe(p) for p in paths] for key, paths in section.files.items()}
        unset = {
            key: each.default
            for key, each in kind.declared().items()
            if not (each.writes or each.default is None)
        }
        parameters = unset | section.options | section.results
        needed = [self.records[other]["outputs"] for other in sorted(section.needs)]
        mark = provenance.fingerprint(
            kind.name, parameters, inputs, section.outputs, needed, provenance.versions()
        )
        if (old := self.records.get(name)) and self._holds(old, mark, folder):
            return announce(f"{name}: unchanged")

        waiting = waiting_place(folder)
        kept, record = provenance.read_records(waiting).get(name), None
        try:
            with replacing_folder(folder, old["outputs"] if old else ()) as scratch:
                if kept and self._holds(kept, mark, waiting):
                    record, wanted = kept, shutil.ignore_patterns(provenance.FILE)
                    shutil.copytree(waiting, scratch, ignore=wanted, dirs_exist_ok=True)
                elif helper.is_there:
                    how = section, scratch, parameters, inputs, mark
                    record = helper.call(_compute_in_helper, self.study, self.results, *how)
                else:
                    record = self._compute(section, scratch, parameters, inputs, mark)
        except InUseError:
            if record:
                provenance.write_records(waiting, self.study.path, {name: record})
            raise
        with self._recording:
            self.records[name] = record
            for stale in (REPORT, PROJECT, *[ANSWER] * (kind.name == "design")):
                with suppress(FileNotFoundError, PermissionError):  # they describe results now gone
                    (self.results / stale).unlink()
            provenance.write_records(self.results, self.study.path, self.records)
        if kept:
            shutil.rmtree(waiting, ignore_errors=True)
        return announce(f"{name}: done")

    def _holds(self, record: Record, mark: str, folder: Path) -> bool:
        """Tell whether results are of the same options and inputs, and are still as written."""
        return (
            not self.force
            and record["fingerprint"] == mark
            and not any(is_url(each["path"]) for of in record["inputs"].values() for each in of)
            and provenance.is_intact(record, folder)
            and all(each == self._describe(each["path"]) for each in record.get("also_read", []))
        )

    def _compute(
        self,
        section: Section,
        folder: Path,
        parameters: dict[str, Any],
        inputs: dict[str, list[dict[str, Any]]],
        mark: str,
    ) -> Record:
        arguments = section.arguments(self.study.path.parent, self.results)
        try:
            with collecting() as said, ledger() as files, remembering_sources(self._opened):
                outputs = {key: folder / file for key, file in section.outputs.items()}
                returned = _function(section.command.name)(**arguments, **outputs)
        except GeoprecipError as error:
            raise type(error)(f"In the section {section.name!r}: {error}") from error
        return Record(
            command=section.command.name,
            parameters=parameters,
            inputs=inputs,
            also_read=self._also_read(files, section),
            fingerprint=mark,
            outputs={p.relative_to(folder).as_posix(): file_digest(p) for p in files_under(folder)},
            warnings=[message.replace(f"{self.study.path.parent}/", "") for message in said],
            source=self._source(arguments),
            facts=returned if isinstance(returned, dict) else None,
        )

    def _also_read(self, files: Ledger, section: Section) -> list[dict[str, Any]]:
        """Describe the files that a section read but did not write, and the study does not name."""
        folder, named = self.study.path.parent, (p for each in section.files.values() for p in each)
        known = {str(file) for path in named for file in self._files(path)}
        known |= {
            str(file) for n in section.needs for file in files_under(self.results.absolute() / n)
        }
        read = map(str, files.inputs)
        known |= set(map(os.path.abspath, files.outputs))
        others = {os.path.abspath(path) for path in read if not is_url(path)} - known  # noqa: PTH100
        return [self._describe(relative_path(path, folder)) for path in sorted(others)]

    def _files(self, path: str) -> list[Path]:
        place = Path(os.path.abspath(located(self.study.path.parent, path)))  # noqa: PTH100
        return [] if is_url(path) else [place, *files_under(place)]

    def _describe(self, path: str) -> dict[str, Any]:
        if is_url(path):
            return {"path": path}
        if path not in self._digests:
            self._digests[path] = input_digest(located(self.study.path.parent, path))
        return {"path": path, **self._digests[path]}

    def _source(self, arguments: dict[str, Any]) -> dict[str, Any] | None:
        """Return what `info` says of a section's source of rain, if it has one."""
        if "source" not in arguments:
            return None
        reading = {k: v for k, v in arguments.items() if k in Reading.declared()}
        if "gauges" in arguments:  # and the source is a grid
            reading = {k: v for k, v in reading.items() if k not in GAUGES_ONLY}
        if (key := provenance.fingerprint(arguments["source"], reading)) not in self._sources:
            with collecting(), remembering_sources(self._opened):  # the section has warned
                self._sources[key] = commands.info(arguments["source"], **reading)
        return self._sources[key]
