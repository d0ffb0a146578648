"""The newsvendor approximation: a good plan, and its rough profit, without an exact evaluation.

In the Poisson embedding (see `poisson_embedding`), the last customer comes at a random time. With
many products that time is nearly a constant, τ, so the products' demands N_i ~ Poisson(v_i τ) are
nearly independent. They still compete for customers: a customer who buys one product is lost to the
others, and the shadow price μ is the revenue that she would have brought them. Each product is then
a newsvendor, and the plan u, τ and μ solve

    unit n of product i is stocked if its marginal value (r_i - μ) P(N_i >= n) - o_i is positive
    τ + Σ E min(N_i, u_i) = E[M]
    μ = Σ r_i a_i / (1 + Σ a_i),  with a_i = v_i P(N_i < u_i)

These are solved by damped fixed-point iteration. A binding capacity has a shadow price too, η.

Where M varies more than a Poisson count, it is modelled as a mixture of equally likely *days*, from
busy to quiet, each with its τ and μ. So `customers`, `times` and `shadow_prices` have shape
(days,). See "A plan without an evaluation" in docs/methods/planning.md.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.problem import Problem

_DAYS = 8
"""The number of days in the mixture for overdispersed arrivals."""
_OVERDISPERSED = 1.05
"""Arrivals count as overdispersed if their variance is more than this multiple of their mean."""

_MAX_ROUNDS = 40
"""The most rounds of fixed-point iteration, after which the best plan so far is used."""
_MIN_IMPROVEMENT = 1.000001
"""A round improves on the best plan only if it multiplies the profit by more than this."""
_PATIENCE = 4
_CUSTOMER_TOLERANCE = 0.05
"""Iteration ends after `_PATIENCE` rounds in a row without improvement, once the customers served
by τ are also within this share of the customers who come."""
_REFINEMENT_SPACINGS = (2, 4, 8, 16, 32)
"""The last rounds change only every 2nd of the products that would change, then every 4th..."""

_MAX_LOTS = 256
"""A product with more candidate units than this is stocked in this many lots of similar size."""
_MAX_NEWTON_STEPS = 200
_NEWTON_TOLERANCE = 1e-4
"""Newton's method ends when the customers served are within this share of those who come."""
_TINY_MEAN = 1e-6
"""Below this mean, a Poisson tail probability is too small to be found by subtracting from 1."""


class ApproximatePlan(NamedTuple):
    """A plan with its profit, τ and μ in the newsvendor approximation."""

    levels: Ints
    profit: float
    times: Floats
    shadow_prices: Floats


class _ShelfState(NamedTuple):
    """The expected state of a plan at given times τ, which need not be the right ones for it."""

    served: Floats
    """The customers served by τ, shape (days,)."""
    service_rate: Floats
    """The derivative of `served` in τ, which is 1 + Σ a."""
    shadow_prices: Floats
    profit: float
    """The profit if the cycle ended at τ, averaged over the days."""


class _Lots(NamedTuple):
    """Groups of consecutive units of one product. Each array has an entry for each lot."""

    product: Ints
    size: Ints
    marginal_value: Floats
    """The marginal value of the lot's middle unit, averaged over the days."""


def newsvendor_levels(problem: Problem) -> Ints:
    """A feasible plan from the newsvendor approximation. With many products it is near optimal."""
    customers = customers_by_day(problem.arrivals)
    empty_shelf = np.zeros(problem.limits.products, dtype=np.int64)
    best = evaluate_approximately(problem, empty_shelf, customers, times=customers)
    if problem.arrivals.max_customers == 0:
        return best.levels

    times = customers / (1 + problem.attractions.sum())  # as if nothing sold out
    shadow_prices, capacity_price = np.zeros_like(times), 0.0
    stalled_rounds = 0
    for _ in range(_MAX_ROUNDS):
        levels, new_capacity_price = best_response(problem, times, shadow_prices, capacity_price)
        shelf = _shelf_state(problem, levels, times)
        plan = evaluate_approximately(problem, levels, customers, times)
        if plan.profit > _MIN_IMPROVEMENT * best.profit:
            best, stalled_rounds = plan, 0
        else:
            stalled_rounds += 1

        customer_ratio = customers / shelf.served
        if stalled_rounds >= _PATIENCE and np.abs(customer_ratio - 1).max() < _CUSTOMER_TOLERANCE:
            break
        # Move τ, μ and η towards what this plan implies, in shorter steps while progress stalls.
        step = 1 / (2 + stalled_rounds)
        times = times * customer_ratio ** (2 * step)
        shadow_prices = shadow_prices + step * (shelf.shadow_prices - shadow_prices)
        capacity_price += step * (new_capacity_price - capacity_price)
    return _refine(problem, best, capacity_price, customers).levels


