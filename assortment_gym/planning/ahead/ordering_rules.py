"""Rules that order min(cap, target - weight · the stock that counts) of each product."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.model.limits import Limits
from assortment_gym.model.logistics import Logistics
from assortment_gym.planning.ahead.mdp import (
    ENDLESS,
    FRESHEST,
    LEAD,
    LENGTH,
    SHELF,
    layout_of,
    queues_of,
)

# Rows of a rule's settings, shape (3, N).
TARGET, WEIGHT, CAP = range(3)


@dataclass(frozen=True, eq=False)
class Rule:
    """The stock that counts is the position or, given `leftovers`, what will be left of it when
    the order arrives."""

    limits: Limits
    logistics: Logistics
    settings: Floats
    leftovers: Floats = field(default_factory=lambda: np.zeros((0, 0, 0)))
    """For each product and each coming day in turn: a step, then the mean units left of a shelf of
    0, 1, 2, ... steps."""

    def levels(self, observation: Observation) -> Ints:
        """The levels to order up to."""
        queues = queues_of(observation, layout_of(self.logistics))
        wanted = self.levels_by(self.settings[None], queues[None])[0]
        return self.limits.project(wanted, queues.sum(axis=1))

    def levels_by(self, settings: Floats, queues: Ints) -> Ints:
        """For a batch of queues, each with settings of its own, the levels before any limit."""
        levels, stock = np.empty(queues.shape[:2], np.int64), np.empty(queues.shape[2])
        _levels(queues, settings, layout_of(self.logistics), self.leftovers, stock, levels)
        return levels


@bare_kernel
def _levels(
    queues: Ints, settings: Floats, layout: Ints, leftovers: Floats, stock: Floats, levels: Ints
) -> None:
    for i in range(queues.shape[1]):
        for row in range(len(queues)):
            position = 0
            for slot in range(layout[LENGTH, i]):
                stock[slot] = queues[row, i, slot]
                position += queues[row, i, slot]
            counted = _projected(stock, layout[:, i], leftovers[i]) if len(leftovers) else position
            order = settings[row, TARGET, i] - settings[row, WEIGHT, i] * counted
            levels[row, i] = position + int(max(min(order, settings[row, CAP, i]), 0.0) + 0.5)


@bare_kernel
def _projected(stock: Floats, shape: Ints, leftovers: Floats) -> float:
    """Play a queue through the lead time, each cycle leaving the mean of what it could."""
    for first in range(shape[LEAD]):
        reached = left = 0.0
        for step in range(shape[SHELF]):
            slot = first + (shape[SHELF] - 1 - step if shape[FRESHEST] else step)
            if stock[slot] > 0:
                reached += stock[slot]
                stock[slot] = _left_of(reached, leftovers[first % len(leftovers)]) - left
                left += stock[slot]
        if shape[ENDLESS]:
            stock[first + 1] += stock[first]
    total = 0.0
    for slot in range(shape[LEAD], shape[LENGTH]):
        total += stock[slot]
    return total


@bare_kernel
def _left_of(units: float, leftovers: Floats) -> float:
    steps = units / leftovers[0]
    below = min(int(steps), len(leftovers) - 3)
    low, high = leftovers[below + 1], leftovers[below + 2]
    return low + (steps - below) * (high - low)
