"""Our agent: posterior sampling."""

import numpy as np

from assortment_gym.agents.policy import PlanningPolicy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.estimation.counting import Observation
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.oracles import Oracle

_SPREAD = 0.5
"""The posterior's width is halved: stocking one product teaches about many plans at once, so the
full width explores too much. At a quarter, an unlucky product can be dropped for good."""

_GROWTH = 1.03
"""A plan is kept until the number of cycles has grown by this factor."""


class Thompson(PlanningPolicy):
    """Ours, and the one to pick: plan for a draw from a narrowed posterior.

    While a product is in stock, it against nothing is a coin with odds v, so v / (1 + v) has a Beta
    posterior. The draw is from its normal approximation in log v.
    """

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._levels = np.zeros(briefing.limits.products, dtype=np.int64)
        self._next_draw = 0

    def restart_every(self) -> int:
        # Climbing by single units cannot exchange one product for another on a full list.
        limits = self.briefing.limits
        return 4 if limits.max_assortment < limits.products else 16

    def decide(self, seen: Observation) -> Ints:
        if (cycle := seen["cycle"].item()) >= self._next_draw:
            self._levels = self.plan(seen, self._draw(seen))
            self._next_draw = int(cycle * _GROWTH)
        return self._levels

    def _draw(self, seen: Observation) -> Floats:
        """The prior is centred on `max_attraction`, so that an untried product looks its best."""
        sales, passes, most = (
            seen["total_sales"],
            seen["total_no_purchases"],
            self.briefing.max_attraction,
        )
        centre = (sales + 1) / (passes + 1 / most)
        width = _SPREAD * np.sqrt(1 / (sales + 1) + 1 / (passes + 1))
        return np.minimum(centre * np.exp(self.rng.normal(0, width)), most)
