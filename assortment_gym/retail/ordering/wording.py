"""A fit, an order or a backtest as an analyst reads it."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Ints
from assortment_gym.planning.problem import Problem
from assortment_gym.retail.fitting.calendar import WEEKDAYS, Calendar
from assortment_gym.retail.fitting.findings import SalesFit
from assortment_gym.retail.fitting.log_fit import Fit
from assortment_gym.retail.ordering.backtest import Backtest
from assortment_gym.retail.ordering.order import Hindsight, Order
from assortment_gym.retail.ordering.own_demand import mean_demands
from assortment_gym.retail.reading.errors import listed, quoted, shown
from assortment_gym.retail.reading.sales.daily import Sales

_SMALL_GAP = 0.05
_MOST_ZERO_ROWS = 10
"""With more products that are not ordered, the table has none of them."""
_MOST_NAMED = 5


class Printout(NamedTuple):
    """A table between a title and a few sentences."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    decimals: int
    remarks: Sequence[str]


def of_log(fit: Fit) -> Printout:
    """Attractions."""
    return Printout(
        f"Attractions from {fit.customers:,} customers; buying nothing has 1",
        ("product", "attraction", "95% low", "95% high"),
        [(name, each.attraction, each.low, each.high) for name, each in fit.products.items()],
        4,
        [f"Log-likelihood: {fit.log_likelihood:,.2f}"],
    )


def of_sales(fit: SalesFit, period: str) -> Printout:
    """Demand, which is well determined where attractions are not. `period` is a calendar's unit."""
    header = ["product", "demand", "95% low", "95% high"]
    rows = [[name, e.demand, e.demand_low, e.demand_high] for name, e in fit.products.items()]
    if fit.lost_sales is not None:
        header.append("net loss to sell-outs")
        rows = [[*row, lost] for row, lost in zip(rows, fit.lost_sales.values(), strict=True)]
    title = f"Units a {period} that a full shelf would sell, from {_counted(fit.days, period)}"
    remarks = [f"Assumed: {_memory(fit)}."] if math.isfinite(fit.half_life) else []
    return Printout(title, header, rows, 2, [*remarks, *_traffic(fit), *_share(fit)])


def of_order(order: Order) -> Printout:
    """What to order, and what it is worth."""
    units, plan, past = order.columns["units"], order.plan, order.hindsight
    title = f"Order {_counted(sum(units), 'unit')}"
    remarks = [f"Expected profit: {plan.expected_profit:,.2f}"]
    if plan.is_optimal:
        remarks.append("This order is proven optimal.")
    elif order.appraisal.is_exact and plan.gap <= _SMALL_GAP:
        gap = max(math.ceil(1000 * plan.gap), 1) / 1000
        condition = " if nobody switches," if order.appraisal.dropping else ""
        remarks.append(
            f"In the fitted model,{condition} no order earns over {gap:.1%} more than this one."
        )
    columns = [(name.replace("_", " "), column) for name, column in order.columns.items()]
    if past:
        title += f" for {past.cycle.name}"
        remarks += [*_length(past.cycle.calendar), _assumed(past), *_set_aside(past)]
        remarks += [*_against_the_usual(order, past), *_sell_outs(order, past)]
        remarks += [*_not_stocked(order, past), *_switching(order, past.fit)]
        columns.insert(2, _recent_sales(past, past.cycle.calendar.unit))
    header, cells = zip(*columns, strict=True)
    rows = list(zip(*cells, strict=True))
    if (unordered := units.count(0)) > _MOST_ZERO_ROWS:
        rows = list(compress(rows, units))
        remarks.insert(0, f"{unordered:,} products are not ordered; --out and --json list them.")
    return Printout(title, header, rows, 2, remarks)


def _length(calendar: Calendar) -> Iterator[str]:
    if (unit := calendar.unit) == "period":
        yield f"The file has a date about every {calendar.gap} days, so this order is for as long."
    elif unit != "day":
        yield f"The file has one date a {unit}, so this order is for a whole {unit}."


