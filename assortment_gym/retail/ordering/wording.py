"""What `fit`, `plan` and `backtest` print: a table, with a title above it and remarks below.

The four functions `of_...` each build one `Printout`. Each function `_on_...` yields the remarks on
one topic, which may be none.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Ints
from assortment_gym.planning.problem import Problem
from assortment_gym.retail.fitting.calendar import WEEKDAYS, Calendar
from assortment_gym.retail.fitting.results import Fit, SalesFit
from assortment_gym.retail.fitting.sales_fit import NARROW_INTERVAL
from assortment_gym.retail.ordering.backtest import Backtest
from assortment_gym.retail.ordering.independent_demand import mean_demands
from assortment_gym.retail.ordering.order import Order
from assortment_gym.retail.ordering.past_sales import PastSales
from assortment_gym.retail.reading.errors import format_list, format_names, quote_text
from assortment_gym.retail.reading.sales.daily import Sales

_SMALL_GAP = 0.05
"""An order's gap to its upper bound is mentioned up to this size."""
_UNINFORMATIVE_INTERVAL = 0.6
"""If the buying share's interval is wider than this, no estimate of it is printed."""
_MAX_UNORDERED_ROWS = 10
"""If more products than this are not ordered, the table shows none of them."""
_MAX_NAMED = 5
"""The most products that the remarks on sell-outs name."""
_LEAST_MONEY, _LEAST_SALES, _LEAST_VARIATION = 0.005, 0.05, 0.01
"""Smaller amounts are too small for the decimals with which they are printed."""


class Printout(NamedTuple):
    """A table between a title and a few sentences."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    decimals: int
    remarks: Sequence[str]


def of_log(fit: Fit) -> Printout:
    """Present the attractions that were fitted to a log of choices."""
    return Printout(
        title=f"Attractions estimated from {fit.customers:,} customers (buying nothing has "
        "attraction 1)",
        header=("product", "attraction", "95% low", "95% high"),
        rows=[(name, each.attraction, each.low, each.high) for name, each in fit.products.items()],
        decimals=4,
        remarks=[f"Log-likelihood: {fit.log_likelihood:,.2f}"],
    )


def of_sales(fit: SalesFit, unit: str) -> Printout:
    """Present the demand that was fitted to sales, each of whose dates stands for one `unit`.

    The attractions are not shown, since sales often determine them poorly and the demand well.
    """
    header = ["product", "demand", "95% low", "95% high"]
    rows = [
        [name, each.demand, each.demand_low, each.demand_high]
        for name, each in fit.products.items()
    ]
    if fit.lost_sales is not None:
        header.append("net loss to sell-outs")
        rows = [[*row, lost] for row, lost in zip(rows, fit.lost_sales.values(), strict=True)]
    title = (
        f"Units that would sell per {unit} if nothing ran out, estimated from "
        f"{_count_of(fit.days, unit)}"
    )
    remarks = [f"Assumed: {_half_life_in_words(fit)}."] if math.isfinite(fit.half_life) else []
    remarks += _on_traffic(fit)
    remarks += _on_buying_share(fit)
    return Printout(title, header, rows, decimals=2, remarks=remarks)


def of_order(order: Order) -> Printout:
    """Present what to order, what the order is worth, and what it assumes."""
    units, past = order.columns["units"], order.past
    title = f"Order {_count_of(sum(units), 'unit')}"
    columns = {name.replace("_", " "): cells for name, cells in order.columns.items()}
    header, table = list(columns), list(columns.values())
    remarks = list(_on_profit(order))
    if past:
        title += f" for {past.period.name}"
        after_units = header.index("units") + 1
        header.insert(after_units, _recent_sales_header(past))
        table.insert(after_units, _recent_sales_cells(past))
        remarks += _on_period_length(past.period.calendar)
        remarks += _on_assumptions(past)
        remarks += _on_anomalies(past)
        remarks += _on_usual_stock(order, past)
        remarks += _on_lost_sales(order, past)
        remarks += _on_products_not_stocked(order, past)
        remarks += _on_buying_share(past.fit)
        remarks += _on_switching(order, past.fit)

    rows = list(zip(*table, strict=True))
    unordered = units.count(0)
    if unordered > _MAX_UNORDERED_ROWS:
        rows = [row for row, ordered in zip(rows, units, strict=True) if ordered]
        remarks.insert(0, f"{unordered:,} products are not ordered; --out and --json list them.")
    return Printout(title, tuple(header), rows, decimals=2, remarks=remarks)


def of_backtest(backtest: Backtest) -> Printout:
    """Present each rule's total profit. The high profit is shown only if it differs."""
    header, keys = ["rule", "profit"], ["profit"]
    remarks = [
        f"Each {backtest.unit}'s order used only earlier sales, and was scored against what really "
        "sold.",
        "Perfect foresight (ordering exactly what sold) would have earned "
        f"{backtest.foresight.sum():,.2f}.",
    ]
    if backtest.hides_demand:
        header.append("high profit")
        keys.append("profit_high")
        remarks.append(
            "Where a product sold out, nobody knows whether extra units would have sold: profit "
            "counts them as waste, and high profit counts them as sold."
        )
    header.append("% of foresight")

    rows = []
    for rule, totals in backtest.to_dict()["rules"].items():
        profits, share = [totals[key] for key in keys], totals["share_of_foresight"]
        rows.append([backtest.label(rule), *profits, None if share is None else 100 * share])
    title = f"Profit over {backtest.span}, from {backtest.dates[0]} to {backtest.dates[-1]}"
    return Printout(title, header, rows, decimals=2, remarks=remarks)


