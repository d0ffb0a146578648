"""Writing an order or a backtest to files: a table as CSV or a workbook, and a chart beside it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from assortment_gym.output.writing import write_csv, write_workbook
from assortment_gym.retail.ordering.backtest import RULES, Backtest
from assortment_gym.retail.ordering.order import Order
from assortment_gym.retail.ordering.plan import Files

_WRITERS = {".csv": write_csv, ".xlsx": write_workbook}
_REFUSED_SUFFIXES = {".xls", ".xlsm", ".xlsb", ".ods", ".tsv", ".txt", ".json", ".png", ".pdf"}
"""A path with one of these is surely meant as a file. One with any other suffix is a folder."""
_DECIMALS = 6
_MAX_BARS, _MAX_LABEL_LENGTH = 50, 40
_CHART_WIDTH, _BACKTEST_HEIGHT, _FRAME_HEIGHT, _BAR_HEIGHT = 7.5, 4.2, 1.9, 0.28  # inches


def table_path(out: Path, name: str, files: Files) -> Path:
    """Resolve `--out` to the table's path: `out` itself, or `name`.csv in the folder `out`.

    Raises:
        ValueError: if the format cannot be written, or the table would overwrite one of `files`.
    """
    suffix = out.suffix.lower()
    if suffix in _REFUSED_SUFFIXES and not out.is_dir():
        raise ValueError(f"--out takes a .csv, an .xlsx or a folder; it cannot write {out.name}")
    table = out if suffix in _WRITERS and not out.is_dir() else out / f"{name}.csv"
    if table.exists():
        for source in (files.catalogue, files.sales, files.log):
            if isinstance(source, Path) and source.exists() and table.samefile(source):
                raise ValueError(f"--out would overwrite {source}; choose another path")
    return table


def save_order(order: Order, table: Path) -> tuple[Path, Path]:
    """Write an order's table with the recent sales, and its chart. Return the two paths."""
    recent_sales = order.past.recent_sales if order.past else {}
    _write_table(table, order.columns | {f"sold_{day}": sold for day, sold in recent_sales.items()})
    chart = table.with_suffix(".png")
    _draw_order(order, chart)
    return table, chart


def save_backtest(backtest: Backtest, table: Path) -> tuple[Path, Path]:
    """Write a backtest's table of daily profits, and its chart. Return the two paths."""
    _write_table(table, backtest.columns)
    chart = table.with_suffix(".png")
    _draw_backtest(backtest, chart)
    return table, chart


def _write_table(table: Path, columns: Mapping[str, list[Any]]) -> None:
    """Write a table whose first column is text, and whose other columns are numbers."""
    rows = [
        [label, *(round(number, _DECIMALS) for number in numbers)]
        for label, *numbers in zip(*columns.values(), strict=True)
    ]
    write = _WRITERS[table.suffix.lower()]
    write(table, list(columns), rows)


def _draw_order(order: Order, chart: Path) -> None:
    """Draw the largest levels as bars, each split into its expected sales and leftovers."""
    from assortment_gym.output import figures  # Matplotlib is slow to import

    levels, on_hand, columns = order.levels, order.constraints.on_hand, order.columns
    shown = (-levels).argsort(kind="stable")[:_MAX_BARS]
    sales = [columns["expected_sales"][i] for i in shown]
    leftovers = [columns["expected_leftovers"][i] for i in shown]
    names = [figures.literal(_truncated(columns["product"][i])) for i in shown]
    amounts = [_amount(columns["units"][i], on_hand[i]) for i in shown]

    (axes,) = figures.panels(1, size=(_CHART_WIDTH, _FRAME_HEIGHT + _BAR_HEIGHT * len(shown)))
    places = range(len(shown))
    axes.barh(places, sales, color=figures.BLUE, label="expected to sell")
    ends = axes.barh(places, leftovers, left=sales, color=figures.ORANGE, label="left over")
    axes.bar_label(ends, amounts, padding=3)
    axes.set_yticks(places, names)
    room_for_amounts = 1.3 if on_hand.any() else 1.08
    axes.set(
        xlabel="Units",
        xlim=(0, room_for_amounts * max(levels.max(), 1)),
        ylim=(len(shown) - 0.4, -0.6),  # reversed, so that the largest is on top
    )
    axes.grid(False, axis="y")
    which = f"The {_MAX_BARS} largest lines" if len(levels) > _MAX_BARS else "The order"
    when = f" for {order.past.period.name}" if order.past else ""
    axes.set_title(f"{which}{when}\nExpected profit: {order.plan.expected_profit:,.2f}")
    figure = figures.figure_of(axes)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figures.save(figure, chart)


def _truncated(name: str) -> str:
    return name if len(name) <= _MAX_LABEL_LENGTH else f"{name[:_MAX_LABEL_LENGTH]}…"


def _amount(ordered: int, on_hand: int) -> str:
    return f"{ordered} + {on_hand} on hand" if on_hand else str(ordered)


def _draw_backtest(backtest: Backtest, chart: Path) -> None:
    """Draw each rule's running total of the low profit, with a band up to that of the high."""
    from assortment_gym.output import figures  # Matplotlib is slow to import

    (axes,) = figures.panels(1, size=(_CHART_WIDTH, _BACKTEST_HEIGHT))
    days = np.array(backtest.dates, "datetime64[D]")
    for rule, colour in zip(RULES, (figures.BLUE, figures.ORANGE, figures.PINK), strict=True):
        low, high = backtest.profits[rule].cumsum(axis=0).T
        axes.plot(days, low, ".-", color=colour, label=f"{backtest.label(rule)}: {low[-1]:z,.2f}")
        axes.fill_between(days, low, high, color=colour, alpha=0.15, linewidth=0)
    if backtest.hides_demand:  # an empty band, for its entry in the legend
        axes.fill_between([], [], color="0.85", label="if units beyond a sell-out had sold")
    axes.tick_params(axis="x", labelrotation=30)
    axes.set(title=f"Profit over the last {backtest.span}", ylabel="Running total")
    axes.legend(frameon=False)
    figures.save(figures.figure_of(axes), chart)
