"""Curves of means over runs, with their intervals as bands."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from assortment_gym.benchmarks.race.intervals import mean_and_bounds
from assortment_gym.output.figures import literal, styles


def draw_bands(axes: Axes, x: ArrayLike, curves: Mapping[str, ArrayLike]) -> None:
    """For each label, the mean of its runs with a 95% band, above zero if they all are.

    A band that spans over half the picture is only outlined, or it would flood the others.
    """
    bands = {
        label: mean_and_bounds(runs, 0 if np.min(runs) >= 0 else -np.inf)
        for label, runs in curves.items()
    }
    height = np.ptp(list(bands.values()))
    lines = []
    for label, style in styles(curves).items():
        mean, low, high = bands[label]
        lines += axes.plot(x, mean, linewidth=1.8, **style)
        if np.max(high - low) > height / 2:
            axes.fill_between(x, low, high, facecolor="none", edgecolor=style["color"], ls=":")
        else:
            axes.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
    axes.legend(lines, map(literal, curves), frameon=False)
    axes.margins(x=0)
