"""Shops with lead times and shelf lives whose optimum is known from elsewhere.

A shop is a dict of the env's arguments.
"""

from typing import NamedTuple

import numpy as np

from assortment_gym import Instance
from assortment_gym.model.logistics import LOGISTICS_ARGUMENTS, Logistics
from assortment_gym.planning.ahead.mdp import Mdp
from tests.random_instances import random_arrivals

# Zipkin (2008), Old and New Methods for Lost-Sales Inventory Systems. By demand and penalty, the
# costs per cycle of the optimal policy and of the best base stock, for lead times 1 to 4.
ZIPKIN_OPTIMAL_COSTS = {
    ("poisson", 4): (4.04, 4.4, 4.6, 4.73),
    ("poisson", 9): (5.44, 6.09, 6.53, 6.84),
    ("poisson", 19): (6.68, 7.66, 8.36, 8.89),
    ("poisson", 39): (7.84, 9.11, 10.04, 10.79),
    ("geometric", 4): (9.82, 10.24, 10.47, 10.61),
    ("geometric", 9): (14.51, 15.5, 16.14, 16.58),
    ("geometric", 19): (19.22, 20.89, 22.06, 22.95),
    ("geometric", 39): (23.87, 26.21, 27.96, 29.36),
}
ZIPKIN_BASE_STOCK_COSTS = {
    ("poisson", 4): (4.16, 4.64, 4.98, 5.2),
    ("poisson", 9): (5.55, 6.32, 6.86, 7.27),
    ("poisson", 19): (6.73, 7.84, 8.6, 9.23),
    ("poisson", 39): (7.86, 9.19, 10.22, 11.06),
    ("geometric", 4): (10.04, 10.7, 11.13, 11.44),
    ("geometric", 9): (14.73, 15.99, 16.87, 17.54),
    ("geometric", 19): (19.4, 21.31, 22.73, 23.85),
    ("geometric", 39): (24.0, 26.55, 28.51, 30.12),
}
ZIPKIN_MEAN_DEMAND = 5

# Hendrix et al. (2019), as the tests of viso_jax quote them: the optimal profit by shelf life.
HENDRIX_OPTIMAL_PROFITS = {2: 2.22, 3: 2.40, 4: 2.47}

_TWO = {
    "attractions": [1.2, 0.6],
    "prices": [3, 4],
    "costs": [1.8, 2.2],
    "arrivals": {"kind": "poisson", "mean": 4},
    "product_capacity": [8, 7],
}
_FRESH = _TWO | {"holding_cost": 0.05}
_THREE = {
    "attractions": [1.2, 0.6, 0.3],
    "prices": [3, 4, 5],
    "costs": [1.8, 2.2, 2],
    "arrivals": {"kind": "poisson", "mean": 5},
    "product_capacity": [4, 4, 3],
    "holding_cost": 0.1,
}
_FRESHEST = _FRESH | {"issuing": "freshest"}


class SolvedShop(NamedTuple):
    """A shop with substitution, and its profits per cycle from a separate implementation."""

    arguments: dict
    optimal_profit: float
    base_stock_levels: list[int]
    base_stock_profit: float


TWO_DAYS_FIFO = SolvedShop(_FRESH | {"lead_time": 2, "shelf_life": 2}, 2.223886, [5, 3], 1.989742)
THREE_DAYS_LIFO = SolvedShop(
    _FRESHEST | {"lead_time": 1, "shelf_life": 3}, 2.345933, [4, 2], 2.269236
)
NO_LEAD_TIME = SolvedShop(_FRESHEST | {"shelf_life": 2, "salvage": 0.5}, 2.388161, [2, 1], 2.384747)
# Here the profit of base stock depends on the first state. It is given for the empty shop.
EXPIRES_DAILY = SolvedShop(_TWO | {"lead_time": 2, "shelf_life": 1}, 1.285806, [1, 1], 1.285806 / 3)
NEVER_EXPIRES = SolvedShop(
    _TWO | {"lead_time": 2, "carryover": True, "holding_cost": 0.4}, 2.219591, [5, 3], 2.137946
)
THREE_PRODUCTS = SolvedShop(_THREE | {"lead_time": 1, "shelf_life": 2}, 3.550578, [3, 2, 2], 3.3311)
SHOPS = [TWO_DAYS_FIFO, THREE_DAYS_LIFO, NO_LEAD_TIME, EXPIRES_DAILY, NEVER_EXPIRES, THREE_PRODUCTS]


def zipkin(demand, penalty, lead_time):
    """Zipkin's lost-sales problem, with the penalty as the price. Half of the customers buy."""
    arrivals = {
        "poisson": {"kind": "poisson", "mean": 10},
        "geometric": {"kind": "negative_binomial", "r": 1, "p": 1 / 11},
    }
    shop = {"attractions": [1], "prices": penalty, "arrivals": arrivals[demand]}
    return shop | {"carryover": True, "holding_cost": 1, "lead_time": lead_time}


def zipkin_cost(penalty, profit):
    """Zipkin's cost per cycle: the revenue if no sale were lost, less the profit."""
    return ZIPKIN_MEAN_DEMAND * penalty - profit


def hendrix(shelf_life):
    """The single perishable product of Hendrix et al."""
    shop = {"attractions": [1], "prices": 1, "arrivals": {"kind": "poisson", "mean": 10}}
    return shop | {"costs": 0.5, "lead_time": 1, "shelf_life": shelf_life}


def tiny_shop(seed, top=3):
    """Two products with random lead times and shelf lives, under limits that bind."""
    rng = np.random.default_rng(seed)
    prices = rng.uniform(2, 6, 2)
    costs = prices * rng.uniform(0.2, 0.6, 2)
    return {
        "attractions": rng.uniform(0.3, 2, 2),
        "prices": prices,
        "costs": costs,
        "salvage": costs * rng.uniform(-0.3, 0.6, 2),
        "arrivals": random_arrivals(rng, rng.uniform(2, 4)),
        "product_capacity": [top, top - 1],
        "capacity": top if seed % 3 == 1 else None,
        "max_assortment": 1 if seed % 5 == 2 else None,
        "lead_time": rng.integers(0, 3, 2).tolist(),
        "shelf_life": [int(rng.integers(2, 4)), int(rng.integers(3)) or None],
        "issuing": "freshest" if seed % 2 else "oldest",
        "holding_cost": rng.uniform(0.05, 0.3, 2),
    }


def mdp_of(shop):
    """The planners' form of a shop."""
    logistics = {name: shop[name] for name in LOGISTICS_ARGUMENTS if name in shop}
    instance = Instance(**{name: shop[name] for name in shop.keys() - logistics.keys()})
    return Mdp.of(instance, Logistics.checked(instance.products, **logistics))
