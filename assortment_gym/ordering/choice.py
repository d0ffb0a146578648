"""Choosing an order, and then saying what it is worth."""

from collections.abc import Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from assortment_gym.data import Catalogue
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.ordering.constraints import Constraints
from assortment_gym.ordering.mean_profit import MeanProfit, Outlook, newsvendor_quantile
from assortment_gym.ordering.order import Appraisal, Hindsight, Order
from assortment_gym.ordering.order_search import CHEAP_WORK, best_levels
from assortment_gym.planning.lagrangian_bound import lagrangian_bound
from assortment_gym.planning.local_search import search_levels
from assortment_gym.planning.lp import fluid_solution
from assortment_gym.planning.newsvendors import newsvendor_levels
from assortment_gym.planning.plans import Plan, best_plan, plan_and_sales
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import work_of
from assortment_gym.scenarios.own_shop import has_ordering_rules

_REPORTING_WORK = 2e9
"""The most multiply-adds for which the figures of an order are exact."""


def choose(
    catalogue: Catalogue,
    instance: Instance,
    variants: Sequence[Mapping[str, Any]],
    oracle: str,
    past: Hindsight | None,
) -> Order:
    """The allowed order with the best mean profit over an instance's variants."""
    constraints = Constraints.of(catalogue, instance)
    if not (past or has_ordering_rules(catalogue)):
        plan, sales = plan_and_sales(instance, oracle)
        return Order(instance, plan.levels, constraints, lambda: Appraisal(plan, sales, True))
    middle = Problem.of(instance)._replace(limits=constraints.limits)
    bursts = past.bursts if past else np.zeros((1, instance.products), np.int64)
    outlook = Outlook([middle._replace(**each) for each in variants], bursts)

    first = newsvendor_levels(middle) if oracle == "auto" else best_plan(instance, oracle).levels
    if oracle == "auto" and work_of(middle, first) * len(variants) <= CHEAP_WORK:
        first = search_levels(middle, effort=0.2 / len(variants))
    for_bursts = newsvendor_quantile(bursts, middle)
    # The plan for the middle share may have dropped a product that a lower one needs.
    demands = middle.arrivals.expected * middle.attractions / (1 + middle.attractions.sum())
    starts = [first + for_bursts, np.where(first, first, demands).astype(np.int64) + for_bursts]
    usual = past.usual_levels if past else None
    if usual is not None:
        starts.append(usual := np.maximum(usual, constraints.on_hand))
    levels = best_levels(outlook, constraints, starts)
    return Order(instance, levels, constraints, partial(_appraise, outlook, levels, usual), past)


def _appraise(outlook: Outlook, levels: Ints, usual: Ints | None) -> Appraisal:
    problems = outlook.problems
    revenue, overage = problems[0].revenue, problems[0].overage

    def evaluated(shelf: Ints) -> MeanProfit:
        return MeanProfit(outlook, shelf, outlook.affordable(shelf, _REPORTING_WORK))

    best, for_bursts = evaluated(levels), newsvendor_quantile(outlook.bursts, problems[0])
    # No one order beats the best for each problem and for the bursts, were each chosen apart.
    bound = fmean(min(fluid_solution(p)[1], lagrangian_bound(p, levels)) for p in problems)
    bound += float(revenue @ outlook.burst_sales(for_bursts) - overage @ for_bursts)
    plan = Plan(levels, best.profit, max(bound, best.profit), is_optimal=False)
    gain = None if usual is None else best.profit - evaluated(usual).profit
    return Appraisal(plan, best.sales, best.is_exact, gain)
