"""The search oracle, an iterated local search: climb from the newsvendors' plan, kick, climb."""

from collections.abc import Iterator

import numpy as np

from assortment_gym.model.compiled import Ints
from assortment_gym.planning.hill_climbing import NOBODY, Climber, moved
from assortment_gym.planning.lp import lp_levels
from assortment_gym.planning.newsvendors import newsvendor_levels, rough_profit
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import Evaluation, evaluate, work_of

_TOO_DEAR = 5e9
"""Past this work a pass takes seconds, and the newsvendors leave it next to nothing to find."""
_SHORT_CLIMB = 4
"""A budget of fewer passes than this is too small to follow a problem that has changed."""


def search_levels(problem: Problem, warm: Ints | None = None, effort: float = 1.0) -> Ints:
    """A near-optimal plan, never worse than the rounded LP or than `warm`.

    `effort` scales the budget of passes for the last small gains, for other starts and for kicks.
    """
    start = newsvendor_levels(problem)
    rivals = [levels for levels in (warm, lp_levels(problem)) if levels is not None]
    if work_of(problem, start) > _TOO_DEAR and _leads_clearly(problem, start, rivals):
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
