"""What the quick-starts share: the scenario, and the check that a policy has learned it."""

import gymnasium as gym
import numpy as np

import assortment_gym  # noqa: F401

ID, SHOP = "AssortInvRL-v0", {"scenario": "meta-small", "split": "train"}


def profit_of(policy):
    """The mean profit a cycle on twenty unseen instances, which are the same for every policy."""
    env, profits = gym.make(ID, scenario=SHOP["scenario"]), []
    for seed in range(1000, 1020):
        observation, _ = env.reset(seed=seed)
        for _ in range(200):
            observation, *_, info = env.step(policy(observation))
            profits.append(info["profit"])
    return np.mean(profits)


def require_learning(policy):
    learned, untrained = profit_of(policy), profit_of(lambda _: np.zeros(5))
    print(f"learned {learned:.3f}, action 0 {untrained:.3f}")
    assert learned > 1.1 * untrained
