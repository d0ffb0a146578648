"""The look of every figure: one colour-blind-safe colour per agent, and plain labels."""

import io
import re
import textwrap
import warnings
from collections import Counter
from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assortment_gym.output.text import printable, shortened
from assortment_gym.output.writing import write_bytes

# From the palettes of Okabe and Ito, and of Paul Tol.
BLUE, ORANGE, GREEN, RED, PINK = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
_COLOURS = {
    "ucb": BLUE,
    "ucb-v-only": ORANGE,
    "greedy": PINK,
    "thompson": GREEN,
    "ppo": RED,
    "ucb-mle": "#56B4E9",
    "ucb-carryover": "#882255",
    "ucb-arrivals": "#999933",
    "explore-then-commit": "#332288",
    "a2c": "#AA4499",
    "sac": "#44AA99",
    "dqn": "#663333",
    "random": "#999999",
    "fixed": "#555555",
    "base-stock": "#999933",
    "mean-demand": "#999999",
    "clairvoyant": "#000000",
    "counting": BLUE,
    "mle": "#56B4E9",
    "sgd": RED,
}
_FOR_OTHERS = ("#000000", "#882255", "#999933", "#332288", "#555555")
_DASHES = ("-", "--", ":", "-.")


def literal(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")


def wrapped(text: str, width: int = 30) -> str:
    """A user's text for a legend or a title, on a few lines of this width."""
    return "\n".join(map(literal, textwrap.wrap(shortened(printable(text), 4 * width), width)))


def styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each label's colour, by the agent's name at its start; its variants get other dashes."""
    spare, chosen = cycle(_FOR_OTHERS), {}
    uses: Counter[str] = Counter()
    for label in labels:
        colour = _COLOURS.get(re.split(r"[ (,]", label)[0]) or next(spare)
        chosen[label] = {"color": colour, "linestyle": _DASHES[uses[colour] % len(_DASHES)]}
        uses[colour] += 1
    return chosen


def panels(count: int, size: tuple[float, float] = (5.2, 3.7)) -> list[Axes]:
    """The axes of a new figure, two to a row, each of this size in inches."""
    columns, rows = min(count, 2), (count + 1) // 2
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    everything = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in everything:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    return everything


def figure_of(axes: Axes) -> Figure:
    """The whole figure that the axes are in."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def save(figure: Figure, *paths: Path) -> None:
    """Write the figure atomically, in the format of each path's suffix."""
    for path in paths:
        content = io.BytesIO()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure.savefig(content, format=path.suffix[1:], dpi=150)
        write_bytes(path, content.getvalue())
        if any("missing from font" in str(warning.message) for warning in caught):
            warnings.warn(f"{path.name} shows boxes for letters that its font lacks", stacklevel=2)
