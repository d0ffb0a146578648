import numpy as np
import pytest
from scipy.optimize import linprog

from assortment_gym import Instance, solve
from assortment_gym.planning.lp import fluid_solution, lp_levels, solve_with_highs
from assortment_gym.planning.problem import Problem
from tests.random_instances import random_arrivals
from tests.reference import LARGE, name_of


@pytest.mark.parametrize("case", LARGE, ids=name_of)
def test_lp_gives_the_reference_plan_and_bound(case):
    plan, rounded_down = solve(Instance(**case["instance"]), "lp"), case["plans"][0]
    assert plan.levels.tolist() == rounded_down["levels"]
    assert plan.upper_bound == pytest.approx(case["lp_bound"], abs=1e-8)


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


@pytest.mark.parametrize("products", [3, 7, 9, 19])
def test_lp_keeps_a_level_that_is_whole_but_for_rounding(products):
    for units in range(1, 30):  # u = M v / (1 + N v), with v = 0.1
        arrivals = {"kind": "fixed", "count": units * (10 + products)}
        problem = Problem.of(Instance([0.1] * products, 1, arrivals=arrivals))
        assert lp_levels(problem).tolist() == [units] * products
