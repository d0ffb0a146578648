"""The paper's approximate oracle: the fluid LP, rounded down."""

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel, summing_kernel
from assortment_gym.planning.problem import Problem

_ROUNDING = 1e-9
"""A level that is whole but for rounding error must not lose a unit to the floor."""


@summing_kernel
def fluid_plan(
    attractions: Floats, revenue: Floats, overage: Floats, customers: float, fluid: Floats
) -> float:
    """Write the LP's solution without limits, u_i = M v_i / (1 + Σ_S v), and return its value.

    The best assortment S holds the products whose margin exceeds S's own profit per customer.
    Raising that cut to the profit it yields ends there in a few rounds, and needs no sort.
    Every round but the last drops a product, so only a NaN reaches `most_rounds`, and is returned.
    """
    cut, weight, earned = 0.0, 1.0, 0.0
    most_rounds = len(attractions) + 2
    for _ in range(most_rounds):
        weight, earned = 1.0, 0.0
        for i in range(len(attractions)):
            margin = revenue[i] - overage[i]
            fluid[i] = attractions[i] * (margin > cut)
            weight += fluid[i]
            earned += fluid[i] * margin
        # The slack keeps the cut below the top margin even for enormous attractions.
        better = earned / weight * (1 - 1e-14)
        if better <= cut:
            break
        cut = better
    for i in range(len(attractions)):
        fluid[i] *= customers / weight
    return customers * earned / weight


@bare_kernel
def round_down(fluid: Floats, levels: Ints) -> None:
    """Write the floor of each fluid level."""
    for i in range(len(fluid)):
        levels[i] = np.int64(fluid[i] + _ROUNDING)


def fluid_solution(problem: Problem) -> tuple[Floats, float]:
    """The LP's levels, and its value, which no plan's expected profit exceeds."""
    limits = problem.limits
    fluid = np.empty(limits.products)
    value = fluid_plan(*problem[:3], problem.arrivals.expected, fluid)
    if (
        fluid.sum() <= limits.capacity
        and np.count_nonzero(fluid) <= limits.max_assortment
        and (fluid <= limits.top_levels).all()
    ):
        return fluid, value
    return solve_with_highs(problem, limits.top_levels)


def lp_levels(problem: Problem) -> Ints:
    """The LP's solution rounded down: always feasible."""
    limits, fluid = problem.limits, fluid_solution(problem)[0]
    levels = np.empty(limits.products, dtype=np.int64)
    round_down(fluid, levels)
    if np.count_nonzero(levels) > limits.max_assortment:
        # The LP only relaxes this limit. Keep the products that earn most, and refit their levels.
        earnings = fluid * (problem.revenue - problem.overage)
        tops = limits.top_levels.copy()
        tops[np.argsort(-earnings, kind="stable")[limits.max_assortment :]] = 0
        round_down(solve_with_highs(problem, tops)[0], levels)
    return problem.feasible(levels)  # the solver is only feasible within its tolerance


def solve_with_highs(problem: Problem, tops: Ints) -> tuple[Floats, float]:
    """The LP under limits, in the expected sales u_i and no-purchases u_0.

    Beside the paper's u_i <= v_i u_0 and Σ u + u_0 = M, every plan with at most K products has
    Σ u_i / (v_i u_0) <= K, and Σ u_i / b_i <= K for any bounds b on the u_i.
    """
    from scipy import optimize, sparse  # a fifth of a second that most programs never need

    customers, limits = problem.arrivals.expected, problem.limits
    margin = problem.revenue - problem.overage
    most = np.minimum(tops, customers * problem.attractions / (1 + problem.attractions))
    useful = np.flatnonzero((most > 0) & (margin > 0))
    fluid = np.zeros(limits.products)
    if useful.size == 0:
        return fluid, 0.0
    # The unknowns are the shares u_i / b_i and u_0 / M, which keeps the rows well scaled.
    most, margin, attractions = most[useful], margin[useful], problem.attractions[useful]
    openness = most / (attractions * customers)
    kinds = limits.max_assortment
    rows = sparse.vstack(
        [
            sparse.hstack([sparse.diags_array(openness), -np.ones((useful.size, 1))]),
            [[*most / customers, 1], [*most, 0], [*openness, -kinds], [*np.ones(useful.size), 0]],
        ]
    )
    earnings = margin * most
    result = optimize.milp(
        np.append(-earnings / earnings.max(), 0),
        constraints=(rows, -np.inf, [*np.zeros(useful.size), 1, limits.capacity, 0, kinds]),
        bounds=(0, 1),
    )
    if not result.success:
        raise ValueError(f"HiGHS could not solve this instance's LP: {result.message}")
    fluid[useful] = np.maximum(result.x[:-1], 0) * most
    return fluid, float(fluid[useful] @ margin)
