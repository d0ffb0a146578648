"""The results of `fit_log` and `fit_sales`."""

from __future__ import annotations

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

ALPHA = 0.05
"""The probability that an interval misses the truth."""
Z_95 = 1.959963984540054
"""The half-width of a 95% normal interval, in standard errors."""


@dataclass(frozen=True)
class Estimate:
    """A product's attraction and its 95% interval.

    Attributes:
        attraction: The multinomial logit weight v. Buying nothing has the weight 1, so a product
            with v = 0.5 is chosen half as often as buying nothing.
        low: The lower end of the interval.
        high: The upper end of the interval, or None if the data give no upper bound.
    """

    attraction: float
    low: float
    high: float | None


@dataclass(frozen=True)
class Fit:
    """The attractions that `fit_log` estimates from a log of choices.

    Attributes:
        products: Each product's estimate, by name.
        log_likelihood: The log-likelihood of the whole log, at the attractions in `products`.
        customers: The number of customers in the log.
    """

    products: Mapping[str, Estimate]
    log_likelihood: float
    customers: int

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain JSON in format 1, as `assortment-gym fit --json` prints it."""
        return {
            "format": 1,
            "log_likelihood": self.log_likelihood,
            "customers": self.customers,
            "products": {name: dict(vars(estimate)) for name, estimate in self.products.items()},
        }


@dataclass(frozen=True)
class SalesEstimate(Estimate):
    """A product's attraction and its demand, each with a 95% interval.

    Attributes:
        demand: The units that would sell on an average day if no product ran out.
        demand_low: The lower end of the demand's interval.
        demand_high: The upper end of the demand's interval, or None if the sales set no bound.
    """

    demand: float
    demand_low: float
    demand_high: float | None


@dataclass(frozen=True)
class BuyingShare:
    """The share of customers who buy from a full shelf, Σv / (1 + Σv), and its 95% interval.

    Attributes:
        estimate: The median of the plausible shares.
        low: The lower end of the interval.
        high: The upper end of the interval.
    """

    estimate: float
    low: float
    high: float

    @property
    def width(self) -> float:
        """The width of the interval."""
        return self.high - self.low


@dataclass(frozen=True)
class SalesFit:
    """The demand, traffic and buying share that `fit_sales` estimates from daily sales.

    Point estimates hold at `buying_share.estimate`. Intervals allow for the share's uncertainty.

    Attributes:
        products: Each product's attraction and demand, by name.
        buying_share: The share of customers who buy from a full shelf.
        traffic: The mean number of customers a day, whether they buy or not.
        weekdays: Each weekday's traffic divided by that mean, by the weekday's name. It is empty
            if the file has too few days, or if the arrivals are known.
        spread: The overdispersion of traffic: the number of customers in a day has the variance
            `mean + spread * mean**2`.
        lost_sales: The units a day that each product lost to sell-outs, which is negative if it
            gained from other products' sell-outs. None if the file says nothing of stock.
        log_likelihood: The sum of the days' log-likelihoods, each times the day's weight.
        days: The number of days that were fitted.
        customers: The sum of the file's counts of visitors, or None if there are none.
        half_life: The age in days at which a day counts half. Infinite if all count the same.
        buyers_switch: Whether an order may count on substitution. It may if the share was given,
            or if products were missing at times and the share's interval excludes 0.
        calendar: The days that were fitted.
    """

    products: Mapping[str, SalesEstimate]
    buying_share: BuyingShare
    traffic: float
    weekdays: Mapping[str, float]
    spread: float
    lost_sales: Mapping[str, float] | None
    log_likelihood: float
    days: int
    customers: int | None
    half_life: float
    buyers_switch: bool
    calendar: Calendar = field(repr=False, compare=False)
    _plausible: list[Demand] = field(repr=False, compare=False)
    """The demand at each of the equally plausible buying shares, from the lowest share up."""
    _attraction_factors: Floats = field(repr=False, compare=False)
    """Each attraction's factor on each kind of day, of shape (kinds, products)."""
    _error_spread: float | None = field(repr=False, compare=False)
    """The spread of past sales around their forecasts, if there were enough days to tell."""
    _arrivals: Arrivals | None = field(repr=False, compare=False)
    """The distribution of every day's customers, if it is known."""

    def outlooks(self, date: datetime.date | None = None) -> list[tuple[Floats, Arrivals]]:
        """Forecast a day's attractions and arrivals at each of the plausible buying shares.

        Args:
            date: The day to forecast, or None for an average day. A date gets its weekday's
                demand, and arrivals that vary as much as past sales did around their forecasts.

        Returns:
            One, three or five equally plausible pairs of attractions, of shape (products,), and
            arrivals. They run from the lowest buying share to the highest, and the pair in the
            middle is at the share's estimate.
        """
        kind = self.calendar.kind_of(date) if date else None
        factors = 1 if kind is None else self._attraction_factors[kind]
        outlooks = []
        for attractions, traffic, spread in self._plausible:
            mean = traffic[self.calendar.kinds].mean() if kind is None else traffic[kind]
            if date and self._error_spread:
                spread = self._error_spread
            outlooks.append((attractions * factors, self._arrivals or law_with(mean, spread)))
        return outlooks

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain JSON in format 1, as `assortment-gym fit --json` prints it."""
        return {
            "format": 1,
            "log_likelihood": self.log_likelihood,
            "customers": self.customers,
            "days": self.days,
            "half_life": finite_or_none(self.half_life),
            "buying_share": asdict(self.buying_share),
            "traffic": {"mean": self.traffic, "weekdays": self.weekdays, "spread": self.spread},
            "lost_sales": self.lost_sales,
            "products": {name: asdict(estimate) for name, estimate in self.products.items()},
        }


def finite_or_none(number: float) -> float | None:
    """Prepare a number for JSON, which has no infinity."""
    return number if math.isfinite(number) else None
