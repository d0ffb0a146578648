"""Drawing a sweep: each agent's mean against the value, with its 95% interval.

Numbers lie on a numeric axis, where lines join them and the intervals are bands. Any other values
get one place each, in the order given, where the agents stand side by side with error bars.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from assortment_gym.benchmarks.sweeps.values import is_number, texts_of
from assortment_gym.model.compiled import Floats
from assortment_gym.output import figures
from assortment_gym.output.scales import Scale

_DECADES_FOR_LOG = 2
"""Values that span this many powers of ten get a logarithmic axis, unless evenly spread."""
_MARKERS = "osD^vP"
_GROUP_WIDTH = 0.5
"""The agents at one value that is no number spread over at most this share of its place."""
_CHARACTERS_ACROSS = 70
"""About this many characters of tick labels fit under a plot."""
_MIN_TICK_WIDTH = 8
"""Tick labels that would have to wrap to fewer characters than this are slanted."""


def is_numeric_axis(values: Sequence[Any]) -> bool:
    """Whether the values are drawn on a numeric axis. A single number gives no line."""
    return len(values) > 1 and all(map(is_number, values))


def draw_agents(
    axes: Axes,
    values: Sequence[Any],
    curves: Mapping[str, Floats],
    names: Mapping[str, str],
    is_hollow: Sequence[bool],
) -> Legend:
    """Draw every agent, and return the legend.

    Args:
        axes: Where to draw.
        values: The values of the sweep.
        curves: For each label, an array of shape (3, values) with the means, and the low and the
            high ends of the intervals. NaN stands for one that is missing.
        names: Each label's text in the legend.
        is_hollow: For each value, whether it is marked as having only the best known reference.
    """
    texts = [figures.wrapped(names[label]) for label in curves]
    is_numeric, hollow = is_numeric_axis(values), np.array(is_hollow)
    step = _GROUP_WIDTH / max(len(curves), 4)
    handles: list[Artist] = []
    for index, (label, style) in enumerate(figures.styles(curves).items()):
        mean, low, high = curves[label]
        colour, marker = style["color"], _MARKERS[index % len(_MARKERS)]
        if is_numeric:
            x = np.array(values, dtype=np.float64)
            order = np.argsort(x)
            handles += axes.plot(x[order], mean[order], marker=marker, linewidth=1.8, **style)
            axes.fill_between(x[order], low[order], high[order], color=colour, alpha=0.15, lw=0)
        else:
            x = np.arange(len(values), dtype=np.float64) + step * (index - (len(curves) - 1) / 2)
            handles += axes.plot(x, mean, marker=marker, color=colour, linestyle="none")
            axes.vlines(x, low, high, color=colour, alpha=0.5, linewidth=2)
        if hollow.any():
            axes.plot(x[hollow], mean[hollow], marker, color=colour, mfc="white", zorder=3)

    if any(np.isfinite(low).any() for _, low, _ in curves.values()):
        bar = Line2D([], [], color="0.6", linestyle="none", marker="|", markersize=12, mew=2)
        handles.append(Patch(color="0.85") if is_numeric else bar)
        texts.append("95% interval of the mean")
    if hollow.any():
        for face, text in ("0.3", "optimal"), ("white", "only the best known"):
            handles.append(Line2D([], [], color="0.3", linestyle="none", marker="o", mfc=face))
            texts.append(f"reference is {text}")
    return axes.legend(handles, texts, frameon=False, alignment="left")


def set_value_axis(axes: Axes, values: Sequence[Any], scale: Scale) -> str:
    """Set the scale and the ticks of the x axis, and return the words to append to its label."""
    if not is_numeric_axis(values):
        _name_each_place(axes, values)
        return ""
    numbers = np.array(values, dtype=np.float64)
    sizes = np.abs(numbers[numbers != 0])
    note = ""
    if scale == "linear" or (scale != "loglog" and not _spans_decades(sizes)):
        axes.set_xscale("linear")
        is_whole = bool((numbers == numbers.round()).all())
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=is_whole))
    elif (numbers > 0).all():
        axes.set_xscale("log")
        note = ", log scale"
    else:  # a logarithmic axis has no place for zero
        linear_below = 10 ** np.floor(np.log10(sizes.min()))
        axes.set_xscale("symlog", linthresh=linear_below, linscale=0.5)
        note = f", log scale (linear below {linear_below:,.10g})"
    if note and np.log10(sizes.max() / sizes.min()) < _DECADES_FOR_LOG:  # too few powers of ten
        axes.set_xticks(numbers)
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:z,.10g}"))
    axes.autoscale_view(scaley=False)
    return note


def _spans_decades(sizes: Floats) -> bool:
    """Whether positive numbers span decades, and are spread more evenly in their logarithms."""
    low, middle, high = np.quantile(sizes, [0, 0.5, 1], method="lower")
    # In 1, 25, 50, 75, 100 the middle is half way up, and in 1, 10, 100 it is near the bottom.
    return bool(high / low >= 0.999 * 10**_DECADES_FOR_LOG and middle < high / 4)


def _name_each_place(axes: Axes, values: Sequence[Any]) -> None:
    texts = texts_of(values)
    width = _CHARACTERS_ACROSS // len(values)
    places = range(len(values))
    if width >= min(_MIN_TICK_WIDTH, max(map(len, texts))):
        axes.set_xticks(places, [figures.wrapped(text, max(width, 1)) for text in texts])
    else:
        slanted: dict[str, Any] = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(places, [figures.wrapped(text) for text in texts], **slanted)
    axes.set_xlim(-0.5, len(values) - 0.5)
    axes.grid(False, axis="x")
