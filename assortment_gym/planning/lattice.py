"""The exact oracle: the value of every feasible plan from one backward pass."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assortment_gym import budgets
from assortment_gym.model.compiled import Floats, Ints, bare_kernel, kernel, summing_kernel
from assortment_gym.model.limits import CAPACITY, MAX_ASSORTMENT, Limits
from assortment_gym.planning.problem import Problem, TooLargeError

MAX_STATES = 5_000_000

_BLOCK_CELLS = 1_000_000
_WALK_AWAY, _TAKINGS, _STOCKING = range(3)

Indices = NDArray[np.uint32]


class Lattice(NamedTuple):
    """All feasible plans, by rising number of units, and where a sale leads from each.

    Plan s has the edges `first_edge[s]:first_edge[s + 1]`, one for each product that it stocks:
    selling a unit of `product[e]` leaves plan `after_sale[e]`.
    """

    first_edge: Indices
    product: Indices
    after_sale: Indices
    products: int

    @property
    def plans(self) -> int:
        """How many plans there are."""
        return len(self.first_edge) - 1

    def levels(self, plan: int) -> Ints:
        """The stock levels of a plan."""
        levels = np.zeros(self.products, np.int64)
        _add_units(self, plan, levels)
        return levels


@lru_cache(maxsize=256)
def has_at_most(limits: Limits, plans: int) -> bool:
    """Whether the limits allow no more than so many plans. It stops counting there."""
    return _within_an_even_plan(limits) <= plans and _grow(limits.packed, plans).shape[1] > 0


def _within_an_even_plan(limits: Limits) -> int:
    """A lower bound on the number of plans, which spares a large shop compiling the lattice."""
    kinds = min(limits.max_assortment, limits.capacity)
    roomiest = sorted(limits.tops, reverse=True)[:kinds]
    return math.prod(min(top, limits.capacity // kinds) + 1 for top in roomiest)


@lru_cache(maxsize=4)
def lattice_of(limits: Limits) -> Lattice:
    """The lattice, built once per set of limits."""
    tree = _grow(limits.packed, MAX_STATES)
    if tree.shape[1] == 0:
        raise TooLargeError(
            f"the limits allow more than {MAX_STATES:,} plans, the most states that the exact "
            "oracle takes; use oracle='search'"
        )
    first_edge, rank, after_sale = _link(tree)
    stockable = np.flatnonzero(limits.top_levels).astype(np.uint32)
    return Lattice(first_edge, stockable[rank], after_sale, limits.products)


def plan_values(problem: Problem) -> tuple[Lattice, Floats]:
    """The expected profit of every plan worth considering."""
    lattice = lattice_of(problem.useful_limits)
    if lattice.plans * problem.arrivals.most > budgets.EXACT_ORACLE_LIMIT:
        raise TooLargeError(
            f"{lattice.plans:,} plans times {problem.arrivals.most:,} customers is past the exact "
            f"oracle's limit of {budgets.EXACT_ORACLE_LIMIT:,}; use oracle='search'"
        )
    return lattice, _backward_pass(lattice, problem)


def exact_levels(problem: Problem, draw: float = 0.0) -> Ints:
    """An optimal plan. `draw`, in [0, 1), picks among ties; 0 takes one with the fewest units."""
    lattice, values = plan_values(problem)
    (best,) = (values >= values.max() - problem.tie).nonzero()
    return lattice.levels(best[int(draw * len(best))])


# Rows of the tree in which each plan grows from its parent by a unit of its last product. Products
# go by their rank among those that can be stocked.
_PARENT, _LAST, _LAST_LEVEL, _KINDS, _UNITS, _CHILD_BASE = range(6)


@kernel
def _grow(limits: Ints, at_most: int) -> NDArray[np.int32]:
    """Enumerate the plans breadth first; return none if there are more than `at_most`."""
    tops = np.zeros(len(limits), np.int64)
    stockable = 0
    for top in limits[:CAPACITY]:
        tops[stockable] = top
        stockable += top > 0
    tree = np.empty((6, at_most + 1), np.int32)
    tree[:, 0] = 0
    plan, size = 0, 1
    while plan < size <= at_most:
        last, level = tree[_LAST, plan], tree[_LAST_LEVEL, plan]
        first = last + (level == tops[last])
        stop = stockable if tree[_KINDS, plan] < limits[MAX_ASSORTMENT] else last + (level > 0)
        tree[_CHILD_BASE, plan] = size - first
        if tree[_UNITS, plan] < limits[CAPACITY]:
            for product in range(first, min(stop, first + at_most + 1 - size)):
                new_level = level + 1 if product == last else 1
                tree[_PARENT, size] = plan
                tree[_LAST, size] = product
                tree[_LAST_LEVEL, size] = new_level
                tree[_KINDS, size] = tree[_KINDS, plan] + (new_level == 1)
                tree[_UNITS, size] = tree[_UNITS, plan] + 1
                size += 1
        plan += 1
    return tree[:, : size if size <= at_most else 0]


@kernel
def _link(tree: NDArray[np.int32]) -> tuple[Indices, Indices, Indices]:
    """Each plan's edges. Its own sale of i is its parent's sale of i, then its last unit added."""
    plans = tree.shape[1]
    first_edge = np.zeros(plans + 1, np.uint32)
    for plan in range(plans):
        first_edge[plan + 1] = first_edge[plan] + tree[_KINDS, plan]
    product = np.empty(first_edge[plans], np.uint32)
    after_sale = np.empty_like(product)
    for plan in range(1, plans):
        parent, last = tree[_PARENT, plan], tree[_LAST, plan]
        edge = np.int64(first_edge[plan])
        product[edge], after_sale[edge] = last, parent
        for inherited in range(first_edge[parent], first_edge[parent + 1]):
            if product[inherited] != last:
                edge += 1
                product[edge] = product[inherited]
                after_sale[edge] = tree[_CHILD_BASE, after_sale[inherited]] + last
    return first_edge, product, after_sale


@bare_kernel
def _add_units(lattice: Lattice, plan: int, levels: Ints) -> None:
    while plan:
        levels[lattice.product[lattice.first_edge[plan]]] += 1
        plan = lattice.after_sale[lattice.first_edge[plan]]


def _backward_pass(lattice: Lattice, problem: Problem) -> Floats:
    """W_n(s) = P(M > n) Σ p_i r_i + Σ p_i W_{n+1}(s - e_i) + p_0 W_{n+1}(s), less the overage."""
    tail, rates = problem.arrivals.tail, np.zeros((3, lattice.plans))
    _fill_rates(lattice, problem.attractions, problem.revenue, problem.overage, rates)

    # A plan's row holds W_n for a block of n, then W at the block's end. Plans come after those
    # that they lead to, so a row is a sum of whole rows, in vector instructions, and a short scan.
    # Ctrl-C acts between blocks.
    block = min(len(tail) - 1, max(_BLOCK_CELLS // lattice.plans, 4))
    values = np.zeros((lattice.plans, block + 1))
    for end in range(len(tail) - 1, 0, -max(block, 1)):
        _fill_block(lattice, problem.attractions, rates, tail[max(end - block, 0) : end], values)
    return values[:, 0] - rates[_STOCKING]


@bare_kernel
def _fill_rates(
    lattice: Lattice, attractions: Floats, revenue: Floats, overage: Floats, rates: Floats
) -> None:
    first_edge, product, after_sale, _ = lattice
    stocking = rates[_STOCKING]
    for plan in range(len(first_edge) - 1):
        weight, takings = 1.0, 0.0
        for edge in range(first_edge[plan], first_edge[plan + 1]):
            weight += attractions[product[edge]]
            takings += attractions[product[edge]] * revenue[product[edge]]
            stocking[plan] = stocking[after_sale[edge]] + overage[product[edge]]
        rates[_WALK_AWAY, plan], rates[_TAKINGS, plan] = 1 / weight, takings


@summing_kernel
def _fill_block(
    lattice: Lattice, attractions: Floats, rates: Floats, tail: Floats, values: Floats
) -> None:
    first_edge, product, after_sale, _ = lattice
    size, walk_away, takings = len(tail), rates[_WALK_AWAY], rates[_TAKINGS]
    for plan in range(len(values)):
        row, stay = values[plan], walk_away[plan]
        later = row[size] = row[0]
        for n in range(size):
            row[n] = tail[n] * (stay * takings[plan])
        for edge in range(first_edge[plan], first_edge[plan + 1]):
            chance, onward = stay * attractions[product[edge]], values[after_sale[edge], 1:]
            for n in range(size):
                row[n] += chance * onward[n]
        for n in range(size - 1, -1, -1):
            later = row[np.uint64(n)] = row[np.uint64(n)] + stay * later
