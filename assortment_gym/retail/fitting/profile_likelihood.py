"""Which buying shares the days allow: the profile likelihood, drawn through a few fits."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from assortment_gym.estimation.censored_likelihood import UNCOUNTED
from assortment_gym.model.arrivals import MAX_CUSTOMERS
from assortment_gym.model.compiled import Floats
from assortment_gym.retail.fitting.demand_model import Demand, DemandModel, Point
from assortment_gym.retail.fitting.log_fit import Z_95

_DROP_95 = Z_95**2 / 2
_DROP_NEGLIGIBLE = 3.5
_HIGHEST = math.log(99)
"""Shares are tried from 1% to 99%, and an interval that gets there is open."""
_MOST_FITS = 16


class Profile:
    """The fit at each share, by interpolation between `points`."""

    def __init__(self, model: DemandModel, points: list[Point]) -> None:
        self.model = model
        self.points = sorted(points, key=lambda point: point.log_odds)
        self.knots = np.array([point.log_odds for point in self.points])

    def parameters_at(self, log_odds: float) -> Floats:
        """Linear in the share between two fits, and constant beyond the last."""
        shares = special.expit(self.knots)
        place = np.interp(special.expit(log_odds), shares, np.arange(len(shares)))
        below, above = (self.points[edge(place)].parameters for edge in (math.floor, math.ceil))
        return below + place % 1 * (above - below)

    def demand_at(self, share: float) -> Demand:
        """The demand that goes with a share. 0 and 1 stand for the ends of those tried."""
        log_odds = special.logit(share) if 0 < share < 1 else (2 * share - 1) * _HIGHEST
        return self.model.demand(log_odds, self.parameters_at(log_odds))

    def interval(self) -> tuple[float, float]:
        """The shares that a likelihood ratio test accepts at 95%."""
        low, high = self.within(_DROP_95)
        return (
            0.0 if low <= _lowest(self.model) else float(special.expit(low)),
            1.0 if high >= _HIGHEST else float(special.expit(high)),
        )

    def quantiles(self, count: int) -> Floats:
        """So many equally plausible shares, where beforehand all from 0 to 1 were."""
        log_odds, heights = self._curve()
        shares, density = special.expit(log_odds), np.exp(heights)
        mass = np.cumsum(np.append(0, np.diff(shares) * (density[1:] + density[:-1])))
        return np.interp((np.arange(count) + 0.5) / count, mass / mass[-1], shares)

    def within(self, drop: float) -> tuple[float, float]:
        """The first and last log odds that are this close to the top of the curve."""
        log_odds, heights = self._curve()
        first, last = log_odds[heights >= -drop][[0, -1]]
        return first, last

    def _curve(self) -> tuple[Floats, Floats]:
        from scipy.interpolate import CubicHermiteSpline  # slow to import

        _, heights, slopes, _ = zip(*self.points, strict=True)
        places = np.linspace(0, len(self.knots) - 1, 200 * len(self.knots))
        log_odds = np.interp(places, np.arange(len(self.knots)), self.knots)
        curve = CubicHermiteSpline(self.knots, heights, slopes)(log_odds)
        return log_odds, curve - curve.max()


class GivenShare(Profile):
    """A share that the user vouches for."""

    def __init__(self, model: DemandModel, share: float) -> None:
        super().__init__(model, [model.best_at(special.logit(share), model.start)])
        self.share = share

    def interval(self) -> tuple[float, float]:
        return self.share, self.share

    def quantiles(self, count: int) -> Floats:
        return np.full(count, self.share)


class UnknownShare(Profile):
    """Days that say nothing of the share. Demand depends on it if the shelf had gaps."""

    def __init__(self, model: DemandModel) -> None:
        always_full = (model.days.offered & ~model.days.sold_out).all()
        shares = [0.5] if always_full else [0.1, 0.5, 0.9]
        super().__init__(model, [model.best_at(special.logit(s), model.start) for s in shares])

    def interval(self) -> tuple[float, float]:
        return 0.0, 1.0

    def quantiles(self, count: int) -> Floats:
        return (np.arange(count) + 0.5) / count


def explore(model: DemandModel) -> Profile:
    """Fit at one share after another, until the curve is known wherever it is high."""
    lowest = _lowest(model)
    first, step = _first_guess(model)
    first = np.clip(first, lowest, _HIGHEST - step)
    point = model.best_at(first, model.start)
    profile = Profile(model, [point, model.best_at(first + step, point.parameters)])
    while len(profile.points) < _MOST_FITS and (wanted := _next_fit(profile, lowest)) is not None:
        point = model.best_at(wanted, profile.parameters_at(wanted))
        profile = Profile(model, [*profile.points, point])
    return profile


def _lowest(model: DemandModel) -> float:
    """Below this, the busiest day would have had more customers than the limit."""
    return max(-_HIGHEST, special.logit(model.days.sold.sum(axis=1).max() / MAX_CUSTOMERS))


def _first_guess(model: DemandModel) -> tuple[float, float]:
    """Log odds to start from, and a first step."""
    totals, customers = model.days.sold.sum(axis=1), model.days.customers
    counted = customers != UNCOUNTED
    if counted.any():
        share = (totals[counted].sum() + 1) / (customers[counted].sum() + 2)
    elif model.arrivals:
        share = totals.mean() / model.arrivals.expected
    else:
        return -0.5, 1.5
    return special.logit(share), 0.2


def _next_fit(profile: Profile, lowest: float) -> float | None:
    """Beyond an end that is still high, or else at the top or a 95% bound with no fit near it."""
    knots = profile.knots
    first, last = profile.within(_DROP_NEGLIGIBLE)
    if last == knots[-1] < _HIGHEST:
        return min(2 * last - knots[0], _HIGHEST)
    if first == knots[0] > lowest:
        return max(2 * first - knots[-1], lowest)
    marks = np.array([*profile.within(_DROP_95), profile.within(0)[0]])
    gaps = np.abs(marks[:, None] - knots).min(axis=1)
    return marks[gaps.argmax()] if gaps.max() > max(0.3 * (marks[1] - marks[0]), 1e-4) else None
