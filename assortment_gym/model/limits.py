"""The constraints on an order, and the projection of any order onto them.

Levels u are feasible if each u_i is at most product i's top level, their sum is at most `capacity`,
and at most `max_assortment` of them are above zero. See "Action" in docs/reference/environment.md.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assortment_gym.model.compiled import Ints, bare_kernel

CAPACITY, MAX_ASSORTMENT = -2, -1
"""The indices of the two joint limits in `Limits.packed`, after the N top levels."""

_LEVEL_BITS = 20
"""Every top level is below 2 to this power."""
_FEW_PRODUCTS = 8
"""Up to this many products, their ranks fit into one 64-bit integer, with a byte for each."""


@dataclass(frozen=True)
class Limits:
    """The three limits on an order. A limit that the user did not set is too high to bind."""

    tops: tuple[int, ...]
    """Each product's top level: the most units of it that can be stocked."""
    capacity: int
    """The most units of all products together."""
    max_assortment: int
    """The most products with a level above zero."""

    @property
    def products(self) -> int:
        """The number of products, N."""
        return len(self.tops)

    @cached_property
    def packed(self) -> Ints:
        """All limits in one array of shape (N + 2,), as kernels take them."""
        return np.array([*self.tops, self.capacity, self.max_assortment], dtype=np.int64)

    @property
    def top_levels(self) -> Ints:
        """`tops` as an array of shape (N,)."""
        return self.packed[:CAPACITY]

    def capped_at(self, customers: int) -> Limits:
        """The same limits with no top level above `customers`, since more units could not sell."""
        if max(self.tops) <= customers:
            return self
        return replace(self, tops=tuple(min(top, customers) for top in self.tops))

    def violation(self, levels: Ints) -> str | None:
        """Describe the first limit that the levels break, or return None if they are feasible."""
        too_high = np.flatnonzero(levels > self.top_levels)
        if too_high.size:
            i = too_high[0]
            return (
                f"level {levels[i]} at index {i} is above that product's top level {self.tops[i]}, "
                "the highest allowed (set by product_capacity, by capacity, or else by the most "
                "customers that can come)"
            )
        units = levels.sum()
        if units > self.capacity:
            return f"{units} units exceed capacity {self.capacity}"
        assortment_size = np.count_nonzero(levels)
        if assortment_size > self.max_assortment:
            return f"{assortment_size} products exceed max_assortment {self.max_assortment}"
        return None

    def project(self, order: Ints, on_hand: Ints | None = None) -> Ints:
        """The feasible levels that the env stocks for these order-up-to levels.

        `on_hand` is the stock before the order, and is none by default. `project_order` has the
        rules.
        """
        levels, scores = np.zeros((2, self.products), dtype=np.int64)
        held = np.zeros_like(levels) if on_hand is None else np.array(on_hand, dtype=np.int64)
        project_order(np.array(order, dtype=np.int64), held, self.packed, levels, scores)
        return levels


@bare_kernel
def project_order(order: Ints, on_hand: Ints, limits: Ints, levels: Ints, scores: Ints) -> bool:
    """Write feasible `levels` for the order-up-to levels `order`, and return whether a limit bound.

    1. Each level is cut to its top level, and raised to the stock on hand, which is never removed.
    2. If there are more products than `max_assortment`, those with stock on hand are kept, and then
       those with the largest levels.
    3. If there are more units than `capacity`, the quantities to buy shrink in proportion, and are
       rounded by the largest remainder method. Between equal remainders the larger quantity wins.

    The lower index wins only between products that tie in all of this. `limits` is `Limits.packed`,
    and `scores` is scratch space with at least N entries.
    """
    products = len(order)
    was_projected = False
    units = assortment_size = units_on_hand = 0
    for i in range(products):
        was_projected |= order[i] > limits[i]
        levels[i] = max(min(order[i], limits[i]), on_hand[i])
        units += levels[i]
        assortment_size += levels[i] > 0
        units_on_hand += on_hand[i]

    if assortment_size > limits[MAX_ASSORTMENT]:
        was_projected = True
        for i in range(products):
            # No level exceeds `units`, so this bonus ranks every product with stock first.
            scores[i] = levels[i] + (units if on_hand[i] else 0)
        _mark_largest(scores, products, limits[MAX_ASSORTMENT])
        units = 0
        for i in range(products):
            levels[i] *= scores[i]  # 1 for a product that is kept, else 0
            units += levels[i]

    if units > limits[CAPACITY]:
        was_projected = True
        total_wanted = units - units_on_hand
        room = limits[CAPACITY] - units_on_hand
        unassigned = room
        for i in range(products):
            wanted = levels[i] - on_hand[i]
            # Unsigned division is quicker, since it needs no correction for negative numbers.
            granted = np.int64(np.uint64(wanted * room) // np.uint64(total_wanted))
            remainder = wanted * room - granted * total_wanted
            scores[i] = (remainder << _LEVEL_BITS) + wanted  # by remainder, then by quantity
            levels[i] = on_hand[i] + granted
            unassigned -= granted
        _mark_largest(scores, products, unassigned)
        for i in range(products):
            levels[i] += scores[i]
    return was_projected


@bare_kernel
def _mark_largest(scores: Ints, size: int, count: int) -> None:
    """Replace the `count` largest of `scores[:size]` by 1, and the others by 0.

    No score may be negative. Between equal scores the lower index wins.
    """
    if size <= _FEW_PRODUCTS:
        # Comparing every pair has no branch to mispredict, and a constant bound unrolls the loops.
        ranks = 0  # byte i counts the scores that beat score i
        for i in range(1, _FEW_PRODUCTS):
            if i >= size:
                break
            for j in range(i):
                ranks += (1 << (8 * j)) if scores[j] < scores[i] else (1 << (8 * i))
        for i in range(size):
            rank = (ranks >> (8 * i)) & 0xFF
            scores[i] = rank < count
        return

    # Bisect for a threshold that at most `count` scores exceed. The rest are then taken from the
    # scores that equal it.
    too_low, threshold, marked = -1, 0, 0
    for i in range(size):
        threshold = max(threshold, scores[i])
    while threshold - too_low > 1 and marked < count:
        middle = (too_low + threshold) >> 1
        above_middle = 0
        for i in range(size):
            above_middle += scores[i] > middle
        if above_middle <= count:
            threshold, marked = middle, above_middle
        else:
            too_low = middle
    for i in range(size):
        wins_tie = scores[i] == threshold and marked < count
        marked += wins_tie
        scores[i] = scores[i] > threshold or wins_tie
