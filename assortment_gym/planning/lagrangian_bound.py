"""An upper bound on the optimal expected profit, by Lagrangian relaxation and branch and bound.

A plan stocks u_i units of product i for one cycle, in which M customers come. The product has the
attraction v_i, the overage cost o_i and the unit revenue r_i, which is its margin plus o_i.

Let z be a plan's expected number of customers who buy nothing. Product i then sells at most
f_i(z, u_i) = E min(N_i, u_i) on average, where the demand N_i is

    Poisson(v_i z)                            for Poisson or negative binomial arrivals
    Binomial((1 + v_i) z, v_i / (1 + v_i))    for any other arrivals, such as a fixed count

Two constraints tie the products together. Relax Σ E[sales_i] + z = E[M] with a multiplier μ >= 0,
and Σ u_i <= capacity with a multiplier η >= 0. Each product becomes a newsvendor, and the plan's
profit is at most the Lagrangian

    L(z, μ, η) = μ (E[M] - z) + η capacity + Σ_i max_n [(r_i - μ)⁺ f_i(z, n) - (o_i + η) n]

With `max_assortment = K`, the sum keeps its K largest terms. The optimal plan's z is unknown, so
the bound is the maximum over z of the minimum over (μ, η) of L. From the outside in:

1. `stratify` splits negative binomial arrivals into quiet and busy days, to be bounded separately.
2. `branch_and_bound` maximises over z, by splitting its range into intervals.
3. `_cutting_plane_steps` minimises over (μ, η) on one interval.
4. `lagrangian` bounds L on one interval, for given multipliers.

Any multipliers and any intervals give a valid bound, so the first three decide only how tight it
is, and may stop at any point. The proof is under "A bound on every plan" in
docs/methods/planning.md.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym import budgets
from assortment_gym.model.arrivals import NegativeBinomial, Poisson
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.planning.newsvendors import evaluate_approximately, newsvendor_levels
from assortment_gym.planning.poisson_embedding import tail_width
from assortment_gym.planning.problem import Problem

_MAX_STRATA = 8
_MIN_LOG_WIDTH = 8e-3
"""An interval narrower than this in log z is not split. Its error grows as its width squared."""
_TINY = 1e-100
"""Added to a divisor that may be 0."""
_MIN_LOG_PROBABILITY = -700
"""Near where `exp` underflows. A smaller probability is taken as 0, which only raises the bound."""


class Multipliers(NamedTuple):
    """The two Lagrange multipliers, or a subgradient with respect to them."""

    mu: float
    """The shadow price of a customer."""
    eta: float
    """The shadow price of a unit of capacity."""


class Stratum(NamedTuple):
    """One of several equally likely kinds of day, with its overage costs and its mean customers."""

    problem: Problem
    customers: float


def lagrangian_bound(problem: Problem, levels: Ints | None = None) -> float:
    """Compute an expected profit that no feasible plan exceeds.

    Args:
        problem: The problem to bound.
        levels: A good plan, if one is known. It is used only for negative binomial arrivals, where
            it saves finding one. The bound is valid for any plan, but is tighter for a good one.
    """
    arrivals, limits = problem.arrivals, problem.limits
    # A larger problem gets more steps. `solve` computes this bound after its local search, which
    # takes longer there too.
    size = int(limits.products * min(arrivals.expected, limits.capacity))
    steps = budgets.BOUND_MIN_STEPS + size
    strata_count = min(steps // budgets.BOUND_MIN_STEPS, _MAX_STRATA)
    if not isinstance(arrivals, NegativeBinomial) or strata_count == 1:
        return branch_and_bound(problem, arrivals.expected, min(steps, budgets.BOUND_MAX_STEPS))

    if levels is None:
        levels = newsvendor_levels(problem)
    steps_each = min(steps // strata_count, budgets.BOUND_MAX_STEPS_PER_STRATUM)
    bounds = [
        branch_and_bound(stratum.problem, stratum.customers, steps_each)
        for stratum in stratify(problem, arrivals.r, levels, strata_count)
    ]
    return sum(bounds) / strata_count


def stratify(problem: Problem, shape: float, levels: Ints, count: int) -> list[Stratum]:
    """Split negative binomial arrivals into strata, whose bounds average to a tighter bound.

    Such arrivals are Poisson with a gamma-distributed mean, and a single z for quiet and busy days
    gives a loose bound. So the gamma distribution is cut into equally likely ranges.

    Separate bounds let each stratum choose a different plan, which no shop could do. To take away
    that advantage, the strata get different overage costs, which is valid as long as they average
    to the true ones. Each is in proportion to the revenue of a good plan's marginal unit in that
    stratum, so that all strata prefer about the same plan.

    Args:
        problem: A problem with negative binomial arrivals.
        shape: The shape of the gamma distribution, which is the negative binomial's r.
        levels: The good plan.
        count: The number of strata.
    """
    quantiles = special.gammaincinv(shape, np.linspace(0, 1, count + 1))
    shares_of_customers = np.diff(special.gammainc(shape + 1, quantiles))
    customers = count * problem.arrivals.expected * shares_of_customers

    # The revenue of the plan's last unit, and of one more, in the newsvendor approximation. These
    # arrays have shape (strata, N).
    plan = evaluate_approximately(problem, levels, customers)
    net_revenue = np.maximum(problem.revenue - plan.shadow_prices[:, None], 0)
    demand = np.outer(plan.times, problem.attractions)
    last_unit = net_revenue * special.pdtrc(np.maximum(levels - 1, 0), demand)
    next_unit = net_revenue * special.pdtrc(levels, demand)

    # The marginal unit is the blend of the two whose mean revenue just covers the overage cost.
    difference = last_unit - next_unit
    blend = (problem.overage - next_unit.mean(axis=0)) / (difference.mean(axis=0) + _TINY)
    marginal_unit = next_unit + difference * np.clip(blend, 0, 1) + _TINY
    overages = problem.overage * (marginal_unit / marginal_unit.mean(axis=0))
    return [
        Stratum(problem._replace(overage=overage), mean)
        for overage, mean in zip(overages, customers.tolist(), strict=True)
    ]


# Maximising over z.


class _Step(NamedTuple):
    """The lowest bound found so far on an interval of z, and the multipliers that gave it."""

    bound: float
    multipliers: Multipliers


class _Interval(NamedTuple):
    """An interval of z in the heap of branch and bound."""

    negated_bound: float
    """Negated because the heap puts its smallest entry first, and the highest bound is wanted."""
    low: float
    high: float
    multipliers: Multipliers
    """The best so far, from which the interval's halves will start."""
    steps: Iterator[_Step]
    """The remaining steps of the minimisation over the multipliers."""


