"""The files of an order or a backtest: a table as CSV or a workbook, and a chart."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from assortment_gym.output.writing import write_csv, write_workbook
from assortment_gym.retail.ordering.backtest import RULES, Backtest
from assortment_gym.retail.ordering.order import Order
from assortment_gym.retail.ordering.plan import Files

_WRITERS = {".csv": write_csv, ".xlsx": write_workbook}
_OTHER_FILES = {".xls", ".xlsm", ".xlsb", ".ods", ".tsv", ".txt", ".json", ".png", ".pdf"}
_MOST_BARS, _LONGEST_LABEL = 50, 40


def table_path(out: Path, name: str, files: Files) -> Path:
    """Where `--out` puts the table, which must be none of the files that are read."""
    suffix = out.suffix.lower()
    if suffix in _OTHER_FILES and not out.is_dir():
        raise ValueError(f"--out takes a .csv, an .xlsx or a folder; it cannot write {out.name}")
    table = out if suffix in _WRITERS and not out.is_dir() else out / f"{name}.csv"
    for source in (files.catalogue, files.sales, files.log):
        if (
            isinstance(source, Path)
            and table.exists()
            and source.exists()
            and table.samefile(source)
        ):
            raise ValueError(f"--out would overwrite {source}; choose another path")
    return table


def save_order(order: Order, table: Path) -> tuple[Path, Path]:
    """Write the table, and the chart beside it."""
    recent = order.hindsight.recent_sales if order.hindsight else {}
    _write(table, order.columns | {f"sold_{day}": sold for day, sold in recent.items()})
    _draw_order(order, chart := table.with_suffix(".png"))
    return table, chart


def save_backtest(backtest: Backtest, table: Path) -> tuple[Path, Path]:
    """Write each rule's profit by the day, and the chart of their running totals."""
    from assortment_gym.output import figures  # Matplotlib is slow to import

    _write(table, backtest.columns)
    (axes,) = figures.panels(1, size=(7.5, 4.2))
    days = np.array(backtest.dates, "datetime64[D]")
    for rule, colour in zip(RULES, (figures.BLUE, figures.ORANGE, figures.PINK), strict=True):
        low, high = backtest.profits[rule].cumsum(axis=0).T
        axes.plot(days, low, ".-", color=colour, label=f"{backtest.label(rule)}: {low[-1]:z,.2f}")
        axes.fill_between(days, low, high, color=colour, alpha=0.15, linewidth=0)
    if backtest.hides_demand:
        axes.fill_between([], [], color="0.85", label="up to: further units of a sell-out sold")
    axes.tick_params(axis="x", labelrotation=30)
    axes.set(title=f"Profit over the last {backtest.span}", ylabel="Running total")
    axes.legend(frameon=False)
    figures.save(figures.figure_of(axes), chart := table.with_suffix(".png"))
    return table, chart


def _write(table: Path, columns: Mapping[str, list[Any]]) -> None:
    rows = zip(*columns.values(), strict=True)
    rounded = ([name, *(round(value, 6) for value in numbers)] for name, *numbers in rows)
    _WRITERS[table.suffix.lower()](table, list(columns), rounded)


def _draw_order(order: Order, chart: Path) -> None:
    from assortment_gym.output import figures

    levels, on_hand = order.levels, order.constraints.on_hand
    largest = (-levels).argsort(kind="stable")[:_MOST_BARS]
    names, units, sales, leftovers = (
        [order.columns[column][i] for i in largest]
        for column in ("product", "units", "expected_sales", "expected_leftovers")
    )
    (axes,) = figures.panels(1, size=(7.5, 1.9 + 0.28 * len(largest)))
    places = range(len(largest))
    axes.barh(places, sales, color=figures.BLUE, label="expected to sell")
    ends = axes.barh(places, leftovers, left=sales, color=figures.ORANGE, label="left over")
    held = (f" + {count} on hand" if count else "" for count in on_hand[largest])
    axes.bar_label(ends, [f"{new}{old}" for new, old in zip(units, held, strict=True)], padding=3)
    labels = (name[:_LONGEST_LABEL] + "…" * (len(name) > _LONGEST_LABEL) for name in names)
    axes.set_yticks(places, list(map(figures.literal, labels)))
    right = (1.3 if on_hand.any() else 1.08) * max(levels.max(), 1)
    axes.set(xlabel="Units", xlim=(0, right), ylim=(len(largest) - 0.4, -0.6))
    axes.grid(False, axis="y")
    which = f"The {_MOST_BARS} largest lines" if len(levels) > _MOST_BARS else "The order"
    when = f" for {order.hindsight.cycle.name}" if order.hindsight else ""
    axes.set_title(f"{which}{when}\nExpected profit: {order.plan.expected_profit:,.2f}")
    figure = figures.figure_of(axes)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figures.save(figure, chart)
