"""The view as Gymnasium wrappers, and the entry points of `AssortInvRL-v0`.

`ViewEncoder` does the arithmetic. Stored env specs and the keys of stored runs name this module and
its classes, so they keep their paths.
"""

from __future__ import annotations

from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from assortment_gym.envs.inspection import briefing_of
from assortment_gym.envs.single import AssortInvEnv
from assortment_gym.envs.vector import AssortInvVectorEnv
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.model.briefing import Briefing, Observation
from assortment_gym.model.compiled import Floats, Ints

_RESET_FIRST = (
    "RLView scales actions by the latest observation, and there is none yet; call reset() first"
)


class RLView(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """`AssortInv-v0` with observations, actions and rewards that suit deep RL.

    The view estimates each product's demand from the episode so far, and works relative to that
    estimate. It uses only what any agent observes and is told.

    ## Observation
    One flat float32 `Box` within ±5. It holds the columns of the first product, then those of the
    next, so `features.reshape(products, -1)` has a row for each product. There are ten columns, and
    more with lead times, shelf lives, product features, turnover, drift or traffic.

    ## Action
    A `Box` in [-1, 1] with an entry for each product. 0 stocks the product's estimated demand, and
    -1 and +1 stock the lowest and the highest sensible level. With a lead time, the action sets the
    quantity to order, and not the level.

    ## Reward
    `(profit - baseline) / scale`, which is typically of the order of 1. No action changes the
    baseline or the scale. `info` adds the `profit` in money and the levels that were `stocked`.

    Args:
        env: An `AssortInv-v0` whose observations and actions no other wrapper has changed.

    Attributes:
        feature_names: A name for each entry of the observation, such as `demand[3]`.
        raw_observation: The latest observation of `AssortInv-v0`, or None before a reset.

    Raises:
        TypeError: If `env` is another env, or has other observations or actions.

    Example:
        >>> env = RLView(gym.make("AssortInv-v0", scenario="meta-small"))
        >>> features, info = env.reset(seed=0)
        >>> features, reward, terminated, truncated, info = env.step(np.zeros(5))
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        briefing = _checked_briefing(env, env.observation_space, env.action_space)
        self._encoder = ViewEncoder(briefing)
        self.observation_space = self._encoder.observation_space
        self.action_space = self._encoder.action_space
        self.feature_names = self._encoder.feature_names
        self.raw_observation: Observation | None = None
        self._base_env = env.unwrapped

    def action(self, action: Any) -> Ints:
        """The stock levels that an action stands for in this cycle.

        Args:
            action: One number for each product. Values beyond ±1 count as ±1.

        Returns:
            An order-up-to level for each product, before the env projects them onto its limits.

        Raises:
            ValueError: If the action has another shape, or is not finite.
            ResetNeeded: Before the first reset.
        """
        return self._ready_encoder().levels(action)

    def action_for(self, levels: Any) -> NDArray[np.float32]:
        """The action that comes nearest to these stock levels in this cycle, for imitation.

        Args:
            levels: An order-up-to level for each product, as whole numbers.

        Returns:
            An action in the action space. A level out of range gets the nearer end of the range.

        Raises:
            ValueError: If `levels` has another shape, or holds something other than levels.
            ResetNeeded: Before the first reset.
        """
        return self._ready_encoder().action_for(levels)

    def fork(self, seed: int, attractions: Any = None) -> RLView:
        """Copy the env's state and the view's estimates, with a random future of its own.

        Args:
            seed: Fixes the copy's customers, drift and launches, as in `AssortInvEnv.fork`.
            attractions: The attractions that the copy's customers use. The default is the true
                ones.

        Returns:
            The view of the forked env. Stepping it leaves this env as it is.

        Raises:
            ResetNeeded: Before the first reset.
        """
        view = RLView(self.env.get_wrapper_attr("fork")(seed, attractions))
        view._encoder = deepcopy(self._ready_encoder())
        view.raw_observation = deepcopy(self.raw_observation)
        return view

    def _ready_encoder(self) -> ViewEncoder:
        """The encoder, once it is certain that its latest observation is the current one."""
        if self.raw_observation is None:
            raise ResetNeeded(_RESET_FIRST)
        # `compare` builds a user's agent on a practice env, and then scores it on another env. It
        # sets this flag on the practice env, whose observations are from then on out of date.
        if getattr(self._base_env, "is_left_behind", False):
            raise RuntimeError(
                "this RLView wraps the practice env that your factory was given, not the env that "
                "is scored, so its observations are out of date; give a policy that acts in RLView "
                "as Pretrained(policy, wrap=RLView)"
            )
        return self._encoder

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start an episode, with the arguments of `AssortInvEnv.reset`."""
        observation, info = self.env.reset(seed=seed, options=options)
        self.raw_observation = observation
        info = info | {"profit": 0.0, "stocked": observation["stocked"]}
        return self._encoder.features(observation), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Play one cycle with the levels that `action` stands for, and return the scaled reward."""
        observation, profit, terminated, truncated, info = self.env.step(self.action(action))
        info["profit"], info["stocked"] = profit, observation["stocked"]
        self.raw_observation = observation
        features = self._encoder.features(observation)
        reward = self._encoder.reward(float(profit), observation)
        return features, reward, terminated, truncated, info


class VectorRLView(gym.vector.VectorWrapper):
    """`RLView` for a vector env. Observations, actions and rewards have a row for each env.

    `gym.make_vec("AssortInvRL-v0", num_envs)` makes one.

    Args:
        env: A vector env of `AssortInv-v0`, whose observations and actions no wrapper has changed.

    Attributes:
        feature_names: A name for each entry of one env's observation, such as `demand[3]`.
        raw_observation: The latest batch of observations of `AssortInv-v0`, or None before a reset.

    Raises:
        TypeError: If `env` is another env, or has other observations or actions.
        ValueError: If the envs inside it differ in their limits or arrivals.
    """

    def __init__(self, env: gym.vector.VectorEnv) -> None:
        super().__init__(env)
        briefing = _checked_briefing(env, env.single_observation_space, env.single_action_space)
        self._encoder = encoder = ViewEncoder(briefing, (env.num_envs,))
        self.single_observation_space = encoder.observation_space
        self.single_action_space = encoder.action_space
        self.observation_space = batch_space(encoder.observation_space, env.num_envs)
        self.action_space = batch_space(encoder.action_space, env.num_envs)
        self.autoreset_mode = env.metadata.get("autoreset_mode")
        self.feature_names = encoder.feature_names
        self.raw_observation: Observation | None = None

    def actions(self, actions: Any) -> Ints:
        """The stock levels that a batch of actions stands for in this cycle.

        Args:
            actions: An array of shape (num_envs, products). Values beyond ±1 count as ±1.

        Returns:
            Order-up-to levels of the same shape, before the env projects them onto its limits.

        Raises:
            ValueError: If the actions have another shape, or are not finite.
            ResetNeeded: Before the first reset.
        """
        return self._ready_encoder().levels(actions)

    def action_for(self, levels: Any) -> NDArray[np.float32]:
        """The batch of actions that comes nearest to a batch of stock levels in this cycle.

        Args:
            levels: Order-up-to levels as whole numbers, with shape (num_envs, products).

        Returns:
            Actions of the same shape. A level out of range gets the nearer end of the range.

        Raises:
            ValueError: If `levels` has another shape, or holds something other than levels.
            ResetNeeded: Before the first reset.
        """
        return self._ready_encoder().action_for(levels)

    def _ready_encoder(self) -> ViewEncoder:
        if self.raw_observation is None:
            raise ResetNeeded(_RESET_FIRST)
        return self._encoder

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start episodes, with the arguments of `AssortInvVectorEnv.reset`."""
        observation, info = self.env.reset(seed=seed, options=options)
        self.raw_observation = observation
        features = self._encoder.features(observation)
        _add_profit_and_stocked(info, np.zeros(self.num_envs), observation)
        return features, info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Play one cycle in every row, and return the scaled rewards."""
        observation, profits, terminated, truncated, info = self.env.step(self.actions(actions))
        self.raw_observation = observation
        if "final_obs" in info:
            rewards = self._finish_episodes(observation, profits, info)
            return self._encoder.features(observation), rewards, terminated, truncated, info
        features = self._encoder.features(observation)
        rewards = self._encoder.rewards(profits, observation)
        _add_profit_and_stocked(info, profits, observation)
        return features, rewards, terminated, truncated, info

    def _finish_episodes(
        self, observation: Observation, profits: Floats, info: dict[str, Any]
    ) -> Floats:
        """Return the rewards of a step in which some rows ended and restarted, and update `info`.

        In those rows, `observation` already belongs to the next episode. The encoder has to see
        their final observations first.
        """
        ended = info["_final_obs"]
        final = {key: value.copy() for key, value in observation.items()}
        for row in np.flatnonzero(ended):
            for key, value in info["final_obs"][row].items():
                final[key][row] = value
        final_features = self._encoder.features(final)
        for row in np.flatnonzero(ended):
            info["final_obs"][row] = final_features[row]
        _add_profit_and_stocked(info["final_info"], profits, final)
        _add_profit_and_stocked(info, profits * ~ended, observation)
        return self._encoder.rewards(profits, final)


def _add_profit_and_stocked(info: dict[str, Any], profits: Any, observation: Observation) -> None:
    """Add `profit` and `stocked` to a vector env's info, for the rows that the info covers."""
    rows = info["_projected"]  # Gymnasium's mask of the rows that have the key `projected`
    stocked = observation["stocked"]
    if not rows.all():
        profits, stocked = profits * rows, stocked * rows[:, None]
    info.update(profit=profits, _profit=rows.copy(), stocked=stocked, _stocked=rows.copy())


def _checked_briefing(env: Any, observations: gym.Space[Any], actions: gym.Space[Any]) -> Briefing:
    """The briefing of an env whose spaces are still those of `AssortInv-v0`."""
    briefing = briefing_of(env)
    if not isinstance(observations, gym.spaces.Dict) or actions != briefing.action_space():
        raise TypeError(
            "RLView needs AssortInv-v0's own observations and actions, but another wrapper has "
            "changed them; put other wrappers around RLView, not inside it"
        )
    return briefing


class AssortInvRLEnv(RLView):
    """`AssortInvRL-v0`. It takes the arguments of `AssortInvEnv`."""

    metadata = AssortInvEnv.metadata

    def __init__(self, **arguments: Any) -> None:
        super().__init__(AssortInvEnv(**arguments))

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        """The inner env's spec. `gym.make_vec` would refuse one that lists an added wrapper."""
        return self.env.spec


def make_view(**arguments: Any) -> RLView:
    """Make the view as `RLView` around the env. Some stored env specs name this entry point."""
    return RLView(AssortInvEnv(**arguments))


def make_vector_view(**arguments: Any) -> VectorRLView:
    """The vector entry point of `AssortInvRL-v0`, which steps all its envs in compiled calls."""
    return VectorRLView(AssortInvVectorEnv(**arguments))
