import datetime
from dataclasses import replace

import numpy as np
import pytest

from assortment_gym.data import read_catalogue
from assortment_gym.retail.ordering.anomalies import Anomalies
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.retail.ordering.orders import (
    SHOPS,
    order_for,
    order_from,
    remarks,
)
from tests.trading import MONDAY, sales_of

pytestmark = pytest.mark.filterwarnings("ignore:.*were not on offer")


def test_product_that_has_stopped_is_ordered_only_if_overruled_as_the_remark_says():
    order = order_from("discontinued")
    assert order.levels == pytest.approx([0, 11], abs=1)
    assert order.levels[0] == 0
    assert "stopped selling: 'Rye'" in remarks(order)
    overruled = order_from("discontinued", skip=[remarks(order).split("--skip ")[1][:22]])
    assert overruled.levels[0] == pytest.approx(16, abs=2)
    assert overruled.past.date == order.past.date


def test_product_that_is_stocked_on_saturdays_only_has_not_stopped_by_friday():
    stocked = np.where(np.arange(61)[:, None] % 7 == 5, [40, 40], [0, 40])
    sold = np.minimum(np.random.default_rng(0).poisson(20, stocked.shape), stocked)
    assert order_for(sold, stocked=stocked, buying_share=0.1).levels[0] > 18


def test_stopped_product_is_not_brought_back_by_the_catalogues_attraction():
    catalogue = replace(read_catalogue(SHOPS / "catalogue.csv"), attractions=(1.0, 1.0))
    assert plan_order(Files(catalogue, SHOPS / "discontinued.csv")).levels[0] == 0


def test_freak_day_is_named_and_does_not_move_the_order():
    with pytest.warns(UserWarning, match=r"2025-06-16 \(500 'Bun'\); .*--skip 2025-06-16"):
        order = order_from("one-big-booking")
    assert order.levels.tolist() == [11, 11]
    assert "Left out: unusual sales on 2025-06-16" in remarks(order)


@pytest.mark.filterwarnings("error")
def test_skipped_freak_day_gives_no_warning():
    assert order_from("one-big-booking", skip=["2025-06-16"]).levels.tolist() == [11, 11]


def test_last_day_that_was_exported_in_the_morning_is_left_out():
    sold = np.random.default_rng(0).poisson([40, 20], (56, 2))
    sold[-1] = [3, 1]
    with pytest.warns(UserWarning, match=r"2025-03-02 \(4 in all\)"):
        assert order_for(sold, half_life=3.5).levels[0] >= 38


def test_product_in_bursts_is_not_ordered_at_a_loss():
    order = order_from("bursts")
    assert order.levels.tolist() == [0, 11]
    assert "sell in irregular bursts" in remarks(order)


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


def test_product_in_bursts_is_not_ordered_for_a_weekday_on_which_it_never_sells():
    sold = np.random.default_rng(0).poisson([0, 10], (98, 2))
    sold[::5, 0] = 50
    sold[::7, 0] = 0
    monday, tuesday = (
        order_for(sold, cost=0.3, date=MONDAY + datetime.timedelta(day), buying_share=0.2)
        for day in (98, 99)
    )
    assert (monday.levels[0], tuesday.levels[0]) == (0, 50)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(10))
def test_weekdays_trends_and_noise_are_no_anomalies(seed):
    rng = np.random.default_rng(seed)
    means = rng.lognormal(1.5, 1.5, 6) * rng.lognormal(0, 0.5, (7, 6))[np.arange(120) % 7]
    means[60:, 0] *= 4
    sold = rng.poisson(means * rng.gamma(25, 0.04, (120, 1)))
    dates = [MONDAY + datetime.timedelta(day) for day in range(120)]
    assert Anomalies.of(sales_of(sold, dates=dates)).steady.all()
