"""Rules tried in the env's own simulator, all on the same customers."""

import numpy as np

from assortment_gym.model.compiled import Floats
from assortment_gym.model.draws import random_bits
from assortment_gym.model.stockrooms import Stockrooms
from assortment_gym.planning.ahead.outlook import Outlook
from assortment_gym.planning.ahead.queues import layout_of, queues_of_stock
from assortment_gym.planning.ahead.rules import Rule

_EPISODE = 250
"""The cycles that count in an episode. Many short ones side by side spare Python's loop."""


class Trials:
    """About so many cycles for each rule that is tried, and an account of the work done."""

    def __init__(self, outlook: Outlook, cycles: float, seed: int) -> None:
        self._outlook = outlook
        self._warm_up = 8 + 2 * outlook.logistics.longest_lead + outlook.logistics.longest_life
        self._keys = [random_bits(seed, i) >> 1 for i in range(max(int(cycles / _EPISODE), 1))]
        self._work_each = work_per_cycle(outlook) * len(self._keys) * (_EPISODE + self._warm_up)
        self._work = 0.0

    def fit(self, trials: int, work: float) -> bool:
        """Whether so many more trials keep the work done within this much."""
        return self._work + trials * self._work_each <= work

    def profits(self, rule: Rule, settings: Floats) -> Floats:
        """The mean profit per cycle of a rule under each of many settings."""
        outlook, layout = self._outlook, layout_of(self._outlook.logistics)
        keys, by_row = self._keys * len(settings), settings.repeat(len(self._keys), axis=0)
        shops = Stockrooms(len(keys), outlook.like(), outlook.logistics)
        for row, key in enumerate(keys):
            shops.open(row, outlook.attractions, outlook.margin, outlook.overage, key)
        totals = np.zeros(len(keys))
        for cycle in range(-self._warm_up, _EPISODE):
            shops.step(rule.levels_by(by_row, queues_of_stock(shops, layout)))
            if cycle >= 0:
                totals += shops.profits
        self._work += self._work_each * len(settings)
        return totals.reshape(len(settings), -1).mean(axis=1) / _EPISODE


def work_per_cycle(outlook: Outlook) -> float:
    """About the time that a simulated cycle takes, with a customer as 1."""
    logistics = outlook.logistics
    per_product = 10 + logistics.longest_life + logistics.leads * (2 + logistics.lives)
    return 10 + outlook.arrivals.expected + float(per_product.sum())
