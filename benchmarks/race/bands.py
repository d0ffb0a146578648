"""Curves of means over runs, with their intervals as bands."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.ticker import StrMethodFormatter
from numpy.typing import ArrayLike

from assortment_gym.benchmarks.race.intervals import mean_and_bounds
from assortment_gym.output.figures import styles, wrapped


def draw_bands(axes: Axes, x: ArrayLike, curves: Mapping[str, ArrayLike]) -> Legend:
    """For each label, the mean of its runs with a 95% band, above zero if they all are."""
    lines, has_bands = [], False
    for label, style in styles(curves).items():
        runs = curves[label]
        mean, low, high = mean_and_bounds(runs, 0 if np.min(runs) >= 0 else -np.inf)
        lines += axes.plot(x, mean, linewidth=1.8, **style)
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
        has_bands |= not np.isnan(low).all()
    axes.margins(x=0)
    band = {"95% interval of the mean": Patch(color="0.85")} if has_bands else {}
    texts = [*map(wrapped, curves), *band]
    return axes.legend([*lines, *band.values()], texts, frameon=False, alignment="left")


def spread_out(axes: Axes, curves: Mapping[str, ArrayLike]) -> bool:
    """Go logarithmic if a curve would end in the lowest tenth of the picture; whether it is.

    Near zero the scale stays linear, since regret starts there and may fall below it.
    """
    ends = np.abs([np.mean(runs, axis=0)[-1] for runs in map(np.asarray, curves.values())])
    top = np.abs(axes.dataLim.intervaly).max()
    least = ends.min(initial=top, where=ends > 1e-6 * top)
    if axes.get_yscale() == "linear" and least < top / 10:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least / 2)), linscale=0.5)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
        axes.autoscale_view()
    return axes.get_yscale() != "linear"
