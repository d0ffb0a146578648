"""The env's `render`: a stacked bar for each product, as text or as an image.

A bar shows what became of the last cycle's units: sold, left, expired, or still on order.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation, position
from assortment_gym.output.text import printable

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}

_MAX_BAR_CHARACTERS = 40
_MARKS = {"sold": "#", "left": ".", "expired": "x", "on order": "+"}
_AGE_COLOURS = {"lasts 1 cycle": "#B34700", "2 cycles": "#E69F00", "longer": "#F5D98B"}
"""The colours of the units left, by the number of cycles in which they can still be sold."""
_COLOURS = {"sold": "#0072B2", "left": "#E69F00", "expired": "#882255", "on order": "#C8C8C8"}


def checked_mode(mode: str | None) -> str | None:
    """Check the argument `render_mode`."""
    return None if mode is None else checks.one_of("render_mode", mode, METADATA["render_modes"])


def render(mode: str | None, observation: Observation, names: Sequence[str] | None) -> Any:
    """One env's frame: a string for "ansi", an image for "rgb_array", and None for no mode."""
    if mode is None:
        return None
    sales = observation["sales"]
    names = names or [f"product {i + 1}" for i in range(len(sales))]
    labels = [printable(name) for name in names]
    if "customers" in observation:
        total = f"{observation['customers'][0]} customers"
    else:
        total = f"{sales.sum()} sales"
    title = f"cycle {observation['cycle'][0]}: {total}"
    if mode == "ansi":
        return _text_frame(title, labels, observation)
    from assortment_gym.output.video_frames import stacked_bars  # slow to import

    return stacked_bars(title, labels, _segments_by_age(observation), _COLOURS | _AGE_COLOURS)


def _text_frame(title: str, labels: Sequence[str], observation: Observation) -> str:
    segments = _segments(observation)
    sales, stocked = observation["sales"], observation["stocked"]
    ends = np.cumsum(list(segments.values()), axis=0)  # shape (segments, N)
    characters_per_unit = min(1, _MAX_BAR_CHARACTERS / max(ends.max(), 1))
    width = max(len(label) for label in labels)
    legend = ", ".join(f"{_MARKS[kind]} {kind}" for kind in segments)
    lines = [f"{title} ({legend})"]
    for i, label in enumerate(labels):
        bar = ""
        for kind, end in zip(segments, ends[:, i], strict=True):
            bar = bar.ljust(round(end * characters_per_unit), _MARKS[kind])
        lines.append(f"{label:<{width}} {sales[i]:>4} of {stocked[i]:<4} {bar}".rstrip())
    return "\n".join(lines) + "\n"


def _segments(observation: Observation) -> Observation:
    """The segments of the bars, in order. Each has the units of every product."""
    segments = {"sold": observation["sales"], "left": observation["stocked"] - observation["sales"]}
    if "expired" in observation:
        segments |= {"left": observation["inventory"], "expired": observation["expired"]}
    if "on_order" in observation:
        segments["on order"] = position(observation) - observation["inventory"]
    return segments


def _segments_by_age(observation: Observation) -> Observation:
    """`_segments`, with the units left split by their remaining shelf life."""
    segments = _segments(observation)
    if "inventory_by_age" not in observation:
        return segments
    sold, left = segments.pop("sold"), segments.pop("left")
    by_age = observation["inventory_by_age"].reshape(-1, len(sold))
    perishable = by_age[:-1]  # the last row holds the units that never expire
    expiring_soon = perishable[:2]
    ages = dict(zip(_AGE_COLOURS, expiring_soon, strict=False))
    ages["longer"] = left - expiring_soon.sum(axis=0)
    return {"sold": sold} | ages | segments
