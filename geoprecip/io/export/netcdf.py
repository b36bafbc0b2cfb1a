"""Writing NetCDF and Zarr, by the CF conventions."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from geoprecip.core.arrays import Doubles
from geoprecip.core.calendars import EPOCH, STANDARD, to_seconds
from geoprecip.core.library_internals import ArrayWriter, is_in_memory
from geoprecip.core.metadata import FORMAT_VERSION, method_attrs
from geoprecip.core.timeline import ACCUMULATION, Timeline
from geoprecip.core.units import depth_in
from geoprecip.io.atomic import PathLike, replacing
from geoprecip.io.grids.netcdf_files import NETCDF_LOCK
from geoprecip.io.netcdf_paths import netcdf_to_write

#: A stored chunk has up to this many rows and columns, and about this many values.
_CHUNK_SIDE, _CHUNK_VALUES = 256, 2**20
#: A record is written about so many values at a time, and at most so many if its maps allow.
_USUAL_AT_ONCE, _VALUES_AT_ONCE = 2**22, 2**24
#: Maps that are streamed are stored in squares of this side, and written this many at a time.
_MAP_CHUNK_SIDE, _MAP_CHUNKS_AT_ONCE = 256, 32


def write_cf(
    array: xr.DataArray,
    path: PathLike,
    *,
    units: str = "mm",
    title: str | None = None,
    resolution: float | None = None,
) -> Path:
    """Write a Zarr store if `path` ends in ``.zarr``, and else NetCDF.

    A record, in the form of `as_rain`, is streamed a block at a time and gets time bounds. Maps
    that are not in memory are streamed too. With `resolution`, depths are packed as 16-bit
    multiples of it.
    """
    path, source, name = Path(path), array.encoding.get("source"), str(array.name or "precip")
    as_zarr = path.suffix.lower() == ".zarr"
    encoding: dict[str, Any] = {} if as_zarr else {"zlib": True, "complevel": 1}
    if resolution:
        encoding |= {"dtype": "int16", "scale_factor": resolution, "_FillValue": -1}
    array, bounds, streamed = array.drop_encoding(), dict[str, Any](), dict[Any, Any]()
    chunking = "chunks" if as_zarr else "chunksizes"
    if "time" in array.dims:
        array, bounds, chunks = _as_record(array)
        encoding[chunking] = chunks
    elif array.dims[-2:] == ("y", "x") and not is_in_memory(array):
        array = _in_pieces(array)
        for key, each in {name: array, **array.coords}.items():
            if each.chunks:
                sides = [min(size, _MAP_CHUNK_SIDE) for size in each.shape[-2:]]
                streamed[key] = encoding | {chunking: (*[1] * (each.ndim - 2), *sides)}

    # `spatial_ref` stays among the coordinates, so that plain xarray finds the CRS too.
    array = depth_in(array, units)
    if "spatial_ref" in array.coords:
        array = array.assign_attrs(grid_mapping="spatial_ref")
    attrs = method_attrs(Conventions="CF-1.11", title=title, geoprecip_format=FORMAT_VERSION)
    if array.dims == ("time", "site"):
        attrs["featureType"] = "timeSeries"
        array = array.assign_coords(site=array["site"].assign_attrs(cf_role="timeseries_id"))
    dataset = xr.Dataset({name: array, **bounds}, attrs=attrs)
    encodings = {name: encoding} | {
        dim: {"_FillValue": None} for dim in array.indexes if not as_zarr
    }
    return write_dataset(dataset, path, encodings | streamed, source)


def write_dataset(
    dataset: xr.Dataset,
    path: PathLike,
    encodings: Mapping[Any, Any] | None = None,
    source: str | None = None,
) -> Path:
    """Write any dataset, as Zarr or NetCDF by the suffix, and never over its `source`."""
    path, dataset, encodings = Path(path), dataset.drop_encoding(), encodings or {}
    if "end" in dataset.coords:
        dataset = dataset.assign_coords(end=_as_numbers(dataset["end"].variable))
    with replacing(path, source) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata")
        if path.suffix.lower() == ".zarr":
            pending = dataset.to_zarr(temporary, encoding=encodings, compute=False)
            pending.compute(scheduler="synchronous")
        else:
            # On a full disk, a file that xarray had opened would fail again when it is collected.
            with NETCDF_LOCK, netcdf_to_write(temporary) as handle:
                store, writer = xr.backends.NetCDF4DataStore(handle), ArrayWriter()
                dataset.dump_to_store(store, writer=writer, encoding=encodings)
                writer.sync(chunkmanager_store_kwargs={"scheduler": "synchronous"})
    return path


def _in_pieces(maps: xr.DataArray) -> xr.DataArray:
    """Cut maps, and those among their coordinates, into strips of whole chunks."""
    across = min(-(-maps.sizes["x"] // _MAP_CHUNK_SIDE), _MAP_CHUNKS_AT_ONCE)
    sizes = dict.fromkeys(maps.dims, 1)
    sizes |= {"y": _MAP_CHUNKS_AT_ONCE // across * _MAP_CHUNK_SIDE, "x": across * _MAP_CHUNK_SIDE}
    pieces = maps.chunk(sizes, name_prefix="maps-", token=uuid4().hex)
    small = {n: c.variable for n, c in maps.coords.items() if c.dims[-2:] != ("y", "x")}
    return pieces.assign_coords(small)


def _as_record(rain: xr.DataArray) -> tuple[xr.DataArray, dict[str, Any], tuple[int, ...]]:
    """Return a record ready to stream, its time bounds, and the chunks to store it in."""
    timeline = Timeline.of(rain)
    sides = [min(size, _CHUNK_SIDE) for size in rain.shape[1:]]
    steps_at_once = max(_VALUES_AT_ONCE // int(np.prod(rain.shape[1:])), 1)
    steps = min(max(_CHUNK_VALUES // int(np.prod(sides)), 1), steps_at_once, len(rain))
    clock = {"standard_name": "time", "units": EPOCH, "calendar": _cf_name(timeline.calendar)}
    bounds = {}
    if timeline.lengths is not None:
        clock["bounds"] = "time_bnds"
        edges = np.column_stack([timeline.ends - timeline.lengths, timeline.ends])
        bounds["time_bnds"] = (("time", "bnds"), edges)
    layers = max(_USUAL_AT_ONCE // (steps * int(np.prod(rain.shape[1:]))), 1)
    rain = rain.chunk(time=layers * steps, name_prefix="rain-", token="written")
    if ACCUMULATION in rain.coords:
        rain = rain.assign_coords({ACCUMULATION: rain[ACCUMULATION].variable.compute()})
    rain = rain.assign_coords(time=("time", to_seconds(timeline.labels())[0], clock))
    cf_attrs = {
        "standard_name": "lwe_thickness_of_precipitation_amount",
        "cell_methods": "time: sum",
    }
    return rain.assign_attrs(cf_attrs), bounds, (steps, *sides)


def _as_numbers(dates: xr.Variable) -> xr.Variable:
    """Encode dates of any calendar, some of them blank."""
    calendar = STANDARD
    if dates.dtype == object:
        pieces = map(np.asarray, dates.data.blocks.ravel()) if dates.chunks else [dates.values]
        known = (each[~pd.isna(each)][:1] for each in pieces)
        calendar = next((to_seconds(each)[1] for each in known if each.size), STANDARD)
    seconds = dates.data.map_blocks(_seconds, meta=np.empty(0)) if dates.chunks else None
    attrs = {"units": EPOCH, "calendar": _cf_name(calendar)}
    return xr.Variable(dates.dims, _seconds(dates.values) if seconds is None else seconds, attrs)


def _seconds(dates: NDArray[Any]) -> Doubles:
    known, seconds = ~pd.isna(dates), np.full(dates.shape, np.nan)
    if known.any():
        seconds[known] = to_seconds(dates[known])[0]
    return seconds


def _cf_name(calendar: str) -> str:
    return "proleptic_gregorian" if calendar == STANDARD else calendar
