"""Parsing the cells of a sales file that hold units, money, or a yes or no.

`read_units`, `read_money` and `read_flags` each take a column and its role, and return an array of
shape (cells,). They add any bad cells to the table's faults.
"""

import math
import re
from collections.abc import Iterator

import numpy as np

from assortment_gym.model.compiled import Floats
from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import format_rows
from assortment_gym.retail.reading.sales.headers import header_words
from assortment_gym.retail.reading.sales.layouts import is_money_header
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.dates import has_time, looks_like_date
from assortment_gym.retail.reading.tables.number_formats import CURRENCY, is_number, read_numbers
from assortment_gym.retail.reading.tables.roles import header_key
from assortment_gym.retail.reading.tables.table import Table

_MISSING = frozenset(["na", "nan", "null"])  # how R, pandas and databases write an empty cell
_EMPTY = _MISSING | {"", "-", "\u2013", "\u2014", "closed"}
_YES = frozenset(["1", "1.0", "yes", "y", "true", "t", "x", "✓", "sold out", "ja", "oui", "wahr"])
_NO = _EMPTY | {"0", "0.0", "no", "n", "false", "f", "nein", "non", "falsch"}
# An integer such as `12` or `12,00`. It means the same under either decimal mark, so it is parsed
# on its own and does not have to agree with the file's other numbers.
_PLAIN_INTEGER = re.compile(r"(-?[0-9]{1,15})(?:[.,]00?)?")
# A unit of weight, volume or length, and the header of a column that gives such a unit.
_MEASURE = re.compile(
    r"(?:kgs?|kilos?|kilogram\w*|g|grams?|lbs?|pounds?|oz|l|ltr?|lit(?:re|er|ro)s?|m|met(?:re|er)s?)\.?"
)
_UNIT_HEADER = re.compile(
    r"(?:sales|qty|quantity)?(?:units?|uom|um|measure)(?:ofmeasure(?:ment)?|type|name)?"
    r"|(?:mengen)?einheit|me|unite(?:demesure)?|unidad(?:demedida)?|unita(?:dimisura)?|eenheid|unidade"
)


def is_empty(text: str) -> bool:
    """Return whether a cell is blank or holds a placeholder, such as `-`, `NA` or `closed`."""
    return text.casefold() in _EMPTY


def is_units(text: str) -> bool:
    """Return whether a text is a number without a currency."""
    return bool(_PLAIN_INTEGER.fullmatch(text)) or (
        is_number(text) and not re.search(CURRENCY, text)
    )


def holds_units(column: Column) -> bool:
    """Return whether at least half of the filled cells are units, so that the rest are typos."""
    filled = ~column.apply(is_empty)
    return bool(column.apply(is_units).sum() >= filled.sum() / 2)


def parse_yes_no(text: str) -> bool | None:
    """Return True for a yes, False for a no, and None for anything else.

    A time or a date, as under `Sold out at`, is a yes. An empty cell is a no.
    """
    word = text.casefold()
    if word in _NO:
        return False
    if word in _YES or has_time(text) or looks_like_date(text):
        return True
    return None


def units_are_weights(table: Table) -> bool:
    """Return whether the column of units sold may be read as weights or volumes.

    It may if its header or a column of measures says so, or if the user named the column, but never
    if its header is that of money.
    """
    if "sold" not in table.positions:
        return False
    header = table.header[table.positions["sold"]]
    if is_money_header(header):
        return False
    if "sold" in table.user_roles or any(map(_MEASURE.fullmatch, header_words(header))):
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


def read_units(column: Column, role: str, table: Table) -> Floats:
    """Parse quantities, with NaN for an empty or unreadable cell. Only `sold` may be negative."""
    values = np.full(len(column.texts), math.nan)
    unreadable = np.zeros(len(column.texts), bool)
    need_decimal_mark = []
    for code, text in enumerate(column.texts):
        if integer := _PLAIN_INTEGER.fullmatch(text):
            values[code] = int(integer[1])
        elif is_units(text):
            need_decimal_mark.append(code)
        else:
            unreadable[code] = not is_empty(text)
    values[need_decimal_mark] = _parse_numbers(column, need_decimal_mark, table)
    units = values[column.codes]

    faults = table.faults
    fix = f"write one such as 12, or name the right column with --column {role}=HEADER"
    column.report_bad_cells(unreadable[column.codes], "is not a number of units", fix, faults)
    column.report_bad_cells(abs(units) > size_limits.MAX_UNITS, "is too many units", fix, faults)
    if role == "sold":
        missing = column.apply(lambda text: text.casefold() in _MISSING)
        if missing.any():
            rows = format_rows(column.rows[missing].tolist(), most=10)
            table.file.warn(f"a missing value such as NA counts as 0 sold, in {rows}")
    else:
        column.report_bad_cells(units < 0, "is negative", "give 0 or more", faults)
    return units


def read_money(column: Column, role: str, table: Table) -> Floats:
    """Parse amounts of money, with NaN for an empty cell or a word such as `variable`."""
    codes = [code for code, text in enumerate(column.texts) if is_number(text)]
    values = np.full(len(column.texts), math.nan)
    values[codes] = _parse_numbers(column, codes, table)
    is_word = column.apply(lambda text: not (is_empty(text) or is_number(text)))
    if is_word.any():
        table.file.warn(
            f"the {role} is not a number in {format_rows(column.rows[is_word].tolist())}"
        )
    return values[column.codes]


def read_flags(column: Column, role: str, table: Table) -> Floats:
    """Parse a yes as 1 and a no as 0."""
    fix = f"write yes or no, or 1 or 0, or name the right column with --column {role}=HEADER"
    unreadable = column.apply(lambda text: parse_yes_no(text) is None)
    column.report_bad_cells(unreadable, "is neither yes nor no", fix, table.faults)
    return column.apply(lambda text: bool(parse_yes_no(text))).astype(float)


def _parse_numbers(column: Column, codes: list[int], table: Table) -> list[float]:
    """Parse the column's texts that have these codes, under one decimal mark."""
    first = column.first_cells()
    cells = [(column.place(first[code]), column.texts[code]) for code in codes]
    decimal, separator = table.options.decimal, table.grid.separator
    return read_numbers(cells, decimal, separator, table.faults, _sample_of_money(table))


def _sample_of_money(table: Table) -> Iterator[str]:
    """Yield the amounts of money in the first rows, as evidence of the file's decimal mark.

    Other numbers could mislead, such as the time 14.30 in a file with decimal commas.
    """
    for position, header in enumerate(table.header):
        is_money = is_money_header(header)
        for cell in table.sample(position):
            if is_money or re.search(CURRENCY, cell):
                yield cell
