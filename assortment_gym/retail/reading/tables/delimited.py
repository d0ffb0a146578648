"""Rows from text separated by commas, semicolons, tabs or bars."""

import csv
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.tables.decoding import Text
from assortment_gym.retail.reading.tables.grid import Grid, Row

_SEPARATOR_LINE = re.compile(r'"?sep=([^\w\r\n" ])', re.IGNORECASE)
_CODE_FENCE = ["```"]


def delimited_grids(text: Text, place: Place) -> Iterator[Grid]:
    """Yield the text split at each separator that it may have. The header shows which is right."""
    head = list(islice(text.lines, size_limits.MAX_HEADER_ROW))
    declared = _SEPARATOR_LINE.match(head[0]) if head else None
    for separator in (declared[1] if declared else "") + ",;\t|":
        rows_below = partial(_rows_below, chain(head, text.lines), separator, place)
        yield Grid(place, _top(head, separator), rows_below, separator, text.guessed)


def _top(head: list[str], separator: str) -> list[Row]:
    """Split leniently: a title follows no rules of quoting, and the separator may be wrong."""
    reader = csv.reader(head, delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    start = 1
    with suppress(csv.Error):
        for cells in reader:
            rows.append((start, cells))
            start = reader.line_num + 1
    return rows


def _rows_below(
    lines: Iterable[str], separator: str, place: Place, header_row: int
) -> Iterator[Row]:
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
