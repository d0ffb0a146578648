"""A rule's settings, by local search on simulated customers.

`hill_climbing` moves whole units by exact gains. Here only noisy profits are known, and settings
are real numbers, so moves are tried in batches of rollouts.

Rules tried in the env's own simulator, all on the same customers: common random numbers.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.draws import random_bits
from assortment_gym.model.shelves import Stockrooms
from assortment_gym.planning.ahead.initial_rules import Guess, guess
from assortment_gym.planning.ahead.mdp import Mdp, layout_of, queues_of_stock
from assortment_gym.planning.ahead.ordering_rules import CAP, TARGET, WEIGHT, Rule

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
        shops = Stockrooms(len(keys), mdp.template(), mdp.logistics, False, mdp.days)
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


TRUSTS = (0.5, 0.0, 0.9)
STRIDES = (0.5, 0.25, 0.1)
"""A move's size: in standard deviations of a cycle's demand, or half as much of a weight."""
_TRIALS_PER_PRODUCT = 30
_CYCLES = (1_500, 40_000)
"""The fewest and the most cycles of a trial. On fewer, a single product's moves follow noise."""


class Family(NamedTuple):
    """A kind of rule."""

    first: Callable[[Guess], Rule]
    free: tuple[int, ...]
    """The rows of the settings that are tuned."""
    grain: float
    """Targets and caps move by multiples of this."""


BASE_STOCK = Family(Guess.base_stock, (TARGET,), 1.0)
CAPPED_BASE_STOCK = Family(Guess.capped_base_stock, (TARGET, CAP), 1.0)
PROJECTED_STOCK = Family(Guess.projected_stock, (TARGET, WEIGHT), 0.25)


class Tuner:
    """Tunes a family's rules for a series of MDPs, each also from where the last ended.

    `given` holds rows of the settings that stay as they are.
    """

    def __init__(self, family: Family, given: Mapping[int, Ints] | None = None) -> None:
        self._family = family
        self._given = given or {}
        self.free = [row for row in family.free if row not in self._given]
        self._last: list[Floats] = []

    @property
    def may_add(self) -> Flags | bool:
        """The products of which the given settings allow an order beyond the rule's."""
        if TARGET in self._given:
            return False
        return self._given[CAP] > 0 if CAP in self._given else True

    def best(self, mdp: Mdp, work: float, seed: int) -> Rule:
        """The best rule that so much work finds; with too little, the first guess.

        Products of one lead time and shelf life move together first, and then, as far as the work
        lasts, each by itself.
        """
        products = mdp.limits.products
        rollouts = rollouts_for(mdp, work, seed)
        first = guess(mdp, TRUSTS[0])
        rule = self.rule_of(first)
        if not self.free or not rollouts.fit(len(TRUSTS) + 1, work):
            return rule
        others = [self.rule_of(guess(mdp, trust)).settings for trust in TRUSTS[1:]]
        starts = np.array([rule.settings, *others, *self._last])
        profits_of = partial(rollouts.profits, rule)
        profits = profits_of(starts)
        best = starts[profits.argmax()], profits.max()
        spread, grain = np.sqrt(first.demand.variance[:, 0]), self._family.grain
        groupings = [alike(mdp)]
        if len(groupings[0]) < products and rollouts.fit(2 * products, work):
            groupings.append(np.eye(products))
        for groups, stride in itertools.product(groupings, STRIDES):
            sizes = np.tile(np.ceil(stride * spread / grain) * grain, (3, 1))
            sizes[WEIGHT] = stride / 2
            moves = [sizes * np.outer(row, each) for row in np.eye(3)[self.free] for each in groups]
            best = climb(profits_of, rollouts, *best, np.array(moves), work, floor=0)
        self._last = [best[0]]
        return replace(rule, settings=best[0])

    def rule_of(self, first: Guess, shifts: Floats | float = 0.0) -> Rule:
        """The family's rule for a guess, with the settings that are not given shifted."""
        rule = self._family.first(first)
        rule.settings[:] = np.maximum(rule.settings + shifts, 0)
        for row, values in self._given.items():
            rule.settings[row] = values
        return rule


def alike(mdp: Mdp) -> Floats:
    """A row for each pair of lead time and shelf life, with 1 for its products."""
    terms = np.column_stack([mdp.logistics.leads, mdp.logistics.lives])
    return (np.unique(terms, axis=0)[:, None] == terms).all(axis=2).astype(np.float64)


def rollouts_for(mdp: Mdp, work: float, seed: int) -> Rollouts:
    """Rollouts that are as long as so much work allows, if each product is to be tuned."""
    cycles = work / work_per_cycle(mdp) / (_TRIALS_PER_PRODUCT * mdp.limits.products)
    return Rollouts(mdp, np.clip(cycles, *_CYCLES), seed)


def climb(
    profits_of: Callable[[Floats], Floats],
    rollouts: Rollouts,
    point: Floats,
    profit: float,
    moves: Floats,
    work: float,
    floor: float = -np.inf,
) -> tuple[Floats, float]:
    """Try each move both ways, and make the best 1, 2, 4, ... of them at once, while that gains.

    `profits_of` values a batch of points with `rollouts`, and the climb ends at the latest when
    those have done so much `work`. No coordinate goes below `floor`.
    """
    moves = np.concatenate([moves, -moves])
    while len(moves) and rollouts.fit(len(moves), work):
        gains = profits_of(np.maximum(point + moves, floor)) - profit
        if not (gaining := int(np.count_nonzero(gains > 0))):
            break
        counts = np.unique(np.minimum(2 ** np.arange(gaining.bit_length() + 1), gaining))
        together = moves[np.argsort(-gains)].cumsum(axis=0)[counts - 1]
        candidates = np.maximum(point + together, floor)
        profits = profits_of(candidates)
        point, profit = candidates[profits.argmax()], profits.max()
    return point, profit
