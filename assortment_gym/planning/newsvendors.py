"""A good plan without an exact evaluation: each product as a newsvendor.

With many products, all the clocks of `poisson_embedding` stop at about the same time τ, and a
customer who buys one product is lost to the others at a shadow price μ. With N_i ~ Poisson(v_i τ),

    unit n of product i is worth (r_i - μ) P(N_i >= n) - o_i
    τ + Σ E min(N_i, u_i) = M
    μ = Σ r_i a_i / (1 + Σ a_i),  with a_i = v_i P(N_i < u_i)

Where M varies more than a Poisson count, several days from quiet to busy each have their τ and μ.
Arrays that depend on the day have a row for each.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.problem import Problem

_DAYS = 8
_ROUNDS, _PATIENCE = 40, 4
"""The most rounds, and the most in a row that may bring no better plan."""
_SPARSEST = 32
"""In the end, as few as one in so many products may follow its response."""
_LOTS = 256
"""A product with more units than this is stocked in so many equal lots."""
_MOST_NEWTON_STEPS = 200
_TINY_MEAN = 1e-6
"""Below this mean, a Poisson tail is too small to be found by subtracting from 1."""


class _Shelf(NamedTuple):
    """How a plan stands at the times τ."""

    customers: Floats
    """Those served so far."""
    pace: Floats
    """The rate at which more are, 1 + Σ a."""
    price: Floats
    """The μ that follows."""
    profit: float


class Rated(NamedTuple):
    """A plan, its profit, and for each day its stopping time τ and its shadow price μ."""

    levels: Ints
    profit: float
    times: Floats
    prices: Floats


def newsvendor_levels(problem: Problem) -> Ints:
    """A feasible plan, which is near the best when products are many."""
    customers = _days(problem.arrivals)
    best = rate(problem, np.zeros(problem.limits.products, dtype=np.int64), customers, customers)
    if problem.arrivals.most == 0:
        return best.levels
    times = customers / (1 + problem.attractions.sum())
    prices, rent, waited = np.zeros_like(times), 0.0, 0
    for _ in range(_ROUNDS):
        levels, due = _best_response(problem, times, prices, rent)
        shelf = _shelf(problem, levels, times)
        plan = rate(problem, levels, customers, times)
        best, waited = (plan, 0) if plan.profit > 1.000001 * best.profit else (best, waited + 1)
        shortfall = customers / shelf.customers
        if waited >= _PATIENCE and np.abs(shortfall - 1).max() < 0.05:
            break
        step = 1 / (2 + waited)
        times = times * shortfall ** (2 * step)
        prices = prices + step * (shelf.price - prices)
        rent += step * (due - rent)
    return _settle(problem, best, rent, customers).levels


def rough_profit(problem: Problem, levels: Ints) -> float:
    """A plan's expected profit as the newsvendors see it."""
    return rate(problem, levels, _days(problem.arrivals)).profit


def capped_poisson(means: Floats, levels: Ints) -> tuple[Floats, Floats]:
    """E min(N, level) and P(N < level), for Poisson counts N."""
    in_stock = special.pdtr(np.maximum(levels - 1, 0), means) * (levels > 0)
    just_gone = np.exp(special.xlogy(levels, means) - means - special.gammaln(levels + 1))
    beyond = 1 - in_stock - just_gone
    if (means < _TINY_MEAN).any():
        beyond = np.where(means < _TINY_MEAN, special.pdtrc(levels, means), beyond)
    return means * in_stock + levels * beyond, in_stock


def rate(problem: Problem, levels: Ints, customers: Floats, times: Floats | None = None) -> Rated:
    """Find the τ at which a plan has served each day's customers, by Newton's method.

    After `_MOST_NEWTON_STEPS`, the plan is rated at the times that have been reached.
    """
    if times is None:
        times = customers / (1 + problem.attractions.sum())
    shelf = _shelf(problem, levels, times)
    missing = customers - shelf.customers
    for _ in range(_MOST_NEWTON_STEPS):
        if (np.abs(missing) < 1e-4 * customers + 1e-100).all():
            break
        times = np.maximum(times + missing / shelf.pace, times / 4)
        shelf = _shelf(problem, levels, times)
        missing = customers - shelf.customers
    return Rated(levels, shelf.profit + (shelf.price * missing).mean(), times, shelf.price)


