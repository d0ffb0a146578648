"""Reading the two wide layouts, which have the products or the dates across the header.

Both are reshaped to one entry for each cell, as `pandas.melt` does. A wide table should have one
row for each day or product. If it has more, something unrecognised tells them apart, such as a
store, and the table is refused so that they are not added up by mistake.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence

import numpy as np

from assortment_gym.retail.reading.errors import quote_text
from assortment_gym.retail.reading.sales import movements, screening, variants
from assortment_gym.retail.reading.sales.headers import is_context_header
from assortment_gym.retail.reading.sales.layouts import (
    AMOUNT_ROLES,
    MONEY_ROLES,
    date_positions,
    lists_receipts,
    spare_positions,
    time_positions,
)
from assortment_gym.retail.reading.sales.one_product import no_product_column_error
from assortment_gym.retail.reading.sales.product_columns import find_product_columns
from assortment_gym.retail.reading.sales.transactions import Entries, load_dated_columns
from assortment_gym.retail.reading.sales.units import holds_units, is_empty
from assortment_gym.retail.reading.tables.column import (
    Column,
    column_from_header,
    load_columns,
    stack_columns,
)
from assortment_gym.retail.reading.tables.dates import looks_like_date
from assortment_gym.retail.reading.tables.roles import format_flag, format_header
from assortment_gym.retail.reading.tables.table import Table

# This many rows for each date or product, on average, are too many to be stray duplicates.
_MANY_ROWS_PER_KEY = 1.5


def read_products_across(table: Table) -> Entries:
    """Read a row for each day or receipt, with a column for each product."""
    if "variant" in table.user_roles and "variant" in table.positions:
        raise table.file.error(
            "has a column for each product, so it cannot have a variant column",
            "leave out --column variant",
        )
    # Here a header that passed for an amount or a variant is left to be judged like any other.
    roles = {
        role: position
        for role, position in table.positions.items()
        if role not in (*AMOUNT_ROLES, "variant")
    }
    known = [roles["date"], *roles.values(), *screening.store_and_status_positions(table)]
    others = _other_positions(table, known)
    time = time_positions(table)
    columns, filtered_dates = load_dated_columns(
        table, [*known, *others], auxiliary=[*movements.type_positions(table), *time]
    )
    dates = columns[roles["date"]]
    numeric = {position: columns[position] for position in others if holds_units(columns[position])}
    labels = {position: columns[position] for position in others if position not in numeric}
    # One column of numbers beside one of names is a long table with unrecognised headers.
    if not numeric or (len(numeric) == 1 and any(map(_may_name_products, labels.values()))):
        raise no_product_column_error(table)
    screening.require_one_store(table, columns)
    _check_rows_can_be_added(table, dates, numeric, labels)
    _refuse_repeated_headers(table, numeric)

    screened = screening.screen_rows(table, columns)
    products = find_product_columns(table, numeric)
    row_of_entry, product_of_entry = _melt_indices(len(dates), len(products))
    amounts = _stack_amounts(products, columns, dates)
    # The customers apply to all products, but a column of money can belong only to a single one.
    row_roles = ("customers", *MONEY_ROLES) if len(products) == 1 else ("customers",)
    for role in row_roles:
        if role in roles:
            amounts[role] = columns[roles[role]].take(row_of_entry)
    table.report_columns([*known, *numeric, *time, *screened.type_positions])

    sold_positions = [positions["sold"] for positions in products.values()]
    names = column_from_header(table, sold_positions, list(products))
    entries = Entries(
        dates.take(row_of_entry),
        names.take(product_of_entry),
        amounts,
        filtered_dates=filtered_dates,
        times=columns[time[0]].take(row_of_entry) if time else None,
    )
    return entries.take(screened.kept[row_of_entry])


def read_dates_across(table: Table, catalogue_names: Collection[str]) -> Entries:
    """Read a row for each product, with a column for each date."""
    days = date_positions(table.header)
    store_and_status = screening.store_and_status_positions(table)
    has_product_header = "product" in table.positions
    variant_positions = variants.variant_positions(table) if has_product_header else []
    labels = _other_positions(table, [*days, *store_and_status, *variant_positions])
    # Without a recognised header, the products are in the only other column, or else the first.
    product = table.positions.get("product", labels[0] if labels else 0)
    if product in (*days, *store_and_status) or (not has_product_header and len(labels) > 1):
        raise no_product_column_error(table)
    for role in table.positions:
        if role in table.user_roles and role not in ("product", "store", "price", "variant"):
            raise table.file.error(
                f"has a column for each date, so it cannot have a {role} column",
                f"leave out --column {role}",
            )
    _refuse_repeated_headers(table, days)

    price = [table.positions["price"]] if "price" in table.positions else []
    columns = load_columns(
        table,
        [product, *store_and_status, *price, *labels, *variant_positions, *days],
        auxiliary=movements.type_positions(table),
    )
    screening.require_one_store(table, columns)
    products = variants.with_variants(table, columns[product], columns, catalogue_names)
    user_adds_up_variants = "variant" in table.user_roles and not variant_positions
    if not user_adds_up_variants:
        other_labels = {position: columns[position] for position in labels if position != product}
        _refuse_split_rows(table, products, other_labels)
        _refuse_repeated_rows(table, products, "product")
    table.report_columns([product, *store_and_status, *price, *variant_positions, *days])

    row_of_entry, day_of_entry = _melt_indices(len(columns[product]), len(days))
    dates = column_from_header(table, days, [table.header[position] for position in days])
    amounts = {"sold": stack_columns([columns[position] for position in days])}
    if price:
        amounts["price"] = columns[price[0]].take(row_of_entry)
    entries = Entries(dates.take(day_of_entry), products.take(row_of_entry), amounts)
    return entries.take(screening.screen_rows(table, columns).kept[row_of_entry])


def _melt_indices(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the row index and the column index of each cell, in the order of `stack_columns`."""
    return np.tile(np.arange(rows), columns), np.repeat(np.arange(columns), rows)


