"""Entries from a table with a date and a product in each row."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading.errors import quoted, shown
from assortment_gym.retail.reading.sales import screening, variants
from assortment_gym.retail.reading.sales.layouts import (
    AMOUNTS,
    MONEY,
    PRICED_SALES,
    SALES,
    lists_receipts,
    mentions_circumstance,
    mentions_units,
    names_ticket,
    spare_positions,
    time_position,
)
from assortment_gym.retail.reading.sales.transactions import Entries
from assortment_gym.retail.reading.sales.units import holds_numbers, measure_positions
from assortment_gym.retail.reading.tables.column import Column, gather
from assortment_gym.retail.reading.tables.number_formats import is_number, whole_number
from assortment_gym.retail.reading.tables.roles import columns_of, flag, header_key
from assortment_gym.retail.reading.tables.table import Table

# Fewer numbers than this may rise, or all differ, by chance.
_LEAST_SERIAL_NUMBERS = 10
_LEAST_LONG_CODE = 10_000
_MOST_OF_A_COLUMN = 0.9
# Dutch `hoeveelheid` is a quantity.
_SERIAL_HEADER = re.compile(r"(?!.*(?:paid|heid)$).*(?:id|nr|nummer|code)")


def long_entries(table: Table, catalogued: Collection[str]) -> Entries:
    """Read till lines or totals. `catalogued` are the products of a catalogue read with them."""
    roles = table.positions
    used = [roles["date"], *roles.values(), *screening.positions(table)]
    has_units = "sold" in roles or {"stocked", "left"} <= set(roles)
    unsaid = not has_units and "sold" not in table.named
    guessed = [roles[role] for role in MONEY if role in roles and role not in table.named]
    of_variants, time = variants.positions(table), time_position(table)
    suspects = (
        _might_count(table, [n for n in (*used, *time) if n not in guessed]) if unsaid else []
    )
    labels = _labels(table, [*used, *of_variants]) if has_units else []
    other_dates: set[str] = set()
    columns = gather(
        table,
        [*used, *suspects, *of_variants],
        lambda cells: other_dates.add(cells[0]),
        glanced=[*screening.glanced_positions(table), *time, *labels],
    )
    dates = columns[roles["date"]]
    products = variants.with_variants(table, columns[roles["product"]], columns, catalogued)
    _refuse_unread_units(table, {n: columns[n] for n in suspects}, dates, products)
    screening.require_one_store(table, columns)
    screened = screening.screen(table, columns)
    if not set(products.texts) <= set(columns[roles["product"]].texts):
        used += of_variants
    used += [*screened.used, *time, *measure_positions(table)]
    table.report_columns(used, "no column gives units sold, so each row is one" if unsaid else "")
    amounts = {
        role: columns[roles[role]] for role in (*AMOUNTS, *MONEY, "customers") if role in roles
    }
    times = columns[time[0]] if time else None
    entries = Entries(dates, products, amounts, other_dates, times, screened.counts_down)
    entries = entries.take(screened.standing)
    unused = {n: columns[n] for n in labels if n not in used}
    _report_merged_rows(table, entries, unused, screened.standing)
    return entries


def _labels(table: Table, used: list[int]) -> list[int]:
    """Return the unused columns of text in a file of totals, which may tell its rows apart."""
    if "variant" in table.named or lists_receipts(table, table.sample(table.positions["date"])):
        return []
    return [n for n in spare_positions(table, used) if not all(map(is_number, table.sample(n)))]


def _report_merged_rows(
    table: Table, entries: Entries, labels: Mapping[int, Column], standing: Flags
) -> None:
    """Name an unknown column that divides a product's daily totals, since they are added up.

    It is refused if each of its values has a price of its own, as the sizes of a product have.
    """
    if not labels or not len(entries.dates):
        return
    cells = entries.dates.paired_with(entries.products)
    for position, column in labels.items():
        label, header = column.take(standing), table.header[position]
        # A column that differs in most rows only numbers or describes them.
        if 2 * len(label.texts) > len(label) or not (cells.partners_in(label) > 1).any():
            continue
        problem = f"column {shown(header)} divides a day's sales into {quoted(label.texts, most=5)}"
        fix = (
            f"give {flag('column', 'variant', header)} if these are different products, "
            f"or keep some as in {flag('where', header, label.texts[0])}"
        )
        prices = entries.amounts.get("price")
        if prices is not None and _sets_prices(label, entries.products, prices):
            raise table.file.error(
                f"{problem}, each at its own price",
                f"{fix}, or add them up with {flag('column', 'variant', '')}",
            )
        table.file.warn(f"{problem}, which were added up; {fix}")


def _sets_prices(label: Column, products: Column, prices: Column) -> bool:
    """Tell whether a product's price depends on the label, so that no two labels share one."""
    priced = products.paired_with(prices)
    divided = products.partners_in(label)[products.codes] > 1
    own_price = priced.partners_in(label)[priced.codes] == 1
    few_prices = 4 * len(priced.texts) <= len(priced)
    return bool(few_prices and 2 * own_price[divided].sum() > divided.sum())


