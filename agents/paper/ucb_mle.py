"""The paper's algorithm with maximum likelihood and forced exploration."""

import numpy as np
from scipy import special

from assortment_gym.agents.policy import PlanningPolicy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.estimation.likelihood import confidence_radius
from assortment_gym.estimation.running_likelihood import RunningLikelihood
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle


class UcbMle(PlanningPolicy):
    """Algorithm 1 on maximum-likelihood bounds, after forced exploration.

    The paper's proven κ needs the smallest attraction, and explores for millions of customers.
    The default, 1/4, is the most that p_i p_0 can be, so it explores least of all κ that the
    paper's condition could allow.
    """

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        kappa: float = 0.25,
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._kappa = checks.positive("kappa", kappa)
        self._likelihood = RunningLikelihood(briefing.limits.products)
        self._most_kinds = min(briefing.limits.max_assortment, briefing.limits.capacity)
        self._stockable = (briefing.limits.top_levels > 0) & (self._most_kinds > 0)

    def decide(self, seen: Observation) -> Ints:
        products, cycles = self.briefing.limits.products, seen["cycle"].item()
        if cycles == 0:
            most = np.full(products, self.briefing.max_attraction)
            return self.plan(seen, most, slack=np.ones(products))
        self._likelihood.add_cycle(seen["sales"], seen["exposure"])
        radius = confidence_radius(products, cycles, seen["total_customers"].item(), self._kappa)
        unexplored = np.flatnonzero(self._stockable & (self._likelihood.exposure < radius * radius))
        if unexplored.size:
            return self._explore(unexplored)
        bounds = self._likelihood.bounds(radius, self.briefing.max_attraction)
        return self.plan(seen, bounds.upper, bounds.slack)

    def _explore(self, unexplored: Ints) -> Ints:
        """One unit of each product in a set, uniform over the feasible sets that are not empty."""
        sizes = np.arange(1, min(len(unexplored), self._most_kinds) + 1)
        log_ways = -special.gammaln(sizes + 1) - special.gammaln(len(unexplored) - sizes + 1)
        size = sizes[np.argmax(log_ways + self.rng.gumbel(size=len(sizes)))]
        levels = np.zeros(self.briefing.limits.products, dtype=np.int64)
        levels[self.rng.permutation(unexplored)[:size]] = 1
        return levels
