"""A shop's last days replayed: each ordered from the days before it, by `plan` and by two rules."""

import datetime
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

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
    "weekday_quantile": "quantile of the last 8 {alike}s",
    "last_week": "the last {alike}'s sales",
}
_MANY_SELL_OUTS = 0.1
_FEW_DAYS = 7
"""So many take less time than the start of other processes."""


@dataclass(frozen=True, eq=False)
class Backtest:
    """Profits on the recorded sales, with no substitution. Arrays have a row for each date."""

    dates: tuple[datetime.date, ...]
    profits: dict[str, Floats]
    """By rule: with the units beyond a sell-out counted as waste, and as sold."""
    foresight: Floats
    """The profit of stocking exactly what was sold."""
    unit: str = "day"
    """What a date stands for, as in `Calendar`."""

    @property
    def span(self) -> str:
        """As in `28 open days` or `6 months`."""
        noun = "open day" if self.unit == "day" else self.unit
        return f"{len(self.dates):,} {noun}{'s' * (len(self.dates) > 1)}"

    def label(self, rule: str) -> str:
        """A rule in words."""
        return RULES[rule].format(alike="such weekday" if self.unit == "day" else self.unit)

    @property
    def hides_demand(self) -> bool:
        """Whether some rule stocked more of a product than had sold out."""
        return any((low != high).any() for low, high in map(np.transpose, self.profits.values()))

    @property
    def columns(self) -> dict[str, list[Any]]:
        """The table of the days."""
        columns = {"date": list(map(str, self.dates)), "foresight": self.foresight.tolist()}
        for rule, profits in self.profits.items():
            columns[rule], columns[f"{rule}_high"] = profits.T.tolist()
        return columns

    def to_dict(self) -> dict[str, Any]:
        """The totals as plain JSON, in format 1."""
        most, rules = float(self.foresight.sum()), {}
        for rule, profits in self.profits.items():
            low, high = profits.sum(axis=0).tolist()
            share = low / most if most else None
            rules[rule] = {"profit": low, "profit_high": high, "share_of_foresight": share}
        return {"format": 1, "days": len(self.dates), "rules": rules}


def run_backtest(
    files: Files, days: int, workers: int | None = 1, progress: bool = False, **settings: Any
) -> Backtest:
    """Replay the last open days. `settings` are those of `plan_order`."""
    from joblib import Parallel, delayed  # slow to import

    catalogue, sales, all_sales = files.read()
    assert isinstance(sales, Sales), "a backtest needs sales"
    if not 1 <= days < len(sales.dates):
        raise Place(sales.path).error(
            f"cannot replay {days:,} of its {len(sales.dates):,} open days",
            "give --days at least 1, and leave some days before them to order from",
        )
    if any(catalogue.on_hand):
        Place(catalogue.path).warn("on_hand is not used, as it tells nothing of earlier days")
    share = files.catalogue if isinstance(files.catalogue, float) else None
    replay = partial(_replay, replace(catalogue, on_hand=()) if share is None else share, sales)
    *earlier, last = range(len(sales.dates))[-days:]
    processes = -1 if workers is None else min(checks.whole("workers", workers, at_least=1), days)
    with progress_bar("Replaying", days, progress) as advance:
        # The last morning's warnings stand for all, and it compiles for the other processes.
        results = [replay(last, settings | {"replayed_file": all_sales}, None)]
        advance(1)
        pool = Parallel(processes if days > _FEW_DAYS else 1, return_as="generator")
        for result in pool(delayed(replay)(row, settings, "ignore") for row in earlier):
            results.insert(-1, result)
            advance(1)
    profits, foresight, sold_out = map(np.array, zip(*results, strict=True))
    if sold_out.mean() > _MANY_SELL_OUTS:
        Place(sales.path).warn(
            f"products sold out on {sold_out.mean():.0%} of their days, which hides their demand; "
            "each further unit counts as waste, which favours timid rules, so see the high profit"
        )
    by_rule = dict(zip(RULES, profits.swapaxes(0, 1), strict=True))
    return Backtest(sales.dates[-days:], by_rule, foresight, Calendar(sales.dates).unit)


def _replay(
    catalogue: Catalogue | float, sales: Sales, row: int, settings: dict[str, Any], warn: Any
) -> tuple[Floats, float, float]:
    """One day's profits by rule, that of foresight, and the share of products that sold out."""
    with warnings.catch_warnings(action=warn):
        before = Files(catalogue, sales.on(np.arange(row)))
        order = plan_order(before, date=sales.dates[row], **settings)
    instance, constraints, past = order.instance, order.constraints, order.hindsight
    assert past is not None
    alike = past.widened(past.sales.sold[past.alike])
    wishes = newsvendor_quantile(alike, Problem.of(instance)), alike[-1]
    shelves = [order.levels, *(constraints.levels(constraints.nearest(each)) for each in wishes)]

    hidden = np.zeros_like(sales.offered) if sales.sold_out is None else sales.sold_out
    columns = [n for n in match_names(past.sales.names, sales.names) if n is not None]
    sold, sold_out = (past.widened(each[row, columns]) for each in (sales.sold, hidden))
    levels = np.array(shelves)[:, None]
    units = np.minimum(levels, [sold, np.where(sold_out, levels.max(), sold)])
    profits = units @ instance.margin - (levels - units) @ instance.overage
    return profits, float(sold @ instance.margin), sold_out.mean()
