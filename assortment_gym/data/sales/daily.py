"""What a sales file says about each day and product."""

import datetime
from dataclasses import dataclass, field, replace

from assortment_gym.data.errors import Place
from assortment_gym.model.compiled import Flags, Ints

UNKNOWN = -1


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

    def of(self, products: Ints) -> "Sales":
        """The sales of the products at these positions."""
        tables = {name: getattr(self, name) for name in ("sold", "offered", "sold_out", "stocked")}
        return replace(
            self,
            names=tuple(self.names[i] for i in products),
            places=tuple(self.places[i] for i in products),
            **{name: table[:, products] for name, table in tables.items() if table is not None},
        )
