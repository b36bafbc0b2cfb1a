"""The positions that a basin's shape can take in a region, and its mean depth at each."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from geoprecip.areal.base_maps import positive_map
from geoprecip.areal.cell_cover import region_cover
from geoprecip.areal.weight_matrix import Weights
from geoprecip.core.arrays import Doubles, Integers, Mask
from geoprecip.core.basins import Basins
from geoprecip.core.errors import DataError, warn
from geoprecip.core.grid import Grid
from geoprecip.core.kernels import kernel
from geoprecip.mapping.regridding import onto

#: Areas are counted in whole parts of the largest, so that their sums are exact in any order.
_AREA_PARTS = 2**20
#: Cells whose areas differ by more than this factor change the size of a storm that moves.
_MOST_STRETCH = 1.25


@dataclass(frozen=True, eq=False)
class Domain:
    """The cells from which storms are taken: the transposition domain."""

    #: The record's whole grid, and the rows and columns of it that hold the region.
    grid: Grid
    window: tuple[slice, slice]
    #: The ground area in km² of each cell of the window; 0 outside the region.
    cell_km2: Doubles
    #: The map by which storms are rescaled, on the whole grid.
    base: Doubles | None

    @classmethod
    def of(cls, grid: Grid, region: Basins | None, rescale: xr.DataArray | None) -> "Domain":
        """Take the cells that the region touches, and for which any map has a value."""
        window = slice(0, grid.shape[0]), slice(0, grid.shape[1])
        cover = np.ones(grid.shape)
        if region is not None:
            try:
                window, cover = region_cover(grid, region)
            except DataError as error:
                raise DataError(f"The region is off the grid. {error}") from None
        base, inside = None, cover > 0
        if rescale is not None:
            what = "The map to rescale by"
            base = np.asarray(onto(*positive_map(rescale, what), grid, what), np.float64)
            if not (mapped := inside & (base[window] > 0)).any():
                raise DataError(f"{what} has no value above 0 in the region. Check both files.")
            if (lost := 1 - mapped.sum() / inside.sum()) > 0.01:
                warn(f"{what} has no value in {lost:.0%} of the region. That part is left out.")
            inside = mapped
        areas = grid.cell_area(*np.ogrid[window]) * inside
        if (stretch := areas.max() / areas[inside].min()) > _MOST_STRETCH:
            warn(
                f"The region's largest cells have {stretch:.2f} times the area of its smallest. "
                "Storms move by whole cells, so they change size on the way. Give a --region that "
                "spans fewer latitudes, or a record on an equal-area grid."
            )
        return cls(grid, window, areas, base)

    @property
    def inside(self) -> Mask:
        """Which cells of the window are in the region."""
        return self.cell_km2 > 0

    @property
    def scale(self) -> Doubles:
        """What turns the window's depths into shares of the map; 0 outside the region."""
        base = 1.0 if self.base is None else self.base[self.window]
        return np.where(self.inside, 1 / base, 0.0)


