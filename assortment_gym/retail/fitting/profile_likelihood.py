"""The profile likelihood of the buying share, which says what shares the sales allow.

At the share's log odds x, the profile is the best that the other parameters θ can do:

    L(x) = max_θ objective(x, θ)

Each value costs one fit of `DemandModel`, which also gives the slope. So L is fitted at a few
points, and a cubic Hermite spline joins them. The 95% interval holds the shares at which L is
within 1.92 of its maximum. See "The buying share" in docs/reference/orders.md.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from assortment_gym.estimation.censored_likelihood import UNCOUNTED
from assortment_gym.model.arrivals import MAX_CUSTOMERS
from assortment_gym.model.compiled import Floats
from assortment_gym.retail.fitting.demand_model import Demand, DemandModel, FitAtShare
from assortment_gym.retail.fitting.results import Z_95

_DROP_95 = Z_95**2 / 2
"""How far L lies below its maximum at the ends of the 95% interval."""
_DROP_NEGLIGIBLE = 3.5
"""Where L lies this far below its maximum, no further share is tried."""
_MAX_LOG_ODDS = math.log(99)
"""Shares are tried from 1% to 99%. An interval that gets to either is extended to 0 or 1."""
_MAX_FITS = 16
"""After this many fits, the spline through them stands for L."""
_GRID_POINTS_PER_FIT = 200
_RELATIVE_RESOLUTION, _FINEST_RESOLUTION = 0.3, 1e-4
"""How near a fit must lie to L's maximum and to each end of the interval: as a part of the
interval's width, and at the finest in log odds."""


class Profile:
    """The profile likelihood and the fitted demand, interpolated between `fits`."""

    def __init__(self, model: DemandModel, fits: list[FitAtShare]) -> None:
        self.model = model
        self.fits = sorted(fits, key=lambda fit: fit.log_odds)
        self.knots = np.array([fit.log_odds for fit in self.fits])

    def parameters_at(self, log_odds: float) -> Floats:
        """Interpolate θ: linearly in the share between two fits, and constant beyond the ends."""
        shares = special.expit(self.knots)
        position = np.interp(special.expit(log_odds), shares, np.arange(len(shares)))
        below = self.fits[math.floor(position)].parameters
        above = self.fits[math.ceil(position)].parameters
        fraction = position % 1
        return below + fraction * (above - below)

    def demand_at(self, share: float) -> Demand:
        """Interpolate the demand at a buying share. The shares 0 and 1 stand for 1% and 99%."""
        if 0 < share < 1:
            log_odds = special.logit(share)
        else:
            log_odds = _MAX_LOG_ODDS if share == 1 else -_MAX_LOG_ODDS
        return self.model.demand(log_odds, self.parameters_at(log_odds))

    def interval(self) -> tuple[float, float]:
        """Find the lowest and the highest share that a likelihood ratio test accepts at 95%."""
        low, high = self.log_odds_within(_DROP_95)
        return (
            0.0 if low <= _min_log_odds(self.model) else float(special.expit(low)),
            1.0 if high >= _MAX_LOG_ODDS else float(special.expit(high)),
        )

    def plausible_shares(self, count: int) -> Floats:
        """Find `count` equally plausible shares.

        They are quantiles of the density exp(L), which acts as the posterior under a uniform prior.
        """
        log_odds, log_likelihood = self._curve()
        shares, density = special.expit(log_odds), np.exp(log_likelihood)
        trapezoids = np.diff(shares) * (density[1:] + density[:-1])
        cumulative = np.cumsum(np.append(0, trapezoids))
        return np.interp(_midpoints(count), cumulative / cumulative[-1], shares)

    def log_odds_within(self, drop: float) -> tuple[float, float]:
        """Find the lowest and the highest log odds at which L is within `drop` of its maximum."""
        log_odds, log_likelihood = self._curve()
        inside = log_odds[log_likelihood >= -drop]
        return inside[0], inside[-1]

    def _curve(self) -> tuple[Floats, Floats]:
        """Return a fine grid of log odds, and L on that grid less its maximum."""
        from scipy.interpolate import CubicHermiteSpline  # slow to import

        count = len(self.knots)
        positions = np.linspace(0, count - 1, _GRID_POINTS_PER_FIT * count)
        log_odds = np.interp(positions, np.arange(count), self.knots)
        values = [fit.objective for fit in self.fits]
        slopes = [fit.slope for fit in self.fits]
        curve = CubicHermiteSpline(self.knots, values, slopes)(log_odds)
        return log_odds, curve - curve.max()


