"""Planning ends, with a sound answer, under very thin and very wide laws of arrivals."""

import itertools

import numpy as np
import pytest
from scipy import stats

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.envs.view.estimates import margin_to_beat
from assortment_gym.planning import newsvendors, sales_integral
from assortment_gym.planning.lp import fluid_plan
from assortment_gym.planning.problem import Problem, TooLargeError
from assortment_gym.retail.ordering.plan import Files, plan_order
from tests.time_limit import time_limit
from tests.trading import Shop

LAWS = [
    {"kind": "fixed", "count": 0},
    *({"kind": "poisson", "mean": mean} for mean in (1e-15, 1e-12, 1e-9, 1e-3)),
    *(
        {"kind": "negative_binomial", "r": r, "p": r / (r + mean)}
        for r, mean in [
            (1e-9, 1e-9), (1e-6, 1e-5), (1e-3, 0.02), (0.02, 0.5), (0.05, 1), (0.12, 4), (0.3, 9),
            (1, 1e-9), (1e6, 1e-3),
        ]
    ),
]  # fmt: skip
each_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: str(list(law.values())[1:]))
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TOP = 2


@pytest.fixture(autouse=True)
def _ends():
    with time_limit():
        yield


def drawn_shop(law):
    """Some costs are so low that a unit pays even if it hardly ever sells."""
    rng = np.random.default_rng(LAWS.index(law))
    prices = rng.uniform(1, 9, 3)
    costs = prices * rng.choice([0, 1e-12, 1e-4, 0.05, 0.4], 3)
    return Shop(10 ** rng.uniform(-3, 2, 3), prices, costs, None, 0)


def instance_of(law):
    shop = drawn_shop(law)
    return Instance(shop.attractions, shop.prices, shop.costs, arrivals=law, product_capacity=TOP)


def profits_by_recursion(instance):
    """Every plan's profit, from the last customer back to the first."""
    plans = np.array(list(itertools.product(range(TOP + 1), repeat=3)))
    chances = (plans > 0) * instance.attractions
    chances /= 1 + chances.sum(axis=1, keepdims=True)
    after_sale = np.arange(len(plans))[:, None] - (plans > 0) * (TOP + 1) ** np.array([2, 1, 0])
    revenue = np.zeros(len(plans))
    for comes in instance.arrivals.tail[::-1]:
        revenue += (
            chances * (comes * instance.prices + revenue[after_sale] - revenue[:, None])
        ).sum(1)
    return dict(zip(map(tuple, plans), revenue - plans @ instance.costs, strict=True))


@each_law
def test_every_oracle_gives_a_plan_with_its_true_profit_and_a_valid_bound(law):
    instance = instance_of(law)
    profits = profits_by_recursion(instance)
    best = max(profits.values())
    assert expected_profit(instance, [1, 2, 1]) == pytest.approx(profits[1, 2, 1], abs=1e-9)
    for oracle in ("auto", "exact", "search", "lp"):
        plan = solve(instance, oracle)
        assert plan.expected_profit == pytest.approx(profits[tuple(plan.levels)], abs=1e-9)
        assert best - 1e-8 <= plan.upper_bound < np.inf
        assert oracle == "lp" or plan.expected_profit >= 0.99 * best - 1e-8


@each_law
def test_shops_order_is_the_best_on_top_of_the_stock_on_hand(law):
    shop = drawn_shop(law)
    catalogue = shop.catalogue(
        attractions=tuple(shop.attractions), on_hand=(1, 0, 1), capacities=(TOP,) * 3
    )
    order = plan_order(Files(catalogue), arrivals=law)
    profits = profits_by_recursion(instance_of(law))
    best = max(profit for plan, profit in profits.items() if plan[0] and plan[2])
    assert order.plan.expected_profit == pytest.approx(best, rel=0.01, abs=1e-8)
    assert best - 1e-8 <= order.plan.upper_bound < np.inf


@pytest.mark.parametrize("level", [1, 2, 40])
def test_capped_mean_keeps_its_digits_for_a_tiny_mean(level):
    means = np.logspace(-20, 1, 43)
    exact = stats.poisson.sf(np.arange(level)[:, None], means).sum(axis=0)
    capped, _ = newsvendors.capped_poisson(means, np.array(level))
    np.testing.assert_allclose(capped, exact, rtol=1e-8)


def test_iterations_end_on_a_nan():
    ones, broken = np.ones(3), np.array([1, np.nan, 1])
    problem = Problem.of(instance_of(LAWS[-3]))._replace(attractions=broken)
    assert np.isnan(newsvendors.evaluate_approximately(problem, np.ones(3, np.int64), ones).profit)
    assert np.isnan(fluid_plan(broken, 2 * ones, ones, 5.0, np.empty(3)))
    assert np.isnan(margin_to_beat(ones, broken))


def test_quadrature_that_needs_too_many_panels_is_refused(monkeypatch):
    monkeypatch.setattr(sales_integral, "_MAX_PANELS", 1)
    with pytest.raises(TooLargeError, match="numerical integration would need over"):
        expected_profit(instance_of(LAWS[-3]), [2, 2, 2])
