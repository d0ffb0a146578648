"""Maximum likelihood after every cycle, in a time that does not grow with the history.

At the maximum, each product's sales equal their expectation, e_i = v_i Σ_{S with i} n_S / w_S with
w_S = 1 + Σ_S v. That sum is all that the past assortments are needed for. Near the last estimate,
those that held a product act almost exactly as their one average: with v grown by the factors g,

    e_i becomes e_i g_i / (1 + Σ_j B_ij (g_j - 1))

where B_ij is product j's share of the weight in that average.
"""

import numpy as np

from assortment_gym.estimation.assortments import AssortmentCounts
from assortment_gym.estimation.likelihood import (
    ANCHOR,
    Derivatives,
    MaximumLikelihood,
    climb,
    derivatives,
)
from assortment_gym.model.compiled import Floats, Ints

_FEW_ASSORTMENTS = 1000
"""Up to so many, a full fit is as quick as an update."""
_GROWTH, _DRIFT = 1.02, 0.01
"""A full fit clears the error of the updates when the exposure has grown by this factor, or when
some log v has moved this far."""


class RunningLikelihood(MaximumLikelihood):
    """Updates its estimate from the new cycles alone, between full fits that become ever rarer."""

    def __init__(self, products: int) -> None:
        super().__init__(products)
        self._recent = AssortmentCounts()
        self._last_full_fit, self._next_full_fit = np.zeros(products), 0.0
        self._expected, self._shares = np.zeros(products), np.zeros((products, products))

    def add_cycle(self, sales: Ints, exposure: Ints) -> None:
        super().add_cycle(sales, exposure)
        self._recent.add_cycle(exposure)

    def estimate(self) -> Floats:
        if len(self.assortments.nodes) <= _FEW_ASSORTMENTS:
            return super().estimate()
        last = self._theta.copy()
        if is_fresh := self.exposure.sum() < self._next_full_fit:
            climb(self._theta, lambda theta: self._derivatives(theta, last))
        if is_fresh and np.abs(self._theta - self._last_full_fit).max() < _DRIFT:
            gradient, information = self._derivatives(self._theta, last)
        else:
            self._last_full_fit = np.log(super().estimate())
            self._next_full_fit = _GROWTH * self.exposure.sum()
            gradient, information = derivatives(self._theta, self.sales, self.assortments.nodes)
        self._expected = self.sales + ANCHOR - gradient
        self._shares = np.eye(len(gradient)) - information / self._expected[:, None]
        self._recent = AssortmentCounts()
        return np.exp(self._theta)

    def _derivatives(self, theta: Floats, last: Floats) -> Derivatives:
        """Those of the recent cycles, exactly, with the average of the earlier ones."""
        gradient, information = derivatives(theta, self.sales, self._recent.nodes, anchor=0.0)
        growth = np.exp(theta - last)
        weights = 1 + self._shares @ (growth - 1)
        expected = self._expected * growth / weights
        information += np.diag(expected) - np.outer(expected / weights, growth) * self._shares
        return gradient + (ANCHOR - expected), information
