"""Entries from a table with a date and a product in each row."""

from collections.abc import Mapping

from assortment_gym.data.errors import shown
from assortment_gym.data.sales import screening
from assortment_gym.data.sales.layouts import (
    AMOUNTS,
    MONEY,
    SALES,
    lists_receipts,
    mentions_circumstance,
    mentions_units,
    names_ticket,
    spare_positions,
)
from assortment_gym.data.sales.transactions import Entries
from assortment_gym.data.sales.units import holds_numbers
from assortment_gym.data.tables.column import Column, gather
from assortment_gym.data.tables.number_formats import is_number
from assortment_gym.data.tables.roles import columns_of, flag, header_key
from assortment_gym.data.tables.table import Table


def long_entries(table: Table) -> Entries:
    roles = table.positions
    used = [roles["date"], *roles.values(), *screening.positions(table)]
    has_units = "sold" in roles or {"stocked", "left"} <= set(roles)
    unsaid = not has_units and "sold" not in table.named
    guessed = [roles[role] for role in MONEY if role in roles and role not in table.named]
    suspects = _might_count(table, [n for n in used if n not in guessed]) if unsaid else []
    other_dates: set[str] = set()
    columns = gather(table, [*used, *suspects], lambda cells: other_dates.add(cells[0]))
    dates, products = columns[roles["date"]], columns[roles["product"]]
    _refuse_unread_units(table, {n: columns[n] for n in suspects}, dates, products)
    screening.require_one_store(table, columns)
    table.report_columns(used, "no column gives units sold, so each row is one" if unsaid else "")
    amounts = {
        role: columns[roles[role]] for role in (*AMOUNTS, *MONEY, "customers") if role in roles
    }
    return Entries(dates, products, amounts, other_dates).take(
        screening.standing_rows(table, columns)
    )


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
    for position in sorted(suspects, key=lambda n: not mentions_units(table.header[n])):
        column, header = suspects[position], table.header[position]
        numbers = 2 * column.each(is_number).sum() > len(column)
        explained = mentions_circumstance(header) and header_key(header) != "amount"
        counts = mentions_units(header) or (numbers and not explained)
        if (numbers and daily_totals) or (counts and any(column.texts) and holds_numbers(column)):
            raise table.file.at(table.header_row).error(
                f"no column is named sold in {columns_of(table.header)}, "
                f"but {shown(header)} may hold the units",
                f"name their column, as in {flag('column', 'sold', header)}, "
                f"or give {flag('column', 'sold', '')} if each row is one unit",
            )
