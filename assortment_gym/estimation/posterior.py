"""What an agent that samples believes about the attractions."""

from typing import Protocol

import numpy as np

from assortment_gym.model.compiled import Floats
from assortment_gym.model.observation import Observation

_SPREAD = 0.5
"""The posterior's width is halved: stocking one product teaches about many plans at once, so the
full width explores too much. At a quarter, an unlucky product can be dropped for good."""
_NEGLECT, _WIDENING = 3.0, 0.6
"""Even at half, one is now and then. So once the log of the most evidence on any product over its
own passes `_NEGLECT`, its variance grows by `_WIDENING` for each unit more."""
_LONG = 20
"""The number of products at which the prior rests half on them and half on `max_attraction`."""
_FIRST_ODDS = 10
"""Before any evidence, all products together are taken to beat buying nothing by at most this."""


class Posterior(Protocol):
    """One episode's belief about the attractions."""

    def observe(self, seen: Observation) -> None:
        """Take in the cycle that has just ended. It is called once for every observation."""

    def draw(self, seen: Observation, rng: np.random.Generator) -> Floats:
        """Attractions to plan for."""


class ChoicePosterior:
    """The belief of a shop that sees every choice.

    While a product is in stock, it against nothing is a coin with odds v, so v / (1 + v) has a Beta
    posterior. A draw is from its normal approximation in log v.
    """

    def __init__(self, max_attraction: float) -> None:
        self._most = max_attraction

    def observe(self, seen: Observation) -> None:
        """The observation's totals hold all that there is to remember."""

    def draw(self, seen: Observation, rng: np.random.Generator) -> Floats:
        """The longer the catalogue, the less likely that an untried product is among the best."""
        sales, passes = seen["total_sales"], seen["total_no_purchases"]
        credit = max(len(sales) * self._most / _FIRST_ODDS, 1)
        typical = min((sales.sum() + 1) / (passes.sum() * self._most + credit), 1.0)
        prior = self._most * typical ** (1 / (1 + (_LONG / len(sales)) ** 2))
        evidence = passes + 1 / prior
        centre = (sales + 1) / evidence
        neglect = np.maximum(np.log(evidence.max() / evidence) - _NEGLECT, 0)
        variance = (1 / (sales + 1) + 1 / (passes + 1)) * (1 + _WIDENING * neglect)
        return np.minimum(centre * np.exp(rng.normal(0, _SPREAD * np.sqrt(variance))), self._most)
