"""Our agents in envs that change."""

import numpy as np
import pytest

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.agents import AGENTS, Refusal, make_agent
from assortment_gym.benchmarks import compare
from assortment_gym.planning.ahead.mdp import Mdp
from tests.playing import make, plans, play

SHORT = {"products": 8, "horizon": 6, "strict": True}


def shares(scenario, agents, cycles, seeds, **arguments):
    race = compare(scenario, agents, cycles, seeds, **arguments)
    return [totals["share_of_best_profit"]["mean"] for totals in race.summary["agents"].values()]


def profit(name, cycles, **arguments):
    return sum(earned for _, _, earned, _ in play(name, make(**arguments), cycles))


@pytest.mark.parametrize("name", AGENTS)
@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": "launches-100", "turnover": 0.3, "drift": 0.1, "traffic": [1, 0, 0.5]},
        {"scenario": "grocer-20", "features": 2, "traffic": [0, 0.2], "lead_time": [0, 3] * 4},
    ],
    ids=["launches", "grocer"],
)
def test_agent_plays_feasibly_or_refuses_and_says_why(name, arguments):
    env = make(**SHORT, **arguments)
    needs_choices = name.startswith(("ucb", "greedy", "explore")) and name != "ucb-features"
    cannot_play = name in ("ucb-carryover", "thompson-nested")
    if cannot_play or (needs_choices and not env.unwrapped.briefing.sees_choices):
        with pytest.raises(Refusal, match=name):
            make_agent(name, env)
    else:
        assert all(action in env.action_space for action, *_ in play(name, env, 5))


@pytest.mark.parametrize("name", ["thompson", pytest.param("ucb-features", marks=pytest.mark.slow)])
def test_features_earn_more_where_they_explain_the_tastes(name):
    shop = {"scenario": "launches-100", "products": 40, "max_assortment": 5, "turnover": 0.1}
    briefing, untold = (profit(name, 50, **shop, explained=share) for share in (0.95, 0))
    assert briefing > 1.15 * untold


def test_thompson_follows_a_drift_that_greedy_lags():
    shop = {"scenario": "drift-20", "products": 4, "drift": 0.25, "product_capacity": 9}
    shop |= {"arrivals": {"kind": "poisson", "mean": 25}}
    assert profit("thompson", 150, **shop) > 1.05 * profit("greedy", 150, **shop)


@pytest.mark.parametrize(
    ("name", "lead_time"), [("thompson", 0), ("thompson", 2), ("projected-stock", 1)]
)
def test_shelf_fits_the_traffic_of_the_day_on_which_it_is_sold(name, lead_time):
    arrivals, traffic = {"kind": "poisson", "mean": 100}, [0.5, 0, 2, 1]
    env = make(attractions=[1, 1], prices=2, costs=1, arrivals=arrivals, traffic=traffic,
               lead_time=lead_time, feedback="sales")  # fmt: skip
    stocked = plans(play(name, env, 32))[16:].sum(axis=1).reshape(-1, 4).mean(axis=0)
    assert stocked == pytest.approx(np.multiply(traffic, 200 / 3), rel=0.15)


def test_customers_of_coming_days_are_summed_round_the_week():
    briefing = make("grocer-20", traffic=[1, 2, 4]).unwrapped.briefing
    mdp = Mdp(
        None, None, None, briefing.arrivals, briefing.limits, briefing.logistics, briefing.days
    )
    first, cycles = np.array([0, 2, 4, 1]), np.array([1, 2, 7, 0])
    assert mdp.expected_customers(first, cycles) == pytest.approx([100, 500, 1600, 0])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "arguments", "least"),
    [("launches-100", {}, 0.94), ("drift-20", {}, 0.97), ("drift-20", {"drift": 1e-4}, 0.99)],
)
def test_thompsons_share_of_the_best_profit(scenario, arguments, least):
    assert shares(scenario, "thompson", None, 4, workers=None, **arguments)[0] >= least


@pytest.mark.slow
def test_thompson_is_well_ahead_of_base_stock_at_the_grocer():
    ours, rule = shares("grocer-20", "thompson,base-stock", None, 4, workers=None)
    # On the suite's six seeds the lead is 2.9 points.
    assert ours >= max(0.96, rule + 0.02)


@pytest.mark.slow
def test_thompson_earns_no_less_with_choices_than_from_sales_alone():
    more, less = (
        shares("sales-10", "thompson", None, 10, workers=None, feedback=feedback)[0]
        for feedback in ("choices", "sales")
    )
    assert more >= less >= 0.996


@pytest.mark.parametrize(
    ("shop", "rival"),
    [
        ({"scenario": "grocer-20", "products": 6, "traffic": [0, 0, 0, 4]}, "mean-demand"),
        ({"scenario": "sales-10", "carryover": True, "holding_cost": 2, "traffic": [1, 0, 0, 0]},
         "mean-demand"),
    ],
    ids=["freshest first", "no expiry"],
)  # fmt: skip
def test_no_learner_beats_the_reference_before_closed_days(shop, rival):
    assert profit(rival, 200, **shop) < 1.01 * profit("clairvoyant", 200, **shop)


@pytest.mark.parametrize("issuing", ["oldest", "freshest"])
def test_reference_is_a_newsvendor_where_all_stock_expires_in_the_closure(issuing):
    env = make("fresh-2", traffic=[3, 0, 0, 0], issuing=issuing)
    stocked = plans(play("clairvoyant", env, 40))[4::4]
    day = Instance([1.2, 0.6], [3, 4], [1.8, 2.2], -0.05, arrivals={"kind": "poisson", "mean": 12})
    earned = np.mean([expected_profit(day, levels) for levels in stocked])
    assert earned > 0.99 * solve(day).expected_profit


def test_thompson_holds_less_stock_before_a_closure():
    shop = {"attractions": [1], "prices": 2, "costs": 1, "carryover": True, "holding_cost": 0.5}
    env = make(**shop, arrivals={"kind": "poisson", "mean": 200}, traffic=[1, 1, 0, 0, 0])
    before_open, before_closed = plans(play("thompson", env, 100))[-5:-3, 0]
    # Poisson(100) has these quantiles at 1 / (1 + 0.5) and at 1 / (1 + 4 · 0.5).
    assert (before_open, before_closed) == pytest.approx((104, 96), abs=2)
