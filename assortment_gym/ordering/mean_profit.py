"""What a plan is worth on average over several equally plausible problems."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.ordering.approximation import Approximation
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import evaluate, work_of

_WORK_OF_A_CALL, _WORK_OF_AN_APPROXIMATION = 1e6, 3e4
"""In multiply-adds that take as long: any evaluation, and each product of an approximation."""


def affordable(problems: Sequence[Problem], levels: Ints, most_work: float) -> dict[int, float]:
    """The problems in which such a plan is cheap enough to evaluate exactly, with that work."""
    works = (work_of(problem, levels) for problem in problems)
    return {which: work for which, work in enumerate(works) if work <= most_work}


class MeanProfit:
    """A plan's mean sales and profit: exact in the `affordable` problems, else approximate."""

    def __init__(self, problems: Sequence[Problem], levels: Ints, exact: dict[int, float]) -> None:
        self.levels = levels
        self._problems = problems
        self._approximations: dict[int, Approximation] = {}
        self._exact = {which: evaluate(problems[which], levels, neighbours=True) for which in exact}
        every = range(len(problems))
        self.sales: Floats = np.mean(
            [(self._exact.get(which) or self._approximation(which)).sales for which in every],
            axis=0,
        )
        self.profit = float(problems[0].revenue @ self.sales - problems[0].overage @ levels)
        rough_work = _WORK_OF_AN_APPROXIMATION * len(levels)
        self.work = sum(_WORK_OF_A_CALL + exact.get(which, rough_work) for which in every)

    def gains(self, levels: Ints) -> Floats:
        """The change in profit if one product alone went to its entry of `levels`.

        It is the approximation, shifted by as much for each unit as makes the first unit's exact.
        """
        change = levels - self.levels
        up, down = self._shifts
        approximate = [
            self._approximation(which).gains(levels) for which in range(len(self._problems))
        ]
        return np.mean(approximate, axis=0) + np.abs(change) * np.where(change > 0, up, down)

    @cached_property
    def _shifts(self) -> Floats:
        shifts = np.zeros((2, len(self.levels)))
        for which, exact in self._exact.items():
            shifts[0] += exact.add - self._approximation(which).gains(self.levels + 1)
            shifts[1] += exact.drop - self._approximation(which).gains(
                np.maximum(self.levels - 1, 0)
            )
        return shifts / len(self._problems)

    def _approximation(self, which: int) -> Approximation:
        if which not in self._approximations:
            self._approximations[which] = Approximation(self._problems[which], self.levels)
        return self._approximations[which]