@dataclass(frozen=True, eq=False)
class Positions:
    """One basin, moved by whole cells. A position is the row and column of its north-west cell."""

    name: str
    area_km2: float
    domain: Domain
    #: The rows and columns of the grid that hold the basin itself.
    home: tuple[slice, slice]
    #: The share of the basin in each of those cells.
    weights: Doubles
    #: The map's values there; 1 without a map.
    base: Doubles
    #: The ground for which each position stands; 0 where the basin would leave the region.
    ground: Integers
    min_coverage: float

    @classmethod
    def of(cls, weights: Weights, index: int, domain: Domain, min_coverage: float) -> "Positions":
        """Place one of the basins that `weights` describe."""
        name, own = weights.basins[index], weights.matrix[[index]]
        if not own.nnz or own.sum() < min_coverage - 1e-9:
            raise DataError(
                f"Only {own.sum():.0%} of the basin {name!r} lies on the grid, and "
                f"{min_coverage:.0%} must. Give a larger grid, or lower --min-coverage."
            )
        rows, columns = np.unravel_index(own.indices, domain.grid.shape)
        home = tuple(slice(int(each.min()), int(each.max()) + 1) for each in (rows, columns))
        shares = np.zeros([part.stop - part.start for part in home])
        shares[rows - rows.min(), columns - columns.min()] = own.data / own.sum()
        base = np.ones_like(shares) if domain.base is None else domain.base[home]
        if not (base[shares > 0] > 0).all():
            raise DataError(
                f"The map to rescale by lacks a value in part of the basin {name!r}. Give a map "
                "that covers the basin and the region."
            )
        fits = np.zeros((0, 0), bool)
        if np.less_equal(shares.shape, domain.inside.shape).all():
            fits = correlate(np.where(domain.inside, 0.0, 1.0), shares) == 0
        if not fits.any():
            raise DataError(
                f"The basin {name!r} fits nowhere in the region. Give a --region several times "
                "its size."
            )
        areas = correlate(domain.cell_km2, shares) * fits
        ground = np.rint(areas / areas.max() * _AREA_PARTS).astype(np.int64)
        area = float(weights.area_km2[index])
        return cls(name, area, domain, (home[0], home[1]), shares, base, ground, min_coverage)

    @property
    def kernel(self) -> Doubles:
        """What each cell's share of the map adds to the basin's depth, in mm."""
        return np.nan_to_num(self.weights * self.base)

    @property
    def home_position(self) -> tuple[int, int]:
        """Where the basin really lies, which may be outside the region."""
        down, across = (
            h.start - w.start for h, w in zip(self.home, self.domain.window, strict=True)
        )
        return down, across

    def place(self, index: int) -> tuple[int, int]:
        """Return the row and column of one of the positions that `depths` lists."""
        row, column = divmod(int(np.flatnonzero(self.ground)[index]), self.ground.shape[1])
        return row, column

    def cells(self, row: int, column: int) -> tuple[slice, slice]:
        """Return the cells of the domain's window that hold the basin at a position."""
        height, width = self.weights.shape
        return slice(row, row + height), slice(column, column + width)

    def depths(self, total: Doubles) -> Doubles:
        """Return the basin's depth at each position, from a storm's total in the domain's window.

        The weights are renormalised over the cells that have a total. With too few, it is NaN.
        """
        known = ~np.isnan(total)
        sums = correlate(np.where(known, total, 0) * self.domain.scale, self.kernel)
        if not known.all():
            sums /= coverage(known, self.kernel, self.min_coverage)
        return sums[self.ground > 0]


@kernel(allocates=False)
def correlate_row(field: Doubles, kernel: Doubles, row: int, column: int, sums: Doubles) -> None:
    """Fill `sums` with the weighted sums at the positions from (`row`, `column`) eastwards.

    Every position adds its cells in one order, so equal storms tie and a dry basin is exactly 0.
    """
    for at in range(len(sums)):
        sums[at] = 0.0
    for down in range(kernel.shape[0]):
        for across in range(kernel.shape[1]):
            weight, cells = kernel[down, across], field[row + down, column + across :]
            if weight > 0:
                for at in range(len(sums)):
                    sums[at] += weight * cells[at]


@kernel(allocates=False)
def _correlate(field: Doubles, kernel: Doubles, sums: Doubles) -> None:
    for row in range(len(sums)):
        correlate_row(field, kernel, row, 0, sums[row])


def correlate(field: Doubles, kernel: Doubles) -> Doubles:
    """Return the weighted sum of a field at every position of a kernel that lies within it."""
    sums = np.empty(np.subtract(field.shape, kernel.shape) + 1)
    _correlate(np.ascontiguousarray(field, np.float64), kernel, sums)
    return sums


def coverage(known: Mask, kernel: Doubles, least: float) -> Doubles:
    """Return the share of the basin that has a value, by position; NaN where it is too small."""
    shares = np.empty(np.subtract(known.shape, kernel.shape) + 1)
    fill_coverage(known.astype(np.float64, "C"), kernel, float(least), shares)
    return shares


@kernel(allocates=False, error_model="numpy")
def fill_coverage(known: Doubles, kernel: Doubles, least: float, shares: Doubles) -> None:
    """Do `coverage`, from 1 where a cell has a value and 0 where it has none."""
    _correlate(known, kernel, shares)
    whole = 0.0
    for weight in kernel.flat:  # in the order of `correlate_row`, so that all of it is exactly 1
        whole += weight
    for row in range(shares.shape[0]):
        for column in range(shares.shape[1]):
            share = shares[row, column] / whole
            shares[row, column] = share if share > 0 and share >= least - 1e-9 else np.nan
