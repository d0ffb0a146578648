"""The paper's low-switching algorithm for stock that is carried over."""

import math

import numpy as np

from assortment_gym.agents.policy import PlanningPolicy, Refusal
from assortment_gym.envs.briefing import Briefing
from assortment_gym.estimation.counting import bounds_at
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle

_LONG_GAP, _LONG_WAIT = 100, 10
"""A slow seller has more no-purchases to a sale than the first, and its stock would take more
cycles to sell than the second."""
_BENEFIT_OF_DOUBT = 5
"""The sales credited to a product before it is judged."""


class UcbCarryover(PlanningPolicy):
    """Algorithm 1 in epochs: keep one plan for a while, then sell out before the next.

    The paper takes every attraction to be well above 0. A product that hardly sells would hold up
    a clearance for good and keep every epoch short, so it has no say in either.
    """

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, oracle: Oracle = "auto"
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        self._levels = np.zeros(briefing.limits.products, dtype=np.int64)
        self._clearance_from = 0

    @classmethod
    def knowledge(cls, briefing: Briefing) -> Briefing:
        if not briefing.carryover:
            raise Refusal(
                "ucb-carryover needs an env with carryover=True; without it there is no stock to "
                "clear, so use ucb"
            )
        return briefing

    def restart_every(self) -> int:
        return 1

    def decide(self, seen: Observation) -> Ints:
        if seen["cycle"].item() >= self._clearance_from:
            if seen["inventory"][~self._slow_sellers(seen)].any():
                return np.zeros_like(self._levels)
            self._start_epoch(seen)
        return self._levels

    def _start_epoch(self, seen: Observation) -> None:
        """Plan with Q = log(√N Σ M + 1) / k, for the first 2^τ >= 2 cycles that reach min_S k."""
        cycle, customers = seen["cycle"].item(), seen["total_customers"].item()
        log_term = math.log(math.sqrt(len(self._levels)) * customers + 1)
        bounds = bounds_at(seen, self.briefing.max_attraction, log_term)
        self._levels = self.plan(seen, bounds.upper, bounds.slack)
        counted = (self._levels > 0) & ~self._slow_sellers(seen)
        fewest = int(min(seen["total_sales"][counted], default=0))
        length = 1 << (max(fewest, 2) - 1).bit_length()
        self._clearance_from = cycle + (length if cycle else 1)

    def _slow_sellers(self, seen: Observation) -> Flags:
        gaps = seen["total_no_purchases"] / (seen["total_sales"] + _BENEFIT_OF_DOUBT)
        stock = np.maximum(self._levels, seen["inventory"])
        return (gaps > _LONG_GAP) & (stock * gaps > _LONG_WAIT * self.briefing.arrivals.expected)
