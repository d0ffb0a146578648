from dataclasses import replace

import numpy as np
import pytest

from assortment_gym import solve
from assortment_gym.estimation import fit_log, fit_sales
from assortment_gym.scenarios import load_shop
from tests.trading import Shop, sales_of

ARRIVALS = {"kind": "poisson", "mean": 30}
CATALOGUE = Shop(None, np.array([3.0, 4.0, 5.0]), np.ones(3), None, 0).catalogue()


def demands(instance):
    return instance.arrivals.expected * instance.attractions / (1 + instance.attractions.sum())


@pytest.fixture
def log(tmp_path):
    def write(*rows):
        path = tmp_path / "log.csv"
        path.write_text("offered,choice\n" + "".join(f"{row}\n" * times for row, times in rows))
        return path

    return write


def test_log_and_catalogue_need_share_only_some_products(log):
    path = log(("p0|p1|x,p0", 20), ("p0|p1|x,p1", 10), ("p0|p1|x,x", 5), ("p0|p1|x,", 40))
    with pytest.warns(UserWarning, match="left out") as caught:
        shop = load_shop(CATALOGUE, path, arrivals=ARRIVALS)
    assert [str(each.message).split(": ")[-1] for each in caught] == ["'x'", "'p2'"]
    assert shop.names == ("p0", "p1")
    assert shop.attractions == pytest.approx([0.5, 0.25])

    with pytest.warns(UserWarning, match="left out|planned by the attraction column"):
        shop = load_shop(replace(CATALOGUE, attractions=(1, 1, 0.1)), path, arrivals=ARRIVALS)
    assert shop.attractions == pytest.approx([0.5, 0.25, 0.1])


def test_product_chosen_by_the_only_two_who_saw_it_does_not_take_the_order(log):
    path = log(("p0|p1,p0", 100), ("p0|p1,p1", 100), ("p0|p1,", 200), ("p0|p1|p2,p2", 2))
    with pytest.warns(UserWarning, match="always chosen"):
        assert fit_log(path).products["p2"].attraction > 4
    with pytest.warns(UserWarning, match="always chosen|too little was seen of them: 'p2'"):
        levels = solve(load_shop(CATALOGUE, path, arrivals=ARRIVALS)).levels
    assert 0 < levels[2] < levels.sum() * 0.6


def test_product_on_offer_for_two_days_is_doubted_and_the_others_keep_their_demand():
    offered = np.ones((28, 3), bool)
    offered[:-2, 2] = False
    sales = sales_of(offered * [10, 10, 90], offered=offered)
    with pytest.warns(UserWarning, match="too little was seen of them: 'p2'"):
        shop = load_shop(CATALOGUE, sales=sales, buying_share=0.01)
    assert demands(shop) == pytest.approx([10, 10, 30], rel=0.02)


def test_sales_give_attractions_and_the_traffic_of_a_weekday():
    sales = sales_of(np.outer(np.tile([1, 1, 1, 1, 1, 3, 6], 4), [4, 2, 1, 50]))
    with pytest.warns(UserWarning, match="left out.*'p3'"):
        saturday = load_shop(CATALOGUE, sales=sales, date="2025-03-15", buying_share=0.25)
    assert demands(saturday) == pytest.approx([12, 6, 3], rel=0.01)
    assert saturday.arrivals.expected == pytest.approx(84, rel=0.01)
    with pytest.warns(UserWarning, match="left out|any buying share from 0% to 100%"):
        assert demands(load_shop(CATALOGUE, sales=sales)) == pytest.approx([8, 4, 2], rel=0.01)


def test_product_without_sales_takes_the_catalogues_attraction_on_the_fitted_scale():
    catalogue = replace(CATALOGUE, attractions=(2.0, 1.0, 0.3))
    with pytest.warns(UserWarning, match="attraction column"):
        shop = load_shop(catalogue, sales=sales_of([[20, 10]] * 3), buying_share=0.5)
    assert shop.attractions == pytest.approx([2 / 3, 1 / 3, 0.1], rel=0.01)


def test_instance_warns_of_the_ordering_rules_that_it_lacks():
    catalogue = replace(CATALOGUE, attractions=(1, 1, 1), case_pack=(1, 6, 1))
    with pytest.warns(UserWarning, match="case_pack"):
        load_shop(catalogue, arrivals=ARRIVALS)


def test_product_priced_below_cost_is_not_said_to_have_no_price(log):
    path = log(("p0|p1|x|y|z,p0", 20), ("p0|p1|x|y|z,p1", 9), ("p0|p1|x|y|z,", 40))
    catalogue = replace(CATALOGUE, left_out=("x", "y", "z"))
    with pytest.warns(UserWarning, match="lacks them|never chosen") as caught:
        shop = load_shop(catalogue, path, arrivals=ARRIVALS)
    assert not [each for each in caught if "no price" in str(each.message)]
    assert shop.names == ("p0", "p1")


def test_doubted_product_leaves_the_others_their_demand_at_a_high_share_too():
    offered = np.ones((28, 3), bool)
    offered[:-2, 2] = False
    sales = sales_of(offered * [10, 10, 90], offered=offered)
    fit = fit_sales(sales, buying_share=0.7)
    with pytest.warns(UserWarning, match="too little was seen"):
        shop = load_shop(CATALOGUE, sales=sales, buying_share=0.7)
    assert demands(shop)[:2] == pytest.approx([fit.products[name].demand for name in ("p0", "p1")])
    assert demands(shop)[2] < 0.5 * fit.products["p2"].demand
