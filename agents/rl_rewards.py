"""Rewards as a learner should see them: less the luck of the day, and of order one."""

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvObs,
    VecEnvStepReturn,
    VecEnvWrapper,
)

from assortment_gym.model.arrivals import Arrivals

_MEMORY = 0.995


class CentredRewards(VecEnvWrapper):
    """Subtracts the profit usual for so many customers, and divides by the usual surprise.

    The number of customers does not depend on the action, so this leaves the best policy as it
    is and takes out much of the noise. It uses only the observation and past rewards.
    """

    def __init__(self, venv: VecEnv, arrivals: Arrivals) -> None:
        super().__init__(venv)
        self._typical = arrivals.expected + 1
        self._gram, self._moments = np.zeros((3, 3)), np.zeros(3)
        self._squares = self._weight = 0.0
        self.profits = np.zeros(venv.num_envs)
        """The last step's rewards as the env gave them."""

    def reset(self) -> VecEnvObs:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observation, self.profits, dones, infos = self.venv.step_wait()
        assert isinstance(observation, dict)
        customers = observation["customers"][:, 0].copy()
        for row in np.flatnonzero(dones):
            customers[row] = infos[row]["terminal_observation"]["customers"][0]
        crowd = np.vander(np.tanh(customers / self._typical - 1), 3)
        usual = crowd @ np.linalg.solve(self._gram + np.diag([1, 1, 1e-6]), self._moments)
        # The first profit has nothing to be compared with, and must not set the scale.
        surprise = (self.profits - usual) * self._gram.any()

        self._gram = _MEMORY * self._gram + crowd.T @ crowd
        self._moments = _MEMORY * self._moments + crowd.T @ self.profits
        self._squares = _MEMORY * self._squares + surprise @ surprise / len(surprise)
        self._weight = _MEMORY * self._weight + 1
        scale = np.sqrt(self._squares / self._weight) or 1.0
        return observation, (surprise / scale).astype(np.float32), dones, infos
