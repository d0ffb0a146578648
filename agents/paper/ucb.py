"""The paper's Algorithm 1."""

import numpy as np

from assortment_gym.agents.policy import PlanningPolicy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.estimation.counting import counting_bounds
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle


class Ucb(PlanningPolicy):
    """Algorithm 1: plan as if each product were as attractive and as profitable as it may be."""

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        confidence_scale: float = 1.0,
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._scale = checks.positive("confidence_scale", confidence_scale)

    def decide(self, seen: Observation) -> Ints:
        bounds = counting_bounds(seen, self.briefing.max_attraction, self._scale)
        return self.plan(seen, bounds.upper, bounds.slack)
