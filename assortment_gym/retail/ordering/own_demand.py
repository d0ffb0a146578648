"""Each product as a newsvendor of its own, for a shop whose buyers are not known to switch.

A customer wants product i with the chance c_i = v_i / (1 + Σv), and leaves if it is gone. Its
demand N is then the arrivals thinned by c_i: Poisson, binomial or negative binomial as they are.

    E min(N, u) = E N · P(N' < u) + u P(N > u)

N' is N's size-biased law less one: it has one trial fewer if binomial, and one more r if negative
binomial.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Fixed, NegativeBinomial
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.problem import Problem

_RENT_BISECTIONS = 24
"""They find the rent to 1e-7 of the highest price, and the bound holds at any rent."""


class OwnDemand:
    """How a plan stands if nobody switches. It is exact, and has the form of `Approximation`."""

    def __init__(self, problem: Problem, levels: Ints) -> None:
        self._problem, self._levels = problem, levels
        self.sales = _sales(problem, levels)

    def gains(self, levels: Ints) -> Floats:
        """The change in profit if one product alone went to its entry of `levels`."""
        more_sales, more_units = _sales(self._problem, levels) - self.sales, levels - self._levels
        return self._problem.revenue * more_sales - self._problem.overage * more_units


class OwnPlan(NamedTuple):
    """Levels within the limits, and a profit that no such levels exceed if nobody switches."""

    levels: Ints
    upper_bound: float


def own_plan(problem: Problem) -> OwnPlan:
    """The newsvendors' levels, under the lowest rent for a unit's room at which they all fit."""
    plan = _at_rent(problem, 0.0)
    if plan.levels.sum() <= problem.limits.capacity:
        return plan
    low, high = 0.0, float(problem.revenue.max())
    for _ in range(_RENT_BISECTIONS):
        middle = (low + high) / 2
        fits = _at_rent(problem, middle).levels.sum() <= problem.limits.capacity
        low, high = (low, middle) if fits else (middle, high)
    return _at_rent(problem, high)


def _at_rent(problem: Problem, rent: float) -> OwnPlan:
    """The Lagrangian relaxation of the capacity. A full assortment keeps those that earn most."""
    limits, charge = problem.limits, problem.overage + rent
    low, high = np.zeros_like(limits.top_levels), limits.top_levels
    for _ in range(int(high.max()).bit_length()):
        middle = (low + high) // 2
        next_unit_pays = problem.revenue * _more_than(problem, middle) > charge + problem.tie
        low = np.where(next_unit_pays, np.minimum(middle + 1, high), low)
        high = np.where(next_unit_pays, high, middle)
    profits = problem.revenue * _sales(problem, low) - charge * low
    left_out = np.argsort(-profits, kind="stable")[limits.max_assortment :]
    low[left_out] = profits[left_out] = 0
    return OwnPlan(low, float(profits.sum() + rent * limits.capacity))


def mean_demands(problem: Problem) -> Floats:
    """The units of each product that a full shelf would sell."""
    law = problem.arrivals
    # A very wide law's `expected` lacks the tail beyond the limit on customers.
    customers = law.r * (1 - law.p) / law.p if isinstance(law, NegativeBinomial) else law.expected
    return customers * problem.attractions / (1 + problem.attractions.sum())


def _sales(problem: Problem, levels: Ints) -> Floats:
    lasts = 1 - _more_than(problem, np.maximum(levels - 1, 0), bias=1)
    return mean_demands(problem) * lasts * (levels > 0) + levels * _more_than(problem, levels)


def _more_than(problem: Problem, counts: Ints, bias: int = 0) -> Floats:
    """P(N > counts), or with a `bias` of 1, P(N' > counts)."""
    law, means = problem.arrivals, mean_demands(problem)
    if isinstance(law, NegativeBinomial):
        return special.betainc(counts + 1, law.r + bias, means / (law.r + means))
    if isinstance(law, Fixed):
        trials = max(law.count - bias, 0)
        return special.bdtrc(np.minimum(counts, trials), trials, means / max(law.count, 1))
    return special.pdtrc(counts, means)
