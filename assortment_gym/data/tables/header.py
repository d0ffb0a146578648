"""Finding the header row, and the wanted columns in it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from assortment_gym.data import limits
from assortment_gym.data.errors import DataError, Place, shown
from assortment_gym.data.tables.amounts import CURRENCY

_DECORATION = re.compile(rf"{CURRENCY}|[\s_*:.()\[\]\u200b\ufeff-]")


@dataclass(frozen=True)
class Columns:
    """The columns that a kind of table must have, and those it may have."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()

    def are_in(self, cells: Sequence[str]) -> bool:
        return not self._missing(cells)

    def locate(self, cells: Sequence[str], place: Place) -> dict[str, int]:
        """Return the position of each wanted column that the header at `place` has."""
        wanted = self.required + self.optional
        positions: dict[str, int] = {}
        for position, key in enumerate(map(_key, cells)):
            if key in positions:
                raise place.error(
                    f"columns {positions[key] + 1} and {position + 1} are both named {key}",
                    "remove or rename one of the two",
                )
            if key in wanted:
                positions[key] = position
        # To pass over `unit cost` as one more unknown column would make every cost zero.
        for column in (column for column in self.optional if column not in positions):
            for position, cell in enumerate(cells):
                if _key(cell) not in wanted and _resembles(_key(cell), column):
                    raise place.error(
                        f"column {position + 1} is named {shown(cell)}, which is close to {column}",
                        f"rename it to {column}, or add an empty {column} column if it is not that",
                    )
        return positions

    def not_found(self, searched: Iterable[tuple[Place, Sequence[str]]], file: Place) -> DataError:
        """Explain that there is no header, by the searched row that comes closest to one."""
        place, cells = min(
            searched, key=lambda row: (len(self._missing(row[1])), -len(row[1])), default=(file, [])
        )
        seen = ", ".join(filter(None, cells))
        return (place if seen else file).error(
            f"no column is named {' or '.join(self._missing(cells))}"
            + (f" in {shown(seen)}" if seen else ""),
            f"give a CSV or .xlsx table with a header that names {' and '.join(self.required)} "
            f"within its first {limits.MAX_HEADER_ROW} rows",
        )

    def _missing(self, cells: Sequence[str]) -> list[str]:
        keys = set(map(_key, cells))
        return [column for column in self.required if column not in keys]


def _key(cell: str) -> str:
    """Reduce a header such as ` Price (€)` to `price`."""
    return _DECORATION.sub("", unicodedata.normalize("NFKC", cell)).casefold()


def _resembles(key: str, column: str) -> bool:
    stem = column[:7]  # enough to catch `capacities` and `attractiveness`
    return (
        stem in key
        or sorted(key) == sorted(column)
        or bool(difflib.get_close_matches(key, [column], cutoff=0.8))
    )
