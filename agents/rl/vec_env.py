"""The native vector env as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Callable, Sequence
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
from assortment_gym.envs.simulation import ENV_ARGUMENTS, known_options
from assortment_gym.envs.vector import AssortInvVectorEnv
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.model import checks
from assortment_gym.model.observation import Observation, rows_of
from assortment_gym.scenarios.lookup import ScenarioLike


class AssortInvVecEnv(VecEnv):
    """`num_envs` envs stepped in one compiled call, with SB3's conventions.

    It takes the env's arguments. With `view=True` it is `AssortInvRL-v0`. Without, it has the env's
    observation with the counts as floats, since SB3's buffers would truncate scaled integers.
    `actions` swaps the action space for the env's own "levels", or for the "box" of `BoxActions` or
    the "discrete" plans of `DiscreteActions`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | None = None,
        *,
        view: bool = False,
        actions: str | None = None,
        seed: int | None = None,
        **arguments: Any,
    ) -> None:
        if "autoreset_mode" in arguments:
            raise ValueError("autoreset_mode cannot be set: SB3's envs restart on the same step")
        self._envs = envs = AssortInvVectorEnv(num_envs, scenario, **arguments)
        self._encoder = (
            ViewEncoder(envs.briefing, (envs.num_envs,)) if checks.flag("view", view) else None
        )
        action_space: gym.Space[Any] = envs.single_action_space
        self._levels: Callable[[Any], Any] = _unchanged
        if actions is None and self._encoder:
            action_space, self._levels = self._encoder.action_space, self._encoder.levels
        elif kind := CODES.get(checks.one_of("actions", actions or "levels", ["levels", *CODES])):
            code = kind(envs.briefing.limits)
            action_space, self._levels = code.action_space, code.levels
        floats = _as_floats(envs.simulation.observation_space)
        super().__init__(
            envs.num_envs,
            self._encoder.observation_space if self._encoder else floats,
            action_space,
        )
        if seed is not None:
            self.seed(checks.seed("seed", seed))

    def seed(self, seed: int | None = None, copies: int = 1) -> Sequence[int | None]:
        """Seed the next reset. Row i gets `seed + i // copies`, so that rows can share a seed."""
        seeds = super().seed(seed)
        self._seeds = [seeds[row // copies] for row in range(self.num_envs)]
        return self._seeds

    def reset(self) -> VecEnvObs:
        instances = [known_options(own, "instance")[0] for own in self._options]
        observation = self._restart(seed=self._seeds, options={"instance": instances})
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        seen, profits, _, dones, info = self._envs.step(self._levels(self._actions))
        observation, infos = self._observation(seen), self._infos(info, seen, profits)
        rewards = self._encoder.rewards(profits, seen) if self._encoder else profits
        if dones[0]:
            lasts = observation if self._encoder else rows_of(observation)
            for own, last in zip(infos, lasts, strict=True):
                own.update({"TimeLimit.truncated": True, "terminal_observation": last})
            observation = self._restart()
        return observation, rewards.astype(np.float32), dones, infos

    def _restart(self, **arguments: Any) -> Any:
        seen, info = self._envs.reset(**arguments)
        self.reset_infos = self._infos(info, seen, np.zeros(self.num_envs))
        return self._observation(seen)

    def _observation(self, seen: Observation) -> Any:
        if self._encoder:
            return self._encoder.features(seen)
        return {key: value.astype(np.float64) for key, value in seen.items()}

    def _infos(self, info: dict[str, Any], seen: Observation, profits: Any) -> list[dict[str, Any]]:
        flags = info["projected"].tolist()
        infos = [{"projected": flag, "TimeLimit.truncated": False} for flag in flags]
        columns = {"profit": profits.tolist(), "stocked": seen["stocked"]} if self._encoder else {}
        if "choices" in info:
            columns["choices"] = info["choices"]
        for key, column in columns.items():
            for own, value in zip(infos, column, strict=True):
                own[key] = value
        return infos

    def get_images(self) -> list[np.ndarray | None]:
        return list(self._envs.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        values = self._envs.get_attr(attr_name)
        return [values[row] for row in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Keep a note of the user's own on the envs. A setting cannot change, and is refused."""
        if attr_name in (*ENV_ARGUMENTS, "instance", "briefing", "simulation", "render_mode"):
            raise ValueError(
                f"{attr_name} is fixed when the env is made, so set_attr cannot change it; make a "
                "new env, or play another instance with set_options({'instance': ...})"
            )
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


def _as_floats(space: gym.spaces.Dict) -> gym.spaces.Dict:
    boxes: Any = space.spaces
    return gym.spaces.Dict(
        {key: gym.spaces.Box(0, box.high, dtype=np.float64) for key, box in boxes.items()}
    )


def _unchanged(levels: Any) -> Any:
    return levels
