"""A prior for each product's rate of sales, by negative binomial regression on its features.

The model for a product with the standardised features x is

    rate  ~ Gamma, with mean exp(a + x · θ) and variance c · mean²
    sales ~ Poisson(rate · exposure)

The dispersion c says how much the features leave unexplained. The gamma law is the product's prior,
and is worth `1 / c` sales over an exposure of `1 / (c · mean)`. Without features, it pools the
products.

The coefficients (a, θ) have a normal prior, and move towards their posterior mode by one Newton
step a cycle. The dispersion is estimated by weighted moments. With μ for a product's expected sales
and `w = 1 / (1 + c μ)`, the next value is

    c = (4 + Σ w² ((sales - μ)² - sales)) / (4 + Σ w² μ²),  kept within [0.05, 1]

All products of the episode count, retired ones included.

See also "The prior from a regression" in docs/methods/view.md.
"""

import numpy as np

from assortment_gym.model.compiled import Flags, Floats

SALES, EXPOSURE = range(2)
"""The first axis of a prior's pseudo-counts."""

_INTERCEPT_PRECISION = 0.25
_DISPERSION_PRIOR_WEIGHT = 4.0
"""Both sums in the formula of c start here, so that c starts at 1."""
_MIN_DISPERSION = 0.05
_MAX_LOG_RATE = 40
"""Log rates are clipped to plus or minus this, so that nothing overflows."""


class FeaturePrior:
    """One running regression for each of `rows` envs.

    In every method, `design` has shape (rows, products, 1 + features): a 1 for the intercept, and
    then the product's features. `sales` and `exposure` have shape (rows, products), and `rows` is a
    mask of shape (rows,).
    """

    def __init__(self, rows: int, features: int, initial_rate: float) -> None:
        self._prior_mean = np.append(np.log(initial_rate), np.zeros(features))
        self._coefficients = np.tile(self._prior_mean, (rows, 1))
        self._dispersion = np.ones(rows)
        # Each θ has the variance 1 / features, so that x · θ has a variance of about 1.
        precision = np.append(_INTERCEPT_PRECISION, np.full(features, features))
        self._prior_equations = np.column_stack([np.diag(precision), precision * self._prior_mean])
        # The terms that no longer change: those of the prior and of the retired products.
        self._fixed_equations = np.tile(self._prior_equations, (rows, 1, 1))
        self._fixed_moments = np.full((rows, 2), _DISPERSION_PRIOR_WEIGHT)

    def restart(self, rows: Flags) -> None:
        """Return these rows to the prior, for a new episode."""
        self._coefficients[rows] = self._prior_mean
        self._dispersion[rows] = 1
        self._fixed_equations[rows] = self._prior_equations
        self._fixed_moments[rows] = _DISPERSION_PRIOR_WEIGHT

    def pseudo_counts(self, design: Floats) -> Floats:
        """Each product's gamma prior as `SALES` and `EXPOSURE`, with shape (2, rows, products)."""
        sales = np.repeat(1 / self._dispersion[:, None], design.shape[1], axis=1)
        return np.array([sales, sales * np.exp(-self._log_rates(design))])

    def retire(self, design: Floats, sales: Floats, exposure: Floats) -> None:
        """Keep the evidence of the products that leave. Give the other products' counts as 0."""
        self._fixed_equations, self._fixed_moments = self._statistics(design, sales, exposure)

    def newton_step(self, design: Floats, sales: Floats, exposure: Floats, rows: Flags) -> None:
        """Move these rows' fits towards the counts, by no more than 1 in any product's log rate."""
        equations, moments = self._statistics(design, sales, exposure)
        hessian, right_side = equations[..., :-1], equations[..., -1:]
        step = np.linalg.solve(hessian, right_side)[..., 0] - self._coefficients
        largest_change = np.abs(design @ step[..., None]).max(1)
        step /= largest_change.clip(min=1)
        self._coefficients[rows] += step[rows]
        numerator, denominator = moments[rows, 0], moments[rows, 1]
        self._dispersion[rows] = (numerator / denominator).clip(_MIN_DISPERSION, 1)

    def _log_rates(self, design: Floats) -> Floats:
        """Each product's a + x · θ."""
        log_rates = (design @ self._coefficients[..., None])[..., 0]
        return log_rates.clip(-_MAX_LOG_RATE, _MAX_LOG_RATE)

    def _statistics(self, design: Floats, sales: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """The fixed terms plus those of these counts.

        Returns:
            The linear equations of a Newton step, with their right side as a last column, in shape
            (rows, 1 + features, 2 + features). Then the numerator and the denominator of the
            dispersion, in shape (rows, 2).
        """
        log_rates, dispersion = self._log_rates(design), self._dispersion[:, None]
        expected_sales = exposure * np.exp(log_rates)
        weight = 1 / (1 + dispersion * expected_sales)
        # The log-likelihood's first derivative in the log rate, and minus its second derivative.
        score = (sales - expected_sales) * weight
        curvature = expected_sales * (1 + dispersion * sales) * weight**2
        terms = np.dstack([design * curvature[..., None], curvature * log_rates + score])
        excess_variance = score**2 - sales * weight**2
        moments = np.stack([excess_variance, (expected_sales * weight) ** 2], axis=1).sum(-1)
        return self._fixed_equations + design.mT @ terms, self._fixed_moments + moments
