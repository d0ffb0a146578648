"""The public face of planning: evaluate a plan, or find one."""

import math
from dataclasses import dataclass

from numpy.typing import ArrayLike

from assortment_gym import budgets
from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning import oracles
from assortment_gym.planning.lagrangian_bound import lagrangian_bound
from assortment_gym.planning.lp import fluid_solution
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import Evaluation, evaluate


@dataclass(frozen=True, eq=False)
class Plan:
    """Stock levels for one cycle, and how good they are."""

    levels: Ints
    expected_profit: float
    upper_bound: float
    """No feasible plan earns more."""
    is_optimal: bool
    """Whether the plan is proven optimal. False means unproven, not worse."""

    @property
    def gap(self) -> float:
        """The most that another plan could add, as a share of this one's profit."""
        if self.is_optimal:
            return 0.0
        return self.upper_bound / self.expected_profit - 1 if self.expected_profit > 0 else math.inf


def expected_sales(instance: Instance, levels: ArrayLike) -> Floats:
    """Each product's exact expected sales in a cycle that starts with these levels.

    The levels need not keep to the instance's limits.
    """
    return _evaluate(instance, levels).sales


def expected_profit(instance: Instance, levels: ArrayLike) -> float:
    """The exact expectation of `margin · sold - overage · left`; the paper's R(u; v, r)."""
    return _evaluate(instance, levels).profit


def solve(instance: Instance, oracle: oracles.Oracle = "auto") -> Plan:
    """The best plan that an oracle finds for known attractions.

    Args:
        instance: The products, the customers and the limits.
        oracle: "exact" (every plan), "lp" (the paper's LP rounded down), "search", "auto" (exact
            where that is cheap, else search), or a function from an `Instance` to levels.
    """
    return plan_and_sales(instance, oracle)[0]


def best_plan(instance: Instance, oracle: oracles.Oracle = "auto") -> Plan:
    """`solve` with the LP's bound alone, for those who solve every cycle."""
    return _find(instance, oracle)[0]


def plan_and_sales(instance: Instance, oracle: oracles.Oracle) -> tuple[Plan, Floats]:
    """`solve`, with the expected sales that its evaluation of the plan gives for nothing."""
    plan, sales = _find(instance, oracle)
    if plan.is_optimal or oracle == "lp":
        return plan, sales
    problem = Problem.of(instance)
    bound = lagrangian_bound(problem, None if callable(oracle) else plan.levels)
    return _bounded(problem, plan.levels, plan.expected_profit, min(plan.upper_bound, bound)), sales


def _find(instance: Instance, oracle: oracles.Oracle) -> tuple[Plan, Floats]:
    problem = _problem(instance)
    method = oracles.resolve(oracles.checked_oracle(oracle), problem, budgets.EXACT_IN_SOLVE)
    levels = oracles.levels_by(method, problem, lambda: instance)
    _, profit, sales, *_ = evaluate(problem, levels)
    bound = profit if method == "exact" else fluid_solution(problem)[1]
    return _bounded(problem, levels, profit, bound), sales


def _bounded(problem: Problem, levels: Ints, profit: float, bound: float) -> Plan:
    """Rounding can leave a tight bound just below the profit."""
    return Plan(levels, profit, max(bound, profit), is_optimal=bound - profit <= problem.tie)


def _problem(instance: Instance) -> Problem:
    if not isinstance(instance, Instance):
        raise TypeError(
            f"instance must be an Instance, such as env.unwrapped.instance; "
            f"got a {type(instance).__name__}"
        )
    return Problem.of(instance)


def _evaluate(instance: Instance, levels: ArrayLike) -> Evaluation:
    return evaluate(_problem(instance), checks.levels("levels", levels, (instance.products,)))