def of_backtest(backtest: Backtest) -> Printout:
    """Each rule's profit."""
    dates, rows = backtest.dates, []
    for rule, totals in backtest.to_dict()["rules"].items():
        low, high, share = totals.values()
        rows.append(
            [backtest.label(rule), low, *[high] * backtest.hides_demand, share and 100 * share]
        )
    remarks = [
        f"Each {backtest.unit} was ordered from those before it, and scored on its recorded sales.",
        f"Perfect foresight would have earned {backtest.foresight.sum():,.2f}.",
    ]
    if backtest.hides_demand:
        remarks.append("Units beyond a sell-out count as waste, and in the high profit as sold.")
    header = ["rule", "profit", *["high profit"] * backtest.hides_demand, "% of foresight"]
    title = f"Profit over {backtest.span}, from {dates[0]} to {dates[-1]}"
    return Printout(title, header, rows, 2, remarks)


def _recent_sales(past: Hindsight, period: str) -> tuple[str, list[str]]:
    days, weekday = past.recent_sales, past.date.weekday()
    kind = WEEKDAYS[weekday] if period == "day" and max(days).weekday() == weekday else period
    width = len(str(max(map(max, days.values()))))
    cells = [" ".join(f"{n:>{width}}" for n in sold) for sold in zip(*days.values(), strict=True)]
    return f"last {len(days)} {kind}s" if len(days) > 1 else f"last {kind}", cells


def _assumed(past: Hindsight) -> str:
    why = " (chosen from the file)" * past.chose_half_life
    left_out = list(past.period.left_out)
    if past.sales.incomplete_day:
        left_out.append(f"{past.sales.incomplete_day}, which looks incomplete")
    if freaks := list(compress(past.sales.dates, past.anomalies.freaks.sum(axis=1))):
        left_out.append(f"freak sales on {listed(map(str, reversed(freaks)), most=3)}")
    return f"Assumed: {_memory(past.fit)}{why}. Left out: {', '.join(left_out) or 'no day'}."


def _memory(fit: SalesFit) -> str:
    if math.isinf(fit.half_life):
        return "no half-life, so all days count the same"
    return f"a half-life of {fit.half_life:g} days, so recent days count more"


def _set_aside(past: Hindsight) -> Iterator[str]:
    sales, (stopped, bursty, _) = past.sales, past.anomalies
    if stopped.any():
        gone = sales.dates[np.flatnonzero(sales.offered[:, stopped].any(axis=1))[-1] + 1]
        yield (
            f"Not ordered, as they have stopped selling: {quoted(compress(sales.names, stopped))}. "
            f"To overrule this, leave out the days since, as in --skip {gone}..{sales.dates[-1]}."
        )
    if bursty.any():
        names = quoted(compress(sales.names, bursty))
        yield f"Selling in bursts, and so ordered only as far as that has paid of late: {names}."


def _against_the_usual(order: Order, past: Hindsight) -> Iterator[str]:
    advice = "set salvage near the cost, and give the stock as on_hand, in a catalogue"
    if (gain := order.appraisal.gain) is not None:
        side = "more" if gain > -0.005 else "less"
        yield f"The order earns {abs(gain):,.2f} {side} than your usual stock would."
    elif past.keeps.any():
        yield (
            f"These goods keep, since their stock carries over from one {past.cycle.calendar.unit} "
            f"to the next: {quoted(compress(past.sales.names, past.keeps))}. So the order is not "
            "compared with your usual stock."
        )
        keeps = past.widened(past.keeps) > 0
        if not (order.instance.salvage[keeps].any() and order.constraints.on_hand.any()):
            yield f"To order goods that keep, {advice}."
    elif past.usual_levels is not None:
        yield (
            "Your usual stock would lose money if its leftovers were worth only their salvage, so "
            f"the order is not compared with it. If these goods keep, {advice}."
        )


def _not_stocked(order: Order, past: Hindsight) -> Iterator[str]:
    names = order.columns["product"]
    sells = mean_demands(Problem.of(order.instance)) >= 1
    if dropped := list(compress(names, sells & (order.levels == 0))):
        rivals = "their buyers or their room earn" if past.buyers_switch else "their room earns"
        yield (
            f"Not stocked, although they sell: {quoted(dropped)}. Their margin would not pay for "
            f"their leftovers, or {rivals} more with other products."
        )


