"""What the agents that look ahead share: learning the tastes, and when to plan for them."""

from collections.abc import Callable

import numpy as np

from assortment_gym.agents.policy import Policy, posterior_for
from assortment_gym.agents.redraws import Redraws
from assortment_gym.agents.retrials import Retrials
from assortment_gym.envs.briefing import Briefing
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.tracking_rule import TrackingRule
from assortment_gym.planning.ahead.tuning import Tuner

Orders = Callable[[Observation], Ints]

_GROWTH = 1.15
"""A plan is kept at most until the number of cycles has grown by this factor."""
_WORK_PER_CYCLE, _MOST_WORK = 3e4, 2e8
"""A plan for better known tastes is kept for longer, and is worth more tuning."""


class Replanning(Policy):
    """Follows a plan for a draw from the posterior, and now and then draws anew.

    In an env that changes it draws every cycle, for a rule that it tunes now and then.
    """

    needs_choices = False

    def __init__(self, briefing: Briefing, rng: np.random.Generator, tuner: Tuner) -> None:
        super().__init__(briefing, rng)
        self._tuner = tuner
        self._posterior = posterior_for(briefing)
        self._retrials = Retrials(briefing, self._posterior, allowed=tuner.may_add)
        self._redraws = Redraws(briefing.limits.products, _GROWTH)
        self._tracking = TrackingRule(briefing.limits, briefing.logistics, briefing.days, tuner)

    def decide(self, seen: Observation) -> Ints:
        self._posterior.observe(seen)
        return self._retrials.added_to(self._planned_levels(seen), seen)

    def _planned_levels(self, seen: Observation) -> Ints:
        cycle, is_due = seen["cycle"].item(), self._redraws.is_due(seen)
        if self.briefing.changes:
            attractions = self._posterior.draw(seen, self.rng)
            if is_due:
                self._tracking.tune(seen, attractions, *self._work_and_seed(cycle))
            return self._tracking.levels(seen, attractions)
        if is_due:
            self._orders = self.plan(self._mdp(seen), cycle)
        return self._orders(seen)

    def plan(self, mdp: Mdp, cycle: int) -> Orders:
        """How to order until the next draw."""
        return self._tuner.best(mdp, *self._work_and_seed(cycle)).levels

    def _work_and_seed(self, cycle: int) -> tuple[float, int]:
        return min(_WORK_PER_CYCLE * cycle, _MOST_WORK), int(self.rng.integers(2**62))

    def _mdp(self, seen: Observation) -> Mdp:
        told, attractions = self.briefing, self._posterior.draw(seen, self.rng)
        money = seen["margin"].copy(), seen["overage"].copy()
        return Mdp(attractions, *money, told.arrivals, told.limits, told.logistics)
