"""What an agent that samples believes about the attractions."""

from typing import Protocol

import numpy as np

from assortment_gym.estimation.counting import Observation
from assortment_gym.model.compiled import Floats

_SPREAD = 0.5
"""The posterior's width is halved: stocking one product teaches about many plans at once, so the
full width explores too much. At a quarter, an unlucky product can be dropped for good."""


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
        """The prior is centred on `max_attraction`, so that an untried product looks its best."""
        sales, passes = seen["total_sales"], seen["total_no_purchases"]
        centre = (sales + 1) / (passes + 1 / self._most)
        width = _SPREAD * np.sqrt(1 / (sales + 1) + 1 / (passes + 1))
        return np.minimum(centre * np.exp(rng.normal(0, width)), self._most)