def _settle(problem: Problem, best: Rated, rent: float, customers: Floats) -> Rated:
    """Let only some products respond, since those that are alike overshoot when they all do."""
    spacing = 2
    while spacing <= _SPARSEST:
        response = _best_response(problem, best.times, best.prices, rent)[0]
        levels, movers = best.levels.copy(), np.flatnonzero(response != best.levels)[::spacing]
        levels[movers] = response[movers]
        plan = rate(problem, problem.feasible(levels), customers, best.times)
        best = plan if plan.profit > best.profit else best
        spacing *= 2
    return best


def _days(arrivals: Arrivals) -> Floats:
    """Equally likely mean numbers of customers, whose spread is what a Poisson count lacks."""
    mean, variance, tail = arrivals.expected, arrivals.variance, arrivals.tail
    if variance <= 1.05 * mean:
        return np.array([mean])
    # The busiest share q of the cycles brings Σ min(P(M > n), q) of the customers.
    brought = [np.minimum(tail, share).sum() for share in np.linspace(0, 1, _DAYS + 1)]
    return mean + (_DAYS * np.diff(brought) - mean) * np.sqrt(1 - mean / variance)


def _best_response(
    problem: Problem, times: Floats, prices: Floats, rent: float
) -> tuple[Ints, float]:
    """The most worthwhile units within the limits, and the worth of the best that found no room.

    A full assortment takes the products whose units earn most above that `rent` for their room.
    """
    limits = problem.limits
    product, size, worth = _lots(problem, times, prices)
    if limits.max_assortment < limits.products:
        surplus = np.bincount(
            product, size * np.maximum(worth - rent, 1e-9 * worth), limits.products
        )
        left_out = np.argsort(-surplus, kind="stable")[limits.max_assortment :]
        size[np.isin(product, left_out)] = 0
    due = 0.0
    if size.sum() > limits.capacity:
        order = np.argsort(-worth, kind="stable")
        room = limits.capacity - (size[order].cumsum() - size[order])
        due = worth[order[np.argmax(room < size[order])]]
        size[order] = np.clip(room, 0, size[order])
    return np.bincount(product, size, limits.products).astype(np.int64), due


def _lots(problem: Problem, times: Floats, prices: Floats) -> tuple[Ints, Ints, Floats]:
    """Each lot that is worth stocking: its product, its units, and what its middle one is worth."""
    most = problem.attractions * times.max()
    tops = np.minimum(problem.limits.top_levels, most + 5 * np.sqrt(most) + 2).astype(np.int64)
    counts = np.minimum(tops, _LOTS)
    product = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(product)) - (counts.cumsum() - counts)[product]
    below, above = (tops[product] * (rank + edge) // counts[product] for edge in (0, 1))
    sells = special.pdtrc((below + above - 1) // 2, np.outer(times, problem.attractions[product]))
    gain = (problem.revenue[product] - prices[:, None]) * sells
    worth = gain.mean(axis=0) - problem.overage[product]
    pays = worth > problem.tie
    return product[pays], (above - below)[pays], worth[pays]


def _shelf(problem: Problem, levels: Ints, times: Floats) -> _Shelf:
    stocked = np.flatnonzero(levels)
    units, revenue = levels[stocked], problem.revenue[stocked]
    sales, in_stock = capped_poisson(np.outer(times, problem.attractions[stocked]), units)
    rates = problem.attractions[stocked] * in_stock
    pace = 1 + rates.sum(axis=1)
    profit = (sales @ revenue).mean() - problem.overage @ levels
    return _Shelf(times + sales.sum(axis=1), pace, rates @ revenue / pace, profit)
