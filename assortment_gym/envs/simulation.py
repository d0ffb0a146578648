"""`Simulation`: the episodes of a batch of shops, which the single and the vector env both run on.

It stands between the Gymnasium API and the kernels of `assortment_gym.model`: it draws each
episode, checks actions and reset options, and gives the true instance.
"""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike

from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.observer import KeyedObserver, Observer
from assortment_gym.envs.seeds import UsedSeeds, independent_stream
from assortment_gym.model import checks
from assortment_gym.model.changing_shelves import ChangingShelves, ChangingStockrooms
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.serving import CYCLE, KEY
from assortment_gym.model.shelves import Shelves, Stockrooms
from assortment_gym.scenarios.scenario import Draw, require_compatible

_MAX_NUMBERS = 500_000_000
"""The limit on the size of a batch's arrays: 4 GB."""
_NUMBERS_PER_PRODUCT = 16
"""About how many numbers a shop holds for each product, apart from logistics and features."""
_INT64 = np.dtype(np.int64)


class Simulation:
    """A batch of shops with one `EnvConfig`. Each shop is a row, and has its own episode.

    Attributes:
        shelves: The state of all rows, in the kernels' arrays.
        seeds_used: The seeds of the resets so far. It stays empty under `split="train"`, whose
            episodes are never scored.
        has_started: Whether any row has been reset.
    """

    def __init__(self, rows: int, config: EnvConfig) -> None:
        self.config = config
        self.briefing = config.briefing
        scenario = config.scenario
        self.seeds_used = UsedSeeds()
        max_margin, max_overage = scenario.max_margin_and_overage
        self.observation_space = self.briefing.observation_space(
            max_margin, max_overage, scenario.change.feature_bound
        )
        _require_within_size_limit(rows, config)
        self.shelves = _make_shelves(rows, config)
        self.has_started = False
        placeholder = self._checked_draw(np.random.default_rng(0))
        self._draws = [placeholder] * rows
        """What each row's episode started with. The placeholder serves until the first reset."""
        self._template = scenario.logistics.one_cycle(scenario.bounding_instance)
        """Has the values of the arguments that are not drawn."""
        self._current_instances: dict[int, tuple[int, Instance]] = {}
        """A cache for `instance` in an env that changes: by row, a cycle and its instance."""

    def observer(self, row: int | slice) -> Observer:
        """The `Observer` of one row, or of a slice of rows as a batch."""
        if self.briefing.sees_choices and type(self.shelves) is Shelves:
            return Observer(self.shelves, row)
        return KeyedObserver(self.shelves, row, self.observation_space.keys())

    def start_episode(
        self,
        row: int,
        rng: np.random.Generator,
        instance: Instance | None = None,
        inventory: Ints | None = None,
        seed: int | None = None,
    ) -> None:
        """Start an episode in one row.

        Args:
            row: The row to reset.
            rng: The source of the episode's customers and of its draw from the scenario.
            instance: A result of `checked_instance`, to play in place of the draw.
            inventory: A result of `checked_inventory`, to start with.
            seed: The seed that `rng` has just been given, if any, for `seeds_used`.
        """
        if self.config.split:
            rng = independent_stream(self.config.split, rng.bit_generator.random_raw())
        elif seed is not None:
            self.seeds_used.add(seed)
        key = _draw_key(rng)  # first, so that the customers do not depend on what else is drawn
        drawn = self._checked_draw(rng)  # even if it is not played, so that `rng` moves on alike
        # `drawn` is an empty dict if the scenario draws nothing.
        self._draws[row] = draw = instance or drawn or self._template
        if isinstance(draw, Instance):
            attractions, margin, overage = draw.attractions, draw.margin, draw.overage
        else:  # the values of `_initial_instance`, without the cost of making and checking it
            template = self._template
            attractions = draw.get("attractions", template.attractions)
            costs = draw.get("costs", template.costs)
            margin = draw.get("prices", template.prices) - costs
            overage = template.overage
            if "costs" in draw:  # what never expires loses its holding cost, whatever it cost
                never_expires = self.briefing.logistics.never_expires
                overage = np.where(never_expires, overage, costs - template.salvage)
        self.shelves.start_episode(row, attractions, margin, overage, key)
        if inventory is not None:
            self.shelves.set_initial_inventory(row, inventory)
        self._current_instances.pop(row, None)
        self.has_started = True

    def step(self, action: Any, shape: tuple[int, ...]) -> None:
        """Play one cycle in every row. An invalid action raises, and changes no row.

        `shape` is the shape that the action must have: (N,) in a single env, else (rows, N).
        """
        if not self.has_started:
            raise ResetNeeded("call reset() before step()")
        orders = action
        # An int64 array of the right shape skips the slow check. The kernel finds negative levels.
        if not (type(orders) is np.ndarray and orders.dtype is _INT64 and orders.shape == shape):
            orders = checks.levels("action", action, shape)
        if len(shape) == 1:
            orders = orders[None]
        if self.config.strict:
            self._require_feasible(orders, is_batch=len(shape) == 2)
        if self.shelves.step(orders) >= 0:
            checks.levels("action", action, shape)  # raises, naming the negative level

    def redraw_future(self, rng: np.random.Generator, attractions: ArrayLike | None) -> None:
        """Give row 0 new random numbers from here on, and other attractions if they are given."""
        if attractions is not None:
            believed = checks.per_product("attractions", attractions, self._template.products)
            bound = max(self.briefing.max_attraction, believed.max())
            initial = self._initial_instance(0)
            self._draws[0] = replace(initial, attractions=believed, max_attraction=bound)
            self._current_instances.clear()
            self.shelves.set_attractions(0, believed)
        self.shelves.clocks[KEY, 0] = _draw_key(rng)

    def instance(self, row: int) -> Instance:
        """The true instance of a row's coming cycle.

        It is made only on request, because that is slow and training seldom needs it.
        """
        initial, shelves = self._initial_instance(row), self.shelves
        can_have_changed = self.briefing.changes and self.has_started
        if not (can_have_changed and isinstance(shelves, ChangingShelves)):
            return initial
        cycle = shelves.clocks.item(CYCLE, row)
        cached_cycle, current = self._current_instances.get(row, (None, initial))
        if cached_cycle != cycle:
            arrivals = self.briefing.arrivals_in(cycle)
            current = replace(initial, arrivals=arrivals, **shelves.current_arguments(row, initial))
            self._current_instances[row] = cycle, current
        return current

    def _initial_instance(self, row: int) -> Instance:
        """The instance that a row's episode started with."""
        draw = self._draws[row]
        if not isinstance(draw, Instance):
            drawn = replace(self.config.scenario.bounding_instance, **draw)  # type: ignore[arg-type]
            self._draws[row] = draw = self.briefing.logistics.one_cycle(drawn)
        return draw

    def checked_inventory(self, given: object) -> Ints:
        """Check the reset option "inventory": the units to start an episode with."""
        if not self.briefing.carryover:
            raise ValueError(
                "the reset option 'inventory' needs an env that keeps stock; make it with "
                "carryover=True or a shelf_life above 1"
            )
        units = checks.levels("inventory", given, (self._template.products,))
        if violation := self.briefing.limits.violation(units):
            raise ValueError(f"inventory does not fit the limits: {violation}")
        return units

    def checked_instance(self, given: object, name: str = "the instance in options") -> Instance:
        """Check that this env can play an instance, or its dict. Messages call it `name`."""
        instance = Instance(**given) if isinstance(given, Mapping) else given
        if not isinstance(instance, Instance):
            raise TypeError(f"{name} must be an Instance, got a {type(given).__name__}")
        if self.briefing.traffic and instance.arrivals in self.briefing.days:
            # `env.instance` has one day's arrivals, and has to be accepted back.
            instance = replace(instance, arrivals=self.briefing.arrivals)
        require_compatible(instance, self.config.scenario.bounding_instance, name, "the env")
        instance = self.briefing.logistics.one_cycle(instance)
        if instance.attractions.max() > self.briefing.max_attraction:
            warnings.warn(
                f"{name} has an attraction above {self.briefing.max_attraction:g}, which agents "
                "are told is the upper bound; make the env with a higher max_attraction",
                stacklevel=4,
            )
        for key in "margin", "overage":
            if getattr(instance, key) not in self.observation_space[key]:
                warnings.warn(
                    f"the {key} of {name} lies outside the bounds of the observation space",
                    stacklevel=4,
                )
        return instance

    def _checked_draw(self, rng: np.random.Generator) -> Draw:
        """Draw from the scenario. Only the instances of a user's function still need a check."""
        drawn = self.config.scenario.draw(rng)
        if isinstance(drawn, Instance):
            return self.checked_instance(drawn, "an instance drawn from the scenario")
        return drawn

    def _require_feasible(self, orders: Any, is_batch: bool) -> None:
        """Raise if an order, together with the stock on hand and on order, breaks a limit."""
        for row, levels in enumerate(np.maximum(orders, self.shelves.position)):
            if violation := self.briefing.limits.violation(levels):
                where = f" in row {row}" if is_batch else ""
                raise ValueError(f"action{where} is infeasible under strict=True: {violation}")


