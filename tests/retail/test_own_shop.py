from dataclasses import replace

import numpy as np
import pytest

from assortment_gym import solve
from assortment_gym.estimation import fit_log, fit_sales
from assortment_gym.retail import example_shop, read_catalogue
from assortment_gym.scenarios import load_shop
from tests.trading import Shop, sales_of

ARRIVALS = {"kind": "poisson", "mean": 30}
CATALOGUE = Shop(None, np.array([3.0, 4.0, 5.0]), np.ones(3), None, 0).catalogue()


def demands(instance):
    return instance.arrivals.expected * instance.attractions / (1 + instance.attractions.sum())


def test_product_chosen_by_the_only_two_who_saw_it_does_not_take_the_order(write_log):
    path = write_log(("p0|p1,p0", 100), ("p0|p1,p1", 100), ("p0|p1,", 200), ("p0|p1|p2,p2", 2))
    with pytest.warns(UserWarning, match="always chosen"):
        assert fit_log(path).products["p2"].attraction > 4
    with pytest.warns(UserWarning, match="always chosen|too little data.*typical product: 'p2'"):
        levels = solve(load_shop(CATALOGUE, path, arrivals=ARRIVALS)).levels
    assert 0 < levels[2] < levels.sum() * 0.6


def test_product_on_offer_for_two_days_is_shrunk_and_the_others_keep_their_demand():
    offered = np.ones((28, 3), bool)
    offered[:-2, 2] = False
    sales = sales_of(offered * [10, 10, 90], offered=offered)
    with pytest.warns(UserWarning, match="too little data.*typical product: 'p2'"):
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


def test_shrunk_product_leaves_the_others_their_demand_at_a_high_share_too():
    offered = np.ones((28, 3), bool)
    offered[:-2, 2] = False
    sales = sales_of(offered * [10, 10, 90], offered=offered)
    fit = fit_sales(sales, buying_share=0.7)
    with pytest.warns(UserWarning, match="too little data"):
        shop = load_shop(CATALOGUE, sales=sales, buying_share=0.7)
    assert demands(shop)[:2] == pytest.approx([fit.products[name].demand for name in ("p0", "p1")])
    assert demands(shop)[2] < 0.5 * fit.products["p2"].demand


def test_catalogue_with_whole_numbers_for_attractions_takes_fitted_ones():
    path, log = example_shop()
    catalogue = read_catalogue(path)
    whole = replace(catalogue, attractions=(1,) * len(catalogue.names))
    fitted = [
        load_shop(each, log, arrivals={"kind": "fixed", "count": 80}).attractions
        for each in (catalogue, whole)
    ]
    assert fitted[1] == pytest.approx(fitted[0])
