"""A trained Stable-Baselines3 policy as an agent for `AssortInv-v0`.

An agent gets the env's observation and answers in stock levels. The policy may have been trained on
other observations and actions, so `TrainedAgent` translates in both directions.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy

from assortment_gym.agents.agent import within_limits
from assortment_gym.agents.rl.extra import one_thread
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.envs.view.features import view_observation_space
from assortment_gym.envs.wrappers import CODES, DiscreteCode
from assortment_gym.model.briefing import Briefing, checked_observation, position
from assortment_gym.model.compiled import Floats, Ints


@dataclass(frozen=True)
class Scaling:
    """What a `VecNormalize` does to observations. Unlike a loaded `VecNormalize`, it pickles.

    The keys of stored runs hold a digest of that pickle, so its module and its fields stay.
    """

    moments: Mapping[str | None, tuple[Floats, Floats]]
    """The mean and the standard deviation under each key, or under None for a flat observation."""
    clip: float

    def apply(self, observation: Any, key: str | None = None) -> Any:
        """The normalised observation. `key` is for the entries of a dict."""
        if isinstance(observation, dict):
            return {key: self.apply(entry, key) for key, entry in observation.items()}
        if key not in self.moments:
            return observation
        mean, std = self.moments[key]
        return ((observation - mean) / std).clip(-self.clip, self.clip).astype(np.float32)


@dataclass(frozen=True)
class PolicySpaces:
    """A policy's spaces, from which we infer the form of the env that it was trained on."""

    observations: spaces.Space[Any]
    actions: spaces.Space[Any]
    has_box_actions: bool = False
    """Whether it observes the view but acts as in `BoxActions`. The spaces cannot show that."""

    def observes_view(self, briefing: Briefing) -> bool:
        """Whether the policy takes the view's observation of this env."""
        return self.observations == view_observation_space(briefing)

    def action_kind(self, briefing: Briefing) -> str:
        """What the policy's actions mean: "levels", "discrete", "box" or "view"."""
        if isinstance(self.actions, spaces.MultiDiscrete):
            return "levels"
        if isinstance(self.actions, spaces.Discrete):
            return "discrete"
        may_act_in_view = self.observes_view(briefing) and not self.has_box_actions
        return "box" if isinstance(self.actions, spaces.Box) and not may_act_in_view else "view"


def env_observation_space(briefing: Briefing) -> spaces.Dict:
    """The observation space of `AssortInv-v0`, with 1 for the bounds that a briefing lacks."""
    return briefing.observation_space(max_margin=1, max_overage=1)


class TrainedAgent:
    """An agent that plays a policy's most likely action, as feasible stock levels.

    Args:
        policy: A policy that fits the env, by `compatibility.require_fit`.
        briefing: What agents are told about the env.
        scaling: The normalisation of the observations that the policy was trained with.
        training: The settings of the env that it was trained on, if known. Races read them.
        has_box_actions: As in `PolicySpaces`.
    """

    def __init__(
        self,
        policy: BasePolicy,
        briefing: Briefing,
        scaling: Scaling | None = None,
        training: Mapping[str, Any] | None = None,
        has_box_actions: bool = False,
    ) -> None:
        self.policy, self.briefing, self.training = policy, briefing, training
        self._scaling = scaling
        trained_in = PolicySpaces(policy.observation_space, policy.action_space, has_box_actions)
        self._encoder = ViewEncoder(briefing) if trained_in.observes_view(briefing) else None
        self._is_flat = isinstance(policy.observation_space, spaces.Box) and not self._encoder
        action_kind = trained_in.action_kind(briefing)
        self._code = CODES[action_kind](briefing.limits) if action_kind in CODES else None
        self._takes_levels = action_kind == "levels"
        self.has_view_actions = action_kind == "view"
        self._is_masked = "action_masks" in signature(policy.predict).parameters

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        """Stock levels for an observation of the env, or for a batch, as in SB3's `predict`.

        The second result is a recurrent policy's state. The play is always deterministic.
        """
        products = self.briefing.limits.products
        observation = checked_observation(observation, products)
        positions = position(observation).reshape(-1, products)
        masks = {}
        if self._is_masked and isinstance(self._code, DiscreteCode):
            masks["action_masks"] = np.array([self._code.action_mask(row) for row in positions])
        with one_thread():
            policy_input = self._policy_input(observation)
            action, state = self.policy.predict(policy_input, state, episode_start, True, **masks)
        decoder: Any = self._code or self._encoder
        levels = action if self._takes_levels else decoder.levels(action)
        feasible = [
            within_limits(self.briefing, row_levels, row_position)
            for row_levels, row_position in zip(
                levels.reshape(-1, products), positions, strict=True
            )
        ]
        return np.reshape(feasible, levels.shape), state

    def _policy_input(self, observation: dict[str, Any]) -> Any:
        """The env's observation in the form that the policy was trained on."""
        result: Any = observation
        if self._encoder:
            batch = observation["cycle"].shape[:-1]
            if batch != self._encoder.batch:
                self._encoder = ViewEncoder(self.briefing, batch)
            result = self._encoder.features(observation)
        elif self._is_flat:
            result = np.concatenate([observation[key] for key in sorted(observation)], axis=-1)
        return self._scaling.apply(result) if self._scaling else result
