"""The view's counts and extra columns under product features, turnover, drift or traffic.

An episode's totals mislead once attractions drift or products are replaced. So this module keeps
its own counts of each product's sales and exposure, by a gamma-Poisson filter:

    rate = (prior sales + sales) / (prior exposure + exposure)

Where the agent sees all choices, exposure is counted in no-purchases, and the rate is the
attraction. From sales alone, exposure is counted in customers, as `censored_demand.py` infers it,
and the rate is the product's share of the customers at a full shelf.

The prior comes from `feature_prior.py`. The counts restart when a product is replaced, and they
decay under drift, as `DriftFilters` explains.

These columns follow those of `features.py`, each clipped to ±5:

| with | column | formula |
|---|---|---|
| turnover | `age` | log(1 + cycles since the launch) / 2 - 1 |
| drift | `recent_attraction` | 2 log(rate of the filter that forgets fastest / rate) |
| drift | `long_run_attraction` | 2 log(rate of the filter for no drift / rate) |
| traffic | `traffic_in_j` | 2 · traffic factor in j cycles / mean factor - 2 |
| features | `predicted_attraction` | log of the prior's mean rate, centred over the products |
| features | `feature_j` | the feature, standardised over the episode's first products |

See also "Estimates in a changing shop" in docs/methods/view.md.
"""

import numpy as np

from assortment_gym.envs.view.arrays import DELIVERY_TRAFFIC, LEAD_TRAFFIC
from assortment_gym.envs.view.censored_demand import MAX_BUYING_SHARE, add_exposures
from assortment_gym.envs.view.feature_prior import EXPOSURE, SALES, FeaturePrior
from assortment_gym.envs.view.features import BOUND, traffic_cycles_shown
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Flags, Floats

DRIFTS = (0.0, 0.02, 0.04, 0.08, 0.16, 0.32)
"""The candidates for the unknown drift: the standard deviation of a cycle's step in log v."""
_INITIAL_TOTAL_ATTRACTION = 4
"""The prior's Σ v before any sale, at which four customers in five buy."""


