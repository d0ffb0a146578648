"""The form that every layout is reshaped into, with one entry for each product on each row or date.

`Entries` holds the text of the cells. `read_transactions` parses it into `Transactions`, and leaves
out the entries that are not sales of countable products.
"""

import datetime
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.reading.errors import PlacedError, format_names, format_rows, quote_text
from assortment_gym.retail.reading.names import ProductIndex
from assortment_gym.retail.reading.sales.layouts import AMOUNT_ROLES, MONEY_ROLES, is_money_header
from assortment_gym.retail.reading.sales.units import (
    read_flags,
    read_money,
    read_units,
    units_are_weights,
)
from assortment_gym.retail.reading.tables.column import Column, load_columns
from assortment_gym.retail.reading.tables.dates import looks_like_date, read_dates
from assortment_gym.retail.reading.tables.decoding import strip_point_zero
from assortment_gym.retail.reading.tables.roles import format_flag
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.totals import is_total_label, mentions_total

_NO_DATE = 0  # no real date has this ordinal
_CELL_READERS = {"sold_out": read_flags, "price": read_money, "revenue": read_money}
# A product needs at least this many fractional quantities to count as sold by weight.
_MIN_FRACTIONS = 3
_ROUNDING_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Entries:
    """Columns of text of equal length, with one entry for each mention of a product on a date."""

    dates: Column
    products: Column
    amounts: Mapping[str, Column]
    """By role. With neither `sold` nor both of `stocked` and `left`, an entry is one unit."""
    filtered_dates: Collection[str] = ()
    """The dates of the rows that `where` left out, as evidence of the order of day and month."""
    times: Column | None = None
    """The times of day, if they have a column of their own."""
    sales_are_negative: bool = False
    """Whether a sale has a minus sign, as in a log of stock movements."""

    def take(self, which: Flags) -> "Entries":
        """Select entries by a mask."""
        if which.all():
            return self
        return replace(
            self,
            dates=self.dates.take(which),
            products=self.products.take(which),
            times=None if self.times is None else self.times.take(which),
            amounts={role: column.take(which) for role, column in self.amounts.items()},
        )


@dataclass(frozen=True)
class Transactions:
    """Entries together with their parsed values. Every array has the shape (entries,)."""

    entries: Entries
    days: Ints
    """The dates, as `datetime.date.toordinal` gives them."""
    amounts: dict[str, Floats]
    """By role, with NaN for an empty cell. `sold` is always present, and is never NaN."""

    def take(self, which: Flags) -> "Transactions":
        """Select transactions by a mask."""
        amounts = {role: values[which] for role, values in self.amounts.items()}
        return Transactions(self.entries.take(which), self.days[which], amounts)


def load_dated_columns(
    table: Table, positions: Sequence[int], auxiliary: Sequence[int]
) -> tuple[dict[int, Column], set[str]]:
    """Load columns as `load_columns` does, and also return `Entries.filtered_dates`.

    The first of `positions` must be the column of dates.
    """
    filtered_dates: set[str] = set()
    columns = load_columns(table, positions, lambda cells: filtered_dates.add(cells[0]), auxiliary)
    return columns, filtered_dates


def amount_columns(table: Table, columns: Mapping[int, Column]) -> dict[str, Column]:
    """Return `Entries.amounts` for a table in which each row is one entry."""
    roles = (*AMOUNT_ROLES, *MONEY_ROLES, "customers")
    return {role: columns[table.positions[role]] for role in roles if role in table.positions}


def read_transactions(entries: Entries, table: Table) -> Transactions:
    """Parse the entries. Leave out those with no date or no product, and goods sold by weight."""
    transactions = Transactions(
        entries, _parse_days(entries, table), _parse_amounts(entries, table)
    )
    transactions = transactions.take(_has_date(transactions, table))
    transactions = transactions.take(_has_product(transactions, table))
    return transactions.take(_is_countable(transactions, table))


def index_products(names: Column, table: Table) -> tuple[ProductIndex, Ints]:
    """Return the distinct products, and each entry's index among them, shape (entries,)."""
    products = ProductIndex(table.grid.guessed_encoding)
    spellings = set(names.texts)
    index_of_text = []
    for text, cell in zip(names.texts, names.first_cells(), strict=True):
        # `101.0` is renamed to `101` only if the file has both.
        name = strip_point_zero(text) if strip_point_zero(text) in spellings else str(text)
        try:
            index = products.find(name)
            index_of_text.append(products.add(name, names.place(cell)) if index is None else index)
        except PlacedError as error:
            table.faults.add_error(error)
    table.faults.raise_if_any()
    return products, np.array(index_of_text, np.int64)[names.codes]


def _parse_days(entries: Entries, table: Table) -> Ints:
    column, order = entries.dates, table.options.date_order
    dates = read_dates(column.texts, order, table.file, entries.filtered_dates)
    ordinals = [_NO_DATE if date is None else datetime.date.toordinal(date) for date in dates]
    return np.array(ordinals, np.int64)[column.codes]


def _parse_amounts(entries: Entries, table: Table) -> dict[str, Floats]:
    """Parse the columns of amounts, and derive the units sold if no column gives them."""
    amounts = {}
    for role, column in entries.amounts.items():
        read_cells = _CELL_READERS.get(role, read_units)
        amounts[role] = read_cells(column, role, table)

    if "sold" in amounts:
        amounts["sold"] = np.nan_to_num(amounts["sold"])
        if entries.sales_are_negative:
            amounts["sold"] = -amounts["sold"]
            amounts |= {role: abs(amounts[role]) for role in MONEY_ROLES if role in amounts}
    elif "stocked" in amounts and "left" in amounts:
        sold = np.nan_to_num(amounts["stocked"]) - np.nan_to_num(amounts["left"])
        fix = "correct it, or name the units sold with --column sold=HEADER"
        entries.amounts["left"].report_bad_cells(
            sold < 0, "is more than was stocked", fix, table.faults
        )
        amounts["sold"] = sold
    else:  # each entry that names a product is one unit
        amounts["sold"] = entries.products.apply(bool).astype(float)
    return amounts