def branch_and_bound(problem: Problem, customers: float, max_steps: int) -> float:
    """Bound the profit of every plan, for arrivals of the problem's kind with the mean `customers`.

    The intervals always cover every possible z, so the highest of their bounds is valid. Each round
    works on the interval with the highest bound. It improves that interval's multipliers by one
    step or, if they have converged, halves the interval. An interval takes at least one step before
    it is halved, so `max_steps` limits the halvings too.
    """
    # The no-purchases are fewest if nothing ever sells out, and most if nothing is stocked.
    lowest_z = customers / (1 + float(problem.attractions.sum()))
    if lowest_z == 0:
        return 0.0

    def new_interval(bound: float, low: float, high: float, start: Multipliers) -> _Interval:
        steps = _cutting_plane_steps(problem, customers, low, high, start)
        return _Interval(-bound, low, high, start, steps)

    heap = [new_interval(math.inf, lowest_z, customers, Multipliers(mu=0.0, eta=0.0))]
    steps_taken = 0
    while steps_taken < max_steps:
        negated_bound, low, high, multipliers, steps = heap[0]
        bound = -negated_bound
        step = next(steps, None)
        if step is not None:
            bound = min(bound, step.bound)  # the bound inherited from a wider interval still holds
            heapq.heapreplace(heap, _Interval(-bound, low, high, step.multipliers, steps))
            steps_taken += 1
        elif bound == 0 or math.log(high / low) < _MIN_LOG_WIDTH:
            break
        else:
            middle = math.sqrt(low) * math.sqrt(high)
            heapq.heappop(heap)
            heapq.heappush(heap, new_interval(bound, low, middle, multipliers))
            heapq.heappush(heap, new_interval(bound, middle, high, multipliers))
    return float(-heap[0].negated_bound)


