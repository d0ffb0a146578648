import copy
import hashlib

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common import env_checker

from assortment_gym import Instance, expected_profit, solve, solve_ahead
from assortment_gym.envs import BoxActions, RLView, VectorRLView
from tests.playing import make, plans, play
from tests.random_instances import random_arrivals

SETTINGS = {
    "plain": {"scenario": "meta-small"},
    "fresh": {"scenario": "meta-small", "lead_time": [2, 0, 1, 0, 1], "shelf_life": 3},
    "sales": {"scenario": "meta-small", "feedback": "sales", "carryover": True},
    "launches": {"scenario": "meta-small", "features": 2, "turnover": 0.2, "drift": 0.1},
    "grocer": {
        "scenario": "meta-small",
        "traffic": [2, 0.5, 1],
        "drift": 0.1,
        "lead_time": 1,
        "feedback": "sales",
    },
}
every_setting = pytest.mark.parametrize("arguments", SETTINGS.values(), ids=SETTINGS)


def view(scenario=None, **arguments):
    return gym.make("AssortInvRL-v0", scenario=scenario, **arguments)


def wander(env, cycles, seed=0, action_seed=0):
    env.reset(seed=seed)
    env.action_space.seed(action_seed)
    return [env.step(env.action_space.sample()) for _ in range(cycles)]


@every_setting
@pytest.mark.filterwarnings("error", "ignore:.*different from the unwrapped")
def test_both_checkers_pass_and_the_spec_makes_it_again(arguments):
    env = view(**arguments)
    check_env(env, skip_render_check=True)
    env_checker.check_env(env)
    np.testing.assert_equal(wander(gym.make(env.spec), 5), wander(copy.deepcopy(env), 5))


@every_setting
def test_it_plays_the_episode_of_the_bare_env(arguments):
    env, bare = view(**arguments), make(**arguments)
    env.reset(seed=4)
    bare.reset(seed=4)
    for action in np.random.default_rng(0).normal(size=(30, 5)):
        observation, profit, *_ = bare.step(env.get_wrapper_attr("action")(action))
        info = env.step(action)[4]
        assert (info["profit"], info["stocked"].tolist()) == (
            profit,
            observation["stocked"].tolist(),
        )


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


@every_setting
def test_mean_demand_is_action_zero(arguments):
    env = view(**arguments)
    env.reset(seed=0)
    stocked = [env.step(np.zeros(5))[4]["stocked"] for _ in range(30)]
    np.testing.assert_equal(plans(play("mean-demand", make(strict=True, **arguments), 30)), stocked)


@pytest.mark.parametrize(
    "arguments",
    [*SETTINGS.values(), {"scenario": "sushi-20", "capacity": 90}, {"scenario": "lost-sales"}],
    ids=str,
)
def test_action_for_finds_an_action_for_all_levels_within_reach(arguments):
    env = RLView(make(**arguments))
    env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (40, *env.action_space.shape)):
        found = env.action_for(levels := env.action(action))
        assert found in env.action_space
        assert env.action(found).tolist() == levels.tolist()
        env.step(action)


def test_action_for_levels_out_of_reach_is_the_end_of_the_range_in_each_row():
    arrivals = {"kind": "fixed", "count": 900}
    envs = gym.make_vec("AssortInvRL-v0", 2, attractions=[1, 1], prices=2, arrivals=arrivals)
    envs.reset(seed=0)
    assert envs.action_for([[0, 900], [900, 0]]).tolist() == [[-1, 1], [1, -1]]
    with pytest.raises(ValueError, match="levels in row 1 has level -1"):
        envs.action_for([[0, 0], [0, -1]])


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


@every_setting
def test_fork_keeps_what_the_view_has_learned_and_leaves_the_view_alone(arguments):
    env, alone = RLView(make(**arguments)), RLView(make(**arguments))
    for each in env, alone:
        wander(each, 20)
    forks, action = [env.fork(seed) for seed in (1, 1, 2)], np.full(5, 0.4)
    assert forks[0].action(action).tolist() == env.action(action).tolist()
    runs = [[each.step(action)[:2] for _ in range(9)] for each in (*forks, env, alone)]
    np.testing.assert_equal(runs[0], runs[1])
    np.testing.assert_equal(runs[3], runs[4])
    assert len({str(run) for run in runs}) == 3


def test_action_without_a_current_observation_is_refused():
    env = RLView(make())
    with pytest.raises(ResetNeeded):
        env.action(np.zeros(5))
    env.reset(seed=0)
    env.unwrapped.is_left_behind = True
    with pytest.raises(RuntimeError, match=r"Pretrained\(policy, wrap=RLView\)"):
        env.action(np.zeros(5))


@pytest.mark.parametrize(("mode", "kind"), [("ansi_list", str), ("rgb_array_list", np.ndarray)])
def test_frames_are_collected(mode, kind):
    env = view(render_mode=mode)
    wander(env, 1)
    assert [type(frame) for frame in env.render()] == [kind] * 2


def test_spec_makes_the_native_vector_form_and_one_that_lists_the_wrapper_still_opens():
    env = view("meta-small", lead_time=np.array([1, 0, 0, 0, 2]))
    envs = gym.make_vec(env.spec, 2)
    assert isinstance(envs, VectorRLView)
    np.testing.assert_equal(envs.reset(seed=3)[0][1], env.reset(seed=4)[0])
    arrays = gym.make_vec("AssortInvRL-v0", 2, lead_time=np.ones(5, int))
    assert gym.make_vec(EnvSpec.from_json(arrays.spec.to_json())).action_space.shape == (2, 5)

    stored = RLView(make("meta-small")).spec
    stored.entry_point = "assortment_gym.envs.view.wrappers:make_view"
    np.testing.assert_equal(wander(gym.make(stored), 3), wander(view("meta-small"), 3))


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
    for cheap, dear in zip(*runs, strict=True):
        np.testing.assert_allclose([*cheap[0], cheap[1]], [*dear[0], dear[1]], atol=1e-5)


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


