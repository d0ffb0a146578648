"""The state of a batch of shops, in the arrays that the serving kernel works on.

`Shelves` is the plain case: an order arrives at once, and all units of a product are alike.
`Stockrooms` adds lead times and shelf lives, by a delivery before each cycle's customers and ageing
after them. "A cycle" in docs/reference/dynamics.md gives the order of events, and `serving`
explains the arrays.
"""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from assortment_gym.model import serving
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.customers import Customers
from assortment_gym.model.draws import alias_table, fill_alias_table, table_size
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import project_order
from assortment_gym.model.logistics import Logistics
from assortment_gym.model.serving import (
    ATTRACTION,
    INVENTORY,
    KEY,
    MARGIN,
    OVERAGE,
    PROJECTED,
    SALES,
    SCRATCH,
    STOCKED,
    first_negative_row,
    serve_cycle,
)


class Shelves:
    """A batch of shops, one in each row. They share their limits and their arrival distribution.

    Each row has its own attractions, prices and customers, which `start_episode` sets.

    Args:
        rows: The number of shops.
        template: Gives the number of products, the limits, the arrivals and the choice model.
        logistics: Says whether unsold units are kept. Without it they are thrown out.
        record_choices: Whether to write each customer's choice into `choices`.
        days: Arrival distributions that are used in turn, cycle by cycle, in place of the
            template's. None of them may bring more customers than the template's can.
    """

    def __init__(
        self,
        rows: int,
        template: Instance,
        logistics: Logistics | None = None,
        record_choices: bool = False,
        days: Sequence[Arrivals] = (),
    ) -> None:
        products, max_customers = template.products, template.arrivals.max_customers
        table_length = table_size(products + 1)
        recorded_customers = max_customers if record_choices else 0
        # `serving` names the first index of `counts`, `clocks`, `values` and `_work`.
        self.counts = np.zeros((7, rows, products), dtype=np.int64)
        self.clocks = np.zeros((5, rows), dtype=np.int64)
        self.values = np.zeros((3, rows, products))
        self.proposal_tables = np.zeros((rows, table_length), dtype=np.int64)
        self.choices = np.full((rows, recorded_customers), -1, dtype=np.int64)
        self.profits = np.zeros(rows)
        self._work = np.zeros((3, table_length), dtype=np.int64)
        self._weights = np.ones(products + 1)  # the last is the weight of no purchase, and stays 1
        self._arrival_tables = _arrival_tables(days or [template.arrivals], max_customers)
        model = template.choice_model
        self._customers = None if model is None else Customers.of(model, rows)
        """Takes the place of the logit's kernel, if there is a choice model."""
        self._arrays = (
            self.counts,
            self.clocks,
            self.values,
            self.proposal_tables,
            self._arrival_tables,
            self._work,
            self._weights,
            self.choices,
            self.profits,
        )
        self._limits = template.limits.packed
        self._carryover = logistics is not None and logistics.carryover
        self._kernel_arguments: tuple[Any, ...] = (*self._arrays, self._limits, self._carryover)

    @property
    def position(self) -> Ints:
        """The inventory position, of shape (rows, N): units on hand plus units on order."""
        return self.counts[INVENTORY]

    def start_episode(
        self, row: int, attractions: Floats, margin: Floats, overage: Floats, key: int
    ) -> None:
        """Start an episode in one row, with no stock. `key` seeds all its random numbers."""
        self.counts[:, row] = 0
        self.clocks[:, row] = 0
        self.clocks[KEY, row] = key
        self.choices[row] = -1
        self.values[MARGIN, row] = margin
        self.values[OVERAGE, row] = overage
        Shelves.set_attractions(self, row, attractions)  # a subclass's override is for forks only

    def set_initial_inventory(self, row: int, units: Ints) -> None:
        """Put fresh units on hand in a row that has just been opened."""
        self.counts[INVENTORY, row] = units

    def set_attractions(self, row: int, attractions: Floats) -> None:
        """Make a row's customers choose by these attractions from now on."""
        self._work[:] = 0  # an old alias table there would reveal the true attractions to a fork
        self.values[ATTRACTION, row] = attractions
        self._weights[:-1] = attractions
        fill_alias_table(self.proposal_tables[row], self._weights, self._work[SCRATCH])
        if self._customers:
            self._customers.forget(row)

    def copy_history_from(self, other: Self) -> None:
        """Copy the stock and the counters of shelves of the same shape.

        The attractions and the key are not copied, so nothing hidden from an agent comes along.
        """
        self.counts[:] = other.counts
        self.clocks[:KEY] = other.clocks[:KEY]

    def step(self, orders: Ints) -> int:
        """Play one cycle in every row, for order-up-to levels of shape (rows, N).

        Returns -1. If an order has a negative level, it returns that row and changes nothing.
        """
        if self._customers is None:
            return serving.step_rows(orders, *self._kernel_arguments)
        invalid_row = first_negative_row(orders)
        if invalid_row < 0:
            self._before_customers(orders)
            self._customers.serve_cycle(
                self.counts,
                self.clocks,
                self.values,
                self._arrival_tables,
                self.choices,
                self.profits,
                self._carryover,
            )
            self._after_customers()
        return invalid_row

    def _before_customers(self, orders: Ints) -> None:
        _stock_rows(orders, self.counts, self.clocks, self._work, self._limits)

    def _after_customers(self) -> None:
        """Nothing is left to do, since the customers' kernel has booked the profit."""


