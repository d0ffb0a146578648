"""A training loop by hand on the vector env: REINFORCE over how the shelf is shared out."""

import gymnasium as gym
import numpy as np

from assortment_gym import expected_profit, solve

envs = gym.make_vec("AssortInv-v0", 1024, scenario="small-1")
envs.reset(seed=0)
shop = envs.unwrapped.get_attr("instance")[0]
rng = np.random.default_rng(0)
slots = np.arange(shop.capacity)
logits = rng.normal(0, 0.1, (len(slots), shop.products))  # each slot picks its own product

for _ in range(900):
    chances = np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)
    picks = rng.multinomial(1, chances, (envs.num_envs, len(slots)))
    _, profits, *_ = envs.step(picks.sum(axis=1))
    logits += 3 * np.tensordot(profits - profits.mean(), picks - chances, 1) / envs.num_envs

levels = np.bincount(logits.argmax(axis=1), minlength=shop.products)
print("learned", levels, f"worth {expected_profit(shop, levels):.3f}")
print("optimum", solve(shop).levels, f"worth {solve(shop).expected_profit:.3f}")
