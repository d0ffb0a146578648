"""A fit or an order as an analyst reads it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from assortment_gym.data.errors import quoted
from assortment_gym.estimation import Fit, SalesFit
from assortment_gym.estimation.sales.calendar import WEEKDAYS
from assortment_gym.ordering.order import Hindsight, Order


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
    return Printout(title, header, rows, 2, [*_traffic(fit), *_share(fit)])


def of_order(order: Order) -> Printout:
    """What to order, and what it is worth."""
    title = f"Order {sum(order.columns['units']):,} units"
    remarks = [f"Expected profit: {order.plan.expected_profit:,.2f}"]
    if order.plan.is_optimal:
        remarks.append("This order is proven optimal.")
    if past := order.hindsight:
        title += f" for {WEEKDAYS[past.date.weekday()]} {past.date}"
        remarks += _against_the_past(order, past)
    header = [name.replace("_", " ") for name in order.columns]
    return Printout(title, header, order.rows, 2, remarks)


def _against_the_past(order: Order, past: Hindsight) -> Iterator[str]:
    if (gain := order.expected_gain) is not None:
        side = "more" if gain > -0.005 else "less"
        yield f"That is {abs(gain):,.2f} {side} than your usual stock would earn."
    levels = dict(zip(order.columns["product"], order.plan.levels, strict=True))
    products = past.fit.products.items()
    if dropped := [name for name, each in products if each.demand >= 1 and not levels[name]]:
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
