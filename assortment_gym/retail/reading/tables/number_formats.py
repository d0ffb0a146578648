"""Parsing numbers as spreadsheets in different countries write them.

The difficulty is the decimal mark: `1,250` may be 1.25 or 1250. So each text is parsed under both
marks, and the file's other numbers decide between them. See "Decimal marks" in
docs/reference/files.md.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache

from assortment_gym.retail.reading.errors import Faults, Place, quote_text

DECIMAL_MARKS = {".": "point", ",": "comma"}

# A pattern for currency signs and codes. The cent sign is left out, because dropping it would make
# a price a hundred times too high.
CURRENCY = (
    r"(?:(?:US|CA|AU|NZ|HK|[ACRS])?\$|[£¥฿\u20a0-\u20c0\uffe5円元원]|zł|Kč|kr\.?|Fr\.|Ft"
    r"|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|INR|JPY|KRW|MXN|NOK|NZD|PLN|RUB|SEK|SGD|USD|ZAR)"
)
_CURRENCY_AT_AN_END = re.compile(rf"^([-+(]?) ?{CURRENCY} ?| ?{CURRENCY}(?=\)?$)")
# Accountants write -5 as `(5)` or `5-`.
_NEGATIVE = re.compile(r"\((.*)\)|(.*)-")
# Typographic and full-width minus signs, points, commas and apostrophes, mapped to ASCII.
_PLAIN_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0e\uff0c\u2019", "---.,'")


class StoredNumber(str):
    """The text of a numeric cell in a workbook or DataFrame. Its decimal mark is always a point."""


def is_number(text: str) -> bool:
    """Return whether the text is a finite number under either decimal mark."""
    return bool(_values_by_mark(text))


def is_negative(text: str) -> bool:
    return bool(text) and any(value < 0 for value in _values_by_mark(text).values())


def whole_number(text: str) -> int | None:
    """Return the integer that `text` stands for, or None unless there is exactly one.

    `1,200` gives 1200, since 1.2 is no integer. `2.000` gives None, since it may be 2 or 2000.
    """
    integers = {int(value) for value in _values_by_mark(text).values() if value.is_integer()}
    return integers.pop() if len(integers) == 1 else None


def read_numbers(
    cells: Sequence[tuple[Place, str]],
    decimal: str | None,
    separator: str | None,
    faults: Faults,
    other_numbers: Iterable[str] = (),
) -> list[float]:
    """Parse cells that share a decimal mark, so that `4,5` in one settles `1,250` in another.

    Args:
        cells: The place and the text of each cell.
        decimal: The user's decimal mark. If None, the first cell that fits only one mark sets it.
        separator: The file's separator, or None if it is not a text file.
        faults: Collects an error for each cell that is unreadable or ambiguous.
        other_numbers: More numbers from the same file. They set the mark if no cell does, provided
            that they agree.

    Returns:
        The value of each cell, with NaN for a fault.
    """
    parsed = [(place, text, _values_by_mark(text)) for place, text in cells]
    mark, reason = decimal, "--decimal asks for"
    for place, text, values in parsed:
        if mark is None and len(values) == 1:
            mark = next(iter(values))
            reason = f"{quote_text(text)} in row {place.row} has"
    if mark is None and parsed:
        mark = _agreed_mark(other_numbers)

    numbers = []
    for place, text, values in parsed:
        if decimal is None and separator == "," and "," not in text:
            # A comma-separated file normally has decimal points, so `1.250` is 1.25. One stray
            # "4,5" must not turn that into 1250, but makes it ambiguous.
            mark_is_settled = mark != ","
        else:
            mark_is_settled = mark is not None
        number = math.nan
        if not values:
            problem = f"{quote_text(text)} is not a finite number"
            faults.add(place, problem, "write one such as 12 or 4.50")
        elif mark is not None and mark not in values:
            problem = (
                f"{quote_text(text)} does not fit the decimal {DECIMAL_MARKS[mark]} that {reason}"
            )
            faults.add(place, problem, "use one decimal mark throughout")
        elif not mark_is_settled and len(set(values.values())) > 1:
            small, large = sorted(values.values(), key=abs)
            problem = f"{quote_text(text)} may be {small:g} or {large:g}"
            faults.add(place, problem, "give the decimal mark, with --decimal '.' or --decimal ','")
        else:
            number = values[mark or "."]
        numbers.append(number)
    return numbers


def _agreed_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark of the texts that fit only one, or None unless they all agree."""
    marks = {next(iter(values)) for values in map(_values_by_mark, texts) if len(values) == 1}
    return marks.pop() if len(marks) == 1 else None


@lru_cache(maxsize=2**12, typed=True)
def _values_by_mark(text: str) -> dict[str, float]:
    """Return decimal mark -> value, for each mark under which `text` is a finite number."""
    bare = _without_currency(text)
    found = {}
    for mark in DECIMAL_MARKS:
        value = _parse(bare, "." if isinstance(text, StoredNumber) else mark)
        if value is not None and math.isfinite(value):
            found[mark] = value
    return found


def _without_currency(text: str) -> str:
    """Drop the currency, and turn an accountant's `(5)` or `5-` into `-5`."""
    plain = " ".join(text.translate(_PLAIN_SIGNS).split())
    bare, currencies = _CURRENCY_AT_AN_END.subn(r"\1", plain, count=1)
    if currencies and bare == "-":  # zero in Excel's accounting format
        return "0"
    if negative := _NEGATIVE.fullmatch(bare):
        return f"-{negative[1] or negative[2] or ''}"
    return bare


def _parse(text: str, mark: str) -> float | None:
    """Parse a number that has this decimal mark and perhaps thousands separators."""
    thousands = "[, ']" if mark == "." else "[. ']"
    # Groups of two digits before the last group of three are the Indian way: 1,25,000.
    middle_groups = rf"(?:{thousands}\d{{3}})*|(?:{thousands}\d\d)+"
    integer = rf"\d+|[1-9]\d{{0,2}}(?:{middle_groups}){thousands}\d{{3}}"
    fraction = rf"\{mark}\d+"
    exponent = r"[eE][-+]?\d+"
    if not re.fullmatch(rf"[-+]?(?:(?:{integer})(?:{fraction})?|{fraction})(?:{exponent})?", text):
        return None
    # Adding zero turns -0.0 into 0.0.
    return float(re.sub(thousands, "", text).replace(mark, ".")) + 0.0
