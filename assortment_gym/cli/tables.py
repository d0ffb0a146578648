"""Results on stdout. Every cell is plain text, whatever a user's names hold."""

import json
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from assortment_gym.output.text import cell_text, printable, shortened
from assortment_gym.retail.ordering.wording import Printout

_LONGEST_LABEL = 24
_MOST_WRAPPED_ROWS = 200
"""Rich fits a table to the terminal, but takes a millisecond for each row."""


def print_json(content: object) -> None:
    """Print strict JSON."""
    print(json.dumps(content, indent=1, allow_nan=False))


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], decimals: int | None = None
) -> None:
    """Print a table, with text to the left and numbers to the right."""
    rows = list(rows)
    is_text = [isinstance(first, str) for first in rows[0]]
    cells = [[printable(cell_text(cell, decimals)) for cell in row] for row in rows]
    print(printable(title))
    (_print_long if len(rows) > _MOST_WRAPPED_ROWS else _print_wrapped)(header, cells, is_text)


def print_agents(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose rows start with a label. A long one is spelled out below the table."""
    short, notes = [], dict[str, str]()
    for label, *cells in rows:
        if len(text := printable(str(label))) > _LONGEST_LABEL:
            note = notes.setdefault(text, f"[{len(notes) + 1}]")
            text = f"{shortened(text, _LONGEST_LABEL - 8)} {note}"
        short.append([text, *cells])
    print_table(title, header, short)
    for text, note in notes.items():
        print(note, text)


def _print_wrapped(header: Sequence[str], cells: list[list[str]], is_text: list[bool]) -> None:
    console = Console()
    if not console.is_terminal:  # a file or a pipe has no edge to wrap at
        console.width = 10_000
    columns = list(zip(header, *cells, strict=True))
    is_tight = sum(max(map(cell_len, column)) + 2 for column in columns) > console.width
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, left in zip(header, is_text, strict=True):
        table.add_column(name, justify="left" if left else "right", overflow="fold")
    for row in cells:
        # Where room is short, an interval goes under its mean.
        parts = zip(row, is_text, strict=True)
        table.add_row(
            *(Text(c.replace(" (", "\n(") if is_tight and not t else c) for c, t in parts)
        )
    console.print(table)


def _print_long(header: Sequence[str], cells: list[list[str]], is_text: list[bool]) -> None:
    widths = [max(map(cell_len, column)) for column in zip(header, *cells, strict=True)]

    def line(row: Sequence[str]) -> str:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        parts = zip(row, gaps, is_text, strict=True)
        return "  ".join(cell + gap if left else gap + cell for cell, gap, left in parts)

    print(line(header), "-" * len(line(header)), *map(line, cells), sep="\n")


def print_report(report: Printout) -> None:
    """Print a table, and the sentences that follow it."""
    print_table(report.title, report.header, report.rows, report.decimals)
    print(*report.remarks, sep="\n")
