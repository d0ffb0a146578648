"""Reading a sales file: its layout to transactions, and those to days by products."""

import datetime
import unicodedata
from collections.abc import Collection, Sequence
from itertools import compress, pairwise

import numpy as np

from assortment_gym.retail.reading.errors import DataError, Place, listed, shown
from assortment_gym.retail.reading.sales.daily import UNKNOWN, Sales
from assortment_gym.retail.reading.sales.daily_totals import DailyTotals
from assortment_gym.retail.reading.sales.last_day import incomplete_last_day
from assortment_gym.retail.reading.sales.layouts import SALES, Layout, layout_of
from assortment_gym.retail.reading.sales.long import long_entries
from assortment_gym.retail.reading.sales.one_product import has_unnamed_units, one_product
from assortment_gym.retail.reading.sales.shelf import report_silences, shelf_of
from assortment_gym.retail.reading.sales.transactions import (
    Entries,
    index_products,
    read_transactions,
)
from assortment_gym.retail.reading.sales.wide import dates_across, products_across
from assortment_gym.retail.reading.tables.opening import read_table
from assortment_gym.retail.reading.tables.source import Filters, Headers, Options, Source
from assortment_gym.retail.reading.tables.table import Table
from assortment_gym.retail.reading.totals import summing_columns


def read_sales(
    source: Source,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Sales:
    """Read the units sold by day and product from a CSV or .xlsx file, or a DataFrame.

    The table may have a row for each till line, unit, or day and product; or the products or the
    dates across its header. Whatever is left out or assumed is told in a warning.

    Args:
        source: The file or DataFrame.
        columns: Role -> header, for columns whose header is not a usual one. The roles are `date`,
            `product`, `sold`, `stocked`, `left`, `sold_out`, `customers`, `store` and `variant`.
        where: Header -> the value, or list of values, of the rows to keep.
        encoding: The code page, where the file leaves it open.
        decimal: "." or ",", where the file leaves it open.
        date_order: "dmy", "mdy" or "ymd", where the dates leave it open.

    Raises:
        DataError: if the file cannot be read, is ambiguous or holds impossible values.
    """
    options = Options(columns, where, encoding, decimal, date_order)
    return read_table(source, [SALES], options, sales_from)


def sales_from(table: Table, catalogued: Collection[str] = ()) -> Sales:
    """Read a table of sales. `catalogued` are the products of a catalogue that is read with it."""
    transactions = read_transactions(_entries(table, catalogued), table)
    if incomplete_day := incomplete_last_day(transactions, table.file):
        transactions = transactions.take(transactions.days < incomplete_day.toordinal())
    products, indices = index_products(transactions.entries.products, table)
    if not products.names:
        raise _no_sales(table.file)
    daily = DailyTotals(transactions, indices, table)
    sold, stock, customers = daily.sold(), daily.stock(), daily.customers()
    table.faults.refuse_any()

    totals = summing_columns(products.names, sold)
    if totals:
        labels = listed(shown(products.names[total]) for total in totals)
        table.file.warn(f"left out {labels}: a total of the others is no product")
    is_product = ~np.isin(np.arange(len(products.names)), totals)
    is_open = sold[:, is_product].sum(axis=1) > 0
    if not is_open.any():
        raise _no_sales(table.file)
    kept = np.ix_(is_open, is_product)
    names, dates = (
        tuple(compress(products.names, is_product)),
        tuple(compress(daily.dates, is_open)),
    )
    sold = sold[kept]
    records = {
        role: units[kept]
        for role, units in (stock | {"mentions": daily.mentions.astype(float)}).items()
    }
    shelf = shelf_of(sold, records)
    if shelf.stocked is None:
        report_silences(sold, shelf, names, dates, table.file)
    _warn_of_slips(names, dates, table.file)
    counted = customers is not None and (customers[is_open] != UNKNOWN).any()
    return Sales(
        path=table.file.path,
        names=names,
        dates=dates,
        sold=sold,
        **shelf._asdict(),
        customers=customers[is_open] if customers is not None and counted else None,
        places=tuple(compress(products.places, is_product)),
        prices=None if (prices := daily.prices()) is None else prices[kept],
        records=records,
        incomplete_day=incomplete_day,
    )


def _entries(table: Table, catalogued: Collection[str]) -> Entries:
    layout = layout_of(table.positions, table.header)
    assert layout is not None, "a row without a layout is never taken as the header"
    if layout is Layout.LONG:
        return long_entries(table, catalogued)
    if layout is Layout.DATES_ACROSS:
        return dates_across(table, catalogued)
    return one_product(table, catalogued) if has_unnamed_units(table) else products_across(table)


def _no_sales(file: Place) -> DataError:
    return file.error("holds no sales", "check the file, and any --column or --where")


def _warn_of_slips(names: Sequence[str], dates: Sequence[datetime.date], file: Place) -> None:
    alike: dict[str, list[str]] = {}
    for name in names:
        loose = unicodedata.normalize("NFKC", name).casefold().strip(".,*_'\"")
        alike.setdefault("".join(loose.split()), []).append(shown(name))
    if twins := [" and ".join(group) for group in alike.values() if len(group) > 1]:
        file.warn(f"these count as different products unless spelled the same: {listed(twins)}")
    gaps = [f"{a} and {b}" for a, b in pairwise(dates) if (b - a).days > 300]
    if gaps:
        file.warn(f"nothing was sold between {listed(gaps, most=5)}; check for a mistyped year")
