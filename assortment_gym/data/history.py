"""A shop's files read together, under one set of options."""

import warnings
from contextlib import ExitStack
from typing import Any

from assortment_gym.data.catalogue import Catalogue
from assortment_gym.data.catalogue_reader import CATALOGUE, catalogue_from
from assortment_gym.data.errors import DataError
from assortment_gym.data.log import LOG, SalesLog, log_from
from assortment_gym.data.sales.daily import Sales
from assortment_gym.data.sales.headers import SALES
from assortment_gym.data.sales.reader import sales_from
from assortment_gym.data.tables.opening import open_table, require_options_to_fit
from assortment_gym.data.tables.source import Filters, Headers, Options, Source
from assortment_gym.data.tables.table import Table


def read_history(source: Source, **options: Any) -> SalesLog | Sales:
    """Read a log of choices or a file of sales, whichever its columns show it to be.

    The options are those of `read_sales`.
    """
    given = Options(**options)
    with open_table(source, [LOG, SALES], given) as table:
        _check(given, [table])
        return _history_from(table)


def read_shop_files(
    catalogue: Source | Catalogue,
    *,
    log: Source | SalesLog | None = None,
    sales: Source | Sales | None = None,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> tuple[Catalogue, SalesLog | Sales | None]:
    """Read a catalogue and the log or the sales that go with it. What is read already is passed on.

    Each of `columns` and `where` applies to the files that have its header, and must fit one.
    """
    if log is not None and sales is not None:
        raise DataError("give a log of choices (--log) or a file of sales (--sales), not both")
    options = Options(columns, where, encoding, decimal, date_order)
    history, kind = (sales, SALES) if log is None else (log, LOG)
    with ExitStack() as stack:
        products = (
            catalogue
            if isinstance(catalogue, Catalogue)
            else stack.enter_context(open_table(catalogue, [CATALOGUE], options))
        )
        past = (
            history
            if history is None or isinstance(history, SalesLog | Sales)
            else stack.enter_context(open_table(history, [kind], options))
        )
        _check(options, [table for table in (products, past) if isinstance(table, Table)])
        if isinstance(products, Table):
            with products.faults.gathering():
                products = catalogue_from(products)
        assert isinstance(products, Catalogue)
        return products, _history_from(past) if isinstance(past, Table) else past


def _check(options: Options, tables: list[Table]) -> None:
    require_options_to_fit(options, tables)
    if options.date_order is not None and all(table.kind is not SALES for table in tables):
        warnings.warn("--date-order was not used, since no file of sales was read", stacklevel=3)


def _history_from(table: Table) -> SalesLog | Sales:
    with table.faults.gathering():
        return log_from(table) if table.kind is LOG else sales_from(table)
