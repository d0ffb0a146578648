"""The native vector env as a Stable-Baselines3 `VecEnv`.

SB3's conventions differ from Gymnasium's. `step` returns `dones` and a dict for each row, an env
that ends restarts within the same step, and seeds and options are set before `reset` is called.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import (
    VecEnv,
    VecEnvIndices,
    VecEnvObs,
    VecEnvStepReturn,
)

from assortment_gym.envs.config import ENV_ARGUMENTS, EnvConfig
from assortment_gym.envs.simulation import known_options
from assortment_gym.envs.vector import AssortInvVectorEnv
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.envs.wrappers import CODES, BoxCode, DiscreteCode
from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation, position, rows_of
from assortment_gym.scenarios.lookup import ScenarioLike

_RESET_OPTIONS = ("instance", "inventory")
_FIXED_ATTRIBUTES = (*ENV_ARGUMENTS, "instance", "briefing", "config", "simulation", "render_mode")


class BatchedVecEnv(VecEnv):
    """The base of a `VecEnv` whose rows are stepped together, and are not separate env objects.

    A subclass's `step_wait` plays the `pending_actions`.
    """

    def step_async(self, actions: np.ndarray) -> None:
        self.pending_actions = actions

    def select(self, values: Sequence[Any], indices: VecEnvIndices) -> list[Any]:
        """The values of the rows that SB3's `indices` names: one, several, or None for all."""
        rows = [indices] if isinstance(indices, int) else indices
        return list(values) if rows is None else [values[row] for row in rows]

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise AttributeError(
            f"cannot call {method_name}(): this VecEnv simulates all its envs in one batch, so "
            "there are no separate env objects"
        )

    def env_is_wrapped(self, wrapper_class: Any, indices: VecEnvIndices = None) -> list[bool]:
        return self.select([False] * self.num_envs, indices)

    def close(self) -> None:
        """There is nothing to release."""


