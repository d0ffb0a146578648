import itertools
from dataclasses import replace

import numpy as np
import pytest

from assortment_gym import expected_profit
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.trading import Shop


def shop_with_rules(seed):
    rng = np.random.default_rng(seed)
    shop = Shop.drawn(rng, products=3)
    catalogue = shop.catalogue(
        attractions=tuple(shop.attractions),
        on_hand=tuple(rng.choice([0, 0, 3, 9], 3).tolist()),
        minimum=tuple(rng.choice([0, 0, 5, 10], 3).tolist()),
        case_pack=tuple(rng.choice([3, 4, 6, 12], 3).tolist()),
        capacities=(18, 24, None),
    )
    arguments = {"arrivals": {"kind": "poisson", "mean": 16 / shop.share}}
    return catalogue, arguments | [{}, {"capacity": 21}, {"max_assortment": 2}][seed % 3]


def allowed_shelves(catalogue, capacity=99, max_assortment=3, arrivals=None):
    """Stock on hand stays, even past a limit."""
    options = [
        [held] + [held + n for n in range(case, (top or 30) - held + 1, case) if n >= least]
        for held, least, case, top in zip(
            catalogue.on_hand, catalogue.minimum, catalogue.case_pack, catalogue.capacities,
            strict=True,
        )
    ]  # fmt: skip
    return [
        shelf
        for shelf in itertools.product(*options)
        if sum(shelf) <= max(capacity, sum(catalogue.on_hand))
        and np.count_nonzero(shelf) <= max(max_assortment, np.count_nonzero(catalogue.on_hand))
    ]


def shortfall_under_rules(seed):
    catalogue, arguments = shop_with_rules(seed)
    order, shelves = (
        plan_order(Files(catalogue), **arguments),
        allowed_shelves(catalogue, **arguments),
    )
    assert tuple(order.plan.levels) in shelves
    assert order.columns["units"] == (order.plan.levels - catalogue.on_hand).tolist()
    profits = [expected_profit(order.instance, shelf) for shelf in shelves]
    assert order.plan.upper_bound >= max(profits) - 1e-9
    return max(profits) - order.plan.expected_profit


@pytest.mark.parametrize("seed", range(9))
def test_order_is_the_best_of_all_in_whole_cases(seed):
    assert shortfall_under_rules(seed) == pytest.approx(0, abs=1e-8)


@pytest.mark.slow
def test_order_in_whole_cases_is_nearly_always_the_best():
    assert sum(shortfall_under_rules(seed) > 1e-8 for seed in range(300)) <= 3


def test_case_larger_than_the_most_customers_is_ordered_if_it_pays():
    shop = Shop(np.array([4.0]), np.array([10.0]), np.array([0.5]), None, 0)
    catalogue = shop.catalogue(attractions=(4.0,), case_pack=(24,))
    order = plan_order(Files(catalogue), arrivals={"kind": "fixed", "count": 10})
    assert order.to_dict()["order"] == {"p0": 24}


def test_order_from_sales_keeps_to_every_limit_and_rule():
    rng = np.random.default_rng(2)
    shop = Shop.drawn(rng, products=4, buyers=60)
    catalogue = shop.catalogue(case_pack=(6, 6, 4, 1), on_hand=(0, 5, 0, 0))
    sales = replace(shop.trade(rng, days=28), customers=None)
    levels = plan_order(Files(catalogue, sales), capacity=30, max_assortment=3).plan.levels
    assert 25 <= levels.sum() <= 30
    assert np.count_nonzero(levels) <= 3
    assert not ((levels - catalogue.on_hand) % catalogue.case_pack).any()
