"""From a shop's files to its order, in four steps."""

import datetime
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.model.arrivals import MAX_CUSTOMERS, Poisson
from assortment_gym.planning.oracles import checked_oracle
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.fitting.findings import SalesFit
from assortment_gym.retail.fitting.stock_records import without_snapshot
from assortment_gym.retail.ordering.anomalies import Anomalies
from assortment_gym.retail.ordering.choice import choose
from assortment_gym.retail.ordering.cycle import Cycle
from assortment_gym.retail.ordering.order import Hindsight, Order
from assortment_gym.retail.ordering.period import Period
from assortment_gym.retail.own_shop import fit_history, fitted_arguments, instance_of, match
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
    """Sales have only the days that count."""
    all_sales: Sales | None


@dataclass(frozen=True)
class Files:
    """A shop's files, or what was read from them."""

    catalogue: Source | Catalogue | float
    """Or, with the prices that the sales give, the costs' share of them."""
    sales: Source | Sales | None = None
    log: Source | SalesLog | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    """The readers' options."""
    period: Period = field(default_factory=Period.of)

    def read(self) -> Contents:
        """Read the files, and leave out the days that do not count."""
        catalogue, sales = self.catalogue, self.sales
        if not isinstance(catalogue, float):
            catalogue, history = read_shop_files(
                catalogue, log=self.log, sales=sales, **self.reading
            )
            if not isinstance(history, Sales):
                return Contents(catalogue, history, None)
            sales = history
        elif self.log is not None:
            raise ValueError("--cost-share is for daily sales (--sales) without a log (--log)")
        elif not isinstance(sales, Sales):
            assert sales is not None, "a cost share comes with sales"
            sales = read_priced_sales(sales, **self.reading)
        sales = without_snapshot(sales)
        counted = self.period.within(sales)
        if isinstance(catalogue, float):
            catalogue = Catalogue.from_sales(_fully_priced(counted, sales), catalogue)
        return Contents(catalogue, counted, sales)

    def cycle(self, sales: Sales, date: datetime.date | None) -> Cycle:
        """The day, week or month of a date, or else the next after these sales."""
        calendar = Calendar(sales.open_days)
        header = self._date_header() if calendar.unit == "week" else ""
        return Cycle(date or calendar.next_open(), calendar, header)

    def _date_header(self) -> str:
        """The header of the sales' dates. It is empty if they have none, or are read already."""
        source = self.sales
        if source is None or isinstance(source, Sales):
            return ""
        with (
            warnings.catch_warnings(action="ignore"),  # the first reading gave them
            open_table(source, [SALES], Options(**self.reading)) as table,
        ):
            return table.header[table.positions["date"]] if "date" in table.positions else ""


def _fully_priced(counted: Sales, whole: Sales) -> Sales:
    """The sales to take prices from: all days for a product with none on the days that count."""
    if counted.prices is None or whole.prices is None:
        return counted
    counts = np.isin(np.array(whole.dates), np.array(counted.dates))[:, None]
    unpriced = np.isnan(counted.prices).all(axis=0)
    return replace(whole, prices=np.where(counts | unpriced, whole.prices, np.nan))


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
    """The order for one cycle. `arguments` are those of `Instance`.

    A backtest gives only the days before `date` in `files`, and all days as `replayed_file`, which
    serves only to word the warnings.
    """
    checked_oracle(oracle)
    # 1. Read the files, and match their names.
    catalogue, history, all_sales = files.read()
    shop = whole = match(catalogue, history)
    cycle = all_sales and files.cycle(all_sales, date)

    # 2. Fit what the model can describe.
    if isinstance(sales := shop.history, Sales):
        anomalies = Anomalies.of(sales)
        shop = shop.keeping(anomalies.steady, anomalies.without(sales))
    settings = {"buying_share": buying_share, "half_life": half_life, "progress": progress}
    fit = fit_history(
        shop,
        replayed_file or all_sales,
        replayed_day=date if replayed_file else None,
        arrivals=arguments.get("arrivals"),
        **settings,
    )
    past = None
    if isinstance(fit, SalesFit) and isinstance(sales, Sales) and cycle:
        past = Hindsight(
            fit, cycle, sales, whole.known, anomalies, files.period, half_life == "auto"
        )

    # 3. Build the instance at the estimate, beside its equally plausible variants.
    variants = fitted_arguments(shop, fit, cycle.date if cycle else None)
    middle = dict(variants[len(variants) // 2])
    if (law := middle.get("arrivals")) and law.most > MAX_CUSTOMERS:
        # An instance refuses so long a tail. The order is chosen by the variants, which keep it.
        middle["arrivals"] = Poisson(law.expected)
    instance = instance_of(shop.catalogue, middle | arguments)

    # 4. Choose the order.
    return choose(shop.catalogue, instance, variants, oracle, past)
