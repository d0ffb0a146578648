"""A shop's files read together, under one set of options."""

from contextlib import ExitStack
from typing import Any

from assortment_gym.retail.reading.catalogue import CATALOGUE, Catalogue, catalogue_from
from assortment_gym.retail.reading.errors import DataError
from assortment_gym.retail.reading.log import LOG, SalesLog, log_from
from assortment_gym.retail.reading.sales.daily import Sales
from assortment_gym.retail.reading.sales.layouts import PRICED_SALES, SALES
from assortment_gym.retail.reading.sales.reader import sales_from
from assortment_gym.retail.reading.tables.opening import (
    open_table,
    read_table,
    require_options_to_fit,
)
from assortment_gym.retail.reading.tables.roles import Columns
from assortment_gym.retail.reading.tables.source import Options, Source
from assortment_gym.retail.reading.tables.table import Table

_READERS = {CATALOGUE: catalogue_from, LOG: log_from, SALES: sales_from}


def read_history(source: Source, **options: Any) -> SalesLog | Sales:
    """Read a log of choices or a file of sales, whichever its columns show it to be.

    The options are those of `read_sales`.
    """
    return read_table(source, [LOG, SALES], Options(**options), _read)


def read_priced_sales(source: Source, **options: Any) -> Sales:
    """Read sales together with their prices, from a column of prices or of revenue."""
    return read_table(source, [PRICED_SALES], Options(**options), sales_from)


def read_shop_files(
    catalogue: Source | Catalogue,
    *,
    log: Source | SalesLog | None = None,
    sales: Source | Sales | None = None,
    **options: Any,
) -> tuple[Catalogue, SalesLog | Sales | None]:
    """Read a catalogue and the log or the sales that go with it. What is read already is passed on.

    Each of `columns` and `where` applies to the files that have its header, and must fit one.
    """
    if log is not None and sales is not None:
        raise DataError("give a log of choices (--log) or daily sales (--sales), not both")
    given = Options(**options)
    sources: dict[Columns, Any] = {CATALOGUE: catalogue}
    sources |= {SALES: sales} if log is None else {LOG: log}
    with ExitStack() as stack:
        tables = {
            kind: stack.enter_context(open_table(source, [kind], given))
            for kind, source in sources.items()
            if not isinstance(source, Catalogue | SalesLog | Sales | None)
        }
        require_options_to_fit(given, list(tables.values()))
        products = _read(tables[CATALOGUE]) if CATALOGUE in tables else catalogue
        assert isinstance(products, Catalogue)
        if SALES in tables:
            with tables[SALES].faults.gathering():
                return products, sales_from(tables[SALES], products.names + products.left_out)
        return products, _read(tables[LOG]) if LOG in tables else sources.get(LOG, sales)


def _read(table: Table) -> Any:
    with table.faults.gathering():
        return _READERS[table.kind](table)
