"""The exact oracle: dynamic programming that gives the expected profit of every feasible plan.

Let W_n(s) be the expected revenue still to come from stock s after n customers. With p_i the
probability that a customer buys product i at stock s, and p_0 that she buys nothing,

    W_n(s) = P(M > n) Σ_i p_i r_i + Σ_i p_i W_{n+1}(s - e_i) + p_0 W_{n+1}(s)

A feasible plan is still feasible after a sale, so the states of this recursion are the feasible
plans themselves. One backward recursion therefore gives the profit W_0(s) - o · s of them all. It
holds for any choice model, since only the p_i depend on that. See "Every plan at once" in
docs/methods/planning.md.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from assortment_gym import budgets
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Floats, Ints, bare_kernel, kernel, summing_kernel
from assortment_gym.model.limits import CAPACITY, MAX_ASSORTMENT, Limits
from assortment_gym.planning.problem import Problem, TooLargeError

MAX_STATES = 5_000_000
"""The most plans that a lattice may have, which limits its memory."""

Indices = NDArray[np.uint32]


class Lattice(NamedTuple):
    """All feasible plans, as a graph in which each edge is the sale of one unit.

    Plans are numbered in order of their total units, so plan 0 is the empty shelf and a sale always
    leads to a lower number. Plan s has the edges from `first_edge[s]` up to `first_edge[s + 1]`,
    one for each product that it stocks.
    """

    first_edge: Indices
    """Shape (plans + 1,)."""
    product: Indices
    """The product that each edge sells, shape (edges,)."""
    after_sale: Indices
    """The plan that each edge leads to, shape (edges,)."""
    products: int

    @property
    def plan_count(self) -> int:
        """The number of plans."""
        return len(self.first_edge) - 1

    def levels(self, plan: int) -> Ints:
        """The stock levels of the plan with this number, shape (N,)."""
        levels = np.zeros(self.products, np.int64)
        _count_units(self, plan, levels)
        return levels


class TiedPlans(NamedTuple):
    """All the optimal plans of a problem, as indices into its lattice."""

    lattice: Lattice
    indices: Ints

    def pick(self, draw: float) -> Ints:
        """The plan that a `draw` in [0, 1) picks; 0 takes one with the fewest units."""
        return self.lattice.levels(self.indices[int(draw * len(self.indices))])


def optimal_plans(problem: Problem, model: ChoiceModel | None = None) -> TiedPlans:
    """Every plan whose value is the best, up to rounding."""
    lattice, values = plan_values(problem, model)
    return TiedPlans(lattice, (values >= values.max() - problem.tie_tolerance).nonzero()[0])


def exact_levels(problem: Problem, draw: float = 0.0, model: ChoiceModel | None = None) -> Ints:
    """An optimal plan. `draw`, in [0, 1), picks among ties; 0 takes one with the fewest units."""
    return optimal_plans(problem, model).pick(draw)


def plan_values(problem: Problem, model: ChoiceModel | None = None) -> tuple[Lattice, Floats]:
    """The lattice of the problem's `useful_limits`, and the expected profit of each of its plans.

    Raises:
        TooLargeError: If the plans, or the plans times the customers, are too many.
    """
    lattice = lattice_of(problem.useful_limits)
    if lattice.plan_count * problem.arrivals.max_customers > budgets.EXACT_ORACLE_LIMIT:
        raise TooLargeError(
            f"this shop is too large for oracle='exact': {lattice.plan_count:,} plans times "
            f"{problem.arrivals.max_customers:,} customers is over its limit of "
            f"{budgets.EXACT_ORACLE_LIMIT:,}; use oracle='search'"
        )
    if model is None:
        return lattice, _backward_recursion(lattice, problem, _logit_terms(lattice, problem))
    if not has_cheap_assortments(problem, model, budgets.EXACT_ASSORTMENTS_LIMIT):
        raise TooLargeError(
            "this shop is too large for oracle='exact', which evaluates the choice_model on every "
            "set of products that can be stocked; use oracle='search', or lower max_assortment"
        )
    return lattice, _backward_recursion(lattice, problem, _model_terms(lattice, problem, model))


def has_cheap_assortments(problem: Problem, model: ChoiceModel, max_work: float) -> bool:
    """Whether the model's probabilities for all feasible assortments take at most this work."""
    assortments = min(int(max_work / model.work), MAX_STATES)
    return has_at_most_plans(problem.useful_limits.capped_at(1), assortments)


