"""How many customers a day has, and so how many of them bought nothing."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from assortment_gym.model.arrivals import Arrivals, NegativeBinomial, Poisson
from assortment_gym.model.compiled import Floats, Ints

_TERMS = 40
_STRIDES_PER_DEVIATION = 1.6
"""A smooth hump sums to 1e-9 from terms this close, and `_TERMS` of them reach its ends."""
_NO_SPREAD = 1e-7


class Traffic(NamedTuple):
    """Negative binomial customers, with variance `mean + spread · mean²`; Poisson at spread 0."""

    means: Floats
    """One for each day."""
    spread: float

    @classmethod
    def of(cls, law: Arrivals, days: int) -> Traffic:
        """A Poisson or negative binomial law on each of so many days."""
        spread = 1 / law.r if isinstance(law, NegativeBinomial) else 0.0
        return cls(np.full(days, law.expected), spread)

    def log_chance(self, customers: Ints) -> Floats:
        """log P(M = customers), where the first axis of `customers` is the day."""
        counts = np.arange(customers.max(initial=0) + 1)
        table = _sums_before(np.log1p(self.spread * counts)) - special.gammaln(counts + 1)
        means = self.means.reshape(-1, *[1] * (customers.ndim - 1))
        widening = np.log1p(self.spread * means)
        of_nobody = -widening / self.spread if self.spread else -means
        return table[customers] + customers * (np.log(means) - widening) + of_nobody

    def scores(self, customers: Ints, weights: Floats) -> tuple[Floats, Floats]:
        """Each day's mean slopes of `log_chance`, in the log of its mean and in the spread."""
        counts = np.arange(customers.max(initial=0) + 1)
        table = _sums_before(counts / (1 + self.spread * counts))
        came = np.einsum("dkn,dkn->d", weights, customers)
        excess = self.spread * self.means
        # (log(1 + x) - x / (1 + x)) / x², whose two terms cancel near 0.
        x = np.maximum(excess, 1e-4)
        curve = np.where(excess < x, 1 / 2 - 2 * excess / 3, (np.log1p(x) - x / (1 + x)) / x**2)
        by_spread = np.einsum("dkn,dkn->d", weights, table[customers])
        by_spread += self.means * (self.means * curve - came / (1 + excess))
        return (came - self.means) / (1 + excess), by_spread

    def likely_passes(self, sold: Ints, times: Floats) -> tuple[Ints, Floats]:
        """The n that matter in Σ_n P(M = sold + n) Poisson(n; τ), and how many each stands for."""
        sold, means = sold[:, None], self.means[:, None]
        pull = times * means / (1 + self.spread * means)
        # The ratio of one term to the next is 1 at the root of a quadratic.
        half = (pull * self.spread - sold) / 2
        peak = half + np.sqrt(half**2 + pull * (1 + self.spread * sold))
        came = sold + peak + 1
        bend = 1 / (peak + 1) + np.maximum(1 / came - self.spread / (1 + self.spread * came), 0)
        stride = np.maximum(bend**-0.5 // _STRIDES_PER_DEVIATION, 1)
        first = np.maximum(peak - stride * (_TERMS // 2 - 2), 0).astype(np.int64)
        return first[..., None] + stride.astype(np.int64)[..., None] * np.arange(_TERMS), stride


def law_with(mean: float, spread: float) -> Arrivals:
    """The arrival law of one day of `Traffic`."""
    if spread < _NO_SPREAD or math.isclose(mean, 0):
        return Poisson(mean)
    return NegativeBinomial(1 / spread, 1 / (1 + spread * mean))


def _sums_before(terms: Floats) -> Floats:
    return np.cumsum(terms) - terms
