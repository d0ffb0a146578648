"""The native vector env: one compiled call a step."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from assortment_gym.envs import rendering
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.simulation import Simulation, known_options
from assortment_gym.envs.specs import PlainSpec
from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation, rows_of
from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import CYCLE, PROJECTED
from assortment_gym.scenarios.lookup import ScenarioLike


class AssortInvVectorEnv(PlainSpec, VectorEnv[Observation, Any, Any]):
    """`num_envs` copies of `AssortInvEnv`, whose arguments it takes.

    After `reset(seed=s)`, row i equals a single env reset with seed s + i. A row that has ended
    restarts as `autoreset_mode` says. `max_episode_steps` is the horizon, unless that is shorter.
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
        mode, modes = getattr(autoreset_mode, "value", autoreset_mode), AutoresetMode
        self.autoreset_mode = modes(checks.one_of("autoreset_mode", mode, (m.value for m in modes)))
        self.metadata = {**rendering.METADATA, "autoreset_mode": self.autoreset_mode}
        if max_episode_steps not in (None, -1):  # -1 is Gymnasium's word for no time limit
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
        self._everyone = np.ones(self.num_envs, bool)
        self._cycles_left = self.briefing.horizon
        """Until the first row ends. It spares most steps a look at every row."""

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """An attribute for each row, as `SyncVectorEnv` gives it; `instance` is each row's own."""
        if name == "instance":
            return tuple(map(self.simulation.instance, range(self.num_envs)))
        return (getattr(self, name),) * self.num_envs

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Observation, dict[str, Any]]:
        mask, given, stock = known_options(options, "reset_mask", "instance", "inventory")
        mask, instances, stocks = self._mask(mask), self._instances(given), self._stocks(stock)
        seeds = self._seeds(seed)
        for row in np.flatnonzero(mask).tolist():
            if seeds[row] is not None or row not in self._generators:
                self._generators[row] = seeding.np_random(seeds[row])[0]
            self.simulation.open(
                row, self._generators[row], instances[row], stocks[row], seeds[row]
            )
        self._cycles_left = self.briefing.horizon - int(self._shelves.clocks[CYCLE].max())
        return self._observer.observe(), self._info(mask)

    def _mask(self, given: object) -> Flags:
        mask = self._everyone if given is None else np.asarray(given)
        if mask.dtype != bool or mask.shape != self._everyone.shape:
            raise ValueError(
                f"reset_mask must be {self.num_envs} booleans, got {reprlib.repr(given)}"
            )
        if not (self.simulation.is_open or mask.all()):
            raise ResetNeeded("reset every row once before resetting some with reset_mask")
        return mask

    def _instances(self, given: object) -> Sequence[Instance | None]:
        if given is None or isinstance(given, Instance | Mapping):
            return [None if given is None else self.simulation.admitted(given)] * self.num_envs
        listed = self._for_each_row("instance", checks.entries("instance", given) or [given])
        return [None if own is None else self.simulation.admitted(own) for own in listed]

    def _stocks(self, given: object) -> Sequence[Ints | None]:
        """One list of units for all rows, or a list or None for each."""
        listed = checks.entries("inventory", given)
        if listed is None or any(map(np.isscalar, listed)):
            listed = [given] * self.num_envs
        listed = self._for_each_row("inventory", listed)
        return [None if own is None else self.simulation.admitted_stock(own) for own in listed]

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if (listed := checks.entries("seed", seed)) is None:
            first = checks.seed("seed", seed)
            super().reset(seed=first)
            return range(first, first + self.num_envs)
        listed = self._for_each_row("seed", listed)
        return [None if own is None else checks.seed("seed", own) for own in listed]

    def _for_each_row(self, name: str, listed: list[object]) -> list[object]:
        if len(listed) != self.num_envs:
            raise ValueError(f"{name} has {len(listed)} entries but num_envs is {self.num_envs}")
        return listed

    def step(self, actions: Any) -> tuple[Observation, Any, Any, Any, dict[str, Any]]:
        if self._cycles_left <= 0:
            profits = self._step_and_restart(actions)
        else:
            self.simulation.step(actions, self._action_shape)
            self._cycles_left -= 1
            profits = self._shelves.profits.copy()
        observation, info = self._observer.observe(), self._info(self._everyone)
        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        if self._cycles_left <= 0:
            truncated = self._ended()
            if self.autoreset_mode == AutoresetMode.SAME_STEP:
                last = np.where(truncated, np.array(rows_of(observation)), np.array(None))
                final = {"final_obs": last, "final_info": self._info(truncated)}
                observation, _ = self.reset(options={"reset_mask": truncated})
                info = self._info(self._everyone) | final
                info |= {f"_{key}": truncated.copy() for key in final}
        return observation, profits, terminated, truncated, info

    def _step_and_restart(self, actions: Any) -> Any:
        """The profits of a step in which the rows that have ended restart instead."""
        ended = self._ended()
        if self.autoreset_mode == AutoresetMode.DISABLED:
            raise ResetNeeded(f"row {ended.argmax()} has ended; reset it with reset_mask")
        orders = checks.levels("action", actions, self._action_shape)
        orders[ended] = 0
        self.simulation.step(orders, self._action_shape)
        self.reset(options={"reset_mask": ended})
        return np.where(ended, 0.0, self._shelves.profits)

    def _ended(self) -> Flags:
        return self._shelves.clocks[CYCLE] >= self.briefing.horizon

    def _info(self, rows: Flags) -> dict[str, Any]:
        projected = np.logical_and(self._shelves.clocks[PROJECTED], rows)
        info = {"projected": projected, "_projected": rows.copy()}
        if self.config.record_choices:
            info |= {"choices": self._shelves.choices * rows[:, None], "_choices": rows.copy()}
        return info

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        names = self.config.scenario.bounding_instance.names
        rows = rows_of(self._observer.observe())
        return tuple(rendering.render(self.render_mode, observation, names) for observation in rows)
