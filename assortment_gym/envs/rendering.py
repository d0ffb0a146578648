"""Pictures of the shelf after the last cycle: what was sold and what was left."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from assortment_gym.envs.observation import Arrays
from assortment_gym.model import checks
from assortment_gym.output.display import printable

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}

_BAR = 40
_HEIGHT, _WIDTH, _BORDER = 320, 512, 16
_WALL, _BOARD, _SOLD, _LEFT = (250, 250, 250), (90, 90, 90), (0, 114, 178), (230, 159, 0)


def checked_mode(mode: str | None) -> str | None:
    """A known render mode, or None."""
    return None if mode is None else checks.one_of("render_mode", mode, METADATA["render_modes"])


def render(mode: str | None, seen: Arrays, names: Sequence[str] | None) -> Any:
    """The frame for a render mode."""
    if mode is None:
        return None
    return _text(seen, names) if mode == "ansi" else _picture(seen)


def _text(seen: Arrays, names: Sequence[str] | None) -> str:
    stocked, sales = seen["stocked"], seen["sales"]
    labels = [printable(name) for name in names or (f"product {i + 1}" for i in range(len(sales)))]
    width, scale = max(map(len, labels)), min(1, _BAR / max(stocked.max(), 1))
    lines = [f"cycle {seen['cycle'][0]}: {seen['customers'][0]} customers (# sold, . left)"]
    for label, units, sold in zip(labels, stocked, sales, strict=True):
        bar = ("#" * round(sold * scale)).ljust(round(units * scale), ".")
        lines.append(f"{label:<{width}} {sold:>4} of {units:<4} {bar}".rstrip())
    return "\n".join(lines) + "\n"


def _picture(seen: Arrays) -> NDArray[np.uint8]:
    """A stack of units for each product, blue where sold and orange where left."""
    stocked, sales = seen["stocked"], seen["sales"]
    height, width = _HEIGHT - 2 * _BORDER, _WIDTH - 2 * _BORDER
    tallest = max(stocked.max(), 6)
    product, across = np.divmod((np.arange(width) + 0.5) * len(stocked) / width, 1)
    unit, up = np.divmod((np.arange(height)[::-1, None] + 0.5) * tallest / height, 1)
    product = product.astype(np.int64)
    # Gaps between stacks and units are left out once they would be under a pixel wide.
    inside = (abs(across - 0.5) < 0.4) | (width < 5 * len(stocked))
    solid = inside & ((up < 0.9) | (height < 10 * tallest))

    frame = np.full((_HEIGHT, _WIDTH, 3), _WALL, dtype=np.uint8)
    shelf = frame[_BORDER:-_BORDER, _BORDER:-_BORDER]
    shelf[solid & (unit < stocked[product])] = _LEFT
    shelf[solid & (unit < sales[product])] = _SOLD
    frame[-_BORDER : 4 - _BORDER, _BORDER:-_BORDER] = _BOARD
    return frame
