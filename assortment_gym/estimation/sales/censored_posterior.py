"""The belief of an agent that sees only what it stocked and what it sold."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from assortment_gym.estimation.sales.censored_likelihood import UNCOUNTED, Days, Evidence, weigh
from assortment_gym.estimation.sales.lbfgs import ascend
from assortment_gym.estimation.sales.traffic import Traffic
from assortment_gym.model.arrivals import Arrivals, Fixed
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.observation import Observation

_NARROWING = 0.5
"""The posterior's width is halved, as it is for a shop that sees choices."""
_GROWTH = 1.1
"""The fit is kept until the number of cycles has grown by this factor."""
_REMEMBERED = 128
"""Past this many cycles the posterior becomes the prior, so work is linear in the horizon."""
_LEAST_LOG = -20.0


class _Normal(NamedTuple):
    """A law of log v. Sales tell the products apart better than they tell their common scale."""

    mean: Floats
    precisions: Floats
    """Of each product, were the scale known."""
    scale_precision: float
    """Of a shift of all products together; at most the sum of `precisions`."""

    def pull(self, logs: Floats) -> Floats:
        """The gradient of the log density."""
        gaps, total = self.mean - logs, self.precisions.sum()
        common = self.precisions @ gaps / total
        return self.precisions * (gaps - common * (1 - self.scale_precision / total))

    def deviation(self, rng: np.random.Generator) -> Floats:
        """A draw, less the mean."""
        common = max(1 / self.scale_precision - 1 / self.precisions.sum(), 0)
        return rng.normal(0, self.precisions**-0.5) + rng.normal(0, common**0.5)


class SalesPosterior:
    """A normal approximation in log v, around the maximum of the exact likelihood and a prior.

    The prior is standard normal around the mean attraction of the products that have been tried.
    """

    def __init__(self, products: int, arrivals: Arrivals, max_attraction: float) -> None:
        self._arrivals = arrivals
        self._bounds = np.full(products, _LEAST_LOG), np.full(products, np.log(max_attraction))
        first = np.log(min(max_attraction, 2 / products))
        self._prior = self._belief = _Normal(np.full(products, first), np.ones(products), products)
        self._shelves: list[Ints] = []
        self._last_cycle = self._fitted_cycle = 0

    def observe(self, seen: Observation) -> None:
        """Remember the cycle, unless it is remembered already or had nothing on the shelf."""
        if (cycle := seen["cycle"].item()) != self._last_cycle and seen["stocked"].any():
            self._shelves.append(np.concatenate([seen["stocked"], seen["sales"]]))
        self._last_cycle = cycle

    def draw(self, seen: Observation, rng: np.random.Generator) -> Floats:
        """Attractions to plan for."""
        if self._shelves and self._last_cycle >= _GROWTH * self._fitted_cycle:
            self._fitted_cycle = self._last_cycle
            self._belief = self._fitted()
            if len(self._shelves) >= _REMEMBERED:
                self._prior, self._shelves = self._belief, []
        logs = self._belief.mean + _NARROWING * self._belief.deviation(rng)
        return np.exp(np.clip(logs, *self._bounds))

    def _fitted(self) -> _Normal:
        shelves, repeats = np.unique(self._shelves, axis=0, return_counts=True)
        prior = self._recentred_prior()
        looked: list[Evidence] = []

        def function(logs: Floats) -> tuple[float, Floats]:
            looked[:] = [evidence := self._evidence(shelves, np.exp(logs))]
            pull = prior.pull(logs)
            height = repeats @ evidence.log_chance + pull @ (logs - prior.mean) / 2
            return float(height), repeats @ evidence.by_attraction + pull

        curvature = prior.precisions + repeats @ np.hsplit(shelves, 2)[1]
        mean = ascend(function, self._belief.mean, curvature, self._bounds, tolerance=0.1)
        precisions = prior.precisions + repeats @ looked[0].information
        of_scale = prior.scale_precision + repeats @ looked[0].by_attraction.sum(axis=1) ** 2
        return _Normal(mean, precisions, min(of_scale, precisions.sum()))

    def _recentred_prior(self) -> _Normal:
        """Products whose prior holds no sales yet are expected to be like those that were tried."""
        tried = self._belief.precisions > 1
        if not tried.any():
            return self._prior
        centre = np.log(np.exp(self._belief.mean[tried]).mean())
        means = np.where(self._prior.precisions > 1, self._prior.mean, centre)
        return self._prior._replace(mean=means)

    def _evidence(self, shelves: Ints, attractions: Floats) -> Evidence:
        stocked, sold = np.hsplit(shelves, 2)
        law, offered = self._arrivals, stocked > 0
        customers = np.full(len(sold), law.count if isinstance(law, Fixed) else UNCOUNTED)
        traffic = None if isinstance(law, Fixed) else Traffic.of(law, len(sold))
        days = Days(sold, offered, offered & (sold == stocked), customers)
        return weigh(days, attractions, traffic)
