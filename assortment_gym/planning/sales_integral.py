"""Exact expected sales of one plan at any size, and the worth of every neighbouring plan.

With independent N_j ~ Poisson(v_j τ), N_0 ~ Poisson(τ) and T = N_0 + Σ min(N_j, u_j),

    E[sales_i] = ∫ v_i E[1{N_i < u_i} P(M > T)] dτ.

`poisson_embedding` chooses the times τ and `forward_backward` gives the integrand. The derivation
is in docs/planning.md.
"""

from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.planning.forward_backward import GAIN, LOSS, SALES, Scratch, Stock, add_nodes
from assortment_gym.planning.poisson_embedding import Quadrature, capped_mean, quadrature
from assortment_gym.planning.problem import Problem, TooLargeError

MAX_CELLS = 40_000_000
"""The most probabilities that it may hold at once."""


class Evaluation(NamedTuple):
    """What one pass says about a plan. `add` and `drop` are only meaningful with neighbours."""

    levels: Ints
    profit: float
    sales: Floats
    add: Floats
    """The change in profit from one more unit of each product."""
    drop: Floats
    """The change in profit from one unit less."""
    work: float


def evaluate(problem: Problem, levels: Ints, *, neighbours: bool = False) -> Evaluation:
    """A plan's expected sales and profit, and with `neighbours` those of every add and drop."""
    tail = problem.arrivals.tail
    within_reach = np.minimum(levels, len(tail))
    grid = quadrature(problem.attractions, within_reach, tail)
    work, cells = grid.work, np.count_nonzero(levels) * min(grid.widest, len(tail))
    if work > budgets.EVALUATION_LIMIT or cells > MAX_CELLS:
        raise TooLargeError(
            f"evaluating this plan exactly would take {work:.1e} multiply-adds on {cells:.1e} "
            f"numbers; the limits are {budgets.EVALUATION_LIMIT:.0e} and {MAX_CELLS:.0e}"
        )
    sales, gain, loss = _integrate(problem, within_reach, grid, 1 + neighbours)
    profit = float((problem.revenue * sales - problem.overage * levels).sum())
    return Evaluation(levels, profit, sales, gain - problem.overage, problem.overage - loss, work)


def work_of(problem: Problem, levels: Ints) -> float:
    """About how many multiply-adds `evaluate` would take."""
    tail = problem.arrivals.tail
    return quadrature(problem.attractions, np.minimum(levels, len(tail)), tail).work


def _integrate(problem: Problem, levels: Ints, grid: Quadrature, layers: int) -> Floats:
    """Rows: sales, and the revenue that each product's next unit and its last unit bring."""
    tail, stages = problem.arrivals.tail, np.count_nonzero(levels) + 1
    stock = Stock(problem.attractions, levels, problem.revenue, tail)
    scratch = Scratch(
        np.empty(grid.widest),
        np.empty((stages, layers, min(grid.widest, len(tail)))),
        np.empty((stages, 3), np.int64),
        np.empty((2, layers, len(tail))),
    )
    rates, totals = np.empty((3, len(levels))), np.empty((3, len(levels)))
    _closed_form(grid.start, stock, scratch.law, totals)
    stride = 1 + int(len(grid.times) * budgets.EVALUATION_PER_CALL / (grid.work + 1))
    for first in range(0, len(grid.times), stride):
        times, weights = grid.times[first : first + stride], grid.weights[first : first + stride]
        if not add_nodes(times, weights, stock, scratch, rates, totals):
            break
    return totals


@bare_kernel
def _closed_form(time: float, stock: Stock, law: Floats, totals: Floats) -> None:
    """Write the integral up to a time before which the next customer all but surely comes."""
    attractions, levels, revenue, _ = stock
    for i in range(len(levels)):
        for row in range(3):
            totals[row, i] = capped_mean(attractions[i] * time, levels[i] + row - 1, law)
        less, sold, more = totals[0, i], totals[1, i], totals[2, i]
        totals[SALES, i] = sold
        totals[GAIN, i], totals[LOSS, i] = revenue[i] * (more - sold), revenue[i] * (sold - less)
