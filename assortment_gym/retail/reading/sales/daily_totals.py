"""Adding transactions up into tables of days by products."""

import datetime

import numpy as np

from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import listed, listed_rows
from assortment_gym.retail.reading.sales.daily import UNKNOWN
from assortment_gym.retail.reading.sales.layouts import lists_receipts
from assortment_gym.retail.reading.sales.transactions import Transactions
from assortment_gym.retail.reading.tables.table import Table


class DailyTotals:
    """Each table has a row for every date that the file has, closed or not."""

    def __init__(self, transactions: Transactions, products: Ints, table: Table) -> None:
        self._entries, self._amounts = transactions.entries, transactions.amounts
        self._table = table
        ordinals, self._days = np.unique(transactions.days, return_inverse=True)
        self.dates = [datetime.date.fromordinal(ordinal) for ordinal in ordinals]
        self._shape = len(ordinals), int(products.max()) + 1
        self._size = self._shape[0] * self._shape[1]
        if self._size > size_limits.MAX_CELLS:
            raise table.file.error(
                f"has {self._shape[0]:,} days of {self._shape[1]:,} products, "
                f"over the limit of {size_limits.MAX_CELLS:,} for the two multiplied",
                "keep one category with --where HEADER=VALUE",
            )
        self._cells = self._days * self._shape[1] + products
        self.mentions = np.bincount(self._cells, minlength=self._size).reshape(self._shape)
        net = np.bincount(self._cells, transactions.amounts["sold"], self._size)
        self._net = np.floor(net + 0.5).astype(np.int64).reshape(self._shape)

    def sold(self) -> Ints:
        """Return the units sold, less the same day's returns."""
        entries, table = self._entries, self._table
        rows = np.maximum(entries.dates.rows, entries.products.rows)
        excess = (self._net.ravel()[self._cells] < 0) & (self._amounts["sold"] < 0)
        if excess.any():
            table.file.warn(
                f"the returns in {listed_rows(rows[excess].tolist())} exceed that day's sales "
                "of the product, which count as 0"
            )
        repeated = self.mentions.ravel()[self._cells] > 1
        receipts = lists_receipts(table, entries.dates.texts)
        if repeated.any() and "sold" in entries.amounts and not receipts:
            table.file.warn(
                f"added up {listed_rows(rows[repeated].tolist(), most=10)}, "
                "which share a date and a product with another row"
            )
        return np.maximum(self._net, 0)

    def stock(self) -> dict[str, Floats]:
        """Return the tables of `stocked`, `left` and `sold_out` that there are, NaN if unknown."""
        amounts, columns = self._amounts, self._entries.amounts
        # Over a day's lines the stock that is left only falls, and one yes makes it sold out.
        tables = {
            role: _combined(combine, self._cells, np.floor(amounts[role] + 0.5), self._size)
            for role, combine in (("stocked", np.fmax), ("left", np.fmin), ("sold_out", np.fmax))
            if role in amounts and not np.isnan(amounts[role]).all()
        }
        if "stocked" in tables:
            stocked, faults = np.floor(amounts["stocked"] + 0.5), self._table.faults
            differs = stocked < tables["stocked"][self._cells]
            problem = "differs from another row of this day and product"
            columns["stocked"].blame(differs, problem, "give the day's whole stock once", faults)
            if "left" not in tables:
                short = ~differs & (stocked < self._net.ravel()[self._cells])
                fix = (
                    "count refills as stocked, or give --column left=HEADER if this is the stock "
                    "at closing, or --column stocked= if it is neither"
                )
                columns["stocked"].blame(short, "is less than was sold that day", fix, faults)
        self._warn_of_unknown_stock(tables)
        return {role: values.reshape(self._shape) for role, values in tables.items()}

    def customers(self) -> Ints | None:
        """Return each day's door count, which all rows of the day that give one must share."""
        counts = self._amounts.get("customers")
        if counts is None:
            return None
        low, high = (_combined(f, self._days, counts, len(self.dates)) for f in (np.fmin, np.fmax))
        if (differs := low < high).any():
            days = listed((str(self.dates[day]) for day in np.flatnonzero(differs)), most=5)
            self._table.file.warn(f"did not use the customers of {days}, on which rows disagree")
        return np.where(low == high, high.round(), UNKNOWN).astype(np.int64)

    def prices(self) -> Floats | None:
        """Return the mean price of each day's units, or NaN. Returns and gifts are no evidence."""
        sold, price = self._amounts["sold"], self._amounts.get("price")
        if price is None and "revenue" not in self._amounts:
            return None
        paid = self._amounts["revenue"] if price is None else price * sold
        counts = (paid > 0) & (sold > 0)
        money, units = (
            np.bincount(self._cells[counts], x[counts], self._size) for x in (paid, sold)
        )
        return (money / np.where(units > 0, units, np.nan)).reshape(self._shape)

    def _warn_of_unknown_stock(self, tables: dict[str, Floats]) -> None:
        roles = [role for role in ("stocked", "left") if role in self._amounts]
        if roles and "sold_out" not in tables:
            unknown = self._amounts["sold"] > 0
            for values in tables.values():
                unknown &= np.isnan(values[self._cells])
            if unknown.any():
                rows = listed_rows(self._entries.amounts[roles[0]].rows[unknown].tolist())
                self._table.file.warn(f"the stock is empty in {rows}, taken as not sold out")


def _combined(combine: np.ufunc, indices: Ints, values: Floats, size: int) -> Floats:
    result = np.full(size, np.nan)
    combine.at(result, indices, values)
    return result
