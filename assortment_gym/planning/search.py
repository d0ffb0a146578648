"""The search oracle: climb on the exact profit, then try to kick the plan somewhere better."""

from collections.abc import Iterator

import numpy as np

from assortment_gym.model.compiled import Ints
from assortment_gym.planning.integral import MAX_WORK, Evaluation, evaluate
from assortment_gym.planning.lp import floor_of, fluid_solution
from assortment_gym.planning.problem import Problem

_NOBODY = -1


def search_levels(problem: Problem, warm: Ints | None = None, effort: float = 1.0) -> Ints:
    """A near-optimal plan, never worse than the rounded LP or than `warm`.

    `effort` scales the number of passes spent on kicks after the first climb.
    """
    search = _Search(problem)
    fluid, _ = fluid_solution(problem)
    nearest = search.limits.project(np.rint(fluid).astype(np.int64))
    best = max(map(search.look, (floor_of(problem, fluid), nearest)), key=_profit)
    best = search.climb(best)
    if warm is not None:
        best = max(search.climb(search.look(warm)), best, key=_profit)
    # Cheap instances get many passes and dear ones few; a pass has a fixed cost as well.
    passes = effort * max(1e9 / (best.work + 1e6), 60)
    while search.has_left(passes) and (better := search.escape(best, passes)):
        best = better
    return best.levels


def climb_from(problem: Problem, levels: Ints) -> Ints:
    """The local optimum above a feasible plan: a single pass if it is one already."""
    search = _Search(problem)
    return search.climb(search.look(levels)).levels


def _profit(plan: Evaluation) -> float:
    return plan.profit


class _Search:
    """The moves of the search, and the tally of what they have cost."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.limits = problem.useful_limits
        self.passes = 0
        self._work = 0.0
        self._slack = 100 * problem.tie
        self._seen: dict[bytes, Evaluation] = {}

    def look(self, levels: Ints) -> Evaluation:
        key = levels.tobytes()
        if key not in self._seen:
            self._seen[key] = plan = evaluate(self.problem, levels, neighbours=True)
            self.passes += 1
            self._work += 2 * plan.work
        return self._seen[key]

    def has_left(self, passes: float) -> bool:
        return self.passes < passes and self._work < MAX_WORK

    def climb(
        self, here: Evaluation, tops: Ints | None = None, passes: float = np.inf
    ) -> Evaluation:
        """Take many moves at once: more and longer ones while that pays, fewer when it fails."""
        tops = self.limits.top_levels if tops is None else tops
        batch, stride, streak = len(tops), 1, 0
        while self.has_left(passes) and (moves := self._moves(here, tops)):
            batch = min(batch, len(moves))
            step = np.zeros(len(tops) + 1, dtype=np.int64)  # the last entry absorbs _NOBODY
            for _, source, target in moves[:batch]:
                step[source], step[target] = -stride, stride
            trial = self.look(self.limits.project(np.clip(here.levels + step[:-1], 0, tops)))
            if trial.profit > here.profit + self._slack:
                here, streak = trial, streak + 1
                stride *= 2 if streak > 2 and batch == len(moves) else 1
                batch *= 2
            elif stride > 1:
                stride, streak = stride // 2, 0
            elif batch > 1:
                batch, streak = batch // 2, 0
            elif singles := [move for move in moves if _NOBODY in move[1:]]:
                # A swap's gain is a forecast; that of a lone add or drop is exact.
                _, source, target = singles[0]
                trial = self.look(_moved(here.levels, source, target))
                if trial.profit <= here.profit:
                    break
                here = trial
            else:
                break
        return here

    def _moves(self, here: Evaluation, tops: Ints) -> list[tuple[float, int, int]]:
        """Promising (gain, from, to) moves of one unit, best first; any subset is feasible."""
        levels = here.levels
        room = self.limits.capacity - levels.sum()
        slots = self.limits.max_assortment - np.count_nonzero(levels)
        drop = np.where(levels > 0, here.drop, -np.inf)
        add = np.where((levels < tops) & (drop <= self._slack), here.add, -np.inf)
        if max(add.max(), drop.max()) <= self._slack:
            return []

        moves = [(drop[i], int(i), _NOBODY) for i in np.flatnonzero(drop > self._slack)]
        donors = [int(i) for i in np.argsort(drop) if -np.inf < drop[i] <= self._slack]
        for target in map(int, np.argsort(-add, kind="stable")[: (add > self._slack).sum()]):
            is_new = levels[target] == 0
            if levels[target] and target not in donors:
                continue  # it gives a unit already
            if not is_new:
                donors.remove(target)
            if room > 0 and slots >= is_new:
                moves.append((add[target], _NOBODY, target))
                room, slots = room - 1, slots - is_new
            elif donors and add[target] + drop[donors[-1]] > self._slack:
                needs_slot = is_new and levels[donors[-1]] > 1
                if slots >= needs_slot:
                    slots -= needs_slot
                    source = donors.pop()
                    moves.append((add[target] + drop[source], source, target))
        return sorted(moves, reverse=True)

    def escape(self, here: Evaluation, passes: float) -> Evaluation | None:
        """A better local optimum, if a kick finds one before so many passes are spent."""
        for kicked in self._kicks(here, passes):
            if kicked.profit > here.profit + self._slack:
                return self.climb(kicked)
            if not self.has_left(passes):
                break
        return None

    def _kicks(self, here: Evaluation, passes: float) -> Iterator[Evaluation]:
        levels, problem = here.levels, self.problem
        stocked = np.flatnonzero(levels)
        for source in stocked[np.argsort(-here.drop[stocked], kind="stable")]:
            yield self._best_swap(_moved(levels, source, _NOBODY), source)

        earnings = problem.revenue * here.sales - problem.overage * levels
        weakest = stocked[np.argsort(earnings[stocked], kind="stable")]
        for source in weakest:
            yield self._without(source, levels, passes)

        absent = np.flatnonzero((levels == 0) & (self.limits.top_levels > 0))
        promise = (problem.revenue - problem.overage) * problem.attractions
        for target in absent[np.argsort(-promise[absent], kind="stable")]:
            for source in weakest:
                replaced = levels.copy()
                replaced[target] = min(levels[source], self.limits.tops[target])
                yield self._without(source, replaced, passes)

    def _best_swap(self, levels: Ints, source: int) -> Evaluation:
        """Put a unit just taken from `source` where it earns most, which one pass tells exactly."""
        short = self.look(levels)
        has_slot = np.count_nonzero(levels) < self.limits.max_assortment
        allowed = (levels < self.limits.top_levels) & ((levels > 0) | has_slot)
        add = np.where(allowed, short.add, -np.inf)
        target = int(add.argmax())
        if target == source or not allowed[target]:
            return short
        return self.look(_moved(levels, _NOBODY, target))

    def _without(self, product: int, levels: Ints, passes: float) -> Evaluation:
        """Climb with a product banned, so that others take its place, then lift the ban."""
        tops = self.limits.top_levels.copy()
        tops[product] = 0
        banned = self.climb(self.look(np.minimum(levels, tops)), tops, passes)
        return self.climb(banned, passes=passes)


def _moved(levels: Ints, source: int, target: int) -> Ints:
    products = np.arange(len(levels))
    return levels - (products == source) + (products == target)
