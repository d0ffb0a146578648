import numpy as np
import pytest

from assortment_gym import Instance, budgets, expected_profit, solve
from assortment_gym.planning import local_search
from assortment_gym.planning import local_search as hill_climbing
from assortment_gym.planning.newsvendors import newsvendor_levels, rough_profit
from assortment_gym.planning.problem import Problem
from tests.playing import make, play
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


def test_rough_profit_is_near_the_exact_one_in_a_large_shop():
    instance = long_tailed(1000, 2000)
    levels = solve(instance, "lp").levels
    rough = rough_profit(Problem.of(instance), levels)
    assert rough == pytest.approx(expected_profit(instance, levels), rel=1e-3)


@pytest.fixture
def passes(monkeypatch):
    made, evaluate = [], hill_climbing.evaluate
    monkeypatch.setattr(
        hill_climbing, "evaluate", lambda *a, **k: made.append(1) or evaluate(*a, **k)
    )
    return made


def test_search_takes_a_few_passes_at_a_thousand_products(passes):
    # The best known profit is from a search of 60 passes that started from the LP.
    assert solve(long_tailed(1000, 2000)).expected_profit > 0.9999 * 3852.63
    assert len(passes) <= 8


def test_search_takes_no_pass_where_one_takes_seconds(passes):
    problem = Problem.of(long_tailed(3000, 20_000))
    assert (local_search.search_levels(problem) == newsvendor_levels(problem)).all()
    assert not passes


def test_a_warm_plan_that_is_as_good_is_always_weighed_exactly(passes, monkeypatch):
    monkeypatch.setattr(budgets, "SEARCH_EVALUATION_LIMIT", 0)
    instance = long_tailed(20, 100)
    problem = Problem.of(instance)
    warm = local_search.replan_from(problem, newsvendor_levels(problem), effort=np.inf)
    found = local_search.search_levels(problem, warm, effort=0)
    assert expected_profit(instance, found) >= expected_profit(instance, warm)


@pytest.mark.slow
def test_thompsons_year_in_a_long_catalogue_is_cheap_and_near_the_best(passes):
    instance = long_tailed(200, 300)
    history = play("thompson", make(instance, horizon=365), 365)
    assert len(passes) < 500
    earned = np.mean([expected_profit(instance, action) for action, *_ in history])
    assert earned > 0.975 * solve(instance).expected_profit
