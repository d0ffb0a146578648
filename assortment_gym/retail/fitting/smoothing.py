"""Exponential smoothing of daily demand: its half-life, and each product's weekday factors.

A day of age a gets the weight w = 0.5 ** (a / half_life). Where nothing sells out, the maximum of
the likelihood in `demand_model` is the weighted mean

    rate = Σ w · demand / Σ w · exposure

where a product's exposure on a day is its weekday factor, or 0 if it was not on offer. So it is
cheap to replay the forecast of every past day, and to choose the half-life that forecast best. On
a day with a sell-out, the hidden demand is imputed by EM from the exact likelihood.

See "How the order follows the shop" in docs/methods/forecasting.md. Arrays have the shape
(days, products) unless their description says otherwise.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Days, Traffic, weigh
from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.fitting.calendar import Calendar

HALF_LIVES = (math.inf, 112, 56, 28, 14, 7, 3.5)
"""The candidates for a half-life of "auto", in days."""

_DAYS_USED = 365
"""Only this many of the last open days are used here."""
_MAX_SCORED_DAYS, _MIN_SCORED_DAYS = 120, 14
"""The number of open days whose forecasts are scored."""
_WARM_UP_DAYS = 7
"""A product's first days on offer are not scored, since their forecasts rest on too little."""
_MAX_SCORED_PRODUCTS = 200
"""Only the best sellers' forecasts are scored. The half-life and the spread then apply to all."""

_BASELINE_HALF_LIFE = 14
"""The half-life of the two-sided mean against which a day's weekday effect is measured."""
_WEEKDAY_HALF_LIFE = 112
"""The half-life of the evidence on weekday effects."""
_ROUNDS_WITH_SELL_OUTS, _ROUNDS_WITHOUT = 4, 2
"""How often the baselines and the weekday factors are estimated from one another."""

_PRIOR_VARIANCES = np.array([1e-6, 0.2**2, 4.0])[:, None, None]
"""Three hypotheses on the ratio of a product's weekday factors to the shop's."""
_SAME, _SIMILAR, _UNRELATED = range(3)
_STRONG_EVIDENCE = 8.0
"""The log Bayes factor at which one product's weekdays are taken as unrelated to the shop's."""

_MAX_IMPUTING_SHARE = 0.99
_LOG_SPREAD_BOUNDS = (-9, 3)


class Smoothing(NamedTuple):
    """The settings under which `DemandModel` fits a shop's days."""

    half_life: float
    weekday_factors: Floats
    """Each product's demand on each kind of day, divided by its demand on an average day.

    The shape is (kinds, products)."""
    error_spread: float | None
    """The negative binomial spread of sales around their forecasts. None with too few days."""


class _ImputedDemand(NamedTuple):
    """The demand for each product as a first choice, which sell-outs hide in part."""

    observed: Floats
    """The sales, less those to customers who had wanted another product."""
    expected: Floats
    """`observed`, plus the customers who are expected to have found the product sold out."""


def estimate_smoothing(
    days: Days, calendar: Calendar, half_life: float | None, share: float | None
) -> Smoothing:
    """Estimate the weekday factors and the spread of the forecasts' errors.

    Args:
        days: The sales.
        calendar: Their dates.
        half_life: The half-life in days, or None to choose the one that has forecast best.
        share: The buying share, if it is known.
    """
    rows = np.arange(len(days.sold))[-_DAYS_USED:]
    days = days.on(rows)
    weekday_factors, demand = _weekday_factors_and_demand(days, calendar, rows, share)
    exposure = days.offered * weekday_factors[calendar.kinds[rows]]
    spreads, scores = _score_forecasts(
        [half_life] if half_life else list(HALF_LIVES),
        demand,
        exposure,
        days.sold_out,
        calendar.ages[rows],
    )
    if not scores:
        return Smoothing(half_life or math.inf, weekday_factors, None)
    chosen = half_life or _best_half_life(scores)
    return Smoothing(chosen, weekday_factors, spreads[chosen])


def _weighted_rates(
    weights: Floats, demand: Floats, exposure: Floats, prior_rate: Floats | float
) -> Floats:
    """Estimate demand per unit of exposure, once for each row of `weights`.

    `weights` has the shape (days, days). The prior adds one sale at `prior_rate`.
    """
    return (weights @ demand + 1) / (weights @ exposure + 1 / prior_rate)


