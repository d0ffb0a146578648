"""Every state of a small shop, numbered, and where a sale and a night lead from each.

A product's queues are the leaves of a tree with a level for each slot. The order is the last slot,
so the product's states are the level above the leaves, and a state's orders are consecutive
leaves. The shop's state has a cell in the grid of its products' states.
"""

from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assortment_gym.model.compiled import Ints, bare_kernel
from assortment_gym.model.limits import Limits
from assortment_gym.planning.ahead.mdp import ENDLESS, FRESHEST, LENGTH, SHELF, layout_of
from assortment_gym.planning.ahead.truncation import Ceilings

Small = NDArray[np.int32]

# Columns of `StateSpace.leaves`: the leaf after a sale, or -1 if the shelf is bare; what the state
# on the next morning adds to the cell; and the units on the shelf, in the position and expiring.
SOLD, AGED, ON_SHELF, POSITION, EXPIRING = range(5)
# Rows of `StateSpace.roots`.
_FIRST_LEAF, _STRIDE = range(2)


class StateSpace(NamedTuple):
    """The leaves of all products, one product after another, and the states within the limits."""

    ceilings: Ceilings
    leaves: Small
    owner: Small
    """Each leaf's product."""
    cells: Ints
    """Each state's cell, rising. The empty shop is the first."""
    idle: Small
    """For each state and product, the leaf of ordering nothing."""
    choices: Small
    """For each state and product, the number of orders."""
    children: Small
    """For each inner node, level by level, the rank of its first child; and each level's size."""
    levels: Ints
    """For each product and level, its slot and where it begins in `children`."""
    roots: Ints

    def locate(self, queues: Ints) -> tuple[int, Ints, bool]:
        """The cell and leaves of these queues, and whether all their units found room."""
        leaves, layout = np.empty(len(queues), np.int64), layout_of(self.ceilings.logistics)
        cell, fits = _descend(queues, layout, self.children, self.levels, self.roots, leaves)
        return cell, leaves, fits


@lru_cache(maxsize=2)
def state_space_of(ceilings: Ceilings) -> StateSpace:
    """The table, built once for a set of ceilings."""
    layout = layout_of(ceilings.logistics)
    trees = [
        _Tree(ceilings.slot_tops(i), top, layout[:, i])
        for i, top in enumerate(ceilings.limits.tops)
    ]
    sizes = [len(tree.leaves) for tree in trees]
    first_leaves = np.cumsum([0, *sizes[:-1]])
    idle = [tree.children[-1][:-1] for tree in trees]
    cells, states, strides = feasible_cells(
        [tree.leaves[own, POSITION] for tree, own in zip(trees, idle, strict=True)], ceilings.limits
    )
    levels = np.zeros((len(trees), layout[LENGTH].max(), 2), np.int64)
    start = 0
    for i, tree in enumerate(trees):
        tree.leaves[:, AGED] *= strides[i]
        tree.leaves[tree.leaves[:, SOLD] >= 0, SOLD] += first_leaves[i]
        for level, slot in enumerate(_nesting(layout[:, i])):
            levels[i, level] = slot, start
            start += len(tree.children[level])
    return StateSpace(
        ceilings,
        np.concatenate([tree.leaves for tree in trees]),
        np.repeat(np.arange(len(trees), dtype=np.int32), sizes),
        cells,
        (np.column_stack(list(map(np.take, idle, states))) + first_leaves).astype(np.int32),
        np.column_stack([np.diff(t.children[-1])[s] for t, s in zip(trees, states, strict=True)]),
        np.concatenate([level for tree in trees for level in tree.children]),
        levels,
        np.array([first_leaves, strides]),
    )


def feasible_cells(units: list[Small], limits: Limits) -> tuple[Ints, list[Ints], Ints]:
    """In a grid whose axes hold so many units: the feasible cells, their indices, the strides."""

    def totals(axes: list[Small]) -> Small:
        return reduce(lambda sums, axis: np.add.outer(sums, axis).ravel(), axes)

    fits = totals(units) <= limits.capacity
    fits &= totals([np.sign(axis) for axis in units]) <= limits.max_assortment
    cells = np.flatnonzero(fits)
    strides = np.cumprod([1, *map(len, units[:0:-1])])[::-1].copy()
    indices = [cells // stride % len(axis) for stride, axis in zip(strides, units, strict=True)]
    return cells, indices, strides


class _Tree:
    """One product's queues with at most `top` units."""

    def __init__(self, slot_tops: list[int], top: int, shape: Ints) -> None:
        self.children: list[Small] = []
        self._nesting = _nesting(shape)
        levels: list[Small] = []
        position = np.zeros(1, np.int32)
        for slot in self._nesting:
            choices = np.minimum(top - position, slot_tops[slot]) + 1
            first = np.append(0, choices.cumsum()).astype(np.int32)
            units = np.arange(first[-1], dtype=np.int32) - first[:-1].repeat(choices)
            levels = [*(level.repeat(choices) for level in levels), units]
            position = position.repeat(choices) + units
            self.children.append(first)
        slots = [levels[level] for level in np.argsort(self._nesting)]
        shelf = np.sum(slots[: shape[SHELF]], axis=0, dtype=np.int32)
        self.leaves = np.empty((len(position), 5), np.int32)
        self.leaves[:, SOLD] = np.where(shelf > 0, self._rank(_after_sale(slots, shape)), -1)
        self.leaves[:, AGED] = self._rank(
            [slots[0] + slots[1], *slots[2:]] if shape[ENDLESS] else slots[1:]
        )
        self.leaves[:, ON_SHELF] = shelf
        self.leaves[:, POSITION] = position
        self.leaves[:, EXPIRING] = 0 if shape[ENDLESS] else slots[0]

    def _rank(self, slots: list[Small]) -> Small:
        rank = np.zeros(1, np.int32)
        for first, slot in zip(self.children, self._nesting[: len(slots)], strict=False):
            rank = first[rank] + slots[slot]
        return rank


def _nesting(shape: Ints) -> list[int]:
    """The slot of each level. With the pipeline above the shelf, a sale stays close in memory."""
    *held, order = range(shape[LENGTH])
    return [*held[shape[SHELF] :], *held[: shape[SHELF]], order]


def _after_sale(slots: list[Small], shape: Ints) -> list[Small]:
    after, wanted = list(slots), np.ones_like(slots[0])
    for slot in range(shape[SHELF])[:: -1 if shape[FRESHEST] else 1]:
        taken = np.minimum(slots[slot], wanted)
        after[slot], wanted = slots[slot] - taken, wanted - taken
    return after


@bare_kernel
def _descend(
    queues: Ints, layout: Ints, children: Small, levels: Ints, roots: Ints, leaves: Ints
) -> tuple[int, bool]:
    """Walk down each product's tree, leaving out the units for which a slot has no room."""
    cell, fits = 0, True
    for i in range(len(queues)):
        state = rank = 0
        for level in range(layout[LENGTH, i]):
            state, slot, node = rank, levels[i, level, 0], levels[i, level, 1] + rank
            rank = min(children[node] + queues[i, slot], children[node + 1] - 1)
            fits &= rank == children[node] + queues[i, slot]
        cell += state * roots[_STRIDE, i]
        leaves[i] = rank + roots[_FIRST_LEAF, i]
    return cell, fits
