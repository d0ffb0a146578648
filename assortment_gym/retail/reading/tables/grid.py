"""What text files and workbooks have in common: numbered rows of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from assortment_gym.retail.reading.errors import Place

Row = tuple[int, Sequence[str]]
"""A row's number in the file, and its cells."""


@dataclass(frozen=True)
class Grid:
    """One place to look for a table: a sheet, or a text file split at one separator."""

    place: Place
    top: Sequence[Row]
    """The rows that may be the header."""
    rows_below: Callable[[int], Iterator[Row]]
    """Given the header's row number, streams the rest. Good for one call."""
    separator: str | None = None
    guessed_encoding: bool = False
