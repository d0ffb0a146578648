"""Algorithm 1 of Liang, Mao and Wang (arXiv 2304.02022), and the paper's two baselines.

Each cycle, Algorithm 1 finds the best plan for two optimistic guesses. Every attraction is at its
upper confidence bound, and every scaled unit revenue r is raised to min(1, r + δ), where
δ = upper / lower - 1. The baselines drop the second of those, or both. docs/methods/paper.md maps
the paper's formulas to the code. All three assume the multinomial logit, as the paper does.
"""

from __future__ import annotations

import numpy as np

from assortment_gym.agents.one_cycle import OneCyclePolicy, require_choices
from assortment_gym.estimation.counting import Bounds, counting_bounds, counting_estimate
from assortment_gym.model import checks
from assortment_gym.model.briefing import (
    Briefing,
    Observation,
    checked_briefing,
    single_observation,
)
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.oracles import Oracle

TUNED_SCALE = 1e-4
"""The `confidence_scale` of `ucb-tuned`, which examples/tune_ucb.py chooses."""


def confidence_bounds(observation: Observation, briefing: Briefing, scale: float = 1) -> Bounds:
    """Compute the confidence bounds of Liang, Mao and Wang on each product's attraction.

    Args:
        observation: The latest observation of a single env.
        briefing: The env's briefing.
        scale: Multiplies the paper's confidence parameter Q. A value below 1 narrows the bounds,
            and 1 gives the paper's own.

    Returns:
        The arrays `lower`, `upper` and `slack`, as a named tuple. `slack` is the paper's
        δ = upper / lower - 1, and is infinite for a product that is still unexplored.

    Raises:
        Refusal: If the env has `feedback="sales"`, which hides the customers who buy nothing.

    Example:
        >>> bounds = confidence_bounds(observation, briefing)
        >>> levels = planner.levels(observation, bounds.upper, revenue_bonus=bounds.slack)
    """
    require_choices("confidence_bounds", checked_briefing(briefing))
    observation = single_observation(observation, briefing.products)
    return counting_bounds(observation, briefing.max_attraction, checks.positive("scale", scale))


class Ucb(OneCyclePolicy):
    """The paper's Algorithm 1: plan with upper confidence bounds on attractions and profits."""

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
        bounds = confidence_bounds(observation, self.briefing, self._scale)
        return self.plan(observation, bounds.upper, bounds.slack)


class UcbTuned(Ucb):
    """Like `ucb`, with much narrower confidence bounds, whose scale was tuned by a sweep."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle, confidence_scale=TUNED_SCALE)


class UcbVOnly(OneCyclePolicy):
    """The paper's baseline: optimistic about attractions, with the true profits."""

    def decide(self, observation: Observation) -> Ints:
        return self.plan(
            observation, counting_bounds(observation, self.briefing.max_attraction).upper
        )


class Greedy(OneCyclePolicy):
    """The paper's baseline: plan for the estimated attractions, with no exploration."""

    def decide(self, observation: Observation) -> Ints:
        return self.plan(observation, counting_estimate(observation, self.briefing.max_attraction))
