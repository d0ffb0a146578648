"""The Bellman backup of a small shop, and the transition probabilities that it sums over.

For a state s, an order a and relative values h,

    Q(s, a) = Σ_x P(x | u) · (profit(s, a, x) + h(next state(s, a, x)))

where u is the vector of units on the shelf and x the vector of units sold. Customers substitute, so
P is a joint distribution over all products. It does not depend on ages or on orders in transit, so
it is computed once for each u. See "The optimum" in docs/methods/look-ahead.md.

`state_space` explains queue ids, grid indices and state numbers. A pair (s, a) is one queue id for
each product, and a policy is an array of such ids, shape (S, N).
"""

from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints, bare_kernel
from assortment_gym.model.limits import CAPACITY, MAX_ASSORTMENT
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.state_space import (
    AFTER_SALE,
    EXPIRING,
    NEXT_STATE,
    ON_SHELF,
    POSITION,
    Int32s,
    StateSpace,
    feasible_grid,
)
from assortment_gym.planning.ahead.truncation import Ceilings
from assortment_gym.planning.sales_chain import SalesChain

_TIE_TOLERANCE = 1e-10
"""An order replaces the best so far only if its Q is higher by this multiple of `money_scale`.
Smaller orders are tried first, so they win ties."""

_Dynamics = tuple[Int32s, Floats, Floats, Floats, Ints, Ints]
"""What the kernels need of the MDP: the queue table, the closing value of each queue id, the
margins, and the three arrays of `SalesDistributions`."""


class Bellman:
    """Bellman backups for one MDP on one state space. `values` is always h, by grid index."""

    def __init__(self, mdp: Mdp, space: StateSpace) -> None:
        self._space = space
        self._tie_tolerance = _TIE_TOLERANCE * mdp.money_scale
        sales = sales_distributions(mdp, space.ceilings)
        self._dynamics = (
            space.queue_table,
            _closing_values(mdp, space),
            mdp.margin,
            sales.probabilities,
            sales.starts,
            sales.strides,
        )
        self._scratch = np.empty((2, len(mdp.margin)), np.int64)  # the kernels allocate nothing

    def q_value(self, values: Floats, queue_ids: Ints) -> float:
        """Q(s, a) for one state and order."""
        return _q_value(self._dynamics, values, queue_ids, self._scratch[0])

    def sweep(
        self, values: Floats, lowest_orders: Int32s, order_counts: Int32s
    ) -> tuple[Floats, Int32s]:
        """Maximise Q(s, a) in every state, over a range of orders for each product.

        Args:
            values: The relative values h.
            lowest_orders: The queue ids of the smallest orders to try, shape (S, N).
            order_counts: How many order sizes to try from there up, shape (S, N). With 1
                everywhere, the sweep evaluates the policy `lowest_orders`.

        Returns:
            Each state's highest Q, shape (S,), and the policy that attains it.
        """
        best_q, policy = np.empty(len(lowest_orders)), np.empty_like(lowest_orders)
        _sweep(
            self._dynamics,
            values,
            lowest_orders,
            order_counts,
            self._space.ceilings.limits.packed,
            self._tie_tolerance,
            self._scratch,
            best_q,
            policy,
        )
        return best_q, policy

    def reachable_states(self, policy: Int32s) -> Flags:
        """Which states a policy can lead to from the empty shop, under any sales; shape (S,)."""
        grid_indices = self._space.grid_indices
        state_numbers = np.zeros(grid_indices[-1] + 1, np.int32)
        state_numbers[grid_indices] = np.arange(len(grid_indices))
        is_reached = np.zeros(len(grid_indices), np.bool_)
        stack = np.zeros(len(grid_indices), np.int64)
        _mark_reachable(
            self._space.queue_table, policy, state_numbers, self._scratch[0], stack, is_reached
        )
        return is_reached


def _closing_values(mdp: Mdp, space: StateSpace) -> Floats:
    """For each queue id, what ending a cycle with that queue adds to the cycle's profit.

    The backup first credits the margin of every unit on the opening shelf. The closing value takes
    back the margin of the unsold units, and charges for their expiry or holding.
    """
    unsold, expiring = space.queue_table[:, ON_SHELF], space.queue_table[:, EXPIRING]
    product = space.product_of_queue
    closing_values = -mdp.margin[product] * unsold - mdp.overage[product] * expiring
    closing_values -= mdp.logistics.holding[product] * (unsold - expiring)
    return closing_values


class SalesDistributions(NamedTuple):
    """The joint distribution P(x | u) of a cycle's sales x, for every feasible shelf u.

    Attributes:
        probabilities: All the distributions, end to end. Each lists every x from 0 to u, with the
            last product's sales changing fastest.
        starts: The distribution for u begins at `starts[u · strides]`.
        strides: The strides of the grid of shelves, shape (N,).
    """

    probabilities: Floats
    starts: Ints
    strides: Ints


