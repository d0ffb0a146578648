"""The posterior of the attractions that our agents share.

It has two stages. `evidence` sums up each product's history as two counts, its sales and its
no-purchases. `regression` turns the counts and the features into a normal posterior of log v.
See docs/methods/posterior.md.
"""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from assortment_gym.estimation.evidence import (
    DRIFTS,
    CensoredCycle,
    Counts,
    EarlyCycles,
    FadingCounts,
    ScaleFilter,
    matching_counts,
)
from assortment_gym.estimation.regression import Regression, regress
from assortment_gym.model import checks
from assortment_gym.model.briefing import (
    Briefing,
    Observation,
    can_follow,
    checked_briefing,
    single_observation,
)
from assortment_gym.model.compiled import Flags, Floats

_PRIOR_TOTAL_ATTRACTION = 2.0
"""The prior's sum of all attractions: two in three customers buy from a full shelf."""
_MOST_RETIRED = 500
"""The regression still counts this many retired products, for what they say about features."""
_MOST_MATCHINGS = 3
"""The most rounds of `EarlyCycles.match_again` in one fit. Any further round waits for the next."""


def prior_level(briefing: Briefing) -> float:
    """The prior mean of each log attraction."""
    return np.log(min(briefing.max_attraction, _PRIOR_TOTAL_ATTRACTION / briefing.products))


def standardisation(features: Floats) -> tuple[Floats, Floats]:
    """What to subtract from each column of the features, and what to divide it by."""
    means, stds = features.mean(axis=0), features.std(axis=0)
    stds[stds <= 1e-9 * np.abs(means)] = 1.0  # a constant feature
    return means, stds


