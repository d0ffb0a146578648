"""A training loop by hand on the vector env: the cross-entropy method over stock levels."""

import gymnasium as gym
import numpy as np

from assortment_gym import expected_profit, solve

envs = gym.make_vec("AssortInv-v0", 1024, scenario="small-1")
envs.reset(seed=0)
rng = np.random.default_rng(0)
means = np.ones(envs.single_action_space.shape)

for _ in range(30):
    orders = rng.poisson(2 * means, envs.action_space.shape)  # the env scales them to fit
    earned = np.zeros(envs.num_envs)
    for _ in range(30):
        observation, profits, *_ = envs.step(orders)
        earned += profits
    means = observation["stocked"][earned >= np.quantile(earned, 0.9)].mean(axis=0)

shop, levels = envs.unwrapped.get_attr("instance")[0], np.rint(means)
print("learned", levels, f"worth {expected_profit(shop, levels):.3f}")
print("optimum", solve(shop).levels, f"worth {solve(shop).expected_profit:.3f}")
