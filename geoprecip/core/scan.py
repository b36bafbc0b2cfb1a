"""One pass over a record, in tiles of cells and blocks of steps, on threads or on a dask cluster.

Each tile's steps are cut into a few runs, and each run is read a block at a time. A block begins
with the last steps of the one before, so that every window lies whole in some block. Where two runs
meet, the tail of one and the head of the next make a block of their own, so nothing is read twice.
What the runs find merges in any order, and is saved every few seconds. Memory therefore depends on
the budget, not on the record, and a pass that is killed can resume.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from geoprecip.core.arrays import Floats, Integers
from geoprecip.core.blocks import Layout, Needs, Reader
from geoprecip.core.checkpoints import FILES_DIGEST, Checkpoints, read_state, write_state
from geoprecip.core.errors import collecting, warn
from geoprecip.core.jobs import Block, Divisible, Feeder, Job, Run, all_carry
from geoprecip.core.needed_steps import needed_steps
from geoprecip.core.progress import notify, progress
from geoprecip.core.resources import in_scratch, scratch_folder
from geoprecip.core.staging import Packets, StagedReader, staging_tasks
from geoprecip.core.tiles import cells_in
from geoprecip.core.workers import Task, Workers, active_client, tasks_at_once, workers

__all__ = ["Block", "Job", "delegate", "scan", "scan_tiles"]

D = TypeVar("D", bound=Divisible[Any])

#: Where a study puts the function through which its sections share their passes.
delegate: ContextVar[Callable[[xr.DataArray, Sequence[Job[Any]]], list[Any]] | None] = ContextVar(
    "delegate", default=None
)


def scan(rain: xr.DataArray, jobs: Sequence[Job[Any]], block_steps: int | None = None) -> list[Any]:
    """Read `rain`, in the form of `as_rain`, once, and return each job's final state."""
    if share := delegate.get():
        return share(rain, jobs)
    window = tuple(
        slice(min(part.start for part in parts), max(part.stop for part in parts))
        for parts in zip(*(job.window for job in jobs), strict=True)
    )
    overlap, steps = max(job.overlap for job in jobs), _steps(rain, jobs)
    needs = Needs(window, overlap, carries=all_carry(jobs))
    layout = Layout.of(rain, steps, needs, block_steps)
    ((_, states),) = _Pass(rain, steps, needs, layout, jobs, lambda _: jobs).tiles()
    return states


def scan_tiles(
    rain: xr.DataArray, job: D, block_steps: int | None = None
) -> Iterator[tuple[D, Any]]:
    """Read `rain` once, in as many tiles as memory asks for. Yield each one's job and final state.

    They come in no order. A pass of one tile can be shared, as that of `scan` can.
    """
    shared, steps = delegate.get() is not None, _steps(rain, [job])
    needs = Needs(job.window, job.overlap, job.grain, job.state_bytes, shared)
    layout = Layout.of(rain, steps, needs, block_steps)
    if shared and len(layout.tiles) == 1:
        yield job, scan(rain, [job])[0]
        return

    def part(tile: int) -> Any:
        return [job.part(layout.tiles[tile]) if len(layout.tiles) > 1 else job]

    for tile, (state,) in _Pass(rain, steps, needs, layout, [job], part).tiles():
        yield part(tile)[0], state


def _steps(rain: xr.DataArray, jobs: Sequence[Any]) -> Integers:
    if all(hasattr(job, "wanted") for job in jobs):
        return needed_steps(rain, np.logical_or.reduce([job.wanted for job in jobs]))
    return np.arange(len(rain))


@dataclass
class _Tile:
    """What the finished runs of one tile have found."""

    states: list[Any]
    #: The step up to which all rounds are done, with their seams.
    reached: int = 0
    #: By the step at which two runs meet, until they are joined there.
    heads: dict[int, Floats] = field(default_factory=dict)
    tails: dict[int, Floats] = field(default_factory=dict)
    warnings: set[str] = field(default_factory=set)


