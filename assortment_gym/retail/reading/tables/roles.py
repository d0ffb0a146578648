"""Which column of a header plays which role."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

from assortment_gym.retail.reading.errors import Place, listed, shown
from assortment_gym.retail.reading.tables.decoding import plain, trim
from assortment_gym.retail.reading.tables.grid import Row
from assortment_gym.retail.reading.tables.number_formats import CURRENCY

_DECORATION = re.compile(rf"{CURRENCY}|[\s_*:./?()\[\]'\u2019\u200b\ufeff-]")

CERTAIN = 100
"""The rating of a header that no other can beat."""


@dataclass(frozen=True, eq=False)
class Columns:
    """The columns of one kind of table."""

    usual: Mapping[str, str]
    """Role -> its other usual headers, between commas, the likeliest first."""
    required: tuple[str, ...]
    spelled_out: tuple[str, ...] = ()
    """Roles of which a near miss is refused, since to pass over it would change the result."""
    doubtful: tuple[str, ...] = ()
    """Usual headers that some files use for another thing, so that their reading is told."""

    @cached_property
    def keys(self) -> dict[str, list[str]]:
        """Role -> the keys of all its headers, its own name first."""
        return {
            role: [key for header in (role, *others.split(",")) if (key := header_key(header))]
            for role, others in self.usual.items()
        }

    def find(self, cells: Sequence[str], named: Mapping[str, Sequence[str]]) -> dict[str, int]:
        """Return the position of each role that the header has. The user's word comes first."""
        positions = {
            role: position
            for role, headers in named.items()
            if role in self.usual and (position := position_of(headers, cells)) is not None
        }
        free = {
            header_key(cell): position
            for position, cell in reversed(list(enumerate(cells)))
            if position not in positions.values()
        }
        for role, keys in self.keys.items():
            key = next((key for key in keys if key in free), None)
            if key is not None and role not in positions and "" not in named.get(role, ()):
                positions[role] = free.pop(key)
        return {role: positions[role] for role in self.usual if role in positions}

    def rate(self, positions: Mapping[str, int], cells: Sequence[str], below: Sequence[Row]) -> int:
        """Tell how well a row would do as the header, from 0 for not at all to `CERTAIN`."""
        if self.missing(positions):
            return 0
        exact = all(header_key(cells[positions[role]]) == role for role in self.required)
        return CERTAIN if exact else CERTAIN // 2 + len(positions)

    def header_for(self, cells: Sequence[str]) -> list[str] | None:
        """If a row looks like this kind of table's data, return a header that might fit it."""
        return None

    def missing(self, positions: Mapping[str, int]) -> list[str]:
        return [role for role in self.required if role not in positions]

    def check(
        self, positions: Mapping[str, int], cells: Sequence[str], named: Iterable[str], place: Place
    ) -> None:
        """Refuse a header that leaves it open which column plays a role."""
        for role, position in positions.items():
            same = header_key if role not in named else trim
            twins = [n + 1 for n, cell in enumerate(cells) if same(cell) == same(cells[position])]
            if len(twins) > 1 and cells[position]:
                name = role if same(cells[position]) == same(role) else shown(cells[position])
                raise place.error(
                    f"columns {twins[0]} and {twins[1]} are both named {name}",
                    "remove or rename one of the two",
                )
        for role in (role for role in self.spelled_out if role not in (*positions, *named)):
            for position, cell in enumerate(cells):
                if position not in positions.values() and _resembles(header_key(cell), role):
                    raise place.error(
                        f"column {position + 1} is named {shown(cell)}, which is close to {role}",
                        f"give {flag('column', role, cell)} if it is that, "
                        f"or {flag('column', role, '')} if there is none",
                    )


@lru_cache(maxsize=2**14)
def header_key(cell: str) -> str:
    """Reduce a header such as ` Price (€)` to `price`."""
    return plain(_DECORATION.sub("", unicodedata.normalize("NFKC", cell)))


def position_of(headers: Iterable[str], cells: Sequence[str]) -> int | None:
    """Return the position of the first of `headers` that is there, at best to the letter."""
    for header in headers:
        for same in (trim, header_key):
            spellings = list(map(same, cells))
            if same(header) and same(header) in spellings:
                return spellings.index(same(header))
    return None


def flag(option: str, left: str, right: str) -> str:
    """Return an option such as `--where Store=3` as it would be typed."""
    pair = f"{left}={right}"
    plain = re.fullmatch(r"[\w=.-]{1,60}", pair)
    return f"--{option} {pair if plain else shown(pair)}"


def columns_of(cells: Iterable[str]) -> str:
    """List a header for a message."""
    return repr(listed((cell[:40] for cell in map(trim, cells) if cell), most=40))


def _resembles(key: str, role: str) -> bool:
    stem = role[:7]  # enough to catch `capacities` and `attractiveness`
    return (
        stem in key
        or sorted(key) == sorted(role)
        or bool(difflib.get_close_matches(key, [role], cutoff=0.8))
    )
