"""An ordering rule for tastes and traffic that change from cycle to cycle."""

import itertools
from functools import partial

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.arrivals import Arrivals
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.initial_rules import Guess, guess
from assortment_gym.planning.ahead.mdp import Mdp
from assortment_gym.planning.ahead.ordering_rules import WEIGHT
from assortment_gym.planning.ahead.tuning import (
    PROJECTED_STOCK,
    STRIDES,
    TRUSTS,
    Rollouts,
    Tuner,
    alike,
    climb,
    rollouts_for,
)

_LONGEST_ROUND = 14
"""Of a longer round of traffic, only so many days are simulated, and all get one correction."""


class TrackingRule:
    """Each cycle, the newsvendors' rule for the day on which the order will be sold.

    Rollouts take too long for every cycle. So `tune` learns corrections to the newsvendors'
    settings, in standard deviations of demand, which stay valid when the tastes move. Its rollouts
    follow the shop's own traffic: `days` are the arrival laws that take turns from cycle 0.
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
        self._trust = TRUSTS[0]
        corrected_days = len(days) if len(days) <= _LONGEST_ROUND else 1
        self._corrections = np.zeros((corrected_days, 3, limits.products))
        """For each day of the round, a correction to each setting of each product."""
        self._is_tuned = False
        self._last: Guess | None = None

    def levels(self, observation: Observation, attractions: Floats) -> Ints:
        """The levels to order up to. A rule that has not been tuned is tuned first."""
        if not self._is_tuned:
            self.tune(observation, attractions, budgets.TRACKING_TUNING, seed=0)
        cycle = observation["cycle"].item()
        mdp = self._mdp(observation, attractions, _rotated(self._days, cycle))
        self._last = guess(mdp, self._trust, self._last)
        shifts = self._corrections[cycle % len(self._corrections)] * self._last.units
        return self._tuner.rule_of(self._last, shifts).levels(observation)

    def tune(self, observation: Observation, attractions: Floats, work: float, seed: int) -> None:
        """Improve the corrections, with so much work.

        Products of one lead time and shelf life move together: first on all days, and then on each
        day apart. As far as the work lasts, each product then moves by itself.
        """
        self._is_tuned = True
        days = self._days
        if len(days) > _LONGEST_ROUND:
            days = _rotated(days, observation["cycle"].item())[:_LONGEST_ROUND]
        mdp = self._mdp(observation, attractions, days)
        rollouts = rollouts_for(mdp, work, seed)
        if not self._tuner.free or not rollouts.fit(len(TRUSTS) + 1, work):
            return
        rounds = {trust: _guesses_for_round(mdp, trust) for trust in TRUSTS}
        starts = [(trust, np.zeros_like(self._corrections)) for trust in TRUSTS]
        if self._corrections.any():
            starts.append((self._trust, self._corrections))
        profits = [self._profits(rollouts, rounds[trust], own[None])[0] for trust, own in starts]
        self._trust, corrections = starts[int(np.argmax(profits))]

        profits_of, profit = partial(self._profits, rollouts, rounds[self._trust]), max(profits)
        all_days, each_day = np.ones((1, len(corrections))), np.eye(len(corrections))
        groups, each_product = alike(mdp), np.eye(self._limits.products)
        stages = [(all_days, groups)]
        if len(each_day) > 1:
            stages.append((each_day, groups))
        if len(groups) < len(each_product) and rollouts.fit(4 * len(each_product), work):
            stages.append((all_days, each_product))
        for (day_groups, product_groups), stride in itertools.product(stages, STRIDES):
            moves = self._moves(day_groups, product_groups, stride, rounds[self._trust])
            corrections, profit = climb(profits_of, rollouts, corrections, profit, moves, work)
        self._corrections = corrections

    def _moves(
        self, day_groups: Floats, product_groups: Floats, stride: float, guesses: list[Guess]
    ) -> Floats:
        """A step in each free setting for each pair of groups, except where nothing is ordered."""
        is_ordered = np.array([each.shelf > 0 for each in guesses])
        moves = []
        for row, days, products in itertools.product(self._tuner.free, day_groups, product_groups):
            if (np.outer(days, products) * is_ordered).any():
                move = np.zeros_like(self._corrections)
                move[:, row] = np.outer(days, products) * (stride / 2 if row == WEIGHT else stride)
                moves.append(move)
        return np.array(moves)

    def _profits(self, rollouts: Rollouts, guesses: list[Guess], corrections: Floats) -> Floats:
        """The simulated profit under each of many corrections to a round's guesses."""
        rules = [self._tuner.rule_of(each) for each in guesses]
        settings = np.array([rule.settings for rule in rules])
        units = np.array([each.units for each in guesses])
        return rollouts.profits_by_day(rules, np.maximum(settings + corrections * units, 0))

    def _mdp(
        self, observation: Observation, attractions: Floats, days: tuple[Arrivals, ...]
    ) -> Mdp:
        money = observation["margin"].copy(), observation["overage"].copy()
        busiest = max(days, key=lambda day: day.most)
        return Mdp(attractions, *money, busiest, self._limits, self._logistics, days)


def _guesses_for_round(mdp: Mdp, trust: float) -> list[Guess]:
    """The newsvendors' guess for each day of a round, each from the last as in play."""
    guesses = [guess(mdp, trust)]
    for day in range(1, len(mdp.days)):
        guesses.append(guess(mdp._replace(days=_rotated(mdp.days, day)), trust, guesses[-1]))
    return guesses


def _rotated(days: tuple[Arrivals, ...], cycle: int) -> tuple[Arrivals, ...]:
    """The round of days that starts in this cycle."""
    today = cycle % len(days)
    return days[today:] + days[:today]
