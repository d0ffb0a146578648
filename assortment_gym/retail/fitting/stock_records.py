"""What a file's stock columns show beside sell-outs, and when they are not the day's stock."""

from dataclasses import replace

import numpy as np

from assortment_gym.model.compiled import Flags, Floats
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.sales.shelf import shelf_of

_ENOUGH_DAYS = 5
"""Fewer days show no pattern in the stock."""
_NEAR = 0.8
"""Sales near the stock when they take this share of it."""
_BY_CHANCE = 0.05
"""The share of days on which sales may happen to reach a figure that did not limit them."""


def without_snapshot(sales: Sales) -> Sales:
    """The sales without a stock column that seems to be one count, copied to every day.

    Many exports give each row the stock on the day of the export. Such a column never changes, and
    most products' sales never near it. A shop that stocks the same every day often sells out.
    """
    if sales.sold_out is None or len(sales.dates) < _ENOUGH_DAYS:
        return sales
    opening, left = _opening_stock(sales), _recorded(sales, "left")
    # `opening` has a 0 for a day without a row, which is no change in the column.
    columns = (left, _recorded(sales, "stocked"))
    as_written = next((each for each in columns if not np.isnan(each).all()), opening)
    told = ~np.isnan(as_written).all(axis=0) & sales.sold.any(axis=0)
    if not told.any():
        return sales
    never_changes = not np.any(np.nanmin(as_written[:, told], axis=0) < as_written[:, told])
    neared = ((sales.sold > 0) & (sales.sold >= _NEAR * opening))[:, told].any(axis=0)
    sells_out = (sales.sold_out.mean(axis=0) > _BY_CHANCE).any()
    if not never_changes or neared.mean() > 0.5 or sells_out:
        return sales
    Place(sales.path).warn(
        "the stock never changes, and most products' sales never near it, so it may not be each "
        "day's stock but one count, as on the day of the export; it is not used"
    )
    records = {"mentions": (sales.records or {}).get("mentions", np.ones(sales.sold.shape))}
    return replace(sales, records=records, **shelf_of(sales.sold, records)._asdict())


def carries_over(sales: Sales) -> Flags:
    """The products whose stock, on most days, is that of the day before less the sales.

    A column of closing stock that was read as opening stock falls by the later day's sales.
    """
    opening = _opening_stock(sales)
    fall, remains = opening[:-1] - opening[1:], opening[1:] > 0
    keeps = np.zeros(len(sales.names), bool)
    for sold in (sales.sold[:-1], sales.sold[1:]):
        telling = remains & (sold > 0) & ~np.isnan(fall)
        matches = (telling & (fall == sold)).sum(axis=0)
        keeps |= (matches >= _ENOUGH_DAYS) & (2 * matches >= telling.sum(axis=0))
    return keeps


def out_of_stock(sales: Sales) -> Flags:
    """By day and product, where the shelf was empty all day although the product is a usual one.

    The file marks the day as sold out, or has no stock on it. A day without stock does not count
    before the product's first day or after its last, or on a weekday on which it is never offered.
    """
    offered, kinds = sales.offered, Calendar(sales.dates).kinds
    in_range = (offered.cumsum(axis=0) > 0) & (offered[::-1].cumsum(axis=0)[::-1] > 0)
    by_kind = np.array([offered[kinds == kind].any(axis=0) for kind in range(kinds.max() + 1)])
    empty = (_opening_stock(sales) == 0) & in_range & by_kind[kinds]
    return ~offered & (empty | (_recorded(sales, "sold_out") == 1))


def _opening_stock(sales: Sales) -> Floats:
    """The units on the shelf at opening, or NaN."""
    if sales.stocked is not None:
        return sales.stocked.astype(float)
    counted = sales.sold + _recorded(sales, "left")
    return np.where(np.isnan(counted), _recorded(sales, "stocked"), counted)


def _recorded(sales: Sales, role: str) -> Floats:
    """One of the file's own stock columns, with NaN where it has no entry."""
    return (sales.records or {}).get(role, np.full(sales.sold.shape, np.nan))
