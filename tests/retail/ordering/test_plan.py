import itertools
from dataclasses import replace

import numpy as np
import pytest

from assortment_gym import Instance, expected_profit, expected_sales, solve
from assortment_gym.planning.problem import Problem
from assortment_gym.retail.ordering.approximation import Approximation
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.trading import Shop, sales_of, without

pytestmark = pytest.mark.filterwarnings("ignore:.*(sold out every day|same number again)")

KEPT_COLUMNS = {
    "door counts": (),
    "stock": ("customers",),
    "sales": ("customers", "stocked", "sold_out"),
}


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


def test_approximation_is_exact_for_a_small_buying_share():
    arrivals = {"kind": "negative_binomial", "r": 8, "p": 8 / 2008}
    instance = Instance([0.004, 0.002, 0.001], [3, 4, 5], 1, arrivals=arrivals)
    levels, others = np.array([7, 6, 0]), np.array([12, 1, 3])
    rough = Approximation(Problem.of(instance), levels)
    assert rough.sales == pytest.approx(expected_sales(instance, levels), rel=2e-3)
    changed = [np.where(one, others, levels) for one in np.eye(3, dtype=bool)]
    gains = [expected_profit(instance, c) - expected_profit(instance, levels) for c in changed]
    assert rough.gains(others) == pytest.approx(gains, abs=0.03)


def test_best_seller_with_a_thin_margin_is_dropped_only_if_the_share_is_known_to_be_high():
    sales = sales_of(np.random.default_rng(0).poisson([20, 6], (28, 2)))
    catalogue = Shop(None, np.array([2.0, 6.0]), np.array([1.0, 2.0]), None, 0).catalogue()
    assert plan_order(Files(catalogue, sales)).plan.levels[0] >= 15
    assert plan_order(Files(catalogue, sales), buying_share=0.9).plan.levels[0] == 0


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


def test_order_from_sales_keeps_to_every_limit_and_rule():
    rng = np.random.default_rng(2)
    shop = Shop.drawn(rng, products=4, buyers=60)
    catalogue = shop.catalogue(case_pack=(6, 6, 4, 1), on_hand=(0, 5, 0, 0))
    sales = replace(shop.trade(rng, days=28), customers=None)
    levels = plan_order(Files(catalogue, sales), capacity=30, max_assortment=3).plan.levels
    assert 25 <= levels.sum() <= 30
    assert np.count_nonzero(levels) <= 3
    assert not ((levels - catalogue.on_hand) % catalogue.case_pack).any()


def share_of_best_profit(seed, columns):
    """Without stock columns nothing shows a sell-out, so those shops have ample stock."""
    rng = np.random.default_rng(seed)
    shop = Shop.drawn(rng)
    sales = shop.trade(rng, cover=2 if columns == "sales" else 1.1)
    order = plan_order(Files(shop.catalogue(), without(sales, *KEPT_COLUMNS[columns])))
    truth = shop.instance_on(order.hindsight.date)
    return expected_profit(truth, order.levels) / solve(truth).expected_profit


@pytest.mark.slow
@pytest.mark.parametrize(
    ("columns", "least"), [("door counts", 0.995), ("stock", 0.985), ("sales", 0.975)]
)
def test_order_from_180_days_earns_nearly_the_best_profit(columns, least):
    shares = [share_of_best_profit(seed, columns) for seed in range(1000, 1020)]
    print(f"{columns}: {np.mean(shares):.2%}")
    assert np.mean(shares) >= least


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
        truth = shop.instance_on(orders[0].hindsight.date)
        best = solve(truth).expected_profit
        shares.append([expected_profit(truth, order.levels) / best for order in orders])
    ours, blind, unweighted = np.mean(shares, axis=0)
    print(f"plan {ours:.2%}, sales for demand {blind:.2%}, no half-life {unweighted:.2%}")
    assert ours > blind + 0.01
