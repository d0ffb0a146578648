"""Entries from a table with the products, or the dates, across its header."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from assortment_gym.retail.reading.errors import shown
from assortment_gym.retail.reading.sales import screening, variants
from assortment_gym.retail.reading.sales.layouts import (
    AMOUNTS,
    MONEY,
    dates_in,
    lists_receipts,
    names_circumstance,
    spare_positions,
    time_position,
)
from assortment_gym.retail.reading.sales.one_product import no_product_column
from assortment_gym.retail.reading.sales.product_columns import product_columns
from assortment_gym.retail.reading.sales.transactions import Entries
from assortment_gym.retail.reading.sales.units import holds_numbers, is_empty
from assortment_gym.retail.reading.tables.column import Column, gather, header_cells, stacked
from assortment_gym.retail.reading.tables.dates import looks_like_date
from assortment_gym.retail.reading.tables.roles import columns_of, flag
from assortment_gym.retail.reading.tables.table import Table


def products_across(table: Table) -> Entries:
    """Read a row for each day or receipt, with a column for each product."""
    roles = {role: position for role, position in table.positions.items() if role not in AMOUNTS}
    if "variant" in table.named & set(roles):
        raise table.file.error(
            "has its products across, so no column can be variant", "leave out --column variant"
        )
    roles.pop("variant", None)
    known = [roles["date"], *roles.values(), *screening.positions(table)]
    others = _other_positions(table, known)
    other_dates: set[str] = set()
    time = time_position(table)
    columns = gather(
        table,
        [*known, *others],
        lambda cells: other_dates.add(cells[0]),
        glanced=[*screening.glanced_positions(table), *time],
    )
    dates = columns[roles["date"]]
    numeric = [position for position in others if holds_numbers(columns[position])]
    labels = {position: columns[position] for position in others if position not in numeric}
    if not numeric or (len(numeric) == 1 and any(map(_may_name_products, labels.values()))):
        raise no_product_column(table)
    screening.require_one_store(table, columns)
    receipts = lists_receipts(table, dates.texts)
    empty = np.mean([columns[n].each(lambda t: is_empty(t) or t == "0").mean() for n in numeric])
    # Receipts leave most products empty, and may differ in anything.
    if not (receipts and len(numeric) > 2 and empty >= 0.5):
        _refuse_split_rows(table, dates, labels)
    if not receipts:
        _refuse_repeated_rows(table, dates, "date")
    _refuse_repeated_headers(table, numeric)

    screened = screening.screen(table, columns)
    products = product_columns(table, {position: columns[position] for position in numeric})
    rows, across = _melted(len(dates), len(products))
    blank = Column(table.file, [""], [""], np.zeros_like(dates.codes), dates.rows)
    amounts = {
        role: stacked([columns[own[role]] if role in own else blank for own in products.values()])
        for role in AMOUNTS
        if any(role in own for own in products.values())
    }
    # A single column of money can only belong to a single product.
    for role in ("customers", *(MONEY if len(products) == 1 else ())):
        if role in roles:
            amounts[role] = columns[roles[role]].take(rows)
    table.report_columns([*known, *numeric, *time, *screened.used])
    names = header_cells(table, [own["sold"] for own in products.values()], list(products))
    times = columns[time[0]].take(rows) if time else None
    entries = Entries(dates.take(rows), names.take(across), amounts, other_dates, times)
    return entries.take(screened.standing[rows])


def dates_across(table: Table, catalogued: Collection[str]) -> Entries:
    """Read a row for each product, with a column for each date."""
    days = dates_in(table.header)
    screened = screening.positions(table)
    of_variants = [n for n in variants.positions(table) if "product" in table.positions]
    labels = _other_positions(table, [*days, *screened, *of_variants])
    product = table.positions.get("product", labels[0] if labels else 0)
    if product in (*days, *screened) or ("product" not in table.positions and len(labels) > 1):
        raise no_product_column(table)
    for role in table.named & set(table.positions) - {"product", "store", "price", "variant"}:
        raise table.file.error(
            f"has its dates across, so no column can be {role}", f"leave out --column {role}"
        )
    _refuse_repeated_headers(table, days)
    prices = [n for role, n in table.positions.items() if role == "price"]
    columns = gather(
        table,
        [product, *screened, *prices, *labels, *of_variants, *days],
        glanced=screening.glanced_positions(table),
    )
    screening.require_one_store(table, columns)
    products = variants.with_variants(table, columns[product], columns, catalogued)
    if "variant" not in table.named or of_variants:
        _refuse_split_rows(table, products, {n: columns[n] for n in labels if n != product})
        _refuse_repeated_rows(table, products, "product")
    table.report_columns([product, *screened, *prices, *of_variants, *days])

    rows, across = _melted(len(columns[product]), len(days))
    dates = header_cells(table, days, [table.header[position] for position in days])
    sold = stacked([columns[position] for position in days])
    amounts = {"sold": sold} | ({"price": columns[prices[0]].take(rows)} if prices else {})
    entries = Entries(dates.take(across), products.take(rows), amounts)
    return entries.take(screening.screen(table, columns).standing[rows])


def _melted(rows: int, columns: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the column of each cell, in the order of `stacked`."""
    return np.tile(np.arange(rows), columns), np.repeat(np.arange(columns), rows)


def _other_positions(table: Table, known: Sequence[int]) -> list[int]:
    return [n for n in spare_positions(table, known) if not names_circumstance(table.header[n])]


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
    splitting = [n for n, label in labels.items() if keys.pairs_with(label) > len(keys.texts)]
    if not splitting:
        return
    # Products come back day after day, where a receipt's code belongs to one day only.
    recurring = [n for n in splitting if keys.pairs_with(labels[n]) > len(labels[n].texts)]
    position = max(recurring or splitting, key=lambda n: keys.pairs_with(labels[n]))
    header, label = table.header[position], labels[position]
    is_code = not recurring and len(keys.texts) > 2
    raise table.file.error(
        f"column {shown(header)} tells rows apart that would be added up, "
        f"in {columns_of(table.header)}",
        f"give {flag('column', 'product', 'HEADER' if is_code else header)} if "
        f"{'a column' if is_code else 'it'} names products, "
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
