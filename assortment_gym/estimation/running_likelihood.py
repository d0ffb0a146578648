"""Two estimators whose update after a cycle takes a time that does not grow with the history.

`RunningLikelihood` is maximum likelihood with a summary of the past. At the maximum, each product's
sales equal their expectation

    e_i = v_i Σ_{S with i} n_S / w_S,    where w_S = 1 + Σ_{j in S} v_j

and that sum is all that the past assortments are needed for. Near the last estimate, the
assortments that held product i act almost exactly as their average does. If each v_j grows by a
factor g_j, then

    e_i becomes e_i g_i / (1 + Σ_j B_ij (g_j - 1))

where B_ij is product j's share of the weight w in that average. See "ucb-mle" in
docs/reference/agents.md.

`GradientEstimator` is the stochastic gradient variant of Liang, Mao and Wang.
"""

import math

import numpy as np

from assortment_gym.estimation.likelihood import (
    PSEUDO_COUNT,
    AssortmentCounts,
    Derivatives,
    MaximumLikelihood,
    derivatives,
    maximise,
)
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_FEW_ASSORTMENTS = 1000
"""Up to this many distinct assortments, a full fit is as quick as an update."""
_REFIT_GROWTH = 1.02
"""A full fit clears the error of the updates when the exposure has grown by this factor."""
_REFIT_DISTANCE = 0.01
"""It does so sooner when some log v has moved this far."""


class RunningLikelihood(MaximumLikelihood):
    """Updates its estimate from the new cycles alone, between full fits that become ever rarer."""

    def __init__(self, products: int) -> None:
        super().__init__(products)
        self._recent = AssortmentCounts()
        self._last_full_fit, self._next_full_fit = np.zeros(products), 0.0
        self._expected = np.zeros(products)  # the e_i
        self._shares = np.zeros((products, products))  # the B_ij

    def add_cycle(self, sales: Ints, exposure: Ints) -> None:
        super().add_cycle(sales, exposure)
        self._recent.add_cycle(exposure)

    def estimate(self) -> Floats:
        if len(self.assortments.nodes) <= _FEW_ASSORTMENTS:
            return super().estimate()
        last = self._theta.copy()
        is_fresh = self.exposure.sum() < self._next_full_fit
        if is_fresh:
            maximise(self._theta, lambda theta: self._derivatives(theta, last))
        if is_fresh and np.abs(self._theta - self._last_full_fit).max() < _REFIT_DISTANCE:
            gradient, information = self._derivatives(self._theta, last)
        else:
            self._last_full_fit = np.log(super().estimate())
            self._next_full_fit = _REFIT_GROWTH * self.exposure.sum()
            gradient, information = derivatives(self._theta, self.sales, self.assortments.nodes)
        self._expected = self.sales + PSEUDO_COUNT - gradient
        self._shares = np.eye(len(gradient)) - information / self._expected[:, None]
        self._recent = AssortmentCounts()
        return np.exp(self._theta)

    def _derivatives(self, theta: Floats, last: Floats) -> Derivatives:
        """The exact derivatives for the recent cycles, plus those of the summary made at `last`."""
        gradient, information = derivatives(theta, self.sales, self._recent.nodes, pseudo_count=0.0)
        growth = np.exp(theta - last)
        weights = 1 + self._shares @ (growth - 1)
        expected = self._expected * growth / weights
        information += np.diag(expected) - np.outer(expected / weights, growth) * self._shares
        return gradient + (PSEUDO_COUNT - expected), information


_LARGEST_THETA = 300.0
"""With the theoretical κ the first steps are thousands long, and exp would overflow."""


class GradientEstimator:
    """Full maximum likelihood until each product has `warm_up` sales, then a step per customer."""

    def __init__(self, products: int, kappa: float, warm_up: int) -> None:
        self._start = MaximumLikelihood(products)
        self._kappa = kappa
        self._warm_up = warm_up
        self._theta = np.zeros(products)
        self._updates: Ints | None = None

    def add_cycle(self, observation: Observation, choices: Ints) -> None:
        """Learn from one cycle; `choices` is the env's `info["choices"]`."""
        if self._updates is not None:
            _ascend(self._theta, self._updates, observation["stocked"].copy(), choices, self._kappa)
            return
        self._start.add_cycle(observation["sales"], observation["exposure"])
        self._theta = np.log(self._start.estimate())
        if self._start.sales.min() >= self._warm_up:
            # The step 2 / (κ n) is undefined at n = 0, so the warm-up's customers count as updates.
            self._updates = self._start.exposure.copy()

    def estimate(self) -> Floats:
        """The current attractions."""
        return np.exp(self._theta)


@bare_kernel
def _ascend(theta: Floats, updates: Ints, left: Ints, choices: Ints, kappa: float) -> None:
    """For each customer, add 2 / (κ n_i) (1{i was chosen} - p_i) to θ_i of each product in stock.

    n_i counts product i's `updates`, and `left` is the stock, which this kernel uses up.
    """
    for choice in choices:
        if choice < 0:
            return
        weight = 1.0
        for i in range(len(theta)):
            weight += math.exp(theta[i]) if left[i] else 0.0
        for i in range(len(theta)):
            if left[i]:
                surprise = (choice == i + 1) - math.exp(theta[i]) / weight
                moved = theta[i] + 2 / (kappa * updates[i]) * surprise
                theta[i] = min(max(moved, -_LARGEST_THETA), _LARGEST_THETA)
                updates[i] += 1
        if choice:
            left[choice - 1] -= 1
