"""What `plan` and `fit` order and say, on made-up files such as shops have."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from assortment_gym.cli import main
from assortment_gym.retail.ordering import wording
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.time_limit import time_limit
from tests.trading import Shop, sales_of, serve

SHOPS = Path(__file__).with_name("shops")


@pytest.fixture
def plan(capsys):
    """All that `plan` prints, or its JSON."""

    def run(file, *flags):
        path = file if isinstance(file, Path) else SHOPS / f"{file}.csv"
        assert main(["plan", "--sales", str(path), "--cost-share", "0.4", *flags]) == 0
        out, err = capsys.readouterr()
        return json.loads(out) if "--json" in flags else err + out

    return run


def edited(name, folder, old, new):
    path = folder / f"{name}.csv"
    path.write_text((SHOPS / path.name).read_text().replace(old, new))
    return path


def order_for(sales, prices, **settings):
    prices = np.array(prices, float)
    catalogue = Shop(None, prices, 0.4 * prices, None, 0).catalogue()
    return plan_order(Files(catalogue, sales), **settings)


def remarks(order):
    return "\n".join(wording.of_order(order).remarks)


def test_lumpy_till_gets_an_order_of_next_to_nothing(plan):
    with time_limit():
        order = plan("lumpy-till", "--json")
    assert order["date"] == "2025-03-07"
    assert set(order["order"].values()) <= {0, 1}


@pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
@pytest.mark.parametrize(
    ("seed", "basket"), [(0, 3), (1, 12), (2, 12), pytest.param(3, 4000, marks=pytest.mark.slow)]
)
def test_products_that_sell_on_few_days_are_hardly_ordered(seed, basket):
    rng = np.random.default_rng(seed)
    sold = rng.poisson(basket, (60, 6)) * (rng.random((60, 6)) < 0.25)
    with time_limit():
        order = order_for(sales_of(sold), rng.uniform(2, 6, 6))
        json.dumps(order.to_dict(), allow_nan=False)
    assert order.levels.max() <= basket / 3


@pytest.mark.parametrize(
    ("name", "title"),
    [
        ("reopened-after-closure", "for Wednesday 2025-06-04"),
        ("new-season", "for Friday 2025-04-18"),
        ("monthly-totals", "1,748 units for July 2025"),
        ("weekly-totals", "406 units for the week ending 2025-06-01"),
    ],
)
def test_order_is_for_the_next_day_week_or_month(plan, name, title):
    assert title in plan(name)


@pytest.mark.parametrize(
    ("header", "week"),
    [
        ("week ending", "ending 2025-06-01"),
        ("week_start", "starting 2025-05-25"),
        ("date", "of Wednesday 2025-05-28"),
    ],
)
def test_day_asked_of_weekly_totals_gets_its_whole_week(plan, tmp_path, header, week):
    said = plan(edited("weekly-totals", tmp_path, "week ending", header), "--for", "2025-05-28")
    assert f"406 units for the week {week}" in said
    assert "for a whole week" in said
    assert "average day" not in said


def test_monthly_totals_are_shown_beside_the_last_months(plan):
    order = plan("monthly-totals", "--json")
    assert (order["date"], order["period"]) == ("2025-07-01", "month")
    assert list(order["recent_sales"]) == [f"2025-0{month}-01" for month in (3, 4, 5, 6)]
    assert "for July 2025" in plan("monthly-totals", "--since", "2025-06-01")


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
    levels = order_for(sales_of(sold, stocked), [0.7, 12]).levels
    assert levels[0] == (0 if switch else pytest.approx(42, abs=4))


def test_sell_outs_that_are_too_old_for_the_half_life_still_show_switching():
    rng, days = np.random.default_rng(0), np.arange(112)[:, None]
    stocked = np.where((days % 2 == 1) & (days < 56), [15, 90], [90, 90])
    sold = serve(np.array([2.0, 0.75]), stocked, rng.poisson(75, 112), rng)
    assert order_for(sales_of(sold, stocked), [0.7, 12], half_life=3.5).levels[0] == 0


def test_door_counts_without_a_sell_out_drop_no_product():
    sold = np.random.default_rng(0).poisson([40, 15], (42, 2))
    order = order_for(sales_of(sold, customers=sold.sum(axis=1) + 12), [0.7, 12])
    assert order.levels == pytest.approx([41, 16], abs=2)
    assert order.to_dict()["if_dropped"]["products"] == ["p0"]


def test_order_that_counts_on_no_switching_keeps_to_the_limits():
    sales = sales_of(np.random.default_rng(0).poisson([60, 10, 1], (42, 3)))
    levels = order_for(sales, [1, 12, 12], capacity=60, max_assortment=2).levels
    assert (levels.sum(), levels[2]) == (60, 0)
    assert levels[1] == pytest.approx(11, abs=1)


def test_stock_that_carries_over_gives_no_gain(plan):
    said = plan("running-stock")
    assert re.search("These goods keep.*\n.*salvage.*on_hand", said)
    assert "more than your usual" not in said
    assert plan("running-stock", "--json")["expected_gain"] is None


def test_closing_stock_that_was_read_as_opening_stock_carries_over_too():
    sold = np.random.default_rng(0).poisson(10, (28, 2))
    stocked = np.column_stack([400 - sold[:, 0].cumsum(), np.full(28, 20)])
    order = order_for(sales_of(sold, stocked), [3, 3], buying_share=0.3)
    assert re.search(r"These goods keep.*: 'p0'\.", remarks(order))


def test_usual_stock_that_would_lose_money_gives_no_gain():
    rng = np.random.default_rng(0)
    sales = sales_of(rng.poisson(10, (28, 2)), rng.integers(100, 200, (28, 2)))
    order = order_for(sales, [3, 3], buying_share=0.3)
    assert order.to_dict()["expected_gain"] is None
    assert "salvage" in remarks(order)


@pytest.mark.parametrize("header", ["stock", "stock left"])
def test_stock_on_the_day_of_the_export_is_not_taken_for_each_days(plan, tmp_path, header):
    path = edited("stock-at-export", tmp_path, "stock", header)
    said = plan(path, "--out", str(tmp_path / "order.xlsx"))
    assert re.search("warning: .*stock never changes", said)
    assert not re.search("usual stock|no sales were lost", said)
    first_row = next(openpyxl.load_workbook(tmp_path / "order.xlsx").active.values)
    assert "usual_stock" not in first_row
    order = plan(path, "--json")
    assert order["expected_gain"] is order["lost_sales"] is order["usual_stock"] is None


@pytest.mark.filterwarnings("error")
def test_fixed_stock_that_is_neared_but_never_gone_loses_no_sales():
    sold = np.random.default_rng(0).poisson([30, 20], (28, 2))
    order = order_for(sales_of(sold, sold.max(axis=0) + 1), [3, 3], buying_share=0.3)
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
    order = order_for(sales, [3, 3], buying_share=0.1)
    assert order.to_dict()["sell_outs"] == {}
    assert order.lost_revenue == 0


def test_sell_outs_of_a_product_in_bursts_are_told(plan):
    said = plan("bursts-sell-out")
    assert "'Party bun' sold out on 17 of 56 days" in said
    assert "Nothing sold out" not in said
    order = plan("bursts-sell-out", "--json")
    assert (order["sell_outs"], order["lost_revenue"]) == ({"Party bun": 17}, None)


def test_product_whose_only_sale_is_left_out_is_not_said_never_to_have_sold(plan):
    said = plan("sold-once")
    assert "'Wedding favour' sold only on 2025-03-09, which was left out" in said
    assert "never sold" not in said


def test_product_that_sold_before_the_days_that_count_is_said_to_be_just_that(plan, capsys):
    assert main(["fit", str(SHOPS / "sold-earlier.csv"), "--since", "2025-03-24"]) == 0
    for said in (capsys.readouterr().err, plan("sold-earlier", "--since", "2025-03-24")):
        assert "'Spice bun' did not sell on the days that count" in said
        assert not re.search("never sold|no price", said)


def test_long_tail_that_is_not_ordered_is_counted_in_the_text_and_listed_in_the_files(
    plan, tmp_path
):
    said = plan("long-tail", "--out", str(tmp_path))
    assert len(re.findall("^Card", said, re.MULTILINE)) == 15
    assert "235 products are not ordered" in said
    assert len((tmp_path / "order.csv").read_text().splitlines()) == 251
    assert len(plan("long-tail", "--json")["order"]) == 250


def test_long_catalogue_with_nothing_to_order_has_no_table(plan):
    said = plan("long-tail", "--capacity", "0")
    assert re.search("Order 0 units .*\n250 products are not ordered", said)
