import numpy as np
import pytest

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.planning import oracles
from assortment_gym.planning.problem import Problem
from tests.random_instances import tight_instance
from tests.reference import SMALL


@pytest.mark.parametrize("oracle", ["auto", "exact", "lp", "search"])
@pytest.mark.parametrize(
    "change",
    [
        {"arrivals": {"kind": "fixed", "count": 0}},
        {"arrivals": {"kind": "poisson", "mean": 0}},
        {"capacity": 0},
        {"max_assortment": 0},
        {"attractions": 0},
        {"prices": 0},
        {"prices": 1, "costs": 1},
    ],
)
def test_with_nothing_to_earn_the_optimum_is_zero(change, oracle):
    plan = solve(Instance(**SMALL[1]["instance"] | change), oracle)
    assert plan.expected_profit == plan.upper_bound == 0
    assert plan.is_optimal


def test_users_oracle_is_used_and_checked():
    instance = Instance(**SMALL[1]["instance"])
    plan = solve(instance, lambda shop: [1.0] * shop.products)
    assert plan.expected_profit == expected_profit(instance, [1] * 5)
    assert not plan.is_optimal

    def too_much(shop):
        return [2] * shop.products

    with pytest.raises(ValueError, match=r"too_much.*capacity 6"):
        solve(instance, too_much)
    with pytest.raises(ValueError, match="did you mean 'search'"):
        solve(instance, "serch")


def test_an_agents_search_starts_anew_at_its_interval(monkeypatch):
    calls, levels = [], np.zeros(2, dtype=np.int64)
    monkeypatch.setattr(oracles, "search_levels", lambda *_: calls.append("anew") or levels)
    monkeypatch.setattr(oracles, "replan_from", lambda *_: calls.append("climb") or levels)
    planner, problem = oracles.RepeatedOracle("search", 3), Problem.of(tight_instance(0))
    for _ in range(7):
        planner.best(problem, 0.0)
    assert calls == ["anew", "climb", "climb", "anew", "climb", "climb", "anew"]
