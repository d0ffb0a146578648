"""The conventions that other libraries rely on."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded

from assortment_gym import Instance
from assortment_gym.agents import make_agent
from assortment_gym.envs import AssortInvEnv
from tests.playing import make

IDS = pytest.mark.parametrize("name", ["AssortInv-v0", "AssortInvRL-v0"])


@IDS
@pytest.mark.parametrize("kind", [TypeError, ValueError])
def test_unknown_argument_is_refused_as_python_would(name, kind):
    with pytest.raises(kind, match="unexpected keyword argument 'frameskip'"):
        gym.make(name, frameskip=1)
    with pytest.raises(kind, match="did you mean 'horizon'"):
        gym.make_vec(name, 2, horizn=1)


@IDS
@pytest.mark.parametrize(
    ("arguments", "cycles"),
    [
        ({"max_episode_steps": 4}, 4),
        ({"max_episode_steps": 1200}, 1200),
        ({"max_episode_steps": 9, "horizon": 3}, 3),
    ],
)
def test_vector_env_ends_at_max_episode_steps(name, arguments, cycles):
    envs = gym.make_vec(name, 2, **arguments)
    assert envs.autoreset_mode == gym.vector.AutoresetMode.NEXT_STEP
    envs.reset(seed=0)
    ends = [envs.step(np.ones((2, 5), int))[3].all() for _ in range(cycles)]
    assert ends == [False] * (cycles - 1) + [True]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_reset_of_some_rows_is_that_of_the_sync_env(mode):
    arguments = {"scenario": "meta-small", "horizon": 4, "record_choices": True}
    native = gym.make_vec("AssortInv-v0", 3, autoreset_mode=mode, **arguments)
    sync = gym.make_vec("AssortInv-v0", 3, "sync", {"autoreset_mode": mode}, **arguments)
    np.testing.assert_equal(native.reset(seed=1), sync.reset(seed=1))
    rng = np.random.default_rng(0)
    for actions in rng.integers(0, 4, (40, 3, 5)):
        ours, theirs = native.step(actions), sync.step(actions)
        np.testing.assert_equal(*(list(each[4].pop("final_obs", [])) for each in (ours, theirs)))
        np.testing.assert_equal(ours, theirs)
        mask = (rng.random(3) < 0.15) | (ours[3] & (mode == "Disabled"))
        if mask.any():
            np.testing.assert_equal(
                *(e.reset(options={"reset_mask": mask}) for e in (native, sync))
            )


def test_rows_that_cannot_step_or_a_bad_mask_are_named():
    envs = gym.make_vec("AssortInv-v0", 2, horizon=1, autoreset_mode="Disabled")
    with pytest.raises(ResetNeeded, match="first reset must include every env"):
        envs.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(ValueError, match="2 booleans"):
        envs.reset(options={"reset_mask": [0, 1]})
    envs.reset(seed=0)
    envs.step(np.ones((2, 5)))
    with pytest.raises(ResetNeeded, match="row 0 has ended"):
        envs.step(np.ones((2, 5)))
    with pytest.raises(ValueError, match="lower num_envs"):
        gym.make_vec("AssortInv-v0", 10**9)


@IDS
def test_spec_survives_json_whatever_the_arguments_were(name):
    shop = Instance([0.8, 0.3], [3, 5], 1, arrivals={"kind": "poisson", "mean": 9})
    env = gym.make(name, scenario=shop, lead_time=np.array([1, 0]), arrivals=shop.arrivals)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.instance == shop
    assert again.observation_space == env.observation_space


def test_sales_feedback_hides_the_counts_and_keeps_the_episode():
    full, till = make("meta-small"), make("meta-small", feedback="sales", render_mode="ansi")
    full.reset(seed=2)
    till.reset(seed=2)
    for _ in range(20):
        everything, observation = (env.step([2, 1, 1, 1, 1])[0] for env in (full, till))
        assert observation in till.observation_space
        assert all((everything[key] == observation[key]).all() for key in observation)
    assert everything.keys() - observation.keys() == {
        "exposure", "total_no_purchases", "pending_no_purchases", "customers", "total_customers",
    }  # fmt: skip
    assert "customers" not in till.render()
    with pytest.raises(ValueError, match="ucb learns from the customers who buy nothing"):
        make_agent("ucb", till)
    with pytest.raises(ValueError, match="record_choices"):
        AssortInvEnv(feedback="sales", record_choices=True)
