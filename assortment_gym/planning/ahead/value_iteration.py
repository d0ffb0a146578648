"""Relative value iteration: the optimal policy of a small shop.

It solves the average-reward optimality equation

    g + h(s) = max_a Q(s, a),        Q(s, a) = E[profit + h(s')]

for the optimal profit per cycle g and the relative values h, with h = 0 for the empty shop. For any
h, the smallest and the largest residual max_a Q(s, a) - h(s) enclose g. Iteration stops when their
difference, the *span*, is small.

Each iteration is one sweep over the states that improves the policy, and then several that only
evaluate it, as in modified policy iteration. See "The optimum" in docs/methods/look-ahead.md.
"""

import math
from collections.abc import Callable

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.ahead.bellman import Bellman
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.queues import SLOTS, observed_queues, queue_layout
from assortment_gym.planning.ahead.state_space import POSITION, state_space_of
from assortment_gym.planning.ahead.truncation import MAX_ARRAY_SIZE, Ceilings
from assortment_gym.planning.problem import TooLargeError

_TOLERANCE = 1e-8
"""The span at which `solve_mdp` stops, as a multiple of `Mdp.money_scale`."""
_DAMPING = 0.8
"""The step size of an update. Under a periodic policy, undamped values would never converge."""
_EVALUATION_SWEEPS = 11
"""The sweeps that evaluate each improved policy. They try one order in a state, so are cheap."""

_MAX_ITERATIONS = 5_000
_MAX_ITERATIONS_OF_LARGEST_SWEEP = 100
"""The iterations allowed if a sweep is as large as it may be. A smaller sweep gets more."""
_TYPICAL_ITERATIONS = 7
"""Iteration does not start unless the budget pays for this many."""
_SETUP_STEPS_PER_TERM = 10
"""Computing the distributions of sales takes a step for each outcome and customer. This many such
steps are charged as one term of a sweep."""

ProgressCallback = Callable[[float], None]
"""Is called after an iteration with the progress towards convergence, from 0 to 1."""


class Optimum:
    """The optimal policy within some ceilings. Constructing it runs value iteration.

    Args:
        mdp: The problem.
        ceilings: The truncation of its state space.
        tolerance: The span at which iteration stops, as a multiple of `mdp.money_scale`.
        max_iterations: The most iterations to run.
        on_progress: Is told of the progress, if given.

    Attributes:
        profit_per_cycle: The optimal long-run average profit g.
        iterations: The number of iterations that were needed.

    Raises:
        TooLargeError: If the values have not converged after `max_iterations`.
    """

    def __init__(
        self,
        mdp: Mdp,
        ceilings: Ceilings,
        tolerance: float,
        max_iterations: int,
        on_progress: ProgressCallback | None,
    ) -> None:
        self._limits, self._layout = mdp.limits, queue_layout(mdp.logistics)
        # Indexes the last slot of each product's queue.
        self._order_slots = np.arange(self._limits.products), self._layout[SLOTS] - 1
        self._space = state_space_of(ceilings)
        self._bellman = Bellman(mdp, self._space)
        self._values = np.zeros(self._space.grid_indices[-1] + 1)
        self.profit_per_cycle, self.iterations = self._iterate(
            mdp.money_scale, tolerance, max_iterations, on_progress
        )

    def _iterate(
        self,
        money_scale: float,
        tolerance: float,
        max_iterations: int,
        on_progress: ProgressCallback | None,
    ) -> tuple[float, int]:
        """Update the values and the policy until they converge. Return g and the iterations."""
        space, values, states = self._space, self._values, self._space.grid_indices
        one_order = np.ones_like(space.order_counts)
        for iteration in range(1, max_iterations + 1):
            q, self._policy = self._bellman.sweep(values, space.without_order, space.order_counts)
            residuals = q - values[states]
            span = np.ptp(residuals)
            if span <= tolerance * money_scale:
                return float(residuals[0]), iteration
            if on_progress:
                # The span falls geometrically, so its logarithm advances at a steady pace.
                on_progress(max(math.log(span / money_scale, tolerance), 0.0))
            # State 0 is the empty shop, whose value stays 0.
            values[states] += _DAMPING * (residuals - residuals[0])
            for _ in range(_EVALUATION_SWEEPS):
                q, _ = self._bellman.sweep(values, self._policy, one_order)
                residuals = q - values[states]
                values[states] += _DAMPING * (residuals - residuals[0])
        raise TooLargeError(
            f"value iteration did not converge within its limit of {max_iterations:,} iterations, "
            "which can happen when a product that never expires hardly sells"
        )

    def levels(self, observation: Observation) -> Ints:
        """The optimal order-up-to levels for one observation, shape (N,).

        If there is stock above the ceilings, the order is chosen as if it were not there, and is
        then cut to the shop's limits.
        """
        queues = observed_queues(observation, self._layout)
        grid_index, queue_ids, is_within = self._space.locate(queues)
        state = self._space.grid_indices.searchsorted(grid_index)
        orders = self._policy[state] - queue_ids
        position = queues.sum(axis=1)
        levels = position + orders
        return levels if is_within else self._limits.project(levels, position)

    def gap(self, before: Observation, after: Observation, profit: float) -> float:
        """The suboptimality gap g + h(s) - Q(s, a) of one cycle's order, which is its regret.

        If the stock or the order is above the ceilings, Q is not known. The realised
        `profit + h(s')` then estimates it, and h counts only the stock within the ceilings. Either
        way, the gaps of T cycles add up in expectation to T · g less their profit, apart from the
        difference in h between the first state and the last.

        Args:
            before: The observation before the cycle.
            after: The observation after it, which shows the order.
            profit: The cycle's realised profit.
        """
        grid_index, queue_ids, is_within = self._locate_with_order(before, after)
        if is_within:
            q = self._bellman.q_value(self._values, queue_ids)
        else:
            next_index, _, _ = self._space.locate(observed_queues(after, self._layout))
            q = profit + self._values[next_index]
        return float(self.profit_per_cycle + self._values[grid_index] - q)

    def is_exact(self, before: Observation, after: Observation) -> bool:
        """Whether a cycle's `gap` is an exact expectation, and not an estimate from its sales."""
        _, _, is_within = self._locate_with_order(before, after)
        return is_within

    def largest_positions_and_orders(self) -> tuple[Ints, Ints]:
        """Each product's highest position and largest order in any run from the empty shop."""
        is_reached = self._bellman.reachable_states(self._policy)
        queue_ids = self._policy[is_reached]
        positions = self._space.queue_table[queue_ids, POSITION]
        orders = queue_ids - self._space.without_order[is_reached]
        return positions.max(axis=0), orders.max(axis=0)

    def _locate_with_order(self, before: Observation, after: Observation) -> tuple[int, Ints, bool]:
        """`StateSpace.locate` for a cycle's state together with the order that was placed."""
        queues = observed_queues(before, self._layout)
        # Without a lead time, an episode's starting stock may already be in the order's slot.
        queues[self._order_slots] += after["ordered"]
        return self._space.locate(queues)


