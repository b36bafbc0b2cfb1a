"""The topographic bias of Thiessen and inverse-distance estimates."""

import numpy as np
import xarray as xr
from scipy.spatial.distance import cdist

from geoprecip.areal.areas import Sources
from geoprecip.core.arrays import Doubles
from geoprecip.core.checks import choice
from geoprecip.core.errors import DataError, warn
from geoprecip.core.metadata import method_attrs
from geoprecip.core.network import Network, site_names
from geoprecip.core.rain import as_rain
from geoprecip.core.scan import scan
from geoprecip.core.timeline import Timeline
from geoprecip.extremes.maxima_job import MaximaJob, MaximaRules
from geoprecip.mapping.gauge_terrain import GaugeTerrain
from geoprecip.mapping.lattice import Lattice
from geoprecip.mapping.regression_kriging import Regressions
from geoprecip.mapping.term_selection import GaugeSample

#: A year counts if it is this complete, as a share of the usual best year of a gauge.
_COMPLETE = 0.8
_FEWEST = 8
#: No estimate is multiplied or divided by more than this.
_MOST = 2.0


def topographic_bias(
    gauges: xr.DataArray, dem: xr.DataArray, *, method: str = "thiessen", power: float = 2.0
) -> xr.DataArray:
    r"""Map the factors that correct an estimate from gauges for the terrain between them.

    After Allen and DeGaetano, the bias is judged on RMED, the median of each gauge's annual
    maximum daily depths. Its logarithm is regressed on `terrain_factors`, with kriged residuals,
    which gives an equation T. Where gauge *i* has the weight :math:`w_i`, the factor is

    .. math:: c(s) = T(s) / \sum_i w_i(s) \, T(s_i)

    So it is 1 at a gauge, and above 1 where the ground is wetter than that of the gauges nearby.
    If terrain does not predict better in cross-validation, it is 1 everywhere, with a warning.

    Parameters
    ----------
    gauges : xarray.DataArray
        Records along ``site`` with their places, as from `open_precip`; at least eight.
    dem : xarray.DataArray
        Heights, as for `terrain_factors`.
    method : {"thiessen", "idw"}, default "thiessen"
        The estimate to correct.
    power : float, default 2
        Of the inverse distances.

    Returns
    -------
    xarray.DataArray
        Factors from 1/2 to 2 on the DEM's grid. The attributes give the ``equation``, and the
        error in ln RMED of each gauge from the others: ``rmse_before`` and ``rmse_after``.

    Examples
    --------
    Rain that doubles with each 1,000 m, and a hill of 500 m beside a gauge at sea level:

    >>> rng, axis = np.random.default_rng(0), np.arange(0, 20_000, 1000.0)
    >>> dem = xr.DataArray(rng.uniform(0, 1000, (20, 20)), {"y": axis, "x": axis})
    >>> dem[0, :2] = [0, 500]
    >>> at = dem.stack(site=["y", "x"])[::23]
    >>> places = {"x": ("site", at.x.values), "y": ("site", at.y.values)}
    >>> gauges = xr.DataArray(
    ...     np.outer([10, 0], 2 ** (at.values / 1000)),
    ...     {"time": pd.date_range("2020-01-01", periods=2), **places},
    ...     ("time", "site"),
    ...     attrs={"units": "mm"},
    ... )
    >>> gp.topographic_bias(gauges, dem).sel(y=0, x=[0, 1000]).values.round(3)
    array([1.   , 1.414])
    """
    power = choice(method, {"thiessen": np.inf, "idw": power}, "estimate to correct")
    index, points = _median_maxima(as_rain(gauges)), Network.of(gauges).points()
    points = points[(index.sel(site=points.index) > 0).values]
    if len(points) < _FEWEST:
        raise DataError(
            f"A topographic correction needs {_FEWEST} gauges with rain in a nearly complete year, "
            f"but there are {len(points)}. Give more, or leave out --dem."
        )
    placed = GaugeTerrain.of(points.geometry, dem)
    logs, km = np.log(index.sel(site=placed.sites).values), placed.km
    candidates = placed.candidates.without("location")
    sample = GaugeSample(km, logs, candidates.values, np.ones(len(km)))
    regressions = Regressions(sample, candidates, 5)
    model = regressions.fit(regressions.best())

    geometry, terms = placed.terrain.geometry, [candidates.mapped(term)[0] for term in model.terms]
    expected = np.exp(model.fitted.trend(terms)) * np.ones(geometry.grid.shape)
    at_gauges, apart = expected[placed.cells], cdist(km, km) + np.diag([np.inf] * len(km))
    others = _weights(apart, power)
    before = np.log(others @ np.exp(logs)) - logs
    after = before + np.log(at_gauges / (others @ at_gauges))
    factors = np.ones(geometry.grid.shape)
    if helps := bool(terms) and after @ after < before @ before:
        lattice = Lattice.of(geometry, 10**6)
        pieces = np.array_split(lattice.km, len(lattice.km) * len(km) // 2**20 + 1)
        nearby = np.concatenate([_weights(cdist(each, km), power) @ at_gauges for each in pieces])
        factors = np.clip(expected / lattice.spread(nearby), 1 / _MOST, _MOST)
    else:
        warn(
            f"Terrain does not explain the differences among these {len(km)} gauges, so no "
            "topographic correction is made."
        )
    equation = " ".join(f"{row['coefficient']:+.5g} {row['term']}" for row in model.equation())
    attrs = method_attrs(
        method=method.strip().lower(),
        equation=f"ln RMED = {equation.replace(' constant', '', 1)}" if helps else "none",
        n_gauges=len(km),
        rmse_before=float(np.sqrt(np.mean(before**2))),
        rmse_after=float(np.sqrt(np.mean((after if helps else before) ** 2))),
    )
    return geometry.raster(np.where(placed.terrain.valid, factors, np.nan), "bias_factor", **attrs)


def _median_maxima(gauges: xr.DataArray) -> xr.DataArray:
    """Return RMED. Years are judged against each other, so that a seasonal network will do."""
    sites = site_names(gauges)
    hours = max(24, Timeline.of(gauges).require_step() / 3600)
    job = MaximaJob(Sources.of(gauges), MaximaRules.of(gauges, hours, min_completeness=0))
    maxima = job.result(*scan(gauges, [job])).isel(duration=0).transpose("year", "site")
    share = maxima["completeness"].transpose("year", "site").values
    counted = maxima.to_pandas().where(share >= _COMPLETE * np.median(share.max(axis=0)))
    return xr.DataArray(counted.median().to_numpy(), {"site": sites})


def _weights(distances: Doubles, power: float) -> Doubles:
    """Return inverse-distance weights, which for an infinite power are Thiessen's."""
    distances = np.maximum(distances, 1e-6)
    weights = (distances.min(axis=1, keepdims=True) / distances) ** power
    return weights / weights.sum(axis=1, keepdims=True)