class GivenShare(Profile):
    """The profile when the user gives the buying share: that share alone is plausible."""

    def __init__(self, model: DemandModel, share: float) -> None:
        super().__init__(model, [model.fit_at(special.logit(share), model.start)])
        self.share = share

    def interval(self) -> tuple[float, float]:
        return self.share, self.share

    def plausible_shares(self, count: int) -> Floats:
        return np.full(count, self.share)


class UnknownShare(Profile):
    """The profile when the sales say nothing of the buying share: all shares are as plausible.

    If a product was ever missing, the demand still depends on the share, so three are fitted.
    """

    def __init__(self, model: DemandModel) -> None:
        always_full = (model.days.offered & ~model.days.sold_out).all()
        shares = [0.5] if always_full else [0.1, 0.5, 0.9]
        fits = [model.fit_at(special.logit(share), model.start) for share in shares]
        super().__init__(model, fits)

    def interval(self) -> tuple[float, float]:
        return 0.0, 1.0

    def plausible_shares(self, count: int) -> Floats:
        return _midpoints(count)


def fit_profile(model: DemandModel) -> Profile:
    """Fit at one share after another, until L is known wherever it is near its maximum."""
    lowest = _min_log_odds(model)
    start, step = _start_and_step(model)
    start = np.clip(start, lowest, _MAX_LOG_ODDS - step)
    first = model.fit_at(start, model.start)
    second = model.fit_at(start + step, first.parameters)
    profile = Profile(model, [first, second])
    while len(profile.fits) < _MAX_FITS:
        log_odds = _next_log_odds(profile, lowest)
        if log_odds is None:
            break
        fit = model.fit_at(log_odds, profile.parameters_at(log_odds))
        profile = Profile(model, [*profile.fits, fit])
    return profile


def _midpoints(count: int) -> Floats:
    """Return the midpoints of `count` equal parts of the range from 0 to 1."""
    return (np.arange(count) + 0.5) / count


def _min_log_odds(model: DemandModel) -> float:
    """Find the lowest log odds to try. The busiest day must keep to the limit on customers."""
    most_units = model.days.sold.sum(axis=1).max()
    return max(-_MAX_LOG_ODDS, special.logit(most_units / MAX_CUSTOMERS))


def _start_and_step(model: DemandModel) -> tuple[float, float]:
    """Choose the log odds of the first fit, and the step from there to the second.

    If the number of customers is known, the sales per customer are a close guess of the share, so
    the step is short. Otherwise the first two shares are 38% and 73%.
    """
    totals, customers = model.days.sold.sum(axis=1), model.days.customers
    counted = customers != UNCOUNTED
    if counted.any():
        share = (totals[counted].sum() + 1) / (customers[counted].sum() + 2)  # Laplace's rule
    elif model.arrivals:
        share = totals.mean() / model.arrivals.expected
    else:
        return -0.5, 1.5
    return special.logit(share), 0.2


def _next_log_odds(profile: Profile, lowest: float) -> float | None:
    """Choose where to fit next, or return None if L is known well enough."""
    # While L is still high at an end of the fitted range, double the range on that side.
    knots = profile.knots
    first, last = profile.log_odds_within(_DROP_NEGLIGIBLE)
    if last == knots[-1] < _MAX_LOG_ODDS:
        return min(2 * last - knots[0], _MAX_LOG_ODDS)
    if first == knots[0] > lowest:
        return max(2 * first - knots[-1], lowest)

    # Then fit at the maximum or at an end of the interval, whichever is furthest from any fit.
    low, high = profile.log_odds_within(_DROP_95)
    peak, _ = profile.log_odds_within(0)
    candidates = np.array([low, high, peak])
    distances = np.abs(candidates[:, None] - knots).min(axis=1)
    resolution = max(_RELATIVE_RESOLUTION * (high - low), _FINEST_RESOLUTION)
    return candidates[distances.argmax()] if distances.max() > resolution else None
