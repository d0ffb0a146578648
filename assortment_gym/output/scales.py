"""The scales of a plot's axes, as `scale=` chooses them.

A logarithmic axis has no place for zero or a negative number, and a regret can be either. Where
one occurs, the axis is Matplotlib's "symlog": logarithmic, but linear near zero.
"""

import reprlib
from typing import Literal, get_args

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import LogFormatter, StrMethodFormatter
from numpy.typing import ArrayLike

Scale = Literal["auto", "linear", "log", "loglog"]

_NEGLIGIBLE_SHARE = 1e-6
"""A value below this share of a plot's height counts as zero."""
_PLAIN_NUMBER = "{x:,.10g}"


def check_scale(scale: object) -> None:
    """Raise a `ValueError` unless this is a `Scale`. Call it before anything is drawn."""
    if not isinstance(scale, str) or scale not in get_args(Scale):
        choices = ", ".join(map(repr, get_args(Scale)))
        raise ValueError(f"scale must be one of {choices}; got {reprlib.repr(scale)}")


def set_scale(axes: Axes, scale: Scale, means: ArrayLike) -> str:
    """Set the scale of the y axis, and for "loglog" that of the x axis too, after drawing.

    Args:
        axes: The axes, with their curves and bands. For "loglog", every x must be positive.
        scale: With "auto", the y axis becomes logarithmic if a curve would end in the lowest tenth
            of the plot.
        means: The curves, of shape (curves, points).

    Returns:
        The words to append to the label of the y axis, such as ", log scale".
    """
    curves = np.asarray(means, dtype=np.float64)
    height = np.abs(axes.dataLim.intervaly).max()
    if scale == "loglog":
        axes.set_xscale("log")
        _label_plainly(axes.xaxis)

    if scale == "linear":
        axes.set_yscale("linear")
    elif scale == "auto":
        lowest_end = _smallest_size(curves[:, -1], height)
        if axes.get_yscale() == "linear" and lowest_end < height / 10:
            _set_symlog(axes, lowest_end / 2)
    elif curves.min() > _NEGLIGIBLE_SHARE * height:
        axes.set_yscale("log")
        # A band may reach down to zero, so the curves set the lower limit.
        axes.set_ylim(curves.min() / 2, height * 1.5)
        _label_plainly(axes.yaxis)
    else:
        linear_below = _set_symlog(axes, _smallest_size(curves, height) or 1)
        return f", log scale\n(linear below {linear_below:,.10g})"
    return "" if axes.get_yscale() == "linear" else ", log scale"


class _PlainLogFormatter(LogFormatter):
    """Labels the ticks that Matplotlib would label on a log axis, as 200 and not as a power."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return _PLAIN_NUMBER.format(x=x) if super().__call__(x, pos) else ""


def _label_plainly(log_axis: Axis) -> None:
    log_axis.set_major_formatter(_PlainLogFormatter())
    log_axis.set_minor_formatter(_PlainLogFormatter())


def _smallest_size(values: ArrayLike, height: float) -> float:
    """The least absolute value that is not negligible, or the plot's height if there is none."""
    sizes = np.abs(values)
    return float(sizes.min(initial=height, where=sizes > _NEGLIGIBLE_SHARE * height))


def _set_symlog(axes: Axes, smallest: float) -> float:
    """Make the y axis logarithmic from the power of ten under `smallest`, and return that power."""
    linear_below = float(10 ** np.floor(np.log10(smallest)))
    axes.set_yscale("symlog", linthresh=linear_below, linscale=0.5)
    axes.yaxis.set_major_formatter(StrMethodFormatter(_PLAIN_NUMBER))
    axes.autoscale_view()
    return linear_below
