"""The search oracle, an iterated local search: climb from the newsvendors' plan, kick, climb.

Hill climbing on the exact profit, by adds, drops and swaps, on a budget of evaluations.
"""

from collections.abc import Iterator

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.lp import lp_levels
from assortment_gym.planning.newsvendors import newsvendor_levels, rough_profit
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import Evaluation, evaluate, work_of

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
        return len(self._seen) < self.budget and self._work < budgets.EVALUATION_LIMIT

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
            if not self.has_passes_left and (
                self._work >= budgets.EVALUATION_LIMIT or self.is_near_enough(here)
            ):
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


_SHORT_CLIMB = 4
"""A budget of fewer passes than this is too small to follow a problem that has changed."""


def search_levels(problem: Problem, warm: Ints | None = None, effort: float = 1.0) -> Ints:
    """A near-optimal plan, never worse than the rounded LP or than `warm`.

    `effort` scales the budget of passes for the last small gains, for other starts and for kicks.
    """
    start = newsvendor_levels(problem)
    rivals = [levels for levels in (warm, lp_levels(problem)) if levels is not None]
    if work_of(problem, start) > budgets.SEARCH_EVALUATION_LIMIT and _leads_clearly(
        problem, start, rivals
    ):
        return start

    climber = Climber(problem, start, effort)
    best = climber.finish(climber.start)
    for levels in rivals:
        if climber.has_passes_left or evaluate(problem, levels).profit > best.profit:
            top = climber.climb(climber.look(levels), climber.limits.top_levels)
            best = climber.finish(max(top, best, key=_profit))
    while climber.has_passes_left and (better := _escape(climber, best)):
        best = climber.finish(better)
    return best.levels


def replan_from(problem: Problem, levels: Ints, effort: float) -> Ints:
    """The local optimum above the last plan: a single pass if it is one already.

    Where passes are dear, the newsvendors' plan stands as it is if it beats the last one. The
    problem then changes by more between calls than a climb would add.
    """
    climber = Climber(problem, levels, effort)
    here = climber.start
    if climber.budget < _SHORT_CLIMB and not climber.is_near_enough(here):
        fresh = newsvendor_levels(problem)
        if evaluate(problem, fresh).profit > here.profit:
            return fresh
    return climber.finish(here).levels


def _leads_clearly(problem: Problem, levels: Ints, rivals: list[Ints]) -> bool:
    """Whether a plan's lead is far beyond the error of the newsvendors' profit in a large shop."""
    bar = 0.995 * rough_profit(problem, levels)
    return all(rough_profit(problem, rival) < bar for rival in rivals)


def _profit(plan: Evaluation) -> float:
    return plan.profit


def _escape(climber: Climber, here: Evaluation) -> Evaluation | None:
    """A better plan, if a kick finds one before the budget is spent."""
    for kicked in _kicks(climber, here):
        if kicked.profit > here.profit + climber.slack:
            return kicked
        if not climber.has_passes_left:
            break
    return None


def _kicks(climber: Climber, here: Evaluation) -> Iterator[Evaluation]:
    levels, problem, limits = here.levels, climber.problem, climber.limits
    stocked = np.flatnonzero(levels)
    for source in stocked[np.argsort(-here.drop[stocked], kind="stable")]:
        yield _best_swap(climber, moved(levels, source, NOBODY), source)

    earnings = problem.revenue * here.sales - problem.overage * levels
    weakest = stocked[np.argsort(earnings[stocked], kind="stable")]
    for source in weakest:
        yield _without(climber, source, levels)

    absent = np.flatnonzero((levels == 0) & (limits.top_levels > 0))
    promise = (problem.revenue - problem.overage) * problem.attractions
    for target in absent[np.argsort(-promise[absent], kind="stable")]:
        for source in weakest:
            replaced = levels.copy()
            replaced[target] = min(levels[source], limits.tops[target])
            yield _without(climber, source, replaced)


def _best_swap(climber: Climber, levels: Ints, source: int) -> Evaluation:
    """Put a unit just taken from `source` where it earns most, which one pass tells exactly."""
    short, limits = climber.look(levels), climber.limits
    has_slot = np.count_nonzero(levels) < limits.max_assortment
    allowed = (levels < limits.top_levels) & ((levels > 0) | has_slot)
    add = np.where(allowed, short.add, -np.inf)
    target = int(add.argmax())
    if target == source or not allowed[target]:
        return short
    return climber.look(moved(levels, NOBODY, target))


def _without(climber: Climber, product: int, levels: Ints) -> Evaluation:
    """Climb with a product banned, so that others take its place, then lift the ban."""
    tops = climber.limits.top_levels.copy()
    tops[product] = 0
    banned = climber.climb(climber.look(np.minimum(levels, tops)), tops)
    return climber.climb(banned, climber.limits.top_levels)
