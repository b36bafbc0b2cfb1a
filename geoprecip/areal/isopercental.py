"""Storm depths in mountains: isopercental maps, and simpler estimates improved by them."""

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from scipy.spatial import KDTree

from geoprecip.areal.base_maps import positive_map
from geoprecip.areal.cell_cover import region_cover
from geoprecip.areal.thiessen import FAR
from geoprecip.areal.thiessen_kernels import inverse_distance
from geoprecip.core import ranges
from geoprecip.core.arrays import Doubles
from geoprecip.core.basins import Basins
from geoprecip.core.checks import choice
from geoprecip.core.errors import DataError, counted, listed, warn
from geoprecip.core.geodesy import LocalPlane, values_at
from geoprecip.core.grid import WGS84, Grid, Window, transformer
from geoprecip.core.metadata import method_attrs
from geoprecip.core.network import Network, site_names
from geoprecip.core.rain import as_rain


def isopercental(
    gauges: xr.DataArray,
    base: xr.DataArray,
    *,
    basins: Basins | None = None,
    neighbours: int | None = None,
) -> xr.Dataset:
    r"""Map a storm from its gauges' totals, in the pattern of a base map.

    .. math:: P(s) = B(s) \sum_g \lambda_g(s) \, P_g / B_g

    Each total is taken as a share of the base map *B* at its gauge. The shares, which vary far
    less over mountains than depths do, are interpolated by inverse distance squared and multiplied
    back. `basin_mean` of the result gives the storm's depth over basins.

    Parameters
    ----------
    gauges : xarray.DataArray
        Totals by ``site``, or the storm's steps by (time, site), with coordinates as from
        `open_precip`. A gauge that lacks any step is left out, with a warning.
    base : xarray.DataArray
        A map of mean annual precipitation, or of the mean maximum of the storm's duration. Its
        unit does not matter to the depths.
    basins : geopandas.GeoDataFrame, optional
        Map the bounding cells of these polygons; by default those of the gauges.
    neighbours : int, optional
        Use only so many of the nearest gauges at each cell; by default all.

    Returns
    -------
    xarray.Dataset
        ``depth`` in mm and ``share``, in mm for each unit of the base map, by (y, x); and
        ``gauge_depth`` and ``gauge_share`` by ``site``.

    Examples
    --------
    One gauge, on the cell of 1 mm, caught 30 mm:

    >>> place = {"x": ("site", [4_000_500]), "y": ("site", [3_001_500]), "site": ["a"]}
    >>> gauge = xr.DataArray([30.0], place, "site", attrs={"units": "mm", "crs": "EPSG:3035"})
    >>> gp.isopercental(gauge, rain[0], basins=basins)["depth"].values
    array([[ 30.,  60.],
           [ 90., 120.]])
    """
    count = 0 if neighbours is None else int(ranges.NEIGHBOURS(neighbours))
    gauges = as_rain(gauges)
    names, network = site_names(gauges), Network.of(gauges)
    if extra := set(gauges.dims) - {"time", "site"}:
        raise DataError(f"A storm has one total a gauge, but these vary along {listed(extra)}.")
    steps = gauges.values.reshape(-1, len(names))[:, names.get_indexer(network.sites)]
    values, grid = positive_map(base, "The base map")
    places, totals = network.xy(grid.crs), steps.sum(axis=0, dtype=np.float64)
    shares = totals / values_at(values, grid, places)
    used = ~np.isnan(shares)
    causes = {
        "missing steps": np.isnan(totals) & ~np.isnan(steps).all(axis=0),
        "no value of the base map": ~np.isnan(totals) & ~used,
    }
    said = "; ".join(
        f"{counted(bad.sum(), 'gauge')} with {cause} ({listed(network.sites[bad], 4)})"
        for cause, bad in causes.items()
        if bad.any()
    )
    if not used.any():
        raise DataError(
            f"No gauge has a whole total on the base map: {said or 'none reported'}. Check the "
            "storm's dates, and the CRS of both."
        )
    if said:
        warn(f"Left out of the storm: {said}.")

    window, cover = (
        (_around(places[used], grid), None) if basins is None else region_cover(grid, basins)
    )
    part = grid.part(window)
    cells = np.column_stack([axis.ravel() for axis in np.meshgrid(part.x, part.y)])
    cells, places = _in_km(part, cells, places[used])
    share = inverse_distance(cells, places, shares[used], count).reshape(part.shape)
    if cover is not None:
        away = np.average(KDTree(places).query(cells)[0], weights=cover.ravel())
        if away > FAR:
            warn(
                f"The basins' land lies on average {away:,.0f} km from the nearest gauge with a "
                "total, so the map shows the storm of other places. Give nearer gauges."
            )
    method = method_attrs(method="isopercental", gauges=int(used.sum()), neighbours=neighbours)
    depth = {"units": "mm", "long_name": "storm depth", **method}
    storm = xr.Dataset(
        {
            "depth": (("y", "x"), share * values[window], depth),
            "share": (("y", "x"), share, {"long_name": "storm depth over base map", **method}),
            "gauge_depth": ("site", totals[used], {"units": "mm"}),
            "gauge_share": ("site", shares[used]),
        },
        part.coords() | {"site": network.sites[used].to_numpy()},
        method,
    )
    for name in ("depth", "share"):
        storm[name].encoding["grid_mapping"] = "spatial_ref"
    return storm


