"""The ordering rules of inventory theory, with their settings tuned for the tastes learned."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym import budgets
from assortment_gym.agents.exploration import Redraws, Retrials, narrowed_draw
from assortment_gym.agents.policy import Policy
from assortment_gym.estimation.posterior import Posterior
from assortment_gym.model import checks
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import CAP, TARGET
from assortment_gym.planning.ahead.tracking_rule import TrackingRule
from assortment_gym.planning.ahead.tuning import (
    BASE_STOCK,
    CAPPED_BASE_STOCK,
    PROJECTED_STOCK,
    Tuner,
)

Orders = Callable[[Observation], Ints]

_GROWTH = 1.15
"""A plan is kept at most until the number of cycles has grown by this factor."""


class Replanning(Policy):
    """Follows a plan for a draw from the posterior, and now and then draws anew.

    In an env that changes it draws every cycle, for a rule that it tunes now and then.
    """

    needs_choices = False

    def __init__(self, briefing: Briefing, rng: np.random.Generator, tuner: Tuner) -> None:
        super().__init__(briefing, rng)
        self._tuner = tuner
        self._posterior = Posterior(briefing)
        self._retrials = Retrials(briefing, self._posterior, allowed=tuner.allows_extra_orders)
        self._redraws = Redraws(briefing.limits.products, _GROWTH)
        self._tracking = TrackingRule(briefing.limits, briefing.logistics, briefing.days, tuner)

    def decide(self, observation: Observation) -> Ints:
        self._posterior.update(observation)
        return self._retrials.added_to(self._planned_levels(observation), observation)

    def _planned_levels(self, observation: Observation) -> Ints:
        cycle, is_due = observation["cycle"].item(), self._redraws.is_due(observation)
        if self.briefing.changes:
            attractions = narrowed_draw(self._posterior, self.briefing, self.rng)
            if is_due:
                self._tracking.tune(observation, attractions, *self._work_and_seed(cycle))
            return self._tracking.levels(observation, attractions)
        if is_due:
            self._orders = self.plan(self._mdp(observation), cycle)
        return self._orders(observation)

    def plan(self, mdp: Mdp, cycle: int) -> Orders:
        """How to order until the next draw."""
        return self._tuner.tune(mdp, *self._work_and_seed(cycle)).levels

    def _work_and_seed(self, cycle: int) -> tuple[float, int]:
        return min(budgets.AGENT_TUNING_PER_CYCLE * cycle, budgets.AGENT_TUNING_LIMIT), int(
            self.rng.integers(2**62)
        )

    def _mdp(self, observation: Observation) -> Mdp:
        briefing, attractions = (
            self.briefing,
            narrowed_draw(self._posterior, self.briefing, self.rng),
        )
        money = observation["margin"].copy(), observation["overage"].copy()
        return Mdp(attractions, *money, briefing.arrivals, briefing.limits, briefing.logistics)


class BaseStock(Replanning):
    """Order up to `levels` of stock on hand plus on order; by default learned ones."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, levels: ArrayLike | None = None
    ) -> None:
        super().__init__(briefing, rng, Tuner(BASE_STOCK, _given_levels(briefing, levels)))


class CappedBaseStock(Replanning):
    """Order up to `levels`, but at most `caps` in a cycle; by default both are learned."""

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
            given[CAP] = checks.levels("caps", caps, (briefing.limits.products,))
        super().__init__(briefing, rng, Tuner(CAPPED_BASE_STOCK, given))


class ProjectedStock(Replanning):
    """Order for the stock that will be left, unsold and unexpired, when the order arrives."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        super().__init__(briefing, rng, Tuner(PROJECTED_STOCK))


def _given_levels(briefing: Briefing, levels: ArrayLike | None) -> dict[int, Ints]:
    if levels is None:
        return {}
    checked = checks.levels("levels", levels, (briefing.limits.products,))
    if violation := briefing.limits.violation(checked):
        raise ValueError(f"levels are infeasible: {violation}")
    return {TARGET: checked}
