"""How regret is measured: one meter for each kind of env, and a wrapper that logs its readings."""

import copy
from abc import ABC, abstractmethod
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from assortment_gym.envs.inspection import attribute_of_each
from assortment_gym.envs.reference import Reference, checked_reference, is_policy
from assortment_gym.envs.simulation import Simulation
from assortment_gym.model.serving import STOCKED
from assortment_gym.planning.ahead.value_iteration import Optimum
from assortment_gym.planning.evaluator import evaluator_of


class ExpectedRegret(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Adds `info["regret"]`: the expected profit of `solve`'s plan less that of the plan stocked.

    In an env that changes, both are for the truth before the step.

    With a lead time or a shelf life it is what the order lost against `solve_ahead`'s policy, or
    else the profit of the best known rule on the same customers less the cycle's own. `reference`
    chooses between them: "optimal", "heuristic", or "auto" for the optimum where that takes
    seconds. Under change, any kept stock means the rule. `info["regret_against"]` is
    "optimal" or "best known".

    It is computed from the true attractions, so it is for logging and not for learning.
    """

    _meter: "Meter"

    def __init__(self, env: gym.Env[Any, Any], reference: str = "auto") -> None:
        RecordConstructorArgs.__init__(self, reference=reference)
        gym.Wrapper.__init__(self, env)
        (self._simulation,) = attribute_of_each(env, "simulation")
        self._reference = checked_reference(reference, self._simulation.briefing)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._meter = meter_for(self._simulation, self._reference)
        return observation, self._with_regret(info, 0.0)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, profit, terminated, truncated, info = self.env.step(action)
        self._meter.note()
        info = self._with_regret(info, self._meter.best() - self._meter.earned()[0])
        return observation, profit, terminated, truncated, info

    def _with_regret(self, info: dict[str, Any], regret: float) -> dict[str, Any]:
        against = "optimal" if self._meter.reference.is_optimal else "best known"
        return info | {"regret": regret, "regret_against": against}


class Meter(ABC):
    """Values the cycles of one episode. A cycle's regret is `best` less what it `earned`.

    The two are apart so that a race works out the reference once, and not once for each agent.
    """

    is_expected = True
    """Whether `earned` gives expected profits, and not realised ones."""
    is_exact = True
    """Whether every expected profit so far is free of its cycle's luck."""

    def __init__(self, simulation: Simulation, reference: Reference) -> None:
        self._simulation, self._shelves = simulation, simulation.shelves
        self.reference = reference
        self._earned: list[float] = []

    @abstractmethod
    def note(self) -> None:
        """Take in the cycle that has just been played."""

    def earned(self) -> list[float]:
        """The profit of each cycle noted since the last call."""
        earned, self._earned = self._earned, []
        return earned

    def affords(self, work: float) -> bool:
        """Whether `earned` would take at most so many multiply-adds."""
        return True

    @abstractmethod
    def best(self) -> float:
        """The reference's profit in the cycle just noted. Ask after every cycle, or never."""


class PlanMeter(Meter):
    """Against a cycle's solved plan. Evaluation waits until it is asked for, or the truth moves."""

    def __init__(self, simulation: Simulation, reference: Reference) -> None:
        super().__init__(simulation, reference)
        self._truth = simulation.instance(0)
        self._evaluator = evaluator_of(self._truth)
        self._distinct: dict[bytes, bytes] = {}
        self._waiting: list[bytes] = []

    def note(self) -> None:
        plan = self._shelves.counts[STOCKED, 0].tobytes()
        self._waiting.append(self._distinct.setdefault(plan, plan))
        if self._simulation.briefing.changes:
            self._evaluate()
            self._truth = self._evaluator.instance
            self._evaluator = evaluator_of(self._simulation.instance(0))

    def earned(self) -> list[float]:
        self._evaluate()
        return super().earned()

    def affords(self, work: float) -> bool:
        return len(self._distinct) <= 1 or len(self._distinct) * self._evaluator.work <= work

    def best(self) -> float:
        return self.reference.plan(self._truth).expected_profit

    def _evaluate(self) -> None:
        profit = self._evaluator.profit
        profits = {plan: profit(np.frombuffer(plan, np.int64)) for plan in self._distinct}
        self._earned += [profits[plan] for plan in self._waiting]
        self._waiting, self._distinct = [], {}


class OptimalPolicyMeter(Meter):
    """Credits each order with the optimal long-run profit, less its gap to the optimal order."""

    def __init__(self, simulation: Simulation, reference: Reference, optimum: Optimum) -> None:
        super().__init__(simulation, reference)
        self._optimum, self._observer = optimum, simulation.observer(0)
        self._seen = self._observer.observe()

    def note(self) -> None:
        before, self._seen = self._seen, self._observer.observe()
        lost = self._optimum.gap(before, self._seen, self._shelves.profits.item())
        self._earned.append(self.best() - lost)
        self.is_exact = self.is_exact and self._optimum.is_exact(before, self._seen)

    def best(self) -> float:
        return self._optimum.profit_per_cycle


class RuleMeter(Meter):
    """Against a rule that plays a copy of the env, with common random numbers."""

    is_expected = False

    def __init__(self, simulation: Simulation, reference: Reference) -> None:
        super().__init__(simulation, reference)
        self._twin = copy.deepcopy(simulation, {id(simulation.config): simulation.config})
        self._observer = self._twin.observer(0)

    def note(self) -> None:
        self._earned.append(self._shelves.profits.item())

    def best(self) -> float:
        levels = self.reference.levels(self._observer.observe(), self._twin.instance(0))
        self._twin.shelves.step(levels[None])
        return self._twin.shelves.profits.item()


def meter_for(simulation: Simulation, name: str) -> Meter:
    """The meter for the episode that a single env has just started, against this reference."""
    reference = Reference(simulation.briefing, simulation.instance(0), name)
    if reference.optimum:
        return OptimalPolicyMeter(simulation, reference, reference.optimum)
    return (RuleMeter if is_policy(simulation.briefing) else PlanMeter)(simulation, reference)
