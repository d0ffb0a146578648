"""Each step's regret in `info`, for logging."""

from typing import Any, SupportsFloat

import gymnasium as gym
from gymnasium.utils import RecordConstructorArgs

from assortment_gym.envs.briefing import attribute_of_each
from assortment_gym.model.serving import STOCKED
from assortment_gym.planning.appraiser import Appraiser, appraiser_of


class ExpectedRegret(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """Adds `info["regret"]`: the expected profit of `solve`'s plan less that of the plan stocked.

    It is computed from the true attractions, so it is for logging and not for learning.
    """

    _appraiser: Appraiser

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        (self._simulation,) = attribute_of_each(env, "simulation")

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._appraiser = appraiser_of(self._simulation.instance(0))
        return observation, info | {"regret": 0.0}

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, profit, terminated, truncated, info = self.env.step(action)
        played = self._appraiser.profit(self._simulation.shelves.counts[STOCKED, 0])
        regret = self._appraiser.best.expected_profit - played
        return observation, profit, terminated, truncated, info | {"regret": regret}
