"""Finding the sales that the demand model would get wrong, to keep them out of its fit.

There are three kinds: a product that has stopped selling, an outlier ("unusual sales" to the user),
and a product that sells in bursts. The tests are listed under "How the order follows the shop" in
docs/methods/forecasting.md. Tables have the shape (days, products).
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.reading.errors import Place, format_list, quote_text
from assortment_gym.retail.reading.sales.daily import Sales

_WEEK = 7
_MISSED_DAYS = 3
"""A product has stopped once it has been off the shelf on this many of its usual days."""

_WINDOW = 57
"""The open days against which an outlier is judged: its own, and four weeks on either side."""
_SHORT_FILE = 28
"""With fewer days than this, the second highest sales stand in for the third highest."""
_BELOW_ALL_SALES = -1e18
"""Fills the part of a window that lies outside the file."""

_BURST_DAYS = 112
"""Bursts are judged, and ordered for, by this many of the last open days."""
_MIN_PAIRS, _MIN_MEAN_EXCESS = 14, 4
"""An estimated spread counts only with this many pairs of days, and this much excess per pair."""
_MIN_BURST_SPREAD, _TIMES_TYPICAL_SPREAD = 0.6, 4
"""A bursty product's spread is above the first, and over this many times the lower quartile."""
_MIN_DAYS_WITHOUT_SALES = 8
"""A bursty product never sells on a weekday, if it did not on at least this many of them."""


class Anomalies(NamedTuple):
    """The anomalies in a shop's sales."""

    stopped: Flags
    """The products that are no longer offered."""
    bursty: Flags
    """The products that sell in bursts."""
    outliers: Flags
    """The sales that lie far outside the range of the weeks around, by day and product."""

    @classmethod
    def of(cls, sales: Sales) -> Anomalies:
        """Find the anomalies, and warn of the outliers."""
        stopped = _stopped_products(sales)
        peaks = _far_above(sales.sold, _third_highest(sales.sold, sales.offered)) & ~stopped
        bursty = _bursty_products(sales.sold, sales.offered & ~peaks & ~stopped)
        steady = ~(stopped | bursty)
        outliers = (peaks | _outlying_totals(sales, steady)) & steady
        if outliers.any():
            _warn_of_outliers(sales, outliers, peaks & steady)
        return cls(stopped, bursty, outliers)

    @property
    def steady(self) -> Flags:
        """The products that the demand model describes: neither stopped nor bursty."""
        return ~(self.stopped | self.bursty)

    def remove_from(self, sales: Sales) -> Sales:
        """Return the steady products' sales, in which an outlier becomes a day not on offer."""
        kept = ~self.outliers
        records = sales.records
        if records:
            records = {role: np.where(kept, table, np.nan) for role, table in records.items()}
        rest = replace(
            sales,
            sold=sales.sold * kept,
            offered=sales.offered & kept,
            sold_out=None if sales.sold_out is None else sales.sold_out & kept,
            records=records,
        )
        return rest.of(np.flatnonzero(self.steady))

    def burst_demands(self, sales: Sales, weekday: int) -> Ints:
        """Return the empirical distribution of the bursty products' demand: their recent sales.

        Each row is an equally likely demand. It is 0 for every other product, and for a bursty one
        that never sells on this weekday.
        """
        day_count = _BURST_DAYS if self.bursty.any() else 1
        rows = np.arange(len(sales.dates))[-day_count:]
        same_weekday = [row for row in rows if sales.dates[row].weekday() == weekday]
        often_offered = sales.offered[same_weekday].sum(axis=0) >= _MIN_DAYS_WITHOUT_SALES
        never_sells = often_offered & ~sales.sold[same_weekday].any(axis=0)
        demands = np.zeros_like(sales.sold[rows])
        for product in np.flatnonzero(self.bursty & ~never_sells):
            when_offered = sales.sold[rows, product][sales.offered[rows, product]]
            # Days without the product are made up for by repeating the others, latest first.
            demands[:, product] = np.resize(when_offered[::-1], len(rows))
        return demands


def _stopped_products(sales: Sales) -> Flags:
    """Find the products that have stopped. None has, if no product with sales would be left."""
    weekdays = np.array([date.weekday() for date in sales.dates])
    columns = zip(sales.sold.T, sales.offered.T, strict=True)
    stopped = np.array([_has_stopped(sold, offered, weekdays) for sold, offered in columns])
    return stopped if sales.sold[:, ~stopped].any() else np.zeros_like(stopped)


