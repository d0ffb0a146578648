"""How regret is measured: one meter for each kind of env, and a wrapper that logs its readings."""

import copy
from abc import ABC, abstractmethod
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from assortment_gym.envs.briefing import attribute_of_each
from assortment_gym.envs.reference import (
    ChangingReference,
    checked_reference,
    is_policy,
    plan_of_the_day,
)
from assortment_gym.envs.simulation import Simulation
from assortment_gym.model.compiled import Ints
from assortment_gym.model.observation import Observation
from assortment_gym.model.serving import STOCKED
from assortment_gym.planning.ahead.reference_policy import (
    best_known_of,
    optimum_within,
)
from assortment_gym.planning.ahead.value_iteration import Optimum
from assortment_gym.planning.evaluator import evaluator_of, is_solved_exactly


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
        against = "optimal" if self._meter.is_optimal else "best known"
        return info | {"regret": regret, "regret_against": against}


class Meter(ABC):
    """Values the cycles of one episode. A cycle's regret is `best` less what it `earned`.

    The two are apart so that a race works out the reference once, and not once for each agent.
    """

    is_expected = True
    """Whether `earned` gives expected profits, and not realised ones."""
    is_exact = True
    """Whether every expected profit so far is free of its cycle's luck."""

    def __init__(self, simulation: Simulation) -> None:
        self._simulation, self._shelves = simulation, simulation.shelves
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

    @property
    def is_optimal(self) -> bool:
        """Whether the reference is proven optimal."""
        return False

    @property
    def best_per_cycle(self) -> float | None:
        """The reference's mean profit in a cycle, or None where the cycles differ."""
        return None

    @property
    def gap(self) -> float | None:
        """`Plan.gap`, where the reference is one plan."""
        return None


class PlanMeter(Meter):
    """Against `solve`'s plan. Plans are evaluated when asked for, each distinct one once."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._evaluator = evaluator_of(simulation.instance(0))
        self._distinct: dict[bytes, bytes] = {}
        self._played: list[bytes] = []

    def note(self) -> None:
        plan = self._shelves.counts[STOCKED, 0].tobytes()
        self._played.append(self._distinct.setdefault(plan, plan))

    def earned(self) -> list[float]:
        profit = self._evaluator.profit
        profits = {plan: profit(np.frombuffer(plan, np.int64)) for plan in self._distinct}
        played, self._played, self._distinct = self._played, [], {}
        return [profits[plan] for plan in played]

    def affords(self, work: float) -> bool:
        return len(self._distinct) <= max(work / self._evaluator.work, 1)

    def best(self) -> float:
        return self._evaluator.best.expected_profit

    @property
    def is_optimal(self) -> bool:
        return self._evaluator.best.is_optimal

    @property
    def best_per_cycle(self) -> float:
        return self.best()

    @property
    def gap(self) -> float | None:
        return self._evaluator.best.gap


class ChangingPlanMeter(Meter):
    """Against the plan for each cycle's own truth."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._truth = self._coming = simulation.instance(0)
        self._is_optimal = is_solved_exactly(self._truth)

    def note(self) -> None:
        self._truth, self._coming = self._coming, self._simulation.instance(0)
        self._earned.append(evaluator_of(self._truth).profit(self._shelves.counts[STOCKED, 0]))
        self._is_optimal = self._is_optimal and is_solved_exactly(self._truth)

    def best(self) -> float:
        return plan_of_the_day(self._simulation.briefing, self._truth).expected_profit

    @property
    def is_optimal(self) -> bool:
        return self._is_optimal


class OptimalPolicyMeter(Meter):
    """Credits each order with the optimal long-run profit, less its gap to the optimal order."""

    def __init__(self, simulation: Simulation, optimum: Optimum) -> None:
        super().__init__(simulation)
        self._optimum, self._observer = optimum, simulation.observer(0)
        self._seen = self._observer.observe()

    def note(self) -> None:
        before, self._seen = self._seen, self._observer.observe()
        lost = self._optimum.gap(before, self._seen, self._shelves.profits.item())
        self._earned.append(self.best() - lost)
        self.is_exact = self.is_exact and self._optimum.is_exact(before, self._seen)

    def best(self) -> float:
        return self._optimum.profit_per_cycle

    @property
    def is_optimal(self) -> bool:
        return True

    @property
    def best_per_cycle(self) -> float:
        return self.best()


class _TwinMeter(Meter):
    """Against a rule that plays a copy of the env, with common random numbers."""

    is_expected = False

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._twin = copy.deepcopy(simulation, {id(simulation.scenario): simulation.scenario})
        self._observer = self._twin.observer(0)

    def note(self) -> None:
        self._earned.append(self._shelves.profits.item())

    def best(self) -> float:
        self._twin.shelves.step(self._levels(self._observer.observe())[None])
        return self._twin.shelves.profits.item()

    @abstractmethod
    def _levels(self, seen: Observation) -> Ints:
        """The rule's order."""


class RuleMeter(_TwinMeter):
    """Against the best known rule."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._rule = best_known_of(simulation.instance(0), simulation.briefing.logistics)

    def _levels(self, seen: Observation) -> Ints:
        return self._rule.levels(seen)

    @property
    def best_per_cycle(self) -> float:
        return self._rule.profit_per_cycle


class ChangingRuleMeter(_TwinMeter):
    """Against a rule that knows the tastes of the day and the traffic to come."""

    def __init__(self, simulation: Simulation) -> None:
        super().__init__(simulation)
        self._rule = ChangingReference(simulation.briefing)

    def _levels(self, seen: Observation) -> Ints:
        return self._rule.levels(seen, self._twin.instance(0))


def meter_for(simulation: Simulation, reference: str) -> Meter:
    """The meter for the episode that a single env has just started."""
    briefing = simulation.briefing
    if briefing.changes:
        return (ChangingRuleMeter if is_policy(briefing) else ChangingPlanMeter)(simulation)
    if not is_policy(briefing):
        return PlanMeter(simulation)
    optimum = optimum_within(simulation.instance(0), briefing.logistics, reference)
    return OptimalPolicyMeter(simulation, optimum) if optimum else RuleMeter(simulation)
