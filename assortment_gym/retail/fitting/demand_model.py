"""Weighted maximum likelihood for a shop's daily sales, at one given buying share.

The objective over the parameters θ is

    Σ_days 0.5 ** (age / half_life) · log P(sales | stock; θ)  -  |θ - θ_prior|² / 2

where P is the exact likelihood in `estimation.censored_likelihood`. L-BFGS maximises it. See
"The likelihood" in docs/methods/forecasting.md.

The vector θ holds logarithms, in this order:

- for each product, its part of the total demand, up to a common factor;
- for each group of days, the mean number of customers who would buy from a full shelf;
- the squared coefficient of variation of that number.

These hardly change with the buying share, so the fit at one share is a good start for the next.
The prior is centred on the plain mean sales, and weighs as much as one sale. It steadies a slow
seller, and keeps the demand of a product that always sold out finite.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.estimation.censored_likelihood import Days, Evidence, Traffic, weigh
from assortment_gym.model.arrivals import Arrivals, Fixed
from assortment_gym.model.compiled import Floats
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.fitting.smoothing import Smoothing

_MIN_SPREAD, _MAX_SPREAD = 1e-12, 4.0
"""The range of the traffic's spread. A smaller one is a rounding error, and is taken as 0."""
_MAX_LOG_DISTANCE = 3.0
"""How far the log of a product's part, or of a number of buyers, may move from its start."""
_MIN_WEIGHT = 1e-3
"""Days of less weight are left out."""
_TOLERANCE = 0.01
"""L-BFGS stops when no slope of the objective exceeds this much per standard error."""
_MAX_EVALUATIONS = 200
"""After this many evaluations L-BFGS stops, and the best point so far is the fit."""

_VARIATION = -1
"""The position in θ of the squared coefficient of variation."""


class Demand(NamedTuple):
    """How many customers come to a shop, and what they choose."""

    attractions: Floats
    """The attractions on an average day, of shape (products,)."""
    traffic: Floats
    """The mean number of customers on each kind of day, of shape (kinds,)."""
    spread: float
    """The number of customers in a day has the variance `mean + spread * mean**2`."""

    @property
    def choice_probabilities(self) -> Floats:
        """The probability that a customer buys each product from a full shelf."""
        return self.attractions / (1 + self.attractions.sum())


class FitAtShare(NamedTuple):
    """Parameters θ at one buying share, and the objective there."""

    log_odds: float
    """The logit of the buying share, which is log Σv."""
    objective: float
    slope: float
    """The derivative of the objective with respect to `log_odds`."""
    parameters: Floats


