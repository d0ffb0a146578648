"""The view's observation: a table with a row for each product, whose entries are of order one.

Money is measured in units of `P = max(margin + overage)` over the products, so that no column
depends on the currency. The constants in the formulas only shift and stretch a column to a range
that suits a network. Every column lies within ±5, by clipping where necessary. The package's
docstring has the other symbols.

Every env has these columns:

| column | formula |
|---|---|
| `margin` | 2 margin / P - 1 |
| `overage` | 3 overage / P |
| `margin_over_best` | 2 (margin - r*) / (abs(margin - r*) + overage + 0.1 P) |
| `margin_over_mean` | (margin - mean margin) / (mean absolute deviation of the margins + 0.05 P) |
| `attraction` | 3 (v - mean v) / (v + mean v) |
| `demand` | 2 - 4 / (1 + √d) |
| `inventory` | units on hand / (1 + d) |
| `room` | 4 R / (R + (L + 1) d) - 3 |
| `doubt` | the uncertainty u of `estimates.py` |
| `assortment_share` | max(max_assortment, 1) / N |

R is the product's share of the capacity, `capacity · d / D`, and at most its top level. D is the
total demand of a cycle whose traffic factor is 1.

Lead times or shelf lives add these, where d' is the mean demand per cycle until delivery:

| column | formula |
|---|---|
| `holding_cost` | 4 holding cost / P |
| `perishing` | 2 / shelf life - 1, or -1 for a product that never expires |
| `lead_time` | 2 L / max(longest lead time, 1) - 1 |
| `surplus` | (inventory position - L d') / (sd √(L + 1)) |
| `arrives_in_j` | (units that arrive in j cycles - d') / sd, or 0 for j ≥ L |
| `lasts_j` | units on hand that expire after j more cycles / sd |

The columns for turnover, drift, traffic and product features come last. `changing_demand.py` has
their formulas. See also "Observation" in docs/methods/view.md.
"""

import math

import numpy as np
from gymnasium import spaces

from assortment_gym.envs.view.arrays import (
    ASSORTMENT_SHARE,
    ATTRACTION,
    CAPACITY,
    DEMAND,
    DEMAND_STD,
    HOLDING_COST,
    LEAD_DEMAND,
    LEAD_TIME,
    MEAN_CUSTOMERS,
    PERISH_RATE,
    POSITION,
    TOP_LEVEL,
    UNCERTAINTY,
)
from assortment_gym.model.briefing import Briefing
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.logistics import Logistics

BOUND = 5.0
"""The largest absolute value of any column."""

_BASIC_COLUMNS = (
    "margin",
    "overage",
    "margin_over_best",
    "margin_over_mean",
    "attraction",
    "demand",
    "inventory",
    "room",
    "doubt",
    "assortment_share",
)
_LOGISTICS_COLUMNS = ("holding_cost", "perishing", "lead_time", "surplus")
_index_of = (*_BASIC_COLUMNS, *_LOGISTICS_COLUMNS).index

MARGIN_COLUMN = _index_of("margin")
OVERAGE_COLUMN = _index_of("overage")
MARGIN_OVER_BEST_COLUMN = _index_of("margin_over_best")
MARGIN_OVER_MEAN_COLUMN = _index_of("margin_over_mean")
ATTRACTION_COLUMN = _index_of("attraction")
DEMAND_COLUMN = _index_of("demand")
INVENTORY_COLUMN = _index_of("inventory")
ROOM_COLUMN = _index_of("room")
UNCERTAINTY_COLUMN = _index_of("doubt")
# This column is never 0, so a network can tell a real product from a row of zeros used as padding.
ASSORTMENT_SHARE_COLUMN = _index_of("assortment_share")
HOLDING_COST_COLUMN = _index_of("holding_cost")
PERISHING_COLUMN = _index_of("perishing")
LEAD_TIME_COLUMN = _index_of("lead_time")
SURPLUS_COLUMN = _index_of("surplus")
_FIRST_PIPELINE_COLUMN = len(_BASIC_COLUMNS) + len(_LOGISTICS_COLUMNS)


def steady_columns(logistics: Logistics) -> tuple[str, ...]:
    """The names of the columns that this module's kernels write. They come first."""
    names = [*_BASIC_COLUMNS]
    if logistics.looks_ahead:
        names += _LOGISTICS_COLUMNS
    names += [f"arrives_in_{cycles}" for cycles in range(logistics.longest_lead)]
    names += [f"lasts_{cycles}" for cycles in range(1, logistics.longest_life)]
    return tuple(names)


def columns(briefing: Briefing) -> tuple[str, ...]:
    """The names of all the columns that the view of an env shows for each product."""
    names = [*steady_columns(briefing.logistics)]
    if briefing.has_turnover:
        names.append("age")
    if briefing.has_drift:
        names += ["recent_attraction", "long_run_attraction"]
    names += [f"traffic_in_{cycles}" for cycles in range(traffic_cycles_shown(briefing))]
    if briefing.features:
        names.append("predicted_attraction")
        names += [f"feature_{k}" for k in range(briefing.features)]
    return tuple(names)


