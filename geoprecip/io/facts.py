"""What ``info`` says of grids and of gauges alike."""

from functools import lru_cache
from typing import Any

import numpy as np
from pyproj import CRS

from geoprecip.core.calendars import date_text, to_seconds
from geoprecip.core.durations import duration_label
from geoprecip.core.timeline import Timeline


@lru_cache
def crs_name(crs: CRS | None) -> str | None:
    """Name a CRS by its code, if it has one."""
    if crs is None:
        return None
    return ":".join(code) if (code := crs.to_authority()) else crs.name


def time_facts(timeline: Timeline, present: np.ndarray) -> dict[str, Any]:
    """Describe the period, the step and the gaps."""
    labels = to_seconds(timeline.labels())[0]

    def text(step: int) -> str:
        return date_text(labels[step], timeline.calendar)[: 10 if timeline.names_days else None]

    edges = np.flatnonzero(np.diff(present, prepend=True, append=True)).reshape(-1, 2).tolist()
    step = None if timeline.lengths is None else "calendar months or years"
    return {
        "start": text(0),
        "end": text(-1),
        "step": duration_label(timeline.step / 3600) if timeline.step else step,
        "stamps": "name the day" if timeline.names_days else "end the accumulation",
        "calendar": timeline.calendar,
        "steps": len(timeline),
        "missing_steps": int((~present).sum()),
        "gaps": [{"from": text(a), "to": text(b - 1), "steps": b - a} for a, b in edges],
    }
