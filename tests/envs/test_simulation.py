"""Training splits, forks and starting stock."""

import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from assortment_gym import solve_ahead
from assortment_gym.envs import AssortInvEnv
from tests.playing import make, reachable


def future(env, cycles=12):
    action = np.ones(env.action_space.shape, int)
    return [{k: v.tolist() for k, v in env.step(action)[0].items()} for _ in range(cycles)]


def started(scenario, seed=0, **arguments):
    env = AssortInvEnv(scenario, **arguments)
    env.reset(seed=seed)
    return env


def test_no_training_seed_gives_a_scored_draw_or_its_customers():
    def episodes(scenario, **split):
        envs = [started(scenario, seed, **split) for seed in range(20)]
        return {env.instance for env in envs}, {str(future(env)) for env in envs}

    scored, trained = episodes("meta-small"), episodes("meta-small", split="train")
    assert trained == episodes("meta-small", split="train")
    assert len(scored[0] | trained[0]) == 40
    scored, trained = episodes("small-1"), episodes("small-1", split="train")
    assert scored[0] == trained[0]
    assert len(scored[1] | trained[1]) == 40


def test_env_remembers_the_seeds_that_could_be_scored():
    for split, used in (None, {4, 5}), ("train", set()):
        envs = gym.make_vec("AssortInv-v0", 2, scenario="meta-small", split=split)
        envs.reset(seed=4)
        assert envs.simulation.seeds_used == used
        assert envs.get_attr("instance")[1] == started("meta-small", 5, split=split).instance
    with pytest.raises(ValueError, match="did you mean 'train'"):
        make(split="training")


@pytest.mark.parametrize("scenario", ["small-1", "fresh-10", "launches-100", "grocer-20"])
def test_fork_keeps_the_present_and_draws_a_future_of_its_own(scenario):
    env = started(scenario)
    future(env, 5)
    exact, fork, same, other = copy.deepcopy(env), env.fork(0), env.fork(0), env.fork(1)
    assert fork.instance == env.instance
    np.testing.assert_equal(*(each.simulation.observer(0).observe() for each in (env, fork)))
    forked = future(fork)
    assert future(same) == forked != future(other)
    assert future(exact) == future(env) != forked
    assert (fork.instance != env.instance) == env.briefing.changes


def test_future_of_a_fork_comes_from_its_seed_alone():
    one, other = (started("small-1", seed).fork(3) for seed in (0, 1))
    assert future(one) == future(other)


@pytest.mark.parametrize("arguments", [{}, {"drift": 1e-3, "features": 2}])
def test_fork_plays_a_belief_and_keeps_no_trace_of_the_truth(arguments):
    env = started("meta-small", **arguments)
    future(env)
    truth, fork = env.instance.attractions, env.fork(0, attractions=[0, 0, 0, 0, 1])
    assert fork.instance.attractions.tolist() == [0, 0, 0, 0, 1]
    arrays = [thing for thing in reachable(fork) if isinstance(thing, np.ndarray)]
    assert not any(np.isin(truth, array).any() for array in arrays)
    sold = np.sum([observation["sales"] for observation in future(fork)], axis=0)
    assert sold[:4].sum() == 0 < sold[4]
    assert (env.instance.attractions == truth).all()


def test_launches_in_a_fork_follow_the_theta_of_its_belief():
    env = started("launches-100", turnover=1, explained=1)
    x = env.simulation.observer(0).observe()["features"].reshape(100, 6)
    fork = env.fork(0, attractions=np.exp(-4.05 + 1.05 * x[:, 2]))
    x = np.reshape(future(fork, 1)[0]["features"], (100, 6))
    assert fork.instance.attractions == pytest.approx(np.exp(-4.05 + 1.05 * x[:, 2]))


def test_bad_fork_is_named():
    with pytest.raises(ResetNeeded):
        AssortInvEnv().fork(0)
    with pytest.raises(ValueError, match="attractions has 2 entries"):
        started("small-1").fork(0, [1, 1])


@pytest.mark.parametrize("lead_time", [0, 2])
def test_starting_stock_is_fresh_and_expires_in_its_time(lead_time):
    env = make(prices=1, attractions=[0] * 3, arrivals={"kind": "fixed", "count": 9},
               shelf_life=[1, 3, None], lead_time=lead_time)  # fmt: skip
    assert env.reset(options={"inventory": [4, 5, 6]})[0]["inventory"].tolist() == [4, 5, 6]
    observation = [env.step([0, 0, 0])[0] for _ in range(4)]
    assert [each["expired"].tolist() for each in observation] == [
        [4, 0, 0],
        [0] * 3,
        [0, 5, 0],
        [0] * 3,
    ]
    assert observation[-1]["inventory"].tolist() == [0, 0, 6]
    assert not env.reset()[0]["inventory"].any()


@pytest.mark.parametrize("lead_time", [0, 1])
def test_optimal_policy_counts_the_starting_stock(lead_time):
    env = make("fresh-2", lead_time=lead_time)
    policy = solve_ahead(env)
    empty = policy.levels(env.reset(seed=0)[0])
    full = policy.levels(env.reset(seed=0, options={"inventory": [7, 6]})[0])
    assert empty.any()
    assert (full <= [7, 6]).all()


def test_vector_env_takes_one_starting_stock_or_one_for_each_row():
    envs = gym.make_vec("AssortInv-v0", 2, carryover=True)
    units, none = [1, 0, 2, 0, 0], [0] * 5
    for given, due in (units, [units, units]), ([None, units], [none, units]):
        assert envs.reset(options={"inventory": given})[0]["inventory"].tolist() == due
    assert envs.step([none, none])[0]["stocked"].tolist() == [none, units]


@pytest.mark.parametrize(
    ("carryover", "units", "message"),
    [
        (False, [1] * 5, "keeps stock"),
        (True, [2] * 5, "capacity 6"),
        (True, [1] * 4, r"inventory must have shape \(5,\)"),
        (True, [-1] * 5, "inventory has level -1"),
    ],
)
def test_bad_starting_stock_is_refused_and_the_episode_goes_on(carryover, units, message):
    env, untouched = (started("small-1", carryover=carryover) for _ in range(2))
    with pytest.raises(ValueError, match=message):
        env.reset(seed=1, options={"inventory": units})
    assert future(env) == future(untouched)


def test_spec_of_a_vector_env_survives_json():
    arguments = {"lead_time": np.arange(5), "autoreset_mode": gym.vector.AutoresetMode.SAME_STEP}
    envs = gym.make_vec("AssortInv-v0", 2, **arguments)
    again = gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))
    assert (again.observation_space, again.metadata) == (envs.observation_space, envs.metadata)


def test_argument_that_cannot_be_used_says_what_to_write():
    with pytest.raises(TypeError, match=r"'customers'; write arrivals="):
        make(customers=80)
    with pytest.raises(ValueError, match=r"shelf_life has 10 entries.*give shelf_life too"):
        make("fresh-10", products=4)
    assert make("fresh-10", products=4, shelf_life=2).action_space.shape == (4,)
