"""How the view's actions in [-1, 1] become stock levels, and back.

A product's action a stands for this many units:

    d + a · below                        for a ≤ 0
    d + a · above · (c + (1 - c) a²)     for a > 0, with the priority c that is defined below

That is the level to order up to or, with a lead time, the quantity to order. So action 0 stocks
the estimated demand d, and the action range from `d - below` to `d + above` covers the orders that
may be good. A wider range would only make exploration more costly.

Both `below` and `above` are at least two standard deviations of demand. They are larger where the
best plan may drop products. Two numbers from 0 to 1 say how likely that is:

    keep = clip(4 (margin - r*) / r*, 0, 1)
    fit  = min(max_assortment / N, capacity / Σ (L + 1) d)²

`keep` is 1 for a product whose margin is well above r*, and `fit` is 1 where the limits leave room
for all the demand.

- `below` is `2 sd + max(d - 2 sd, 0) · (1 - keep)`, so that a product which may be best dropped can
  go down to nothing. Where `fit` is under 1, `keep` counts as 0 here. With a lead time, `below` is
  at least the stock that is expected to be left when the order arrives, up to d.
- `d + above` is the product's demand once the products that may be dropped are gone, plus a safety
  stock of two to four standard deviations.
- The priority c is 1, except under a tight capacity. There it falls with the margin, so that small
  actions give the spare capacity to the higher margins. Action 1 still adds all of `above`.

The package's docstring has the symbols. See also "Action" in docs/methods/view.md. Unless a kernel
says otherwise, it works on one env, and its `margin`, `overage`, `action` and `levels` have shape
(products,).
"""

import math

import numpy as np
from gymnasium import spaces

from assortment_gym.envs.view.arrays import (
    ASSORTMENT_SHARE,
    ATTRACTION,
    CAPACITY,
    CEILING,
    DELIVERY_TRAFFIC,
    DEMAND,
    DEMAND_STD,
    HOLDING_COST,
    KEEP_SCORE,
    LEAD_DEMAND,
    LEAD_TIME,
    LEAD_TRAFFIC,
    MEAN_CUSTOMERS,
    PERISH_RATE,
    POSITION,
    PRIORITY,
    RANGE_ABOVE,
    RANGE_BELOW,
    TOP_LEVEL,
    UNROUNDED_ORDER,
)
from assortment_gym.envs.view.estimates import demand_std
from assortment_gym.model.briefing import Briefing
from assortment_gym.model.compiled import Floats, Ints, bare_kernel

_KEEP_SLOPE = 4
"""A product is surely kept once its margin exceeds r* by a quarter."""
_LEAST_STDS, _MOST_STDS = 2, 4
"""The standard deviations of demand that an action range covers. Free leftovers get the most."""
_LEFTOVER_SLOPE = 8
"""The safety stock is least once a leftover's cost is an eighth of that cost plus the margin."""
_BISECTIONS = 29
"""Enough to find an action to within 2e-9."""


def view_action_space(briefing: Briefing) -> spaces.Box:
    """The view's action space: a number in [-1, 1] for each product."""
    return spaces.Box(-1, 1, (briefing.limits.products,), np.float32)


@bare_kernel
def write_action_ranges(
    margin: Floats,
    overage: Floats,
    threshold: float,
    product_constants: Floats,
    shop_constants: Floats,
    estimates: Floats,
) -> None:
    """Write each product's `keep`, `below`, `above` and ceiling. `threshold` is r*.

    The ceiling is the inventory position above which no action orders.
    """
    needed_capacity = 0.0
    for i in range(len(margin)):
        needed_capacity += (product_constants[LEAD_TIME, i] + 1) * estimates[DEMAND, i]
    fit = min(shop_constants[ASSORTMENT_SHARE], shop_constants[CAPACITY] / (needed_capacity + 1e-9))
    fit *= fit

    # The logit's 1 + Σ v, with each product counted as far as it is sure to be in stock.
    kept_weight = 1.0
    keep_per_margin = _KEEP_SLOPE / (threshold + 1e-300)
    for i in range(len(margin)):
        keep = min(max((margin[i] - threshold) * keep_per_margin, 0.0), 1.0)
        covered_share = min(product_constants[TOP_LEVEL, i] / (estimates[DEMAND, i] + 1e-9), 1.0)
        kept_weight += fit * keep * covered_share * estimates[ATTRACTION, i]
        estimates[KEEP_SCORE, i] = keep

    for i in range(len(margin)):
        attraction, demand = estimates[ATTRACTION, i], estimates[DEMAND, i]
        keep, traffic = estimates[KEEP_SCORE, i], estimates[DELIVERY_TRAFFIC, i]
        lead_time, perish_rate = product_constants[LEAD_TIME, i], product_constants[PERISH_RATE, i]

        # Upwards: the demand beside only the kept products, and a safety stock.
        total_weight = kept_weight + attraction * (1 - fit * keep)
        base_demand = shop_constants[MEAN_CUSTOMERS] * attraction / total_weight
        highest_demand = base_demand * traffic
        leftover_cost = overage[i] * perish_rate + product_constants[HOLDING_COST, i]
        costliness = _LEFTOVER_SLOPE * leftover_cost / (margin[i] + leftover_cost + 1e-300)
        stds = _MOST_STDS - (_MOST_STDS - _LEAST_STDS) * min(costliness, 1.0)
        safety_stock = stds * demand_std(highest_demand, shop_constants)
        estimates[RANGE_ABOVE, i] = highest_demand + safety_stock - demand

        # Steady orders could pile up stock that never expires. Its ceiling is the base-stock level
        # for that demand over the lead time and one more cycle.
        cycles = lead_time + 1
        traffic_correction = lead_time * base_demand * (estimates[LEAD_TRAFFIC, i] - traffic)
        base_stock = math.ceil(
            cycles * highest_demand + traffic_correction + math.sqrt(cycles) * safety_stock
        )
        top_level = product_constants[TOP_LEVEL, i]
        estimates[CEILING, i] = top_level if perish_rate else min(base_stock, top_level)

        # Downwards: further for a product that may be dropped, or that has stock to spare.
        least_below = _LEAST_STDS * estimates[DEMAND_STD, i]
        droppable = 1 - keep if fit == 1 else 1.0
        below = least_below + max(demand - least_below, 0.0) * droppable
        if lead_time > 0:
            surplus = estimates[POSITION, i] - lead_time * estimates[LEAD_DEMAND, i]
            below = max(below, min(surplus, demand))
        estimates[RANGE_BELOW, i] = below


