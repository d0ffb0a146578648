"""What an agent knows: the observation of each cycle, and the briefing that it gets once.

`AssortInvEnv` lists the observation's keys. `Briefing` holds the rules of the shop, and derives the
env's action and observation spaces from them.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from assortment_gym.model import checks
from assortment_gym.model.arrivals import Arrivals, daily_laws
from assortment_gym.model.change import FEATURE_BOUND
from assortment_gym.model.choice_models import ChoiceModelLike
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics

Observation = dict[str, Any]
"""One env's arrays by key. In a batch, each array has a first axis with a row for each env."""

FEEDBACK = ("choices", "sales")
"""What the observation can count: every customer's choice, or only the units sold."""

_FLOAT_KEYS = ("margin", "overage", "features")
_LARGEST_TOTAL = 2**53
"""The bound on running totals. No episode reaches it, so spaces do not depend on the horizon."""


def position(observation: Observation) -> Ints:
    """The inventory position, units on hand plus units on order, of shape (N,) or (rows, N)."""
    on_hand = observation["inventory"]
    if "on_order" not in observation:
        return on_hand
    batch_shape, products = on_hand.shape[:-1], on_hand.shape[-1]
    by_arrival_cycle = observation["on_order"].reshape(*batch_shape, -1, products)
    return on_hand + by_arrival_cycle.sum(-2)


def rows_of(batch: Observation) -> list[Observation]:
    """Split a vector env's observation into one observation for each env."""
    keys, arrays = batch.keys(), batch.values()
    return [dict(zip(keys, row, strict=True)) for row in zip(*arrays, strict=True)]


def checked_observation(observation: Any, products: int) -> dict[str, Any]:
    """Check that this is an observation, or a batch, for this many products, and return arrays."""
    cycle = observation.get("cycle") if type(observation) is dict else None
    if type(cycle) is not np.ndarray or cycle.dtype.kind != "i":
        if not isinstance(observation, Mapping) or "cycle" not in observation:
            raise TypeError(
                "observation must be the env's own dict, not flattened and not reset()'s "
                f"(observation, info) pair; got a {type(observation).__name__}"
            )
        observation = {  # counts come as floats from `AssortInvVecEnv`
            key: np.asarray(value).astype(np.float64 if key in _FLOAT_KEYS else np.int64)
            for key, value in observation.items()
        }
    if (shown := observation["margin"].shape[-1]) != products:
        raise ValueError(f"observation has {shown} products but the agent was made for {products}")
    return observation


def single_observation(observation: Any, products: int) -> Observation:
    """`checked_observation`, which also refuses a batch."""
    observation = checked_observation(observation, products)
    if observation["cycle"].ndim != 1:
        raise ValueError(
            "observation is a batch from a vector env, but a single env's is needed here; write a "
            "subclass of Policy, and make_agent will run one copy of it for each env"
        )
    return observation


def can_follow(earlier: Observation, later: Observation) -> bool:
    """Whether two observations can come from one episode, in this order or from the same cycle.

    In one episode, a product keeps its margin and its total sales never fall, until it is replaced.
    """
    cycles = later["cycle"].item() - earlier["cycle"].item()
    is_same_product = later.get("launched", 0) == earlier.get("launched", 0)
    more_sales = later["total_sales"] - earlier["total_sales"]
    differs = (later["margin"] != earlier["margin"]) | (
        more_sales < 0 if cycles else more_sales != 0
    )
    return cycles >= 0 and not (differs & is_same_product).any()


