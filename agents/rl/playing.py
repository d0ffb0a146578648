"""A frozen Stable-Baselines3 policy as an agent, in whichever view of the env it was trained."""

from collections.abc import Mapping
from dataclasses import dataclass
from inspect import signature
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.policies import BasePolicy

from assortment_gym.agents.agent import checked_observation, within_limits
from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl.extra import one_thread
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.envs.wrappers import BoxCode, DiscreteCode
from assortment_gym.model.briefing import Briefing, position
from assortment_gym.model.compiled import Floats, Ints


@dataclass(frozen=True)
class Scaling:
    """A frozen `VecNormalize`, which unlike a loaded one can be pickled again."""

    moments: Mapping[str | None, tuple[Floats, Floats]]
    """The mean and deviation under each key, or under None for a flat observation."""
    clip: float

    def apply(self, shown: Any, key: str | None = None) -> Any:
        """The observation as the model knows it."""
        if isinstance(shown, dict):
            return {key: self.apply(entry, key) for key, entry in shown.items()}
        if key not in self.moments:
            return shown
        mean, deviation = self.moments[key]
        return ((shown - mean) / deviation).clip(-self.clip, self.clip).astype(np.float32)


class TrainedAgent:
    """Answers in feasible stock levels, always with its policy's most likely action.

    The policy's spaces tell what it is shown and what its actions mean, but for `has_box_actions`
    in the view. `training` is the settings of the env that it was trained on, where known.
    """

    def __init__(
        self,
        name: str,
        policy: BasePolicy,
        briefing: Briefing,
        scaling: Scaling | None = None,
        training: Mapping[str, Any] | None = None,
        has_box_actions: bool = False,
    ) -> None:
        self.policy, self.briefing, self.training = policy, briefing, training
        self._scaling = scaling
        encoder, bare = ViewEncoder(briefing), briefing.observation_space(1, 1)
        shown, actions = policy.observation_space, policy.action_space
        self._encoder = encoder if shown == encoder.observation_space else None
        self._is_flat = isinstance(shown, spaces.Box) and not self._encoder
        self._code: BoxCode | DiscreteCode | None = None
        if isinstance(actions, spaces.Discrete):
            self._code = DiscreteCode(briefing.limits)
        elif isinstance(actions, spaces.Box) and (has_box_actions or not self._encoder):
            self._code = BoxCode(briefing.limits)
        self._takes_levels = isinstance(actions, spaces.MultiDiscrete)
        self.has_view_actions = not (self._code or self._takes_levels)
        self._is_masked = "action_masks" in signature(policy.predict).parameters
        due = (
            briefing.action_space() if self._takes_levels else (self._code or encoder).action_space
        )
        keys = shown.keys() if isinstance(shown, spaces.Dict) else {None}
        if scaling and not all(
            key in keys and mean.shape == (shown if key is None else bare[key]).shape
            for key, (mean, _) in scaling.moments.items()
        ):
            raise ValueError(f"the normalizer of {name} was made for other observations")
        if actions != due or not (self._encoder or _shows_the_same(shown, bare)):
            raise Refusal(
                f"{name} fits neither this env nor its view: it sees {_brief(shown)} and acts in "
                f"{_brief(actions)}, while the view shows {_brief(encoder.observation_space)} for "
                f"{briefing.limits.products} products. If it was trained in other wrappers, write "
                "Pretrained(model, wrap=lambda env: YourWrapper(RLView(env)))"
            )

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Ints, Any]:
        """Levels for an observation, or for each in a batch, and a recurrent policy's state."""
        products = self.briefing.limits.products
        seen = checked_observation(observation, products)
        masks = {}
        if self._is_masked and isinstance(self._code, DiscreteCode):
            held = position(seen).reshape(-1, products)
            masks["action_masks"] = np.array([self._code.covering(row) for row in held])
        with one_thread():
            shown = self._shown(seen)
            action, state = self.policy.predict(shown, state, episode_start, True, **masks)
        decoder: Any = self._code or self._encoder
        orders = action if self._takes_levels else decoder.levels(action)
        rows = zip(orders.reshape(-1, products), position(seen).reshape(-1, products), strict=True)
        levels = [within_limits(self.briefing, order, held) for order, held in rows]
        return np.reshape(levels, orders.shape), state

    def _shown(self, observation: dict[str, Any]) -> Any:
        shown: Any = observation
        if self._encoder:
            if self._encoder.batch != (batch := observation["cycle"].shape[:-1]):
                self._encoder = ViewEncoder(self.briefing, batch)
            shown = self._encoder.features(observation)
        elif self._is_flat:
            shown = np.concatenate([observation[key] for key in sorted(observation)], axis=-1)
        return self._scaling.apply(shown) if self._scaling else shown


def _shows_the_same(shown: spaces.Space[Any], bare: spaces.Dict) -> bool:
    """Whether a space is the env's own, perhaps flattened or in floats, whatever its bounds."""
    if isinstance(shown, spaces.Dict):
        return {k: v.shape for k, v in shown.items()} == {k: v.shape for k, v in bare.items()}
    flat = spaces.flatten_space(bare)
    if not (isinstance(shown, spaces.Box) and isinstance(flat, spaces.Box)):
        return False
    return np.array_equal(shown.low == 0, flat.low == 0)


def _brief(space: spaces.Space[Any]) -> str:
    if isinstance(space, spaces.Box):
        return f"a Box of shape {space.shape} from {space.low.min():g}"
    return f"a Dict of {len(space)} entries" if isinstance(space, spaces.Dict) else str(space)