def solve_mdp(
    mdp: Mdp, budget: float = math.inf, on_progress: ProgressCallback | None = None
) -> Optimum:
    """Solve an MDP to full precision. The arguments and errors are as in `solve_truncated`.

    Where it is cheap, the ceilings are higher than the optimal policy needs. The gaps of agents
    that hold more stock are then exact too.
    """
    estimated = Ceilings.from_newsvendors(mdp)
    ceilings = estimated
    for higher in Ceilings.from_limits(mdp), estimated.without_order_ceilings():
        if _cost_in_terms(mdp, higher) <= budgets.CHEAP_SWEEP:
            ceilings = higher
            break
    return solve_truncated(mdp, ceilings, budgets.SWEEP_LIMIT, _TOLERANCE, budget, on_progress)


def solve_truncated(
    mdp: Mdp,
    ceilings: Ceilings,
    max_sweep_terms: float,
    tolerance: float,
    budget: float = math.inf,
    on_progress: ProgressCallback | None = None,
) -> Optimum:
    """Solve an MDP under ceilings, and raise them and solve again while the policy reaches any.

    Args:
        mdp: The problem.
        ceilings: The ceilings to start from.
        max_sweep_terms: The most terms in one sweep; see `Ceilings.sweep_terms`.
        tolerance: The span at which iteration stops, as a multiple of `mdp.money_scale`.
        budget: The most work in all. Each set of ceilings costs its terms times its iterations.
        on_progress: Is told of the progress, if given. It starts again with raised ceilings.

    Returns:
        An optimum whose policy reaches no ceiling, except those that are the shop's limits.

    Raises:
        TooLargeError: If a sweep would be too large, or iteration does not converge in time.
    """
    terms = _cost_in_terms(mdp, ceilings)
    # The ceilings only grow, so the limit on the terms ends this loop.
    while terms <= min(max_sweep_terms, budget / _TYPICAL_ITERATIONS):
        allowance = min(_MAX_ITERATIONS_OF_LARGEST_SWEEP * max_sweep_terms, budget)
        max_iterations = int(min(_MAX_ITERATIONS, allowance / terms))
        optimum = Optimum(mdp, ceilings, tolerance, max_iterations, on_progress)
        budget -= terms * optimum.iterations
        positions, orders = optimum.largest_positions_and_orders()
        raised = ceilings.raised_where_reached(mdp, positions, orders)
        if raised == ceilings:
            return optimum
        ceilings = raised
        terms = _cost_in_terms(mdp, ceilings)

    if math.isfinite(terms):
        size = f"{terms:.1e} terms per iteration, over the limit of {max_sweep_terms:.0e}"
    else:
        size = f"a table of more than the limit of {MAX_ARRAY_SIZE:,} numbers"
    raise TooLargeError(
        f"this shop is too large to solve exactly: value iteration would need {size}; lower "
        "product_capacity, lead_time or shelf_life, or use the agent 'projected-stock'"
    )


def _cost_in_terms(mdp: Mdp, ceilings: Ceilings) -> float:
    """The cost of one sweep, or of computing the distributions of sales if that is higher."""
    if math.isinf(ceilings.sweep_terms):
        return math.inf
    setup_steps = ceilings.sales_outcomes * mdp.arrivals.max_customers
    return max(ceilings.sweep_terms, setup_steps / _SETUP_STEPS_PER_TERM)
