"""The states of a small shop, numbered, with tables of the transitions between them.

Value iteration visits every state many times, so states are numbered and a transition is a look-up
in a table. There are three numberings: queue ids, grid indices and state numbers.

- A *queue id* stands for one product's whole queue (see `queues`), this cycle's order included.
  Queues that differ only in the order have consecutive ids, so ordering k units adds k to the id.
- A product's *state* is its queue without the order. The shop's state is a point in a grid with one
  axis for each product's states, and its *grid index* is that point's index in the flattened grid.
  It is a sum with one term for each product. Values are stored by grid index.
- The limits on all products together rule out parts of the grid. A *state number* counts only the
  feasible states, S in all. Policies are stored by state number.

To number a product's queues, they are arranged as a prefix tree with one level for each slot. A
node has a child for each number of units that the next slot can hold. The last level is the order,
so the leaves are the queues and their parents are the product's states. A node's *rank* is its
index within its level.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assortment_gym.model.compiled import Ints, bare_kernel
from assortment_gym.model.limits import Limits
from assortment_gym.planning.ahead.queues import (
    IS_LIFO,
    NEVER_EXPIRES,
    SHELF_SLOTS,
    SLOTS,
    queue_layout,
)
from assortment_gym.planning.ahead.truncation import Ceilings

Int32s = NDArray[np.int32]
"""The large tables have 32 bits an entry, which halves their memory."""

# The columns of `StateSpace.queue_table`.
AFTER_SALE = 0
"""The queue's id after one unit is sold, or -1 if its shelf is empty."""
NEXT_STATE = 1
"""The product's term in the grid index of the next state, if the cycle ends with this queue."""
ON_SHELF = 2
"""The units on the shelf."""
POSITION = 3
"""The units in the whole queue."""
EXPIRING = 4
"""The units that expire if the cycle ends with this queue."""
_COLUMNS = 5

# The rows of `StateSpace.product_offsets`.
_FIRST_ID, _GRID_STRIDE = range(2)
# The last axis of `StateSpace.tree_levels`.
_SLOT, _LEVEL_START = range(2)


class StateSpace(NamedTuple):
    """All the states within some ceilings. The last three attributes serve only `locate`.

    Attributes:
        ceilings: The upper bounds on positions and orders.
        queue_table: A row for each queue id, with the columns above. The products' queues follow
            one another.
        product_of_queue: The product of each queue id.
        grid_indices: Each state's grid index, ascending, shape (S,). State 0 is the empty shop.
        without_order: Each state's queue ids if nothing is ordered, shape (S, N).
        order_counts: The number of order sizes, from 0 up, that the ceilings allow for each state
            and product, shape (S, N).
        first_children: The `_QueueTree.first_children` of all products and levels, end to end.
        tree_levels: For each product and level, its slot and where its part of `first_children`
            starts; shape (N, slots of the longest queue, 2).
        product_offsets: Each product's first queue id and its stride in the grid, shape (2, N).
    """

    ceilings: Ceilings
    queue_table: Int32s
    product_of_queue: Int32s
    grid_indices: Ints
    without_order: Int32s
    order_counts: Int32s
    first_children: Int32s
    tree_levels: Ints
    product_offsets: Ints

    def locate(self, queues: Ints) -> tuple[int, Ints, bool]:
        """Look up one shop's queues, shape (N, slots). Units above the ceilings are left out.

        Returns:
            The state's grid index, each product's queue id, and whether no unit was left out.
        """
        queue_ids = np.empty(len(queues), np.int64)
        layout = queue_layout(self.ceilings.logistics)
        grid_index, is_within = _descend_trees(
            queues, layout, self.first_children, self.tree_levels, self.product_offsets, queue_ids
        )
        return grid_index, queue_ids, is_within


