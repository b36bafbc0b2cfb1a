"""A catalogue of storms: each one's depth at every position of a basin, and its tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import NDArray

from geoprecip.core.arrays import Doubles, Integers
from geoprecip.core.calendars import to_dates
from geoprecip.core.chunks import chunk_starts
from geoprecip.core.grid import WGS84, Window
from geoprecip.core.jobs import Block
from geoprecip.core.scan import scan
from geoprecip.extremes.maxima_job import MaximaRules
from geoprecip.storms.basin_positions import Positions
from geoprecip.storms.depth_area import depth_area_duration, table_areas, table_lengths
from geoprecip.storms.storm_search import Search, SearchJob

#: Opening a file takes about as long as reading so many values.
_VALUES_A_READ = 5e6


class Storm(NamedTuple):
    """One storm, measured."""

    #: The basin's depth in mm at each position, rescaled by any map.
    depths: NDArray[np.float32]
    #: The row and column of the largest, and the depth there as it fell.
    place: tuple[int, int]
    observed_mm: float
    wettest_cell_mm: float
    #: Depth by duration and area, of the largest storms only.
    table: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Catalogue:
    """The storms of one basin and one duration, largest first."""

    positions: Positions
    rules: MaximaRules
    #: The duration in steps, and each storm's last step.
    length: int
    ends: Integers
    storms: Sequence[Storm]
    #: Whether the record may hold more storms than these.
    is_full: bool
    #: The share of each year for which the region has values.
    observed_years: Doubles
    #: The chance that a storm takes each position.
    chances: Doubles

    @property
    def hours(self) -> float:
        """The duration."""
        return self.length * self.rules.timeline.require_step() / 3600

    @property
    def peaks(self) -> Doubles:
        """The largest depth that each storm can give the basin."""
        return np.array([np.nanmax(storm.depths) for storm in self.storms], np.float64)

    @property
    def year_of(self) -> Integers:
        """The year of each storm, as a place in `observed_years`."""
        years, starts, _, _ = np.transpose(self.rules.years.stretches)
        return years[np.searchsorted(starts, self.ends, "right") - 1]

    def times(self) -> pd.DataFrame:
        """Return each storm's rank, when it starts, and the time of its last step."""
        timeline = self.rules.timeline
        starts = timeline.ends[self.ends] - self.length * timeline.require_step()
        return pd.DataFrame(
            {
                "site": self.positions.name,
                "duration_h": self.hours,
                "storm": np.arange(1, len(self.ends) + 1),
                "start": to_dates(starts, timeline.calendar),
                "end": timeline.labels()[self.ends],
            }
        )

    def depth_area_table(self) -> list[pd.DataFrame]:
        """Return the depth-area-duration table of each storm that has one."""
        names = self.times().rename(columns={"duration_h": "storm_duration_h"})
        return [
            names.iloc[[index]].merge(storm.table, how="cross")
            for index, storm in enumerate(self.storms)
            if storm.table is not None
        ]


def storm_table(catalogue: Catalogue, shapes: gpd.GeoSeries) -> gpd.GeoDataFrame:
    """List the storms, each with the basin's outline where it was largest."""
    at, grid = catalogue.positions, catalogue.positions.domain.grid
    moves = np.subtract([storm.place for storm in catalogue.storms], at.home_position)
    moved = gpd.GeoSeries(
        [
            shapely.affinity.translate(shapes[at.name], across * grid.dx, -down * grid.dy)
            for down, across in moves
        ],
        crs=shapes.crs,
    )
    centres = gpd.GeoSeries(shapely.centroid(moved.to_numpy()), crs=shapes.crs).to_crs(WGS84)
    table = catalogue.times().assign(
        lon=centres.x.round(5),
        lat=centres.y.round(5),
        depth_mm=[storm.observed_mm for storm in catalogue.storms],
        wettest_cell_mm=[storm.wettest_cell_mm for storm in catalogue.storms],
    )
    if at.domain.base is not None:
        table["rescaled_mm"] = catalogue.peaks
    return gpd.GeoDataFrame(table, geometry=moved)


