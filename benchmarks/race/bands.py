"""Curves of means over runs, with their intervals as bands."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from assortment_gym.benchmarks.race.intervals import mean_and_bounds
from assortment_gym.output.figures import literal, styles


def draw_bands(axes: Axes, x: ArrayLike, curves: Mapping[str, ArrayLike]) -> None:
    """For each label, the mean of its runs with a 95% band, above zero if they all are."""
    lines = []
    for label, style in styles(curves).items():
        mean, low, high = mean_and_bounds(
            curves[label], 0 if np.min(curves[label]) >= 0 else -np.inf
        )
        lines += axes.plot(x, mean, linewidth=1.8, **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
    axes.legend(lines, map(literal, curves), frameon=False)
    axes.margins(x=0)
