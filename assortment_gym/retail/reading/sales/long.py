"""Reading the long layout, which has a date and a product in each row.

Two mistakes would give wrong sales without any sign, so most of this module guards against them:
adding up rows that an unrecognised column tells apart, and counting each row as one unit when an
unrecognised column holds the units.
"""

import re
from collections.abc import Collection, Mapping

import numpy as np

from assortment_gym.model.compiled import Flags
from assortment_gym.retail.reading.errors import format_names, quote_text
from assortment_gym.retail.reading.sales import movements, screening, variants
from assortment_gym.retail.reading.sales.headers import (
    is_receipt_header,
    mentions_context,
    mentions_units,
)
from assortment_gym.retail.reading.sales.layouts import (
    MONEY_ROLES,
    PRICED_SALES,
    SALES,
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
from assortment_gym.retail.reading.sales.units import holds_units, measure_positions
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.number_formats import is_number, whole_number
from assortment_gym.retail.reading.tables.roles import format_flag, format_header, header_key
from assortment_gym.retail.reading.tables.table import Table

# A label that sets prices must have at least this many rows for each product and price.
_MIN_ROWS_PER_PRICE = 4
# In a file with no more rows than this, receipts may all differ in date or product by chance.
_MAX_ROWS_DISTINCT_BY_CHANCE = 20

# For recognising a column of identifiers. More than this share of its filled cells are integers.
_MIN_SHARE_OF_INTEGERS = 0.9
_MAX_IDENTIFIER = 10**18  # fits in int64
# A column whose numbers are all this large holds codes, since no single sale has so many units.
_MIN_LONG_CODE = 10_000
# Fewer distinct numbers than this may rise steadily, or all differ, by chance.
_MIN_SERIAL_NUMBERS = 10
# Row numbers skip few values: their range is below this multiple of their count.
_MAX_RANGE_PER_ROW = 1.2
# Headers that end like an identifier, except `paid` and the Dutch quantity `hoeveelheid`.
_IDENTIFIER_HEADER = re.compile(r"(?!.*(?:paid|heid)$).*(?:id|nr|nummer|code)")


def read_long(table: Table, catalogue_names: Collection[str]) -> Entries:
    """Read till lines, a row for each unit, or daily totals by product."""
    roles = table.positions
    used = [roles["date"], *roles.values(), *screening.store_and_status_positions(table)]
    variant_positions = variants.variant_positions(table)
    time = time_positions(table)
    # Without a column of units each row is one unit, which is a guess unless the user said so.
    assumes_one_unit = not has_units_sold(table) and "sold" not in table.user_roles
    unit_candidates = _unit_candidates(table, [*used, *time]) if assumes_one_unit else []
    labels = _label_positions(table, [*used, *variant_positions]) if has_units_sold(table) else []

    columns, filtered_dates = load_dated_columns(
        table,
        [*used, *unit_candidates, *variant_positions],
        auxiliary=[*movements.type_positions(table), *time, *labels],
    )
    dates, bare_names = columns[roles["date"]], columns[roles["product"]]
    products = variants.with_variants(table, bare_names, columns, catalogue_names)
    candidate_columns = {position: columns[position] for position in unit_candidates}
    _refuse_overlooked_units(table, candidate_columns, dates, products)
    screening.require_one_store(table, columns)
    screened = screening.screen_rows(table, columns)

    variants_changed_names = not set(products.texts) <= set(bare_names.texts)
    if variants_changed_names:
        used += variant_positions
    used += [*screened.type_positions, *time, *measure_positions(table)]
    remark = (
        "no column gives units sold, so each row counts as one unit" if assumes_one_unit else ""
    )
    table.report_columns(used, remark)

    entries = Entries(
        dates,
        products,
        amounts=amount_columns(table, columns),
        filtered_dates=filtered_dates,
        times=columns[time[0]] if time else None,
        sales_are_negative=screened.sales_are_negative,
    ).take(screened.kept)
    unused_labels = {position: columns[position] for position in labels if position not in used}
    _report_merged_rows(table, entries, unused_labels, screened.kept)
    return entries


def _label_positions(table: Table, used: list[int]) -> list[int]:
    """Return the unused columns of text in a file of totals. They may tell its rows apart."""
    if "variant" in table.user_roles or lists_receipts(
        table, table.sample(table.positions["date"])
    ):
        return []
    return [
        position
        for position in spare_positions(table, used)
        if not all(map(is_number, table.sample(position)))
    ]


def _report_merged_rows(
    table: Table, entries: Entries, labels: Mapping[int, Column], kept: Flags
) -> None:
    """Warn of each unused column that splits a product's daily total into rows that are added up.

    Raise instead if each of the column's values has its own price, as a product's sizes have.
    `kept` marks the rows of `labels` that became `entries`.
    """
    if not labels or not len(entries.dates):
        return
    day_and_product = entries.dates.joined_with(entries.products)
    for position, column in labels.items():
        label, header = column.take(kept), table.header[position]
        # A column that differs in most rows only numbers or describes them.
        mostly_distinct = len(label.texts) > len(label) / 2
        if mostly_distinct or not (day_and_product.count_partners(label) > 1).any():
            continue
        problem = (
            f"column {quote_text(header)} divides a day's sales into "
            f"{format_names(label.texts, most=5)}"
        )
        fix = (
            f"give {format_flag('column', 'variant', header)} if these are different products, or "
            f"keep only some rows, as in {format_flag('where', header, label.texts[0])}"
        )
        prices = entries.amounts.get("price")
        if prices is not None and _price_depends_on(label, entries.products, prices):
            raise table.file.error(
                f"{problem}, each at its own price",
                f"{fix}, or add them up with {format_flag('column', 'variant', '')}",
            )
        table.file.warn(f"{problem}, which were added up; {fix}")


def _price_depends_on(label: Column, products: Column, prices: Column) -> bool:
    """Return whether, within a product, each price mostly occurs with only one value of `label`."""
    product_and_price = products.joined_with(prices)
    # Both masks have one value for each row.
    has_several_labels = products.count_partners(label)[products.codes] > 1
    price_has_one_label = product_and_price.count_partners(label)[product_and_price.codes] == 1
    prices_recur = len(product_and_price) >= _MIN_ROWS_PER_PRICE * len(product_and_price.texts)
    mostly = price_has_one_label[has_several_labels].sum() > has_several_labels.sum() / 2
    return bool(prices_recur and mostly)


def _unit_candidates(table: Table, used: list[int]) -> list[int]:
    """Return the columns that, judging by their headers, might hold the units sold."""
    # A column that was only guessed to be money, such as `Amount`, stays a candidate.
    guessed_money = [
        table.positions[role]
        for role in MONEY_ROLES
        if role in table.positions and role not in table.user_roles
    ]
    candidates = []
    for position in spare_positions(table, set(used) - set(guessed_money)):
        header = table.header[position]
        is_row_index = position == 0 and not header
        if is_row_index or header_key(header) in SALES.keys["product"]:
            continue
        if mentions_units(header) or not is_receipt_header(header):
            candidates.append(position)
    return candidates


def _refuse_overlooked_units(
    table: Table, candidates: Mapping[int, Column], dates: Column, products: Column
) -> None:
    """Before each row is counted as one unit, raise if a candidate column may hold the units."""
    rows_are_distinct = dates.count_pairs(products) == len(dates)  # in their date and product
    are_daily_totals = rows_are_distinct and (
        len(dates) > _MAX_ROWS_DISTINCT_BY_CHANCE or not lists_receipts(table, dates.texts)
    )

    def likeliest_first(position: int) -> tuple[bool, bool, bool]:
        header, texts = table.header[position], candidates[position].texts
        all_integers = all(whole_number(text) is not None for text in texts if text)
        return not mentions_units(header), _names_other_numbers(header), not all_integers

    for position in sorted(candidates, key=likeliest_first):
        column, header = candidates[position], table.header[position]
        if not mentions_units(header) and _is_identifier(column, header, dates, rows_are_distinct):
            continue
        mostly_numbers = column.apply(is_number).sum() > len(column) / 2
        may_be_units = mentions_units(header) or (
            mostly_numbers and not _names_other_numbers(header)
        )
        # Daily totals must have their units somewhere, so there any column of numbers is suspect.
        if (mostly_numbers and are_daily_totals) or (
            may_be_units and any(column.texts) and holds_units(column)
        ):
            raise table.file.at(table.header_row).error(
                f"no column is named sold in {format_header(table.header)}, "
                f"but {quote_text(header)} may hold the units",
                f"name their column, as in {format_flag('column', 'sold', header)}, "
                f"or give {format_flag('column', 'sold', '')} if each row is one unit",
            )


def _names_other_numbers(header: str) -> bool:
    """Return whether a header says that its numbers are not units, as `Price` and `Tax` do."""
    key = header_key(header)
    return (mentions_context(header) and key != "amount") or key in PRICED_SALES.keys["price"]


def _is_identifier(column: Column, header: str, dates: Column, rows_are_distinct: bool) -> bool:
    """Return whether a column holds identifiers: row numbers, receipt numbers or long codes.

    `rows_are_distinct` says that no two rows have the same date and product, as in daily totals.
    """
    may_be_daily_units = rows_are_distinct and len(column.texts) < len(column)
    if _IDENTIFIER_HEADER.fullmatch(header_key(header)) and not may_be_daily_units:
        return True
    is_integer = column.apply(_may_be_identifier)
    if is_integer.sum() <= _MIN_SHARE_OF_INTEGERS * column.apply(bool).sum():
        return False
    column, dates = column.take(is_integer), dates.take(is_integer)
    numbers = column.apply(whole_number)
    if not rows_are_distinct and numbers.min() >= _MIN_LONG_CODE:
        return True
    if len(column.texts) < _MIN_SERIAL_NUMBERS:
        return False
    # Row numbers, in any order, all differ and skip few values.
    if len(column.texts) == len(column) and np.ptp(numbers) < _MAX_RANGE_PER_ROW * len(column):
        return True
    # Receipt numbers only rise or only fall, and no two days share one.
    steps = np.diff(numbers)
    monotonic = (steps >= 0).all() or (steps <= 0).all()
    return bool(monotonic and (column.count_partners(dates) == 1).all() and not rows_are_distinct)


def _may_be_identifier(text: str) -> bool:
    number = whole_number(text)
    return number is not None and 0 <= number < _MAX_IDENTIFIER
