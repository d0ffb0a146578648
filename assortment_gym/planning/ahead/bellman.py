"""One cycle of looking ahead over a table: Q(s, a) = E[profit + h(s')], and its best a.

The joint law of a cycle's sales, for every shelf of a small shop.
"""

from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints, bare_kernel, kernel
from assortment_gym.model.limits import CAPACITY, MAX_ASSORTMENT
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.state_space import (
    AGED,
    EXPIRING,
    ON_SHELF,
    POSITION,
    SOLD,
    Small,
    StateSpace,
    feasible_cells,
)
from assortment_gym.planning.ahead.truncation import Ceilings

_NEGLIGIBLE = 1e-25


class SalesLaws(NamedTuple):
    """The chances for shelf u begin at `starts[u · strides]`, with the last product's sales
    running fastest."""

    chances: Floats
    starts: Ints
    strides: Ints


def sales_laws(mdp: Mdp, ceilings: Ceilings) -> SalesLaws:
    """The laws for all the shelves under these ceilings."""
    axes = [np.arange(top + 1, dtype=np.int32) for top in ceilings.shelf_tops]
    cells, levels, strides = feasible_cells(axes, ceilings.limits)
    shelves = np.column_stack(levels)
    ends = np.append(0, (shelves + 1).prod(axis=1).cumsum())
    starts, chances = np.zeros(cells[-1] + 1, np.int64), np.zeros(ends[-1])
    starts[cells] = ends[:-1]
    for shelf, start, end in zip(shelves, ends, ends[1:], strict=False):
        _fill(shelf, mdp.attractions, mdp.arrivals.chances, chances[start:end])
    return SalesLaws(chances, starts, strides)


@kernel
def _fill(shelf: Ints, attractions: Floats, crowds: Floats, chances: Floats) -> None:
    """Carry the law of the sales forward a customer at a time, and mix over their number."""
    outcomes, products = len(chances), len(shelf)
    steps, offered = np.empty(products, np.int64), np.zeros((outcomes, products))
    passes, law = np.ones(outcomes), np.zeros(outcomes)
    step = outcomes
    for i in range(products):
        steps[i] = step = step // (shelf[i] + 1)
        for sales in range(outcomes):
            if sales // step % (shelf[i] + 1) < shelf[i]:
                offered[sales, i] = attractions[i]
                passes[sales] += attractions[i]
    law[0] = 1.0
    for crowd in crowds:
        for sales in range(outcomes - 1, -1, -1):
            if law[sales] > _NEGLIGIBLE:
                chances[sales] += crowd * law[sales]
                law[sales] /= passes[sales]
                for i in range(products):
                    if offered[sales, i]:
                        law[sales + steps[i]] += law[sales] * offered[sales, i]


_TIE = 1e-10
"""A larger order must be better by this much of the stake."""

_Cycle = tuple[Small, Floats, Floats, Floats, Ints, Ints]
"""The leaves, what closing on each is worth, the margins, and the `SalesLaws`."""


class Bellman:
    """Values h are by cell. A policy gives a leaf for each state and product."""

    def __init__(self, mdp: Mdp, table: StateSpace) -> None:
        self.table = table
        self._tie = _TIE * mdp.stake
        shelf, expiring, owner = table.leaves[:, ON_SHELF], table.leaves[:, EXPIRING], table.owner
        # A cycle earns the margin of all that is on the shelf, and gives back that of what is left.
        closing = -mdp.margin[owner] * shelf - mdp.overage[owner] * expiring
        closing -= mdp.logistics.holding[owner] * (shelf - expiring)
        self._cycle = table.leaves, closing, mdp.margin, *sales_laws(mdp, table.ceilings)
        self._work = np.empty((2, len(mdp.margin)), np.int64)

    def q_value(self, values: Floats, leaves: Ints) -> float:
        """Q of one state and order."""
        return _q_value(self._cycle, values, leaves, self._work[0])

    def sweep(self, values: Floats, lowest: Small, choices: Small) -> tuple[Floats, Small]:
        """Each state's best Q among so many orders from the lowest leaves on, and that policy."""
        best, policy = np.empty(len(lowest)), np.empty_like(lowest)
        limits = self.table.ceilings.limits.packed
        _sweep(self._cycle, values, lowest, choices, limits, self._tie, self._work, best, policy)
        return best, policy

    def reached(self, policy: Small) -> Flags:
        """The states to which a policy can lead from the empty shop."""
        cells = self.table.cells
        states = np.zeros(cells[-1] + 1, np.int32)
        states[cells] = np.arange(len(cells))
        found, todo = np.zeros(len(cells), np.bool_), np.zeros(len(cells), np.int64)
        _explore(self.table.leaves, policy, states, self._work[0], todo, found)
        return found


