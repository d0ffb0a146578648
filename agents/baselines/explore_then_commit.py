"""A baseline that learns first and earns afterwards."""

import math

import numpy as np

from assortment_gym.agents.policy import PlanningPolicy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.estimation.counting import counting_estimate
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle


class ExploreThenCommit(PlanningPolicy):
    """Stock at random for a while, then keep the best plan for the counting estimate.

    It explores for `explore_cycles`, by default horizon^(2/3), with levels up to twice an even
    share of the customers.
    """

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        explore_cycles: int | None = None,
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        cycles = round(briefing.horizon ** (2 / 3)) if explore_cycles is None else explore_cycles
        self._explore_cycles = checks.whole("explore_cycles", cycles)
        self._tops = np.minimum(briefing.limits.top_levels, math.ceil(2 * briefing.even_share))
        self._committed: Ints | None = None

    def decide(self, seen: Observation) -> Ints:
        if seen["cycle"].item() < self._explore_cycles:
            return self.random_levels(self._tops)
        if self._committed is None:
            self._committed = self.plan(seen, counting_estimate(seen, self.briefing.max_attraction))
        return self._committed
