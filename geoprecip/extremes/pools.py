"""The largest samples that a pass has met so far."""

from typing import NamedTuple

import numpy as np

from geoprecip.core.arrays import Doubles, Integers

#: A pool that is not yet due for trimming has room for so many more samples.
SPARE = 1024
#: The floor of a pool that is not yet full. It lets in everything but a dry sample.
_WET = 1e-30


class Pools(NamedTuple):
    """The largest wet samples so far, in no order, for each subset of the record and duration.

    A sample is a depth and a key, which is its last step × the number of places + its place. Of
    equal depths the lower key ranks first, so what a pool keeps does not depend on the order in
    which it met them.
    """

    #: Both (subsets, durations, room).
    depth: Doubles
    key: Integers
    #: Both (subsets, durations): the samples held, and the depth below which none can matter.
    held: Integers
    floor: Doubles
    #: For each subset: how many samples to keep, and above how many a pool is due for trimming.
    keep: Integers
    full: Integers

    @classmethod
    def empty(cls, keep: Integers, durations: int) -> "Pools":
        """Reserve room. The system gives it memory only as it fills."""
        shape, full = (len(keep), durations), keep + keep // 2 + 128
        room = *shape, full.max() + SPARE + 1
        held, floor = np.zeros(shape, np.int64), np.full(shape, _WET)
        return cls(np.zeros(room), np.zeros(room, np.int64), held, floor, keep, full)

    def make_room(self) -> None:
        """Trim the pools that are due."""
        for subset, duration in np.argwhere(self.held > self.full[:, None]).tolist():
            self._keep_largest((subset, duration), *self._samples((subset, duration)))

    def merge(self, other: "Pools") -> None:
        """Add the samples of other pools."""
        np.maximum(self.floor, other.floor, out=self.floor)
        for at in np.ndindex(self.held.shape):
            (depth, key), (new_depth, new_key) = self._samples(at), other._samples(at)
            self._keep_largest(at, np.append(depth, new_depth), np.append(key, new_key))

    def ranked(self, subset: int, duration: int) -> tuple[Doubles, Integers]:
        """Return the depths and keys of one pool, largest first. Ties come in any order."""
        self._keep_largest((subset, duration), *self._samples((subset, duration)))
        depth, key = self._samples((subset, duration))
        order = depth.argsort()[::-1]
        return depth[order], key[order]

    def _samples(self, at: tuple[int, ...]) -> tuple[Doubles, Integers]:
        return self.depth[at][: self.held[at]], self.key[at][: self.held[at]]

    def _keep_largest(self, at: tuple[int, ...], depth: Doubles, key: Integers) -> None:
        """Fill a pool with the samples that it must keep, and raise its floor to the least."""
        if (excess := len(depth) - self.keep[at[0]]) > 0:
            self.floor[at] = floor = np.partition(depth, excess)[excess]
            kept, tied = depth > floor, np.flatnonzero(depth == floor)
            wanted = self.keep[at[0]] - np.count_nonzero(kept)
            kept[tied[key[tied].argpartition(wanted - 1)[:wanted]]] = True
            chosen = np.flatnonzero(kept)
            depth, key = depth[chosen], key[chosen]
        self.held[at] = held = len(depth)
        self.depth[at][:held], self.key[at][:held] = depth, key
