"""ODIM HDF5, the format of Europe's weather radars: composites and images of rain."""

import re
from datetime import UTC, datetime
from typing import Any

import netCDF4
import numpy as np
from numpy.typing import NDArray

from geoprecip.core.errors import CRSError, OptionError, listed
from geoprecip.core.grid import Grid, Window, parse_crs, transformer
from geoprecip.core.timeline import Stamps
from geoprecip.io.files import File, UnsupportedError
from geoprecip.io.grids.grid_file import GridFile, Header, Hints, check_size

#: The quantities that are rain, and their units.
_UNITS = {"ACRR": "mm", "RATE": "mm/h"}


def recognise(root: netCDF4.Dataset) -> bool:
    """Tell whether an HDF5 file follows ODIM."""
    return {"what", "where", "dataset1"} <= set(root.groups)


def read_composite(file: File, root: netCDF4.Dataset, hints: Hints) -> GridFile:
    """Read the accumulation or the rain rate in a file."""
    kind = _inherited(root, "what").get("object")
    if kind not in ("COMP", "IMAGE"):
        raise UnsupportedError(
            f"{file} is an ODIM file of the kind {kind}, such as one radar's polar scans, but a "
            "map of rain is needed. Make one with wradlib, or get the service's composite."
        )
    layers = {
        f"{outer}/{inner}": group
        for outer, dataset in root.groups.items()
        for inner, group in dataset.groups.items()
        if re.fullmatch(r"dataset\d+/data\d+", f"{outer}/{inner}") and "data" in group.variables
    }
    group = layers[_choose(file, layers, hints.variable)]
    what, data = _inherited(group, "what"), group["data"]
    rows, columns = data.shape
    check_size(file, rows, columns)
    data.set_auto_maskandscale(False)
    gain, offset = float(what.get("gain", 1)), float(what.get("offset", 0))
    nodata, undetect = (float(what.get(key, np.nan)) for key in ("nodata", "undetect"))

    def read(steps: slice, window: Window) -> NDArray[Any]:
        stored = data[window]
        values = np.where(stored == undetect, 0, stored * gain + offset)  # no echo is dry
        return np.where(stored == nodata, np.nan, values)[None]

    quantity = str(what["quantity"])
    grid = _grid(file, _inherited(group, "where"), (rows, columns))
    unit, stamps = _UNITS.get(quantity, quantity), _stamps(what)
    return GridFile(Header("ODIM", grid, unit, stamps, np.dtype("f4"), quantity), read)


def _inherited(group: netCDF4.Dataset, name: str) -> dict[str, Any]:
    """Return the attributes of ``what`` or ``where``. The nearest to the data win."""
    outer = {} if group.parent is None else _inherited(group.parent, name)
    return outer | (group[name].__dict__ if name in group.groups else {})


def _choose(file: File, layers: dict[str, Any], variable: str | None) -> str:
    held = {path: str(_inherited(group, "what").get("quantity")) for path, group in layers.items()}
    if variable is None:
        chosen = [path for path in held if held[path] in _UNITS]
        if not chosen:
            raise UnsupportedError(
                f"{file} holds {listed(held.values())}, but no rain (ACRR or RATE). Turn "
                "reflectivity into rain with wradlib, or get the service's rain product."
            )
    else:
        chosen = [path for path in held if variable.strip("/") in (path, held[path])]
    if len(chosen) != 1:
        found = ", ".join(f"{quantity} in {path}" for path, quantity in held.items())
        raise OptionError(
            f"{file} holds {found}. Choose one by quantity or path with --variable (variable= in "
            "Python)."
        )
    return chosen[0]


def _stamps(what: dict[str, Any]) -> Stamps:
    """Return an accumulation's period. The start and end of a rate are only those of its scans."""

    def instant(edge: str) -> int:
        text = f"{what[f'{edge}date']} {what[f'{edge}time']}"
        second = datetime.strptime(text, "%Y%m%d %H%M%S").replace(tzinfo=UTC).timestamp()
        return (int(second) + 30) // 60 * 60

    if what["quantity"] == "ACRR" and {"startdate", "enddate"} <= set(what):
        start, end = instant("start"), instant("end")
        if end > start:
            return Stamps(np.array([end]), lengths=np.array([end - start]), ends=True)
    return Stamps(np.array([instant("")]), ends=True)


def _grid(file: File, where: dict[str, Any], shape: tuple[int, int]) -> Grid:
    """Centre the grid between its corners, since some services give those of the cells' centres."""
    crs = parse_crs(str(where["projdef"]))
    assert crs is not None
    crs = crs.source_crs or crs if crs.is_bound else crs
    lon, lat = ([float(where[f"{at}_{axis}"]) for at in ("LL", "UR")] for axis in ("lon", "lat"))
    x, y = transformer(crs.geodetic_crs, crs).transform(lon, lat)
    metres = crs.axis_info[0].unit_conversion_factor if crs.is_projected else 1
    dx, dy = (abs(float(where[key])) / metres for key in ("xscale", "yscale"))
    spans = (y[1] - y[0]) / dy, (x[1] - x[0]) / dx
    if not np.allclose(spans, shape, rtol=0, atol=1.5):
        raise CRSError(
            f"The corners of {file} span {spans[0]:.1f} × {spans[1]:.1f} cells in its projection, "
            f"but it has {shape[0]} × {shape[1]}. Mend its group 'where'."
        )
    west, north = (sum(x) - shape[1] * dx) / 2, (sum(y) + shape[0] * dy) / 2
    digits = 2 if metres == 1 and crs.is_projected else 7
    return Grid(round(west, digits), round(north, digits), dx, dy, shape, crs)
