"""Means over independent runs, with Student's 95% intervals."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


def mean_and_margin(runs: ArrayLike) -> tuple[Any, Any]:
    """The mean over the first axis and its interval's half-width, which is NaN for one run."""
    values = np.asarray(runs, dtype=np.float64)
    mean = values.mean(axis=0)
    if len(values) < 2:
        return mean, mean * np.nan
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return mean, special.stdtrit(len(values) - 1, 0.975) * error


def interval(runs: ArrayLike) -> dict[str, float | None]:
    """`mean`, `low` and `high` as plain JSON. One run gives no interval, so those two are None."""
    mean, margin = map(float, mean_and_margin(runs))
    if np.isnan(margin):
        return {"mean": mean, "low": None, "high": None}
    return {"mean": mean, "low": mean - margin, "high": mean + margin}
