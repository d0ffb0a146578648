"""What the LaTeX and the HTML table of a result share: each column's precision, and the best cells.

A table is a header and rows. A cell is a string, a number, None, or an interval, which is a dict
with `mean`, `low` and `high`.
"""

from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import Any

from assortment_gym.output.text import NEGLIGIBLE, decimals_for, number_text

Rows = Sequence[Sequence[Any]]
Position = tuple[int, int]
"""The indices of a cell's row and of its column."""
Best = Callable[[Iterable[float]], float]
"""`min` or `max`."""

_MAX_SIGNIFICANT_DIGITS = 6
"""A column's precision stops where its largest number has this many digits."""


@dataclass(frozen=True)
class Cell:
    """A cell as it is shown, not yet escaped. `text` is a string as given, or a rounded number."""

    text: str
    is_number: bool = False
    is_bold: bool = False
    bounds: tuple[str, str] | None = None
    """The rounded ends of an interval."""


def best_cells(rows: Rows, among: Iterable[Position], best: Best) -> set[Position]:
    """Return the positions of the best number `among` some cells, such as those of one row.

    All cells that tie are best. If there is no worse cell, then none is.
    """
    means = {(row, column): _mean_of(rows[row][column]) for row, column in among}
    numbers = {position: mean for position, mean in means.items() if mean is not None}
    if len(set(numbers.values())) < 2:
        return set()
    best_number = best(numbers.values())
    return {position for position, number in numbers.items() if number == best_number}


def best_in_columns(rows: Rows, best_by_column: Mapping[int, Best]) -> set[Position]:
    """Return the positions of the best cells of each column whose index is given."""
    positions: set[Position] = set()
    for column, best in best_by_column.items():
        positions |= best_cells(rows, ((row, column) for row in range(len(rows))), best)
    return positions


def formatted_columns(rows: Rows, bold: Container[Position]) -> list[list[Cell]]:
    """Return the table column by column, with the same decimals for all numbers of a column."""
    columns = []
    for column, values in enumerate(zip(*rows, strict=True)):
        decimals = _decimals_of_column(values)
        columns.append(
            [_formatted(value, decimals, (row, column) in bold) for row, value in enumerate(values)]
        )
    return columns


def is_numeric(column: Iterable[Cell]) -> bool:
    """Whether a column has no words, and so is aligned right."""
    return all(cell.is_number for cell in column)


def _formatted(value: Any, decimals: int, is_bold: bool) -> Cell:
    if value is None:
        return Cell("-", is_number=True)
    mean = _mean_of(value)
    if mean is None:
        return Cell(value if isinstance(value, str) else str(value), is_bold=is_bold)
    bounds = None
    if _width_of(value):
        bounds = number_text(value["low"], decimals), number_text(value["high"], decimals)
    return Cell(number_text(mean, decimals), is_number=True, is_bold=is_bold, bounds=bounds)


def _decimals_of_column(values: Sequence[Any]) -> int:
    """Enough decimals for two digits of the median interval's width, and one of the narrowest's.

    Without intervals, the largest number gets three digits and the smallest two. Integers get no
    decimals.
    """
    sizes = [abs(mean) for mean in map(_mean_of, values) if isinstance(mean, float)]
    sizes = [size for size in sizes if size >= NEGLIGIBLE]
    if widths := [width for width in map(_width_of, values) if width]:
        wanted = max(decimals_for(median_low(widths), 2), decimals_for(min(widths), 1))
    elif sizes:
        wanted = max(decimals_for(max(sizes), 3), decimals_for(min(sizes), 2))
    else:
        return 0
    return min(wanted, decimals_for(max(sizes + widths), _MAX_SIGNIFICANT_DIGITS))


def _mean_of(value: Any) -> float | None:
    """The number in a cell, or None if it holds none."""
    mean = value["mean"] if isinstance(value, Mapping) else value
    return mean if isinstance(mean, int | float) and not isinstance(mean, bool) else None


def _width_of(value: Any) -> float:
    """The width of a cell's interval, or 0 if it has none worth showing."""
    if not isinstance(value, Mapping) or value["low"] is None:
        return 0
    width: float = value["high"] - value["low"]
    return width if width >= NEGLIGIBLE else 0
