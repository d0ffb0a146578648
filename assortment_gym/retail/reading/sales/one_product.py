"""Entries from a table about a single product, which no column names."""

from collections.abc import Collection

import numpy as np

from assortment_gym.retail.reading.errors import DataError
from assortment_gym.retail.reading.sales import screening
from assortment_gym.retail.reading.sales.layouts import (
    AMOUNTS,
    MONEY,
    PRICED_SALES,
    lists_receipts,
    names_circumstance,
    spare_positions,
    time_position,
)
from assortment_gym.retail.reading.sales.transactions import Entries
from assortment_gym.retail.reading.sales.units import is_units, measure_positions
from assortment_gym.retail.reading.tables.column import Column, gather, header_cells
from assortment_gym.retail.reading.tables.roles import columns_of, flag, header_key
from assortment_gym.retail.reading.tables.table import Table

_PRICE_KEYS = PRICED_SALES.keys["price"]


def has_unnamed_units(table: Table) -> bool:
    """Tell whether a table without a column of products has one headed `qty`, `stock` or the like.

    `Total qty` or `Sales` may instead close a row of products.
    """
    roles = [role for role in AMOUNTS if role in table.positions]
    headers = [table.header[table.positions[role]] for role in roles]
    if set(roles) & table.named or not all(map(names_circumstance, headers)):
        return True
    products_across = any(any(map(is_units, table.sample(n))) for n in _unexplained(table))
    return bool(roles) and not products_across


def one_product(table: Table, catalogued: Collection[str]) -> Entries:
    """Read a row for each day or sale.

    The product is the one that is `catalogued`, or else is named after its column of units.
    """
    roles = table.positions
    if "sold" not in roles and not {"stocked", "left"} <= set(roles):
        raise no_product_column(table)
    used = [roles["date"], *roles.values(), *screening.positions(table)]
    others, time = _unexplained(table), time_position(table)
    prices = [n for n, cell in enumerate(table.header) if header_key(cell) in _PRICE_KEYS]
    other_dates: set[str] = set()
    columns = gather(
        table,
        used,
        lambda cells: other_dates.add(cells[0]),
        glanced=[*others, *prices, *screening.glanced_positions(table), *time],
    )
    dates = columns[roles["date"]]
    screening.require_one_store(table, columns)
    screened = screening.screen(table, columns)
    if "product" not in table.named:
        standing = dates.take(screened.standing & dates.each(bool))
        receipts = lists_receipts(table, dates.texts)
        repeats = len(standing) > len(standing.texts) and not receipts
        mixed = any(_changes_often(columns[position]) for position in prices) and receipts
        if (
            repeats
            or mixed
            or any(_may_be_products(columns[n]) for n in others if n not in screened.used)
        ):
            raise no_product_column(table)
    units = roles["sold" if "sold" in roles else "stocked"]
    names = list(catalogued) if len(catalogued) == 1 else [table.header[units]]
    table.report_columns(
        [*used, *time, *screened.used, *measure_positions(table)],
        "no column names products, so all rows are one product's",
    )
    products = header_cells(table, [units], names).take(np.zeros(len(dates), int))
    amounts = {
        role: columns[roles[role]] for role in (*AMOUNTS, *MONEY, "customers") if role in roles
    }
    times = columns[time[0]] if time else None
    entries = Entries(dates, products, amounts, other_dates, times, screened.counts_down)
    return entries.take(screened.standing)


def no_product_column(table: Table) -> DataError:
    one = f", or {flag('column', 'product', '')} if there is only one" * ("sold" in table.positions)
    return table.file.at(table.header_row).error(
        f"no column is named product in {columns_of(table.header)}",
        f"say which is meant with --column product=HEADER{one}, "
        "or give each product a column of units",
    )


def _unexplained(table: Table) -> list[int]:
    spare = spare_positions(
        table,
        [
            *table.positions.values(),
            *screening.positions(table),
            *time_position(table),
            *measure_positions(table),
        ],
    )
    return [position for position in spare if not names_circumstance(table.header[position])]


def _changes_often(prices: Column) -> bool:
    """Tell whether a price changes from sale to sale, as it does among several products."""
    return bool(4 * np.count_nonzero(np.diff(prices.codes)) > len(prices))


def _may_be_products(column: Column) -> bool:
    """Tell whether a column may name products, or hold the units of another one."""
    return sum(map(bool, column.texts)) > 1 or any(map(is_units, column.texts))
