"""What each policy does."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.agents import BanditAdapter, Refusal, make_agent
from assortment_gym.benchmarks import compare
from assortment_gym.estimation.counting import counting_bounds
from tests import obvious
from tests.playing import make, plans, play
from tests.reference import SMALL

TWO = {
    "attractions": [0.8, 0.25],
    "prices": [1, 0.9],
    "costs": 0.3,
    "arrivals": {"kind": "poisson", "mean": 12},
    "capacity": 9,
}


def test_in_example_2_only_ucb_ever_stocks_product_2():
    env = make("counterexample")
    assert not plans(play("ucb-v-only", env, 1000))[:, 1].any()
    assert plans(play("ucb", env, 1000))[:, 1].all()


def test_ucb_maximises_the_optimistic_profit_with_general_costs():
    shop = Instance(**SMALL[3]["instance"])
    history = play("ucb", make(shop), 400, confidence_scale=0.01)
    scale = (shop.prices - shop.salvage).max()
    for cycle in 0, 40, 398:
        _, upper, slack = counting_bounds(history[cycle][1], 1.0, 0.01)
        revenue = np.minimum(1, (shop.prices - shop.salvage) / scale + slack)
        hope = Instance(upper, revenue, shop.overage / scale, arrivals=shop.arrivals)
        best = max(expected_profit(hope, plan) for plan in obvious.feasible_plans(shop.limits))
        assert expected_profit(hope, history[cycle + 1][0]) == pytest.approx(best, abs=1e-10)


def test_ties_are_broken_evenly_by_the_agents_seed():
    env = make()
    observation, _ = env.reset(seed=0)
    doubled = [make_agent("ucb", env, seed).predict(observation)[0].argmax() for seed in range(300)]
    assert stats.chisquare(np.bincount(doubled, minlength=5)).pvalue > 1e-3


def test_money_in_another_currency_gives_the_same_play():
    dear = TWO | {"prices": [1024, 0.9 * 1024], "costs": 0.3 * 1024}
    one, other = (
        plans(play("ucb", make(**shop), 300, confidence_scale=0.02)) for shop in (TWO, dear)
    )
    assert (one == other).all()


@pytest.mark.parametrize(
    "name",
    [
        "ucb",
        "ucb-v-only",
        "greedy",
        "ucb-mle",
        "ucb-carryover",
        "ucb-arrivals",
        "thompson",
        "explore-then-commit",
    ],
)
def test_regret_flattens_on_a_small_instance(name):
    carryover = {"carryover": True, "holding_cost": 0.3} if name == "ucb-carryover" else {}
    rows = compare(None, name, 6000, 1, **TWO, **carryover).rows()
    regret = {row["cycle"]: row["regret"] for row in rows}
    assert regret[6000] - regret[4500] < 0.5 * regret[1500]


def test_mle_explores_exactly_while_a_product_has_too_few_customers():
    history = play("ucb-mle", make(), 300)
    exposure, forced = np.zeros(5), []
    for t, ((_, observation, _, _), (action, *_)) in enumerate(
        itertools.pairwise(history), start=2
    ):
        exposure += observation["exposure"]
        alpha = 2 * math.sqrt(
            2.5 * math.log(1 + 2 * observation["total_customers"][0] / 5) + math.log(t)
        )
        few = exposure < alpha**2
        forced.append(few.any())
        assert (action.any() and (action <= few).all()) if few.any() else action.sum() == 6
    assert 10 < sum(forced) < 200


def test_with_the_proven_kappa_mle_only_explores_and_evenly():
    played = plans(play("ucb-mle", make(max_assortment=2), 1500, kappa=0.2 / (math.e * 9)))[1:]
    counts = Counter(map(tuple, played))
    assert (played.max(), len(counts)) == (1, 5 + 10)
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_carryover_epochs_have_the_papers_lengths_and_grow_like_log_t():
    history = play("ucb-carryover", make(carryover=True, horizon=32_000), 32_000)
    starts, cycle = [], 0
    while cycle < len(history):
        starts.append(cycle)
        plan = history[cycle][0]
        fewest = history[cycle - 1][1]["total_sales"][plan > 0].min()
        length = next(2**tau for tau in range(1, 99) if 2**tau >= fewest) if cycle else 1
        assert all((action == plan).all() for action, *_ in history[cycle : cycle + length])
        cycle += length
        while cycle < len(history) and history[cycle - 1][1]["inventory"].any():
            assert not history[cycle][0].any()
            cycle += 1
    per_fourfold = np.histogram(starts, [125, 500, 2000, 8000, 32_000])[0]
    assert 1 <= per_fourfold.min() <= per_fourfold.max() <= 5


@pytest.mark.parametrize("tiny", [0, 1e-9, 1e-4, 3e-3])
@pytest.mark.parametrize(("customers", "capacity"), [(6, 6), (40, 30)])
def test_a_product_that_hardly_sells_does_not_stall_the_carryover_epochs(tiny, customers, capacity):
    shop = {"attractions": [0.9, 0.4, tiny], "prices": 1, "capacity": capacity, "horizon": 2000}
    env = make(**shop, arrivals={"kind": "poisson", "mean": customers}, carryover=True)
    in_epochs, every_cycle = (
        sum(profit for _, _, profit, _ in play(name, env, 2000, oracle="lp"))
        for name in ("ucb-carryover", "ucb")
    )
    assert in_epochs > 0.85 * every_cycle


@pytest.mark.parametrize(("rare", "customers"), [(0.03, 6), (0.004, 300)])
def test_carryover_clears_a_rare_product_that_sells_in_fair_time(rare, customers):
    arrivals = {"kind": "poisson", "mean": customers}
    shop = {"attractions": [0.9, rare], "prices": 1, "product_capacity": 2, "arrivals": arrivals}
    history = play("ucb-carryover", make(**shop, carryover=True), 1000)
    for (before, observation, _, _), (action, *_) in itertools.pairwise(history):
        assert not (action.any() and not before.any() and observation["inventory"].any())
    assert history[-1][1]["total_sales"][1] > 50


@pytest.mark.parametrize("name", ["ucb", "thompson", "random"])
def test_bandit_adapter_has_the_regret_of_the_agent_inside(name):
    v, prices, customers, cycles = np.array([0.9, 0.4, 0.3]), np.array([0.4, 1, 0.8]), 4, 150
    arrivals = {"kind": "fixed", "count": customers}
    env = make(
        attractions=v, prices=prices, arrivals=arrivals, max_assortment=2, record_choices=True
    )
    history, shop = play(name, env, cycles), env.unwrapped.instance

    def per_customer(offer):
        return prices[offer] @ v[offer] / (1 + v[offer].sum())

    best = max(
        per_customer([*offer]) for k in (1, 2) for offer in itertools.combinations(range(3), k)
    )
    assert solve(shop).expected_profit == pytest.approx(customers * best)
    bandit = BanditAdapter(make_agent(name, env, seed=0), env)
    realised, expected = [], []
    for _, observation, profit, info in history:
        assert (bandit.offer() == np.flatnonzero(observation["stocked"]) + 1).all()
        offered = 0.0
        for choice in info["choices"]:
            offered += per_customer(bandit.offer() - 1)
            bandit.record(choice)
        realised.append(np.append(0, prices)[info["choices"]].sum() - profit)
        expected.append(offered - expected_profit(shop, observation["stocked"]))
    assert realised == pytest.approx([0] * cycles)
    # Expected regrets differ on one path by the luck of who sold out, which averages to zero.
    assert abs(np.sum(expected)) <= 4 * np.linalg.norm(expected) + 1e-9
    with pytest.raises(ValueError, match="not offered"):
        bandit.record(4)


def test_mle_refuses_more_products_than_it_can_fit():
    arrivals = {"kind": "fixed", "count": 1}
    env = make(attractions=[0.1] * 2001, prices=1, arrivals=arrivals)
    with pytest.raises(Refusal, match="2,000 products"):
        make_agent("ucb-mle", env, oracle="lp")
