"""The view's rewards with less of the luck of the day, and of unit size.

What is subtracted does not depend on the learner's own action, so the best policy stays the same.
"""

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvObs,
    VecEnvStepReturn,
    VecEnvWrapper,
)

TWINS = 4
_MEMORY = 0.995


class QuietRewards(VecEnvWrapper):
    """Hands on each reward's surprise, divided by the usual size of one.

    A reward is measured against the recent ones, or against those of its `twins`: the rows that
    share its seed, and so its instance and its customers. Only a simulator can offer twins.
    """

    def __init__(self, venv: VecEnv, twins: int = 1) -> None:
        super().__init__(venv)
        self._twins = twins
        self._usual = self._squares = self._weight = 0.0

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, dones, infos = self.venv.step_wait()
        groups = rewards.astype(np.float64).reshape(-1, self._twins)
        if self._twins > 1:
            surprise = (groups - groups.mean(axis=1, keepdims=True)).ravel()
        else:  # the first reward has nothing to be compared with, and must not set the scale
            surprise = (groups.ravel() - self._usual) * (self._weight > 0)
        self._weight = _MEMORY * self._weight + 1
        self._usual += (groups.mean() - self._usual) / self._weight
        self._squares += (surprise @ surprise / len(surprise) - self._squares) / self._weight
        scale = np.sqrt(self._squares) or 1.0
        return observation, (surprise / scale).astype(np.float32), dones, infos
