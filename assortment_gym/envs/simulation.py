"""What the single and the vector env share: their arguments, their episodes and their checks."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded

from assortment_gym.envs.briefing import Briefing
from assortment_gym.model import checks
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import INVENTORY, step_rows
from assortment_gym.model.shelves import Shelves
from assortment_gym.scenarios.lookup import ScenarioLike, find_scenario
from assortment_gym.scenarios.scenario import INSTANCE_ARGUMENTS

_OWN_ARGUMENTS = ("scenario", "horizon", "carryover", "holding_cost", "record_choices", "strict")
_LEVEL = np.dtype(np.int64)


class Simulation:
    """Episodes in a batch of shops. `AssortInvEnv` documents the arguments."""

    def __init__(
        self,
        rows: int,
        scenario: ScenarioLike | None = None,
        *,
        horizon: int | None = None,
        carryover: bool = False,
        holding_cost: Any = 0,
        record_choices: bool = False,
        strict: bool = False,
        **arguments: Any,
    ) -> None:
        for name in arguments:
            checks.one_of("argument", name, INSTANCE_ARGUMENTS + _OWN_ARGUMENTS)
        self.scenario = find_scenario(scenario, arguments)
        like = self.scenario.envelope
        horizon = self.scenario.horizon if horizon is None else horizon
        self.briefing = Briefing(
            like.limits,
            like.arrivals,
            like.max_attraction,
            checks.whole("horizon", horizon, at_least=1),
            checks.flag("carryover", carryover),
        )
        holding = checks.per_product("holding_cost", holding_cost, like.products)
        if holding.any() and not carryover:
            raise ValueError("holding_cost needs carryover=True; without it, give salvage")
        self.overage = holding if carryover else like.overage
        self.record_choices = checks.flag("record_choices", record_choices)
        self.strict = checks.flag("strict", strict)
        self.observation_space = self.briefing.observation_space(
            like.margin.max(), self.overage.max()
        )
        self.shelves = Shelves(rows, like, self.briefing.carryover, self.record_choices)
        # With carryover, this salvage makes `solve` and `expected_profit` charge the holding cost.
        self._like = replace(like, salvage=like.costs - holding) if carryover else like
        self._draws: list[dict[str, Any]] = [self.scenario.draw(np.random.default_rng(0))] * rows
        self._instances: dict[int, Instance] = {}
        self.is_open = False

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that make the same env from `scenario`."""
        return {
            "horizon": self.briefing.horizon,
            "carryover": self.briefing.carryover,
            "holding_cost": self.overage.tolist() if self.briefing.carryover else 0,
            "strict": self.strict,
        }

    def to_dict(self) -> dict[str, Any]:
        """All that decides an episode beside its seed and its actions, as plain JSON."""
        return {"env": "AssortInv-v0", **self.options, **self.scenario.to_dict()}

    def open(self, row: int, rng: np.random.Generator) -> None:
        """Start an episode in one row."""
        key = rng.bit_generator.random_raw() >> 1  # first, so the customers do not depend on draws
        self._draws[row] = draws = self.scenario.draw(rng)
        self._instances.pop(row, None)
        like = self._like
        margin = draws.get("prices", like.prices) - like.costs
        self.shelves.open(
            row, draws.get("attractions", like.attractions), margin, self.overage, key
        )
        self.is_open = True

    def instance(self, row: int) -> Instance:
        """A row's current instance. It is made when asked for, which training seldom does."""
        if not self._draws[row]:
            return self._like
        if row not in self._instances:
            self._instances[row] = replace(self._like, **self._draws[row])
        return self._instances[row]

    def step(self, action: Any, shape: tuple[int, ...]) -> None:
        """Run a cycle in every row, or raise and run none. `shape` is the action's due shape."""
        if not self.is_open:
            raise ResetNeeded("call reset() before step()")
        orders = action
        if not (type(orders) is np.ndarray and orders.dtype is _LEVEL and orders.shape == shape):
            orders = checks.levels("action", action, shape)
        if len(shape) == 1:
            orders = orders[None]
        if self.strict:
            self._require_feasible(orders, is_batch=len(shape) == 2)
        if step_rows(orders, *self.shelves.arguments) >= 0:
            checks.levels("action", action, shape)  # raises, naming the negative level

    def _require_feasible(self, orders: Any, is_batch: bool) -> None:
        for row, levels in enumerate(np.maximum(orders, self.shelves.counts[INVENTORY])):
            if violation := self.briefing.limits.violation(levels):
                where = f" in row {row}" if is_batch else ""
                raise ValueError(f"action{where} is infeasible under strict=True: {violation}")
