"""From profits to scores, with a bootstrap that is stratified by task and paired across agents.

An estimate is an array: the value on the seeds as they are, and then on each resample of them.
"""

from collections.abc import Sequence
from functools import cache
from zlib import crc32

import numpy as np
from scipy import stats

from assortment_gym.model.compiled import Floats

_LEAST_LOSS = 0.001
_RESAMPLES = 4000


def estimate_loss(task: str, profits: Sequence[float], reference: Sequence[float]) -> Floats:
    """The share of the reference's profit that was lost, averaged over seeds; 1 with no profits."""
    if not profits:
        return np.ones(1 + _RESAMPLES)
    return _weights(task, len(reference)) @ (1 - np.divide(profits, reference))


def score_of(loss: Floats) -> Floats:
    """0 for a loss of everything, and a third of 100 more for each factor of ten less."""
    return 100 * np.log10(loss.clip(_LEAST_LOSS, 1)) / np.log10(_LEAST_LOSS) + 0.0


def percentile_interval(estimate: Floats) -> dict[str, float]:
    """`mean`, and `low` and `high` at 95%."""
    mean, (low, high) = float(estimate[0]), np.quantile(estimate[1:], [0.025, 0.975]).tolist()
    return {"mean": mean, "low": min(low, mean), "high": max(high, mean)}


@cache
def _weights(task: str, seeds: int) -> Floats:
    """Each seed's weight in each mean. Resamples of few seeds spread too little, so they are
    stretched to the width of Student's interval."""
    even = np.full(seeds, 1 / seeds)
    resampled = np.random.default_rng(crc32(task.encode())).multinomial(seeds, even, _RESAMPLES)
    stretch = stats.t.ppf(0.975, seeds - 1) / stats.norm.ppf(0.975) * np.sqrt(seeds / (seeds - 1))
    return np.vstack([even, even + stretch * (resampled / seeds - even)])
