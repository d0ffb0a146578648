"""Exact evaluation of one plan by numerical integration, for shops too large to enumerate.

In the Poisson embedding (see `poisson_embedding`), the demands by time τ are independent counts
N_j ~ Poisson(v_j τ), with N_0 ~ Poisson(τ) no-purchases, and T = N_0 + Σ min(N_j, u_j) customers
have been served. A demand for product i is a sale if a unit is left and another customer comes, so

    E[sales_i] = ∫ v_i E[1{N_i < u_i} P(M > T)] dτ,    over τ from 0 to ∞

While another customer is all but certain, the integral has a closed form. The rest is found by
Gauss-Legendre quadrature, with the integrand from `forward_backward`. For about twice the work, an
evaluation also gives the profit of the plan's *neighbours*, which differ from it by one unit. See
"One plan at any size" in docs/methods/planning.md.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.planning.forward_backward import (
    GAIN,
    LOSS,
    SALES,
    Inputs,
    add_nodes,
    make_workspace,
)
from assortment_gym.planning.poisson_embedding import (
    NEGLIGIBLE_EXPONENT,
    capped_mean,
    chernoff_exponent,
    is_surely_sold_out,
    tail_width,
)
from assortment_gym.planning.problem import Problem, TooLargeError

MAX_CELLS = 40_000_000
"""The most probabilities that an evaluation may store, which limits its memory."""


class Evaluation(NamedTuple):
    """A plan's exact expected profit and sales. Each array has shape (N,).

    `add` and `drop` are meaningful only if the evaluation included the neighbours.
    """

    levels: Ints
    profit: float
    sales: Floats
    add: Floats
    """The change in expected profit from one more unit of each product."""
    drop: Floats
    """The change in expected profit from one unit fewer, for each product that is stocked."""
    work: float
    """The estimated multiply-adds of evaluating the plan without its neighbours."""


class Quadrature(NamedTuple):
    """The nodes and weights of the numerical integral, and the resources that it needs."""

    start: float
    """The time until which another customer is all but certain, and the closed form holds."""
    times: Floats
    weights: Floats
    max_window: int
    """The most counts of customers that have a non-negligible probability at any one time."""
    work: float
    """The estimated multiply-adds of the integral, without the neighbours."""


def evaluate(problem: Problem, levels: Ints, *, neighbours: bool = False) -> Evaluation:
    """Compute a plan's expected sales and profit, and optionally the profits of its neighbours.

    Raises:
        TooLargeError: If that would take too much work or memory.
    """
    tail = problem.arrivals.tail
    capped_levels = np.minimum(levels, len(tail))  # further units could never sell
    quadrature = _make_quadrature(problem.attractions, capped_levels, tail)
    work = quadrature.work
    cells = np.count_nonzero(levels) * min(quadrature.max_window, len(tail))
    if work > budgets.EVALUATION_LIMIT or cells > MAX_CELLS:
        raise TooLargeError(
            f"this plan is too large to evaluate exactly: it would take {work:.1e} operations on "
            f"{cells:.1e} numbers, and the limits are {budgets.EVALUATION_LIMIT:.0e} and "
            f"{MAX_CELLS:.0e}; simulated_profit can estimate its profit"
        )
    inputs = Inputs(problem.attractions, capped_levels, problem.revenue, tail)
    sales, gain, loss = _integrate(inputs, quadrature, neighbours=neighbours)
    profit = float((problem.revenue * sales - problem.overage * levels).sum())
    return Evaluation(levels, profit, sales, gain - problem.overage, problem.overage - loss, work)


def evaluation_work(problem: Problem, levels: Ints) -> float:
    """Estimate the multiply-adds that `evaluate` would take for a plan, without its neighbours."""
    tail = problem.arrivals.tail
    return _make_quadrature(problem.attractions, np.minimum(levels, len(tail)), tail).work


def _integrate(inputs: Inputs, quadrature: Quadrature, *, neighbours: bool) -> Floats:
    """The integrals over all time, shape (3, N), in the rows `SALES`, `GAIN` and `LOSS`."""
    space = make_workspace(inputs, quadrature.max_window, neighbours=neighbours)
    shape = (3, len(inputs.levels))
    rates, totals = np.empty(shape), np.empty(shape)
    _integrate_in_closed_form(quadrature.start, inputs, space.pmf, totals)

    # Ctrl-C acts only between compiled calls, so a long integral is split into several.
    nodes = len(quadrature.times)
    nodes_per_call = 1 + int(nodes * budgets.EVALUATION_PER_CALL / (quadrature.work + 1))
    for first in range(0, nodes, nodes_per_call):
        times = quadrature.times[first : first + nodes_per_call]
        weights = quadrature.weights[first : first + nodes_per_call]
        if not add_nodes(times, weights, inputs, space, rates, totals):
            break
    return totals


@bare_kernel
def _integrate_in_closed_form(time: float, inputs: Inputs, pmf: Floats, totals: Floats) -> None:
    """Write the integrals up to a time before which another customer is all but certain.

    Until then the products do not compete for customers, and product i sells E min(N_i, u_i).
    """
    attractions, levels, revenue, _ = inputs
    for i in range(len(levels)):
        # The column first holds the sales at the levels u_i - 1, u_i and u_i + 1.
        for row in range(3):
            totals[row, i] = capped_mean(attractions[i] * time, levels[i] + row - 1, pmf)
        with_fewer, sales, with_more = totals[0, i], totals[1, i], totals[2, i]
        totals[SALES, i] = sales
        totals[GAIN, i] = revenue[i] * (with_more - sales)
        totals[LOSS, i] = revenue[i] * (sales - with_fewer)


# Choosing the nodes.

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
"""The Gauss-Legendre rule on [-1, 1], which is applied to each panel."""
_PANEL_WIDTH = 4.0
"""A panel's width in √τ for a process of rate 1. It spans 8 standard deviations of the count."""
_MAX_PANELS = 100_000
_MAX_BISECTIONS = 64
"""A bracket that is still wide after this many is used as it is, which only adds nodes."""
_CERTAIN = 1 - 1e-15
"""A customer who comes with at least this probability is taken to come for certain."""


