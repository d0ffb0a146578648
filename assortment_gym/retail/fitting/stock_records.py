"""Interpreting a sales file's stock columns, beyond the sell-outs that they show.

The columns may show days without any stock, or stock that carries over from day to day. They may
also be a snapshot that is not each day's stock at all. See "What the stock columns add" in
docs/reference/orders.md. Tables have the shape (days, products).
"""

from dataclasses import replace

import numpy as np

from assortment_gym.model.compiled import Flags, Floats
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.sales.shelf import shelf_of

_MIN_DAYS = 5
"""Fewer days show no pattern in the stock."""
_NEARLY_SOLD_OUT = 0.8
"""A day's sales come near the stock when they take this share of it."""
_CHANCE_SELL_OUTS = 0.05
"""The share of days on which sales may happen to reach a figure that did not limit them."""


def without_stock_snapshot(sales: Sales) -> Sales:
    """Drop the stock columns, with a warning, if they seem to be one count copied to every day."""
    if not _is_snapshot(sales):
        return sales
    Place(sales.path).warn(
        "the stock column is not used: it never changes, and most products' sales stay far below "
        "it, so it looks like a single count (such as on the day of the export) and not each day's "
        "stock"
    )
    records = {"mentions": (sales.records or {}).get("mentions", np.ones(sales.sold.shape))}
    return replace(sales, records=records, **shelf_of(sales.sold, records)._asdict())


def _is_snapshot(sales: Sales) -> bool:
    """Tell whether each row has the stock on the day of the export, as many exports do.

    Such a column never changes, and most products' sales never come near it. A shop that does
    stock the same every day often sells out.
    """
    if sales.sold_out is None or len(sales.dates) < _MIN_DAYS:
        return False
    opening = _opening_stock(sales)
    # The file's columns come first, since `opening` has a 0 for a day without a row.
    columns = (_recorded(sales, "left"), _recorded(sales, "stocked"))
    stock = next((column for column in columns if not np.isnan(column).all()), opening)
    judged = ~np.isnan(stock).all(axis=0) & sales.sold.any(axis=0)
    if not judged.any():
        return False
    changes = np.any(np.nanmin(stock[:, judged], axis=0) < stock[:, judged])
    nearly_sold_out = (sales.sold > 0) & (sales.sold >= _NEARLY_SOLD_OUT * opening)
    most_come_near = nearly_sold_out[:, judged].any(axis=0).mean() > 0.5
    one_sells_out = (sales.sold_out.mean(axis=0) > _CHANCE_SELL_OUTS).any()
    return not (changes or most_come_near or one_sells_out)


def carries_over(sales: Sales) -> Flags:
    """Find the products whose stock, on at least half of the days, is the last day's less sales."""
    opening = _opening_stock(sales)
    decrease, some_remains = opening[:-1] - opening[1:], opening[1:] > 0
    carried = np.zeros(len(sales.names), bool)
    # Opening stock falls by the earlier day's sales. A column of closing stock that was read as
    # opening stock falls by the later day's.
    for sold in (sales.sold[:-1], sales.sold[1:]):
        comparable = some_remains & (sold > 0) & ~np.isnan(decrease)
        matches = (comparable & (decrease == sold)).sum(axis=0)
        carried |= (matches >= _MIN_DAYS) & (2 * matches >= comparable.sum(axis=0))
    return carried


def out_of_stock(sales: Sales) -> Flags:
    """Mark where a product that the shop usually offers was missing all day.

    The file marks such a day as sold out, or has no stock on it. A day without stock does not count
    before the product's first day or after its last, or on a weekday on which it is never offered.
    """
    offered, kinds = sales.offered, Calendar(sales.dates).kinds
    has_started = offered.cumsum(axis=0) > 0
    has_not_ended = offered[::-1].cumsum(axis=0)[::-1] > 0
    ever_on_kind = np.array([offered[kinds == kind].any(axis=0) for kind in range(kinds.max() + 1)])
    is_usual = has_started & has_not_ended & ever_on_kind[kinds]
    no_stock = (_opening_stock(sales) == 0) & is_usual
    return ~offered & (no_stock | (_recorded(sales, "sold_out") == 1))


def _opening_stock(sales: Sales) -> Floats:
    """Return the units on the shelf at opening, with NaN where the file does not tell."""
    if sales.stocked is not None:
        return sales.stocked.astype(float)
    sold_plus_left = sales.sold + _recorded(sales, "left")
    return np.where(np.isnan(sold_plus_left), _recorded(sales, "stocked"), sold_plus_left)


def _recorded(sales: Sales, role: str) -> Floats:
    """Return one of the stock columns as the file has it, with NaN where it has no entry."""
    return (sales.records or {}).get(role, np.full(sales.sold.shape, np.nan))
