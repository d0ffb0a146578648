import gymnasium as gym
import numpy as np
import torch

from assortment_gym.agents.rl.learners import online_learner
from assortment_gym.agents.rl.recipes import RECIPES


def test_shared_policy_treats_products_alike_and_ignores_padding():
    env = gym.make("AssortInvRL-v0", scenario="meta-small")
    policy = online_learner(RECIPES["ppo"], env.unwrapped, 0, {}).policy
    torch.nn.init.normal_(policy.mlp_extractor.actor.last.weight, std=0.1)
    env.reset(seed=0)
    features, shuffle = (
        [env.step([0.3] * 5)[0] for _ in range(20)][-1].reshape(5, -1),
        [3, 0, 4, 1, 2],
    )
    padded = np.vstack([features[shuffle], np.zeros_like(features)])
    with torch.no_grad():
        action, moved = (
            policy.get_distribution(torch.tensor(each.reshape(1, -1))).mode()[0].numpy()
            for each in (features, padded)
        )
    assert action.std() > 1e-3
    np.testing.assert_allclose(moved, [*action[shuffle], *[0] * 5], atol=1e-5)
