import numpy as np
import pytest

from assortment_gym import budgets, solve_ahead
from assortment_gym.planning.ahead.state_space import ON_SHELF, POSITION, state_space_of
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.value_iteration import solve_truncated
from tests.shops_ahead import TWO_DAYS_FIFO, mdp_of, tiny_shop


def profit_starting_from(ceilings, mdp):
    return solve_truncated(mdp, ceilings, budgets.SWEEP_LIMIT, tolerance=1e-8).profit_per_cycle


@pytest.mark.parametrize(
    "seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_ceilings_that_the_policy_does_not_reach_lose_nothing(seeds):
    much_smaller = 0
    for seed in seeds:
        mdp = mdp_of(tiny_shop(seed, top=8))
        truncated, untruncated = Ceilings.from_newsvendors(mdp), Ceilings.from_limits(mdp)
        expected = profit_starting_from(untruncated, mdp)
        assert profit_starting_from(truncated, mdp) == pytest.approx(expected, abs=1e-6), seed
        if truncated.sweep_terms < untruncated.sweep_terms / 2:
            much_smaller += 1
    assert much_smaller >= len(seeds) / 3


def test_ceilings_that_the_policy_reaches_are_raised():
    shop = TWO_DAYS_FIFO
    too_low = Ceilings.from_limits(mdp_of(shop.arguments | {"product_capacity": 1}))
    profit = profit_starting_from(too_low, mdp_of(shop.arguments))
    assert profit == pytest.approx(shop.optimal_profit, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_terms_that_are_counted_beforehand_are_those_of_the_state_space(seed):
    ceilings = Ceilings.from_newsvendors(mdp_of(tiny_shop(seed, top=5)))
    space, limits = state_space_of(ceilings), ceilings.limits
    first, second = (space.queue_table[space.product_of_queue == i] for i in range(2))
    units = np.add.outer(first[:, POSITION], second[:, POSITION])
    stocked_products = np.add.outer(np.sign(first[:, POSITION]), np.sign(second[:, POSITION]))
    sales_outcomes = np.outer(first[:, ON_SHELF] + 1, second[:, ON_SHELF] + 1)
    is_feasible = (units <= limits.capacity) & (stocked_products <= limits.max_assortment)
    assert ceilings.sweep_terms == sales_outcomes[is_feasible].sum()


@pytest.mark.parametrize(
    "larger",
    [
        {"lead_time": 4, "shelf_life": 4},
        {"lead_time": 100, "shelf_life": 365},
        {"arrivals": {"kind": "poisson", "mean": 50_000}, "product_capacity": None},
        {"attractions": [0.1] * 500, "prices": 3, "costs": 1, "product_capacity": None},
    ],
)
def test_shop_past_the_limit_is_refused_before_any_state_space_is_built(larger):
    calls_before = state_space_of.cache_info()
    with pytest.raises(ValueError, match=r"too large.*the limit.*projected-stock"):
        solve_ahead("fresh-2", **larger)
    assert state_space_of.cache_info() == calls_before
