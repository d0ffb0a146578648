"""What a plan is worth on average over several equally plausible shops."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.ordering.forecast import Forecast
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import evaluate, work_of

_WORK_OF_A_CALL, _WORK_OF_A_FORECAST = 1e6, 3e4
"""In multiply-adds that take as long: any evaluation, and each product of a forecast."""


def affordable(problems: Sequence[Problem], levels: Ints, most_work: float) -> dict[int, float]:
    """The shops in which a plan like this is cheap enough to evaluate exactly, with that work."""
    works = (work_of(problem, levels) for problem in problems)
    return {shop: work for shop, work in enumerate(works) if work <= most_work}


class Prospect:
    """A plan's mean sales and profit: exact in the `affordable` shops, and elsewhere a forecast."""

    def __init__(self, problems: Sequence[Problem], levels: Ints, exact: dict[int, float]) -> None:
        self.levels = levels
        self._problems = problems
        self._forecasts: dict[int, Forecast] = {}
        self._exact = {shop: evaluate(problems[shop], levels, neighbours=True) for shop in exact}
        shops = range(len(problems))
        self.sales: Floats = np.mean(
            [(self._exact.get(shop) or self._forecast(shop)).sales for shop in shops], axis=0
        )
        self.profit = float(problems[0].revenue @ self.sales - problems[0].overage @ levels)
        forecast_work = _WORK_OF_A_FORECAST * len(levels)
        self.work = sum(_WORK_OF_A_CALL + exact.get(shop, forecast_work) for shop in shops)

    def gains(self, levels: Ints) -> Floats:
        """The change in profit if one product alone went to its entry of `levels`.

        It is a forecast, shifted by as much for each unit as makes the first unit's exact.
        """
        change = levels - self.levels
        up, down = self._shifts
        forecasts = [self._forecast(shop).gains(levels) for shop in range(len(self._problems))]
        return np.mean(forecasts, axis=0) + np.abs(change) * np.where(change > 0, up, down)

    @cached_property
    def _shifts(self) -> Floats:
        shifts = np.zeros((2, len(self.levels)))
        for shop, exact in self._exact.items():
            shifts[0] += exact.add - self._forecast(shop).gains(self.levels + 1)
            shifts[1] += exact.drop - self._forecast(shop).gains(np.maximum(self.levels - 1, 0))
        return shifts / len(self._problems)

    def _forecast(self, shop: int) -> Forecast:
        if shop not in self._forecasts:
            self._forecasts[shop] = Forecast(self._problems[shop], self.levels)
        return self._forecasts[shop]
