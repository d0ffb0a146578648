"""Counts of sales and no-purchases that stand in for a cycle of which only the sales were seen.

The counts (k, n) give log v the Poisson log likelihood `k log v - n v`. They are chosen so that
this has the slope and the curvature of the exact likelihood of the cycle's sales, at the present
estimate of v. That is a good fit near the estimate and a poor one far from it, so `EarlyCycles`
works the counts out again when an estimate has moved.
"""

from typing import NamedTuple

import numpy as np

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days, Traffic, weigh
from assortment_gym.model.arrivals import Arrivals, Fixed
from assortment_gym.model.compiled import Floats, Ints

_EARLY = 60
"""A cycle is kept if it stocked a product that had been on the shelf in fewer cycles than this."""
_MOST_KEPT = 200_000
"""The most cycles times products that are kept."""
_MOVED = 0.15
"""A kept cycle is weighed again when one of its products' log v has moved by this much."""


class CensoredCycle(NamedTuple):
    """What is known of a cycle with `feedback="sales"`."""

    arrivals: Arrivals
    stocked: Ints
    sales: Ints


class EquivalentCounts(NamedTuple):
    """The counts that stand in for some cycles, with a row for each cycle."""

    sales: Floats
    """k, which can be negative in a single cycle."""
    no_purchases: Floats


def equivalent_counts(cycles: list[CensoredCycle], attractions: Floats) -> EquivalentCounts:
    """The counts that match the exact likelihood of these cycles at these attractions."""
    stocked = np.array([cycle.stocked for cycle in cycles])
    sold = np.array([cycle.sales for cycle in cycles])
    laws = [cycle.arrivals for cycle in cycles]
    if isinstance(laws[0], Fixed):
        customers, traffic = np.array([law.most for law in laws]), None
    else:
        means = np.array([law.expected for law in laws])
        customers = np.full(len(laws), UNCOUNTED)
        traffic = Traffic.of(laws[0], 1)._replace(means=means)
    offered = stocked > 0
    days = Days(sold, offered, offered & (sold == stocked), customers)
    evidence = weigh(days, attractions, traffic)
    curvature = evidence.information
    return EquivalentCounts(curvature + evidence.by_attraction, curvature / attractions)


class EarlyCycles:
    """Each product's first cycles on the shelf, with the counts that now stand in for them.

    An estimate moves most in those cycles. Counts from a wrong estimate would hold it back for
    good: a best seller that sells out every day would be believed to sell little more than that.
    """

    def __init__(self, products: int) -> None:
        self._cycles: list[CensoredCycle] = []
        self._cycles_on_shelf = np.zeros(products, dtype=np.int64)
        self._sales, self._no_purchases = np.zeros((2, 0, products))
        self._weighed_at = np.zeros((0, products))
        """The log v at which each cycle was weighed; NaN where a product was not stocked."""

    def keep(self, cycles: list[CensoredCycle], counts: EquivalentCounts, log_v: Floats) -> None:
        """Keep those of the cycles that are early, with the counts that they had at `log_v`."""
        offered = np.array([cycle.stocked > 0 for cycle in cycles])
        is_early = (offered & (self._cycles_on_shelf < _EARLY)).any(axis=1)
        self._cycles_on_shelf += offered.sum(axis=0)
        if not is_early.any() or self._weighed_at.size >= _MOST_KEPT:
            return
        self._cycles += [cycles[row] for row in np.flatnonzero(is_early)]
        self._sales = np.vstack([self._sales, counts.sales[is_early]])
        self._no_purchases = np.vstack([self._no_purchases, counts.no_purchases[is_early]])
        self._weighed_at = np.vstack([self._weighed_at, np.where(offered, log_v, np.nan)[is_early]])

    def scale_no_purchases(self, factor: float) -> None:
        """Follow a change in the common scale of the attractions."""
        self._no_purchases *= factor

    def corrections(self, log_v: Floats) -> tuple[Floats, Floats] | None:
        """Weigh again the cycles whose estimates have moved, and return the changes in k and n."""
        rows = np.flatnonzero((np.abs(self._weighed_at - log_v) > _MOVED).any(axis=1))
        if not len(rows):
            return None
        counts = equivalent_counts([self._cycles[row] for row in rows], np.exp(log_v))
        more_sales = (counts.sales - self._sales[rows]).sum(axis=0)
        more_no_purchases = (counts.no_purchases - self._no_purchases[rows]).sum(axis=0)
        self._sales[rows], self._no_purchases[rows] = counts
        self._weighed_at[rows] = np.where(np.isnan(self._weighed_at[rows]), np.nan, log_v)
        return more_sales, more_no_purchases
