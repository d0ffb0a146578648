"""Each product as a newsvendor of its own: rough, but a start for the planners that are not."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.planning.ahead.mdp import Mdp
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
