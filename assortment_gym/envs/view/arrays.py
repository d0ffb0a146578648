"""The layout of the three float arrays that the view's kernels share.

Compiled kernels take plain arrays, so each quantity has a named index here. For example,
`estimates[DEMAND, i]` is the estimated demand of product i.

| array | shape | written |
|---|---|---|
| `product_constants` | (4, products) | once, from the briefing |
| `shop_constants` | (6,) | once, from the briefing |
| `estimates` | (14, products) for each env | in every cycle |
"""

import numpy as np

from assortment_gym.model.briefing import Briefing
from assortment_gym.model.compiled import Floats

# Rows of `product_constants`.
TOP_LEVEL = 0  # the highest inventory position allowed
LEAD_TIME = 1
PERISH_RATE = 2  # 1 / shelf life, or 0 for a product that never expires
HOLDING_COST = 3

# Entries of `shop_constants`.
MEAN_CUSTOMERS = 0
OVERDISPERSION = 1  # a demand with mean d has variance d + overdispersion · d²
MAX_ATTRACTION = 2
CAPACITY = 3
ASSORTMENT_SHARE = 4  # max_assortment / products: 1 without that limit, and never 0
NEEDS_PRIOR = 5  # 1, or 0 where the counts come from `ChangingDemand` and include a prior

# Rows of `estimates`. `ChangingDemand` writes the two traffic factors, which are otherwise 1.
DELIVERY_TRAFFIC = 0  # the factor of the cycle in which today's order arrives
LEAD_TRAFFIC = 1  # the mean factor of the cycles before that one
# Written by `estimates.py`.
ATTRACTION = 2
UNCERTAINTY = 3  # about the standard error of the log attraction
DEMAND = 4  # the mean demand of the cycle in which today's order arrives
LEAD_DEMAND = 5  # the mean demand per cycle before that one
DEMAND_STD = 6
# Written by `action_scaling.py`, whose docstring has their formulas.
KEEP_SCORE = 7  # from 0 for a product that may be best dropped, to 1 for one that is surely kept
RANGE_BELOW = 8  # the units that action -1 subtracts from the demand
RANGE_ABOVE = 9  # the units that action +1 adds to the demand
PRIORITY = 10  # the product's priority for spare capacity, from 0 to 1
CEILING = 11  # the inventory position above which no action orders
UNROUNDED_ORDER = 12  # working space of `write_levels`
# Written by `encoder.py`.
POSITION = 13  # the inventory position: on hand plus on order
_ESTIMATE_ROWS = 14


def product_constants_of(briefing: Briefing) -> Floats:
    """The array `product_constants` of an env."""
    logistics = briefing.logistics
    constants = np.empty((4, briefing.limits.products))
    constants[TOP_LEVEL] = briefing.limits.top_levels
    constants[LEAD_TIME] = logistics.leads
    constants[PERISH_RATE] = np.where(
        logistics.never_expires, 0, 1 / np.maximum(logistics.lives, 1)
    )
    constants[HOLDING_COST] = logistics.holding
    return constants


def shop_constants_of(briefing: Briefing) -> Floats:
    """The array `shop_constants` of an env."""
    limits, arrivals = briefing.limits, briefing.arrivals
    mean = arrivals.expected
    # For M customers the overdispersion is E[M (M - 1)] / E[M]² - 1, which is 0 for a Poisson M.
    factorial_moment = 2 * arrivals.tail @ np.arange(len(arrivals.tail))
    constants = np.empty(6)
    constants[MEAN_CUSTOMERS] = mean
    constants[OVERDISPERSION] = factorial_moment / mean**2 - 1 if mean else 0.0
    constants[MAX_ATTRACTION] = briefing.max_attraction
    constants[CAPACITY] = limits.capacity
    constants[ASSORTMENT_SHARE] = max(limits.max_assortment, 1) / limits.products
    constants[NEEDS_PRIOR] = is_steady(briefing)
    return constants


def initial_estimates(rows: int, products: int) -> Floats:
    """The array `estimates` for each of `rows` envs, with shape (rows, 14, products)."""
    return np.ones((rows, _ESTIMATE_ROWS, products))


def is_steady(briefing: Briefing) -> bool:
    """Whether an env has no features, turnover, drift or traffic, so that plain totals will do."""
    return not (briefing.changes or briefing.features)
