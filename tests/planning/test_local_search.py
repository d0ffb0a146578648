import numpy as np
import pytest

from assortment_gym import Instance, budgets, expected_profit, solve
from assortment_gym.planning import local_search
from assortment_gym.planning.newsvendors import newsvendor_levels
from assortment_gym.planning.problem import Problem
from tests.playing import make, play
from tests.random_instances import long_tailed, tight_instance
from tests.reference import LARGE, name_of


@pytest.fixture
def evaluations(monkeypatch):
    """A list that gains an entry whenever local search evaluates a plan."""
    calls, evaluate = [], local_search.evaluate

    def counting(*args, **kwargs):
        calls.append(args)
        return evaluate(*args, **kwargs)

    monkeypatch.setattr(local_search, "evaluate", counting)
    return calls


@pytest.mark.parametrize("case", LARGE, ids=name_of)
def test_search_reaches_the_best_known_plan_of_the_large_reference_cases(case):
    found, best_known = solve(Instance(**case["instance"])), case["plans"][1]
    assert found.expected_profit >= 0.9999 * best_known["expected_profit"]
    assert not found.is_optimal


@pytest.mark.parametrize("count", [75, pytest.param(2000, marks=pytest.mark.slow)])
def test_search_finds_the_optimum_under_tight_limits(count):
    shortfalls = []
    for instance in map(tight_instance, range(count)):
        exact, lp, found = (solve(instance, oracle) for oracle in ("exact", "lp", "search"))
        assert instance.limits.violation(lp.levels) is None
        assert instance.limits.violation(found.levels) is None
        assert lp.expected_profit - 1e-9 <= found.expected_profit <= exact.expected_profit + 1e-9
        assert exact.expected_profit <= lp.upper_bound + 1e-6
        shortfalls.append(1 - (found.expected_profit + 1e-9) / (exact.expected_profit + 1e-9))
    assert np.mean(np.less(shortfalls, 1e-9)) >= 0.98
    assert max(shortfalls) < 0.02
    print(f"optimal in {np.sum(np.less(shortfalls, 1e-9))} of {count}")  # quoted in the docs


def test_search_takes_a_few_evaluations_at_a_thousand_products(evaluations):
    # The best known profit is from a search of 60 evaluations that started from the LP.
    assert solve(long_tailed(1000, 2000)).expected_profit > 0.9999 * 3852.63
    assert len(evaluations) <= 8


def test_search_takes_no_evaluation_where_one_takes_seconds(evaluations):
    problem = Problem.of(long_tailed(3000, 20_000))
    assert (local_search.search_levels(problem) == newsvendor_levels(problem)).all()
    assert not evaluations


def test_a_warm_start_that_is_as_good_is_always_compared_exactly(monkeypatch):
    monkeypatch.setattr(budgets, "SEARCH_EVALUATION_LIMIT", 0)
    instance = long_tailed(20, 100)
    problem = Problem.of(instance)
    warm = local_search.replan_from(problem, newsvendor_levels(problem), effort=np.inf)
    found = local_search.search_levels(problem, warm, effort=0)
    assert expected_profit(instance, found) >= expected_profit(instance, warm)


@pytest.mark.slow
def test_thompsons_year_in_a_long_catalogue_is_cheap_and_near_the_best(evaluations):
    instance = long_tailed(200, 300)
    history = play("thompson", make(instance, horizon=365), 365)
    assert len(evaluations) < 500
    earned = np.mean([expected_profit(instance, action) for action, *_ in history])
    assert earned > 0.975 * solve(instance).expected_profit
