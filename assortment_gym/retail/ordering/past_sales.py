"""What a shop's daily sales add to its order: recent sales, the usual stock, and sell-outs."""

import datetime
import math
import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.fitting import stock_records
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.fitting.results import SalesFit
from assortment_gym.retail.fitting.sales_fit import fit_sales
from assortment_gym.retail.ordering.anomalies import Anomalies
from assortment_gym.retail.ordering.dates import DayFilter, OrderPeriod
from assortment_gym.retail.reading.sales.daily import Sales

_SHOWN_DAYS = 4


@dataclass(frozen=True, eq=False)
class PastSales:
    """The sales behind an order, their fit, and what follows from them.

    The order may have products that the sales lack. Flags have a column for each product of
    `sales`, and numbers of units have one for each product of the order.

    Attributes:
        fit: The fit of the sales, less their anomalies.
        period: The day, week or month that the order is for.
        sales: The sales on the days that count, anomalies included.
        in_sales: Which of the order's products `sales` has.
        anomalies: What was kept out of the fit.
        day_filter: The days that the user left out.
        chose_half_life: Whether the half-life was chosen from the sales, and not given.
    """

    fit: SalesFit
    period: OrderPeriod
    sales: Sales
    in_sales: Flags
    anomalies: Anomalies
    day_filter: DayFilter
    chose_half_life: bool

    @property
    def date(self) -> datetime.date:
        """The day that the order is for, or a day of its week or month."""
        return self.period.date

    @property
    def unit(self) -> str:
        """What one date of the file stands for, such as "day" or "week"."""
        return self.period.calendar.unit

    @cached_property
    def buyers_switch(self) -> bool:
        """Whether the user or the sales say that buyers substitute.

        The sell-outs that show it may be too old to count under the half-life. So if the fit does
        not show it, the sales are fitted again with all days counting the same.
        """
        if self.fit.buyers_switch or math.isinf(self.fit.half_life) or not self.ran_short.any():
            return self.fit.buyers_switch
        with warnings.catch_warnings(action="ignore"):  # the first fit gave them
            return fit_sales(self.anomalies.remove_from(self.sales)).buyers_switch

    @cached_property
    def carries_over(self) -> Flags:
        """The products whose stock carries over from day to day."""
        return stock_records.carries_over(self.sales)

    @cached_property
    def out_of_stock(self) -> Flags:
        """Where a product was missing all day, by day and product."""
        return stock_records.out_of_stock(self.sales)

    @cached_property
    def ran_short(self) -> Flags:
        """Where a product sold out or was missing all day, by day and product."""
        sold_out = self.sales.sold_out
        return self.out_of_stock if sold_out is None else self.out_of_stock | sold_out

    @property
    def omits_lost_sales(self) -> bool:
        """Whether the fit's lost sales omit some shortage, because it was part of an anomaly."""
        not_fitted = self.anomalies.outliers | ~self.anomalies.steady
        return bool((self.ran_short & not_fitted).any())

    @cached_property
    def similar_rows(self) -> Ints:
        """The rows of the last eight days on the order's weekday, or of the last eight periods."""
        return Calendar(self.sales.dates).recent_like(self.date)

    @property
    def recent_sales(self) -> dict[datetime.date, list[int]]:
        """The units sold on the last four of the similar days, by date."""
        return {
            self.sales.dates[row]: self.for_all_products(self.sales.sold[row]).tolist()
            for row in self.similar_rows[-_SHOWN_DAYS:]
        }

    @property
    def usual_levels(self) -> Ints | None:
        """The median stock on the similar days, or None if the file does not tell it."""
        if self.sales.stocked is None:
            return None
        median = np.median(self.sales.stocked[self.similar_rows], axis=0)
        return self.for_all_products(np.rint(median))

    @property
    def burst_demands(self) -> Ints:
        """Equally likely demands for the bursty products, of shape (samples, products)."""
        return self.for_all_products(self.anomalies.burst_demands(self.sales, self.date.weekday()))

    def for_all_products(self, units: Floats | Ints | Flags) -> Ints:
        """Extend the last axis from the products of `sales` to those of the order, with zeros."""
        extended = np.zeros((*units.shape[:-1], len(self.in_sales)), np.int64)
        extended[..., self.in_sales] = units
        return extended