class ChangingDemand:
    """The counts of `rows` envs. Arrays have shape (rows, products) unless noted."""

    def __init__(self, briefing: Briefing, rows: int) -> None:
        products, features = briefing.limits.products, briefing.features
        self._briefing = briefing
        self._shape = (rows, products)
        self._traffic = np.array(briefing.traffic or [1.0])  # one period of factors
        self._mean_customers = np.array([law.expected for law in briefing.days])  # likewise

        attraction = min(_INITIAL_TOTAL_ATTRACTION / products, briefing.max_attraction)
        share = attraction / (1 + products * attraction)
        initial_rate = attraction if briefing.sees_choices else share
        self._regression = FeaturePrior(rows, features, initial_rate)
        self._design = np.ones((rows, products, 1 + features))
        self._feature_mean = np.ones((rows, 1, features))
        self._feature_std = np.ones((rows, 1, features))
        self._prior = np.ones((2, rows, products))  # `SALES` and `EXPOSURE`
        self._filters = DriftFilters(rows, products, DRIFTS if briefing.has_drift else (0.0,))
        self._rates = np.ones(self._shape)

        # From the latest observation. `_cycles` starts above any real cycle, so that `observe`
        # takes the first observation for the start of an episode.
        self._cycles = np.full(rows, np.iinfo(np.int64).max)
        self._totals = np.zeros((2, rows, products), np.int64)  # sales and no-purchases
        self._launched = np.zeros(self._shape, np.int64)

    def observe(self, observation: Observation) -> tuple[Floats, Floats]:
        """Count the last cycle, and return stand-ins for the totals of sales and no-purchases.

        They include the prior. A cycle that is observed twice counts once.
        """
        filters, regression = self._filters, self._regression

        # Find the rows that start an episode or have a new cycle, and the replaced products.
        cycles = observation["cycle"].flatten()
        is_start = (cycles == 0) | (cycles < self._cycles)
        is_new_cycle = (cycles > 0) & (cycles != self._cycles)
        self._cycles = cycles
        if is_start.any():
            self._restart(is_start, observation)
        launched = np.array(observation.get("launched", self._launched)).reshape(self._shape)
        is_replaced = (launched != self._launched) & ~is_start[:, None]
        self._launched = launched

        # Count the last cycle.
        if self._briefing.sees_choices:
            totals = np.reshape(
                [observation["total_sales"], observation["total_no_purchases"]], (2, *self._shape)
            )
            sales, exposure = np.where(is_replaced, 0, totals - self._totals)
            self._totals = totals
            max_retention = np.ones(len(cycles))
        else:
            sales, exposure = self._censored_counts(observation, is_new_cycle)
            max_retention = cycles / (cycles + 1)  # early cycles fade, as in `censored_demand.py`
        filters.add(sales, exposure, self._prior, is_new_cycle, max_retention)
        sales, exposure = filters.counts()

        # A replaced product's counts stay in the regression, and its successor starts at 0.
        if is_replaced.any():
            regression.retire(self._design, sales * is_replaced, exposure * is_replaced)
            filters.retire(is_replaced)
            sales[is_replaced] = exposure[is_replaced] = 0
            self._read_features(is_replaced.any(1), observation)

        regression.newton_step(self._design, sales, exposure, is_new_cycle)
        self._prior = regression.pseudo_counts(self._design)
        return self._update_rates(sales + self._prior[SALES], exposure + self._prior[EXPOSURE])

    def write_traffic(self, batch_estimates: Floats) -> None:
        """Write the traffic factor of the cycle of each delivery, and the mean factor before it."""
        lead_times = self._briefing.logistics.leads
        coming = self._coming_traffic(self._briefing.logistics.longest_lead + 1)
        sums_before = coming.cumsum(1) - coming
        batch_estimates[:, DELIVERY_TRAFFIC] = coming[:, lead_times]
        batch_estimates[:, LEAD_TRAFFIC] = sums_before[:, lead_times] / np.maximum(lead_times, 1)

    def columns(self) -> Floats:
        """The columns in this module's docstring, with shape (rows, products, columns)."""
        briefing = self._briefing
        rows, products = self._shape
        columns = [np.zeros((rows, products, 0))]
        if briefing.has_turnover:
            columns.append(np.log1p(self._cycles[:, None] - self._launched) / 2 - 1)
        if briefing.has_drift:
            long_run, recent = self._filters.rates(self._prior)[[0, -1]]  # least and most drift
            columns += [2 * np.log(recent / self._rates), 2 * np.log(long_run / self._rates)]
        if briefing.traffic:
            coming = self._coming_traffic(traffic_cycles_shown(briefing))
            relative = 2 * coming / self._traffic.mean() - 2
            columns.append(np.repeat(relative[:, None], products, axis=1))
        if briefing.features:
            # The prior's sales are the same for all products, so they cancel in the difference.
            log_rates = -np.log(self._prior[EXPOSURE])
            columns += [log_rates - log_rates.mean(1, keepdims=True), self._design[..., 1:]]
        return np.dstack(columns).clip(-BOUND, BOUND)

    def _coming_traffic(self, cycles: int) -> Floats:
        """The traffic factors from the coming cycle on, with shape (rows, cycles)."""
        return self._traffic.take(self._cycles[:, None] + np.arange(cycles), mode="wrap")

    def _restart(self, rows: Flags, observation: Observation) -> None:
        """Start a new episode in the rows of this mask."""
        self._regression.restart(rows)
        self._filters.restart(rows)
        self._totals[:, rows] = 0
        if self._briefing.features:  # they are standardised, since users may give them in any unit
            features = observation["features"].reshape(*self._shape, -1)[rows]
            self._feature_mean[rows, 0] = features.mean(1)
            self._feature_std[rows, 0] = np.where(np.ptp(features, 1) > 0, features.std(1), 1)
            self._read_features(rows, observation)
        self._prior = self._regression.pseudo_counts(self._design)
        self._rates[rows] = (self._prior[SALES] / self._prior[EXPOSURE])[rows]

    def _read_features(self, rows: Flags, observation: Observation) -> None:
        """Put these rows' standardised features into the regression's design matrix."""
        if self._briefing.features:
            features = observation["features"].reshape(*self._shape, -1)
            self._design[rows, :, 1:] = ((features - self._feature_mean) / self._feature_std)[rows]

    def _censored_counts(
        self, observation: Observation, is_new_cycle: Flags
    ) -> tuple[Floats, Floats]:
        """The last cycle's sales, and its inferred exposure in customers; 0 if it is not new."""
        customers = self._mean_customers.take(self._cycles - 1, mode="wrap") * is_new_cycle
        stocked = observation["stocked"].reshape(self._shape)
        sales = observation["sales"].reshape(self._shape)
        demand = self._shares() * customers[:, None]
        exposure_in_cycles = np.zeros(self._shape)
        add_exposures(stocked, sales, demand, customers, exposure_in_cycles)
        return sales * is_new_cycle[:, None], exposure_in_cycles * customers[:, None]

    def _shares(self) -> Floats:
        """The rates from sales alone, scaled down where they would leave too few no-purchases."""
        return self._rates / (self._rates.sum(1, keepdims=True) / MAX_BUYING_SHARE).clip(min=1)

    def _update_rates(self, sales: Floats, exposure: Floats) -> tuple[Floats, Floats]:
        """Set the rates from counts that include the prior, and return the result of `observe`."""
        self._rates = sales / exposure
        if self._briefing.sees_choices:
            no_purchases = exposure
        else:
            shares = self._shares()
            no_purchases = sales / shares * (1 - shares.sum(1, keepdims=True))
        return sales - 1, no_purchases  # `write_estimates` adds one sale