def _on_traffic(fit: SalesFit) -> Iterator[str]:
    if len(fit.weekdays) > 1:
        days = ", ".join(f"{day[:3]} {factor:.0%}" for day, factor in fit.weekdays.items())
        yield f"Customers by weekday, compared with an average day: {days}."
    if fit.spread > _LEAST_VARIATION**2:
        yield (
            f"The number of customers varies by {fit.spread**0.5:.0%}, on top of what chance "
            "alone would cause."
        )


def _on_buying_share(fit: SalesFit) -> Iterator[str]:
    share = fit.buying_share
    span = f"{share.low:.0%} to {share.high:.0%}"
    meaning = (
        "That is the share of visitors who buy when everything is in stock. The higher it is, the "
        "more of them switch when a product is sold out."
    )
    if share.low == share.high:
        yield f"The buying share is {100 * share.estimate:g}%, as given."
    elif share.width <= _UNINFORMATIVE_INTERVAL:
        yield f"The buying share is {share.estimate:.0%}, with a 95% interval of {span}."
        yield meaning
    else:
        yield (
            f"This file is not enough to estimate the buying share: it may be anything from {span}."
        )
        yield meaning
        yield (
            "To narrow it, add a customers column that counts each day's visitors, or give "
            "--buying-share."
        )


def _on_profit(order: Order) -> Iterator[str]:
    plan = order.plan
    yield f"Expected profit: {plan.expected_profit:,.2f}"
    if plan.is_optimal:
        yield "This order is proven optimal."
    elif order.appraisal.is_exact and plan.gap <= _SMALL_GAP:
        gap = max(math.ceil(1000 * plan.gap), 1) / 1000  # rounded up to 0.1%, so it stays a bound
        condition = (
            " and if no customer switches products," if order.appraisal.declined_cuts else ""
        )
        yield (
            f"According to the estimated demand,{condition} no other order would earn over "
            f"{gap:.1%} more."
        )


def _on_period_length(calendar: Calendar) -> Iterator[str]:
    unit = calendar.unit
    if unit == "period":
        yield (
            f"The file has a date about every {calendar.gap} days, so this order covers that many "
            "days."
        )
    elif unit != "day":
        yield f"The file has one date a {unit}, so this order is for a whole {unit}."


