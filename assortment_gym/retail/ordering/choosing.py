"""Choosing an order for a forecast of demand, and working out what the order is worth.

The order maximises the mean profit over the plausible buying shares. That may drop a product with a
thin margin, in the hope that its buyers switch to another. Unless the sales show that they do, the
best order without substitution is taken instead. See "When a product is dropped" in
docs/reference/orders.md.
"""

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
from assortment_gym.planning.plans import Plan, plan_and_sales, solve_without_lagrangian_bound
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import evaluation_work
from assortment_gym.retail.ordering.constraints import Constraints
from assortment_gym.retail.ordering.independent_demand import independent_plan, mean_demands
from assortment_gym.retail.ordering.mean_profit import Forecast, MeanProfit, newsvendor_quantile
from assortment_gym.retail.ordering.order import Appraisal, DeclinedCuts, Order
from assortment_gym.retail.ordering.order_search import best_levels
from assortment_gym.retail.ordering.past_sales import PastSales
from assortment_gym.retail.own_shop import has_ordering_rules
from assortment_gym.retail.reading.catalogue import Catalogue

_MAX_CUT = 0.2
"""The share of a product's level that an order may give up without evidence that buyers switch."""
_START_EFFORT = 0.2
"""The effort of planning's search for a starting point, before division by the problems' number."""


class _Candidate(NamedTuple):
    """The best levels that were found for a forecast."""

    forecast: Forecast
    levels: Ints


def choose_order(
    catalogue: Catalogue,
    instance: Instance,
    variants: Sequence[Mapping[str, Any]],
    oracle: str,
    past: PastSales | None,
) -> Order:
    """Choose the allowed order with the best mean profit over the variants of an instance.

    Args:
        catalogue: The stock on hand, the minimum orders and the case packs.
        instance: The prices and the limits, and the demand at the buying share's estimate.
        variants: Equally plausible `attractions` and `arrivals`, from the lowest share up.
        oracle: The solver of the instance. With sales or cases, it only gives the search its start.
        past: The shop's daily sales, if the demand was fitted to them.
    """
    constraints = Constraints.of(catalogue, instance)
    if past is None and not has_ordering_rules(catalogue):
        plan, sales = plan_and_sales(instance, oracle)
        appraisal = Appraisal(plan, sales, is_exact=True)
        return Order(instance, plan.levels, constraints, lambda: appraisal)

    problem = Problem.of(instance)._replace(limits=constraints.limits)
    burst_demands = past.burst_demands if past else np.zeros((1, instance.products), np.int64)
    forecast = Forecast([problem._replace(**variant) for variant in variants], burst_demands)
    start = (
        _starting_levels(forecast)
        if oracle == "auto"
        else solve_without_lagrangian_bound(instance, oracle).levels
    )
    usual = past.usual_levels if past else None
    if usual is not None:
        usual = np.maximum(usual, constraints.on_hand)
    chosen = _search(forecast, constraints, start, alternative=usual)

    declined = None
    if past and not past.fit.buyers_switch:
        cautious = _best_without_switching(chosen, constraints, past)
        # `past.buyers_switch` comes last, since it may take a second fit.
        if _deeply_cut(chosen.levels, cautious.levels).any() and not past.buyers_switch:
            declined, chosen = chosen, cautious

    if past and past.carries_over.any():
        usual = None  # its profit would charge as waste what was never thrown away
    appraise = partial(_appraise, chosen, usual, declined)
    return Order(instance, chosen.levels, constraints, appraise, past)


def _best_without_switching(
    best: _Candidate, constraints: Constraints, past: PastSales
) -> _Candidate:
    """Find the best order if nobody switches, given the `best` one if they do."""
    # The demand behind sell-outs depends on the buying share. If the sales allow a share of 0, the
    # lowest plausible one comes nearest to nobody switching.
    forecast = best.forecast
    problem = forecast.problems[0] if past.fit.buying_share.low == 0 else forecast.middle
    cautious = Forecast([problem], forecast.burst_demands, buyers_switch=False)
    return _search(cautious, constraints, _starting_levels(cautious), alternative=best.levels)


def _deeply_cut(levels: Ints, cautious_levels: Ints) -> Flags:
    """Mark the products that `levels` drop, or cut by more than one unit and than `_MAX_CUT`."""
    is_dropped = (levels == 0) & (cautious_levels > 0)
    return is_dropped | (cautious_levels - levels > np.maximum(_MAX_CUT * cautious_levels, 1))


def _starting_levels(forecast: Forecast) -> Ints:
    """Plan for the middle problem alone, without cases or bursts."""
    middle, count = forecast.middle, len(forecast.problems)
    if not forecast.buyers_switch:
        return independent_plan(middle).levels
    approximate = newsvendor_levels(middle)
    is_cheap = evaluation_work(middle, approximate) * count <= budgets.ORDER_EXACT_SEARCH
    return search_levels(middle, effort=_START_EFFORT / count) if is_cheap else approximate


def _search(
    forecast: Forecast, constraints: Constraints, start: Ints, alternative: Ints | None
) -> _Candidate:
    """Search from `start`, with the bursty products added, or from `alternative` if better."""
    for_bursts = newsvendor_quantile(forecast.burst_demands, forecast.middle)
    # The start may have dropped a product that a lower buying share needs.
    with_all_products = np.where(start > 0, start, mean_demands(forecast.middle)).astype(np.int64)
    starts = [start + for_bursts, with_all_products + for_bursts]
    if alternative is not None:
        starts.append(alternative)
    return _Candidate(forecast, best_levels(forecast, constraints, starts))


def _appraise(chosen: _Candidate, usual: Ints | None, declined: _Candidate | None) -> Appraisal:
    """Value the chosen order, and compare it with the usual stock and with a declined order."""
    forecast, levels = chosen
    value = _evaluate(forecast, levels)
    bound = max(_upper_bound(forecast, levels), value.profit)
    plan = Plan(levels, value.profit, bound, is_optimal=False)

    gain = None
    if usual is not None:
        usual_profit = _evaluate(forecast, usual).profit
        # No shop loses money every day for long. If its stock would, the model must be wrong there.
        if usual_profit >= 0:
            gain = value.profit - usual_profit

    cuts = None
    if declined:
        declined_if_switching = _evaluate(declined.forecast, declined.levels).profit
        chosen_if_switching = _evaluate(declined.forecast, levels).profit
        cuts = DeclinedCuts(
            _deeply_cut(declined.levels, levels),
            gain=declined_if_switching - chosen_if_switching,
            loss=value.profit - _evaluate(forecast, declined.levels).profit,
        )
    return Appraisal(plan, value.sales, value.is_exact, gain, cuts)


def _upper_bound(forecast: Forecast, levels: Ints) -> float:
    """Bound the mean profit of every order, by letting each problem and the bursts order apart."""
    bounds = []
    for problem in forecast.problems:
        if forecast.buyers_switch:
            _, fluid_bound = fluid_solution(problem)
            bounds.append(min(fluid_bound, lagrangian_bound(problem, levels)))
        else:
            bounds.append(independent_plan(problem).upper_bound)
    revenue, overage = forecast.middle.revenue, forecast.middle.overage
    for_bursts = newsvendor_quantile(forecast.burst_demands, forecast.middle)
    return fmean(bounds) + float(revenue @ forecast.burst_sales(for_bursts) - overage @ for_bursts)


def _evaluate(forecast: Forecast, levels: Ints) -> MeanProfit:
    """Evaluate levels for the report, which has a larger budget of work than the search."""
    return MeanProfit(forecast, levels, forecast.exact_within(levels, budgets.ORDER_REPORTING))
