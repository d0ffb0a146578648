import numpy as np
import pytest

from assortment_gym import Instance, budgets, solve, solve_ahead
from assortment_gym.planning.ahead.state_space import ON_SHELF, POSITION, state_space_of
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.value_iteration import optimum_from
from tests import obvious_ahead
from tests.random_instances import tight_instance
from tests.shops_ahead import HENDRIX, SHOPS, ZIPKIN, hendrix, outlook_of, tiny_shop, zipkin


def optimal_profit(shop):
    return solve_ahead(None, **shop).profit_per_cycle


@pytest.mark.parametrize(("demand", "penalty"), ZIPKIN)
@pytest.mark.parametrize(
    "lead_time", [1, 2, *(pytest.param(lead, marks=pytest.mark.slow) for lead in (3, 4))]
)
def test_zipkins_optimal_costs_are_met_to_their_printed_digits(demand, penalty, lead_time):
    cost = 5 * penalty - optimal_profit(zipkin(demand, penalty, lead_time))
    assert round(cost, 2) == ZIPKIN[demand, penalty][0][lead_time - 1]


def test_lost_sales_is_zipkins_case():
    assert round(20 - solve_ahead("lost-sales").profit_per_cycle, 2) == 4.73


@pytest.mark.parametrize("shelf_life", HENDRIX)
def test_hendrixs_optimal_profits_are_met_to_their_printed_digits(shelf_life):
    assert round(optimal_profit(hendrix(shelf_life)), 2) == HENDRIX[shelf_life]


@pytest.mark.parametrize(("shop", "profit"), [shop[:2] for shop in SHOPS])
def test_shops_with_substitution_match_a_separate_implementation(shop, profit):
    assert optimal_profit(shop) == pytest.approx(profit, abs=1e-6)


@pytest.mark.parametrize("seed", range(14))
def test_mixed_shops_under_joint_limits_match_the_obvious_iteration(seed):
    shop = tiny_shop(seed)
    assert optimal_profit(shop) == pytest.approx(
        obvious_ahead.optimal_profit(outlook_of(shop)), abs=1e-6
    )


@pytest.mark.parametrize("seed", range(4))
def test_with_nothing_to_look_ahead_to_it_is_the_best_plan(seed):
    instance = tight_instance(seed, most_products=4)
    best = solve(instance, "exact").expected_profit
    assert solve_ahead(instance).profit_per_cycle == pytest.approx(best, abs=1e-7)


def test_with_free_keeping_no_sale_is_lost():
    instance = Instance([1], 3, 1, arrivals={"kind": "poisson", "mean": 4})
    policy = solve_ahead(instance, lead_time=1, carryover=True)
    assert policy.profit_per_cycle == pytest.approx(4, abs=1e-6)


@pytest.mark.parametrize(
    "seeds", [range(6), pytest.param(range(6, 200), marks=pytest.mark.slow)], ids=["few", "many"]
)
def test_ceilings_that_the_policy_does_not_touch_lose_nothing(seeds):
    def solved(mdp, ceilings):
        return optimum_from(mdp, ceilings, budgets.SWEEP_LIMIT, 1e-8).profit_per_cycle

    lower = 0
    for seed in seeds:
        mdp = outlook_of(tiny_shop(seed, top=8))
        likely, whole = Ceilings.likely(mdp), Ceilings.whole(mdp)
        lower += likely.terms < whole.terms / 2
        assert solved(mdp, likely) == pytest.approx(solved(mdp, whole), abs=1e-6), seed
    assert lower >= len(seeds) / 3


def test_ceilings_that_it_touches_are_raised():
    shop, profit, *_ = SHOPS[0]
    mdp = outlook_of(shop)
    low = Ceilings.whole(outlook_of(shop | {"product_capacity": 1}))
    optimum = optimum_from(mdp, low, budgets.SWEEP_LIMIT, 1e-8)
    assert optimum.profit_per_cycle == pytest.approx(profit, abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_work_that_is_counted_beforehand_is_that_of_the_table(seed):
    ceilings = Ceilings.likely(outlook_of(tiny_shop(seed, top=5)))
    table, limits = state_space_of(ceilings), ceilings.limits
    first, second = (table.leaves[table.owner == i] for i in range(2))
    units = np.add.outer(first[:, POSITION], second[:, POSITION])
    kinds = np.add.outer(np.sign(first[:, POSITION]), np.sign(second[:, POSITION]))
    sales = np.outer(first[:, ON_SHELF] + 1, second[:, ON_SHELF] + 1)
    feasible = (units <= limits.capacity) & (kinds <= limits.max_assortment)
    assert ceilings.terms == sales[feasible].sum()


@pytest.mark.parametrize(
    "larger",
    [
        {"lead_time": 4, "shelf_life": 4},
        {"lead_time": 100, "shelf_life": 365},
        {"arrivals": {"kind": "poisson", "mean": 50_000}, "product_capacity": None},
        {"attractions": [0.1] * 500, "prices": 3, "costs": 1, "product_capacity": None},
    ],
)
def test_shop_past_the_limit_is_refused_before_any_table_is_built(larger):
    built = state_space_of.cache_info()
    with pytest.raises(ValueError, match=r"past the limit.*projected-stock"):
        solve_ahead("fresh-2", **larger)
    assert state_space_of.cache_info() == built


def test_iteration_that_cannot_settle_says_why():
    mdp = outlook_of(zipkin("poisson", 4, 1) | {"attractions": [1e-6]})
    with pytest.raises(ValueError, match="hardly sells"):
        optimum_from(mdp, Ceilings.likely(mdp), 100, 1e-8)
