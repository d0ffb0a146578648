import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3.common.env_checker import check_env as sb3_check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv

from assortment_gym import expected_profit
from assortment_gym.scenarios import SCENARIOS
from tests.playing import make, play

EDGES = {
    "no customers": {"arrivals": {"kind": "fixed", "count": 0}},
    "no stock": {"capacity": 0},
    "one product": {"attractions": [0.5], "prices": 2, "arrivals": {"kind": "poisson", "mean": 3}},
    "no margin": {"prices": 1, "costs": 1},
    "carryover": {
        "carryover": True,
        "holding_cost": 2,
        "record_choices": True,
        "max_assortment": 2,
    },
}
everywhere = pytest.mark.parametrize(
    "arguments",
    [{"scenario": name} for name in SCENARIOS] + [*EDGES.values()],
    ids=[*SCENARIOS, *EDGES],
)


@everywhere
def test_both_checkers_pass_without_a_warning(arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(make(**arguments).unwrapped)
        sb3_check_env(make(**arguments))


@everywhere
def test_sampled_actions_give_observations_in_the_space_and_one_episode_a_seed(arguments):
    env, twin = make(**arguments, horizon=20), make(**arguments, horizon=20)
    env.action_space.seed(0)
    before, first_info = env.reset(seed=3)
    twin.reset(seed=3)
    for cycle in range(1, 21):
        action = env.action_space.sample()
        outcome = observation, profit, terminated, truncated, info = env.step(action)
        assert data_equivalence(outcome, twin.step(action.astype(float).tolist()), exact=True)
        assert observation in env.observation_space
        assert all(
            observation[key].dtype == box.dtype for key, box in env.observation_space.items()
        )
        assert terminated is False
        assert truncated is (cycle == 20)
        assert {k: np.shape(v) for k, v in info.items()} == {
            k: np.shape(v) for k, v in first_info.items()
        }
        left = observation["stocked"] - observation["sales"]
        lost = before["overage"] @ left
        if "expired" in observation:
            holding = env.unwrapped.briefing.logistics.holding
            lost = observation["overage"] @ observation["expired"] + holding @ (
                left - observation["expired"]
            )
        assert profit == pytest.approx(before["margin"] @ observation["sales"] - lost)
        before = observation


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copied_env_keeps_its_episode_and_goes_its_own_way(clone):
    env = make("meta-small", carryover=True, record_choices=True)
    play("random", env, 7)
    twin = clone(env)
    ahead = [env.step([1, 2, 1, 1, 1]) for _ in range(5)], env.reset()
    assert data_equivalence(ahead, ([twin.step([1, 2, 1, 1, 1]) for _ in range(5)], twin.reset()))


def test_arrays_are_never_reused_and_changing_them_changes_nothing():
    env, twin = make(record_choices=True), make(record_choices=True)
    env.reset(seed=0), twin.reset(seed=0)
    observation, *_, info = env.step([1] * 5)
    twin.step([1] * 5)
    for array in *observation.values(), info["choices"]:
        array[:] = 77
    assert data_equivalence(env.step([1] * 5), twin.step([1] * 5), exact=True)
    assert all((array == 77).all() for array in (*observation.values(), info["choices"]))


@pytest.mark.parametrize(
    "action",
    [
        [1, 1, 1],
        np.ones((1, 5), int),
        3,
        None,
        "11111",
        [1, 1, [1], 1, 1],
        np.array([1, 1, -1, 1, 1]),
        [1, 1, 0.5, 1, 1],
        [1, 1, np.nan, 1, 1],
        [1, 1, np.inf, 1, 1],
        [6, 6, 0, 0, 0],
        [7, 0, 0, 0, 0],
    ],
    ids=str,
)
def test_refused_action_leaves_the_episode_as_it_was(action):
    env, twin = make(strict=True), make()
    play("fixed", env, 3), play("fixed", twin, 3)
    with pytest.raises((ValueError, TypeError), match="action"):
        env.step(action)
    assert data_equivalence(env.step([1] * 5), twin.step([1] * 5), exact=True)


def test_action_past_a_limit_is_projected_and_says_so():
    env = make()
    env.reset(seed=0)
    for action, stocked in (
        ([0, 6, 3, 3, 0], [0, 3, 2, 1, 0]),
        ([10**18, 0, 0, 0, 0], [6, 0, 0, 0, 0]),
    ):
        observation, *_, info = env.step(action)
        assert (observation["stocked"].tolist(), info["projected"]) == (stocked, True)
    assert env.step([2, 1, 1, 1, 1])[4]["projected"] is False


def test_carryover_stock_and_money_balance_in_every_cycle():
    env = make(costs=0.2, carryover=True, holding_cost=0.05, max_assortment=3)
    on_hand, cash, profits = np.zeros(5), 0.0, 0.0
    env.action_space.seed(0)
    env.reset(seed=0)
    shop = env.unwrapped.instance
    for _ in range(500):
        observation, profit, *_ = env.step(env.action_space.sample())
        ordered = observation["stocked"] - on_hand
        assert (ordered >= 0).all()
        assert shop.limits.violation(observation["stocked"]) is None
        on_hand = on_hand + ordered - observation["sales"]
        assert (observation["inventory"] == on_hand).all()
        cash += shop.prices @ observation["sales"] - shop.costs @ ordered - 0.05 * on_hand.sum()
        profits += profit
        assert profits == pytest.approx(cash + shop.costs @ on_hand)
    same = make(costs=0.2, salvage=0.15).unwrapped.instance
    assert expected_profit(shop, [1] * 5) == pytest.approx(expected_profit(same, [1] * 5))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "smal-1"}, "did you mean 'small-1'"),
        ({"capacty": 3}, "did you mean 'capacity'"),
        ({"attractions": [1, 2]}, "prices is required"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 2.5}, "horizon"),
        ({"strict": "false"}, "strict"),
        ({"holding_cost": 1}, "carryover=True"),
        ({"carryover": True, "holding_cost": -1}, "holding_cost"),
    ],
)
def test_bad_argument_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        make(**arguments)


