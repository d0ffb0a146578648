"""What an agent is told of its shop, and the spaces that follow from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.limits import Limits

_LARGEST_TOTAL = 2**53
"""Totals have a bound that no episode reaches, so that spaces do not depend on the horizon."""


@dataclass(frozen=True)
class Briefing:
    """All that an agent may know beside the observation. The attractions are not in it."""

    limits: Limits
    arrivals: Arrivals
    max_attraction: float
    horizon: int
    carryover: bool

    @property
    def even_share(self) -> float:
        """The units of each product if all that customers could buy were spread evenly."""
        units = min(self.arrivals.expected, self.limits.capacity)
        return round(units / max(self.limits.max_assortment, 1), 9)

    def action_space(self) -> spaces.MultiDiscrete[np.int64]:
        """An order-up-to level for each product."""
        return spaces.MultiDiscrete(self.limits.top_levels + 1)

    def observation_space(self, max_margin: float, max_overage: float) -> spaces.Dict:
        """The observation's entries. No upper bound is 0, since Gymnasium warns of equal bounds."""
        each, one = (self.limits.products,), (1,)

        def box(high: Any, shape: tuple[int], dtype: type[Any] = np.int64) -> spaces.Box:
            return spaces.Box(0, np.full(shape, np.maximum(high, 1), dtype), shape, dtype)

        return spaces.Dict(
            {
                "margin": box(max_margin, each, np.float64),
                "overage": box(max_overage, each, np.float64),
                "inventory": box(self.limits.top_levels, each),
                "stocked": box(self.limits.top_levels, each),
                "sales": box(self.limits.top_levels, each),
                "exposure": box(self.arrivals.most, each),
                "total_sales": box(_LARGEST_TOTAL, each),
                "total_no_purchases": box(_LARGEST_TOTAL, each),
                "pending_no_purchases": box(_LARGEST_TOTAL, each),
                "customers": box(self.arrivals.most, one),
                "total_customers": box(_LARGEST_TOTAL, one),
                "cycle": box(_LARGEST_TOTAL, one),
            }
        )


def attribute_of_each(env: Any, name: str) -> list[Any]:
    """An attribute of an env, or of each env inside a Gymnasium or SB3 vector env."""
    base = getattr(env, "unwrapped", env)
    try:
        return list(base.get_attr(name)) if hasattr(base, "get_attr") else [getattr(base, name)]
    except AttributeError:
        raise TypeError(f"env must be an AssortInv-v0, got a {type(base).__name__}") from None


def briefing_of(env: Any) -> Briefing:
    """The one briefing of an env, or of all the envs inside a vector env."""
    first, *others = attribute_of_each(env, "briefing")
    if any(other != first for other in others):
        raise ValueError("env holds envs with different limits or arrivals; they must be alike")
    return first