@bare_kernel
def write_priorities(
    margin: Floats, product_constants: Floats, shop_constants: Floats, estimates: Floats
) -> None:
    """Write each product's priority c for spare capacity.

        c = 1 - tightness · (1 - (margin / highest margin)³)

    The tightness is `2 Σ (L + 1) d / capacity`, and at most 1. It is 0 where the capacity holds all
    the top levels together, and so cannot bind.
    """
    highest_margin = needed_capacity = all_top_levels = 0.0
    for i in range(len(margin)):
        highest_margin = max(highest_margin, margin[i])
        needed_capacity += (product_constants[LEAD_TIME, i] + 1) * estimates[DEMAND, i]
        all_top_levels += product_constants[TOP_LEVEL, i]
    capacity = shop_constants[CAPACITY]
    tightness = min(2 * needed_capacity / capacity, 1.0) if 0 < capacity < all_top_levels else 0.0
    per_highest_margin = 1 / (highest_margin + 1e-300)
    for i in range(len(margin)):
        estimates[PRIORITY, i] = 1 - tightness * (1 - (margin[i] * per_highest_margin) ** 3)


@bare_kernel
def _order_quantity(action: float, i: int, product_constants: Floats, estimates: Floats) -> float:
    """The units of product i that an action orders before any limit. They rise with the action."""
    priority = estimates[PRIORITY, i]
    above = estimates[RANGE_ABOVE, i] * (priority + (1 - priority) * action * action)
    units = estimates[DEMAND, i] + action * (above if action > 0 else estimates[RANGE_BELOW, i])
    is_order_up_to_level = product_constants[LEAD_TIME, i] == 0
    return units - estimates[POSITION, i] if is_order_up_to_level else units


@bare_kernel
def write_levels(
    action: Floats,
    product_constants: Floats,
    shop_constants: Floats,
    estimates: Floats,
    levels: Ints,
) -> bool:
    """Write the order-up-to levels that an action stands for, and return whether it was finite.

    Orders that exceed the capacity are scaled down here, unless the assortment is limited too. In
    that case they are left to the env's projection.
    """
    is_finite = True
    total_order = 0.0
    free_capacity = shop_constants[CAPACITY]
    for i in range(len(levels)):
        is_finite &= np.isfinite(action[i])
        order = _order_quantity(min(max(action[i], -1.0), 1.0), i, product_constants, estimates)
        position = estimates[POSITION, i]
        estimates[UNROUNDED_ORDER, i] = max(min(order, estimates[CEILING, i] - position), 0.0)
        total_order += estimates[UNROUNDED_ORDER, i]
        free_capacity -= position

    # `levels` holds the order quantities until the positions are added.
    if total_order > free_capacity and shop_constants[ASSORTMENT_SHARE] == 1:
        scale = free_capacity / total_order
        _apportion(estimates[UNROUNDED_ORDER], scale, int(free_capacity), levels)
    else:
        for i in range(len(levels)):
            levels[i] = estimates[UNROUNDED_ORDER, i] + 0.5  # rounds, since `levels` is of integers
    for i in range(len(levels)):
        levels[i] += int(estimates[POSITION, i])
    return is_finite


@bare_kernel
def _apportion(orders: Floats, scale: float, total: int, units: Ints) -> None:
    """Round `scale · orders` to whole `units` that sum to `total`, by largest remainders.

    The env's projection rounds before it scales, which is coarser. `orders` is overwritten.
    """
    remainders = orders
    unassigned = total
    for i in range(len(units)):
        scaled = orders[i] * scale
        units[i] = scaled + 0.5
        remainders[i] = scaled - units[i]
        unassigned -= units[i]
    step = 1 if unassigned > 0 else -1
    for _ in range(abs(unassigned)):
        largest = 0
        for i in range(len(units)):
            largest = i if step * remainders[i] > step * remainders[largest] else largest
        units[largest] += step
        remainders[largest] -= step


@bare_kernel
def write_actions(
    orders: Floats, product_constants: Floats, batch_estimates: Floats, actions: Floats
) -> None:
    """Write the actions that come nearest to these order quantities, by bisection.

    This kernel works on a batch: `orders` and `actions` have shape (rows, products).
    """
    for row in range(len(orders)):
        for i in range(orders.shape[1]):
            action, step = 0.0, 0.5
            for _ in range(_BISECTIONS):
                order = _order_quantity(action, i, product_constants, batch_estimates[row])
                action += step if order < orders[row, i] else -step
                step /= 2
            actions[row, i] = action
