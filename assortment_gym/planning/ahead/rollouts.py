"""Rules tried in the env's own simulator, all on the same customers: common random numbers."""

from collections.abc import Sequence

import numpy as np

from assortment_gym.model.compiled import Floats
from assortment_gym.model.draws import random_bits
from assortment_gym.model.stockrooms import Stockrooms
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import Rule
from assortment_gym.planning.ahead.queues import layout_of, queues_of_stock

_EPISODE = 250
"""The cycles that count in an episode. Many short ones side by side spare Python's loop."""


class Rollouts:
    """About so many cycles for each rule that is tried, and an account of the work done."""

    def __init__(self, mdp: Mdp, cycles: float, seed: int) -> None:
        self._mdp = mdp
        self._warm_up = 8 + 2 * mdp.logistics.longest_lead + mdp.logistics.longest_life
        self._keys = [random_bits(seed, i) >> 1 for i in range(max(int(cycles / _EPISODE), 1))]
        self._work_each = work_per_cycle(mdp) * len(self._keys) * (_EPISODE + self._warm_up)
        self._work = 0.0

    def fit(self, rollouts: int, work: float) -> bool:
        """Whether so many more rollouts keep the work done within this much."""
        return self._work + rollouts * self._work_each <= work

    def profits(self, rule: Rule, settings: Floats) -> Floats:
        """The mean profit per cycle of a rule under each of many settings."""
        return self.profits_by_day([rule], settings[:, None])

    def profits_by_day(self, rules: Sequence[Rule], settings: Floats) -> Floats:
        """The same for a rule on each of the MDP's days. Axis 1 of `settings` is the day."""
        mdp, layout = self._mdp, layout_of(self._mdp.logistics)
        keys = self._keys * len(settings)
        by_day = np.ascontiguousarray(settings.repeat(len(self._keys), axis=0).swapaxes(0, 1))
        shops = Stockrooms(len(keys), mdp.like(), mdp.logistics, False, mdp.days)
        for row, key in enumerate(keys):
            shops.open(row, mdp.attractions, mdp.margin, mdp.overage, key)
        totals = np.zeros(len(keys))
        for cycle in range(self._warm_up + _EPISODE):
            day = cycle % len(rules)
            shops.step(rules[day].levels_by(by_day[day], queues_of_stock(shops, layout)))
            if cycle >= self._warm_up:
                totals += shops.profits
        self._work += self._work_each * len(settings)
        return totals.reshape(len(settings), -1).mean(axis=1) / _EPISODE


def work_per_cycle(mdp: Mdp) -> float:
    """About the time that a simulated cycle takes, with a customer as 1."""
    logistics = mdp.logistics
    per_product = 10 + logistics.longest_life + logistics.leads * (2 + logistics.lives)
    customers = float(np.mean([day.expected for day in mdp.days or [mdp.arrivals]]))
    return 10 + customers + float(per_product.sum())
