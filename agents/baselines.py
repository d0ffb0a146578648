"""Simple agents to compare with, from `random` at the bottom to `clairvoyant` at the top.

`clairvoyant` is the only agent that sees the true attractions.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym.agents.agent import Agent
from assortment_gym.agents.one_cycle import OneCyclePolicy, random_levels
from assortment_gym.agents.policy import Policy
from assortment_gym.envs.inspection import attribute_of_each, briefing_of
from assortment_gym.envs.reference import Reference, checked_reference, require_reference
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.estimation.counting import counting_estimate
from assortment_gym.model import checks
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import Briefing, Observation, position
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.oracles import Oracle, checked_oracle
from assortment_gym.planning.plans import solve_without_lagrangian_bound


class RandomLevels(Policy):
    """Stock uniformly random levels, reduced where needed to fit the shop's limits."""

    def decide(self, observation: Observation) -> Ints:
        return random_levels(self.briefing.limits, self.rng)


class FixedLevels(Policy):
    """Stock the same `levels` every cycle; by default one unit per customer, split evenly."""

    def __init__(
        self, briefing: Briefing, rng: np.random.Generator, *, levels: ArrayLike | None = None
    ) -> None:
        super().__init__(briefing, rng)
        limits = briefing.limits
        if levels is None:
            levels = limits.project(np.full(limits.products, math.ceil(briefing.even_share)))
        self._levels = checks.levels("levels", levels, (limits.products,))
        if violation := limits.violation(self._levels):
            raise ValueError(f"the levels break a limit of the shop: {violation}")

    def decide(self, observation: Observation) -> Ints:
        return self._levels


class MeanDemand(Policy):
    """Stock each product's estimated mean demand, as action 0 does in `AssortInvRL-v0`."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        super().__init__(briefing, rng)
        self._encoder = ViewEncoder(briefing)

    def decide(self, observation: Observation) -> Ints:
        self._encoder.features(observation)
        levels = self._encoder.levels(np.zeros(self.briefing.limits.products))
        return self.briefing.limits.project(levels, position(observation))


class ExploreThenCommit(OneCyclePolicy):
    """Stock at random for a while, then keep the best plan for the estimated attractions.

    It explores for `explore_cycles`, by default horizon^(2/3), with levels up to twice an even
    share of the customers.
    """

    def __init__(
        self,
        briefing: Briefing,
        rng: np.random.Generator,
        *,
        oracle: Oracle = "auto",
        explore_cycles: int | None = None,
    ) -> None:
        super().__init__(briefing, rng, oracle=oracle)
        cycles = round(briefing.horizon ** (2 / 3)) if explore_cycles is None else explore_cycles
        self._explore_cycles = checks.whole("explore_cycles", cycles)
        self._tops = np.minimum(briefing.limits.top_levels, math.ceil(2 * briefing.even_share))
        self._committed: Ints | None = None

    def decide(self, observation: Observation) -> Ints:
        if observation["cycle"].item() < self._explore_cycles:
            return random_levels(self.briefing.limits, self.rng, self._tops)
        if self._committed is None:
            self._committed = self.plan(
                observation, counting_estimate(observation, self.briefing.max_attraction)
            )
        return self._committed


class _TruthFollower(Policy):
    """One episode of `clairvoyant`. `truth` reads the env's instance for the coming cycle."""

    def __init__(
        self, briefing: Briefing, truth: Callable[[], Instance], oracle: Oracle, reference: str
    ) -> None:
        super().__init__(briefing, np.random.default_rng(0))
        self._read_truth, self._truth, self._oracle = truth, truth(), oracle
        self._reference = Reference(briefing, self._truth, reference)
        self._oracle_plans: dict[Arrivals, Ints] = {}
        """By the day's traffic, for the present attractions."""

    def decide(self, observation: Observation) -> Ints:
        if self.briefing.changes:
            self._truth = self._read_truth()
        if self._oracle == "auto":
            return self._reference.levels(observation, self._truth)
        if self.briefing.has_drift or self.briefing.has_turnover:
            self._oracle_plans.clear()
        day = self._truth.arrivals
        if day not in self._oracle_plans:
            plan = solve_without_lagrangian_bound(self._truth, self._oracle)
            self._oracle_plans[day] = plan.levels
        return self._oracle_plans[day]


class Clairvoyant(Agent):
    """The reference for regret: knows the true attractions, and follows the best known policy."""

    def __init__(self, env: Any, *, oracle: Oracle = "auto", reference: str = "auto") -> None:
        super().__init__(briefing_of(env), FixedLevels, seed=0)
        self._env = env
        self._oracle = checked_oracle(oracle)
        if self.briefing.changes:
            require_reference(self.briefing, self._truth(0))
        self._reference = checked_reference(reference, self.briefing)
        if self.briefing.logistics.looks_ahead and oracle != "auto":
            raise ValueError(
                "an oracle plans a single cycle, so the option oracle cannot be used with a "
                "lead_time or a shelf_life; leave oracle out"
            )

    def new_policy(self, row: int, observation: Observation) -> Policy:
        if not np.array_equal(self._truth(row).margin, observation["margin"]):
            raise ValueError(
                "clairvoyant can only play the env that it was made with; call make_agent again "
                "for this env"
            )
        return _TruthFollower(
            self.briefing, partial(self._truth, row), self._oracle, self._reference
        )

    def _truth(self, row: int) -> Instance:
        instances = attribute_of_each(self._env, "instance")
        return instances[row % len(instances)]
