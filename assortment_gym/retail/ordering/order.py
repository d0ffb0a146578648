"""An order for a user's shop and what it is worth, as a table and as JSON."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.plans import Plan
from assortment_gym.retail.fitting.results import finite_or_none
from assortment_gym.retail.ordering.constraints import Constraints
from assortment_gym.retail.ordering.past_sales import PastSales


class DeclinedCuts(NamedTuple):
    """The cuts that an order would have made, had the sales shown that buyers switch."""

    products: Flags
    """The products that would have been dropped, or cut deeply."""
    gain: float
    """What the cuts would gain, on average over the plausible buying shares."""
    loss: float
    """What the cuts would lose if nobody switches."""


class Appraisal(NamedTuple):
    """What an order is worth in the fitted model. Its stock on hand is charged at its cost."""

    plan: Plan
    """The levels, their expected profit, and an upper bound on any order's."""
    sales: Floats
    """Each product's expected sales."""
    is_exact: bool
    """Whether the sales and the profit are exact, and not an approximation."""
    gain: float | None = None
    """How much more the order earns than the usual stock would, if the two can be compared."""
    declined_cuts: DeclinedCuts | None = None
    """If cuts were declined, the order and all its figures assume that nobody switches."""


@dataclass(frozen=True, eq=False)
class Order:
    """What `plan_order` returns.

    Attributes:
        instance: The products and their prices, and the demand at the buying share's estimate.
        levels: The units on the shelf after the order, which include the stock on hand.
        constraints: The rules and limits that the order keeps to.
        appraise: Computes `appraisal`. That can take longer than choosing the order, and a
            backtest does not need it.
        past: The daily sales behind the order, if there are any.
    """

    instance: Instance
    levels: Ints
    constraints: Constraints
    appraise: Callable[[], Appraisal]
    past: PastSales | None = None

    @cached_property
    def appraisal(self) -> Appraisal:
        """What the order is worth."""
        return self.appraise()

    @property
    def plan(self) -> Plan:
        """The levels, their expected profit, and an upper bound on any order's."""
        return self.appraisal.plan

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """The order's table by column, with a row for each product. `units` is what to order."""
        levels, instance, on_hand = self.levels, self.instance, self.constraints.on_hand
        sales = np.clip(self.appraisal.sales, 0, levels)
        numbers = {
            "units": levels - on_hand,
            "on_hand": on_hand if on_hand.any() else None,
            "usual_stock": self.past.usual_levels if self.past else None,
            "expected_sales": sales,
            "expected_leftovers": levels - sales,
            "expected_profit": instance.margin * sales - instance.overage * (levels - sales),
        }
        shown = {name: column.tolist() for name, column in numbers.items() if column is not None}
        return {"product": list(instance.names or ()), **shown}

    @property
    def lost_revenue(self) -> float | None:
        """The revenue a day that sell-outs have been costing, on the products and days in the fit.

        It is None if the file says nothing of stock, or if no shortage was part of the fit.
        """
        if self.past is None or self.past.fit.lost_sales is None:
            return None
        lost_sales = self.past.fit.lost_sales
        if self.past.ran_short.any() and not any(lost_sales.values()):
            return None
        prices = self._by_name(self.instance.prices.tolist())
        return sum(units * prices[name] for name, units in lost_sales.items())

    def to_dict(self) -> dict[str, Any]:
        """Return the order as plain JSON in format 1, as `assortment-gym plan --json` prints it."""
        content = {
            "format": 1,
            "levels": self._by_name(self.levels.tolist()),
            "order": self._by_name(self.columns["units"]),
            "expected_profit": self.plan.expected_profit,
            "upper_bound": self.plan.upper_bound,
            "gap": finite_or_none(self.plan.gap),
            "is_optimal": self.plan.is_optimal,
            "expected_sales": self._by_name(self.columns["expected_sales"]),
            "expected_leftovers": self._by_name(self.columns["expected_leftovers"]),
        }
        return content if self.past is None else content | self._keys_from_sales(self.past)

    def _keys_from_sales(self, past: PastSales) -> dict[str, Any]:
        """Return the part of the JSON that only an order from daily sales has."""
        usual, cuts = self.columns.get("usual_stock"), self.appraisal.declined_cuts
        if_dropped = None
        if cuts:
            names = list(compress(self.columns["product"], cuts.products))
            if_dropped = {"products": names, "gain": cuts.gain, "loss": cuts.loss}
        days_short = zip(past.sales.names, past.ran_short.sum(axis=0).tolist(), strict=True)
        recent_sales = {str(day): self._by_name(sold) for day, sold in past.recent_sales.items()}
        return {
            "date": past.date.isoformat(),
            "period": past.unit,
            "buying_share": asdict(past.fit.buying_share),
            "if_dropped": if_dropped,
            "sell_outs": {name: days for name, days in days_short if days},
            "lost_sales": past.fit.lost_sales,
            "lost_revenue": self.lost_revenue,
            "usual_stock": None if usual is None else self._by_name(usual),
            "expected_gain": self.appraisal.gain,
            "half_life": finite_or_none(past.fit.half_life),
            "recent_sales": recent_sales,
            "stopped": list(compress(past.sales.names, past.anomalies.stopped)),
            "in_bursts": list(compress(past.sales.names, past.anomalies.bursty)),
        }

    def _by_name(self, values: list[Any]) -> dict[str, Any]:
        return dict(zip(self.columns["product"], values, strict=True))
