"""Pictures of the shelf after the last cycle: what was sold, left, thrown out and on order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assortment_gym.model import checks
from assortment_gym.model.observation import Observation, position
from assortment_gym.output.display import printable

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}

_BAR = 40
_HEIGHT, _WIDTH, _BORDER = 320, 512, 16
_WALL, _BOARD = (250, 250, 250), (90, 90, 90)
_MARKS = {"sold": "#", "left": ".", "expired": "x", "on order": "+"}
_COLOURS = {
    "sold": (0, 114, 178),
    "left": (230, 159, 0),
    "expired": (136, 34, 85),
    "on order": (200, 200, 200),
}


def checked_mode(mode: str | None) -> str | None:
    """A known render mode, or None."""
    return None if mode is None else checks.one_of("render_mode", mode, METADATA["render_modes"])


def render(mode: str | None, seen: Observation, names: Sequence[str] | None) -> Any:
    """The frame for a render mode."""
    if mode is None:
        return None
    return _text(seen, names) if mode == "ansi" else _picture(seen)


def _text(seen: Observation, names: Sequence[str] | None) -> str:
    stacks, sales, stocked = _stacks(seen), seen["sales"], seen["stocked"]
    labels = [printable(name) for name in names or (f"product {i + 1}" for i in range(len(sales)))]
    tops = np.cumsum(list(stacks.values()), axis=0)
    width, scale = max(map(len, labels)), min(1, _BAR / max(tops.max(), 1))
    crowd = f"{seen['customers'][0]} customers" if "customers" in seen else f"{sales.sum()} sales"
    legend = ", ".join(f"{_MARKS[kind]} {kind}" for kind in stacks)
    lines = [f"cycle {seen['cycle'][0]}: {crowd} ({legend})"]
    for i, label in enumerate(labels):
        bar = ""
        for kind, top in zip(stacks, tops[:, i], strict=True):
            bar = bar.ljust(round(top * scale), _MARKS[kind])
        lines.append(f"{label:<{width}} {sales[i]:>4} of {stocked[i]:<4} {bar}".rstrip())
    return "\n".join(lines) + "\n"


def _picture(seen: Observation) -> NDArray[np.uint8]:
    """A stack of units for each product, in the colours of what became of them."""
    stacks = _stacks(seen)
    tops = np.cumsum(list(stacks.values()), axis=0)
    height, width, products = _HEIGHT - 2 * _BORDER, _WIDTH - 2 * _BORDER, tops.shape[1]
    tallest = max(tops.max(), 6)
    product, across = np.divmod((np.arange(width) + 0.5) * products / width, 1)
    unit, up = np.divmod((np.arange(height)[::-1, None] + 0.5) * tallest / height, 1)
    product = product.astype(np.int64)
    # Gaps between stacks and units are left out once they would be under a pixel wide.
    inside = (abs(across - 0.5) < 0.4) | (width < 5 * products)
    solid = inside & ((up < 0.9) | (height < 10 * tallest))

    frame = np.full((_HEIGHT, _WIDTH, 3), _WALL, dtype=np.uint8)
    shelf = frame[_BORDER:-_BORDER, _BORDER:-_BORDER]
    for kind, top in reversed(list(zip(stacks, tops, strict=True))):
        shelf[solid & (unit < top[product])] = _COLOURS[kind]
    frame[-_BORDER : 4 - _BORDER, _BORDER:-_BORDER] = _BOARD
    return frame


def _stacks(seen: Observation) -> Observation:
    """Each product's units by what became of them, from the bottom up."""
    stacks = {"sold": seen["sales"], "left": seen["stocked"] - seen["sales"]}
    if "expired" in seen:
        stacks |= {"left": seen["inventory"], "expired": seen["expired"]}
    if "on_order" in seen:
        stacks["on order"] = position(seen) - seen["inventory"]
    return stacks