def first_sales_of_seed_5():
    env = make()
    env.reset(seed=5)
    return env.step([1] * 5)[0]["sales"].tolist()


def test_id_is_known_inside_a_spawned_worker():
    # The lambda is sent by value, so the worker imports the package only through the id.
    envs = gym.vector.AsyncVectorEnv(
        [lambda: gym.make("assortment_gym:AssortInv-v0")], context="spawn"
    )
    envs.reset(seed=5)
    sales = envs.step(np.ones((1, 5), int))[0]["sales"][0]
    envs.close()
    assert sales.tolist() == first_sales_of_seed_5()


@pytest.mark.slow  # the worker imports PyTorch
def test_id_is_known_inside_a_spawned_worker_of_sb3():
    envs = make_vec_env(
        "assortment_gym:AssortInv-v0",
        1,
        seed=5,
        vec_env_cls=SubprocVecEnv,
        vec_env_kwargs={"start_method": "spawn"},
    )
    envs.reset()
    sales = envs.step(np.ones((1, 5), int))[0]["sales"][0]
    envs.close()
    assert sales.tolist() == first_sales_of_seed_5()


def test_import_and_our_agents_load_neither_torch_nor_matplotlib_nor_the_command_line():
    code = (
        "import sys, gymnasium, assortment_gym.agents; gymnasium.make('AssortInv-v0');"
        "print({'torch', 'matplotlib', 'typer', 'assortment_gym.cli'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_seeds_episode_is_that_of_v0():
    """If this changes, stored results no longer match: the id's version must rise."""
    env = gym.make("AssortInv-v0", scenario="meta-small")
    env.reset(seed=0)
    for _ in range(100):
        observation = env.step([2, 1, 1, 1, 1])[0]
    assert (observation["total_sales"].tolist(), observation["total_customers"][0]) == (
        [81, 17, 26, 81, 81],
        598,
    )