class DriftFilters:
    """Counts that forget: a gamma-Poisson filter for each candidate drift, and their average.

    After k sales, a log rate is known with a variance of about 1 / (k + 1). A drift s adds s² to
    that variance in each cycle. Multiplying both counts by `1 / (1 + s² (k + 1))` has about the
    same effect, so a best seller forgets soonest. The filters are averaged with weights in
    proportion to the likelihood of their predictions so far.

    `sales` and `exposure` have shape (drifts, rows, products). A `prior` is what
    `FeaturePrior.pseudo_counts` returns.
    """

    def __init__(self, rows: int, products: int, drifts: tuple[float, ...]) -> None:
        self._drift_variances = np.square(drifts)[:, None, None]
        self.sales = np.zeros((len(drifts), rows, products))
        self.exposure = np.zeros((len(drifts), rows, products))
        self._log_likelihoods = np.zeros((len(drifts), rows))

    def restart(self, rows: Flags) -> None:
        """Clear the rows of this mask, for a new episode."""
        self._log_likelihoods[:, rows] = self.sales[:, rows] = self.exposure[:, rows] = 0

    def retire(self, products: Flags) -> None:
        """Clear the counts of the products in this mask of shape (rows, products)."""
        self.sales[:, products] = self.exposure[:, products] = 0

    def rates(self, prior: Floats) -> Floats:
        """Each filter's posterior mean of the sales per unit of exposure."""
        return (self.sales + prior[SALES]) / (self.exposure + prior[EXPOSURE])

    def add(
        self,
        sales: Floats,
        exposure: Floats,
        prior: Floats,
        is_new_cycle: Flags,
        max_retention: Floats,
    ) -> None:
        """Score each filter on one cycle's counts, add those counts, and apply the decay.

        Args:
            sales: The cycle's sales, with shape (rows, products); 0 in a row without a new cycle.
            exposure: The cycle's exposure, likewise.
            prior: The prior's pseudo-counts.
            is_new_cycle: The rows whose counts decay.
            max_retention: For each row, the largest share of its counts that any filter keeps.
        """
        if len(self._log_likelihoods) > 1:
            # The likelihood is that of the split of the sales among the products, so that a busy
            # or a quiet day is not taken for drift.
            rates = self.rates(prior)
            expected_total = (rates * exposure).sum(-1) + 1e-300
            fit = (sales * np.log(rates)).sum(-1) - sales.sum(-1) * np.log(expected_total)
            self._log_likelihoods += fit
        self.sales += sales
        self.exposure += exposure
        retention = 1 / (1 + self._drift_variances * (self.sales + 1))
        retention = np.minimum(retention, max_retention[:, None])
        retention[:, ~is_new_cycle] = 1
        self.sales *= retention
        self.exposure *= retention

    def counts(self) -> tuple[Floats, Floats]:
        """The sales and the exposure, averaged over the filters, with shape (rows, products)."""
        weights = np.exp(self._log_likelihoods - self._log_likelihoods.max(0))[..., None]
        weights /= weights.sum(0)
        return (weights * self.sales).sum(0), (weights * self.exposure).sum(0)
