"""What every planner that looks ahead is given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics


class Mdp(NamedTuple):
    """Maximise the long-run mean of `margin · sold - overage · expired - holding · kept`."""

    attractions: Floats
    margin: Floats
    overage: Floats
    arrivals: Arrivals
    limits: Limits
    """On the position: stock on hand plus on order."""
    logistics: Logistics

    @classmethod
    def of(cls, instance: Instance, logistics: Logistics) -> Mdp:
        """An instance's own problem."""
        return cls(
            instance.attractions.copy(),
            instance.margin,
            instance.overage,
            instance.arrivals,
            logistics.position_limits(instance),
            logistics,
        )

    def like(self) -> Instance:
        """An instance with these customers and limits, as the simulator asks for."""
        return Instance(
            self.attractions,
            prices=0,
            arrivals=self.arrivals,
            capacity=self.limits.capacity,
            product_capacity=self.limits.tops,
            max_assortment=self.limits.max_assortment,
        )

    @property
    def expiry_cost(self) -> Floats:
        """`overage`, but 0 for a product that never expires."""
        return np.where(self.logistics.endless, 0.0, self.overage)

    @property
    def stake(self) -> float:
        """The most money that hangs on one unit, which tolerances are measured in."""
        return float((self.margin + self.expiry_cost + self.logistics.holding).max()) or 1.0
