"""Rewards as a learner should see them: less the luck of the day, and of order one.

What is subtracted does not depend on the learner's own action, so the best policy stays the same.
Nothing here sees more than observations and rewards.
"""

from abc import abstractmethod
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvObs,
    VecEnvStepReturn,
    VecEnvWrapper,
)

from assortment_gym.envs.briefing import briefing_of
from assortment_gym.model.compiled import Floats

TWINS = 4
_MEMORY = 0.995


class CentredRewards(VecEnvWrapper):
    """Hands on each profit's surprise, divided by the usual size of one."""

    def __init__(self, venv: VecEnv) -> None:
        super().__init__(venv)
        self._squares = self._weight = 0.0
        self.profits = np.zeros(venv.num_envs)
        """The last step's rewards as the env gave them."""

    @abstractmethod
    def _surprise(self, observation: Any, dones: Any, infos: list[dict[str, Any]]) -> Floats:
        """How far `profits` are from what was to be expected."""

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observation, profits, dones, infos = self.venv.step_wait()
        self.profits = profits.astype(np.float64)
        surprise = self._surprise(observation, dones, infos)
        self._squares = _MEMORY * self._squares + float(surprise @ surprise) / len(surprise)
        self._weight = _MEMORY * self._weight + 1
        scale = np.sqrt(self._squares / self._weight) or 1.0
        return observation, (surprise / scale).astype(np.float32), dones, infos


class AgainstTheCrowd(CentredRewards):
    """Measures a profit against that usual for so many customers."""

    def __init__(self, venv: VecEnv) -> None:
        super().__init__(venv)
        self._typical = briefing_of(venv).arrivals.expected + 1
        self._gram, self._moments = np.zeros((3, 3)), np.zeros(3)

    def _surprise(self, observation: Any, dones: Any, infos: list[dict[str, Any]]) -> Floats:
        customers = observation["customers"][:, 0].copy()
        for row in np.flatnonzero(dones):
            customers[row] = infos[row]["terminal_observation"]["customers"][0]
        crowd = np.vander(np.tanh(customers / self._typical - 1), 3)
        usual = crowd @ np.linalg.solve(self._gram + np.diag([1, 1, 1e-6]), self._moments)
        # The first profit has nothing to be compared with, and must not set the scale.
        surprise = (self.profits - usual) * self._gram.any()
        self._gram = _MEMORY * self._gram + crowd.T @ crowd
        self._moments = _MEMORY * self._moments + crowd.T @ self.profits
        return surprise


class AgainstTwins(CentredRewards):
    """Measures a profit against those of the rows that share its seed: `TWINS` in a run.

    Twins have the same instance and the same customers, so their profits differ only by their
    orders. Only a simulator can offer that, so it is for pretraining.
    """

    def _surprise(self, observation: Any, dones: Any, infos: list[dict[str, Any]]) -> Floats:
        twins = self.profits.reshape(-1, TWINS)
        return (twins - twins.mean(axis=1, keepdims=True)).ravel()
