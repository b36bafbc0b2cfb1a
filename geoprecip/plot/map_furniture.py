"""What every map has: longitude and latitude, a scale bar, and the names of its basins."""

import textwrap
from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.offsetbox import AnchoredOffsetbox, AuxTransformBox, TextArea, VPacker
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from pyproj import CRS

from geoprecip.core.arrays import Doubles
from geoprecip.core.contour_levels import round_length
from geoprecip.core.geodesy import GridGeometry
from geoprecip.core.grid import WGS84, Grid, transformer
from geoprecip.plot.style import literal

BASIN_COLOUR = "#B8410A"
#: Keeps text legible on any colour.
HALO: list[Any] = [withStroke(linewidth=2.2, foreground="white", alpha=0.85)]
#: With more basins than this, their names would hide the map.
_MOST_NAMES = 15
#: About how much of the width and the height of a map a name takes.
_NAME_SIZE = (0.18, 0.045)


def frame_map(ax: Axes, bounds: Sequence[float], crs: CRS | None) -> None:
    """Fit the axes to west, south, east and north, with a graticule and a scale bar."""
    west, south, east, north = bounds
    ax.set(xlim=(west, east), ylim=(south, north))
    ax.grid(False)
    ax.spines[:].set(visible=True, color="0.5")
    ax.tick_params(labelsize=9)
    probe = Grid(west, north, (east - west) / 101, (north - south) / 101, (101, 101), crs)
    height, width = GridGeometry(probe).cell_km
    ax.set_aspect(height / probe.dy / (width / probe.dx))
    if crs is None or crs.geodetic_crs is None:
        ax.set(xlabel="x (no coordinate reference system)", ylabel="y")
        ax.locator_params(nbins=4)
        return
    ax.set(xlabel="", ylabel="")
    _graticule(ax, probe, crs, width / height)
    _scale_bar(ax, 101 * width)


def lonlat_lattice(bounds: Sequence[float], crs: CRS, size: int) -> tuple[Doubles, ...]:
    """Return x and y from edge to edge, and the longitude and latitude there, with no seam."""
    x, y = np.linspace(bounds[0], bounds[2], size), np.linspace(bounds[1], bounds[3], size)
    lon, lat = transformer(crs, WGS84).transform(*np.meshgrid(x, y))
    with np.errstate(invalid="ignore"):
        middle = lon[size // 2, size // 2]
        return x, y, middle + (lon - middle + 180) % 360 - 180, lat


def label_points(shapes: gpd.GeoSeries, view: shapely.Geometry) -> dict[str, tuple[float, float]]:
    """Find room for each basin's name, in the part of it that no smaller basin takes."""
    points, taken, written = {}, shapely.Polygon(), shapely.Polygon()
    across, down = np.ptp(np.reshape(view.bounds, (2, 2)), axis=0) * _NAME_SIZE
    named = shapes.index if len(shapes) <= _MOST_NAMES else []
    for name in sorted(named, key=lambda name: shapes[name].area):
        if not (shown := shapes[name] & view).is_empty:
            rooms = (shown - taken - written, shown - written, shown)
            room = next(each for each in rooms if each.area >= shown.area / 20)
            x, y = points[name] = shapely.maximum_inscribed_circle(room).coords[0]
            taken |= shown
            written |= shapely.box(x - across, y - down, x + across, y + down)
    return points


def _graticule(ax: Axes, probe: Grid, crs: CRS, shape: float) -> None:
    """Draw meridians and parallels, and label them where they meet the bottom and the left."""
    x, y, lon, lat = lonlat_lattice(probe.bounds, crs, 101)
    sides = (
        (lon, lon[0], x, ax.xaxis, "EW", int(np.clip(5 * shape, 2, 5))),
        (lat, lat[:, 0], y, ax.yaxis, "NS", int(np.clip(5 / shape, 3, 5))),
    )
    for degrees, edge, along, axis, letters, most in sides:
        degrees = np.ma.masked_invalid(degrees)
        levels = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(degrees.min(), degrees.max())
        ax.contour(
            x, y, degrees, levels, colors="0.3", linewidths=0.3, linestyles="solid", alpha=0.5
        )
        ticks = {}
        for level in levels:
            for n in np.flatnonzero(np.diff(edge > level))[:1]:
                share = (level - edge[n]) / (edge[n + 1] - edge[n])
                ticks[along[n] + share * (along[1] - along[0])] = degrees_label(level, letters)
        axis.set_ticks(list(ticks), list(ticks.values()))


def degrees_label(value: float, letters: str) -> str:
    """Write a longitude, with the `letters` EW, or a latitude, with NS."""
    value = round((value + 180) % 360 - 180, 8)
    return f"{abs(value):.8g}°" + (letters[int(value < 0)] if value % 180 else "")


def _scale_bar(ax: Axes, width_km: float) -> None:
    km = round_length(width_km / 4)
    box = Rectangle((0, 0), km / width_km, 0.008, color="black")
    bar, text = AuxTransformBox(ax.transAxes), f"{km:,g} km" if km >= 1 else f"{1000 * km:g} m"
    bar.add_artist(box)
    both = VPacker(
        children=[TextArea(text, textprops={"size": 8}), bar], align="center", pad=0, sep=2
    )
    anchored = AnchoredOffsetbox("lower left", pad=0.3, borderpad=0.5, child=both)
    anchored.patch.set(alpha=0.8, linewidth=0)
    ax.add_artist(anchored)


def draw_basins(ax: Axes, shapes: gpd.GeoSeries, *, named: bool = True) -> None:
    """Outline basins and, if there are few, name them."""
    labels = {"xlabel": ax.get_xlabel(), "ylabel": ax.get_ylabel()}
    shapes.boundary.plot(ax=ax, color=BASIN_COLOUR, linewidth=1.2, aspect=None, zorder=3)
    ax.set(**labels)  # geopandas writes its own
    if not named:
        return
    (west, east), (south, north) = ax.get_xlim(), ax.get_ylim()
    for name, (x, y) in label_points(shapes, shapely.box(west, south, east, north)).items():
        text = literal(textwrap.fill(textwrap.shorten(str(name), 42, placeholder="…"), 16))
        style: dict[str, Any] = {"size": 8, "weight": "bold", "ha": "center", "va": "center"}
        ax.text(x, y, text, color=BASIN_COLOUR, path_effects=HALO, zorder=5, **style)
