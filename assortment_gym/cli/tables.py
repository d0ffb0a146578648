"""Printing results on stdout, as tables or JSON. A name in a cell is never read as markup."""

import json
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from assortment_gym.output.text import cell_text, printable, shortened
from assortment_gym.retail.ordering.wording import Printout

_MAX_LABEL_LENGTH = 24
_ABBREVIATION_LENGTH = 16
_COLUMN_GAP = "  "
_MAX_WRAPPED_ROWS = 200
"""Rich wraps a table to fit the terminal, but takes a millisecond for each row."""


def print_json(content: object) -> None:
    """Print strict JSON, without NaN or infinity."""
    print(json.dumps(content, indent=1, allow_nan=False))


def print_table(
    title: str, header: Sequence[str], rows: Iterable[Sequence[object]], decimals: int | None = None
) -> None:
    """Print a table of at least one row, with text aligned left and numbers aligned right."""
    rows = list(rows)
    is_text = [isinstance(cell, str) for cell in rows[0]]
    cells = [[printable(cell_text(cell, decimals)) for cell in row] for row in rows]
    print(printable(title))
    if len(rows) > _MAX_WRAPPED_ROWS:
        _print_unwrapped(header, cells, is_text)
    else:
        _print_wrapped(header, cells, is_text)


def print_agents(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a table whose rows start with an agent's label.

    A long label is abbreviated in the table, and given in full in a footnote.
    """
    footnotes: dict[str, str] = {}
    short_rows = []
    for label, *cells in rows:
        text = printable(str(label))
        if len(text) > _MAX_LABEL_LENGTH:
            number = footnotes.setdefault(text, f"[{len(footnotes) + 1}]")
            text = f"{shortened(text, _ABBREVIATION_LENGTH)} {number}"
        short_rows.append([text, *cells])
    print_table(title, header, short_rows)
    for text, number in footnotes.items():
        print(number, text)


def print_report(report: Printout) -> None:
    """Print a report on a shop: its table, and the sentences that follow it."""
    print_table(report.title, report.header, report.rows, report.decimals)
    print(*report.remarks, sep="\n")


def _print_wrapped(header: Sequence[str], cells: list[list[str]], is_text: list[bool]) -> None:
    """Print a table with Rich. If it is too wide, each interval goes under its mean."""
    console = Console()
    if not console.is_terminal:  # a file or a pipe has no edge to wrap at
        console.width = 10_000
    full_width = sum(width + len(_COLUMN_GAP) for width in _column_widths(header, cells))
    is_too_wide = full_width > console.width

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, is_text_column in zip(header, is_text, strict=True):
        table.add_column(name, justify="left" if is_text_column else "right", overflow="fold")
    for row in cells:
        texts = []
        for cell, is_text_column in zip(row, is_text, strict=True):
            if is_too_wide and not is_text_column:
                cell = cell.replace(" (", "\n(")
            texts.append(Text(cell))
        table.add_row(*texts)
    console.print(table)


def _print_unwrapped(header: Sequence[str], cells: list[list[str]], is_text: list[bool]) -> None:
    """Print a long table quickly, with every row on one line."""
    widths = _column_widths(header, cells)

    def line(row: Sequence[str]) -> str:
        padded = []
        for cell, width, is_text_column in zip(row, widths, is_text, strict=True):
            padding = " " * (width - cell_len(cell))
            padded.append(cell + padding if is_text_column else padding + cell)
        return _COLUMN_GAP.join(padded)

    print(line(header), "-" * len(line(header)), *map(line, cells), sep="\n")


def _column_widths(header: Sequence[str], cells: list[list[str]]) -> list[int]:
    """Return each column's width in a terminal, where some characters are twice as wide."""
    return [max(map(cell_len, column)) for column in zip(header, *cells, strict=True)]
