"""A rule's settings, by local search on simulated customers."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from assortment_gym.model.compiled import Floats
from assortment_gym.planning.ahead.guesses import Guess, guess
from assortment_gym.planning.ahead.outlook import Outlook
from assortment_gym.planning.ahead.rules import CAP, TARGET, WEIGHT, Rule
from assortment_gym.planning.ahead.trials import Trials, work_per_cycle

_TRUSTS = (0.5, 0.0, 0.9)
_STRIDES = (0.5, 0.25, 0.1)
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


def tuned(
    outlook: Outlook, family: Family, work: float, seed: int, given: Mapping[int, Floats] = {}
) -> Rule:
    """The best rule of a family that so much work finds, with the `given` rows of settings.

    Products of one lead time and shelf life move together first, and then, as far as the work
    lasts, each by itself.
    """
    products = outlook.limits.products
    cycles = work / work_per_cycle(outlook) / (_TRIALS_PER_PRODUCT * products)
    trials = Trials(outlook, np.clip(cycles, *_CYCLES), seed)
    guesses = [guess(outlook, trust) for trust in _TRUSTS]
    rules = [family.first(each) for each in guesses]
    starts = np.array([rule.settings for rule in rules])
    for row, values in given.items():
        starts[:, row] = values
    profits = trials.profits(rules[0], starts)
    best = replace(rules[0], settings=starts[profits.argmax()]), profits.max()
    free = [row for row in family.free if row not in given]
    spread = np.sqrt(guesses[0].demand.variance[:, 0])
    for groups in _alike(outlook), np.eye(products if products <= _MOST_SINGLES else 0, products):
        for stride in _STRIDES:
            sizes = np.tile(np.ceil(stride * spread / family.grain) * family.grain, (3, 1))
            sizes[WEIGHT] = stride / 2
            moves = [sizes * np.outer(np.eye(3)[row], group) for row in free for group in groups]
            best = _climb(trials, *best, np.array(moves), work)
    return best[0]


_MOST_SINGLES = 100


def _alike(outlook: Outlook) -> Floats:
    """A row for each pair of lead time and shelf life, with 1 for its products."""
    terms = np.column_stack([outlook.logistics.leads, outlook.logistics.lives])
    return (np.unique(terms, axis=0)[:, None] == terms).all(axis=2).astype(np.float64)


def _climb(
    trials: Trials, rule: Rule, profit: float, moves: Floats, work: float
) -> tuple[Rule, float]:
    """Try each move both ways, and make the best 1, 2, 4, ... of them at once, while that gains."""
    moves = np.concatenate([moves, -moves])
    while len(moves) and trials.work + len(moves) * trials.work_each <= work:
        gains = trials.profits(rule, np.maximum(rule.settings + moves, 0)) - profit
        if not (gaining := int(np.count_nonzero(gains > 0))):
            break
        counts = np.unique(np.minimum(2 ** np.arange(gaining.bit_length() + 1), gaining))
        together = moves[np.argsort(-gains)].cumsum(axis=0)[counts - 1]
        settings = np.maximum(rule.settings + together, 0)
        profits = trials.profits(rule, settings)
        rule, profit = replace(rule, settings=settings[profits.argmax()]), profits.max()
    return rule, profit
