"""Wrappers that give `AssortInv-v0` another action space."""

from typing import Any

import gymnasium as gym
from gymnasium.error import ResetNeeded
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector.utils import batch_space

from assortment_gym.envs.actions import BoxCode, DiscreteCode
from assortment_gym.envs.briefing import briefing_of
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.model.observation import position


class _CodedActions(gym.ActionWrapper[Any, Any, Any], RecordConstructorArgs):
    _code_type: type[BoxCode | DiscreteCode]

    def __init__(self, env: gym.Env[Any, Any]) -> None:
        RecordConstructorArgs.__init__(self)
        gym.ActionWrapper.__init__(self, env)
        self._code = self._code_type(briefing_of(env).limits)
        self.action_space = self._code.action_space

    def action(self, action: Any) -> Ints:
        """The stock levels that an action stands for, before any projection."""
        return self._code.levels(action)


class BoxActions(_CodedActions):
    """Actions in [-1, 1]: -1 stocks nothing of a product, 1 its top level, linear in between."""

    _code_type = BoxCode


class DiscreteActions(_CodedActions):
    """One action for each feasible plan, of which there may be at most 100,000."""

    _code_type = DiscreteCode
    _code: DiscreteCode
    _seen: Any = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        self._seen, info = super().reset(seed=seed, options=options)
        return self._seen, info

    def step(self, action: Any) -> Any:
        outcome = super().step(action)
        self._seen = outcome[0]
        return outcome

    def action_masks(self) -> Flags:
        """Which plans would be stocked as they stand, as sb3-contrib's MaskablePPO asks.

        The others lie below what is on hand or on order of some product.
        """
        if self.observation_space != self.unwrapped.observation_space:
            raise TypeError(
                "action_masks reads the env's own observation; put observation wrappers around "
                "DiscreteActions, not inside it"
            )
        if self._seen is None:
            raise ResetNeeded("call reset() before action_masks()")
        return self._code.covering(position(self._seen))


class VectorBoxActions(gym.vector.VectorActionWrapper):
    """`BoxActions` for a vector env."""

    def __init__(self, env: gym.vector.VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._code = BoxCode(briefing_of(env).limits)
        self.single_action_space = self._code.action_space
        self.action_space = batch_space(self._code.action_space, env.num_envs)

    def actions(self, actions: Any) -> Ints:
        """The stock levels that a batch of actions stands for, before any projection."""
        return self._code.levels(actions)
