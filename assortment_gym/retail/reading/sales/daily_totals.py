"""Adding transactions up by day and product, and checking that the rows of a day agree."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.retail.reading import size_limits
from assortment_gym.retail.reading.errors import format_list, format_rows
from assortment_gym.retail.reading.sales.daily import UNKNOWN_CUSTOMERS
from assortment_gym.retail.reading.sales.layouts import lists_receipts
from assortment_gym.retail.reading.sales.transactions import Transactions
from assortment_gym.retail.reading.tables.table import Table


class DailyTotals:
    """Groups transactions into arrays of shape (days, products).

    Args:
        transactions: The parsed entries.
        products: Shape (entries,): each entry's product index.
        table: The table that they came from, which receives the warnings and faults.

    Attributes:
        dates: Every date in the transactions, ascending, including days without sales.
        mentions: The number of entries for each day and product.
    """

    def __init__(self, transactions: Transactions, products: Ints, table: Table) -> None:
        self._entries = transactions.entries
        self._amounts = transactions.amounts
        self._table = table
        ordinals, self._day_of_entry = np.unique(transactions.days, return_inverse=True)
        self.dates = [datetime.date.fromordinal(ordinal) for ordinal in ordinals]
        day_count, product_count = len(ordinals), int(products.max()) + 1
        self._shape = day_count, product_count
        self._size = day_count * product_count
        if self._size > size_limits.MAX_CELLS:
            raise table.file.error(
                f"has {day_count:,} days of {product_count:,} products, over the limit of "
                f"{size_limits.MAX_CELLS:,} for days times products",
                "keep one category with --where HEADER=VALUE",
            )
        # Each entry's index in a flattened array of shape (days, products).
        self._flat_index = self._day_of_entry * product_count + products
        self.mentions = np.bincount(self._flat_index, minlength=self._size).reshape(self._shape)
        net_sales = np.bincount(self._flat_index, self._amounts["sold"], self._size)
        self._net_sales = _round_half_up(net_sales).astype(np.int64).reshape(self._shape)

    def sold(self) -> Ints:
        """Return the units sold minus the same day's returns, and never less than 0."""
        entries, table = self._entries, self._table
        # In a wide table either the date or the product lies in the header, above the entry's row.
        rows = np.maximum(entries.dates.rows, entries.products.rows)
        excess_returns = (self._at_entries(self._net_sales) < 0) & (self._amounts["sold"] < 0)
        if excess_returns.any():
            return_rows = format_rows(rows[excess_returns].tolist())
            table.file.warn(
                f"the returns in {return_rows} exceed that day's sales of the product, so its "
                "sales that day count as 0"
            )
        # Repeats are normal among receipts, but among daily totals they may be duplicates.
        repeated = self._at_entries(self.mentions) > 1
        receipts = lists_receipts(table, entries.dates.texts)
        if repeated.any() and "sold" in entries.amounts and not receipts:
            table.file.warn(
                f"added up {format_rows(rows[repeated].tolist(), most=10)}, "
                "which share a date and a product with another row"
            )
        return np.maximum(self._net_sales, 0)

    def stock(self) -> dict[str, Floats]:
        """Return those of "stocked", "left" and "sold_out" that the file has, NaN where unknown."""
        # Over a day's rows the stock that is left can only fall, and one "yes" means sold out.
        stock = {}
        for role, reduction in (("stocked", np.fmax), ("left", np.fmin), ("sold_out", np.fmax)):
            if role in self._amounts and not np.isnan(self._amounts[role]).all():
                values = _round_half_up(self._amounts[role])
                by_cell = _reduce_groups(reduction, self._flat_index, values, self._size)
                stock[role] = by_cell.reshape(self._shape)
        if "stocked" in stock:
            self._check_stocked(stock)
        self._warn_of_unknown_stock(stock)
        return stock

    def customers(self) -> Ints | None:
        """Return each day's visitors, shape (days,): unknown unless the day's rows agree."""
        counts = self._amounts.get("customers")
        if counts is None:
            return None
        lowest = _reduce_groups(np.fmin, self._day_of_entry, counts, len(self.dates))
        highest = _reduce_groups(np.fmax, self._day_of_entry, counts, len(self.dates))
        disputed_days = np.flatnonzero(lowest < highest)
        if disputed_days.size:
            days = format_list((str(self.dates[day]) for day in disputed_days), most=5)
            self._table.file.warn(
                f"did not use the customer count of {days}, because rows of the same day give "
                "different counts"
            )
        return np.where(lowest == highest, highest.round(), UNKNOWN_CUSTOMERS).astype(np.int64)

    def prices(self) -> Floats | None:
        """Return the mean price per unit sold, or NaN. Returns and free units are left out."""
        sold, price = self._amounts["sold"], self._amounts.get("price")
        if price is None and "revenue" not in self._amounts:
            return None
        paid = self._amounts["revenue"] if price is None else price * sold
        is_paid_sale = (paid > 0) & (sold > 0)
        flat_index = self._flat_index[is_paid_sale]
        revenue = np.bincount(flat_index, paid[is_paid_sale], self._size)
        units = np.bincount(flat_index, sold[is_paid_sale], self._size)
        return (revenue / np.where(units > 0, units, np.nan)).reshape(self._shape)

    def _at_entries(self, values: NDArray[Any]) -> NDArray[Any]:
        """Look up each entry's day and product in an array of shape (days, products)."""
        return values.ravel()[self._flat_index]

    def _check_stocked(self, stock: dict[str, Floats]) -> None:
        """Record faults where a day's rows disagree on the stock, or more was sold than stocked."""
        column, faults = self._entries.amounts["stocked"], self._table.faults
        stocked = _round_half_up(self._amounts["stocked"])
        differs = stocked < self._at_entries(stock["stocked"])
        problem = "differs from another row of this day and product"
        column.report_bad_cells(differs, problem, "give the day's whole stock once", faults)
        if "left" not in stock:
            below_sales = ~differs & (stocked < self._at_entries(self._net_sales))
            fix = (
                "include refills in the stock, or give --column left=HEADER if this is the stock "
                "at closing, or --column stocked= if it is neither"
            )
            column.report_bad_cells(below_sales, "is less than was sold that day", fix, faults)

    def _warn_of_unknown_stock(self, stock: dict[str, Floats]) -> None:
        """Warn of sales whose stock cells are empty, so that a sell-out cannot be seen."""
        roles = [role for role in ("stocked", "left") if role in self._amounts]
        if not roles or "sold_out" in stock:
            return
        unknown = self._amounts["sold"] > 0
        for values in stock.values():
            unknown &= np.isnan(self._at_entries(values))
        if unknown.any():
            rows = format_rows(self._entries.amounts[roles[0]].rows[unknown].tolist())
            self._table.file.warn(
                f"the stock is empty in {rows}, so the product is assumed not to have sold out "
                "there"
            )


def _round_half_up(values: NDArray[Any]) -> Floats:
    return np.floor(values + 0.5)


def _reduce_groups(reduction: np.ufunc, groups: Ints, values: Floats, group_count: int) -> Floats:
    """Reduce each group's values by `np.fmin` or `np.fmax`. A group without a value gives NaN."""
    result = np.full(group_count, np.nan)
    reduction.at(result, groups, values)
    return result
