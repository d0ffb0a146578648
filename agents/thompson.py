"""Our agents, built from the public toolkit: a `Posterior`, a way to explore, and a `Planner`.

`Thompson` plans for a draw from the posterior, and `UcbFeatures` for its upper confidence bounds.
The ordering rules of inventory theory learn as `Thompson` does, but order by a fixed kind of rule.
All of them assume the multinomial logit, whatever the env's `choice_model`. See
docs/reference/agents.md, and "Ordering rules" in docs/methods/look-ahead.md.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym.agents.exploration import Redraws, Retrials, narrowed_draw
from assortment_gym.agents.planner import MyopicPlanner, Planner, RulePlanner
from assortment_gym.agents.planning_methods import RETUNING_GROWTH
from assortment_gym.agents.policy import Policy
from assortment_gym.estimation.posterior import Posterior
from assortment_gym.model import checks
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.ahead.ordering_rules import CAP, TARGET
from assortment_gym.planning.ahead.tuning import (
    AGENT_SUBSTITUTION_WEIGHTS,
    BASE_STOCK,
    CAPPED_BASE_STOCK,
    PROJECTED_STOCK,
    RuleFamily,
    Tuner,
)
from assortment_gym.planning.oracles import Oracle

_REDRAW_GROWTH = 1.03
"""Where a plan is for one cycle, a draw is kept until the cycles have grown by this factor."""
_LARGEST_RADIUS = 100
"""A confidence bound's distance from the estimate of log v is cut here, so that exp stays
finite."""


class Thompson(Policy):
    """Recommended. Thompson sampling, with narrowed and slightly optimistic posterior draws."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng)
        self.posterior = Posterior(briefing)
        self.planner = Planner(briefing, rng, oracle)
        growth = RETUNING_GROWTH if briefing.logistics.looks_ahead else _REDRAW_GROWTH
        self.redraws = Redraws(briefing, growth)
        self.retrials = Retrials(briefing, self.posterior, oracle)

    def decide(self, observation: Observation) -> Ints:
        self.posterior.update(observation)
        if self.redraws.is_due(observation):
            cycle = observation["cycle"].item()
            self._draw = narrowed_draw(self.posterior, self.briefing, cycle, self.rng)
        return self.retrials.added_to(self.planner.levels(observation, self._draw), observation)


class UcbFeatures(Policy):
    """Like `ucb`, with bounds from a regression on product features; no regret bound is proven.

    In cycle t, the bounds on log v lie `confidence_scale` · √log(t + 1) / 4 posterior standard
    deviations from the estimate. Given an `oracle`, it plans one cycle and does not look ahead.
    """

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        confidence_scale: float = 1.0,
    ) -> None:
        super().__init__(briefing, rng)
        self.posterior = Posterior(briefing)
        self.planner = (Planner if oracle == "auto" else MyopicPlanner)(briefing, rng, oracle)
        self.retrials = Retrials(briefing, self.posterior, oracle)
        self._scale = checks.positive("confidence_scale", confidence_scale) / 4

    def decide(self, observation: Observation) -> Ints:
        self.posterior.update(observation)
        width = self._scale * math.sqrt(math.log(observation["cycle"].item() + 2))
        radius = np.minimum(width * self.posterior.log_std, _LARGEST_RADIUS)
        upper = np.minimum(np.exp(self.posterior.log_mean + radius), self.briefing.max_attraction)
        slack = np.maximum(upper / np.exp(self.posterior.log_mean - radius) - 1, 0)
        levels = self.planner.levels(observation, upper, revenue_bonus=slack)
        return self.retrials.added_to(levels, observation)


class OrderingRule(Thompson):
    """Learns as `Thompson` does, and orders by one family of rules with `fixed` parameters."""

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        family: RuleFamily,
        fixed: dict[int, Ints],
    ) -> None:
        super().__init__(briefing, rng)
        tuner = Tuner(family, fixed, AGENT_SUBSTITUTION_WEIGHTS)
        self.planner = RulePlanner(briefing, rng, tuner)
        self.redraws = Redraws(briefing, RETUNING_GROWTH)
        self.retrials = Retrials(briefing, self.posterior, allowed=tuner.allows_extra_orders)


class BaseStock(OrderingRule):
    """Order until stock on hand plus on order reaches `levels`, which are learned by default."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, levels: ArrayLike | None = None
    ) -> None:
        super().__init__(briefing, rng, BASE_STOCK, _given_levels(briefing, levels))


class CappedBaseStock(OrderingRule):
    """Like `base-stock`, but order at most `caps` units in a cycle; both are learned by default."""

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        levels: ArrayLike | None = None,
        caps: ArrayLike | None = None,
    ) -> None:
        given = _given_levels(briefing, levels)
        if caps is not None:
            given[CAP] = checks.levels("caps", caps, (briefing.products,))
        super().__init__(briefing, rng, CAPPED_BASE_STOCK, given)


class ProjectedStock(OrderingRule):
    """Order up to a target, counting the stock expected to be left when the order arrives."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        super().__init__(briefing, rng, PROJECTED_STOCK, {})


def _given_levels(briefing: Briefing, levels: ArrayLike | None) -> dict[int, Ints]:
    if levels is None:
        return {}
    checked = checks.levels("levels", levels, (briefing.products,))
    if violation := briefing.limits.violation(checked):
        raise ValueError(f"the levels break a limit of the shop: {violation}")
    return {TARGET: checked}
