"""How a pass cuts a record: into tiles of cells and blocks of steps, along its stored chunks.

Steps are counted here among those that the pass reads, which may be fewer than the record has.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np
import xarray as xr

from geoprecip.core.arrays import Floats, Integers
from geoprecip.core.chunks import CHUNK_STARTS, chunk_starts
from geoprecip.core.errors import OptionError
from geoprecip.core.grid import Window
from geoprecip.core.resources import resources
from geoprecip.core.tiles import cells_in, gather, regular_edges, tiles_of
from geoprecip.core.workers import threads_of_a_process

_BLOCK_BYTES, _CACHED_BYTES, _LEAST_BYTES = 64 * 2**20, 8 * 2**20, 2**19
#: In steps. A block that is long already gains little by taking more memory.
_LONG_BLOCK, _LONGEST_BLOCK = 1024, 16_384
#: Chunks up to this many blocks long are read whole.
_SLACK = 3
#: The bytes that a value takes on its way out of a store: packed, masked, scaled and turned.
_DECODING_BYTES = 20
#: About so much rain, before it is compressed, lies in scratch files at a time.
_ROUND_BYTES = 2**35


@dataclass(frozen=True)
class Reader:
    """Some steps of a window of a record."""

    values: xr.Variable
    #: The record's index of each step.
    steps: Integers
    window: Window

    def read(self, start: int, stop: int) -> Floats:
        """Return some of the steps."""
        steps = self.steps[start:stop]
        together = steps[-1] - steps[0] == len(steps) - 1
        key = slice(int(steps[0]), int(steps[-1]) + 1) if together else steps
        return self.values[(key, *self.window)].values


class Needs(NamedTuple):
    """What the jobs of a pass ask of its layout."""

    window: Window
    overlap: int
    #: Tiles begin at multiples of so many cells of the window. None if it cannot be cut.
    grain: int | None = None
    #: What the jobs keep for each cell.
    state_bytes: float = 0
    #: Whether tiles are a last resort, since they would rule out sharing the pass.
    rather_whole: bool = False
    #: Whether the jobs keep their unfinished windows, so that a block may be shorter than those.
    carries: bool = False


@dataclass(frozen=True)
class Layout:
    """The tiles and blocks of a pass, and how many threads fit in its memory."""

    tiles: list[Window]
    #: The steps at which blocks begin, and their number.
    blocks: Integers
    threads: int
    #: If blocks cannot follow the chunks: the steps and windows, of whole chunks, in which the
    #: record is read once into scratch files.
    staging: tuple[Integers, list[Window]] | None = None
    #: The most steps that are staged at a time.
    round_steps: int = 0

    @classmethod
    def of(
        cls, rain: xr.DataArray, steps: Integers, needs: Needs, block_steps: int | None = None
    ) -> "Layout":
        """Take the window whole if that fits in memory, and else in tiles."""
        if block_steps is not None and block_steps < 1:
            raise OptionError(f"A block holds at least one step, not {block_steps}.")
        return _Planner.of(rain, steps, needs, block_steps).layout()

    def rounds(self, runs: int, least_steps: int) -> list[list[range]]:
        """Cut the steps into rounds that are staged in turn, and each of those into some runs."""
        total = int(self.blocks[-1])
        rounds = [range(total)]
        if self.staging:
            rounds = _cut(self.staging[0], -(-total // self.round_steps), least_steps)
        return [_cut(between(self.blocks, each), runs, least_steps) for each in rounds]


@dataclass(frozen=True)
class _Planner:
    needs: Needs
    block_steps: int | None
    #: Where chunks begin, and where the last ends: in time, and along each side of the window.
    times: Integers
    sides: list[Integers]
    itemsize: int
    #: The bytes that a value takes while it is read; 0 if it is in memory already.
    reading: int
    threads: int
    room: int

    @classmethod
    def of(
        cls, rain: xr.DataArray, steps: Integers, needs: Needs, block_steps: int | None
    ) -> "_Planner":
        in_memory, known = rain.encoding.get("in_memory"), rain.encoding.get(CHUNK_STARTS, {})
        sides = []
        for dim, part in zip(rain.dims[1:], needs.window, strict=True):
            whole = dim in ("y", "x") and dim not in known and not in_memory  # as GRIB and XMRG
            starts = [0] if whole else chunk_starts(rain, dim)
            sides.append(np.unique(np.clip([*starts, part.stop], part.start, part.stop)))
        times = np.union1d(np.searchsorted(steps, chunk_starts(rain, "time")), [0, len(steps)])
        size = rain.dtype.itemsize
        reading = 0 if in_memory else _DECODING_BYTES if known else size
        room = resources().for_work
        return cls(needs, block_steps, times, sides, size, reading, threads_of_a_process(), room)

    def layout(self) -> Layout:
        needs, cells = self.needs, cells_in(self.needs.window)
        block = self._block_of_whole()
        long = self._longest > _SLACK * block
        each = cells * self._bytes_a_cell(block if long else max(block, self._longest))
        fit = int((self.room - 2 * cells * needs.state_bytes) // each)
        fits = fit >= min(self.threads, 2)
        if needs.grain and (long or fit < self.threads) and not (fits and needs.rather_whole):
            if found := self._tiles_of_chunks():
                return found
            if not fits and (found := self._staged_tiles()):
                return found
        if fit < 1:
            resources().warn_of_excess(
                each,
                f"this analysis needs all {cells:,} cells together, for {needs.overlap + 1:,} "
                "steps at a time. Fewer cells or shorter durations take less.",
            )
        threads = min(max(fit, 1), self.threads)
        if long:
            return self._staged([needs.window], block, threads)
        return Layout([needs.window], gather(self.times, block), threads)

    @property
    def _longest(self) -> int:
        return int(np.diff(self.times).max())

    @property
    def _chunk_cells(self) -> int:
        return prod(int(np.diff(edges).max()) for edges in self.sides)

    @property
    def _block_bytes(self) -> int:
        return min(_BLOCK_BYTES, max(self.room // (8 * self.threads), _LEAST_BYTES))

    def _block_of_whole(self) -> int:
        step_bytes, least = self.itemsize * cells_in(self.needs.window), self.needs.overlap
        steps = min(self._block_bytes // step_bytes, _LONGEST_BLOCK)
        if not self.reading:  # a read costs nothing, so stay in the cache
            steps = min(steps, max(_CACHED_BYTES // step_bytes, 6 * least))
        else:
            steps = min(steps, max(2 * _CACHED_BYTES // step_bytes, _LONG_BLOCK, 8 * least))
            least = 0 if self.needs.carries else least
        return self.block_steps or max(steps, least, 1)

    @property
    def _block_of_tile(self) -> int:
        """Long enough that few of its steps only lead in."""
        return self.block_steps or max(4 * self.needs.overlap, 64)

    def _bytes_a_cell(self, block: int) -> float:
        """Count a block as it is read, with its lead-in and what jobs make of it, and two ends."""
        block, overlap = min(block, int(self.times[-1])), self.needs.overlap
        return block * self.reading + self.itemsize * (1.5 * (block + overlap) + 2 * overlap)

    def _cells_of_tile(self, block: int) -> tuple[int, int]:
        """Return the cells that a tile should have, and the most that it can."""
        each = self._bytes_a_cell(block) + 3 * self.needs.state_bytes
        most = int(self.room // (self.threads * each))
        return min(_BLOCK_BYTES // (self.itemsize * min(block, int(self.times[-1]))), most), most

    def _tiles_of_chunks(self) -> Layout | None:
        sides, grain = [], self.needs.grain or 1
        for edges in self.sides:
            sides.append(np.union1d(edges[(edges - edges[0]) % grain == 0], edges[-1:]))
        least = replace(self, sides=sides)._chunk_cells
        for block in (self._block_of_tile, self.block_steps or max(self.needs.overlap, 1)):
            best, most = self._cells_of_tile(max(block, self._longest))
            if least <= most or not self.reading:
                return Layout(tiles_of(sides, best), gather(self.times, block), self.threads)
        return None

    def _staged_tiles(self) -> Layout | None:
        block = self._block_of_tile
        best, _ = replace(self, reading=self.itemsize)._cells_of_tile(block)
        sides = [regular_edges(part, self.needs.grain or 1) for part in self.needs.window]
        tiles = tiles_of(sides, best)
        return self._staged(tiles, block, self.threads) if len(tiles) > 1 else None

    def _staged(self, tiles: list[Window], block: int, threads: int) -> Layout:
        values, total = self._block_bytes // self.itemsize, int(self.times[-1])
        cells = cells_in(self.needs.window)
        pieces = gather(self.times, values // cells), tiles_of(self.sides, values // self._longest)
        chunk = self._longest * self._chunk_cells * max(self.reading, 3 * self.itemsize)
        resources().warn_of_excess(
            chunk, "the source can be read only in pieces that large. Store it in smaller chunks."
        )
        threads = min(max(self.room // chunk, 1), threads)
        round_steps = max(_ROUND_BYTES // (cells * self.itemsize), 8 * self.needs.overlap, 1)
        return Layout(tiles, regular_edges(slice(0, total), block), threads, pieces, round_steps)


def between(edges: Integers, steps: range) -> Integers:
    """Return the edges that lie within some steps, with the ends of those."""
    return np.unique(np.clip(edges, steps.start, steps.stop))


def spans(edges: Integers) -> Sequence[tuple[int, int]]:
    """Return the start and stop of each interval."""
    return list(pairwise(edges.tolist()))


def _cut(edges: Integers, most: int, least_steps: int) -> list[range]:
    """Cut at some of the edges, into up to `most` parts of like length."""
    first, last = int(edges[0]), int(edges[-1])
    wanted = np.linspace(first, last, most + 1)[1:-1]
    after = np.clip(np.searchsorted(edges, wanted), 1, len(edges) - 1)
    nearest = after - (wanted - edges[after - 1] <= edges[after] - wanted)
    cuts = [first]
    for cut in edges[nearest].tolist():
        if min(cut - cuts[-1], last - cut) >= max(least_steps, 1):
            cuts.append(cut)
    return [range(start, stop) for start, stop in pairwise([*cuts, last])]