class _Pass:
    """Hands out runs and seams, saves them as they come back, and merges them tile by tile."""

    def __init__(
        self,
        rain: xr.DataArray,
        steps: Integers,
        needs: Needs,
        layout: Layout,
        jobs: Sequence[Job[Any]],
        jobs_of: Callable[[int], Sequence[Job[Any]]],
    ) -> None:
        self.reader = Reader(rain.variable, steps, needs.window)
        self.layout, self.overlap, self.jobs_of = layout, needs.overlap, jobs_of
        self.in_memory = bool(rain.encoding.get("in_memory"))
        self.on_cluster, self.abandoned = active_client() is not None, threading.Event()

        files, facts = rain.encoding.get(FILES_DIGEST), None
        if files and "record" in rain.encoding and not self.in_memory:
            labels = [rain[dim].values for dim in rain.dims]
            facts = files, rain.encoding["record"], labels, steps, layout.tiles, jobs
        self.saved = Checkpoints(facts)
        spare = 4 if self.on_cluster else min(len(layout.tiles), 2)  # so that all end together
        runs = -(-spare * tasks_at_once(layout.threads) // len(layout.tiles))
        self.rounds: list[list[range]] = self.saved.settled(
            "rounds", layout.rounds(runs, needs.overlap)
        )
        self.said: set[str] = set()
        #: The tiles in hand, each with its feeder, and the tasks that each still waits for.
        self.open: dict[int, tuple[Feeder, _Tile]] = {}
        self.waiting: dict[int, int] = {}
        self.packets: dict[int, list[Packets]] = {}
        #: Where tiles wait between rounds.
        self.shelf: Path | None = None

    def tiles(self) -> Iterator[tuple[int, list[Any]]]:
        """Yield the number and the final states of each tile."""
        values = len(self.reader.steps) * cells_in(self.reader.window)
        if self.saved.found:
            notify("Resuming from the checkpoint of an earlier run.")
        with ExitStack() as stack:
            total = values * (2 if self.layout.staging else 1)
            self.advance = stack.enter_context(progress("Reading the record", total))
            if len(self.rounds) > 1:
                self.shelf = stack.enter_context(scratch_folder())
            reached = [self._resumed(tile) for tile in range(len(self.layout.tiles))]
            for runs in self.rounds:
                todo = [tile for tile, step in enumerate(reached) if step < runs[-1].stop]
                done = set(range(len(reached))).difference(todo)
                self.advance(sum(self._size(tile, sum(map(len, runs))) for tile in done))
                yield from self._round(runs, todo)
        for message in sorted(self.said):
            warn(message)
        self.saved.finish()

    def _size(self, tile: int, steps: int) -> int:
        return steps * cells_in(self.layout.tiles[tile])

    def _resumed(self, tile: int) -> int:
        """Shelve the rounds that an earlier run finished of a tile, and return where they end."""
        found: _Tile | None = self.saved.load(f"tile-{tile}")
        if found is None:
            return 0
        self._shelve(tile, found)
        return found.reached

    def _shelve(self, tile: int, found: _Tile) -> None:
        assert self.shelf is not None
        with in_scratch(self.shelf):
            write_state(found, self.shelf / str(tile))

    def _round(self, runs: list[range], tiles: list[int]) -> Iterator[tuple[int, list[Any]]]:
        with ExitStack() as stack:
            folder = stack.enter_context(scratch_folder()) if self.layout.staging else None
            team = stack.enter_context(workers(self.layout.threads, self.reader))
            self.abandoned.clear()
            stack.callback(self.abandoned.set)  # after an error or Ctrl-C, runs stop at once
            if folder:
                self._stage(team, runs, tiles, folder)
            tasks = (self._begin(tile, steps, runs) for tile in tiles for steps in runs)
            for (tile, began), run in team.results(tasks):
                if self._take(team, tile, began, run):
                    yield from self._close(tile, runs)
                del run

    def _stage(self, team: Workers, runs: list[range], tiles: list[int], folder: Path) -> None:
        """Read into scratch files the steps that some run has yet to see."""
        self.packets, first, last = {tile: [] for tile in tiles}, runs[-1].stop, runs[-1].stop
        for tile, steps in ((tile, steps) for steps in runs for tile in tiles):
            if first > steps.start:
                run = self.saved.load(f"run-{tile}-{steps.start}")
                if run is None or run.reached < steps.stop:
                    first = min(first, run.reached if run else steps.start)
        self.advance((first - runs[0].start) * cells_in(self.reader.window))
        with collecting() as said:
            for size, found in team.results(staging_tasks(self.layout, range(first, last), folder)):
                for tile in found.keys() & self.packets:
                    self.packets[tile].append(found[tile])
                self.advance(size)
        # What was said of a damaged file is said again by a run that no longer reads it.
        self.said.update(said, self.saved.load("warnings") or ())
        self.saved.with_the_next("warnings", sorted(self.said))

    def _begin(self, tile: int, steps: range, runs: list[range]) -> Task:
        """Return the task of a run, from its start or from where it was saved."""
        if tile not in self.open:
            window, jobs = self.layout.tiles[tile], self.jobs_of(tile)
            found = _Tile([job.begin() for job in jobs])
            if self.shelf and runs[0].start:
                with in_scratch(self.shelf):
                    found = read_state(self.shelf / str(tile))
            feeder = Feeder(jobs, window, self.overlap, self.layout.blocks, self.in_memory)
            self.open[tile], self.waiting[tile] = (feeder, found), len(runs)
        run = self.saved.load(f"run-{tile}-{steps.start}") or self.open[tile][0].begin(steps)
        self.advance(self._size(tile, run.reached - steps.start))
        return self._task(tile, run)

    def _task(self, tile: int, run: Run) -> Task:
        feeder, staged = self.open[tile][0], None
        if self.layout.staging:
            staged = StagedReader(feeder.window, self.reader.values.dtype, self.packets[tile])

        def carry_on(steps: int) -> bool:
            self.advance(self._size(tile, steps))
            return not self.abandoned.is_set()

        how = None if self.on_cluster else carry_on, self.saved.interval
        return (tile, run.reached), partial(_advance, feeder, run, staged, *how)

    def _take(self, team: Workers, tile: int, began: int, run: Run) -> bool:
        """Save, continue or merge a run or a seam. Tell whether that ends its tile's round."""
        feeder, found = self.open[tile]
        if self.on_cluster:
            self.advance(self._size(tile, run.reached - began))
        unfinished = run.reached < run.steps.stop
        nearly_over = len(self.layout.tiles) == 1 and self.waiting[tile] <= self.layout.threads
        if run.reached > began and (unfinished or not nearly_over):
            self.saved.save(f"run-{tile}-{run.steps.start}", run)
        if unfinished:
            team.add(self._task(tile, run))
            return False
        for job, state, other in zip(feeder.jobs, found.states, run.states, strict=True):
            job.merge(state, other)
        found.warnings.update(run.warnings)
        if run.head is not None:
            found.heads[run.steps.start] = run.head
        if run.tail is not None:
            found.tails[run.steps.stop] = run.tail
        self.waiting[tile] -= 1
        for at in found.heads.keys() & found.tails:
            ends = found.tails.pop(at), found.heads.pop(at)
            team.add(((tile, at), partial(_seam, feeder, at, *ends)))
            self.waiting[tile] += 1
        return not self.waiting[tile]

    def _close(self, tile: int, runs: list[range]) -> Iterator[tuple[int, list[Any]]]:
        """Hand over a tile that is finished, or else put it by until the next round."""
        _, found = self.open.pop(tile)
        found.reached = runs[-1].stop
        if found.reached == len(self.reader.steps):
            self.said |= found.warnings
            yield tile, found.states
            return
        self._shelve(tile, found)
        if self.saved.save(f"tile-{tile}", found):
            for steps in runs:
                self.saved.drop(f"run-{tile}-{steps.start}")


def _advance(
    feeder: Feeder,
    run: Run,
    staged: StagedReader | None,
    carry_on: Callable[[int], bool] | None,
    seconds: float,
    reader: Reader,
) -> Run:
    own = staged or replace(reader, window=feeder.window)
    return feeder.advance(run, own, reader.steps, carry_on, seconds)


def _seam(feeder: Feeder, start: int, tail: Floats, head: Floats, reader: Reader) -> Run:
    return feeder.seam(start, tail, head, reader.steps)
