"""The evidence on each product, kept as two counts: its sales k and its no-purchases n.

Count only the customers who find a product in stock, and who either buy it or buy nothing. Each of
them buys it with probability v / (1 + v), where v is its attraction, whatever else is on the shelf.
So k is close to Poisson with mean n v, and log v has the log likelihood `k log v - n v`.

`FadingCounts` holds the counts, and discounts old ones when the attractions drift.

With `feedback="sales"` the no-purchases are not observed. `matching_counts` then *matches* a cycle:
it finds the pseudo-counts k and n whose log likelihood agrees with the cycle's exact one near the
current estimate of v. `ScaleFilter` and `EarlyCycles` correct two errors of that approximation.

See docs/methods/posterior.md.
"""

from typing import NamedTuple

import numpy as np

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days, Traffic, weigh
from assortment_gym.model.arrivals import Arrivals, Fixed
from assortment_gym.model.compiled import Floats, Ints

DRIFTS = (0.0, 0.01, 0.02, 0.035, 0.06, 0.1, 0.17, 0.3)
"""The candidates for the standard deviation of one cycle's change in log v."""

_EARLY_CYCLES = 60
"""A cycle is early if it stocked a product that had been on the shelf in fewer cycles than this."""
_MOST_KEPT = 200_000
"""No further early cycles are kept once their number times the number of products reaches this."""
_STALE_DISTANCE = 0.15
"""An early cycle is matched again when the log v of one of its products has moved this far."""
_LONGEST_SCALE_STEP = 0.5
"""The most that one update may move the log of the attractions' common scale."""


class Counts(NamedTuple):
    """Sales and no-purchases. The last axis runs over the products."""

    sales: Floats
    no_purchases: Floats


class FadingCounts:
    """Each product's counts, kept once for each candidate size of drift.

    k sales tell log v with a variance of about 1 / k, and a cycle of drift adds drift² to that. So
    each cycle multiplies both counts by 1 / (1 + drift² k), as a Kalman filter would. A best seller
    forgets in days, and a slow seller in months.

    The best candidate is the one whose predictions of the next cycle's sales have had the highest
    likelihood so far. `sales` and `no_purchases` have a row for each candidate.
    """

    def __init__(self, products: int, drifts: tuple[float, ...]) -> None:
        self._variances = np.square(drifts)[:, None]
        self.sales = np.zeros((len(drifts), products))
        self.no_purchases = np.zeros((len(drifts), products))
        self._log_likelihoods = np.zeros(len(drifts))

    @property
    def in_force(self) -> Counts:
        """The counts under the best candidate."""
        best = self._log_likelihoods.argmax()
        return Counts(self.sales[best], self.no_purchases[best])

    @property
    def drift_variance(self) -> float:
        """The square of the best candidate's drift."""
        return self._variances.item(int(self._log_likelihoods.argmax()))

    def add(self, new: Counts, prior: Floats, prior_weight: float) -> None:
        """Score each candidate's prediction of the new counts, add them, and let all counts fade.

        `prior` holds each product's attraction as expected before its own counts are seen. That
        prior weighs as much as `prior_weight` sales.
        """
        if len(self._log_likelihoods) > 1 and (new.no_purchases > 0).any():
            self._score(new, prior, prior_weight)
        self.sales += new.sales
        self.no_purchases += new.no_purchases
        discount = 1 / (1 + self._variances * (self.sales + prior_weight))
        self.sales *= discount
        self.no_purchases *= discount

    def _score(self, new: Counts, prior: Floats, prior_weight: float) -> None:
        """Add the log likelihoods of how the sales split among the products, and of their total."""
        on_shelf = new.no_purchases > 0
        estimates = (self.sales + prior_weight) / (self.no_purchases + prior_weight / prior)
        predicted = (estimates * new.no_purchases)[:, on_shelf]
        predicted_total, sales = predicted.sum(axis=1), new.sales[on_shelf]
        self._log_likelihoods += np.log(predicted / predicted_total[:, None]) @ sales
        # Given the no-purchases, the total has 1 + Σv times the variance of a Poisson count.
        of_total = sales.sum() * np.log(predicted_total) - predicted_total
        self._log_likelihoods += of_total / (1 + prior[on_shelf].sum())


class CensoredCycle(NamedTuple):
    """All that is known of a cycle with `feedback="sales"`."""

    arrivals: Arrivals
    stocked: Ints
    sales: Ints


