"""Wrappers that give `AssortInv-v0` another action space.

Other ways to write an order, for learners that cannot take a `MultiDiscrete`.
"""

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
from assortment_gym.planning.lattice import has_at_most, lattice_of

MAX_DISCRETE_PLANS = 100_000


class BoxCode:
    """A number in [-1, 1] for each product: -1 is nothing, 1 its top level, linear in between."""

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
        _require(np.isfinite(values).all(axis=-1), "must be finite", values)
        return np.rint((values.clip(-1, 1) + 1) / 2 * self._tops).astype(np.int64)


class DiscreteCode:
    """The number of a feasible plan. Plans go by rising number of units, from 0 for none."""

    def __init__(self, limits: Limits) -> None:
        if not has_at_most(limits, MAX_DISCRETE_PLANS):
            raise ValueError(
                f"discrete actions have a limit of {MAX_DISCRETE_PLANS:,} feasible plans and this "
                "env has more; use a learner that takes a Box"
            )
        self._lattice = lattice_of(limits)
        self.action_space: spaces.Space[Any] = spaces.Discrete(self._lattice.plans)

    def levels(self, action: Any) -> Ints:
        """The levels of a plan, or of each in a batch."""
        numbers, plans = np.asarray(action, dtype=np.float64), self._lattice.plans
        is_plan = (numbers >= 0) & (numbers < plans) & (numbers == np.floor(numbers))
        _require(is_plan, f"must be a whole number from 0 to {plans - 1}", numbers)
        rows = [self._lattice.levels(int(number)) for number in numbers.flat]
        return np.reshape(rows, (*numbers.shape, -1))

    def covering(self, position: Ints) -> Flags:
        """Which plans are nowhere below this position, and so would be stocked as they stand."""
        plan, product, level = self._entries
        covers = (position[product] > 0) & (level >= position[product])
        return np.bincount(plan, covers, self._lattice.plans) == np.count_nonzero(position)

    @cached_property
    def _entries(self) -> Ints:
        """The plan, the product and the level of every level above 0."""
        plans = enumerate(map(self._lattice.levels, range(self._lattice.plans)))
        entries = [(plan, i, levels[i]) for plan, levels in plans for i in np.flatnonzero(levels)]
        return np.array(entries, np.int64).reshape(-1, 3).T


CODES: dict[str, type[BoxCode | DiscreteCode]] = {"box": BoxCode, "discrete": DiscreteCode}


def _require(is_valid: Any, rule: str, action: Any) -> None:
    if not is_valid.all():
        if is_valid.ndim == 0:
            raise ValueError(f"action {rule}, got {action}")
        row = int(is_valid.argmin())
        raise ValueError(f"action in row {row} {rule}, got {action[row]}")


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
