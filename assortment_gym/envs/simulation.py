"""What the single and the vector env share: their episodes and their checks."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.observer import KeyedObserver, Observer
from assortment_gym.envs.seeds import UsedSeeds, stream_apart
from assortment_gym.model import checks
from assortment_gym.model.changing_shelves import ChangingShelves, ChangingStockrooms
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import CYCLE, KEY
from assortment_gym.model.shelves import Shelves, Stockrooms
from assortment_gym.scenarios.scenario import require_alike

_MAX_CELLS = 500_000_000
_LEVEL = np.dtype(np.int64)


class Simulation:
    """Episodes in a batch of shops, one to a row. `AssortInvEnv` documents the arguments."""

    def __init__(self, rows: int, config: EnvConfig) -> None:
        self.config, self.briefing = config, config.briefing
        scenario, template = config.scenario, config.busiest_instance
        logistics, change = scenario.logistics, scenario.change
        self.seeds_used = UsedSeeds()
        """The seeds that it was reset with, unless its split keeps them from being scored."""
        self.observation_space = self.briefing.observation_space(
            *scenario.most_money, change.feature_bound
        )
        lines = 16 + logistics.longest_lead + logistics.longest_life + change.features
        if (
            rows * (lines * template.products + template.arrivals.most * config.record_choices)
            > _MAX_CELLS
        ):
            raise ValueError(
                f"{rows:,} envs of this shop would hold more than the limit of {_MAX_CELLS:,} "
                "numbers; lower num_envs"
            )
        layout = rows, template, logistics, config.record_choices, self.briefing.days
        if change:
            changing = ChangingStockrooms if logistics.looks_ahead else ChangingShelves
            self.shelves: Shelves = changing(change, scenario.laws, *layout)
        else:
            self.shelves = (Stockrooms if logistics.looks_ahead else Shelves)(*layout)
        self._episodes: list[Instance | dict[str, Floats]] = []
        self._episodes += [
            self._checked(self.config.scenario.draw(np.random.default_rng(0)))
        ] * rows
        self._fixed = logistics.one_cycle(scenario.bounding_instance)
        self._present: dict[int, tuple[int, Instance]] = {}
        self.is_open = False

    def observer(self, row: int | slice) -> Observer:
        """What makes the observations of a row, or of a batch of them."""
        if self.briefing.sees_choices and type(self.shelves) is Shelves:
            return Observer(self.shelves, row)
        return KeyedObserver(self.shelves, row, self.observation_space.keys())

    def open(
        self,
        row: int,
        rng: np.random.Generator,
        instance: Instance | None = None,
        inventory: Ints | None = None,
        seed: int | None = None,
    ) -> None:
        """Start an episode in one row, with a draw or with an `admitted` instance.

        `inventory` is from `admitted_stock`, and `seed` is what `rng` has just been seeded with.
        """
        if self.config.split:
            rng = stream_apart(self.config.split, rng.bit_generator.random_raw())
        elif seed is not None:
            self.seeds_used.add(seed)
        key = rng.bit_generator.random_raw() >> 1  # first, so the customers do not depend on draws
        drawn = self._checked(self.config.scenario.draw(rng))
        self._episodes[row] = episode = instance or drawn or self._fixed
        if isinstance(episode, Instance):
            self.shelves.open(row, episode.attractions, episode.margin, episode.overage, key)
        else:
            template = self._fixed
            costs, overage = episode.get("costs", template.costs), template.overage
            if "costs" in episode:
                overage = np.where(
                    self.briefing.logistics.endless, overage, costs - template.salvage
                )
            margin = episode.get("prices", template.prices) - costs
            self.shelves.open(
                row, episode.get("attractions", template.attractions), margin, overage, key
            )
        if inventory is not None:
            self.shelves.stock_up(row, inventory)
        self._present.pop(row, None)
        self.is_open = True

    def branch(self, rng: np.random.Generator, attractions: ArrayLike | None) -> None:
        """Give the first row another future and, if they are given, other attractions."""
        if attractions is not None:
            believed = checks.per_product("attractions", attractions, self._fixed.products)
            bound = max(self.briefing.max_attraction, believed.max())
            self._episodes[0] = replace(self._first(0), attractions=believed, max_attraction=bound)
            self._present.clear()
            self.shelves.believe(0, believed)
        self.shelves.clocks[KEY, 0] = rng.bit_generator.random_raw() >> 1

    def admitted_stock(self, given: object) -> Ints:
        """The units to start an episode with, checked to suit this env."""
        if not self.briefing.carryover:
            raise ValueError(
                "inventory in options needs an env that keeps stock; make it with carryover=True "
                "or a shelf_life above 1"
            )
        units = checks.levels("inventory", given, (self._fixed.products,))
        if violation := self.briefing.limits.violation(units):
            raise ValueError(f"inventory does not fit the limits: {violation}")
        return units

    def admitted(self, given: object, name: str = "the instance in options") -> Instance:
        """An instance, or its dict, checked to suit this env."""
        instance = Instance(**given) if isinstance(given, Mapping) else given
        if not isinstance(instance, Instance):
            raise TypeError(f"{name} must be an Instance, got a {type(given).__name__}")
        if self.briefing.traffic and instance.arrivals in self.briefing.days:
            instance = replace(instance, arrivals=self.briefing.arrivals)  # as this env gave it out
        require_alike(instance, self.config.scenario.bounding_instance, name, "the env")
        instance = self.briefing.logistics.one_cycle(instance)
        if instance.attractions.max() > self.briefing.max_attraction:
            warnings.warn(
                f"{name} has an attraction above {self.briefing.max_attraction:g}, the bound that "
                "agents are told; make the env with a higher max_attraction",
                stacklevel=4,
            )
        for key in "margin", "overage":
            if getattr(instance, key) not in self.observation_space[key]:
                warnings.warn(f"{name} has a {key} beyond the observation space", stacklevel=4)
        return instance

    def instance(self, row: int) -> Instance:
        """The truth of a row's coming cycle. It is made when asked for, as training seldom does."""
        first, shelves = self._first(row), self.shelves
        if not (self.briefing.changes and self.is_open and isinstance(shelves, ChangingShelves)):
            return first
        cycle = shelves.clocks.item(CYCLE, row)
        if self._present.get(row, (None,))[0] != cycle:
            arrivals = self.briefing.arrivals_in(cycle)
            self._present[row] = (
                cycle,
                replace(first, arrivals=arrivals, **shelves.present(row, first)),
            )
        return self._present[row][1]

    def _first(self, row: int) -> Instance:
        episode = self._episodes[row]
        if not isinstance(episode, Instance):
            drawn = replace(self.config.scenario.bounding_instance, **episode)  # type: ignore[arg-type]
            self._episodes[row] = episode = self.briefing.logistics.one_cycle(drawn)
        return episode

    def step(self, action: Any, shape: tuple[int, ...]) -> None:
        """Run a cycle in every row, or raise and run none. `shape` is the action's due shape."""
        if not self.is_open:
            raise ResetNeeded("call reset() before step()")
        orders = action
        if not (type(orders) is np.ndarray and orders.dtype is _LEVEL and orders.shape == shape):
            orders = checks.levels("action", action, shape)
        if len(shape) == 1:
            orders = orders[None]
        if self.config.strict:
            self._require_feasible(orders, is_batch=len(shape) == 2)
        if self.shelves.step(orders) >= 0:
            checks.levels("action", action, shape)  # raises, naming the negative level

    def _checked(self, drawn: Instance | dict[str, Floats]) -> Instance | dict[str, Floats]:
        """A law's draws were checked with the scenario, and a function's are checked one by one."""
        if isinstance(drawn, Instance):
            return self.admitted(drawn, "a draw of the scenario")
        return drawn

    def _require_feasible(self, orders: Any, is_batch: bool) -> None:
        for row, levels in enumerate(np.maximum(orders, self.shelves.position)):
            if violation := self.briefing.limits.violation(levels):
                where = f" in row {row}" if is_batch else ""
                raise ValueError(f"action{where} is infeasible under strict=True: {violation}")


def known_options(options: Mapping[str, Any] | None, *known: str) -> list[Any]:
    """The values of a reset's known options, None where absent. Any other is warned of."""
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, got a {type(options).__name__}")
    for name in options or ():
        if name not in known:
            warnings.warn(
                f"reset ignores the unknown option {name!r}; it takes {' and '.join(known)}",
                stacklevel=3,
            )
    return [(options or {}).get(name) for name in known]
