"""The native vector env: one compiled call a step."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from assortment_gym.envs import rendering
from assortment_gym.envs.observation import Arrays, Observer
from assortment_gym.envs.simulation import Simulation
from assortment_gym.model import checks
from assortment_gym.model.serving import CYCLE, PROJECTED
from assortment_gym.scenarios.lookup import ScenarioLike


class AssortInvVectorEnv(VectorEnv[Arrays, Any, Any]):
    """`num_envs` copies of `AssortInvEnv`, whose arguments it takes.

    After `reset(seed=s)`, row i equals a single env reset with seed s + i. All rows end together,
    and restart on the next step or, with `autoreset_mode="SameStep"`, on the same one.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike | None = None,
        *,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        self.num_envs = checks.whole("num_envs", num_envs, at_least=1)
        self.render_mode = rendering.checked_mode(render_mode)
        mode = getattr(autoreset_mode, "value", autoreset_mode)
        self._mode = AutoresetMode(checks.one_of("autoreset_mode", mode, ("NextStep", "SameStep")))
        self.metadata = {**rendering.METADATA, "autoreset_mode": self._mode}
        self.simulation = Simulation(self.num_envs, scenario, **arguments)
        self.briefing = self.simulation.briefing
        self.single_action_space = self.briefing.action_space()
        self.single_observation_space = self.simulation.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._shelves = self.simulation.shelves
        self._observer = Observer(self._shelves, slice(None))
        self._action_shape = (self.num_envs, self.briefing.limits.products)
        self._generators: dict[int, np.random.Generator] = {}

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
    ) -> tuple[Arrays, dict[str, Any]]:
        if options and not np.all(options.get("reset_mask", True)):
            raise ValueError("reset_mask must cover every row, since all rows end together")
        for row, own in enumerate(self._seeds(seed)):
            if own is not None or row not in self._generators:
                self._generators[row] = seeding.np_random(own)[0]
            self.simulation.open(row, self._generators[row])
        return self._observer.observe(), self._info()

    def _seeds(self, seed: int | Sequence[int | None] | None) -> Sequence[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if (listed := checks.entries("seed", seed)) is None:
            first = checks.seed("seed", seed)
            super().reset(seed=first)
            return range(first, first + self.num_envs)
        if len(listed) != self.num_envs:
            raise ValueError(f"seed has {len(listed)} entries but num_envs is {self.num_envs}")
        return [None if own is None else checks.seed("seed", own) for own in listed]

    def step(self, actions: Any) -> tuple[Arrays, Any, Any, Any, dict[str, Any]]:
        terminated, truncated = np.zeros(self.num_envs, bool), np.zeros(self.num_envs, bool)
        if self._is_over():
            checks.levels("action", actions, self._action_shape)
            observation, info = self.reset()
            return observation, np.zeros(self.num_envs), terminated, truncated, info
        self.simulation.step(actions, self._action_shape)
        observation, profits, info = self._observer.observe(), self._shelves.profits, self._info()
        if self._is_over():
            truncated[:] = True
            if self._mode == AutoresetMode.SAME_STEP:
                final = {"final_obs": np.array(rows_of(observation)), "final_info": info}
                observation, info = self.reset()
                info |= final | {f"_{key}": truncated.copy() for key in final}
        return observation, profits.copy(), terminated, truncated, info

    def _is_over(self) -> bool:
        return self._shelves.clocks.item(CYCLE, 0) >= self.briefing.horizon

    def _info(self) -> dict[str, Any]:
        everyone = np.empty(self.num_envs, bool)
        everyone.fill(True)
        info = {"projected": self._shelves.clocks[PROJECTED].astype(bool), "_projected": everyone}
        if self.simulation.record_choices:
            info |= {"choices": self._shelves.choices.copy(), "_choices": everyone.copy()}
        return info

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        names = self.simulation.scenario.envelope.names
        rows = rows_of(self._observer.observe())
        return tuple(rendering.render(self.render_mode, seen, names) for seen in rows)


def rows_of(batch: Arrays) -> list[Arrays]:
    """Each env's own observation in a batch."""
    return [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]
