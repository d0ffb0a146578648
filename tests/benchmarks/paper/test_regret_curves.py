from types import SimpleNamespace

import numpy as np
import pytest

from assortment_gym import expected_profit, solve
from assortment_gym.benchmarks.paper.regret_curves import growth_exponent, short_oracle
from tests.playing import make


def test_short_oracle_is_at_most_epsilon_short():
    instance = make().unwrapped.instance
    profit = expected_profit(instance, short_oracle(0.05, instance))
    assert 0.95 <= profit / solve(instance).expected_profit < 0.96


def test_growth_exponent_leaves_out_the_first_tenth_of_the_cycles():
    cycles = np.array([1, 10, 100, 400, 1000])
    regret = np.minimum(cycles, 10 * np.sqrt(cycles))
    race = SimpleNamespace(accounts=SimpleNamespace(cycles=cycles, regret={"a": regret[None]}))
    assert growth_exponent(race, "a") == pytest.approx(0.5)
