"""What an agent sees of one env or of a batch. `AssortInvEnv` lists the keys.

What an agent is told of its shop, and the spaces that follow from it.
"""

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


def position(observation: Observation) -> Ints:
    """The inventory position: the units on hand plus those on order."""
    on_hand = observation["inventory"]
    if "on_order" not in observation:
        return on_hand
    return on_hand + observation["on_order"].reshape(
        *on_hand.shape[:-1], -1, on_hand.shape[-1]
    ).sum(-2)


def rows_of(batch: Observation) -> list[Observation]:
    """Each env's own observation in a batch."""
    return [dict(zip(batch, row, strict=True)) for row in zip(*batch.values(), strict=True)]


FEEDBACK = ("choices", "sales")

_LARGEST_TOTAL = 2**53
"""Totals have a bound that no episode reaches, so that spaces do not depend on the horizon."""


@dataclass(frozen=True)
class Briefing:
    """All that an agent may know beside the observation. The attractions are not in it."""

    limits: Limits
    """On the position: what is on hand plus what is on order."""
    arrivals: Arrivals
    """Before any factor of `traffic`."""
    max_attraction: float
    horizon: int
    logistics: Logistics
    feedback: str
    features: int = 0
    """How many each product has."""
    has_turnover: bool = False
    has_drift: bool = False
    traffic: tuple[float, ...] = ()

    @property
    def changes(self) -> bool:
        """Whether the truth can differ from one cycle to the next."""
        return self.has_turnover or self.has_drift or bool(self.traffic)

    @cached_property
    def days(self) -> tuple[Arrivals, ...]:
        """The arrival laws that take turns from cycle 0; without traffic, just `arrivals`."""
        return daily_laws(self.arrivals, self.traffic)

    def arrivals_in(self, cycle: int) -> Arrivals:
        """The law of a cycle's customers."""
        return self.days[cycle % len(self.days)]

    @property
    def carryover(self) -> bool:
        """Whether unsold units can stay on the shelf."""
        return self.logistics.carryover

    @property
    def sees_choices(self) -> bool:
        """Whether the observation counts customers and no-purchases, and not sales alone."""
        return self.feedback == "choices"

    @property
    def even_share(self) -> float:
        """The position of each product if all that customers could buy were spread evenly."""
        cycles = 1 + float(self.logistics.leads.mean())
        units = min(cycles * self.arrivals.expected, self.limits.capacity)
        return round(units / max(self.limits.max_assortment, 1), 9)

    def action_space(self) -> spaces.Space[Any]:
        """An order-up-to level for each product."""
        return spaces.MultiDiscrete(self.limits.top_levels + 1)

    def observation_space(
        self, max_margin: float, max_overage: float, max_feature: float = FEATURE_BOUND
    ) -> spaces.Dict:
        """The observation's entries. No upper bound is 0, since Gymnasium warns of equal bounds."""
        tops, logistics = self.limits.top_levels, self.logistics
        each, most = np.ones_like(tops), max(law.most for law in self.days)
        counts: dict[str, Any] = {
            "inventory": tops,
            "stocked": tops,
            "sales": tops,
            "total_sales": each * _LARGEST_TOTAL,
            "cycle": [_LARGEST_TOTAL],
        }
        if self.sees_choices:
            counts |= {
                "exposure": each * most,
                "total_no_purchases": each * _LARGEST_TOTAL,
                "pending_no_purchases": each * _LARGEST_TOTAL,
                "customers": [most],
                "total_customers": [_LARGEST_TOTAL],
            }
        if logistics.looks_ahead:
            counts["ordered"] = tops
        if logistics.looks_ahead and not logistics.endless.all():
            counts["expired"] = tops
        if logistics.longest_lead:
            counts["on_order"] = np.tile(tops, logistics.longest_lead)
        if logistics.has_ages:
            counts["inventory_by_age"] = np.tile(tops, logistics.longest_life)
        if self.has_turnover:
            counts["launched"] = each * _LARGEST_TOTAL
        boxes = {key: _box(high, np.int64) for key, high in counts.items()}
        for key, high in ("margin", max_margin), ("overage", max_overage):
            boxes[key] = _box(each * high, np.float64)
        if width := self.features * len(tops):
            boxes["features"] = spaces.Box(-max_feature, max_feature, (width,), np.float64)
        return spaces.Dict(dict(sorted(boxes.items())))


def _box(high: Any, dtype: type[Any]) -> spaces.Space[Any]:
    return spaces.Box(0, np.maximum(high, 1).astype(dtype), dtype=dtype)
