"""Results on stdout. Every cell is plain text, whatever a user's names hold."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from assortment_gym.data.writing import printable


def print_json(content: object) -> None:
    """Print strict JSON."""
    print(json.dumps(content, indent=1, allow_nan=False))


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], decimals: int | None = None
) -> None:
    """Print a table, with text to the left and numbers to the right."""
    rows = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, first in zip(header, rows[0], strict=True):
        table.add_column(
            name, justify="left" if isinstance(first, str) else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(printable(shown(cell, decimals))) for cell in row))
    console = Console()
    if not console.is_terminal:  # a file or a pipe has no edge to wrap at
        console.width = 10_000
    print(printable(title))
    console.print(table)


def shown(value: object, decimals: int | None = None) -> str:
    """A cell's text. A mean with its interval reads `mean ± half-width`."""
    if isinstance(value, Mapping):
        if value["high"] is None:
            return shown(value["mean"])
        margin = value["high"] - value["mean"]
        digits = _decimals(margin, 2) if margin > 1e-9 else _decimals(value["mean"], 4)
        return f"{value['mean']:z,.{digits}f} ± {margin:z,.{digits}f}"
    if isinstance(value, float):
        return f"{value:z,.{decimals or _decimals(value, 3)}f}"
    return "-" if value is None else str(value)


def _decimals(value: float, significant: int) -> int:
    if abs(value) < 1e-9:
        return 0
    return min(max(significant - 1 - math.floor(math.log10(abs(value))), 0), 6)
