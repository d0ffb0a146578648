"""What a run's orders were worth in expectation, which has far less noise than their profit."""

from collections import Counter
from typing import Any

import numpy as np

from assortment_gym.envs import AssortInvEnv
from assortment_gym.model.observation import Observation
from assortment_gym.planning.ahead.reference_policy import reference_policy_of
from assortment_gym.planning.ahead.value_iteration import Optimum
from assortment_gym.planning.evaluator import evaluator_of

_WORK_PER_RUN, _WORK_PER_CYCLE = 2e9, 2e5
"""The multiply-adds that evaluating a run's plans may take: about half a second, and 50 µs a cycle.
It is counted and not timed, so that a result does not depend on the machine."""


class Worth:
    """Notes each cycle of a run. This one, for a shop whose optimum is unknown, can say nothing."""

    def note(self, seen: Observation, profit: float) -> None:
        """Take in the observation after a cycle, and the cycle's profit."""

    def mark(self) -> None:
        """Keep the total so far, at a checkpoint."""

    def totals(self) -> dict[str, Any]:
        """The `expected` profit at each checkpoint, and that of the best plan played."""
        return {"expected": None, "best_plan_profit": None}


class PlanWorth(Worth):
    """Evaluates each distinct plan, unless there are too many."""

    def __init__(self, env: AssortInvEnv) -> None:
        self._evaluator = evaluator_of(env.instance)
        work = _WORK_PER_RUN + _WORK_PER_CYCLE * env.briefing.horizon
        self._affordable = max(work / self._evaluator.work, 1)
        self._plans: dict[bytes, bytes] = {}
        self._played: list[Counter[bytes]] = [Counter()]  # for each stretch between checkpoints

    def note(self, seen: Observation, profit: float) -> None:
        if len(self._plans) <= self._affordable:
            plan = seen["stocked"].tobytes()
            self._played[-1][self._plans.setdefault(plan, plan)] += 1

    def mark(self) -> None:
        self._played.append(Counter())

    def totals(self) -> dict[str, Any]:
        if len(self._plans) > self._affordable:
            return super().totals()
        worth = {key: self._evaluator.profit(np.frombuffer(key, np.int64)) for key in self._plans}
        earned = [sum(worth[key] * n for key, n in each.items()) for each in self._played[:-1]]
        return {"expected": np.cumsum(earned).tolist(), "best_plan_profit": max(worth.values())}


class PolicyWorth(Worth):
    """Credits each order with the optimal long-run profit, less its gap to the optimal order."""

    def __init__(self, env: AssortInvEnv, optimum: Optimum) -> None:
        self._optimum, self._observer = optimum, env.simulation.observer(0)
        self._before = self._observer.observe()
        self._total, self._is_exact = 0.0, True
        self._totals: list[float] = []

    def note(self, seen: Observation, profit: float) -> None:
        before, after = self._before, self._observer.observe()  # the agent may write into `seen`
        self._total += self._optimum.profit_per_cycle - self._optimum.gap(before, after, profit)
        self._is_exact = self._is_exact and self._optimum.is_exact(before, after)
        self._before = after

    def mark(self) -> None:
        self._totals.append(self._total)

    def totals(self) -> dict[str, Any]:
        return super().totals() | {"expected": self._totals, "is_exact": bool(self._is_exact)}


def worth_for(env: AssortInvEnv) -> Worth:
    """What suits the episode that an env has just started."""
    logistics = env.briefing.logistics
    if not logistics.looks_ahead:
        return PlanWorth(env)
    reference = reference_policy_of(env.instance, logistics)
    return PolicyWorth(env, reference) if isinstance(reference, Optimum) else Worth()


def best_of(env: AssortInvEnv) -> dict[str, Any]:
    """What the clairvoyant's books add: whether it is optimal and, looking ahead, what it earns."""
    logistics = env.briefing.logistics
    if not logistics.looks_ahead:
        return {"is_optimal": evaluator_of(env.instance).best.is_optimal}
    reference = reference_policy_of(env.instance, logistics)
    return {"is_optimal": reference.is_optimal, "best_plan_profit": reference.profit_per_cycle}