def _on_assumptions(past: PastSales) -> Iterator[str]:
    half_life = _half_life_in_words(past.fit)
    if past.chose_half_life:
        half_life += " (chosen automatically)"
    left_out = list(past.day_filter.left_out)
    if past.sales.incomplete_day:
        left_out.append(f"{past.sales.incomplete_day}, which looks incomplete")
    outlier_days = [
        past.sales.dates[i] for i in np.flatnonzero(past.anomalies.outliers.any(axis=1))
    ]
    if outlier_days:
        left_out.append(f"unusual sales on {format_list(map(str, reversed(outlier_days)), most=3)}")
    yield f"Assumed: {half_life}. Left out: {', '.join(left_out) or 'no day'}."


def _on_anomalies(past: PastSales) -> Iterator[str]:
    sales, stopped, bursty = past.sales, past.anomalies.stopped, past.anomalies.bursty
    if stopped.any():
        last_offered = np.flatnonzero(sales.offered[:, stopped].any(axis=1))[-1]
        gone = sales.dates[last_offered + 1]
        yield (
            "Not ordered, as they have stopped selling: "
            f"{format_names(compress(sales.names, stopped))}. To order them anyway, leave out the "
            f"days since they stopped, as in --skip {gone}..{sales.dates[-1]}."
        )
    if bursty.any():
        names = format_names(compress(sales.names, bursty))
        yield (
            "These products sell in irregular bursts, so each is ordered only up to the quantity "
            f"that would have paid off recently: {names}."
        )


def _on_usual_stock(order: Order, past: PastSales) -> Iterator[str]:
    """Compare the order with the usual stock, or say why the two cannot be compared."""
    advice = (
        "give a catalogue in which salvage (the value of an unsold unit) is close to the cost, and "
        "on_hand is the current stock"
    )
    gain = order.appraisal.gain
    if gain is not None:
        side = "more" if gain > -_LEAST_MONEY else "less"
        yield f"The order is expected to earn {abs(gain):,.2f} {side} than your usual stock would."
    elif past.carries_over.any():
        names = format_names(compress(past.sales.names, past.carries_over))
        yield (
            f"These goods keep, since their stock carries over from one {past.unit} to the next: "
            f"{names}. So the order is not compared with your usual stock, whose leftovers would "
            "count as waste."
        )
        salvage = order.instance.salvage[past.in_sales][past.carries_over]
        follows_advice = salvage.any() and order.constraints.on_hand.any()
        if not follows_advice:
            yield f"To order goods that keep, {advice}."
    elif past.usual_levels is not None:
        yield (
            "Your usual stock would lose money if its leftovers were worth only their salvage "
            f"value, so the order is not compared with it. If these goods keep, {advice}."
        )


def _on_lost_sales(order: Order, past: PastSales) -> Iterator[str]:
    sales, unit = past.sales, past.unit
    if past.fit.lost_sales is None:
        yield f"The file does not show each {unit}'s stock, so demand is assumed to equal sales."
        yield "If products sold out, this order may be too small: add a stocked or sold_out column."
        return
    yield from _on_sell_outs(past)
    yield from _on_days_out_of_stock(past)
    lost = sum(past.fit.lost_sales.values())
    if lost >= _LEAST_SALES:
        but = (
            ", not counting the products and days that were left out"
            if past.omits_lost_sales
            else ""
        )
        yield (
            f"Sell-outs have been costing about {lost:,.1f} sales a {unit}, "
            f"worth {order.lost_revenue:z,.2f} in revenue{but}."
        )
    elif not lost and not past.ran_short.any():
        when = " on the days that were used" if past.day_filter.left_out else ""
        would_show_any = sales.stocked is not None or _marks_sell_outs(sales)
        if would_show_any and sales.offered.all():
            yield f"Nothing sold out{when}, so no sales were lost."
        else:
            yield f"The file shows no sell-out{when} of a product that was on the shelf."


def _marks_sell_outs(sales: Sales) -> bool:
    """Tell whether the file has a `sold_out` column with some entry."""
    marks = (sales.records or {}).get("sold_out")
    return marks is not None and not np.isnan(marks).all()


