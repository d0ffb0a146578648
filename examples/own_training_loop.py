"""A training loop by hand on the vector env: REINFORCE over how the shelf is shared out."""

import gymnasium as gym
import numpy as np

from assortment_gym import expected_profit, solve

envs = gym.make_vec("AssortInv-v0", 1024, scenario="small-1", split="train")
envs.reset(seed=0)
instance = envs.unwrapped.get_attr("instance")[0]
rng = np.random.default_rng(0)
slots = np.arange(instance.capacity)
logits = rng.normal(0, 0.1, (len(slots), instance.products))  # each slot picks its own product

for _ in range(900):
    chances = np.exp(logits) / np.exp(logits).sum(axis=1, keepdims=True)
    picks = rng.multinomial(1, chances, (envs.num_envs, len(slots)))
    _, profits, *_ = envs.step(picks.sum(axis=1))
    logits += 3 * np.tensordot(profits - profits.mean(), picks - chances, 1) / envs.num_envs

levels = np.bincount(logits.argmax(axis=1), minlength=instance.products)
print("learned", levels, f"worth {expected_profit(instance, levels):.3f}")
print("optimum", solve(instance).levels, f"worth {solve(instance).expected_profit:.3f}")