def _make_quadrature(attractions: Floats, levels: Ints, tail: Floats) -> Quadrature:
    """Cover the times at which the last customer may come with Gauss-Legendre panels.

    The panels are laid out in √τ, on which scale a Poisson count has a constant spread. Their width
    is `_PANEL_WIDTH / √Λ`, with Λ the total rate of the processes that still matter, so they widen
    as products sell out. They end when the customers or the stock have surely run out.

    No level may exceed `len(tail)`.

    Raises:
        TooLargeError: If more than `_MAX_PANELS` are needed.
    """
    certain_customers = int((tail < _CERTAIN).argmax())
    first_mean, last_mean, max_window = _range_of_mean_served(certain_customers, len(tail))
    pmf = np.empty(max_window)
    start, _ = _bracket_time(first_mean, attractions, levels, pmf)
    _, end = _bracket_time(last_mean, attractions, levels, pmf)

    edges = [math.sqrt(start)]
    work, time = 0.0, start
    while time < end:
        product_rate, terms, served = _estimate_load(time, attractions, levels)
        if product_rate == 0:
            break
        if len(edges) > _MAX_PANELS:
            raise TooLargeError(
                "this plan cannot be evaluated exactly, because the attractions are too large or "
                f"too far apart (the numerical integration would need over {_MAX_PANELS:,} "
                "intervals); simulated_profit can estimate its profit"
            )
        edges.append(edges[-1] + _PANEL_WIDTH / math.sqrt(1 + product_rate))
        time = edges[-1] * edges[-1]
        # At each node, each of the two passes adds up one window for each term.
        window = min(len(tail), 2 * tail_width(served))
        work += 2 * len(_NODES) * terms * window

    edge_column = np.array(edges)[:, None]
    half_widths = (edge_column[1:] - edge_column[:-1]) / 2
    root_times = edge_column[:-1] + half_widths * (1 + _NODES)  # shape (panels, nodes)
    weights = 2 * root_times * half_widths * _WEIGHTS  # since dτ = 2 √τ d√τ
    return Quadrature(start, (root_times * root_times).ravel(), weights.ravel(), max_window, work)


@lru_cache(maxsize=64)
def _range_of_mean_served(certain_customers: int, max_customers: int) -> tuple[float, float, int]:
    """The range of E[T] in which the last customer may come, and the `max_window` for that range.

    Below the range, T is surely less than `certain_customers`. Above it, T is surely more than
    `max_customers`.
    """
    count = certain_customers - 2  # leave room for the next customer, and for a neighbour's unit
    low, high = 0.0, float(count)
    for _ in range(_MAX_BISECTIONS):
        if high - low <= 0.25:  # of a customer
            break
        middle = (low + high) / 2
        if chernoff_exponent(count, middle) > NEGLIGIBLE_EXPONENT:
            low = middle
        else:
            high = middle
    last_mean = max_customers + tail_width(float(max_customers)) + NEGLIGIBLE_EXPONENT
    # The last panel may end beyond `last_mean`, so the window is sized for a larger mean.
    max_window = int(2 * tail_width(last_mean + 2 * tail_width(last_mean)))
    return low, last_mean, max_window


@bare_kernel
def _bracket_time(
    customers: float, attractions: Floats, levels: Ints, pmf: Floats
) -> tuple[float, float]:
    """Find, by bisection, a narrow bracket on the time at which E[T] = `customers`."""
    total_attraction = 0.0
    for i in range(len(levels)):
        total_attraction += attractions[i]
    # Customers are served fastest if nothing sells out, and slowest if nothing is in stock.
    early, late = customers / (1 + total_attraction), customers
    for _ in range(_MAX_BISECTIONS):
        # Stop within a fifth of a Poisson count's relative standard deviation.
        if late - early <= 0.2 * late / math.sqrt(customers + 1):
            break
        time = math.sqrt(early * late)
        served = time
        for i in range(len(levels)):
            served += capped_mean(attractions[i] * time, levels[i], pmf)
        if served < customers:
            early = time
        else:
            late = time
    return early, late


@bare_kernel
def _estimate_load(time: float, attractions: Floats, levels: Ints) -> tuple[float, float, float]:
    """Estimate what the integrand involves at this time, to size a panel and count its work.

    Returns the total rate of the products that still matter, the number of Poisson terms that a
    pass convolves with, and roughly the number of customers served.
    """
    product_rate, terms, served = 0.0, 0.0, time
    for i in range(len(levels)):
        mean = attractions[i] * time
        served += min(mean, levels[i])
        if is_surely_sold_out(levels[i], mean):
            continue
        # A product that is probably sold out needs less resolution, but not much less. Its rate
        # is discounted by the 12th root of the bound on its probability of being in stock.
        exponent = chernoff_exponent(levels[i], mean) if mean > levels[i] else 0.0
        product_rate += attractions[i] * math.exp(-exponent / 12)
        may_sell_out = levels[i] < 2 * mean + 64  # a cheap stand-in for `is_surely_in_stock`
        terms += 1 + (min(levels[i], 2 * tail_width(mean)) if may_sell_out else 0.0)
    return product_rate, terms, served
