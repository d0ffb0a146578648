import pickle

import numpy as np
import pytest

from assortment_gym.agents import make_agent
from assortment_gym.envs import ExpectedRegret
from assortment_gym.model.briefing import position
from tests.playing import make, play
from tests.shops_ahead import SHOPS

LEARNERS = ["thompson", "base-stock", "capped-base-stock", "projected-stock"]
slow = pytest.mark.slow


def regret(name, env, cycles, **options):
    return np.mean(
        [info["regret"] for *_, info in play(name, ExpectedRegret(env), cycles, **options)]
    )


def profit(name, env, cycles, **options):
    return np.mean([earned for _, _, earned, _ in play(name, env, cycles, **options)])


@pytest.mark.parametrize("index", [3, *(pytest.param(i, marks=slow) for i in (0, 1, 4, 5))])
def test_thompson_learning_earns_more_than_the_best_levels_for_the_true_tastes(index):
    shop, optimum, _, base_stock = SHOPS[index]
    assert regret("thompson", make(**shop), 2000) < (optimum - base_stock) / 4


def test_thompson_looks_ahead_from_sales_alone():
    _, optimum, _, base_stock = SHOPS[0]
    assert regret("thompson", make("fresh-2", feedback="sales"), 400) < (optimum - base_stock) / 2


def test_on_fresh_10_neither_an_even_share_nor_base_stock_comes_close():
    names = "fixed", "base-stock", "thompson", "clairvoyant"
    even, base_stock, ours, best = (profit(name, make("fresh-10"), 400) for name in names)
    assert even < 0.6 * best < base_stock < 0.95 * ours
    assert ours > 0.96 * best


def test_thompson_learns_fifty_products():
    env = make("fresh-10", products=50, shelf_life=3, arrivals={"kind": "poisson", "mean": 200})
    assert profit("thompson", env, 200) > 0.93 * profit("clairvoyant", env, 200)


@pytest.mark.parametrize("name", LEARNERS[1:])
def test_rule_is_a_fair_newsvendor_where_there_is_nothing_to_look_ahead_to(name):
    env = make("small-1", costs=0.2, capacity=None)
    assert regret(name, env, 300) < 0.15 * regret("fixed", env, 1, levels=[0] * 5)


def test_given_levels_and_caps_are_kept_to():
    env = make("lost-sales")
    for name, options, cap in ("base-stock", {}, 25), ("capped-base-stock", {"caps": [4]}, 4):
        history = [
            observation for _, observation, _, _ in play(name, env, 60, levels=[25], **options)
        ]
        due = [min(25 - position(observation).item(), cap) for observation in history]
        assert [observation["ordered"].item() for observation in history] == [cap, *due[:-1]]


@pytest.mark.parametrize("name", [*LEARNERS, "clairvoyant"])
def test_agent_pickled_in_mid_episode_plays_on_alike(name):
    env = make("fresh-2", lead_time=1)
    agents, (observation, _) = [make_agent(name, env, seed=0)], env.reset(seed=0)
    for cycle in range(30):
        if cycle == 15:
            agents.append(pickle.loads(pickle.dumps(agents[0])))
        (action,) = {tuple(agent.predict(observation)[0]) for agent in agents}
        observation = env.step(action)[0]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("base-stock", {"levels": [9, 1]}, "break a limit"),
        ("capped-base-stock", {"caps": [1, -1]}, "caps"),
        ("capped-base-stock", {"caps": [1]}, "caps"),
        ("clairvoyant", {"oracle": "lp"}, "a single cycle"),
        ("thompson", {"oracle": "lp"}, "oracle"),
    ],
)
def test_option_that_cannot_serve_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        make_agent(name, make("fresh-2"), **options)
