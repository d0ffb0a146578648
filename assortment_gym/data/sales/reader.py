"""Reading a sales file."""

import datetime

import numpy as np

from assortment_gym.data.names import Products
from assortment_gym.data.sales.daily import Sales
from assortment_gym.data.tables.header import Columns
from assortment_gym.data.tables.source import Filters, Headers, Source
from assortment_gym.data.tables.table import open_table

_COLUMNS = Columns(("date",), ("product", "sold", "stocked", "customers"))


def read_sales(
    source: Source,
    *,
    columns: Headers | None = None,
    where: Filters | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Sales:
    """Read a table of `date`, `product` and `sold`, or of dates with the products across."""
    if columns or where or decimal or date_order:
        raise NotImplementedError("only plain tables with ISO dates can be read so far")
    with open_table(source, _COLUMNS, encoding) as table:
        file, products = table.grid.place, Products(table.grid.guessed_encoding)
        roles = [role for role in ("sold", "stocked", "customers") if role in table.positions]
        if "product" in table.positions:
            records = [
                (row, date, name, dict(zip(roles, cells, strict=True)))
                for row, (date, name, *cells) in table.rows("date", "product", *roles)
            ]
        else:
            header = dict(table.grid.top)[table.header_row]
            records = [
                (row, cells[table.positions["date"]], name, {"sold": cells[position]})
                for row, cells in table.grid.rows_below(table.header_row)
                for position, name in enumerate(header)
                if position not in table.positions.values()
            ]
    for row, _, name, _ in records:
        if products.find(name) is None:
            products.add(name, file.at(row, "product"))
    days = {date: day for day, date in enumerate(sorted({record[1] for record in records}))}
    units = {
        role: np.zeros((len(days), len(products.names)), np.int64) for role in {"sold", *roles}
    }
    for _, date, name, cells in records:
        for role, cell in cells.items():
            units[role][days[date], products.find(name)] += int(float(cell or 0))
    is_open = units["sold"].any(axis=1)
    units = {role: values[is_open] for role, values in units.items()}
    sold, stocked = units["sold"], units.get("stocked")
    return Sales(
        path=file.path,
        names=tuple(products.names),
        dates=tuple(datetime.date.fromisoformat(date) for date, d in days.items() if is_open[d]),
        sold=sold,
        offered=np.ones(sold.shape, bool) if stocked is None else stocked > 0,
        sold_out=None if stocked is None else (stocked > 0) & (sold >= stocked),
        stocked=stocked,
        customers=units["customers"].max(axis=1) if "customers" in units else None,
        places=tuple(products.places),
    )
