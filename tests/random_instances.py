"""Seeded instances for property tests."""

import numpy as np

from assortment_gym import Instance


def random_arrivals(rng, mean):
    r = rng.uniform(0.5, 5)
    return [
        {"kind": "fixed", "count": round(mean)},
        {"kind": "poisson", "mean": mean},
        {"kind": "negative_binomial", "r": r, "p": r / (r + mean)},
    ][rng.integers(3)]


def tight_instance(seed, most_products=7):
    """A small shop with costs, whose limits bind."""
    rng = np.random.default_rng(seed)
    products = int(rng.integers(2, most_products + 1))
    prices = rng.uniform(1, 10, products)
    costs = prices * rng.uniform(0, 0.7, products)
    return Instance(
        np.exp(rng.uniform(np.log(0.03), np.log(3), products)),
        prices,
        costs,
        costs * rng.uniform(0, 1, products),
        arrivals=random_arrivals(rng, rng.uniform(2, 16)),
        capacity=int(rng.integers(1, 10)),
        product_capacity=rng.integers(1, 6, products) if rng.random() < 0.5 else None,
        max_assortment=int(rng.integers(1, products + 1)) if rng.random() < 0.6 else None,
    )


def random_logistics(seed, products):
    """Mixed lead times and shelf lives, of which the first product has both."""
    rng = np.random.default_rng([seed, 1])
    return {
        "lead_time": [int(rng.integers(1, 4)), *rng.integers(0, 4, products - 1).tolist()],
        "shelf_life": [int(rng.integers(2, 5))]
        + [int(life) or None for life in rng.integers(0, 5, products - 1)],
        "issuing": ["oldest", "freshest"][seed % 2],
        "holding_cost": rng.uniform(0, 0.3),
    }


def long_tailed(products, customers, **changes):
    """A real category's shape: lognormal attractions, and costs of 30% to 60% of the price."""
    rng = np.random.default_rng(0)
    attractions, prices = rng.lognormal(0, 1.2, products), rng.uniform(2, 10, products)
    return Instance(
        attractions * (2.3 / attractions.sum()),
        prices,
        prices * rng.uniform(0.3, 0.6, products),
        **{"arrivals": {"kind": "poisson", "mean": customers}} | changes,
    )
