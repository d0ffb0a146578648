"""The Markov decision process of a shop with lead times or shelf lives.

The state is each product's stock by age and its orders in transit (see `queues`). The action is an
order for each product. The objective is the long-run average profit per cycle, where

    profit = margin · units sold - overage · units expired - holding cost · units kept

Customers choose among the products in stock, and unmet demand is lost.
"A cycle" in docs/reference/dynamics.md gives the order of events.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics

_MIN_CUSTOMERS = 1e-9
"""Stands for the customers of a closed day, so that ratios between days are defined."""


class Mdp(NamedTuple):
    """The parameters of the MDP, which every planner in this package takes.

    Attributes:
        attractions: The logit's preference weights v, shape (N,).
        margin: The profit on a unit sold, shape (N,).
        overage: The loss on a unit that expires, shape (N,).
        arrivals: The distribution of the number of customers in a cycle. If there are `days`,
            it is the busiest of them.
        limits: The limits on the inventory position.
        logistics: The lead times, shelf lives, holding costs and issuing order.
        days: If traffic varies, the distribution of the number of customers on each day of a
            repeating pattern, starting with the current cycle. The heuristics use it. Value
            iteration knows only `arrivals`.
        choice_model: How customers choose, or None for the multinomial logit. Value iteration and
            rollouts follow it exactly, and the newsvendors that start them off approximately.
    """

    attractions: Floats
    margin: Floats
    overage: Floats
    arrivals: Arrivals
    limits: Limits
    logistics: Logistics
    days: tuple[Arrivals, ...] = ()
    choice_model: ChoiceModel | None = None

    @classmethod
    def of(cls, instance: Instance, logistics: Logistics) -> Mdp:
        """The MDP of an instance with these logistics, and the same traffic on every day."""
        return cls(
            instance.attractions.copy(),
            instance.margin,
            instance.overage,
            instance.arrivals,
            logistics.position_limits(instance),
            logistics,
            choice_model=instance.choice_model,
        )

    def simulator_template(self) -> Instance:
        """An instance from which the simulator takes the arrivals, limits and choice model."""
        return Instance(
            self.attractions,
            prices=0,
            arrivals=self.arrivals,
            capacity=self.limits.capacity,
            product_capacity=self.limits.tops,
            max_assortment=self.limits.max_assortment,
            choice_model=self.choice_model,
        )

    def expected_customers(self, first: Ints | int, cycles: Ints) -> Floats:
        """The expected number of customers in a window of cycles, one window for each product.

        Args:
            first: The window's first cycle, counting the current one as 0; shape (N,) or a number.
            cycles: The window's length, shape (N,).
        """
        means = np.array([day.expected for day in self.days or [self.arrivals]])
        before_day = np.append(0, means.cumsum())
        per_pattern = before_day[-1]
        start_pattern, start_day = np.divmod(first, len(means))
        end_pattern, end_day = np.divmod(first + cycles, len(means))
        in_whole_patterns = (end_pattern - start_pattern) * per_pattern
        return in_whole_patterns + before_day[end_day] - before_day[start_day]

    def equivalent_days(self, first: Ints | int, cycles: Ints) -> Floats:
        """The length of each product's window of cycles, weighted by traffic; shape (N,).

        It is the window's expected customers, divided by those of the day on which an order placed
        now arrives. With constant traffic it equals `cycles`.
        """
        if not self.days:
            return cycles.astype(np.float64)
        on_arrival = self.expected_customers(self.logistics.leads, np.ones_like(cycles))
        in_window = self.expected_customers(first, cycles)
        return np.maximum(in_window, _MIN_CUSTOMERS) / np.maximum(on_arrival, _MIN_CUSTOMERS)

    def traffic_after_arrival(self, cycles: int) -> Floats:
        """The traffic of the days that follow the arrival of an order placed now.

        Returns:
            Each day's expected customers divided by those of the day of arrival, shape (N, cycles).
        """
        means = np.array([day.expected for day in self.days or [self.arrivals]])
        cycles_ahead = self.logistics.leads[:, None] + np.arange(cycles + 1)
        customers = np.maximum(means[cycles_ahead % len(means)], _MIN_CUSTOMERS)
        return customers[:, 1:] / customers[:, :1]

    @property
    def expiry_cost(self) -> Floats:
        """`overage`, but 0 for a product that never expires; shape (N,)."""
        return np.where(self.logistics.never_expires, 0.0, self.overage)

    @property
    def money_scale(self) -> float:
        """The largest margin + expiry cost + holding cost of a product, or 1 if that is 0.

        Tolerances are multiples of it, so that they do not depend on the currency.
        """
        return float((self.margin + self.expiry_cost + self.logistics.holding).max()) or 1.0
