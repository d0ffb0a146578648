"""The public face of planning: evaluate a plan, or find one."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.planning import oracles
from assortment_gym.planning.lp import fluid_solution
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import Evaluation, evaluate


@dataclass(frozen=True, eq=False)
class Plan:
    """Stock levels for one cycle, and how good they are."""

    levels: Ints
    expected_profit: float
    upper_bound: float
    """No feasible plan earns more: the LP's value, or the profit itself when that is optimal."""
    is_optimal: bool
    """Whether the plan is proven optimal. False means unproven, not worse."""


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
        instance: The shop.
        oracle: "exact" (every plan), "lp" (the paper's LP rounded down), "search", "auto" (exact
            where that is cheap, else search), or a function from an `Instance` to levels.
    """
    return plan_and_sales(instance, oracle)[0]


def plan_and_sales(instance: Instance, oracle: oracles.Oracle) -> tuple[Plan, Floats]:
    """`solve`, with the expected sales that its evaluation of the plan gives for nothing."""
    problem = _problem(instance)
    method = oracles.resolve(oracles.checked_oracle(oracle), problem, oracles.ONE_SOLVE)
    levels = oracles.levels_by(method, problem, lambda: instance)
    _, profit, sales, *_ = evaluate(problem, levels)
    bound = profit if method == "exact" else max(fluid_solution(problem)[1], profit)
    return Plan(levels, profit, bound, is_optimal=bound - profit <= problem.tie), sales


def _problem(instance: Instance) -> Problem:
    if not isinstance(instance, Instance):
        raise TypeError(
            f"instance must be an Instance, such as env.unwrapped.instance; "
            f"got a {type(instance).__name__}"
        )
    return Problem.of(instance)


def _evaluate(instance: Instance, levels: ArrayLike) -> Evaluation:
    return evaluate(_problem(instance), checks.levels("levels", levels, (instance.products,)))
