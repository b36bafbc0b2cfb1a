import pickle

import numpy as np
import pytest

from geoprecip.areal.squares import Squares
from geoprecip.core.jobs import Block
from geoprecip.core.rain import as_rain
from geoprecip.core.scan import scan
from geoprecip.core.timeline import Timeline
from geoprecip.extremes import pooled_maxima as pooled
from geoprecip.extremes.artefacts import Screen
from geoprecip.extremes.pooled_maxima import PooledJob, PoolRules
from geoprecip.extremes.subsets import split_record
from tests.builders import grid
from tests.flood import oracle


def quarters(rng, shape, wet=0.3, missing=0.01):
    """Return rain whose sums are exact, and often tie."""
    values = np.where(rng.random(shape) < wet, rng.geometric(0.3, shape) / 4, 0)
    return np.where(rng.random(shape) < missing, np.nan, values).astype(np.float32)


def job_for(rain, sides, hours, keep, separation=None, seasons=None):
    timeline = Timeline.of(rain)
    subsets = split_record(timeline, seasons=seasons)
    squares = Squares.of(rain, sides)
    places = [int(fits.sum()) for fits in squares.inside.values()]
    rules = PoolRules.of(timeline, hours, subsets, separation)
    return PooledJob(squares, rules, places, [np.full(len(subsets), keep)] * len(sides), Screen())


def assert_full_sort(ranks, samples, keep):
    flat = samples.ravel()
    order = np.argsort(-np.nan_to_num(flat), kind="stable")[: min(keep, (flat > 0).sum())]
    depth, step, place = ranks.top(keep)
    np.testing.assert_array_equal(depth, flat[order])
    np.testing.assert_array_equal(step * samples.shape[1] + place, order)
    assert ranks.samples.sum() == (~np.isnan(flat)).sum()


@pytest.mark.parametrize("block_steps", [1, 7, 64, None])
@pytest.mark.parametrize("separation", [None, 1, 5])
@pytest.mark.parametrize("keep", [1, 40, 10_000])
@pytest.mark.parametrize("in_memory", [True, False])  # or else a lead-in is kept, not read again
def test_ranks_equal_a_full_sort(block_steps, separation, keep, in_memory):
    values = quarters(np.random.default_rng(keep), (301, 9, 10))
    values[100:120] = np.nan
    rain = as_rain(grid(values, "2001-12-25 01:00"))
    rain.encoding["in_memory"] = in_memory
    sides, hours = [1, 2, 4], [1, 2, 3, 4, 12, 25]
    job = job_for(rain, sides, hours, keep, separation, {"january": 1})
    (state,) = scan(rain, [job], block_steps)
    for part, side in enumerate(sides):
        series = oracle.squares(values, side)
        for at, length in enumerate(hours):
            if separation is None:
                samples = oracle.blocks(series, length)
            else:
                samples = oracle.storms(series, length, separation)
            ranks = job.ranks(state, part, 0, at)
            assert_full_sort(ranks, samples, keep)
            assert ranks.samples[0] == (~np.isnan(samples[:168])).sum()  # seven days of 2001
            samples[: 168 + length - 1] = np.nan  # a sample lies wholly inside its season
            assert_full_sort(job.ranks(state, part, 1, at), samples, keep)


@pytest.mark.parametrize("kind", ["rising", "constant", "spread"])
def test_wide_grids_and_awkward_orders(kind, monkeypatch):
    monkeypatch.setattr(pooled, "_PIECE_BYTES", 1)  # so that a block is taken in pieces
    shape = (12, 50, 90)
    values = {
        "rising": np.arange(np.prod(shape)).reshape(shape) / 1024,
        "constant": np.full(shape, 2.0),
        "spread": 2.0 ** np.random.default_rng(0).integers(-20, 8, shape),
    }[kind]
    values[3, :3], values[8, 20, 5:40] = np.nan, np.nan
    rain = as_rain(grid(values))
    job = job_for(rain, [1], [1, 2, 6], 500)
    (state,) = scan(rain, [job], 5)
    for at, length in enumerate([1, 2, 6]):
        samples = oracle.blocks(oracle.squares(values, 1), length)
        assert_full_sort(job.ranks(state, 0, 0, at), samples, 500)


@pytest.mark.parametrize("places", [1, 7, 8, 9, 1023, 1024, 1025, 2050])
@pytest.mark.parametrize("separation", [None, 2])
def test_a_search_goes_on_where_a_full_pool_stopped_it(places, separation):
    rng = np.random.default_rng(places)
    values = quarters(rng, (61, 1, places), wet=0.9) + np.arange(61)[:, None, None] / 4
    rain = as_rain(grid(np.concatenate([values, values * np.nan], axis=1)))
    job = job_for(rain, [1], [1, 3, 6, 7], 20, separation)
    (state,) = scan(rain, [job], 17)
    series = oracle.squares(rain.values, 1)
    for at, length in enumerate([1, 3, 6, 7]):
        samples = oracle.storms(series, length, 2) if separation else oracle.blocks(series, length)
        assert_full_sort(job.ranks(state, 0, 0, at), samples, 20)


@pytest.mark.parametrize("separation", [None, 3])
def test_pickled_states_merge_in_any_order(separation):
    rng = np.random.default_rng(1)
    values = quarters(rng, (200, 6, 6))
    job = pickle.loads(pickle.dumps(job_for(as_rain(grid(values)), [1], [4], 30, separation)))
    saved = []
    for start in range(0, 200, 25):
        origin, state = max(start - job.overlap, 0), job.begin()
        job.update(state, Block(values[origin : start + 25], origin, start, start + 25))
        saved.append(pickle.dumps(state))
    series = oracle.squares(values, 1)
    samples = oracle.blocks(series, 4) if separation is None else oracle.storms(series, 4, 3)
    for _ in range(5):
        state = job.begin()
        for at in rng.permutation(len(saved)):
            job.merge(state, pickle.loads(saved[at]))
        assert_full_sort(job.ranks(state, 0, 0, 0), samples, 30)


def test_only_the_ranks_that_are_needed_are_kept():
    timeline = Timeline.of(as_rain(grid(np.zeros((8766, 1, 1)))))
    rules = PoolRules.of(timeline, [1], split_record(timeline))
    assert rules.ranks_to_keep(999, 10, 0, False).tolist() == [102]  # rank 100, and its neighbours


@pytest.mark.parametrize(("keep", "exact"), [(10_000, True), (45, False)])
def test_the_bootstrap_equals_sorting_resampled_years_or_is_blank(keep, exact):
    rng = np.random.default_rng(2)
    values = rng.gamma(0.3, 9, (6 * 365, 4, 5))
    values[:365] *= 3  # one year holds most of the top ranks
    values[400:500] = np.nan
    rain = as_rain(grid(values, "2001-01-01", "D"))
    job = job_for(rain, [1], [24], keep)
    ranks = job.ranks(scan(rain, [job])[0], 0, 0, 0)
    draws, periods = rng.multinomial(6, [1 / 6] * 6, 100), np.array([3.0, 20.0])
    years = [values[rain["time"].dt.year == year].ravel() for year in range(2001, 2007)]
    resampled = [
        [oracle.at_return_period(pool, 24, period)[0] for period in periods]
        for pool in (np.concatenate([years[y] for y in np.repeat(range(6), d)]) for d in draws)
    ]
    expected = np.sort(resampled, axis=0)[[4, 94]]
    found = ranks.interval(periods, draws, 0.9)
    assert np.isnan(found).any() != exact
    assert not np.isnan(found[1]).any()
    np.testing.assert_allclose(found[~np.isnan(found)], expected[~np.isnan(found)])
