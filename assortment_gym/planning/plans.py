"""The public functions of one-cycle planning: evaluate given stock levels, or find the best ones.

docs/methods/planning.md describes the methods and their limits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from assortment_gym import budgets
from assortment_gym.model import checks
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.customers import work_per_cycle
from assortment_gym.model.instance import Instance
from assortment_gym.planning.choice.oracles import resolve_auto_under, run_oracle_under
from assortment_gym.planning.choice.simulation_search import simulation_search
from assortment_gym.planning.lagrangian_bound import lagrangian_bound
from assortment_gym.planning.lp import fluid_solution
from assortment_gym.planning.oracles import Oracle, checked_oracle, resolve_auto, run_oracle
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_chain import chain_work, exact_sales
from assortment_gym.planning.sales_integral import evaluate
from assortment_gym.planning.simulated_cycles import SimulatedCycles

_MAX_SIMULATED_CYCLES = 100_000_000
"""Each cycle's profit is kept until the end, so this limits the memory."""
_FEWEST_VALUATION_CYCLES = 200


@dataclass(frozen=True, eq=False)
class Plan:
    """Stock levels for one cycle, with their expected profit and how far from optimal it can be.

    Attributes:
        levels: The units of each product on the shelf at the start of the cycle, shape (N,).
        expected_profit: The expected profit of one cycle that starts with these levels.
        upper_bound: An expected profit that no feasible plan exceeds. It is infinite where no bound
            is proven, which can happen under a `choice_model`.
        is_optimal: Whether the plan is proven optimal. If False, it may still be optimal.
        standard_error: The standard error of `expected_profit` if it is simulated, else 0.
    """

    levels: Ints
    expected_profit: float
    upper_bound: float
    is_optimal: bool
    standard_error: float = 0.0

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
            They may exceed the instance's limits.

    Returns:
        The expected units sold of each product, shape (N,).

    Raises:
        TypeError: If `instance` is not an `Instance`, or `levels` does not hold numbers.
        ValueError: If `levels` is invalid, or the plan is too large to evaluate exactly. Under
            a `choice_model` only small plans can be evaluated exactly; see `simulated_profit`.

    Example:
        >>> instance = Instance([1.0], [4.0], costs=1, arrivals={"kind": "fixed", "count": 2})
        >>> expected_sales(instance, [1]).round(6)  # the unit sells unless both customers decline
        array([0.75])
    """
    return _check_and_evaluate(instance, levels)[0]


def expected_profit(instance: Instance, levels: ArrayLike) -> float:
    """Compute the exact expected profit of one cycle, which is the paper's R(u; v, r).

    The profit is `margin · units sold - overage · units left over`.

    Args:
        instance: The products and the customers.
        levels: The units of each product at the start of the cycle: N whole numbers, none negative.
            They may exceed the instance's limits.

    Returns:
        The expected profit, in the unit of the instance's prices.

    Raises:
        TypeError: If `instance` is not an `Instance`, or `levels` does not hold numbers.
        ValueError: If `levels` is invalid, or the plan is too large to evaluate exactly. Under
            a `choice_model` only small plans can be evaluated exactly; see `simulated_profit`.

    Example:
        >>> instance = Instance([1.0], [4.0], costs=1, arrivals={"kind": "fixed", "count": 2})
        >>> round(expected_profit(instance, [1]), 6)  # 0.75 units sold at 4, and one bought at 1
        2.0
    """
    return _check_and_evaluate(instance, levels)[1]


def simulated_profit(
    instance: Instance, levels: ArrayLike, cycles: int = 10_000, seed: int = 0
) -> tuple[float, float]:
    """Estimate the expected profit of one cycle by simulation, for any choice model and any size.

    Args:
        instance: The products and the customers.
        levels: The units of each product at the start of the cycle: N whole numbers, none negative.
            They may exceed the instance's limits.
        cycles: The number of independent cycles to simulate, at least 2.
        seed: Fixes the customers. Plans that are simulated with one seed meet the same customers.

    Returns:
        The mean profit of those cycles, and the standard error of that mean.

    Raises:
        TypeError: If `instance` is not an `Instance`, or `levels` does not hold numbers.
        ValueError: If `levels`, `cycles` or `seed` is invalid.

    Example:
        >>> instance = Instance([1.0], [4.0], costs=1, arrivals={"kind": "fixed", "count": 2})
        >>> profit, error = simulated_profit(instance, [1])
        >>> abs(profit - expected_profit(instance, [1])) < 3 * error
        True
    """
    model, problem = _choice_model_of(instance), Problem.apart_from_model(instance)
    plan = checks.levels("levels", levels, (instance.products,))
    count = checks.whole("cycles", cycles, at_least=2)
    if count > _MAX_SIMULATED_CYCLES:
        raise ValueError(f"cycles has a limit of {_MAX_SIMULATED_CYCLES:,}, got {count:,}")
    rng = np.random.default_rng(checks.seed("seed", seed))
    return SimulatedCycles(problem, model, rng).mean_and_error(plan, count)


def solve(instance: Instance, oracle: Oracle = "auto") -> Plan:
    """Find the stock levels with the highest expected profit in one cycle, for known attractions.

    Args:
        instance: The products, the customers and the limits.
        oracle: The method, which is one of:

            - "auto": "exact" where that is cheap, and otherwise "search".
            - "exact": dynamic programming over all feasible plans.
            - "search": iterated local search on the exact expected profit. Under a `choice_model`
              it searches on simulated customers.
            - "lp": the paper's fluid linear program, rounded down. It does not support a
              `choice_model`.
            - A function that takes an `Instance` and returns feasible levels.

    Returns:
        The best plan that the oracle finds, with its exact expected profit and an upper bound on
        the optimum. Under a `choice_model`, a large plan's profit is simulated, on customers that
        the search did not use, and only the exact oracle gives a finite bound.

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
    if _choice_model_of(instance):
        return solve_without_lagrangian_bound(instance, oracle)
    plan, _ = plan_and_sales(instance, oracle)
    return plan


