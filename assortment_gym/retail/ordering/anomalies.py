"""What the demand model would get wrong: stopped products, freak days, and sales in bursts."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.reading.errors import Place, listed, shown
from assortment_gym.retail.reading.sales.daily import Sales

_MISSED_DAYS = 3
_AROUND = 57
"""The open days in whose range a day should lie: its own, and four weeks on either side."""
_BURST_DAYS = 112


class Anomalies(NamedTuple):
    """Found in a shop's sales, and kept out of their fit."""

    stopped: Flags
    bursty: Flags
    freaks: Flags
    """By day and product."""

    @classmethod
    def of(cls, sales: Sales) -> "Anomalies":
        """Find them, and warn of the freak days."""
        weekdays = np.array([date.weekday() for date in sales.dates])
        columns = zip(sales.sold.T, sales.offered.T, strict=True)
        stopped = np.array([_has_stopped(*each, weekdays) for each in columns])
        stopped &= sales.sold[:, ~stopped].any()
        peaks = _far_above(sales.sold, _third_highest(sales.sold, sales.offered)) & ~stopped
        bursty = _in_bursts(sales.sold, sales.offered & ~peaks & ~stopped)
        steady = ~(stopped | bursty)

        totals = sales.sold[:, steady].sum(axis=1, keepdims=True)
        every = np.ones_like(totals, bool)
        # Few sales need no other cause if the shelf was short.
        shelf = sales.offered if sales.sold_out is None else sales.offered & ~sales.sold_out
        full = shelf.sum(axis=1, keepdims=True) >= np.median(sales.offered.sum(axis=1))
        busy = _far_above(totals, _third_highest(totals, every))
        quiet = full & _far_above(-_third_highest(-totals, every), totals)
        freaks = (peaks | busy | quiet) & steady
        if freaks.any():
            days = (_freak(sales, row, peaks[row] & steady) for row in _latest_first(freaks))
            Place(sales.path).warn(
                f"left out, as far outside the range of the weeks around: {listed(days, most=10)}; "
                f"--skip {sales.dates[_latest_first(freaks)[0]]} leaves a day out without a warning"
            )
        return cls(stopped, bursty, freaks)

    @property
    def steady(self) -> Flags:
        """The products that the model is for."""
        return ~(self.stopped | self.bursty)

    def without(self, sales: Sales) -> Sales:
        """The sales that are left to fit."""
        kept = ~self.freaks
        sold_out = None if sales.sold_out is None else sales.sold_out & kept
        records = sales.records and {
            role: np.where(kept, table, np.nan) for role, table in sales.records.items()
        }
        sold, offered = sales.sold * kept, sales.offered & kept
        rest = replace(sales, sold=sold, offered=offered, sold_out=sold_out, records=records)
        return rest.of(np.flatnonzero(self.steady))

    def bursts(self, sales: Sales, weekday: int) -> Ints:
        """Recent sales of the products in bursts, a row for each day, as their law of demand.

        A product has none on a weekday on which it has been on offer and never sold.
        """
        rows = np.arange(len(sales.dates))[-_BURST_DAYS if self.bursty.any() else -1 :]
        alike = [row for row in rows if sales.dates[row].weekday() == weekday]
        never = (sales.offered[alike].sum(axis=0) >= 8) & ~sales.sold[alike].any(axis=0)
        law = np.zeros_like(sales.sold[rows])
        for product in np.flatnonzero(self.bursty & ~never):
            on_offer = sales.sold[rows, product][sales.offered[rows, product]]
            law[:, product] = np.resize(on_offer[::-1], len(rows))
        return law


def _has_stopped(sold: Ints, offered: Flags, weekdays: Ints) -> bool:
    """Whether a product has since been off the shelf on weekdays of its last week of sales."""
    if offered[-1] or not sold.any():
        return False
    end = np.flatnonzero(offered)[-1] + 1
    usual = weekdays[:end][-7:][offered[:end][-7:]]
    return bool(np.isin(weekdays[end:], usual).sum() >= _MISSED_DAYS)


def _third_highest(values: Ints, known: Flags) -> Floats:
    """Around each day; the second highest in a short file, and NaN with under a week known."""
    from scipy import ndimage  # slow to import

    rank = -3 if len(values) >= 28 else -2
    enough = ndimage.convolve1d(known * 1, np.ones(_AROUND), axis=0, mode="constant") >= 7
    ranked = ndimage.rank_filter(1.0 * values, rank, (_AROUND, 1), mode="constant", cval=-1e18)
    return np.where(enough, ranked, np.nan)


def _far_above(high: Floats | Ints, low: Floats | Ints) -> Flags:
    """Over twice as much, and beyond the noise of small counts."""
    return high > 2 * low + 3 * np.sqrt(low) + 5


def _in_bursts(sold: Ints, known: Flags) -> Flags:
    """The products whose sales differ far more than the others', from day to day and week to week.

    Two negative binomial counts a and b of one mean, with spread φ and n = a + b, have
    E[(a - b)² / n - 1] = (n - 1) φ / (2 + φ). Trends and weekdays each inflate one lag only.
    """
    sold, known, spreads = sold[-_BURST_DAYS:], known[-_BURST_DAYS:], []
    for lag in (1, 7):
        a, b, paired = sold[lag:], sold[:-lag], known[lag:] & known[:-lag]
        n = np.maximum(a + b, 1)
        counts = paired & (a + b > 0)
        excess, most = ((counts * each).sum(axis=0) for each in ((a - b) ** 2 / n - 1, n - 1))
        is_clear = (paired.sum(axis=0) >= 14) & (excess > 4 * counts.sum(axis=0))
        spreads.append(is_clear * 2 * excess / (most - excess + 1))
    spread, selling = np.min(spreads, axis=0), (sold * known).any(axis=0)
    typical = np.quantile(spread[selling], 0.25, method="lower") if selling.any() else 0
    return spread > max(0.6, 4 * typical)


def _latest_first(freaks: Flags) -> Ints:
    return np.flatnonzero(freaks.any(axis=1))[::-1]


def _freak(sales: Sales, row: int, peaks: Flags) -> str:
    sold = compress(zip(sales.sold[row], sales.names, strict=True), peaks)
    units = listed((f"{count:,} {shown(name)}" for count, name in sold), most=3)
    return f"{sales.dates[row]} ({units or f'{sales.sold[row].sum():,} in all'})"
