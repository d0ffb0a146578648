"""The independent demand model: nobody substitutes, so each product is a separate newsvendor.

A customer wants product i with the probability c_i = v_i / (1 + Σv), and leaves if it is sold out.
The product's demand N is then the arrivals thinned by c_i. It is binomial if their number is fixed,
and Poisson or negative binomial if they are. The expected sales from u units are

    E min(N, u) = E N · P(N' < u) + u · P(N > u)

where N' + 1 has the size-biased distribution of N. So N' is N with one trial fewer if binomial,
with r + 1 in place of r if negative binomial, and N itself if Poisson.

See "When a product is dropped" in docs/reference/orders.md. All arrays have the shape (products,).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Fixed, NegativeBinomial
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.problem import Problem

_MULTIPLIER_BISECTIONS = 24
"""These find the multiplier to 1e-7 of the highest revenue. The bound holds at any multiplier."""


class IndependentDemand:
    """A plan's exact sales if nobody substitutes, and the gain from changing one of its levels."""

    def __init__(self, problem: Problem, levels: Ints) -> None:
        self._problem, self._levels = problem, levels
        self.sales = _expected_sales(problem, levels)

    def gains(self, new_levels: Ints) -> Floats:
        """Compute, for each product, the change in profit if it alone went to its new level."""
        more_sales = _expected_sales(self._problem, new_levels) - self.sales
        more_units = new_levels - self._levels
        return self._problem.revenue * more_sales - self._problem.overage * more_units


class IndependentPlan(NamedTuple):
    """Levels, and an upper bound on any feasible levels' profit if nobody substitutes."""

    levels: Ints
    upper_bound: float


def independent_plan(problem: Problem) -> IndependentPlan:
    """Find the newsvendors' levels within the limits, by Lagrangian relaxation of the capacity.

    The multiplier is a charge on each unit stocked. Bisection finds the lowest at which all fit.
    """
    plan = _relaxed_plan(problem, 0.0)
    if plan.levels.sum() <= problem.limits.capacity:
        return plan
    low, high = 0.0, float(problem.revenue.max())
    for _ in range(_MULTIPLIER_BISECTIONS):
        middle = (low + high) / 2
        if _relaxed_plan(problem, middle).levels.sum() <= problem.limits.capacity:
            high = middle
        else:
            low = middle
    return _relaxed_plan(problem, high)


def mean_demands(problem: Problem) -> Floats:
    """Compute the mean units of each product that a full shelf would sell."""
    arrivals = problem.arrivals
    if isinstance(arrivals, NegativeBinomial):
        # Its `expected` lacks the tail beyond the limit on customers, which may be long.
        customers = arrivals.r * (1 - arrivals.p) / arrivals.p
    else:
        customers = arrivals.expected
    return customers * problem.attractions / (1 + problem.attractions.sum())


def _relaxed_plan(problem: Problem, multiplier: float) -> IndependentPlan:
    """Solve the problem with a charge of `multiplier` on each unit, in place of the capacity."""
    limits, unit_cost = problem.limits, problem.overage + multiplier
    # Bisect, for all products at once, for the first level at which one more unit does not pay.
    low, high = np.zeros_like(limits.top_levels), limits.top_levels
    for _ in range(int(high.max()).bit_length()):
        middle = (low + high) // 2
        next_unit_pays = (
            problem.revenue * _tail(problem, middle) > unit_cost + problem.tie_tolerance
        )
        low = np.where(next_unit_pays, np.minimum(middle + 1, high), low)
        high = np.where(next_unit_pays, high, middle)
    levels = low

    # A limited assortment keeps the products that earn most.
    profits = problem.revenue * _expected_sales(problem, levels) - unit_cost * levels
    left_out = np.argsort(-profits, kind="stable")[limits.max_assortment :]
    levels[left_out] = 0
    profits[left_out] = 0
    return IndependentPlan(levels, float(profits.sum() + multiplier * limits.capacity))


def _expected_sales(problem: Problem, levels: Ints) -> Floats:
    """Compute E min(N, levels), by the module's formula."""
    below_level = 1 - _tail(problem, np.maximum(levels - 1, 0), size_biased=True)
    below_level = np.where(levels > 0, below_level, 0)
    return mean_demands(problem) * below_level + levels * _tail(problem, levels)


def _tail(problem: Problem, counts: Ints, *, size_biased: bool = False) -> Floats:
    """Compute P(N > counts), or if `size_biased`, P(N' > counts)."""
    arrivals, means = problem.arrivals, mean_demands(problem)
    shift = 1 if size_biased else 0
    if isinstance(arrivals, NegativeBinomial):
        return special.betainc(counts + 1, arrivals.r + shift, means / (arrivals.r + means))
    if isinstance(arrivals, Fixed):
        trials = max(arrivals.count - shift, 0)
        return special.bdtrc(np.minimum(counts, trials), trials, means / max(arrivals.count, 1))
    return special.pdtrc(counts, means)
