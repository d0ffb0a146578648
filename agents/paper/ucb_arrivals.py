"""The paper's algorithm for an unknown arrival law."""

import math
from dataclasses import replace

import numpy as np

from assortment_gym.agents.policy import PlanningPolicy, Refusal
from assortment_gym.envs.briefing import Briefing
from assortment_gym.estimation.counting import counting_bounds
from assortment_gym.estimation.optimistic_arrivals import (
    optimistic_negative_binomial,
    optimistic_poisson,
)
from assortment_gym.model import checks
from assortment_gym.model.arrivals import Arrivals, NegativeBinomial, Poisson
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle


class UcbArrivals(PlanningPolicy):
    """Algorithm 1, optimistic about the number of customers too.

    `max_arrival_std` is the paper's a_M, a known bound on their standard deviation. Without it,
    the bound is the family's standard deviation at the mean so far plus one.
    """

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        max_arrival_std: float | None = None,
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        if max_arrival_std is not None:
            max_arrival_std = checks.positive("max_arrival_std", max_arrival_std)
        self._max_std = max_arrival_std

    @classmethod
    def knowledge(cls, briefing: Briefing) -> Briefing:
        """The family and r, in a law whose mean is wiped to zero."""
        if isinstance(briefing.arrivals, Poisson):
            return replace(briefing, arrivals=Poisson(0))
        if isinstance(briefing.arrivals, NegativeBinomial):
            return replace(briefing, arrivals=NegativeBinomial(briefing.arrivals.r, 1))
        raise Refusal(
            "ucb-arrivals learns poisson or negative_binomial arrivals, and this env's arrivals "
            "are fixed; use ucb"
        )

    def decide(self, seen: Observation) -> Ints:
        cycles = seen["cycle"].item()
        if cycles == 0:
            return self.random_levels()
        bounds = counting_bounds(seen, self.briefing.max_attraction)
        law = self._optimistic_law(cycles, seen["total_customers"].item())
        return self.plan(seen, bounds.upper, bounds.slack, law)

    def _optimistic_law(self, cycles: int, customers: int) -> Arrivals:
        family, mean = self.briefing.arrivals, customers / cycles + 1
        if isinstance(family, NegativeBinomial):
            max_std = self._max_std or math.sqrt(mean + mean**2 / family.r)
            return optimistic_negative_binomial(cycles, customers, max_std, family.r)
        return optimistic_poisson(cycles, customers, self._max_std or math.sqrt(mean))
