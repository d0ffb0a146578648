"""What an agent knows: the observation of each cycle, and the briefing that it gets once.

`AssortInvEnv` lists the observation's keys. `Briefing` holds the rules of the shop, and derives the
env's action and observation spaces from them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from assortment_gym.model.arrivals import Arrivals, daily_laws
from assortment_gym.model.change import FEATURE_BOUND
from assortment_gym.model.compiled import Ints
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics

Observation = dict[str, Any]
"""One env's arrays by key. In a batch, each array has a first axis with a row for each env."""

FEEDBACK = ("choices", "sales")
"""What the observation can count: every customer's choice, or only the units sold."""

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


@dataclass(frozen=True)
class Briefing:
    """All that an agent may know besides the observation. The attractions are not part of it."""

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
