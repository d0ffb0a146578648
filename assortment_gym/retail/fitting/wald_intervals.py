"""95% Wald intervals for each product's attraction and demand, from daily sales.

An interval is symmetric on the log scale if the buying share is known. Otherwise each side is
widened by how far the log of the estimate moves that way over the share's own interval:

    bound = estimate · exp(± sqrt(1.96² · variance + shift²))

See "Intervals" in docs/methods/forecasting.md. Arrays have the shape (products,)
unless their description says otherwise.
"""

import math
from typing import NamedTuple

import numpy as np

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Evidence
from assortment_gym.model.compiled import Floats
from assortment_gym.retail.fitting.demand_model import Demand, DemandModel
from assortment_gym.retail.fitting.profile_likelihood import Profile
from assortment_gym.retail.fitting.results import ALPHA, Z_95, SalesEstimate


class _Interval(NamedTuple):
    estimate: float
    low: float
    high: float


def product_estimates(profile: Profile, demand: Demand, evidence: Evidence) -> list[SalesEstimate]:
    """Give each product of the model its attraction and its demand, with their intervals.

    Args:
        profile: The profile likelihood of the buying share.
        demand: The demand at the share's estimate.
        evidence: The days' weighted likelihood and its derivatives at that demand.
    """
    model = profile.model
    lowest_share, highest_share = profile.interval()
    extremes = [profile.demand_at(lowest_share), profile.demand_at(highest_share)]
    variances = _log_demand_variances(evidence, model.weights)

    # At a given share Σv is fixed, so log v_i varies as x_i - Σ_j parts_j x_j does, where x are
    # the log demands. This is the delta method.
    parts = demand.attractions / demand.attractions.sum()
    attraction_intervals = _intervals(
        demand.attractions,
        variances * (1 - 2 * parts) + variances @ parts**2,
        [extreme.attractions for extreme in extremes],
    )
    demand_intervals = _intervals(
        _units_a_day(model, demand),
        variances + _log_traffic_variance(model, demand, evidence),
        [_units_a_day(model, extreme) for extreme in extremes],
    )

    always_sold_out = (model.days.sold_out == model.days.offered).all(axis=0)
    always_sold_out &= model.days.offered.any(axis=0)
    return [
        SalesEstimate(
            attraction=attraction.estimate,
            low=0.0 if lowest_share == 0 else attraction.low,
            high=None if unbounded or highest_share == 1 else attraction.high,
            demand=units.estimate,
            demand_low=units.low,
            demand_high=None if unbounded else units.high,
        )
        for attraction, units, unbounded in zip(
            attraction_intervals, demand_intervals, always_sold_out, strict=True
        )
    ]


def unsold_estimate(days_offered: int, attraction_per_unit: float | None) -> SalesEstimate:
    """Give a product without a sale the estimate 0, and a one-sided upper bound.

    The bound is the Poisson demand at which no sale would have occurred 5% of the time.

    Args:
        days_offered: The number of days on which the product was on offer.
        attraction_per_unit: The highest attraction that a demand of one unit a day may stand for,
            or None if there is no limit.
    """
    demand_high = attraction_high = None
    if days_offered:
        demand_high = -math.log(ALPHA) / days_offered
        if attraction_per_unit is not None:
            attraction_high = demand_high * attraction_per_unit
    return SalesEstimate(
        0.0, low=0.0, high=attraction_high, demand=0.0, demand_low=0.0, demand_high=demand_high
    )


def _units_a_day(model: DemandModel, demand: Demand) -> Floats:
    """Compute the units that a full shelf would sell on an average day."""
    mean_traffic = model.kind_shares @ demand.traffic
    return mean_traffic * demand.choice_probabilities


def _log_demand_variances(evidence: Evidence, weights: Floats) -> Floats:
    """Estimate the variance of each product's log demand, given the traffic.

    It is the inverse of the Fisher information, to which the prior adds 1. Where the days' scores
    vary more than the model predicts, the variance is raised in proportion.
    """
    information = 1 + evidence.information.sum(axis=0)
    # The scores are weighted already, so their squares hold each weight once too often.
    dispersion = (1 / weights) @ evidence.by_attraction**2 / information
    return np.maximum(dispersion, 1) / information


def _log_traffic_variance(model: DemandModel, demand: Demand, evidence: Evidence) -> float:
    """Estimate the variance of the log of the mean traffic, beyond what Poisson traffic gives.

    It falls with the number of days. A day without a door count is worth less than a whole day,
    since its sales show only roughly how busy it was, and less so if products sold out.
    """
    if model.arrivals:
        return 0.0
    daily_information = evidence.information.sum(axis=1) / model.weights
    unobserved_part = 1 / (1 + demand.spread * daily_information)
    observed_part = np.where(model.days.customers == UNCOUNTED, 1 - unobserved_part, 1)
    effective_days = 1 + model.weights @ observed_part
    means = demand.traffic[model.kinds]
    return demand.spread * np.mean(means**2) / means.mean() ** 2 / effective_days


def _intervals(estimates: Floats, log_variances: Floats, extremes: list[Floats]) -> list[_Interval]:
    """Apply the module's formula. `extremes` are the estimates at the share's two bounds."""
    shifts = np.log(np.array([estimates, *extremes]) / estimates)
    down = np.sqrt(Z_95**2 * log_variances + shifts.min(axis=0) ** 2)
    up = np.sqrt(Z_95**2 * log_variances + shifts.max(axis=0) ** 2)
    table = np.column_stack([estimates, estimates * np.exp(-down), estimates * np.exp(up)])
    return [_Interval(*row) for row in table.tolist()]
