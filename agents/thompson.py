"""Our agent: posterior sampling."""

import numpy as np

from assortment_gym.agents.policy import TrackingPolicy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle

_GROWTH = 0.03
"""A plan is kept for this share of the cycles so far, or until it has doubled a product's trial."""


class Thompson(TrackingPolicy):
    """Ours, and the one to pick: plan for a draw from a narrowed posterior."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._plans: dict[Arrivals, Ints] = {}  # for the latest draw, by the day's traffic
        self._trials = np.zeros(briefing.limits.products, dtype=np.int64)
        """The cycles for which each product has been planned."""
        self._next_draw = 0

    def decide(self, seen: Observation) -> Ints:
        self.posterior.observe(seen)
        cycle = seen["cycle"].item()
        if is_due := cycle >= self._next_draw:
            self._attractions, self._plans = self.posterior.draw(seen, self.rng), {}
        if (today := self.briefing.arrivals_in(cycle)) not in self._plans:
            self._plans[today] = self.plan(seen, self._attractions, arrivals=today)
        if is_due and not (self.briefing.has_drift or self.briefing.has_turnover):
            stocked = self._plans[today] > 0
            cycles = max(self._trials[stocked].min(initial=int(cycle * _GROWTH)), 1)
            self._trials += cycles * stocked
            self._next_draw = cycle + cycles
        return self._plans[today]
