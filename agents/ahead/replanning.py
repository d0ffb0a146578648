"""What the agents that look ahead share: learning the tastes, and when to plan for them."""

from collections.abc import Callable

import numpy as np

from assortment_gym.agents.beliefs import posterior_for
from assortment_gym.agents.policy import Policy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.tuning import Tuner

Orders = Callable[[Observation], Ints]

_GROWTH = 1.15
"""A plan is kept until the number of cycles has grown by this factor."""
_WORK_PER_CYCLE, _MOST_WORK = 3e4, 2e8
"""A plan for better known tastes is kept for longer, and is worth more tuning."""


class Replanning(Policy):
    """Follows a plan for a draw from the posterior, and now and then draws anew."""

    needs_choices = False

    def __init__(self, briefing: Briefing, rng: np.random.Generator, tuner: Tuner) -> None:
        super().__init__(briefing, rng)
        self._tuner = tuner
        self._posterior = posterior_for(briefing)
        self._next_draw = 0

    def decide(self, seen: Observation) -> Ints:
        self._posterior.observe(seen)
        if (cycle := seen["cycle"].item()) >= self._next_draw:
            self._orders = self.plan(self._mdp(seen), cycle)
            self._next_draw = int(cycle * _GROWTH)
        return self._orders(seen)

    def plan(self, mdp: Mdp, cycle: int) -> Orders:
        """How to order until the next draw."""
        work = min(_WORK_PER_CYCLE * cycle, _MOST_WORK)
        return self._tuner.best(mdp, work, seed=int(self.rng.integers(2**62))).levels

    def _mdp(self, seen: Observation) -> Mdp:
        told, attractions = self.briefing, self._posterior.draw(seen, self.rng)
        money = seen["margin"].copy(), seen["overage"].copy()
        return Mdp(attractions, *money, told.arrivals, told.limits, told.logistics)
