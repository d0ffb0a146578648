"""The baseline that never changes its mind."""

import math

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym.agents.policy import Policy
from assortment_gym.envs.briefing import Briefing
from assortment_gym.model import checks
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation


class FixedLevels(Policy):
    """The same `levels` every cycle; by default an even share of the customers for each product."""

    needs_choices = False

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, levels: ArrayLike | None = None
    ) -> None:
        super().__init__(briefing, rng)
        limits = briefing.limits
        if levels is None:
            levels = limits.project(np.full(limits.products, math.ceil(briefing.even_share)))
        self._levels = checks.levels("levels", levels, (limits.products,))
        if violation := limits.violation(self._levels):
            raise ValueError(f"levels are infeasible: {violation}")

    def decide(self, seen: Observation) -> Ints:
        return self._levels
