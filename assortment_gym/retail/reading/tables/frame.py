"""Rows from a pandas DataFrame."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from itertools import islice
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np

from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.tables.grid import Grid, Row
from assortment_gym.retail.reading.tables.number_formats import StoredNumber


@runtime_checkable
class Frame(Protocol):
    """A pandas DataFrame, known by its shape so that pandas need not be installed."""

    @property
    def columns(self) -> Any: ...

    @property
    def index(self) -> Any: ...

    def itertuples(self, index: bool, name: None) -> Any: ...


def frame_grid(frame: Frame) -> Grid:
    """Lay the frame out as it would be saved: the header in row 1, and the index first."""
    rows_below = partial(_rows_below, frame)
    return Grid(
        Place("DataFrame"), list(islice(rows_below(0), size_limits.MAX_HEADER_ROW)), rows_below
    )


def cell_text(value: object) -> str:
    """Return a Python value as a table's cell. Every kind of missing value is the empty cell."""
    if isinstance(value, str):
        return str(value)
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        return "" if value != value else StoredNumber(str(value).removesuffix(".0"))
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):  # a log's offered products
        return "|".join(map(cell_text, value))
    return str(value)


def _rows_below(frame: Frame, header_row: int) -> Iterator[Row]:
    index = frame.index
    # An index of bare row numbers is no column. One of dates or names is.
    levels = index.names if any(index.names) or index.dtype.kind not in "iu" else []
    if header_row == 0:
        yield 1, [*map(cell_text, levels), *_header(frame.columns)]
    records = frame.itertuples(index=False, name=None)
    for row, (label, values) in enumerate(zip(index, records, strict=False), start=2):
        if row > header_row:
            labels = label if len(levels) > 1 else [label] * len(levels)
            yield row, [*map(cell_text, labels), *map(cell_text, values)]


def _header(columns: Any) -> list[str]:
    """Join the levels of a pivot table's header, less any that is the same throughout."""
    levels = [list(map(cell_text, columns.get_level_values(n))) for n in range(columns.nlevels)]
    telling = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    return [" ".join(parts) for parts in zip(*telling, strict=True)]
