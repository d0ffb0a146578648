"""The baseline at the top of the score, and the only agent that sees the truth."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from assortment_gym.agents.agent import Agent
from assortment_gym.agents.baselines.fixed import FixedLevels
from assortment_gym.agents.policy import Policy
from assortment_gym.envs.briefing import Briefing, attribute_of_each, briefing_of
from assortment_gym.envs.reference import Reference, checked_reference
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.observation import Observation
from assortment_gym.planning.oracles import Oracle, checked_oracle
from assortment_gym.planning.plans import best_plan


class _Following(Policy):
    def __init__(
        self, briefing: Briefing, truth: Callable[[], Instance], oracle: Oracle, reference: str
    ) -> None:
        super().__init__(briefing, np.random.default_rng(0))
        self._read_truth, self._truth, self._oracle = truth, truth(), oracle
        self._reference = Reference(briefing, self._truth, reference)
        self._own_plan: Ints | None = None

    def decide(self, seen: Observation) -> Ints:
        if self.briefing.changes:
            self._truth, self._own_plan = self._read_truth(), None
        if self._oracle == "auto":
            return self._reference.levels(seen, self._truth)
        if self._own_plan is None:
            self._own_plan = best_plan(self._truth, self._oracle).levels
        return self._own_plan


class Clairvoyant(Agent):
    """Reads the true attractions off its env, and plays the best that is known for them."""

    def __init__(self, env: Any, *, oracle: Oracle = "auto", reference: str = "auto") -> None:
        super().__init__(briefing_of(env), FixedLevels, seed=0)
        self._env = env
        self._oracle = checked_oracle(oracle)
        self._reference = checked_reference(reference, self.briefing)
        if self.briefing.logistics.looks_ahead and oracle != "auto":
            raise ValueError(
                "oracle plans one cycle, so it cannot be given with a lead_time or a shelf_life"
            )

    def new_policy(self, row: int, seen: Observation) -> Policy:
        if not np.array_equal(self._truth(row).margin, seen["margin"]):
            raise ValueError("clairvoyant can only play the env that it was made with")
        return _Following(self.briefing, partial(self._truth, row), self._oracle, self._reference)

    def _truth(self, row: int) -> Instance:
        instances = attribute_of_each(self._env, "instance")
        return instances[row % len(instances)]
