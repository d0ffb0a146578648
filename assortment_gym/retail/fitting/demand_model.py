"""The demand that best explains a shop's days, for a given buying share."""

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
from assortment_gym.retail.fitting.lbfgs import ascend
from assortment_gym.retail.fitting.smoothing import Smoothing

_MOST_SPREAD = 4.0
_REACH = 3.0
"""How far the log of a demand may get from that of the plain sales."""
_TOLERANCE = 0.01
_NEGLIGIBLE = 1e-3
"""Days of less weight are left out."""


class Demand(NamedTuple):
    """A shop's customers."""

    attractions: Floats
    traffic: Floats
    """The mean number of customers on each kind of day."""
    spread: float

    @property
    def choices(self) -> Floats:
        """The chance that a customer buys each product from a full shelf."""
        return self.attractions / (1 + self.attractions.sum())


class Point(NamedTuple):
    """The best fit at one buying share."""

    log_odds: float
    """log Σv, the logit of the share."""
    height: float
    slope: float
    """Of `height`, in `log_odds`."""
    parameters: Floats


class DemandModel:
    """The likelihood of days that are discounted by their age. Every product has sold in some.

    The parameters are logs: of each product's part in the demand, of the buyers from a full shelf
    on each kind of day, and of their squared coefficient of variation. They hardly move with the
    share. A standard normal prior around all days' plain sales weighs as much as one sale. It
    steadies a slow seller, and keeps the demand of a product that always sold out finite.

    Args:
        days: The sales.
        calendar: Their dates.
        smoothing: The half-life and the weekdays. With a finite one, too few days count to tell
            the kinds of day apart, so their buyers keep the ratios that all days gave.
        arrivals: The law of every day's customers, where it is known.
        advance: Is told of each pass over the days.
    """

    def __init__(
        self,
        days: Days,
        calendar: Calendar,
        smoothing: Smoothing,
        arrivals: Arrivals | None,
        advance: Callable[[int], None],
    ) -> None:
        self.arrivals, self._advance, self.products = arrivals, advance, days.sold.shape[1]
        weights = 0.5 ** (calendar.ages / smoothing.half_life)
        exposure = days.offered * smoothing.weekdays[calendar.kinds]
        overall = days.sold.sum(axis=0) / exposure.sum(axis=0)
        rates = (weights @ days.sold + 1) / (weights @ exposure + 1 / overall)
        busy = smoothing.weekdays @ rates / rates.sum()
        self.tastes: Floats = smoothing.weekdays / busy[:, None]
        """Each attraction's factor on each kind of day."""
        self.kind_shares = np.bincount(calendar.kinds) / len(weights)
        self._groups, self._ratios = np.arange(len(busy)), np.ones(len(busy))
        if smoothing.half_life < math.inf:
            self._groups, self._ratios = np.zeros_like(self._groups), busy

        self.rows = rows = np.flatnonzero(weights > _NEGLIGIBLE)
        self.days, self.kinds, self.weights = days.on(rows), calendar.kinds[rows], weights[rows]
        groups, totals = self._groups[self.kinds], self.days.sold.sum(axis=1)
        parts = (self.days.offered * self.tastes[self.kinds]) @ rates / rates.sum()
        parts *= self._ratios[self.kinds]
        buyers = np.maximum(self._by_group(totals), 0.5) / self._by_group(parts)
        self._poisson_variation = 1 / buyers.mean()
        variation = np.average((totals / parts / buyers[groups] - 1) ** 2, weights=self.weights)
        variation = np.clip(variation, self._poisson_variation, self._poisson_variation + 1)

        self.start = np.log([*rates, *buyers, variation])
        self._prior = np.log([*overall, *buyers, variation])
        sold, counts = self.weights @ self.days.sold, self._by_group(np.ones(len(rows)))
        self._curvature = 1 + np.array([*sold, *counts / variation, counts.sum() / 2])
        lowest, highest = np.log(self._poisson_variation + np.array([0, _MOST_SPREAD]))
        self._bounds = (
            np.append(self.start[:-1] - _REACH, lowest),
            np.append(self.start[:-1] + _REACH, highest),
        )

    def best_at(self, log_odds: float, start: Floats) -> Point:
        """Fit all but the share. At that maximum, the share's own slope is the profile's."""
        points = []

        def function(parameters: Floats) -> tuple[float, Floats]:
            point, gradient = self._look(log_odds, parameters)
            points.append(point)
            return point.height, gradient

        ascend(function, start, self._curvature, self._bounds, _TOLERANCE)
        return max(points, key=lambda point: point.height)

    def demand(self, log_odds: float, parameters: Floats) -> Demand:
        """What the parameters mean."""
        attractions = math.exp(log_odds) * special.softmax(parameters[: self.products])
        buyers = np.exp(parameters[self.products : -1])[self._groups] * self._ratios
        if self.arrivals:
            return Demand(attractions, *Traffic.of(self.arrivals, len(buyers)))
        spread = math.exp(parameters[-1]) - self._poisson_variation
        traffic = buyers / special.expit(log_odds)
        return Demand(attractions, traffic, spread if spread > 1e-12 else 0.0)

    def evidence(self, demand: Demand) -> Evidence:
        """What each day says of this demand, times its weight."""
        self._advance(1)
        traffic = Traffic(demand.traffic[self.kinds], demand.spread)
        is_fixed = isinstance(self.arrivals, Fixed)
        evidence = weigh(self.days, self.daily(demand), None if is_fixed else traffic)
        return Evidence(*((self.weights * each.T).T for each in evidence))

    def daily(self, demand: Demand) -> Floats:
        """The attractions on each of the days."""
        return demand.attractions * self.tastes[self.kinds]

    def _by_group(self, values: Floats) -> Floats:
        return np.bincount(self._groups[self.kinds], self.weights * values).astype(float)

    def _look(self, log_odds: float, parameters: Floats) -> tuple[Point, Floats]:
        demand = self.demand(log_odds, parameters)
        evidence = self.evidence(demand)
        by_attraction = evidence.by_attraction.sum(axis=0)
        slope = by_attraction.sum()
        gradient = self._prior - parameters
        height = evidence.log_chance.sum() - gradient @ gradient / 2
        gradient[: self.products] += by_attraction - slope * demand.attractions / math.exp(log_odds)
        if not self.arrivals:
            gradient[self.products : -1] += np.bincount(self._groups[self.kinds], evidence.by_mean)
            gradient[-1] += evidence.by_spread.sum() * math.exp(parameters[-1])
            slope -= evidence.by_mean.sum() * special.expit(-log_odds)
        return Point(log_odds, height, slope, parameters), gradient
