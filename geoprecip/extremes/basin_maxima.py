"""Annual maxima of basins, in the memory of one map whatever the durations."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from geoprecip.core.arrays import Floats
from geoprecip.core.jobs import Block
from geoprecip.extremes.maxima_job import MaximaJob


@dataclass
class _Seen:
    """Some stretches of the record."""

    years: dict[int, Any] = field(default_factory=dict)
    #: The step at which each stretch begins, by that at which it stops.
    stretches: dict[int, int] = field(default_factory=dict)
    #: By step: the means that a window could share with a stretch that is not among these.
    edges: dict[int, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class BasinMaximaJob(MaximaJob):
    """Keeps its own lead-in, of the few means rather than of the many cells."""

    @property
    def overlap(self) -> int:
        """No earlier step is needed."""
        return 0

    def begin(self) -> Any:
        """Start with no stretch."""
        return _Seen()

    def update(self, state: Any, block: Block) -> None:
        """Raise the maxima by the windows that end in a block and lie within its stretch."""
        (means,), reach = self.areas.series(block.values), self.rules.overlap
        start = state.stretches[block.stop] = state.stretches.pop(block.start, block.start)
        origin = max(start, block.start - reach)
        means = np.vstack([*(state.edges[step] for step in range(origin, block.start)), means])
        self._raise(state.years, Block(means, origin, block.start, block.stop))
        for step in range(origin, block.start):
            if step >= start + reach:
                del state.edges[step]
        for step in self._edges(start, block.stop):
            if step >= origin:
                state.edges[step] = means[step - origin].copy()

    def merge(self, state: Any, other: Any) -> None:
        """Add other stretches, and the windows that span two of them."""
        super().merge(state.years, other.years)
        edges, stretches = state.edges | other.edges, dict[int, int]()
        for stop, start in sorted((state.stretches | other.stretches).items()):
            stretches[stop] = stretches.pop(start, start)
        steps, spanning = sorted(edges), dict[int, Any]()
        cuts = [0, *(np.flatnonzero(np.diff(steps) > 1) + 1).tolist(), len(steps)]
        for first, last in pairwise(cuts if steps else ()):
            means, start = np.array([edges[step] for step in steps[first:last]]), steps[first]
            self._raise(spanning, Block(means, start, start, start + len(means)))
        for year in spanning.values():
            year.valid[:] = 0  # these steps were counted in their stretches
        super().merge(state.years, spanning)
        kept = (step for stop, start in stretches.items() for step in self._edges(start, stop))
        state.stretches, state.edges = stretches, {step: edges[step] for step in kept}

    def finished(self, state: Any) -> Any:
        """Stack the years of the final state, which is used up."""
        return super().finished(state.years)

    def _edges(self, start: int, stop: int) -> set[int]:
        steps, reach = range(start, stop), self.rules.overlap
        return {*steps[:reach], *steps[max(len(steps) - reach, 0) :]}
