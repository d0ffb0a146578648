"""What our agents believe about the attractions, whatever they see and whatever changes.

Counts of sales and no-purchases that fade as fast as tastes seem to drift.
"""

import numpy as np
from scipy import special

from assortment_gym.estimation.censored_counts import CensoredCycle, EarlyCycles, equivalent_counts
from assortment_gym.estimation.regression import Regression, regress
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Flags, Floats

DRIFTS = (0.0, 0.01, 0.02, 0.035, 0.06, 0.1, 0.17, 0.3)
"""The candidates for the standard deviation of a cycle's change in log v."""


class FadingCounts:
    """Each product's k and n, kept once for each candidate size of drift.

    k sales tell log v with a variance of about 1 / k, and a cycle of drift adds its square. So both
    counts are discounted by 1 / (1 + drift² k), as a Kalman filter would: a best seller forgets in
    days and a slow one in months. The candidate in force is the one that has best predicted each
    next cycle's sales: how they split among the products, and their total.
    """

    def __init__(self, products: int, drifts: tuple[float, ...]) -> None:
        self._variances = np.square(drifts)[:, None]
        self.sales, self.passes = np.zeros((2, len(drifts), products))
        self._scores = np.zeros(len(drifts))

    @property
    def best(self) -> int:
        """The row of the candidate in force."""
        return int(self._scores.argmax())

    @property
    def variance(self) -> float:
        """The square of its drift."""
        return self._variances.item(self.best)

    def add(self, sales: Floats, passes: Floats, prior: Floats, weight: float) -> None:
        """Take in a cycle. Predictions lean on `prior` attractions as on `weight` sales."""
        if len(self._scores) > 1 and (shown := passes > 0).any():
            due = ((self.sales + weight) / (self.passes + weight / prior) * passes)[:, shown]
            total, sold = due.sum(axis=1), sales[shown].sum()
            self._scores += np.log(due / total[:, None]) @ sales[shown]
            # Given the no-purchases, the total has 1 + Σv times a Poisson count's variance.
            self._scores += (sold * np.log(total) - total) / (1 + prior[shown].sum())
        self.sales += sales
        self.passes += passes
        discount = 1 / (1 + self._variances * (self.sales + weight))
        self.sales *= discount
        self.passes *= discount


_FIRST_ODDS = 2.0
"""Before any evidence, all products together are taken to beat buying nothing by this."""
_MOST_RETIRED = 500
_MOST_REWEIGHINGS = 3
_WIDTH = 0.5
"""A draw's share of the posterior's width. Stocking one product teaches about many plans at once,
so the full width explores too much. At a quarter, an unlucky product can be dropped for good."""
_WIDTH_UNDER_CHANGE = 0.25
"""Knowledge that will not last is worth less exploring, and change itself reopens old verdicts."""


