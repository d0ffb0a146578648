"""The base-stock, capped base-stock and projected-stock rules, as one formula.

For each product,

    order = target - weight · stock,    at most cap, at least 0, and rounded to a whole unit

| rule              | stock                | weight | cap                   |
|-------------------|----------------------|--------|-----------------------|
| base stock        | inventory position   | 1      | the product's limit   |
| capped base stock | inventory position   | 1      | tuned                 |
| projected stock   | projected stock      | tuned  | the product's limit   |

The *projected stock* estimates how many of the units now on hand or on order will be neither sold
nor expired when the order arrives. See "Ordering rules" in docs/methods/look-ahead.md.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.queues import (
    IS_LIFO,
    LEAD_TIME,
    NEVER_EXPIRES,
    SHELF_SLOTS,
    SLOTS,
    observed_queues,
    queue_layout,
)

# The rows of a rule's parameters, shape (3, N).
TARGET, WEIGHT, CAP = range(3)
PARAMETERS_PER_PRODUCT = 3

# The entries of a leftover curve: its step, and then its points.
_STEP, _FIRST_POINT = range(2)


@dataclass(frozen=True, eq=False)
class OrderingRule:
    """An ordering rule with its parameters.

    Attributes:
        limits: The limits on the inventory position, to which `levels` keeps.
        logistics: The shop's lead times, shelf lives and issuing order.
        parameters: Each product's target, weight and cap, shape (3, N).
        leftover_curves: Empty for a rule that uses the inventory position. For a rule that projects
            the stock, a curve for each product and each coming day, shape (N, days, 1 + points);
            the days repeat. A curve is a step in units, followed by the expected unsold units of a
            shelf that opens with 0, 1, 2, ... steps.
    """

    limits: Limits
    logistics: Logistics
    parameters: Floats
    leftover_curves: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))

    def levels(self, observation: Observation) -> Ints:
        """The order-up-to levels for one observation, within the limits; shape (N,)."""
        queues = observed_queues(observation, queue_layout(self.logistics))
        wanted = self.batch_levels(self.parameters[None], queues[None])[0]
        return self.limits.project(wanted, queues.sum(axis=1))

    def batch_levels(self, parameters: Floats, queues: Ints) -> Ints:
        """The order-up-to levels for a batch of shops, before the limits are applied.

        Args:
            parameters: Each shop's parameters, in place of the rule's; shape (shops, 3, N).
            queues: Each shop's stock, shape (shops, N, slots).

        Returns:
            The levels, shape (shops, N).
        """
        levels, scratch = np.empty(queues.shape[:2], np.int64), np.empty(queues.shape[2])
        layout = queue_layout(self.logistics)
        _fill_levels(queues, parameters, layout, self.leftover_curves, scratch, levels)
        return levels


@bare_kernel
def _fill_levels(
    queues: Ints, parameters: Floats, layout: Ints, curves: Floats, scratch: Floats, levels: Ints
) -> None:
    """The kernel of `OrderingRule.batch_levels`. `scratch` has room for one queue."""
    for i in range(queues.shape[1]):
        for shop in range(len(queues)):
            position = 0
            for slot in range(layout[SLOTS, i]):
                scratch[slot] = queues[shop, i, slot]
                position += queues[shop, i, slot]
            stock = _projected_stock(scratch, layout[:, i], curves[i]) if len(curves) else position
            order = parameters[shop, TARGET, i] - parameters[shop, WEIGHT, i] * stock
            order = max(min(order, parameters[shop, CAP, i]), 0.0)
            levels[shop, i] = position + int(order + 0.5)


@bare_kernel
def _projected_stock(queue: Floats, layout: Ints, curves: Floats) -> float:
    """Estimate the units of one product's queue that remain after the lead time.

    Each cycle of the lead time replaces the units on the shelf by their expected leftovers, in
    place. The queue does not move: in cycle t the shelf starts at slot t, and the slots before it
    have expired.
    """
    for cycle in range(layout[LEAD_TIME]):
        # Go through the shelf in the order of issue. A slot keeps the leftovers of all the slots
        # up to it, less the leftovers of those before it.
        units_so_far = left_so_far = 0.0
        for turn in range(layout[SHELF_SLOTS]):
            slot = cycle + (layout[SHELF_SLOTS] - 1 - turn if layout[IS_LIFO] else turn)
            if queue[slot] > 0:
                units_so_far += queue[slot]
                left = _expected_leftovers(units_so_far, curves[cycle % len(curves)])
                queue[slot] = left - left_so_far
                left_so_far += queue[slot]
        if layout[NEVER_EXPIRES]:
            queue[cycle + 1] += queue[cycle]
    remaining = 0.0
    for slot in range(layout[LEAD_TIME], layout[SLOTS]):
        remaining += queue[slot]
    return remaining


@bare_kernel
def _expected_leftovers(units: float, curve: Floats) -> float:
    """E[max(units - demand, 0)], interpolated on a leftover curve, or extrapolated past its end."""
    steps = units / curve[_STEP]
    points = len(curve) - _FIRST_POINT
    segment = min(int(steps), points - 2)
    low, high = curve[_FIRST_POINT + segment], curve[_FIRST_POINT + segment + 1]
    return low + (steps - segment) * (high - low)
