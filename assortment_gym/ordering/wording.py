"""A fit, an order or a backtest as an analyst reads it."""

import math
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from assortment_gym.data.errors import listed, quoted
from assortment_gym.estimation import Fit, SalesFit
from assortment_gym.estimation.sales.calendar import WEEKDAYS
from assortment_gym.ordering.backtest import RULES, Backtest
from assortment_gym.ordering.order import Hindsight, Order

_SMALL_GAP = 0.05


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


def of_sales(fit: SalesFit) -> Printout:
    """Demand, which is well determined where attractions are not."""
    period = _period(fit)
    header = ["product", "demand", "95% low", "95% high"]
    rows = [[name, e.demand, e.demand_low, e.demand_high] for name, e in fit.products.items()]
    if fit.lost_sales is not None:
        header.append("net loss to sell-outs")
        rows = [[*row, lost] for row, lost in zip(rows, fit.lost_sales.values(), strict=True)]
    title = f"Units a {period} that a full shelf would sell, from {fit.days:,} {period}s"
    remarks = [f"Assumed: {_memory(fit)}."] if math.isfinite(fit.half_life) else []
    return Printout(title, header, rows, 2, [*remarks, *_traffic(fit), *_share(fit)])


def of_order(order: Order) -> Printout:
    """What to order, and what it is worth."""
    title, plan = f"Order {sum(order.columns['units']):,} units", order.plan
    remarks = [f"Expected profit: {plan.expected_profit:,.2f}"]
    if plan.is_optimal:
        remarks.append("This order is proven optimal.")
    elif order.appraisal.is_exact and plan.gap <= _SMALL_GAP:
        gap = max(math.ceil(1000 * plan.gap), 1) / 1000
        remarks.append(f"In the fitted model, no order earns over {gap:.1%} more than this one.")
    columns = [(name.replace("_", " "), column) for name, column in order.columns.items()]
    if past := order.hindsight:
        title += f" for {WEEKDAYS[past.date.weekday()]} {past.date}"
        remarks += [_assumed(past), *_set_aside(past), *_against_the_past(order, past)]
        columns.insert(2, _recent_sales(past, _period(past.fit)))
    header, cells = zip(*columns, strict=True)
    return Printout(title, header, list(zip(*cells, strict=True)), 2, remarks)


def of_backtest(backtest: Backtest) -> Printout:
    """Each rule's profit."""
    dates, rows = backtest.dates, []
    for rule, totals in backtest.to_dict()["rules"].items():
        low, high, share = totals.values()
        rows.append([RULES[rule], low, *[high] * backtest.hides_demand, share and 100 * share])
    remarks = [
        "Each day was ordered from the days before it, and scored on its recorded sales.",
        f"Perfect foresight would have earned {backtest.foresight.sum():,.2f}.",
    ]
    if backtest.hides_demand:
        remarks.append("Units beyond a sell-out count as waste, and in the high profit as sold.")
    header = ["rule", "profit", *["high profit"] * backtest.hides_demand, "% of foresight"]
    title = f"Profit over {len(dates):,} open days, from {dates[0]} to {dates[-1]}"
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


def _against_the_past(order: Order, past: Hindsight) -> Iterator[str]:
    if (gain := order.appraisal.gain) is not None:
        side = "more" if gain > -0.005 else "less"
        yield f"The order earns {abs(gain):,.2f} {side} than your usual stock would."
    attractions, customers = order.instance.attractions, order.instance.arrivals.expected
    sells = customers * attractions / (1 + attractions.sum()) >= 1
    if dropped := list(compress(order.columns["product"], sells & (order.levels == 0))):
        yield (
            f"Not stocked, although they sell: {quoted(dropped)}. Their buyers or their room "
            "earn more with other products, or their leftovers would cost too much."
        )
    if past.fit.lost_sales is None:
        yield "The file does not show what was stocked, so sales are taken for demand."
        yield "If products did sell out, this order is too small: add a stocked or sold_out column."
    elif lost := sum(past.fit.lost_sales.values()):
        yield (
            f"Sell-outs have been costing about {lost:,.1f} sales a {_period(past.fit)}, "
            f"worth {order.lost_revenue:z,.2f} in revenue."
        )
    else:
        yield "Nothing sold out, so no sales were lost."
    share = past.fit.buying_share
    yield from _share(past.fit)
    if share.width > 0.05:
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


def _period(fit: SalesFit) -> str:
    gap = fit.calendar.gap
    return "day" if gap < 7 else "week" if gap == 7 else "period"
