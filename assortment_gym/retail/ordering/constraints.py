"""What can be ordered: whole cases, at least a minimum, on top of the stock on hand.

An order is counted in steps, so that any whole number of steps keeps to the minimum and the case
pack. 0 steps order nothing, 1 is the smallest order, and each further step adds a case:

    level = on_hand + smallest_order + (steps - 1) · case_pack,    for steps >= 1

See "Cases and stock on hand" in docs/reference/orders.md. All arrays have the shape (products,).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assortment_gym.model.arrivals import MAX_CUSTOMERS
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.model.limits import Limits
from assortment_gym.retail.reading.catalogue import Catalogue


@dataclass(frozen=True, eq=False)
class Constraints:
    """A shop's rules for ordering, and the limits on its shelf."""

    on_hand: Ints
    smallest_order: Ints
    """The minimum order rounded up to whole cases, and at least one case."""
    case_pack: Ints
    limits: Limits
    """The limits on the levels. Stock on hand always stays, so they are raised to make it fit."""

    @classmethod
    def of(cls, catalogue: Catalogue, instance: Instance) -> Constraints:
        """Combine a catalogue's rules with an instance's limits."""
        on_hand, case_pack = np.array(catalogue.on_hand), np.array(catalogue.case_pack)
        fewest_cases = (np.array(catalogue.minimum) + case_pack - 1) // case_pack
        smallest_order = case_pack * np.maximum(fewest_cases, 1)

        # `instance.limits` ends each level at the most customers, but a case may pay beyond that.
        given = instance.product_capacity or (None,) * instance.products
        top_levels = np.maximum([MAX_CUSTOMERS if top is None else top for top in given], on_hand)
        if instance.capacity is None:
            capacity = top_levels.sum()
        else:
            capacity = max(instance.capacity, on_hand.sum())
        max_assortment = max(instance.limits.max_assortment, int(np.count_nonzero(on_hand)))
        limits = Limits(tuple(top_levels.tolist()), int(capacity), max_assortment)
        return cls(on_hand, smallest_order, case_pack, limits)

    @cached_property
    def max_steps(self) -> Ints:
        """Each product's largest order."""
        return self._steps_up_to(self.limits.top_levels)

    def levels(self, steps: Ints) -> Ints:
        """Return the units on the shelf after an order."""
        units = np.where(steps > 0, self.smallest_order + (steps - 1) * self.case_pack, 0)
        return self.on_hand + units

    def allows(self, steps: Ints) -> bool:
        """Tell whether an order keeps to the limits."""
        return self.limits.violation(self.levels(steps)) is None

    def nearest_steps(self, levels: Ints) -> Ints:
        """Round levels to the nearest order. If that breaks a limit, cut them and round down."""
        below_smallest = levels < self.on_hand + self.smallest_order
        half_step = np.where(below_smallest, self.smallest_order, self.case_pack) // 2
        steps = np.minimum(self._steps_up_to(levels + half_step), self.max_steps)
        if self.allows(steps):
            return steps
        return self._steps_up_to(self.limits.project(levels, self.on_hand))

    def _steps_up_to(self, levels: Ints) -> Ints:
        """Return the largest order that does not take the shelf above `levels`."""
        return np.maximum((levels - self.on_hand - self.smallest_order) // self.case_pack + 1, 0)