@pytest.mark.parametrize("feedback", ["choices", "sales"])
def test_action_zero_stocks_the_demand_although_products_sell_out(feedback):
    tastes = np.array([1.0, 0.5, 0.25, 0.1])
    arrivals = {"kind": "poisson", "mean": 200}
    env = view(attractions=tastes, prices=2, costs=1, arrivals=arrivals, feedback=feedback)
    env.reset(seed=0)
    stocked = [env.step(np.zeros(4))[4]["stocked"] for _ in range(400)][-1]
    np.testing.assert_allclose(stocked, 200 * tastes / (1 + tastes.sum()), rtol=0.04, atol=1)


@pytest.mark.parametrize("seed", range(12))
def test_an_order_as_good_as_the_best_is_within_reach(seed):
    rng = np.random.default_rng(seed)
    prices, customers = rng.uniform(1, 6, 6), rng.uniform(5, 300)
    shop = Instance(
        rng.lognormal(-1, 0.8, 6),
        prices,
        prices * rng.uniform(0.05, 0.8, 6),
        arrivals=random_arrivals(rng, customers),
        capacity=int(customers / 3) + 2 if seed % 3 == 1 else None,
        max_assortment=3 if seed % 3 == 2 else None,
    )
    env = RLView(make(shop))
    wander(env, 300)
    best, alone = solve(shop), np.eye(6)
    lowest = [env.action(-own)[i] for i, own in enumerate(alone)]
    highest = [env.action(2 * own - 1)[i] for i, own in enumerate(alone)]
    nearest = best.levels.clip(lowest if seed % 3 != 1 else 0, highest)
    assert expected_profit(shop, nearest) >= 0.995 * best.expected_profit


def test_with_a_lead_time_the_action_is_the_quantity():
    env = view("lost-sales")
    env.reset(seed=0)
    for _ in range(600):
        env.step([-0.2])
    ordered = []
    for _ in range(5):
        env.step([0])
        ordered += env.unwrapped.simulation.observer(0).observe()["ordered"].tolist()
    assert ordered == [5] * 5


@every_setting
@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_native_vector_form_equals_single_views_side_by_side(arguments, mode):
    native = gym.make_vec("AssortInvRL-v0", 3, horizon=4, autoreset_mode=mode, **arguments)
    sync = gym.make_vec(
        "AssortInvRL-v0", 3, "sync", {"autoreset_mode": mode}, horizon=4, **arguments
    )
    assert isinstance(native, VectorRLView)
    assert native.observation_space == sync.observation_space
    np.testing.assert_equal(native.reset(seed=7), sync.reset(seed=7))
    for step, actions in enumerate(np.random.default_rng(0).normal(size=(14, 3, 5))):
        if step == 2:
            mask = np.array([False, True, False])
            np.testing.assert_equal(
                *(each.reset(options={"reset_mask": mask}) for each in (native, sync))
            )
        ours, theirs = native.step(actions), sync.step(actions)
        np.testing.assert_equal(*(list(each[4].pop("final_obs", [])) for each in (ours, theirs)))
        np.testing.assert_equal(ours, theirs)


def test_bad_action_or_env_is_named():
    env = view()
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"shape \(5,\), got \(4,\)"):
        env.step([0] * 4)
    with pytest.raises(ValueError, match="finite"):
        env.step([0, np.nan, 0, 0, 0])
    for wrapped in BoxActions(make()), view():
        with pytest.raises(TypeError, match="wrapped already"):
            RLView(wrapped)


def test_stock_that_never_expires_cannot_pile_up_though_the_optimum_is_within_reach():
    env, optimal = gym.make("AssortInvRL-v0", scenario="lost-sales"), solve_ahead("lost-sales")
    env.reset(seed=0)
    assert max(env.step([1.0])[4]["stocked"].item() for _ in range(300)) < 45

    view = RLView(bare := gym.make("AssortInv-v0", scenario="lost-sales"))
    observer = bare.unwrapped.simulation.observer(0)
    view.reset(seed=0)
    for _ in range(300):
        best, grid = optimal.levels(observer.observe()), np.linspace(-1, 1, 41)
        view.step(next([a] for a in grid if view.action([a]) == best))


def test_spare_room_on_a_tight_shelf_goes_to_the_higher_margin_first():
    shop = {"attractions": 0.5, "prices": [1, 1, 0.5], "arrivals": {"kind": "fixed", "count": 90}}
    env = RLView(gym.make("AssortInv-v0", capacity=110, **shop))
    env.reset(seed=0)
    demand = env.action([0, 0, 0])
    high, low = (env.action(0.3 * np.eye(3)[i])[i] - demand[i] for i in (0, 2))
    assert high > 3 * low > 0


def test_baseline_of_sales_alone_follows_the_traffic():
    env = view("small-1", feedback="sales", traffic=[1, 3, 0], capacity=0)
    quiet, busy, closed = (step[1] for step in wander(env, 3))
    assert busy < quiet < closed == 0


@pytest.mark.parametrize(("customers", "stocks"), [(100, False), (101, True)])
def test_action_0_stocks_nothing_with_under_half_a_customer_a_product(customers, stocks):
    """docs/rl.md gives the edge as (N + 1) / 2 customers."""
    arrivals = {"kind": "poisson", "mean": customers}
    env = gym.make("AssortInvRL-v0", scenario="long-tail-200", arrivals=arrivals)
    env.reset(seed=0)
    assert any(env.step(np.zeros(200))[4]["stocked"].any() for _ in range(20)) == stocks
