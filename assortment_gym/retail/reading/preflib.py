"""Deriving logit attractions from the rankings in a PrefLib file (.soc, .soi, .toc or .toi).

The alternatives that are most often ranked first become the products. All others together stand
for buying nothing, so

    attraction of a product = its first places / the first places of all those others.

See "PrefLib rankings" in docs/reference/files.md.
"""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from numbers import Integral

from assortment_gym.retail.reading.errors import Place, quote_text
from assortment_gym.retail.reading.names import ProductIndex
from assortment_gym.retail.reading.tables.decoding import decode, open_file, trim
from assortment_gym.retail.reading.tables.source import FilePath

_NUMBER = r"[0-9]{1,15}"
# One position in a ranking: an alternative such as `3`, or a tie such as `{1,2}`.
_RANK = rf"(?:{_NUMBER}|\{{\s*{_NUMBER}(?:\s*,\s*{_NUMBER})*\s*\}})"
# A line such as `12: 3,{1,2}`, which says that 12 voters gave that ranking.
_RANKING = re.compile(
    rf"(?P<voters>{_NUMBER})\s*[:,]\s*(?P<ranking>(?P<first>{_RANK})(?:\s*,\s*{_RANK})*)"
)
# The header of today's format.
_NAME = re.compile(rf"#\s*ALTERNATIVE NAME\s+({_NUMBER})\s*:(.*)", re.IGNORECASE)
_VOTERS = re.compile(rf"#\s*NUMBER VOTERS\s*:\s*({_NUMBER})", re.IGNORECASE)
_DATA_TYPE = re.compile(r"#\s*DATA TYPE\s*:\s*(\S+)", re.IGNORECASE)
# The header of the old format: the number of alternatives, a line for each, and a line of totals.
_OLD_SIZE = re.compile(_NUMBER)
_OLD_NAME = re.compile(rf"({_NUMBER})\s*,(.*)")
_OLD_TOTALS = re.compile(rf"{_NUMBER}\s*,\s*({_NUMBER})\s*,\s*{_NUMBER}")

_GIVE_PREFLIB = "give a complete PrefLib file of type soc, soi, toc or toi"

_Line = tuple[int, str]
"""A line's number and its text."""


def read_preflib(path: FilePath, products: int, *, encoding: str | None = None) -> dict[str, float]:
    """Turn the rankings in a PrefLib file into attractions for the multinomial logit model.

    The alternatives that are most often ranked first become the products, and the rest together
    stand for buying nothing. A product's attraction is its number of first places divided by the
    number that the rest have. A tie for first place shares the vote equally.

    Args:
        path: A .soc, .soi, .toc or .toi file, in today's format or the old one.
        products: How many alternatives to keep as products.
        encoding: The encoding of a file that is not Unicode, such as "cp1250".

    Returns:
        Each product's attraction by its name, in descending order. Equal attractions keep the order
        of the file.

    Raises:
        DataError: If the file cannot be read, or `products` is below 1 or leaves no first place
            to the other alternatives.
    """
    place = Place(os.fspath(path))
    with open_file(place) as file, decode(file, place, encoding) as text:
        poll = _Poll(place, ProductIndex(text.guessed_encoding))
        numbered = enumerate(map(trim, text.lines), start=1)
        poll.read((row, line) for row, line in numbered if line)

    first_places = poll.first_places()
    ranked = sorted(first_places, key=lambda name: -first_places[name])
    if not isinstance(products, Integral) or not 1 <= products < len(ranked):
        raise place.error(
            f"cannot keep {products!r} of its {len(ranked)} alternatives as products",
            "keep at least one, and leave at least one to stand for no purchase",
        )
    no_purchase_votes = sum(first_places[name] for name in ranked[products:])
    if no_purchase_votes == 0:
        raise place.error(
            f"no voter ranks first an alternative outside the top {products}",
            "keep fewer products, so that some votes stand for no purchase",
        )
    return {name: float(first_places[name] / no_purchase_votes) for name in ranked[:products]}


