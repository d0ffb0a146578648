"""Simulation optimisation of an ordering rule's parameters, by pattern search.

The search starts from the newsvendors' rule of `initial_rules`. It tries a step up and a step down
in each parameter, keeps the steps that raise the simulated profit, and goes on to smaller steps
when none does. Products with the same lead time and shelf life first move together, and then each
product alone. See "Tuning" in docs/methods/look-ahead.md.

A `budget` is an amount of work. Its unit is the time to simulate one customer; see `budgets`.
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.planning.ahead.initial_rules import NewsvendorSolution, solve_newsvendors
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import (
    CAP,
    PARAMETERS_PER_PRODUCT,
    TARGET,
    WEIGHT,
    OrderingRule,
)
from assortment_gym.planning.ahead.rollouts import Rollouts, work_per_cycle

REFERENCE_SUBSTITUTION_WEIGHTS = (0.5, 0.0, 0.9)
"""The values of `solve_newsvendors`' `substitution_weight` from which the reference is tuned."""
AGENT_SUBSTITUTION_WEIGHTS = (0.9, 0.5, 0.75, 1.0)
"""The same for an agent. Its budget seldom pays for moving single products, so it needs a closer
start. The best weight is near 1 in most shops, since that drops the products of low margin."""
STEP_SIZES = (0.5, 0.25, 0.1)
"""The steps of a target or a cap, in standard deviations of one cycle's demand. A weight's steps
are half these numbers."""

_EVALUATIONS_PER_PRODUCT = 30
"""Rollouts are made short enough for the budget to pay for this many evaluations per product."""
_MIN_ROLLOUT_CYCLES = 1_500
"""On fewer cycles, the search would follow noise when it moves a single product."""
_MAX_ROLLOUT_CYCLES = 40_000


class RuleFamily(NamedTuple):
    """A kind of ordering rule, and how it is tuned.

    Attributes:
        initial_rule: Makes the rule from the newsvendors' solution.
        tunable_rows: The rows of the parameters that are tuned.
        resolution: The steps of targets and caps are rounded up to multiples of this many units.
    """

    initial_rule: Callable[[NewsvendorSolution], OrderingRule]
    tunable_rows: tuple[int, ...]
    resolution: float


BASE_STOCK = RuleFamily(NewsvendorSolution.base_stock, (TARGET,), resolution=1.0)
CAPPED_BASE_STOCK = RuleFamily(NewsvendorSolution.capped_base_stock, (TARGET, CAP), resolution=1.0)
PROJECTED_STOCK = RuleFamily(NewsvendorSolution.projected_stock, (TARGET, WEIGHT), resolution=0.25)


class SearchPoint(NamedTuple):
    """A point of the search, and its simulated profit per cycle."""

    parameters: Floats
    profit: float


