"""The state of a batch of shops, laid out for the kernel."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from assortment_gym.model import serving
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.draws import alias_table, fill_alias_table, table_size
from assortment_gym.model.instance import Instance
from assortment_gym.model.logistics import Logistics


class Shelves:
    """Shops that share limits and an arrival law, each with its own tastes, prices and customers.

    A shop is a row of each array, and `serving` names the planes. `days` are arrival laws that
    take turns in place of `like`'s, and none brings more customers than that can.
    """

    def __init__(
        self,
        rows: int,
        like: Instance,
        logistics: Logistics | None = None,
        record_choices: bool = False,
        days: Sequence[Arrivals] = (),
    ) -> None:
        products = like.products
        self.counts = np.zeros((7, rows, products), dtype=np.int64)
        self.clocks = np.zeros((5, rows), dtype=np.int64)
        self.values = np.zeros((3, rows, products))
        self.wishes = np.zeros((rows, table_size(products + 1)), dtype=np.int64)
        self.choices = np.full((rows, like.arrivals.most * record_choices), -1, dtype=np.int64)
        self.profits = np.zeros(rows)
        self._work = np.zeros((3, self.wishes.shape[1]), dtype=np.int64)
        self._weights = np.ones(products + 1)  # the last, of buying nothing, stays 1
        chances = [law.chances for law in days or [like.arrivals]]
        padded = (np.pad(own, (0, like.arrivals.most + 1 - len(own))) for own in chances)
        self._arrays = (
            self.counts,
            self.clocks,
            self.values,
            self.wishes,
            np.array([alias_table(own) for own in padded]),
            self._work,
            self._weights,
            self.choices,
            self.profits,
        )
        carryover = logistics is not None and logistics.carryover
        self._arguments: tuple[Any, ...] = (*self._arrays, like.limits.packed, carryover)

    @property
    def position(self) -> Ints:
        """Each row's units on hand plus those on order."""
        return self.counts[serving.INVENTORY]

    def step(self, orders: Ints) -> int:
        """Run one cycle in every row and return -1, or run none and return a negative row."""
        return serving.step_rows(orders, *self._arguments)

    def take_history(self, other: Self) -> None:
        """Take on the stock and the counts of shelves alike, but not their tastes or customers."""
        self.counts[:] = other.counts
        self.clocks[: serving.KEY] = other.clocks[: serving.KEY]

    def open(
        self, row: int, attractions: Floats, margin: Floats, overage: Floats, key: int
    ) -> None:
        """Start an episode in one row. `key` decides all its customers."""
        self.counts[:, row] = 0
        self.clocks[:, row] = 0
        self.clocks[serving.KEY, row] = key
        self.choices[row] = -1
        self.values[serving.MARGIN, row] = margin
        self.values[serving.OVERAGE, row] = overage
        Shelves.believe(self, row, attractions)

    def stock_up(self, row: int, units: Ints) -> None:
        """Give a row that has just been opened these fresh units."""
        self.counts[serving.INVENTORY, row] = units

    def believe(self, row: int, attractions: Floats) -> None:
        """Have a row's customers choose by these attractions from now on."""
        self._work[:] = 0  # it may hold a table of the old ones
        self.values[serving.ATTRACTION, row] = self._weights[:-1] = attractions
        fill_alias_table(self.wishes[row], self._weights, self._work[serving.SCRATCH])