@bare_kernel
def _sell_next(leaves: Small, opening: Ints, closing: Ints, products: int) -> bool:
    """Move on to the next sales of the first so many products, if there are any."""
    for i in range(products - 1, -1, -1):
        closing[i] = leaves[closing[i], SOLD]
        if closing[i] >= 0:
            return True
        closing[i] = opening[i]
    return False


@bare_kernel
def _q_value(cycle: _Cycle, values: Floats, opening: Ints, left: Ints) -> float:
    leaves, closing, margin, chances, starts, strides = cycle
    last = len(opening) - 1
    total, shelf = 0.0, 0
    for i in range(last + 1):
        left[i] = opening[i]
        total += margin[i] * leaves[opening[i], ON_SHELF]
        shelf += strides[i] * leaves[opening[i], ON_SHELF]
    outcome = np.uint64(starts[shelf])
    while True:
        money, cell = 0.0, 0
        for i in range(last):
            money += closing[left[i]]
            cell += leaves[left[i], AGED]
        leaf = opening[last]
        while leaf >= 0:
            at = np.uint64(leaf)
            later = values[np.uint64(cell + leaves[at, AGED])]
            total += chances[outcome] * (money + closing[at] + later)
            outcome += np.uint64(1)
            leaf = leaves[at, SOLD]
        if not _sell_next(leaves, opening, left, last):
            return total


@bare_kernel
def _order_next(leaves: Small, lowest: Small, choices: Small, limits: Ints, order: Ints) -> bool:
    """Move on to the next order within the joint limits, if there is one."""
    for i in range(len(order) - 1, -1, -1):
        order[i] += 1
        if order[i] < lowest[i] + choices[i]:
            units = kinds = 0
            for leaf in order:
                units += leaves[leaf, POSITION]
                kinds += leaves[leaf, POSITION] > 0
            if units <= limits[CAPACITY] and kinds <= limits[MAX_ASSORTMENT]:
                return True
        order[i] = lowest[i]
    return False


@bare_kernel
def _sweep(
    cycle: _Cycle,
    values: Floats,
    lowest: Small,
    choices: Small,
    limits: Ints,
    tie: float,
    work: Ints,
    best: Floats,
    policy: Small,
) -> None:
    order, left = work[0], work[1]
    for state in range(len(lowest)):
        for i in range(len(order)):
            order[i] = lowest[state, i]
        best[state], more = -np.inf, True
        while more:
            q = _q_value(cycle, values, order, left)
            if q > best[state] + tie:
                best[state] = q
                for i in range(len(order)):
                    policy[state, i] = order[i]
            more = _order_next(cycle[0], lowest[state], choices[state], limits, order)


@bare_kernel
def _explore(
    leaves: Small, policy: Small, states: Small, left: Ints, todo: Ints, found: Flags
) -> None:
    found[0], waiting = True, 1
    while waiting:
        waiting -= 1
        opening, more = policy[todo[waiting]], True
        for i in range(len(left)):
            left[i] = opening[i]
        while more:
            cell = 0
            for leaf in left:
                cell += leaves[leaf, AGED]
            if not found[states[cell]]:
                found[states[cell]], todo[waiting] = True, states[cell]
                waiting += 1
            more = _sell_next(leaves, opening, left, len(left))
