"""Bayesian Poisson regression of the attractions on product features, with a random effect.

Product i has k_i sales against n_i no-purchases, both counted while it was in stock. The model is

    k_i ~ Poisson(n_i v_i),    log v_i = a + x_i·θ + ε_i,    ε_i ~ N(0, s²)

with the features x_i. Without features it still pools the products about their common level a, so
that a product with little evidence is taken to be like the others.

The posterior is Laplace's approximation: a normal law at the mode, which Newton's method finds.
With m_i = n_i v_i, the ε_i drop out of each Newton step. That leaves weighted least squares for a
and θ, with the weights m_i / (1 + s² m_i). See docs/methods/posterior.md.
"""

import itertools
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats

_RESIDUAL_STDS = (0.15, 0.3, 0.5, 0.75, 1.1, 1.6)
"""The candidates for s."""
_THETA_NORMS = (0.05, 1.0)
"""The candidates for the root mean square norm of θ under its prior. The small one suits features
that are mere noise, and the large one suits features that predict the attraction."""
_TYPICAL_RESIDUAL_STD = 0.8
"""The centre of the prior of s. It is lognormal, and log s has a standard deviation of 1/2."""
_LEVEL_STD = 1.0
"""The standard deviation of the prior of a."""
_MOST_STEPS = 30
"""Newton's method stops after this many steps, and the fit is then the last iterate."""
_TOLERANCE = 0.02
"""It stops sooner when no log v moves by more than this."""
_LONGEST_STEP = 2
"""The most that a log v may move in one step."""


class Regression(NamedTuple):
    """A joint normal posterior of the log attractions. Each array has a row for each product.

    Its covariance matrix is `loadings @ loadings.T + diag(own_std²)`.
    """

    mean: Floats
    own_std: Floats
    """The standard deviation that would remain if a and θ were known."""
    loadings: Floats
    """Factor loadings for the error that all products share through a and θ, shape (N, 1 + d)."""
    prior_mean: Floats
    """What the other products and the features say of log v: a + x·θ."""
    residual_std: float
    """The chosen s."""

    @property
    def std(self) -> Floats:
        """The standard deviation of each log v."""
        return np.sqrt(self.own_std**2 + (self.loadings**2).sum(axis=1))

    def of_first(self, products: int) -> "Regression":
        """The posterior of the first `products` rows."""
        return Regression(
            self.mean[:products],
            self.own_std[:products],
            self.loadings[:products],
            self.prior_mean[:products],
            self.residual_std,
        )

    def sample_error(self, rng: np.random.Generator) -> Floats:
        """A draw of log v from the posterior, less its mean."""
        common = self.loadings @ rng.normal(size=self.loadings.shape[1])
        return common + self.own_std * rng.normal(size=len(self.mean))


def regress(sales: Floats, no_purchases: Floats, features: Floats, level: float) -> Regression:
    """Fit the model under each candidate prior, and keep the one of highest marginal likelihood.

    Args:
        sales: Each product's k.
        no_purchases: Each product's n.
        features: Standardised features, shape (N, d), where d may be 0.
        level: The prior mean of a.

    All candidates are fitted at once: axis 0 of the arrays below runs over them. Inside, log v and
    a are measured from `level`.
    """
    residual_stds, ridge = _candidate_priors(features.shape[1])
    variance = residual_stds[:, None] ** 2
    design = np.column_stack([np.ones(len(sales)), features])
    sales_at_level = no_purchases * np.exp(level)
    log_v = np.tile(np.log((sales + 1) / (sales_at_level + 1)), (len(ridge), 1))

    for _ in range(_MOST_STEPS):
        expected = sales_at_level * np.exp(log_v)
        shrinkage = 1 / (1 + variance * expected)  # the weight of a + x·θ in a product's estimate
        response = expected * log_v + sales - expected  # m times the working response of IRLS
        precision = (design.T * (expected * shrinkage)[:, None]) @ design
        precision += ridge[:, None] * np.eye(design.shape[1])
        moments = (response * shrinkage) @ design
        coefficients = np.linalg.solve(precision, moments[..., None])[..., 0]
        predicted = coefficients @ design.T
        step = (predicted + variance * response) * shrinkage - log_v
        log_v += step.clip(-_LONGEST_STEP, _LONGEST_STEP)
        if np.abs(step).max() < _TOLERANCE:
            break

    # The log marginal likelihood has a term for each product, less a penalty for a, θ and s.
    by_product = sales * log_v - sales_at_level * np.exp(log_v)
    by_product -= (log_v - predicted) ** 2 / (2 * variance)
    by_product += np.log(shrinkage) / 2
    penalty = (ridge * coefficients**2 - np.log(ridge)).sum(axis=1)
    penalty += np.linalg.slogdet(precision)[1]
    penalty += (2 * np.log(residual_stds / _TYPICAL_RESIDUAL_STD)) ** 2
    best = np.argmax(by_product.sum(axis=1) - penalty / 2)

    covariance_root = np.linalg.cholesky(np.linalg.inv(precision[best]))
    return Regression(
        mean=level + log_v[best],
        own_std=residual_stds[best] * np.sqrt(shrinkage[best]),
        loadings=shrinkage[best, :, None] * design @ covariance_root,
        prior_mean=level + predicted[best],
        residual_std=residual_stds[best],
    )


def _candidate_priors(features: int) -> tuple[Floats, Floats]:
    """For each candidate: its s, and a row of the prior precisions of a and of θ's entries."""
    pairs = itertools.product(_RESIDUAL_STDS, _THETA_NORMS if features else (1.0,))
    residual_stds, theta_norms = np.transpose(list(pairs))
    ridge = np.empty((len(residual_stds), 1 + features))
    ridge[:, 0] = _LEVEL_STD**-2
    ridge[:, 1:] = (features / theta_norms**2)[:, None]
    return residual_stds, ridge
