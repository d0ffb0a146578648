"""`AssortInvVectorEnv`: a batch of envs that one compiled call steps together."""

from __future__ import annotations

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from assortment_gym.envs import rendering
from assortment_gym.envs.config import EnvConfig, PlainSpec
from assortment_gym.envs.simulation import Simulation, known_options
from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation, rows_of
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import CYCLE, PROJECTED
from assortment_gym.scenarios.lookup import ScenarioLike


class AssortInvVectorEnv(PlainSpec, VectorEnv[Observation, Any, Any]):
    """`num_envs` copies of `AssortInvEnv`, as `gym.make_vec("AssortInv-v0")` makes them.

    Each copy is a row of the actions and of the observation's arrays. After `reset(seed=s)`, row i
    plays the same episode as a single env that was reset with the seed s + i.

    Args:
        num_envs: The number of rows.
        scenario: As in `AssortInvEnv`.
        render_mode: As in `AssortInvEnv`.
        autoreset_mode: When a row that has ended restarts: Gymnasium's `AutoresetMode`, or its
            value "NextStep", "SameStep" or "Disabled".
        max_episode_steps: The horizon. If `horizon` is given too, the shorter one counts.
        **arguments: Any other argument of `AssortInvEnv`.

    Raises:
        TypeError: If an argument is unknown or has the wrong type.
        ValueError: If an argument is out of range, or the batch would take too much memory.

    Example:
        >>> envs = gym.make_vec("AssortInv-v0", 64, scenario="meta-small")
        >>> observations, info = envs.reset(seed=0)
        >>> observations["margin"].shape
        (64, 5)
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | EnvConfig | None = None,
        *,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        self.num_envs = checks.whole("num_envs", num_envs, at_least=1)
        self.render_mode = rendering.checked_mode(render_mode)
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        known_modes = [known.value for known in AutoresetMode]
        self.autoreset_mode = AutoresetMode(checks.one_of("autoreset_mode", mode, known_modes))
        self.metadata = {**rendering.METADATA, "autoreset_mode": self.autoreset_mode}
        if max_episode_steps not in (None, -1):  # -1 means no time limit in Gymnasium
            steps = checks.whole("max_episode_steps", max_episode_steps, at_least=1)
            given = steps if arguments.get("horizon") is None else arguments["horizon"]
            arguments["horizon"] = min(steps, checks.whole("horizon", given, at_least=1))
        self.config = EnvConfig.of(scenario, **arguments)
        self.simulation = Simulation(self.num_envs, self.config)
        self.briefing = self.simulation.briefing
        self.single_action_space = self.briefing.action_space()
        self.single_observation_space = self.simulation.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._shelves = self.simulation.shelves
        self._observer = self.simulation.observer(slice(None))
        self._action_shape = (self.num_envs, self.briefing.limits.products)
        self._generators: dict[int, np.random.Generator] = {}
        self._all_rows = np.ones(self.num_envs, bool)
        self._cycles_left = self.briefing.horizon
        """The cycles until the first row ends. While it is above 0, a step need not check rows."""

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return an attribute of each row's env, as `SyncVectorEnv.get_attr` does.

        Args:
            name: The attribute's name. Only "instance" can differ between rows.

        Returns:
            The attribute's value for each row.
        """
        if name == "instance":
            return tuple(map(self.simulation.instance, range(self.num_envs)))
        return (getattr(self, name),) * self.num_envs

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode in every row, or in some.

        Args:
            seed: The seed s, which gives row i the seed s + i, or a seed or None for each row.
            options: "reset_mask" has a boolean for each row, true for those to reset. "instance"
                and "inventory" are as in `AssortInvEnv.reset`: one value for all rows, or a list
                with a value or None for each.

        Returns:
            The observations of all rows, and `info`.

        Raises:
            ResetNeeded: If the first reset leaves out some rows.
            ValueError: If a list does not have an entry for each row, or an option is invalid.
        """
        mask, instance, inventory = known_options(options, "reset_mask", "instance", "inventory")
        mask = self._checked_mask(mask)
        instances = self._instances_by_row(instance)
        inventories = self._inventories_by_row(inventory)
        seeds = self._seeds_by_row(seed)
        for row in np.flatnonzero(mask).tolist():
            if seeds[row] is not None or row not in self._generators:
                self._generators[row], _ = seeding.np_random(seeds[row])
            rng = self._generators[row]
            self.simulation.start_episode(row, rng, instances[row], inventories[row], seeds[row])
        self._cycles_left = self.briefing.horizon - int(self._shelves.clocks[CYCLE].max())
        return self._observer.observe(), self._info(mask)

    def _checked_mask(self, given: object) -> Flags:
        mask = self._all_rows if given is None else np.asarray(given)
        if mask.dtype != bool or mask.shape != self._all_rows.shape:
            raise ValueError(
                f"reset_mask must be {self.num_envs} booleans, got {reprlib.repr(given)}"
            )
        if not (self.simulation.has_started or mask.all()):
            raise ResetNeeded(
                "the first reset must include every env; call reset() without reset_mask first"
            )
        return mask

    def _instances_by_row(self, given: object) -> Sequence[Instance | None]:
        if given is None:
            return [None] * self.num_envs
        if isinstance(given, Instance | Mapping):
            return [self.simulation.checked_instance(given)] * self.num_envs
        listed = checks.entries("instance", given) or [given]
        self._require_one_per_row("instance", listed)
        return [None if each is None else self.simulation.checked_instance(each) for each in listed]

    def _inventories_by_row(self, given: object) -> Sequence[Ints | None]:
        listed = checks.entries("inventory", given)
        if listed is None or any(map(np.isscalar, listed)):  # one value for all rows
            listed = [given] * self.num_envs
        self._require_one_per_row("inventory", listed)
        check = self.simulation.checked_inventory
        return [None if each is None else check(each) for each in listed]

    def _seeds_by_row(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        """Each row's seed. A single seed also seeds the vector env's own `np_random`."""
        if seed is None:
            return [None] * self.num_envs
        listed = checks.entries("seed", seed)
        if listed is None:
            first = checks.seed("seed", seed)
            super().reset(seed=first)
            return range(first, first + self.num_envs)
        self._require_one_per_row("seed", listed)
        return [None if each is None else checks.seed("seed", each) for each in listed]

    def _require_one_per_row(self, name: str, listed: list[object]) -> None:
        if len(listed) != self.num_envs:
            raise ValueError(f"{name} has {len(listed)} entries but num_envs is {self.num_envs}")

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        """Play one cycle in every row. If any row's action is invalid, no row is stepped.

        Args:
            actions: Order-up-to levels of shape (num_envs, N).

        Returns:
            The observations, then the profits, `terminated` (all False) and `truncated`, each of
            shape (num_envs,), and `info`.

        Raises:
            ResetNeeded: Before the first reset, or if a row has ended and autoreset is disabled.
            TypeError: If the actions do not hold numbers.
            ValueError: As in `AssortInvEnv.step`. The message names the row.
        """
        if self._cycles_left <= 0:
            profits = self._step_and_restart(actions)
        else:
            self.simulation.step(actions, self._action_shape)
            self._cycles_left -= 1
            profits = self._shelves.profits.copy()
        observation, info = self._observer.observe(), self._info(self._all_rows)
        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        if self._cycles_left <= 0:
            truncated = self._ended_rows()
            if self.autoreset_mode == AutoresetMode.SAME_STEP:
                observation, info = self._restart_at_once(truncated, observation)
        return observation, profits, terminated, truncated, info

    def _restart_at_once(
        self, ended: Flags, final_observation: Observation
    ) -> tuple[Observation, dict[str, Any]]:
        """Restart rows in the step that ended them. Their last observations go into `info`."""
        final_by_row = np.where(ended, np.array(rows_of(final_observation)), np.array(None))
        final_info = self._info(ended)
        observation, _ = self.reset(options={"reset_mask": ended})
        info = self._info(self._all_rows) | {
            "final_obs": final_by_row,
            "final_info": final_info,
            "_final_obs": ended.copy(),
            "_final_info": ended.copy(),
        }
        return observation, info

    def _step_and_restart(self, actions: Any) -> Any:
        """Restart the rows that ended in the last step, step the others, and return the profits."""
        ended = self._ended_rows()
        if self.autoreset_mode == AutoresetMode.DISABLED:
            raise ResetNeeded(
                f"the episode in row {ended.argmax()} has ended; reset it with reset_mask"
            )
        orders = checks.levels("action", actions, self._action_shape)
        orders[ended] = 0  # the kernel steps every row, and the reset then overwrites these
        self.simulation.step(orders, self._action_shape)
        self.reset(options={"reset_mask": ended})
        return np.where(ended, 0.0, self._shelves.profits)

    def _ended_rows(self) -> Flags:
        return self._shelves.clocks[CYCLE] >= self.briefing.horizon

    def _info(self, rows: Flags) -> dict[str, Any]:
        """The `info` of some rows. As in Gymnasium, "_key" marks the rows that have "key"."""
        projected = np.logical_and(self._shelves.clocks[PROJECTED], rows)
        info = {"projected": projected, "_projected": rows.copy()}
        if self.config.record_choices:
            info |= {"choices": self._shelves.choices * rows[:, None], "_choices": rows.copy()}
        return info

    def render(self) -> tuple[Any, ...] | None:
        """A frame for each row, as `AssortInvEnv.render` gives it, or None without a mode."""
        if self.render_mode is None:
            return None
        names = self.config.scenario.bounding_instance.names
        rows = rows_of(self._observer.observe())
        return tuple(rendering.render(self.render_mode, observation, names) for observation in rows)