def _stack_amounts(
    products: Mapping[str, Mapping[str, int]], columns: Mapping[int, Column], dates: Column
) -> dict[str, Column]:
    """For each role, stack the products' columns. A product without that role gets empty cells."""
    blank = Column(dates.file, [""], [""], np.zeros_like(dates.codes), dates.rows)
    amounts = {}
    for role in AMOUNT_ROLES:
        if any(role in positions for positions in products.values()):
            parts = [
                columns[positions[role]] if role in positions else blank
                for positions in products.values()
            ]
            amounts[role] = stack_columns(parts)
    return amounts


def _other_positions(table: Table, known: Sequence[int]) -> list[int]:
    """Return the columns outside `known` whose headers could be about products."""
    spare = spare_positions(table, known)
    return [position for position in spare if not is_context_header(table.header[position])]


def _check_rows_can_be_added(
    table: Table, dates: Column, numeric: Mapping[int, Column], labels: Mapping[int, Column]
) -> None:
    """With products across, raise if the rows of one date may differ in something that matters."""
    if not lists_receipts(table, dates.texts):
        _refuse_split_rows(table, dates, labels)
        _refuse_repeated_rows(table, dates, "date")
        return
    # Real receipts leave most products empty, and their labels may differ in any way.
    empty_shares = [
        column.apply(lambda text: is_empty(text) or text == "0").mean()
        for column in numeric.values()
    ]
    if not (len(numeric) > 2 and np.mean(empty_shares) >= 0.5):
        _refuse_split_rows(table, dates, labels)


def _refuse_repeated_headers(table: Table, positions: Iterable[int]) -> None:
    first_position: dict[str, int] = {}
    for position in positions:
        header = table.header[position]
        if header in first_position:
            raise table.file.at(table.header_row).error(
                f"columns {first_position[header] + 1} and {position + 1} "
                f"are both named {quote_text(header)}",
                "remove or rename one of the two",
            )
        first_position[header] = position


def _refuse_split_rows(table: Table, keys: Column, labels: Mapping[int, Column]) -> None:
    """Raise if a column of text differs among the rows of one key: it may name products or stores.

    `keys` is the column that should identify a row, which holds either dates or products.
    """
    if "store" in table.user_roles:
        return
    pairs = {position: keys.count_pairs(label) for position, label in labels.items()}
    splitting = [position for position in labels if pairs[position] > len(keys.texts)]
    if not splitting:
        return
    # Products recur day after day, whereas a receipt's code belongs to one day only.
    recurring = [
        position for position in splitting if pairs[position] > len(labels[position].texts)
    ]
    position = max(recurring or splitting, key=lambda position: pairs[position])
    header, label = table.header[position], labels[position]
    is_code = not recurring and len(keys.texts) > 2
    raise table.file.error(
        f"column {quote_text(header)} has different values in rows that would otherwise be added "
        f"up, in {format_header(table.header)}",
        f"give {format_flag('column', 'product', 'HEADER' if is_code else header)} if "
        f"{'a column' if is_code else 'it'} names products, "
        f"keep some rows with {format_flag('where', header, label.texts[0])}, "
        f"or add them up with {format_flag('column', 'store', '')}",
    )


def _refuse_repeated_rows(table: Table, keys: Column, role: str) -> None:
    """Raise if keys regularly have several rows, unless the user asked for rows to be added up.

    Such rows differ in a column that was mistaken for a product, or that was not used.
    """
    if "store" in table.user_roles or any(row_filter.keeps_several for row_filter in table.filters):
        return
    filled = keys.take(keys.apply(bool))
    if filled.texts and len(filled) >= _MANY_ROWS_PER_KEY * len(filled.texts):
        raise table.file.error(
            f"has several rows for each {role}, in {format_header(table.header)}",
            "name the products' column with --column product=HEADER, keep some rows with "
            f"--where HEADER=VALUE, or add them up with {format_flag('column', 'store', '')}",
        )


def _may_name_products(label: Column) -> bool:
    """Return whether a column has several texts other than dates, and no empty cell."""
    names = [text for text in label.texts if not looks_like_date(text)]
    return len(names) > 1 and all(names)
