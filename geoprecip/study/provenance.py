"""``provenance.json``: what went into each result, and so whether it still holds."""

import hashlib
import json
import platform
import re
from functools import cache
from importlib.metadata import PackageNotFoundError, requires, version
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import pyproj
import rasterio

from geoprecip.core.errors import FileError
from geoprecip.core.metadata import __version__
from geoprecip.io.atomic import write_text
from geoprecip.io.digests import file_digest

FORMAT = 1
FILE = "provenance.json"


class Record(TypedDict):
    """What is kept of one section."""

    command: str
    #: Every option, defaults and seeds too.
    parameters: dict[str, Any]
    #: By option: each path as the study gives it, with its digest.
    inputs: dict[str, list[dict[str, Any]]]
    #: The same of the files that those led to, such as the tables that a basin model names.
    also_read: NotRequired[list[dict[str, Any]]]
    #: A digest of the options and inputs, of the results that they need, and of the versions.
    fingerprint: str
    #: The SHA-256 of each file written.
    outputs: dict[str, str]
    warnings: list[str]
    #: What `info` says of the section's source, and the facts that the command returned.
    source: dict[str, Any] | None
    facts: dict[str, Any] | None


@cache
def versions() -> dict[str, str]:
    """Return the versions of Python, geoprecip and all that it computes with."""
    found = {"geoprecip": __version__, "python": platform.python_version()}
    for requirement in requires("geoprecip") or []:
        name = re.split(r"[^\w-]", requirement)[0]
        try:
            found |= {} if "extra" in requirement else {name: version(name)}
        except PackageNotFoundError:  # installed under another name, as conda does
            continue
    return found | {"GDAL": rasterio.__gdal_version__, "PROJ": pyproj.proj_version_str}


def fingerprint(*facts: Any) -> str:
    """Digest anything that JSON can hold."""
    return hashlib.sha256(json.dumps(facts, sort_keys=True, default=str).encode()).hexdigest()


def is_intact(record: Record, folder: Path) -> bool:
    """Tell whether a section's files are still as it wrote them."""
    paths = {folder / name: digest for name, digest in record["outputs"].items()}
    return all(path.is_file() and file_digest(path) == digest for path, digest in paths.items())


def read_records(results: Path) -> dict[str, Record]:
    """Return the records of an earlier run; none, if its file is absent or damaged."""
    try:
        stored = json.loads((results / FILE).read_bytes())
        stated, records = stored["format"], dict(stored["sections"])
        whole = {n: r for n, r in records.items() if r.keys() >= Record.__required_keys__}
        if stated <= FORMAT:
            return whole
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
    raise FileError(
        f"{results / FILE} has format {stated}, but this release reads format {FORMAT}. Upgrade "
        "geoprecip, or give another folder with --out."
    )


def write_records(results: Path, study: Path, records: dict[str, Record]) -> None:
    """Write the records. The file holds no time and no path of this machine, so reruns agree."""
    content = {
        "format": FORMAT,
        "study": {"file": study.name, "sha256": file_digest(study)},
        "versions": versions(),
        "sections": dict(sorted(records.items())),
    }
    write_text(
        json.dumps(content, indent=2, ensure_ascii=False, default=str) + "\n", results / FILE
    )
