"""Hill climbing on the exact profit, by adds, drops and swaps, on a budget of evaluations."""

from collections.abc import Iterator

import numpy as np

from assortment_gym.model.compiled import Ints
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import MAX_WORK, Evaluation, evaluate

NOBODY = -1
"""The source of a unit that is added, and the target of one that is dropped."""

_NEAR_ENOUGH = 3e-5
"""The share of the profit that a climb may leave unclaimed once the budget is spent."""
_MOST_TRIALS = 100_000
"""The plans that one climb may try, whatever its budget. It then ends at the best so far."""

Move = tuple[float, int, int]
"""The gain from moving one unit, its source and its target."""


class Climber:
    """Climbs from a plan, `start`, or any other, and keeps the tally of what that has cost."""

    def __init__(self, problem: Problem, levels: Ints, effort: float) -> None:
        self.problem = problem
        self.limits = problem.useful_limits
        self.slack = 100 * problem.tie
        self._work = 0.0
        self._seen: dict[bytes, Evaluation] = {}
        self.start = self.look(levels)
        self.budget = effort * 2e9 / (self.start.work + 2e6)
        """Cheap instances get many passes and dear ones few; a pass has a fixed cost as well."""

    def look(self, levels: Ints) -> Evaluation:
        """A plan and its neighbours, for one pass unless it has been seen."""
        key = levels.tobytes()
        if key not in self._seen:
            self._seen[key] = plan = evaluate(self.problem, levels, neighbours=True)
            self._work += 2 * plan.work
        return self._seen[key]

    @property
    def has_passes_left(self) -> bool:
        """Whether the budget still allows for small gains and long shots."""
        return len(self._seen) < self.budget and self._work < MAX_WORK

    def is_near_enough(self, here: Evaluation) -> bool:
        """Whether a climb from here promises next to nothing."""
        moves = self._moves(here, self.limits.top_levels)
        # A move can be repeated about as often as its products' demand has standard deviations.
        repeats = np.sqrt(np.append(here.levels, 0) + 1)
        promise = sum(gain * max(repeats[[source, target]]) for gain, source, target in moves)
        return promise <= _NEAR_ENOUGH * here.profit

    def finish(self, here: Evaluation) -> Evaluation:
        """Climb to the top while the budget lasts, and after that to near the top."""
        for step in self._steps(here, self.limits.top_levels):
            here = step
            if not self.has_passes_left and (self._work >= MAX_WORK or self.is_near_enough(here)):
                break
        return here

    def climb(self, here: Evaluation, tops: Ints) -> Evaluation:
        """Climb below these top levels while the budget lasts."""
        for step in self._steps(here, tops):
            here = step
            if not self.has_passes_left:
                break
        return here

    def _steps(self, here: Evaluation, tops: Ints) -> Iterator[Evaluation]:
        """The best plan so far, before each pass and at the end.

        It takes many moves at once: more and longer ones while that pays, fewer when it fails.
        """
        batch, stride, streak = len(tops), 1, 0
        yield here
        for _ in range(_MOST_TRIALS):
            if not (moves := self._moves(here, tops)):
                return
            batch = min(batch, len(moves))
            step = np.zeros(len(tops) + 1, dtype=np.int64)  # the last entry absorbs NOBODY
            for _, source, target in moves[:batch]:
                step[source], step[target] = -stride, stride
            trial = self.look(self.problem.feasible(np.clip(here.levels + step[:-1], 0, tops)))
            if trial.profit > here.profit + self.slack:
                here, streak = trial, streak + 1
                stride *= 2 if streak > 2 and batch == len(moves) else 1
                batch *= 2
            elif stride > 1:
                stride, streak = stride // 2, 0
            elif batch > 1:
                batch, streak = batch // 2, 0
            elif singles := [move for move in moves if NOBODY in move[1:]]:
                # A swap's gain is a forecast; that of a lone add or drop is exact.
                _, source, target = singles[0]
                trial = self.look(moved(here.levels, source, target))
                if trial.profit <= here.profit:
                    return
                here = trial
            else:
                return
            yield here

    def _moves(self, here: Evaluation, tops: Ints) -> list[Move]:
        """Promising moves, best first; any subset is feasible."""
        levels = here.levels
        room = self.limits.capacity - levels.sum()
        slots = self.limits.max_assortment - np.count_nonzero(levels)
        drop = np.where(levels > 0, here.drop, -np.inf)
        add = np.where((levels < tops) & (drop <= self.slack), here.add, -np.inf)
        if max(add.max(), drop.max()) <= self.slack:
            return []

        moves = [(drop[i], int(i), NOBODY) for i in np.flatnonzero(drop > self.slack)]
        donors = [int(i) for i in np.argsort(drop) if -np.inf < drop[i] <= self.slack]
        for target in map(int, np.argsort(-add, kind="stable")[: (add > self.slack).sum()]):
            is_new = levels[target] == 0
            if levels[target] and target not in donors:
                continue  # it gives a unit already
            if not is_new:
                donors.remove(target)
            if room > 0 and slots >= is_new:
                moves.append((add[target], NOBODY, target))
                room, slots = room - 1, slots - is_new
            elif donors and add[target] + drop[donors[-1]] > self.slack:
                needs_slot = is_new and levels[donors[-1]] > 1
                if slots >= needs_slot:
                    slots -= needs_slot
                    source = donors.pop()
                    moves.append((add[target] + drop[source], source, target))
        return sorted(moves, reverse=True)


def moved(levels: Ints, source: int, target: int) -> Ints:
    """The levels after one unit has gone from `source` to `target`."""
    products = np.arange(len(levels))
    return levels - (products == source) + (products == target)
