"""The lazy array behind every record: pieces laid on a complete time axis, read as mm."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from geoprecip.core.arrays import Doubles, Floats
from geoprecip.core.buffers import recycled
from geoprecip.core.grid import Window
from geoprecip.core.kernels import kernel
from geoprecip.core.lazy import LazyArray
from geoprecip.core.library_internals import indexing
from geoprecip.core.world_records import warn_beyond_record, world_record

#: No step holds 100 m of rain, so a larger value is a fill value that its file did not declare.
MAX_DEPTH_MM = 1e5

#: A negative value this near zero, both in mm and as stored, is left by rounding and means dry.
#: The smallest code for missing data in use is -0.01.
NOISE = 0.005

#: The stored types that are scaled as they are. Any other is cast to double first.
_COMPILED = {"h": np.int16, "f": np.float32}
_WRAPPERS = (indexing.MemoryCachedArray, indexing.CopyOnWriteArray, indexing.LazilyIndexedArray)


class Piece(Protocol):
    """Some steps of a record: a file, or an array."""

    def read(self, steps: slice, window: Window) -> NDArray[Any]:
        """Return values in the piece's own unit, with NaN or a negative code where missing."""


def as_depth(values: NDArray[Any], factor: Any, dtype: np.dtype[Any]) -> Floats:
    """Scale values to mm, with NaN for every missing code. `values` is not changed.

    `factor` is one number, or one for each place along the first axis.
    """
    if values.dtype == dtype and np.all(factor == 1) and is_within(values, MAX_DEPTH_MM):
        return values
    depth = np.empty(values.shape, dtype)
    _fill(depth, values, np.ravel(factor).astype(np.float64))
    return depth


def is_within(values: Floats, most: float) -> bool:
    """Tell whether every value is NaN or lies from 0 to `most`."""
    return not _count_outside(values.ravel("K"), values.dtype.type(most))


def _fill(depth: Floats, values: NDArray[Any], factors: Doubles) -> None:
    stored = np.ascontiguousarray(values, _COMPILED.get(values.dtype.char, np.float64))
    _scale(stored.reshape(factors.size, -1), factors, depth.reshape(factors.size, -1))


@kernel(allocates=False)
def _count_outside(values: Floats, most: np.floating) -> int:
    count = 0
    for index in range(len(values)):
        count += (values[index] < 0) | (values[index] > most)
    return count


@kernel(allocates=False)
def _scale(values: NDArray[Any], factors: Doubles, depths: Floats) -> None:
    for step in range(len(values)):
        stored, factor, out = values[step], factors[step], depths[step]
        least = -NOISE * min(factor, 1.0)
        for index in range(len(stored)):
            depth = stored[index] * factor
            kept = depth if depth > 0 else 0.0
            out[index] = kept if (depth > least) & (depth <= MAX_DEPTH_MM) else np.nan


@dataclass(eq=False)
class Watch:
    """Warns of the first depth read that is beyond the world record for its step."""

    hours: float
    #: The labels along each dimension of the stack; None for a dimension without.
    labels: dict[Hashable, NDArray[Any] | None]
    has_warned: bool = False

    @property
    def limit(self) -> float:
        """The greatest depth that passes in silence."""
        record = float(world_record(self.hours))
        return MAX_DEPTH_MM if self.has_warned else min(record, MAX_DEPTH_MM)

    def look(self, values: Floats, steps: NDArray[np.integer], window: Window) -> None:
        """Check some steps of a window."""
        if self.has_warned or is_within(values, self.limit):
            return
        self.has_warned = True
        step, *within = place = np.unravel_index(np.nanargmax(values), values.shape)
        indices = steps[step], *(p.start + i for p, i in zip(window, within, strict=True))
        pairs = zip(self.labels.items(), indices, strict=True)
        where = {dim: labels[index] for (dim, labels), index in pairs if labels is not None}
        warn_beyond_record(float(values[place]), self.hours, where)


