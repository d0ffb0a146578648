"""From a shop's files to its order, in four steps."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from assortment_gym.data import Catalogue, Sales, SalesLog
from assortment_gym.data.history import read_shop_files
from assortment_gym.data.tables.source import Source
from assortment_gym.estimation import SalesFit
from assortment_gym.estimation.sales.calendar import Calendar
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.ordering.constraints import Constraints
from assortment_gym.ordering.mean_profit import MeanProfit, affordable
from assortment_gym.ordering.order import Hindsight, Order
from assortment_gym.ordering.order_search import CHEAP_WORK, best_levels
from assortment_gym.planning.local_search import search_levels
from assortment_gym.planning.lp import fluid_solution
from assortment_gym.planning.newsvendors import newsvendor_levels
from assortment_gym.planning.oracles import checked_oracle
from assortment_gym.planning.plans import Plan, plan_and_sales, solve
from assortment_gym.planning.problem import Problem
from assortment_gym.scenarios.histories import fit_history, fitted_arguments
from assortment_gym.scenarios.matching import Shop, match
from assortment_gym.scenarios.own_shop import has_ordering_rules, instance_of

_REPORTING_WORK = 2e9
"""The most multiply-adds for which the figures of an order are exact."""


def plan_order(
    catalogue: Source | Catalogue,
    sales: Source | Sales | None = None,
    *,
    log: Source | SalesLog | None = None,
    reading: Mapping[str, Any] | None = None,
    date: datetime.date | None = None,
    buying_share: float | None = None,
    oracle: str = "auto",
    **arguments: Any,
) -> Order:
    """The order for one cycle: read the files, fit, build the instances, and choose.

    `reading` has the options of the readers, and `arguments` are those of `Instance`.
    """
    checked_oracle(oracle)
    shop = match(*read_shop_files(catalogue, log=log, sales=sales, **reading or {}))

    fit = fit_history(shop, buying_share=buying_share, arrivals=arguments.get("arrivals"))

    past = None
    if isinstance(fit, SalesFit) and isinstance(shop.history, Sales):
        date = date or Calendar(shop.history.dates).next_open()
        past = Hindsight(fit, date, _usual_levels(shop, shop.history, date))
    fitted = fitted_arguments(shop, fit, date)
    instance = instance_of(shop.catalogue, fitted[len(fitted) // 2] | arguments)

    return _choose(shop.catalogue, instance, fitted, oracle, past)


def _choose(
    catalogue: Catalogue,
    instance: Instance,
    fitted: Sequence[Mapping[str, Any]],
    oracle: str,
    past: Hindsight | None,
) -> Order:
    """The allowed order with the best mean profit over the `fitted` variants of an instance."""
    constraints = Constraints.of(catalogue, instance)
    if not (past or has_ordering_rules(catalogue)):
        return Order(instance, *plan_and_sales(instance, oracle), constraints.on_hand)
    middle = Problem.of(instance)._replace(limits=constraints.limits)
    problems = [middle._replace(**each) for each in fitted]
    first = newsvendor_levels(middle) if oracle == "auto" else solve(instance, oracle).levels
    if oracle == "auto" and affordable([middle], first, CHEAP_WORK):
        first = search_levels(middle, effort=0.2)
    usual = [] if past is None or past.usual_levels is None else [past.usual_levels]
    levels = best_levels(problems, constraints, [first, newsvendor_levels(problems[0]), *usual])

    best, *others = (
        MeanProfit(problems, each, affordable(problems, each, _REPORTING_WORK / len(problems)))
        for each in (levels, *(np.maximum(shelf, constraints.on_hand) for shelf in usual))
    )
    bound = max(float(np.mean([fluid_solution(each)[1] for each in problems])), best.profit)
    plan = Plan(levels, best.profit, bound, is_optimal=False)
    gain = best.profit - others[0].profit if others else None
    return Order(instance, plan, best.sales, constraints.on_hand, past, gain)


def _usual_levels(shop: Shop, sales: Sales, date: datetime.date) -> Ints | None:
    """The median stock on the last few such weekdays."""
    if sales.stocked is None:
        return None
    usual = np.zeros(len(shop.known), np.int64)
    recent = sales.stocked[Calendar(sales.dates).recent_like(date)]
    usual[shop.known] = np.rint(np.median(recent, axis=0))
    return usual
