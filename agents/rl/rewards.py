"""Variance reduction for learning: baselines for the rewards, and credit from an order's arrival.

Much of a reward is luck: which instance was drawn, and which customers came. That noise hides the
effect of an action. What these classes take out of a reward does not depend on the action that is
being judged, so the best policy stays the same. See "Why the defaults work" in
docs/methods/pretraining.md.
"""

from typing import Any

import numpy as np
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvObs,
    VecEnvStepReturn,
    VecEnvWrapper,
)

_DECAY = 0.995
"""The running means weigh each step by this factor less than the next: about 200 steps' memory."""


class CentredRewards(VecEnvWrapper):
    """Replaces each reward by `(reward - baseline) / running root mean square of that difference`.

    Args:
        venv: The envs.
        copies: How many neighbouring rows share a seed, and so have the same instance and the same
            customers (common random numbers). The baseline is the mean reward of a row's group.
            With 1, it is the running mean of all rewards.
    """

    def __init__(self, venv: VecEnv, copies: int = 1) -> None:
        super().__init__(venv)
        self._copies = copies
        self._mean_reward = self._mean_square = self._total_weight = 0.0

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, dones, infos = self.venv.step_wait()
        groups = rewards.astype(np.float64).reshape(-1, self._copies)
        if self._copies > 1:
            centred = (groups - groups.mean(axis=1, keepdims=True)).ravel()
            # After a truncation SB3 would add the critic's value, at one call for each row. A row's
            # future is worth as much as that of its group, so its centred value is 0.
            for row in np.flatnonzero(dones):
                infos[row]["TimeLimit.truncated"] = False
        else:
            # The first reward has no baseline. It counts as 0, or it would set the scale.
            has_baseline = self._total_weight > 0
            centred = (groups.ravel() - self._mean_reward) * has_baseline
        self._total_weight = _DECAY * self._total_weight + 1
        self._mean_reward += (groups.mean() - self._mean_reward) / self._total_weight
        mean_square = centred @ centred / len(centred)
        self._mean_square += (mean_square - self._mean_square) / self._total_weight
        scale = np.sqrt(self._mean_square) or 1.0
        return observation, (centred / scale).astype(np.float32), dones, infos


class DelayedCredit(RolloutBuffer):
    """A rollout buffer in which an order's advantage is the return from the order's arrival on.

    An order cannot change the rewards within its `lead_time`, so those are only noise. The rewards
    must be centred on those of the rows that share a seed, since no value is subtracted here.
    """

    def __init__(self, *args: Any, lead_time: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Orders that arrive after the rollout get no credit. They are at most a quarter of it.
        self._delay = min(lead_time, self.buffer_size // 4)

    def compute_returns_and_advantage(self, last_values: Any, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        delay = self._delay
        if delay > 0:
            episodes = self.episode_starts.cumsum(0)  # shape (steps, envs), like the returns
            arrives_in_same_episode = episodes[delay:] == episodes[:-delay]
            self.advantages[:-delay] = self.returns[delay:] * arrives_in_same_episode
            self.advantages[-delay:] = 0
