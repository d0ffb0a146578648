import numpy as np
import pytest

from assortment_gym import Instance, expected_profit, expected_sales
from assortment_gym.planning.problem import Problem
from assortment_gym.retail.ordering.mean_profit import NewsvendorApproximation


def test_approximation_is_exact_for_a_small_buying_share():
    arrivals = {"kind": "negative_binomial", "r": 8, "p": 8 / 2008}
    instance = Instance([0.004, 0.002, 0.001], [3, 4, 5], 1, arrivals=arrivals)
    levels, others = np.array([7, 6, 0]), np.array([12, 1, 3])
    rough = NewsvendorApproximation(Problem.of(instance), levels)
    assert rough.sales == pytest.approx(expected_sales(instance, levels), rel=2e-3)
    changed = [np.where(one, others, levels) for one in np.eye(3, dtype=bool)]
    gains = [expected_profit(instance, c) - expected_profit(instance, levels) for c in changed]
    assert rough.gains(others) == pytest.approx(gains, abs=0.03)
