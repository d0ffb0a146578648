"""What a plan is worth on average over several equally plausible problems."""

from collections.abc import Sequence
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import evaluate, work_of
from assortment_gym.retail.ordering.approximation import Approximation, busy_days
from assortment_gym.retail.ordering.own_demand import OwnDemand

_WORK_OF_A_CALL, _WORK_OF_AN_APPROXIMATION = 1e6, 3e4
"""In multiply-adds that take as long: any evaluation, and each product of an approximation."""
_LEAST_WORK = 20
"""Of an exact evaluation, for each unit and customer."""


class Outlook(NamedTuple):
    """What may be true of the day that an order is for."""

    problems: Sequence[Problem]
    """Equally plausible, and alike but for their attractions and arrivals."""
    bursts: Ints
    """Equally likely demands for the products that have no attraction there, a row for each."""
    buyers_switch: bool = True
    """If not, a customer whose choice is gone buys nothing, whatever the attractions say."""

    def affordable(self, levels: Ints, most_work: float) -> dict[int, float]:
        """The problems that can evaluate such a plan on their share of the work, and its cost."""
        if not self.buyers_switch:  # `OwnDemand` is exact without them
            return {}
        share = most_work / len(self.problems)
        # The estimate itself is slow for the many customers of a low buying share.
        works = {
            which: work_of(problem, levels)
            for which, problem in enumerate(self.problems)
            if _LEAST_WORK * levels.sum() * busy_days(problem.arrivals)[0].mean() <= share
        }
        return {which: work for which, work in works.items() if work <= share}

    def burst_sales(self, levels: Ints) -> Floats:
        """The expected sales from bursts."""
        return np.minimum(self.bursts, levels).mean(axis=0)


def newsvendor_quantile(demands: Ints, problem: Problem) -> Ints:
    """Each product's best level on its own, if each row of `demands` is as likely."""
    ratios = 1 - problem.overage / np.maximum(problem.revenue, 1e-300)
    ranks = np.ceil(ratios * len(demands) - 1e-9).astype(np.int64).clip(0, len(demands))
    return np.sort(np.pad(demands, ((1, 0), (0, 0))), axis=0)[ranks, np.arange(len(ranks))]


class MeanProfit:
    """A plan's mean sales and profit: exact in the problems so marked, and else approximate."""

    def __init__(self, outlook: Outlook, levels: Ints, exact: dict[int, float]) -> None:
        self.levels, self._outlook, problems = levels, outlook, outlook.problems
        self._exact = {which: evaluate(problems[which], levels, neighbours=True) for which in exact}
        by_product = Approximation if outlook.buyers_switch else OwnDemand
        self._rough = cache(lambda which: by_product(problems[which], levels))
        self._every = range(len(problems))
        self.is_exact = len(exact) == len(problems) or not outlook.buyers_switch
        sales = [(self._exact.get(which) or self._rough(which)).sales for which in self._every]
        self.sales: Floats = np.mean(sales, axis=0) + outlook.burst_sales(levels)
        self.profit = float(problems[0].revenue @ self.sales - problems[0].overage @ levels)
        rough_work = _WORK_OF_AN_APPROXIMATION * len(levels)
        self.work = sum(_WORK_OF_A_CALL + exact.get(which, rough_work) for which in self._every)

    def gains(self, levels: Ints) -> Floats:
        """The change in profit if one product alone went to its entry of `levels`.

        It is the approximation, shifted by as much for each unit as makes the first unit's exact.
        """
        change, (up, down) = levels - self.levels, self._shifts
        gains = np.mean([self._rough(which).gains(levels) for which in self._every], axis=0)
        in_bursts = self._outlook.burst_sales(levels) - self._outlook.burst_sales(self.levels)
        gains += self._outlook.problems[0].revenue * in_bursts
        return gains + np.abs(change) * np.where(change > 0, up, down)

    @cached_property
    def _shifts(self) -> Floats:
        shifts = np.zeros((2, len(self.levels)))
        for which, exact in self._exact.items():
            shifts[0] += exact.add - self._rough(which).gains(self.levels + 1)
            shifts[1] += exact.drop - self._rough(which).gains(np.maximum(self.levels - 1, 0))
        return shifts / len(self._every)
