"""What every planner that looks ahead is given.

A product's stock as one queue of slots: the oldest units first, the order being placed last.

The first `shelf` slots are what this cycle's customers find, and the rest are on their way. At the
end of a cycle the queue moves up by one. What was in the first slot expires, or, if the product
never does, joins the second.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints, kernel
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics
from assortment_gym.model.shelves import PIPELINE, Stockrooms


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

    def template(self) -> Instance:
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


# Rows of a layout, shape (5, N).
LENGTH, SHELF, LEAD, ENDLESS, FRESHEST = range(5)

_NOTHING = np.zeros(0, dtype=np.int64)


@lru_cache(maxsize=16)
def layout_of(logistics: Logistics) -> Ints:
    """The shape of each product's queue."""
    leads, endless = logistics.leads, logistics.endless
    shelf = np.where(endless, 1 + (leads == 0), logistics.lives)
    freshest = np.full(len(leads), logistics.issuing == "freshest")
    return np.array([shelf + leads, shelf, leads, endless, freshest], dtype=np.int64)


def queues_of(observation: Observation, layout: Ints) -> Ints:
    """The queues that an observation shows, a row for each product, with nothing ordered yet."""
    ages = observation.get("inventory_by_age", observation["inventory"])
    lines = np.concatenate([observation.get("on_order", _NOTHING), ages]).reshape(
        1, -1, layout.shape[1]
    )
    return _queues(lines.astype(np.int64, copy=False), 0, layout)[0]


def queues_of_stock(shops: Stockrooms, layout: Ints) -> Ints:
    """The queues of each of a batch of shops."""
    return _queues(shops.stock, PIPELINE, layout)


@kernel
def _queues(lines: Ints, first_due: int, layout: Ints) -> Ints:
    """From the lines of the pipeline, which begin at `first_due`, and then those of the ages."""
    first_age = first_due + layout[LEAD].max()
    queues = np.zeros((len(lines), layout.shape[1], layout[LENGTH].max()), np.int64)
    for i in range(layout.shape[1]):
        fresh = layout[SHELF, i] - 1
        for row in range(len(lines)):
            if layout[ENDLESS, i]:
                queues[row, i, 0] = lines[row, -1, i]
            else:
                for slot in range(
                    fresh + 1
                ):  # the last holds units only as an episode's first stock
                    queues[row, i, slot] = lines[row, first_age + slot, i]
            for wait in range(layout[LEAD, i]):
                queues[row, i, fresh + wait] += lines[row, first_due + wait, i]
    return queues