def _weekday_factors_and_demand(
    days: Days, calendar: Calendar, rows: Ints, share: float | None
) -> tuple[Floats, _ImputedDemand]:
    """Estimate the weekday factors and the demand behind sell-outs, each from the other.

    `days` are the `rows` of the calendar. Each 0.5 is half a sale, which keeps a ratio finite.
    """
    ages, kinds = calendar.ages[rows], calendar.kinds[rows]
    is_of_kind = np.eye(calendar.kinds.max() + 1)[kinds].T  # (kinds, days)
    kind_weights = is_of_kind * 0.5 ** (ages / _WEEKDAY_HALF_LIFE)
    days_apart = np.abs(ages[:, None] - ages)
    nearby_weights = 0.5 ** (days_apart / max(_BASELINE_HALF_LIFE, 2 * calendar.gap))

    sold = days.sold.astype(float)
    demand = _ImputedDemand(observed=sold, expected=sold)
    factors = np.ones((len(is_of_kind), sold.shape[1]))
    has_sell_outs = days.sold_out.any()
    rounds = _ROUNDS_WITH_SELL_OUTS if has_sell_outs else _ROUNDS_WITHOUT
    for round_number in range(1, rounds + 1):
        overall = (demand.expected.sum(axis=0) + 0.5) / (days.offered.sum(axis=0) + 0.5)
        exposure = days.offered * factors[kinds]
        baselines = _weighted_rates(nearby_weights, demand.expected, exposure, overall)
        factors = _weekday_factors(demand.expected, days.offered * baselines, kind_weights)
        factors /= factors[kinds].mean(axis=0)
        if has_sell_outs and round_number < rounds:
            demand = _impute_demand(days, baselines * factors[kinds], share)
    return factors, demand


def _weekday_factors(demand: Floats, baselines: Floats, weights: Floats) -> Floats:
    """Estimate weekday factors as the shop's factor times a ratio for each product.

    Each ratio is the posterior mean of a gamma-Poisson model whose prior has the mean 1. Each 0.5
    is half a sale, which keeps a ratio finite.

    Args:
        demand: The demand on each day.
        baselines: The mean demand around each day, without weekday effects.
        weights: Each day's weight in the row of its kind and 0 elsewhere, of shape (kinds, days).

    Returns:
        The factors, of shape (kinds, products).
    """
    totals, baseline_totals = demand.sum(axis=1), baselines.sum(axis=1)
    shop_factors = (weights @ totals + 0.5) / (weights @ baseline_totals + 0.5)
    # What each product would have sold, had it kept its usual part of each day's total.
    proportional = baselines * (totals / baseline_totals)[:, None]
    observed, expected = weights @ demand, weights @ proportional

    # Sales that vary more than Poisson counts are less evidence, as in a quasi-Poisson model.
    kinds, day_weights = weights.argmax(axis=0), weights.sum(axis=0)
    fitted = proportional * ((observed + 0.5) / (expected + 0.5))[kinds]
    freedom_per_day = max(1 - len(weights) / len(totals), 0.1)  # less one for each kind's factor
    squared_errors = day_weights @ (demand - fitted) ** 2
    dispersion = np.maximum(squared_errors / (freedom_per_day * day_weights @ fitted + 0.5), 1)
    observed, expected = observed / dispersion, expected / dispersion

    prior_shape = _prior_shapes(observed, expected)
    return shop_factors[:, None] * (prior_shape + observed) / (prior_shape + expected)


def _prior_shapes(observed: Floats, expected: Floats) -> Floats:
    """Choose the shape of each product's gamma prior by empirical Bayes.

    A product gets the prior `_UNRELATED` if it has strong evidence for it. The others all get
    `_SAME` or all get `_SIMILAR`, whichever has the higher marginal likelihood over them together.
    The arguments have the shape (kinds, products), and the result has (1, products).
    """
    shapes = 1 / _PRIOR_VARIANCES
    log_marginal = special.gammaln(shapes + observed) - special.gammaln(shapes)
    log_marginal += shapes * np.log(shapes) - (shapes + observed) * np.log(shapes + expected)
    same, similar, unrelated = log_marginal.sum(axis=1)
    is_unrelated = unrelated > np.maximum(same, similar) + _STRONG_EVIDENCE
    common = _SIMILAR if (similar - same)[~is_unrelated].sum() > 0 else _SAME
    return np.where(is_unrelated, shapes[_UNRELATED], shapes[common])


