"""Algorithm 1 of Liang, Mao and Wang (arXiv 2304.02022), and the paper's two baselines.

Each cycle, Algorithm 1 finds the best plan for two optimistic guesses. Every attraction is at its
upper confidence bound, and every scaled unit revenue r is raised to min(1, r + δ), where
δ = upper / lower - 1. The baselines drop the second of those, or both. docs/paper.md maps the
paper's formulas to the code.
"""

import numpy as np

from assortment_gym.agents.policy import PlanningPolicy
from assortment_gym.estimation.counting import counting_bounds, counting_estimate
from assortment_gym.model import checks
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Ints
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

    def decide(self, observation: Observation) -> Ints:
        bounds = counting_bounds(observation, self.briefing.max_attraction, self._scale)
        return self.plan(observation, bounds.upper, bounds.slack)


class UcbVOnly(PlanningPolicy):
    """The paper's baseline: optimistic about attractions, with the true profits."""

    def decide(self, observation: Observation) -> Ints:
        return self.plan(
            observation, counting_bounds(observation, self.briefing.max_attraction).upper
        )


class Greedy(PlanningPolicy):
    """The paper's baseline: take the counting estimate for the truth."""

    def decide(self, observation: Observation) -> Ints:
        return self.plan(observation, counting_estimate(observation, self.briefing.max_attraction))