def approximate_profit(problem: Problem, levels: Ints) -> float:
    """A plan's expected profit in the newsvendor approximation."""
    return evaluate_approximately(problem, levels, customers_by_day(problem.arrivals)).profit


def evaluate_approximately(
    problem: Problem, levels: Ints, customers: Floats, times: Floats | None = None
) -> ApproximatePlan:
    """Evaluate a plan in the newsvendor approximation.

    Newton's method finds the τ by which the plan has served each day's customers. If it has not
    converged after `_MAX_NEWTON_STEPS`, the times that it has reached are used.

    Args:
        problem: The problem, whose arrivals are not read.
        levels: The plan, shape (N,).
        customers: The mean number of customers on each day, shape (days,).
        times: A first guess at each day's τ.
    """
    if times is None:
        times = customers / (1 + problem.attractions.sum())
    shelf = _shelf_state(problem, levels, times)
    unserved = customers - shelf.served
    for _ in range(_MAX_NEWTON_STEPS):
        # The tiny term lets a day without customers converge.
        if (np.abs(unserved) < _NEWTON_TOLERANCE * customers + 1e-100).all():
            break
        # A step shrinks τ by a factor of at most 4, which keeps it positive.
        times = np.maximum(times + unserved / shelf.service_rate, times / 4)
        shelf = _shelf_state(problem, levels, times)
        unserved = customers - shelf.served
    # Each customer who is still unaccounted for is worth μ.
    profit = shelf.profit + (shelf.shadow_prices * unserved).mean()
    return ApproximatePlan(levels, profit, times, shelf.shadow_prices)


def capped_poisson(means: Floats, levels: Ints) -> tuple[Floats, Floats]:
    """The expected sales E min(N, level), and P(N < level), for Poisson demands N.

    The arguments are broadcast against each other.
    """
    p_below = special.pdtr(np.maximum(levels - 1, 0), means) * (levels > 0)  # 0 at level 0
    p_equal = np.exp(special.xlogy(levels, means) - means - special.gammaln(levels + 1))
    p_above = 1 - p_below - p_equal
    if (means < _TINY_MEAN).any():
        p_above = np.where(means < _TINY_MEAN, special.pdtrc(levels, means), p_above)
    # E[N 1{N <= level}] = mean P(N < level)
    return means * p_below + levels * p_above, p_below


def _shelf_state(problem: Problem, levels: Ints, times: Floats) -> _ShelfState:
    stocked = np.flatnonzero(levels)
    attractions, revenue = problem.attractions[stocked], problem.revenue[stocked]
    sales, p_in_stock = capped_poisson(np.outer(times, attractions), levels[stocked])
    sales_rates = attractions * p_in_stock  # the a_i, shape (days, stocked products)
    service_rate = 1 + sales_rates.sum(axis=1)
    served = times + sales.sum(axis=1)
    shadow_prices = sales_rates @ revenue / service_rate
    profit = (sales @ revenue).mean() - problem.overage @ levels
    return _ShelfState(served, service_rate, shadow_prices, profit)


