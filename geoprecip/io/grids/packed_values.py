"""Unpacking NetCDF's 16-bit integers by a table, in a fraction of the time that xarray takes.

That time counts double, since only one thread can read NetCDF at once.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoprecip.core.arrays import Floats
from geoprecip.core.buffers import recycled
from geoprecip.core.kernels import kernel
from geoprecip.core.lazy import LazyArray

#: A smaller variable does not repay the making of its table.
_LEAST_VALUES = 2**22


def open_unpacked(opener: Callable[..., xr.Dataset]) -> xr.Dataset:
    """Open a dataset, by a function that takes the keywords of `xarray.open_dataset`."""
    dataset = opener()
    for name, decoded in list(dataset.data_vars.variables.items()):
        stored = np.dtype(decoded.encoding.get("dtype", decoded.dtype))
        packed = stored.kind in "iu" and stored.itemsize == 2 and decoded.dtype.kind == "f"
        if packed and decoded.size >= _LEAST_VALUES:
            variable = _Packed(opener, name, decoded.shape, decoded.dtype).variable(decoded.dims)
            variable.attrs, variable.encoding = decoded.attrs, decoded.encoding
            dataset[name] = variable
    return dataset


@dataclass(eq=False)
class _Packed(LazyArray):
    opener: Callable[..., xr.Dataset]
    name: Hashable
    shape: tuple[int, ...]
    dtype: Any

    @cached_property
    def _stored(self) -> xr.Variable:
        return self.opener(mask_and_scale=False).variables[self.name]

    @cached_property
    def _table(self) -> NDArray[Any]:
        """What xarray makes of every integer, by its bits."""
        every = np.arange(2**16, dtype=np.uint16).view(self._stored.dtype.newbyteorder("="))
        packed = xr.Dataset({self.name: ("code", every, self._stored.attrs)})
        return xr.decode_cf(packed, decode_times=False, decode_timedelta=False)[self.name].values

    def select(self, key: tuple[Any, ...]) -> Any:
        stored = self._stored[key].values
        codes = stored.astype(stored.dtype.newbyteorder("="), copy=False).ravel().view(np.uint16)
        values = recycled(codes.shape, self._table.dtype)
        _look_up(self._table, codes, values)
        return values.reshape(stored.shape)


@kernel(allocates=False)
def _look_up(table: Floats, codes: NDArray[np.uint16], values: Floats) -> None:
    for at in range(len(codes)):
        values[at] = table[codes[at]]
