"""`Sales`, the result of reading a sales file: what was sold and stocked, by day and product."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.shelf import shelf_of

UNKNOWN_CUSTOMERS = -1

_DAY_BY_PRODUCT_FIELDS = ("sold", "offered", "sold_out", "stocked", "prices")


@dataclass(frozen=True, eq=False)
class Sales:
    """A shop's sales by day and product. See `read_sales`.

    Every array except `customers` has the shape (days, products), with a row for each of `dates`
    and a column for each of `names`.

    Attributes:
        path: The file that was read.
        names: The products, in order of first appearance.
        dates: The days on which the shop was open, ascending. Weekly totals have one date a week.
        sold: The units sold, net of the same day's returns.
        offered: False where the product was not on the shelf at all, so that its sales of 0 say
            nothing about demand.
        sold_out: True where the product was offered and ran out. None if the file has no
            information on stock.
        stocked: The units that were available that day. None unless the file gives them all.
        customers: Shape (days,): the visitors, whether or not they bought, with -1 for unknown.
            None if the file has no such count.
        places: The cell in which each product first appears, for use in messages.
        prices: The day's mean price, or NaN. None unless prices were read.
        records: The data from which `offered`, `sold_out` and `stocked` were inferred. It has the
            keys "stocked", "left" and "sold_out" if the file gives them, with NaN for unknown. The
            key "mentions" counts the file's entries for each day and product.
        incomplete_day: The file's last day, if it was left out of `dates` because its sales stop
            early.
    """

    path: str
    names: tuple[str, ...]
    dates: tuple[datetime.date, ...] = field(repr=False)
    sold: Ints = field(repr=False)
    offered: Flags = field(repr=False)
    sold_out: Flags | None = field(repr=False)
    stocked: Ints | None = field(repr=False)
    customers: Ints | None = field(repr=False)
    places: tuple[Place, ...] = field(repr=False)
    prices: Floats | None = field(default=None, repr=False)
    records: Mapping[str, Floats] | None = field(default=None, repr=False)
    incomplete_day: datetime.date | None = None

    @property
    def open_days(self) -> tuple[datetime.date, ...]:
        """The days on which the shop was open: `dates`, and any incomplete day after them."""
        return (*self.dates, self.incomplete_day) if self.incomplete_day else self.dates

    def of(self, products: Ints) -> Sales:
        """Select some of the products.

        Args:
            products: Indices into `names`.

        Returns:
            The sales of those products, in the given order.
        """
        return replace(
            self._index_arrays(np.s_[:, products]),
            names=tuple(self.names[product] for product in products),
            places=tuple(self.places[product] for product in products),
        )

    def on(self, days: Ints) -> Sales:
        """Select some of the days, as if the file had no others.

        What was on the shelf is inferred again from those days alone. So a backtest that selects
        the past learns nothing from the future.

        Args:
            days: Ascending indices into `dates`.

        Returns:
            The sales on those days.
        """
        selected = replace(
            self._index_arrays(days),
            dates=tuple(self.dates[day] for day in days),
            customers=None if self.customers is None else self.customers[days],
        )
        if not selected.records:
            return selected
        shelf = shelf_of(selected.sold, selected.records)
        return replace(
            selected, offered=shelf.offered, sold_out=shelf.sold_out, stocked=shelf.stocked
        )

    def _index_arrays(self, index: Any) -> Sales:
        """Apply a NumPy index to every array of shape (days, products), and to nothing else."""
        changes = {}
        for name in _DAY_BY_PRODUCT_FIELDS:
            values = getattr(self, name)
            if values is not None:
                changes[name] = values[index]
        if self.records:
            changes["records"] = {role: values[index] for role, values in self.records.items()}
        return replace(self, **changes)
