"""An order for a user's shop, as a table and as JSON."""

import datetime
import math
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.plans import Plan
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.fitting.findings import SalesFit, finite
from assortment_gym.retail.fitting.fit import fit_sales
from assortment_gym.retail.fitting.stock_records import carries_over, out_of_stock
from assortment_gym.retail.ordering.anomalies import Anomalies
from assortment_gym.retail.ordering.constraints import Constraints
from assortment_gym.retail.ordering.cycle import Cycle
from assortment_gym.retail.ordering.period import Period
from assortment_gym.retail.reading.sales.daily import Sales

_SHOWN_DAYS = 4


@dataclass(frozen=True, eq=False)
class Hindsight:
    """What a shop's past sales add to its order. Results have a column for each of its products."""

    fit: SalesFit
    cycle: Cycle
    sales: Sales
    known: Flags
    """Which of the order's products `sales` has."""
    anomalies: Anomalies
    period: Period
    chose_half_life: bool

    @property
    def date(self) -> datetime.date:
        """The day that the order is for, or the date of its week or month."""
        return self.cycle.date

    @cached_property
    def buyers_switch(self) -> bool:
        """Whether the user or the file says so. Sell-outs too old for the half-life may show it."""
        if self.fit.buyers_switch or math.isinf(self.fit.half_life) or not self.ran_short.any():
            return self.fit.buyers_switch
        with warnings.catch_warnings(action="ignore"):  # the first fit gave them
            return fit_sales(self.anomalies.without(self.sales)).buyers_switch

    @cached_property
    def keeps(self) -> Flags:
        """The products in `sales` whose stock carries over from day to day."""
        return carries_over(self.sales)

    @cached_property
    def out_of_stock(self) -> Flags:
        """By day and product in `sales`, where the shelf was empty all day."""
        return out_of_stock(self.sales)

    @cached_property
    def ran_short(self) -> Flags:
        """By day and product in `sales`, where it sold out or was out of stock."""
        sold_out = self.sales.sold_out
        return self.out_of_stock if sold_out is None else self.out_of_stock | sold_out

    @property
    def misses_lost_sales(self) -> bool:
        """Whether something ran short that was kept out of the fit, and so of its lost sales."""
        return bool((self.ran_short & (self.anomalies.freaks | ~self.anomalies.steady)).any())

    @cached_property
    def alike(self) -> Ints:
        """The rows of the last eight such weekdays, or of the last eight weeks or months."""
        return Calendar(self.sales.dates).recent_like(self.date)

    @property
    def recent_sales(self) -> dict[datetime.date, list[int]]:
        """On the last few such weekdays."""
        rows = self.alike[-_SHOWN_DAYS:]
        return {self.sales.dates[row]: self.widened(self.sales.sold[row]).tolist() for row in rows}

    @property
    def usual_levels(self) -> Ints | None:
        """The median stock on those eight days. None if the file does not tell it."""
        if self.sales.stocked is None:
            return None
        return self.widened(np.rint(np.median(self.sales.stocked[self.alike], axis=0)))

    @property
    def bursts(self) -> Ints:
        """The law of demand of the products that sell in bursts."""
        return self.widened(self.anomalies.bursts(self.sales, self.date.weekday()))

    def widened(self, units: Floats | Ints | Flags) -> Ints:
        """Units of the products in `sales`, with 0 for the order's other products."""
        everything = np.zeros((*units.shape[:-1], len(self.known)), np.int64)
        everything[..., self.known] = units
        return everything


class Dropping(NamedTuple):
    """An order that counts on buyers to switch, against one that does not."""

    products: Flags
    """Those that it drops, or cuts deeply."""
    gain: float
    """On average over the plausible buying shares."""
    loss: float
    """If nobody switches."""


class Appraisal(NamedTuple):
    """What an order is worth in the fitted model. Its stock on hand is charged at its cost."""

    plan: Plan
    sales: Floats
    is_exact: bool
    gain: float | None = None
    """How much more this earns than the usual stock would, if the two can be compared."""
    dropping: Dropping | None = None
    """What was declined. The order and all its figures then assume that nobody switches."""


@dataclass(frozen=True, eq=False)
class Order:
    """Levels for named products, which include the stock on hand."""

    instance: Instance
    levels: Ints
    constraints: Constraints
    appraise: Callable[[], Appraisal]
    """Put off until it is asked for, since it can take longer than the choice."""
    hindsight: Hindsight | None = None

    @cached_property
    def appraisal(self) -> Appraisal:
        """What the order is worth."""
        return self.appraise()

    @property
    def plan(self) -> Plan:
        """The levels, with their profit and its bound."""
        return self.appraisal.plan

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """The table, with an entry for each product. `units` is what to order."""
        levels, instance, on_hand = self.levels, self.instance, self.constraints.on_hand
        sales = np.clip(self.appraisal.sales, 0, levels)
        numbers = {
            "units": levels - on_hand,
            "on_hand": on_hand if on_hand.any() else None,
            "usual_stock": self.hindsight.usual_levels if self.hindsight else None,
            "expected_sales": sales,
            "expected_leftovers": levels - sales,
            "expected_profit": instance.margin * sales - instance.overage * (levels - sales),
        }
        shown = {name: column.tolist() for name, column in numbers.items() if column is not None}
        return {"product": list(instance.names or ()), **shown}

    @property
    def lost_revenue(self) -> float | None:
        """What the sales that sell-outs have been costing a day would have brought in.

        It is of the sales in the fit. None if the file does not tell it.
        """
        past = self.hindsight
        if past is None or (lost := past.fit.lost_sales) is None:
            return None
        if past.ran_short.any() and not any(lost.values()):
            return None
        prices = self._by_name(self.instance.prices.tolist())
        return sum(units * prices[name] for name, units in lost.items())

    def to_dict(self) -> dict[str, Any]:
        """The order as plain JSON, in format 1."""
        content = {
            "format": 1,
            "levels": self._by_name(self.levels.tolist()),
            "order": self._by_name(self.columns["units"]),
            "expected_profit": self.plan.expected_profit,
            "upper_bound": self.plan.upper_bound,
            "gap": finite(self.plan.gap),
            "is_optimal": self.plan.is_optimal,
            "expected_sales": self._by_name(self.columns["expected_sales"]),
            "expected_leftovers": self._by_name(self.columns["expected_leftovers"]),
        }
        if (past := self.hindsight) is None:
            return content
        usual, dropping = self.columns.get("usual_stock"), self.appraisal.dropping
        if_dropped = dropping and {
            "products": list(compress(self.columns["product"], dropping.products)),
            "gain": dropping.gain,
            "loss": dropping.loss,
        }
        short_days = zip(past.sales.names, past.ran_short.sum(axis=0).tolist(), strict=True)
        return content | {
            "date": past.date.isoformat(),
            "period": past.cycle.calendar.unit,
            "buying_share": asdict(past.fit.buying_share),
            "if_dropped": if_dropped,
            "sell_outs": {name: days for name, days in short_days if days},
            "lost_sales": past.fit.lost_sales,
            "lost_revenue": self.lost_revenue,
            "usual_stock": usual and self._by_name(usual),
            "expected_gain": self.appraisal.gain,
            "half_life": finite(past.fit.half_life),
            "recent_sales": {str(day): self._by_name(s) for day, s in past.recent_sales.items()},
            "stopped": list(compress(past.sales.names, past.anomalies.stopped)),
            "in_bursts": list(compress(past.sales.names, past.anomalies.bursty)),
        }

    def _by_name(self, values: list[Any]) -> dict[str, Any]:
        return dict(zip(self.columns["product"], values, strict=True))
