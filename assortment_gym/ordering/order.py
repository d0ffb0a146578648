"""An order for a user's shop, as a table and as JSON."""

import datetime
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from assortment_gym.estimation import SalesFit
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.plans import Plan


@dataclass(frozen=True, eq=False)
class Hindsight:
    """What a shop's past sales add to its order."""

    fit: SalesFit
    date: datetime.date
    """The day that the order is for."""
    usual_levels: Ints | None
    """None if the file does not tell what was stocked."""


@dataclass(frozen=True, eq=False)
class Order:
    """A plan for named products. Its levels and its profit include the stock on hand."""

    instance: Instance
    plan: Plan
    sales: Floats
    on_hand: Ints
    hindsight: Hindsight | None = None
    expected_gain: float | None = None
    """How much more this earns than the usual stock would."""

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """The table, with an entry for each product. `units` is what to order."""
        levels, instance = self.plan.levels, self.instance
        sales = np.clip(self.sales, 0, levels)
        numbers = {
            "units": levels - self.on_hand,
            "on_hand": self.on_hand if self.on_hand.any() else None,
            "usual_stock": self.hindsight.usual_levels if self.hindsight else None,
            "expected_sales": sales,
            "expected_leftovers": levels - sales,
            "expected_profit": instance.margin * sales - instance.overage * (levels - sales),
        }
        shown = {name: column.tolist() for name, column in numbers.items() if column is not None}
        return {"product": list(instance.names or ()), **shown}

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        """The `columns` of each product."""
        return list(zip(*self.columns.values(), strict=True))

    @property
    def lost_revenue(self) -> float | None:
        """What the sales that sell-outs have been costing a day would have brought in."""
        lost = self.hindsight.fit.lost_sales if self.hindsight else None
        if lost is None:
            return None
        prices = self._by_name(self.instance.prices.tolist())
        return sum(units * prices[name] for name, units in lost.items())

    def to_dict(self) -> dict[str, Any]:
        """The order as plain JSON, in format 1."""
        content = {
            "format": 1,
            "levels": self._by_name(self.plan.levels.tolist()),
            "order": self._by_name(self.columns["units"]),
            "expected_profit": self.plan.expected_profit,
            "upper_bound": self.plan.upper_bound,
            "is_optimal": self.plan.is_optimal,
            "expected_sales": self._by_name(self.columns["expected_sales"]),
            "expected_leftovers": self._by_name(self.columns["expected_leftovers"]),
        }
        if self.hindsight is None:
            return content
        usual = self.columns.get("usual_stock")
        return content | {
            "date": self.hindsight.date.isoformat(),
            "buying_share": asdict(self.hindsight.fit.buying_share),
            "lost_sales": self.hindsight.fit.lost_sales,
            "lost_revenue": self.lost_revenue,
            "usual_stock": usual and self._by_name(usual),
            "expected_gain": self.expected_gain,
        }

    def _by_name(self, values: list[Any]) -> dict[str, Any]:
        return dict(zip(self.columns["product"], values, strict=True))
