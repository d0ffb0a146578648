"""Curves of means over runs, with their intervals as bands."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from assortment_gym.benchmarks.race.intervals import mean_and_margin
from assortment_gym.output.figures import literal, styles


def draw_bands(axes: Axes, x: ArrayLike, curves: Mapping[str, ArrayLike]) -> None:
    """For each label, the mean of its runs with a 95% band."""
    lines = []
    for label, style in styles(curves).items():
        mean, margin = mean_and_margin(curves[label])
        lines += axes.plot(x, mean, linewidth=1.8, **style)
        axes.fill_between(x, mean - margin, mean + margin, color=style["color"], alpha=0.15, lw=0)
    axes.legend(lines, map(literal, curves), frameon=False)
    axes.margins(x=0)
