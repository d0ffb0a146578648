"""Reading a shop's history, which is either its sales or a log of choices, and its catalogue.

These functions take the keyword arguments of `read_sales` as `**options`.
"""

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
from assortment_gym.retail.reading.tables.roles import TableKind
from assortment_gym.retail.reading.tables.source import Options, Source
from assortment_gym.retail.reading.tables.table import Table

_READERS = {CATALOGUE: catalogue_from, LOG: log_from, SALES: sales_from}


def read_history(source: Source, **options: Any) -> SalesLog | Sales:
    """Read a log of choices or a file of sales. The header decides which of the two it is."""
    return read_table(source, [LOG, SALES], Options(**options), _read)


def read_priced_sales(source: Source, **options: Any) -> Sales:
    """Read sales together with their prices, which come from a column of prices or of revenue."""
    return read_table(source, [PRICED_SALES], Options(**options), sales_from)


def read_shop_files(
    catalogue: Source | Catalogue,
    *,
    log: Source | SalesLog | None = None,
    sales: Source | Sales | None = None,
    **options: Any,
) -> tuple[Catalogue, SalesLog | Sales | None]:
    """Read a catalogue and its history, either a log or sales, with one set of options.

    An argument that has been read already is returned as it is. Each entry of `columns` and
    `where` applies to every file that has its header, and at least one file must have it.

    Returns:
        The catalogue and the history. The history is None if neither kind was given.
    """
    if log is not None and sales is not None:
        raise DataError("give a log of choices (--log) or daily sales (--sales), not both")
    shared_options = Options(**options)
    history_kind, history = (SALES, sales) if log is None else (LOG, log)
    sources: dict[TableKind, Any] = {CATALOGUE: catalogue, history_kind: history}
    with ExitStack() as stack:
        tables = {
            kind: stack.enter_context(open_table(source, [kind], shared_options))
            for kind, source in sources.items()
            if not isinstance(source, Catalogue | SalesLog | Sales | None)
        }
        require_options_to_fit(shared_options, list(tables.values()))
        products = _read(tables[CATALOGUE]) if CATALOGUE in tables else catalogue
        assert isinstance(products, Catalogue)
        if SALES in tables:
            with tables[SALES].faults.collecting():
                return products, sales_from(tables[SALES], products.names + products.left_out)
        if LOG in tables:
            return products, _read(tables[LOG])
        return products, sources[history_kind]


def _read(table: Table) -> Any:
    """Read an opened table with the reader for its kind."""
    with table.faults.collecting():
        return _READERS[table.kind](table)
