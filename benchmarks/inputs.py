"""Synthetic inputs for the benchmarks, all seeded."""

import gzip
import struct
from datetime import datetime, timedelta
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy import ndimage

#: The upper Colorado's window of HRAP: its south-west corner, and rows and columns.
ORIGIN, WINDOW = (108, 189), (375, 343)
WET = 0.06


def cube(steps=4380, side=216):
    """Return hours of float32 on a lon/lat grid, with 6 % of the values wet at random."""
    rng = np.random.default_rng(0)
    values = np.zeros((steps, side, side), np.float32)
    for hour in values:
        wet = rng.random(hour.shape) < WET
        hour[wet] = rng.gamma(0.7, 3, wet.sum())
    coords = {
        "time": pd.date_range("2001-01-01 01:00", periods=steps, freq="h"),
        "lat": 44 - 0.04 * (np.arange(side) + 0.5),
        "lon": -108 + 0.04 * (np.arange(side) + 0.5),
    }
    return xr.DataArray(values, coords, name="rain", attrs={"units": "mm"})


def basins(count=500, side=216, vertices=2000):
    """Return ragged basins of about 150 cells each, scattered over `cube`."""
    rng, angle = np.random.default_rng(1), np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    waves, shapes = np.arange(2, 200)[:, None], []
    for _ in range(count):
        wobble = (0.2 / waves * np.sin(waves * angle + rng.uniform(0, 7, waves.shape))).sum(axis=0)
        radius = 0.04 * rng.uniform(4, 9) * (1 + wobble)
        x, y = 0.04 * rng.uniform(15, side - 15, 2)
        shapes.append(
            shapely.polygons(
                np.c_[-108 + x + radius * np.cos(angle), 44 - y + radius * np.sin(angle)]
            )
        )
    return gpd.GeoDataFrame(geometry=shapes, crs=4326)


def patchy_hours(count):
    """Yield hours in hundredths of mm, 6 % wet, each cut afresh from one large noisy field."""
    rng, (rows, columns) = np.random.default_rng(2), WINDOW
    field = ndimage.gaussian_filter(rng.normal(size=(3000, 3000)), 8)
    field = np.maximum(field - np.quantile(field, 1 - WET), 0) / field.std()
    field = (400 * field * rng.lognormal(0, 0.3, field.shape)).astype(np.float32)
    for top, left in rng.integers(2600, size=(count, 2)):
        cut = field[top : top + rows, left : left + columns]
        yield np.ceil(cut * rng.lognormal(0, 0.3)).clip(max=30_000).astype(np.int16)


def xmrg_archive(folder, hours):
    """Write gzipped XMRG files, a folder a month, unless they are there."""
    if (done := Path(folder, ".complete")).exists():
        return
    rows, columns = WINDOW
    records = np.zeros(rows, [("open", "<i4"), ("values", "<i2", columns), ("close", "<i4")])
    records["open"] = records["close"] = 2 * columns
    for hour, records["values"] in enumerate(patchy_hours(hours)):
        end = datetime(1996, 1, 1, 1) + timedelta(hours=hour)
        stamp = str(end).encode()
        head = struct.pack("<6i", 16, *ORIGIN, columns, rows, 16)
        head += struct.pack("<i10s20s8s20sifi", 66, b"bench", stamp, b"MPA01", stamp, 0, 5.2, 66)
        path = Path(folder, f"{end:%Y/%m}", f"xmrg{end:%m%d%Y%H}z.gz")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(head + records.tobytes(), 6))
    done.touch()


def zarr_store(path, chunks, hours=8760):
    """Write a year of such hours as packed integers, unless it is there."""
    if Path(path).exists():
        return
    values = np.fromiter(patchy_hours(hours), (np.int16, WINDOW), hours)
    coords = {"time": pd.date_range("2001-01-01 01:00", periods=hours, freq="h")}
    coords |= {"lat": 44 - 0.01 * np.arange(WINDOW[0]), "lon": -108 + 0.01 * np.arange(WINDOW[1])}
    rain = xr.DataArray(values, coords, name="rain", attrs={"units": "mm", "scale_factor": 0.01})
    rain.to_zarr(path, encoding={"rain": {"chunks": chunks}}, consolidated=False)


def continental_store(path, shape, hours, years=1, chunks=(24, 128, 256)):
    """Write some hours of each July as packed integers, a strip at a time, unless they are there.

    Storms are cut afresh from one smooth field, and a tenth of the grid is sea, with no data.
    """
    import zarr

    if (done := Path(path).with_suffix(".complete")).exists():
        return
    rng, (rows, columns) = np.random.default_rng(3), shape
    starts = [pd.Timestamp(2001 + year, 7, 1, 1) for year in range(years)]
    time = np.concatenate([pd.date_range(start, periods=hours, freq="h") for start in starts])
    coords = {
        "time": time,
        "lat": 55 - np.arange(rows) / 120,
        "lon": np.arange(columns) / 120 - 130,
    }
    xr.Dataset(coords=coords).to_zarr(path, mode="w", consolidated=False, zarr_format=2)
    attrs = {"units": "mm", "scale_factor": 0.01, "_ARRAY_DIMENSIONS": list(coords)}
    rain = zarr.open_group(path).create_array(
        "rain",
        shape=(len(time), *shape),
        chunks=chunks,
        dtype="i2",
        fill_value=-1,
        attributes=attrs,
    )
    field = ndimage.gaussian_filter(rng.normal(size=(512, 512)), 6, mode="wrap")
    field = ndimage.zoom(field, 4, order=1, mode="grid-wrap", grid_mode=True)
    field = np.maximum(field - np.quantile(field, 1 - WET), 0) / field.std()
    field = np.tile(np.ceil(2000 * field).astype(np.int16), (2, 2 + columns // 2048))
    corners = rng.integers(2048, size=(len(time), 2))
    for top in range(0, rows, chunks[1]):
        height = min(chunks[1], rows - top)
        for first in range(0, len(time), chunks[0]):
            strips = np.stack(
                [
                    field[(top + down) % 2048 :, across:][:height, :columns]
                    for down, across in corners[first : first + chunks[0]]
                ]
            )
            strips[..., : columns // 10] = -1
            rain[first : first + chunks[0], top : top + height] = strips
    done.touch()


def continental_basins(path, shape, count=500):
    """Write round basins of about 1,000 cells, scattered over a `continental_store`."""
    rows, columns = np.random.default_rng(4).uniform(20, np.subtract(shape, 20), (count, 2)).T
    shapes = shapely.buffer(shapely.points(columns / 120 - 130, 55 - rows / 120), 0.15)
    gpd.GeoDataFrame({"name": [f"B{n}" for n in range(count)]}, geometry=shapes, crs=4326).to_file(
        path
    )
