"""The depth of a return period from pooled ranks, and how uncertain it is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geoprecip.core.arrays import Doubles, Indices, Integers
from geoprecip.core.kernels import kernel
from geoprecip.core.resampling import tail_probabilities

#: The hours in a year of samples.
YEAR_H = 8766
#: The bootstrap counts each year's samples once for every so many ranks.
_STRIDE = 128


def rank_of(sample_years: ArrayLike, return_period: ArrayLike) -> Doubles:
    """Return m = (n + 1) / T, Eq. 6 of Orem and Pelletier (2015)."""
    return np.round((np.asarray(sample_years) + 1) / return_period, 9)


@dataclass(frozen=True)
class Ranks:
    """The largest samples of one class, duration and subset, largest first."""

    depth: Doubles
    #: The last step of each sample × `places` + its place.
    key: Integers
    places: int
    #: No sample that was let go is larger than this. It is 0 if all those were dry.
    floor: float
    #: The first step of each year of the record.
    year_starts: Integers
    #: For each year: its valid samples, and the time that they span, summed over places or not.
    samples: Integers
    sample_years: Doubles
    record_years: Doubles

    def at(self, rank: ArrayLike) -> Doubles:
        """Return depths, linear between ranks; NaN before the first rank or after the last."""
        rank = np.asarray(rank, float)
        known = (rank >= 1) & (rank <= (len(self.depth) if self.floor else self.samples.sum()))
        whole = np.floor(np.where(known, rank, 1)).astype(np.int64)
        above, below = self._depths(whole - 1, 0.0), self._depths(whole, 0.0)
        return np.where(known, above + (rank - whole) * (below - above), np.nan)

    def error(self, rank: Doubles) -> Doubles:
        """Return the step up to the rank before, which is infinite if there is none."""
        depth = self.at(rank)
        return np.where((rank < 2) & ~np.isnan(depth), np.inf, self.at(rank - 1) - depth)

    def top(self, count: int) -> tuple[Doubles, Integers, Integers]:
        """Return the depth, last step and place of the first ranks. Ties go to the earliest."""
        count = min(count, len(self.depth))
        reach = int((self.depth >= self.depth[count - 1]).sum()) if count else 0
        order = np.lexsort((self.key[:reach], -self.depth[:reach]))[:count]
        return self.depth[order], *np.divmod(self.key[order], self.places)

    def interval(self, periods: Doubles, draws: Integers, level: float) -> Doubles:
        """Return the lower and upper percentiles of each return period's depth over resamples.

        `draws` is (resamples, years): how often each year was drawn. A resample may need a rank
        that was let go, or one before its first. The percentiles are therefore taken twice, with
        the least and with the most that such depths could be, and are NaN unless the two agree.
        """
        rank = rank_of((draws @ self.sample_years)[:, None], periods)
        least_rank = np.maximum(rank, 1)
        whole = np.floor(least_rank).astype(np.int64)
        first, second = (_locate(self._year, self._tallies, draws, whole + k) for k in (0, 1))

        def depths(unknown: float) -> Doubles:
            above, below = self._depths(first, unknown), self._depths(second, unknown)
            return above + (least_rank - whole) * (below - above)

        tails = tail_probabilities(level, len(draws))
        least, most = (
            np.quantile(resampled, tails, axis=0, method="inverted_cdf")
            for resampled in (depths(0.0), np.where(rank < 1, np.inf, depths(self.floor)))
        )
        return np.where(least == most, least, np.nan)

    def _depths(self, position: Integers, unknown: float) -> Doubles:
        held = position < len(self.depth)
        depths = np.full(position.shape, unknown)
        depths[held] = self.depth[position[held]]
        return depths

    @cached_property
    def _year(self) -> Indices:
        return np.searchsorted(self.year_starts * self.places, self.key, "right") - 1

    @cached_property
    def _tallies(self) -> Integers:
        """Row r counts each year's samples among the first r × `_STRIDE` ranks."""
        rows, years = len(self.key) // _STRIDE + 2, len(self.year_starts)
        cells = (np.arange(len(self.key)) // _STRIDE + 1) * years + self._year
        return np.bincount(cells, minlength=rows * years).reshape(rows, years).cumsum(axis=0)


def _locate(year: Integers, tallies: Integers, draws: Integers, ranks: Integers) -> Integers:
    """Find which sample holds each rank once every sample counts as often as its year was drawn.

    `ranks` is (resamples, any). A rank beyond the samples gives their number.
    """
    found = np.empty_like(ranks)
    _bisect(year, tallies, draws, ranks, found)
    return found


@kernel(allocates=False)
def _bisect(
    year: Integers, tallies: Integers, draws: Integers, ranks: Integers, found: Integers
) -> None:
    for entry in range(ranks.size):
        resample, column = entry // ranks.shape[1], entry % ranks.shape[1]
        weights, rank = draws[resample], ranks[resample, column]
        low, high, passed = 0, len(tallies) - 1, 0
        while high - low > 1:
            middle, count = (low + high) // 2, 0
            for each in range(len(weights)):
                count += weights[each] * tallies[middle, each]
            if count < rank:
                low, passed = middle, count
            else:
                high = middle
        at = low * _STRIDE
        while at < len(year) and passed + weights[year[at]] < rank:
            passed += weights[year[at]]
            at += 1
        found[resample, column] = at
