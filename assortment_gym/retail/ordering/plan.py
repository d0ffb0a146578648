"""The `plan` command's work: from a shop's files to its order. See "plan" in
docs/reference/orders.md."""

import datetime
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.model.arrivals import MAX_CUSTOMERS, Poisson
from assortment_gym.planning.oracles import checked_oracle
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.fitting.results import SalesFit
from assortment_gym.retail.fitting.stock_records import without_stock_snapshot
from assortment_gym.retail.matching import match_products
from assortment_gym.retail.ordering.anomalies import Anomalies
from assortment_gym.retail.ordering.choosing import choose_order
from assortment_gym.retail.ordering.dates import DayFilter, OrderPeriod
from assortment_gym.retail.ordering.order import Order
from assortment_gym.retail.ordering.past_sales import PastSales
from assortment_gym.retail.own_shop import fit_history, instance_of, plausible_forecasts
from assortment_gym.retail.reading.catalogue import Catalogue
from assortment_gym.retail.reading.history import read_priced_sales, read_shop_files
from assortment_gym.retail.reading.log import SalesLog
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.sales.layouts import SALES
from assortment_gym.retail.reading.tables.opening import open_table
from assortment_gym.retail.reading.tables.source import Options, Source


class Contents(NamedTuple):
    """What a shop's files hold."""

    catalogue: Catalogue
    history: SalesLog | Sales | None
    """The log of choices, or the sales on the days that count."""
    all_sales: Sales | None
    """The sales on all days, including those that the user left out."""


@dataclass(frozen=True)
class Files:
    """A shop's files and how to read them. Each may also be given as what its reader returned.

    Attributes:
        catalogue: The catalogue, or in its place a cost share. The products then have their latest
            prices in the sales, and cost that share of them.
        sales: The daily sales.
        log: A log of choices, in place of the sales.
        reading: The readers' options.
        day_filter: The days of the sales that do not count.
    """

    catalogue: Source | Catalogue | float
    sales: Source | Sales | None = None
    log: Source | SalesLog | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    day_filter: DayFilter = field(default_factory=DayFilter.of)

    def read(self) -> Contents:
        """Read the files, and leave out the days that do not count."""
        if isinstance(self.catalogue, float):
            return self._read_without_catalogue(cost_share=self.catalogue)
        catalogue, history = read_shop_files(
            self.catalogue, log=self.log, sales=self.sales, **self.reading
        )
        if not isinstance(history, Sales):
            return Contents(catalogue, history, None)
        all_sales = without_stock_snapshot(history)
        return Contents(catalogue, self.day_filter.apply(all_sales), all_sales)

    def order_period(self, all_sales: Sales, date: datetime.date | None) -> OrderPeriod:
        """Return the day, week or month of `date`, or else the next one after the sales."""
        calendar = Calendar(all_sales.open_days)
        header = self._date_header() if calendar.unit == "week" else ""
        return OrderPeriod(date or calendar.next_open(), calendar, header)

    def _read_without_catalogue(self, cost_share: float) -> Contents:
        if self.log is not None:
            raise ValueError(
                "--cost-share needs daily sales (--sales), and cannot be used with a log (--log)"
            )
        sales = self.sales
        assert sales is not None, "a cost share comes with sales"
        if not isinstance(sales, Sales):
            sales = read_priced_sales(sales, **self.reading)
        all_sales = without_stock_snapshot(sales)
        counted = self.day_filter.apply(all_sales)
        catalogue = Catalogue.from_sales(_sales_for_prices(counted, all_sales), cost_share)
        return Contents(catalogue, counted, all_sales)

    def _date_header(self) -> str:
        """Return the header of the sales' dates, or "" if there is none or no file to look in."""
        source = self.sales
        if source is None or isinstance(source, Sales):
            return ""
        with (
            warnings.catch_warnings(action="ignore"),  # the first reading gave them
            open_table(source, [SALES], Options(**self.reading)) as table,
        ):
            return table.header[table.positions["date"]] if "date" in table.positions else ""


def _sales_for_prices(counted: Sales, all_sales: Sales) -> Sales:
    """Keep the prices of the days that count, or of all days for a product with none on those."""
    if counted.prices is None or all_sales.prices is None:
        return counted
    day_counts = np.isin(np.array(all_sales.dates), np.array(counted.dates))[:, None]
    lacks_price = np.isnan(counted.prices).all(axis=0)
    return replace(all_sales, prices=np.where(day_counts | lacks_price, all_sales.prices, np.nan))


def plan_order(
    files: Files,
    *,
    date: datetime.date | None = None,
    buying_share: float | None = None,
    half_life: float | str = "auto",
    oracle: str = "auto",
    progress: bool = False,
    replayed_file: Sales | None = None,
    **arguments: Any,
) -> Order:
    """Choose the order for one day, or for one week or month if the sales are such totals.

    Args:
        files: The shop's files.
        date: With sales, the day to order for; by default the next open day.
        buying_share: With sales, the share of customers who buy, if it is known.
        half_life: With sales, the age in days at which a day counts half, or "auto".
        oracle: The solver, as `solve` takes it.
        progress: Whether a large fit shows its progress on stderr.
        replayed_file: In a backtest, the sales of all days, where `files` has only those before
            `date`. They serve only to word the warnings.
        **arguments: Arguments of `Instance`, which override the files.
    """
    checked_oracle(oracle)
    # 1. Read the files, and match their products.
    catalogue, history, all_sales = files.read()
    matched = match_products(catalogue, history)
    period = files.order_period(all_sales, date) if all_sales else None

    # 2. Set the anomalies aside, and fit the rest.
    shop, sales = matched, matched.history
    if isinstance(sales, Sales):
        anomalies = Anomalies.of(sales)
        shop = matched.restricted_to(anomalies.steady, anomalies.remove_from(sales))
    fit = fit_history(
        shop,
        whole_file=replayed_file or all_sales,
        replayed_day=date if replayed_file else None,
        buying_share=buying_share,
        arrivals=arguments.get("arrivals"),
        half_life=half_life,
        progress=progress,
    )
    past = None
    if isinstance(fit, SalesFit) and isinstance(sales, Sales) and period:
        past = PastSales(
            fit,
            period,
            sales,
            matched.in_history,
            anomalies,
            files.day_filter,
            chose_half_life=half_life == "auto",
        )

    # 3. Forecast the day at each plausible buying share, and build the instance at the estimate.
    variants = plausible_forecasts(shop, fit, period.date if period else None)
    at_estimate = dict(variants[len(variants) // 2])
    arrivals = at_estimate.get("arrivals")
    if arrivals and arrivals.max_customers > MAX_CUSTOMERS:
        # An instance refuses so long a tail. The order is chosen by the variants, which keep it.
        at_estimate["arrivals"] = Poisson(arrivals.expected)
    instance = instance_of(shop.catalogue, at_estimate | arguments)

    # 4. Choose the order.
    return choose_order(shop.catalogue, instance, variants, oracle, past)
