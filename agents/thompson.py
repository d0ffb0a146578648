"""Our agent: posterior sampling."""

import numpy as np

from assortment_gym.agents.policy import TrackingPolicy
from assortment_gym.agents.redraws import Redraws
from assortment_gym.envs.briefing import Briefing
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle

_GROWTH = 1.03
"""A plan is kept at most until the number of cycles has grown by this factor."""


class Thompson(TrackingPolicy):
    """Ours, and the one to pick: plan for a draw from a narrowed posterior."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._plans: dict[Arrivals | int, Ints] = {}
        """For the latest draw: by the day's traffic, or by the day itself where stock is kept."""
        self._redraws = Redraws(briefing.limits.products, _GROWTH)

    def decide(self, seen: Observation) -> Ints:
        self.posterior.observe(seen)
        if self.briefing.has_drift or self.briefing.has_turnover or self._redraws.is_due(seen):
            self._attractions, self._plans = self.posterior.draw(seen, self.rng), {}
        day = seen["cycle"].item() % len(self.briefing.days)
        today = day if self.briefing.carryover else self.briefing.days[day]
        if today not in self._plans:
            self._plans[today] = self.plan_for_today(seen, self._attractions)
        return self.retrials.added_to(self._plans[today], seen)
