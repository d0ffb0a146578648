"""The view's observation: a few numbers of order one for each product."""

import math

from assortment_gym.envs.view.estimates import (
    ATTRACTION,
    CAPACITY,
    CUSTOMERS,
    DEMAND,
    DOUBT,
    HOLDING,
    KINDS,
    LEAD,
    LEAD_DEMAND,
    PERISHES,
    POSITION,
    SPREAD,
    TOP,
)
from assortment_gym.model.briefing import Briefing
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.logistics import Logistics

BOUND = 5.0
"""No feature is further from zero."""
OF_LOSS, OF_SIZE, OF_DOUBT, OF_KINDS = 1, 5, 8, 9
"""Places among a product's features. The last is never 0, which tells a product from padding."""

_ALWAYS = (
    "margin", "overage", "margin_over_best", "margin_over_mean", "attraction", "demand",
    "inventory", "room", "doubt", "assortment_share",
)  # fmt: skip
_OF_STOCK = ("holding_cost", "perishing", "lead_time", "surplus")
_PIPELINE = len(_ALWAYS) + len(_OF_STOCK)


def steady_columns(logistics: Logistics) -> tuple[str, ...]:
    """The names of the columns that come first, and that need no features and no change."""
    pipeline = [f"arrives_in_{cycles}" for cycles in range(logistics.longest_lead)]
    ages = [f"lasts_{cycles}" for cycles in range(1, logistics.longest_life)]
    return *_ALWAYS, *_OF_STOCK * logistics.looks_ahead, *pipeline, *ages


def columns(briefing: Briefing) -> tuple[str, ...]:
    """The names of the numbers that the view shows for each product."""
    names = [*steady_columns(briefing.logistics)]
    names += ["age"] * briefing.has_turnover
    names += ["recent_attraction", "long_run_attraction"] * briefing.has_drift
    names += [f"traffic_in_{cycles}" for cycles in range(days_shown(briefing))]
    names += ["predicted_attraction"] * (briefing.features > 0)
    return *names, *(f"feature_{k}" for k in range(briefing.features))


def days_shown(briefing: Briefing) -> int:
    """How many cycles' traffic is shown: from today until today's order is gone, and one more."""
    logistics = briefing.logistics
    return logistics.longest_lead + logistics.longest_life + 1 if briefing.traffic else 0


@bare_kernel
def write_features(
    margin: Floats,
    overage: Floats,
    inventory: Ints,
    cut: float,
    weight: float,
    terms: Floats,
    facts: Floats,
    frame: Floats,
    features: Floats,
) -> float:
    """Write the features that every env has; return 1 / the largest margin + overage."""
    products = len(margin)
    scale = usual = deviation = 0.0
    for i in range(products):
        scale = max(scale, margin[i] + overage[i])
        usual += margin[i]
    per_money, usual = 1 / scale if scale > 0 else 1.0, usual / products
    for i in range(products):
        deviation += abs(margin[i] - usual)
    per_deviation = per_money / (deviation * per_money / products + 0.05)
    typical = (weight - 1) / products + 1e-300
    shelf_share = facts[CAPACITY] * weight / (facts[CUSTOMERS] * (weight - 1) + 1e-9)
    for i in range(products):
        own, demand = frame[ATTRACTION, i], frame[DEMAND, i]
        gain, loss = (margin[i] - cut) * per_money, overage[i] * per_money
        room = min(terms[TOP, i], shelf_share * demand)
        features[i, 0] = 2 * margin[i] * per_money - 1
        features[i, OF_LOSS] = 3 * loss
        features[i, 2] = 2 * gain / (abs(gain) + loss + 0.1)
        features[i, 3] = _bounded((margin[i] - usual) * per_deviation)
        features[i, 4] = 3 * (own - typical) / (own + typical)
        features[i, OF_SIZE] = 2 - 4 / (1 + math.sqrt(demand))
        features[i, 6] = _bounded(inventory[i] / (1 + demand))
        features[i, 7] = 4 * room / (room + (terms[LEAD, i] + 1) * demand + 1e-9) - 3
        features[i, OF_DOUBT] = frame[DOUBT, i]
        features[i, OF_KINDS] = facts[KINDS]
    return per_money


@bare_kernel
def write_stock_features(
    on_order: Ints, by_age: Ints, per_money: float, terms: Floats, frame: Floats, features: Floats
) -> None:
    """Write the features of lead times and ages, if any, with stock in spreads of demand."""
    first = _PIPELINE
    if features.shape[1] < first:
        return
    for i in range(len(features)):
        demand, lead, per_unit = frame[LEAD_DEMAND, i], terms[LEAD, i], 1 / frame[SPREAD, i]
        surplus = (frame[POSITION, i] - lead * demand) * per_unit / math.sqrt(lead + 1)
        features[i, first - 4] = _bounded(4 * terms[HOLDING, i] * per_money)
        features[i, first - 3] = 2 * terms[PERISHES, i] - 1
        features[i, first - 2] = 2 * lead / max(len(on_order), 1) - 1
        features[i, first - 1] = _bounded(surplus)
        for k in range(len(on_order)):
            features[i, first + k] = _bounded((on_order[k, i] - demand) * per_unit) * (k < lead)
        for k in range(len(by_age) - 1):
            features[i, first + len(on_order) + k] = _bounded(by_age[k, i] * per_unit)


@bare_kernel
def _bounded(value: float) -> float:
    return min(max(value, -BOUND), BOUND)
