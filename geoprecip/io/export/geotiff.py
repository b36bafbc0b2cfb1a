"""Writing cloud-optimised GeoTIFFs that open styled in QGIS."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio.errors import RasterioIOError

from geoprecip.core.axes import is_raster, north_up
from geoprecip.core.durations import duration_label
from geoprecip.core.errors import DataError, FileError, OptionError, listed, warn
from geoprecip.core.grid import Grid
from geoprecip.core.library_internals import GdalError
from geoprecip.core.metadata import FORMAT_VERSION, method_attrs
from geoprecip.core.rain import time_first, unpacked
from geoprecip.core.tiles import strips_of
from geoprecip.core.timeline import Stamps, join_stamps
from geoprecip.core.units import depth_in, is_customary
from geoprecip.io.atomic import PathLike, replacing
from geoprecip.io.export.qml import raster_pipe, style_text
from geoprecip.io.file_names import safe_name
from geoprecip.io.grids.gdal import END_TAG, LENGTH_TAG
from geoprecip.io.grids.grid_file import KIND_ATTRS

_MOST_BANDS = 65_535
_BYTES_AT_ONCE, _CELLS_AT_ONCE = 64 * 2**20, 2**22
_PACKING = {"compress": "deflate", "bigtiff": "if_safer"}
#: The layout of a COG interleaves its bands in tiles, which for thousands of steps would need
#: gigabytes at once. So a record is written band by band, and only a single map is a COG.
_COG = _PACKING | {"driver": "COG", "resampling": "average"}
_BY_BANDS = _PACKING | {"interleave": "band"}
_KIND = ("long_name", *KIND_ATTRS)
_TAGGED = {"duration": "duration_h", "return_period": "return_period_yr", "year": "year"}


def write_geotiff(maps: Any, path: PathLike, *, units: str = "mm") -> list[Path]:
    """Write maps as cloud-optimised GeoTIFFs, each with a QGIS style of the same stem.

    A file is north-up and float32, with NaN as nodata. It holds the unit, exact statistics, and
    the array's attributes (the method) as tags.

    Parameters
    ----------
    maps : xarray.DataArray, xarray.Dataset, DesignMaps or Surface
        A raster, rasters along other dimensions as from `Fit.depth`, or several such as from
        `Fit.limits`. Steps in time become bands, which `open_precip` reads back.
    path : path
        A file ending in ``.tif`` for one map, or else a folder, in which each map is named for
        what it is: ``depth_24h_100yr.tif``. A warning tells if that replaces another kind of map,
        such as one of another series or season.
    units : {"mm", "in"}, default "mm"
        The unit in which to write an array of mm.

    Returns
    -------
    list of pathlib.Path
        The GeoTIFFs.

    Examples
    --------
    >>> depths = rain.isel(time=0).assign_coords(duration=24, return_period=100).rename("depth")
    >>> [path.name for path in gp.write_geotiff(depths, "maps")]
    ['depth_24h_100yr.tif']
    """
    layers, path = _layers(maps), Path(path)
    is_customary(units)  # refuse an unknown unit before anything is written
    if path.suffix.lower() in (".tif", ".tiff"):
        if len(layers) > 1:
            raise OptionError(
                f"There are {len(layers)} maps, {listed((name for name, _ in layers), 3)}, but "
                f"{path} is one file. Give a folder, or select one map."
            )
        paths = [path]
    else:
        paths = [path / f"{name}.tif" for name, _ in layers]
        _check_names(paths, [layer for _, layer in layers])
    for (_, layer), target in zip(layers, paths, strict=True):
        if (grid := north_up(layer)[1]).crs is None and target == paths[0]:
            warn(
                "The grid has no coordinate reference system, so a GIS cannot place the GeoTIFF. "
                "Give it with --crs (crs= in Python)."
            )
        _write(layer, grid, target, units, layer.encoding.get("source"))
    return paths


def _layers(maps: Any) -> list[tuple[str, xr.DataArray]]:
    """Return each single map, or record in time, with the name of its file."""
    if not isinstance(maps, xr.DataArray | xr.Dataset) and hasattr(maps, "to_dataset"):
        maps = maps.to_dataset()
    if isinstance(maps, xr.Dataset) and (rasters := list(filter(is_raster, maps.values()))):
        return [layer for each in rasters for layer in _layers(each)]
    if not isinstance(maps, xr.DataArray):
        raise DataError(
            f"This {type(maps).__name__} holds no map. Give rasters, such as those of Fit.depth."
        )
    maps = north_up(time_first(maps))[0]
    dims = [dim for dim in maps.dims[:-2] if dim != "time"]
    places = product(*(range(maps.sizes[dim]) for dim in dims))
    layers = (maps.isel(dict(zip(dims, place, strict=True))) for place in places)
    return [(map_name(layer, dims), layer) for layer in layers]


def _check_names(paths: list[Path], layers: list[xr.DataArray]) -> None:
    """Refuse two maps of one name, and warn where a map replaces one of another kind."""
    if twice := [name for name, n in Counter(p.name.casefold() for p in paths).items() if n > 1]:
        raise OptionError(f"Several maps would be named {listed(twice)}. Label them differently.")
    replaced, unlike = [], set[str]()
    for path, layer in zip(paths, layers, strict=True):
        try:
            with rasterio.open(path.expanduser()) as old:
                tags = old.tags()
        except (GdalError, RasterioIOError):
            continue
        new = method_attrs(**{key: layer.attrs.get(key) for key in _KIND})
        if differ := {key for key in _KIND if tags.get(key, "") != str(new.get(key, ""))}:
            replaced.append(path.name)
            unlike |= differ
    if replaced:
        warn(
            f"{listed(replaced, 3)} in {paths[0].parent} held another kind of map, which differs "
            f"in {listed(sorted(unlike))}, and is replaced. To keep both kinds, give another "
            "folder."
        )


def map_name(layer: xr.DataArray, dims: list[Any]) -> str:
    """Name one map by its variable, its duration and return period, and its place along `dims`."""
    parts = [str(layer.name or "depth")]
    if "duration" in layer.coords:
        parts.append(duration_label(float(layer["duration"])))
    if "return_period" in layer.coords:
        parts.append(f"{float(layer['return_period']):.10g}yr")
    for dim in dims:
        if dim not in layer.coords:
            raise OptionError(f"The dimension {dim!r} has no coordinate to name files by. Add one.")
        if dim not in ("duration", "return_period"):
            parts.append(str(layer[dim].item()))
    return safe_name("_".join(parts))


def _write(layer: xr.DataArray, grid: Grid, path: Path, units: str, source: str | None) -> None:
    count = layer.sizes.get("time", 1)
    if count > _MOST_BANDS:
        raise OptionError(
            f"A GeoTIFF holds at most {_MOST_BANDS:,} steps, not {count:,}. Write .nc or .zarr."
        )
    profile = {
        "height": grid.shape[0],
        "width": grid.shape[1],
        "count": count,
        "dtype": "float32",
        "nodata": np.nan,
        "transform": grid.transform,
        "crs": grid.crs and grid.crs.to_wkt(),
    }
    with (
        replacing(path, source) as temporary,
        replacing(path.with_suffix(".qml")) as style,
        rasterio.Env(GDAL_CACHEMAX=_BYTES_AT_ONCE),  # or it takes a twentieth of the machine's
    ):
        plain = temporary.with_suffix(".plain") if count == 1 else temporary
        try:
            if count == 1 and prod(grid.shape) <= _CELLS_AT_ONCE:
                with rasterio.open(plain, "w+", "MEM", **profile) as raster:
                    unit, ranges = _fill(raster, layer, units)
                    rasterio.shutil.copy(raster, temporary, **_COG)
            else:
                with rasterio.open(plain, "w", "GTiff", **profile, **_BY_BANDS) as raster:
                    unit, ranges = _fill(raster, layer, units)
                if count == 1:
                    rasterio.shutil.copy(plain, temporary, **_COG)
            with rasterio.open(temporary) as written:  # GDAL may only log a failure to flush
                for rows in strips_of(grid.shape, _CELLS_AT_ONCE):
                    written.read(count, window=((rows.start, rows.stop), (0, grid.shape[1])))
        except (GdalError, RasterioIOError) as error:
            cause = error.__cause__ or error
            raise FileError(f"Cannot write {path}: {cause}. Check the room on the disk.") from error
        wettest = int(ranges[:, 1].argmax())
        low, high = ranges[wettest]
        style.write_text(style_text(raster_pipe(low, high, unit, wettest + 1)), "utf-8")


def _fill(raster: Any, layer: xr.DataArray, units: str) -> tuple[str, np.ndarray]:
    """Write values and tags. Return the unit, and each band's least and greatest value."""
    attrs = depth_in(layer[..., :0], units).attrs
    unit, ranges = str(attrs.get("units", "")), np.zeros((raster.count, 2))
    tags = {k: v for k, v in attrs.items() if k not in ("_FillValue", "scale_factor", "add_offset")}
    tags |= {tag: f"{float(layer[c]):.10g}" for c, tag in _TAGGED.items() if c in layer.coords}
    raster.update_tags(**method_attrs(**tags, geoprecip_format=FORMAT_VERSION))
    statistics = [_Statistics() for _ in range(raster.count)]
    for band, rows, values in _strips(layer, units):
        raster.write(values, band + 1, window=((rows.start, rows.stop), (0, raster.width)))
        statistics[band].add(values)
    for band, found in enumerate(statistics, start=1):
        raster.set_band_unit(band, unit)
        if found.count:
            ranges[band - 1] = found.least, found.most
            raster.update_tags(
                band,
                STATISTICS_MINIMUM=found.least,
                STATISTICS_MAXIMUM=found.most,
                STATISTICS_MEAN=found.mean,
                STATISTICS_STDDEV=np.sqrt(found.variance),
                STATISTICS_VALID_PERCENT=100 * found.count / (raster.width * raster.height),
            )
    if "time" in layer.dims:
        _tag_times(raster, layer)
    else:
        raster.set_band_description(1, map_name(layer, []))
    return unit, ranges


