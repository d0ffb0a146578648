"""The allowed order with the best mean profit over several problems, by local search.

Planning's hill climbing moves single units in one problem, by exact gains. Here a move is a case or
a minimum order, and is proposed by an approximation, since its exact gain would take a pass each.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Ints
from assortment_gym.retail.ordering.constraints import Constraints
from assortment_gym.retail.ordering.mean_profit import MeanProfit, Outlook

_MOST_TRIED = 8
"""How many products up, and how many down, are tried in pairs."""


class _Change(NamedTuple):
    gain: float
    product: int
    steps: int
    units: int


def best_levels(outlook: Outlook, constraints: Constraints, starts: Sequence[Ints]) -> Ints:
    """The shelf after the best order found, from the allowed order nearest to the best start."""
    search = _Search(
        outlook, constraints, outlook.affordable(starts[0], budgets.ORDER_EXACT_SEARCH)
    )
    steps = search.climb(max(map(constraints.nearest, starts), key=search.profit))
    while (better := search.escape(steps)) is not None:
        steps = search.climb(better)
    return constraints.levels(steps)


class _Search:
    """Orders are in the steps of `Constraints`."""

    def __init__(self, outlook: Outlook, constraints: Constraints, exact: dict[int, float]) -> None:
        self.outlook, self.constraints, self._exact = outlook, constraints, exact
        self._slack = 100 * outlook.problems[0].tie
        self._profits: dict[bytes, float] = {}
        self._latest: MeanProfit | None = None
        self._work = 0.0

    def profit(self, steps: Ints) -> float:
        if (key := steps.tobytes()) not in self._profits:
            self._profits[key] = self._mean_profit(steps).profit
        return self._profits[key]

    def climb(self, steps: Ints) -> Ints:
        """Take all promising moves at once, or half as many whenever that fails."""
        batch = len(steps)
        while self._work < budgets.ORDER_CLIMBING and (moves := self._moves(steps)):
            batch = min(2 * batch, len(moves))
            while not self._beats(trial := _changed(steps, *moves[:batch]), steps):
                if not (batch := batch // 2):
                    return steps
            steps = trial
        return steps

    def escape(self, steps: Ints) -> Ints | None:
        """A better order that differs in one or two products, whatever the approximation says."""
        for trial in self._neighbours(steps):
            if self._work > budgets.ORDER_ESCAPING * (
                10 if self.constraints.smallest.max() > 1 else 1
            ):
                break
            if self._beats(trial, steps):
                return trial
        return None

    def _beats(self, trial: Ints, steps: Ints) -> bool:
        return (
            self.constraints.allow(trial) and self.profit(trial) > self.profit(steps) + self._slack
        )

    def _mean_profit(self, steps: Ints) -> MeanProfit:
        levels = self.constraints.levels(steps)
        if self._latest is None or (self._latest.levels != levels).any():
            self._latest = MeanProfit(self.outlook, levels, self._exact)
            self._work += self._latest.work
        return self._latest

    def _changes(self, steps: Ints, targets: Ints) -> list[_Change]:
        """Each product's change to its target, where it has one."""
        here = self._mean_profit(steps)
        targets = np.clip(targets, 0, self.constraints.most_steps)
        levels = self.constraints.levels(targets)
        gains = here.gains(levels)
        return [
            _Change(gains[i], i, targets[i], levels[i] - here.levels[i])
            for i in map(int, np.flatnonzero(targets != steps))
        ]

    def _moves(self, steps: Ints) -> list[list[_Change]]:
        """Promising sets of changes that share no product. The best come first."""
        levels, limits = self.constraints.levels(steps), self.constraints.limits
        stride = np.maximum(np.sqrt(levels) / 4 // self.constraints.case, 1).astype(np.int64)
        for length in (stride, 1) if stride.max() > 1 else (1,):
            downs = sorted(self._changes(steps, steps - length), key=_per_unit)
            moves = [[down] for down in downs if down.gain > self._slack]
            used = {down.product for (down,) in moves}
            room = limits.capacity - levels.sum()
            slots = limits.max_assortment - np.count_nonzero(levels)
            for up in sorted(self._changes(steps, steps + length), key=_per_unit):
                is_new = levels[up.product] == 0
                if up.gain <= self._slack or up.product in used or slots < is_new:
                    continue
                move = _with_room(up, room, (d for d in downs if d.product not in used))
                if move and sum(change.gain for change in move) > self._slack:
                    moves.append(move)
                    used.update(change.product for change in move)
                    room, slots = room - sum(change.units for change in move), slots - is_new
            if moves:
                break
        return sorted(moves, key=lambda move: -sum(change.gain for change in move))

    def _neighbours(self, steps: Ints) -> Iterator[Ints]:
        ups, downs, drops = (
            sorted(self._changes(steps, targets), reverse=True)[:_MOST_TRIED]
            for targets in (steps + 1, steps - 1, steps * (steps < 2))
        )
        singles = [[change] for change in (*ups, *downs, *drops)]
        pairs = [
            [up, down] for up, down in product(ups, downs + drops) if up.product != down.product
        ]
        moves = sorted(singles + pairs, key=lambda move: -sum(change.gain for change in move))
        return (_changed(steps, move) for move in moves)


def _per_unit(change: _Change) -> float:
    return -change.gain / abs(change.units)


def _with_room(up: _Change, room: int, donors: Iterator[_Change]) -> list[_Change]:
    """A change, with as many of the donors as it takes to fit; empty if all are too few."""
    move = [up]
    while sum(change.units for change in move) > room:
        donor = next(donors, None)
        if donor is None:
            return []
        move += [donor] * (donor.product != up.product)
    return move


def _changed(steps: Ints, *moves: list[_Change]) -> Ints:
    steps = steps.copy()
    for move in moves:
        for change in move:
            steps[change.product] = change.steps
    return steps
