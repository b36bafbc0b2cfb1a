"""XMRG, the US National Weather Service's rain grids on HRAP, of every vintage and byte order.

A file is Fortran records: a length, the payload, and the length again. The first record gives the
south-west corner and the size, an optional second describes the product, and the rest are rows
from south to north.
"""

import gzip
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoprecip.core.axes import north_up
from geoprecip.core.grid import Window
from geoprecip.core.hrap import hrap_grid, hrap_origin
from geoprecip.core.timeline import Stamps
from geoprecip.io.atomic import PathLike, replacing
from geoprecip.io.files import File, damaged
from geoprecip.io.grids.grid_file import GridFile, Header, Hints, check_size, other_quantity

#: Twice the size of the whole country in floats on quarter cells.
MAX_BYTES = 2**27

_FIRST_RECORD = 24
#: Lengths of the second record: before 1999 (with or without a last blank), and since.
_SHORT, _FULL, _RDHM = (37, 38), 66, 16
#: No HRAP window lies further than this from the grid's origin, in cells.
_FARTHEST = 10_000

#: Process flags that end in their hours, and older ones of hourly products, by AWIPS's table.
_FLAG_WITH_HOURS = re.compile(r"(?:[A-Z0-9]{2}[AM](?=\d\d)|QP[EAM]|SAT[AM]|PA|XN|MM)(\d\d?)")
_HOURLY_FLAGS = ("stage2", "autoS3", "manualS3", "P1", "rfcwide")


@dataclass(frozen=True)
class _Product:
    """What the second record says. The defaults hold where there is none."""

    dtype: str = "i2"
    unit: str = "0.01 mm"
    cell: float = 1.0
    nodata: float | None = None
    stamps: Stamps | None = None
    flag: str = ""
    period: int | None = None


_other_quantity, _grid = lru_cache(other_quantity), lru_cache(hrap_grid)


def recognise(head: bytes) -> bool:
    """Tell whether a file's first bytes are an XMRG header."""
    return head[:4] == head[20:24] and head[:4] in (b"\x10\0\0\0", b"\0\0\0\x10")


@contextmanager
def open_xmrg(file: File, hints: Hints) -> Iterator[GridFile]:
    """Open an XMRG file."""
    yield parse(file, file.read(MAX_BYTES))


def parse(file: File, data: bytes) -> GridFile:
    """Read the bytes of an XMRG file."""
    order = "<" if data[0] else ">"
    *origin, columns, rows = struct.unpack_from(f"{order}4i", data, 4)
    check_size(file, rows, columns)
    if max(map(abs, origin)) > _FARTHEST:  # HL-RDHM writes the origin as floats
        origin = list(struct.unpack_from(f"{order}2f", data, 4))
    if not all(abs(value) <= _FARTHEST for value in origin):
        raise damaged(file, "its origin is nowhere on the HRAP grid")

    product, start = _product(file, data, order, rows, columns)
    fields, marks = _rows(order, product.dtype, rows, columns)
    records = np.frombuffer(data, fields, rows, start)
    if not marks == records["open"].tobytes() == records["close"].tobytes():
        raise damaged(file, "its rows are not marked with their length")

    def read(steps: slice, window: Window) -> NDArray[Any]:
        values = records["values"][::-1][window][None]
        if product.nodata is not None and product.nodata > 0:
            return np.where(values == product.nodata, np.nan, values)
        return values

    grid = _grid(origin[0], origin[1], (rows, columns), product.cell)
    header = Header(
        "XMRG",
        grid,
        product.unit,
        product.stamps,
        np.dtype("f4"),
        period=product.period,
        running=False,
        not_rain=_other_quantity(product.flag),
        metadata={"process_flag": product.flag},
    )
    return GridFile(header, read)


@lru_cache
def _rows(order: str, dtype: str, rows: int, columns: int) -> tuple[np.dtype[Any], bytes]:
    """Return the type of a row's record, and the marks that all the rows have at either end."""
    mark = f"{order}i4"
    fields = np.dtype([("open", mark), ("values", order + dtype, (columns,)), ("close", mark)])
    return fields, np.full(rows, fields.itemsize - 8, mark).tobytes()


def _product(file: File, data: bytes, order: str, rows: int, columns: int) -> tuple[_Product, int]:
    """Read the second record, and return where the rows start.

    The file's size tells the vintage: the record's own length cannot, since a row of 19 or 33
    columns is just as long.
    """
    spare = len(data) - _FIRST_RECORD - rows * (2 * columns + 8)
    record = data[_FIRST_RECORD + 4 : _FIRST_RECORD + 4 + _FULL]
    if spare == 0:
        return _Product(), _FIRST_RECORD
    if spare - 8 in (*_SHORT, _FULL):
        return _described(record[: spare - 8]), _FIRST_RECORD + spare
    if data[_FIRST_RECORD : _FIRST_RECORD + 4] == data[:4] and len(record) >= _RDHM:
        scale, width, cell, nodata = struct.unpack_from(f"{order}2i2f", record)
        fits = spare == _RDHM + 8 + rows * columns * (width - 2)
        if fits and width in (2, 4) and scale > 0 and 0.001 < cell < 1000:
            dtype = "f4" if width == 4 else "i2"
            product = _Product(dtype, f"{1 / scale:.12g} mm", round(cell, 5), nodata)
            return product, _FIRST_RECORD + _RDHM + 8
    raise damaged(
        file, f"its {len(data):,} bytes do not fit an XMRG grid of {rows} × {columns} cells"
    )


def _described(record: bytes) -> _Product:
    """Read the process flag and the valid time, which follow the user and the time of saving."""
    flag, valid = (record[a:b].decode("latin-1").strip("\0 ") for a, b in ((30, 38), (38, 58)))
    if flag == "PRISM":  # a climatological mean, in whole mm
        return _Product(unit="mm")
    stated = _FLAG_WITH_HOURS.fullmatch(flag)
    hours = int(stated[1]) if stated else int(flag in _HOURLY_FLAGS)
    try:
        end = datetime.fromisoformat(valid[:16]).replace(tzinfo=UTC)
    except ValueError:  # before 1999 the record had a flag, but no valid time
        return _Product(flag=flag, period=hours * 3600 or None)
    lengths = np.array([hours * 3600]) if hours else None
    stamps = Stamps(np.array([int(end.timestamp())]), lengths=lengths, ends=True)
    return _Product(stamps=stamps, flag=flag)


def write_xmrg(hour: xr.DataArray, path: PathLike) -> None:
    """Write one hour of rain in mm on HRAP as a gzipped XMRG file of the current vintage."""
    hour, grid = north_up(hour)
    rows = np.where(np.isnan(hour), -1, np.rint(hour * 100))[::-1].astype("<i2")
    end = str(hour["time"].dt.strftime("%Y-%m-%d %H:%M:%S").item()).encode()
    payloads = [
        struct.pack("<4i", *map(round, hrap_origin(grid)), *grid.shape[::-1]),
        struct.pack("<10s20s8s20sif", b"geoprecip", end, b"MPA01", end, rows.max() // 100, 5.2),
        *(row.tobytes() for row in rows),
    ]
    marked = (struct.pack(f"<i{len(p)}si", len(p), p, len(p)) for p in payloads)
    with replacing(path) as temporary:
        temporary.write_bytes(gzip.compress(b"".join(marked), mtime=0))
