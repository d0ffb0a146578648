"""The readers' one exception, and how its messages point into a file."""

from dataclasses import dataclass, replace

_LONGEST_SHOWN = 60


class DataError(ValueError):
    """A file cannot be read. The message is one line: where, what is wrong, and the fix."""


@dataclass(frozen=True)
class Place:
    """A file, or a row or cell in it. Rows count from 1, as in an editor or a spreadsheet."""

    path: str
    sheet: str | None = None
    row: int | None = None
    column: str | None = None

    def at(self, row: int, column: str | None = None) -> "Place":
        return replace(self, row=row, column=column)

    def error(self, problem: str, fix: str) -> DataError:
        return DataError(f"{self}: {problem}; {fix}")

    def __str__(self) -> str:
        parts = [self.path if self.path and self.path.isprintable() else repr(self.path)]
        if self.sheet is not None:
            parts.append(f"sheet {shown(self.sheet)}")
        if self.row is not None:
            parts.append(f"row {self.row}")
        if self.column is not None:
            parts.append(f"column {self.column}")
        return ", ".join(parts)


def shown(text: str) -> str:
    """Quote text from a file so that it is short, on one line and harmless to a terminal."""
    return repr(text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "...")