def _sell_outs(order: Order, past: Hindsight) -> Iterator[str]:
    sales, unit = past.sales, past.cycle.calendar.unit
    if past.fit.lost_sales is None:
        yield f"The file does not show each {unit}'s stock, so sales are taken for demand."
        yield "If products sold out, this order may be too small: add a stocked or sold_out column."
        return
    yield from _days_short(past)
    lost = sum(past.fit.lost_sales.values())
    if lost >= 0.05:
        but = ", without the products and days that were set aside" * past.misses_lost_sales
        yield (
            f"Sell-outs have been costing about {lost:,.1f} sales a {unit}, "
            f"worth {order.lost_revenue:z,.2f} in revenue{but}."
        )
    elif not lost and not past.ran_short.any():
        when = " on the days that count" * bool(past.period.left_out)
        is_told = sales.stocked is not None or _marks_sell_outs(sales)
        if is_told and sales.offered.all():
            yield f"Nothing sold out{when}, so no sales were lost."
        else:
            yield f"The file shows no sell-out{when} of a product that was on the shelf."


def _marks_sell_outs(sales: Sales) -> bool:
    marks = (sales.records or {}).get("sold_out")
    return marks is not None and not np.isnan(marks).all()


def _days_short(past: Hindsight) -> Iterator[str]:
    """How often products sold out or were out of stock, for those that did so most."""
    sales, empty = past.sales, past.out_of_stock
    days = _counted(len(sales.dates), past.cycle.calendar.unit)
    sold_out_days, empty_days = (past.ran_short & ~empty).sum(axis=0), empty.sum(axis=0)
    if sold_out_days.any():
        first, *rest = _most_first(sold_out_days)
        each = [f"{shown(sales.names[first])} sold out on {sold_out_days[first]:,} of {days}"]
        each += [f"{shown(sales.names[i])} on {sold_out_days[i]:,}" for i in rest]
        yield f"{listed(each, most=_MOST_NAMED)}."
    for i in _most_first(empty_days)[:_MOST_NAMED]:
        remark = f"{shown(sales.names[i])} was out of stock on {empty_days[i]:,} of {days}"
        if sales.offered[:, i].any():
            usual = sales.sold[sales.offered[:, i], i].mean()
            remark += f", and sold about {usual:,.{1 if usual < 10 else 0}f} when in stock"
        yield f"{remark}."
    if (more := len(_most_first(empty_days)) - _MOST_NAMED) > 0:
        yield f"Also out of stock at times: {_counted(more, 'more product')}."


def _most_first(counts: Ints) -> Ints:
    """The positions of the counts that are not 0."""
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]


def _switching(order: Order, fit: SalesFit) -> Iterator[str]:
    yield from _share(fit)
    if dropping := order.appraisal.dropping:
        yield (
            "The file does not show that buyers switch, so each product is ordered for its own "
            "demand. To count on switching, give --buying-share."
        )
        if dropping.gain >= 0.005:
            names = quoted(compress(order.columns["product"], dropping.products))
            yield (
                f"Dropping or cutting {names} might gain {dropping.gain:,.2f}, on average over the "
                f"plausible shares, and would lose {dropping.loss:z,.2f} if nobody switches."
            )
    elif fit.buying_share.width > 0.05:
        yield "The order has the best mean profit over the plausible shares."


def _traffic(fit: SalesFit) -> Iterator[str]:
    if len(fit.weekdays) > 1:
        days = ", ".join(f"{day[:3]} {part:.0%}" for day, part in fit.weekdays.items())
        yield f"Traffic against an average day: {days}."
    if fit.spread > 0.01**2:
        yield f"Traffic varies by {fit.spread**0.5:.0%} beyond what chance alone would give."


def _share(fit: SalesFit) -> Iterator[str]:
    share = fit.buying_share
    span = f"{share.low:.0%} to {share.high:.0%}"
    if share.low == share.high:
        yield f"The buying share is {100 * share.estimate:g}%, as given."
    elif share.width <= 0.6:
        yield f"The buying share is {share.estimate:.0%}, with a 95% interval of {span}."
        yield "It is how many customers buy, and how many who miss their choice take another."
    else:
        yield f"This file cannot tell the buying share: it may be anything from {span}."
        yield "It is how many customers buy, and how many who miss their choice take another."
        yield "Door counts in a customers column would tell it, and --buying-share fixes it."


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
