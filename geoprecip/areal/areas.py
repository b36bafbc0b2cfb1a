"""What the scan takes series from: cells, sites, squares or basins."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
import xarray as xr

from geoprecip.areal.cell_cover import region_cover
from geoprecip.core.arrays import Floats, Mask
from geoprecip.core.axes import north_up
from geoprecip.core.basins import Basins
from geoprecip.core.grid import Window
from geoprecip.core.tiles import shape_of, within


class Areas(Protocol):
    """A set of places, each with one series of depths."""

    @property
    def window(self) -> Window:
        """The sources that the places draw on."""

    @property
    def sizes(self) -> dict[Hashable, int]:
        """The dimensions that the places span in a result."""

    def coords(self) -> dict[Hashable, Any]:
        """Return the coordinates along those dimensions."""

    def series(self, values: Floats) -> Iterator[Floats]:
        """Turn steps of the window into C-contiguous (steps, places) arrays of mm.

        Side by side, the arrays hold every place in the order of `sizes`. They come in parts so
        that the largest, the cells themselves, need not be copied.
        """


@runtime_checkable
class TiledAreas(Areas, Protocol):
    """Places of which each lies in one tile of the window."""

    @property
    def grain(self) -> int:
        """Tiles begin at multiples of so many cells of the window."""

    def part(self, tile: Window) -> "TiledAreas":
        """Return the places of one tile."""

    def places(self, tile: Window) -> tuple[Any, ...]:
        """Return where the places of a tile lie among all, as an index along `sizes`."""


@dataclass(frozen=True)
class Sources:
    """Every cell or site of a record, as it is, or only the cells that a region touches."""

    window: Window
    sizes: dict[Hashable, int]
    labels: dict[Hashable, Any]
    #: Which cells of the window count; None for all.
    kept: Mask | None = None

    @classmethod
    def of(cls, rain: xr.DataArray, region: Basins | None = None) -> "Sources":
        """Take all that a record has but time."""
        window: Window = tuple(slice(0, size) for size in rain.shape[1:])
        kept = None
        if region is not None:
            window, cover = region_cover(north_up(rain)[1], region)
            rain, kept = rain[(slice(None), *window)], cover > 0
            rain = north_up(rain)[0]
        sizes = {dim: size for dim, size in rain.sizes.items() if dim != "time"}
        labels = {n: c.variable for n, c in rain.coords.items() if "time" not in c.dims}
        return cls(window, sizes, labels, kept)

    grain = 1

    def part(self, tile: Window) -> "Sources":
        """Return the places of one tile, without labels."""
        kept = None if self.kept is None else self.kept[within(tile, self.window)]
        return Sources(tile, dict(zip(self.sizes, shape_of(tile), strict=True)), {}, kept)

    def places(self, tile: Window) -> tuple[Any, ...]:
        """Return where the places of a tile lie among all."""
        return within(tile, self.window)

    def coords(self) -> dict[Hashable, Any]:
        """Return the record's own coordinates."""
        return self.labels

    def series(self, values: Floats) -> Iterator[Floats]:
        """Flatten the steps."""
        values = values if self.kept is None else np.where(self.kept, values, np.nan)
        yield values.reshape(len(values), -1)
