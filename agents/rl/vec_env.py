"""The native vector env as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

from assortment_gym.agents.rl.batched_rows import BatchedRows
from assortment_gym.envs.config import ENV_ARGUMENTS
from assortment_gym.envs.simulation import known_options
from assortment_gym.envs.vector import AssortInvVectorEnv
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.envs.wrappers import CODES, BoxCode, DiscreteCode
from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation, position, rows_of
from assortment_gym.scenarios.lookup import ScenarioLike

_RESET_OPTIONS = ("instance", "inventory")


class AssortInvVecEnv(BatchedRows):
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
        self._kinds = {"is_view": view, "action_kind": actions or ("view" if view else "levels")}
        self._code: ViewEncoder | BoxCode | DiscreteCode | None = self._encoder
        if actions is not None:
            kind = CODES.get(checks.one_of("actions", actions, ["levels", *CODES]))
            self._code = kind(envs.briefing.limits) if kind else None
        floats = _as_floats(envs.simulation.observation_space)
        super().__init__(
            envs.num_envs,
            self._encoder.observation_space if self._encoder else floats,
            self._code.action_space if self._code else envs.single_action_space,
        )
        self._forget_reset_arguments()
        if seed is not None:
            self.seed(checks.seed("seed", seed))

    def seed(self, seed: int | None = None, copies: int = 1) -> Sequence[int | None]:
        """Seed the next reset. Row i gets `seed + i // copies`, so that rows can share a seed."""
        seeds = super().seed(seed)
        self._next_seeds: list[int | None] = [seeds[row // copies] for row in range(self.num_envs)]
        return self._next_seeds

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """Give the next reset an `instance` or an `inventory`: one for all rows, or a list."""
        listed = options if isinstance(options, list) else [options] * self.num_envs
        given = [known_options(own, *_RESET_OPTIONS) for own in deepcopy(listed)]
        self._next_options = {
            name: list(column)
            for name, *column in zip(_RESET_OPTIONS, *given, strict=True)
            if any(own is not None for own in column)
        }

    def reset(self) -> VecEnvObs:
        observation = self._restart(seed=self._next_seeds, options=self._next_options)
        self._forget_reset_arguments()
        return observation

    def _forget_reset_arguments(self) -> None:
        self._next_seeds, self._next_options = [None] * self.num_envs, {}

    def step_wait(self) -> VecEnvStepReturn:
        levels = self._code.levels(self.pending_actions) if self._code else self.pending_actions
        seen, profits, _, dones, info = self._envs.step(levels)
        observation, infos = self._observation(seen), self._infos(info, seen, profits)
        rewards = self._encoder.rewards(profits, seen) if self._encoder else profits
        if dones[0]:
            lasts = observation if self._encoder else rows_of(observation)
            for own, last in zip(infos, lasts, strict=True):
                own.update({"TimeLimit.truncated": True, "terminal_observation": last})
            observation = self._restart()
        return observation, rewards.astype(np.float32), dones, infos

    def _restart(self, **arguments: Any) -> Any:
        observation, info = self._envs.reset(**arguments)
        self.reset_infos = self._infos(info, observation, np.zeros(self.num_envs))
        return self._observation(observation)

    def _observation(self, observation: Observation) -> Any:
        self.raw_observation = observation
        if self._encoder:
            return self._encoder.features(observation)
        return {key: value.astype(np.float64) for key, value in observation.items()}

    def _infos(
        self, info: dict[str, Any], observation: Observation, profits: Any
    ) -> list[dict[str, Any]]:
        flags = info["projected"].tolist()
        infos = [{"projected": flag, "TimeLimit.truncated": False} for flag in flags]
        columns = (
            {"profit": profits.tolist(), "stocked": observation["stocked"]} if self._encoder else {}
        )
        if "choices" in info:
            columns["choices"] = info["choices"]
        for key, column in columns.items():
            for own, value in zip(infos, column, strict=True):
                own[key] = value
        return infos

    def get_images(self) -> list[np.ndarray | None]:
        return list(self._envs.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in self._kinds:
            return self.pick([self._kinds[attr_name]] * self.num_envs, indices)
        if attr_name == "action_masks" and isinstance(self._code, DiscreteCode):
            return self.pick([self.action_masks] * self.num_envs, indices)
        return self.pick(self._envs.get_attr(attr_name), indices)

    def action_masks(self) -> list[Any]:
        """Each row's `DiscreteActions.action_masks`."""
        if not isinstance(self._code, DiscreteCode):
            raise AttributeError("action_masks needs actions='discrete'")
        return list(map(self._code.covering, position(self.raw_observation)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Keep a note of the user's own on the envs. A setting cannot change, and is refused."""
        if attr_name in (
            *ENV_ARGUMENTS,
            "instance",
            "briefing",
            "config",
            "simulation",
            "render_mode",
            *self._kinds,
        ):
            raise ValueError(
                f"{attr_name} is fixed when the env is made, so set_attr cannot change it; make a "
                "new env, or play another instance with set_options({'instance': ...})"
            )
        if len(set(self.pick(range(self.num_envs), indices))) != self.num_envs:
            raise ValueError("indices must cover every env, since they share their attributes")
        setattr(self._envs, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        methods = {"render": self.get_images, "action_masks": self.action_masks}
        if method_name not in methods:
            return super().env_method(method_name)
        return self.pick(methods[method_name](), indices)

    def close(self) -> None:
        self._envs.close()


def _as_floats(space: gym.spaces.Dict) -> gym.spaces.Dict:
    boxes: Any = space.spaces
    return gym.spaces.Dict(
        {key: gym.spaces.Box(box.low, box.high, dtype=np.float64) for key, box in boxes.items()}
    )
