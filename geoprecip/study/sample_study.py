"""The demo's study file and its synthetic inputs, written in real formats."""

import hashlib
from importlib.resources import files
from pathlib import Path

import numpy as np
import xarray as xr

from geoprecip.core.errors import FileError
from geoprecip.io.atomic import write_text
from geoprecip.io.digests import file_digest
from geoprecip.io.export.csv_tables import write_table
from geoprecip.io.export.geotiff import write_geotiff
from geoprecip.io.export.netcdf import write_cf
from geoprecip.io.export.vector_files import write_layers, write_shapefile
from geoprecip.io.grids.xmrg import write_xmrg
from geoprecip.mapping.contours import isolines
from geoprecip.study import synthetic

#: Digests of the study files that earlier releases wrote, which the demo may replace.
_RELEASED = ("f0ba1ee18c0b4af21448e1ff213e95d79e2703785a66f1890e40f818f5c3c515",)
#: With the default seed, this stream gives gauges that pass the tests of a homogeneous region.
_GAUGE_STREAM = 4


def write_sample_study(folder: Path, seed: int) -> Path:
    """Write the study file and its inputs, and return the former."""
    study, data = folder / "study.toml", folder / "synthetic-data"
    text = files(__package__).joinpath("demo.toml").read_text("utf-8")
    ours = (hashlib.sha256(text.encode()).hexdigest(), *_RELEASED)
    if study.exists() and file_digest(study) not in ours:
        raise FileError(
            f"{study} exists and is not the demo's own. Give another folder with --out."
        )
    rng = np.random.default_rng(seed)
    rain = synthetic.hourly_rain(rng)
    write_cf(rain, data / "radar_hourly.nc", title="Synthetic hourly rain", resolution=0.1)
    totals = [part.sum(axis=(1, 2)) for part in synthetic.in_parts(rain)]
    peak = int(np.nanargmax(np.concatenate(totals)))
    for hour in rain[max(peak - 12, 0) : peak + 12]:
        write_xmrg(hour, data / "storm" / f"xmrg{hour.time.dt.strftime('%m%d%Y%H').item()}z.gz")
    write_shapefile(basins := synthetic.nested_basins(rng), data / "basins.shp")
    write_layers({"culvert": basins.tail(1)}, data / "culvert.gpkg")
    month = rain[peak // 720 * 720 :][:720]
    uncorrected = month.copy(data=month.values * np.linspace(0.5, 0.9, month.shape[-1]))
    write_cf(uncorrected, data / "radar_uncorrected.nc", title="Synthetic", resolution=0.01)
    normal, rng = synthetic.mean_annual(rain), np.random.default_rng([seed, _GAUGE_STREAM])
    stations, records = synthetic.gauges(rain, synthetic.gauge_places(normal, rng), "SYN", rng)
    write_table(stations, data / "stations.csv")
    write_table(records, data / "gauges_daily.csv")
    stations, records = synthetic.gauges(rain, synthetic.dense_places(rng), "NET", rng)
    write_table(stations, data / "dense_stations.csv")
    write_table(records, data / "dense_daily.csv")
    hours = synthetic.at_cells(rain, [4, 12, 20], [8, 16, 24])
    coords = {"time": rain["time"].values, "site": ["REC1", "REC2", "REC3"]}
    write_cf(
        xr.DataArray(hours, coords, name=rain.name, attrs=rain.attrs), data / "gauges_hourly.nc"
    )
    write_geotiff(synthetic.dem(), data / "dem.tif")
    write_geotiff(normal, data / "mean_annual.tif")
    write_layers({"isohyets": isolines(normal, interval=50)}, data / "isohyets.gpkg")
    write_text(synthetic.INDEX_STATION, data / "index_station.toml")
    return write_text(text, study)
