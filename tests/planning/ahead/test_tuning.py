from dataclasses import replace

import numpy as np
import pytest

from assortment_gym.planning.ahead.bellman import Bellman
from assortment_gym.planning.ahead.initial_rules import guess
from assortment_gym.planning.ahead.ordering_rules import TARGET
from assortment_gym.planning.ahead.state_space import state_space_of
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.ahead.tuning import (
    BASE_STOCK,
    CAPPED_BASE_STOCK,
    PROJECTED_STOCK,
    Rollouts,
    Tuner,
)
from tests.shops_ahead import SHOPS, ZIPKIN, hendrix, outlook_of, zipkin


def base_stock_profit(shop, levels):
    """Exactly: the levels are the tops of a table, and each state orders all that it can."""
    mdp = outlook_of(shop | {"product_capacity": levels})
    table = state_space_of(Ceilings.whole(mdp))
    bellman, values = Bellman(mdp, table), np.zeros(len(table.cells))
    fullest, held = table.idle + table.choices - 1, np.ones_like(table.choices)
    while np.ptp(rise := bellman.sweep(values, fullest, held)[0] - values) > 1e-7:
        values += 0.8 * rise
    return rise[0]


def tuned(shop, family):
    return Tuner(family).best(outlook_of(shop), 5e7, seed=0)


def simulated_profit(shop, rule):
    return Rollouts(outlook_of(shop), 200_000, seed=1).profits(rule, rule.settings[None]).item()


@pytest.mark.parametrize(
    ("shop", "levels", "profit"), [(s[0], *s[2:]) for s in SHOPS[:3] + SHOPS[4:]]
)
def test_best_base_stock_is_found_and_earns_what_it_should(shop, levels, profit):
    assert base_stock_profit(shop, levels) == pytest.approx(profit, abs=1e-6)
    rule = tuned(shop, BASE_STOCK)
    found = base_stock_profit(shop, rule.settings[TARGET].tolist())
    assert found > 0.995 * profit
    assert simulated_profit(shop, rule) == pytest.approx(found, abs=0.02)


def test_base_stock_that_orders_every_third_cycle_earns_a_third():
    # The optimum orders one of each in every cycle, and these levels do so in every third.
    shop, optimum, levels, _ = SHOPS[3]
    rule = Tuner(BASE_STOCK, {TARGET: np.array(levels)}).best(outlook_of(shop), 0, seed=0)
    assert simulated_profit(shop, rule) == pytest.approx(optimum / 3, abs=0.01)


@pytest.mark.parametrize(("demand", "penalty"), ZIPKIN)
@pytest.mark.parametrize(
    "lead_time", [2, *(pytest.param(lead, marks=pytest.mark.slow) for lead in (1, 3, 4))]
)
def test_zipkins_base_stock_costs_are_met_at_or_near_the_tuned_level(demand, penalty, lead_time):
    shop, printed = zipkin(demand, penalty, lead_time), ZIPKIN[demand, penalty][1][lead_time - 1]
    level = int(tuned(shop, BASE_STOCK).settings[TARGET, 0])
    costs = [5 * penalty - base_stock_profit(shop, [level + step]) for step in (0, -1, 1)]
    assert min(costs) == pytest.approx(printed, abs=0.015)
    assert costs[0] < 1.01 * printed


@pytest.mark.parametrize(
    ("shop", "optimum", "base_stock"),
    [(*SHOPS[i][:2], SHOPS[i][3]) for i in (0, 3, 5)] + [(zipkin("poisson", 4, 4), 15.27, 14.8)],
)
def test_a_cap_closes_most_of_the_gap_and_projecting_nearly_all(shop, optimum, base_stock):
    for family, share in (CAPPED_BASE_STOCK, 0.7), (PROJECTED_STOCK, 0.9):
        profit = simulated_profit(shop, tuned(shop, family))
        assert share < (profit - base_stock) / (optimum - base_stock) < 1.1


@pytest.mark.parametrize(("issuing", "order"), [("oldest", 5), ("freshest", 8)])
def test_projection_follows_ages_pipeline_and_issuing(issuing, order):
    # Three units sell in the cycle before the order arrives, and then the four old ones expire.
    mdp = outlook_of(hendrix(2) | {"issuing": issuing})
    rule = replace(
        guess(mdp, 0).projected_stock(),
        settings=np.array([[10.0], [1], [99]]),
        leftovers=np.array([[[1.0, 0, 0, 0, 0, 1, 2]]]),
    )
    observation = {"inventory": [4], "inventory_by_age": [4, 0], "on_order": [5]}
    assert rule.levels(observation).tolist() == [4 + 5 + order]
