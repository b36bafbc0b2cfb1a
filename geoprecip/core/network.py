"""The one form of gauges that the analyses work on: names, places and a CRS."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr
from pyproj import CRS

from geoprecip.core.arrays import Doubles
from geoprecip.core.errors import CRSError, DataError, counted, listed, warn
from geoprecip.core.grid import WGS84, parse_crs, spatial_ref, transformer

#: Records along ``site`` as from `open_precip`, or points as from `read_stations`.
Gauges: TypeAlias = xr.DataArray | gpd.GeoDataFrame | gpd.GeoSeries

_ASK_FOR_STATIONS = "Give a table of gauges and their coordinates with --stations (stations= of "
_ASK_FOR_STATIONS += "open_precip in Python)."


@dataclass(frozen=True, eq=False)
class Network:
    """The gauges whose places are known."""

    sites: pd.Index
    x: Doubles
    y: Doubles
    crs: CRS | None

    @classmethod
    def of(cls, gauges: Gauges) -> "Network":
        """Take the places of records or points. Gauges without one are left out, with a warning."""
        if isinstance(gauges, xr.DataArray):
            sites, (x, y, crs) = site_names(gauges), _places(gauges)
        elif isinstance(gauges, gpd.GeoDataFrame | gpd.GeoSeries) and _are_points(gauges):
            sites, crs = _unique(gauges.index), gauges.crs
            x, y = gauges.geometry.x.to_numpy(), gauges.geometry.y.to_numpy()
        else:
            raise DataError(
                "Gauges must be records from open_precip or points from read_stations, not "
                f"this {type(gauges).__name__}."
            )
        placed = np.isfinite(x) & np.isfinite(y)
        if not placed.any():
            raise DataError(f"The gauges ({listed(sites)}) have no places. {_ASK_FOR_STATIONS}")
        if not placed.all():
            warn(
                f"Left out {counted((~placed).sum(), 'gauge')} without coordinates: "
                f"{listed(sites[~placed])}. {_ASK_FOR_STATIONS}"
            )
        return cls(sites[placed], x[placed], y[placed], crs)

    def __len__(self) -> int:
        return len(self.sites)

    def xy(self, crs: CRS | None) -> Doubles:
        """Return (gauges, 2) coordinates in `crs`; infinite where it cannot hold them."""
        if self.crs is None and crs is None:
            return np.column_stack([self.x, self.y])
        if self.crs is None or crs is None:
            raise CRSError(
                f"The {'gauges have' if self.crs is None else 'grid has'} no coordinate reference "
                "system. Give it with --crs (crs= in Python), as in EPSG:26913, or EPSG:4326 for "
                "longitude and latitude."
            )
        move = transformer(self.crs, crs).transform
        return np.column_stack(move(self.x.tolist(), self.y.tolist()))

    def points(self) -> gpd.GeoDataFrame:
        """Return the gauges as points, indexed by ``site``."""
        points = gpd.points_from_xy(self.x, self.y)
        return gpd.GeoDataFrame(geometry=points, index=self.sites, crs=self.crs)


def has_sites(rain: xr.DataArray) -> bool:
    """Tell records at gauges from a grid."""
    return "site" in rain.dims


def site_names(rain: xr.DataArray) -> pd.Index:
    """Return the names along ``site``, as unique text."""
    if not has_sites(rain):
        raise DataError(
            f"This needs records at gauges, along a dimension named 'site', but the input has "
            f"{listed(rain.dims)}. Give gauge records, or rename the dimension."
        )
    return _unique(rain["site"].values)


def site_coords(sites: pd.Index, stations: gpd.GeoDataFrame | None) -> dict[str, Any]:
    """Return the coordinates of records at `sites`, with what `stations` knows of them."""
    coords: dict[str, Any] = {"site": sites.to_numpy(object)}
    if stations is None:
        return coords
    known, crs = stations.reindex(sites), stations.crs
    coords |= {axis: ("site", getattr(known.geometry, axis).to_numpy()) for axis in "xy"}
    coords["spatial_ref"] = spatial_ref(crs)
    for name, units in (("elevation", "m"), ("observation_hour", "h")):
        if name in known and known[name].notna().any():
            coords[name] = ("site", known[name].to_numpy(float), {"units": units})
    if "name" in known and known["name"].notna().any():
        coords["name"] = ("site", known["name"].fillna("").to_numpy(object))
    return coords


def _places(rain: xr.DataArray) -> tuple[Doubles, Doubles, CRS | None]:
    along = {str(n).lower(): c for n, c in rain.coords.items() if c.dims == ("site",)}
    mapping = rain["spatial_ref"].attrs if "spatial_ref" in rain.coords else {}
    stated = mapping.get("crs_wkt") or mapping.get("spatial_ref") or rain.attrs.get("crs")
    for x, y, crs in (
        ("x", "y", parse_crs(stated)),
        ("lon", "lat", WGS84),
        ("longitude", "latitude", WGS84),
    ):
        if x in along and y in along:
            return along[x].values.astype(float), along[y].values.astype(float), crs
    nowhere = np.full(rain.sizes["site"], np.nan)
    return nowhere, nowhere, None


def _are_points(gauges: gpd.GeoDataFrame | gpd.GeoSeries) -> bool:
    return bool(gauges.geom_type.dropna().eq("Point").all())


def _unique(names: Any) -> pd.Index:
    sites = pd.Index([str(name) for name in names], dtype=object, name="site")
    if sites.has_duplicates:
        raise DataError(
            f"Several gauges are named {listed(sites[sites.duplicated()].unique())}. Give each a "
            "name of its own."
        )
    return sites
