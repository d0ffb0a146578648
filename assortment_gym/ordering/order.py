"""An order for a user's shop, as JSON, as CSV and as a chart."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from assortment_gym.model.instance import Instance
from assortment_gym.output import figures
from assortment_gym.output.writing import write_csv
from assortment_gym.planning.plans import Plan, expected_sales

COLUMNS = ("product", "units", "expected_sales", "expected_leftovers", "expected_profit")
_MOST_BARS, _LONGEST_LABEL = 50, 40


@dataclass(frozen=True)
class Order:
    """A plan for named products."""

    instance: Instance
    plan: Plan

    @cached_property
    def rows(self) -> list[tuple[str, int, float, float, float]]:
        """The `COLUMNS` of each product."""
        levels = self.plan.levels
        sales = np.clip(expected_sales(self.instance, levels), 0, levels)
        profits = self.instance.margin * sales - self.instance.overage * (levels - sales)
        columns = (column.tolist() for column in (levels, sales, levels - sales, profits))
        return list(zip(self.instance.names or (), *columns, strict=True))

    def to_dict(self) -> dict[str, Any]:
        """The order as plain JSON, in format 1."""
        return {
            "format": 1,
            "levels": {row[0]: row[1] for row in self.rows},
            "expected_profit": self.plan.expected_profit,
            "upper_bound": self.plan.upper_bound,
            "is_optimal": self.plan.is_optimal,
            "expected_sales": {row[0]: row[2] for row in self.rows},
            "expected_leftovers": {row[0]: row[3] for row in self.rows},
        }

    def save(self, table: Path, chart: Path) -> None:
        """Write the CSV and the chart."""
        rounded = ([*row[:2], *(round(value, 6) for value in row[2:])] for row in self.rows)
        write_csv(table, COLUMNS, rounded)

        largest = sorted(self.rows, key=lambda row: -row[1])[:_MOST_BARS]
        names, units, sales, leftovers, _ = zip(*largest, strict=True)
        (axes,) = figures.panels(1, size=(7.5, 1.7 + 0.28 * len(largest)))
        places = range(len(largest))
        axes.barh(places, sales, color=figures.BLUE, label="expected to sell")
        ends = axes.barh(places, leftovers, left=sales, color=figures.ORANGE, label="left over")
        axes.bar_label(ends, list(map(str, units)), padding=3)
        labels = (name[:_LONGEST_LABEL] + "…" * (len(name) > _LONGEST_LABEL) for name in names)
        axes.set_yticks(places, list(map(figures.literal, labels)))
        axes.set(xlabel="Units", xlim=(0, 1.08 * max(*units, 1)), ylim=(len(largest) - 0.4, -0.6))
        axes.grid(False, axis="y")
        which = f"The {_MOST_BARS} largest lines" if len(self.rows) > _MOST_BARS else "The order"
        axes.set_title(f"{which}: expected profit {self.plan.expected_profit:,.2f}")
        figure = figures.figure_of(axes)
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
        figures.save(figure, chart)
