"""Sales in one form for every layout: entries of text, and then of numbers, less any non-sales."""

import datetime
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.reading.errors import PlacedError, listed_rows, quoted, shown
from assortment_gym.retail.reading.names import Products
from assortment_gym.retail.reading.sales.layouts import MONEY, names_money
from assortment_gym.retail.reading.sales.units import is_weighed, read_flags, read_money, read_units
from assortment_gym.retail.reading.tables.column import Column
from assortment_gym.retail.reading.tables.dates import looks_like_date, read_dates
from assortment_gym.retail.reading.tables.decoding import whole_id
from assortment_gym.retail.reading.tables.roles import flag
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.totals import mentions_total, says_total

_NO_DAY = 0
_READERS = {"sold_out": read_flags, "price": read_money, "revenue": read_money}


@dataclass(frozen=True)
class Entries:
    """Columns of equal length, with one entry for each mention of a product on a date."""

    dates: Column
    products: Column
    amounts: Mapping[str, Column]
    """By role. With neither `sold` nor both of `stocked` and `left`, an entry is one unit."""
    other_dates: Collection[str] = ()
    """The dates of the rows that `where` left out, which may tell whether days come first."""
    times: Column | None = None
    """The times of day, where they have a column of their own."""
    counts_down: bool = False
    """Whether a sale has a minus sign, as in a log of stock movements."""

    def take(self, which: Flags) -> "Entries":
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
    """Arrays with one value for each entry."""

    entries: Entries
    days: Ints
    """Ordinals, as `datetime.date.toordinal` gives them."""
    amounts: dict[str, Floats]
    """By role, with NaN for an empty cell. `sold` is always there, and never NaN."""

    def take(self, which: Flags) -> "Transactions":
        amounts = {role: values[which] for role, values in self.amounts.items()}
        return Transactions(self.entries.take(which), self.days[which], amounts)


def read_transactions(entries: Entries, table: Table) -> Transactions:
    transactions = Transactions(entries, _days(entries, table), _amounts(entries, table))
    for keep in (_dated, _named, _counted_in_units):
        transactions = transactions.take(keep(transactions, table))
    return transactions


def index_products(names: Column, table: Table) -> tuple[Products, Ints]:
    """Return the distinct products, and each entry's index among them."""
    products = Products(table.grid.guessed_encoding)
    spellings = set(names.texts)
    indices = []
    for text, cell in zip(names.texts, names.first_cells(), strict=True):
        name = whole_id(text) if whole_id(text) in spellings else str(text)
        try:
            index = products.find(name)
            indices.append(products.add(name, names.place(cell)) if index is None else index)
        except PlacedError as error:
            table.faults.keep(error)
    table.faults.refuse_any()
    return products, np.array(indices, np.int64)[names.codes]


def _days(entries: Entries, table: Table) -> Ints:
    column, order = entries.dates, table.options.date_order
    dates = read_dates(column.texts, order, table.file, entries.other_dates)
    ordinals = [_NO_DAY if date is None else datetime.date.toordinal(date) for date in dates]
    return np.array(ordinals, np.int64)[column.codes]


def _amounts(entries: Entries, table: Table) -> dict[str, Floats]:
    amounts = {
        role: _READERS.get(role, read_units)(column, role, table)
        for role, column in entries.amounts.items()
    }
    if "sold" in amounts:
        amounts["sold"] = np.nan_to_num(amounts["sold"])
        if entries.counts_down:
            amounts["sold"] = -amounts["sold"]
            amounts |= {role: abs(amounts[role]) for role in MONEY if role in amounts}
    elif "stocked" in amounts and "left" in amounts:
        sold = np.nan_to_num(amounts["stocked"]) - np.nan_to_num(amounts["left"])
        fix = "correct it, or name the units sold with --column sold=HEADER"
        entries.amounts["left"].blame(sold < 0, "is more than was stocked", fix, table.faults)
        amounts["sold"] = sold
    else:
        amounts["sold"] = entries.products.each(bool).astype(float)
    return amounts


