"""An order's files: its table as CSV or a workbook, and its chart."""

from collections.abc import Iterable
from pathlib import Path

from assortment_gym.ordering.order import Order
from assortment_gym.output import figures
from assortment_gym.output.writing import write_csv, write_workbook

_WRITERS = {".csv": write_csv, ".xlsx": write_workbook}
_OTHER_FILES = {".xls", ".xlsm", ".xlsb", ".ods", ".tsv", ".txt", ".json", ".png", ".pdf"}
_MOST_BARS, _LONGEST_LABEL = 50, 40


def table_path(out: Path, sources: Iterable[Path | None]) -> Path:
    """Where `--out` puts the table, which must be none of the files that are read."""
    suffix = out.suffix.lower()
    if suffix in _OTHER_FILES and not out.is_dir():
        raise ValueError(f"--out takes a .csv, an .xlsx or a folder; it cannot write {out.name}")
    table = out if suffix in _WRITERS and not out.is_dir() else out / "order.csv"
    for source in sources:
        if source and table.exists() and source.exists() and table.samefile(source):
            raise ValueError(f"--out would overwrite {source}; choose another path")
    return table


def save(order: Order, table: Path) -> tuple[Path, Path]:
    """Write the table, and the chart beside it."""
    rounded = ([name, *(round(value, 6) for value in numbers)] for name, *numbers in order.rows)
    _WRITERS[table.suffix.lower()](table, list(order.columns), rounded)
    _draw(order, chart := table.with_suffix(".png"))
    return table, chart


def _draw(order: Order, chart: Path) -> None:
    levels = order.plan.levels
    largest = (-levels).argsort(kind="stable")[:_MOST_BARS]
    names, units, sales, leftovers = (
        [order.columns[column][i] for i in largest]
        for column in ("product", "units", "expected_sales", "expected_leftovers")
    )
    (axes,) = figures.panels(1, size=(7.5, 1.7 + 0.28 * len(largest)))
    places = range(len(largest))
    axes.barh(places, sales, color=figures.BLUE, label="expected to sell")
    ends = axes.barh(places, leftovers, left=sales, color=figures.ORANGE, label="left over")
    held = (f" + {count} on hand" if count else "" for count in order.on_hand[largest])
    axes.bar_label(ends, [f"{new}{old}" for new, old in zip(units, held, strict=True)], padding=3)
    labels = (name[:_LONGEST_LABEL] + "…" * (len(name) > _LONGEST_LABEL) for name in names)
    axes.set_yticks(places, list(map(figures.literal, labels)))
    right = (1.3 if order.on_hand.any() else 1.08) * max(levels.max(), 1)
    axes.set(xlabel="Units", xlim=(0, right), ylim=(len(largest) - 0.4, -0.6))
    axes.grid(False, axis="y")
    which = f"The {_MOST_BARS} largest lines" if len(levels) > _MOST_BARS else "The order"
    when = f" for {order.hindsight.date}" if order.hindsight else ""
    axes.set_title(f"{which}{when}: expected profit {order.plan.expected_profit:,.2f}")
    figure = figures.figure_of(axes)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figures.save(figure, chart)