@bare_kernel
def _stock_rows(orders: Ints, counts: Ints, clocks: Ints, work: Ints, limits: Ints) -> None:
    """Cut each row's order to the limits, and put it on the shelf."""
    for row in range(len(orders)):
        clocks[PROJECTED, row] = project_order(
            orders[row], counts[INVENTORY, row], limits, counts[STOCKED, row], work[SCRATCH]
        )


def _arrival_tables(days: Sequence[Arrivals], max_customers: int) -> Ints:
    """An alias table of the number of customers for each day, all of the same length."""
    padded = [np.pad(day.probabilities, (0, max_customers - day.max_customers)) for day in days]
    return np.array([alias_table(probabilities) for probabilities in padded])


# The second index of `Stockrooms.stock`.
POSITION = 0  # units on hand plus units on order
ORDERED = 1  # units ordered in the last cycle
EXPIRED = 2  # units thrown out in the last cycle
PIPELINE = 3  # where the orders on their way begin

# The first index of the kernel's `durations`, of shape (2, N).
_LEAD_TIME, _SHELF_LIFE = range(2)


class Stockrooms(Shelves):
    """Shelves whose orders take time to arrive, or whose units expire.

    `stock` has the shape (rows, 3 + longest lead time + longest shelf life, N). Its second index is
    `POSITION`, `ORDERED`, `EXPIRED`, or one of these:

    - `PIPELINE + k`: units on order that arrive in k cycles, where 0 is the coming cycle.
    - `first_age + k`: units on hand that can be sold for k + 1 more cycles.

    Units that never expire stay at the last index. Other units have moved on from there by the end
    of a cycle.
    """

    def __init__(self, rows: int, template: Instance, logistics: Logistics, *others: Any) -> None:
        super().__init__(rows, template, logistics, *others)
        self._shelf_lives = logistics.lives
        self.first_age = PIPELINE + logistics.longest_lead
        depth = self.first_age + logistics.longest_life
        self.stock = np.zeros((rows, depth, template.products), dtype=np.int64)
        self._limits, self._carryover = logistics.position_limits(template).packed, True
        self._logistics = (
            self.stock,
            np.array([logistics.leads, logistics.lives]),
            logistics.holding,
            self.first_age,
            logistics.issuing == "freshest",
        )
        self._kernel_arguments = (*self._arrays, self._limits, *self._logistics)

    @property
    def position(self) -> Ints:
        return self.stock[:, POSITION]

    def start_episode(
        self, row: int, attractions: Floats, margin: Floats, overage: Floats, key: int
    ) -> None:
        super().start_episode(row, attractions, margin, overage, key)
        self.stock[row] = 0

    def set_initial_inventory(self, row: int, units: Ints) -> None:
        super().set_initial_inventory(row, units)
        self.stock[row, POSITION] = units
        by_age = self.stock[row, self.first_age :]
        # A shelf life of 0, for no end, gives the index -1.
        by_age[self._shelf_lives - 1, np.arange(len(units))] = units

    def copy_history_from(self, other: Self) -> None:
        super().copy_history_from(other)
        self.stock[:] = other.stock

    def step(self, orders: Ints) -> int:
        if self._customers is None:
            return _step_rows_with_logistics(orders, *self._kernel_arguments)
        return super().step(orders)

    def _before_customers(self, orders: Ints) -> None:
        stock, durations, _, first_age, _ = self._logistics
        _order_rows(
            orders, self.counts, self.clocks, self._work, self._limits, stock, durations, first_age
        )

    def _after_customers(self) -> None:
        _age_rows(self.counts, self.values, self.profits, *self._logistics)


