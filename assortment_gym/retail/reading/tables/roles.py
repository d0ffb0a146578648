"""Matching the headers of a table to roles, such as `Unit price (€)` to `price`.

Headers are compared by their *key*, which ignores case, accents, punctuation and currency signs.
"""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from assortment_gym.retail.reading.errors import Place, format_list, quote_text
from assortment_gym.retail.reading.tables.decoding import fold_case_and_accents, trim
from assortment_gym.retail.reading.tables.grids import Row
from assortment_gym.retail.reading.tables.number_formats import CURRENCY

_IGNORED_IN_HEADER = re.compile(rf"{CURRENCY}|[\s_*:./?()\[\]'\u2019\u200b\ufeff-]")

PERFECT_SCORE = 100
"""The highest result of `TableKind.header_score`."""


@dataclass(frozen=True, eq=False)
class TableKind:
    """One kind of table, such as a catalogue: its roles, and the headers that they are known by."""

    synonyms: Mapping[str, str]
    """Role -> the headers it may have besides its own name, comma-separated, likeliest first."""
    required: tuple[str, ...]
    """The roles that a table of this kind needs."""
    typo_checked: tuple[str, ...] = ()
    """Optional roles whose misspelt header is refused, as ignoring it would change the result."""
    ambiguous_keys: tuple[str, ...] = ()
    """Headers that some files use with another meaning. A warning says how they were read."""

    @cached_property
    def keys(self) -> dict[str, list[str]]:
        """Role -> the keys of all its headers, its own name first."""
        return {
            role: [key for header in (role, *others.split(",")) if (key := header_key(header))]
            for role, others in self.synonyms.items()
        }

    def assign_roles(
        self, cells: Sequence[str], user_headers: Mapping[str, Sequence[str]]
    ) -> dict[str, int]:
        """Return role -> position for a header row, in the order of `synonyms`.

        The user's headers are assigned first. Each other role then takes its likeliest header
        among the columns that are still free.
        """
        positions = {}
        for role, headers in user_headers.items():
            if role in self.synonyms:
                position = position_of(headers, cells)
                if position is not None:
                    positions[role] = position
        # In reverse, so that the leftmost of several columns with one key wins.
        free = {
            header_key(cell): position
            for position, cell in reversed(list(enumerate(cells)))
            if position not in positions.values()
        }
        for role, keys in self.keys.items():
            declared_absent = "" in user_headers.get(role, ())
            if role in positions or declared_absent:
                continue
            key = next((key for key in keys if key in free), None)
            if key is not None:
                positions[role] = free.pop(key)
        return {role: positions[role] for role in self.synonyms if role in positions}

    def header_score(
        self, positions: Mapping[str, int], cells: Sequence[str], below: Sequence[Row]
    ) -> int:
        """Score a row as the header, from 0 for impossible to `PERFECT_SCORE`.

        Args:
            positions: The result of `assign_roles` for the row.
            cells: The row.
            below: The first rows below it, for subclasses that also judge by the data.
        """
        if self.missing_roles(positions):
            return 0
        exact = all(header_key(cells[positions[role]]) == role for role in self.required)
        return PERFECT_SCORE if exact else PERFECT_SCORE // 2 + len(positions)

    def suggest_header(self, cells: Sequence[str]) -> list[str] | None:
        """If a row looks like data of this kind of table, return a header that might fit it."""
        return None

    def missing_roles(self, positions: Mapping[str, int]) -> list[str]:
        return [role for role in self.required if role not in positions]

    def check_header(
        self,
        positions: Mapping[str, int],
        cells: Sequence[str],
        user_roles: Collection[str],
        place: Place,
    ) -> None:
        """Raise if two columns could have the same role, or a header looks like a misspelt role."""
        for role, position in positions.items():
            # A header that the user spelled out is ambiguous only if it is repeated exactly.
            normalise = trim if role in user_roles else header_key
            header = cells[position]
            repeats = [
                number
                for number, cell in enumerate(cells, start=1)
                if normalise(cell) == normalise(header)
            ]
            if len(repeats) > 1 and header:
                name = role if normalise(header) == normalise(role) else quote_text(header)
                raise place.error(
                    f"columns {repeats[0]} and {repeats[1]} are both named {name}",
                    "remove or rename one of the two",
                )
        for role in self.typo_checked:
            if role in positions or role in user_roles:
                continue
            for position, cell in enumerate(cells):
                if position not in positions.values() and _resembles(header_key(cell), role):
                    raise place.error(
                        f"column {position + 1} is named {quote_text(cell)}, which is close to "
                        f"{role}",
                        f"give {format_flag('column', role, cell)} if that is what it holds, or "
                        f"{format_flag('column', role, '')} if there is none",
                    )


@lru_cache(maxsize=2**14)
def header_key(cell: str) -> str:
    """Return the form in which headers are compared: ` Unit Price (€)` becomes `unitprice`."""
    return fold_case_and_accents(_IGNORED_IN_HEADER.sub("", unicodedata.normalize("NFKC", cell)))


def position_of(headers: Iterable[str], cells: Sequence[str]) -> int | None:
    """Return the position of the first of `headers` that is among `cells`, or None.

    A cell with exactly the same spelling is preferred to one that only has the same key.
    """
    for header in headers:
        for normalise in (trim, header_key):
            wanted = normalise(header)
            spellings = list(map(normalise, cells))
            if wanted and wanted in spellings:
                return spellings.index(wanted)
    return None


def format_flag(option: str, key: str, value: str) -> str:
    """Write a command-line option for a message, as in `--where Store=3`, with quotes if needed."""
    pair = f"{key}={value}"
    needs_quotes = not re.fullmatch(r"[\w=.-]{1,60}", pair)
    return f"--{option} {quote_text(pair) if needs_quotes else pair}"


def format_header(cells: Iterable[str]) -> str:
    """List the non-empty cells of a header row for a message."""
    return repr(format_list((cell[:40] for cell in map(trim, cells) if cell), most=40))


def _resembles(key: str, role: str) -> bool:
    """Return whether a header's key may be a misspelling or another form of a role's name."""
    stem = role[:7]  # enough to catch `capacities` and `attractiveness`
    return (
        stem in key
        or sorted(key) == sorted(role)
        or bool(difflib.get_close_matches(key, [role], cutoff=0.8))
    )
