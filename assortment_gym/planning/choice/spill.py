"""The spill approximation: good plans under any choice model, without a simulation.

Each product is treated as a newsvendor with Poisson demand. Two things tie the products together,
and both come from the *diversion ratios* of the assortment S: D_ij is the share of product i's
buyers who buy j if i is missing,

    D_ij = (P_j(S without i) - P_j(S with i)) / P_i(S with i)

First, the demand that a product cannot serve *spills* to the others. With M customers, d_j the
demand for product j and l_i the part of d_i that is not served,

    d_j = M P_j(S) + Σ_i l_i D_ij

Second, a customer who misses product i still brings some revenue μ_i, so a unit of i is worth only
r_i - μ_i, where r_i is the revenue of a sale. With a_j the probability that product j is still in
stock at the end of a cycle,

    μ_i = Σ_j D_ij (a_j r_j + (1 - a_j) μ_j)

These equations and the newsvendors' levels are solved by damped fixed-point iteration. Then S is
revised: some of the products that are worth stocking join it, some of those that are not leave it,
and all of it is repeated. The approximation ignores that close substitutes sell out together, so it
is best with many products.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.choice_models import ChoiceModel, MarkovChain
from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.planning.newsvendors import best_response, capped_poisson, customers_by_day
from assortment_gym.planning.problem import Problem

LEAST_LEAVING = 1e-6
"""A customer leaves with at least this probability at each step, so that her visits are finite."""
_MAX_PRODUCTS = 2000
"""Diversion ratios take N² numbers, so a larger shop does without them."""
_ITERATIONS = 3
"""The steps of fixed-point iteration for each assortment. The next assortment goes on from them."""
_DAMPING = 0.5
_TINY = 1e-300
"""Keeps a division defined for a product that nobody buys."""


class Diversions(NamedTuple):
    """How demand moves when one product is added to an assortment S, or dropped from it."""

    shares: Floats
    """P_i(S with i), shape (N,)."""
    ratios: Floats
    """D, shape (N, N). It is 0 in the columns of the products outside S."""

    @classmethod
    def of(cls, model: ChoiceModel, attractions: Floats, assortment: Flags) -> "Diversions":
        """Ask the model about S, and about S with each product added or dropped."""
        if isinstance(model, MarkovChain):
            return cls._of_markov_chain(model.formula.table, attractions, assortment)
        neighbours = assortment ^ np.eye(len(assortment), dtype=np.bool_)
        probabilities = model.probabilities(attractions, np.vstack([assortment, neighbours]))
        current, changed = probabilities[0], probabilities[1:]
        shares = np.where(assortment, current, changed.diagonal())
        gains = (changed - current) * np.where(assortment, 1, -1)[:, None]
        # A user's model may lose buyers of j when i goes. That is left out here.
        gains = np.maximum(gains, 0)
        return cls(
            shares, gains / np.maximum(np.maximum(shares, gains.sum(axis=1)), _TINY)[:, None]
        )

    @classmethod
    def _of_markov_chain(
        cls, transitions: Floats, attractions: Floats, assortment: Flags
    ) -> "Diversions":
        """The same from one matrix inverse, where each of the N questions would solve a system."""
        steps = transitions * (1 - LEAST_LEAVING)
        # The expected visits to each product from each, if customers pass only those outside S.
        visits = np.linalg.inv(np.eye(len(steps)) - ~assortment[:, None] * steps)
        shares = attractions / (1 + attractions.sum()) @ visits / visits.diagonal()
        # Where a customer ends who passes product i once. If she comes back, she passes it again.
        endings = (steps @ visits) * assortment
        ratios = endings / (1 - endings.diagonal())[:, None]
        np.fill_diagonal(ratios, 0)
        return cls(shares, np.maximum(ratios, 0))


def affords_diversions(model: ChoiceModel) -> bool:
    """Whether the diversion ratios of an assortment take little enough time and memory."""
    is_quick = isinstance(model, MarkovChain) or affords_neighbours(model)
    return is_quick and model.products <= _MAX_PRODUCTS


def affords_neighbours(model: ChoiceModel) -> bool:
    """Whether the model can be asked about one shelf for each product."""
    return model.products * model.work <= budgets.DIVERSIONS_LIMIT


def spill_plans(
    problem: Problem, model: ChoiceModel, assortment: Flags, rng: np.random.Generator
) -> Iterator[Ints]:
    """Feasible plans for a sequence of assortments that starts from this one, and tends to improve.

    The sequence ends when no product would join or leave. It may never end, so the caller must
    limit the number of plans that it takes.
    """
    # The mean customers of a few equally likely kinds of day, from quiet to busy.
    customers = customers_by_day(problem.arrivals)
    no_shadow_prices = np.zeros_like(customers)
    growth = np.ones(len(assortment))  # d_j / (M P_j)
    recaptured = np.zeros(len(assortment))  # μ
    capacity_price = 0.0  # the Lagrange multiplier of the shelf's capacity
    changing_share = 0.5  # of the products that want to join or leave S, the share that may

    def newsvendors(shares: Floats) -> tuple[Ints, float]:
        alone = problem._replace(attractions=shares, revenue=problem.revenue - recaptured)
        return best_response(alone, customers, no_shadow_prices, capacity_price)

    while True:
        shares, ratios = Diversions.of(model, problem.attractions, assortment)
        for _ in range(_ITERATIONS):
            offered = shares * growth * assortment
            levels, new_capacity_price = newsvendors(offered)
            sales, is_left = capped_poisson(np.outer(customers, offered), levels)
            unserved = offered - sales.sum(axis=0) / max(customers.sum(), _TINY)
            new_growth = 1 + unserved @ ratios / np.maximum(shares, _TINY)
            # A product outside S would get about as much spill as its substitutes do.
            new_growth = np.where(assortment, new_growth, 1 + ratios @ (new_growth - 1))
            is_left = is_left.mean(axis=0)
            new_recaptured = ratios @ (is_left * problem.revenue + (1 - is_left) * recaptured)
            growth += _DAMPING * (new_growth - growth)
            recaptured += _DAMPING * (new_recaptured - recaptured)
            capacity_price += _DAMPING * (new_capacity_price - capacity_price)
        yield levels

        wanted, _ = newsvendors(shares * growth)
        changing = np.flatnonzero((wanted > 0) != assortment)
        if not changing.size:
            yield wanted
            return
        # Only some change, or close substitutes would all leave at once, each on the assumption
        # that the others stay to serve its buyers.
        chosen = rng.permutation(changing)[: max(int(changing_share * len(changing)), 1)]
        assortment = assortment.copy()
        assortment[chosen] ^= True
        changing_share *= 0.9
