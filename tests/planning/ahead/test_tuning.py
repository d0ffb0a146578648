import numpy as np
import pytest

from assortment_gym.planning.ahead.bellman import Bellman
from assortment_gym.planning.ahead.ordering_rules import TARGET
from assortment_gym.planning.ahead.rollouts import Rollouts
from assortment_gym.planning.ahead.state_space import state_space_of
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.tuning import (
    BASE_STOCK,
    CAPPED_BASE_STOCK,
    PROJECTED_STOCK,
    Tuner,
)
from tests.shops_ahead import (
    EXPIRES_DAILY,
    SHOPS,
    THREE_PRODUCTS,
    TWO_DAYS_FIFO,
    ZIPKIN_BASE_STOCK_COSTS,
    mdp_of,
    zipkin,
    zipkin_cost,
)


def exact_base_stock_profit(shop, levels):
    """Evaluate the policy that orders all it can, in a shop whose limits are the levels."""
    mdp = mdp_of(shop | {"product_capacity": levels})
    space = state_space_of(Ceilings.from_limits(mdp))
    bellman, values = Bellman(mdp, space), np.zeros(len(space.grid_indices))
    largest_orders = space.without_order + space.order_counts - 1
    one_order = np.ones_like(space.order_counts)
    for _ in range(100_000):
        q, _ = bellman.sweep(values, largest_orders, one_order)
        residuals = q - values
        if np.ptp(residuals) <= 1e-7:
            return residuals[0]
        values += 0.8 * residuals  # damped, since the policy may be periodic
    raise AssertionError("policy evaluation did not converge")


def tuned(shop, family, budget=5e7):
    return Tuner(family).tune(mdp_of(shop), budget, seed=0)


def simulated_profit(shop, rule):
    rollouts = Rollouts(mdp_of(shop), cycles=200_000, seed=1)
    return rollouts.profits(rule, rule.parameters[None]).item()


@pytest.mark.parametrize("shop", [shop for shop in SHOPS if shop is not EXPIRES_DAILY])
def test_best_base_stock_is_found_and_its_simulated_profit_is_the_exact_one(shop):
    best = exact_base_stock_profit(shop.arguments, shop.base_stock_levels)
    assert best == pytest.approx(shop.base_stock_profit, abs=1e-6)
    rule = tuned(shop.arguments, BASE_STOCK)
    found = exact_base_stock_profit(shop.arguments, rule.parameters[TARGET].tolist())
    assert found > 0.995 * shop.base_stock_profit
    assert simulated_profit(shop.arguments, rule) == pytest.approx(found, abs=0.02)


def test_base_stock_that_orders_every_third_cycle_earns_a_third():
    # The optimum orders one unit of each product in every cycle, and these levels in every third.
    shop = EXPIRES_DAILY
    tuner = Tuner(BASE_STOCK, fixed={TARGET: np.array(shop.base_stock_levels)})
    rule = tuner.tune(mdp_of(shop.arguments), budget=0, seed=0)
    profit = simulated_profit(shop.arguments, rule)
    assert profit == pytest.approx(shop.optimal_profit / 3, abs=0.01)


@pytest.mark.parametrize(("demand", "penalty"), ZIPKIN_BASE_STOCK_COSTS)
@pytest.mark.parametrize(
    "lead_time", [2, *(pytest.param(lead, marks=pytest.mark.slow) for lead in (1, 3, 4))]
)
def test_zipkins_base_stock_costs_are_met_at_or_near_the_tuned_level(demand, penalty, lead_time):
    shop = zipkin(demand, penalty, lead_time)
    printed = ZIPKIN_BASE_STOCK_COSTS[demand, penalty][lead_time - 1]
    tuned_level = int(tuned(shop, BASE_STOCK, budget=1e7).parameters[TARGET, 0])
    costs = {
        level: zipkin_cost(penalty, exact_base_stock_profit(shop, [level]))
        for level in (tuned_level - 1, tuned_level, tuned_level + 1)
    }
    assert min(costs.values()) == pytest.approx(printed, abs=0.015)
    assert costs[tuned_level] < 1.01 * printed


@pytest.mark.parametrize(
    ("shop", "optimum", "base_stock"),
    [
        *(
            (shop.arguments, shop.optimal_profit, shop.base_stock_profit)
            for shop in (TWO_DAYS_FIFO, EXPIRES_DAILY, THREE_PRODUCTS)
        ),
        (zipkin("poisson", penalty=4, lead_time=4), 15.27, 14.8),
    ],
)
def test_a_cap_closes_most_of_the_gap_to_the_optimum_and_projection_nearly_all(
    shop, optimum, base_stock
):
    for family, least_share in (CAPPED_BASE_STOCK, 0.7), (PROJECTED_STOCK, 0.9):
        profit = simulated_profit(shop, tuned(shop, family))
        assert least_share < (profit - base_stock) / (optimum - base_stock) < 1.1
