"""A shop's files read together, under one set of options."""

from typing import Any

from assortment_gym.data.catalogue import Catalogue, read_catalogue
from assortment_gym.data.errors import DataError
from assortment_gym.data.log import SalesLog, read_log
from assortment_gym.data.sales.daily import Sales
from assortment_gym.data.sales.reader import read_sales
from assortment_gym.data.tables.source import Filters, Headers, Source


def read_history(source: Source, **options: Any) -> SalesLog | Sales:
    """Read a log of choices or a file of sales, whichever its columns show it to be."""
    try:
        return read_log(source, encoding=options.get("encoding"))
    except DataError as error:
        if "no column is named offered or choice" not in str(error):
            raise
    return read_sales(source, **options)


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
    """Read a catalogue and the log or the sales that go with it."""
    if not isinstance(catalogue, Catalogue):
        catalogue = read_catalogue(catalogue, encoding=encoding, decimal=decimal)
    if log is not None:
        return catalogue, log if isinstance(log, SalesLog) else read_log(log, encoding=encoding)
    if sales is None or isinstance(sales, Sales):
        return catalogue, sales
    return catalogue, read_sales(
        sales, columns=columns, where=where, encoding=encoding, date_order=date_order
    )
