"""Annual maxima for any durations and areas, in one pass."""

import xarray as xr

from geoprecip.areal.areas import Sources
from geoprecip.areal.basin_means import BasinAreas, Weighable
from geoprecip.areal.squares import Squares
from geoprecip.core.basins import Basins
from geoprecip.core.checks import Numbers
from geoprecip.core.durations import Durations
from geoprecip.core.errors import OptionError
from geoprecip.core.rain import as_rain
from geoprecip.core.resources import Memory, using
from geoprecip.core.seasons import Months
from geoprecip.extremes.basin_maxima import BasinMaximaJob
from geoprecip.extremes.maxima_job import MaximaJob, MaximaRules, find_maxima


def annual_maxima(
    rain: xr.DataArray,
    durations: Durations,
    *,
    basins: Weighable | None = None,
    method: str | None = None,
    correction: xr.DataArray | None = None,
    squares: Numbers | None = None,
    region: Basins | None = None,
    year_start: int = 1,
    months: Months | None = None,
    min_completeness: float = 0.9,
    min_coverage: float = 0.9,
    block_steps: int | None = None,
    memory: Memory | None = None,
) -> xr.DataArray:
    r"""Find the largest depth of each year, for each duration, at cells, sites, squares or basins.

    .. math:: M_{y,d} = \max_{t \in y} \sum_{i=t-d+1}^{t} P_i

    Windows slide one step at a time. A window belongs to the year of its last step, and has no
    value if any of its steps is missing. The record is read once, whatever the durations.

    Parameters
    ----------
    rain : xarray.DataArray
        A record with a ``units`` attribute: a grid, series at sites, or one series.
    durations : str or sequence
        Such as ``["15min", "1h", "3d"]``; numbers are hours. Each is a multiple of the time step.
    basins, method, correction : optional
        Take maxima of these basins' mean depths, formed as by `basin_mean`.
    squares : sequence of int, optional
        Take maxima of the mean depths of squares with these sides, in cells.
    region : geopandas.GeoDataFrame, optional
        Keep only the squares wholly inside these polygons, or the cells that they touch.
    year_start : int, default 1
        The first month of the year: 10 for water years. A year is named for the one it ends in.
    months : str or sequence of int, optional
        A season, such as ``"4-10"`` or ``[6, 7, 8]``. A window must lie wholly inside it.
    min_completeness : float, default 0.9
        The share of a year's (or season's) steps that a place must have, or its year is NaN.
    min_coverage : float, default 0.9
        With `basins`, the share of a basin that must have a value, or its step is missing.
    block_steps : int, optional
        Steps to read at a time; by default up to 64 MB. The result does not depend on it.
    memory : str, optional
        The memory to stay within, such as ``"500MB"``, by working on a grid tile by tile. The
        values do not depend on it. Maxima of cells that would not fit stay in a scratch file, and
        are read as they are selected. By default the pass keeps to 2 GB, and the result is in
        memory whatever its size.

    Returns
    -------
    xarray.DataArray
        Fixed-interval depth in mm, by ``year``, ``duration`` (hours) and place. The coordinate
        ``end`` is the time of each window's last step (the earliest, of equal windows), and
        ``completeness`` is the share of each year that each place has. Maxima of a season name its
        months in ``season_months``.

    Examples
    --------
    >>> days = pd.date_range("2001-01-01", "2002-12-31")
    >>> gauge = xr.DataArray(np.zeros(730), {"time": days}, attrs={"units": "mm"})
    >>> gauge.loc[["2001-06-01", "2001-12-31", "2002-01-01"]] = [30, 20, 25]
    >>> gp.annual_maxima(gauge, ["1d", "2d"]).to_pandas()
    duration  24.0  48.0
    year
    2001      30.0  30.0
    2002      25.0  45.0
    """
    if basins is not None and (squares is not None or region is not None):
        raise OptionError("Give either basins, or squares or a region, but not both.")
    if basins is None and (method is not None or correction is not None):
        raise OptionError("A method or a correction is for the means of basins. Give basins too.")
    rain = as_rain(rain)
    rules = MaximaRules.of(rain, durations, year_start, months, min_completeness)
    job: MaximaJob
    if basins is not None:
        means = BasinAreas.of(rain, basins, min_coverage, method, correction)
        job, recorded = BasinMaximaJob(means, rules), means.method
    else:
        areas = Sources.of(rain, region) if squares is None else Squares.of(rain, squares, region)
        job, recorded = MaximaJob(areas, rules), {}
    with using(memory):
        maxima = find_maxima(rain, job, block_steps, lazy=memory is not None)
    return maxima.assign_attrs(recorded)
