"""Product names: kept as typed, and matched however their accents and spaces are stored."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

from assortment_gym.data import limits
from assortment_gym.data.errors import Place, shown
from assortment_gym.data.tables.text import is_garbled

_CONTROL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_TOTAL = re.compile(r"(grand |sub-?)?totals?:?|sum:?", re.IGNORECASE)


def name_key(name: str) -> str:
    """Return what all spellings of one name share. Letter case still tells names apart."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a remark on the known name that `name` may be a slip for, or nothing."""
    by_lower_case = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold(), by_lower_case, n=1, cutoff=0.8)
    return f" (the nearest is {shown(by_lower_case[close[0]])})" if close else ""


class Products:
    """The distinct products of one file, in order of first appearance."""

    def __init__(self, guessed_encoding: bool) -> None:
        self.names: list[str] = []
        self.places: list[Place] = []
        self._indices: dict[str, int] = {}
        self._guessed_encoding = guessed_encoding

    def find(self, name: str) -> int | None:
        return self._indices.get(name_key(name))

    def add(self, name: str, place: Place) -> int:
        """Check a name that must be new, and return its index."""
        self._check(name, place)
        if (earlier := self.find(name)) is not None:
            raise place.error(
                f"{shown(name)} is listed twice, first in row {self.places[earlier].row}",
                "remove or rename one of the two",
            )
        if len(self.names) == limits.MAX_PRODUCTS:
            raise place.error(
                f"{shown(name)} is one more than the limit of {limits.MAX_PRODUCTS:,} products",
                "keep to one category of products",
            )
        index = self._indices[name_key(name)] = len(self.names)
        self.names.append(name)
        self.places.append(place)
        return index

    def refuse_totals(self, last_row: int) -> None:
        """Refuse a closing row of totals, which would otherwise pass for one more product."""
        if self.places[-1].row == last_row and _TOTAL.fullmatch(self.names[-1]):
            raise self.places[-1].error(
                f"{shown(self.names[-1])} looks like a row of totals",
                "delete the row, or move it up if it is a product",
            )

    def _check(self, name: str, place: Place) -> None:
        if not name:
            raise place.error("the name is empty", "name the product or delete the row")
        if is_garbled(name, self._guessed_encoding):
            raise place.error(
                f"{shown(name)} looks like text in another encoding, or in a mix of two",
                "save the file as UTF-8, or give its encoding, as in --encoding cp1251",
            )
        if _CONTROL.search(name):
            raise place.error(f"{shown(name)} has a control character", "type the name again")
