"""Truncation of the state space, and the size of the problem that remains.

A shop's limits usually allow far more stock than a good policy holds, and the number of states
grows as a power of that stock. So value iteration runs under *ceilings*: for each product, an upper
bound on its inventory position and an upper bound on its order. They start from a newsvendor
estimate, and are raised wherever the resulting policy reaches them. See "Ceilings" and "Limit" in
docs/methods/look-ahead.md.

The size is counted without building any table, so that too large a shop is refused at once.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assortment_gym.model.choice_models import all_shelves, choice_probabilities
from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.initial_rules import GammaDemand, marginal_profits
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.queues import NEVER_EXPIRES, SHELF_SLOTS, SLOTS, queue_layout

MAX_ARRAY_SIZE = 50_000_000
"""The most entries in any one array of value iteration."""

_GROWTH = 1.2
"""The factor by which a ceiling is raised."""
_MAX_COUNT = 1e15
"""Counts are cut here, far above any size that is accepted, so that they cannot overflow."""
_ROUNDING_ERROR = 1e-14
"""Of a choice probability."""
_MAX_ENUMERATED_PRODUCTS = 10
"""A choice model is asked about every set of products in stock, if there are at most this many.
With more, value iteration is possible only under limits so tight that they serve as ceilings."""


@dataclass(frozen=True)
class Ceilings:
    """Upper bounds on each product's position and order, which define a truncated state space.

    Attributes:
        limits: The shop's limits, with the ceilings on the positions as their top levels.
        max_orders: The ceiling on each product's order.
        logistics: The shop's logistics, which give the form of the queues.
    """

    limits: Limits
    max_orders: tuple[int, ...]
    logistics: Logistics

    @classmethod
    def from_limits(cls, mdp: Mdp) -> Ceilings:
        """No truncation: the shop's limits, except that a product without effect has no stock."""
        max_positions = np.where(_has_effect(mdp), mdp.limits.top_levels, 0)
        return cls._clipped(mdp, max_positions, max_positions)

    @classmethod
    def from_newsvendors(cls, mdp: Mdp) -> Ceilings:
        """Ceilings that the optimal policy will probably not reach.

        Each product is treated as a newsvendor with the most demand that it can have. The ceilings
        are one unit above what it would then need.
        """
        logistics = mdp.logistics
        demand = GammaDemand.of(mdp, _highest_probabilities(mdp), logistics.leads)
        grid = demand.grid(mdp.limits.top_levels)
        is_profitable = marginal_profits(mdp, demand, mdp.margin, grid) > 0
        grid_step = grid[:, 0]
        shelf = grid_step * np.count_nonzero(is_profitable, axis=1)

        # The position must cover the lead time and one cycle, at that shelf's service level.
        service_level = demand.probability_below(shelf[:, None] + 1)
        to_cover_demand = demand.over(logistics.leads + 1).quantile(service_level)[:, 0]
        # It must also replace the whole shelf each time that it expires within the lead time.
        lives_per_lead_time = logistics.leads / np.maximum(logistics.lives, 1)
        to_cover_expiry = shelf * (1 + np.where(logistics.never_expires, 0, lives_per_lead_time))
        max_positions = np.ceil(np.maximum(to_cover_demand, to_cover_expiry)) + 1
        if mdp.choice_model:
            # Where customers hardly substitute, a product does get its highest demand. A spare unit
            # then costs far less than solving again with a raised ceiling.
            max_positions += 1
        return cls._clipped(mdp, np.where(_has_effect(mdp), max_positions, 0), shelf + 1)

    @classmethod
    def _clipped(
        cls, mdp: Mdp, max_positions: Ints | Floats, max_orders: Ints | Floats
    ) -> Ceilings:
        """Ceilings with no position above the shop's limit, and no order above the position."""
        max_positions = np.minimum(max_positions, mdp.limits.top_levels).astype(np.int64)
        max_orders = np.minimum(max_orders, max_positions).astype(np.int64)
        limits = replace(mdp.limits, tops=tuple(max_positions.tolist()))
        return cls(limits, tuple(max_orders.tolist()), mdp.logistics)

    def without_order_ceilings(self) -> Ceilings:
        """The same ceilings on the positions, with any order that fits under them."""
        return replace(self, max_orders=self.limits.tops)

    def raised_where_reached(self, mdp: Mdp, positions: Ints, orders: Ints) -> Ceilings:
        """Raise the ceilings that these positions or orders reach, as far as the shop allows."""

        def raised(ceilings: Ints, reached: Ints) -> Floats:
            return np.where(reached < ceilings, ceilings, np.ceil(ceilings * _GROWTH))

        max_positions = raised(self.limits.top_levels, positions)
        max_orders = raised(np.array(self.max_orders), orders)
        return self._clipped(mdp, max_positions, max_orders)

    def max_per_slot(self, product: int) -> list[int]:
        """The most units in each slot of a product's queue.

        A slot holds what is left of one order, except where orders pile up on a shelf without ages.
        """
        layout = queue_layout(self.logistics)
        max_units = [self.max_orders[product]] * layout[SLOTS, product]
        if layout[NEVER_EXPIRES, product]:
            max_units[0] = self.limits.tops[product]
        return max_units

    @cached_property
    def max_on_shelf(self) -> list[int]:
        """The most units of each product on the shelf."""
        shelf_slots = queue_layout(self.logistics)[SHELF_SLOTS]
        return [
            min(max_position, sum(self.max_per_slot(product)[: shelf_slots[product]]))
            for product, max_position in enumerate(self.limits.tops)
        ]

    @cached_property
    def sales_outcomes(self) -> float:
        """The number of pairs (units on the shelf, units sold), both vectors over the products."""
        # A shelf with u units of a product can sell 0 to u of them, which is u + 1 outcomes.
        outcomes_by_units = [np.arange(1.0, most + 2) for most in self.max_on_shelf]
        return _count_within_joint_limits(outcomes_by_units, self.limits)

    @cached_property
    def sweep_terms(self) -> float:
        """The number of triples (state, order, units sold) that one sweep sums over.

        It is infinite if any array would have more than `MAX_ARRAY_SIZE` entries.
        """
        # Two rough sizes come first, since for a huge shop even the counting would be slow.
        position_vectors = math.prod(top + 1 for top in self.limits.tops)
        outcomes_of_largest_product = max(self.limits.tops) ** 2 // 2
        if max(position_vectors, outcomes_of_largest_product) > MAX_ARRAY_SIZE:
            return math.inf
        if self.sales_outcomes > MAX_ARRAY_SIZE:
            return math.inf

        grid_size, terms_by_position = 1.0, []
        for product, max_position in enumerate(self.limits.tops):
            max_per_slot = self.max_per_slot(product)
            no_slots = np.zeros(max_position + 1)
            no_slots[0] = 1  # there is one way to hold no units, and no way to hold more
            states = _with_more_slots(no_slots, max_per_slot[:-1]).sum()
            queues = _with_more_slots(no_slots, max_per_slot).sum()
            grid_size *= states
            if max(grid_size, queues * len(max_per_slot)) > MAX_ARRAY_SIZE:
                return math.inf
            shelf_slots = queue_layout(self.logistics)[SHELF_SLOTS, product]
            shelves = _with_more_slots(no_slots, max_per_slot[:shelf_slots])
            shelves_and_sales = shelves * np.arange(1, max_position + 2)
            terms_by_position.append(
                _with_more_slots(shelves_and_sales, max_per_slot[shelf_slots:])
            )
        return _count_within_joint_limits(terms_by_position, self.limits)


