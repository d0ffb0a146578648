"""Means over independent runs, with 95% intervals that follow their skew."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

_RESAMPLES = 2000
_MOST_FOR_BCA = 1000
"""Its jackknife is quadratic in the runs, and with this many it corrects next to nothing."""


def mean_and_bounds(
    runs: ArrayLike, least: float = -np.inf, most: float = np.inf
) -> tuple[Any, Any, Any]:
    """The mean over the first axis, and its interval within what a run can be; NaN for one run.

    The interval is SciPy's BCa bootstrap with a fixed seed. A bootstrap of few runs is too narrow,
    so it is stretched about the mean until it is as wide as Student's interval.
    """
    values = np.asarray(runs, dtype=np.float64)
    mean, count = values.mean(axis=0), len(values)
    if count < 2:
        return mean, mean * np.nan, mean * np.nan
    student = stats.t.ppf(0.975, count - 1) * values.std(axis=0, ddof=1) / np.sqrt(count)
    with warnings.catch_warnings(action="ignore"):  # runs that are all equal give NaN
        low, high = stats.bootstrap(
            (values - mean,),
            np.mean,
            n_resamples=_RESAMPLES,
            batch=max(10_000_000 // values.size, 1),
            method="BCa" if 2 < count <= _MOST_FOR_BCA else "percentile",
            rng=np.random.default_rng(0),
        ).confidence_interval
        stretch = np.maximum(2 * student / (high - low), 1)
        is_sound = (low < 0) & (high > 0)
        low, high = np.where(is_sound, [low * stretch, high * stretch], [-student, student])
    return (
        mean,
        (mean + low).clip(np.minimum(least, mean)),
        (mean + high).clip(max=np.maximum(most, mean)),
    )


def interval(
    runs: ArrayLike, least: float = -np.inf, most: float = np.inf
) -> dict[str, float | None]:
    """`mean`, `low` and `high` as plain JSON. One run gives no interval, so those two are None."""
    mean, low, high = map(float, mean_and_bounds(runs, least, most))
    if np.isnan(low):
        return {"mean": mean, "low": None, "high": None}
    return {"mean": mean, "low": low, "high": high}
