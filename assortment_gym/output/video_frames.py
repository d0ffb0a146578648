"""The frames of the env's videos: a chart of stacked horizontal bars, as an array of pixels.

Pillow draws a frame in a few milliseconds, where Matplotlib takes a hundred. All lengths and
positions here are in pixels, from the top left corner.
"""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from assortment_gym.output.text import shortened

_WIDTH, _MIN_HEIGHT, _MAX_HEIGHT = 512, 320, 720
_CODEC_BLOCK = 16
"""Video codecs want the height to be a multiple of this."""
_TOP_MARGIN, _BOTTOM_MARGIN, _RIGHT_EDGE = 40, 20, 488
_LINE_HEIGHT = 13
_BACKGROUND_COLOUR, _GRID_COLOUR, _TEXT_COLOUR = "#FAFAFA", "#DDDDDD", "#222222"
_MAX_NAME_LENGTH = 22
_SHORTEST_AXIS = 5
"""The axis ends at this many units times a power of two, so it seldom changes between frames."""

_Legend = tuple[tuple[str, str], ...]
"""The label and the colour of each segment of a bar."""


class _Background(NamedTuple):
    """The part of a frame that successive frames share: the legend, the names and the axis."""

    image: Image.Image
    left_edge: float
    """Where the bars start."""
    row_edges: NDArray[np.float64]
    """The top of each bar's row, and then the bottom of the last: shape (names + 1,)."""


def stacked_bars(
    title: str,
    names: Sequence[str],
    stacks: Mapping[str, NDArray[np.int64]],
    colours: Mapping[str, str],
) -> NDArray[np.uint8]:
    """Draw a bar for each name.

    Args:
        title: The line of text at the top.
        names: The label of each bar.
        stacks: For each segment from left to right, its units in each bar, of shape (names,).
        colours: Each segment's colour, under the same keys as in `stacks`.

    Returns:
        RGB pixels of shape (height, width, 3). The shape depends only on the number of names.
    """
    edges_in_units = np.cumsum([np.zeros(len(names)), *stacks.values()], axis=0)
    doublings = int(np.ceil(np.log2(max(edges_in_units.max() / _SHORTEST_AXIS, 1))))
    axis_end = _SHORTEST_AXIS * 2**doublings
    legend = tuple((label, colours[label]) for label in stacks)
    background, left_edge, row_edges = _background(tuple(names), legend, axis_end)

    image = background.copy()
    draw = ImageDraw.Draw(image)
    draw.text((8, 4), title, _TEXT_COLOUR, _font())
    edges = (left_edge + edges_in_units * (_RIGHT_EDGE - left_edge) / axis_end).round()
    row_height = row_edges[1] - row_edges[0]
    padding = min(0.15 * row_height, 8)
    segment_colours = [colours[label] for label in stacks]
    widths = np.diff(edges, axis=0)  # of shape (segments, names)
    for segment, row in np.argwhere(widths):
        left, right = edges[segment, row], edges[segment + 1, row] - 1
        top, bottom = row_edges[row] + padding, row_edges[row + 1] - padding
        draw.rectangle((left, top, right, bottom), segment_colours[segment])
    return np.array(image)


@lru_cache(maxsize=16)
def _background(names: tuple[str, ...], legend: _Legend, axis_end: int) -> _Background:
    wanted_height = _TOP_MARGIN + _BOTTOM_MARGIN + _LINE_HEIGHT * len(names)
    height = int(np.clip(wanted_height, _MIN_HEIGHT, _MAX_HEIGHT))
    height += -height % _CODEC_BLOCK  # rounds up
    image = Image.new("RGB", (_WIDTH, height), _BACKGROUND_COLOUR)
    draw = ImageDraw.Draw(image)
    row_edges = np.linspace(_TOP_MARGIN, height - _BOTTOM_MARGIN, len(names) + 1)
    _draw_legend(draw, legend)
    left_edge = _draw_names(draw, names, row_edges)
    _draw_axis(draw, axis_end, left_edge, bottom=row_edges[-1])
    return _Background(image, left_edge, row_edges)


def _draw_legend(draw: ImageDraw.ImageDraw, legend: _Legend) -> None:
    """Draw a coloured square and a label for each segment, in a row under the title."""
    x = 8.0
    for label, colour in legend:
        draw.rectangle((x, 23, x + 9, 32), colour)
        draw.text((x + 14, 21), label, _TEXT_COLOUR, _font())
        x += 28 + _font().getlength(label)


def _draw_names(
    draw: ImageDraw.ImageDraw, names: Sequence[str], row_edges: NDArray[np.float64]
) -> int:
    """Label as many rows as there is room for, and return where the bars can start."""
    row_height = row_edges[1] - row_edges[0]
    rows_per_label = int(np.ceil(_LINE_HEIGHT / row_height - 1e-9))  # allows for rounding error
    labels = {
        row: shortened(names[row], _MAX_NAME_LENGTH) for row in range(0, len(names), rows_per_label)
    }
    left_edge = 14 + round(max(map(_font().getlength, ["units", *labels.values()])))
    for row, label in labels.items():
        middle = (row_edges[row] + row_edges[row + 1]) / 2
        draw.text((left_edge - 6, middle), label, _TEXT_COLOUR, _font(), anchor="rm")
    return left_edge


def _draw_axis(draw: ImageDraw.ImageDraw, axis_end: int, left_edge: float, bottom: float) -> None:
    """Draw the vertical grid lines, with their numbers of units below them."""
    draw.text((left_edge - 10, bottom + 3), "units", _TEXT_COLOUR, _font(), anchor="ra")
    for tick in MaxNLocator(5, integer=True).tick_values(0, axis_end):
        if tick <= axis_end:
            x = left_edge + tick * (_RIGHT_EDGE - left_edge) / axis_end
            draw.line((x, _TOP_MARGIN, x, bottom), _GRID_COLOUR)
            draw.text((x, bottom + 3), f"{tick:,.0f}", _TEXT_COLOUR, _font(), anchor="ma")


@cache
def _font() -> ImageFont.FreeTypeFont:
    file = Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf")
    return ImageFont.truetype(str(file), 11)  # Pillow 10.1 takes no Path
