"""Attractions from product features: a Poisson regression with a random effect for each product.

A product has k sales against n no-purchases, with k ~ Poisson(n v) and log v = a + x·θ + ε, where
ε ~ N(0, s²). Without features it pools the products about their common level a. The posterior is
Laplace's approximation. With m = n v, ε drops out of each Newton step, and leaves least squares
for a and θ with the weights m / (1 + s² m).
"""

import itertools
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats

_RESIDUAL_SPREADS = (0.15, 0.3, 0.5, 0.75, 1.1, 1.6)
"""The candidates for s."""
_THETA_LENGTHS = (0.05, 1.0)
"""The candidates for the expected length of θ: features that are noise, and ones that are not."""
_USUAL_SPREAD, _LEVEL_SPREAD = 0.8, 1.0
_MOST_STEPS, _TOLERANCE = 30, 0.02


class Regression(NamedTuple):
    """A normal posterior of each product's log v."""

    mean: Floats
    own_deviation: Floats
    """Were a and θ known."""
    loadings: Floats
    """A row for each product: how it moves with independent standard normal errors of a and θ."""
    prior_mean: Floats
    """a + x·θ."""
    spread: float
    """s."""

    @property
    def deviation(self) -> Floats:
        """Each product's standard deviation."""
        return np.sqrt(self.own_deviation**2 + (self.loadings**2).sum(axis=1))

    def of_first(self, products: int) -> "Regression":
        """The posterior of the first so many products."""
        mean, own, loadings, prior = (each[:products] for each in self[:-1])
        return Regression(mean, own, loadings, prior, self.spread)

    def error(self, rng: np.random.Generator) -> Floats:
        """A draw, less the mean."""
        common = self.loadings @ rng.normal(size=self.loadings.shape[1])
        return common + self.own_deviation * rng.normal(size=len(self.mean))


def regress(sales: Floats, passes: Floats, features: Floats, level: float) -> Regression:
    """The fit under the s and the prior of θ that have the highest marginal likelihood.

    `features` are standardised, and `level` is the prior mean of a. In the arrays below, the first
    axis runs over the candidates.
    """
    count = features.shape[1]
    lengths = _THETA_LENGTHS if count else (1.0,)
    spreads, lengths_ = np.transpose(list(itertools.product(_RESIDUAL_SPREADS, lengths)))
    variance = spreads[:, None] ** 2
    ridge = np.column_stack([0 * spreads + _LEVEL_SPREAD**-2, *[count / lengths_**2] * count])
    x, passes = np.column_stack([np.ones(len(sales)), features]), passes * np.exp(level)
    logs = np.tile(np.log((sales + 1) / (passes + 1)), (len(spreads), 1))
    for _ in range(_MOST_STEPS):
        expected = passes * np.exp(logs)
        shrunk = 1 / (1 + variance * expected)
        working = expected * logs + sales - expected  # m times the linearised log v
        precision = (x.T * (expected * shrunk)[:, None]) @ x + ridge[:, None] * np.eye(count + 1)
        slopes = np.linalg.solve(precision, ((working * shrunk) @ x)[..., None])[..., 0]
        fitted = slopes @ x.T
        step = (fitted + variance * working) * shrunk - logs
        logs += step.clip(-2, 2)
        if np.abs(step).max() < _TOLERANCE:
            break
    each = sales * logs - passes * np.exp(logs) - (logs - fitted) ** 2 / (2 * variance)
    penalty = (ridge * slopes**2 - np.log(ridge)).sum(axis=1) + np.linalg.slogdet(precision)[1]
    penalty += (2 * np.log(spreads / _USUAL_SPREAD)) ** 2  # a few products cannot tell s
    best = np.argmax((each + np.log(shrunk) / 2).sum(axis=1) - penalty / 2)
    root = np.linalg.cholesky(np.linalg.inv(precision[best]))
    return Regression(
        level + logs[best],
        spreads[best] * np.sqrt(shrunk[best]),
        shrunk[best, :, None] * x @ root,
        level + fitted[best],
        spreads[best],
    )
