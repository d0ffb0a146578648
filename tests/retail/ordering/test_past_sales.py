import re

import numpy as np
import openpyxl
import pytest

from assortment_gym import expected_profit, solve
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.retail.ordering.orders import edited, order_at_prices, remarks
from tests.trading import Shop, sales_of, without


def test_gain_is_over_the_median_stock_of_the_last_eight_such_weekdays():
    rng = np.random.default_rng(1)
    shop = Shop.drawn(rng, products=3, buyers=20)
    sales = without(shop.trade(rng, days=70, cover=0.8), "customers")
    order = plan_order(Files(shop.catalogue(), sales), buying_share=shop.share)
    usual = np.rint(np.median(sales.stocked[14::7], axis=0)).astype(int)
    assert order.columns["usual_stock"] == usual.tolist()
    best = solve(order.instance).expected_profit
    assert order.plan.expected_profit == pytest.approx(best)
    assert order.appraisal.gain == pytest.approx(best - expected_profit(order.instance, usual))


def test_usual_stock_follows_the_last_weeks_and_is_valued_with_the_stock_on_hand():
    stocked = np.repeat([[40, 30], [9, 4]], 56, axis=0)
    sold = np.minimum(np.random.default_rng(0).poisson([8, 5], stocked.shape), stocked)
    shop = Shop(None, np.array([3.0, 4.0]), np.ones(2), None, 0)
    order = plan_order(
        Files(shop.catalogue(on_hand=(0, 15)), sales_of(sold, stocked)), buying_share=0.3
    )
    assert order.columns["usual_stock"] == [9, 4]
    usual_profit = expected_profit(order.instance, [9, 15])
    assert order.appraisal.gain == pytest.approx(order.plan.expected_profit - usual_profit)


def test_stock_that_carries_over_gives_no_gain(plan):
    said = plan("running-stock")
    assert re.search("These goods keep.*\n.*salvage.*on_hand", said)
    assert "more than your usual" not in said
    assert plan("running-stock", "--json")["expected_gain"] is None


def test_closing_stock_that_was_read_as_opening_stock_carries_over_too():
    sold = np.random.default_rng(0).poisson(10, (28, 2))
    stocked = np.column_stack([400 - sold[:, 0].cumsum(), np.full(28, 20)])
    order = order_at_prices(sales_of(sold, stocked), [3, 3], buying_share=0.3)
    assert re.search(r"These goods keep.*: 'p0'\.", remarks(order))


def test_usual_stock_that_would_lose_money_gives_no_gain():
    rng = np.random.default_rng(0)
    sales = sales_of(rng.poisson(10, (28, 2)), rng.integers(100, 200, (28, 2)))
    order = order_at_prices(sales, [3, 3], buying_share=0.3)
    assert order.to_dict()["expected_gain"] is None
    assert "salvage" in remarks(order)


@pytest.mark.parametrize("header", ["stock", "stock left"])
def test_stock_on_the_day_of_the_export_is_not_taken_for_each_days(plan, tmp_path, header):
    path = edited("stock-at-export", tmp_path, "stock", header)
    said = plan(path, "--out", str(tmp_path / "order.xlsx"))
    assert re.search("warning: .*stock column is not used: it never changes", said)
    assert not re.search("usual stock|no sales were lost", said)
    first_row = next(openpyxl.load_workbook(tmp_path / "order.xlsx").active.values)
    assert "usual_stock" not in first_row
    order = plan(path, "--json")
    assert order["expected_gain"] is order["lost_sales"] is order["usual_stock"] is None


@pytest.mark.filterwarnings("error")
def test_fixed_stock_that_is_neared_but_never_gone_loses_no_sales():
    sold = np.random.default_rng(0).poisson([30, 20], (28, 2))
    order = order_at_prices(sales_of(sold, sold.max(axis=0) + 1), [3, 3], buying_share=0.3)
    assert "Nothing sold out" in remarks(order)
    assert order.to_dict()["expected_gain"] > 0


def test_days_out_of_stock_are_told_and_count_as_lost_sales(plan):
    said = plan("out-of-stock-days")
    assert re.search("'Fig roll' was out of stock on 9 of 42 days, and sold about 3[01] ", said)
    assert "Nothing sold out" not in said
    order = plan("out-of-stock-days", "--json")
    assert order["sell_outs"] == {"Fig roll": 9}
    assert order["lost_sales"]["Fig roll"] == pytest.approx(30.5 * 9 / 42, rel=0.05)


def test_product_that_is_stocked_on_saturdays_only_is_not_out_of_stock_on_other_days():
    stocked = np.where(np.arange(56)[:, None] % 7 == 5, [40, 36], [0, 36])
    sales = sales_of(np.minimum(np.random.default_rng(0).poisson(20, (56, 2)), stocked), stocked)
    order = order_at_prices(sales, [3, 3], buying_share=0.1)
    assert order.to_dict()["sell_outs"] == {}
    assert order.lost_revenue == 0


def test_sell_outs_of_a_product_in_bursts_are_told(plan):
    said = plan("bursts-sell-out")
    assert "'Party bun' sold out on 17 of 56 days" in said
    assert "Nothing sold out" not in said
    order = plan("bursts-sell-out", "--json")
    assert (order["sell_outs"], order["lost_revenue"]) == ({"Party bun": 17}, None)
