"""Our agent: posterior sampling."""

import numpy as np

from assortment_gym.agents.beliefs import posterior_for
from assortment_gym.agents.policy import PlanningPolicy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle

_GROWTH = 0.03
"""A plan is kept for this share of the cycles so far, or until it has doubled a product's trial."""


class Thompson(PlanningPolicy):
    """Ours, and the one to pick: plan for a draw from a narrowed posterior."""

    needs_choices = False

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._posterior = posterior_for(briefing)
        self._levels = np.zeros(briefing.limits.products, dtype=np.int64)
        self._trials = np.zeros_like(self._levels)  # the cycles for which each has been planned
        self._next_draw = 0

    def restart_every(self) -> int:
        # Climbing by single units cannot exchange one product for another on a full list.
        limits = self.briefing.limits
        return 4 if limits.max_assortment < limits.products else 16

    def decide(self, seen: Observation) -> Ints:
        self._posterior.observe(seen)
        if (cycle := seen["cycle"].item()) >= self._next_draw:
            self._levels = self.plan(seen, self._posterior.draw(seen, self.rng))
            stocked = self._levels > 0
            cycles = max(self._trials[stocked].min(initial=int(cycle * _GROWTH)), 1)
            self._trials += cycles * stocked
            self._next_draw = cycle + cycles
        return self._levels
