"""`Grid`, the numbered rows of cells that every source becomes before its header is known.

This module makes grids from delimited text and from DataFrames. `workbook` makes them from sheets.
"""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.tables.decoding import DecodedText, trim
from assortment_gym.retail.reading.tables.source import Frame, cell_text

_SEPARATORS = ",;\t|"
# Excel's way to declare the separator in the first line, as in `sep=;`.
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\r\n" ])', re.IGNORECASE)
# The row that closes a table copied from a Markdown code block.
_CODE_FENCE = ["```"]

Row = tuple[int, Sequence[str]]
"""A row's number in the file, and its cells."""


@dataclass(frozen=True)
class Grid:
    """Rows that may hold a table: a sheet, a DataFrame, or a text file split at one separator."""

    place: Place
    top: Sequence[Row]
    """The first rows, among which the header is searched for."""
    rows_below: Callable[[int], Iterator[Row]]
    """Takes the header's row number and streams the rows below it. It can be called only once."""
    separator: str | None = None
    """None unless the source is a text file."""
    guessed_encoding: bool = False


def filled_cells(rows: Iterable[Row], position: int) -> list[str]:
    """Return the trimmed cells of one column, without the empty ones."""
    trimmed = (trim(cells[position]) for _, cells in rows if position < len(cells))
    return [cell for cell in trimmed if cell]


def delimited_grids(text: DecodedText, place: Place) -> Iterator[Grid]:
    """Yield one grid for each possible separator. The caller keeps the one with the best header."""
    head = list(islice(text.lines, size_limits.MAX_HEADER_ROW))
    declaration = _SEPARATOR_LINE.match(head[0]) if head else None
    declared_separator = declaration[1] if declaration else ""
    for separator in declared_separator + _SEPARATORS:
        rows_below = partial(_text_rows_below, chain(head, text.lines), separator, place)
        yield Grid(
            place, _split_leniently(head, separator), rows_below, separator, text.guessed_encoding
        )


def _split_leniently(head: list[str], separator: str) -> list[Row]:
    """Split the first lines without raising: titles misuse quotes, and separators are guesses."""
    reader = csv.reader(head, delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    start = 1
    with suppress(csv.Error):
        for cells in reader:
            rows.append((start, cells))
            start = reader.line_num + 1
    return rows


def _text_rows_below(
    lines: Iterable[str], separator: str, place: Place, header_row: int
) -> Iterator[Row]:
    """Yield the rows below the header. A row that spans several lines has the first's number."""
    # Strict, because otherwise one unclosed quote swallows the rest of the file unnoticed.
    reader = csv.reader(
        islice(lines, header_row - 1, None), delimiter=separator, skipinitialspace=True, strict=True
    )
    row = header_row
    try:
        next(reader)
        row = header_row + reader.line_num
        for cells in reader:
            if cells != _CODE_FENCE:
                yield row, cells
            row = header_row + reader.line_num
    except csv.Error as error:
        raise place.at(row).error(
            f"a quote is misplaced, or a cell is over {csv.field_size_limit():,} characters long",
            'put quotes around a whole value, and write a quote inside it as ""',
        ) from error


def frame_grid(frame: Frame) -> Grid:
    """Lay a DataFrame out as it would be saved: the header in row 1, and the index on the left."""
    rows_below = partial(_frame_rows_below, frame)
    top = list(islice(rows_below(0), size_limits.MAX_HEADER_ROW))
    return Grid(Place("DataFrame"), top, rows_below)


def _frame_rows_below(frame: Frame, header_row: int) -> Iterator[Row]:
    """Yield a DataFrame's rows after `header_row`. With 0, the column names come first."""
    index = frame.index
    # An index of dates or names counts as a column, but an unnamed index of integers does not.
    is_row_numbers = not any(index.names) and index.dtype.kind in "iu"
    index_names = [] if is_row_numbers else index.names
    if header_row == 0:
        yield 1, [*map(cell_text, index_names), *_frame_header(frame.columns)]
    records = frame.itertuples(index=False, name=None)
    for row, (label, values) in enumerate(zip(index, records, strict=False), start=2):
        if row > header_row:
            # The label of a MultiIndex is a tuple already.
            labels = label if len(index_names) > 1 else [label] * len(index_names)
            yield row, [*map(cell_text, labels), *map(cell_text, values)]


def _frame_header(columns: Any) -> list[str]:
    """Flatten a pivot table's column levels into one header, leaving out the constant levels."""
    levels = [
        list(map(cell_text, columns.get_level_values(level))) for level in range(columns.nlevels)
    ]
    varying = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    return [" ".join(parts) for parts in zip(*varying, strict=True)]
