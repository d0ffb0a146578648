"""The LP oracle: the paper's fluid approximation, rounded down.

The LP treats sales as deterministic and divisible. With u_0 customers who buy nothing, it is

    maximise margin · u    subject to    u_i <= v_i u_0,    u_0 + Σ u_i = E[M]

The expected sales of every plan are feasible for it, so its value is an upper bound on the optimal
profit. Without limits it has a closed form, and with limits HiGHS solves it. See "The LP" in
docs/methods/planning.md.
"""

import numpy as np

from assortment_gym.model.compiled import Floats, Ints, bare_kernel, summing_kernel
from assortment_gym.planning.problem import Problem

_ROUNDING_ERROR = 1e-9
"""Added before rounding down, so that a level such as 2.9999999999 gives 3 units."""


def lp_levels(problem: Problem) -> Ints:
    """The LP's solution rounded down, which is always a feasible plan."""
    limits = problem.limits
    fluid, _ = fluid_solution(problem)
    levels = np.empty(limits.products, dtype=np.int64)
    round_down(fluid, levels)
    if np.count_nonzero(levels) > limits.max_assortment:
        # The LP has only a relaxation of this limit. Keep the products that earn most, and solve
        # again for their levels.
        earnings = fluid * (problem.revenue - problem.overage)
        left_out = np.argsort(-earnings, kind="stable")[limits.max_assortment :]
        top_levels = limits.top_levels.copy()
        top_levels[left_out] = 0
        fluid, _ = solve_with_highs(problem, top_levels)
        round_down(fluid, levels)
    return problem.project(levels)  # HiGHS meets the limits only within its tolerance


def fluid_solution(problem: Problem) -> tuple[Floats, float]:
    """The LP's fractional levels, shape (N,), and its optimal value."""
    limits = problem.limits
    fluid = np.empty(limits.products)
    value = fluid_plan(
        problem.attractions, problem.revenue, problem.overage, problem.arrivals.expected, fluid
    )
    if (
        fluid.sum() <= limits.capacity
        and np.count_nonzero(fluid) <= limits.max_assortment
        and (fluid <= limits.top_levels).all()
    ):
        return fluid, value
    return solve_with_highs(problem, limits.top_levels)


@summing_kernel
def fluid_plan(
    attractions: Floats, revenue: Floats, overage: Floats, customers: float, fluid: Floats
) -> float:
    """Solve the LP without limits: write its levels into `fluid`, and return its value.

    The solution is u_i = E[M] v_i / (1 + Σ_S v) for i in the best assortment S. That assortment has
    the products whose margin exceeds its profit per customer. To find it without sorting, start
    with a threshold of 0, and repeatedly raise the threshold to the profit per customer of the
    products above it.

    Every round but the last drops a product, so only a NaN reaches `max_rounds`. The NaN is then
    returned.
    """
    threshold, total_attraction, weighted_margin = 0.0, 1.0, 0.0
    max_rounds = len(attractions) + 2
    for _ in range(max_rounds):
        total_attraction, weighted_margin = 1.0, 0.0
        for i in range(len(attractions)):
            margin = revenue[i] - overage[i]
            fluid[i] = attractions[i] * (margin > threshold)  # a product, so that a NaN survives
            total_attraction += fluid[i]
            weighted_margin += fluid[i] * margin
        # The factor keeps the threshold below the top margin, even for enormous attractions.
        profit_per_customer = weighted_margin / total_attraction * (1 - 1e-14)
        if profit_per_customer <= threshold:
            break
        threshold = profit_per_customer
    for i in range(len(attractions)):
        fluid[i] *= customers / total_attraction
    return customers * weighted_margin / total_attraction


@bare_kernel
def round_down(fluid: Floats, levels: Ints) -> None:
    """Write the floor of each fractional level into `levels`."""
    for i in range(len(fluid)):
        levels[i] = np.int64(fluid[i] + _ROUNDING_ERROR)


def solve_with_highs(problem: Problem, top_levels: Ints) -> tuple[Floats, float]:
    """Solve the LP with the problem's joint limits and these top levels, as `fluid_solution`.

    Let b_i be the most that product i could sell: the smaller of its top level and its demand when
    it is alone on the shelf. The limit `max_assortment = K` is not linear. It is relaxed to two
    constraints that every plan with at most K products meets:

        Σ u_i / v_i <= K u_0,    Σ u_i / b_i <= K

    The solver's variables are u_i / b_i and, last, u_0 / E[M]. All lie in [0, 1], which keeps the
    constraints well scaled.
    """
    from scipy import optimize, sparse  # takes 0.2 seconds, and most programs never get here

    customers, limits = problem.arrivals.expected, problem.limits
    margin = problem.revenue - problem.overage
    max_sales = np.minimum(top_levels, customers * problem.attractions / (1 + problem.attractions))
    useful = np.flatnonzero((max_sales > 0) & (margin > 0))
    fluid = np.zeros(limits.products)
    if useful.size == 0:
        return fluid, 0.0
    max_sales, margin, attractions = max_sales[useful], margin[useful], problem.attractions[useful]

    # u_i / v_i <= u_0, one row for each product. `scale` turns u_i / b_i into u_i / (v_i E[M]).
    scale = max_sales / (attractions * customers)
    product_rows = sparse.hstack([sparse.diags_array(scale), -np.ones((useful.size, 1))])
    joint_rows = np.array(
        [
            np.append(max_sales / customers, 1),  # Σ u_i + u_0 <= E[M]
            np.append(max_sales, 0),  # Σ u_i <= capacity
            np.append(scale, -limits.max_assortment),  # Σ u_i / v_i <= K u_0
            np.append(np.ones(useful.size), 0),  # Σ u_i / b_i <= K
        ]
    )
    right_sides = np.append(np.zeros(useful.size), [1, limits.capacity, 0, limits.max_assortment])

    earnings = margin * max_sales
    result = optimize.milp(
        np.append(-earnings / earnings.max(), 0),
        constraints=(sparse.vstack([product_rows, joint_rows]), -np.inf, right_sides),
        bounds=(0, 1),
    )
    if not result.success:
        raise ValueError(
            f"the solver HiGHS could not solve this instance's linear program: {result.message}"
        )
    fluid[useful] = np.maximum(result.x[:-1], 0) * max_sales
    return fluid, float(fluid[useful] @ margin)