def _dated(transactions: Transactions, table: Table) -> Flags:
    """Leave out totals and remarks. Any other row without a date is a fault."""
    dated, sold = transactions.days != _NO_DAY, transactions.amounts["sold"]
    if dated.all():
        return dated
    dates, products = (
        transactions.entries.dates.take(~dated),
        transactions.entries.products.take(~dated),
    )
    _, first, line = np.unique(dates.rows, return_index=True, return_inverse=True)
    units = np.bincount(line, sold[~dated])
    labelled = dates.each(mentions_total) | products.each(says_total)
    # In a long table a total names no product, and in a wide one its label takes the date's place.
    wide = products.rows == table.header_row
    sums = np.isclose(units, sold[dated].sum())[line] & (wide | ~products.each(bool))
    harmless = labelled | sums | (np.bincount(line, abs(sold[~dated])) == 0)[line]
    bad = (~harmless | dates.each(looks_like_date)) | (not dated.any())
    once = np.zeros(len(dates), bool)
    once[first], once[dates.first_cells()] = True, True
    order = table.options.date_order
    dates.blame(
        bad & once,
        f"is not a date{f' in the order {order}' if order else ''}",
        "give every row a day, month and year, such as 2025-03-31, "
        "or name the right column with --column date=HEADER",
        table.faults,
    )
    if not bad.any():
        rows = listed_rows(dates.rows[first].tolist())
        table.file.warn(f"left out {rows}: a total or a remark, without a date")
    return dated


def _named(transactions: Transactions, table: Table) -> Flags:
    """Leave out what names no product, as a till's lines for tips and postage do."""
    products = transactions.entries.products
    named = products.each(bool)
    if (lost := ~named & (transactions.amounts["sold"] != 0)).any():
        table.file.warn(
            f"left out {listed_rows(products.rows[lost].tolist())}: no product is named"
        )
    return named


def _counted_in_units(transactions: Transactions, table: Table) -> Flags:
    """Leave out goods that are sold by weight, and tell of the halves that will be rounded."""
    products, sold = transactions.entries.products, transactions.amounts["sold"]
    broken = abs(sold - sold.round()) > 1e-9
    # Halves and quarters are portions of a unit, however many there are.
    odd = abs(4 * sold - (4 * sold).round()) > 1e-9
    counts = (np.bincount(products.codes, each) for each in (odd, broken, sold != 0))
    oddities, fractions, entries = counts
    weighed = (fractions >= 3) & (2 * fractions > entries) & (oddities > 0)
    mostly_fractions = weighed.all() or (
        "product" in table.positions and 2 * broken.sum() > entries.sum()
    )
    if mostly_fractions and broken.any():
        _require_weights(transactions, broken, table)
        return np.ones(len(sold), bool)
    if weighed.any():
        names = quoted(compress(products.texts, weighed), most=20)
        table.file.warn(f"left out what is not counted in whole units: {names}")
    kept = ~weighed[products.codes]
    for role, column in transactions.entries.amounts.items():
        values = transactions.amounts[role]
        bad = kept & (abs(values - values.round()) > 1e-9) & (role not in MONEY)
        if bad.any():
            table.file.warn(
                f"rounded the fractions in {listed_rows(column.rows[bad].tolist())}: each day's "
                "total goes to the nearest whole unit, and a half goes up"
            )
    return kept


def _require_weights(transactions: Transactions, broken: Flags, table: Table) -> None:
    """Refuse units that are mostly fractions, since they may be money, unless they are weights."""
    if is_weighed(table):
        table.file.warn(
            "the quantities were taken for weights, and each day's total was rounded to a whole "
            "number; give a smaller unit, such as 100 g, for what sells only a few a day"
        )
        return
    amounts = transactions.entries.amounts
    column, first = amounts.get("sold") or amounts["stocked"], int(broken.argmax())
    fix = "name the column of units with --column sold=HEADER"
    if "sold" in table.positions and not names_money(
        header := table.header[table.positions["sold"]]
    ):
        fix += f", or give {flag('column', 'sold', header)} if these are weights"
    raise column.place(first).error(
        f"{shown(column.texts[column.codes[first]])} is not a whole number, "
        "and nor are most others, so they may be money",
        fix,
    )
