import doctest
import math

import numpy as np
import pytest

from assortment_gym import Instance, Plan, expected_profit, solve
from assortment_gym.planning import plans
from tests.random_instances import long_tailed
from tests.reference import CASES


def test_examples_in_the_docstrings_are_right():
    failed, attempted = doctest.testmod(plans)
    assert attempted > 0
    assert failed == 0


def test_users_oracle_gets_the_same_bound_and_the_lp_keeps_its_own():
    instance = long_tailed(7, 20)
    found, empty = solve(instance), solve(instance, lambda _: [0] * 7)
    assert empty.upper_bound == found.upper_bound < 0.9 * solve(instance, "lp").upper_bound
    assert empty.gap == math.inf


def test_quick_solve_has_solves_levels_without_the_lagrangian_bound(monkeypatch):
    instance = long_tailed(7, 20)
    levels = solve(instance).levels
    monkeypatch.delattr(plans, "lagrangian_bound")
    assert (plans.solve_without_lagrangian_bound(instance).levels == levels).all()


@pytest.mark.parametrize(
    ("profit", "bound", "is_optimal", "gap"),
    [(8, 10, False, 0.25), (0, 0, True, 0), (0, 1, False, math.inf), (-2, 1, False, math.inf)],
)
def test_gap_is_relative_to_a_positive_profit(profit, bound, is_optimal, gap):
    assert Plan(np.zeros(1), profit, bound, is_optimal).gap == gap


@pytest.mark.parametrize("levels", [[1], [1, -1], [1, 0.5], [1, np.nan], "ab", None])
def test_bad_levels_are_named(levels):
    with pytest.raises((ValueError, TypeError), match="levels"):
        expected_profit(Instance(**CASES[0]["instance"]), levels)
