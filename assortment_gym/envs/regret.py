"""Regret: the reference's profit in a cycle, less the agent's.

A `Meter` values the cycles of one episode, and there is one for each kind of reference:

- `PlanMeter`: expected profits of the best plan and of the plan stocked.
- `SmallShopMeter`: the same under a choice model, in a shop that is small enough for exact values.
- `OptimalPolicyMeter`: g + h(s) - Q(s, a), with g the optimal profit per cycle and h the relative
  value of a state.
- `RuleMeter`: realised profits of a rule and of the agent, on the same customers. In a larger shop
  under a choice model, the rule is to stock the best known plan.

The wrapper `ExpectedRegret` and the races of `compare` both use them. See
docs/methods/regret.md.
"""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.utils import RecordConstructorArgs

from assortment_gym.envs.inspection import attribute_of_each
from assortment_gym.envs.reference import (
    Reference,
    checked_reference,
    reference_is_policy,
    require_reference,
)
from assortment_gym.envs.simulation import Simulation
from assortment_gym.model.serving import CYCLE, STOCKED
from assortment_gym.planning.ahead.value_iteration import Optimum
from assortment_gym.planning.evaluator import PlanEvaluator, evaluator_of


class ExpectedRegret(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Adds each cycle's regret to `info`. It uses the true attractions, so it is for logging only.

    `info["regret"]` is the expected profit of `solve`'s plan minus that of the plan stocked. With
    drift, turnover or traffic, both are computed for that cycle's true instance.

    With a lead time or a shelf life, it is the long-run profit that the order lost against
    `solve_ahead`'s optimal policy. If that policy is too expensive to compute, or the env has drift
    or traffic, the reference is a tuned ordering rule. The regret is then the rule's profit on the
    same customers minus the agent's, and can be negative.

    Under a `choice_model`, the profits are expected profits only where `solve` is exact. In a
    larger shop, the regret is the profit of `solve`'s plan on the same customers minus the agent's.

    `info["regret_against"]` is "optimal" or "best known". docs/methods/regret.md has all the cases.

    Args:
        env: An `AssortInv-v0`, which may have other wrappers.
        reference: With a lead time or a shelf life, "optimal" for the optimal policy, "heuristic"
            for the rule, or "auto" for the optimal policy where it takes only seconds to compute.

    Raises:
        TypeError: If `env` is not an `AssortInv-v0`.
        ValueError: If `reference` is unknown, or is "optimal" for an env with drift or traffic
            that keeps stock or has a lead time. `reset` raises it if "optimal" needs too many
            states. Also if the env has a `choice_model` together with drift or turnover.

    Example:
        >>> env = ExpectedRegret(gym.make("AssortInv-v0"))
        >>> observation, info = env.reset(seed=0)
        >>> *_, info = env.step([2, 1, 1, 1, 1])
        >>> info["regret"], info["regret_against"]
        (0.0, 'optimal')
    """

    _meter: Meter

    def __init__(self, env: gym.Env[Any, Any], reference: str = "auto") -> None:
        RecordConstructorArgs.__init__(self, reference=reference)
        gym.Wrapper.__init__(self, env)
        (self._simulation,) = attribute_of_each(env, "simulation")
        require_reference(self._simulation.briefing, self._simulation.instance(0))
        self._reference = checked_reference(reference, self._simulation.briefing)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Reset the env and find the new episode's reference. The regret in `info` is 0."""
        observation, info = self.env.reset(seed=seed, options=options)
        self._meter = meter_for(self._simulation, self._reference)
        return observation, self._with_regret(info, 0.0)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        """Step the env, and add the cycle's `regret` and `regret_against` to `info`."""
        observation, profit, terminated, truncated, info = self.env.step(action)
        self._meter.record_cycle()
        info = self._with_regret(info, self._meter.best() - self._meter.earned()[0])
        return observation, profit, terminated, truncated, info

    def _with_regret(self, info: dict[str, Any], regret: float) -> dict[str, Any]:
        against = "optimal" if self._meter.reference.is_optimal else "best known"
        return info | {"regret": regret, "regret_against": against}


class Meter(ABC):
    """Values the cycles of one episode. Call `record_cycle` after every step of the env.

    A cycle's regret is `best()` less the cycle's entry in `earned()`. The two are separate so that
    a race computes the reference's profits once, and not once for each agent.
    """

    is_expected = True
    """Whether `earned` gives expected profits, and not realised ones."""
    is_exact = True
    """Whether every expected profit so far is exact, with no noise from the cycle's customers."""

    def __init__(self, simulation: Simulation, reference: Reference) -> None:
        self._simulation, self._shelves = simulation, simulation.shelves
        self.reference = reference
        self._earned: list[float] = []

    @abstractmethod
    def record_cycle(self) -> None:
        """Record the cycle that has just been played."""

    def earned(self) -> list[float]:
        """The agent's profit in each cycle that was recorded since the last call."""
        earned, self._earned = self._earned, []
        return earned

    def affords(self, work: float) -> bool:
        """Whether `earned` would take at most `work` multiply-adds."""
        return True

    @abstractmethod
    def best(self) -> float:
        """The reference's profit in the latest cycle. Call it once after every cycle, or never."""


class PlanMeter(Meter):
    """Compares the expected profit of the plan stocked with that of the best plan.

    An exact evaluation is costly, so the plans played are collected, and each distinct one is
    evaluated when `earned` is called or the true instance changes.
    """

    def __init__(self, simulation: Simulation, reference: Reference) -> None:
        super().__init__(simulation, reference)
        self._truth = simulation.instance(0)
        self._evaluator = evaluator_of(self._truth)
        self._unevaluated: list[bytes] = []
        """The levels of each cycle that has not been evaluated yet."""
        self._distinct_plans: dict[bytes, bytes] = {}
        """Maps each of them to itself, so that equal plans share one object in memory."""

    def record_cycle(self) -> None:
        plan = self._shelves.counts[STOCKED, 0].tobytes()
        self._unevaluated.append(self._distinct_plans.setdefault(plan, plan))
        if self._simulation.briefing.changes:
            self._evaluate()
            self._truth = self._evaluator.instance  # of the cycle just played, for `best`
            self._evaluator = evaluator_of(self._simulation.instance(0))

    def earned(self) -> list[float]:
        self._evaluate()
        return super().earned()

    def affords(self, work: float) -> bool:
        return (
            len(self._distinct_plans) <= 1
            or len(self._distinct_plans) * self._evaluator.work <= work
        )

    def best(self) -> float:
        return self.reference.plan(self._truth).expected_profit

    def _evaluate(self) -> None:
        profit = self._evaluator.profit
        profits = {plan: profit(np.frombuffer(plan, np.int64)) for plan in self._distinct_plans}
        self._earned += [profits[plan] for plan in self._unevaluated]
        self._unevaluated, self._distinct_plans = [], {}


class SmallShopMeter(Meter):
    """`PlanMeter` for a choice model, under which only the traffic can change.

    A large plan can take a million times the work of a small one, so each plan's work is counted,
    and nothing is evaluated until `earned` is called.
    """

    def __init__(self, simulation: Simulation, reference: Reference) -> None:
        super().__init__(simulation, reference)
        initial, days = simulation.instance(0), simulation.briefing.days
        by_traffic = {day: evaluator_of(replace(initial, arrivals=day)) for day in set(days)}
        self._evaluators = [by_traffic[day] for day in days]
        self._evaluator = self._evaluators[0]
        """That of the latest cycle."""
        self._unevaluated: list[tuple[PlanEvaluator, bytes]] = []
        self._distinct: set[tuple[PlanEvaluator, bytes]] = set()
        self._work = 0.0

    def record_cycle(self) -> None:
        cycle = self._shelves.clocks.item(CYCLE, 0) - 1
        self._evaluator = self._evaluators[cycle % len(self._evaluators)]
        levels = self._shelves.counts[STOCKED, 0]
        played = self._evaluator, levels.tobytes()
        self._unevaluated.append(played)
        if played not in self._distinct:
            self._distinct.add(played)
            self._work += self._evaluator.work_of(levels)

    def earned(self) -> list[float]:
        profits = {
            (evaluator, plan): evaluator.profit(np.frombuffer(plan, np.int64))
            for evaluator, plan in self._distinct
        }
        earned = [profits[played] for played in self._unevaluated]
        self._unevaluated, self._distinct, self._work = [], set(), 0.0
        return earned

    def affords(self, work: float) -> bool:
        # One plan for each day is always afforded, so that the reference has expected profits.
        return len(self._distinct) <= len(self._evaluators) or self._work <= work

    def best(self) -> float:
        return self.reference.plan(self._evaluator.instance).expected_profit


class OptimalPolicyMeter(Meter):
    """Credits each order with the optimal profit per cycle, less the long-run profit it lost."""

    def __init__(self, simulation: Simulation, reference: Reference, optimum: Optimum) -> None:
        super().__init__(simulation, reference)
        self._optimum, self._observer = optimum, simulation.observer(0)
        self._observation = self._observer.observe()

    def record_cycle(self) -> None:
        before, after = self._observation, self._observer.observe()
        self._observation = after
        lost = self._optimum.gap(before, after, self._shelves.profits.item())
        self._earned.append(self.best() - lost)
        self.is_exact = self.is_exact and self._optimum.is_exact(before, after)

    def best(self) -> float:
        return self._optimum.profit_per_cycle


class RuleMeter(Meter):
    """Compares realised profits with those of a rule that plays the same customers in a copy."""

    is_expected = False

    def __init__(self, simulation: Simulation, reference: Reference) -> None:
        super().__init__(simulation, reference)
        not_copied = {id(simulation.config): simulation.config}
        self._rules_simulation = copy.deepcopy(simulation, not_copied)
        self._observer = self._rules_simulation.observer(0)

    def record_cycle(self) -> None:
        self._earned.append(self._shelves.profits.item())

    def best(self) -> float:
        simulation = self._rules_simulation
        levels = self.reference.levels(self._observer.observe(), simulation.instance(0))
        simulation.shelves.step(levels[None])
        return simulation.shelves.profits.item()


def meter_for(simulation: Simulation, name: str) -> Meter:
    """The meter for the episode that a single env has just started. `name` is in `REFERENCES`."""
    initial = simulation.instance(0)
    reference = Reference(simulation.briefing, initial, name)
    if reference.optimum:
        return OptimalPolicyMeter(simulation, reference, reference.optimum)
    if reference_is_policy(simulation.briefing):
        return RuleMeter(simulation, reference)
    if initial.choice_model:
        # Where the exact oracle values all plans at once, any one of them can be valued exactly.
        meter = SmallShopMeter if reference.is_optimal else RuleMeter
        return meter(simulation, reference)
    return PlanMeter(simulation, reference)
