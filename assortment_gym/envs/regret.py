"""Each step's regret in `info`, for logging."""

import copy
from typing import Any, SupportsFloat

import gymnasium as gym
from gymnasium.utils import RecordConstructorArgs

from assortment_gym.envs.briefing import attribute_of_each
from assortment_gym.envs.simulation import Simulation
from assortment_gym.model.serving import STOCKED
from assortment_gym.planning.ahead.reference_policy import BestKnown, reference_policy_of
from assortment_gym.planning.ahead.value_iteration import Optimum
from assortment_gym.planning.evaluator import evaluator_of


class ExpectedRegret(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Adds `info["regret"]`: the expected profit of `solve`'s plan less that of the plan stocked.

    With a lead time or a shelf life it is what the order lost against `solve_ahead`'s policy. If
    the shop is too large for that, it is the profit of `clairvoyant` on the same customers less
    the cycle's own. `info["regret_against"]` is "optimal" or "best known".

    It is computed from the true attractions, so it is for logging and not for learning.
    """

    _meter: "_PlanMeter | _GapMeter | _TwinMeter"

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        (self._simulation,) = attribute_of_each(env, "simulation")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._meter = _meter_for(self._simulation)
        return observation, self._with_regret(info, 0.0)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, profit, terminated, truncated, info = self.env.step(action)
        info = self._with_regret(info, self._meter.read())
        return observation, profit, terminated, truncated, info

    def _with_regret(self, info: dict[str, Any], regret: float) -> dict[str, Any]:
        against = "optimal" if self._meter.is_optimal else "best known"
        return info | {"regret": regret, "regret_against": against}


class _PlanMeter:
    def __init__(self, simulation: Simulation) -> None:
        self._shelves = simulation.shelves
        self._evaluator = evaluator_of(simulation.instance(0))
        self.is_optimal = self._evaluator.best.is_optimal

    def read(self) -> float:
        played = self._evaluator.profit(self._shelves.counts[STOCKED, 0])
        return self._evaluator.best.expected_profit - played


class _GapMeter:
    is_optimal = True

    def __init__(self, simulation: Simulation, optimum: Optimum) -> None:
        self._shelves, self._observer = simulation.shelves, simulation.observer(0)
        self._optimum = optimum
        self._seen = self._observer.observe()

    def read(self) -> float:
        before, self._seen = self._seen, self._observer.observe()
        return self._optimum.gap(before, self._seen, self._shelves.profits.item())


class _TwinMeter:
    """A copy of the shop meets the same customers, and follows the best rule known."""

    is_optimal = False

    def __init__(self, simulation: Simulation, rule: BestKnown) -> None:
        self._shelves, self._twin = simulation.shelves, copy.deepcopy(simulation)
        self._observer = self._twin.observer(0)
        self._rule = rule

    def read(self) -> float:
        self._twin.shelves.step(self._rule.levels(self._observer.observe())[None])
        return self._twin.shelves.profits.item() - self._shelves.profits.item()


def _meter_for(simulation: Simulation) -> _PlanMeter | _GapMeter | _TwinMeter:
    logistics = simulation.briefing.logistics
    if not logistics.looks_ahead:
        return _PlanMeter(simulation)
    reference = reference_policy_of(simulation.instance(0), logistics)
    if isinstance(reference, Optimum):
        return _GapMeter(simulation, reference)
    return _TwinMeter(simulation, reference)