class Tuner:
    """Tunes one family of rules for a series of similar MDPs, such as an agent's beliefs.

    Each tuning also tries the previous result as a starting point.

    Args:
        family: The kind of rule.
        fixed: Parameters that the user has set, as a map from `TARGET` or `CAP` to values of
            shape (N,). They are never changed.
        substitution_weights: Each gives one starting point, and the search goes on from the best.

    Attributes:
        free_rows: The rows of the parameters that are left to tune.
        substitution_weights: As given.
        substitution_weight: The one that gave the best start in the latest tuning, and until then
            the first.
    """

    def __init__(
        self,
        family: RuleFamily,
        fixed: Mapping[int, Ints] | None = None,
        substitution_weights: tuple[float, ...] = REFERENCE_SUBSTITUTION_WEIGHTS,
    ) -> None:
        self.substitution_weights = substitution_weights
        self.substitution_weight = substitution_weights[0]
        self._family = family
        self._fixed = fixed or {}
        self.free_rows = [row for row in family.tunable_rows if row not in self._fixed]
        self._previous: Floats | None = None

    @property
    def allows_extra_orders(self) -> Flags | bool:
        """For which products an agent may order more than the rule does, in order to explore.

        Fixed targets forbid that for all products, and a fixed cap of 0 for its product.
        """
        if TARGET in self._fixed:
            return False
        if CAP in self._fixed:
            return self._fixed[CAP] > 0
        return True

    def can_tune(self, rollouts: Rollouts, budget: float) -> bool:
        """Whether a parameter is free, and the budget pays for comparing the starting points.

        There is one for each substitution weight, and the previous tuning's result.
        """
        starts = len(self.substitution_weights) + 1
        return bool(self.free_rows) and rollouts.can_afford(starts, budget)

    def tune(self, mdp: Mdp, budget: float, seed: int) -> OrderingRule:
        """Tune the rule for an MDP.

        Args:
            mdp: The problem.
            budget: The work to spend. If it does not pay for comparing the starting points, the
                result is the newsvendors' rule.
            seed: Determines the simulated customers.
        """
        rollouts = rollouts_for(mdp, budget, seed)
        solution = solve_newsvendors(mdp, self.substitution_weight)
        rule = self.initial_rule(solution)
        if not self.can_tune(rollouts, budget):
            return rule

        evaluate = partial(rollouts.profits, rule)
        starts = self._starting_points(mdp, rule)
        profits = evaluate(starts)
        best = SearchPoint(starts[profits.argmax()], profits.max())
        weights = self.substitution_weights
        self.substitution_weight = weights[profits[: len(weights)].argmax()]

        products = mdp.limits.products
        groups = logistics_groups(mdp)
        stages = [groups]
        steps_up_and_down = 2 * products
        if len(groups) < products and rollouts.can_afford(steps_up_and_down, budget):
            stages.append(np.eye(products))
        demand_std = np.sqrt(solution.demand.variance[:, 0])
        for product_groups, step_size in itertools.product(stages, STEP_SIZES):
            moves = self._moves(product_groups, step_size, demand_std)
            best = pattern_search(evaluate, best, moves, rollouts, budget, lower_bound=0)
        self._previous = best.parameters
        return replace(rule, parameters=best.parameters)

    def initial_rule(
        self, solution: NewsvendorSolution, shifts: Floats | float = 0.0
    ) -> OrderingRule:
        """The family's rule for a newsvendors' solution, with the fixed parameters in place.

        `shifts`, shape (3, N), is added to the other parameters, which stay at least 0.
        """
        rule = self._family.initial_rule(solution)
        rule.parameters[:] = np.maximum(rule.parameters + shifts, 0)
        for row, values in self._fixed.items():
            rule.parameters[row] = values
        return rule

    def _starting_points(self, mdp: Mdp, default_rule: OrderingRule) -> Floats:
        """The parameters from which the search may start, shape (starts, 3, N).

        The first are those of `substitution_weights`. `default_rule` is the rule for the present
        `substitution_weight`, which need not be solved again.
        """
        starts = []
        for weight in self.substitution_weights:
            if weight == self.substitution_weight:
                starts.append(default_rule.parameters)
            else:
                starts.append(self.initial_rule(solve_newsvendors(mdp, weight)).parameters)
        if mdp.choice_model:  # both approximations are rough, and the logit's is at times better
            for weight in self.substitution_weights:
                solution = solve_newsvendors(mdp._replace(choice_model=None), weight)
                starts.append(self.initial_rule(solution).parameters)
        if self._previous is not None:
            starts.append(self._previous)
        return np.array(starts)

    def _moves(self, product_groups: Floats, step_size: float, demand_std: Floats) -> Floats:
        """A step up in each free parameter of each group of products, shape (moves, 3, N)."""
        resolution = self._family.resolution
        step_in_units = np.ceil(step_size * demand_std / resolution) * resolution
        moves = []
        for row, group in itertools.product(self.free_rows, product_groups):
            move = np.zeros((PARAMETERS_PER_PRODUCT, len(group)))
            move[row] = group * (step_size / 2 if row == WEIGHT else step_in_units)
            moves.append(move)
        return np.array(moves)


def logistics_groups(mdp: Mdp) -> Floats:
    """Group the products by lead time and shelf life; shape (groups, N), with 1 for a member."""
    of_product = np.column_stack([mdp.logistics.leads, mdp.logistics.lives])
    of_group = np.unique(of_product, axis=0)
    is_member = (of_group[:, None] == of_product).all(axis=2)
    return is_member.astype(np.float64)


def rollouts_for(mdp: Mdp, budget: float, seed: int) -> Rollouts:
    """Rollouts of the length at which the budget pays for `_EVALUATIONS_PER_PRODUCT`.

    The length is kept between `_MIN_ROLLOUT_CYCLES` and `_MAX_ROLLOUT_CYCLES`.
    """
    evaluations = _EVALUATIONS_PER_PRODUCT * mdp.limits.products
    cycles = budget / work_per_cycle(mdp) / evaluations
    return Rollouts(mdp, np.clip(cycles, _MIN_ROLLOUT_CYCLES, _MAX_ROLLOUT_CYCLES), seed)


def pattern_search(
    evaluate: Callable[[Floats], Floats],
    start: SearchPoint,
    moves: Floats,
    rollouts: Rollouts,
    budget: float,
    lower_bound: float = -np.inf,
) -> SearchPoint:
    """Climb by a fixed set of moves, until none gains or the budget is spent.

    An iteration evaluates every move and its opposite. It then tries the best 1, 2, 4, ... of the
    gaining moves together, and keeps the best of those combinations.

    Args:
        evaluate: Gives the profits of a batch of points, by means of `rollouts`.
        start: The point to start from.
        moves: The changes to try, stacked along the first axis.
        rollouts: Counts the work that `evaluate` does.
        budget: An iteration starts only if evaluating its moves keeps that count within this.
        lower_bound: No coordinate of a point goes below this.
    """
    point, profit = start
    moves = np.concatenate([moves, -moves])
    while len(moves) and rollouts.can_afford(len(moves), budget):
        gains = evaluate(np.maximum(point + moves, lower_bound)) - profit
        gaining_moves = int(np.count_nonzero(gains > 0))
        if gaining_moves == 0:
            break
        powers_of_two = 2 ** np.arange(gaining_moves.bit_length() + 1)
        combination_sizes = np.unique(np.minimum(powers_of_two, gaining_moves))
        best_first = moves[np.argsort(-gains)]
        combinations = best_first.cumsum(axis=0)[combination_sizes - 1]
        candidates = np.maximum(point + combinations, lower_bound)
        profits = evaluate(candidates)
        point, profit = candidates[profits.argmax()], profits.max()
    return SearchPoint(point, profit)