def _has_date(transactions: Transactions, table: Table) -> Flags:
    """Return a mask of the dated entries. Any other is a fault, unless a total or a remark."""
    dated, sold = transactions.days != _NO_DATE, transactions.amounts["sold"]
    if dated.all():
        return dated
    # From here on, the columns and masks cover only the entries without a date.
    dates = transactions.entries.dates.take(~dated)
    products = transactions.entries.products.take(~dated)
    _, first_of_row, row_index = np.unique(dates.rows, return_index=True, return_inverse=True)

    labelled_total = dates.apply(mentions_total) | products.apply(is_total_label)
    # A row whose units equal all dated sales is a total too. In a long table it names no product,
    # and in a wide one the products' names are in the header.
    row_units = np.bincount(row_index, sold[~dated])
    equals_all_sales = np.isclose(row_units, sold[dated].sum())[row_index]
    names_no_product = (products.rows == table.header_row) | ~products.apply(bool)
    is_remark = (np.bincount(row_index, abs(sold[~dated])) == 0)[row_index]
    harmless = labelled_total | (equals_all_sales & names_no_product) | is_remark
    bad = ~harmless | dates.apply(looks_like_date)
    if not dated.any():
        bad[:] = True

    # In a wide table many entries share one date cell, which should be reported only once.
    is_first = np.zeros(len(dates), bool)
    is_first[first_of_row] = True
    is_first[dates.first_cells()] = True
    order = table.options.date_order
    dates.report_bad_cells(
        bad & is_first,
        f"is not a date in the order {order}" if order else "is not a date",
        "give every row a day, month and year, such as 2025-03-31, "
        "or name the right column with --column date=HEADER",
        table.faults,
    )
    if not bad.any():
        rows = format_rows(dates.rows[first_of_row].tolist())
        table.file.warn(f"left out {rows}: a row without a date is treated as a total or a remark")
    return dated


def _has_product(transactions: Transactions, table: Table) -> Flags:
    """Return a mask of the entries that name a product, as lines for tips or postage do not."""
    products = transactions.entries.products
    has_name = products.apply(bool)
    nameless_sales = ~has_name & (transactions.amounts["sold"] != 0)
    if nameless_sales.any():
        rows = format_rows(products.rows[nameless_sales].tolist())
        table.file.warn(f"left out {rows}: no product is named")
    return has_name


def _is_countable(transactions: Transactions, table: Table) -> Flags:
    """Return a mask that leaves out the products sold by weight, in a file that counts units.

    If fractions are the rule in the whole file, everything is kept as weights or else refused.
    """
    products, sold = transactions.entries.products, transactions.amounts["sold"]
    is_fraction = _is_fractional(sold)
    # Halves and quarters are portions of a unit, however many. Other fractions suggest weights.
    is_odd_fraction = _is_fractional(4 * sold)
    # Counts for each product.
    fractions = np.bincount(products.codes, is_fraction)
    odd_fractions = np.bincount(products.codes, is_odd_fraction)
    sales = np.bincount(products.codes, sold != 0)
    by_weight = (fractions >= _MIN_FRACTIONS) & (fractions > sales / 2) & (odd_fractions > 0)

    mostly_fractions = by_weight.all() or (
        "product" in table.positions and is_fraction.sum() > sales.sum() / 2
    )
    if mostly_fractions and is_fraction.any():
        _require_weights(transactions, is_fraction, table)
        return np.ones(len(sold), bool)
    if by_weight.any():
        names = format_names(compress(products.texts, by_weight), most=20)
        table.file.warn(f"left out the products that are not counted in whole units: {names}")
    kept = ~by_weight[products.codes]
    _warn_of_rounding(transactions, kept, table)
    return kept


def _is_fractional(values: Floats) -> Flags:
    return abs(values - values.round()) > _ROUNDING_TOLERANCE


def _warn_of_rounding(transactions: Transactions, kept: Flags, table: Table) -> None:
    """Warn of fractional units among the `kept` entries, which `DailyTotals` will round."""
    for role, column in transactions.entries.amounts.items():
        if role in MONEY_ROLES:
            continue
        rounded = kept & _is_fractional(transactions.amounts[role])
        if rounded.any():
            rows = format_rows(column.rows[rounded].tolist())
            table.file.warn(
                f"rounded the fractions in {rows}: each day's "
                "total goes to the nearest whole unit, and a half goes up"
            )


def _require_weights(transactions: Transactions, is_fraction: Flags, table: Table) -> None:
    """Refuse mostly fractional units, which may be money, unless they are known to be weights."""
    if units_are_weights(table):
        table.file.warn(
            "the quantities were read as weights, and each day's total was rounded to a whole "
            "number; for products that sell little, use a smaller unit, such as 100 g"
        )
        return
    fix = "name the column of units with --column sold=HEADER"
    if "sold" in table.positions:
        header = table.header[table.positions["sold"]]
        if not is_money_header(header):
            fix += f", or give {format_flag('column', 'sold', header)} if these are weights"
    amounts = transactions.entries.amounts
    column = amounts.get("sold") or amounts["stocked"]
    first = int(is_fraction.argmax())
    raise column.place(first).error(
        f"{quote_text(column.texts[column.codes[first]])} is not a whole number, "
        "and nor are most others, so they may be money",
        fix,
    )
