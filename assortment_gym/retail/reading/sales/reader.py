"""`read_sales`, which runs the steps from a sales file to a `Sales`."""

from __future__ import annotations

import datetime
import unicodedata
from collections.abc import Collection, Sequence
from itertools import compress, pairwise

import numpy as np

from assortment_gym.model.compiled import Flags, Ints
from assortment_gym.retail.reading.errors import DataError, Place, format_list, quote_text
from assortment_gym.retail.reading.sales.daily import UNKNOWN_CUSTOMERS, Sales
from assortment_gym.retail.reading.sales.daily_totals import DailyTotals
from assortment_gym.retail.reading.sales.last_day import incomplete_last_day
from assortment_gym.retail.reading.sales.layouts import SALES, Layout, layout_of
from assortment_gym.retail.reading.sales.long import read_long
from assortment_gym.retail.reading.sales.one_product import is_about_one_product, read_one_product
from assortment_gym.retail.reading.sales.shelf import report_silences, shelf_of
from assortment_gym.retail.reading.sales.transactions import (
    Entries,
    index_products,
    read_transactions,
)
from assortment_gym.retail.reading.sales.wide import read_dates_across, read_products_across
from assortment_gym.retail.reading.tables.opening import read_table
from assortment_gym.retail.reading.tables.source import Filters, Headers, Options, Source
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.totals import find_total_columns

# A gap between open days that is longer than this suggests a mistyped year.
_MAX_PLAUSIBLE_GAP_DAYS = 300


def read_sales(
    source: Source,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Sales:
    """Read the units sold by day and product from a CSV file, an .xlsx workbook or a DataFrame.

    The table may have a row for each till line, for each unit, or for each day and product. It may
    also have the products or the dates across its header. A warning reports whatever is left out
    or assumed. docs/reference/files.md gives the rules in full.

    Args:
        source: The file or DataFrame.
        columns: The headers of columns that are not recognised, by role: `{"sold": "Out"}`. The
            roles are `date`, `product`, `sold`, `stocked`, `left`, `sold_out`, `customers`,
            `store` and `variant`. The header "" says that no column has the role.
        where: The rows to keep, as a value or list of values by header: `{"Store": "North"}`.
        encoding: The encoding of a text file that is not Unicode, such as "cp1250".
        decimal: The decimal mark, "." or ",". Needed only if the numbers are ambiguous.
        date_order: "dmy", "mdy" or "ymd". Needed only if the dates are ambiguous.

    Returns:
        The sales, as arrays of shape (days, products). Days without any sale count as closed, and
        are left out.

    Raises:
        DataError: If the file cannot be read, is ambiguous or holds impossible values.

    Example:
        >>> import pandas as pd
        >>> till = pd.DataFrame({"date": "2025-03-13", "item": ["Rye", "Bun"], "qty": [3, 2]})
        >>> read_sales(till).sold.tolist()
        [[3, 2]]
    """
    options = Options(columns, where, encoding, decimal, date_order)
    return read_table(source, [SALES], options, sales_from)


def sales_from(table: Table, catalogue_names: Collection[str] = ()) -> Sales:
    """Read an opened table of sales.

    Args:
        table: A table of the kind `SALES` or `PRICED_SALES`.
        catalogue_names: The products of a catalogue that is read with the sales, if any. They
            decide whether variants are kept apart, and name the product of a one-product file.
    """
    transactions = read_transactions(_read_entries(table, catalogue_names), table)
    incomplete_day = incomplete_last_day(transactions, table.file)
    if incomplete_day:
        transactions = transactions.take(transactions.days < incomplete_day.toordinal())
    products, product_indices = index_products(transactions.entries.products, table)
    if not products.names:
        raise _no_sales_error(table.file)

    daily = DailyTotals(transactions, product_indices, table)
    sold = daily.sold()
    records = daily.stock() | {"mentions": daily.mentions.astype(float)}
    customers = daily.customers()
    table.faults.raise_if_any()
    prices = daily.prices()

    # Keep only the open days and the real products.
    is_product = _is_not_total(products.names, sold, table.file)
    is_open = sold[:, is_product].sum(axis=1) > 0
    if not is_open.any():
        raise _no_sales_error(table.file)
    kept = np.ix_(is_open, is_product)
    names = tuple(compress(products.names, is_product))
    dates = tuple(compress(daily.dates, is_open))
    sold = sold[kept]
    records = {role: values[kept] for role, values in records.items()}
    if customers is not None:
        customers = customers[is_open]
        if (customers == UNKNOWN_CUSTOMERS).all():
            customers = None

    shelf = shelf_of(sold, records)
    if shelf.stocked is None:
        report_silences(sold, shelf, names, dates, table.file)
    _warn_of_similar_names(names, table.file)
    _warn_of_long_gaps(dates, table.file)
    return Sales(
        path=table.file.path,
        names=names,
        dates=dates,
        sold=sold,
        offered=shelf.offered,
        sold_out=shelf.sold_out,
        stocked=shelf.stocked,
        customers=customers,
        places=tuple(compress(products.places, is_product)),
        prices=None if prices is None else prices[kept],
        records=records,
        incomplete_day=incomplete_day,
    )


def _read_entries(table: Table, catalogue_names: Collection[str]) -> Entries:
    """Read the table with the function for its layout."""
    layout = layout_of(table.positions, table.header)
    assert layout is not None, "a row without a layout is never taken as the header"
    if layout is Layout.LONG:
        return read_long(table, catalogue_names)
    if layout is Layout.DATES_ACROSS:
        return read_dates_across(table, catalogue_names)
    if is_about_one_product(table):
        return read_one_product(table, catalogue_names)
    return read_products_across(table)


def _is_not_total(names: Sequence[str], sold: Ints, file: Place) -> Flags:
    """Return a mask of the real products, and warn of the names that are totals of the others."""
    totals = find_total_columns(names, sold)
    if totals:
        labels = format_list(quote_text(names[total]) for total in totals)
        file.warn(f"left out {labels}: a total of the others is not a product")
    return ~np.isin(np.arange(len(names)), totals)


def _no_sales_error(file: Place) -> DataError:
    return file.error("holds no sales", "check the file, and any --column or --where")


def _warn_of_similar_names(names: Sequence[str], file: Place) -> None:
    """Warn of names that differ only in case, spacing, or punctuation at their ends."""
    groups: dict[str, list[str]] = {}
    for name in names:
        simplified = unicodedata.normalize("NFKC", name).casefold().strip(".,*_'\"")
        groups.setdefault("".join(simplified.split()), []).append(quote_text(name))
    similar = [" and ".join(group) for group in groups.values() if len(group) > 1]
    if similar:
        file.warn(
            "these similar names count as different products, so spell them the same if they are "
            f"one product: {format_list(similar)}"
        )


def _warn_of_long_gaps(dates: Sequence[datetime.date], file: Place) -> None:
    gaps = [
        f"{before} and {after}"
        for before, after in pairwise(dates)
        if (after - before).days > _MAX_PLAUSIBLE_GAP_DAYS
    ]
    if gaps:
        file.warn(
            f"nothing was sold between {format_list(gaps, most=5)}; check for a mistyped year"
        )
