"""The kernel that serves a cycle's customers: multinomial logit choice, by rejection sampling.

The single env, the vector env, the planners' rollouts and the experiments of docs/methods/paper.md
all run this one kernel, unless there is a `choice_model`; see `customers`. There are N products,
and product i has the attraction (logit weight) v_i.

A customer who finds the set S in stock buys product i with probability v_i / (1 + Σ_S v), and buys
nothing with probability 1 / (1 + Σ_S v). S shrinks as products sell out. The choice is sampled so:

1. Draw a *proposal* from the full catalogue: product i with weight v_i, or no purchase with
   weight 1. An alias table does that in constant time.
2. Accept the proposal if the product is in stock or if it is no purchase. Otherwise draw again.

An accepted proposal has exactly the logit distribution over S. The proposals are a function of the
episode's key and the cycle, so all policies meet the same ones (common random numbers). When the
rejections have cost about as much as a new alias table, the table is rebuilt without the products
that are sold out; only from then on do the cycle's proposals depend on the stock. A cycle thus
costs O(N) for each table and O(1) for each customer. See "Seeds" in docs/reference/environment.md.

The kernel steps a batch of shops. Each shop is a *row*, and `shelves.Shelves` owns the arrays:

    orders           (rows, N)       the action: order-up-to levels
    counts           (7, rows, N)    each product's stock and sales
    clocks           (5, rows)       each shop's cycle, customers, random key and projection flag
    values           (3, rows, N)    each product's margin, overage and attraction
    proposal_tables  (rows, K)       alias tables of the N + 1 proposals; K is a power of two
    arrival_tables   (days, L)       alias tables of the number of customers; cycle t uses t % days
    work             (3, K)          scratch space that all rows share
    weights          (N + 1,)        scratch space for a table's weights; the last is always 1
    choices          (rows, M)       each customer's choice; M is 0 unless choices are recorded
    profits          (rows,)         the last cycle's profit

The constants below name the first index of `counts`, `clocks`, `values` and `work`.

Whether a random product is in stock is too unpredictable for the processor's branch predictor, so
the inner loop uses bit masks in place of `if`. For a 64-bit x, `x >> 63` has all bits set if x is
negative and none otherwise, and `mask & y` is then y or 0.
"""

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.draws import draw_outcome, fill_alias_table, random_bits
from assortment_gym.model.limits import project_order

# The first index of `counts`. The episode's running totals come last, from TOTAL_SALES on.
INVENTORY = 0  # units on hand now
STOCKED = 1  # units on the shelf when the last cycle's first customer came
SALES = 2  # units sold in the last cycle
EXPOSURE = 3  # the last cycle's customers who found the product in stock
TOTAL_SALES = 4  # units sold in the episode
TOTAL_NO_PURCHASES = 5  # customers in the episode who found it in stock and bought nothing at all
PENDING = 6  # the part of TOTAL_NO_PURCHASES that came after the product's latest sale

# The first index of `clocks`.
CUSTOMERS = 0  # in the last cycle
TOTAL_CUSTOMERS = 1  # in the episode
CYCLE = 2  # cycles completed, which is also the number of the coming cycle
KEY = 3  # the seed of all the episode's random numbers
PROJECTED = 4  # 1 if the last order broke a limit and was projected, else 0

# The first index of `values`.
MARGIN = 0  # profit per unit sold
OVERAGE = 1  # loss per unit left
ATTRACTION = 2  # the logit weight v

# The first index of `work`.
SLOTS = 0  # each product's packed state within a cycle, laid out below
IN_STOCK_TABLE = 1  # the alias table that is rebuilt without the sold-out products
SCRATCH = 2

# Within a cycle, the state is packed into integers of 21-bit fields, so that a proposal costs one
# load and one store. A field holds up to 2,097,151, which is above the most customers of a cycle.
#
#                   bits 42 to 62   bits 21 to 41      bits 0 to 20
#     the tally                     customers served   no-purchases among them
#     slots[i]      units left      the tally just after product i's latest sale in this cycle, or 0
#
# Slot N stands for no purchase, and never runs out.
_FIELD_MASK = 2**21 - 1
SERVED_SHIFT = 21
LEFT_SHIFT = 42

_ARRIVALS_POSITION = -2
"""Where a cycle's random stream has its number of customers. Proposals take 0, 1, 2 and so on."""


@bare_kernel
def step_rows(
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
    carryover: bool,
) -> int:
    """Play one cycle in every row: cut the order to the limits, stock it, and serve the customers.

    `limits` is `Limits.packed`. The result is -1 on success. If an order has a negative level, the
    result is that order's row, and nothing is changed.
    """
    invalid_row = first_negative_row(orders)
    if invalid_row >= 0:
        return invalid_row
    for row in range(len(orders)):
        clocks[PROJECTED, row] = project_order(
            orders[row], counts[INVENTORY, row], limits, counts[STOCKED, row], work[SCRATCH]
        )
        profits[row] = serve_cycle(
            row,
            counts,
            clocks,
            values,
            proposal_tables,
            arrival_tables,
            work,
            weights,
            choices,
            carryover,
        )
    return -1


@bare_kernel
def first_negative_row(orders: Ints) -> int:
    """The first row of `orders` that has a negative level, or -1 if there is none."""
    all_bits = 0  # its sign bit is set as soon as any level's is
    for row in range(len(orders)):
        for i in range(orders.shape[1]):
            all_bits |= orders[row, i]
        if all_bits < 0:
            return row
    return -1


