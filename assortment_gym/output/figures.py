"""What all Matplotlib figures share: each agent's colour, escaped labels, layout and saving."""

import io
import re
import textwrap
import warnings
from collections import Counter
from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser

from assortment_gym.output.labels import Markup
from assortment_gym.output.text import printable, shortened
from assortment_gym.output.writing import write_bytes

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
BLUE, ORANGE, GREEN, RED, PINK = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7"
_COLOURS = {
    "ucb": BLUE,
    "ucb-tuned": "#332288",
    "ucb-v-only": ORANGE,
    "greedy": PINK,
    "thompson": GREEN,
    "thompson-nested": "#332288",
    "ppo": RED,
    "ppo-pretrained": "#882255",
    "ucb-features": "#56B4E9",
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
_SPARE_COLOURS = ("#000000", "#882255", "#999933", "#332288", "#555555")
_DASHES = ("-", "--", ":", "-.")
_LABEL_LINES = 4


def literal(text: str) -> str:
    """Escape a user's text, so that Matplotlib does not read it as mathematics."""
    return printable(text).replace("$", r"\$")


def wrapped(text: str, width: int = 30) -> str:
    """Escape a user's text for a legend or a title, and fit it on a few lines of this width.

    A `Markup` is returned as it is.

    Raises:
        ValueError: If Matplotlib cannot read the mathematics of a `Markup`.
    """
    if isinstance(text, Markup):
        _check_mathematics(text)
        return str(text)
    short = shortened(printable(text), _LABEL_LINES * width)
    return "\n".join(literal(line) for line in textwrap.wrap(short, width))


def _check_mathematics(name: Markup) -> None:
    """Fail now, and not when the figure is drawn, which may be far from the name that caused it."""
    if rcParams["text.usetex"] or not rcParams["text.parse_math"]:
        return
    for line in name.splitlines():
        dollars = line.count("$") - line.count(r"\$")
        if dollars and dollars % 2 == 0:  # Matplotlib takes any other line as plain text
            try:
                MathTextParser("path").parse(line)
            except ValueError as error:
                raise ValueError(f"Matplotlib cannot set {name!r} from labels:{error}") from None


def styles(labels: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return the `color` and the `linestyle` of each label's line.

    A label that starts with the name of one of our agents has that agent's colour in every figure.
    Labels that share a colour, such as "ucb" and "ucb(oracle=lp)", get different dashes.
    """
    spare_colours, chosen = cycle(_SPARE_COLOURS), {}
    uses: Counter[str] = Counter()
    for label in labels:
        agent_name = re.split(r"[ (,]", label)[0]
        colour = _COLOURS.get(agent_name) or next(spare_colours)
        chosen[label] = {"color": colour, "linestyle": _DASHES[uses[colour] % len(_DASHES)]}
        uses[colour] += 1
    return chosen


def panels(count: int, size: tuple[float, float] = (5.2, 3.7)) -> list[Axes]:
    """Create a figure of `count` panels, two to a row, and return their axes row by row.

    `size` is one panel's width and height in inches.
    """
    columns, rows = min(count, 2), (count + 1) // 2
    width, height = size
    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    all_axes = [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
    for axes in all_axes:
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.set_axisbelow(True)
    return all_axes


def figure_of(axes: Axes) -> Figure:
    """Return the top-level figure that contains the axes."""
    figure = axes.get_figure(root=True)
    assert figure is not None
    return figure


def save(figure: Figure, *paths: Path) -> None:
    """Write the figure atomically to each path, in the format that the path's suffix names."""
    for path in paths:
        content = io.BytesIO()
        # Matplotlib warns of each letter that its font lacks. One warning for the file is enough.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure.savefig(content, format=path.suffix[1:], dpi=150)
        write_bytes(path, content.getvalue())
        if any("missing from font" in str(warning.message) for warning in caught):
            warnings.warn(
                f"{path.name} shows boxes for characters that its font lacks", stacklevel=2
            )
