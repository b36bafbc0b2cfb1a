"""The largest depths of each class of areas, pooled over its places, in one pass."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geoprecip.areal.areas import Areas
from geoprecip.core.arrays import Doubles, Integers
from geoprecip.core.durations import count_steps
from geoprecip.core.grid import Window
from geoprecip.core.jobs import Block
from geoprecip.core.timeline import Timeline
from geoprecip.core.years import Years
from geoprecip.extremes.artefacts import Screen
from geoprecip.extremes.pooled_kernels import pool_blocks, pool_storms
from geoprecip.extremes.pooled_ranks import YEAR_H, Ranks, rank_of
from geoprecip.extremes.pools import Pools
from geoprecip.extremes.subsets import Subset

#: Blocks are summed from about this many bytes of rain at a time, which bounds their squares.
_PIECE_BYTES = 32 * 2**20


@dataclass(frozen=True)
class PoolRules:
    """Which windows of a record are samples, and of which subsets and years."""

    step_h: float
    lengths: Integers
    #: The steps between two storms. None for consecutive blocks.
    separation: int | None
    #: (steps, subsets): for how many steps each subset has lasted, or 0 outside it.
    since: NDArray[np.int32]
    year_starts: Integers

    @classmethod
    def of(
        cls,
        timeline: Timeline,
        hours: Sequence[float],
        subsets: Sequence[Subset],
        separation_h: float | None = None,
        year_start: int = 1,
    ) -> "PoolRules":
        """Check the options against a record's time axis."""
        step = timeline.require_step()
        lengths = np.array([count_steps(duration, step) for duration in hours])
        separation = None if separation_h is None else -(-round(separation_h * 3600) // step)
        inside = np.stack([subset.steps for subset in subsets], axis=1)
        count = np.arange(1, len(timeline) + 1, dtype=np.int32)[:, None]
        since = count - np.maximum.accumulate(count * ~inside)
        starts = [stretch.start for stretch in Years.of(timeline, year_start).stretches]
        return cls(step / 3600, lengths, separation, since, np.array(starts))

    @property
    def reach(self) -> int:
        """How many steps to either side decide whether a window is a sample."""
        return 0 if self.separation is None else int(self.lengths[-1]) + self.separation - 1

    def ranks_to_keep(self, places: int, period: float, top: int, resampled: bool) -> Integers:
        """Return, for each subset, how many ranks give a return period and all longer ones.

        A resample that misses the wettest years reaches further down, so it needs ranks to spare:
        four times as many, or as many again where memory counts.
        """
        samples = places * (self.since > 0).sum(axis=0)
        rank = rank_of(samples * self.step_h / YEAR_H, period) + 2
        if resampled:
            rank = np.clip(400_000, 2 * rank, 5 * rank) + 10_000
        return np.minimum(np.maximum(rank, top), samples).astype(np.int64)


class _Class(NamedTuple):
    """What has been seen of one class."""

    pools: Pools
    #: Both (subsets, durations, years): the valid samples, and the times at which there is one.
    samples: Integers
    times: Integers


@dataclass
class PooledState:
    """Empty until it sees a block, so that a state that only gathers others takes no memory."""

    classes: list[_Class] = field(default_factory=list)
    #: For each class, the sums of its unfinished blocks, up to the step `reached`.
    totals: list[Doubles] = field(default_factory=list)
    reached: int = -1


@dataclass(frozen=True)
class PooledJob:
    """The job of a scan that ranks each part of its areas' series as one class."""

    areas: Areas
    rules: PoolRules
    #: For each class: its number of places, and the ranks to keep in each subset.
    places: Sequence[int]
    keep: Sequence[Integers]
    screen: Screen

    @property
    def window(self) -> Window:
        """The sources of the areas."""
        return self.areas.window

    @property
    def overlap(self) -> int:
        """The longest duration less one step, and what a storm's peak is compared with."""
        return int(self.rules.lengths[-1]) - 1 + 2 * self.rules.reach

    @property
    def carries(self) -> bool:
        """Consecutive blocks are summed as they come, but a storm's peak is judged looking back."""
        return self.rules.separation is None

    def begin(self) -> PooledState:
        """Start with nothing."""
        return PooledState()

    def update(self, state: PooledState, block: Block) -> None:
        """Pool the samples that end in a block or, for storms, that can be judged by its end."""
        rules, lengths = self.rules, self.rules.lengths
        start = max(block.start - rules.reach, 0)
        stop = block.stop if block.stop == len(rules.since) else block.stop - rules.reach
        if stop <= start or not rules.since[start:stop].any():
            return
        if not state.classes:
            shape = 2, rules.since.shape[1], len(lengths), len(rules.year_starts)
            state.classes = [
                _Class(Pools.empty(keep, len(lengths)), *np.zeros(shape, np.int64))
                for keep in self.keep
            ]
        valid = np.zeros((len(self.places), len(lengths), stop - start), np.int64)
        if rules.separation is None:
            self._add_blocks(state, block, valid)
        else:
            parts = self.areas.series(self.screen.apply(block.values, block.origin))
            for series, own, count in zip(parts, state.classes, valid, strict=True):
                how = lengths, rules.separation, rules.since
                pool_storms(series, block.origin, start, *how, own.pools, count)

        inside = rules.since[start:stop].T[:, None] >= lengths[:, None]
        year = np.searchsorted(rules.year_starts, np.arange(start, stop), "right") - 1
        years, firsts = np.unique(year, return_index=True)
        for own, count in zip(state.classes, valid, strict=True):
            own.samples[..., years] += np.add.reduceat(count * inside, firsts, axis=-1)
            own.times[..., years] += np.add.reduceat(np.sign(count) * inside, firsts, axis=-1)

    def _add_blocks(self, state: PooledState, block: Block, valid: Integers) -> None:
        lengths, since = self.rules.lengths, self.rules.since
        first = block.start
        if state.reached != first:  # go back to where the unfinished blocks began
            first = max(int(min(first // lengths * lengths)), block.origin)
            state.totals = [np.zeros((len(lengths), count)) for count in self.places]
        steps = max(_PIECE_BYTES // block.values[0].nbytes, 4)
        for origin in range(first, block.stop, steps):
            values = self.screen.apply(block.values[origin - block.origin :][:steps], origin)
            for series, own, count, totals in zip(
                self.areas.series(values), state.classes, valid, state.totals, strict=True
            ):
                pool_blocks(series, origin, block.start, lengths, since, own.pools, count, totals)
        state.reached = block.stop

    def merge(self, state: PooledState, other: PooledState) -> None:
        """Pool the samples of both. `other` is used up."""
        if not state.classes:
            state.classes = other.classes
        elif other.classes:
            for old, new in zip(state.classes, other.classes, strict=True):
                old.pools.merge(new.pools)
                old.samples[:] += new.samples
                old.times[:] += new.times
        other.classes, other.totals, other.reached = [], [], -1

    def ranks(self, state: PooledState, part: int, subset: int, duration: int) -> Ranks:
        """Put one pool of the final state in order."""
        (pools, samples, times), rules = state.classes[part], self.rules
        depth, key = pools.ranked(subset, duration)
        samples, times = samples[subset, duration], times[subset, duration]
        # A block stands for all its steps, and a sliding window for one.
        span = rules.step_h * (rules.lengths[duration] if rules.separation is None else 1) / YEAR_H
        floor = depth[-1] if len(depth) == pools.keep[subset] < samples.sum() else 0.0
        places, starts = self.places[part], rules.year_starts
        return Ranks(depth, key, places, floor, starts, samples, samples * span, times * span)
