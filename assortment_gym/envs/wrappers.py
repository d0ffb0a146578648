"""Wrappers that give `AssortInv-v0` a `Box` or a `Discrete` action space.

They are for RL algorithms that cannot take a `MultiDiscrete`. A *code* maps such an action to
order-up-to levels. The wrappers apply a code to an env, and trained models use the same codes.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector.utils import batch_space

from assortment_gym.envs.inspection import briefing_of
from assortment_gym.model.briefing import position
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.model.limits import Limits
from assortment_gym.planning.lattice import has_at_most_plans, lattice_of

MAX_DISCRETE_PLANS = 100_000


class BoxCode:
    """Maps a number in [-1, 1] for each product linearly to a level from 0 to its top level."""

    def __init__(self, limits: Limits) -> None:
        self._tops = limits.top_levels
        self.action_space: spaces.Space[Any] = spaces.Box(-1, 1, (limits.products,), np.float32)

    def levels(self, action: Any) -> Ints:
        """The nearest levels to an action, or to each in a batch. Values past ±1 count as ±1."""
        values = np.asarray(action, dtype=np.float64)
        if values.shape[-1:] != self._tops.shape:
            raise ValueError(
                f"action must have {len(self._tops)} entries, got shape {values.shape}"
            )
        _require_valid(np.isfinite(values).all(axis=-1), "must be finite", values)
        return np.rint((values.clip(-1, 1) + 1) / 2 * self._tops).astype(np.int64)


class DiscreteCode:
    """Maps an index to a feasible plan. Plans are in order of total units, and plan 0 is empty."""

    def __init__(self, limits: Limits) -> None:
        if not has_at_most_plans(limits, MAX_DISCRETE_PLANS):
            raise ValueError(
                f"discrete actions have a limit of {MAX_DISCRETE_PLANS:,} feasible plans and this "
                "env has more; use an algorithm with continuous (Box) actions, such as ppo"
            )
        self._lattice = lattice_of(limits)
        self.action_space: spaces.Space[Any] = spaces.Discrete(self._lattice.plan_count)

    def levels(self, action: Any) -> Ints:
        """The levels of a plan, or of each in a batch."""
        numbers, plans = np.asarray(action, dtype=np.float64), self._lattice.plan_count
        is_plan = (numbers >= 0) & (numbers < plans) & (numbers == np.floor(numbers))
        _require_valid(is_plan, f"must be a whole number from 0 to {plans - 1}", numbers)
        rows = [self._lattice.levels(int(number)) for number in numbers.flat]
        return np.reshape(rows, (*numbers.shape, -1))

    def action_mask(self, position: Ints) -> Flags:
        """A flag for each plan: whether all its levels are at least this inventory position.

        Stock cannot be removed, so only those plans would be stocked unchanged.
        """
        plan, product, level = self._entries
        covers = (position[product] > 0) & (level >= position[product])
        products_covered = np.bincount(plan, weights=covers, minlength=self._lattice.plan_count)
        return products_covered == np.count_nonzero(position)

    @cached_property
    def _entries(self) -> Ints:
        """All plans as a sparse matrix. Each nonzero level is a column (plan, product, level)."""
        entries = []
        for plan in range(self._lattice.plan_count):
            levels = self._lattice.levels(plan)
            entries += [(plan, product, levels[product]) for product in np.flatnonzero(levels)]
        return np.array(entries, np.int64).reshape(-1, 3).T


CODES: dict[str, type[BoxCode | DiscreteCode]] = {"box": BoxCode, "discrete": DiscreteCode}


def _require_valid(is_valid: Any, rule: str, action: Any) -> None:
    """Raise unless `is_valid`, which is one flag or a flag for each row of a batch, is true."""
    if not is_valid.all():
        if is_valid.ndim == 0:
            raise ValueError(f"action {rule}, got {action}")
        row = int(is_valid.argmin())
        raise ValueError(f"action in row {row} {rule}, got {action[row]}")


class _CodedActions(gym.ActionWrapper[Any, Any, Any], RecordConstructorArgs):
    """An action wrapper that applies the code that its subclass names."""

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
    """Gives the env a `Box` action space, with a number in [-1, 1] for each product.

    -1 means the level 0, and 1 the product's top level. Values between them are mapped linearly and
    rounded, and values outside are clipped. A value that is not finite raises a `ValueError`.

    Args:
        env: An `AssortInv-v0`, which may have other wrappers.

    Raises:
        TypeError: If `env` is not an `AssortInv-v0`.

    Example:
        >>> env = BoxActions(gym.make("AssortInv-v0"))  # its top levels are 6
        >>> env.action([-1, -1, 0, 0, 1])
        array([0, 0, 3, 3, 6])
    """

    _code_type = BoxCode


class DiscreteActions(_CodedActions):
    """Gives the env a `Discrete` action space, with one action for each feasible plan.

    Action 0 stocks nothing, and `env.action(index)` gives the levels of any other.

    Args:
        env: An `AssortInv-v0`, which may have other wrappers.

    Raises:
        TypeError: If `env` is not an `AssortInv-v0`.
        ValueError: If the env has more than 100,000 feasible plans.

    Example:
        >>> DiscreteActions(gym.make("AssortInv-v0")).action_space
        Discrete(462)
    """

    _code_type = DiscreteCode
    _code: DiscreteCode
    _observation: Any = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Reset the env, and keep its observation for `action_masks`."""
        self._observation, info = super().reset(seed=seed, options=options)
        return self._observation, info

    def step(self, action: Any) -> Any:
        """Stock the plan with this index, and keep the observation for `action_masks`."""
        outcome = super().step(action)
        self._observation = outcome[0]
        return outcome

    def action_masks(self) -> Flags:
        """The mask of useful actions, for sb3-contrib's MaskablePPO.

        Returns:
            A flag for each action. It is false for a plan in which some product's level is below
            its inventory position, since stock cannot be sent back.

        Raises:
            ResetNeeded: Before the first reset.
            TypeError: If an observation wrapper lies between this wrapper and the env.
        """
        if self.observation_space != self.unwrapped.observation_space:
            raise TypeError(
                "action_masks reads the env's own observation; put observation wrappers around "
                "DiscreteActions, not inside it"
            )
        if self._observation is None:
            raise ResetNeeded("call reset() before action_masks()")
        return self._code.action_mask(position(self._observation))


class VectorBoxActions(gym.vector.VectorActionWrapper):
    """`BoxActions` for a vector env: actions in [-1, 1], of shape (num_envs, N).

    Args:
        env: A vector env of `AssortInv-v0`, native or Gymnasium's.

    Raises:
        TypeError: If `env` does not hold `AssortInv-v0` envs.
        ValueError: If its envs differ in their limits, arrivals or other rules.
    """

    def __init__(self, env: gym.vector.VectorEnv[Any, Any, Any]) -> None:
        super().__init__(env)
        self._code = BoxCode(briefing_of(env).limits)
        self.single_action_space = self._code.action_space
        self.action_space = batch_space(self._code.action_space, env.num_envs)

    def actions(self, actions: Any) -> Ints:
        """The stock levels that a batch of actions stands for, before any projection."""
        return self._code.levels(actions)
