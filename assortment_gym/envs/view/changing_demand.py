"""The view's evidence and extra columns where products have features or the env changes."""

import numpy as np

from assortment_gym.envs.view.censored_demand import HIGHEST_SHARE, write_exposures
from assortment_gym.envs.view.drift_filters import DRIFTS, DriftFilters
from assortment_gym.envs.view.estimates import LEAD_TRAFFIC, TRAFFIC
from assortment_gym.envs.view.feature_prior import FeaturePrior
from assortment_gym.envs.view.features import BOUND, days_shown
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Flags, Floats

_FIRST_ODDS = 4
"""Before any sale, all products together are taken to be so much likelier than no purchase."""


class ChangingDemand:
    """Keeps its own counts for a batch of envs. A cycle that is shown twice counts once.

    A product's rate is its sales per exposure. That is per no-purchase, and so its attraction; or,
    from sales alone, per customer at a full shelf.
    """

    def __init__(self, briefing: Briefing, rows: int) -> None:
        self._briefing, products = briefing, briefing.limits.products
        self._each = each = rows, products
        odds = min(_FIRST_ODDS / products, briefing.max_attraction)
        rate = odds if briefing.sees_choices else odds / (1 + products * odds)
        self._regression = FeaturePrior(rows, briefing.features, rate)
        self._counts = DriftFilters(*each, DRIFTS if briefing.has_drift else (0.0,))
        self._design = np.ones((*each, 1 + briefing.features))
        self._centre, self._scale = np.ones((2, rows, 1, briefing.features))
        self._prior, self._rates = np.ones((2, *each)), np.ones(each)
        self._totals, self._launched = np.zeros((2, *each), np.int64), np.zeros(each, np.int64)
        self._cycles = np.full(rows, np.iinfo(np.int64).max)
        self._factors = np.array(briefing.traffic or [1.0])
        self._crowds = np.array([law.expected for law in briefing.days])

    def observe(self, observation: Observation) -> tuple[Floats, Floats]:
        """What stands in for each product's total sales and no-purchases, with its prior."""
        cycles, counts, regression = observation["cycle"].flatten(), self._counts, self._regression
        is_first = (cycles == 0) | (cycles < self._cycles)
        is_new = (cycles > 0) & (cycles != self._cycles)
        self._cycles = cycles
        if is_first.any():
            self._restart(is_first, observation)
        launched = np.array(observation.get("launched", self._launched)).reshape(self._each)
        is_gone, self._launched = (launched != self._launched) & ~is_first[:, None], launched

        if self._briefing.sees_choices:
            totals = np.reshape(
                [observation["total_sales"], observation["total_no_purchases"]], (2, *self._each)
            )
            sales, exposure = np.where(is_gone, 0, totals - self._totals)
            self._totals, fade = totals, np.ones(len(cycles))
        else:  # a cycle's exposure rests on the rates of its day, so the first, poor ones fade
            (sales, exposure), fade = self._censored(observation, is_new), cycles / (cycles + 1)
        counts.add(sales, exposure, self._prior, is_new, fade)
        sales, exposure = counts.counts()
        if is_gone.any():
            regression.retire(self._design, sales * is_gone, exposure * is_gone)
            counts.retire(is_gone)
            sales[is_gone] = exposure[is_gone] = 0
            self._read_features(is_gone.any(1), observation)
        regression.improve(self._design, sales, exposure, is_new)
        self._prior = regression.counts(self._design)
        return self._posterior(sales + self._prior[0], exposure + self._prior[1])

    def write_traffic(self, frames: Floats) -> None:
        """Write the factor of the day on which each order arrives, and the mean until then."""
        leads = self._briefing.logistics.leads
        coming = self._coming(self._briefing.logistics.longest_lead + 1)
        frames[:, TRAFFIC] = coming[:, leads]
        frames[:, LEAD_TRAFFIC] = (coming.cumsum(1) - coming)[:, leads] / np.maximum(leads, 1)

    def columns(self) -> Floats:
        """The columns that `features.columns` names after those of the stock."""
        briefing, shown = self._briefing, [np.zeros((*self._each, 0))]
        if briefing.has_turnover:
            shown.append(np.log1p(self._cycles[:, None] - self._launched) / 2 - 1)
        if briefing.has_drift:
            never, soonest = self._counts.rates(self._prior)[[0, -1]]
            shown += [2 * np.log(soonest / self._rates), 2 * np.log(never / self._rates)]
        if briefing.traffic:
            coming = 2 * self._coming(days_shown(briefing)) / self._factors.mean() - 2
            shown.append(np.repeat(coming[:, None], self._each[1], axis=1))
        if briefing.features:
            logs = -np.log(self._prior[1])
            shown += [logs - logs.mean(1, keepdims=True), self._design[..., 1:]]
        return np.dstack(shown).clip(-BOUND, BOUND)

    def _coming(self, days: int) -> Floats:
        return self._factors.take(self._cycles[:, None] + np.arange(days), mode="wrap")

    def _restart(self, rows: Flags, observation: Observation) -> None:
        self._regression.restart(rows)
        self._counts.restart(rows)
        self._totals[:, rows] = 0
        if self._briefing.features:  # which users may give in any unit
            given = observation["features"].reshape(*self._each, -1)[rows]
            self._centre[rows, 0] = given.mean(1)
            self._scale[rows, 0] = np.where(np.ptp(given, 1) > 0, given.std(1), 1)
            self._read_features(rows, observation)
        self._prior = self._regression.counts(self._design)
        self._rates[rows] = (self._prior[0] / self._prior[1])[rows]

    def _read_features(self, rows: Flags, observation: Observation) -> None:
        if self._briefing.features:
            given = observation["features"].reshape(*self._each, -1)
            self._design[rows, :, 1:] = ((given - self._centre) / self._scale)[rows]

    def _censored(self, observation: Observation, is_new: Flags) -> tuple[Floats, Floats]:
        """Last cycle's sales, and the customers whom each product is thought to have met."""
        crowds = self._crowds.take(self._cycles - 1, mode="wrap") * is_new
        stocked, sales = (
            observation["stocked"].reshape(self._each),
            observation["sales"].reshape(self._each),
        )
        cycles = np.zeros(self._each)
        write_exposures(stocked, sales, self._shares() * crowds[:, None], crowds, cycles)
        return sales * is_new[:, None], cycles * crowds[:, None]

    def _shares(self) -> Floats:
        return self._rates / (self._rates.sum(1, keepdims=True) / HIGHEST_SHARE).clip(min=1)

    def _posterior(self, sales: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        self._rates = sales / exposure
        if not self._briefing.sees_choices:
            shares = self._shares()
            exposure = sales / shares * (1 - shares.sum(1, keepdims=True))
        return sales - 1, exposure  # `estimate` adds one sale
