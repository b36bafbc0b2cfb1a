"""What a pass over a record asks of its jobs, and how one run of its steps feeds them."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import numpy as np

from geoprecip.core.arrays import Floats, Integers
from geoprecip.core.blocks import Reader, between, spans
from geoprecip.core.errors import collecting
from geoprecip.core.grid import Window
from geoprecip.core.staging import StagedReader
from geoprecip.core.tiles import within

State = TypeVar("State")


@dataclass(frozen=True)
class Block:
    """Consecutive steps of a job's window: C-contiguous mm, NaN where missing.

    A job neither changes the values nor keeps them: the next block may take their memory.
    """

    values: Floats
    #: The record's index of ``values[0]``.
    origin: int
    #: The block's own steps. Those from `origin` up to `start` only lead in to its windows.
    start: int
    stop: int


class Job(Protocol[State]):
    """Something to find in a record. It must pickle, and keep all it finds in its state.

    A job to which a missing step adds nothing may have ``wanted``, a mask of the steps that it can
    use. The others, and those that no file holds, may then be skipped, also as a block's lead-in.
    A job whose ``carries`` is true keeps its unfinished windows in its state, and may be given a
    lead-in with only the first block of a run.
    """

    @property
    def window(self) -> Window:
        """The cells or sites that the job needs."""

    @property
    def overlap(self) -> int:
        """How many earlier steps a window can reach: the longest duration less one step."""

    def begin(self) -> State:
        """Return the state in which nothing has been seen."""

    def update(self, state: State, block: Block) -> None:
        """Add a block to the state. A state sees its blocks in order of time."""

    def merge(self, state: State, other: State) -> None:
        """Add the state of another run, earlier or later."""


class Divisible(Job[State], Protocol):
    """A job whose places do not depend on each other, so that it can be done tile by tile."""

    @property
    def grain(self) -> int | None:
        """Tiles begin at multiples of so many cells of the window. None if it cannot be cut."""

    @property
    def state_bytes(self) -> float:
        """The size of the final state, for each cell of the window."""

    def part(self, tile: Window) -> "Divisible[State]":
        """Return the job of one tile."""


def all_carry(jobs: Sequence[Job[Any]]) -> bool:
    """Tell whether no job needs a lead-in after the first block of a run."""
    return all(getattr(job, "carries", False) for job in jobs)


@dataclass
class Run:
    """Consecutive steps of one tile, and what has been found in them so far."""

    steps: range
    reached: int
    states: list[Any]
    #: The first steps, and the last so far, as many as a window can reach.
    head: Floats | None = None
    tail: Floats | None = None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Feeder:
    """Hands the blocks of one tile to its jobs."""

    jobs: Sequence[Job[Any]]
    window: Window
    overlap: int
    #: The steps at which blocks begin.
    blocks: Integers
    #: Whether reading steps again is cheaper than keeping them.
    in_memory: bool

    def begin(self, steps: range) -> Run:
        """Return a run in which nothing has been seen."""
        return Run(steps, steps.start, [job.begin() for job in self.jobs])

    def advance(
        self,
        run: Run,
        reader: Reader | StagedReader,
        indices: Integers,
        carry_on: Callable[[int], bool] | None,
        seconds: float,
    ) -> Run:
        """Read on, to the run's end or for about so many `seconds`. `carry_on` hears of each block.

        Windows that end in the head reach back into another run, and are left to `seam`.
        `indices` are those of the pass's steps in the record.
        """
        if run.reached == run.steps.stop:
            return run
        first, until = run.steps.start, time.monotonic() + seconds
        own = first + self.overlap if first else 0
        tail: Any = () if run.tail is None else run.tail
        buffer: Any = ()
        carried = list[Floats]()
        with collecting() as said:
            for start, stop in spans(between(self.blocks, range(run.reached, run.steps.stop))):
                needs_lead_in = start <= own or not all_carry(self.jobs)
                origin = start - len(tail) * needs_lead_in
                values = reader.read(origin if self.in_memory else start, stop)
                if len(values) < stop - origin:
                    if len(buffer) < stop - origin:  # reused, since fresh memory is slow
                        shape = self.overlap + len(values), *values.shape[1:]
                        buffer = np.empty(shape, values.dtype)
                    buffer[: len(tail)] = tail
                    buffer[len(tail) : stop - origin] = values
                    values = buffer[: stop - origin]
                if start < own:
                    run.head = values[: self.overlap].copy()
                if stop > own:
                    self._update(run.states, values, indices[origin:stop], max(start, own) - origin)
                if needs_lead_in:
                    tail = values[max(len(values) - self.overlap, 0) :] if self.overlap else ()
                elif stop > run.steps.stop - self.overlap:  # only the run's own tail is needed
                    carried.append(values)
                del values  # before the next block is read
                run.reached = stop
                if (carry_on and not carry_on(stop - start)) or time.monotonic() > until:
                    break
        run.tail = None
        if self.overlap and run.reached < len(indices):
            enough = sum(map(len, carried)) >= self.overlap
            run.tail = np.concatenate([*[tail] * (not enough), *carried])[-self.overlap :]
        run.warnings += [message for message in said if message not in run.warnings]
        return run

    def seam(self, start: int, tail: Floats, head: Floats, indices: Integers) -> Run:
        """Return what lies where a run that begins at `start` meets the one before."""
        run, steps = self.begin(range(start, start)), slice(start - len(tail), start + len(head))
        with collecting() as run.warnings:
            self._update(run.states, np.concatenate([tail, head]), indices[steps], len(tail))
        return run

    def _update(self, states: list[Any], values: Floats, steps: Integers, lead_in: int) -> None:
        """Give each job the consecutive steps of a block, cut down to its window and overlap."""
        for first, last in pairwise([0, *(np.flatnonzero(np.diff(steps) > 1) + 1), len(steps)]):
            if last <= (own := max(first, lead_in)):
                continue
            for job, state in zip(self.jobs, states, strict=True):
                origin = max(own - job.overlap, first)
                part = np.ascontiguousarray(values[origin:last, *within(job.window, self.window)])
                ends = int(steps[origin]), int(steps[own]), int(steps[last - 1]) + 1
                job.update(state, Block(part, *ends))
