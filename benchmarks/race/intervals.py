"""95% confidence intervals for a mean over independent runs, as numbers and as bands in a plot.

The method is the bias-corrected and accelerated (BCa) bootstrap of `scipy.stats.bootstrap`, which
follows the skew that a few bad runs cause. A bootstrap of few runs is too narrow, so the interval
is stretched about the mean until it is at least as wide as Student's interval for n runs,

    mean ± t(0.975, n - 1) · standard deviation / √n

See "Intervals and differences" in docs/reference/results.md.
"""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from assortment_gym.output.figures import styles, wrapped

_UPPER_QUANTILE = 0.975
"""A two-sided 95% interval leaves out 2.5% at each end."""
_RESAMPLES = 2000
_NUMBERS_PER_BATCH = 10_000_000
"""The resamples are drawn in batches of about this many numbers, to limit their memory."""
_MAX_RUNS_FOR_BCA = 1000
"""More runs get the percentile bootstrap. BCa's jackknife takes time quadratic in the runs, and
with this many its correction is negligible."""


def mean_and_bounds(
    runs: ArrayLike, least: float = -np.inf, most: float = np.inf
) -> tuple[Any, Any, Any]:
    """The mean over runs, and the lower and the upper end of its 95% interval.

    Args:
        runs: The values, of shape (runs, ...). Each result has the shape of one run.
        least: The lowest value that a run can have. The interval is clipped there.
        most: The highest value that a run can have. The interval is clipped there too.

    A single run gives no interval, so both ends are then NaN.
    """
    values = np.asarray(runs, dtype=np.float64)
    mean = values.mean(axis=0)
    if len(values) < 2:
        return mean, mean * np.nan, mean * np.nan
    low_offset, high_offset = _offsets_from_mean(values, mean)
    low = (mean + low_offset).clip(min=np.minimum(least, mean))
    high = (mean + high_offset).clip(max=np.maximum(most, mean))
    return mean, low, high


def _offsets_from_mean(values: Any, mean: Any) -> tuple[Any, Any]:
    """The two ends of the stretched bootstrap interval, each minus the mean."""
    from scipy import stats  # slow to import, and no worker needs it

    count = len(values)
    t_quantile = stats.t.ppf(_UPPER_QUANTILE, count - 1)
    half_width = t_quantile * values.std(axis=0, ddof=1) / np.sqrt(count)  # of Student's interval
    with warnings.catch_warnings(action="ignore"):  # runs that are all equal give NaN
        low, high = stats.bootstrap(
            (values - mean,),
            np.mean,
            n_resamples=_RESAMPLES,
            batch=max(_NUMBERS_PER_BATCH // values.size, 1),
            method="BCa" if 2 < count <= _MAX_RUNS_FOR_BCA else "percentile",
            rng=np.random.default_rng(0),
        ).confidence_interval
        stretch = np.maximum(2 * half_width / (high - low), 1)
        # Where the bootstrap fails to enclose the mean, Student's interval takes its place.
        encloses_mean = (low < 0) & (high > 0)
        return (
            np.where(encloses_mean, low * stretch, -half_width),
            np.where(encloses_mean, high * stretch, half_width),
        )


def interval(
    runs: ArrayLike, least: float = -np.inf, most: float = np.inf
) -> dict[str, float | None]:
    """`mean_and_bounds` for one number per run, as plain JSON with `mean`, `low` and `high`.

    A single run gives no interval, so `low` and `high` are then None.
    """
    mean, low, high = map(float, mean_and_bounds(runs, least, most))
    if np.isnan(low):
        return {"mean": mean, "low": None, "high": None}
    return {"mean": mean, "low": low, "high": high}


def draw_bands(
    axes: Axes,
    x: ArrayLike,
    curves: Mapping[str, ArrayLike],
    names: Mapping[str, str] | None = None,
) -> Legend:
    """Draw the mean of each label's runs as a line, with its 95% interval as a band around it.

    `curves` has an array of shape (runs, len(x)) for each label. If none of a label's values is
    negative, its band is clipped at zero. `names` has each label's text in the legend, by default
    the label itself. The result is the legend that was added to the axes.
    """
    texts = [wrapped(names[label] if names else label) for label in curves]
    handles: list[Artist] = []
    has_bands = False
    for label, style in styles(curves).items():
        runs = curves[label]
        mean, low, high = mean_and_bounds(runs, least=0 if np.min(runs) >= 0 else -np.inf)
        handles += axes.plot(x, mean, linewidth=1.8, **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
        if not np.isnan(low).all():
            has_bands = True
    axes.margins(x=0)
    if has_bands:
        handles.append(Patch(color="0.85"))
        texts.append("95% interval of the mean")
    return axes.legend(handles, texts, frameon=False, alignment="left")
