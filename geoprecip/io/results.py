"""Reading back what the commands wrote, for a report or a project."""

import base64
import io
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyogrio
import rasterio
from matplotlib.figure import Figure
from PIL import Image
from pyproj import CRS

from geoprecip.core.grid import parse_crs
from geoprecip.io.export.figures import picture_of

Bounds = tuple[float, float, float, float]

#: Columns that hold the user's own words, however much like numbers they look.
_NAMES = ("site", "basin", "name", "subset", "region", "moisture", "months", "estimate")


class RasterFacts(NamedTuple):
    """What a GeoTIFF of ours says of itself."""

    crs: CRS | None
    bounds: Bounds
    unit: str
    #: The file's tags and its first band's, which hold the statistics.
    tags: dict[str, str]


class LayerFacts(NamedTuple):
    """What a layer of a GeoPackage says of itself."""

    name: str
    crs: CRS | None
    geometry: str
    features: int


def raster_facts(path: Path) -> RasterFacts:
    """Describe a GeoTIFF."""
    with rasterio.open(path) as raster:
        tags = raster.tags() | raster.tags(1)
        return RasterFacts(parse_crs(raster.crs), tuple(raster.bounds), raster.units[0] or "", tags)


def layer_facts(path: Path) -> list[LayerFacts]:
    """Describe the layers of a GeoPackage that have features."""
    found = (pyogrio.read_info(path, layer=name) for name, _ in pyogrio.list_layers(path))
    return [
        LayerFacts(
            each["layer_name"], parse_crs(each["crs"]), each["geometry_type"], each["features"]
        )
        for each in found
        if each["features"] and each["geometry_type"]
    ]


def read_result_table(path: Path) -> pd.DataFrame:
    """Read a CSV file of ours. Names stay text, less the apostrophe that guarded them."""
    table = pd.read_csv(path, dtype=str, keep_default_na=False, na_values=[""])
    for name, column in table.items():
        numbers = pd.to_numeric(column, errors="coerce")
        if name not in _NAMES and numbers.count() == column.count():
            table[name] = numbers
        elif name not in _NAMES and column.isin(["True", "False"]).all():  # but "true" is a word
            table[name] = column == "True"
        else:
            table[name] = column.str.replace(r"^'(?='*[=+\-@])", "", regex=True)
    return table


def embedded_figure(path: Path) -> tuple[str, int]:
    """Return a PNG file as an address that holds it, and its width in pixels."""
    with Image.open(path) as picture:
        return _address(picture.convert("RGB")), picture.width


def figure_address(figure: Figure) -> str:
    """Return an address that holds a figure."""
    return _address(picture_of(figure))


def _address(picture: Image.Image) -> str:
    """Pack a picture in 256 colours, which makes it a third of the size."""
    few = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    few.putpalette([255 if level > 252 else level for level in few.getpalette() or ()])  # white
    few.save(small := io.BytesIO(), "png")
    return "data:image/png;base64," + base64.b64encode(small.getvalue()).decode()
