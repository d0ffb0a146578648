import numpy as np

from assortment_gym import Instance
from assortment_gym.envs import RLView
from tests.envs.view.views import wander
from tests.playing import make


def test_names_say_what_the_features_hold_and_the_raw_observation_is_the_latest():
    env = RLView(
        make(
            Instance([1, 1], [4, 2], 1, arrivals={"kind": "fixed", "count": 9}),
            lead_time=1,
            shelf_life=3,
        )
    )
    env.reset(seed=0)
    features, *_, info = env.step([1, 1])
    shown = dict(zip(env.feature_names, features, strict=True))
    assert (shown["margin[0]"], shown["margin[1]"], shown["overage[1]"]) == (0.5, -0.5, 0.75)
    assert shown["arrives_in_0[0]"] > 0 == shown["lasts_1[0]"] == shown["lasts_2[0]"]
    assert env.raw_observation["cycle"] == 1
    assert env.raw_observation["stocked"] is info["stocked"]


def test_columns_follow_their_documented_formulas():
    arrivals, lead, life = {"kind": "fixed", "count": 30}, np.array([2, 1, 0]), np.array([2, 3, 2])
    shop = Instance([1, 0.5, 0.3], [6, 4, 1.5], 1, arrivals=arrivals, capacity=40)
    env = RLView(make(shop, lead_time=lead, shelf_life=life, holding_cost=0.1))
    features = wander(env, 15)[-1][0]
    raw, briefing = env.raw_observation, env.unwrapped.briefing
    margin, overage, cap = raw["margin"], raw["overage"], briefing.max_attraction
    k, n = raw["total_sales"], raw["total_no_purchases"]
    on_order, by_age = raw["on_order"].reshape(-1, 3), raw["inventory_by_age"].reshape(-1, 3)

    n0 = (1 / min(cap, 1) + n.sum()) / (1 + k.sum())
    u = np.sqrt(1 / (k + 1) + np.minimum(1 / (n + n0), 1))
    v = np.minimum((k + 1) / (n + n0) * (1 + 0.8 * u + (0.8 * u) ** 2 / 2), cap)
    d = 30 * v / (1 + v.sum())
    sd = 0.5 + np.sqrt(d * (1 - d / 30))  # binomial, since the customers are fixed
    best = max(v[:size] @ margin[:size] / (1 + v[:size].sum()) for size in (1, 2, 3))
    money, deviation = (margin + overage).max(), margin - margin.mean()
    room = np.minimum(briefing.limits.top_levels, 40 * d / d.sum())
    expected = {
        "margin": 2 * margin / money - 1,
        "overage": 3 * overage / money,
        "margin_over_best": 2 * (margin - best) / (abs(margin - best) + overage + 0.1 * money),
        "margin_over_mean": deviation / (abs(deviation).mean() + 0.05 * money),
        "attraction": 3 * (v - v.mean()) / (v + v.mean()),
        "demand": 2 - 4 / (1 + np.sqrt(d)),
        "inventory": raw["inventory"] / (1 + d),
        "room": 4 * room / (room + (lead + 1) * d) - 3,
        "doubt": u,
        "assortment_share": np.ones(3),
        "holding_cost": np.full(3, 4 * 0.1 / money),
        "perishing": 2 / life - 1,
        "lead_time": 2 * lead / 2 - 1,
        "surplus": (raw["inventory"] + on_order.sum(0) - lead * d) / (sd * np.sqrt(lead + 1)),
        "arrives_in_0": np.where(lead > 0, (on_order[0] - d) / sd, 0),
        "arrives_in_1": np.where(lead > 1, (on_order[1] - d) / sd, 0),
        "lasts_1": by_age[0] / sd,
        "lasts_2": by_age[1] / sd,
    }
    assert env.feature_names == [f"{name}[{i}]" for i in range(3) for name in expected]
    table = np.transpose(list(expected.values())).clip(-5, 5)
    np.testing.assert_allclose(features.reshape(3, -1), table, atol=1e-5)
