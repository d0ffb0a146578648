"""Exact sales under any choice model, by following a cycle customer by customer.

The units sold so far are a Markov chain with one step for each customer. An *outcome* is a state of
that chain: a vector of sales from 0 up to the levels u. So there are Π (u_i + 1) outcomes, which
limits this method to small shelves. Outcomes are numbered with the last product changing fastest.

A *pattern* is the set of products that are still in stock, as one bit for each. The choice
probabilities depend only on the pattern.
"""

import math

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.choice_models import ChoiceModel, all_shelves, choice_probabilities
from assortment_gym.model.compiled import Flags, Floats, Ints, bare_kernel
from assortment_gym.planning.problem import Problem, TooLargeError

MAX_OUTCOMES = 5_000_000
"""The most outcomes of one shelf, which limits the memory."""
_NEGLIGIBLE_PROBABILITY = 1e-25
"""An outcome that is less likely than this is skipped, to save time."""
_WORK_PER_CALL = 2e8
"""About how many multiply-adds one compiled call does. Ctrl-C acts between calls."""


class SalesChain:
    """The distribution of a cycle's sales, for fixed attractions and any stock levels."""

    def __init__(self, attractions: Floats, model: ChoiceModel | None) -> None:
        self._attractions, self._model = attractions, model
        self._tables: dict[bytes, Floats] = {}

    def distribution(self, levels: Ints, customer_probabilities: Floats) -> Floats:
        """The probability of each outcome at the end of a cycle.

        `customer_probabilities[n]` is the probability that exactly n customers come.
        """
        is_stocked = levels > 0
        key = is_stocked.tobytes()
        if key not in self._tables:
            table = self._table(is_stocked, np.zeros_like(is_stocked))
            self._tables[key] = np.ascontiguousarray(table[:, is_stocked])
        mixture, _ = _mix_steps(levels[is_stocked], self._tables[key], customer_probabilities)
        return mixture

    def expected_sales(self, levels: Ints, tail: Floats) -> Floats:
        """Each product's expected sales. `tail[n]` is P(M > n), for the number of customers M."""
        never_runs_out = levels >= len(tail) - 1  # so its sales need no place in an outcome
        can_run_out = (levels > 0) & ~never_runs_out
        table = self._table(can_run_out, never_runs_out & (levels > 0))
        # Customer n + 1 comes with the probability P(M > n), and meets the outcome of n steps.
        customers_by_outcome, patterns = _mix_steps(
            levels[can_run_out], np.ascontiguousarray(table[:, can_run_out]), tail
        )
        return np.bincount(patterns, customers_by_outcome, len(table)) @ table

    def _table(self, can_run_out: Flags, is_always_stocked: Flags) -> Floats:
        """The choice probabilities of all N products, with a row for each pattern.

        The patterns range over the products that `can_run_out`. Any other product is in stock in
        every row if it `is_always_stocked`, and else in none.
        """
        bits = int(can_run_out.sum())
        shelves = np.tile(is_always_stocked, (2**bits, 1))
        shelves[:, can_run_out] = all_shelves(bits)
        return choice_probabilities(self._model, self._attractions, shelves)


def chain_work(problem: Problem, model: ChoiceModel, levels: Ints) -> float:
    """The multiply-adds of a plan's expected sales, or infinity if it needs too much memory."""
    customers = problem.arrivals.max_customers
    tracked = levels[(levels > 0) & (levels < customers)].tolist()
    outcomes, patterns = math.prod(level + 1 for level in tracked), 2 ** len(tracked)
    if max(outcomes, patterns * len(levels)) > MAX_OUTCOMES:
        return math.inf
    return outcomes * customers * (len(tracked) + 1) + patterns * model.work


def exact_sales(problem: Problem, model: ChoiceModel, levels: Ints) -> Floats:
    """Each product's expected sales under a choice model.

    Raises:
        TooLargeError: If the plan has too many outcomes.
    """
    if chain_work(problem, model, levels) > budgets.SALES_CHAIN_LIMIT:
        raise TooLargeError(
            "this plan is too large to evaluate exactly under a choice_model: its "
            f"{levels.sum():,} units of {np.count_nonzero(levels):,} products can leave too many "
            "combinations of remaining stock; use simulated_profit(instance, levels)"
        )
    return SalesChain(problem.attractions, model).expected_sales(levels, problem.arrivals.tail)


def _mix_steps(levels: Ints, table: Floats, weights: Floats) -> tuple[Floats, Ints]:
    """Mix the distributions of the outcome after 0, 1, 2, ... customers, with these `weights`.

    All `levels` are positive, and `table` has these products' probabilities for each pattern.

    Returns:
        For each outcome, Σ_n `weights[n]` P(outcome after n customers); and each outcome's pattern.
    """
    outcomes = math.prod((levels + 1).tolist())
    patterns, strides = np.zeros(outcomes, np.int64), np.zeros(len(levels), np.int64)
    _fill_patterns(levels, patterns, strides)
    so_far, mixture = np.zeros((2, outcomes))
    so_far[0] = 1
    block = max(int(_WORK_PER_CALL / (outcomes * (len(levels) + 1))), 1)
    for start in range(0, len(weights), block):
        _advance(patterns, strides, table, weights[start : start + block], so_far, mixture)
    return mixture, patterns


@bare_kernel
def _fill_patterns(levels: Ints, patterns: Ints, strides: Ints) -> None:
    """Write each outcome's pattern, and what a sale of each product adds to an outcome's number."""
    stride = len(patterns)
    for i in range(len(levels)):
        stride //= levels[i] + 1
        strides[i] = stride
        for outcome in range(len(patterns)):
            sold = outcome // stride % (levels[i] + 1)
            patterns[outcome] += (sold < levels[i]) << i


@bare_kernel
def _advance(
    patterns: Ints, strides: Ints, table: Floats, weights: Floats, so_far: Floats, mixture: Floats
) -> None:
    """For each weight, add that multiple of `so_far` to `mixture`, and serve one more customer.

    `so_far` is the distribution of the outcome after the customers who have been served so far.
    """
    for weight in weights:
        # A sale moves probability to a later outcome, so going backwards updates in place.
        for outcome in range(len(patterns) - 1, -1, -1):
            mass = so_far[outcome]
            if mass > _NEGLIGIBLE_PROBABILITY:
                mixture[outcome] += weight * mass
                staying = 1.0
                for i in range(len(strides)):
                    probability = table[patterns[outcome], i]
                    if probability:
                        so_far[outcome + strides[i]] += mass * probability
                        staying -= probability
                so_far[outcome] = mass * max(staying, 0.0)
