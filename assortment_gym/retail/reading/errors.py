"""The readers' one exception, their warnings, and how both point into a file."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace

_LONGEST_SHOWN = 60


class DataError(ValueError):
    """A file cannot be read. The message is one line: where, what is wrong, and the fix."""


class PlacedError(DataError):
    """One fault, kept in parts so that it can be told together with others."""

    place: "Place"
    problem: str
    fix: str


@dataclass(frozen=True)
class Place:
    """A file, or a row or cell in it. Rows count from 1, as in an editor or a spreadsheet."""

    path: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None

    def at(self, row: int, column: str | None = None) -> "Place":
        return replace(self, row=row, column=column)

    def error(self, problem: str, fix: str) -> PlacedError:
        error = PlacedError(f"{self}: {problem}; {fix}")
        error.place, error.problem, error.fix = self, problem, fix
        return error

    def warn(self, remark: str) -> None:
        warnings.warn(f"{self}: {remark}", stacklevel=2)

    @property
    def cell(self) -> str:
        """The row and column alone, for a message that has named the file already."""
        parts = (("row", self.row), ("column", self.column))
        return ", ".join(f"{word} {value}" for word, value in parts if value is not None)

    def __str__(self) -> str:
        path = self.path if self.path and self.path.isprintable() else repr(self.path)
        sheet = "" if self.sheet is None else f"sheet {shown(self.sheet)}"
        return ", ".join(filter(None, (path, sheet, self.cell)))


def shown(text: str) -> str:
    """Quote text from a file so that it is short, on one line and harmless to a terminal."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")


def listed(items: Iterable[str], most: int = 20) -> str:
    """Join items with commas, and only count those after the first `most`."""
    every = list(items)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def quoted(names: Iterable[str], most: int = 10) -> str:
    """List the first few names, each as `shown` gives it."""
    return listed(map(shown, names), most)


def listed_rows(rows: Iterable[int], most: int = 20) -> str:
    """Return `row 3` or `rows 3, 8`."""
    distinct = sorted(set(rows))
    return f"row{'s' * (len(distinct) > 1)} {listed(map(str, distinct), most)}"
