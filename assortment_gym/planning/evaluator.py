"""What the plans played on an instance are worth, for those who account regret."""

from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.local_search import search_levels
from assortment_gym.planning.lp import lp_levels
from assortment_gym.planning.oracles import levels_by, resolve
from assortment_gym.planning.plans import Plan, solve
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import evaluate, work_of

_REMEMBERED_BYTES = 50_000_000


class PlanEvaluator:
    """Solves its instance once, and evaluates each distinct plan once."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._problem = Problem.of(instance)
        self._profits: dict[bytes, float] = {}

    @cached_property
    def best(self) -> Plan:
        """The clairvoyant's plan."""
        return solve(self.instance)

    @cached_property
    def work(self) -> float:
        """About how many multiply-adds an evaluation takes, with its fixed cost."""
        return work_of(self._problem, lp_levels(self._problem)) + 2e5

    def profit(self, levels: Ints) -> float:
        """A plan's expected profit."""
        key = levels.tobytes()
        if key not in self._profits:
            if len(self._profits) * (len(key) + 150) > _REMEMBERED_BYTES:
                self._profits.clear()
            self._profits[key] = evaluate(self._problem, np.array(levels)).profit
        return self._profits[key]


@lru_cache(maxsize=4)
def evaluator_of(instance: Instance) -> PlanEvaluator:
    """The evaluator that all recent users of an equal instance share."""
    return PlanEvaluator(instance)


class CyclePlan(NamedTuple):
    """A plan for an instance that lasts one cycle. No bound is worked out for it."""

    levels: Ints
    expected_profit: float


@lru_cache(maxsize=400)  # a year of cycles, so that all who replay an episode share its plans
def cycle_plan(instance: Instance, effort: float) -> CyclePlan:
    """`solve`'s plan, with this share of its search's effort. At 0, search still climbs."""
    problem = Problem.of(instance)
    oracle, search = (
        resolve("auto", problem, budgets.EXACT_IN_SOLVE),
        partial(search_levels, effort=effort),
    )
    levels = levels_by(oracle, problem, lambda: instance, search=search)
    return CyclePlan(levels, evaluate(problem, levels).profit)


def is_solved_exactly(instance: Instance) -> bool:
    """Whether `solve` tries every plan."""
    return resolve("auto", Problem.of(instance), budgets.EXACT_IN_SOLVE) == "exact"