# Building the lattice.


@lru_cache(maxsize=4)
def lattice_of(limits: Limits) -> Lattice:
    """The lattice of all plans that the limits allow. It is cached, since limits rarely change.

    Raises:
        TooLargeError: If there are more than `MAX_STATES` plans.
    """
    tree = _enumerate_plans(limits.packed, MAX_STATES)
    if tree.shape[1] == 0:
        raise TooLargeError(
            "this shop is too large for oracle='exact': it has more than the limit of "
            f"{MAX_STATES:,} feasible plans; use oracle='search'"
        )
    first_edge, rank, after_sale = _build_edges(tree)
    stockable = np.flatnonzero(limits.top_levels).astype(np.uint32)
    return Lattice(first_edge, stockable[rank], after_sale, limits.products)


@lru_cache(maxsize=256)
def has_at_most_plans(limits: Limits, plans: int) -> bool:
    """Whether the limits allow at most this number of plans. Counting stops once it is exceeded."""
    # This quick test saves a large shop from compiling the enumeration.
    if _lower_bound_on_plans(limits) > plans:
        return False
    return _enumerate_plans(limits.packed, plans).shape[1] > 0


def _lower_bound_on_plans(limits: Limits) -> int:
    """Count the plans at or below one feasible plan, which splits the capacity evenly."""
    assortment_size = min(limits.max_assortment, limits.capacity)
    highest_tops = sorted(limits.tops, reverse=True)[:assortment_size]
    return math.prod(min(top, limits.capacity // assortment_size) + 1 for top in highest_tops)


# The plans are first enumerated as a tree, which is an array with a column for each plan. In it,
# products are numbered by their rank among those that can be stocked. A plan's parent has one unit
# fewer of the plan's last product, which is the one of highest rank that it stocks. The rows are:
_PARENT = 0
_LAST_PRODUCT = 1
_LAST_LEVEL = 2  # the level of the last product
_ASSORTMENT_SIZE = 3
_UNITS = 4
_CHILD_OFFSET = 5  # the child with one more unit of product i has the number offset + i
_TREE_ROWS = 6


@kernel
def _enumerate_plans(limits: Ints, max_plans: int) -> NDArray[np.int32]:
    """Build the tree of plans breadth first, for limits in the form `Limits.packed`.

    If there are more than `max_plans`, the result has no columns.
    """
    tops = np.zeros(len(limits), np.int64)  # by rank
    stockable = 0
    for top in limits[:CAPACITY]:
        if top > 0:
            tops[stockable] = top
            stockable += 1

    tree = np.empty((_TREE_ROWS, max_plans + 1), np.int32)
    tree[:, 0] = 0
    plan, size = 0, 1
    while plan < size <= max_plans:
        # A child adds a unit of the last product or of a later one, so no plan appears twice.
        last, level = tree[_LAST_PRODUCT, plan], tree[_LAST_LEVEL, plan]
        first = last + 1 if level == tops[last] else last
        if tree[_ASSORTMENT_SIZE, plan] < limits[MAX_ASSORTMENT]:
            stop = stockable
        else:  # no product may be added, but one that is stocked may get another unit
            stop = last + 1 if level > 0 else last
        tree[_CHILD_OFFSET, plan] = size - first
        if tree[_UNITS, plan] < limits[CAPACITY]:
            free_columns = max_plans + 1 - size
            for product in range(first, min(stop, first + free_columns)):
                new_level = level + 1 if product == last else 1
                new_products = 1 if new_level == 1 else 0
                tree[_PARENT, size] = plan
                tree[_LAST_PRODUCT, size] = product
                tree[_LAST_LEVEL, size] = new_level
                tree[_ASSORTMENT_SIZE, size] = tree[_ASSORTMENT_SIZE, plan] + new_products
                tree[_UNITS, size] = tree[_UNITS, plan] + 1
                size += 1
        plan += 1
    columns = size if size <= max_plans else 0
    return tree[:, :columns]


@kernel
def _build_edges(tree: NDArray[np.int32]) -> tuple[Indices, Indices, Indices]:
    """A `Lattice`'s `first_edge`, `product` and `after_sale`, with products numbered by rank.

    Selling a unit of a plan's last product leads to its parent. For any other product, make the
    same sale from the parent, whose edges are known already, and add back the last product's unit.
    """
    plans = tree.shape[1]
    first_edge = np.zeros(plans + 1, np.uint32)
    for plan in range(plans):
        first_edge[plan + 1] = first_edge[plan] + tree[_ASSORTMENT_SIZE, plan]
    product = np.empty(first_edge[plans], np.uint32)
    after_sale = np.empty_like(product)
    for plan in range(1, plans):
        parent, last = tree[_PARENT, plan], tree[_LAST_PRODUCT, plan]
        edge = np.int64(first_edge[plan])
        product[edge], after_sale[edge] = last, parent
        for parent_edge in range(first_edge[parent], first_edge[parent + 1]):
            if product[parent_edge] != last:
                edge += 1
                product[edge] = product[parent_edge]
                after_sale[edge] = tree[_CHILD_OFFSET, after_sale[parent_edge]] + last
    return first_edge, product, after_sale


@bare_kernel
def _count_units(lattice: Lattice, plan: int, levels: Ints) -> None:
    """Add a plan's units to `levels`, by selling them one at a time until the shelf is empty."""
    while plan != 0:
        edge = lattice.first_edge[plan]
        levels[lattice.product[edge]] += 1
        plan = lattice.after_sale[edge]


# The recursion.

_BLOCK_CELLS = 1_000_000
"""About how many values W_n(s) one compiled call computes. Ctrl-C acts between calls."""
_MIN_BLOCK = 4
"""The fewest customers in a block, however many plans there are."""

_SHELF_CELLS = 1_000_000
"""A choice model is asked about so many products at once, over all the shelves of one call."""

# The rows of `_Terms.constants`, which has a column for each plan s.
_NO_PURCHASE = 0  # p_0
_SCALE = 1  # p_i is this times the weight w_i of the edge that sells product i
_WEIGHTED_REVENUE = 2  # Σ w_i r_i, over the products in stock
_OVERAGE_COST = 3  # o · s


class _Terms(NamedTuple):
    """The quantities of the recursion that do not depend on n."""

    constants: Floats
    weights: Floats
    weight_of_edge: Indices
    """Each edge's index into `weights`."""


def _logit_terms(lattice: Lattice, problem: Problem) -> _Terms:
    """The weights are the attractions, and p_0 = 1 / (1 + Σ v_i) is also their scale."""
    terms = _Terms(np.zeros((4, lattice.plan_count)), problem.attractions, lattice.product)
    _fill_constants(lattice, *terms, problem.revenue, problem.overage, True)
    return terms


def _model_terms(lattice: Lattice, problem: Problem, model: ChoiceModel) -> _Terms:
    """The weights are the p_i themselves. The model is asked once about each assortment."""
    first_edge = lattice.first_edge.astype(np.int64)
    weight_of_edge = np.zeros_like(lattice.product)
    _point_to_assortments(lattice, weight_of_edge)
    # The edges that point to themselves are those of the plans with one unit of each product.
    edges = np.flatnonzero(weight_of_edge == np.arange(len(weight_of_edge), dtype=np.uint32))
    _, assortment = np.unique(first_edge.searchsorted(edges, side="right"), return_inverse=True)
    weights = np.zeros(len(weight_of_edge))
    shelves_per_call = max(_SHELF_CELLS // lattice.products, 1)
    calls, shelf = np.divmod(assortment, shelves_per_call)
    for call in np.unique(calls):
        part = slice(*calls.searchsorted([call, call + 1]))
        cells = shelf[part], lattice.product[edges[part]]
        in_stock = np.zeros((shelf[part].max() + 1, lattice.products), np.bool_)
        in_stock[cells] = True
        weights[edges[part]] = model.probabilities(problem.attractions, in_stock)[cells]
    terms = _Terms(np.zeros((4, lattice.plan_count)), weights, weight_of_edge)
    _fill_constants(lattice, *terms, problem.revenue, problem.overage, False)
    return terms


@bare_kernel
def _point_to_assortments(lattice: Lattice, same_edge: Indices) -> None:
    """For each edge, write the matching edge of the plan with one unit of each stocked product.

    Plans with the same products list their edges in the same order.
    """
    first_edge, _, after_sale, _ = lattice
    for plan in range(len(first_edge) - 1):
        start, end = first_edge[plan], first_edge[plan + 1]
        for edge in range(start, end):
            same_edge[edge] = edge
        for edge in range(start, end):
            smaller = after_sale[edge]
            if first_edge[smaller + 1] - first_edge[smaller] == end - start:  # nothing sold out
                for offset in range(end - start):
                    same_edge[start + offset] = same_edge[first_edge[smaller] + offset]
                break


def _backward_recursion(lattice: Lattice, problem: Problem, terms: _Terms) -> Floats:
    """The expected profit of each plan, shape (plans,).

    The customers are taken in blocks, from the last to the first. Computing a whole block of n for
    one plan at a time lets the inner loops use vector instructions.
    """
    tail = problem.arrivals.tail
    max_customers = len(tail) - 1

    block = min(max_customers, max(_BLOCK_CELLS // lattice.plan_count, _MIN_BLOCK))
    values = np.zeros((lattice.plan_count, block + 1))
    for end in range(max_customers, 0, -max(block, 1)):
        start = max(end - block, 0)
        _fill_block(lattice, *terms, tail[start:end], values)
    return values[:, 0] - terms.constants[_OVERAGE_COST]


@bare_kernel
def _fill_constants(
    lattice: Lattice,
    constants: Floats,
    weights: Floats,
    weight_of_edge: Indices,
    revenue: Floats,
    overage: Floats,
    is_logit: bool,
) -> None:
    """Write `_Terms.constants`, which starts as zeros."""
    first_edge, product, after_sale, _ = lattice
    overage_cost = constants[_OVERAGE_COST]
    for plan in range(len(first_edge) - 1):
        total_weight, weighted_revenue = 1.0, 0.0  # the 1 is the logit's weight of no purchase
        for edge in range(first_edge[plan], first_edge[plan + 1]):
            weight = weights[weight_of_edge[edge]]
            total_weight += weight
            weighted_revenue += weight * revenue[product[edge]]
            overage_cost[plan] = overage_cost[after_sale[edge]] + overage[product[edge]]
        constants[_NO_PURCHASE, plan] = 1 / total_weight if is_logit else max(2 - total_weight, 0)
        constants[_SCALE, plan] = 1 / total_weight if is_logit else 1
        constants[_WEIGHTED_REVENUE, plan] = weighted_revenue


@summing_kernel
def _fill_block(
    lattice: Lattice,
    constants: Floats,
    weights: Floats,
    weight_of_edge: Indices,
    tail: Floats,
    values: Floats,
) -> None:
    """Take the recursion back through one block of customers, for which `tail` has P(M > n).

    `values` has a row for each plan. On entry, column 0 holds W at the end of the block. On return,
    column k holds W after k of the block's customers. A sale leads to an earlier plan, whose row is
    complete by the time that it is needed.
    """
    first_edge, _, after_sale, _ = lattice
    size = len(tail)
    no_purchase, weighted_revenue = constants[_NO_PURCHASE], constants[_WEIGHTED_REVENUE]
    for plan in range(len(values)):
        row, p_0, scale = values[plan], no_purchase[plan], constants[_SCALE, plan]
        next_value = row[0]
        row[size] = next_value
        # The three terms of the recursion, in order.
        for n in range(size):
            row[n] = tail[n] * (scale * weighted_revenue[plan])
        for edge in range(first_edge[plan], first_edge[plan + 1]):
            p_i = scale * weights[weight_of_edge[edge]]
            values_after_sale = values[after_sale[edge], 1:]
            for n in range(size):
                row[n] += p_i * values_after_sale[n]
        for n in range(size - 1, -1, -1):
            # An unsigned index saves Numba's check for a negative one.
            next_value = row[np.uint64(n)] + p_0 * next_value
            row[np.uint64(n)] = next_value