# Minimising over the multipliers.


class _Corner(NamedTuple):
    """A corner of the polygon of candidate multipliers."""

    mu: float
    eta: float
    on_first_edge: bool
    """Whether it is on the initial rectangle's side η = 0. This affects only rounding errors."""


def _cutting_plane_steps(
    problem: Problem, customers: float, low: float, high: float, point: Multipliers
) -> Iterator[_Step]:
    """Minimise the bound on an interval of z by a cutting-plane method, which starts at `point`.

    The method keeps a polygon in the (μ, η) plane that contains the best multipliers. The bound is
    convex in them, so it lies above its tangent plane at any point. Each step computes the bound at
    one point, and cuts off the part of the polygon where the tangent plane there is no lower than
    the best bound so far. The next point is the mean of the remaining corners.

    The best result is yielded after each step. The steps end when no point of the polygon can be
    much better, or at the latest after `budgets.BOUND_MAX_STEPS`.
    """
    corners = _initial_polygon(problem)
    # More precision would be lost in the relative error that comes from the interval's width.
    tolerance = max(math.log(high / low), _MIN_LOG_WIDTH) ** 2
    best = _Step(math.inf, point)
    for _ in range(budgets.BOUND_MAX_STEPS):
        bound, slope = lagrangian(problem, customers, low, high, point)
        if bound < best.bound:
            best = _Step(bound, point)
        yield best

        # The height of the tangent plane above the best bound, at each corner.
        heights = [
            bound - best.bound + ((mu - point.mu) * slope.mu + (eta - point.eta) * slope.eta)
            for mu, eta, _ in corners
        ]
        can_improve = min(heights) < -tolerance * best.bound  # False for a NaN too
        if not can_improve:
            return
        corners = _clip_polygon(corners, heights)
        point = _mean_of(corners)


def _initial_polygon(problem: Problem) -> list[_Corner]:
    """The corners of a rectangle that contains the best multipliers.

    At a multiplier above the largest unit revenue nothing is stocked, so a higher one cannot help.
    If the capacity can never bind, η stays at 0.
    """
    limits = problem.limits
    max_mu = float(problem.revenue.max())
    max_eta = max_mu if limits.capacity < limits.top_levels.sum() else 0.0
    return [
        _Corner(0.0, 0.0, on_first_edge=True),
        _Corner(max_mu, 0.0, on_first_edge=True),
        _Corner(max_mu, max_eta, on_first_edge=False),
        _Corner(0.0, max_eta, on_first_edge=False),
    ]


def _clip_polygon(corners: list[_Corner], heights: list[float]) -> list[_Corner]:
    """The part of a convex polygon where a plane, with these heights at its corners, is below 0."""
    clipped = []
    previous, previous_height = corners[-1], heights[-1]
    for corner, height in zip(corners, heights, strict=True):
        if (height < 0) != (previous_height < 0):
            clipped.append(_zero_crossing(corner, height, previous, previous_height))
        if height < 0:
            clipped.append(corner)
        previous, previous_height = corner, height
    return clipped


def _zero_crossing(start: _Corner, start_height: float, end: _Corner, end_height: float) -> _Corner:
    """The point of an edge at which the height, interpolated linearly, is 0."""
    fall = start_height - end_height
    # Both branches compute the same point, but round differently. Merging them would change the
    # last digits of the bounds.
    if start.on_first_edge and end.on_first_edge:
        mu = start.mu + (end.mu - start.mu) * start_height / fall
        return _Corner(mu, 0.0, on_first_edge=True)
    mu = start.mu + (end.mu - start.mu) * start_height * (1 / fall)
    eta = start.eta + (end.eta - start.eta) * start_height * (1 / fall)
    return _Corner(mu, eta, on_first_edge=False)


def _mean_of(corners: list[_Corner]) -> Multipliers:
    # Not `sum`, whose rounding depends on the version of Python.
    total_mu = total_eta = 0.0
    for corner in corners:
        total_mu += corner.mu
        total_eta += corner.eta
    weight = 1 / len(corners)
    return Multipliers(total_mu * weight, total_eta * weight)


# The Lagrangian.