def solve_without_lagrangian_bound(instance: Instance, oracle: Oracle = "auto") -> Plan:
    """`solve` without the Lagrangian bound: the same levels sooner, with a looser `upper_bound`."""
    if model := _choice_model_of(instance):
        return _solve_under(model, instance, checked_oracle(oracle))
    plan, _ = _solve_with_lp_bound(instance, oracle)
    return plan


def _solve_under(model: ChoiceModel, instance: Instance, oracle: Oracle) -> Plan:
    """`solve` under a choice model."""
    problem = Problem.apart_from_model(instance)
    method = resolve_auto_under(model, oracle, problem, budgets.EXACT_IN_SOLVE)
    # Streams of their own, which no seed of `simulated_profit` gives.
    search_rng, valuation_rng = np.random.default_rng(0).spawn(2)
    search = partial(simulation_search, problem, model, search_rng)
    levels = run_oracle_under(model, method, problem, lambda: instance, search)
    is_optimal = method == "exact"
    if is_optimal or chain_work(problem, model, levels) <= budgets.SALES_CHAIN_IN_SOLVE:
        profit = expected_profit(instance, levels)
        return Plan(levels, profit, profit if is_optimal else math.inf, is_optimal)
    affordable = budgets.PLAN_VALUATION / work_per_cycle(model, problem.arrivals.expected)
    cycles = max(int(affordable), _FEWEST_VALUATION_CYCLES)
    profit, error = SimulatedCycles(problem, model, valuation_rng).mean_and_error(levels, cycles)
    return Plan(levels, profit, math.inf, is_optimal=False, standard_error=error)


def plan_and_sales(instance: Instance, oracle: Oracle) -> tuple[Plan, Floats]:
    """`solve` for the logit. It also returns the plan's expected sales, to save an evaluation."""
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
    problem = Problem.of(instance)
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


def _choice_model_of(instance: Instance) -> ChoiceModel | None:
    """Check a user's `instance`, and return its choice model."""
    if not isinstance(instance, Instance):
        raise TypeError(
            f"instance must be an Instance, such as env.unwrapped.instance; "
            f"got a {type(instance).__name__}"
        )
    return instance.choice_model


def _check_and_evaluate(instance: Instance, levels: ArrayLike) -> tuple[Floats, float]:
    """A plan's exact expected sales and profit."""
    model, problem = _choice_model_of(instance), Problem.apart_from_model(instance)
    plan = checks.levels("levels", levels, (instance.products,))
    if model:
        sales = exact_sales(problem, model, plan)
        return sales, float(problem.revenue @ sales - problem.overage @ plan)
    evaluation = evaluate(problem, plan)
    return evaluation.sales, evaluation.profit
