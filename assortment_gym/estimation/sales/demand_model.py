"""The demand that best explains a shop's days, for a given buying share."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.estimation.sales.censored_likelihood import Days, Evidence, weigh
from assortment_gym.estimation.sales.lbfgs import ascend
from assortment_gym.estimation.sales.traffic import Traffic
from assortment_gym.model.arrivals import Arrivals, Fixed
from assortment_gym.model.compiled import Floats, Ints

_MOST_SPREAD = 4.0
_REACH = 3.0
"""How far the log of a demand may get from that of the plain sales."""
_TOLERANCE = 0.01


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
    """Days on which every product sold at least once in all.

    The parameters are logs: of each product's part in the demand, of the buyers from a full shelf
    on each kind of day, and of their squared coefficient of variation. They hardly move with the
    share. A standard normal prior around the plain sales weighs as much as one sale, and keeps
    the demand of a product that always sold out finite.

    Args:
        days: The sales.
        kinds: Each day's kind, from 0 up. A kind has a mean traffic of its own.
        arrivals: The law of every day's customers, where it is known.
    """

    def __init__(self, days: Days, kinds: Ints, arrivals: Arrivals | None) -> None:
        self.days, self.kinds, self.arrivals = days, kinds, arrivals
        self.products = days.sold.shape[1]
        sold, totals, counts = days.sold.sum(axis=0), days.sold.sum(axis=1), np.bincount(kinds)
        rates = sold / days.offered.sum(axis=0)
        parts_offered = days.offered @ rates / rates.sum()
        buyers = np.maximum(np.bincount(kinds, totals), 0.5) / np.bincount(kinds, parts_offered)
        self._poisson_variation = 1 / buyers.mean()
        variation = np.mean((totals / parts_offered / buyers[kinds] - 1) ** 2)
        variation = np.clip(variation, self._poisson_variation, self._poisson_variation + 1)

        self.start = np.log([*rates, *buyers, variation])
        self._curvature = 1 + np.array([*sold, *counts / variation, len(kinds) / 2])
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
        buyers = np.exp(parameters[self.products : -1])
        if self.arrivals:
            return Demand(attractions, *Traffic.of(self.arrivals, len(buyers)))
        spread = math.exp(parameters[-1]) - self._poisson_variation
        traffic = buyers / special.expit(log_odds)
        return Demand(attractions, traffic, spread if spread > 1e-12 else 0.0)

    def evidence(self, demand: Demand) -> Evidence:
        """What each day says of this demand."""
        traffic = Traffic(demand.traffic[self.kinds], demand.spread)
        is_fixed = isinstance(self.arrivals, Fixed)
        return weigh(self.days, demand.attractions, None if is_fixed else traffic)

    def _look(self, log_odds: float, parameters: Floats) -> tuple[Point, Floats]:
        demand = self.demand(log_odds, parameters)
        evidence = self.evidence(demand)
        by_attraction = evidence.by_attraction.sum(axis=0)
        slope = by_attraction.sum()
        gradient = self.start - parameters
        height = evidence.log_chance.sum() - gradient @ gradient / 2
        gradient[: self.products] += by_attraction - slope * demand.attractions / math.exp(log_odds)
        if not self.arrivals:
            gradient[self.products : -1] += np.bincount(self.kinds, evidence.by_mean)
            gradient[-1] += evidence.by_spread.sum() * math.exp(parameters[-1])
            slope -= evidence.by_mean.sum() * special.expit(-log_odds)
        return Point(log_odds, height, slope, parameters), gradient
