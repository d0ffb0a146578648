"""From a shop's files to its order."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from assortment_gym.data import Catalogue, Sales, SalesLog
from assortment_gym.estimation.sales.calendar import Calendar
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.ordering.choice import CHEAP_WORK, best_levels
from assortment_gym.ordering.order import Hindsight, Order
from assortment_gym.ordering.prospects import Prospect, affordable
from assortment_gym.ordering.rules import Rules
from assortment_gym.planning.local_search import search_levels
from assortment_gym.planning.lp import fluid_solution
from assortment_gym.planning.newsvendors import newsvendor_levels
from assortment_gym.planning.oracles import checked_oracle
from assortment_gym.planning.plans import Plan, plan_and_sales, solve
from assortment_gym.planning.problem import Problem
from assortment_gym.scenarios.histories import SalesShop, with_log, with_sales
from assortment_gym.scenarios.own_shop import has_ordering_rules, instance_of

_REPORTING_WORK = 2e9
"""The most multiply-adds for which the figures of an order are exact."""


def order_for(
    catalogue: Catalogue,
    history: SalesLog | Sales | None,
    *,
    date: datetime.date | None = None,
    buying_share: float | None = None,
    oracle: str = "auto",
    **arguments: Any,
) -> Order:
    """The order for one cycle. `arguments` are those of `Instance`."""
    checked_oracle(oracle)
    if isinstance(history, Sales):
        date = date or Calendar(history.dates).next_open()
        shop = with_sales(catalogue, history, date, buying_share, arguments.get("arrivals"))
        return _from_sales(shop, date, oracle, arguments)
    catalogue = with_log(catalogue, history) if history else catalogue
    instance = instance_of(catalogue, arguments)
    rules = Rules.of(catalogue, instance)
    if has_ordering_rules(catalogue):
        problems = _problems(instance, rules, [(instance.attractions, instance.arrivals)])
        return Order(instance, *_planned(instance, problems, rules, oracle), rules.on_hand)
    return Order(instance, *plan_and_sales(instance, oracle), rules.on_hand)


def _from_sales(
    shop: SalesShop, date: datetime.date, oracle: str, arguments: Mapping[str, Any]
) -> Order:
    instance = instance_of(shop.catalogue, {**shop.estimate, **arguments})
    rules = Rules.of(shop.catalogue, instance)
    problems = _problems(instance, rules, shop.MDPs)
    usual = _usual_levels(shop, date)
    plan, sales = _planned(instance, problems, rules, oracle, *([] if usual is None else [usual]))
    usual_profit = None
    if usual is not None:
        usual_profit = _prospect(problems, np.maximum(usual, rules.on_hand)).profit
    hindsight = Hindsight(shop.fit, date, usual, usual_profit)
    return Order(instance, plan, sales, rules.on_hand, hindsight)


def _problems(
    instance: Instance, rules: Rules, MDPs: Sequence[tuple[Floats, Arrivals]]
) -> list[Problem]:
    problem = Problem.of(instance)._replace(limits=rules.limits)
    return [problem._replace(attractions=v.copy(), arrivals=law) for v, law in MDPs]


def _planned(
    instance: Instance, problems: list[Problem], rules: Rules, oracle: str, *starts: Ints
) -> tuple[Plan, Floats]:
    """The best order over the problems, and its sales. The oracle plans for the middle one."""
    middle = problems[len(problems) // 2]
    first = newsvendor_levels(middle) if oracle == "auto" else solve(instance, oracle).levels
    if oracle == "auto" and affordable([middle], first, CHEAP_WORK):
        first = search_levels(middle, effort=0.2)
    levels = best_levels(problems, rules, [first, newsvendor_levels(problems[0]), *starts])
    prospect = _prospect(problems, levels)
    bound = max(float(np.mean([fluid_solution(each)[1] for each in problems])), prospect.profit)
    return Plan(levels, prospect.profit, bound, is_optimal=False), prospect.sales


def _prospect(problems: list[Problem], levels: Ints) -> Prospect:
    return Prospect(problems, levels, affordable(problems, levels, _REPORTING_WORK / len(problems)))


def _usual_levels(shop: SalesShop, date: datetime.date) -> Ints | None:
    """The median stock on the last few such weekdays."""
    if shop.sales.stocked is None:
        return None
    recent = shop.sales.stocked[Calendar(shop.sales.dates).recent_like(date)]
    usual = dict(zip(shop.sales.names, np.rint(np.median(recent, axis=0)), strict=True))
    return np.array([usual.get(name, 0) for name in shop.catalogue.names], dtype=np.int64)