def _impute_demand(days: Days, mean_demand: Floats, share: float | None) -> _ImputedDemand:
    """Impute each day's demand from its sales, given `mean_demand`: the E step of EM."""
    mean_buyers = mean_demand.sum(axis=1)
    if share is None:
        # Laplace's rule of succession on the door counts, which gives 1/2 if there are none.
        counted = days.customers != UNCOUNTED
        share = (mean_buyers[counted].sum() + 1) / (days.customers[counted].sum() + 2)
        share = min(share, _MAX_IMPUTING_SHARE)
    attractions = mean_demand / mean_buyers[:, None] * share / (1 - share)

    # The method of moments: the relative variance of the days' totals, beyond a Poisson count's.
    mean_totals = (days.offered * mean_demand).sum(axis=1)
    spread = np.mean((days.sold.sum(axis=1) / mean_totals - 1) ** 2 - 1 / mean_totals)
    traffic = Traffic(mean_buyers / share, float(np.clip(spread, 0, 1)))

    evidence = weigh(days, attractions, traffic)
    first_choices = days.sold - evidence.regained(days, attractions)
    return _ImputedDemand(
        observed=np.maximum(first_choices, 0),
        expected=np.maximum(first_choices + evidence.turned_away, 0),
    )


def _score_forecasts(
    half_lives: list[float], demand: _ImputedDemand, exposure: Floats, sold_out: Flags, ages: Ints
) -> tuple[dict[float, float], dict[float, Floats]]:
    """Forecast each recent day from the days before it, under each half-life.

    Returns:
        By half-life, the spread of the errors and each day's log score. Both are empty if too few
        days can be scored.
    """
    recent_demand = demand.expected[-_MAX_SCORED_DAYS:].sum(axis=0)
    best_sellers = np.argsort(-recent_demand, kind="stable")[:_MAX_SCORED_PRODUCTS]
    expected, exposure = demand.expected[:, best_sellers], exposure[:, best_sellers]
    on_offer = exposure > 0
    scored = on_offer & (on_offer.cumsum(axis=0) > _WARM_UP_DAYS)
    scored[:-_MAX_SCORED_DAYS] = False
    if scored.any(axis=1).sum() < _MIN_SCORED_DAYS:
        return {}, {}

    observed = demand.observed[:, best_sellers][scored]
    censored = sold_out[:, best_sellers][scored]
    scored_days = np.nonzero(scored)[0]
    is_earlier = np.tri(len(ages), k=-1)
    days_apart = np.abs(ages[:, None] - ages)
    mean_so_far = _weighted_rates(is_earlier, expected, exposure, prior_rate=1.0)
    spreads, scores = {}, {}
    for half_life in half_lives:
        weights = is_earlier * 0.5 ** (days_apart / half_life)
        forecasts = _weighted_rates(weights, expected, exposure, mean_so_far) * exposure
        # An error weighs by its product's mean sales, as it does in the profit.
        spreads[half_life], log_scores = _fit_spread(
            forecasts[scored], observed, censored, weights=mean_so_far[scored]
        )
        scores[half_life] = np.bincount(scored_days, log_scores).astype(float)
    return spreads, scores


def _best_half_life(scores: dict[float, Floats]) -> float:
    """Choose the half-life with the best sum of daily scores, if it clearly beats having none."""
    best = max(scores, key=lambda half_life: scores[half_life].sum())
    # Forgetting old days costs a steady shop some profit, so it must lead by a standard error.
    daily_lead = scores[best] - scores[math.inf]
    standard_error = math.sqrt(daily_lead @ daily_lead)
    return math.inf if daily_lead.sum() <= standard_error else best


def _fit_spread(
    forecasts: Floats, observed: Floats, censored: Flags, weights: Floats
) -> tuple[float, Floats]:
    """Fit the spread of a negative binomial around the forecasts, by weighted maximum likelihood.

    Each array has an entry for each scored forecast. A censored observation is a lower bound.

    Returns:
        The spread, and each observation's log-likelihood times its weight.
    """
    from scipy.optimize import minimize_scalar  # slow to import

    def log_scores(log_spread: float) -> Floats:
        r = math.exp(-log_spread)
        p = forecasts / (r + forecasts)
        logs = observed * np.log(p) + r * np.log1p(-p) - np.log(r + observed)
        logs -= special.betaln(r, observed + 1)
        # P(N >= observed). The tiny numbers keep the beta function and the logarithm defined.
        tails = special.betainc(np.maximum(observed[censored], 1e-9), r, p[censored])
        logs[censored] = np.log(tails + 1e-300)
        return weights * logs

    def loss(log_spread: float) -> float:
        return -log_scores(log_spread).sum()

    best = minimize_scalar(loss, bounds=_LOG_SPREAD_BOUNDS, options={"xatol": 0.05}).x
    return math.exp(best), log_scores(best)
