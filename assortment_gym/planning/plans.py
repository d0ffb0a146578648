"""The public functions of one-cycle planning: evaluate given stock levels, or find the best ones.

docs/planning.md describes the methods and their limits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from assortment_gym import budgets
from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning.lagrangian_bound import lagrangian_bound
from assortment_gym.planning.lp import fluid_solution
from assortment_gym.planning.oracles import Oracle, checked_oracle, resolve_auto, run_oracle
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import Evaluation, evaluate


@dataclass(frozen=True, eq=False)
class Plan:
    """Stock levels for one cycle, with their expected profit and how far from optimal it can be.

    Attributes:
        levels: The units of each product on the shelf at the start of the cycle, shape (N,).
        expected_profit: The expected profit of one cycle that starts with these levels.
        upper_bound: An expected profit that no feasible plan exceeds.
        is_optimal: Whether the plan is proven optimal. If False, it may still be optimal.
    """

    levels: Ints
    expected_profit: float
    upper_bound: float
    is_optimal: bool

    @property
    def gap(self) -> float:
        """The optimality gap, `upper_bound / expected_profit - 1`.

        It is 0 for a proven optimum, and otherwise infinite if the profit is not positive.
        """
        if self.is_optimal:
            return 0.0
        if self.expected_profit > 0:
            return self.upper_bound / self.expected_profit - 1
        return math.inf


def expected_sales(instance: Instance, levels: ArrayLike) -> Floats:
    """Compute each product's exact expected sales in one cycle, with substitution at sell-outs.

    Args:
        instance: The products and the customers.
        levels: The units of each product at the start of the cycle: N whole numbers, none negative.
            They need not keep to the instance's limits.

    Returns:
        The expected units sold of each product, shape (N,).

    Raises:
        TypeError: If `instance` is not an `Instance`, or `levels` does not hold numbers.
        ValueError: If `levels` is invalid, or the plan is too large to evaluate exactly.

    Example:
        >>> instance = Instance([1.0], [4.0], costs=1, arrivals={"kind": "fixed", "count": 2})
        >>> expected_sales(instance, [1]).round(6)  # the unit sells unless both customers decline
        array([0.75])
    """
    return _check_and_evaluate(instance, levels).sales


def expected_profit(instance: Instance, levels: ArrayLike) -> float:
    """Compute the exact expected profit of one cycle, which is the paper's R(u; v, r).

    The profit is `margin · units sold - overage · units left over`.

    Args:
        instance: The products and the customers.
        levels: The units of each product at the start of the cycle: N whole numbers, none negative.
            They need not keep to the instance's limits.

    Returns:
        The expected profit, in the unit of the instance's prices.

    Raises:
        TypeError: If `instance` is not an `Instance`, or `levels` does not hold numbers.
        ValueError: If `levels` is invalid, or the plan is too large to evaluate exactly.

    Example:
        >>> instance = Instance([1.0], [4.0], costs=1, arrivals={"kind": "fixed", "count": 2})
        >>> round(expected_profit(instance, [1]), 6)  # 0.75 units sold at 4, and one bought at 1
        2.0
    """
    return _check_and_evaluate(instance, levels).profit


def solve(instance: Instance, oracle: Oracle = "auto") -> Plan:
    """Find the stock levels with the highest expected profit in one cycle, for known attractions.

    Args:
        instance: The products, the customers and the limits.
        oracle: The method, which is one of:

            - "auto": "exact" where that is cheap, and otherwise "search".
            - "exact": dynamic programming over all feasible plans.
            - "search": iterated local search on the exact expected profit.
            - "lp": the paper's fluid LP, rounded down.
            - A function that takes an `Instance` and returns feasible levels.

    Returns:
        The best plan that the oracle finds, with its exact expected profit and an upper bound on
        the optimum.

    Raises:
        TypeError: If `instance` is not an `Instance`.
        ValueError: If the oracle's name is unknown, a function returns infeasible levels, or the
            instance is too large for the method.

    Example:
        >>> instance = Instance([1.0], [4.0], costs=1, arrivals={"kind": "fixed", "count": 3})
        >>> plan = solve(instance)
        >>> plan.levels, round(plan.expected_profit, 6), plan.is_optimal
        (array([2]), 3.5, True)
    """
    plan, _ = plan_and_sales(instance, oracle)
    return plan


def solve_without_lagrangian_bound(instance: Instance, oracle: Oracle = "auto") -> Plan:
    """`solve` without the Lagrangian bound: the same levels sooner, with a looser `upper_bound`."""
    plan, _ = _solve_with_lp_bound(instance, oracle)
    return plan


def plan_and_sales(instance: Instance, oracle: Oracle) -> tuple[Plan, Floats]:
    """`solve`, which also returns the plan's expected sales to save a second evaluation."""
    plan, sales = _solve_with_lp_bound(instance, oracle)
    if plan.is_optimal or oracle == "lp":
        return plan, sales
    problem = Problem.of(instance)
    # A poor plan would loosen the bound, and a user's oracle may have returned one.
    good_levels = None if callable(oracle) else plan.levels
    bound = min(plan.upper_bound, lagrangian_bound(problem, good_levels))
    return _make_plan(problem, plan.levels, plan.expected_profit, bound), sales


def _solve_with_lp_bound(instance: Instance, oracle: Oracle) -> tuple[Plan, Floats]:
    """The oracle's plan and its sales. The bound is the LP's value, unless the oracle is exact."""
    problem = _checked_problem(instance)
    method = resolve_auto(checked_oracle(oracle), problem, budgets.EXACT_IN_SOLVE)
    levels = run_oracle(method, problem, lambda: instance)
    evaluation = evaluate(problem, levels)
    if method == "exact":
        bound = evaluation.profit
    else:
        _, bound = fluid_solution(problem)
    return _make_plan(problem, levels, evaluation.profit, bound), evaluation.sales


def _make_plan(problem: Problem, levels: Ints, profit: float, bound: float) -> Plan:
    # Rounding error can leave a tight bound just below the profit.
    return Plan(
        levels, profit, max(bound, profit), is_optimal=bound - profit <= problem.tie_tolerance
    )


def _checked_problem(instance: Instance) -> Problem:
    if not isinstance(instance, Instance):
        raise TypeError(
            f"instance must be an Instance, such as env.unwrapped.instance; "
            f"got a {type(instance).__name__}"
        )
    return Problem.of(instance)


def _check_and_evaluate(instance: Instance, levels: ArrayLike) -> Evaluation:
    problem = _checked_problem(instance)
    return evaluate(problem, checks.levels("levels", levels, (instance.products,)))
