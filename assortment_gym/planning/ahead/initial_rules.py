"""A first rule of each kind, from a newsvendor for each product."""

from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.planning.ahead.gamma_demand import GammaDemand, unit_gains
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import Rule

_ROUNDS = 8


class Guess(NamedTuple):
    """What to have on the shelf when a cycle opens, and what then follows."""

    mdp: Mdp
    demand: GammaDemand
    shelf: Floats
    sales: Floats

    def base_stock(self) -> Rule:
        """The shelf, and what sells while an order is on its way."""
        return self._rule(np.round(self._position), self.mdp.limits.top_levels)

    def capped_base_stock(self) -> Rule:
        """A little more than that, in orders a little larger than the sales."""
        slack = np.sqrt(self.demand.variance[:, 0]) / 2 * (self.shelf > 0)
        caps = np.minimum(self.sales + slack, self.shelf)
        return self._rule(np.round(self._position + slack), np.ceil(caps))

    def projected_stock(self) -> Rule:
        """The shelf, less what will be left on it."""
        grid = self.demand.grid(self.mdp.limits.top_levels)
        step = grid[:, :1]
        left = step * self.demand.below(grid - (step - 1) / 2).cumsum(axis=1)
        leftovers = np.hstack([step, np.zeros_like(step), left])
        return self._rule(self.shelf, self.mdp.limits.top_levels, leftovers)

    @property
    def _position(self) -> Floats:
        return self.shelf + self.mdp.logistics.leads * self.sales

    def _rule(self, targets: Floats, caps: Floats | Ints, *leftovers: Floats) -> Rule:
        settings = np.array([targets, np.ones_like(targets), caps], dtype=np.float64)
        return Rule(self.mdp.limits, self.mdp.logistics, settings, *leftovers)


def guess(mdp: Mdp, trust: float) -> Guess:
    """Iterate between the shelves and the demand that they leave each other.

    A customer who misses a product may buy another. `trust` is the share of the margin made there
    that is set against the product's own.
    """
    attractions = mdp.attractions
    offered = attractions / 2  # each attraction, times the share of its demand that is met
    for _ in range(_ROUNDS):
        others = 1 + offered.sum() - offered
        elsewhere = (offered @ mdp.margin - offered * mdp.margin) / others
        demand = GammaDemand.of(mdp.arrivals, attractions / (others + attractions))
        grid = demand.grid(mdp.limits.top_levels)
        step = grid[:, :1]
        units = grid - (step - 1) / 2
        gains = unit_gains(mdp, demand, mdp.margin - trust * elsewhere, units)
        sold = step * (1 - demand.below(units))
        room = step + mdp.logistics.leads[:, None] * sold
        stocked = _worth_their_room(mdp, step * gains, room)
        sales = (sold * stocked).sum(axis=1)
        offered = (offered + attractions * np.minimum(sales / demand.mean[:, 0], 1)) / 2
    return Guess(mdp, demand, step[:, 0] * stocked.sum(axis=1), sales)


def _worth_their_room(mdp: Mdp, gains: Floats, room: Floats) -> Flags:
    """The steps that gain most for the room that they take in the position, within the limits."""
    limits = mdp.limits
    stocked = (gains > 0) & (room.cumsum(axis=1) - room < limits.top_levels[:, None])
    stocked[np.argsort(-(gains * stocked).sum(axis=1))[limits.max_assortment :]] = False
    by_merit = np.argsort(-gains / room, axis=None, kind="stable")
    taken = (room * stocked).ravel()[by_merit]
    stocked.ravel()[by_merit[taken.cumsum() - taken >= limits.capacity]] = False
    return stocked
