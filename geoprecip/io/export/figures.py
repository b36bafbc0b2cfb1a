"""Writing figures."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from geoprecip.core.errors import OptionError
from geoprecip.io.atomic import PathLike, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from PIL import Image

_DPI = 130


def check_figure_name(path: PathLike) -> None:
    """Refuse a name whose suffix is no format of figures."""
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise OptionError(f"A figure's name ends in .png, .svg or .pdf, unlike {str(path)!r}.")


def picture_of(figure: "Figure") -> "Image.Image":
    """Draw a figure once, where `savefig` would draw it twice."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure.set_dpi(_DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    return Image.frombytes("RGB", size, pixels, "raw", "RGBX")


def write_figure(figure: "Figure", path: PathLike) -> Path:
    """Write a figure as PNG, SVG or PDF, by the suffix of `path`."""
    check_figure_name(path)
    drawn = io.BytesIO()  # on a full disk, matplotlib's PDF writer fails in ways of its own
    if (kind := Path(path).suffix[1:].lower()) == "png":
        picture_of(figure).save(drawn, kind, dpi=(_DPI, _DPI), compress_level=4)
    else:
        figure.savefig(drawn, format=kind, dpi=_DPI)
    with replacing(path) as temporary:
        temporary.write_bytes(drawn.getvalue())
    return Path(path)
