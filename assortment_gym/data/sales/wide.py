"""Entries from a table with the products, or the dates, across its header."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

from assortment_gym.data.errors import DataError, shown
from assortment_gym.data.sales import screening
from assortment_gym.data.sales.layouts import (
    AMOUNTS,
    SALES,
    dates_in,
    lists_receipts,
    names_circumstance,
    spare_positions,
)
from assortment_gym.data.sales.transactions import Entries
from assortment_gym.data.sales.units import holds_numbers, is_empty
from assortment_gym.data.tables.column import Column, gather, header_cells, stacked
from assortment_gym.data.tables.dates import looks_like_date
from assortment_gym.data.tables.roles import columns_of, flag, header_key
from assortment_gym.data.tables.table import Table

_ROLE_OF = {key: role for role in AMOUNTS for key in SALES.keys[role]}


def products_across(table: Table) -> Entries:
    """Read a row for each day or receipt, with a column for each product."""
    roles = {role: position for role, position in table.positions.items() if role not in AMOUNTS}
    for role, position in table.positions.items():
        # `Total qty` may close a row of products, but `Qty` wants a column that names them.
        if role in AMOUNTS and (
            role in table.named or not names_circumstance(table.header[position])
        ):
            raise _no_product_column(table)
    known = [roles["date"], *roles.values(), *screening.positions(table)]
    others = _other_positions(table, known)
    other_dates: set[str] = set()
    columns = gather(table, [*known, *others], lambda cells: other_dates.add(cells[0]))
    dates = columns[roles["date"]]
    numeric = [position for position in others if holds_numbers(columns[position])]
    labels = {position: columns[position] for position in others if position not in numeric}
    if not numeric or (len(numeric) == 1 and any(map(_may_name_products, labels.values()))):
        raise _no_product_column(table)
    screening.require_one_store(table, columns)
    receipts = lists_receipts(table, dates.texts)
    empty = np.mean([columns[n].each(lambda t: is_empty(t) or t == "0").mean() for n in numeric])
    # Receipts leave most products empty, and may differ in anything.
    if not (receipts and len(numeric) > 2 and empty >= 0.5):
        _refuse_split_rows(table, dates, labels)
    if not receipts:
        _refuse_repeated_rows(table, dates, "date")
    _refuse_repeated_headers(table, numeric)
    table.report_columns([*known, *numeric])

    products = _by_product(table, numeric)
    rows, across = _melted(len(dates), len(products))
    blank = Column(table.file, [""], [""], np.zeros_like(dates.codes), dates.rows)
    amounts = {
        role: stacked([columns[own[role]] if role in own else blank for own in products.values()])
        for role in AMOUNTS
        if any(role in own for own in products.values())
    }
    if "customers" in roles:
        amounts["customers"] = columns[roles["customers"]].take(rows)
    names = header_cells(table, [own["sold"] for own in products.values()], list(products))
    entries = Entries(dates.take(rows), names.take(across), amounts, other_dates)
    return entries.take(screening.standing_rows(table, columns)[rows])


def dates_across(table: Table) -> Entries:
    """Read a row for each product, with a column for each date."""
    days = dates_in(table.header)
    screened = screening.positions(table)
    labels = _other_positions(table, [*days, *screened])
    product = table.positions.get("product", labels[0] if labels else 0)
    if product in (*days, *screened) or ("product" not in table.positions and len(labels) > 1):
        raise _no_product_column(table)
    for role in table.named & set(table.positions) - {"product", "store", "price"}:
        raise table.file.error(
            f"has its dates across, so no column can be {role}", f"leave out --column {role}"
        )
    _refuse_repeated_headers(table, days)
    prices = [n for role, n in table.positions.items() if role == "price"]
    columns = gather(table, [product, *screened, *prices, *labels, *days])
    screening.require_one_store(table, columns)
    _refuse_split_rows(table, columns[product], {n: columns[n] for n in labels if n != product})
    _refuse_repeated_rows(table, columns[product], "product")
    table.report_columns([product, *screened, *prices, *days])

    rows, across = _melted(len(columns[product]), len(days))
    dates = header_cells(table, days, [table.header[position] for position in days])
    sold = stacked([columns[position] for position in days])
    amounts = {"sold": sold} | ({"price": columns[prices[0]].take(rows)} if prices else {})
    entries = Entries(dates.take(across), columns[product].take(rows), amounts)
    return entries.take(screening.standing_rows(table, columns)[rows])


def _melted(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the column of each cell, in the order of `stacked`."""
    return np.tile(np.arange(rows), columns), np.repeat(np.arange(columns), rows)


