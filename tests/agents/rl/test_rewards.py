import numpy as np
import pytest
import torch
from gymnasium.spaces import Box

from assortment_gym.agents.rl.rewards import CentredRewards, DelayedCredit
from assortment_gym.agents.sb3_vec_env import AssortInvVecEnv


def test_reward_is_measured_against_the_rows_that_share_its_seed():
    plain, inner = (AssortInvVecEnv(6, "meta-small", view=True) for _ in range(2))
    centred = CentredRewards(inner, copies=3)
    for envs in plain, inner:
        envs.seed(5, copies=3)
        envs.reset()
    actions = np.random.default_rng(0).uniform(-1, 1, (6, 5))
    rewards = plain.step(actions)[1]
    due = np.concatenate([group - group.mean() for group in (rewards[:3], rewards[3:])])
    np.testing.assert_allclose(centred.step(actions)[1], due / due.std(), atol=1e-5)
    first, second, third, fourth, *_ = inner.get_attr("instance")
    assert first == second == third != fourth


def test_order_is_credited_from_its_arrival_and_within_its_episode():
    space, zero = Box(-1, 1, (1,)), torch.zeros(1)
    buffer = DelayedCredit(8, space, space, gamma=0.5, gae_lambda=1, lead_time=2)
    for step in range(8):
        buffer.add(np.zeros(1), np.zeros(1), np.array([step]), np.array([step == 4]), zero, zero)
    buffer.compute_returns_and_advantage(zero, np.array([False]))
    assert buffer.advantages.ravel() == pytest.approx([2 + 3 / 2, 3, 0, 0, 6 + 7 / 2, 7, 0, 0])


def test_rows_that_share_a_seed_end_without_a_bootstrap_and_others_with_one():
    for copies in 1, 2:
        envs = CentredRewards(AssortInvVecEnv(2, view=True, horizon=1), copies)
        envs.reset()
        infos = envs.step(np.zeros((2, 5)))[3]
        assert [info["TimeLimit.truncated"] for info in infos] == [copies == 1] * 2
