"""The frequency curve of transposed storms: its closed form, and its limits."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr, stdtrit

from geoprecip.core.arrays import Doubles, Floats, Integers
from geoprecip.core.resampling import resample_year_counts
from geoprecip.storms.storm_catalogue import Catalogue

RESAMPLES = 2000
#: Resampled curves are held at this many depths, from 0 to the largest storm's.
_LEVELS = 2048


class Exceedances:
    """How often a year the storms of a catalogue exceed each depth over the basin."""

    def __init__(self, catalogue: Catalogue) -> None:
        self.catalogue, self.peaks = catalogue, catalogue.peaks
        self.ceiling, self.years = float(self.peaks.max()), float(catalogue.observed_years.sum())
        self._width = self.ceiling / _LEVELS

    def _classes(self, depths: Floats) -> Integers:
        """Return the level at or above each depth; 0 for a dry or missing one."""
        levels = np.ceil(np.nan_to_num(depths).astype(np.float64) / self._width)
        return np.minimum(levels, _LEVELS).astype(np.int64)

    @cached_property
    def _shares(self) -> Doubles:
        """(storms, levels): the chance that each storm exceeds 0, one level, two and so on."""
        catalogue = self.catalogue
        within = np.array(
            [
                np.bincount(self._classes(storm.depths), catalogue.chances, _LEVELS + 2)
                for storm in catalogue.storms
            ]
        )
        return within[:, :0:-1].cumsum(axis=1)[:, ::-1]

    def depths(self, rates: Doubles) -> Doubles:
        """Return the least depths that are exceeded no more often than `rates` a year.

        They are exact: the levels only say which pairs of storm and position need sorting. A depth
        is NaN if the storms wet the basin less often than that.
        """
        above, allowed = self._shares.sum(axis=0), rates * self.years
        classes = (above > allowed[:, None]).sum(axis=1)
        wanted = np.isin(np.arange(_LEVELS + 1), classes[classes > 0])
        pairs = []
        for storm in self.catalogue.storms:
            kept = wanted[self._classes(storm.depths)]
            pairs.append(np.array([storm.depths[kept], self.catalogue.chances[kept]]))
        depth, chance = np.hstack(pairs)
        order = np.argsort(-depth, kind="stable")
        depth, chance, own = depth[order], chance[order], self._classes(depth[order])
        found = np.full(len(rates), np.nan)
        for index in np.flatnonzero(classes):
            inside = own == classes[index]
            passed = above[classes[index]] + chance[inside].cumsum() <= allowed[index]
            found[index] = depth[inside][min(passed.sum(), inside.sum() - 1)]
        return found

    def _read(self, curves: Doubles, rates: Doubles) -> Doubles:
        """Return (rates, curves): the depths at which curves of yearly rates fall to `rates`."""
        return np.array([(curves > rate).sum(axis=1) for rate in rates]) * self._width

    def depths_from_larger_half(self, rates: Doubles) -> Doubles:
        """Return the depths that a catalogue of half the size would give."""
        half = self._shares[: (len(self._shares) + 1) // 2]
        return self._read(half.sum(axis=0, keepdims=True) / self.years, rates)[:, 0]

    def limits(self, rates: Doubles, tails: list[float], seed: int) -> Doubles:
        """Return (2, rates) by resampling whole years, each with all its storms.

        Scraps of years join the nearest fuller one. The percentiles are widened by Student's t, as
        the spread among few years understates that of the climate.
        """
        observed = self.catalogue.observed_years
        full = np.flatnonzero(observed >= observed.max() / 2)
        if (count := len(full)) < 2:
            return np.full((2, len(rates)), np.nan)
        group = abs(np.arange(len(observed))[:, None] - full).argmin(axis=1)
        yearly = np.zeros((count, _LEVELS + 1))
        np.add.at(yearly, group[self.catalogue.year_of], self._shares)
        draws = resample_year_counts(count, RESAMPLES, seed).astype(np.float64)
        draws /= (draws @ np.bincount(group, observed))[:, None]
        widened = ndtr(np.sqrt(count / (count - 1)) * stdtrit(count - 1, tails))
        return np.quantile(self._read(draws @ yearly, rates), widened, axis=1)
