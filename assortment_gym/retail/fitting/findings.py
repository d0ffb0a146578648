"""What a fit of daily sales has found."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from assortment_gym.estimation.censored_likelihood import law_with
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.fitting.demand_model import Demand
from assortment_gym.retail.fitting.wald import SalesEstimate


@dataclass(frozen=True)
class BuyingShare:
    """The share of customers who buy from a full shelf, Σv / (1 + Σv), and its 95% interval."""

    estimate: float
    """The median of the plausible shares."""
    low: float
    high: float

    @property
    def width(self) -> float:
        """Of the interval."""
        return self.high - self.low


@dataclass(frozen=True)
class SalesFit:
    """What daily sales say. All but the intervals is at the share's estimate."""

    products: Mapping[str, SalesEstimate]
    buying_share: BuyingShare
    traffic: float
    """The mean number of customers a day, buyers or not."""
    weekdays: Mapping[str, float]
    """Each weekday's traffic over that mean. Empty with too few days, or with known arrivals."""
    spread: float
    """A day's customers have the variance `mean + spread · mean²`."""
    lost_sales: Mapping[str, float] | None
    """The units a day that sell-outs cost each product; negative for one that gained by them.

    None if the file shows nothing of stock."""
    log_likelihood: float
    days: int
    customers: int | None
    """The sum of the door counts."""
    half_life: float
    """The age in days at which a day counts half. Infinite if all count the same."""
    buyers_switch: bool
    """Whether the share was given, or the shelf had gaps and the share's interval leaves out 0."""
    calendar: Calendar = field(repr=False, compare=False)
    _plausible: list[Demand] = field(repr=False, compare=False)
    _tastes: Floats = field(repr=False, compare=False)
    _error_spread: float | None = field(repr=False, compare=False)
    _arrivals: Arrivals | None = field(repr=False, compare=False)

    def outlooks(self, date: datetime.date | None = None) -> list[tuple[Floats, Arrivals]]:
        """Equally plausible attractions and arrivals on a date, or else on an average day.

        They rise in the buying share, and the one in the middle is at its estimate. A date's
        spread is that of the past forecasts' errors.
        """
        kind = self.calendar.kind_of(date) if date else None
        outlooks = []
        for attractions, traffic, spread in self._plausible:
            mean = traffic[self.calendar.kinds].mean() if kind is None else traffic[kind]
            law = self._arrivals or law_with(mean, (date and self._error_spread) or spread)
            outlooks.append((attractions * (1 if kind is None else self._tastes[kind]), law))
        return outlooks

    def to_dict(self) -> dict[str, Any]:
        """The fit as plain JSON, in format 1."""
        return {
            "format": 1,
            "log_likelihood": self.log_likelihood,
            "customers": self.customers,
            "days": self.days,
            "half_life": finite(self.half_life),
            "buying_share": asdict(self.buying_share),
            "traffic": {"mean": self.traffic, "weekdays": self.weekdays, "spread": self.spread},
            "lost_sales": self.lost_sales,
            "products": {name: asdict(estimate) for name, estimate in self.products.items()},
        }


def finite(number: float) -> float | None:
    """A number for JSON, which has null in place of infinity."""
    return number if math.isfinite(number) else None
