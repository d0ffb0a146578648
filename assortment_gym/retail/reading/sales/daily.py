"""What a sales file says about each day and product."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.shelf import shelf_of

UNKNOWN = -1
_TABLES = ("sold", "offered", "sold_out", "stocked", "prices")


@dataclass(frozen=True, eq=False)
class Sales:
    """Units sold. Each table has a row for each of `dates` and a column for each of `names`."""

    path: str
    names: tuple[str, ...]
    """The products, in order of first appearance."""
    dates: tuple[datetime.date, ...] = field(repr=False)
    """The open days, ascending. A file of weekly totals has one date a week."""
    sold: Ints = field(repr=False)
    offered: Flags = field(repr=False)
    """False where the product was not on the shelf at all, so its 0 says nothing of demand."""
    sold_out: Flags | None = field(repr=False)
    """True where it was offered and ran out. None if the file says nothing of stock."""
    stocked: Ints | None = field(repr=False)
    """Units on the shelf at opening. None unless the file tells them all."""
    customers: Ints | None = field(repr=False)
    """Each day's visitors, buyers or not, with -1 for unknown. None if the file has no count."""
    places: tuple[Place, ...] = field(repr=False)
    """The cell in which each product first appears."""
    prices: Floats | None = field(default=None, repr=False)
    """The day's mean price, or NaN. None unless prices were asked for."""
    records: Mapping[str, Floats] | None = field(default=None, repr=False)
    """The file's own tables, from which `shelf_of` works out the shelf."""
    incomplete_day: datetime.date | None = None
    """The file's last day, if it was left out of `dates` because its sales stop early."""

    @property
    def open_days(self) -> tuple[datetime.date, ...]:
        """The days on which the shop was open: `dates`, and any incomplete day after them."""
        return (*self.dates, self.incomplete_day) if self.incomplete_day else self.dates

    def of(self, products: Ints) -> "Sales":
        """The sales of the products at these positions."""
        names, places = (tuple(each[i] for i in products) for each in (self.names, self.places))
        return replace(self._cut(np.s_[:, products]), names=names, places=places)

    def on(self, days: Ints) -> "Sales":
        """The sales on the days at these positions, as if the file had no others."""
        customers = None if self.customers is None else self.customers[days]
        part = replace(
            self._cut(days), dates=tuple(self.dates[i] for i in days), customers=customers
        )
        return (
            replace(part, **shelf_of(part.sold, part.records)._asdict()) if part.records else part
        )

    def _cut(self, index: Any) -> "Sales":
        tables = {name: getattr(self, name) for name in _TABLES}
        records = self.records and {role: table[index] for role, table in self.records.items()}
        cut = {name: table[index] for name, table in tables.items() if table is not None}
        return replace(self, records=records, **cut)