def _might_count(table: Table, used: list[int]) -> list[int]:
    return [
        position
        for position in spare_positions(table, used)
        if ((header := table.header[position]) or position > 0)
        and header_key(header) not in SALES.keys["product"]
        and (mentions_units(header) or not names_ticket(header))
    ]


def _refuse_unread_units(
    table: Table, suspects: Mapping[int, Column], dates: Column, products: Column
) -> None:
    """Before rows are counted as units, see that no column of another name holds the units."""
    one_row_each = dates.pairs_with(products) == len(dates)
    daily_totals = one_row_each and (len(dates) > 20 or not lists_receipts(table, dates.texts))

    def unlikeliness(position: int) -> tuple[bool, bool, bool]:
        header = table.header[position]
        whole = all(whole_number(text) is not None for text in suspects[position].texts if text)
        return not mentions_units(header), _is_explained(header), not whole

    for position in sorted(suspects, key=unlikeliness):
        column, header = suspects[position], table.header[position]
        if not mentions_units(header) and _numbers_the_sales(column, header, dates, one_row_each):
            continue
        numbers = 2 * column.each(is_number).sum() > len(column)
        counts = mentions_units(header) or (numbers and not _is_explained(header))
        if (numbers and daily_totals) or (counts and any(column.texts) and holds_numbers(column)):
            raise table.file.at(table.header_row).error(
                f"no column is named sold in {columns_of(table.header)}, "
                f"but {shown(header)} may hold the units",
                f"name their column, as in {flag('column', 'sold', header)}, "
                f"or give {flag('column', 'sold', '')} if each row is one unit",
            )


def _is_explained(header: str) -> bool:
    """Tell whether a header says that its numbers are something other than units."""
    key = header_key(header)
    return (mentions_circumstance(header) and key != "amount") or key in PRICED_SALES.keys["price"]


def _digits(text: str) -> int:
    """Return a whole number however a spreadsheet has formatted it, or -1 for any other text."""
    number = whole_number(text)
    return -1 if number is None else number


def _numbers_the_sales(column: Column, header: str, dates: Column, one_row_each: bool) -> bool:
    """Tell whether a column identifies something: a running number, or a long code."""
    may_be_totals = one_row_each and len(column.texts) < len(column)
    if _SERIAL_HEADER.fullmatch(header_key(header)) and not may_be_totals:
        return True
    is_serial = column.each(lambda text: 0 <= _digits(text) < 10**18)
    if is_serial.sum() <= _MOST_OF_A_COLUMN * column.each(bool).sum():
        return False
    column, dates = column.take(is_serial), dates.take(is_serial)
    numbers = column.each(_digits)
    if not one_row_each and numbers.min() >= _LEAST_LONG_CODE:
        return True
    if len(column.texts) < _LEAST_SERIAL_NUMBERS:
        return False
    # In any order of rows, a row's own number skips few values.
    if len(column.texts) == len(column) and np.ptp(numbers) < 1.2 * len(column):
        return True
    # A receipt's number only rises, or only falls, and no two days share one.
    steps = np.diff(numbers)
    in_order = (steps >= 0).all() or (steps <= 0).all()
    return bool(in_order and (column.partners_in(dates) == 1).all() and not one_row_each)