@dataclass(eq=False)
class Stack(LazyArray):
    """Reads only the steps and the window that are asked for. An absent step is NaN."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    pieces: Sequence[Piece]
    #: For each step: which piece holds it (-1 for none), where in that piece, and its mm per unit.
    piece_of: NDArray[np.integer]
    index_in: NDArray[np.integer]
    factor: Doubles
    watch: Watch | None = None

    def select(self, key: tuple[Any, ...]) -> Floats:
        """Return depths at an integer, a slice or an array of integers along each axis."""
        steps = np.atleast_1d(_positions(key[0], self.shape[0]))
        places = [_positions(part, size) for part, size in zip(key, self.shape, strict=True)][1:]
        if not steps.size or not all(place.size for place in places):
            values: Floats = np.empty([steps.size, *(p.size for p in places if p.ndim)], self.dtype)
        else:
            values = self._read(steps, tuple(slice(int(p.min()), int(p.max()) + 1) for p in places))
            for axis, place in reversed(list(enumerate(places, start=1))):
                if not place.ndim or (np.diff(place) != 1).any():
                    values = np.take(values, place - place.min(), axis)
        return values[0, ...] if isinstance(key[0], int | np.integer) else values

    def _read(self, steps: NDArray[np.integer], window: Window) -> Floats:
        pieces, indices, factors = self.piece_of[steps], self.index_in[steps], self.factor[steps]
        # Steps that lie side by side in one piece are read together, across gaps and in any order.
        present = np.flatnonzero(pieces >= 0)
        apart = (np.diff(pieces[present]) != 0) | (abs(np.diff(indices[present])) > 1)
        runs = [0, *(np.flatnonzero(apart) + 1).tolist(), present.size] if present.size else []
        shape = steps.size, *(part.stop - part.start for part in window)
        # A record within knows which of its steps lie together, across its own gaps.
        inner: Any = self.pieces[0] if len(self.pieces) == 1 else None
        if runs and getattr(inner, "is_record", False):
            stored = inner.read(indices[present], window)
            if present.size == steps.size and self._is_ready(stored, factors):
                return np.ascontiguousarray(stored)
            values, runs = recycled(shape, self.dtype), []
            values[present] = as_depth(stored, factors[present], self.dtype)
        else:
            values = recycled(shape, self.dtype)
        values[pieces < 0] = np.nan
        places, stored_at = present.tolist(), indices[present].tolist()
        for first, last in pairwise(runs):  # in plain Python, since a run may be one small file
            run, wanted = places[first:last], stored_at[first:last]
            rows, span = slice(run[0], run[-1] + 1), slice(min(wanted), max(wanted) + 1)
            stored = np.ascontiguousarray(self.pieces[pieces[run[0]]].read(span, window))
            if rows.stop - rows.start > len(run) or wanted != list(range(span.start, span.stop)):
                values[run] = as_depth(stored[indices[run] - span.start], factors[run], self.dtype)
            elif len(run) == steps.size and self._is_ready(stored, factors):
                return stored  # the usual case, which needs no copy
            else:
                _fill(values[rows], stored, factors[rows])
        if self.watch:
            self.watch.look(values, steps, window)
        return values

    def _is_ready(self, stored: NDArray[Any], factors: Doubles) -> bool:
        limit = self.watch.limit if self.watch else MAX_DEPTH_MM
        return (
            stored.dtype == self.dtype and bool((factors == 1).all()) and is_within(stored, limit)
        )


def stack_under(variable: xr.Variable) -> tuple[Stack | None, Any]:
    """Return the stack from which a variable has yet to be read, and xarray's key to its part."""
    array, key = variable._data, None
    while isinstance(array, _WRAPPERS):
        if isinstance(array, indexing.LazilyIndexedArray):
            key = array.key
        array = array.array
    whole = isinstance(array, Stack) and key is not None and array.ndim == variable.ndim
    return (array, key) if whole else (None, None)  # type: ignore[return-value]


def _positions(key: Any, size: int) -> NDArray[np.integer]:
    return np.arange(*key.indices(size)) if isinstance(key, slice) else np.asarray(key) % size


def lay_out(
    pieces: Sequence[Piece],
    owners: NDArray[np.integer],
    indices: NDArray[np.integer],
    slots: NDArray[np.integer],
    factors: Doubles,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
) -> tuple[Stack, tuple[int, int] | None]:
    """Put step ``indices[i]`` of piece ``owners[i]``, times ``factors[i]``, at ``slots[i]``.

    Identical copies of a step count once. Returned beside the stack is the first pair of entries
    that claim one slot with different values, if there is one: the caller knows their names.
    """
    _, kept, inverse = np.unique(slots, return_index=True, return_inverse=True)
    piece_of, index_in, factor = np.full(shape[0], -1), np.zeros(shape[0], int), np.ones(shape[0])
    piece_of[slots[kept]], index_in[slots[kept]] = owners[kept], indices[kept]
    factor[slots[kept]] = factors[kept]
    stack = Stack(shape, dtype, pieces, piece_of, index_in, factor)

    def depth(entry: int) -> Floats:
        step, whole = int(indices[entry]), tuple(slice(0, size) for size in shape[1:])
        values = pieces[owners[entry]].read(slice(step, step + 1), whole)
        return as_depth(values, factors[entry], dtype)

    for copy in np.flatnonzero(kept[inverse] != np.arange(slots.size)).tolist():
        original = int(kept[inverse[copy]])
        if not np.allclose(depth(original), depth(copy), rtol=1e-6, atol=0, equal_nan=True):
            return stack, (original, copy)
    return stack, None
