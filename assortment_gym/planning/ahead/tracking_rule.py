"""An ordering rule for tastes and traffic that change from cycle to cycle."""

import numpy as np

from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics
from assortment_gym.model.observation import Observation
from assortment_gym.planning.ahead.initial_rules import Guess, guess
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.tuning import PROJECTED_STOCK, Tuner, alike

_FIRST_WORK = 4e7


class TrackingRule:
    """Each cycle, the newsvendors' rule for the day on which the order will be sold.

    Rollouts are too dear for every cycle. What they would add is learned on an average day, in
    standard deviations of demand and for all products of one lead time and shelf life together.
    `days` are the arrival laws that take turns from cycle 0.
    """

    def __init__(
        self,
        limits: Limits,
        logistics: Logistics,
        days: tuple[Arrivals, ...],
        tuner: Tuner | None = None,
    ) -> None:
        self._limits, self._logistics, self._days = limits, logistics, days
        self._tuner = tuner or Tuner(PROJECTED_STOCK)
        mean = np.mean([day.expected for day in days])
        self._average_day = min(days, key=lambda day: (not day.most, abs(day.expected - mean)))
        self._corrections: Floats | None = None
        self._last: Guess | None = None

    def tune(self, seen: Observation, attractions: Floats, work: float, seed: int) -> Floats:
        """Learn the corrections to the rule's settings, with so much work."""
        mdp = self._mdp(seen, attractions, ())
        tuned = self._tuner.best(mdp, work, seed).settings
        first = guess(mdp, self._tuner.trust)
        gaps, groups = tuned - self._tuner.rule_of(first).settings, alike(mdp)
        by_group = (gaps * (first.shelf > 0)) @ groups.T / (first.units @ groups.T + 1e-9)
        self._corrections = by_group @ groups
        return self._corrections

    def levels(self, seen: Observation, attractions: Floats) -> Ints:
        """The levels to order up to. A rule that has not been tuned is tuned first."""
        corrections = self._corrections
        if corrections is None:
            corrections = self.tune(seen, attractions, _FIRST_WORK, seed=0)
        today = seen["cycle"].item() % len(self._days)
        mdp = self._mdp(seen, attractions, self._days[today:] + self._days[:today])
        self._last = guess(mdp, self._tuner.trust, self._last)
        return self._tuner.rule_of(self._last, corrections * self._last.units).levels(seen)

    def _mdp(self, seen: Observation, attractions: Floats, days: tuple[Arrivals, ...]) -> Mdp:
        money = seen["margin"].copy(), seen["overage"].copy()
        return Mdp(attractions, *money, self._average_day, self._limits, self._logistics, days)
