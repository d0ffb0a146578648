"""What happens to stock between cycles: when it comes, how long it keeps, and what that costs."""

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
    """The checked `LOGISTICS_ARGUMENTS` of an env. Each tuple has an entry per product."""

    lead_time: tuple[int, ...]
    shelf_life: tuple[int | None, ...]
    """The cycles in which a unit can be sold, or None for no end."""
    holding_cost: tuple[float, ...]
    issuing: str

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
        """The logistics that a user's arguments describe."""
        keeps = None if carryover is None else checks.flag("carryover", carryover)
        logistics = cls(
            tuple(
                _cycles(name, value, 0, MAX_LEAD_TIME)
                for name, value in checks.each("lead_time", lead_time, products)
            ),
            _lives(shelf_life, keeps, products),
            tuple(checks.per_product("holding_cost", holding_cost, products).tolist()),
            checks.one_of("issuing", issuing, ISSUING),
        )
        if any(logistics.holding_cost) and not logistics.carryover:
            if shelf_life is None:
                raise ValueError(
                    "holding_cost needs carryover=True or a shelf_life above 1; without them, "
                    "give salvage"
                )
            _warn_of_no_effect("holding_cost", "with a shelf_life of 1 no unit is kept")
            logistics = replace(logistics, holding_cost=(0.0,) * products)
        if logistics.issuing != "oldest" and not logistics.has_ages:
            _warn_of_no_effect("issuing", "without a shelf_life above 1 all units are alike")
            logistics = replace(logistics, issuing="oldest")
        return logistics

    @cached_property
    def carryover(self) -> bool:
        """Whether any unit outlasts its first cycle on the shelf."""
        return any(life != 1 for life in self.shelf_life)

    @cached_property
    def longest_lead(self) -> int:
        """The rows of the observation's `on_order`."""
        return max(self.lead_time)

    @cached_property
    def longest_life(self) -> int:
        """The longest shelf life that ends, or 1: the rows of `inventory_by_age`."""
        return max(life or 1 for life in self.shelf_life)

    @property
    def has_ages(self) -> bool:
        """Whether units of one product can differ in the life that they have left."""
        return self.longest_life > 1

    @cached_property
    def looks_ahead(self) -> bool:
        """Whether an order's worth depends on later cycles. Plain carryover's does not."""
        return self.longest_lead > 0 or self.has_ages or len(set(self.shelf_life)) > 1

    @cached_property
    def leads(self) -> Ints:
        """`lead_time` as kernels take it."""
        return np.array(self.lead_time, dtype=np.int64)

    @cached_property
    def lives(self) -> Ints:
        """`shelf_life` as kernels take it, with 0 for no end."""
        return np.array([life or 0 for life in self.shelf_life], dtype=np.int64)

    @cached_property
    def holding(self) -> Floats:
        """`holding_cost` as kernels take it."""
        return np.array(self.holding_cost)

    @cached_property
    def endless(self) -> Flags:
        """Which products never expire."""
        return self.lives == 0

    def position_limits(self, instance: Instance) -> Limits:
        """The limits on stock on hand plus on order, which has to last for the lead time too."""
        return instance.limits_over([lead + 1 for lead in self.lead_time])

    def one_cycle(self, instance: Instance) -> Instance:
        """The instance in which a left unit that never expires loses its holding cost."""
        if not self.endless.any():
            return instance
        salvage = np.where(self.endless, instance.costs - self.holding, instance.salvage)
        return replace(instance, salvage=salvage)

    def to_dict(self) -> dict[str, Any]:
        """The arguments as plain JSON, with the last three only where they are in use."""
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


def _cycles(name: str, value: object, least: int, most: int) -> int:
    cycles = checks.whole(name, value, at_least=least)
    if cycles > most:
        raise ValueError(f"{name} has a limit of {most} cycles, got {cycles:,}")
    return cycles


def _lives(shelf_life: object, carryover: bool | None, products: int) -> tuple[int | None, ...]:
    if shelf_life is None:
        return (None if carryover else 1,) * products
    lives = tuple(
        None if value is None else _cycles(name, value, 1, MAX_SHELF_LIFE)
        for name, value in checks.each("shelf_life", shelf_life, products)
    )
    lasts = any(life != 1 for life in lives)
    if carryover is not None and carryover != lasts:
        which = "above 1, which keeps" if lasts else "of 1, which throws out"
        raise ValueError(
            f"carryover={carryover} contradicts a shelf_life {which} unsold units; give "
            "carryover=None, or only one of the two"
        )
    return lives


def _warn_of_no_effect(name: str, reason: str) -> None:
    warnings.warn(f"{name} has no effect: {reason}", stacklevel=3)