def matching_counts(cycles: list[CensoredCycle], attractions: Floats) -> Counts:
    """Counts that stand in for cycles of which only the sales were seen, a row for each cycle.

    At the given attractions, `k log v - n v` has the slope of the exact log likelihood of the
    cycle's sales, and about its curvature. The match is good near those attractions, and poor far
    away.
    """
    stocked = np.array([cycle.stocked for cycle in cycles])
    sold = np.array([cycle.sales for cycle in cycles])
    laws = [cycle.arrivals for cycle in cycles]
    if isinstance(laws[0], Fixed):
        customers, traffic = np.array([law.max_customers for law in laws]), None
    else:
        means = np.array([law.expected for law in laws])
        customers = np.full(len(laws), UNCOUNTED)
        traffic = Traffic.of(laws[0], 1)._replace(means=means)
    offered = stocked > 0
    days = Days(sold, offered, offered & (sold == stocked), customers)
    evidence = weigh(days, attractions, traffic)
    curvature = evidence.information
    return Counts(curvature + evidence.by_attraction, curvature / attractions)


class ScaleFilter:
    """A Kalman filter for the common scale of the attractions, when only sales are seen.

    The common scale is a factor on all attractions at once. Only the total sales carry information
    about it. The counts of `matching_counts` treat the no-purchases as observed, so they overstate
    that information, and a new cycle would move the scale too little. This filter computes how much
    further the scale should move. The caller applies that by rescaling all the no-purchases.
    """

    def __init__(self) -> None:
        self._precisions = np.ones(2)
        """Two precisions of the log scale: the true one, and the one that the counts imply."""

    def update(
        self,
        cycles: list[CensoredCycle],
        counts: Counts,
        attractions: Floats,
        drift_variance: float,
    ) -> float:
        """Take in some cycles, and return the factor by which to multiply all no-purchases."""
        mean = np.array([cycle.arrivals.expected for cycle in cycles])
        variance = np.array([cycle.arrivals.variance for cycle in cycles])
        offered = np.array([cycle.stocked > 0 for cycle in cycles])
        # Let S be a cycle's expected total sales, and p_0 the probability of no purchase. The total
        # has the variance S · dispersion, and the derivative of S in the log scale is S p_0.
        expected_totals = counts.no_purchases @ attractions
        p_0 = 1 / (1 + offered @ attractions)
        dispersion = np.maximum(1 + expected_totals * (variance - mean) / mean**2, p_0)
        scale_drift = drift_variance * (attractions @ attractions) / attractions.sum() ** 2
        self._precisions /= 1 + scale_drift * self._precisions
        self._precisions += expected_totals @ (p_0**2 / dispersion), expected_totals.sum()

        true_variance, implied_variance = 1 / self._precisions
        surprise = counts.sales.sum() - expected_totals.sum()
        step = surprise * max(true_variance - implied_variance, 0)
        return np.exp(-np.clip(step, -_LONGEST_SCALE_STEP, _LONGEST_SCALE_STEP))


class EarlyCycles:
    """Each product's first cycles on the shelf, kept so that their counts can be matched again.

    An estimate moves most in those cycles. Counts that were matched at a wrong estimate would bias
    all later estimates towards it. For example, a best seller that sold out in every early cycle
    would seem to have little more demand than it had stock.
    """

    def __init__(self, products: int) -> None:
        self._cycles: list[CensoredCycle] = []
        self._cycles_on_shelf = np.zeros(products, dtype=np.int64)
        self._sales = np.zeros((0, products))
        self._no_purchases = np.zeros((0, products))
        self._matched_at = np.zeros((0, products))
        """The log v at which each cycle was matched; NaN where a product was not stocked."""

    def keep(self, cycles: list[CensoredCycle], counts: Counts, log_v: Floats) -> None:
        """Keep those of the cycles that are early, with the counts that they have at `log_v`."""
        offered = np.array([cycle.stocked > 0 for cycle in cycles])
        is_early = (offered & (self._cycles_on_shelf < _EARLY_CYCLES)).any(axis=1)
        self._cycles_on_shelf += offered.sum(axis=0)
        if not is_early.any() or self._matched_at.size >= _MOST_KEPT:
            return
        self._cycles += [cycles[row] for row in np.flatnonzero(is_early)]
        self._sales = np.vstack([self._sales, counts.sales[is_early]])
        self._no_purchases = np.vstack([self._no_purchases, counts.no_purchases[is_early]])
        self._matched_at = np.vstack([self._matched_at, np.where(offered, log_v, np.nan)[is_early]])

    def scale_no_purchases(self, factor: float) -> None:
        """Follow a step of the `ScaleFilter`."""
        self._no_purchases *= factor

    def match_again(self, log_v: Floats) -> Counts | None:
        """Match the stale cycles to `log_v`, and return the change in the counts, if any."""
        rows = np.flatnonzero((np.abs(self._matched_at - log_v) > _STALE_DISTANCE).any(axis=1))
        if not len(rows):
            return None
        counts = matching_counts([self._cycles[row] for row in rows], np.exp(log_v))
        more_sales = (counts.sales - self._sales[rows]).sum(axis=0)
        more_no_purchases = (counts.no_purchases - self._no_purchases[rows]).sum(axis=0)
        self._sales[rows], self._no_purchases[rows] = counts
        self._matched_at[rows] = np.where(np.isnan(self._matched_at[rows]), np.nan, log_v)
        return Counts(more_sales, more_no_purchases)