class AssortInvVecEnv(BatchedVecEnv):
    """Many copies of the env as an SB3 `VecEnv`, all stepped in one compiled call.

    Args:
        num_envs: The number of copies, which are the rows of every array.
        scenario: What `AssortInvEnv` takes as its scenario, or another env's `config`.
        view: Whether the observations, actions and rewards are those of `AssortInvRL-v0`. If not,
            they are those of `AssortInv-v0`, but with the counts as floats, since SB3's buffers
            would truncate normalised integers.
        actions: Another action space: "levels" for that of `AssortInv-v0`, "box" for that of
            `BoxActions`, or "discrete" for that of `DiscreteActions`.
        seed: The seed of the first reset. Row i gets `seed + i`.
        **arguments: Any other argument of the env, such as `horizon`.

    Raises:
        ValueError: If an argument is unknown or invalid, or is `autoreset_mode`.

    Example:
        >>> envs = AssortInvVecEnv(64, "meta-small", view=True, split="train")
        >>> model = PPO("MlpPolicy", envs).learn(100_000)
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | EnvConfig | None = None,
        *,
        view: bool = False,
        actions: str | None = None,
        seed: int | None = None,
        **arguments: Any,
    ) -> None:
        if "autoreset_mode" in arguments:
            raise ValueError("autoreset_mode cannot be set: SB3's envs restart on the same step")
        self._envs = envs = AssortInvVectorEnv(num_envs, scenario, **arguments)
        briefing = envs.config.briefing
        is_view = checks.flag("view", view)
        self._encoder = ViewEncoder(briefing, (envs.num_envs,)) if is_view else None

        # The decoder turns actions into stock levels. It is None where they are levels already.
        self._decoder: ViewEncoder | BoxCode | DiscreteCode | None = self._encoder
        if actions is not None:
            checks.one_of("actions", actions, ["levels", *CODES])
            self._decoder = None if actions == "levels" else CODES[actions](briefing.limits)
        # `get_attr` offers these, so that `ForeignModel` can tell how a model was trained.
        self._form = {"is_view": view, "action_kind": actions or ("view" if view else "levels")}

        observation_space: gym.Space[Any]
        if self._encoder:
            observation_space = self._encoder.observation_space
        else:
            observation_space = _as_floats(envs.simulation.observation_space)
        action_space = self._decoder.action_space if self._decoder else envs.single_action_space
        super().__init__(envs.num_envs, observation_space, action_space)
        self._forget_reset_arguments()
        if seed is not None:
            self.seed(checks.seed("seed", seed))

    def seed(self, seed: int | None = None, copies: int = 1) -> Sequence[int | None]:
        """Set the seeds of the next reset.

        Args:
            seed: The first row's seed, or None for a random one.
            copies: How many neighbouring rows share a seed, for common random numbers. Row i gets
                `seed + i // copies`.

        Returns:
            Each row's seed.
        """
        seeds = super().seed(seed)
        self._next_seeds: list[int | None] = [seeds[row // copies] for row in range(self.num_envs)]
        return self._next_seeds

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """Set the options of the next reset.

        Args:
            options: A dict for all rows, or a list with a dict for each. Its keys may be `instance`
                and `inventory`, as in the env's `reset`. Any other key gets a warning.

        Raises:
            TypeError: If a row's options are neither a dict nor None.
        """
        row_options = options if isinstance(options, list) else [options] * self.num_envs
        row_values = [known_options(each, *_RESET_OPTIONS) for each in deepcopy(row_options)]
        self._next_options: dict[str, list[Any]] = {}
        for index, name in enumerate(_RESET_OPTIONS):
            column = [values[index] for values in row_values]
            if any(value is not None for value in column):
                self._next_options[name] = column

    def reset(self) -> VecEnvObs:
        """Start an episode in every row, and return the batch of observations.

        This uses up the seeds and the options that were set for it.
        """
        observation = self._restart(seed=self._next_seeds, options=self._next_options)
        self._forget_reset_arguments()
        return observation

    def _forget_reset_arguments(self) -> None:
        self._next_seeds = [None] * self.num_envs
        self._next_options = {}

    def step_wait(self) -> VecEnvStepReturn:
        """Play one cycle in every row, and return the observations, rewards, dones and infos."""
        actions = self.pending_actions
        levels = self._decoder.levels(actions) if self._decoder else actions
        raw_observation, profits, _, dones, info = self._envs.step(levels)
        observation = self._observe(raw_observation)
        infos = self._row_infos(info, raw_observation, profits)
        rewards = self._encoder.rewards(profits, raw_observation) if self._encoder else profits
        if dones[0]:  # all rows have the same horizon, so they end together
            final_observations = observation if self._encoder else rows_of(observation)
            for row_info, final in zip(infos, final_observations, strict=True):
                row_info.update({"TimeLimit.truncated": True, "terminal_observation": final})
            observation = self._restart()
        return observation, rewards.astype(np.float32), dones, infos

    def _restart(self, **reset_arguments: Any) -> Any:
        raw_observation, info = self._envs.reset(**reset_arguments)
        self.reset_infos = self._row_infos(info, raw_observation, np.zeros(self.num_envs))
        return self._observe(raw_observation)

    def _observe(self, raw_observation: Observation) -> Any:
        """Keep the env's observation, and return it in this `VecEnv`'s observation space."""
        self.raw_observation = raw_observation
        if self._encoder:
            return self._encoder.features(raw_observation)
        return {key: value.astype(np.float64) for key, value in raw_observation.items()}

    def _row_infos(
        self, info: dict[str, Any], raw_observation: Observation, profits: Any
    ) -> list[dict[str, Any]]:
        """Turn Gymnasium's one dict of arrays into SB3's dict for each row."""
        projected = info["projected"].tolist()
        infos = [{"projected": flag, "TimeLimit.truncated": False} for flag in projected]
        columns = {}
        if self._encoder:
            columns = {"profit": profits.tolist(), "stocked": raw_observation["stocked"]}
        if "choices" in info:
            columns["choices"] = info["choices"]
        for key, column in columns.items():
            for row_info, value in zip(infos, column, strict=True):
                row_info[key] = value
        return infos

    def get_images(self) -> list[np.ndarray | None]:
        """Each row's rendering in the env's `render_mode`, or None for each if it has no mode."""
        return list(self._envs.render() or [None] * self.num_envs)

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """An attribute of the envs, such as `instance` or `config`.

        Args:
            attr_name: The attribute's name.
            indices: One row, several rows, or None for all.

        Returns:
            The attribute's value in each of those rows.

        Raises:
            AttributeError: If the envs have no such attribute.
        """
        if attr_name in self._form:
            return self.select([self._form[attr_name]] * self.num_envs, indices)
        if attr_name == "action_masks" and isinstance(self._decoder, DiscreteCode):
            return self.select([self.action_masks] * self.num_envs, indices)
        return self.select(self._envs.get_attr(attr_name), indices)

    def action_masks(self) -> list[Any]:
        """Return each row's mask of useful actions, as in `DiscreteActions.action_masks`.

        Raises:
            AttributeError: Unless the envs were made with `actions="discrete"`.
        """
        if not isinstance(self._decoder, DiscreteCode):
            raise AttributeError("action_masks needs actions='discrete'")
        return list(map(self._decoder.action_mask, position(self.raw_observation)))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Store an attribute of your own on the envs, for `get_attr` to return.

        Args:
            attr_name: The attribute's name.
            value: Its value, which all rows share.
            indices: None, or every row.

        Raises:
            ValueError: If the name is a setting of the env, or `indices` leaves out a row.
        """
        if attr_name in _FIXED_ATTRIBUTES or attr_name in self._form:
            raise ValueError(
                f"{attr_name} is fixed when the env is made, so set_attr cannot change it; make a "
                "new env, or play another instance with set_options({'instance': ...})"
            )
        if len(set(self.select(range(self.num_envs), indices))) != self.num_envs:
            raise ValueError(
                "indices must cover every env, since they share their attributes; leave indices out"
            )
        setattr(self._envs, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call "render" or "action_masks", and return the result for each row in `indices`.

        Raises:
            AttributeError: For any other method, since the rows are not separate envs.
        """
        methods = {"render": self.get_images, "action_masks": self.action_masks}
        if method_name not in methods:
            return super().env_method(method_name)
        return self.select(methods[method_name](), indices)

    def close(self) -> None:
        """Close the envs."""
        self._envs.close()


def _as_floats(space: gym.spaces.Dict) -> gym.spaces.Dict:
    """The same Dict of Boxes, with the dtype float64."""
    boxes: Any = space.spaces
    return gym.spaces.Dict(
        {key: gym.spaces.Box(box.low, box.high, dtype=np.float64) for key, box in boxes.items()}
    )
