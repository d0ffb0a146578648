"""How demand moves: the half-life of its exponential smoothing, and each product's weekdays.

These are the settings of the likelihood in `demand_model`, which gives the demand itself. Where
nothing sells out its maximum is a discounted mean, so every day's forecast is cheap to replay.
A sell-out enters that mean at the demand that the exact likelihood expects behind it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days, Traffic, weigh
from assortment_gym.model.compiled import Flags, Floats
from assortment_gym.retail.fitting.calendar import Calendar

HALF_LIVES = (math.inf, 112, 56, 28, 14, 7, 3.5)
_STUDIED, _SCORED, _FEWEST_SCORED = 365, 120, 14
"""Numbers of open days. The first week has too little before it to be scored."""
_MOST_JUDGES = 200
"""The best sellers choose the half-life and the spread for all."""
_LOCAL, _SEASON = 14, 112
"""The half-lives of the level around a day, and of the evidence on weekdays."""
_IMPUTATIONS = 4
_VARIANCES = np.array([1e-6, 0.2**2, 4.0])[:, None, None]
"""Of a product's weekday against the shop's: the same, usually different, or unrelated."""
_STRONG_EVIDENCE = 8.0


class Smoothing(NamedTuple):
    """What the days say of their own course."""

    half_life: float
    weekdays: Floats
    """Each product's demand on each kind of day, over that on an average day."""
    error_spread: float | None
    """The negative binomial spread of sales around the day's forecast. None with too few days."""


def smooth(
    days: Days, calendar: Calendar, half_life: float | None, share: float | None
) -> Smoothing:
    """Study the last year. Without a `half_life`, choose the one that has forecast best."""
    rows = np.arange(len(days.sold))[-_STUDIED:]
    days, ages, kinds = days.on(rows), calendar.ages[rows], calendar.kinds[rows]
    by_kind = np.eye(calendar.kinds.max() + 1)[kinds].T
    distances = np.abs(ages[:, None] - ages)
    around = 0.5 ** (distances / max(_LOCAL, 2 * calendar.gap))

    demand = at_least = days.sold.astype(float)
    weekdays = np.ones((len(by_kind), demand.shape[1]))
    for remaining in reversed(range(_IMPUTATIONS if days.sold_out.any() else 2)):
        overall = (demand.sum(axis=0) + 0.5) / (days.offered.sum(axis=0) + 0.5)
        levels = _means(around, demand, days.offered * weekdays[kinds], overall)
        weekdays = _weekdays(demand, days.offered * levels, by_kind * 0.5 ** (ages / _SEASON))
        weekdays /= weekdays[kinds].mean(axis=0)
        if remaining and days.sold_out.any():
            at_least, demand = _imputed(days, levels * weekdays[kinds], share)

    judges = np.argsort(-demand[-_SCORED:].sum(axis=0), kind="stable")[:_MOST_JUDGES]
    demand, exposure = demand[:, judges], (days.offered * weekdays[kinds])[:, judges]
    scored = (exposure > 0) & ((exposure > 0).cumsum(axis=0) > 7)
    scored[:-_SCORED] = False
    if scored.any(axis=1).sum() < _FEWEST_SCORED:
        return Smoothing(half_life or math.inf, weekdays, None)
    earlier = np.tri(len(ages), k=-1)
    so_far = _means(earlier, demand, exposure, 1.0)
    seen = at_least[:, judges][scored], days.sold_out[:, judges][scored]
    spreads, scores = {}, {}
    for each in [half_life] if half_life else HALF_LIVES:
        forecasts = _means(earlier * 0.5 ** (distances / each), demand, exposure, so_far) * exposure
        spreads[each], logs = _best_spread(forecasts[scored], *seen, stakes=so_far[scored])
        scores[each] = np.bincount(np.nonzero(scored)[0], logs)
    best = max(scores, key=lambda each: scores[each].sum())
    # Forgetting costs a steady shop some profit, so it must lead by a standard error.
    if not half_life and (lead := scores[best] - scores[math.inf]).sum() <= math.sqrt(lead @ lead):
        best = math.inf
    return Smoothing(best, weekdays, spreads[best])


def _means(weights: Floats, demand: Floats, exposure: Floats, prior: Floats | float) -> Floats:
    """A mean for each row of `weights`, with one more sale at the `prior` rate."""
    return (weights @ demand + 1) / (weights @ exposure + 1 / prior)


def _weekdays(demand: Floats, levels: Floats, weights: Floats) -> Floats:
    """The shop's factor for each kind of day, times each product's own, by empirical Bayes.

    `weights` has a row for each kind. An own factor has a gamma prior, whose variance the
    products choose together, unless one has strong evidence for the widest.
    """
    totals, usual = demand.sum(axis=1), levels.sum(axis=1)
    shop = (weights @ totals + 0.5) / (weights @ usual + 0.5)
    expected = levels * (totals / usual)[:, None]
    sold, due = weights @ demand, weights @ expected
    # Sales that vary more than Poisson counts are that much less evidence.
    fitted = expected * ((sold + 0.5) / (due + 0.5))[weights.argmax(axis=0)]
    each_day = weights.sum(axis=0)
    free = max(1 - len(weights) / len(totals), 0.1)
    dispersion = each_day @ (demand - fitted) ** 2 / (free * each_day @ fitted + 0.5)
    sold, due = (each / np.maximum(dispersion, 1) for each in (sold, due))
    shapes = 1 / _VARIANCES
    evidence = special.gammaln(shapes + sold) - special.gammaln(shapes)
    evidence += shapes * np.log(shapes) - (shapes + sold) * np.log(shapes + due)
    same, different, unrelated = evidence.sum(axis=1)
    apart = unrelated > np.maximum(same, different) + _STRONG_EVIDENCE
    shape = np.where(apart, shapes[2], shapes[int((different - same)[~apart].sum() > 0)])
    return shop[:, None] * (shape + sold) / (shape + due)


def _imputed(days: Days, means: Floats, share: float | None) -> tuple[Floats, Floats]:
    """The demand that each day's sales prove, and all that a full shelf is expected to have met."""
    buyers, counted = means.sum(axis=1), days.customers != UNCOUNTED
    if share is None:
        share = min((buyers[counted].sum() + 1) / (days.customers[counted].sum() + 2), 0.99)
    attractions = means / buyers[:, None] * share / (1 - share)
    due = (days.offered * means).sum(axis=1)
    spread = np.mean((days.sold.sum(axis=1) / due - 1) ** 2 - 1 / due)
    evidence = weigh(days, attractions, Traffic(buyers / share, float(np.clip(spread, 0, 1))))
    own = days.sold - evidence.regained(days, attractions)
    return np.maximum(own, 0), np.maximum(own + evidence.turned_away, 0)


def _best_spread(
    forecasts: Floats, sold: Floats, sold_out: Flags, stakes: Floats
) -> tuple[float, Floats]:
    """The negative binomial spread that best fits the errors, and each one's log chance.

    An error counts by its `stakes`, as it does in the profit.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    def scores(log_spread: float) -> Floats:
        r = math.exp(-log_spread)
        more = forecasts / (r + forecasts)
        logs = sold * np.log(more) + r * np.log1p(-more) - np.log(r + sold)
        logs -= special.betaln(r, sold + 1)
        tails = special.betainc(np.maximum(sold[sold_out], 1e-9), r, more[sold_out])
        logs[sold_out] = np.log(tails + 1e-300)
        return stakes * logs

    best = minimize_scalar(lambda x: -scores(x).sum(), bounds=(-9, 3), options={"xatol": 0.05}).x
    return math.exp(best), scores(best)
