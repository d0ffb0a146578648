"""Preparing daily sales for the likelihood: checking them, and setting aside what cannot be true.

A door count is the number of customers who came in a day, whether they bought or not. The rules
here are described under "The buying share" in docs/reference/orders.md.
"""

import warnings

import numpy as np
from scipy import special

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days
from assortment_gym.model.arrivals import MAX_CUSTOMERS, Arrivals, Fixed
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.retail.reading.errors import Place, format_names
from assortment_gym.retail.reading.sales.daily import Sales

MAX_UNITS = MAX_CUSTOMERS // 10
"""The most units sold in a day, so that a buying share of 10% keeps to the limit on customers."""
_MAX_IMPOSSIBLE_COUNTS = 0.05
"""If a larger share of the door counts is below the units sold, the whole column is set aside."""
_SIGNIFICANCE = 0.01
"""The level of both tests for a ceiling on a product's sales."""
_MIN_VALUES_BELOW_CEILING = 4
"""Sales that take fewer values below their highest merely repeat, as standing orders do."""


def usable_days(sales: Sales, arrivals: Arrivals | None) -> Days:
    """Check the sales, and convert them to the tables that the likelihood takes.

    Args:
        sales: The sales to fit.
        arrivals: The distribution of every day's customers, if it is known. A fixed number of
            customers becomes each day's door count.

    Raises:
        DataError: if nothing was sold, a day is past a limit, or the sales contradict `arrivals`.
    """
    totals = sales.sold.sum(axis=1)
    if not totals.any():
        raise Place(sales.path).error("nothing was sold", "give a file with some sales in it")
    if totals.max() > MAX_UNITS:
        raise Place(sales.path).error(
            f"{totals.max():,} units sold on {sales.dates[totals.argmax()]} are over the limit of "
            f"{MAX_UNITS:,} a day",
            "count in cases, or keep to one category of products",
        )
    customers = _door_counts(sales, totals)
    if arrivals:
        _check_arrivals(sales, totals, customers, arrivals)
    if isinstance(arrivals, Fixed):
        customers[:] = arrivals.count
    sold_out = _infer_sell_outs(sales) if sales.sold_out is None else sales.sold_out
    # A product that was sold out before it sold a unit was never on offer that day.
    offered = (sales.offered & ~sold_out) | (sales.sold > 0)
    return Days(sales.sold, offered, sold_out & offered, customers)


def _door_counts(sales: Sales, totals: Ints) -> Ints:
    """Return each day's door count, or `UNCOUNTED` where it is missing or cannot be one."""
    uncounted = np.full(len(totals), UNCOUNTED)
    if sales.customers is None:
        return uncounted
    counted = sales.customers >= 0
    if sales.customers.max() > MAX_CUSTOMERS:
        raise Place(sales.path).error(
            f"{sales.customers.max():,} customers are over the limit of {MAX_CUSTOMERS:,} a day",
            "correct the count, or leave the column out",
        )
    too_few = counted & (sales.customers < totals)
    shows_non_buyers = (sales.customers > totals).any()
    if too_few.sum() > _MAX_IMPOSSIBLE_COUNTS * counted.sum() or not shows_non_buyers:
        warnings.warn(
            f"{Place(sales.path)}: the customer counts are not used. They are often no higher than "
            "the units sold, so either they leave out the visitors who bought nothing, or "
            "customers buy several units each",
            stacklevel=4,
        )
        return uncounted
    if too_few.any():
        dates = format_names([str(sales.dates[row]) for row in np.flatnonzero(too_few)])
        warnings.warn(
            f"{Place(sales.path)}: the customer count is below the units sold on {dates}, and is "
            "not used there",
            stacklevel=4,
        )
    return np.where(counted & ~too_few, sales.customers, UNCOUNTED)


def _check_arrivals(sales: Sales, totals: Ints, customers: Ints, arrivals: Arrivals) -> None:
    """Refuse arrivals that bring too few customers for the sales, or contradict the door counts."""
    counts = customers[customers != UNCOUNTED]
    if totals.mean() >= arrivals.expected or totals.max() > arrivals.max_customers:
        problem = f"{totals.mean():,.1f} units a day were sold, and {totals.max():,} at most"
    elif isinstance(arrivals, Fixed) and (counts != arrivals.count).any():
        problem = f"the customer counts range from {counts.min():,} to {counts.max():,}"
    else:
        return
    raise Place(sales.path).error(
        f"{problem}, which does not fit the number of customers that was given, "
        f"{arrivals.to_dict()}",
        "leave out --customers (arrivals in Python), and the number is estimated from the sales",
    )


def _infer_sell_outs(sales: Sales) -> Flags:
    """Find sell-outs in a file without stock columns, where a product's sales hit a ceiling.

    The result has the shape (days, products), and marks the days at the ceiling.
    """
    highest, days_offered = sales.sold.max(axis=0), sales.offered.sum(axis=0)
    at_highest = sales.offered & (sales.sold == highest)

    # A sign test: the highest sales recur far more often than those of one unit less.
    days_at, days_just_below = at_highest.sum(axis=0), (sales.sold == highest - 1).sum(axis=0)
    piles_up = special.bdtr(days_just_below, days_at + days_just_below, 0.5) < _SIGNIFICANCE
    # Even Poisson demand would almost surely have gone higher on some day.
    mean_sales = sales.sold.sum(axis=0) / np.maximum(days_offered, 1)
    stops_short = special.pdtr(highest, mean_sales) ** days_offered < _SIGNIFICANCE
    values_below = (np.diff(np.sort(sales.sold, axis=0), axis=0) > 0).sum(axis=0)

    has_ceiling = piles_up & stops_short & (values_below >= _MIN_VALUES_BELOW_CEILING)
    if has_ceiling.any():
        names = format_names([sales.names[i] for i in np.flatnonzero(has_ceiling)])
        warnings.warn(
            f"the sales of {names} stop at the same number again and again, so those days are "
            "treated as sold out; add a stocked or sold_out column to say when they really sold "
            "out",
            stacklevel=4,
        )
    return at_highest & has_ceiling
