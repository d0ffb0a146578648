"""A first rule of each kind, from a newsvendor for each product.

Those of `planning.newsvendors` lose what is left after one cycle. These keep it, and wait for their
orders, so they need the demand of several cycles, which `gamma_demand` gives.

Each product as a newsvendor of its own: rough, but a start for the planners that are not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import Rule
from assortment_gym.planning.holding import nights_held

GRID = 64
_NEVER = 1e-7


class GammaDemand(NamedTuple):
    """The gamma laws with the mean and variance of each product's demand, as columns."""

    mean: Floats
    variance: Floats

    @classmethod
    def of(cls, mdp: Mdp, shares: Floats, ahead: Ints) -> GammaDemand:
        """The demand for products that get these shares of the customers, so many cycles ahead."""
        moments = np.array([(day.expected, day.variance) for day in mdp.days or [mdp.arrivals]])
        (customers, spread), share = moments[ahead % len(moments)].T[..., None], shares[:, None]
        variance = customers * share * (1 - share) + spread * share**2
        return cls(np.maximum(customers * share, 1e-12), np.maximum(variance, 1e-12))

    def over(self, cycles: ArrayLike) -> GammaDemand:
        """The demand in so many cycles for each product."""
        column = np.reshape(cycles, (-1, 1))
        return GammaDemand(self.mean * column, self.variance * column)

    def below(self, units: Floats) -> Floats:
        """The chance that fewer than so many units are asked for."""
        rate = self.mean / self.variance
        return special.gammainc(self.mean * rate, np.maximum(units - 0.5, 0) * rate)

    def quantile(self, chance: ArrayLike) -> Floats:
        """The units that are enough with this chance."""
        rate = self.mean / self.variance
        return special.gammaincinv(self.mean * rate, np.clip(chance, 0, 1 - _NEVER)) / rate

    def grid(self, tops: Ints) -> Floats:
        """`GRID` levels, a whole step apart, up to the tops or all that a cycle could sell."""
        reach = np.minimum(self.quantile(1), tops[:, None]) + 1
        return np.ceil(reach / GRID) * np.arange(1, GRID + 1)


def unit_gains(mdp: Mdp, demand: GammaDemand, margin: Floats, units: Floats) -> Floats:
    """What the last of so many units on the shelf gains over one that comes a cycle later.

    It makes a sale if all the others are sold. If not it is kept, through any quiet days that
    follow, and in the end it may expire: behind all the others if the oldest go first, else behind
    each cycle's new ones. In that case each later day is another chance to sell it, a quieter day
    a part of one, and a closed day none.
    """
    logistics = mdp.logistics
    lives = np.maximum(logistics.lives, 1)
    left = demand.below(units)
    later = mdp.traffic_after_arrival(max(logistics.longest_life, len(mdp.days)))
    days_later = np.arange(1, later.shape[1] + 1)
    if logistics.issuing == "oldest":
        expires = demand.over(mdp.selling_days(logistics.leads, lives)).below(units)
    else:
        chances = 1 + (np.minimum(later, 1) * (days_later < lives[:, None])).sum(axis=1)
        expires = left ** chances[:, None]
    nights = nights_held(demand.mean[:, 0], later)
    holding = logistics.holding * np.where(logistics.endless, nights, np.minimum(nights, lives - 1))
    sells = np.where(left < 1 - _NEVER, 1 - left, 0)
    return margin[:, None] * sells - holding[:, None] * left - mdp.expiry_cost[:, None] * expires


_ROUNDS, _WARM_ROUNDS = 8, 2


class Guess(NamedTuple):
    """What to have on the shelf when a cycle opens, and what then follows."""

    mdp: Mdp
    demand: GammaDemand
    shelf: Floats
    sales: Floats
    shares: Floats
    """Of the customers, those who ask for each product."""
    met: Floats
    """The part of each product's demand that is met."""

    @property
    def units(self) -> Floats:
        """The natural size of a change in each setting; 0 for a product that is not stocked."""
        spread = np.sqrt(self.demand.variance[:, 0])
        return np.array([spread, np.ones_like(spread), spread]) * (self.shelf > 0)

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
        leftovers, mdp = [], self.mdp
        for ahead in range(max(min(mdp.logistics.longest_lead, len(mdp.days)), 1)):
            demand = GammaDemand.of(mdp, self.shares, np.full(len(self.shares), ahead))
            grid = demand.grid(mdp.limits.top_levels)
            step = grid[:, :1]
            left = step * demand.below(grid - (step - 1) / 2).cumsum(axis=1)
            leftovers.append(np.hstack([step, np.zeros_like(step), left]))
        return self._rule(self.shelf, mdp.limits.top_levels, np.stack(leftovers, axis=1))

    @property
    def _position(self) -> Floats:
        return self.shelf + self.mdp.selling_days(0, self.mdp.logistics.leads) * self.sales

    def _rule(self, targets: Floats, caps: Floats | Ints, *leftovers: Floats) -> Rule:
        settings = np.array([targets, np.ones_like(targets), caps], dtype=np.float64)
        return Rule(self.mdp.limits, self.mdp.logistics, settings, *leftovers)


def guess(mdp: Mdp, trust: float, near: Guess | None = None) -> Guess:
    """Iterate between the shelves and the demand that they leave each other.

    A customer who misses a product may buy another. `trust` is the share of the margin made there
    that is set against the product's own. A `near` guess, for a like MDP, saves most rounds.
    """
    attractions = mdp.attractions
    is_open = mdp.customers(mdp.logistics.leads, np.ones_like(mdp.logistics.leads)) > 0
    if near and not near.shelf.any():  # as on a closed day, which says nothing of the others
        near = None
    met = near.met if near else np.full_like(attractions, 0.5)
    for _ in range(_WARM_ROUNDS if near else _ROUNDS):
        offered = attractions * met
        others = 1 + offered.sum() - offered
        elsewhere = (offered @ mdp.margin - offered * mdp.margin) / others
        shares = attractions / (others + attractions)
        demand = GammaDemand.of(mdp, shares, mdp.logistics.leads)
        grid = demand.grid(mdp.limits.top_levels)
        step = grid[:, :1]
        units = grid - (step - 1) / 2
        gains = unit_gains(mdp, demand, mdp.margin - trust * elsewhere, units)
        sold = step * (1 - demand.below(units))
        room = step + mdp.logistics.leads[:, None] * sold
        stocked = _worth_their_room(mdp, step * gains, room)
        sales = (sold * stocked).sum(axis=1)
        met = np.where(is_open, (met + np.minimum(sales / demand.mean[:, 0], 1)) / 2, met)
    return Guess(mdp, demand, step[:, 0] * stocked.sum(axis=1), sales, shares, met)


def _worth_their_room(mdp: Mdp, gains: Floats, room: Floats) -> Flags:
    """The steps that gain most for the room that they take in the position, within the limits."""
    limits = mdp.limits
    stocked = (gains > 0) & (room.cumsum(axis=1) - room < limits.top_levels[:, None])
    stocked[np.argsort(-(gains * stocked).sum(axis=1))[limits.max_assortment :]] = False
    by_merit = np.argsort(-gains / room, axis=None, kind="stable")
    taken = (room * stocked).ravel()[by_merit]
    stocked.ravel()[by_merit[taken.cumsum() - taken >= limits.capacity]] = False
    return stocked
