"""Which steps of a record a pass must read, if its jobs have no use for missing ones."""

from typing import Any

import numpy as np
import xarray as xr

from geoprecip.core.arrays import Integers, Mask
from geoprecip.core.chunks import chunk_starts
from geoprecip.core.lazy_record import stack_under

#: A shorter gap is cheaper to read through than to go round.
_SHORTEST_GAP = 64


def needed_steps(rain: xr.DataArray, wanted: Mask) -> Integers:
    """Return the `wanted` steps that the files hold, and those that are read with them anyway."""
    held = _held(rain.variable)
    steps = np.flatnonzero(wanted & held)
    if not steps.size:
        return np.arange(1)
    chunk = np.searchsorted(chunk_starts(rain, "time"), steps, "right")
    needed, gaps = wanted & held, np.diff(steps)
    for at in np.flatnonzero(gaps > 1).tolist():
        between = slice(steps[at], steps[at + 1])
        if gaps[at] <= _SHORTEST_GAP:
            needed[between] = True
        elif chunk[at] == chunk[at + 1]:  # or else that chunk would be read twice
            needed[between] = held[between]
    return np.flatnonzero(needed)


def _held(variable: xr.Variable) -> Mask:
    """Tell which steps may have a value. The array itself says so, for a hint could be stale."""
    stack, key = stack_under(variable)
    if stack is None:
        return np.ones(len(variable), bool)
    held = stack.piece_of >= 0
    piece: Any = stack.pieces[0] if len(stack.pieces) == 1 else None
    if getattr(piece, "is_record", False):
        held[held] = _held(piece.variable)[stack.index_in[held]]
    return np.asarray(held[key.tuple[0]])