def _around(places: Doubles, grid: Grid) -> Window:
    """Return the bounding cells of points on a grid, and one more on each side."""
    east = places[:, 0] - grid.west
    east = east % 360 if grid.crs and grid.crs.is_geographic else east
    rows, columns = (grid.north - places[:, 1]) // grid.dy, east // grid.dx
    return tuple(slice(max(int(at.min()) - 1, 0), int(at.max()) + 2) for at in (rows, columns))


def _in_km(grid: Grid, cells: Doubles, places: Doubles) -> tuple[Doubles, Doubles]:
    """Put both on a plane on which distances are true; without a CRS they are on one already."""
    if grid.crs is None:
        return cells, places
    move = transformer(grid.crs, WGS84).transform
    cells, places = (np.column_stack(move(*each.T.tolist())) for each in (cells, places))
    plane = LocalPlane.about(shapely.Point(cells[len(cells) // 2]))
    return plane.km(cells), plane.km(places)


def adjust_to_storms(
    estimates: pd.Series, analysed: pd.Series, *, form: str = "log"
) -> pd.DataFrame:
    r"""Improve gauge-weighted basin depths by their regression on better storm analyses.

    .. math:: \ln P_\text{analysed} = a + b \ln P_\text{estimate} + \epsilon

    The line is fitted by least squares to the storms that have both. A storm that was analysed
    keeps that depth, and every other takes the line's.

    Parameters
    ----------
    estimates : pandas.Series
        Basin depths, such as modified Thiessen ones, indexed by storm or year.
    analysed : pandas.Series
        Better depths, such as isopercental ones, for at least three of them, in the same unit.
    form : {"log", "linear"}, default "log"
        Fit logarithms, whose line gives the median depth, or the depths themselves.

    Returns
    -------
    pandas.DataFrame
        ``estimate, improved, analysed, adopted``. Its ``attrs`` hold the ``intercept``, ``slope``,
        ``residual_sd``, ``r2`` and ``n_storms``.

    Examples
    --------
    >>> thiessen = pd.Series({1995: 100.0, 1996: 150.0, 1997: 200.0, 1998: 50.0})
    >>> better = pd.Series({1995: 110.0, 1996: 165.0, 1997: 220.0})
    >>> gp.adjust_to_storms(thiessen, better)["adopted"].round(3).tolist()
    [110.0, 165.0, 220.0, 55.0]
    """
    logarithmic = choice(form, {"log": True, "linear": False}, "form")
    if not all(isinstance(s, pd.Series) and s.index.is_unique for s in (estimates, analysed)):
        raise DataError("Give both sets of depths as a pandas.Series with one row for each storm.")
    table = pd.DataFrame({"estimate": estimates, "analysed": analysed}, dtype=float)
    pairs = table[(table > 0).all(axis=1)]
    if len(pairs) < 3 or pairs["estimate"].nunique() < 2:
        raise DataError(
            f"The regression needs at least 3 different storms with both depths, but there are "
            f"{len(pairs)}. Check that both are indexed alike."
        )
    from scipy.stats import linregress  # which takes a second to import

    x, y = (np.log(pairs) if logarithmic else pairs).to_numpy().T
    line = linregress(x, y)
    if line.slope <= 0:
        raise DataError("The analysed depths do not rise with the estimates. Check their order.")
    if logarithmic:
        improved = np.exp(line.intercept) * table["estimate"] ** line.slope
    else:
        improved = (line.intercept + line.slope * table["estimate"]).clip(lower=0)
    table.insert(1, "improved", improved)
    table["adopted"] = table["analysed"].fillna(improved)
    table.attrs = method_attrs(
        form="log" if logarithmic else "linear",
        intercept=float(line.intercept),
        slope=float(line.slope),
        residual_sd=float(np.std(y - line.intercept - line.slope * x, ddof=2)),
        r2=float(line.rvalue**2),
        n_storms=len(pairs),
    )
    return table
