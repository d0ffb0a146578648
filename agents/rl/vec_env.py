"""The native vector env as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

from assortment_gym.envs.actions import CODES
from assortment_gym.envs.observation import rows_of
from assortment_gym.envs.vector import AssortInvVectorEnv
from assortment_gym.model import checks
from assortment_gym.scenarios.lookup import ScenarioLike


class AssortInvVecEnv(VecEnv):
    """`num_envs` envs stepped in one compiled call, with SB3's conventions.

    It takes the env's arguments. `actions` is "levels" for the env's own `MultiDiscrete`, or "box"
    or "discrete" for the spaces of `BoxActions` and `DiscreteActions`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | None = None,
        *,
        actions: str = "levels",
        seed: int | None = None,
        **arguments: Any,
    ) -> None:
        self._envs = envs = AssortInvVectorEnv(num_envs, scenario, **arguments)
        code = CODES.get(checks.one_of("actions", actions, ["levels", *CODES]))
        self._code = code(envs.briefing.limits) if code else None
        space = self._code.space if self._code else envs.single_action_space
        super().__init__(envs.num_envs, envs.single_observation_space, space)
        if seed is not None:
            self.seed(checks.seed("seed", seed))

    def seed(self, seed: int | None = None, copies: int = 1) -> Sequence[int | None]:
        """Seed the next reset. Row i gets `seed + i // copies`, so that rows can share a seed."""
        seeds = super().seed(seed)
        self._seeds = [seeds[row // copies] for row in range(self.num_envs)]
        return self._seeds

    def reset(self) -> VecEnvObs:
        observation, info = self._envs.reset(seed=self._seeds)
        self.reset_infos = _infos(info)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        levels = self._code.levels(self._actions) if self._code else self._actions
        observation, profits, _, dones, info = self._envs.step(levels)
        infos = _infos(info)
        if dones[0]:
            for own, last in zip(infos, rows_of(observation), strict=True):
                own.update({"TimeLimit.truncated": True, "terminal_observation": last})
            observation, info = self._envs.reset()
            self.reset_infos = _infos(info)
        return observation, profits.astype(np.float32), dones, infos

    def get_images(self) -> list[np.ndarray | None]:
        return list(self._envs.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        values = self._envs.get_attr(attr_name)
        return [values[row] for row in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if len(set(self._get_indices(indices))) != self.num_envs:
            raise ValueError("indices must cover every env, since they share their attributes")
        setattr(self._envs, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name != "render":
            raise AttributeError(f"the rows are not separate envs, so none has {method_name}()")
        frames = self.get_images()
        return [frames[row] for row in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        self._envs.close()


def _infos(info: dict[str, Any]) -> list[dict[str, Any]]:
    infos = [
        {"projected": flag, "TimeLimit.truncated": False} for flag in info["projected"].tolist()
    ]
    for own, choices in zip(infos, info.get("choices", ()), strict=False):
        own["choices"] = choices
    return infos
