"""Local search for the allowed order with the best mean profit.

Hill climbing makes many promising moves at once, and keeps them if the mean profit rises. At a
local optimum, the search tries changes to one or two products in turn, and climbs again from the
first that is better. Both parts stop when their work exceeds its limit in `budgets`.

The search of `planning.local_search` moves single units in one problem, by their exact gains. Here
a move is a case or a minimum order. Its exact gain would take an evaluation of its own, so moves
are proposed by approximate gains. Orders are counted in the steps of `Constraints`.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Ints
from assortment_gym.retail.ordering.constraints import Constraints
from assortment_gym.retail.ordering.mean_profit import Forecast, MeanProfit

_MAX_CANDIDATES = 8
"""At a local optimum, this many increases, decreases and removals are tried, alone and in pairs."""
_BUDGET_FACTOR_WITH_CASES = 10
"""With cases or minimum orders, the search tries this much longer to leave a local optimum."""
_MIN_GAIN_IN_TIES = 100
"""A gain counts only above this multiple of `Problem.tie_tolerance`, so that rounding moves no
order."""


class _Change(NamedTuple):
    """A new order for one product."""

    gain: float
    """The estimated change in the mean profit."""
    product: int
    new_steps: int
    units: int
    """The change in the product's level."""


_Move = list[_Change]
"""Changes that are made together, each to a different product."""


def best_levels(forecast: Forecast, constraints: Constraints, starts: Sequence[Ints]) -> Ints:
    """Search for the best order, and return the levels on the shelf after it.

    Each of `starts` holds levels, which are rounded to an allowed order. The search begins at the
    best of them. The size of the first decides which problems are evaluated exactly.
    """
    exact = forecast.exact_within(starts[0], budgets.ORDER_EXACT_SEARCH)
    search = _Search(forecast, constraints, exact)
    steps = max(map(constraints.nearest_steps, starts), key=search.profit)
    while True:
        steps = search.climb(steps)
        better = search.better_neighbour(steps)
        if better is None:
            return constraints.levels(steps)
        steps = better


