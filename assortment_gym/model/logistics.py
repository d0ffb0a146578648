"""The env's arguments for stock between cycles: lead times, shelf lives, issuing and holding costs.

This module checks them, `shelves.Stockrooms` simulates them, and docs/reference/dynamics.md
describes them.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import Limits

MAX_LEAD_TIME = 100
MAX_SHELF_LIFE = 365
ISSUING = ("oldest", "freshest")
LOGISTICS_ARGUMENTS = ("carryover", "holding_cost", "lead_time", "shelf_life", "issuing")


@dataclass(frozen=True)
class Logistics:
    """An env's `LOGISTICS_ARGUMENTS`, checked. Each tuple or array has an entry per product."""

    lead_time: tuple[int, ...]
    """The cycles from an order to its arrival. With 0 it arrives before the cycle's customers."""
    shelf_life: tuple[int | None, ...]
    """The cycles in which a unit can be sold, or None for no end."""
    holding_cost: tuple[float, ...]
    """The cost of each unit that stays on the shelf after a cycle."""
    issuing: str
    """Which unit a buyer gets: the "oldest" (FIFO) or the "freshest" (LIFO)."""

    @classmethod
    def checked(
        cls,
        products: int,
        *,
        carryover: object = None,
        holding_cost: object = 0,
        lead_time: object = 0,
        shelf_life: object = None,
        issuing: object = "oldest",
    ) -> Logistics:
        """Check a user's arguments for a shop of this many products.

        A `holding_cost` or an `issuing` that can have no effect gets a warning, and is reset to its
        default.
        """
        keeps_stock = None if carryover is None else checks.flag("carryover", carryover)
        logistics = cls(
            lead_time=tuple(
                _checked_duration(name, value, 0, MAX_LEAD_TIME)
                for name, value in checks.each("lead_time", lead_time, products)
            ),
            shelf_life=_checked_shelf_lives(shelf_life, keeps_stock, products),
            holding_cost=tuple(checks.per_product("holding_cost", holding_cost, products).tolist()),
            issuing=checks.one_of("issuing", issuing, ISSUING),
        )
        if any(logistics.holding_cost) and not logistics.carryover:
            if shelf_life is None:
                raise ValueError(
                    "holding_cost needs carryover=True or a shelf_life above 1; without them no "
                    "unit is kept, so use salvage to set the value of an unsold unit"
                )
            _warn_of_no_effect("holding_cost", "with a shelf_life of 1 no unit is kept")
            logistics = replace(logistics, holding_cost=(0.0,) * products)
        if logistics.issuing != "oldest" and not logistics.has_ages:
            _warn_of_no_effect(
                "issuing", "without a shelf_life above 1 the age of a unit does not matter"
            )
            logistics = replace(logistics, issuing="oldest")
        return logistics

    @cached_property
    def carryover(self) -> bool:
        """Whether any unit outlasts its first cycle on the shelf."""
        return any(life != 1 for life in self.shelf_life)

    @cached_property
    def longest_lead(self) -> int:
        """The longest lead time, which is the number of rows of the observation's `on_order`."""
        return max(self.lead_time)

    @cached_property
    def longest_life(self) -> int:
        """The longest finite shelf life, or 1. It is the number of rows of `inventory_by_age`."""
        return max(life or 1 for life in self.shelf_life)

    @property
    def has_ages(self) -> bool:
        """Whether units of one product can differ in the life that they have left."""
        return self.longest_life > 1

    @cached_property
    def looks_ahead(self) -> bool:
        """Whether planning has to look beyond one cycle, and the simulator needs `Stockrooms`.

        That is so with a lead time, with a finite shelf life above 1, or if only some products
        expire. Plain carryover is the one-cycle problem that `one_cycle` gives.
        """
        shelf_lives_differ = len(set(self.shelf_life)) > 1
        return self.longest_lead > 0 or self.has_ages or shelf_lives_differ

    @cached_property
    def leads(self) -> Ints:
        """`lead_time` as an array."""
        return np.array(self.lead_time, dtype=np.int64)

    @cached_property
    def lives(self) -> Ints:
        """`shelf_life` as an array, with 0 for no end."""
        return np.array([life or 0 for life in self.shelf_life], dtype=np.int64)

    @cached_property
    def holding(self) -> Floats:
        """`holding_cost` as an array."""
        return np.array(self.holding_cost)

    @cached_property
    def never_expires(self) -> Flags:
        """For each product, whether its units never expire."""
        return self.lives == 0

    def position_limits(self, instance: Instance) -> Limits:
        """The limits on the inventory position, which has to cover the lead time plus one cycle."""
        return instance.limits_over([lead + 1 for lead in self.lead_time])

    def one_cycle(self, instance: Instance) -> Instance:
        """The instance that values one cycle under these logistics.

        An unsold unit that never expires is kept, and loses only its holding cost. So its salvage
        value becomes its cost less the holding cost, and its overage is the holding cost.
        """
        if not self.never_expires.any():
            return instance
        salvage = np.where(self.never_expires, instance.costs - self.holding, instance.salvage)
        return replace(instance, salvage=salvage)

    def warn_if_salvage_is_unused(self, instance: Instance) -> None:
        """Warn if the instance has salvage values, although no unit is ever thrown out."""
        is_replaced = (self.one_cycle(instance).salvage != instance.salvage).any()
        if self.never_expires.all() and instance.salvage.any() and is_replaced:
            _warn_of_no_effect(
                "salvage", "no unit expires, so an unsold unit is kept and pays holding_cost"
            )

    def to_dict(self) -> dict[str, Any]:
        """The arguments as plain JSON. Those that need `looks_ahead` are left out without it."""
        arguments: dict[str, Any] = {
            "carryover": self.carryover,
            "holding_cost": list(self.holding_cost) if self.carryover else 0,
        }
        if self.looks_ahead:
            arguments |= {
                "lead_time": list(self.lead_time),
                "shelf_life": list(self.shelf_life),
                "issuing": self.issuing,
            }
        return arguments


def _checked_duration(name: str, value: object, least: int, most: int) -> int:
    cycles = checks.whole(name, value, at_least=least)
    if cycles > most:
        raise ValueError(f"{name} has a limit of {most} cycles, got {cycles:,}")
    return cycles


def _checked_shelf_lives(
    shelf_life: object, carryover: bool | None, products: int
) -> tuple[int | None, ...]:
    """Each product's shelf life, from the arguments `shelf_life` and `carryover` together."""
    if shelf_life is None:
        return (None if carryover else 1,) * products
    lives = tuple(
        None if value is None else _checked_duration(name, value, 1, MAX_SHELF_LIFE)
        for name, value in checks.each("shelf_life", shelf_life, products)
    )
    outlasts_a_cycle = any(life != 1 for life in lives)
    if carryover is not None and carryover != outlasts_a_cycle:
        which = "above 1, which keeps" if outlasts_a_cycle else "of 1, which throws out"
        raise ValueError(
            f"carryover={carryover} contradicts a shelf_life {which} unsold units; give "
            "carryover=None, or only one of the two"
        )
    return lives


def _warn_of_no_effect(name: str, reason: str) -> None:
    warnings.warn(f"{name} has no effect: {reason}", stacklevel=3)
