"""Opening NetCDF, HDF5 and Zarr as they are, whatever conventions they follow."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import netCDF4
import xarray as xr

from geoprecip.core.errors import FileError, GeoprecipError
from geoprecip.io.files import File, UnsupportedError, damaged
from geoprecip.io.grids.packed_values import open_unpacked
from geoprecip.io.netcdf_paths import netcdf_to_read

#: The NetCDF library is not safe under threads, not even for different files.
NETCDF_LOCK = threading.RLock()

#: Times are left undecoded, since an irrelevant variable's may be undecodable.
_AS_STORED: dict[str, Any] = {"decode_times": False, "decode_timedelta": False, "cache": False}

# scipy says so when a classic file closes before its arrays are collected. They are copies by then.
warnings.filterwarnings("ignore", "Cannot close a netcdf_file opened with mmap")


def recognise(head: bytes) -> bool:
    """Tell whether a file's first bytes are those of NetCDF or HDF5."""
    return head.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n"))


@contextmanager
def open_dataset(file: File) -> Iterator[xr.Dataset]:
    """Open a file or store as it is, and name it in any failure to read it."""
    with open_with_groups(file) as (dataset, _):
        yield dataset


@contextmanager
def open_with_groups(file: File) -> Iterator[tuple[xr.Dataset, netCDF4.Dataset | None]]:
    """Yield the top level of a file and, if its format has groups, the handle to those."""
    kind = "Zarr" if file.is_store else "NetCDF"
    try:
        with _dataset(file) as opened:
            yield opened
    except GeoprecipError:
        raise
    except Exception as error:  # codecs, HDF5, HTTP and S3 each have their own
        if isinstance(error, MemoryError | Warning):
            raise
        cause = getattr(error, "strerror", None) or error
        if file.is_url:
            raise FileError(
                f"Cannot read a Zarr store at {file} ({cause}). Check the address, the connection "
                "and any credentials."
            ) from error
        raise damaged(file, f"it is not whole, valid {kind} ({cause})") from error


@contextmanager
def understanding(file: File) -> Iterator[None]:
    """Tell a layout that we cannot follow, in a file that opens, from damage."""
    try:
        yield
    except GeoprecipError:
        raise
    except (ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise UnsupportedError(
            f"{file} opens, but its layout is not one that geoprecip reads ({error}). Save the "
            "rain by time, y and x with xarray."
        ) from error


def group_dataset(group: netCDF4.Dataset) -> xr.Dataset:
    """Return the variables of one group."""
    return open_unpacked(
        partial(xr.open_dataset, xr.backends.NetCDF4DataStore(group), **_AS_STORED)
    )


@contextmanager
def _dataset(file: File) -> Iterator[tuple[xr.Dataset, netCDF4.Dataset | None]]:
    if file.is_store:
        yield _zarr(file), None
        return
    memory = file.read() if file.is_packed else None
    # The NetCDF library reads what is missing from a truncated classic file as 0, which is dry.
    # scipy refuses such a file, but does not know the 64-bit kind, whose size we check ourselves.
    if file.head(4) in (b"CDF\x01", b"CDF\x02"):
        with xr.open_dataset(memory or file.path, engine="scipy", **_AS_STORED) as dataset:
            yield dataset, None
        return
    with NETCDF_LOCK, netcdf_to_read(file.path, memory) as handle:
        if handle.disk_format == "NETCDF3":
            needed = sum(int(v.size) * v.dtype.itemsize for v in handle.variables.values())
            if file.size <= needed:
                raise damaged(file, "it is shorter than its header says")
        with understanding(file):
            dataset = group_dataset(handle)
        yield dataset, handle


def _zarr(file: File) -> xr.Dataset:
    """Open a store, which holds nothing open. Over HTTP only consolidated metadata can list it."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            consolidated = None if file.is_url else False
            return xr.open_dataset(
                file.path, engine="zarr", consolidated=consolidated, **_AS_STORED
            )
    except ImportError as error:
        raise FileError(
            f"Reading {file} needs more packages ({error}). Install geoprecip's extra 'remote'."
        ) from error