def _highest_probabilities(mdp: Mdp) -> Floats:
    """A bound on the probability that a customer buys each product, whatever else is in stock."""
    if mdp.choice_model is None:  # then a product sells best with the shelf to itself
        return mdp.attractions / (1 + mdp.attractions)
    table = _probabilities_by_shelf(mdp)
    return np.ones(mdp.limits.products) if table is None else table.max(axis=0)


def _has_effect(mdp: Mdp) -> Flags:
    """Whether stocking each product can change what is sold. If not, its ceilings stay at 0.

    Under a choice model, a product without attraction may be a second choice. One that nobody buys
    may even be a decoy, whose presence sells another.
    """
    if mdp.choice_model is None:
        return mdp.attractions * mdp.arrivals.expected > 0
    table = _probabilities_by_shelf(mdp)
    has_effect = np.full(mdp.limits.products, mdp.arrivals.expected > 0)
    if table is not None:
        shelves = np.arange(len(table))
        for product in range(len(has_effect)):
            changes = table - table[shelves ^ (1 << product)]
            has_effect[product] &= np.abs(changes).max() > _ROUNDING_ERROR
    return has_effect


def _probabilities_by_shelf(mdp: Mdp) -> Floats | None:
    """The choice probabilities of `all_shelves`, or None if there are too many of those."""
    products = mdp.limits.products
    if products > _MAX_ENUMERATED_PRODUCTS:
        return None
    return choice_probabilities(mdp.choice_model, mdp.attractions, all_shelves(products))


def _with_more_slots(ways: Floats, max_per_slot: list[int]) -> Floats:
    """Count the ways to hold each number of units after more slots are added to a queue.

    `ways[u]` is the number of ways to hold u units so far. A slot for up to m units makes it
    `ways[u - m] + ... + ways[u]`, which is a difference of cumulative sums.
    """
    for max_units in max_per_slot:
        window = max_units + 1
        ways = np.minimum(ways, _MAX_COUNT).cumsum()
        ways[window:] = ways[window:] - ways[:-window]
    return ways


def _count_within_joint_limits(counts: list[Floats], limits: Limits) -> float:
    """Count the combinations of one case for each product that keep to the joint limits.

    `counts[i][u]` is the number of cases in which product i has u units, and `counts[i][0]` is 1.
    The joint limits are `capacity` and `max_assortment`.
    """
    # combinations[k][u] counts those of the products so far with k in stock and u units in all.
    combinations = [np.ones(1)]
    for by_units in counts:
        max_units = len(by_units) - 1
        if max_units == 0:
            continue
        if_absent = [np.pad(row, (0, max_units)) for row in combinations]
        if_stocked = [np.convolve(row, np.append(0, by_units[1:])) for row in combinations]
        either = [if_absent[k] + if_stocked[k - 1] for k in range(1, len(combinations))]
        combinations = [if_absent[0], *either, if_stocked[-1]]
    allowed = combinations[: limits.max_assortment + 1]
    return float(sum(row[: limits.capacity + 1].sum() for row in allowed))
