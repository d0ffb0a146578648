import numpy as np
import pytest

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.planning import local_search
from assortment_gym.planning.newsvendors import approximate_profit, newsvendor_levels
from assortment_gym.planning.problem import Problem
from tests.random_instances import long_tailed, tight_instance


def share_of_a_climb(instance):
    problem = Problem.of(instance)
    levels = newsvendor_levels(problem)
    assert instance.limits.violation(levels) is None
    top = local_search.replan_from(problem, levels, effort=np.inf)
    return expected_profit(instance, levels) / expected_profit(instance, top)


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"capacity": 40},
        {"max_assortment": 15},
        {"product_capacity": 2},
        {"capacity": 50, "max_assortment": 20, "product_capacity": 4},
        {"arrivals": {"kind": "fixed", "count": 150}},
        {"arrivals": {"kind": "negative_binomial", "r": 4, "p": 4 / 154}},
    ],
)
def test_an_exact_climb_finds_next_to_nothing_in_a_long_catalogue(change):
    assert share_of_a_climb(long_tailed(100, 150, **change)) > 0.998


def test_products_that_are_alike_do_not_all_overshoot():
    alike = Instance(np.full(100, 0.06), 1, 0.4, arrivals={"kind": "poisson", "mean": 200})
    assert share_of_a_climb(alike) > 0.985


def test_on_small_shops_the_plan_is_feasible_and_near_the_optimum():
    shares = []
    for instance in map(tight_instance, range(60)):
        levels = newsvendor_levels(Problem.of(instance))
        assert instance.limits.violation(levels) is None
        best = solve(instance, "exact").expected_profit
        shares.append((expected_profit(instance, levels) + 1e-9) / (best + 1e-9))
    assert np.mean(shares) > 0.98


@pytest.mark.parametrize("attractions", [[1e9, 1e-9, 0], [1e-12] * 3, [1e6] * 3])
@pytest.mark.parametrize("mean", [1e-9, 3, 2000])
def test_extreme_shops_get_a_plan_without_a_warning(attractions, mean):
    instance = Instance(attractions, [3, 2, 1], 0.5, arrivals={"kind": "poisson", "mean": mean})
    with np.errstate(divide="raise", invalid="raise"):
        levels = newsvendor_levels(Problem.of(instance))
    assert expected_profit(instance, levels) >= 0


def test_approximate_profit_is_near_the_exact_one_in_a_large_shop():
    instance = long_tailed(1000, 2000)
    levels = solve(instance, "lp").levels
    approximate = approximate_profit(Problem.of(instance), levels)
    assert approximate == pytest.approx(expected_profit(instance, levels), rel=1e-3)
