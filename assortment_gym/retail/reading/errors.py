"""The readers' errors and warnings.

Every message says where the problem is (a `Place`), and every error also says how to fix it. A
reader collects the bad rows of a table in `Faults` and reports them together, so that the user can
correct them all after one run.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

_MAX_QUOTED_CHARACTERS = 60

# Limits on one table's faults: how many are collected, and, among those that have the same fix,
# how many are described in full and how many more are listed by their row numbers.
_MAX_FAULTS = 1000
_MAX_FAULTS_DESCRIBED = 10
_MAX_ROWS_LISTED = 100


class DataError(ValueError):
    """Raised when a shop's file cannot be read, is ambiguous or holds impossible values.

    The message is one line. It says where the problem is, what is wrong, and how to fix it.
    """


class PlacedError(DataError):
    """A `DataError` that keeps its parts, so that `Faults` can merge several into one message."""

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
        """Return the place of a row or a cell in the same file and sheet."""
        return replace(self, row=row, column=column)

    def error(self, problem: str, fix: str) -> PlacedError:
        """Return an error about this place, for the caller to raise or collect."""
        error = PlacedError(f"{self}: {problem}; {fix}")
        error.place, error.problem, error.fix = self, problem, fix
        return error

    def warn(self, remark: str) -> None:
        """Issue a `UserWarning` about this place."""
        warnings.warn(f"{self}: {remark}", stacklevel=2)

    @property
    def cell(self) -> str:
        """The row and column alone, for a message that has named the file already."""
        parts = (("row", self.row), ("column", self.column))
        return ", ".join(f"{word} {value}" for word, value in parts if value is not None)

    def __str__(self) -> str:
        path = self.path if self.path and self.path.isprintable() else repr(self.path)
        sheet = "" if self.sheet is None else f"sheet {quote_text(self.sheet)}"
        return ", ".join(filter(None, (path, sheet, self.cell)))


class Faults:
    """Collects the errors found in one table, to raise them together as one `DataError`."""

    def __init__(self) -> None:
        self._errors: list[PlacedError] = []

    def add(self, place: Place, problem: str, fix: str) -> None:
        """Record a problem at a place."""
        self.add_error(place.error(problem, fix))

    def add_error(self, error: PlacedError) -> None:
        """Record an error. At the limit on faults, raise them all at once to stop the reading."""
        self._errors.append(error)
        if len(self._errors) == _MAX_FAULTS:
            raise DataError(f"{self._message()}. Checking stopped after {_MAX_FAULTS:,} errors")

    def raise_if_any(self) -> None:
        if self._errors:
            raise DataError(self._message())

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Run a block, and then raise all recorded faults, with any `PlacedError` that ended it."""
        try:
            yield
        except PlacedError as error:
            self._errors.append(error)
        self.raise_if_any()

    def _message(self) -> str:
        """Write one sentence for each distinct fix, which lists the cells that need that fix."""
        errors = sorted(self._errors, key=lambda error: error.place.row or 0)
        by_fix: dict[str, list[PlacedError]] = {}
        for error in errors:
            by_fix.setdefault(error.fix, []).append(error)

        sentences = []
        for fix, group in by_fix.items():
            parts = []
            for error in group[:_MAX_FAULTS_DESCRIBED]:
                # The first error names the file, so the later ones need only their row and column.
                needs_file = error is errors[0] or not error.place.cell
                location = error.place if needs_file else error.place.cell
                parts.append(f"{location}: {error.problem}")
            further_rows = [error.place.row or 0 for error in group[_MAX_FAULTS_DESCRIBED:]]
            if further_rows:
                parts.append(f"likewise {format_rows(further_rows, _MAX_ROWS_LISTED)}")
            sentences.append("; ".join([*parts, fix]))
        return ". Also ".join(sentences)


def quote_text(text: str) -> str:
    """Quote text from a file for a message: shortened, on one line, with control codes escaped."""
    if len(text) > _MAX_QUOTED_CHARACTERS:
        text = text[:_MAX_QUOTED_CHARACTERS] + "..."
    return repr(text)


def format_list(items: Iterable[str], most: int = 20) -> str:
    """Join the first `most` items with commas, and count the rest: `a, b and 3 more`."""
    every = list(items)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest


def format_names(names: Iterable[str], most: int = 10) -> str:
    """Quote each name and list the first `most` of them: `'Rye', 'Tart' and 3 more`."""
    return format_list(map(quote_text, names), most)


def format_rows(rows: Iterable[int], most: int = 20) -> str:
    """List row numbers for a message, sorted and without repeats: `row 3` or `rows 3, 8`."""
    distinct = sorted(set(rows))
    noun = "rows" if len(distinct) > 1 else "row"
    return f"{noun} {format_list(map(str, distinct), most)}"
