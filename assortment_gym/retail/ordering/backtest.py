"""Replaying a shop's last days, to compare the orders of `plan` with those of two simple rules.

Each day is ordered from the days before it alone, and scored on its recorded sales without any
substitution. A sell-out hides the demand behind it, so each profit has two bounds. The low one
counts every further unit as waste, and the high one as sold. See "backtest" in
docs/reference/orders.md.
"""

import datetime
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats
from assortment_gym.output.progress import progress_bar
from assortment_gym.planning.problem import Problem
from assortment_gym.retail.fitting.calendar import Calendar
from assortment_gym.retail.ordering.mean_profit import newsvendor_quantile
from assortment_gym.retail.ordering.plan import Files, plan_order
from assortment_gym.retail.reading.catalogue import Catalogue
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.names import match_names
from assortment_gym.retail.reading.sales.daily import Sales

RULES = {
    "plan": "plan",
    "weekday_quantile": "quantile of the last 8 {similar_day}s",
    "last_week": "the last {similar_day}'s sales",
}
"""Each rule's label for the reader, by its key in the JSON."""
_MANY_SELL_OUTS = 0.1
"""A warning comes if products sold out on a larger share of their days."""
_MAX_DAYS_IN_ONE_PROCESS = 7
"""Replaying this many days takes less time than starting other processes."""
_ALL_CORES = -1


@dataclass(frozen=True, eq=False)
class Backtest:
    """The profit that each rule would have made on each replayed day.

    Attributes:
        dates: The replayed days.
        profits: By rule, the low and the high profit of each day, of shape (days, 2).
        foresight: Each day's profit from stocking exactly what was sold.
        unit: What a date stands for, as in `Calendar.unit`.
    """

    dates: tuple[datetime.date, ...]
    profits: dict[str, Floats]
    foresight: Floats
    unit: str = "day"

    @property
    def span(self) -> str:
        """The replayed time in words, such as `28 open days` or `6 months`."""
        noun = "open day" if self.unit == "day" else self.unit
        plural = "s" if len(self.dates) > 1 else ""
        return f"{len(self.dates):,} {noun}{plural}"

    def label(self, rule: str) -> str:
        """Describe one of `RULES` in words."""
        return RULES[rule].format(similar_day="such weekday" if self.unit == "day" else self.unit)

    @property
    def hides_demand(self) -> bool:
        """Whether some high profit differs from the low one: a rule stocked beyond a sell-out."""
        return any(low != high for profits in self.profits.values() for low, high in profits)

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The table of profits by column, with a row for each day."""
        columns = {"date": list(map(str, self.dates)), "foresight": self.foresight.tolist()}
        for rule, profits in self.profits.items():
            columns[rule], columns[f"{rule}_high"] = profits.T.tolist()
        return columns

    def to_dict(self) -> dict[str, Any]:
        """Return the totals as plain JSON in format 1, as `backtest --json` prints them."""
        foresight = float(self.foresight.sum())
        rules = {}
        for rule, profits in self.profits.items():
            low, high = profits.sum(axis=0).tolist()
            share = low / foresight if foresight else None
            rules[rule] = {"profit": low, "profit_high": high, "share_of_foresight": share}
        return {"format": 1, "days": len(self.dates), "rules": rules}


class _ReplayedDay(NamedTuple):
    profits: Floats
    """Each rule's low and high profit, of shape (rules, 2)."""
    foresight: float
    share_sold_out: float
    """The share of the products that sold out."""


