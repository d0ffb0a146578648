"""What every oracle is given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import Limits

TIE = 1e-11
"""Plans whose values are this close tie, with the largest unit revenue as 1."""


class TooLargeError(ValueError):
    """A method was asked for more than its stated limit."""


class Problem(NamedTuple):
    """Maximise `revenue · E[sales] - overage · levels`. Unchecked, so cheap to make each cycle."""

    attractions: Floats
    revenue: Floats
    """What selling a unit gains over leaving it: margin + overage, the paper's r."""
    overage: Floats
    arrivals: Arrivals
    limits: Limits

    @classmethod
    def of(cls, instance: Instance) -> Problem:
        """An instance's own problem, in money."""
        return cls(
            instance.attractions.copy(),
            instance.prices - instance.salvage,
            instance.overage,
            instance.arrivals,
            instance.limits,
        )

    def to_instance(self) -> Instance:
        """An instance on which every plan has the same expected profit."""
        return Instance(
            self.attractions,
            prices=np.maximum(self.revenue, self.overage),
            costs=self.overage,
            arrivals=self.arrivals,
            capacity=self.limits.capacity,
            product_capacity=self.limits.tops,
            max_assortment=self.limits.max_assortment,
        )

    def feasible(self, levels: Ints) -> Ints:
        """The levels projected onto the limits. Where none binds, no kernel is compiled for it."""
        return self.limits.project(levels) if self.limits.violation(levels) else levels

    @property
    def useful_limits(self) -> Limits:
        """The limits less the levels that no cycle could sell."""
        return self.limits.useful(self.arrivals.most)

    @property
    def tie(self) -> float:
        """`TIE` in this problem's money."""
        return TIE * float(self.revenue.max())
