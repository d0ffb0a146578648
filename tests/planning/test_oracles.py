import numpy as np
import pytest
from scipy.optimize import linprog

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.planning import lattice, oracles
from assortment_gym.planning.lp import fluid_solution, lp_levels, solve_with_highs
from assortment_gym.planning.problem import Problem
from tests import obvious
from tests.random_instances import random_arrivals, tight_instance
from tests.reference import LARGE, SMALL, name_of


@pytest.mark.parametrize("case", SMALL, ids=name_of)
def test_exact_oracle_finds_the_reference_optimum(case):
    plan, truth = solve(Instance(**case["instance"])), case["plans"][0]
    assert plan.levels.tolist() == truth["levels"]
    assert plan.expected_profit == pytest.approx(truth["expected_profit"], abs=1e-9)
    assert plan.is_optimal
    assert plan.upper_bound == plan.expected_profit


@pytest.mark.parametrize("seed", range(12))
def test_one_pass_values_every_feasible_plan(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(lattice, "_BLOCK_CELLS", 1)  # many short blocks, as on a large lattice
    instance = tight_instance(seed, most_products=4)
    problem = Problem.of(instance)
    states, values = lattice.plan_values(problem)
    plans = [tuple(states.levels(index)) for index in range(states.plans)]
    assert sorted(plans) == obvious.feasible_plans(problem.useful_limits)
    for index in np.random.default_rng(seed).integers(len(plans), size=5):
        truth = obvious.expected_profit(instance, np.array(plans[index]))
        assert values[index] == pytest.approx(truth, abs=1e-9)


def test_products_that_cannot_be_stocked_are_left_out_of_the_lattice():
    limits = Instance(
        1, 1, arrivals=SMALL[1]["instance"]["arrivals"], product_capacity=[0, 2, 0, 1]
    ).limits
    states = lattice.lattice_of(limits)
    assert sorted(tuple(states.levels(i)) for i in range(states.plans)) == obvious.feasible_plans(
        limits
    )


def test_exact_oracle_names_its_limit():
    with pytest.raises(ValueError, match="5,000,000"):
        solve(Instance(**LARGE[0]["instance"]), "exact")


@pytest.mark.parametrize("case", LARGE, ids=name_of)
def test_lp_and_search_on_the_large_reference_cases(case):
    instance, (floored, best_known) = Instance(**case["instance"]), case["plans"]
    lp, found = solve(instance, "lp"), solve(instance)
    assert lp.levels.tolist() == floored["levels"]
    assert lp.upper_bound == pytest.approx(case["lp_bound"], abs=1e-8)
    assert found.expected_profit >= 0.9999 * best_known["expected_profit"]
    assert not found.is_optimal


@pytest.mark.parametrize("seed", range(20))
def test_closed_form_lp_agrees_with_highs(seed):
    rng = np.random.default_rng(seed)
    v, prices = 10 ** rng.uniform(-2, 1, 15), rng.uniform(0.2, 2, 15)
    problem = Problem.of(Instance(v, prices, 0.2, arrivals=random_arrivals(rng, 50)))
    papers = linprog(
        np.append(0.2 - prices, 0),
        A_ub=np.column_stack([np.eye(15), -v]),
        b_ub=np.zeros(15),
        A_eq=np.ones((1, 16)),
        b_eq=[50],
    )
    for fluid, value in (
        fluid_solution(problem),
        solve_with_highs(problem, problem.limits.top_levels),
    ):
        assert value == pytest.approx(-papers.fun)
        np.testing.assert_allclose(fluid, papers.x[:-1], atol=1e-6)


@pytest.mark.parametrize("count", [150, pytest.param(2000, marks=pytest.mark.slow)])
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


@pytest.mark.parametrize("seed", range(30))
def test_has_at_most_counts_the_feasible_plans(seed):
    limits = tight_instance(seed, most_products=4).limits
    plans = len(obvious.feasible_plans(limits))
    assert lattice.has_at_most(limits, plans)
    assert not lattice.has_at_most(limits, plans - 1)


@pytest.mark.parametrize("products", [3, 7, 9, 19])
def test_lp_keeps_a_level_that_is_whole_but_for_rounding(products):
    for units in range(1, 30):  # u = M v / (1 + N v), with v = 0.1
        arrivals = {"kind": "fixed", "count": units * (10 + products)}
        problem = Problem.of(Instance([0.1] * products, 1, arrivals=arrivals))
        assert lp_levels(problem).tolist() == [units] * products


def test_an_agents_search_starts_anew_at_its_interval(monkeypatch):
    calls, levels = [], np.zeros(2, dtype=np.int64)
    monkeypatch.setattr(oracles, "search_levels", lambda *_: calls.append("anew") or levels)
    monkeypatch.setattr(oracles, "replan_from", lambda *_: calls.append("climb") or levels)
    planner, problem = oracles.Planner("search", 3), Problem.of(tight_instance(0))
    for _ in range(7):
        planner.best(problem, 0.0)
    assert calls == ["anew", "climb", "climb", "anew", "climb", "climb", "anew"]
