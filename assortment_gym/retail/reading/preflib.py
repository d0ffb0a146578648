"""Attractions from the rankings in a PrefLib file (.soc, .soi, .toc or .toi)."""

import os
import re
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from numbers import Integral

from assortment_gym.retail.reading.errors import Place, shown
from assortment_gym.retail.reading.names import Products
from assortment_gym.retail.reading.tables.decoding import decode, trim
from assortment_gym.retail.reading.tables.files import FilePath, open_file

_NUMBER = r"[0-9]{1,15}"
_RANK = rf"(?:{_NUMBER}|\{{\s*{_NUMBER}(?:\s*,\s*{_NUMBER})*\s*\}})"
_ORDER = re.compile(rf"({_NUMBER})\s*[:,]\s*(({_RANK})(?:\s*,\s*{_RANK})*)")
_NAME = re.compile(rf"#\s*ALTERNATIVE NAME\s+({_NUMBER})\s*:(.*)", re.IGNORECASE)
_VOTERS = re.compile(rf"#\s*NUMBER VOTERS\s*:\s*({_NUMBER})", re.IGNORECASE)
_DATA_TYPE = re.compile(r"#\s*DATA TYPE\s*:\s*(\S+)", re.IGNORECASE)
_OLD_SIZE = re.compile(_NUMBER)
_OLD_NAME = re.compile(rf"({_NUMBER})\s*,(.*)")
_OLD_TOTALS = re.compile(rf"{_NUMBER}\s*,\s*({_NUMBER})\s*,\s*{_NUMBER}")

_GIVE_PREFLIB = "give a complete PrefLib file of type soc, soi, toc or toi"

_Line = tuple[int, str]


def read_preflib(path: FilePath, products: int, *, encoding: str | None = None) -> dict[str, float]:
    """Return the attractions of the `products` alternatives most often ranked first.

    The other alternatives together stand for buying nothing, so an attraction is an
    alternative's first places divided by theirs. A tie for first place shares the vote equally.
    The result is in descending order, with equals in the order of the file.

    Raises:
        DataError: if the file cannot be read, or `products` leaves no first place to the others.
    """
    place = Place(os.fspath(path))
    with open_file(place) as file, decode(file, place, encoding) as text:
        poll = _Poll(place, Products(text.guessed))
        numbered = enumerate(map(trim, text.lines), start=1)
        poll.read((row, line) for row, line in numbered if line)

    ranked = sorted(poll.first_places().items(), key=lambda item: -item[1])
    if not isinstance(products, Integral) or not 1 <= products < len(ranked):
        raise place.error(
            f"cannot keep {products!r} of its {len(ranked)} alternatives as products",
            "keep at least one, and leave at least one to stand for no purchase",
        )
    pooled = sum(votes for _, votes in ranked[products:])
    if pooled == 0:
        raise place.error(
            f"no voter ranks first an alternative outside the top {products}",
            "keep fewer products, so that some votes stand for no purchase",
        )
    return {name: float(votes / pooled) for name, votes in ranked[:products]}


class _Poll:
    """Counts first places. The format has a header of `#` lines; the old one a bare header."""

    def __init__(self, file: Place, alternatives: Products) -> None:
        self._file = file
        self._alternatives = alternatives
        self._votes: dict[int, Fraction] = {}
        self._declared_voters: tuple[int, int] | None = None

    def read(self, lines: Iterator[_Line]) -> None:
        row, line = next(lines, (1, ""))
        if _OLD_SIZE.fullmatch(line):
            self._read_old_header(int(line), lines)
        else:
            lines = chain([(row, line)], lines)
        for row, line in lines:
            if line.startswith("#"):
                self._read_comment(row, line)
            else:
                self._read_order(row, line)

    def first_places(self) -> dict[str, Fraction]:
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
            self._name(row, self._match(_OLD_NAME, row, line, "an alternative such as '1,Rye'"))

    def _read_comment(self, row: int, line: str) -> None:
        if name := _NAME.fullmatch(line):
            self._name(row, name)
        elif voters := _VOTERS.fullmatch(line):
            self._declared_voters = row, int(voters[1])
        # The lines of a file of categories look like rankings, but are not.
        elif (kind := _DATA_TYPE.match(line)) and not re.fullmatch("[st]o[ci]", kind[1].lower()):
            raise self._file.at(row).error(f"the data type is {shown(kind[1])}", _GIVE_PREFLIB)

    def _read_order(self, row: int, line: str) -> None:
        order = self._match(_ORDER, row, line, "a ranking such as '12: 3,{1,2}'")
        ranked = _numbers(order[2])
        if unknown := set(ranked).difference(self._votes):
            raise self._file.at(row).error(
                f"alternative {min(unknown)} has no name in the header", _GIVE_PREFLIB
            )
        if len(set(ranked)) < len(ranked):
            raise self._file.at(row).error(
                f"{shown(line)} ranks an alternative twice", "remove the repeat"
            )
        first = _numbers(order[3])
        for number in first:
            self._votes[number] += Fraction(int(order[1]), len(first))

    def _name(self, row: int, match: re.Match[str]) -> None:
        number = int(match[1])
        if number in self._votes:
            raise self._file.at(row).error(
                f"alternative {number} is named twice", "give each alternative its own number"
            )
        self._alternatives.add(trim(match[2]), self._file.at(row))
        self._votes[number] = Fraction(0)

    def _match(self, pattern: re.Pattern[str], row: int, line: str, wanted: str) -> re.Match[str]:
        match = pattern.fullmatch(line)
        if match is None:
            raise self._file.at(row).error(f"{shown(line)} is not {wanted}", _GIVE_PREFLIB)
        return match


def _numbers(text: str) -> list[int]:
    return [int(number) for number in re.findall(_NUMBER, text)]
