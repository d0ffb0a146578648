"""The one kernel that serves customers, for a single env, a vector env and whole experiments.

A customer first draws a favourite from the full catalogue, buying nothing included, in constant
time. One who finds it out of stock draws again among what is left, down a tree of summed
attractions. The two draws together are exactly the logit choice among the products in stock, a
cycle costs O(N + M log N), and under any two policies a customer has the same favourite.
"""

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.draws import draw_alias, subkey, uniform
from assortment_gym.model.limits import project_order

# Planes of `counts`, shape (7, shops, N).
INVENTORY, STOCKED, SALES, EXPOSURE, TOTAL_SALES, TOTAL_NO_PURCHASES, PENDING = range(7)
# Planes of `clocks`, shape (5, shops).
CUSTOMERS, TOTAL_CUSTOMERS, CYCLE, KEY, PROJECTED = range(5)
# Planes of `values`, shape (4, shops, N + 1). The last column stands for buying nothing.
MARGIN, OVERAGE, ATTRACTION, FAVOURITES = range(4)
# Rows of `work`, shape (4, N + 1): units left, the no-purchases so far and the customers so far
# at each product's latest sale, and room for the projection.
LEFT, WALKED_AT_SALE, SERVED_AT_SALE, SCORES = range(4)


@bare_kernel
def step_shops(
    orders: Ints,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    arrivals: Floats,
    limits: Ints,
    carryover: bool,
    work: Ints,
    tree: Floats,
    choices: Ints,
    profits: Floats,
) -> int:
    """Run one cycle in every shop and return -1, or run none and return a row that is negative."""
    signs = 0
    for shop in range(len(orders)):
        for i in range(orders.shape[1]):
            signs |= orders[shop, i]
        if signs < 0:
            return shop
    for shop in range(len(orders)):
        clocks[PROJECTED, shop] = project_order(
            orders[shop], counts[INVENTORY, shop], limits, counts[STOCKED, shop], work[SCORES]
        )
        key = subkey(clocks[KEY, shop], clocks[CYCLE, shop])
        customers = np.int64(draw_alias(arrivals, uniform(key, -2)))
        open_shelf(counts[STOCKED, shop], work)
        walked = _serve(
            customers,
            key,
            values[FAVOURITES, shop],
            values[ATTRACTION, shop],
            work,
            tree,
            choices[shop],
        )
        profits[shop] = close_shelf(
            shop, customers, walked, work, counts, clocks, values, carryover
        )
    return -1


@bare_kernel
def open_shelf(levels: Ints, work: Ints) -> None:
    """Get `work` ready for a cycle's first customer."""
    for i in range(len(levels)):
        work[LEFT, i] = levels[i]
        work[WALKED_AT_SALE, i] = 0
        work[SERVED_AT_SALE, i] = 0
    work[LEFT, len(levels)] = 2**62  # buying nothing never sells out


@bare_kernel
def record_choice(choice: int, customer: int, walked: int, work: Ints) -> int:
    """Note one choice, N for nothing, and return the cycle's no-purchases so far."""
    work[LEFT, choice] -= 1
    work[WALKED_AT_SALE, choice] = walked
    work[SERVED_AT_SALE, choice] = customer + 1
    return walked + (np.int64(choice) == work.shape[1] - 1)


@bare_kernel
def _serve(
    customers: int,
    key: int,
    favourites: Floats,
    attractions: Floats,
    work: Ints,
    tree: Floats,
    choices: Ints,
) -> int:
    """Serve a cycle's customers one by one, and return how many bought nothing."""
    left = work[LEFT]
    walked = 0
    planted = False  # the tree is only built once someone needs a substitute
    for customer in range(customers):
        choice = draw_alias(favourites, uniform(key, customer))
        if left[choice] == 0:
            if not planted:
                _plant(tree, attractions, left)
                planted = True
            choice = _descend(tree, uniform(~key, customer))
        walked = record_choice(choice, customer, walked, work)
        if planted and left[choice] == 0:
            _prune(tree, choice)
        if len(choices):
            choices[customer] = (np.int64(choice) + 1) % len(left)
    for customer in range(customers, len(choices)):
        choices[customer] = -1
    return walked


@bare_kernel
def _plant(tree: Floats, attractions: Floats, left: Ints) -> None:
    """Node k sums nodes 2k and 2k + 1; the leaves hold the attractions of what is in stock."""
    leaves = len(tree) // 2
    for i in range(len(left)):
        tree[np.uint64(leaves + i)] = attractions[i] * (left[i] > 0)
    for node in range(leaves - 1, 0, -1):
        tree[np.uint64(node)] = tree[np.uint64(2 * node)] + tree[np.uint64(2 * node + 1)]


@bare_kernel
def _prune(tree: Floats, product: int) -> None:
    """Take a product out. Sums are redone, not reduced, so rounding leaves no trace of it."""
    node = len(tree) // 2 + np.int64(product)
    total = 0.0
    while node:
        tree[np.uint64(node)] = total
        total += tree[np.uint64(node ^ 1)]
        node >>= 1


@bare_kernel
def _descend(tree: Floats, draw: float) -> np.uint64:
    """The leaf that a uniform draw falls on; never an empty one, whatever the rounding."""
    leaves = len(tree) // 2
    target = draw * tree[1]
    node = 1
    while node < leaves:
        first = tree[np.uint64(2 * node)]
        second = (target >= first) & (tree[np.uint64(2 * node + 1)] > 0)
        target -= first * second
        node = 2 * node + second
    return np.uint64(node - leaves)


@bare_kernel
def close_shelf(
    shop: int,
    customers: int,
    walked: int,
    work: Ints,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    carryover: bool,
) -> float:
    """Bring a shop's counters up to date after a cycle, and return its profit."""
    profit = 0.0
    for i in range(counts.shape[2]):
        left = work[LEFT, i]
        sold = counts[STOCKED, shop, i] - left
        at_sale = work[WALKED_AT_SALE, i]
        passed_over = walked if left else at_sale
        counts[INVENTORY, shop, i] = left * carryover
        counts[SALES, shop, i] = sold
        counts[EXPOSURE, shop, i] = customers if left else work[SERVED_AT_SALE, i]
        counts[TOTAL_SALES, shop, i] += sold
        counts[TOTAL_NO_PURCHASES, shop, i] += passed_over
        counts[PENDING, shop, i] = counts[PENDING, shop, i] * (sold == 0) + passed_over - at_sale
        profit += values[MARGIN, shop, i] * sold - values[OVERAGE, shop, i] * left
    clocks[CUSTOMERS, shop] = customers
    clocks[TOTAL_CUSTOMERS, shop] += customers
    clocks[CYCLE, shop] += 1
    return profit