# The middle axis of `solutions`, which has shape (2, 3, N). Its first axis is the end of the
# interval: z = low, then z = high.
_PROFIT = 0
_SALES = 1
_UNITS = 2


def lagrangian(
    problem: Problem, customers: float, low: float, high: float, multipliers: Multipliers
) -> tuple[float, Multipliers]:
    """An upper bound on L(z, μ, η) for all z in [low, high], and its subgradient in (μ, η).

    Each f_i is concave in z, so it lies below its tangent at `high`. With the tangents in place of
    the f_i, L is convex in z, and so is largest at one end of the interval.
    """
    limits = problem.limits
    mu, eta = multipliers
    solutions = np.zeros((2, 3, limits.products))
    _solve_newsvendors(
        problem.attractions,
        problem.revenue,
        problem.overage,
        limits.top_levels,
        isinstance(problem.arrivals, Poisson | NegativeBinomial),
        low,
        high,
        mu,
        eta,
        solutions,
    )
    excess_products = limits.products - limits.max_assortment
    if excess_products > 0:
        for at_end in solutions:
            least_profitable = at_end[_PROFIT].argpartition(excess_products - 1)[:excess_products]
            at_end[:, least_profitable] = 0

    ends = []
    for z, (profit, sales, units) in zip((low, high), solutions.sum(axis=2).tolist(), strict=True):
        value = profit + mu * (customers - z) + eta * limits.capacity
        ends.append((value, sales, units, z))
    value, sales, units, z = max(ends)
    # The subgradient is the slack in each relaxed constraint.
    return value, Multipliers(mu=customers - z - sales, eta=limits.capacity - units)


@bare_kernel
def _solve_newsvendors(
    attractions: Floats,
    revenue: Floats,
    overage: Floats,
    top_levels: Ints,
    is_poisson: bool,
    low: float,
    high: float,
    mu: float,
    eta: float,
    solutions: Floats,
) -> None:
    """Maximise each product's term of L over its level, at z = `low` and at z = `high`.

    The best profit, with its sales and its level, goes into `solutions`, which starts as zeros.
    Sales are the tangent to f_i at `high`. If N is the demand at the point of tangency, that is

        E min(N, level) + (v z - E[N]) P(N < level)

    A binomial f_i is linear between whole numbers of trials. Its tangent is the piece that reaches
    `high`, and N is the demand at the start of that piece.
    """
    for i in range(len(top_levels)):
        v = attractions[i]
        unit_revenue, unit_cost = revenue[i] - mu, overage[i] + eta
        if unit_revenue <= unit_cost or v == 0:
            continue
        trials = np.ceil((1 + v) * high) - 1
        mean = v * high if is_poisson else trials * v / (1 + v)
        variance = mean if is_poisson else mean / (1 + v)
        spread = tail_width(variance)

        # Demand below `first` is negligible, so that many units count as sold.
        first = int(min(max(mean - spread, 0), top_levels[i]))
        last = int(min(mean + spread, top_levels[i]))
        if is_poisson:
            # If the mean is below 1 then `first` is 0, so the `max` only avoids log(0).
            log_p = first * math.log(max(mean, 1.0)) - mean
        else:
            log_p = first * math.log(v) - trials * math.log1p(v)
            log_p += math.lgamma(trials + 1) - math.lgamma(trials - first + 1)
        log_p -= math.lgamma(first + 1)

        p_equal = math.exp(log_p) if log_p > _MIN_LOG_PROBABILITY else 0.0  # P(N = level)
        p_below = 0.0  # P(N < level)
        capped_mean = float(first)  # E min(N, level)
        for level in range(first, last + 1):
            for end in range(2):
                z = low if end == 0 else high
                sales = capped_mean + (v * z - mean) * p_below
                profit = unit_revenue * sales - unit_cost * level
                if profit > solutions[end, _PROFIT, i]:
                    solutions[end, _PROFIT, i] = profit
                    solutions[end, _SALES, i] = sales
                    solutions[end, _UNITS, i] = level
            if unit_revenue * (1 - p_below) <= unit_cost:  # no further unit can cover its cost
                break
            p_below += p_equal
            capped_mean += 1 - p_below
            p_equal *= (mean if is_poisson else v * (trials - level)) / (level + 1)