def _on_sell_outs(past: PastSales) -> Iterator[str]:
    names, counts = past.sales.names, (past.ran_short & ~past.out_of_stock).sum(axis=0)
    if counts.any():
        days = _count_of(len(past.sales.dates), past.unit)
        first, *others = _nonzero_largest_first(counts)
        parts = [f"{quote_text(names[first])} sold out on {counts[first]:,} of {days}"]
        parts += [f"{quote_text(names[i])} on {counts[i]:,}" for i in others]
        yield f"{format_list(parts, most=_MAX_NAMED)}."


def _on_days_out_of_stock(past: PastSales) -> Iterator[str]:
    sales, counts = past.sales, past.out_of_stock.sum(axis=0)
    days = _count_of(len(sales.dates), past.unit)
    products = _nonzero_largest_first(counts)
    for i in products[:_MAX_NAMED]:
        remark = f"{quote_text(sales.names[i])} was out of stock on {counts[i]:,} of {days}"
        if sales.offered[:, i].any():
            usual = sales.sold[sales.offered[:, i], i].mean()
            decimals = 1 if usual < 10 else 0
            remark += f", and sold about {usual:,.{decimals}f} when in stock"
        yield f"{remark}."
    unnamed = len(products) - _MAX_NAMED
    if unnamed > 0:
        yield f"Also out of stock at times: {_count_of(unnamed, 'more product')}."


def _on_products_not_stocked(order: Order, past: PastSales) -> Iterator[str]:
    """Name the products with a demand of at least one unit that the shelf will not have."""
    sells = mean_demands(Problem.of(order.instance)) >= 1
    dropped = list(compress(order.columns["product"], sells & (order.levels == 0)))
    if dropped:
        what = (
            "more is earned by sending their buyers or their shelf space to"
            if past.buyers_switch
            else "more is earned by giving their shelf space to"
        )
        yield (
            f"Not stocked, although they sell: {format_names(dropped)}. Either their margin would "
            f"not pay for their leftovers, or {what} other products."
        )


def _on_switching(order: Order, fit: SalesFit) -> Iterator[str]:
    cuts = order.appraisal.declined_cuts
    if cuts:
        yield (
            "The file does not show that customers switch to another product when theirs is sold "
            "out, so each product is ordered for its own demand. To count on switching, give "
            "--buying-share."
        )
        if cuts.gain >= _LEAST_MONEY:
            names = format_names(compress(order.columns["product"], cuts.products))
            yield (
                f"Ordering less or none of {names} might gain {cuts.gain:,.2f} if customers do "
                "switch (averaged over the plausible buying shares), but would lose "
                f"{cuts.loss:z,.2f} if nobody switches."
            )
    elif fit.buying_share.width > NARROW_INTERVAL:
        yield "The order was chosen for the best average profit over the plausible buying shares."


def _recent_sales_header(past: PastSales) -> str:
    """Name the column of recent sales, as in `last 4 Mondays` or `last month`."""
    dates, weekday = list(past.recent_sales), past.date.weekday()
    on_same_weekday = past.unit == "day" and dates[-1].weekday() == weekday
    noun = WEEKDAYS[weekday] if on_same_weekday else past.unit
    return f"last {len(dates)} {noun}s" if len(dates) > 1 else f"last {noun}"


def _recent_sales_cells(past: PastSales) -> list[str]:
    """Write each product's recent sales in one cell, padded so that the days line up."""
    by_day = np.array(list(past.recent_sales.values()))
    width = len(str(by_day.max()))
    return [" ".join(f"{units:>{width}}" for units in sold) for sold in by_day.T.tolist()]


def _half_life_in_words(fit: SalesFit) -> str:
    if math.isinf(fit.half_life):
        return "no half-life, so all days count the same"
    return (
        f"a half-life of {fit.half_life:g} days, so sales that old count half as much as the latest"
    )


def _nonzero_largest_first(counts: Ints) -> Ints:
    """Return the positions of the counts that are not 0, from the largest count down."""
    return np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]


def _count_of(count: int, noun: str) -> str:
    """Write a number with its noun, as in `1 day` or `1,200 days`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
