"""The demo: a synthetic study, written in real formats and run like any other."""

from pathlib import Path

import geoprecip
from geoprecip.core.errors import collecting
from geoprecip.core.helper_process import helper_process
from geoprecip.io.atomic import PathLike


def demo(out: PathLike = "geoprecip-demo", *, seed: int = 0) -> Path:
    """Write a small synthetic study, and run it as any other is run.

    Parameters
    ----------
    out : path, default "geoprecip-demo"
        The folder for ``study.toml``, its ``synthetic-data`` and its ``results``.
    seed : int, default 0
        Of the generated weather.

    Returns
    -------
    pathlib.Path
        The folder of results.

    Examples
    --------
    >>> gp.demo("sample") / "report.html"  # doctest: +SKIP
    PosixPath('sample/results/report.html')
    """
    # What is slow to import is imported late, so that the two processes do it side by side.
    with helper_process() as helper:
        written = helper.submit(_write_study, Path(out), seed)
        from geoprecip.study.runner import run_with_help

        if not written.done():
            _compile_searches()
        return run_with_help(written.result(), helper=helper)


def _write_study(folder: Path, seed: int) -> Path:
    from geoprecip.study.sample_study import write_sample_study

    return write_sample_study(folder, seed)


def _compile_searches() -> None:
    """Use the wait for the data to compile what the pass over them will need."""
    import numpy as np
    import xarray as xr

    coords = {"time": np.arange(48).astype("M8[h]"), "lat": [1.0, 0.0], "lon": [0.0, 1.0]}
    rain = xr.DataArray(np.ones((48, 2, 2), np.float32), coords, attrs={"units": "mm"})
    with collecting():
        geoprecip.annual_maxima(rain, "1h", squares=[1, 2], min_completeness=0)
        geoprecip.fmac(rain, sides=[1, 2], durations="1h")