class _Search:
    """The state of one search: the profits that are known, and the work done so far."""

    def __init__(
        self, forecast: Forecast, constraints: Constraints, exact: dict[int, float]
    ) -> None:
        self._forecast, self._constraints, self._exact = forecast, constraints, exact
        self._min_gain = _MIN_GAIN_IN_TIES * forecast.middle.tie_tolerance
        self._profits: dict[bytes, float] = {}
        self._latest: MeanProfit | None = None
        self._work = 0.0

    def profit(self, steps: Ints) -> float:
        """Return an order's mean profit, which is computed only once."""
        key = steps.tobytes()
        if key not in self._profits:
            self._profits[key] = self._evaluate(steps).profit
        return self._profits[key]

    def climb(self, steps: Ints) -> Ints:
        """Make promising moves in batches, which halve on a failure and double on a success."""
        batch = len(steps)
        while self._work < budgets.ORDER_CLIMBING:
            moves = self._promising_moves(steps)
            if not moves:
                break
            batch = min(2 * batch, len(moves))
            trial = _after(steps, moves[:batch])
            while not self._improves(trial, steps):
                batch //= 2
                if batch == 0:
                    return steps
                trial = _after(steps, moves[:batch])
            steps = trial
        return steps

    def better_neighbour(self, steps: Ints) -> Ints | None:
        """Find a better order that differs in one or two products, even if it looks unpromising."""
        budget = budgets.ORDER_ESCAPING
        if self._constraints.smallest_order.max() > 1:
            budget *= _BUDGET_FACTOR_WITH_CASES
        for move in self._small_moves(steps):
            if self._work > budget:
                break
            trial = _after(steps, [move])
            if self._improves(trial, steps):
                return trial
        return None

    def _improves(self, trial: Ints, steps: Ints) -> bool:
        if not self._constraints.allows(trial):
            return False
        return self.profit(trial) > self.profit(steps) + self._min_gain

    def _evaluate(self, steps: Ints) -> MeanProfit:
        """Evaluate an order, unless it is the one that was evaluated last."""
        levels = self._constraints.levels(steps)
        if self._latest is None or (self._latest.levels != levels).any():
            self._latest = MeanProfit(self._forecast, levels, self._exact)
            self._work += self._latest.work
        return self._latest

    def _changes(self, steps: Ints, targets: Ints) -> list[_Change]:
        """List the change of each product from its steps to its target, where these differ."""
        current = self._evaluate(steps)
        targets = np.clip(targets, 0, self._constraints.max_steps)
        levels = self._constraints.levels(targets)
        gains = current.gains(levels)
        return [
            _Change(gains[i], i, targets[i], levels[i] - current.levels[i])
            for i in np.flatnonzero(targets != steps).tolist()
        ]

    def _promising_moves(self, steps: Ints) -> list[_Move]:
        """List moves with an estimated gain, best first. No two of them share a product."""
        # A large level moves by a quarter of its square root, which is the standard deviation of
        # Poisson demand of that size. Single steps are tried when those gain nothing.
        levels, case_pack = self._constraints.levels(steps), self._constraints.case_pack
        strides = np.maximum(np.sqrt(levels) / 4 // case_pack, 1).astype(np.int64)
        moves = self._moves_by(steps, strides)
        if not moves and strides.max() > 1:
            moves = self._moves_by(steps, np.ones_like(strides))
        return sorted(moves, key=_total_gain, reverse=True)

    def _moves_by(self, steps: Ints, strides: Ints) -> list[_Move]:
        """List the decreases that gain, and the increases that gain after making room for them."""
        decreases = sorted(self._changes(steps, steps - strides), key=_gain_per_unit, reverse=True)
        increases = sorted(self._changes(steps, steps + strides), key=_gain_per_unit, reverse=True)
        gaining = [decrease for decrease in decreases if decrease.gain > self._min_gain]
        moves = [[decrease] for decrease in gaining]
        moved = {decrease.product for decrease in gaining}

        levels, limits = self._constraints.levels(steps), self._constraints.limits
        free_units = limits.capacity - levels.sum()
        free_slots = limits.max_assortment - np.count_nonzero(levels)
        for increase in increases:
            slots = 1 if levels[increase.product] == 0 else 0
            if increase.gain <= self._min_gain or increase.product in moved or slots > free_slots:
                continue
            available = (decrease for decrease in decreases if decrease.product not in moved)
            move = _with_room_made(increase, free_units, available)
            if move is not None and _total_gain(move) > self._min_gain:
                moves.append(move)
                moved.update(change.product for change in move)
                free_units -= _total_units(move)
                free_slots -= slots
        return moves

    def _small_moves(self, steps: Ints) -> list[_Move]:
        """List moves of one product, and of one up and another down, by falling estimated gain."""

        def best_changes(targets: Ints) -> list[_Change]:
            return sorted(self._changes(steps, targets), reverse=True)[:_MAX_CANDIDATES]

        increases, decreases = best_changes(steps + 1), best_changes(steps - 1)
        removals = best_changes(np.where(steps > 1, 0, steps))  # from one step, a decrease is one
        singles = [[change] for change in increases + decreases + removals]
        pairs = [
            [up, down]
            for up, down in itertools.product(increases, decreases + removals)
            if up.product != down.product
        ]
        return sorted(singles + pairs, key=_total_gain, reverse=True)


def _gain_per_unit(change: _Change) -> float:
    return change.gain / abs(change.units)


def _total_gain(move: _Move) -> float:
    return sum(change.gain for change in move)


def _total_units(move: _Move) -> int:
    return sum(change.units for change in move)


def _with_room_made(
    increase: _Change, free_units: int, decreases: Iterator[_Change]
) -> _Move | None:
    """Add decreases of other products to an increase until it fits, or return None if it cannot."""
    move = [increase]
    while _total_units(move) > free_units:
        decrease = next(decreases, None)
        if decrease is None:
            return None
        if decrease.product != increase.product:
            move.append(decrease)
    return move


def _after(steps: Ints, moves: Iterable[_Move]) -> Ints:
    """Return the order that these moves lead to."""
    steps = steps.copy()
    for move in moves:
        for change in move:
            steps[change.product] = change.new_steps
    return steps
