"""The picture in the README and the tutorial: a product sells out, and a customer switches."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assortment_gym.output.figures import BLUE, GREEN, ORANGE, RED

COLOURS = (ORANGE, BLUE, GREEN)
UNIT_SPACING = 0.17
"""The distance between two units on a shelf. A customer's column has the width 1."""


def draw_sell_out(
    names: Sequence[str],
    stock: Sequence[int],
    choices: Sequence[int],
    choices_with_plenty: Sequence[int],
) -> Figure:
    """Draw the shelf that each customer of one cycle found, and what the customer took.

    Args:
        names: The names of three products.
        stock: Each product's units at the start of the cycle.
        choices: The cycle's `info["choices"]`.
        choices_with_plenty: The choices under the same seed, with more of a product that sold out.
            The first customer whose choice differs wanted that product, and gets an arrow.
    """
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    axes = figure.add_subplot()
    customers = np.arange(1, len(choices) + 1)
    for row, (units, colour) in enumerate(zip(stock, COLOURS, strict=True)):
        draw_product(axes, row, units, np.equal(choices, row + 1), colour)
    leavers = customers[np.equal(choices, 0)]
    axes.scatter(leavers, np.full(len(leavers), len(names)), marker="x", color="0.4")

    switcher = np.flatnonzero(np.not_equal(choices, choices_with_plenty))[0]
    wanted, bought = choices_with_plenty[switcher] - 1, choices[switcher] - 1
    column = customers[switcher]
    axes.axvspan(column - 0.5, column + 0.5, color=RED, alpha=0.1, linewidth=0, zorder=0)
    arrow = {"arrowstyle": "-|>", "color": RED, "linewidth": 2, "connectionstyle": "arc3,rad=-0.4"}
    tail, head = (column + 0.2, wanted + 0.12), (column + 0.25, bought - 0.1)
    axes.annotate("", head, tail, arrowprops=arrow)
    story = f"Customer {column} wants a {names[wanted]}, finds none, and buys a {names[bought]}"
    axes.text(column, -0.7, story, color=RED, ha="center", fontweight="bold")

    axes.scatter([], [], marker="s", facecolor="white", edgecolor="0.3", label="on the shelf")
    axes.scatter([], [], marker="s", color="0.3", label="bought")
    axes.legend(loc=(0.74, 1), ncols=2, frameon=False, handletextpad=0, columnspacing=0.5)
    for edge in customers[1:] - 0.5:
        axes.axvline(edge, color="0.92", linewidth=0.8, zorder=0)
    axes.set(xlim=(0.4, len(choices) + 0.6), ylim=(len(names) + 0.4, -0.55))
    axes.set_xticks(customers)
    axes.set_xlabel("Customers of one day, in order of arrival")
    axes.set_yticks(range(len(names) + 1), [*names, "buys nothing"])
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return figure


def draw_product(axes: Axes, row: int, units: int, buys: np.ndarray, colour: str) -> None:
    """Draw a product's row: a square for each unit, filled if that column's customer `buys` it."""
    for column, buys_one in enumerate(buys, start=1):
        if units == 0:
            axes.text(column, row, "sold out", color="0.45", ha="center", va="center", size=8)
            continue
        places = column + UNIT_SPACING * (np.arange(units) - (units - 1) / 2)
        fills = ["white"] * (units - 1) + [colour if buys_one else "white"]
        axes.scatter(places, [row] * units, s=36, marker="s", facecolor=fills, edgecolor=colour)
        units -= int(buys_one)
