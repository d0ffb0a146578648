"""A bar chart as pixels. Pillow draws one in a few milliseconds, and Matplotlib in a hundred."""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from assortment_gym.output.text import shortened

_WIDTH, _LEAST_HEIGHT, _MOST_HEIGHT = 512, 320, 720
_TOP, _BOTTOM, _RIGHT, _LINE = 40, 20, 488, 13
_WALL, _GRID, _INK = "#FAFAFA", "#DDDDDD", "#222222"


def stacked_bars(
    title: str,
    names: Sequence[str],
    stacks: Mapping[str, NDArray[np.int64]],
    colours: Mapping[str, str],
) -> NDArray[np.uint8]:
    """A bar of units for each name. The size depends only on how many there are."""
    ends = np.cumsum([np.zeros(len(names)), *stacks.values()], axis=0)
    # A scale that only ever doubles seldom changes from one frame of a video to the next.
    most = 5 * 2 ** int(np.ceil(np.log2(max(ends.max() / 5, 1))))
    legend = tuple((kind, colours[kind]) for kind in stacks)
    background, left, rows = _background(tuple(names), legend, most)
    image = background.copy()
    draw = ImageDraw.Draw(image)
    draw.text((8, 4), title, _INK, _font())
    xs = (left + ends * (_RIGHT - left) / most).round()
    gap = min(0.15 * (rows[1] - rows[0]), 8)
    for kind, i in np.argwhere(np.diff(xs, axis=0)):
        box = xs[kind, i], rows[i] + gap, xs[kind + 1, i] - 1, rows[i + 1] - gap
        draw.rectangle(box, legend[kind][1])
    return np.array(image)


@lru_cache(maxsize=16)
def _background(
    names: tuple[str, ...], legend: tuple[tuple[str, str], ...], most: int
) -> tuple[Image.Image, float, NDArray[np.float64]]:
    """The legend, the names and the scale; where the bars start; the edges of their rows."""
    height = int(np.clip(_TOP + _BOTTOM + _LINE * len(names), _LEAST_HEIGHT, _MOST_HEIGHT))
    height += -height % 16  # as video codecs want it
    image = Image.new("RGB", (_WIDTH, height), _WALL)
    draw, font, x = ImageDraw.Draw(image), _font(), 8.0
    for kind, colour in legend:
        draw.rectangle((x, 23, x + 9, 32), colour)
        draw.text((x + 14, 21), kind, _INK, font)
        x += 28 + font.getlength(kind)
    rows = np.linspace(_TOP, height - _BOTTOM, len(names) + 1)
    every = int(np.ceil(_LINE / (rows[1] - rows[0]) - 1e-9))
    shown = {i: shortened(names[i], 22) for i in range(0, len(names), every)}
    left = 14 + round(max(map(font.getlength, ["units", *shown.values()])))
    for i, name in shown.items():
        draw.text((left - 6, (rows[i] + rows[i + 1]) / 2), name, _INK, font, "rm")
    draw.text((left - 10, rows[-1] + 3), "units", _INK, font, "ra")
    for tick in MaxNLocator(5, integer=True).tick_values(0, most):
        if tick <= most:
            x = left + tick * (_RIGHT - left) / most
            draw.line((x, _TOP, x, rows[-1]), _GRID)
            draw.text((x, rows[-1] + 3), f"{tick:,.0f}", _INK, font, "ma")
    return image, left, rows


@cache
def _font() -> ImageFont.FreeTypeFont:
    file = Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf")
    return ImageFont.truetype(str(file), 11)  # Pillow 10.1 takes no Path
