"""Pictures of the shelf after the last cycle: what was sold, left, thrown out and on order."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from assortment_gym.model import checks
from assortment_gym.model.briefing import Observation, position
from assortment_gym.output.text import printable

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 4}

_BAR = 40
_MARKS = {"sold": "#", "left": ".", "expired": "x", "on order": "+"}
_AGES = {"lasts 1 cycle": "#B34700", "2 cycles": "#E69F00", "longer": "#F5D98B"}
"""Units left, by the cycles in which they can still be sold."""
_COLOURS = {"sold": "#0072B2", "left": "#E69F00", "expired": "#882255", "on order": "#C8C8C8"}


def checked_mode(mode: str | None) -> str | None:
    """A known render mode, or None."""
    return None if mode is None else checks.one_of("render_mode", mode, METADATA["render_modes"])


def render(mode: str | None, observation: Observation, names: Sequence[str] | None) -> Any:
    """The frame for a render mode."""
    if mode is None:
        return None
    sales = observation["sales"]
    labels = [printable(name) for name in names or (f"product {i + 1}" for i in range(len(sales)))]
    crowd = (
        f"{observation['customers'][0]} customers"
        if "customers" in observation
        else f"{sales.sum()} sales"
    )
    title = f"cycle {observation['cycle'][0]}: {crowd}"
    if mode == "ansi":
        return _text(title, labels, observation)
    from assortment_gym.output.video_frames import stacked_bars  # slow to import

    return stacked_bars(title, labels, _stacks_by_age(observation), _COLOURS | _AGES)


def _text(title: str, labels: Sequence[str], observation: Observation) -> str:
    stacks, sales, stocked = _stacks(observation), observation["sales"], observation["stocked"]
    tops = np.cumsum(list(stacks.values()), axis=0)
    width, scale = max(map(len, labels)), min(1, _BAR / max(tops.max(), 1))
    legend = ", ".join(f"{_MARKS[kind]} {kind}" for kind in stacks)
    lines = [f"{title} ({legend})"]
    for i, label in enumerate(labels):
        bar = ""
        for kind, top in zip(stacks, tops[:, i], strict=True):
            bar = bar.ljust(round(top * scale), _MARKS[kind])
        lines.append(f"{label:<{width}} {sales[i]:>4} of {stocked[i]:<4} {bar}".rstrip())
    return "\n".join(lines) + "\n"


def _stacks(observation: Observation) -> Observation:
    """Each product's units by what became of them, from the bottom up."""
    stacks = {"sold": observation["sales"], "left": observation["stocked"] - observation["sales"]}
    if "expired" in observation:
        stacks |= {"left": observation["inventory"], "expired": observation["expired"]}
    if "on_order" in observation:
        stacks["on order"] = position(observation) - observation["inventory"]
    return stacks


def _stacks_by_age(observation: Observation) -> Observation:
    stacks = _stacks(observation)
    if "inventory_by_age" not in observation:
        return stacks
    sold, left = stacks.pop("sold"), stacks.pop("left")
    # The last row holds what never expires, however few rows there are.
    soonest = observation["inventory_by_age"].reshape(-1, len(sold))[:-1][:2]
    ages = dict(zip(_AGES, soonest, strict=False)) | {"longer": left - soonest.sum(axis=0)}
    return {"sold": sold} | ages | stacks
