"""`RLView`, its vector form, and the entry points of `AssortInvRL-v0`."""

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
from assortment_gym.model.compiled import Ints

_RESET_FIRST = "what an action means depends on the observation; call reset() first"


class RLView(gym.Wrapper[Any, Any, Any, Any], RecordConstructorArgs):
    """`AssortInv-v0` as deep RL expects it. It uses only what an agent sees and is told.

    ## Observation
    One flat float32 `Box`: ten numbers of order one for the first product, then for the next, and
    so on, whatever the currency and the cycle. Lead times, shelf lives and changes add more to
    each. `feature_names` names them, and `raw_observation` is what they were last made from.

    ## Action
    A `Box` in [-1, 1] for each product. 0 stocks its estimated demand, and ±1 reach the lowest and
    the highest sensible level. With a lead time it is the quantity to order, not the level.

    ## Reward
    The profit less a baseline that no action changes, scaled to order one. `info` adds the `profit`
    in money and the levels `stocked`.
    """

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gym.Wrapper.__init__(self, env)
        self._encoder = ViewEncoder(_briefing_of_bare(env, env.observation_space, env.action_space))
        self.observation_space = self._encoder.observation_space
        self.action_space = self._encoder.action_space
        self.feature_names = self._encoder.feature_names
        self.raw_observation: Observation | None = None
        self._bare = env.unwrapped

    def action(self, action: Any) -> Ints:
        """The stock levels that an action stands for in this cycle, before any projection."""
        return self._current().levels(action)

    def action_for(self, levels: Any) -> NDArray[np.float32]:
        """The action that comes nearest to these stock levels in this cycle."""
        return self._current().action_for(levels)

    def fork(self, seed: int, attractions: Any = None) -> "RLView":
        """The view of the bare env's `fork`, with all that this one has learned."""
        view = RLView(self.env.get_wrapper_attr("fork")(seed, attractions))
        view._encoder, view.raw_observation = deepcopy((self._current(), self.raw_observation))
        return view

    def _current(self) -> ViewEncoder:
        if self.raw_observation is None:
            raise ResetNeeded(_RESET_FIRST)
        if getattr(self._bare, "is_left_behind", False):
            raise RuntimeError(
                "this view is of the factory's practice env, and does not follow the race; race a "
                "policy that acts in the view as Pretrained(policy, wrap=RLView)"
            )
        return self._encoder

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self.raw_observation = observation
        return self._encoder.features(observation), info | {
            "profit": 0.0,
            "stocked": observation["stocked"],
        }

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        observation, profit, terminated, truncated, info = self.env.step(self.action(action))
        info["profit"], info["stocked"] = profit, observation["stocked"]
        self.raw_observation = observation
        features = self._encoder.features(observation)
        return (
            features,
            self._encoder.reward(float(profit), observation),
            terminated,
            truncated,
            info,
        )


class VectorRLView(gym.vector.VectorWrapper):
    """`RLView` for a vector env."""

    def __init__(self, env: gym.vector.VectorEnv) -> None:
        super().__init__(env)
        briefing = _briefing_of_bare(env, env.single_observation_space, env.single_action_space)
        self._encoder = encoder = ViewEncoder(briefing, (env.num_envs,))
        self.single_observation_space = encoder.observation_space
        self.single_action_space = encoder.action_space
        self.observation_space = batch_space(encoder.observation_space, env.num_envs)
        self.action_space = batch_space(encoder.action_space, env.num_envs)
        self.autoreset_mode = env.metadata.get("autoreset_mode")
        self.feature_names = encoder.feature_names
        self.raw_observation: Observation | None = None

    def actions(self, actions: Any) -> Ints:
        """The stock levels that a batch of actions stands for, before any projection."""
        return self._current().levels(actions)

    def action_for(self, levels: Any) -> NDArray[np.float32]:
        """The batch of actions that comes nearest to a batch of stock levels."""
        return self._current().action_for(levels)

    def _current(self) -> ViewEncoder:
        if self.raw_observation is None:
            raise ResetNeeded(_RESET_FIRST)
        return self._encoder

    def reset(
        self, *, seed: Any = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self.raw_observation = observation
        return self._encoder.features(observation), _with_cycle(
            info, np.zeros(self.num_envs), observation
        )

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        observation, profits, terminated, truncated, info = self.env.step(self.actions(actions))
        self.raw_observation = observation
        if "final_obs" not in info:
            features, rewards = (
                self._encoder.features(observation),
                self._encoder.rewards(profits, observation),
            )
            return features, rewards, terminated, truncated, _with_cycle(info, profits, observation)

        # Some rows have restarted within this step, so their last cycle is looked at first.
        ended = info["_final_obs"]
        last = {key: value.copy() for key, value in observation.items()}
        for row in np.flatnonzero(ended):
            for key, value in info["final_obs"][row].items():
                last[key][row] = value
        features, rewards = self._encoder.features(last), self._encoder.rewards(profits, last)
        for row in np.flatnonzero(ended):
            info["final_obs"][row] = features[row]
        _with_cycle(info["final_info"], profits, last)
        info = _with_cycle(info, profits * ~ended, observation)
        return self._encoder.features(observation), rewards, terminated, truncated, info


def _with_cycle(info: dict[str, Any], profits: Any, observation: Observation) -> dict[str, Any]:
    """Add `profit` and `stocked` to a vector env's info, for the rows that it covers."""
    rows, stocked = info["_projected"], observation["stocked"]
    if not rows.all():
        profits, stocked = profits * rows, stocked * rows[:, None]
    info.update(profit=profits, _profit=rows.copy(), stocked=stocked, _stocked=rows.copy())
    return info


def _briefing_of_bare(env: Any, observations: gym.Space[Any], actions: gym.Space[Any]) -> Briefing:
    briefing = briefing_of(env)
    if not isinstance(observations, gym.spaces.Dict) or actions != briefing.action_space():
        raise TypeError(
            "the view needs AssortInv-v0's own observations and actions, and this env's have been "
            "wrapped already; put other wrappers around the view, not inside it"
        )
    return briefing


class AssortInvRLEnv(RLView):
    """`AssortInvRL-v0`. It takes the arguments of `AssortInvEnv`."""

    metadata = AssortInvEnv.metadata

    def __init__(self, **arguments: Any) -> None:
        super().__init__(AssortInvEnv(**arguments))

    @property
    def spec(self) -> EnvSpec | None:  # type: ignore[override]
        """The view is not listed as an added wrapper, for which `gym.make_vec` would refuse it."""
        return self.env.spec


def make_view(**arguments: Any) -> RLView:
    """`AssortInvRL-v0` for the stored specs that list the view as an added wrapper."""
    return RLView(AssortInvEnv(**arguments))


def make_vector_view(**arguments: Any) -> VectorRLView:
    """The native vector form of `AssortInvRL-v0`."""
    return VectorRLView(AssortInvVectorEnv(**arguments))
