import numpy as np
import pytest
from scipy import stats

from assortment_gym import Instance, expected_profit, expected_sales
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import evaluate
from tests import obvious
from tests.random_instances import random_arrivals
from tests.reference import CASES, name_of


@pytest.mark.parametrize("case", CASES, ids=name_of)
def test_reference_values(case):
    instance = Instance(**case["instance"])
    for plan in case["plans"]:
        profit, sales = (f(instance, plan["levels"]) for f in (expected_profit, expected_sales))
        assert profit == pytest.approx(plan["expected_profit"], abs=1e-9, rel=0)
        np.testing.assert_allclose(sales, plan["expected_sales"], rtol=0, atol=1e-9)


def test_papers_example_2():
    def profit(prices, levels):
        return expected_profit(Instance(1, prices, arrivals={"kind": "fixed", "count": 2}), levels)

    assert profit([1, 0.22], [1, 0]) == pytest.approx(0.75)
    assert profit([1, 0.22], [1, 1]) == pytest.approx(0.7456, abs=5e-5)
    assert profit([1, 1], [1, 1]) == pytest.approx(11 / 9)


def extreme(seed):
    """Attractions from 1e-4 to 100, levels far from demand, and tails that may be heavy."""
    rng = np.random.default_rng(seed)
    products = int(rng.integers(1, 5))
    arrivals = random_arrivals(rng, 10 ** rng.uniform(-0.5, 2))
    if seed % 10 == 0:
        arrivals = {"kind": "negative_binomial", "r": 0.2, "p": 0.02}
    levels = (np.array([400, 40, 12, 6])[products - 1] ** rng.uniform(-0.2, 1, products)).astype(
        int
    )
    prices = rng.uniform(1, 2, products)
    return Instance(10 ** rng.uniform(-4, 2, products), prices, 0.3, arrivals=arrivals), levels


@pytest.mark.parametrize("seed", range(80))
def test_integral_agrees_with_the_recursion(seed):
    instance, levels = extreme(seed)
    truth = obvious.expected_sales(instance, levels)
    np.testing.assert_allclose(expected_sales(instance, levels), truth, rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_one_evaluation_gives_every_neighbours_profit(seed):
    instance, levels = extreme(seed)
    here = evaluate(Problem.of(instance), levels, neighbours=True)
    for i, unit in enumerate(np.eye(instance.products, dtype=int)):
        assert expected_profit(instance, levels + unit) - here.profit == pytest.approx(
            here.add[i], abs=1e-9
        )
        if levels[i]:
            assert expected_profit(instance, levels - unit) - here.profit == pytest.approx(
                here.drop[i], abs=1e-9
            )


def test_ample_stock_sells_the_logit_shares():
    attractions = np.random.default_rng(0).uniform(0, 1, 2000)
    instance = Instance(attractions, 1, arrivals={"kind": "poisson", "mean": 5000})
    shares = attractions / (1 + attractions.sum())
    sales = expected_sales(instance, np.full(2000, 10**9))
    np.testing.assert_allclose(sales, 5000 * shares, rtol=0, atol=1e-9)


def test_one_product_among_many_customers_is_a_capped_binomial():
    instance = Instance(1, 1, arrivals={"kind": "fixed", "count": 20_000})
    truth = stats.binom(20_000, 0.5).sf(np.arange(10_030)).sum()
    assert expected_sales(instance, [10_030])[0] == pytest.approx(truth, abs=1e-9, rel=0)


def test_too_large_a_plan_is_refused_with_the_limit():
    instance = Instance(np.full(10_000, 0.01), 1, arrivals={"kind": "fixed", "count": 1_000_000})
    with pytest.raises(ValueError, match=r"operations.*limits"):
        expected_profit(instance, np.full(10_000, 99))