class _Poll:
    """Parses the lines of a PrefLib file, and counts how often each alternative is ranked first."""

    def __init__(self, file: Place, alternatives: ProductIndex) -> None:
        self._file = file
        self._alternatives = alternatives
        self._votes: dict[int, Fraction] = {}  # first places, by the alternative's number
        self._declared_voters: tuple[int, int] | None = None  # the header's row, and its count

    def read(self, lines: Iterator[_Line]) -> None:
        """Read all non-empty lines. A file that starts with a bare number has the old format."""
        row, line = next(lines, (1, ""))
        if _OLD_SIZE.fullmatch(line):
            self._read_old_header(int(line), lines)
        else:
            lines = chain([(row, line)], lines)
        for row, line in lines:
            if line.startswith("#"):
                self._read_comment(row, line)
            else:
                self._read_ranking(row, line)

    def first_places(self) -> dict[str, Fraction]:
        """Return each alternative's first places by name, after checking the number of voters."""
        counted = sum(self._votes.values())
        if counted == 0:
            raise self._file.error("holds no rankings", _GIVE_PREFLIB)
        if self._declared_voters is not None:
            row, declared = self._declared_voters
            if declared != counted:
                raise self._file.at(row).error(
                    f"declares {declared} voters, but the rankings add up to {counted}",
                    "download the file again, or correct the number",
                )
        return dict(zip(self._alternatives.names, self._votes.values(), strict=True))

    def _read_old_header(self, size: int, lines: Iterator[_Line]) -> None:
        for row, line in lines:
            if len(self._votes) == size:
                totals = self._match(_OLD_TOTALS, row, line, "totals such as '475,475,41'")
                self._declared_voters = row, int(totals[1])
                return
            self._add_alternative(
                row, self._match(_OLD_NAME, row, line, "an alternative such as '1,Rye'")
            )

    def _read_comment(self, row: int, line: str) -> None:
        if name := _NAME.fullmatch(line):
            self._add_alternative(row, name)
        elif voters := _VOTERS.fullmatch(line):
            self._declared_voters = row, int(voters[1])
        elif declaration := _DATA_TYPE.match(line):
            # The lines of other types, such as categorical preferences, only look like rankings.
            data_type = declaration[1]
            if data_type.lower() not in ("soc", "soi", "toc", "toi"):
                raise self._file.at(row).error(
                    f"the data type is {quote_text(data_type)}", _GIVE_PREFLIB
                )

    def _read_ranking(self, row: int, line: str) -> None:
        parts = self._match(_RANKING, row, line, "a ranking such as '12: 3,{1,2}'")
        ranked = _numbers(parts["ranking"])
        if unknown := set(ranked).difference(self._votes):
            raise self._file.at(row).error(
                f"alternative {min(unknown)} has no name in the header", _GIVE_PREFLIB
            )
        if len(set(ranked)) < len(ranked):
            raise self._file.at(row).error(
                f"{quote_text(line)} ranks an alternative twice", "remove the repeat"
            )
        tied_for_first = _numbers(parts["first"])
        for number in tied_for_first:
            self._votes[number] += Fraction(int(parts["voters"]), len(tied_for_first))

    def _add_alternative(self, row: int, match: re.Match[str]) -> None:
        """Register an alternative, from a match whose groups are its number and its name."""
        number = int(match[1])
        if number in self._votes:
            raise self._file.at(row).error(
                f"alternative {number} is named twice", "give each alternative its own number"
            )
        self._alternatives.add(trim(match[2]), self._file.at(row))
        self._votes[number] = Fraction(0)

    def _match(self, pattern: re.Pattern[str], row: int, line: str, wanted: str) -> re.Match[str]:
        """Match a whole line, or raise an error that describes the `wanted` kind of line."""
        match = pattern.fullmatch(line)
        if match is None:
            raise self._file.at(row).error(f"{quote_text(line)} is not {wanted}", _GIVE_PREFLIB)
        return match


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(_NUMBER, text)]