@dataclass
class _Statistics:
    """Of the values so far."""

    count: int = 0
    least: float = np.inf
    most: float = -np.inf
    mean: float = 0.0
    variance: float = 0.0

    def add(self, values: np.ndarray) -> None:
        if (valid := values[~np.isnan(values)].astype(np.float64)).size:
            self.count += valid.size
            share, shift = valid.size / self.count, valid.mean() - self.mean
            self.variance = (1 - share) * (self.variance + share * shift**2) + share * valid.var()
            self.mean += share * shift
            self.least, self.most = min(self.least, valid.min()), max(self.most, valid.max())


def _strips(layer: xr.DataArray, units: str) -> Iterator[tuple[int, slice, np.ndarray]]:
    """Yield a band's index, some of its rows, and their values. A record's steps come whole."""
    shape, timed = layer.shape[-2:], "time" in layer.dims
    at_once = max(_BYTES_AT_ONCE // (8 * shape[0] * shape[1]), 1)
    for start in range(0, layer.sizes.get("time", 1), at_once):
        for rows in [slice(0, shape[0])] if timed else strips_of(shape, _CELLS_AT_ONCE):
            part = layer.isel(time=slice(start, start + at_once), y=rows, missing_dims="ignore")
            part = part.copy(deep=False, data=unpacked(part.values, part.attrs))
            values = depth_in(part, units).values.astype(np.float32)
            for band, each in enumerate(values.reshape(-1, *values.shape[-2:]), start):
                yield band, rows, each


def _tag_times(raster: Any, layer: xr.DataArray) -> None:
    timeline, (slots,) = join_stamps([Stamps.of(layer)], ["the record"])
    raster.update_tags(calendar=timeline.calendar)
    for band, (slot, label) in enumerate(zip(slots, layer["time"].values, strict=True), start=1):
        raster.set_band_description(band, str(label)[:16].replace("T", " "))
        raster.update_tags(band, **{END_TAG: timeline.ends[slot]})
        if timeline.lengths is not None:
            raster.update_tags(band, **{LENGTH_TAG: timeline.lengths[slot]})