@lru_cache(maxsize=2)
def state_space_of(ceilings: Ceilings) -> StateSpace:
    """Build the state space. It is cached, since it does not depend on attractions or prices."""
    layout = queue_layout(ceilings.logistics)
    trees = [
        _QueueTree(ceilings.max_per_slot(i), max_position, layout[:, i])
        for i, max_position in enumerate(ceilings.limits.tops)
    ]
    queue_counts = [len(tree.table) for tree in trees]
    first_ids = np.cumsum([0, *queue_counts[:-1]])
    positions = [tree.table[tree.without_order, POSITION] for tree in trees]
    grid = feasible_grid(positions, ceilings.limits)

    without_order, order_counts = [], []
    for i, (tree, states) in enumerate(zip(trees, grid.coordinates, strict=True)):
        without_order.append(tree.without_order[states])
        order_counts.append(tree.order_counts[states])
        # A tree's table holds ranks within that tree. Make them grid terms and queue ids.
        tree.table[:, NEXT_STATE] *= grid.strides[i]
        tree.table[tree.table[:, AFTER_SALE] >= 0, AFTER_SALE] += first_ids[i]

    return StateSpace(
        ceilings=ceilings,
        queue_table=np.concatenate([tree.table for tree in trees]),
        product_of_queue=np.repeat(np.arange(len(trees), dtype=np.int32), queue_counts),
        grid_indices=grid.indices,
        without_order=(np.column_stack(without_order) + first_ids).astype(np.int32),
        order_counts=np.column_stack(order_counts),
        first_children=np.concatenate([level for tree in trees for level in tree.first_children]),
        tree_levels=_tree_levels(trees),
        product_offsets=np.array([first_ids, grid.strides]),
    )


class FeasibleGrid(NamedTuple):
    """The feasible points of a grid with one axis for each product.

    Attributes:
        indices: The points' indices in the flattened grid, ascending.
        coordinates: For each product, the points' coordinates on its axis.
        strides: What a step along each axis adds to the index, shape (N,). The last is 1.
    """

    indices: Ints
    coordinates: list[Ints]
    strides: Ints


def feasible_grid(axes: list[Int32s], limits: Limits) -> FeasibleGrid:
    """Find the points of a grid that keep to `capacity` and `max_assortment`.

    `axes[i][k]` is the number of units that product i has at coordinate k.
    """
    is_stocked = [np.sign(axis) for axis in axes]
    is_feasible = _sums_over_grid(axes) <= limits.capacity
    is_feasible &= _sums_over_grid(is_stocked) <= limits.max_assortment
    indices = np.flatnonzero(is_feasible)
    strides = np.ones(len(axes), np.int64)
    for i in reversed(range(len(axes) - 1)):
        strides[i] = strides[i + 1] * len(axes[i + 1])
    coordinates = [
        indices // stride % len(axis) for stride, axis in zip(strides, axes, strict=True)
    ]
    return FeasibleGrid(indices, coordinates, strides)


def _sums_over_grid(axes: list[Int32s]) -> Int32s:
    """For each point of the flattened grid, the sum of its entries on all the axes."""
    sums = axes[0]
    for axis in axes[1:]:
        sums = np.add.outer(sums, axis).ravel()
    return sums


class _QueueTree:
    """The prefix tree of one product's queues.

    Args:
        max_per_slot: The most units in each slot.
        max_position: The most units in all slots together.
        layout: The product's column of `queue_layout`.

    Attributes:
        slot_of_level: The slot that each level of the tree stands for.
        first_children: For each level, the rank of every parent's first child in that level, and
            then the level's size. The child for k units has the first child's rank plus k.
        table: The product's part of `StateSpace.queue_table`, but with a leaf's rank for
            `AFTER_SALE` and a state's rank for `NEXT_STATE`.
        without_order: For each of the product's states, the rank of the leaf that orders nothing.
        order_counts: For each of the product's states, the number of its leaves.
    """

    def __init__(self, max_per_slot: list[int], max_position: int, layout: Ints) -> None:
        self.slot_of_level = _slots_in_tree_order(layout)
        self.first_children: list[Int32s] = []
        # Both have an entry for each node of the deepest level so far, at first for the root.
        units_by_level: list[Int32s] = []
        positions = np.zeros(1, np.int32)
        for slot in self.slot_of_level:
            child_counts = np.minimum(max_position - positions, max_per_slot[slot]) + 1
            first_child = np.append(0, child_counts.cumsum()).astype(np.int32)
            ranks = np.arange(first_child[-1], dtype=np.int32)
            units = ranks - first_child[:-1].repeat(child_counts)
            units_by_level = [earlier.repeat(child_counts) for earlier in units_by_level]
            units_by_level.append(units)
            positions = positions.repeat(child_counts) + units
            self.first_children.append(first_child)

        first_leaves = self.first_children[-1]
        self.without_order, self.order_counts = first_leaves[:-1], np.diff(first_leaves)
        slots = [units_by_level[level] for level in np.argsort(self.slot_of_level)]
        self.table = self._tabulate(slots, positions, layout)

    def _tabulate(self, slots: list[Int32s], positions: Int32s, layout: Ints) -> Int32s:
        """Build `table`. `slots[k]` has the units in slot k of every leaf."""
        on_shelf = np.sum(slots[: layout[SHELF_SLOTS]], axis=0, dtype=np.int32)
        table = np.empty((len(positions), _COLUMNS), np.int32)
        table[:, AFTER_SALE] = np.where(on_shelf > 0, self._ranks(_after_sale(slots, layout)), -1)
        table[:, NEXT_STATE] = self._ranks(_after_ageing(slots, layout))
        table[:, ON_SHELF] = on_shelf
        table[:, POSITION] = positions
        table[:, EXPIRING] = 0 if layout[NEVER_EXPIRES] else slots[0]
        return table

    def _ranks(self, slots: list[Int32s]) -> Int32s:
        """The ranks of many queues or, if the order's slot is left out, of many states."""
        ranks = np.zeros(1, np.int32)
        for level in range(len(slots)):
            ranks = self.first_children[level][ranks] + slots[self.slot_of_level[level]]
        return ranks


