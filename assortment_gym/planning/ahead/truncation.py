"""How much stock the table of states has room for, and what it then costs."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.initial_rules import GammaDemand, unit_gains
from assortment_gym.planning.ahead.mdp import ENDLESS, LENGTH, SHELF, Mdp, layout_of

MAX_CELLS = 50_000_000
"""The most numbers in any one array of a table."""

_GROWTH = 1.2


@dataclass(frozen=True)
class Ceilings:
    """The shop's limits with lower top levels, and for each product a largest order."""

    limits: Limits
    orders: tuple[int, ...]
    logistics: Logistics

    @classmethod
    def whole(cls, mdp: Mdp) -> Ceilings:
        """Room for all that the limits allow, of the products that anyone buys."""
        tops = mdp.limits.top_levels * _sells(mdp)
        return cls._within(mdp, tops, tops)

    @classmethod
    def likely(cls, mdp: Mdp) -> Ceilings:
        """Room for a unit more than each product would call for with no other on the shelf."""
        logistics = mdp.logistics
        demand = GammaDemand.of(mdp, mdp.attractions / (1 + mdp.attractions), logistics.leads)
        grid = demand.grid(mdp.limits.top_levels)
        gains = unit_gains(mdp, demand, mdp.margin, grid)
        shelf = grid[:, :1] * np.count_nonzero(gains > 0, axis=1, keepdims=True)
        lasting = demand.over(logistics.leads + 1).quantile(demand.below(shelf + 1))[:, 0]
        renewals = np.where(logistics.endless, 0, logistics.leads / np.maximum(logistics.lives, 1))
        tops = np.ceil(np.maximum(lasting, shelf[:, 0] * (1 + renewals))) + 1
        return cls._within(mdp, tops * _sells(mdp), shelf[:, 0] + 1)

    @classmethod
    def _within(cls, mdp: Mdp, tops: Ints | Floats, orders: Ints | Floats) -> Ceilings:
        tops = np.minimum(tops, mdp.limits.top_levels).astype(np.int64)
        orders = np.minimum(orders, tops).astype(np.int64)
        limits = replace(mdp.limits, tops=tuple(tops.tolist()))
        return cls(limits, tuple(orders.tolist()), mdp.logistics)

    def any_order(self) -> Ceilings:
        """The same top levels with no largest order."""
        return replace(self, orders=self.limits.tops)

    def above(self, mdp: Mdp, positions: Ints, orders: Ints) -> Ceilings:
        """These ceilings, raised where such positions or orders touch them."""

        def raised(ceilings: Ints, reached: Ints) -> Floats:
            return np.where(reached < ceilings, ceilings, np.ceil(ceilings * _GROWTH))

        tops = raised(self.limits.top_levels, positions)
        return self._within(mdp, tops, raised(np.array(self.orders), orders))

    def slot_tops(self, product: int) -> list[int]:
        """The most units in each slot of a product's queue."""
        layout = layout_of(self.logistics)
        tops = [self.orders[product]] * layout[LENGTH, product]
        if layout[ENDLESS, product]:
            tops[0] = self.limits.tops[product]
        return tops

    @cached_property
    def terms(self) -> float:
        """The triples of state, order and sales in a sweep; infinite for too large a table."""
        shelves = math.prod(top + 1 for top in self.limits.tops)
        if max(shelves, max(self.limits.tops) ** 2 // 2) > MAX_CELLS or self.outcomes > MAX_CELLS:
            return math.inf
        cells, weights = 1.0, []
        for product, top in enumerate(self.limits.tops):
            slot_tops, shelf = self.slot_tops(product), layout_of(self.logistics)[SHELF, product]
            empty = np.eye(1, top + 1)[0]
            cells *= _spread(empty, slot_tops[:-1]).sum()
            if max(cells, _spread(empty, slot_tops).sum() * len(slot_tops)) > MAX_CELLS:
                return math.inf
            sales = _spread(empty, slot_tops[:shelf]) * np.arange(1, top + 2)
            weights.append(_spread(sales, slot_tops[shelf:]))
        return self._within_joint_limits(weights)

    @cached_property
    def outcomes(self) -> float:
        """The pairs of a shelf and its sales."""
        return self._within_joint_limits([np.arange(1.0, top + 2) for top in self.shelf_tops])

    @cached_property
    def shelf_tops(self) -> list[int]:
        """The most units of each product on the shelf."""
        shelves = layout_of(self.logistics)[SHELF]
        return [
            min(top, sum(self.slot_tops(product)[: shelves[product]]))
            for product, top in enumerate(self.limits.tops)
        ]

    def _within_joint_limits(self, weights: list[Floats]) -> float:
        """The sum over feasible positions of the product of each product's weight there."""
        by_kinds = [np.ones(1)]  # each by units
        for own in (own for own in weights if len(own) > 1):
            stocked = [np.convolve(each, np.append(0, own[1:])) for each in by_kinds]
            absent = [np.pad(each, (0, len(own) - 1)) for each in by_kinds]
            by_kinds = [absent[0], *map(np.add, absent[1:], stocked), stocked[-1]]
        allowed = by_kinds[: self.limits.max_assortment + 1]
        return float(sum(each[: self.limits.capacity + 1].sum() for each in allowed))


def _sells(mdp: Mdp) -> Flags:
    return mdp.attractions * mdp.arrivals.expected > 0


def _spread(ways: Floats, slot_tops: list[int]) -> Floats:
    """From the ways to hold each number of units, those with some more slots to put them in."""
    for top in slot_tops:
        ways = np.minimum(ways, 1e15).cumsum()
        ways[top + 1 :] = ways[top + 1 :] - ways[: -top - 1]
    return ways
