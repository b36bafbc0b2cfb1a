"""The prior of the Gaussian process, as a fixed set of draws, and what the gauges say of each.

A draw is one covariance of the gauges, up to a common factor: a spatial field, fields by which the
coefficients of height and of the covariates vary, a nugget, and a size for each group of terms.
The draws depend on where the gauges are, and never on their values.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from geoprecip.core.arrays import Doubles, Indices
from geoprecip.mapping.covariance import Shape, extent
from geoprecip.mapping.process_terms import ProcessTerm

_DRAWS = 1024
# The ranges of the log-uniform priors. The nugget is a variance, and the sizes that follow it are
# standard deviations, all against the spatial field's.
_ELONGATION = (1.0, 3.0)
_NUGGET = (0.005, 10.0)
_COVARIATE, _HEIGHT_OR_LINE, _VARYING = (0.3, 30.0), (0.1, 3.0), (0.05, 1.5)
#: A lesser group's size is its own times one that they share, so that all can fade together.
_LESSER, _SHARED = (0.1, 2.0), (0.03, 2.0)
#: A known share of sampling error raises the nugget to at most this share, as in kriging.
_MOST_SAMPLING = 0.6


@dataclass(frozen=True)
class ProcessSample:
    """The gauges of one process: places in km, design, and relative noise."""

    km: Doubles
    #: A column of ones, then the standardised terms. Those whose coefficients vary come first.
    design: Doubles
    noise: Doubles

    def subset(self, gauges: Indices) -> "ProcessSample":
        """Keep some of the gauges."""
        return ProcessSample(self.km[gauges], self.design[gauges], self.noise[gauges])


@dataclass(frozen=True)
class Draw:
    """One covariance. Its variances are in units of the spatial field's."""

    shape: Shape
    nugget: float
    #: The variance of the field of each coefficient that varies; the constant's, 1, is first.
    fields: Doubles
    #: The prior precision of each coefficient; the constant's is 0.
    shrinkage: Doubles


def draws_for(km: Doubles, terms: Sequence[ProcessTerm], sampling_share: float) -> list[Draw]:
    """Spread draws evenly over the prior, by Sobol's sequence. They come in order of nugget."""
    from scipy.stats import qmc  # which takes a second to import

    sizes, varying = Counter(term.group for term in terms), sum(term.varies for term in terms)
    groups = list(sizes)
    cube = qmc.Sobol(6 + varying + len(groups), scramble=False).random(_DRAWS) + 0.5 / _DRAWS
    nugget, reach, smooth, elongation, axis, shared, *rest = cube[cube[:, 0].argsort()].T

    def within(span: tuple[float, float], shares: Doubles) -> Doubles:
        return span[0] * (span[1] / span[0]) ** shares

    gap, width = extent(km)
    share = min(sampling_share, _MOST_SAMPLING)
    nugget = within((max(_NUGGET[0], share / (1 - share)), _NUGGET[1]), nugget)
    reach, elongation = within((gap, 2 * width), reach), within(_ELONGATION, elongation)
    fields = [np.ones(_DRAWS), *(within(_VARYING, each) ** 2 for each in rest[:varying])]
    shrinkage = [np.zeros(_DRAWS)]
    for term in terms:
        shares = rest[varying + groups.index(term.group)]
        if term.lesser:
            size = within(_LESSER, shares) * within(_SHARED, shared)
        else:
            size = within(_COVARIATE if term.covariate else _HEIGHT_OR_LINE, shares)
        shrinkage.append(sizes[term.group] / size**2)
    shapes = map(Shape, (smooth < 0.5).tolist(), reach.tolist(), 180 * axis, elongation.tolist())
    return list(map(Draw, shapes, nugget.tolist(), np.transpose(fields), np.transpose(shrinkage)))


class Solution:
    """Generalised ridge regression under one draw, for each column of `values`."""

    def __init__(self, sample: ProcessSample, draw: Draw, values: Doubles) -> None:
        self.draw, self.count = draw, len(values)
        varying = sample.design[:, : len(draw.fields)]
        among = draw.shape.between(sample.km, sample.km)
        among *= (varying * draw.fields) @ varying.T
        among.flat[:: len(among) + 1] += draw.nugget * sample.noise
        factor, _ = lapack.dpotrf(among.T, lower=True, overwrite_a=True)
        log_det = np.log(factor.diagonal()).sum()
        #: L⁻¹, where L Lᵀ is the covariance without the terms: it makes the gauges independent.
        self.whitener, _ = lapack.dtrtri(factor, lower=True, overwrite_c=True)
        self.design, whitened = self.whitener @ sample.design, self.whitener @ values
        normal = cho_factor(
            self.design.T @ self.design + np.diag(draw.shrinkage), True, True, False
        )
        #: The covariance matrix of the coefficients, in units of the sill.
        self.spread = cho_solve(normal, np.eye(len(draw.shrinkage)), check_finite=False)
        self.coefficients = self.spread @ (self.design.T @ whitened)
        residuals = whitened - self.design @ self.coefficients
        #: The weight of each gauge's covariance in the kriged residual.
        self.duals = self.whitener.T @ residuals
        self.squares = (residuals**2).sum(axis=0) + draw.shrinkage @ self.coefficients**2
        log_det += np.log(normal[0].diagonal()).sum() - np.log(draw.shrinkage[1:]).sum() / 2
        self._log_det = log_det

    @property
    def sill(self) -> Doubles:
        """The expected variance of the spatial field."""
        return self.squares / (self.count - 3)

    @property
    def log_likelihood(self) -> Doubles:
        """The restricted log likelihood, with the sill integrated out, but for a constant."""
        return -self._log_det - (self.count - 1) / 2 * np.log(self.squares + 1e-300)

    def without_each(self) -> Doubles:
        """Return (the log likelihood without a gauge, its error, its variance; gauge, column).

        All three follow from the diagonal of the precision matrix (Dubrule, 1983).
        """
        solved = self.whitener.T @ self.design
        precision = np.einsum("ij,ij->j", self.whitener, self.whitener)
        precision = (precision - ((solved @ self.spread) * solved).sum(axis=1))[:, None]
        errors = -self.duals / precision
        squares = np.maximum(self.squares + errors * self.duals, 1e-12 * self.squares) + 1e-300
        logs = -self._log_det - np.log(precision) / 2 - (self.count - 2) / 2 * np.log(squares)
        return np.array([logs, errors, squares / (self.count - 4) / precision])
