"""The one kernel that serves customers, for a single env, a vector env and whole experiments.

A cycle's key fixes a stream of wishes, drawn from the full catalogue and buying nothing in
proportion to their attractions. Each customer takes the next wish that can be met, which is
exactly the logit choice among the products in stock, and every policy meets the same wishes. Once
the wishes passed over have cost as much as a new table would, the table is rebuilt without what is
sold out. So a cycle costs O(N) per table and O(1) per customer.
"""

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.draws import draw, fill_alias_table, random_bits
from assortment_gym.model.limits import project_order

# Planes of `counts`, shape (7, rows, N).
INVENTORY, STOCKED, SALES, EXPOSURE, TOTAL_SALES, TOTAL_NO_PURCHASES, PENDING = range(7)
# Planes of `clocks`, shape (5, rows).
CUSTOMERS, TOTAL_CUSTOMERS, CYCLE, KEY, PROJECTED = range(5)
# Planes of `values`, shape (3, rows, N).
MARGIN, OVERAGE, ATTRACTION = range(3)
# Rows of `work`, as long as an alias table.
SLOTS, SPARE_TABLE, SCRATCH = range(3)

# A product's slot is one word of three 21-bit fields, so that a wish costs one load and one store:
# the units left, then the cycle's tally at its latest sale. A tally is the customers served, then
# the no-purchases among them. Slot N stands for buying nothing.
_FIELD = 2**21 - 1
SERVED_SHIFT, LEFT_SHIFT = 21, 42


@bare_kernel
def step_rows(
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
    carryover: bool,
) -> int:
    """Run one cycle in every row and return -1, or run none and return a row that is negative."""
    bad = first_negative(orders)
    if bad >= 0:
        return bad
    for row in range(len(orders)):
        clocks[PROJECTED, row] = project_order(
            orders[row], counts[INVENTORY, row], limits, counts[STOCKED, row], work[SCRATCH]
        )
        profits[row] = serve_cycle(
            row, counts, clocks, values, proposals, arrivals, work, weights, choices, carryover
        )
    return -1


@bare_kernel
def first_negative(orders: Ints) -> int:
    """The first row with a level below zero, or -1."""
    signs = 0
    for row in range(len(orders)):
        for i in range(orders.shape[1]):
            signs |= orders[row, i]
        if signs < 0:
            return row
    return -1


@bare_kernel
def serve_cycle(
    row: int,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    proposals: Ints,
    arrivals: Ints,
    work: Ints,
    weights: Floats,
    choices: Ints,
    carryover: bool,
) -> float:
    """Let a cycle's customers choose from what a row has stocked, and return its profit."""
    key = random_bits(clocks[KEY, row], clocks[CYCLE, row])
    day = clocks[CYCLE, row] % len(arrivals) if len(arrivals) > 1 else 0
    customers = draw(arrivals[day], random_bits(key, -2))
    open_shelf(counts[STOCKED, row], work[SLOTS])
    tally = _serve(
        customers, key, proposals[row], values[ATTRACTION, row], work, weights, choices[row]
    )
    return close_shelf(row, tally, work[SLOTS], counts, clocks, values, carryover)


@bare_kernel
def open_shelf(levels: Ints, slots: Ints) -> None:
    """Get the slots ready for a cycle's first customer."""
    for i in range(len(levels)):
        slots[i] = levels[i] << LEFT_SHIFT
    slots[len(levels)] = _FIELD << LEFT_SHIFT  # more than can come


@bare_kernel
def meet_wish(wish: int, products: int, tally: int, slots: Ints) -> int:
    """Serve a customer if the wish is in stock, and return the tally. There is no branch."""
    slot = slots[np.uint64(wish)]
    left = slot >> LEFT_SHIFT
    in_stock = -left >> 63
    tally += in_stock & ((1 << SERVED_SHIFT) + (wish == products))
    slots[np.uint64(wish)] = slot ^ (in_stock & (slot ^ ((left - 1) << LEFT_SHIFT | tally)))
    return tally


@bare_kernel
def _serve(
    customers: int,
    key: int,
    table: Ints,
    attractions: Floats,
    work: Ints,
    weights: Floats,
    choices: Ints,
) -> int:
    """Serve a cycle's customers one by one, and return its tally."""
    slots, products = work[SLOTS], len(attractions)
    patience = 4 * len(table) + 32
    tally = position = passed_over = 0
    done = customers << SERVED_SHIFT
    while tally < done:
        stop = position + patience
        while tally < done and position < stop:
            wish = draw(table, random_bits(key, position))
            if len(choices):
                choices[tally >> SERVED_SHIFT] = wish + 1 if wish < products else 0
            tally = meet_wish(wish, products, tally, slots)
            position += 1
        if tally < done and 2 * (position - (tally >> SERVED_SHIFT) - passed_over) > patience:
            passed_over = position - (tally >> SERVED_SHIFT)
            for i in range(products):
                weights[i] = attractions[i] * (slots[i] >> LEFT_SHIFT > 0)
            table = work[SPARE_TABLE]
            fill_alias_table(table, weights, work[SCRATCH])
    for customer in range(customers, len(choices)):
        choices[customer] = -1
    return tally


@bare_kernel
def close_shelf(
    row: int, tally: int, slots: Ints, counts: Ints, clocks: Ints, values: Floats, carryover: bool
) -> float:
    """Bring a row's counters up to date after a cycle, and return its profit."""
    profit = 0.0
    for i in range(counts.shape[2]):
        left = slots[i] >> LEFT_SHIFT
        sold = counts[STOCKED, row, i] - left
        in_stock = -left >> 63
        witnessed = (tally & in_stock) | (slots[i] & ~in_stock)
        since_sale = (witnessed & _FIELD) - (slots[i] & _FIELD)
        counts[INVENTORY, row, i] = left * carryover
        counts[SALES, row, i] = sold
        counts[EXPOSURE, row, i] = witnessed >> SERVED_SHIFT & _FIELD
        counts[TOTAL_SALES, row, i] += sold
        counts[TOTAL_NO_PURCHASES, row, i] += witnessed & _FIELD
        counts[PENDING, row, i] = (counts[PENDING, row, i] & (sold - 1) >> 63) + since_sale
        profit += values[MARGIN, row, i] * sold - values[OVERAGE, row, i] * left
    clocks[CUSTOMERS, row] = tally >> SERVED_SHIFT
    clocks[TOTAL_CUSTOMERS, row] += tally >> SERVED_SHIFT
    clocks[CYCLE, row] += 1
    return profit
