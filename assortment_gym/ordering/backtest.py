"""A shop's last days replayed: each ordered from the days before it, by `plan` and by two rules."""

import datetime
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assortment_gym.data import Sales
from assortment_gym.data.errors import Place
from assortment_gym.data.names import match_names
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.ordering.mean_profit import newsvendor_quantile
from assortment_gym.ordering.order import Order
from assortment_gym.ordering.plan import Files, plan_order
from assortment_gym.output.progress import progress_bar
from assortment_gym.planning.problem import Problem

RULES = {
    "plan": "plan",
    "weekday_quantile": "quantile of the last 8 such weekdays",
    "last_week": "the last such weekday's sales",
}
_MANY_SELL_OUTS = 0.1


@dataclass(frozen=True, eq=False)
class Backtest:
    """Profits on the recorded sales, with no substitution. Arrays have a row for each date."""

    dates: tuple[datetime.date, ...]
    profits: dict[str, Floats]
    """By rule: with the units beyond a sell-out counted as waste, and as sold."""
    foresight: Floats
    """The profit of stocking exactly what was sold."""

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


def run_backtest(files: Files, days: int, progress: bool = False, **settings: Any) -> Backtest:
    """Replay the last open days. `settings` are those of `plan_order`."""
    catalogue, sales, _ = files.read()
    assert isinstance(sales, Sales), "a backtest needs sales"
    if not 1 <= days < len(sales.dates):
        raise Place(sales.path).error(
            f"cannot replay {days:,} of its {len(sales.dates):,} open days",
            "give --days at least 1, and leave some days before them to order from",
        )
    if any(catalogue.on_hand):
        Place(catalogue.path).warn("on_hand is not used, as it tells nothing of earlier days")
    money = (
        files.catalogue if isinstance(files.catalogue, float) else replace(catalogue, on_hand=())
    )
    hidden = np.zeros_like(sales.offered) if sales.sold_out is None else sales.sold_out

    rows, foresight = range(len(sales.dates))[-days:], []
    profits: dict[str, list[Floats]] = {rule: [] for rule in RULES}
    with progress_bar("Replaying", days, progress) as advance:
        for row in rows:
            # The last morning's warnings stand for all, which mostly repeat them.
            with warnings.catch_warnings(action=None if row == rows[-1] else "ignore"):
                before = Files(money, sales.on(np.arange(row)))
                order = plan_order(before, date=sales.dates[row], **settings)
            instance = order.instance
            places = [
                -1 if n is None else n for n in match_names(instance.names or (), sales.names)
            ]
            sold, sold_out = (np.append(each[row], 0)[places] for each in (sales.sold, hidden))
            for rule, levels in zip(RULES, _levels_by_rule(order), strict=True):
                units = np.minimum(levels, [sold, np.where(sold_out, levels, sold)])
                profits[rule].append(units @ instance.margin - (levels - units) @ instance.overage)
            foresight.append(sold @ instance.margin)
            advance(1)
    if (share := hidden[-days:, [n for n in places if n >= 0]].mean()) > _MANY_SELL_OUTS:
        Place(sales.path).warn(
            f"a product sold out on {share:.0%} of these days, which hides its demand. The profit "
            "counts every further unit as waste, and so favours timid rules; the high one as sold"
        )
    totals = {rule: np.array(each) for rule, each in profits.items()}
    return Backtest(sales.dates[-days:], totals, np.array(foresight))


def _levels_by_rule(order: Order) -> list[Ints]:
    """The simple rules keep to the same limits and cases as the order."""
    past, constraints = order.hindsight, order.constraints
    assert past is not None
    alike = past.widened(past.sales.sold[past.alike])
    wishes = newsvendor_quantile(alike, Problem.of(order.instance)), alike[-1]
    return [order.levels, *(constraints.levels(constraints.nearest(each)) for each in wishes)]
