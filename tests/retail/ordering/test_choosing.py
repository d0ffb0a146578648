import re

import numpy as np
import pytest

from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.retail.ordering.orders import order_at_prices
from tests.trading import Shop, sales_of, serve


def test_best_seller_with_a_thin_margin_is_dropped_only_if_the_share_is_known_to_be_high():
    sales = sales_of(np.random.default_rng(0).poisson([20, 6], (28, 2)))
    catalogue = Shop(None, np.array([2.0, 6.0]), np.array([1.0, 2.0]), None, 0).catalogue()
    assert plan_order(Files(catalogue, sales)).plan.levels[0] >= 15
    assert plan_order(Files(catalogue, sales), buying_share=0.9).plan.levels[0] == 0


def test_cheap_best_seller_is_kept_and_the_gain_of_dropping_it_is_told(plan):
    order = plan("cheap-best-seller", "--json")
    assert list(order["order"].values()) == [46, 16, 14, 11, 17]
    nobody_switches = plan("cheap-best-seller", "--json", "--buying-share", "0.01")
    assert order["expected_profit"] == pytest.approx(nobody_switches["expected_profit"], rel=2e-3)
    assert order["if_dropped"]["products"] == ["Seed cracker"]
    assert min(order["if_dropped"]["gain"], order["if_dropped"]["loss"]) > 16
    assert re.search(r"'Seed cracker' might gain \d", plan("cheap-best-seller"))
    assert (
        plan("cheap-best-seller", "--json", "--buying-share", "0.6")["order"]["Seed cracker"] == 0
    )


@pytest.mark.parametrize("switch", [True, False])
def test_cheap_product_is_dropped_only_if_its_sell_outs_show_switching(switch):
    rng = np.random.default_rng(0)
    stocked = np.where(np.arange(56)[:, None] % 2, [15, 90], [90, 90])
    sold = np.minimum(rng.poisson([40, 15], stocked.shape), stocked)
    if switch:
        sold = serve(np.array([2.0, 0.75]), stocked, rng.poisson(75, 56), rng)
    levels = order_at_prices(sales_of(sold, stocked), [0.7, 12]).levels
    assert levels[0] == (0 if switch else pytest.approx(42, abs=4))


def test_sell_outs_that_are_too_old_for_the_half_life_still_show_switching():
    rng, days = np.random.default_rng(0), np.arange(112)[:, None]
    stocked = np.where((days % 2 == 1) & (days < 56), [15, 90], [90, 90])
    sold = serve(np.array([2.0, 0.75]), stocked, rng.poisson(75, 112), rng)
    assert order_at_prices(sales_of(sold, stocked), [0.7, 12], half_life=3.5).levels[0] == 0


def test_door_counts_without_a_sell_out_drop_no_product():
    sold = np.random.default_rng(0).poisson([40, 15], (42, 2))
    order = order_at_prices(sales_of(sold, customers=sold.sum(axis=1) + 12), [0.7, 12])
    assert order.levels == pytest.approx([41, 16], abs=2)
    assert order.to_dict()["if_dropped"]["products"] == ["p0"]


def test_order_that_counts_on_no_switching_keeps_to_the_limits():
    sales = sales_of(np.random.default_rng(0).poisson([60, 10, 1], (42, 3)))
    levels = order_at_prices(sales, [1, 12, 12], capacity=60, max_assortment=2).levels
    assert (levels.sum(), levels[2]) == (60, 0)
    assert levels[1] == pytest.approx(11, abs=1)