@bare_kernel
def serve_cycle(
    row: int,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    proposal_tables: Ints,
    arrival_tables: Ints,
    work: Ints,
    weights: Floats,
    choices: Ints,
    carryover: bool,
) -> float:
    """Let one row's customers choose from `counts[STOCKED, row]`, and return the cycle's profit."""
    cycle_key, customers = cycle_key_and_customers(row, clocks, arrival_tables)
    open_shelf(counts[STOCKED, row], work[SLOTS])
    tally = _serve_customers(
        customers,
        cycle_key,
        proposal_tables[row],
        values[ATTRACTION, row],
        work,
        weights,
        choices[row],
    )
    return close_shelf(row, tally, work[SLOTS], counts, clocks, values, carryover)


@bare_kernel
def cycle_key_and_customers(row: int, clocks: Ints, arrival_tables: Ints) -> tuple[int, int]:
    """The key of the random numbers of a row's coming cycle, and its number of customers."""
    cycle_key = random_bits(clocks[KEY, row], clocks[CYCLE, row])
    day = clocks[CYCLE, row] % len(arrival_tables) if len(arrival_tables) > 1 else 0
    return cycle_key, draw_outcome(arrival_tables[day], random_bits(cycle_key, _ARRIVALS_POSITION))


@bare_kernel
def open_shelf(levels: Ints, slots: Ints) -> None:
    """Start a cycle: put each product's units into its slot."""
    for i in range(len(levels)):
        slots[i] = levels[i] << LEFT_SHIFT
    slots[len(levels)] = _FIELD_MASK << LEFT_SHIFT  # no purchase: more units than customers


@bare_kernel
def _serve_customers(
    customers: int,
    cycle_key: int,
    table: Ints,
    attractions: Floats,
    work: Ints,
    weights: Floats,
    choices: Ints,
) -> int:
    """Draw proposals from `table` until all customers are served, and return the cycle's tally."""
    slots, products = work[SLOTS], len(attractions)
    # Proposals come in blocks, whose length grows with the cost of building a table. After each
    # block, the table is rebuilt if it has had more rejections than half a block's length. These
    # numbers decide which proposals are drawn, so changing them would change a seed's episode.
    block_length = 4 * len(table) + 32
    tally = proposed = rejected_by_old_tables = 0
    all_served = customers << SERVED_SHIFT  # the tally reaches this with the last customer
    while tally < all_served:
        block_end = proposed + block_length
        while tally < all_served and proposed < block_end:
            proposal = draw_outcome(table, random_bits(cycle_key, proposed))
            if len(choices):  # a rejected proposal is overwritten by the same customer's next one
                choices[tally >> SERVED_SHIFT] = proposal + 1 if proposal < products else 0
            tally = try_proposal(proposal, products, tally, slots)
            proposed += 1
        rejected = proposed - (tally >> SERVED_SHIFT)
        if tally < all_served and 2 * (rejected - rejected_by_old_tables) > block_length:
            rejected_by_old_tables = rejected
            for i in range(products):
                is_in_stock = (slots[i] >> LEFT_SHIFT) > 0
                weights[i] = attractions[i] * is_in_stock
            table = work[IN_STOCK_TABLE]
            fill_alias_table(table, weights, work[SCRATCH])
    for customer in range(customers, len(choices)):
        choices[customer] = -1
    return tally


@bare_kernel
def try_proposal(proposal: int, products: int, tally: int, slots: Ints) -> int:
    """Accept or reject one proposal, and return the new tally.

    `proposal` is a product's index, or N for no purchase. This is the following, without a branch:

        if left > 0:
            served += 1
            no_purchases += 1 if proposal == N else 0
            slots[proposal] = (left - 1, served, no_purchases)
    """
    index = np.uint64(proposal)  # unsigned, so that Numba adds no test for a negative index
    slot = slots[index]
    left = slot >> LEFT_SHIFT
    in_stock_mask = -left >> 63
    is_no_purchase = proposal == products
    tally += in_stock_mask & ((1 << SERVED_SHIFT) + is_no_purchase)
    slot_after_sale = ((left - 1) << LEFT_SHIFT) | tally
    slots[index] = slot ^ (in_stock_mask & (slot ^ slot_after_sale))
    return tally


@bare_kernel
def close_shelf(
    row: int, tally: int, slots: Ints, counts: Ints, clocks: Ints, values: Floats, carryover: bool
) -> float:
    """End a cycle: unpack the tally and the slots into a row's counters, and return the profit."""
    profit = 0.0
    for i in range(counts.shape[2]):
        left = slots[i] >> LEFT_SHIFT
        sold = counts[STOCKED, row, i] - left

        # The tally of the customers who found this product in stock: the whole cycle's if units
        # are left, and otherwise the tally at its last sale.
        in_stock_mask = -left >> 63
        while_in_stock = (tally & in_stock_mask) | (slots[i] & ~in_stock_mask)
        no_purchases = while_in_stock & _FIELD_MASK
        no_purchases_since_sale = no_purchases - (slots[i] & _FIELD_MASK)
        unsold_mask = (sold - 1) >> 63  # any sale restarts the pending count

        counts[INVENTORY, row, i] = left * carryover  # without carryover they are thrown out
        counts[SALES, row, i] = sold
        counts[EXPOSURE, row, i] = (while_in_stock >> SERVED_SHIFT) & _FIELD_MASK
        counts[TOTAL_SALES, row, i] += sold
        counts[TOTAL_NO_PURCHASES, row, i] += no_purchases
        counts[PENDING, row, i] = (counts[PENDING, row, i] & unsold_mask) + no_purchases_since_sale
        profit += values[MARGIN, row, i] * sold - values[OVERAGE, row, i] * left
    clocks[CUSTOMERS, row] = tally >> SERVED_SHIFT
    clocks[TOTAL_CUSTOMERS, row] += tally >> SERVED_SHIFT
    clocks[CYCLE, row] += 1
    return profit
