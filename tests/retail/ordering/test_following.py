"""The order on made-up shops that change, each with Rye and Bun at 3 for a cost of 1."""

import datetime
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from assortment_gym.data import read_catalogue
from assortment_gym.retail.ordering import wording
from assortment_gym.retail.ordering.anomalies import Anomalies
from assortment_gym.retail.ordering.period import Period
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.trading import MONDAY, Shop, sales_of

SHOPS = Path(__file__).with_name("shops")
pytestmark = pytest.mark.filterwarnings("ignore:.*taken as not on offer")


def order_from(name, since=None, skip=(), **settings):
    files = Files(SHOPS / "catalogue.csv", SHOPS / f"{name}.csv", period=Period.of(since, skip))
    return plan_order(files, **settings)


def order_for(sold, cost=1.0, stocked=None, **settings):
    ones = np.ones(np.shape(sold)[1])
    catalogue = Shop(None, 3 * ones, cost * ones, None, 0).catalogue()
    return plan_order(Files(catalogue, sales_of(sold, stocked)), **settings)


def remarks(order):
    return "\n".join(wording.of_order(order).remarks)


def test_order_follows_a_fall_in_demand_unless_all_days_are_to_count_the_same():
    order = order_from("level-shift")
    assert order.levels == pytest.approx([22, 11], abs=1)
    assert "a half-life of 3.5 days" in remarks(order)
    assert order_from("level-shift", half_life="inf").levels[0] > 50
    recent = order_from("level-shift", since="2025-05-26", half_life="inf")
    assert recent.levels[0] == pytest.approx(22, abs=2)
    assert "Left out: --since 2025-05-26." in remarks(recent)


def test_table_shows_the_last_four_such_weekdays():
    printout = wording.of_order(order_from("level-shift"))
    assert (printout.header[2], printout.rows[0][2]) == ("last 4 Mondays", "10 17 16 29")


def test_product_that_has_stopped_is_ordered_only_if_overruled_as_the_remark_says():
    order = order_from("discontinued")
    assert order.levels == pytest.approx([0, 11], abs=1)
    assert order.levels[0] == 0
    assert "stopped selling: 'Rye'" in remarks(order)
    overruled = order_from("discontinued", skip=[remarks(order).split("--skip ")[1][:22]])
    assert overruled.levels[0] == pytest.approx(16, abs=2)
    assert overruled.hindsight.date == order.hindsight.date


def test_product_that_is_stocked_on_saturdays_only_has_not_stopped_by_friday():
    stocked = np.where(np.arange(61)[:, None] % 7 == 5, [40, 40], [0, 40])
    sold = np.minimum(np.random.default_rng(0).poisson(20, stocked.shape), stocked)
    assert order_for(sold, stocked=stocked, buying_share=0.1).levels[0] > 18


def test_product_has_its_own_weekdays():
    monday = order_from("weekends-only").levels
    saturday = order_from("weekends-only", date=datetime.date(2025, 6, 28)).levels
    assert monday[0] == 0
    assert [saturday[0], saturday[1], monday[1]] == pytest.approx([32, 43, 43], abs=3)


def test_freak_day_is_named_and_does_not_move_the_order():
    with pytest.warns(UserWarning, match=r"2025-06-16 \(500 'Bun'\); --skip 2025-06-16"):
        order = order_from("one-big-booking")
    assert order.levels.tolist() == [11, 11]
    assert "Left out: freak sales on 2025-06-16" in remarks(order)


@pytest.mark.filterwarnings("error")
def test_skipped_freak_day_gives_no_warning():
    assert order_from("one-big-booking", skip=["2025-06-16"]).levels.tolist() == [11, 11]


def test_last_day_that_was_exported_in_the_morning_is_left_out():
    sold = np.random.default_rng(0).poisson([40, 20], (56, 2))
    sold[-1] = [3, 1]
    with pytest.warns(UserWarning, match=r"2025-03-02 \(4 in all\)"):
        assert order_for(sold, half_life=3.5).levels[0] >= 38


def test_skip_that_leaves_out_no_day_is_told():
    with pytest.warns(UserWarning, match="--skip 2024-06-16 leaves out no day"):
        order_from("level-shift", skip=["2024-06-16"])


def test_product_in_bursts_is_not_ordered_at_a_loss():
    order = order_from("bursts")
    assert order.levels.tolist() == [0, 11]
    assert "Selling in bursts" in remarks(order)


def test_product_in_bursts_is_ordered_where_it_pays_and_within_the_limits():
    sold = np.random.default_rng(0).poisson([0, 10], (100, 2))
    sold[::5, 0] = 50
    order = order_for(sold, cost=0.3, buying_share=0.2)
    assert order.levels[0] == 50
    assert order.columns["expected_profit"][0] == pytest.approx(3 * 50 / 5 - 0.3 * 50)
    assert order.plan.expected_profit < order.plan.upper_bound < 1.1 * order.plan.expected_profit
    levels = order_for(sold, cost=0.3, capacity=30, buying_share=0.2).levels
    assert levels.sum() == 30
    assert 10 < levels[1] < 16


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(10))
def test_weekdays_trends_and_noise_are_no_anomalies(seed):
    rng = np.random.default_rng(seed)
    means = rng.lognormal(1.5, 1.5, 6) * rng.lognormal(0, 0.5, (7, 6))[np.arange(120) % 7]
    means[60:, 0] *= 4
    sold = rng.poisson(means * rng.gamma(25, 0.04, (120, 1)))
    dates = [MONDAY + datetime.timedelta(day) for day in range(120)]
    assert Anomalies.of(sales_of(sold, dates=dates)).steady.all()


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


def test_product_in_bursts_is_not_ordered_for_a_weekday_on_which_it_never_sells():
    sold = np.random.default_rng(0).poisson([0, 10], (98, 2))
    sold[::5, 0] = 50
    sold[::7, 0] = 0
    monday, tuesday = (
        order_for(sold, cost=0.3, date=MONDAY + datetime.timedelta(day), buying_share=0.2)
        for day in (98, 99)
    )
    assert (monday.levels[0], tuesday.levels[0]) == (0, 50)


def test_stopped_product_is_not_brought_back_by_the_catalogues_attraction():
    catalogue = replace(read_catalogue(SHOPS / "catalogue.csv"), attractions=(1.0, 1.0))
    assert plan_order(Files(catalogue, SHOPS / "discontinued.csv")).levels[0] == 0


@pytest.mark.filterwarnings("ignore:.*looks incomplete")
def test_order_is_for_the_day_after_an_incomplete_one_which_is_named():
    path = Path(__file__).parents[1] / "reading" / "exports" / "last-day-cut-short.csv"
    order = plan_order(Files(0.4, path))
    assert order.to_dict()["date"] == "2025-04-02"
    assert "Left out: 2025-04-01, which looks incomplete" in remarks(order)
