"""The objective of an order: its expected profit, averaged over equally plausible problems.

    profit(levels) = revenue · mean_k E_k[sales] - overage · levels

Each problem k holds the demand at one plausible buying share. Its expected sales are computed
exactly where the budget of work allows, and otherwise by the newsvendor approximation. See
"Choosing the order" in docs/methods/forecasting.md. Arrays have the shape (products,) unless their
description says otherwise.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Arrivals, NegativeBinomial
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.newsvendors import capped_poisson, evaluate_approximately
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import evaluate, evaluation_work
from assortment_gym.retail.ordering.independent_demand import IndependentDemand

# Work is counted in the multiply-adds that would take as long, as in `budgets`.
_WORK_PER_CALL = 1e6
"""The overhead of evaluating one problem, exactly or not."""
_APPROXIMATION_WORK_PER_PRODUCT = 3e4
_MIN_EXACT_WORK = 20
"""An exact evaluation takes at least this much, times the units and times the customers."""

_NORMAL_SCORES = np.linspace(-3.5, 3.5, 21)
"""The levels of traffic in the approximation, as quantiles of a standard normal distribution."""
_NEGLIGIBLE_MEAN = 1e-100


class Forecast(NamedTuple):
    """What may be true of the day that an order is for."""

    problems: Sequence[Problem]
    """Equally plausible problems, which differ only in their attractions and arrivals."""
    burst_demands: Ints
    """Equally likely demands for the bursty products, which have no attraction in `problems`.

    The shape is (samples, products)."""
    buyers_switch: bool = True
    """If False, a customer whose first choice is sold out buys nothing."""

    @property
    def middle(self) -> Problem:
        """The problem at the buying share's estimate."""
        return self.problems[len(self.problems) // 2]

    def exact_within(self, levels: Ints, budget: float) -> dict[int, float]:
        """Find the problems that can evaluate such levels exactly, on equal parts of the budget.

        Returns:
            The work of one evaluation, by the problem's position in `problems`.
        """
        if not self.buyers_switch:  # `IndependentDemand` is exact, and costs little
            return {}
        budget_each = budget / len(self.problems)
        affordable = {}
        for k, problem in enumerate(self.problems):
            # `evaluation_work` itself is slow for the many customers of a low buying share.
            customers, _ = _poisson_mixture(problem.arrivals)
            if _MIN_EXACT_WORK * levels.sum() * customers.mean() > budget_each:
                continue
            work = evaluation_work(problem, levels)
            if work <= budget_each:
                affordable[k] = work
        return affordable

    def burst_sales(self, levels: Ints) -> Floats:
        """Compute the bursty products' expected sales, with 0 for the other products."""
        return np.minimum(self.burst_demands, levels).mean(axis=0)


class MeanProfit:
    """A plan's expected sales and profit, averaged over a forecast's problems.

    Args:
        forecast: The problems.
        levels: The plan.
        exact: The problems to evaluate exactly, as `Forecast.exact_within` returns them.

    Attributes:
        sales: The mean expected sales.
        profit: The mean expected profit.
        is_exact: Whether no approximation went into them.
        work: What the evaluation cost, in multiply-adds.
    """

    def __init__(self, forecast: Forecast, levels: Ints, exact: dict[int, float]) -> None:
        self.levels, self._forecast = levels, forecast
        problems = forecast.problems
        self._exact = {k: evaluate(problems[k], levels, neighbours=True) for k in exact}
        self._newsvendors: dict[int, NewsvendorApproximation | IndependentDemand] = {}
        self.is_exact = len(exact) == len(problems) or not forecast.buyers_switch

        sales = [
            self._exact[k].sales if k in exact else self._as_newsvendors(k).sales
            for k in range(len(problems))
        ]
        self.sales: Floats = np.mean(sales, axis=0) + forecast.burst_sales(levels)
        self.profit = float(forecast.middle.revenue @ self.sales - forecast.middle.overage @ levels)
        approximate = _APPROXIMATION_WORK_PER_PRODUCT * len(levels)
        self.work = sum(_WORK_PER_CALL + exact.get(k, approximate) for k in range(len(problems)))

    def gains(self, new_levels: Ints) -> Floats:
        """Estimate, for each product, the change in profit if it alone went to its new level.

        Where a problem was evaluated exactly, the approximation's error on a change of one unit is
        known. That error is corrected once for each unit of the change.
        """
        forecast = self._forecast
        each = [self._as_newsvendors(k).gains(new_levels) for k in range(len(forecast.problems))]
        gains = np.mean(each, axis=0)
        more_burst_sales = forecast.burst_sales(new_levels) - forecast.burst_sales(self.levels)
        gains += forecast.middle.revenue * more_burst_sales
        change = new_levels - self.levels
        per_unit_added, per_unit_removed = self._corrections
        return gains + np.abs(change) * np.where(change > 0, per_unit_added, per_unit_removed)

    @cached_property
    def _corrections(self) -> tuple[Floats, Floats]:
        """The mean exact gain less the approximate one, for one unit more and for one less."""
        added, removed = np.zeros(len(self.levels)), np.zeros(len(self.levels))
        for k, exact in self._exact.items():
            added += exact.add - self._as_newsvendors(k).gains(self.levels + 1)
            removed += exact.drop - self._as_newsvendors(k).gains(np.maximum(self.levels - 1, 0))
        count = len(self._forecast.problems)
        return added / count, removed / count

    def _as_newsvendors(self, k: int) -> NewsvendorApproximation | IndependentDemand:
        """Evaluate the plan in problem k with each product as a newsvendor, at most once."""
        if k not in self._newsvendors:
            method = NewsvendorApproximation if self._forecast.buyers_switch else IndependentDemand
            self._newsvendors[k] = method(self._forecast.problems[k], self.levels)
        return self._newsvendors[k]


class NewsvendorApproximation:
    """A plan's approximate sales, and the gain from changing one level, in O(products) time.

    This is the approximation under "A plan without an evaluation" in docs/methods/planning.md.
    Product i faces Poisson demand with the mean v_i τ, and each of its sales takes the shadow price
    μ from the other products. Here it uses more levels of traffic, since it decides a large order
    and does not merely start a search. It becomes exact as the buying share falls to 0 or the shop
    grows, which is where the exact evaluation is slow.
    """

    def __init__(self, problem: Problem, levels: Ints) -> None:
        self._problem, self._levels = problem, levels
        customers, self._probabilities = _poisson_mixture(problem.arrivals)
        _, _, stopping_times, shadow_prices = evaluate_approximately(problem, levels, customers)
        # These three have the shape (levels of traffic, products).
        self._mean_demands = np.outer(stopping_times, problem.attractions)
        self._sales_by_traffic, _ = capped_poisson(self._mean_demands, levels)
        self._net_revenue = problem.revenue - shadow_prices[:, None]
        self.sales: Floats = self._probabilities @ self._sales_by_traffic

    def gains(self, new_levels: Ints) -> Floats:
        """Estimate, for each product, the change in profit if it alone went to its new level."""
        new_sales, _ = capped_poisson(self._mean_demands, new_levels)
        more_sales, more_units = new_sales - self._sales_by_traffic, new_levels - self._levels
        more_revenue = self._probabilities @ (self._net_revenue * more_sales)
        return more_revenue - self._problem.overage * more_units


def _poisson_mixture(arrivals: Arrivals) -> tuple[Floats, Floats]:
    """Approximate the arrivals by a mixture of Poisson counts: its means and their probabilities.

    A negative binomial is a Poisson count whose mean has a gamma distribution. The means here are
    quantiles of that gamma, scaled to the right overall mean. Other arrivals get a single mean.
    """
    if not isinstance(arrivals, NegativeBinomial):
        return np.array([arrivals.expected]), np.ones(1)
    probabilities = special.softmax(-(_NORMAL_SCORES**2) / 2)
    means = special.gammaincinv(arrivals.r, special.ndtr(_NORMAL_SCORES))
    if probabilities @ means < _NEGLIGIBLE_MEAN:  # all customers come on days rarer than these
        return np.array([arrivals.expected]), np.ones(1)
    overall_mean = arrivals.r * (1 - arrivals.p) / arrivals.p
    return means * (overall_mean / (probabilities @ means)), probabilities


def newsvendor_quantile(demands: Ints, problem: Problem) -> Ints:
    """Find each product's best level on its own: the quantile of demand at its critical ratio.

    `demands` are equally likely samples, of shape (samples, products).
    """
    # The tiny numbers guard against a revenue of 0, and against rounding just above a whole rank.
    critical_ratios = 1 - problem.overage / np.maximum(problem.revenue, 1e-300)
    ranks = np.ceil(critical_ratios * len(demands) - 1e-9).astype(np.int64).clip(0, len(demands))
    # Rank 0 stocks nothing, and rank n stocks the n-th lowest demand.
    by_rank = np.sort(np.vstack([np.zeros_like(demands[0]), demands]), axis=0)
    return by_rank[ranks, np.arange(len(ranks))]
