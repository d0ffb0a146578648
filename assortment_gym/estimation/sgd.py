"""The paper's stochastic gradient variant of maximum likelihood."""

import math

import numpy as np

from assortment_gym.estimation.likelihood import MaximumLikelihood
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.observation import Observation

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

    def add_cycle(self, seen: Observation, choices: Ints) -> None:
        """Learn from one cycle; `choices` is the env's `info["choices"]`."""
        if self._updates is not None:
            _ascend(self._theta, self._updates, seen["stocked"].copy(), choices, self._kappa)
            return
        self._start.add_cycle(seen["sales"], seen["exposure"])
        self._theta = np.log(self._start.estimate())
        if self._start.sales.min() >= self._warm_up:
            # The step 2 / (κ n) is undefined at n = 0, so the warm-up's customers count as updates.
            self._updates = self._start.exposure.copy()

    def estimate(self) -> Floats:
        """The current attractions."""
        return np.exp(self._theta)


@bare_kernel
def _ascend(theta: Floats, updates: Ints, left: Ints, choices: Ints, kappa: float) -> None:
    """θ_i += 2 / (κ n_i) (1{i was chosen} - p_i) for each product in stock."""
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
