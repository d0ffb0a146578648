import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common import env_checker

from assortment_gym.envs import BoxActions, RLView, VectorRLView
from tests.envs.view.views import every_setting, view, wander
from tests.playing import make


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
        with pytest.raises(TypeError, match="another wrapper has changed"):
            RLView(wrapped)