def _slots_in_tree_order(layout: Ints) -> list[int]:
    """One product's slots from the root of its tree down: in transit, on the shelf, the order.

    A sale changes only the shelf, so in this order it leads to a leaf that is near in memory.
    """
    order_slot = int(layout[SLOTS]) - 1
    state_slots = list(range(order_slot))
    shelf, in_transit = state_slots[: layout[SHELF_SLOTS]], state_slots[layout[SHELF_SLOTS] :]
    return [*in_transit, *shelf, order_slot]


def _after_sale(slots: list[Int32s], layout: Ints) -> list[Int32s]:
    """Many queues of one product after each sells one unit, if its shelf has any."""
    shelf = range(layout[SHELF_SLOTS])
    after, still_to_sell = list(slots), np.ones_like(slots[0])
    for slot in reversed(shelf) if layout[IS_LIFO] else shelf:
        sold = np.minimum(slots[slot], still_to_sell)
        after[slot] = slots[slot] - sold
        still_to_sell = still_to_sell - sold
    return after


def _after_ageing(slots: list[Int32s], layout: Ints) -> list[Int32s]:
    """The states to which many queues of one product lead when the cycle ends."""
    if layout[NEVER_EXPIRES]:
        return [slots[0] + slots[1], *slots[2:]]
    return slots[1:]


def _tree_levels(trees: list[_QueueTree]) -> Ints:
    """Build `StateSpace.tree_levels`."""
    depth = max(len(tree.slot_of_level) for tree in trees)
    levels = np.zeros((len(trees), depth, 2), np.int64)
    start = 0
    for i, tree in enumerate(trees):
        for level, slot in enumerate(tree.slot_of_level):
            levels[i, level, _SLOT] = slot
            levels[i, level, _LEVEL_START] = start
            start += len(tree.first_children[level])
    return levels


@bare_kernel
def _descend_trees(
    queues: Ints,
    layout: Ints,
    first_children: Int32s,
    tree_levels: Ints,
    product_offsets: Ints,
    queue_ids: Ints,
) -> tuple[int, bool]:
    """The kernel of `StateSpace.locate`. It writes `queue_ids`, and returns the other results."""
    grid_index, is_within = 0, True
    for i in range(len(queues)):
        parent_rank = rank = 0
        for level in range(layout[SLOTS, i]):
            parent_rank = rank
            parent = tree_levels[i, level, _LEVEL_START] + parent_rank
            wanted_child = first_children[parent] + queues[i, tree_levels[i, level, _SLOT]]
            last_child = first_children[parent + 1] - 1
            rank = min(wanted_child, last_child)
            is_within &= rank == wanted_child
        grid_index += parent_rank * product_offsets[_GRID_STRIDE, i]
        queue_ids[i] = rank + product_offsets[_FIRST_ID, i]
    return grid_index, is_within
