"""``isopluvial``: maps of design depth, from a record."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import xarray as xr

from geoprecip.areal.areas import Sources
from geoprecip.commands.inputs import load_basins, load_dem, load_rain, load_terrain
from geoprecip.commands.map_outputs import cropped, write_maps, write_surface, write_surface_tables
from geoprecip.commands.options.declaration import command
from geoprecip.commands.options.frequency_commands import ShortRecords
from geoprecip.commands.options.map_commands import IsopluvialOptions
from geoprecip.commands.options.shared import WhichYears
from geoprecip.commands.trend_inputs import load_trend
from geoprecip.core.durations import parse_durations
from geoprecip.core.errors import OptionError, listed, warn
from geoprecip.core.network import has_sites
from geoprecip.core.rain import as_rain
from geoprecip.extremes.annual_maxima import annual_maxima
from geoprecip.extremes.maxima_job import MaximaJob, MaximaRules, find_maxima
from geoprecip.frequency.covariate_trends import model_of
from geoprecip.io.export.csv_tables import write_table
from geoprecip.io.export.geotiff import write_geotiff
from geoprecip.mapping.atlas2_extension import KEY_HOURS, KEY_YEARS, check_extension, extend
from geoprecip.mapping.cell_maps import TREND_MAPS, CellFitting, cell_maps
from geoprecip.mapping.design_maps import design_maps
from geoprecip.mapping.map_options import MapOptions


@command(IsopluvialOptions)
def isopluvial(options: IsopluvialOptions) -> xr.DataArray:
    """Map the depth of each duration and return period, from a record of grids or of gauges.

    This is `annual_maxima`, and then `fit` in each cell of a grid, or `design_maps` for gauges. On
    a grid, the atlas's approach is its fit and its corrections, cell by cell.

    The folder gets ``depth_24h_100yr.tif`` and the like, their styles, ``isopluvials.gpkg`` and
    figures; and with `limits`, ``lower_24h_100yr.tif`` and ``upper_24h_100yr.tif``. For gauges it
    also gets ``equations.csv``, ``scores.csv``, ``validation.csv``, ``growth.csv``, and in
    ``surfaces`` the maps that the depths rest on. A trend on a grid adds ``trend``, with maps of
    its slopes and of its p-value.

    Returns
    -------
    xarray.DataArray
        The depths, in mm. Those of a grid too large for `memory` are read as they are selected.

    Examples
    --------
    >>> long_record.to_netcdf("daily.nc")
    >>> _ = gp.commands.isopluvial("daily.nc", durations="1d", return_periods="2,25", out="maps")
    >>> sorted(path.name for path in Path("maps").glob("*25*"))
    ['depth_24h_25yr.png', 'depth_24h_25yr.qml', 'depth_24h_25yr.tif']
    """
    level, region = options.level if options.limits else None, options.extension
    method = MapOptions.of(
        options.approach,
        options.dist,
        options.series,
        options.interval,
        level,
        options.return_periods,
        options.aep,
        options.growth,
    ).sharing(options.shape, options.pool, options.smooth_durations)
    trend = load_trend(options)
    hours, wanted = parse_durations(options.durations), method.periods.years.tolist()
    dem, basins = load_dem(options), load_basins(options.basins, options)
    if region is not None:
        if options.limits:
            raise OptionError("The atlas's extension has no confidence limits. Leave out --limits.")
        check_extension(hours, wanted, region, dem, None)
        method = replace(method, periods=replace(method.periods, years=np.array(KEY_YEARS)))

    rain = load_rain(options.source, options)
    if gauged := has_sites(rain):
        method.check_for_gauges()
        model_of(options.trend, options.at_year, options.trend_model, shared=True)
        terrain = load_terrain(options)
    else:
        unused = ["dem"] * (not region) + ["covariate", "line", "regions"]
        if given := [f"--{name}" for name in unused if getattr(options, name)]:
            warn(f"A grid is fitted cell by cell, so {listed(given)} has no effect on its depths.")
    needed = KEY_HOURS if region else hours
    if gauged:
        maxima = annual_maxima(rain, needed, **options.values(WhichYears))
        maps = design_maps(
            maxima,
            method.periods.years,
            dem,
            approach=options.approach,
            distribution=options.dist,
            growth=options.growth,
            pool=options.pool,
            series=method.periods.series,
            interval=options.interval,
            level=level,
            min_years=options.min_years,
            seed=options.seed,
            **options.values(ShortRecords),
            **trend,
            **terrain,
        )
        depths, *bounds = (cropped(each, basins) for each in maps.to_dataset().values())
        for name, surface in maps.surfaces.items():
            write_surface(
                surface, Path(options.out, "surfaces", f"{name}.tif"), options.units, basins, dem
            )
        write_surface_tables(maps.surfaces, options.out, options.units)
        if not maps.growth.empty:
            write_table(maps.growth, Path(options.out, "growth.csv"))
    else:
        fitting = CellFitting(
            method,
            options.min_years,
            options.seed,
            options.smooth_durations,
            trend_model=options.trend_model,
            **trend,
        )
        depths, *bounds = _of_cells(rain, needed, basins, fitting, options)
    if region is not None:
        depths = extend(depths, hours, wanted, region=region, elevation=dem)
    write_maps(depths, options, bounds, basins=basins, dem=dem)
    return depths


def _of_cells(
    rain: xr.DataArray,
    hours: Sequence[float],
    basins: gpd.GeoDataFrame | None,
    fitting: CellFitting,
    options: IsopluvialOptions,
) -> list[xr.DataArray]:
    """Return the depths and any limits of a grid, and write the maps of any trend."""
    rain = as_rain(rain)
    rules = MaximaRules.of(rain, hours, **options.values(WhichYears))
    job = MaximaJob(Sources.of(rain, basins), rules)
    maps = cell_maps(find_maxima(rain, job, lazy=True, depths_only=True), fitting)
    if trends := {name: maps.pop(name) for name in TREND_MAPS if name in maps}:
        write_geotiff(xr.Dataset(trends), Path(options.out, "trend"), units=options.units)
    return list(maps.values())
