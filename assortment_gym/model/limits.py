"""The three limits on a plan, and the projection of an order onto them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assortment_gym.model.compiled import Ints, bare_kernel

CAPACITY, MAX_ASSORTMENT = -2, -1
"""Where `Limits.packed` holds the joint limits, behind the top levels."""

_FEW_PRODUCTS = 8


@dataclass(frozen=True)
class Limits:
    """The limits as numbers. One that was not set has a value that never binds."""

    tops: tuple[int, ...]
    """Each product's highest level."""
    capacity: int
    max_assortment: int

    @property
    def products(self) -> int:
        """The number of products, N."""
        return len(self.tops)

    @cached_property
    def packed(self) -> Ints:
        """The form that kernels take."""
        return np.array([*self.tops, self.capacity, self.max_assortment], dtype=np.int64)

    @property
    def top_levels(self) -> Ints:
        """`tops` as an array."""
        return self.packed[:CAPACITY]

    def useful(self, customers: int) -> Limits:
        """The same limits without the levels that so many customers could never buy."""
        if max(self.tops) <= customers:
            return self
        return replace(self, tops=tuple(min(top, customers) for top in self.tops))

    def violation(self, levels: Ints) -> str | None:
        """The first limit that the levels break, in words."""
        if (over := np.flatnonzero(levels > self.top_levels)).size:
            i = over[0]
            return (
                f"level {levels[i]} at index {i} is above that product's top level {self.tops[i]} "
                "(from product_capacity, capacity, or else the most customers that can come)"
            )
        if (units := levels.sum()) > self.capacity:
            return f"{units} units exceed capacity {self.capacity}"
        if (kinds := np.count_nonzero(levels)) > self.max_assortment:
            return f"{kinds} products exceed max_assortment {self.max_assortment}"
        return None

    def project(self, order: Ints, on_hand: Ints | None = None) -> Ints:
        """The levels that the shelf holds after this order; see `project_order`."""
        levels, scores = np.zeros((2, self.products), dtype=np.int64)
        held = np.zeros_like(levels) if on_hand is None else np.array(on_hand, dtype=np.int64)
        project_order(np.array(order, dtype=np.int64), held, self.packed, levels, scores)
        return levels


@bare_kernel
def project_order(order: Ints, on_hand: Ints, limits: Ints, levels: Ints, scores: Ints) -> bool:
    """Write feasible `levels` for an order, and say whether a limit changed it.

    Stock on hand stays. Levels are cut to their tops; past `max_assortment` the largest are kept;
    past `capacity` what was ordered shrinks in proportion, rounded by largest remainder, then by
    larger order. Only products that are alike in all this are told apart by index.
    """
    products = len(order)
    changed = False
    units = kinds = held = 0
    for i in range(products):
        changed |= order[i] > limits[i]
        levels[i] = max(min(order[i], limits[i]), on_hand[i])
        units += levels[i]
        kinds += levels[i] > 0
        held += on_hand[i]

    if kinds > limits[MAX_ASSORTMENT]:
        changed = True
        for i in range(products):
            scores[i] = levels[i] + (units if on_hand[i] else 0)
        _mark_largest(scores, products, limits[MAX_ASSORTMENT])
        units = 0
        for i in range(products):
            levels[i] *= scores[i]
            units += levels[i]

    if units > limits[CAPACITY]:
        changed = True
        asked, room = units - held, limits[CAPACITY] - held
        spare = room
        for i in range(products):
            wanted = levels[i] - on_hand[i]
            share = np.int64(np.uint64(wanted * room) // np.uint64(asked))
            scores[i] = ((wanted * room - share * asked) << 20) + wanted  # levels are below 2^20
            levels[i] = on_hand[i] + share
            spare -= share
        _mark_largest(scores, products, spare)
        for i in range(products):
            levels[i] += scores[i]
    return changed


@bare_kernel
def _mark_largest(scores: Ints, size: int, count: int) -> None:
    """Replace the `count` largest scores by 1 and the others by 0; of equal ones, the first."""
    if size <= _FEW_PRODUCTS:
        # Ranking every pair has no branch to mispredict, and a constant bound unrolls the loops.
        ranks = 0  # a byte for each product
        for i in range(1, _FEW_PRODUCTS):
            if i >= size:
                break
            for j in range(i):
                ranks += 1 << 8 * j if scores[j] < scores[i] else 1 << 8 * i
        for i in range(size):
            scores[i] = (ranks >> 8 * i) & 255 < count
        return

    low, cut, above = -1, 0, 0  # bisect for a cut with at most `count` scores above it
    for i in range(size):
        cut = max(cut, scores[i])
    while cut - low > 1 and above < count:
        middle = (low + cut) >> 1
        over = 0
        for i in range(size):
            over += scores[i] > middle
        if over <= count:
            cut, above = middle, over
        else:
            low = middle
    for i in range(size):
        tie = scores[i] == cut and above < count
        above += tie
        scores[i] = scores[i] > cut or tie
