"""The view's rewards with less of the luck of the day, and of unit size.

What is subtracted does not depend on the learner's own action, so the best policy stays the same.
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

_MEMORY = 0.995


class QuietRewards(VecEnvWrapper):
    """Hands on each reward's surprise, divided by the usual size of one.

    A reward is measured against the recent ones, or with common random numbers: against those of
    the `copies` neighbouring rows that share its seed, and so its instance and its customers.
    """

    def __init__(self, venv: VecEnv, copies: int = 1) -> None:
        super().__init__(venv)
        self._copies = copies
        self._usual = self._squares = self._weight = 0.0

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, dones, infos = self.venv.step_wait()
        groups = rewards.astype(np.float64).reshape(-1, self._copies)
        if self._copies > 1:
            surprise = (groups - groups.mean(axis=1, keepdims=True)).ravel()
            # What would follow is as good as the copies', and SB3 would ask the critic row by row.
            for row in np.flatnonzero(dones):
                infos[row]["TimeLimit.truncated"] = False
        else:  # the first reward has nothing to be compared with, and must not set the scale
            surprise = (groups.ravel() - self._usual) * (self._weight > 0)
        self._weight = _MEMORY * self._weight + 1
        self._usual += (groups.mean() - self._usual) / self._weight
        self._squares += (surprise @ surprise / len(surprise) - self._squares) / self._weight
        scale = np.sqrt(self._squares) or 1.0
        return observation, (surprise / scale).astype(np.float32), dones, infos


class DelayedCredit(RolloutBuffer):
    """Credits an order with the return from its arrival on, as earlier rewards are only noise."""

    def __init__(self, *args: Any, lead_time: int, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._delay = min(lead_time, self.buffer_size // 4)  # the last orders get no credit

    def compute_returns_and_advantage(self, last_values: Any, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        if delay := self._delay:
            episodes = self.episode_starts.cumsum(0)
            self.advantages[:-delay] = self.returns[delay:] * (
                episodes[delay:] == episodes[:-delay]
            )
            self.advantages[-delay:] = 0
