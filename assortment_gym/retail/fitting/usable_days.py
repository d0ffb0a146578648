"""A sales file's columns as the likelihood takes them, less what cannot be true."""

import warnings

import numpy as np
from scipy import special

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days
from assortment_gym.model.arrivals import MAX_CUSTOMERS, Arrivals, Fixed
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.retail.reading.errors import Place, quoted
from assortment_gym.retail.reading.sales.daily import Sales

MAX_UNITS = MAX_CUSTOMERS // 10
"""The most units sold in a day, so that a share of 10% keeps to the limit on customers."""


def days_of(sales: Sales, arrivals: Arrivals | None) -> Days:
    """The file's days. A fixed number of customers is a door count for each."""
    totals = sales.sold.sum(axis=1)
    if not totals.any():
        raise Place(sales.path).error("nothing was sold", "give a file with some sales in it")
    if totals.max() > MAX_UNITS:
        raise Place(sales.path).error(
            f"{totals.max():,} units sold on {sales.dates[totals.argmax()]} are past the limit of "
            f"{MAX_UNITS:,} a day",
            "count in cases, or keep to one category of products",
        )
    customers = _door_counts(sales, totals)
    if arrivals:
        _require_room(sales, totals, customers, arrivals)
    if isinstance(arrivals, Fixed):
        customers[:] = arrivals.count
    sold_out = _at_ceilings(sales) if sales.sold_out is None else sales.sold_out
    # What was out of stock before it sold a unit was never on offer.
    offered = (sales.offered & ~sold_out) | (sales.sold > 0)
    return Days(sales.sold, offered, sold_out & offered, customers)


def _door_counts(sales: Sales, totals: Ints) -> Ints:
    uncounted = np.full(len(totals), UNCOUNTED)
    if sales.customers is None:
        return uncounted
    counted = sales.customers >= 0
    if sales.customers.max() > MAX_CUSTOMERS:
        raise Place(sales.path).error(
            f"{sales.customers.max():,} customers are past the limit of {MAX_CUSTOMERS:,} a day",
            "correct the count, or leave the column out",
        )
    too_few = counted & (sales.customers < totals)
    if too_few.sum() > 0.05 * counted.sum() or not (sales.customers > totals).any():
        warnings.warn(
            f"{Place(sales.path)}: the customer counts are not used. They are often no more than "
            "the units sold, so they leave out those who bought nothing, or people buy several",
            stacklevel=4,
        )
        return uncounted
    if too_few.any():
        dates = quoted([str(sales.dates[row]) for row in np.flatnonzero(too_few)])
        warnings.warn(
            f"{Place(sales.path)}: the customer count is below the units sold on {dates}, and is "
            "not used there",
            stacklevel=4,
        )
    return np.where(counted & ~too_few, sales.customers, UNCOUNTED)


def _require_room(sales: Sales, totals: Ints, customers: Ints, arrivals: Arrivals) -> None:
    counts = customers[customers != UNCOUNTED]
    if totals.mean() >= arrivals.expected or totals.max() > arrivals.most:
        problem = f"{totals.mean():,.1f} units a day were sold, and {totals.max():,} at most"
    elif isinstance(arrivals, Fixed) and (counts != arrivals.count).any():
        problem = f"the door counts range from {counts.min():,} to {counts.max():,}"
    else:
        return
    raise Place(sales.path).error(
        f"{problem}, which the arrivals {arrivals.to_dict()} cannot explain",
        "leave them out (--customers), and they are fitted",
    )


def _at_ceilings(sales: Sales) -> Flags:
    """Without stock columns, the days on which a product's sales hit a ceiling, plain to see.

    Its highest sales recur far more often than the next below them, although the rest vary, and
    even Poisson demand would all but surely have gone higher some day.
    """
    top, days = sales.sold.max(axis=0), sales.offered.sum(axis=0)
    at_top = sales.offered & (sales.sold == top)
    hits, just_below = at_top.sum(axis=0), (sales.sold == top - 1).sum(axis=0)
    never_higher = special.pdtr(top, sales.sold.sum(axis=0) / np.maximum(days, 1)) ** days
    piled_up = special.bdtr(just_below, hits + just_below, 0.5) < 0.01
    variety = (np.diff(np.sort(sales.sold, axis=0), axis=0) > 0).sum(axis=0)
    capped = piled_up & (never_higher < 0.01) & (variety >= 4)
    if capped.any():
        names = quoted([sales.names[i] for i in np.flatnonzero(capped)])
        warnings.warn(
            f"the sales of {names} stop at the same number again and again, so those days are "
            "taken as sold out; a stocked or sold_out column would settle it",
            stacklevel=4,
        )
    return at_top & capped
