"""Choosing an order, and then saying what it is worth."""

from collections.abc import Mapping, Sequence
from functools import partial
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.lagrangian_bound import lagrangian_bound
from assortment_gym.planning.local_search import search_levels
from assortment_gym.planning.lp import fluid_solution
from assortment_gym.planning.newsvendors import newsvendor_levels
from assortment_gym.planning.plans import Plan, best_plan, plan_and_sales
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import work_of
from assortment_gym.retail.ordering.constraints import Constraints
from assortment_gym.retail.ordering.mean_profit import MeanProfit, Outlook, newsvendor_quantile
from assortment_gym.retail.ordering.order import Appraisal, Dropping, Hindsight, Order
from assortment_gym.retail.ordering.order_search import best_levels
from assortment_gym.retail.ordering.own_demand import mean_demands, own_plan
from assortment_gym.retail.own_shop import has_ordering_rules
from assortment_gym.retail.reading.catalogue import Catalogue

_DEEPEST_CUT = 0.2
"""The share of a product's own level that an order may give up on a guess that buyers switch."""


class _Declined(NamedTuple):
    """An order that counts on switching which the file does not show, and its outlook."""

    outlook: Outlook
    levels: Ints


def choose(
    catalogue: Catalogue,
    instance: Instance,
    variants: Sequence[Mapping[str, Any]],
    oracle: str,
    past: Hindsight | None,
) -> Order:
    """The allowed order with the best mean profit over an instance's variants.

    If that order drops a product or cuts it deeply, and the past sales do not show that buyers
    switch, the best order if nobody switches takes its place.
    """
    constraints = Constraints.of(catalogue, instance)
    if not (past or has_ordering_rules(catalogue)):
        plan, sales = plan_and_sales(instance, oracle)
        return Order(instance, plan.levels, constraints, lambda: Appraisal(plan, sales, True))
    middle = Problem.of(instance)._replace(limits=constraints.limits)
    bursts = past.bursts if past else np.zeros((1, instance.products), np.int64)
    outlook = Outlook([middle._replace(**each) for each in variants], bursts)

    first = _first_levels(outlook) if oracle == "auto" else best_plan(instance, oracle).levels
    usual = past.usual_levels if past else None
    if usual is not None:
        usual = np.maximum(usual, constraints.on_hand)
    levels = _best_from(first, usual, outlook, constraints)

    declined = None
    if past and not past.fit.buyers_switch:
        # The demand behind sell-outs depends on the share, and the lowest is nearest to none.
        nearest = 0 if past.fit.buying_share.low == 0 else len(variants) // 2
        cautious = Outlook([outlook.problems[nearest]], bursts, buyers_switch=False)
        own = _best_from(_first_levels(cautious), levels, cautious, constraints)
        if _deeply_cut(levels, own).any() and not past.buyers_switch:
            declined, outlook, levels = _Declined(outlook, levels), cautious, own

    comparable = None if past and past.keeps.any() else usual
    appraise = partial(_appraise, outlook, levels, comparable, declined)
    return Order(instance, levels, constraints, appraise, past)


def _deeply_cut(levels: Ints, own: Ints) -> Flags:
    """The products that are dropped, or cut by more than a unit and than `_DEEPEST_CUT`."""
    return (own - levels > np.maximum(_DEEPEST_CUT * own, 1)) | ((levels == 0) & (own > 0))


def _first_levels(outlook: Outlook) -> Ints:
    """A plan for the middle problem."""
    count = len(outlook.problems)
    middle = outlook.problems[count // 2]
    if not outlook.buyers_switch:
        return own_plan(middle).levels
    rough = newsvendor_levels(middle)
    is_cheap = work_of(middle, rough) * count <= budgets.ORDER_EXACT_SEARCH
    return search_levels(middle, effort=0.2 / count) if is_cheap else rough


def _best_from(first: Ints, other: Ints | None, outlook: Outlook, constraints: Constraints) -> Ints:
    """Search from a first plan, which lacks the products in bursts, or from another shelf."""
    middle = outlook.problems[len(outlook.problems) // 2]
    for_bursts = newsvendor_quantile(outlook.bursts, middle)
    # The first plan may have dropped a product that a lower share needs.
    with_all = np.where(first, first, mean_demands(middle)).astype(np.int64)
    starts = [first + for_bursts, with_all + for_bursts]
    return best_levels(outlook, constraints, starts if other is None else [*starts, other])


def _appraise(
    outlook: Outlook, levels: Ints, usual: Ints | None, declined: _Declined | None
) -> Appraisal:
    best = _evaluated(outlook, levels)
    bound = max(_upper_bound(outlook, levels), best.profit)
    plan = Plan(levels, best.profit, bound, is_optimal=False)
    gain = None
    # No shop loses money every day for long, so a stock that would is not what the model takes.
    if usual is not None and (usual_profit := _evaluated(outlook, usual).profit) >= 0:
        gain = best.profit - usual_profit
    dropping = _dropping(declined, outlook, best) if declined else None
    return Appraisal(plan, best.sales, best.is_exact, gain, dropping)


def _upper_bound(outlook: Outlook, levels: Ints) -> float:
    """No one order beats the best for each problem and for the bursts, were each chosen apart."""
    problems = outlook.problems
    if outlook.buyers_switch:
        bound = fmean(min(fluid_solution(p)[1], lagrangian_bound(p, levels)) for p in problems)
    else:
        bound = fmean(own_plan(problem).upper_bound for problem in problems)
    revenue, overage = problems[0].revenue, problems[0].overage
    for_bursts = newsvendor_quantile(outlook.bursts, problems[0])
    return bound + float(revenue @ outlook.burst_sales(for_bursts) - overage @ for_bursts)


def _dropping(declined: _Declined, cautious: Outlook, kept: MeanProfit) -> Dropping:
    switching, levels = declined
    return Dropping(
        _deeply_cut(levels, kept.levels),
        gain=_evaluated(switching, levels).profit - _evaluated(switching, kept.levels).profit,
        loss=kept.profit - _evaluated(cautious, levels).profit,
    )


def _evaluated(outlook: Outlook, levels: Ints) -> MeanProfit:
    return MeanProfit(outlook, levels, outlook.affordable(levels, budgets.ORDER_REPORTING))
