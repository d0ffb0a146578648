"""What the plans played on an instance are worth, for those who account regret."""

from functools import cached_property, lru_cache

import numpy as np

from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.lp import lp_levels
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
