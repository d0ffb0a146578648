import datetime
import json
from dataclasses import replace

import numpy as np
import pytest

from assortment_gym import expected_profit, solve
from assortment_gym.retail.ordering import wording
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.retail.ordering.orders import (
    order_at_prices,
    order_for,
    order_from,
    remarks,
)
from tests.time_limit import time_limit
from tests.trading import Shop, sales_of, without

pytestmark = pytest.mark.filterwarnings("ignore:.*(sold out every day|same number again)")

KEPT_COLUMNS = {
    "door counts": (),
    "stock": ("customers",),
    "sales": ("customers", "stocked", "sold_out"),
}


def test_order_follows_a_fall_in_demand_unless_all_days_are_to_count_the_same():
    order = order_from("level-shift")
    assert order.levels == pytest.approx([22, 11], abs=1)
    assert "a half-life of 3.5 days" in remarks(order)
    assert order_from("level-shift", half_life="inf").levels[0] > 50
    recent = order_from("level-shift", since="2025-05-26", half_life="inf")
    assert recent.levels[0] == pytest.approx(22, abs=2)
    assert "Left out: --since 2025-05-26." in remarks(recent)


def test_product_has_its_own_weekdays():
    monday = order_from("weekends-only").levels
    saturday = order_from("weekends-only", date=datetime.date(2025, 6, 28)).levels
    assert monday[0] == 0
    assert [saturday[0], saturday[1], monday[1]] == pytest.approx([32, 43, 43], abs=3)


def test_lumpy_till_gets_an_order_of_next_to_nothing(plan):
    with time_limit():
        order = plan("lumpy-till", "--json")
    assert order["date"] == "2025-03-07"
    assert set(order["order"].values()) <= {0, 1}


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    ("seed", "basket"),
    [
        (0, 3),
        (1, 12),
        pytest.param(2, 12, marks=pytest.mark.slow),
        pytest.param(3, 4000, marks=pytest.mark.slow),
    ],
)
def test_products_that_sell_on_few_days_are_hardly_ordered(seed, basket):
    rng = np.random.default_rng(seed)
    sold = rng.poisson(basket, (60, 6)) * (rng.random((60, 6)) < 0.25)
    with time_limit():
        order = order_at_prices(sales_of(sold), rng.uniform(2, 6, 6))
        json.dumps(order.to_dict(), allow_nan=False)
    assert order.levels.max() <= basket / 3


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(8))
def test_any_erratic_file_gets_a_finite_order(seed):
    rng = np.random.default_rng(seed)
    shape = rng.choice([1, 9, 40]), rng.integers(1, 4)
    sold = rng.geometric(0.3, shape) ** rng.integers(1, 3) * (
        rng.random(shape) < rng.random(shape[1])
    )
    sold[0, 0] += 1
    stocked = sold + rng.integers(0, 3, shape) if seed % 2 else None
    order = order_for(sold, stocked=stocked, half_life=[1, "auto"][seed // 4], buying_share=0.5)
    json.dumps(order.to_dict(), allow_nan=False)
    assert order.plan.expected_profit >= 0
    assert wording.of_order(order).rows


def share_of_best_profit(seed, columns):
    """Without stock columns nothing shows a sell-out, so those shops have ample stock."""
    rng = np.random.default_rng(seed)
    shop = Shop.drawn(rng)
    sales = shop.trade(rng, cover=2 if columns == "sales" else 1.1)
    order = plan_order(Files(shop.catalogue(), without(sales, *KEPT_COLUMNS[columns])))
    truth = shop.instance_on(order.past.date)
    return expected_profit(truth, order.levels) / solve(truth).expected_profit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "least"), [("door counts", 0.995), ("stock", 0.985), ("sales", 0.975)]
)
def test_order_from_180_days_earns_nearly_the_best_profit(columns, least):
    shares = [share_of_best_profit(seed, columns) for seed in range(1000, 1020)]
    print(f"{columns}: {np.mean(shares):.2%}")
    assert np.mean(shares) >= least


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_order_under_drift_and_sell_outs_beats_one_that_takes_sales_for_demand():
    shares = []
    for seed in range(2000, 2020):
        rng = np.random.default_rng(seed)
        sales, shop = Shop.drawn(rng).drift(rng, days=180)
        blind = replace(sales, stocked=None, sold_out=np.zeros_like(sales.offered))
        orders = [
            plan_order(Files(shop.catalogue(), sales)),
            plan_order(Files(shop.catalogue(), blind), buying_share=0.01),
            plan_order(Files(shop.catalogue(), sales), half_life="inf"),
        ]
        truth = shop.instance_on(orders[0].past.date)
        best = solve(truth).expected_profit
        shares.append([expected_profit(truth, order.levels) / best for order in orders])
    ours, blind, unweighted = np.mean(shares, axis=0)
    print(f"plan {ours:.2%}, sales for demand {blind:.2%}, no half-life {unweighted:.2%}")
    assert ours > blind + 0.01