class Posterior:
    """A Bayesian estimate of the attractions: a joint normal distribution of their logarithms.

    Call `update` once in each cycle, and then read `log_mean`, `log_std` or `mean`, or `sample`.
    Make a new one for each episode. It shares information between products, uses their features,
    discounts old data under drift, and starts again for a newly launched product. It also works
    with `feedback="sales"`. The counts that it is based on are `sales` and `no_purchases`.

    It assumes the multinomial logit. Under another `choice_model` it fits the logit to the shelves
    that it has seen, and so mispredicts the demand on other shelves.

    Args:
        briefing: The env's briefing.

    Example:
        >>> posterior = Posterior(env.unwrapped.briefing)
        >>> posterior.update(observation)
        >>> optimistic = np.exp(posterior.log_mean + posterior.log_std)
    """

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = checked_briefing(briefing)
        self._observation: Observation = {}
        products = briefing.limits.products
        self._prior_level = prior_level(briefing)
        self._counts = FadingCounts(products, DRIFTS if briefing.has_drift else (0.0,))
        self._retired = _Retired(briefing.features)
        self._regression: Regression
        self._fitted_cycle = -1

        # If all choices are observed: the env's totals of sales and no-purchases at the last fit.
        self._totals = np.zeros((2, products))
        # If only the sales are observed:
        self._new_cycles: dict[int, CensoredCycle] = {}
        self._scale_filter = ScaleFilter()
        is_steady = not (briefing.has_drift or briefing.has_turnover)
        self._early = EarlyCycles(products) if is_steady and not briefing.sees_choices else None

    def update(self, observation: Observation) -> None:
        """Update with a cycle's observation. Giving the same one again changes nothing.

        Args:
            observation: The latest observation of a single env, from `reset` or from `step`.

        Raises:
            ValueError: If it belongs to another episode than the observations before it.
        """
        observation = single_observation(observation, self._briefing.products)
        if self._observation:
            cycles = observation["cycle"].item() - self._observation["cycle"].item()
            if cycles != 1:
                self._check_gap(observation, cycles)
            if cycles == 0:
                return
        self._observation = observation
        if not self._briefing.sees_choices and observation["stocked"].any():
            last = observation["cycle"].item() - 1
            arrivals = self._briefing.arrivals_in(last)
            if arrivals.max_customers > 0:
                stocked, sales = observation["stocked"].copy(), observation["sales"].copy()
                self._new_cycles[last] = CensoredCycle(arrivals, stocked, sales)
        if self._briefing.has_drift or self._briefing.has_turnover:
            self._fit()  # counts fade and products retire cycle by cycle

    def _check_gap(self, observation: Observation, cycles: int) -> None:
        """Check an observation that is not that of the next cycle."""
        if not can_follow(self._observation, observation):
            raise ValueError(
                f"this Posterior has seen cycle {self._observation['cycle'].item()} of one "
                "episode, "
                f"and is now given cycle {observation['cycle'].item()} of another; make a new "
                "Posterior for each episode, for example in your Policy's __init__"
            )
        if cycles > 1 and not self._briefing.sees_choices:
            warnings.warn(
                "Posterior.update was not called in every cycle. With feedback='sales', the "
                "evidence of the cycles in between is lost",
                stacklevel=3,
            )

    @property
    def log_mean(self) -> Floats:
        """The posterior mean of each log attraction."""
        return self._fit().mean.copy()

    @property
    def log_std(self) -> Floats:
        """The posterior standard deviation of each log attraction."""
        return self._fit().std

    @property
    def mean(self) -> Floats:
        """The expected value of each attraction, `exp(log_mean + log_std² / 2)`."""
        return np.exp(self.log_mean + self.log_std**2 / 2)

    @property
    def sales(self) -> Floats:
        """Each product's sales so far. Under drift, older sales are discounted."""
        self._fit()
        return self._counts.in_force.sales.copy()

    @property
    def no_purchases(self) -> Floats:
        """The customers who found each product in stock and bought nothing, discounted under drift.

        With `feedback="sales"`, these are not observed. Both they and `sales` are then
        pseudo-counts that approximate the likelihood of the observed sales.
        """
        self._fit()
        return self._counts.in_force.no_purchases.copy()

    @property
    def prior_log_mean(self) -> Floats:
        """The prior mean of each log attraction, given the features and the other products."""
        return self._fit().prior_mean.copy()

    @property
    def shared_log_variance(self) -> Floats:
        """The part of `log_std²` that comes from the common level and the features' weights."""
        return (self._fit().loadings ** 2).sum(axis=1)

    def sample(self, rng: np.random.Generator, width: ArrayLike = 1) -> Floats:
        """Draw attractions from the posterior.

        Args:
            rng: The source of randomness.
            width: One number, or one for each product, that multiplies the spread of the logs.
                At 1 the draw is from the posterior itself, and at 0 it is `exp(log_mean)`.

        Returns:
            One attraction for each product. A draw can exceed `max_attraction`.
        """
        widths = checks.per_product("width", width, self._briefing.limits.products)
        regression = self._fit()
        return np.exp(regression.mean + widths * regression.sample_error(rng))

    def own_upper_bounds(self) -> Floats:
        """An upper confidence bound on each attraction, from that product's own counts alone.

        It is Clopper and Pearson's bound on the probability v / (1 + v) of a sale against a
        no-purchase. In a product's t-th cycle, its confidence is 1 - 1/(t + 1).
        """
        no_purchases = np.maximum(self.no_purchases, 1e-9)
        age = self._observation["cycle"].item() - self._observation.get("launched", 0) + 1
        least_chance_of_none = special.betaincinv(no_purchases, self.sales + 1, 1 / (age + 1))
        bounds = 1 / np.maximum(least_chance_of_none, 1e-300) - 1
        return np.minimum(bounds, self._briefing.max_attraction)

    def _fit(self) -> Regression:
        """The regression for the latest observation. It is worked out when it is first needed."""
        observation, products = self._observation, self._briefing.limits.products
        if not observation:
            raise RuntimeError("call Posterior.update(observation) before you read the posterior")
        cycle = observation["cycle"].item()
        if cycle == self._fitted_cycle:
            return self._regression
        features = observation.get("features", np.zeros(0)).reshape(products, -1)
        if self._fitted_cycle < 0:
            self._start(features)
        launched = observation.get("launched", np.zeros(products))
        is_replaced = launched > max(self._fitted_cycle, 0)

        if self._briefing.sees_choices:
            self._add(self._new_choices(is_replaced))
        elif self._new_cycles:
            self._add_sales_alone(list(self._new_cycles.values()))
            self._new_cycles = {}
        self._retire(is_replaced)
        self._features = (features - self._feature_means) / self._feature_stds
        self._regress()
        if self._early:
            self._match_early_cycles(self._early)
        self._fitted_cycle = cycle
        return self._regression

    def _start(self, features: Floats) -> None:
        """Standardise features by the first catalogue, since a user's own may have any units."""
        means, stds = standardisation(features)
        self._feature_means, self._feature_stds = means, stds
        self._features = (features - means) / stds
        self._regress()

    def _regress(self) -> None:
        counts, retired = self._counts.in_force, self._retired
        regression = regress(
            np.concatenate([counts.sales, retired.sales]),
            np.concatenate([counts.no_purchases, retired.no_purchases]),
            np.concatenate([self._features, retired.features]),
            self._prior_level,
        )
        self._regression = regression.of_first(len(self._features))

    def _add(self, new: Counts) -> None:
        regression = self._regression
        self._counts.add(new, np.exp(regression.prior_mean), regression.residual_std**-2)

    def _retire(self, is_replaced: Flags) -> None:
        """Move the counts of products that have just been replaced to the retired ones."""
        counts = self._counts.in_force
        was_stocked = is_replaced & (counts.no_purchases > 0)
        self._retired.add(
            counts.sales[was_stocked], counts.no_purchases[was_stocked], self._features[was_stocked]
        )
        self._counts.sales[:, is_replaced] = 0
        self._counts.no_purchases[:, is_replaced] = 0

    def _new_choices(self, is_replaced: Flags) -> Counts:
        """The sales and no-purchases since the last fit, from the env's running totals."""
        observation = self._observation
        totals = np.array(
            [observation["total_sales"], observation["total_no_purchases"]], dtype=np.float64
        )
        added = np.maximum(totals - self._totals, 0)
        self._totals = totals
        if is_replaced.any():
            # A launch resets the totals, so they miss the retired product's last cycle. That
            # cycle's sales are observed, and its no-purchases are estimated from the exposure.
            sales = observation["sales"]
            share_not_buying = 1 - sales.sum() / max(observation["customers"].item(), 1)
            added = np.where(
                is_replaced, [sales, share_not_buying * observation["exposure"]], added
            )
        return Counts(added[0], added[1])

    def _add_sales_alone(self, cycles: list[CensoredCycle]) -> None:
        """Add the counts that stand in for these cycles, and update the common scale."""
        log_v = self._regression.mean
        attractions = np.exp(log_v)
        counts = matching_counts(cycles, attractions)
        self._add(Counts(np.maximum(counts.sales.sum(axis=0), 0), counts.no_purchases.sum(axis=0)))
        factor = self._scale_filter.update(cycles, counts, attractions, self._counts.drift_variance)
        self._counts.no_purchases *= factor
        self._retired.no_purchases *= factor
        if self._early:
            self._early.keep(cycles, counts, log_v)
            self._early.scale_no_purchases(factor)

    def _match_early_cycles(self, early: EarlyCycles) -> None:
        counts = self._counts
        for _ in range(_MOST_MATCHINGS):
            change = early.match_again(self._regression.mean)
            if change is None:
                return
            counts.sales = np.maximum(counts.sales + change.sales, 0)
            counts.no_purchases = np.maximum(counts.no_purchases + change.no_purchases, 0)
            self._regress()


class _Retired:
    """The counts and the standardised features of the products that were retired last."""

    def __init__(self, features: int) -> None:
        self.sales = np.zeros(0)
        self.no_purchases = np.zeros(0)
        self.features = np.zeros((0, features))

    def add(self, sales: Floats, no_purchases: Floats, features: Floats) -> None:
        self.sales = np.concatenate([self.sales, sales])[-_MOST_RETIRED:]
        self.no_purchases = np.concatenate([self.no_purchases, no_purchases])[-_MOST_RETIRED:]
        self.features = np.concatenate([self.features, features])[-_MOST_RETIRED:]