def traffic_cycles_shown(briefing: Briefing) -> int:
    """How many traffic factors are shown: from today until today's order expires, and one more."""
    logistics = briefing.logistics
    return logistics.longest_lead + logistics.longest_life + 1 if briefing.traffic else 0


def view_observation_space(briefing: Briefing) -> spaces.Box:
    """The view's flat observation space: the first product's columns, then the next one's."""
    width = briefing.limits.products * len(columns(briefing))
    return spaces.Box(-BOUND, BOUND, (width,), np.float32)


@bare_kernel
def write_basic_columns(
    margin: Floats,
    overage: Floats,
    inventory: Ints,
    threshold: float,
    total_weight: float,
    product_constants: Floats,
    shop_constants: Floats,
    estimates: Floats,
    features: Floats,
) -> float:
    """Write the columns that every env has, and return 1 / P.

    `threshold` is r*, and `total_weight` is 1 + Σ v. `features` has shape (products, columns).
    """
    products = len(margin)
    money_unit = total_margin = total_deviation = 0.0
    for i in range(products):
        money_unit = max(money_unit, margin[i] + overage[i])
        total_margin += margin[i]
    per_money = 1 / money_unit if money_unit > 0 else 1.0
    mean_margin = total_margin / products
    for i in range(products):
        total_deviation += abs(margin[i] - mean_margin)
    per_deviation = per_money / (total_deviation * per_money / products + 0.05)

    total_attraction = total_weight - 1
    mean_attraction = total_attraction / products + 1e-300
    capacity, customers = shop_constants[CAPACITY], shop_constants[MEAN_CUSTOMERS]
    capacity_per_demand = capacity * total_weight / (customers * total_attraction + 1e-9)

    for i in range(products):
        attraction, demand = estimates[ATTRACTION, i], estimates[DEMAND, i]
        gain = (margin[i] - threshold) * per_money
        loss = overage[i] * per_money
        room = min(product_constants[TOP_LEVEL, i], capacity_per_demand * demand)
        needed_room = (product_constants[LEAD_TIME, i] + 1) * demand
        features[i, MARGIN_COLUMN] = 2 * margin[i] * per_money - 1
        features[i, OVERAGE_COLUMN] = 3 * loss
        features[i, MARGIN_OVER_BEST_COLUMN] = 2 * gain / (abs(gain) + loss + 0.1)
        features[i, MARGIN_OVER_MEAN_COLUMN] = _clipped((margin[i] - mean_margin) * per_deviation)
        features[i, ATTRACTION_COLUMN] = (
            3 * (attraction - mean_attraction) / (attraction + mean_attraction)
        )
        features[i, DEMAND_COLUMN] = 2 - 4 / (1 + math.sqrt(demand))
        features[i, INVENTORY_COLUMN] = _clipped(inventory[i] / (1 + demand))
        features[i, ROOM_COLUMN] = 4 * room / (room + needed_room + 1e-9) - 3
        features[i, UNCERTAINTY_COLUMN] = estimates[UNCERTAINTY, i]
        features[i, ASSORTMENT_SHARE_COLUMN] = shop_constants[ASSORTMENT_SHARE]
    return per_money


@bare_kernel
def write_logistics_columns(
    on_order: Ints,
    inventory_by_age: Ints,
    per_money: float,
    product_constants: Floats,
    estimates: Floats,
    features: Floats,
) -> None:
    """Write the columns for lead times and shelf lives, if the env has them.

    `on_order` has shape (longest lead time, products), and `inventory_by_age` has shape (longest
    shelf life, products). Either has no rows if the observation lacks it. `per_money` is 1 / P.
    """
    if features.shape[1] < _FIRST_PIPELINE_COLUMN:
        return
    longest_lead = len(on_order)
    first_age_column = _FIRST_PIPELINE_COLUMN + longest_lead
    for i in range(len(features)):
        demand, lead_time = estimates[LEAD_DEMAND, i], product_constants[LEAD_TIME, i]
        per_std = 1 / estimates[DEMAND_STD, i]
        surplus = estimates[POSITION, i] - lead_time * demand
        holding_cost = product_constants[HOLDING_COST, i]
        features[i, HOLDING_COST_COLUMN] = _clipped(4 * holding_cost * per_money)
        features[i, PERISHING_COLUMN] = 2 * product_constants[PERISH_RATE, i] - 1
        features[i, LEAD_TIME_COLUMN] = 2 * lead_time / max(longest_lead, 1) - 1
        features[i, SURPLUS_COLUMN] = _clipped(surplus * per_std / math.sqrt(lead_time + 1))
        for j in range(longest_lead):
            excess = _clipped((on_order[j, i] - demand) * per_std)
            # Multiplying by the flag can give -0.0 where an `if` would give 0.0. The tests' stored
            # hashes of the view's output depend on that sign.
            is_within_lead_time = j < lead_time
            features[i, _FIRST_PIPELINE_COLUMN + j] = excess * is_within_lead_time
        for j in range(len(inventory_by_age) - 1):
            features[i, first_age_column + j] = _clipped(inventory_by_age[j, i] * per_std)


@bare_kernel
def _clipped(value: float) -> float:
    return min(max(value, -BOUND), BOUND)