def _has_stopped(sold: Ints, offered: Flags, weekdays: Ints) -> bool:
    """Tell whether one product has since been missing on the weekdays of its last week on offer."""
    if offered[-1] or not sold.any():
        return False
    end = np.flatnonzero(offered)[-1] + 1
    last_week = slice(max(end - _WEEK, 0), end)
    usual_weekdays = weekdays[last_week][offered[last_week]]
    return bool(np.isin(weekdays[end:], usual_weekdays).sum() >= _MISSED_DAYS)


def _outlying_totals(sales: Sales, steady: Flags) -> Flags:
    """Mark the days on which the steady products' total is an outlier, in the shape (days, 1)."""
    totals = sales.sold[:, steady].sum(axis=1, keepdims=True)
    every_day = np.ones_like(totals, bool)
    too_high = _far_above(totals, _third_highest(totals, every_day))
    third_lowest = -_third_highest(-totals, every_day)
    too_low = _far_above(third_lowest, totals)
    # Low sales are no outlier if fewer products than usual were there to be bought.
    in_stock = sales.offered if sales.sold_out is None else sales.offered & ~sales.sold_out
    well_stocked = in_stock.sum(axis=1, keepdims=True) >= np.median(sales.offered.sum(axis=1))
    return too_high | (too_low & well_stocked)


def _third_highest(values: Ints, observed: Flags) -> Floats:
    """Find the third highest value in each day's window, or NaN if under a week is observed."""
    from scipy import ndimage  # slow to import

    rank = -3 if len(values) >= _SHORT_FILE else -2
    days_observed = ndimage.convolve1d(
        observed.astype(int), np.ones(_WINDOW), axis=0, mode="constant"
    )
    ranked = ndimage.rank_filter(
        values.astype(float), rank, size=(_WINDOW, 1), mode="constant", cval=_BELOW_ALL_SALES
    )
    return np.where(days_observed >= _WEEK, ranked, np.nan)


def _far_above(high: Floats | Ints, low: Floats | Ints) -> Flags:
    """Tell where `high` exceeds twice `low` by three Poisson standard deviations and five units."""
    return high > 2 * low + 3 * np.sqrt(low) + 5


def _bursty_products(sold: Ints, observed: Flags) -> Flags:
    """Find the products whose sales vary far more than the others', by the day and by the week.

    Weekday effects inflate only the daily differences, and trends mostly the weekly ones. So a
    product's spread is the smaller of the two estimates.
    """
    sold, observed = sold[-_BURST_DAYS:], observed[-_BURST_DAYS:]
    spreads = np.minimum(_spread_at_lag(sold, observed, 1), _spread_at_lag(sold, observed, _WEEK))
    sells = (observed & (sold > 0)).any(axis=0)
    typical = np.quantile(spreads[sells], 0.25, method="lower") if sells.any() else 0
    return spreads > max(_MIN_BURST_SPREAD, _TIMES_TYPICAL_SPREAD * typical)


def _spread_at_lag(sold: Ints, observed: Flags, lag: int) -> Floats:
    """Estimate each product's spread φ from pairs of days, or return 0 without clear evidence.

    This is the method of moments. Two negative binomial counts a and b with the same mean, and
    with the sum n, have

        E[(a - b)² / n - 1] = (n - 1) φ / (2 + φ)

    The term on the left is the pair's excess over Poisson counts, and is at most n - 1.
    """
    a, b = sold[lag:], sold[:-lag]
    both_observed = observed[lag:] & observed[:-lag]
    informative = both_observed & (a + b > 0)
    n = np.maximum(a + b, 1)
    excess = (informative * ((a - b) ** 2 / n - 1)).sum(axis=0)
    most_excess = (informative * (n - 1)).sum(axis=0)
    has_enough_pairs = both_observed.sum(axis=0) >= _MIN_PAIRS
    is_clear = has_enough_pairs & (excess > _MIN_MEAN_EXCESS * informative.sum(axis=0))
    return np.where(is_clear, 2 * excess / (most_excess - excess + 1), 0)  # 1 keeps it finite


def _warn_of_outliers(sales: Sales, outliers: Flags, peaks: Flags) -> None:
    """List the days with outliers, latest first: each with its `peaks`, or else with its total."""
    rows = np.flatnonzero(outliers.any(axis=1))[::-1]
    days = []
    for row in rows:
        sold = sales.sold[row]
        units = [f"{sold[i]:,} {quote_text(sales.names[i])}" for i in np.flatnonzero(peaks[row])]
        what = format_list(units, most=3) if units else f"{sold.sum():,} in all"
        days.append(f"{sales.dates[row]} ({what})")
    Place(sales.path).warn(
        "left out these sales, which are far outside the range of the surrounding weeks: "
        f"{format_list(days, most=10)}; to leave a day out without this warning, give --skip "
        f"{sales.dates[rows[0]]}"
    )