def run_backtest(
    files: Files, days: int, workers: int | None = 1, progress: bool = False, **settings: Any
) -> Backtest:
    """Replay the last open days of a shop's sales.

    Args:
        files: The shop's files, which must include sales.
        days: How many of the days that count to replay.
        workers: The number of processes, or None for one per core.
        progress: Whether to show the progress on stderr.
        **settings: Arguments of `plan_order`.

    Raises:
        DataError: if `days` is below 1, or leaves no earlier day to order from.
    """
    from joblib import Parallel, delayed  # slow to import

    catalogue, sales, all_sales = files.read()
    assert isinstance(sales, Sales), "a backtest needs sales"
    if not 1 <= days < len(sales.dates):
        raise Place(sales.path).error(
            f"cannot replay {days:,} of its {len(sales.dates):,} open days",
            "give --days at least 1, and leave some days before them to order from",
        )
    if any(catalogue.on_hand):
        Place(catalogue.path).warn(
            "on_hand is not used, because today's stock says nothing about the stock on earlier "
            "days"
        )
    if isinstance(files.catalogue, float):  # a cost share: each day takes the prices known by then
        replay = partial(_replay_day, files.catalogue, sales)
    else:
        replay = partial(_replay_day, replace(catalogue, on_hand=()), sales)

    *earlier_rows, last_row = range(len(sales.dates))[-days:]
    processes = _process_count(workers, days)
    with progress_bar("Replaying", days, progress) as advance:
        # The last day goes first. Its warnings stand for all days, and it compiles the kernels
        # for the other processes.
        last_day = replay(last_row, settings | {"replayed_file": all_sales}, quiet=False)
        advance(1)
        replayed = []
        pool = Parallel(processes, return_as="generator")
        for day in pool(delayed(replay)(row, settings, quiet=True) for row in earlier_rows):
            replayed.append(day)
            advance(1)
        replayed.append(last_day)

    share_sold_out = np.mean([day.share_sold_out for day in replayed])
    if share_sold_out > _MANY_SELL_OUTS:
        Place(sales.path).warn(
            f"products sold out on {share_sold_out:.0%} of their days, which hides their true "
            "demand; the profit column counts every unit ordered beyond a sell-out as waste, which "
            "favours rules that order little, so also read the high profit column, which counts "
            "those units as sold"
        )
    profits = {rule: np.array([day.profits[i] for day in replayed]) for i, rule in enumerate(RULES)}
    foresight = np.array([day.foresight for day in replayed])
    return Backtest(sales.dates[-days:], profits, foresight, Calendar(sales.dates).unit)


def _process_count(workers: int | None, days: int) -> int:
    if workers is not None:
        workers = checks.whole("workers", workers, at_least=1)
    if days <= _MAX_DAYS_IN_ONE_PROCESS:
        return 1
    return _ALL_CORES if workers is None else min(workers, days)


def _replay_day(
    catalogue: Catalogue | float, sales: Sales, row: int, settings: dict[str, Any], *, quiet: bool
) -> _ReplayedDay:
    """Order for one row of the sales by each of `RULES`, from the rows before it, and score it."""
    with warnings.catch_warnings(action="ignore" if quiet else None):
        before = Files(catalogue, sales.on(np.arange(row)))
        order = plan_order(before, date=sales.dates[row], **settings)
    instance, constraints, past = order.instance, order.constraints, order.past
    assert past is not None

    similar_days = past.for_all_products(past.sales.sold[past.similar_rows])
    weekday_quantile = newsvendor_quantile(similar_days, Problem.of(instance))
    last_week = similar_days[-1]
    levels_by_rule = [
        order.levels,
        constraints.levels(constraints.nearest_steps(weekday_quantile)),
        constraints.levels(constraints.nearest_steps(last_week)),
    ]
    levels = np.array(levels_by_rule)[:, None]  # (rules, 1, products)

    all_sell_outs = np.zeros_like(sales.offered) if sales.sold_out is None else sales.sold_out
    columns = [i for i in match_names(past.sales.names, sales.names) if i is not None]
    sold = past.for_all_products(sales.sold[row, columns])
    sold_out = past.for_all_products(all_sell_outs[row, columns])
    low_and_high_demand = [sold, np.where(sold_out, levels.max(), sold)]
    units_sold = np.minimum(levels, low_and_high_demand)  # (rules, 2, products)
    profits = units_sold @ instance.margin - (levels - units_sold) @ instance.overage
    return _ReplayedDay(profits, float(sold @ instance.margin), sold_out.mean())
