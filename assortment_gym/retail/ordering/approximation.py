"""A plan's sales, and the worth of changing any one level by any amount, in O(N).

These are planning's newsvendors, on finer days from quiet to busy, since an order that is too
dear to evaluate exactly is chosen by them and not only started. They are exact as the buying
share falls to 0 or the customers grow, just where the exact evaluation gets dear.
"""

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Arrivals, NegativeBinomial
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.newsvendors import capped_poisson, rate
from assortment_gym.planning.problem import Problem

_SCORES = np.linspace(-3.5, 3.5, 21)
_LEAST_MEAN = 1e-100


class Approximation:
    """How a plan stands on days from quiet to busy. Its arrays have a row for each."""

    def __init__(self, problem: Problem, levels: Ints) -> None:
        self._problem, self._levels = problem, levels
        customers, self._chances = busy_days(problem.arrivals)
        _, _, times, prices = rate(problem, levels, customers)
        self._means = np.outer(times, problem.attractions)
        self._sales = capped_poisson(self._means, levels)[0]
        self._net_revenue = problem.revenue - prices[:, None]
        self.sales: Floats = self._chances @ self._sales

    def gains(self, levels: Ints) -> Floats:
        """The change in profit if one product alone went to its entry of `levels`."""
        more_sales = capped_poisson(self._means, levels)[0] - self._sales
        more_units = levels - self._levels
        return self._chances @ (self._net_revenue * more_sales) - self._problem.overage * more_units


def busy_days(arrivals: Arrivals) -> tuple[Floats, Floats]:
    """The means of a mixture of Poisson laws, and their chances."""
    if not isinstance(arrivals, NegativeBinomial):
        return np.array([arrivals.expected]), np.ones(1)
    chances = special.softmax(-(_SCORES**2) / 2)
    means = special.gammaincinv(arrivals.r, special.ndtr(_SCORES))
    if chances @ means < _LEAST_MEAN:  # all the customers come on days that are rarer than these
        return np.array([arrivals.expected]), np.ones(1)
    return means * (arrivals.r * (1 - arrivals.p) / arrivals.p / (chances @ means)), chances