def _other_positions(table: Table, known: Sequence[int]) -> list[int]:
    return [n for n in spare_positions(table, known) if not names_circumstance(table.header[n])]


def _by_product(table: Table, positions: Sequence[int]) -> dict[str, dict[str, int]]:
    """Return product -> role -> position. `Rye sold` and `Rye baked` are one product's columns."""
    groups: dict[str, dict[str, int]] = {}
    for position in positions:
        name, word = _name_and_word(table.header[position])
        role = _ROLE_OF.get(word, "sold")
        if groups.setdefault(name, {}).setdefault(role, position) != position:
            groups[table.header[position]] = {"sold": position}
    # Alone, `Beans baked` is a product's whole name.
    marked = any(len(own) > 1 and "sold" in own for own in groups.values()) or all(
        "sold" in _name_and_word(table.header[position])[1] for position in positions
    )
    products: dict[str, dict[str, int]] = {}
    for name, own in groups.items():
        if marked and "sold" in own:
            products[name] = own
        else:
            products |= {table.header[position]: {"sold": position} for position in own.values()}
    return products


def _name_and_word(header: str) -> tuple[str, str]:
    for gap in re.finditer(r"[ _:(-]+", header):
        before, after = header[: gap.start()], header[gap.end() :]
        for name, word in ((before, after), (after, before)):
            if name and header_key(word) in _ROLE_OF:
                return name, header_key(word)
    return header, ""


def _refuse_repeated_headers(table: Table, positions: Sequence[int]) -> None:
    first: dict[str, int] = {}
    for position in positions:
        header = table.header[position]
        if first.setdefault(header, position) != position:
            raise table.file.at(table.header_row).error(
                f"columns {first[header] + 1} and {position + 1} are both named {shown(header)}",
                "remove or rename one of the two",
            )


def _refuse_split_rows(table: Table, keys: Column, labels: Mapping[int, Column]) -> None:
    """Refuse to add up rows that an unknown column tells apart: it may name products or stores."""
    if "store" in table.named:
        return
    for position, label in labels.items():
        if keys.pairs_with(label) > len(keys.texts):
            header = table.header[position]
            raise table.file.error(
                f"column {shown(header)} tells rows apart that would be added up, "
                f"in {columns_of(table.header)}",
                f"give {flag('column', 'product', header)} if it names products, "
                f"keep some rows with {flag('where', header, label.texts[0])}, "
                f"or add them up with {flag('column', 'store', '')}",
            )


def _refuse_repeated_rows(table: Table, keys: Column, role: str) -> None:
    """Rows that repeat as a rule differ in something that passed for a product or went unused."""
    chosen = "store" in table.named or any(one.keeps_several for one in table.filters)
    filled = keys.take(keys.each(bool))
    if not chosen and len(filled) >= 1.5 * len(filled.texts) > 0:
        raise table.file.error(
            f"has several rows for each {role}, in {columns_of(table.header)}",
            "name the products' column with --column product=HEADER, keep some rows with "
            f"--where HEADER=VALUE, or add them up with {flag('column', 'store', '')}",
        )


def _may_name_products(label: Column) -> bool:
    names = [text for text in label.texts if not looks_like_date(text)]
    return len(names) > 1 and all(names)


def _no_product_column(table: Table) -> DataError:
    return table.file.at(table.header_row).error(
        f"no column is named product in {columns_of(table.header)}",
        "say which is meant with --column product=HEADER, or give each product a column of units",
    )
