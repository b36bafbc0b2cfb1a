"""Opening a source of rain, whatever its format."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from itertools import islice
from typing import Any, cast

import geopandas as gpd
import xarray as xr

from geoprecip.core.durations import Duration
from geoprecip.core.errors import FileError, GeoprecipError, collecting, warn
from geoprecip.io.atomic import PathLike, ledger, note_inputs
from geoprecip.io.files import File, Source, find_files
from geoprecip.io.gauges.cf_gauges import holds_gauges
from geoprecip.io.gauges.dss_series import holds_dss_series
from geoprecip.io.gauges.gauge_archive import GaugeArchive, GaugeTotals, open_gauges
from geoprecip.io.grids.file_times import time_in_name
from geoprecip.io.grids.formats import is_grads, open_grid_file, opener_for
from geoprecip.io.grids.grid_archive import Archive
from geoprecip.io.grids.grid_file import Hints
from geoprecip.io.read_options import ReadOptions

#: So many maps without a time, such as a DEM, may lie in a folder of gauge records.
_MAPS_AMONG_GAUGES = 8
_MOST_REMEMBERED = 4

Opened = Archive | GaugeArchive | GaugeTotals

_remembered: ContextVar[dict[Hashable, Any] | None] = ContextVar("remembered", default=None)


def open_precip(
    source: Source,
    *,
    input_units: str | None = None,
    crs: Any = None,
    variable: str | None = None,
    stations: PathLike | gpd.GeoDataFrame | gpd.GeoSeries | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    skip_bad_files: bool = False,
    period: Duration | None = None,
    stamps: str | None = None,
    running: bool | None = None,
    step: Duration | None = None,
    absent: str | None = None,
    columns: str | Mapping[str, str] | None = None,
) -> xr.DataArray:
    r"""Open rain grids or gauge records, as one record in mm.

    XMRG, GRIB, NetCDF, HDF5 (IMERG, ODIM, KNMI), Zarr, RADOLAN, GeoTIFF, ESRI ASCII and BIL are
    recognised by content, compressed or in a zip or tar too. What a value means comes from your
    keywords, else the file, else what is known of its product; where none settles it, an error
    names the keyword. Opening reads a small sample of values, to notice running totals. Then, as
    with `xarray.open_dataset`, selecting reads nothing and ``.values`` reads only what was
    selected; for arithmetic on a record larger than memory, ``.chunk()`` it first.

    Gauge records are read into memory: GHCN-Daily, Climate Data Online's daily and hourly CSV,
    long or wide tables in CSV or Excel, and CF time series. A trace is 0. A value that failed a
    quality check is missing, and so is every step of an accumulated total.

    Parameters
    ----------
    source : path, or sequence of paths
        Files, folders (searched recursively) or globs. A file without a time of its own takes it
        from its name.
    input_units : str, optional
        The unit of the stored values, where the files give none or a wrong one: ``"in"``,
        ``"0.1 mm"``, ``"mm/h"``. A rate becomes a depth by the time step.
    crs : optional
        The CRS of files that carry none, as anything that `pyproj.CRS` reads.
    variable : str, optional
        The variable, GRIB element, band or column, where several could be meant.
    stations : path or geopandas.GeoDataFrame, optional
        The places of the gauges, as for or from `read_stations`. They win over any in the records,
        and over a station list that lies among the files.
    decimal : {".", ","}, optional
        A table's decimal mark, where a number such as 1,234 could be read two ways.
    date_order : {"dmy", "mdy"}, optional
        A table's dates, where one such as 01/02/2024 could be read two ways.
    skip_bad_files : bool, default False
        Count a damaged file as missing and name it in a warning, in place of an error.
    period : str, optional
        The time that each value covers, such as ``"1h"``, where the files state none or a wrong
        one. Of grids that state several periods, it selects those with this one.
    stamps : {"start", "end"}, optional
        Which end of that time a stamp marks.
    running : bool, optional
        Whether the values are running totals, which are differenced across their resets. By default
        the file, the product and the values decide.
    step : str, optional
        Sum gauge readings into this step, such as ``"5min"``: for logs of tips and mixed steps.
    absent : {"missing", "dry"}, optional
        What a step without a row means, between a gauge's first row and its last.
    columns : dict or str, optional
        The roles of a table's columns, such as ``{"site": "Farm", "time": "Stamp"}``.

    Returns
    -------
    xarray.DataArray
        Depth in mm by (time, y, x), or (y, x) for a map; north-up, with the CRS in
        ``spatial_ref``. The time axis is complete: absent steps, nodata and negative codes are
        NaN. A stamp ends its accumulation, except that a calendar day goes by its date.

        Gauges come by (time, site), or (site) for a list with one depth each. Where they are
        known, ``x``, ``y``, ``elevation`` (m), ``name`` and ``observation_hour`` are coordinates.

    Examples
    --------
    >>> path = gp.write_geotiff(rain, "storm.tif")
    >>> opened = gp.open_precip("storm.tif")
    >>> dict(opened.sizes), opened.attrs["units"]
    ({'time': 3, 'y': 2, 'x': 2}, 'mm')
    >>> _ = Path("log.csv").write_text("date,upper_in,lower_in\n2020-06-01,1,T\n2020-06-02,M,2")
    >>> gp.open_precip("log.csv").to_pandas()
    site        lower  upper
    time
    2020-06-01    0.0   25.4
    2020-06-02   50.8    NaN
    """
    options = ReadOptions.of(
        input_units=input_units,
        crs=crs,
        variable=variable,
        stations=stations,
        decimal=decimal,
        date_order=date_order,
        skip_bad_files=skip_bad_files,
        period=period,
        stamps=stamps,
        running=running,
        step=step,
        absent=absent,
        columns=columns,
    )
    return open_source(source, options).rain()


@contextmanager
def remembering_sources(opened: dict[Hashable, Any]) -> Iterator[None]:
    """Keep the last few sources in `opened`, where all inputs are files that do not change."""
    token = _remembered.set(opened)
    try:
        yield
    finally:
        _remembered.reset(token)


def open_source(source: Source, options: ReadOptions) -> Opened:
    """Read the headers of a source's grids or, if it has none in time, its gauge records."""
    if (known := _remembered.get()) is None:
        return _open(source, options)
    key = repr((source, replace(options, crs=None))), options.crs
    if key not in known:
        with collecting() as said, ledger() as files:
            known[key] = _open(source, options), said, files.inputs
    opened, said, read = known[key] = known.pop(key)  # which makes it the latest
    for old in list(known)[:-_MOST_REMEMBERED]:
        del known[old]
    note_inputs(read)
    for message in said:
        warn(message)
    return cast(Opened, opened)


def _open(source: Source, options: ReadOptions) -> Opened:
    files, hints = find_files(source), Hints(options.variable, options.crs)
    others = (file for file in files if not holds_dss_series(file, options.variable))
    grids = list(islice(filter(_is_grid, others), _MAPS_AMONG_GAUGES + 1))
    if len(grids) < len(files) and len(grids) <= _MAPS_AMONG_GAUGES:
        beside = all(not file.named and _is_timeless(file, hints) for file in grids)
        if beside and (gauges := open_gauges(files, options)):
            return gauges
    return Archive.of(files, options)


def _is_grid(file: File) -> bool:
    try:
        known = opener_for(file) is not None or (file.named and is_grads(file))
    except FileError:
        return False  # it is reported when it is read
    try:
        return known and not holds_gauges(file)
    except FileError:
        return True


def _is_timeless(file: File, hints: Hints) -> bool:
    try:
        with open_grid_file(file, Hints(None, hints.crs)) as opened:
            return opened.header.stamps is None and time_in_name(file.name) is None
    except GeoprecipError:
        return False
