"""Cached optimal plans and expected profits, from which regret is computed.

Regret compares the expected profit of each plan that an agent played with that of the best plan.
Agents repeat their plans and meet the same instances, so both are computed once and shared.
"""

from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.choice.oracles import resolve_auto_under
from assortment_gym.planning.choice.simulation_search import simulation_search
from assortment_gym.planning.local_search import search_levels
from assortment_gym.planning.lp import lp_levels
from assortment_gym.planning.oracles import resolve_auto, run_oracle
from assortment_gym.planning.plans import Plan, expected_profit, simulated_profit, solve
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_chain import chain_work
from assortment_gym.planning.sales_integral import evaluate, evaluation_work

_CACHE_BYTES = 50_000_000
"""An evaluator empties its cache of profits when the cache grows beyond this size."""
_BYTES_PER_ENTRY = 150
"""Roughly what a cached profit takes in memory, besides the bytes of its key."""
_CALL_OVERHEAD = 2e5
"""The fixed cost of an evaluation, as the number of multiply-adds that take as long."""
_ROUGH_VALUATION_CYCLES = 200
"""The cycles on which a quickly searched plan is valued, under a choice model."""


class PlanEvaluator:
    """The best plan of one instance, and the expected profit of any plan, each computed once."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._problem = Problem.apart_from_model(instance)
        self._profits: dict[bytes, float] = {}

    @cached_property
    def best(self) -> Plan:
        """The plan that `solve` finds for the true attractions, which the clairvoyant plays."""
        return solve(self.instance)

    @cached_property
    def work(self) -> float:
        """The estimated multiply-adds of one evaluation for the logit, by the LP's plan."""
        problem = Problem.of(self.instance)
        return evaluation_work(problem, lp_levels(problem)) + _CALL_OVERHEAD

    def work_of(self, levels: Ints) -> float:
        """The estimated multiply-adds of one plan. Under a choice model, plans differ widely."""
        if model := self.instance.choice_model:
            return chain_work(self._problem, model, levels) + _CALL_OVERHEAD
        return self.work

    def profit(self, levels: Ints) -> float:
        """The exact expected profit of a plan."""
        key = levels.tobytes()
        if key not in self._profits:
            if len(self._profits) * (len(key) + _BYTES_PER_ENTRY) > _CACHE_BYTES:
                self._profits.clear()
            self._profits[key] = self._evaluate(np.array(levels))
        return self._profits[key]

    def _evaluate(self, levels: Ints) -> float:
        if self.instance.choice_model:
            return expected_profit(self.instance, levels)
        return evaluate(self._problem, levels).profit


@lru_cache(maxsize=4)
def evaluator_of(instance: Instance) -> PlanEvaluator:
    """The evaluator of an instance. Callers with equal instances share one, and so its cache."""
    return PlanEvaluator(instance)


class CyclePlan(NamedTuple):
    """A plan without an upper bound, for an instance that will have changed by the next cycle."""

    levels: Ints
    expected_profit: float
    """Under a choice model it is simulated, unless the instance `is_solved_exactly`."""


@lru_cache(maxsize=400)  # a year of cycles, so that all replays of an episode share its plans
def cycle_plan(instance: Instance, effort: float) -> CyclePlan:
    """Find a plan as `solve` does, but with no upper bound and with a scaled search budget.

    `effort` is the share of `solve`'s budget that local search gets. At 0, the search still climbs
    to near a local optimum. An instance that is small enough is solved exactly at any effort.
    Under a choice model the search gets at least an agent's share of the budget.
    """
    if model := instance.choice_model:
        if effort >= 1 or is_solved_exactly(instance):
            plan = solve(instance)
            return CyclePlan(plan.levels, plan.expected_profit)
        rng, effort = np.random.default_rng(0), max(effort, budgets.AGENT_SIMULATION_EFFORT)
        levels = simulation_search(Problem.apart_from_model(instance), model, rng, None, effort)
        return CyclePlan(levels, simulated_profit(instance, levels, _ROUGH_VALUATION_CYCLES, 1)[0])
    problem = Problem.of(instance)
    oracle = resolve_auto("auto", problem, budgets.EXACT_IN_SOLVE)
    search = partial(search_levels, effort=effort)
    levels = run_oracle(oracle, problem, lambda: instance, search=search)
    return CyclePlan(levels, evaluate(problem, levels).profit)


def is_solved_exactly(instance: Instance) -> bool:
    """Whether the instance is small enough that `solve` uses the exact oracle by default."""
    problem = Problem.apart_from_model(instance)
    if model := instance.choice_model:
        return resolve_auto_under(model, "auto", problem, budgets.EXACT_IN_SOLVE) == "exact"
    return resolve_auto("auto", problem, budgets.EXACT_IN_SOLVE) == "exact"
