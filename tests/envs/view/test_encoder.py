import hashlib

import numpy as np
import pytest

from assortment_gym import Instance
from assortment_gym.envs import RLView
from tests.envs.view.views import SETTINGS, view, wander
from tests.playing import make


@pytest.mark.parametrize(
    ("arguments", "digest"),
    [
        (SETTINGS["plain"], "bd5ea1669d127fe2"),
        (SETTINGS["fresh"], "772d27448277c1c5"),
        (SETTINGS["sales"], "f5b971158a874141"),
        ({"scenario": "lost-sales"}, "888af634672fbdbb"),
        ({"scenario": "sushi-20", "max_assortment": 8}, "6e8aa75d62eaed8d"),
        ({"scenario": "fresh-10", "feedback": "sales"}, "d5c7239aceeaf94e"),
    ],
)
def test_version_0_shows_and_stocks_what_saved_models_expect(arguments, digest):
    env = view(**arguments)
    shown = hashlib.sha256(env.reset(seed=3)[0].tobytes())
    for action in np.random.default_rng(0).uniform(-1, 1, (150, *env.action_space.shape)):
        features, *_, info = env.step(action)
        shown.update(features.tobytes() + info["stocked"].tobytes())
    assert shown.hexdigest()[:16] == digest


@pytest.mark.parametrize("name", ["plain", "fresh", "sales", "grocer"])
def test_no_action_changes_the_baseline_or_the_scale(name):
    arguments = SETTINGS[name]
    one, other = (wander(view(**arguments), 60, action_seed=seed) for seed in (1, 2))
    rewards, profits = np.array(
        [(a[1] - b[1], a[4]["profit"] - b[4]["profit"]) for a, b in zip(one, other, strict=True)]
    ).T
    scale = rewards @ profits / (profits @ profits)
    assert scale > 0
    np.testing.assert_allclose(rewards, scale * profits, atol=1e-12)


def test_currency_changes_no_feature_and_no_reward():
    shop = {"attractions": [0.8, 0.3, 0.1], "arrivals": {"kind": "poisson", "mean": 40}}
    runs = [
        wander(view(**shop, prices=np.array([3, 5, 4]) * unit, costs=2 * unit), 50)
        for unit in (1e-3, 1e6)
    ]
    for small, large in zip(*runs, strict=True):
        np.testing.assert_allclose([*small[0], small[1]], [*large[0], large[1]], atol=1e-5)


@pytest.mark.parametrize(
    "shop",
    [
        {"scenario": "sushi-50"},
        {"scenario": "lost-sales"},
        {"scenario": "fresh-10", "feedback": "sales"},
        {"arrivals": {"kind": "poisson", "mean": 5000}, "capacity": None, "costs": 0.4},
        {"arrivals": {"kind": "fixed", "count": 0}},
        {"arrivals": {"kind": "fixed", "count": 0}, "feedback": "sales"},
        {"capacity": 0},
        {"prices": 0},
        {"scenario": "small-1", "attractions": 0},
        {"max_assortment": 2, "product_capacity": [4, 0, 1, 3, 2]},
    ],
    ids=str,
)
def test_features_and_rewards_are_of_order_one_in_any_shop(shop):
    env = view(**shop)
    steps = wander(env, 100)
    assert all(step[0] in env.observation_space for step in steps)
    assert np.sqrt(np.mean([step[1] ** 2 for step in steps])) < 5


def test_baseline_of_sales_alone_follows_the_traffic():
    env = view("small-1", feedback="sales", traffic=[1, 3, 0], capacity=0)
    quiet, busy, closed = (step[1] for step in wander(env, 3))
    assert busy < quiet < closed == 0


def test_reward_follows_its_documented_formula():
    shop = Instance([1, 0.5], [6, 4], 1, arrivals={"kind": "poisson", "mean": 30}, capacity=40)
    env = RLView(make(shop, lead_time=1, max_attraction=1))
    _, reward, _, _, info = wander(env, 5)[-1]
    raw, supply, buying_share = env.raw_observation, 40 / 2, 2 / 3
    baseline = raw["margin"].mean() * supply * np.tanh(buying_share * raw["customers"][0] / supply)
    scale = (raw["margin"] + raw["overage"]).mean() * supply**0.75
    assert reward == pytest.approx((info["profit"] - baseline) / scale)
