"""Reading a table about a single product, such as `date, qty`, which has no column of products.

The risk is a table that does have several products, under a header that was not recognised. Adding
them up would go unnoticed, so a table with any sign of that is refused.
"""

from collections.abc import Collection

import numpy as np

from assortment_gym.retail.reading.errors import DataError
from assortment_gym.retail.reading.sales import movements, screening
from assortment_gym.retail.reading.sales.headers import is_context_header
from assortment_gym.retail.reading.sales.layouts import (
    AMOUNT_ROLES,
    PRICED_SALES,
    has_units_sold,
    lists_receipts,
    spare_positions,
    time_positions,
)
from assortment_gym.retail.reading.sales.transactions import (
    Entries,
    amount_columns,
    load_dated_columns,
)
from assortment_gym.retail.reading.sales.units import is_units, measure_positions
from assortment_gym.retail.reading.tables.column import Column, column_from_header
from assortment_gym.retail.reading.tables.roles import format_flag, format_header, header_key
from assortment_gym.retail.reading.tables.table import Table

# A price that changes in more than this share of the rows suggests several products.
_MAX_SHARE_OF_PRICE_CHANGES = 0.25


def is_about_one_product(table: Table) -> bool:
    """Return whether a table without a column of products has one product, or several across.

    It has one if a column is headed `qty`, `stock` or the like. But `Total qty` or `Sales` may also
    be the sum of a row of products, so those count only if no other column holds units.
    """
    roles = [role for role in AMOUNT_ROLES if role in table.positions]
    if not roles:
        return False
    headers = [table.header[table.positions[role]] for role in roles]
    if set(roles) & table.user_roles or not all(map(is_context_header, headers)):
        return True
    other_cells = (
        cell for position in _unexplained_positions(table) for cell in table.sample(position)
    )
    return not any(map(is_units, other_cells))


def read_one_product(table: Table, catalogue_names: Collection[str]) -> Entries:
    """Read a row for each day or sale of one product.

    The product takes the name of the catalogue's only product, or else of its column of units.
    """
    roles = table.positions
    if not has_units_sold(table):
        raise no_product_column_error(table)
    used = [roles["date"], *roles.values(), *screening.store_and_status_positions(table)]
    unexplained = _unexplained_positions(table)
    time = time_positions(table)
    prices = [
        position
        for position, header in enumerate(table.header)
        if header_key(header) in PRICED_SALES.keys["price"]
    ]
    columns, filtered_dates = load_dated_columns(
        table, used, auxiliary=[*unexplained, *prices, *movements.type_positions(table), *time]
    )
    dates = columns[roles["date"]]
    screening.require_one_store(table, columns)
    screened = screening.screen_rows(table, columns)

    if "product" not in table.user_roles:
        if lists_receipts(table, dates.texts):
            mixes_products = any(_changes_often(columns[position]) for position in prices)
        else:
            # One product's daily totals have each date once.
            kept_dates = dates.take(screened.kept & dates.apply(bool))
            mixes_products = len(kept_dates) > len(kept_dates.texts)
        others = [
            columns[position] for position in unexplained if position not in screened.type_positions
        ]
        if mixes_products or any(map(_suggests_other_products, others)):
            raise no_product_column_error(table)
    table.report_columns(
        [*used, *time, *screened.type_positions, *measure_positions(table)],
        "no column names products, so all rows count as one product",
    )

    units_position = roles["sold" if "sold" in roles else "stocked"]
    names = list(catalogue_names) if len(catalogue_names) == 1 else [table.header[units_position]]
    product = column_from_header(table, [units_position], names)
    entries = Entries(
        dates,
        products=product.take(np.zeros(len(dates), int)),  # the same cell for every row
        amounts=amount_columns(table, columns),
        filtered_dates=filtered_dates,
        times=columns[time[0]] if time else None,
        sales_are_negative=screened.sales_are_negative,
    )
    return entries.take(screened.kept)


def no_product_column_error(table: Table) -> DataError:
    """Return the error for a table in which the products cannot be found."""
    alternative = ""
    if "sold" in table.positions:
        alternative = f", or {format_flag('column', 'product', '')} if there is only one"
    return table.file.at(table.header_row).error(
        f"no column is named product in {format_header(table.header)}",
        f"say which is meant with --column product=HEADER{alternative}, "
        "or give each product a column of units",
    )


def _unexplained_positions(table: Table) -> list[int]:
    """Return the columns that have no known use and whose headers could be about products."""
    explained = [
        *table.positions.values(),
        *screening.store_and_status_positions(table),
        *time_positions(table),
        *measure_positions(table),
    ]
    spare = spare_positions(table, explained)
    return [position for position in spare if not is_context_header(table.header[position])]


def _changes_often(prices: Column) -> bool:
    """Return whether the price changes from sale to sale, as it does among several products."""
    changes = np.count_nonzero(np.diff(prices.codes))
    return bool(changes > _MAX_SHARE_OF_PRICE_CHANGES * len(prices))


def _suggests_other_products(column: Column) -> bool:
    """Return whether a column may name products, or hold the units of another product."""
    return sum(map(bool, column.texts)) > 1 or any(map(is_units, column.texts))
