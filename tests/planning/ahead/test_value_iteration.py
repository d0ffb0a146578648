import pytest

from assortment_gym import Instance, solve, solve_ahead
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.value_iteration import solve_truncated
from tests import obvious_ahead
from tests.random_instances import tight_instance
from tests.shops_ahead import (
    HENDRIX_OPTIMAL_PROFITS,
    SHOPS,
    ZIPKIN_OPTIMAL_COSTS,
    hendrix,
    mdp_of,
    tiny_shop,
    zipkin,
    zipkin_cost,
)


def optimal_profit(shop):
    return solve_ahead(None, **shop).profit_per_cycle


@pytest.mark.parametrize(("demand", "penalty"), ZIPKIN_OPTIMAL_COSTS)
@pytest.mark.parametrize(
    "lead_time", [1, 2, *(pytest.param(lead, marks=pytest.mark.slow) for lead in (3, 4))]
)
def test_zipkins_optimal_costs_are_met_to_their_printed_digits(demand, penalty, lead_time):
    cost = zipkin_cost(penalty, optimal_profit(zipkin(demand, penalty, lead_time)))
    assert round(cost, 2) == ZIPKIN_OPTIMAL_COSTS[demand, penalty][lead_time - 1]


def test_lost_sales_is_zipkins_case():
    cost = zipkin_cost(penalty=4, profit=solve_ahead("lost-sales").profit_per_cycle)
    assert round(cost, 2) == 4.73


@pytest.mark.parametrize("shelf_life", [2, 3, pytest.param(4, marks=pytest.mark.slow)])
def test_hendrixs_optimal_profits_are_met_to_their_printed_digits(shelf_life):
    assert round(optimal_profit(hendrix(shelf_life)), 2) == HENDRIX_OPTIMAL_PROFITS[shelf_life]


@pytest.mark.parametrize("shop", SHOPS)
def test_shops_with_substitution_match_a_separate_implementation(shop):
    assert optimal_profit(shop.arguments) == pytest.approx(shop.optimal_profit, abs=1e-6)


@pytest.mark.parametrize("seed", range(14))
def test_mixed_shops_under_joint_limits_match_the_obvious_iteration(seed):
    shop = tiny_shop(seed)
    expected = obvious_ahead.optimal_profit(mdp_of(shop))
    assert optimal_profit(shop) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_without_lead_time_or_kept_stock_the_optimum_is_the_best_plan_for_one_cycle(seed):
    instance = tight_instance(seed, most_products=4)
    best = solve(instance, "exact").expected_profit
    assert solve_ahead(instance).profit_per_cycle == pytest.approx(best, abs=1e-7)


def test_without_holding_cost_or_expiry_no_sale_is_lost():
    instance = Instance([1], prices=3, costs=1, arrivals={"kind": "poisson", "mean": 4})
    policy = solve_ahead(instance, lead_time=1, carryover=True)
    mean_demand, margin = 2, 2
    assert policy.profit_per_cycle == pytest.approx(mean_demand * margin, abs=1e-6)


def test_iteration_that_cannot_converge_says_why():
    mdp = mdp_of(zipkin("poisson", penalty=4, lead_time=1) | {"attractions": [1e-6]})
    with pytest.raises(ValueError, match="hardly sells"):
        solve_truncated(mdp, Ceilings.from_newsvendors(mdp), max_sweep_terms=100, tolerance=1e-8)
