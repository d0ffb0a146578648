import copy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import vector

from assortment_gym.envs import VectorBoxActions


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": "meta-small", "carryover": True, "record_choices": True},
        {"scenario": "sushi-20", "capacity": 70},
    ],
)
def test_native_vector_env_equals_the_sync_one_through_autoresets(arguments, mode):
    native = gym.make_vec("AssortInv-v0", 3, horizon=4, autoreset_mode=mode, **arguments)
    sync = gym.make_vec("AssortInv-v0", 3, "sync", {"autoreset_mode": mode}, horizon=4, **arguments)
    assert native.metadata["autoreset_mode"] == sync.metadata["autoreset_mode"]
    assert (native.observation_space, native.action_space) == (
        sync.observation_space,
        sync.action_space,
    )
    np.testing.assert_equal(native.reset(seed=7), sync.reset(seed=7))
    native.action_space.seed(0)
    for _ in range(14):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), sync.step(actions)
        finals = [list(outcome[4].pop("final_obs", [])) for outcome in (ours, theirs)]
        np.testing.assert_equal(*finals)
        np.testing.assert_equal(ours, theirs)
        assert ours[0] in native.observation_space
        assert native.get_attr("instance") == sync.get_attr("instance")
    np.testing.assert_equal(native.reset(seed=[1, None, 1]), sync.reset(seed=[1, None, 1]))


@pytest.mark.parametrize(
    ("actions", "message"),
    [
        (np.ones((2, 5), int), r"shape \(3, 5\)"),
        (np.ones(5, int), r"shape \(3, 5\)"),
        ([[1] * 5, [1] * 4, [1] * 5], "row 1"),
        (np.array([[1] * 5, [1] * 5, [1, 1, -1, 1, 1]]), "row 2"),
        ([[1] * 5, [1, np.nan, 1, 1, 1], [1] * 5], "row 1"),
        ([[1] * 5, [1] * 5, [2] * 5], "row 2"),
    ],
)
def test_bad_batch_names_the_row_and_steps_no_env(actions, message):
    envs = gym.make_vec("AssortInv-v0", 3, strict=True)
    envs.reset(seed=0)
    twin = copy.deepcopy(envs)
    with pytest.raises(ValueError, match=message):
        envs.step(actions)
    assert data_equivalence(envs.step(np.ones((3, 5))), twin.step(np.ones((3, 5))), exact=True)


def test_gymnasiums_vector_wrappers_work():
    envs = VectorBoxActions(gym.make_vec("AssortInv-v0", 2, horizon=5))
    envs = vector.NormalizeObservation(
        vector.FlattenObservation(vector.RecordEpisodeStatistics(envs))
    )
    envs.reset(seed=0)
    outcomes = [envs.step(np.zeros((2, 5), np.float32)) for _ in range(5)]
    assert outcomes[-1][0].shape == (2, 48)
    assert outcomes[-1][4]["episode"]["r"] == pytest.approx(sum(each[1] for each in outcomes))


def test_infos_can_be_had_as_a_list():
    envs = vector.DictInfoToList(gym.make_vec("AssortInv-v0", 2))
    envs.reset(seed=0)
    infos = envs.step([[1, 1, 1, 1, 1], [6, 6, 6, 6, 6]])[4]
    assert [info["projected"] for info in infos] == [False, True]