class DemandModel:
    """The objective for one shop's days, and its maximisation.

    Args:
        days: The sales. Every product must have sold on some day.
        calendar: Their dates.
        smoothing: The half-life and the weekday factors.
        arrivals: The distribution of every day's customers, if it is known.
        advance: A progress bar's function, which is called after each pass over the days.

    Attributes:
        rows: The positions of the days that have enough weight to be fitted.
        days: The sales on those days.
        kinds: Each of those days' kind, as `Calendar` numbers them.
        weights: Each of those days' weight.
        kind_shares: The share of the calendar's days that are of each kind.
        attraction_factors: Each attraction's factor on each kind of day, of shape
            (kinds, products). The part of a weekday effect that all products share is traffic.
        start: The θ from which a first fit starts.
    """

    def __init__(
        self,
        days: Days,
        calendar: Calendar,
        smoothing: Smoothing,
        arrivals: Arrivals | None,
        advance: Callable[[int], None],
    ) -> None:
        self.arrivals, self._advance = arrivals, advance
        products = days.sold.shape[1]
        self._parts, self._buyers = slice(products), slice(products, _VARIATION)  # within θ

        weights = 0.5 ** (calendar.ages / smoothing.half_life)
        exposure = days.offered * smoothing.weekday_factors[calendar.kinds]
        plain_rates = days.sold.sum(axis=0) / exposure.sum(axis=0)
        recent_rates = (weights @ days.sold + 1) / (weights @ exposure + 1 / plain_rates)
        traffic_factors = smoothing.weekday_factors @ recent_rates / recent_rates.sum()
        self.attraction_factors: Floats = smoothing.weekday_factors / traffic_factors[:, None]
        self.kind_shares = np.bincount(calendar.kinds) / len(weights)

        kind_count = len(traffic_factors)
        if smoothing.half_life < math.inf:
            # Too few days count to fit each kind's traffic. So all kinds form one group, in which
            # they keep the ratios of the weekday factors.
            self._group_of_kind, self._ratio_to_group = np.zeros(kind_count, int), traffic_factors
        else:
            self._group_of_kind, self._ratio_to_group = np.arange(kind_count), np.ones(kind_count)

        self.rows = rows = np.flatnonzero(weights > _MIN_WEIGHT)
        self.days, self.kinds, self.weights = days.on(rows), calendar.kinds[rows], weights[rows]
        self._group_of_day = self._group_of_kind[self.kinds]
        self._prepare_search(plain_rates, recent_rates)

    def _prepare_search(self, plain_rates: Floats, recent_rates: Floats) -> None:
        """Set the start, the prior, the scale and the bounds of θ, taking the sales for demand."""
        totals = self.days.sold.sum(axis=1)
        on_offer = self.days.offered * self.attraction_factors[self.kinds]
        exposure = on_offer @ recent_rates / recent_rates.sum()
        exposure *= self._ratio_to_group[self.kinds]
        # A group without a sale gets half of one, so that its logarithm is finite.
        buyers = np.maximum(self._sum_by_group(totals), 0.5) / self._sum_by_group(exposure)

        # A negative binomial's squared coefficient of variation is 1 / mean + spread.
        self._poisson_variation = 1 / buyers.mean()
        relative_errors = totals / exposure / buyers[self._group_of_day] - 1
        variation = np.average(relative_errors**2, weights=self.weights)
        variation = np.clip(variation, self._poisson_variation, self._poisson_variation + 1)

        self.start = np.log([*recent_rates, *buyers, variation])
        self._prior = np.log([*plain_rates, *buyers, variation])

        # Each parameter's Fisher information, roughly, plus the prior's 1.
        units_sold = self.weights @ self.days.sold
        day_counts = self._sum_by_group(np.ones(len(self.rows)))
        information = np.concatenate([units_sold, day_counts / variation, [day_counts.sum() / 2]])
        self._curvature = 1 + information

        lowest, highest = np.log(self._poisson_variation + np.array([0, _MAX_SPREAD]))
        self._bounds = (
            np.append(self.start[:_VARIATION] - _MAX_LOG_DISTANCE, lowest),
            np.append(self.start[:_VARIATION] + _MAX_LOG_DISTANCE, highest),
        )

    def fit_at(self, log_odds: float, start: Floats) -> FitAtShare:
        """Maximise the objective over θ, at the buying share with these log odds.

        By the envelope theorem, the result's slope is also the slope of the profile likelihood.
        """
        visited = []

        def objective(parameters: Floats) -> tuple[float, Floats]:
            point, gradient = self._evaluate(log_odds, parameters)
            visited.append(point)
            return point.objective, gradient

        _run_lbfgs(objective, start, self._curvature, self._bounds)
        return max(visited, key=lambda point: point.objective)

    def demand(self, log_odds: float, parameters: Floats) -> Demand:
        """Convert a buying share's log odds and θ to attractions and traffic."""
        attractions = math.exp(log_odds) * special.softmax(parameters[self._parts])
        buyers = np.exp(parameters[self._buyers])[self._group_of_kind] * self._ratio_to_group
        if self.arrivals:
            known = Traffic.of(self.arrivals, len(buyers))
            return Demand(attractions, known.means, known.spread)
        spread = math.exp(parameters[_VARIATION]) - self._poisson_variation
        traffic = buyers / special.expit(log_odds)
        return Demand(attractions, traffic, spread if spread > _MIN_SPREAD else 0.0)

    def evidence(self, demand: Demand) -> Evidence:
        """Compute each day's log-likelihood and its derivatives, times the day's weight."""
        self._advance(1)
        traffic = Traffic(demand.traffic[self.kinds], demand.spread)
        is_fixed = isinstance(self.arrivals, Fixed)
        evidence = weigh(self.days, self.daily_attractions(demand), None if is_fixed else traffic)
        # Each array has the days on its first axis, and may have the products on a second.
        weighted = [(self.weights * array.T).T for array in evidence]
        return Evidence(*weighted)

    def daily_attractions(self, demand: Demand) -> Floats:
        """Compute the attractions on each of the days, of shape (days, products)."""
        return demand.attractions * self.attraction_factors[self.kinds]

    def _sum_by_group(self, values: Floats) -> Floats:
        """Add up the days' weighted values within each group of days."""
        return np.bincount(self._group_of_day, self.weights * values).astype(float)

    def _evaluate(self, log_odds: float, parameters: Floats) -> tuple[FitAtShare, Floats]:
        """Compute the objective with its slope in the log odds, and its gradient in θ."""
        demand = self.demand(log_odds, parameters)
        evidence = self.evidence(demand)
        gradient = self._prior - parameters  # the prior's term; the likelihood's are added below
        objective = evidence.log_chance.sum() - gradient @ gradient / 2

        # The chain rule through v = exp(log_odds) · softmax(parts).
        by_attraction = evidence.by_attraction.sum(axis=0)
        slope = by_attraction.sum()
        gradient[self._parts] += by_attraction - slope * demand.attractions / math.exp(log_odds)
        if not self.arrivals:
            # The chain rule through traffic = buyers / share, and through the spread.
            gradient[self._buyers] += np.bincount(self._group_of_day, evidence.by_mean)
            gradient[_VARIATION] += evidence.by_spread.sum() * math.exp(parameters[_VARIATION])
            slope -= evidence.by_mean.sum() * special.expit(-log_odds)
        return FitAtShare(log_odds, objective, slope, parameters), gradient


def _run_lbfgs(
    objective: Callable[[Floats], tuple[float, Floats]],
    start: Floats,
    curvature: Floats,
    bounds: tuple[Floats, Floats],
) -> None:
    """Run L-BFGS-B towards the maximum of `objective`, which returns its value and gradient.

    The rough `curvature` rescales each parameter to units of about one standard error, which makes
    few steps enough.
    """
    from scipy.optimize import minimize  # slow to import

    unit = curvature**-0.5
    lower, upper = bounds
    start = np.clip(start, lower, upper)

    def loss(offsets: Floats) -> tuple[float, Floats]:
        value, gradient = objective(start + unit * offsets)
        return -value, -unit * gradient

    minimize(
        loss,
        np.zeros_like(start),
        jac=True,
        method="L-BFGS-B",
        bounds=np.column_stack([(lower - start) / unit, (upper - start) / unit]),
        options={"gtol": _TOLERANCE, "ftol": 0, "maxfun": _MAX_EVALUATIONS},
    )