def customers_by_day(arrivals: Arrivals) -> Floats:
    """The means of equally likely Poisson counts, whose mixture approximates the arrivals."""
    mean, variance, tail = arrivals.expected, arrivals.variance, arrivals.tail
    if variance <= _OVERDISPERSED * mean:
        return np.array([mean])
    # The busiest share q of the cycles contributes Σ_n min(P(M > n), q) to E[M].
    contributions = [np.minimum(tail, share).sum() for share in np.linspace(0, 1, _DAYS + 1)]
    quantile_means = _DAYS * np.diff(contributions)
    # Poisson noise adds a variance of `mean`, so shrink the spread between days to make up for it.
    return mean + (quantile_means - mean) * np.sqrt(1 - mean / variance)


def best_response(
    problem: Problem, times: Floats, shadow_prices: Floats, capacity_price: float
) -> tuple[Ints, float]:
    """The best plan within the limits for fixed τ and μ, and the η that this plan implies.

    `max_assortment` keeps the products whose units earn most above the current η, which is
    `capacity_price`. Then `capacity` keeps the units of highest marginal value. The new η is the
    value of the best unit that did not fit, or 0 if all did.
    """
    limits = problem.limits
    product, size, value = _profitable_lots(problem, times, shadow_prices)
    if limits.max_assortment < limits.products:
        # The tiny second term ranks the products that earn nothing above η.
        lot_surplus = size * np.maximum(value - capacity_price, 1e-9 * value)
        surplus = np.bincount(product, weights=lot_surplus, minlength=limits.products)
        left_out = np.argsort(-surplus, kind="stable")[limits.max_assortment :]
        size[np.isin(product, left_out)] = 0

    new_capacity_price = 0.0
    if size.sum() > limits.capacity:
        best_first = np.argsort(-value, kind="stable")
        sorted_size = size[best_first]
        room = limits.capacity - (sorted_size.cumsum() - sorted_size)  # what better lots leave
        first_cut = best_first[np.argmax(room < sorted_size)]
        new_capacity_price = value[first_cut]
        size[best_first] = np.clip(room, 0, sorted_size)
    levels = np.bincount(product, weights=size, minlength=limits.products).astype(np.int64)
    return levels, new_capacity_price


def _profitable_lots(problem: Problem, times: Floats, shadow_prices: Floats) -> _Lots:
    """The lots of positive marginal value. A lot is one unit, unless its product has very many."""
    # The candidate units reach 5 standard deviations and 2 units above the busiest day's demand.
    peak_demand = problem.attractions * times.max()
    demand_bound = peak_demand + 5 * np.sqrt(peak_demand) + 2
    units = np.minimum(problem.limits.top_levels, demand_bound).astype(np.int64)

    lot_counts = np.minimum(units, _MAX_LOTS)
    product = np.repeat(np.arange(len(lot_counts)), lot_counts)
    first_lot = lot_counts.cumsum() - lot_counts
    position = np.arange(len(product)) - first_lot[product]  # among its product's lots
    # A lot raises its product's level from `start` to `stop`.
    start = units[product] * position // lot_counts[product]
    stop = units[product] * (position + 1) // lot_counts[product]

    means = np.outer(times, problem.attractions[product])  # shape (days, lots)
    p_middle_unit_sells = special.pdtrc((start + stop - 1) // 2, means)
    marginal_revenue = (problem.revenue[product] - shadow_prices[:, None]) * p_middle_unit_sells
    value = marginal_revenue.mean(axis=0) - problem.overage[product]
    is_profitable = value > problem.tie_tolerance
    return _Lots(product[is_profitable], (stop - start)[is_profitable], value[is_profitable])


def _refine(
    problem: Problem, best: ApproximatePlan, capacity_price: float, customers: Floats
) -> ApproximatePlan:
    """Improve a plan by moving only some products to their best response.

    Similar products respond in the same way, so they overshoot if all of them move at once.
    """
    for spacing in _REFINEMENT_SPACINGS:
        response, _ = best_response(problem, best.times, best.shadow_prices, capacity_price)
        moving = np.flatnonzero(response != best.levels)[::spacing]
        levels = best.levels.copy()
        levels[moving] = response[moving]
        plan = evaluate_approximately(problem, problem.project(levels), customers, best.times)
        if plan.profit > best.profit:
            best = plan
    return best
