"""The cells of a sales file that count units or money, or say yes or no."""

import math
import re
from collections.abc import Iterator

import numpy as np

from assortment_gym.model.compiled import Floats
from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import listed_rows
from assortment_gym.retail.reading.sales.layouts import header_words, names_money
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.dates import looks_like_date
from assortment_gym.retail.reading.tables.number_formats import CURRENCY, is_number, read_numbers
from assortment_gym.retail.reading.tables.roles import header_key
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.tables.times import has_time

_MISSING = frozenset(["na", "nan", "null"])  # how R, pandas and databases write an empty cell
_EMPTY = _MISSING | {"", "-", "\u2013", "\u2014", "closed"}
_YES = frozenset(["1", "1.0", "yes", "y", "true", "t", "x", "✓", "sold out", "ja", "oui", "wahr"])
_NO = _EMPTY | {"0", "0.0", "no", "n", "false", "f", "nein", "non", "falsch"}
# The same under either decimal mark, so it need not have the mark of the catalogue's prices.
_PLAIN = re.compile(r"(-?[0-9]{1,15})(?:[.,]00?)?")
_MEASURE = re.compile(
    r"(?:kgs?|kilos?|kilogram\w*|g|grams?|lbs?|pounds?|oz|l|ltr?|lit(?:re|er|ro)s?|m|met(?:re|er)s?)\.?"
)
_UNIT_HEADER = re.compile(
    r"(?:sales|qty|quantity)?(?:units?|uom|um|measure)(?:ofmeasure(?:ment)?|type|name)?"
    r"|(?:mengen)?einheit|me|unite(?:demesure)?|unidad(?:demedida)?|unita(?:dimisura)?|eenheid|unidade"
)


def is_empty(text: str) -> bool:
    return text.casefold() in _EMPTY


def is_units(text: str) -> bool:
    """Tell whether a text is a number that is not money."""
    return bool(_PLAIN.fullmatch(text)) or (is_number(text) and not re.search(CURRENCY, text))


def is_yes(text: str) -> bool | None:
    """Read a yes or a no. The time at which something happened is a yes."""
    word = text.casefold()
    if word in _NO:
        return False
    return True if word in _YES or has_time(text) or looks_like_date(text) else None


def is_weighed(table: Table) -> bool:
    """Tell whether the file or the user says that the column of units holds weights or volumes."""
    if "sold" not in table.positions:
        return False
    header = table.header[table.positions["sold"]]
    if names_money(header):
        return False
    if "sold" in table.named or any(map(_MEASURE.fullmatch, header_words(header))):
        return True
    return bool(measure_positions(table))


def measure_positions(table: Table) -> list[int]:
    """Return the columns that give a unit of measure, such as `kg`, in their first rows."""
    return [
        position
        for position, header in enumerate(table.header)
        if _UNIT_HEADER.fullmatch(header_key(header))
        and any(_MEASURE.fullmatch(cell.casefold()) for cell in table.sample(position))
    ]


def holds_numbers(column: Column) -> bool:
    """Tell whether most filled cells are units, so that any other is a slip and not the rule."""
    filled = ~column.each(is_empty)
    return bool(2 * column.each(is_units).sum() >= filled.sum())


def read_units(column: Column, role: str, table: Table) -> Floats:
    """Return the numbers in a column, with NaN for an empty cell and for a fault."""
    values = np.full(len(column.texts), math.nan)
    unreadable = np.zeros(len(column.texts), bool)
    by_mark = []
    for code, text in enumerate(column.texts):
        if plain := _PLAIN.fullmatch(text):
            values[code] = int(plain[1])
        elif is_units(text):
            by_mark.append(code)
        else:
            unreadable[code] = not is_empty(text)
    values[by_mark] = _read_texts(column, by_mark, table)
    units = values[column.codes]

    fix = f"write one such as 12, or name the right column with --column {role}=HEADER"
    column.blame(unreadable[column.codes], "is not a number of units", fix, table.faults)
    column.blame(abs(units) > size_limits.MAX_UNITS, "is too many units", fix, table.faults)
    if role != "sold":
        column.blame(units < 0, "is negative", "give 0 or more", table.faults)
    elif (missing := column.each(lambda text: text.casefold() in _MISSING)).any():
        rows = listed_rows(column.rows[missing].tolist(), most=10)
        table.file.warn(f"a missing value such as NA counts as 0 sold, in {rows}")
    return units


def read_money(column: Column, role: str, table: Table) -> Floats:
    """Return the amounts in a column, with NaN for a cell such as `variable` that gives none."""
    codes = [code for code, text in enumerate(column.texts) if is_number(text)]
    values = np.full(len(column.texts), math.nan)
    values[codes] = _read_texts(column, codes, table)
    if (words := column.each(lambda text: not (is_empty(text) or is_number(text)))).any():
        table.file.warn(f"the {role} is no number in {listed_rows(column.rows[words].tolist())}")
    return values[column.codes]


def _read_texts(column: Column, codes: list[int], table: Table) -> list[float]:
    first = column.first_cells()
    cells = [(column.place(first[code]), column.texts[code]) for code in codes]
    decimal, separator = table.options.decimal, table.grid.separator
    return read_numbers(cells, decimal, separator, table.faults, _sums_of_money(table))


def _sums_of_money(table: Table) -> Iterator[str]:
    """Yield the money in the first rows. Other numbers, such as the time 14.30, may mislead."""
    for position, header in enumerate(table.header):
        is_money = names_money(header)
        yield from (c for c in table.sample(position) if is_money or re.search(CURRENCY, c))


def read_flags(column: Column, role: str, table: Table) -> Floats:
    """Return 1 for each yes and 0 for each no."""
    fix = f"write yes or no, or 1 or 0, or name the right column with --column {role}=HEADER"
    unreadable = column.each(lambda text: is_yes(text) is None)
    column.blame(unreadable, "is neither yes nor no", fix, table.faults)
    return column.each(lambda text: bool(is_yes(text))).astype(float)
