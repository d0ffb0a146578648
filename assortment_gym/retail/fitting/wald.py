"""Each product's attraction and demand, with 95% intervals that allow for the unknown share."""

import math
from dataclasses import dataclass

import numpy as np

from assortment_gym.estimation.censored_likelihood import UNCOUNTED, Evidence
from assortment_gym.model.compiled import Floats
from assortment_gym.retail.fitting.demand_model import Demand, DemandModel
from assortment_gym.retail.fitting.log_fit import Z_95, Estimate
from assortment_gym.retail.fitting.profile_likelihood import Profile


@dataclass(frozen=True)
class SalesEstimate(Estimate):
    """An attraction, and the units a day that a full shelf would sell, with its own interval."""

    demand: float
    demand_low: float
    demand_high: float | None
    """None where the sales set no upper bound."""


def estimates(profile: Profile, demand: Demand, evidence: Evidence) -> list[SalesEstimate]:
    """Wald intervals on logs at the fitted share, widened by the change over its interval."""
    model = profile.model
    low, high = profile.interval()
    ends = [profile.demand_at(share) for share in (low, high)]
    own = _own_variances(evidence, model.weights)
    parts = demand.attractions / demand.attractions.sum()
    attractions = _with_bounds(
        demand.attractions, own * (1 - 2 * parts) + own @ parts**2, [e.attractions for e in ends]
    )
    demands = _with_bounds(
        _units_a_day(model, demand),
        own + _shared_variance(model, demand, evidence),
        [_units_a_day(model, end) for end in ends],
    )
    never_lasted = (model.days.sold_out == model.days.offered).all(axis=0)
    never_lasted &= model.days.offered.any(axis=0)
    return [
        SalesEstimate(
            v, v_low if low else 0.0, None if is_open or high == 1 else v_high,
            units, units_low, None if is_open else units_high,
        )
        for (v, v_low, v_high), (units, units_low, units_high), is_open in zip(
            attractions, demands, never_lasted, strict=True
        )
    ]  # fmt: skip


def never_sold(days_offered: int, attraction_per_unit: float | None) -> SalesEstimate:
    """Nothing, up to the demand at which no sale would have happened 5% of the time."""
    most = -math.log(0.05) / days_offered if days_offered else None
    high = most and attraction_per_unit and most * attraction_per_unit
    return SalesEstimate(0.0, 0.0, high, 0.0, 0.0, most)


def _units_a_day(model: DemandModel, demand: Demand) -> Floats:
    return model.kind_shares @ demand.traffic * demand.choices


def _own_variances(evidence: Evidence, weights: Floats) -> Floats:
    """Of each log demand, given the traffic; more where a product varies more than the model."""
    information = 1 + evidence.information.sum(axis=0)
    dispersion = (1 / weights) @ evidence.by_attraction**2 / information
    return np.maximum(dispersion, 1) / information


def _shared_variance(model: DemandModel, demand: Demand, evidence: Evidence) -> float:
    """Of the log of the mean traffic, beyond Poisson's. A day's sell-outs hide how busy it was."""
    if model.arrivals:
        return 0.0
    information = evidence.information.sum(axis=1) / model.weights
    hidden = 1 / (1 + demand.spread * information)
    seen = np.where(model.days.customers == UNCOUNTED, 1 - hidden, 1)
    means = demand.traffic[model.kinds]
    return demand.spread * np.mean(means**2) / means.mean() ** 2 / (1 + model.weights @ seen)


def _with_bounds(values: Floats, variances: Floats, ends: list[Floats]) -> list[list[float]]:
    shifts = np.log(np.array([values, *ends]) / values)
    down, up = (
        np.sqrt(Z_95**2 * variances + shift**2)
        for shift in (shifts.min(axis=0), shifts.max(axis=0))
    )
    return np.column_stack([values, values * np.exp(-down), values * np.exp(up)]).tolist()
