"""From a shop's files to its order, in four steps."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from assortment_gym.data import Catalogue, Sales, SalesLog
from assortment_gym.data.history import read_priced_sales, read_shop_files
from assortment_gym.data.tables.source import Source
from assortment_gym.estimation import SalesFit
from assortment_gym.estimation.sales.calendar import Calendar
from assortment_gym.ordering.anomalies import Anomalies
from assortment_gym.ordering.choice import choose
from assortment_gym.ordering.order import Hindsight, Order
from assortment_gym.ordering.period import Period
from assortment_gym.planning.oracles import checked_oracle
from assortment_gym.scenarios.histories import fit_history, fitted_arguments
from assortment_gym.scenarios.matching import match
from assortment_gym.scenarios.own_shop import instance_of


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

    def read(self) -> tuple[Catalogue, SalesLog | Sales | None, datetime.date | None]:
        """The catalogue, the history on the days that count, and the next open day."""
        catalogue, sales = self.catalogue, self.sales
        if not isinstance(catalogue, float):
            catalogue, history = read_shop_files(
                catalogue, log=self.log, sales=sales, **self.reading
            )
            if not isinstance(history, Sales):
                return catalogue, history, None
            sales = history
        elif self.log is not None:
            raise ValueError("--cost-share is for daily sales (--sales) without a log (--log)")
        elif not isinstance(sales, Sales):
            assert sales is not None, "a cost share comes with sales"
            sales = read_priced_sales(sales, **self.reading)
        counted = self.period.within(sales)
        if isinstance(catalogue, float):
            catalogue = Catalogue.from_sales(counted, catalogue)
        return catalogue, counted, Calendar(sales.open_days).next_open()


def plan_order(
    files: Files,
    *,
    date: datetime.date | None = None,
    buying_share: float | None = None,
    half_life: float | str = "auto",
    oracle: str = "auto",
    progress: bool = False,
    **arguments: Any,
) -> Order:
    """The order for one cycle. `arguments` are those of `Instance`."""
    checked_oracle(oracle)
    # 1. Read the files, and match their names.
    catalogue, history, next_day = files.read()
    shop = whole = match(catalogue, history)
    date = date or next_day

    # 2. Fit what the model can describe.
    if isinstance(sales := shop.history, Sales):
        anomalies = Anomalies.of(sales)
        shop = shop.keeping(anomalies.steady, anomalies.without(sales))
    settings = {"buying_share": buying_share, "half_life": half_life, "progress": progress}
    fit = fit_history(shop, arrivals=arguments.get("arrivals"), **settings)
    past = None
    if isinstance(fit, SalesFit) and isinstance(sales, Sales) and date:
        past = Hindsight(
            fit, date, sales, whole.known, anomalies, files.period, half_life == "auto"
        )

    # 3. Build the instance at the estimate, beside its equally plausible variants.
    variants = fitted_arguments(shop, fit, date)
    instance = instance_of(shop.catalogue, variants[len(variants) // 2] | arguments)

    # 4. Choose the order.
    return choose(shop.catalogue, instance, variants, oracle, past)
