"""What a caller hands to a reader: the table's source, and the options that say how to read it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from assortment_gym.retail.reading.tables.files import FilePath
from assortment_gym.retail.reading.tables.frame import Frame, cell_text

Source = FilePath | Frame

Headers = Mapping[str, str | Sequence[str]]
"""Role -> the header of its column, or several to choose from. The empty header means none."""

Filters = Mapping[str, object]
"""Header -> the value, or list of values, of the rows to keep."""


@dataclass(frozen=True)
class Options:
    """What the user says of a table because the table itself leaves it open."""

    columns: Headers | None = None
    where: Filters | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        for name, given in (("columns", self.columns), ("where", self.where)):
            if given and not isinstance(given, Mapping):
                raise TypeError(f"{name} must be a dict, not {given!r}")

    @property
    def named(self) -> dict[str, list[str]]:
        """Role -> the headers given for it."""
        return {role: _texts(headers) for role, headers in (self.columns or {}).items()}

    @property
    def wanted(self) -> dict[str, list[str]]:
        """Header -> the values to keep."""
        return {str(header): _texts(values) for header, values in (self.where or {}).items()}


def _texts(given: object) -> list[str]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [cell_text(value) for value in (given if several else [given])]  # type: ignore[attr-defined]