@bare_kernel
def _step_rows_with_logistics(
    orders: Ints,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    proposal_tables: Ints,
    arrival_tables: Ints,
    work: Ints,
    weights: Floats,
    choices: Ints,
    profits: Floats,
    limits: Ints,
    stock: Ints,
    durations: Ints,
    holding_cost: Floats,
    first_age: int,
    freshest_first: bool,
) -> int:
    """`serving.step_rows`, with a delivery before the customers and ageing after them."""
    invalid_row = first_negative_row(orders)
    if invalid_row >= 0:
        return invalid_row
    for row in range(len(orders)):
        _order_and_deliver(row, orders, counts, clocks, work, limits, stock, durations, first_age)
        # Serve with carryover. The profit that this returns would charge for every unit left.
        serve_cycle(
            row,
            counts,
            clocks,
            values,
            proposal_tables,
            arrival_tables,
            work,
            weights,
            choices,
            True,
        )
        profits[row] = _age_stock(
            row, counts, values, stock, durations, holding_cost, first_age, freshest_first
        )
    return -1


@bare_kernel
def _order_rows(
    orders: Ints,
    counts: Ints,
    clocks: Ints,
    work: Ints,
    limits: Ints,
    stock: Ints,
    durations: Ints,
    first_age: int,
) -> None:
    for row in range(len(orders)):
        _order_and_deliver(row, orders, counts, clocks, work, limits, stock, durations, first_age)


@bare_kernel
def _age_rows(
    counts: Ints,
    values: Floats,
    profits: Floats,
    stock: Ints,
    durations: Ints,
    holding_cost: Floats,
    first_age: int,
    freshest_first: bool,
) -> None:
    for row in range(len(profits)):
        profits[row] = _age_stock(
            row, counts, values, stock, durations, holding_cost, first_age, freshest_first
        )


@bare_kernel
def _order_and_deliver(
    row: int,
    orders: Ints,
    counts: Ints,
    clocks: Ints,
    work: Ints,
    limits: Ints,
    stock: Ints,
    durations: Ints,
    first_age: int,
) -> None:
    """Place one row's order, and put the units that are due on its shelf."""
    shop, by_age = stock[row], stock[row, first_age:]
    # ORDERED first holds the levels, and then the quantities.
    clocks[PROJECTED, row] = project_order(
        orders[row], shop[POSITION], limits, shop[ORDERED], work[SCRATCH]
    )
    for i in range(orders.shape[1]):
        shop[ORDERED, i] -= shop[POSITION, i]
        delivered = _deliver(shop[PIPELINE:, i], durations[_LEAD_TIME, i], shop[ORDERED, i])
        # A shelf life of 0, for no end, gives the index -1.
        by_age[durations[_SHELF_LIFE, i] - 1, i] += delivered
        counts[STOCKED, row, i] = counts[INVENTORY, row, i] + delivered


@bare_kernel
def _age_stock(
    row: int,
    counts: Ints,
    values: Floats,
    stock: Ints,
    durations: Ints,
    holding_cost: Floats,
    first_age: int,
    freshest_first: bool,
) -> float:
    """Remove what one row has sold, age the rest, and return the cycle's profit."""
    shop, by_age = stock[row], stock[row, first_age:]
    profit = 0.0
    for i in range(counts.shape[2]):
        sold = counts[SALES, row, i]
        _remove_sold(by_age[:, i], sold, freshest_first)
        expired = _shift_queue(by_age[:, i], durations[_SHELF_LIFE, i], 0)
        shop[EXPIRED, i] = expired
        counts[INVENTORY, row, i] -= expired
        shop[POSITION, i] += shop[ORDERED, i] - sold - expired
        profit += values[MARGIN, row, i] * sold - values[OVERAGE, row, i] * expired
        profit -= holding_cost[i] * counts[INVENTORY, row, i]
    return profit


@bare_kernel
def _deliver(pipeline: Ints, lead_time: int, ordered: int) -> int:
    """Add an order to one product's pipeline, and return the units that arrive in this cycle."""
    return _shift_queue(pipeline, lead_time, ordered) if lead_time else ordered


@bare_kernel
def _shift_queue(queue: Ints, length: int, entering: int) -> int:
    """Move `queue[:length]` one place towards index 0, and return the entry that drops out.

    `entering` takes the last place. With a length of 0 it drops out at once.
    """
    moving = entering
    for place in range(length - 1, -1, -1):
        queue[place], moving = moving, queue[place]
    return moving


@bare_kernel
def _remove_sold(by_age: Ints, sold: int, freshest_first: bool) -> None:
    """Take sold units out of one product's stock: oldest first (FIFO) or freshest first (LIFO)."""
    for step in range(len(by_age)):
        place = len(by_age) - 1 - step if freshest_first else step
        taken = min(by_age[place], sold)
        by_age[place] -= taken
        sold -= taken
