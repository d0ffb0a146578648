"""Numbers as spreadsheets in different countries write them."""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from assortment_gym.retail.reading.errors import Place, shown
from assortment_gym.retail.reading.tables.faults import Faults

MARKS = {".": "point", ",": "comma"}

# The cent sign is left out: to drop it would make a price a hundred times too high.
CURRENCY = (
    r"(?:(?:US|CA|AU|NZ|HK|[ACRS])?\$|[£¥฿\u20a0-\u20c0\uffe5円元원]|zł|Kč|kr\.?|Fr\.|Ft"
    r"|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|INR|JPY|KRW|MXN|NOK|NZD|PLN|RUB|SEK|SGD|USD|ZAR)"
)
_CURRENCY_AT_AN_END = re.compile(rf"^([-+(]?) ?{CURRENCY} ?| ?{CURRENCY}(?=\)?$)")
_NEGATIVE = re.compile(r"\((.*)\)|(.*)-")
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0e\uff0c\u2019", "---.,'")


class StoredNumber(str):
    """The digits of a workbook's numeric cell, to which no country's habits apply."""


def is_number(text: str) -> bool:
    return bool(_readings(text))


def is_negative(text: str) -> bool:
    return bool(text) and any(value < 0 for value in _readings(text).values())


def whole_number(text: str) -> int | None:
    """Return the one whole number that `text` can be: `1,200` is 1200, but `2.000` may be two."""
    wholes = {int(value) for value in _readings(text).values() if value.is_integer()}
    return wholes.pop() if len(wholes) == 1 else None


def read_numbers(
    cells: Sequence[tuple[Place, str]],
    decimal: str | None,
    separator: str | None,
    faults: Faults,
    elsewhere: Iterable[str] = (),
) -> list[float]:
    """Read all the numbers of a file at once, since `4,5` in one cell settles `1,250` in another.

    Without `decimal`, the first number that can be read in only one way sets the decimal mark.
    If there is none, numbers `elsewhere` in the file set it, provided that they agree.
    A cell that cannot be read is added to `faults`, and gives NaN.
    """
    readings = [(place, text, _readings(text)) for place, text in cells]
    mark, reason = decimal, "--decimal asks for"
    for place, text, found in readings:
        if mark is None and len(found) == 1:
            (mark,) = found
            reason = f"{shown(text)} in row {place.row} has"
    if mark is None and readings:
        marks = {next(iter(found)) for found in map(_readings, elsewhere) if len(found) == 1}
        mark = marks.pop() if len(marks) == 1 else None

    numbers = []
    for place, text, found in readings:
        # Between commas 1.250 has a decimal point, and one stray "4,5" must not make it 1250.
        by_custom = decimal is None and separator == "," and "," not in text
        settled = mark != "," if by_custom else mark is not None
        number = math.nan
        if not found:
            problem = f"{shown(text)} is not a finite number"
            faults.add(place, problem, "write one such as 12 or 4.50")
        elif mark is not None and mark not in found:
            problem = f"{shown(text)} does not fit the decimal {MARKS[mark]} that {reason}"
            faults.add(place, problem, "use one decimal mark throughout")
        elif not settled and len(set(found.values())) > 1:
            small, large = sorted(found.values(), key=abs)
            problem = f"{shown(text)} may be {small:g} or {large:g}"
            faults.add(place, problem, "give the decimal mark, with --decimal '.' or --decimal ','")
        else:
            number = found[mark or "."]
        numbers.append(number)
    return numbers


@lru_cache(maxsize=2**12, typed=True)
def _readings(text: str) -> dict[str, float]:
    """Return the value of `text` under each decimal mark that makes it a finite number."""
    bare = _bare(text)
    found = {}
    for mark in MARKS:
        value = _value(bare, "." if isinstance(text, StoredNumber) else mark)
        if value is not None and math.isfinite(value):
            found[mark] = value
    return found


def _bare(text: str) -> str:
    """Drop the currency, and turn an accountant's `(5)` or `5-` into `-5`."""
    plain = " ".join(text.translate(_PLAIN_SIGNS).split())
    bare, currencies = _CURRENCY_AT_AN_END.subn(r"\1", plain, count=1)
    if currencies and bare == "-":  # zero in Excel's accounting format
        return "0"
    if negative := _NEGATIVE.fullmatch(bare):
        return f"-{negative[1] or negative[2] or ''}"
    return bare


def _value(bare: str, mark: str) -> float | None:
    gap = "[, ']" if mark == "." else "[. ']"
    # Groups of two before the last group of three are the Indian way: 1,25,000.
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:{gap}\d{{3}})*|(?:{gap}\d\d)+){gap}\d{{3}}"
    if not re.fullmatch(rf"[-+]?(?:(?:{whole})(?:\{mark}\d+)?|\{mark}\d+)(?:[eE][-+]?\d+)?", bare):
        return None
    # Adding zero turns -0.0 into 0.0.
    return float(re.sub(gap, "", bare).replace(mark, ".")) + 0.0
