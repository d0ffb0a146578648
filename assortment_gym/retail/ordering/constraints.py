"""What can be ordered: whole cases, at least a minimum, on top of the stock on hand."""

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
    """An order counts steps: 0 is none, 1 the smallest order, and each further step a case."""

    on_hand: Ints
    smallest: Ints
    case: Ints
    limits: Limits
    """On the shelf. What is on hand stays, so they are never below it."""

    @classmethod
    def of(cls, catalogue: Catalogue, instance: Instance) -> Constraints:
        """A catalogue's constraints, under an instance's limits."""
        on_hand, case = np.array(catalogue.on_hand), np.array(catalogue.case_pack)
        smallest = case * np.maximum(-(-np.array(catalogue.minimum) // case), 1)
        # The instance's own top levels end at the most customers, and a case may pay beyond that.
        own = instance.product_capacity or (None,) * instance.products
        tops = np.maximum([MAX_CUSTOMERS if top is None else top for top in own], on_hand)
        units = tops.sum() if instance.capacity is None else max(instance.capacity, on_hand.sum())
        kinds = max(instance.limits.max_assortment, int(np.count_nonzero(on_hand)))
        return cls(on_hand, smallest, case, Limits(tuple(tops.tolist()), int(units), kinds))

    @cached_property
    def most_steps(self) -> Ints:
        """Each product's largest order."""
        return self._steps_within(self.limits.top_levels)

    def levels(self, steps: Ints) -> Ints:
        """The shelf after an order."""
        return self.on_hand + (steps > 0) * (self.smallest + (steps - 1) * self.case)

    def allow(self, steps: Ints) -> bool:
        """Whether an order keeps to the limits."""
        return self.limits.violation(self.levels(steps)) is None

    def nearest(self, levels: Ints) -> Ints:
        """An allowed order for about these levels."""
        half_step = np.where(levels < self.on_hand + self.smallest, self.smallest, self.case) // 2
        steps = np.minimum(self._steps_within(levels + half_step), self.most_steps)
        if self.allow(steps):
            return steps
        return self._steps_within(self.limits.project(levels, self.on_hand))

    def _steps_within(self, levels: Ints) -> Ints:
        return np.maximum((levels - self.on_hand - self.smallest) // self.case + 1, 0)
