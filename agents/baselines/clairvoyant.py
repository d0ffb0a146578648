"""The baseline at the top of the score, and the only agent that sees the truth."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from assortment_gym.agents.agent import Agent
from assortment_gym.agents.baselines.fixed import FixedLevels
from assortment_gym.agents.policy import Policy
from assortment_gym.envs.briefing import Briefing, attribute_of_each, briefing_of
from assortment_gym.envs.reference import ChangingReference, checked_reference
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.observation import Observation
from assortment_gym.planning.ahead.reference_policy import best_known_of, optimum_within
from assortment_gym.planning.evaluator import evaluator_of
from assortment_gym.planning.oracles import Oracle, checked_oracle
from assortment_gym.planning.plans import best_plan


class _Following(Policy):
    def __init__(self, briefing: Briefing, levels: Callable[[Observation], Ints]) -> None:
        super().__init__(briefing, np.random.default_rng(0))
        self._levels = levels

    def decide(self, seen: Observation) -> Ints:
        return self._levels(seen)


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
        if self.briefing.changes:
            return _Following(
                self.briefing, partial(self._follow, row, ChangingReference(self.briefing))
            )
        instance, logistics = self._truth(row), self.briefing.logistics
        if logistics.looks_ahead:
            optimum = optimum_within(instance, logistics, self._reference)
            return _Following(self.briefing, (optimum or best_known_of(instance, logistics)).levels)
        is_usual = self._oracle == "auto"
        plan = evaluator_of(instance).best if is_usual else best_plan(instance, self._oracle)
        return FixedLevels(self.briefing, np.random.default_rng(0), levels=plan.levels)

    def _follow(self, row: int, reference: ChangingReference, seen: Observation) -> Ints:
        if self._oracle == "auto":
            return reference.levels(seen, self._truth(row))
        return best_plan(self._truth(row), self._oracle).levels

    def _truth(self, row: int) -> Instance:
        instances = attribute_of_each(self._env, "instance")
        return instances[row % len(instances)]