def sales_distributions(mdp: Mdp, ceilings: Ceilings) -> SalesDistributions:
    """Compute the distribution of sales for every shelf that these ceilings allow."""
    axes = [np.arange(most + 1, dtype=np.int32) for most in ceilings.max_on_shelf]
    grid = feasible_grid(axes, ceilings.limits)
    shelves = np.column_stack(grid.coordinates).astype(np.int64)
    outcome_counts = (shelves + 1).prod(axis=1)
    bounds = np.append(0, outcome_counts.cumsum())
    chain, probabilities = SalesChain(mdp.attractions, mdp.choice_model), np.zeros(bounds[-1])
    for shelf, start, end in zip(shelves, bounds[:-1], bounds[1:], strict=True):
        probabilities[start:end] = chain.distribution(shelf, mdp.arrivals.probabilities)
    starts = np.zeros(grid.indices[-1] + 1, np.int64)
    starts[grid.indices] = bounds[:-1]
    return SalesDistributions(probabilities, starts, grid.strides)


@bare_kernel
def _next_sales(queue_table: Int32s, opening: Ints, closing: Ints, products: int) -> bool:
    """Step `closing` to the next sales outcome of the first `products` products, like an odometer.

    `opening` and `closing` are the queue ids before and after the sales. The result is False when
    all outcomes have been visited.
    """
    for i in range(products - 1, -1, -1):
        closing[i] = queue_table[closing[i], AFTER_SALE]
        if closing[i] >= 0:
            return True
        closing[i] = opening[i]
    return False


@bare_kernel
def _q_value(dynamics: _Dynamics, values: Floats, opening: Ints, closing: Ints) -> float:
    """Q(s, a) for the queue ids `opening`. `closing` is scratch space, shape (N,)."""
    queue_table, closing_values, margin, probabilities, starts, strides = dynamics
    last = len(opening) - 1
    q, shelf_index = 0.0, 0
    for i in range(last + 1):
        closing[i] = opening[i]
        q += margin[i] * queue_table[opening[i], ON_SHELF]
        shelf_index += strides[i] * queue_table[opening[i], ON_SHELF]

    # The outer loop runs over the sales of all products but the last, and the inner loop over the
    # last product's. Unsigned indices spare the inner loop Numba's handling of negative ones.
    outcome = np.uint64(starts[shelf_index])
    while True:
        others_value, others_index = 0.0, 0
        for i in range(last):
            others_value += closing_values[closing[i]]
            others_index += queue_table[closing[i], NEXT_STATE]
        queue_id = opening[last]
        while queue_id >= 0:
            row = np.uint64(queue_id)
            next_value = values[np.uint64(others_index + queue_table[row, NEXT_STATE])]
            q += probabilities[outcome] * (others_value + closing_values[row] + next_value)
            outcome += np.uint64(1)
            queue_id = queue_table[row, AFTER_SALE]
        if not _next_sales(queue_table, opening, closing, last):
            return q


@bare_kernel
def _next_order(
    queue_table: Int32s, lowest_orders: Int32s, order_counts: Int32s, limits: Ints, order: Ints
) -> bool:
    """Step the queue ids `order` to one state's next order that keeps to the joint limits.

    The result is False when all orders have been visited.
    """
    for i in range(len(order) - 1, -1, -1):
        order[i] += 1
        if order[i] < lowest_orders[i] + order_counts[i]:
            units = stocked_products = 0
            for queue_id in order:
                units += queue_table[queue_id, POSITION]
                stocked_products += queue_table[queue_id, POSITION] > 0
            if units <= limits[CAPACITY] and stocked_products <= limits[MAX_ASSORTMENT]:
                return True
        order[i] = lowest_orders[i]
    return False


@bare_kernel
def _sweep(
    dynamics: _Dynamics,
    values: Floats,
    lowest_orders: Int32s,
    order_counts: Int32s,
    limits: Ints,
    tie_tolerance: float,
    scratch: Ints,
    best_q: Floats,
    policy: Int32s,
) -> None:
    """The kernel of `Bellman.sweep`. It writes `best_q` and `policy`."""
    queue_table = dynamics[0]
    order, closing = scratch[0], scratch[1]
    for state in range(len(lowest_orders)):
        for i in range(len(order)):
            order[i] = lowest_orders[state, i]
        best_q[state] = -np.inf
        has_order = True
        while has_order:
            q = _q_value(dynamics, values, order, closing)
            if q > best_q[state] + tie_tolerance:
                best_q[state] = q
                for i in range(len(order)):
                    policy[state, i] = order[i]
            has_order = _next_order(
                queue_table, lowest_orders[state], order_counts[state], limits, order
            )


@bare_kernel
def _mark_reachable(
    queue_table: Int32s,
    policy: Int32s,
    state_numbers: Int32s,
    closing: Ints,
    stack: Ints,
    is_reached: Flags,
) -> None:
    """Write `is_reached` by depth-first search from state 0, with which `stack` must start.

    `state_numbers` is indexed by grid index, and `closing` is scratch space.
    """
    is_reached[0] = True
    stack_size = 1
    while stack_size:
        stack_size -= 1
        opening = policy[stack[stack_size]]
        for i in range(len(closing)):
            closing[i] = opening[i]
        has_outcome = True
        while has_outcome:
            grid_index = 0
            for queue_id in closing:
                grid_index += queue_table[queue_id, NEXT_STATE]
            next_state = state_numbers[grid_index]
            if not is_reached[next_state]:
                is_reached[next_state] = True
                stack[stack_size] = next_state
                stack_size += 1
            has_outcome = _next_sales(queue_table, opening, closing, len(closing))
