"""What our agents believe about the attractions, whatever they see and whatever changes."""

import numpy as np

from assortment_gym.estimation.fading_counts import DRIFTS, FadingCounts
from assortment_gym.estimation.regression import Regression, regress
from assortment_gym.estimation.sales.censored_likelihood import UNCOUNTED, Days, weigh
from assortment_gym.estimation.sales.traffic import Traffic
from assortment_gym.model.arrivals import Arrivals, Fixed
from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.observation import Observation

_FIRST_ODDS = 2.0
"""Before any evidence, all products together are taken to beat buying nothing by this."""
_MOST_RETIRED = 500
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
        self._censored: dict[int, tuple[Ints, Ints]] = {}  # stock and sales, by cycle
        self._scale_precision = 1.0
        self._fitted_cycle = -1

    def observe(self, seen: Observation) -> None:
        """Keep the last cycle's sales for the next fit, where no totals sum up the evidence."""
        if "total_no_purchases" not in seen and seen["stocked"].any():
            self._censored[seen["cycle"].item() - 1] = seen["stocked"].copy(), seen["sales"].copy()

    def fit(self, seen: Observation) -> Regression:
        """The posterior of log v for the coming cycle."""
        products = len(seen["margin"])
        features = seen.get("features", np.zeros(0)).reshape(products, -1)
        if self._fitted_cycle < 0:
            self._start(features)
        is_new = seen.get("launched", np.zeros(products)) > max(self._fitted_cycle, 0)
        if "total_no_purchases" in seen:
            self._add(*self._counted(seen, is_new))
        else:
            self._add_censored()
        self._retire(is_new)
        self._fitted_cycle = seen["cycle"].item()
        self._refit(features)
        return self._fit

    def draw(self, seen: Observation, rng: np.random.Generator) -> Floats:
        """Attractions to plan for: a narrowed draw about the posterior mean."""
        fit = self.fit(seen)
        deviation, error = fit.deviation, fit.error(rng)
        passes = self._counts.passes[self._counts.best]
        if self._forgets or "launched" in seen:
            error *= _WIDTH_UNDER_CHANGE
        else:
            if "features" not in seen:  # a verdict that lasts must not rest on other products'
                deviation = np.maximum(deviation, _unpooled_deviation(np.exp(fit.mean), passes))
            evidence = passes + np.exp(-fit.prior_mean)
            error *= _WIDTH * deviation / fit.deviation * _need(evidence / evidence.max())
        return np.minimum(np.exp(fit.mean + deviation**2 / 2 + error), self._most)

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

    def _counted(self, seen: Observation, is_new: Flags) -> Floats:
        """Sales and no-purchases since the last fit. A launch wipes a retired product's totals."""
        totals = np.array([seen["total_sales"], seen["total_no_purchases"]], dtype=np.float64)
        added, self._totals = totals - self._totals, totals
        if not is_new.any():
            return np.maximum(added, 0)
        passing = 1 - seen["sales"].sum() / max(seen["customers"].item(), 1)
        return np.where(is_new, [seen["sales"], passing * seen["exposure"]], np.maximum(added, 0))

    def _add_censored(self) -> None:
        """Add the counts that have the slope and curvature of the exact likelihood of the sales.

        Counts treat the no-purchases as seen, so they would hardly move the common scale of the
        attractions, which only the total sales tell. That gets a Kalman filter of its own.
        """
        laws = [self._days[cycle % len(self._days)] for cycle in self._censored]
        shelves = [own for own, law in zip(self._censored.values(), laws, strict=True) if law.most]
        laws, self._censored = [law for law in laws if law.most], {}
        if not laws:
            return
        stocked, sold = np.swapaxes(shelves, 0, 1)
        attractions, offered = np.exp(self._fit.mean), stocked > 0
        means, variances = np.transpose([(law.expected, law.variance) for law in laws])
        is_fixed = isinstance(laws[0], Fixed)
        customers = np.array([law.most if is_fixed else UNCOUNTED for law in laws])
        traffic = None if is_fixed else Traffic.of(laws[0], 1)._replace(means=means)
        days = Days(sold, offered, offered & (sold == stocked), customers)
        evidence = weigh(days, attractions, traffic)
        slopes, expected = evidence.by_attraction.sum(axis=0), evidence.information.sum(axis=0)
        self._add(np.maximum(expected + slopes, 0), expected / attractions)

        # A day's total S has the variance S · dispersion, and its slope in the log scale is S p_0.
        totals, passing = evidence.information.sum(axis=1), 1 / (1 + offered @ attractions)
        dispersion = np.maximum(1 + totals * (variances - means) / means**2, passing)
        wander = self._counts.variance * (attractions @ attractions) / attractions.sum() ** 2
        self._scale_precision /= 1 + wander * self._scale_precision
        self._scale_precision += totals @ (passing**2 / dispersion)
        shift = np.exp(-np.clip(slopes.sum() / self._scale_precision, -0.5, 0.5))
        self._counts.passes *= shift
        self._retired[:, 1] *= shift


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
