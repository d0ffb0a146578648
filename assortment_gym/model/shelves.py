"""The state of a batch of shops, laid out for the kernel.

Orders on their way and stock by age, around the kernel that serves customers.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from assortment_gym.model import serving
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.draws import alias_table, fill_alias_table, table_size
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import project_order
from assortment_gym.model.logistics import Logistics
from assortment_gym.model.serving import (
    INVENTORY,
    MARGIN,
    OVERAGE,
    PROJECTED,
    SALES,
    SCRATCH,
    STOCKED,
    first_negative,
    serve_cycle,
)


class Shelves:
    """Shops that share limits and an arrival law, each with its own tastes, prices and customers.

    A shop is a row of each array, and `serving` names the planes. `days` are arrival laws that
    take turns in place of `template`'s, and none brings more customers than that can.
    """

    def __init__(
        self,
        rows: int,
        template: Instance,
        logistics: Logistics | None = None,
        record_choices: bool = False,
        days: Sequence[Arrivals] = (),
    ) -> None:
        products = template.products
        self.counts = np.zeros((7, rows, products), dtype=np.int64)
        self.clocks = np.zeros((5, rows), dtype=np.int64)
        self.values = np.zeros((3, rows, products))
        self.proposals = np.zeros((rows, table_size(products + 1)), dtype=np.int64)
        self.choices = np.full((rows, template.arrivals.most * record_choices), -1, dtype=np.int64)
        self.profits = np.zeros(rows)
        self._work = np.zeros((3, self.proposals.shape[1]), dtype=np.int64)
        self._weights = np.ones(products + 1)  # the last, of buying nothing, stays 1
        chances = [law.chances for law in days or [template.arrivals]]
        padded = (np.pad(own, (0, template.arrivals.most + 1 - len(own))) for own in chances)
        self._arrays = (
            self.counts,
            self.clocks,
            self.values,
            self.proposals,
            np.array([alias_table(own) for own in padded]),
            self._work,
            self._weights,
            self.choices,
            self.profits,
        )
        carryover = logistics is not None and logistics.carryover
        self._arguments: tuple[Any, ...] = (*self._arrays, template.limits.packed, carryover)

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
        fill_alias_table(self.proposals[row], self._weights, self._work[serving.SCRATCH])


# A row of `stock` has these lines of N, then those of the pipeline, then those of the ages.
POSITION, ORDERED, EXPIRED, PIPELINE = range(4)
# Lines of `terms`.
_LEAD, _LIFE = range(2)


class Stockrooms(Shelves):
    """Shelves whose orders take time or whose units age.

    Line k of the pipeline arrives in k cycles, and line k of the ages can be sold in k + 1 more.
    Units that never expire stay in the last line, which all others have left by a cycle's end.
    """

    def __init__(self, rows: int, template: Instance, logistics: Logistics, *others: Any) -> None:
        super().__init__(rows, template, logistics, *others)
        self._lives = logistics.lives
        self.first_age = PIPELINE + logistics.longest_lead
        lines = self.first_age + logistics.longest_life
        self.stock = np.zeros((rows, lines, template.products), dtype=np.int64)
        self._arguments = (
            *self._arrays,
            logistics.position_limits(template).packed,
            self.stock,
            np.array([logistics.leads, logistics.lives]),
            logistics.holding,
            self.first_age,
            logistics.issuing == "freshest",
        )

    @property
    def position(self) -> Ints:
        return self.stock[:, POSITION]

    def open(
        self, row: int, attractions: Floats, margin: Floats, overage: Floats, key: int
    ) -> None:
        super().open(row, attractions, margin, overage, key)
        self.stock[row] = 0

    def stock_up(self, row: int, units: Ints) -> None:
        super().stock_up(row, units)
        self.stock[row, POSITION] = units
        self.stock[row, self.first_age :][self._lives - 1, np.arange(len(units))] = units

    def take_history(self, other: Self) -> None:
        super().take_history(other)
        self.stock[:] = other.stock

    def step(self, orders: Ints) -> int:
        return _step_rows(orders, *self._arguments)


@bare_kernel
def _step_rows(
    orders: Ints,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    proposals: Ints,
    arrivals: Ints,
    work: Ints,
    weights: Floats,
    choices: Ints,
    profits: Floats,
    limits: Ints,
    stock: Ints,
    terms: Ints,
    holding: Floats,
    first_age: int,
    freshest: bool,
) -> int:
    """`serving.step_rows`, with a delivery before the customers and ageing after them."""
    bad = first_negative(orders)
    if bad >= 0:
        return bad
    for row in range(len(orders)):
        own, ages = stock[row], stock[row, first_age:]
        clocks[PROJECTED, row] = project_order(
            orders[row], own[POSITION], limits, own[ORDERED], work[SCRATCH]
        )
        for i in range(orders.shape[1]):
            own[ORDERED, i] -= own[POSITION, i]
            delivered = _deliver(own[PIPELINE:, i], terms[_LEAD, i], own[ORDERED, i])
            ages[terms[_LIFE, i] - 1, i] += delivered  # a life of 0, for no end, is the last line
            counts[STOCKED, row, i] = counts[INVENTORY, row, i] + delivered
        serve_cycle(row, counts, clocks, values, proposals, arrivals, work, weights, choices, True)
        profit = 0.0
        for i in range(orders.shape[1]):
            sold = counts[SALES, row, i]
            _issue(ages[:, i], sold, freshest)
            expired = own[EXPIRED, i] = _advance(ages[:, i], terms[_LIFE, i], 0)
            counts[INVENTORY, row, i] -= expired
            own[POSITION, i] += own[ORDERED, i] - sold - expired
            profit += values[MARGIN, row, i] * sold - values[OVERAGE, row, i] * expired
            profit -= holding[i] * counts[INVENTORY, row, i]
        profits[row] = profit
    return -1


@bare_kernel
def _deliver(pipeline: Ints, lead: int, ordered: int) -> int:
    """Place an order, and return the units that arrive now."""
    return _advance(pipeline, lead, ordered) if lead else ordered


@bare_kernel
def _advance(queue: Ints, length: int, newest: int) -> int:
    """Move a queue of this length on by a cycle, and return what leaves it."""
    for place in range(length - 1, -1, -1):
        queue[place], newest = newest, queue[place]
    return newest


@bare_kernel
def _issue(ages: Ints, sold: int, freshest: bool) -> None:
    """Take the units sold from one end of the ages."""
    for step in range(len(ages)):
        age = len(ages) - 1 - step if freshest else step
        taken = min(ages[age], sold)
        ages[age] -= taken
        sold -= taken