def _draw_key(rng: np.random.Generator) -> int:
    """The key of an episode's random numbers: 63 bits, so that it fits an int64."""
    return rng.bit_generator.random_raw() >> 1


def _require_within_size_limit(rows: int, config: EnvConfig) -> None:
    briefing, template = config.briefing, config.busiest_instance
    logistics = briefing.logistics
    per_product = (
        _NUMBERS_PER_PRODUCT + logistics.longest_lead + logistics.longest_life + briefing.features
    )
    recorded_choices = template.arrivals.max_customers if config.record_choices else 0
    if rows * (per_product * template.products + recorded_choices) > _MAX_NUMBERS:
        raise ValueError(
            f"{rows:,} envs of this shop would take too much memory (more than the limit of "
            f"{_MAX_NUMBERS:,} numbers); lower num_envs"
        )


def _make_shelves(rows: int, config: EnvConfig) -> Shelves:
    """The simplest kind of `Shelves` that can play this config, which is also the fastest."""
    scenario, days = config.scenario, config.briefing.days
    logistics = scenario.logistics
    arguments = rows, config.busiest_instance, logistics, config.record_choices, days
    if scenario.change:
        changing = ChangingStockrooms if logistics.looks_ahead else ChangingShelves
        return changing(scenario.change, scenario.laws, *arguments)
    stationary = Stockrooms if logistics.looks_ahead else Shelves
    return stationary(*arguments)


def known_options(options: Mapping[str, Any] | None, *known: str) -> list[Any]:
    """The values of the `known` reset options, with None if absent. Warns of any other option."""
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, got a {type(options).__name__}")
    for name in options or ():
        if name not in known:
            warnings.warn(
                f"reset ignores the unknown option {name!r}; it takes {' and '.join(known)}",
                stacklevel=3,
            )
    return [(options or {}).get(name) for name in known]
