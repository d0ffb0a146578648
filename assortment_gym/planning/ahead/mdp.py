"""What every planner that looks ahead is given."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints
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
    days: tuple[Arrivals, ...] = ()
    """Laws that take turns in place of `arrivals`, from this cycle on. `arrivals` is then the
    busiest of them. `guess` and rollouts read them, and value iteration does not."""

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

    def customers(self, first: Ints | int, cycles: Ints) -> Floats:
        """For each product, the mean customers in so many cycles from so many ahead."""
        means = np.array([day.expected for day in self.days or [self.arrivals]])
        before = np.append(0, means.cumsum())
        (rounds, day), (skipped, start) = (
            np.divmod(n, len(means)) for n in (first + cycles, first)
        )
        return (rounds - skipped) * before[-1] + before[day] - before[start]

    def selling_days(self, first: Ints | int, cycles: Ints) -> Floats:
        """The same, in multiples of the day on which this cycle's order will arrive."""
        if not self.days:
            return cycles.astype(np.float64)
        arrival = self.customers(self.logistics.leads, np.ones_like(cycles))
        return np.maximum(self.customers(first, cycles), 1e-9) / np.maximum(arrival, 1e-9)

    def traffic_after_arrival(self, cycles: int) -> Floats:
        """For each product, the customers of so many cycles after its order arrives, as multiples
        of those on the day that it does."""
        means = np.array([day.expected for day in self.days or [self.arrivals]])
        ahead = self.logistics.leads[:, None] + np.arange(cycles + 1)
        customers = np.maximum(means[ahead % len(means)], 1e-9)
        return customers[:, 1:] / customers[:, :1]

    @property
    def expiry_cost(self) -> Floats:
        """`overage`, but 0 for a product that never expires."""
        return np.where(self.logistics.endless, 0.0, self.overage)

    @property
    def stake(self) -> float:
        """The most money that hangs on one unit, which tolerances are measured in."""
        return float((self.margin + self.expiry_cost + self.logistics.holding).max()) or 1.0
