"""Sales in one form for every layout: a list of dates, products and amounts, still as text."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from assortment_gym.data.tables.column import Column, Mask


@dataclass(frozen=True)
class Entries:
    """Columns of equal length, with one entry for each mention of a product on a date."""

    dates: Column
    products: Column
    amounts: Mapping[str, Column]
    """By role. With neither `sold` nor both of `stocked` and `left`, an entry is one unit."""
    other_dates: Collection[str] = ()
    """The dates of the rows that `where` left out, which may tell whether days come first."""

    def take(self, which: Mask) -> "Entries":
        if which.all():
            return self
        return replace(
            self,
            dates=self.dates.take(which),
            products=self.products.take(which),
            amounts={role: column.take(which) for role, column in self.amounts.items()},
        )