@dataclass(frozen=True)
class Briefing:
    """All that an agent may know besides the observation. The attractions are not part of it.

    A `Policy` is given one, and an env has its own as `env.unwrapped.briefing`. You do not make one
    yourself. The methods `mean_customers` and `instance` are public, and so are these attributes.
    The rest of its fields are not.

    Attributes:
        products: The number of products, N.
        horizon: The number of cycles in an episode.
        max_attraction: An upper bound on every attraction.
        capacity: The most units on hand and on order. Without a limit, the most that is possible.
        max_assortment: The most products that can be stocked at once. Without a limit, N.
        top_levels: Each product's highest order-up-to level.
        lead_time: Each product's cycles from an order to the shelf.
        shelf_life: The cycles in which a unit of each product can be sold, or None if it never
            expires.
        holding_cost: Each product's cost for a unit that stays on the shelf after a cycle.
        carryover: Whether unsold units can stay on the shelf.
        issuing: Whether a buyer gets the "oldest" unit or the "freshest".
        feedback: "choices", or "sales" if the observation counts only the units sold.
        arrivals: The distribution of a cycle's number of customers, whose mean is `expected`.
        traffic: The factors on that mean, used in turn from cycle 0. Empty if there are none.
        nests: Each product's nest as a number from 0, if customers follow a nested logit, and
            otherwise None. Agents are told nothing else about the choice model.
    """

    limits: Limits
    """The limits on the inventory position, which is the units on hand plus those on order."""
    arrivals: Arrivals
    """The distribution of a cycle's number of customers, before `traffic` scales it."""
    max_attraction: float
    """An upper bound on every attraction."""
    horizon: int
    """The number of cycles in an episode."""
    logistics: Logistics
    """Lead times, shelf lives, holding costs and the order of issuing."""
    feedback: str
    """One of `FEEDBACK`."""
    features: int = 0
    """The number of features of each product, d."""
    has_turnover: bool = False
    """Whether products are replaced during an episode. The rate is not told."""
    has_drift: bool = False
    """Whether attractions drift during an episode. The size of the drift is not told."""
    traffic: tuple[float, ...] = ()
    """Factors on the mean number of customers, used in turn from cycle 0. Empty for none."""
    nests: tuple[int, ...] | None = None
    """Each product's nest under a nested logit."""

    @cached_property
    def products(self) -> int:
        """The number of products, N."""
        return self.limits.products

    @property
    def capacity(self) -> int:
        """The most units on hand and on order. Without a limit, the most that is possible."""
        return self.limits.capacity

    @property
    def max_assortment(self) -> int:
        """The most products that can be stocked at once. Without a limit, all of them."""
        return self.limits.max_assortment

    @property
    def top_levels(self) -> Ints:
        """Each product's highest order-up-to level."""
        return self.limits.top_levels.copy()

    @property
    def lead_time(self) -> Ints:
        """Each product's cycles from an order to the shelf."""
        return self.logistics.leads.copy()

    @property
    def shelf_life(self) -> tuple[int | None, ...]:
        """The cycles in which a unit of each product can be sold, or None if it never expires."""
        return self.logistics.shelf_life

    @property
    def holding_cost(self) -> Floats:
        """Each product's cost for a unit that stays on the shelf after a cycle."""
        return self.logistics.holding.copy()

    @property
    def issuing(self) -> str:
        """Whether a buyer gets the "oldest" unit or the "freshest"."""
        return self.logistics.issuing

    def mean_customers(self, cycle: int) -> float:
        """Return the expected number of customers in a cycle, allowing for `traffic`.

        Args:
            cycle: The cycle, counted from 0. It may be given as `observation["cycle"]`.

        Returns:
            The mean number of customers, whether they buy or not.
        """
        number = np.asarray(cycle).item() if np.size(cycle) == 1 else cycle
        # Rounding removes the tiny error that comes from cutting the law's tail.
        return float(f"{self.arrivals_in(checks.whole('cycle', number)).expected:.11g}")

    def instance(
        self,
        observation: Observation,
        attractions: ArrayLike,
        choice_model: ChoiceModelLike | None = None,
    ) -> Instance:
        """The coming cycle as an `Instance`, for `solve` and `expected_profit`.

        Args:
            observation: The latest observation of a single env. It gives this episode's margins and
                overages, and the day.
            attractions: Your estimate of each product's attraction.
            choice_model: The choice model to assume, as `Instance` takes it. By default
                it is the logit, whatever the env's customers do.

        Returns:
            An instance with the day's arrivals and the shop's limits, on which a plan earns what it
            would earn in one cycle of the env. The observation does not show prices and costs
            separately, so the instance has the price `margin + overage` and the cost `overage`.

        Raises:
            ValueError: If the attractions have the wrong length, or one is NaN or negative.
        """
        observation = single_observation(observation, self.products)
        believed = checks.per_product("attractions", attractions, self.products)
        return Instance(
            believed,
            prices=observation["margin"] + observation["overage"],
            costs=observation["overage"],
            arrivals=self.arrivals_in(observation["cycle"].item()),
            capacity=self.capacity,
            product_capacity=self.limits.tops,
            max_assortment=self.max_assortment,
            max_attraction=max(self.max_attraction, believed.max()),
            choice_model=choice_model,
        )

    @property
    def changes(self) -> bool:
        """Whether the env is non-stationary: the true instance can differ from cycle to cycle."""
        return self.has_turnover or self.has_drift or bool(self.traffic)

    @cached_property
    def days(self) -> tuple[Arrivals, ...]:
        """The arrival distribution for each factor of `traffic`, or just `arrivals` without it."""
        return daily_laws(self.arrivals, self.traffic)

    def arrivals_in(self, cycle: int) -> Arrivals:
        """The distribution of the number of customers in a given cycle, counted from 0."""
        return self.days[cycle % len(self.days)]

    @property
    def carryover(self) -> bool:
        """Whether unsold units can stay on the shelf."""
        return self.logistics.carryover

    @property
    def sees_choices(self) -> bool:
        """Whether the observation counts customers and no-purchases, as well as sales."""
        return self.feedback == "choices"

    @property
    def even_share(self) -> float:
        """A level for each product that needs no data: one unit a customer, split evenly.

        The units cover the mean lead time plus one cycle, up to the capacity, and are split among
        as many products as can be stocked.
        """
        cycles = 1 + float(self.logistics.leads.mean())
        units = min(cycles * self.arrivals.expected, self.limits.capacity)
        # Rounding removes the tiny error of `expected`, so that a whole share comes out whole.
        return round(units / max(self.limits.max_assortment, 1), 9)

    def action_space(self) -> spaces.Space[Any]:
        """The env's action space: an order-up-to level for each product, from 0 to its top."""
        return spaces.MultiDiscrete(self.limits.top_levels + 1)

    def observation_space(
        self, max_margin: float, max_overage: float, max_feature: float = FEATURE_BOUND
    ) -> spaces.Dict:
        """The env's observation space, given bounds that hold for every draw of the scenario."""
        products = self.limits.products
        boxes = {key: _box_up_to(high, np.int64) for key, high in self._count_bounds().items()}
        boxes["margin"] = _box_up_to(np.full(products, max_margin), np.float64)
        boxes["overage"] = _box_up_to(np.full(products, max_overage), np.float64)
        if self.features:
            shape = (products * self.features,)
            boxes["features"] = spaces.Box(-max_feature, max_feature, shape, np.float64)
        return spaces.Dict(dict(sorted(boxes.items())))

    def _count_bounds(self) -> dict[str, Any]:
        """The upper bounds of the observation's whole-number entries, by key."""
        tops, logistics = self.limits.top_levels, self.logistics
        max_customers = max(day.max_customers for day in self.days)
        totals = np.full_like(tops, _LARGEST_TOTAL)
        bounds: dict[str, Any] = {
            "inventory": tops,
            "stocked": tops,
            "sales": tops,
            "total_sales": totals,
            "cycle": [_LARGEST_TOTAL],
        }
        if self.sees_choices:
            bounds |= {
                "exposure": np.full_like(tops, max_customers),
                "total_no_purchases": totals,
                "pending_no_purchases": totals,
                "customers": [max_customers],
                "total_customers": [_LARGEST_TOTAL],
            }
        if logistics.looks_ahead:
            bounds["ordered"] = tops
        if logistics.looks_ahead and not logistics.never_expires.all():
            bounds["expired"] = tops
        if logistics.longest_lead:
            bounds["on_order"] = np.tile(tops, logistics.longest_lead)
        if logistics.has_ages:
            bounds["inventory_by_age"] = np.tile(tops, logistics.longest_life)
        if self.has_turnover:
            bounds["launched"] = totals
        return bounds


def _box_up_to(high: Any, dtype: type[Any]) -> spaces.Space[Any]:
    """A box from 0 to `high`, which is raised to 1 because Gymnasium warns of equal bounds."""
    return spaces.Box(0, np.maximum(high, 1).astype(dtype), dtype=dtype)


def checked_briefing(briefing: object) -> Briefing:
    """Refuse anything but a `Briefing`, and say where to get one."""
    if not isinstance(briefing, Briefing):
        raise TypeError(
            "briefing must be a Briefing, such as env.unwrapped.briefing; "
            f"got a {type(briefing).__name__}"
        )
    return briefing
