"""Results on stdout. Every cell is plain text, whatever a user's names hold."""

import json
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from assortment_gym.ordering.wording import Report
from assortment_gym.output.display import cell_text, printable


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
        table.add_row(*(Text(printable(cell_text(cell, decimals))) for cell in row))
    console = Console()
    if not console.is_terminal:  # a file or a pipe has no edge to wrap at
        console.width = 10_000
    print(printable(title))
    console.print(table)


def print_report(report: Report) -> None:
    """Print a table, and the sentences that follow it."""
    print_table(report.title, report.header, report.rows, report.decimals)
    print(*report.remarks, sep="\n")