class Posterior:
    """One episode's belief: the `Regression` on `FadingCounts`, and on those of retired products.

    `days` are the arrival laws that take turns from cycle 0. Call `observe` for every observation.
    Under drift or turnover, also ask for a `fit` or a `draw` in every cycle.
    """

    def __init__(
        self, products: int, max_attraction: float, days: tuple[Arrivals, ...], forgets: bool
    ) -> None:
        self._most, self._days, self._forgets = max_attraction, days, forgets
        self._level = np.log(min(max_attraction, _FIRST_ODDS / products))
        self._counts = FadingCounts(products, DRIFTS if forgets else (0.0,))
        self._totals = np.zeros((2, products))
        self._censored: dict[int, CensoredCycle] = {}  # those since the last fit, by number
        self._early: EarlyCycles | None = None
        self._scale_precisions = np.ones(2)
        """Of the log of the common scale: the true one, and the one that the counts imply."""
        self._fitted_cycle = -1

    def observe(self, observation: Observation) -> None:
        """Keep the last cycle's sales for the next fit, where no totals sum up the evidence."""
        if "total_no_purchases" not in observation and observation["stocked"].any():
            last = observation["cycle"].item() - 1
            if (law := self._days[last % len(self._days)]).most:
                shelf = observation["stocked"].copy(), observation["sales"].copy()
                self._censored[last] = CensoredCycle(law, *shelf)

    def fit(self, observation: Observation) -> Regression:
        """The posterior of log v for the coming cycle."""
        if observation["cycle"].item() == self._fitted_cycle:
            return self._fit
        products = len(observation["margin"])
        features = observation.get("features", np.zeros(0)).reshape(products, -1)
        if self._fitted_cycle < 0:
            self._start(features)
            if not (
                self._forgets or "launched" in observation or "total_no_purchases" in observation
            ):
                self._early = EarlyCycles(products)
        is_new = observation.get("launched", np.zeros(products)) > max(self._fitted_cycle, 0)
        if "total_no_purchases" in observation:
            self._add(*self._counted(observation, is_new))
        else:
            self._add_censored()
        self._retire(is_new)
        self._fitted_cycle = observation["cycle"].item()
        self._refit(features)
        if self._early:
            self._reweigh(self._early, features)
        return self._fit

    def draw(self, observation: Observation, rng: np.random.Generator) -> Floats:
        """Attractions to plan for: a narrowed draw about the posterior mean."""
        fit = self.fit(observation)
        deviation, error = fit.deviation, fit.error(rng)
        passes = self._counts.passes[self._counts.best]
        if self._forgets or "launched" in observation:
            error *= _WIDTH_UNDER_CHANGE
        else:
            if (
                "features" not in observation
            ):  # a verdict that lasts must not rest on other products'
                deviation = np.maximum(deviation, _unpooled_deviation(np.exp(fit.mean), passes))
            evidence = passes + np.exp(-fit.prior_mean)
            error *= _WIDTH * deviation / fit.deviation * _need(evidence / evidence.max())
        return np.minimum(np.exp(fit.mean + deviation**2 / 2 + error), self._most)

    def own_bounds(self, observation: Observation) -> Floats:
        """An upper confidence bound on each attraction, from that product's own counts alone.

        Of the customers who find a product in stock and buy either it or nothing, each buys it with
        the probability v / (1 + v). This is Clopper and Pearson's bound on that probability, with
        the confidence 1 - 1/(t + 1) for a product that is in its t-th cycle.
        """
        self.fit(observation)
        counts, best = self._counts, self._counts.best
        age = observation["cycle"].item() - observation.get("launched", 0) + 1
        no_purchases = np.maximum(counts.passes[best], 1e-9)
        not_buying = special.betaincinv(no_purchases, counts.sales[best] + 1, 1 / (age + 1))
        return np.minimum(1 / np.maximum(not_buying, 1e-300) - 1, self._most)

    def _start(self, features: Floats) -> None:
        """The first catalogue sets the features' units, since users' own may have any."""
        self._centre, self._unit = features.mean(axis=0), features.std(axis=0)
        self._unit[self._unit <= 1e-9 * np.abs(self._centre)] = 1.0
        self._retired = np.zeros((0, 2 + features.shape[1]))
        self._refit(features)

    def _rows(self) -> Floats:
        """For each product on offer: its sales, its no-purchases and its features."""
        counts, best = self._counts, self._counts.best
        return np.column_stack([counts.sales[best], counts.passes[best], self._features])

    def _refit(self, features: Floats) -> None:
        self._features = (features - self._centre) / self._unit
        rows = np.concatenate([self._rows(), self._retired])
        fit = regress(rows[:, 0], rows[:, 1], rows[:, 2:], self._level)
        self._fit = fit.of_first(len(features))

    def _retire(self, is_new: Flags) -> None:
        gone = self._rows()[is_new]
        self._retired = np.concatenate([self._retired, gone[gone[:, 1] > 0]])[-_MOST_RETIRED:]
        self._counts.sales[:, is_new] = self._counts.passes[:, is_new] = 0

    def _add(self, sales: Floats, passes: Floats) -> None:
        self._counts.add(sales, passes, np.exp(self._fit.prior_mean), self._fit.spread**-2)

    def _counted(self, observation: Observation, is_new: Flags) -> Floats:
        """Sales and no-purchases since the last fit. A launch wipes a retired product's totals."""
        totals = np.array(
            [observation["total_sales"], observation["total_no_purchases"]], dtype=np.float64
        )
        added, self._totals = totals - self._totals, totals
        if not is_new.any():
            return np.maximum(added, 0)
        passing = 1 - observation["sales"].sum() / max(observation["customers"].item(), 1)
        return np.where(
            is_new, [observation["sales"], passing * observation["exposure"]], np.maximum(added, 0)
        )

    def _add_censored(self) -> None:
        """Add the counts that have the slope and curvature of the exact likelihood of the sales.

        Counts treat the no-purchases as seen, so they would hardly move the common scale of the
        attractions, which only the total sales tell. That gets a Kalman filter of its own.
        """
        cycles, self._censored = list(self._censored.values()), {}
        if not cycles:
            return
        log_v = self._fit.mean
        attractions = np.exp(log_v)
        counts = equivalent_counts(cycles, attractions)
        self._add(np.maximum(counts.sales.sum(axis=0), 0), counts.no_purchases.sum(axis=0))
        if self._early:
            self._early.keep(cycles, counts, log_v)

        # A day's total S has the variance S · dispersion, and its slope in the log scale is S p_0.
        laws = [cycle.arrivals for cycle in cycles]
        means, variances = np.transpose([(law.expected, law.variance) for law in laws])
        offered = np.array([cycle.stocked > 0 for cycle in cycles])
        totals, passing = counts.no_purchases @ attractions, 1 / (1 + offered @ attractions)
        dispersion = np.maximum(1 + totals * (variances - means) / means**2, passing)
        wander = self._counts.variance * (attractions @ attractions) / attractions.sum() ** 2
        self._scale_precisions /= 1 + wander * self._scale_precisions
        self._scale_precisions += totals @ (passing**2 / dispersion), totals.sum()
        # The counts make a part of the filter's step by themselves, and most of it if few buy.
        true_variance, counted_variance = 1 / self._scale_precisions
        step = (counts.sales.sum() - totals.sum()) * max(true_variance - counted_variance, 0)
        shift = np.exp(-np.clip(step, -0.5, 0.5))
        self._counts.passes *= shift
        self._retired[:, 1] *= shift
        if self._early:
            self._early.scale_no_purchases(shift)

    def _reweigh(self, early: EarlyCycles, features: Floats) -> None:
        """Bring the counts of early cycles up to date. What remains is left to the next fit."""
        counts = self._counts
        for _ in range(_MOST_REWEIGHINGS):
            if (corrections := early.corrections(self._fit.mean)) is None:
                return
            counts.sales = np.maximum(counts.sales + corrections[0], 0)
            counts.passes = np.maximum(counts.passes + corrections[1], 0)
            self._refit(features)


def _unpooled_deviation(attractions: Floats, passes: Floats) -> Floats:
    """That of log v from a product's own counts: about √(1 / (k + 1) + 1 / (n + 1))."""
    per_sale = 1 / (passes * attractions + 1)
    return np.sqrt(per_sale + np.minimum(attractions * per_sale, 1))


def _need(shares: Floats) -> Floats:
    """A factor of each draw's width, from the product's share of the most evidence on any.

    One that is always in stock is learned without exploring. One with under a twentieth gets ever
    more, so that a product that started unluckily is not dropped for good.
    """
    return np.sqrt(1 - 0.9 * shares + 0.6 * np.maximum(-np.log(shares) - 3, 0))
