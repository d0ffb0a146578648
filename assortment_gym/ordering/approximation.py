"""A plan's sales, and the worth of changing any one level by any amount, in O(N).

All the clocks of docs/planning.md are taken to stop at the same τ, which depends on how busy the
day is. That is exact as the buying share falls to 0 or the shop grows, just where the exact
evaluation gets dear.
"""

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Arrivals, NegativeBinomial
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.problem import Problem

_SCORES = np.linspace(-3.5, 3.5, 21)


class Approximation:
    """How a plan stands on days from quiet to busy. Its arrays have a row for each."""

    def __init__(self, problem: Problem, levels: Ints) -> None:
        self._problem, self._levels = problem, levels
        customers, self._chances = _days(problem.arrivals)
        # Newton's method for τ + Σ E min(N_i, u_i) = M, which is concave, rises to the root.
        times = customers / (1 + problem.attractions.sum())
        while True:
            self._means = np.outer(times, problem.attractions)
            self._sales, in_stock = _capped(self._means, levels)
            pace = 1 + in_stock @ problem.attractions
            missing = customers - times - self._sales.sum(axis=1)
            if (missing <= 1e-7 * customers).all():
                break
            times = times + missing / pace
        lost_elsewhere = in_stock @ (problem.attractions * problem.revenue) / pace
        self._net_revenue = problem.revenue - lost_elsewhere[:, None]
        self.sales: Floats = self._chances @ self._sales

    def gains(self, levels: Ints) -> Floats:
        """The change in profit if one product alone went to its entry of `levels`."""
        more_sales = _capped(self._means, levels)[0] - self._sales
        more_units = levels - self._levels
        return self._chances @ (self._net_revenue * more_sales) - self._problem.overage * more_units


def _days(arrivals: Arrivals) -> tuple[Floats, Floats]:
    """The means of a mixture of Poisson laws, and their chances."""
    if not isinstance(arrivals, NegativeBinomial):
        return np.array([arrivals.expected]), np.ones(1)
    chances = special.softmax(-(_SCORES**2) / 2)
    means = special.gammaincinv(arrivals.r, special.ndtr(_SCORES))
    return means * (arrivals.r * (1 - arrivals.p) / arrivals.p / (chances @ means)), chances


def _capped(means: Floats, levels: Ints) -> tuple[Floats, Floats]:
    """E min(N, level) and P(N < level), for Poisson counts N."""
    in_stock = special.pdtr(np.maximum(levels - 1, 0), means) * (levels > 0)
    just_gone = np.exp(special.xlogy(levels, means) - means - special.gammaln(levels + 1))
    return means * in_stock + levels * (1 - in_stock - just_gone), in_stock