def find_storms(
    rain: xr.DataArray, searches: Sequence[SearchJob], tabulated: int, block_steps: int | None
) -> list[Catalogue]:
    """Search the record, and then read its storms again to measure them."""
    states: list[Search] = scan(rain, searches, block_steps)
    ends = [job.ends(state) for job, state in zip(searches, states, strict=True)]
    spans = {
        (end + 1 - j.length, end + 1) for j, e in zip(searches, ends, strict=True) for end in e
    }
    measured: list[dict[int, Storm]] = [{} for _ in searches]
    if spans:
        part, steps = _steps_to_read(rain, sorted(spans))
        jobs = [
            _MeasureJob(
                job.positions, job.rules, job.length, np.searchsorted(steps, own), tabulated
            )
            for job, own in zip(searches, ends, strict=True)
        ]
        measured = scan(part, jobs, block_steps)
    catalogues = []
    for job, state, own, storms in zip(searches, states, ends, measured, strict=True):
        ground, whole = job.positions.ground, max(state.most_observed, 1)
        catalogues.append(
            Catalogue(
                job.positions,
                job.rules,
                job.length,
                own,
                [storms[rank] for rank in range(len(own))],
                is_full=len(own) == job.storms,
                observed_years=state.observed / whole / np.maximum(job.rules.years.expected, 1),
                chances=ground[ground > 0] / whole,
            )
        )
    return catalogues


def _steps_to_read(
    rain: xr.DataArray, spans: Sequence[tuple[int, int]]
) -> tuple[xr.DataArray, Integers]:
    """Return only the storms' steps or, if so many separate reads are dearer, all steps."""
    steps = np.unique(np.concatenate([np.arange(*span) for span in spans]))
    runs = np.split(steps, np.flatnonzero(np.diff(steps) > 1) + 1)
    edges = np.append(chunk_starts(rain, "time"), len(rain))
    first, last = (np.searchsorted(edges, [run[at] for run in runs], "right") for at in (0, -1))
    opening = 0 if rain.encoding.get("in_memory") else _VALUES_A_READ * len(rain) / rain.size
    if (edges[last] - edges[first - 1] + opening).sum() >= len(rain):
        return rain, np.arange(len(rain))
    return rain.isel(time=steps).drop_encoding(), steps


@dataclass(frozen=True)
class _MeasureJob:
    """The job of a scan that measures known storms. Its state holds them by rank."""

    positions: Positions
    rules: MaximaRules
    length: int
    #: Each storm's last step, among the steps that are read.
    ends: Integers
    #: How many storms get a depth-area-duration table.
    tabulated: int

    @property
    def window(self) -> Window:
        return self.positions.domain.window

    @property
    def overlap(self) -> int:
        return self.length - 1

    def begin(self) -> dict[int, Storm]:
        return {}

    def merge(self, state: dict[int, Storm], other: dict[int, Storm]) -> None:
        state.update(other)

    def update(self, state: dict[int, Storm], block: Block) -> None:
        at = self.positions
        for rank in np.flatnonzero((self.ends >= block.start) & (self.ends < block.stop)).tolist():
            stop = self.ends[rank] + 1 - block.origin
            values = block.values[stop - self.length : stop]
            total = values.sum(axis=0, dtype=np.float64)
            depths = at.depths(total)
            place = at.place(int(np.nanargmax(depths)))
            under = total[at.cells(*place)]
            known = (at.weights > 0) & ~np.isnan(under)
            state[rank] = Storm(
                depths.astype(np.float32),
                place,
                float(np.average(under[known], weights=at.weights[known])),
                float(under[known].max()),
                self._table(values) if rank < self.tabulated else None,
            )

    def _table(self, values: NDArray[Any]) -> pd.DataFrame:
        domain, step = self.positions.domain, self.rules.timeline.require_step()
        lengths = table_lengths(self.length, step, self.rules.lengths)
        areas, inside = table_areas(domain.cell_km2, self.positions.area_km2), domain.inside
        depths = depth_area_duration(values[:, inside], domain.cell_km2[inside], lengths, areas)
        return pd.DataFrame(
            {
                "duration_h": np.repeat(lengths * step / 3600, len(areas)),
                "area_km2": np.tile(areas, len(lengths)),
                "depth_mm": depths.ravel(),
            }
        )
