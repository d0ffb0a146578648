"""The search oracle: iterated local search on the exact expected profit.

1. Hill-climb from the plan of the newsvendor approximation. A *move* adds a unit, drops one, or
   swaps one from a product to another.
2. Climb from the previous plan, if there is one, and from the rounded LP.
3. Perturb the best plan by *kicks*, to escape from its local optimum. After any gain, climb again.

One evaluation (see `sales_integral`) gives the profit of a plan and of all its single adds and
drops. The search has a budget of such evaluations, and uses no random numbers. See "Search" in
docs/methods/planning.md.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.lp import lp_levels
from assortment_gym.planning.newsvendors import approximate_profit, newsvendor_levels
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.sales_integral import Evaluation, evaluate, evaluation_work

_NO_PRODUCT = -1
"""The source of a unit that is added, and the target of one that is dropped."""

_MIN_GAIN_IN_TIES = 100
"""A move counts as a gain only if it adds more than this multiple of the tolerance for ties."""
_NEARLY_CONVERGED = 3e-5
"""Once the budget is spent, a climb ends if it expects to gain less than this share of profit."""
_CLEAR_LEAD = 0.995
"""A plan leads clearly if the others have less than this share of its approximate profit. In a
large shop, the approximation's error is far smaller than that lead."""


def search_levels(problem: Problem, warm_start: Ints | None = None, effort: float = 1.0) -> Ints:
    """Find a near-optimal plan, which is no worse than the rounded LP or than `warm_start`.

    Args:
        problem: The problem to solve.
        warm_start: A feasible plan to climb from as well, such as that of a similar problem.
        effort: A factor on the budget of evaluations. The budget pays for the last small gains, the
            other starting plans and the kicks. At 0, the first climb still nearly converges.
    """
    start = newsvendor_levels(problem)
    other_starts = [levels for levels in (warm_start, lp_levels(problem)) if levels is not None]
    is_too_costly = evaluation_work(problem, start) > budgets.SEARCH_EVALUATION_LIMIT
    if is_too_costly and _leads_clearly(problem, start, other_starts):
        return start

    climber = _HillClimber(problem, start, effort)
    best = climber.climb_to_convergence(climber.start)
    for levels in other_starts:
        if climber.has_evaluations_left or evaluate(problem, levels).profit > best.profit:
            rival = climber.climb_within_budget(climber.evaluate(levels), climber.limits.top_levels)
            best = climber.climb_to_convergence(best if best.profit > rival.profit else rival)

    while climber.has_evaluations_left:
        better = _first_improving_kick(climber, best)
        if better is None:
            break
        best = climber.climb_to_convergence(better)
    return best.levels


def replan_from(problem: Problem, levels: Ints, effort: float) -> Ints:
    """Climb from the previous plan, `levels`, after the problem has changed a little.

    This takes a single evaluation if the plan is still a local optimum. If the budget allows only a
    few evaluations, and the newsvendors' plan beats the previous one, that plan is returned without
    a climb. The problem then changes by more between calls than a climb would gain.
    """
    climber = _HillClimber(problem, levels, effort)
    previous = climber.start
    is_budget_small = climber.max_evaluations < budgets.SHORTEST_USEFUL_CLIMB
    if is_budget_small and not climber.is_nearly_converged(previous):
        fresh = newsvendor_levels(problem)
        if evaluate(problem, fresh).profit > previous.profit:
            return fresh
    return climber.climb_to_convergence(previous).levels


def _leads_clearly(problem: Problem, levels: Ints, rivals: list[Ints]) -> bool:
    """Whether the newsvendor approximation is enough to tell that `levels` beats all the rivals."""
    threshold = _CLEAR_LEAD * approximate_profit(problem, levels)
    return all(approximate_profit(problem, rival) < threshold for rival in rivals)


# Hill climbing.


class _Move(NamedTuple):
    """Taking a unit from the product `source` and giving it to `target`."""

    gain: float
    """Exact for an add or a drop. For a swap it is an estimate: the sum of the two gains."""
    source: int
    target: int

    @property
    def is_swap(self) -> bool:
        return self.source != _NO_PRODUCT and self.target != _NO_PRODUCT


def _after_move(levels: Ints, source: int, target: int) -> Ints:
    """A copy of the levels in which one unit has gone from `source` to `target`."""
    moved = levels.copy()
    if source != _NO_PRODUCT:
        moved[source] -= 1
    if target != _NO_PRODUCT:
        moved[target] += 1
    return moved


class _HillClimber:
    """Hill climbing on one problem. All its climbs share one cache and one budget of evaluations.

    Attributes:
        start: The evaluation of the plan that the climber was made with.
        max_evaluations: The budget, which is smaller where that evaluation took more work.
        min_gain: The change in profit up to which a move is not counted as a gain.
    """

    def __init__(self, problem: Problem, levels: Ints, effort: float) -> None:
        self.problem = problem
        self.limits = problem.useful_limits
        self.min_gain = _MIN_GAIN_IN_TIES * problem.tie_tolerance
        self._work = 0.0
        self._evaluations: dict[bytes, Evaluation] = {}
        self.start = self.evaluate(levels)
        work_per_evaluation = self.start.work + budgets.SEARCH_EVALUATION_OVERHEAD
        self.max_evaluations = effort * budgets.SEARCH_WORK / work_per_evaluation

    def evaluate(self, levels: Ints) -> Evaluation:
        """Evaluate a plan and its neighbours. Only a new plan is charged to the budget."""
        key = levels.tobytes()
        if key not in self._evaluations:
            evaluation = evaluate(self.problem, levels, neighbours=True)
            self._evaluations[key] = evaluation
            self._work += 2 * evaluation.work  # the neighbours double the work
        return self._evaluations[key]

    @property
    def has_evaluations_left(self) -> bool:
        """Whether both the budget and the hard limit on work allow another evaluation."""
        return (
            len(self._evaluations) < self.max_evaluations and self._work < budgets.EVALUATION_LIMIT
        )

    def is_nearly_converged(self, current: Evaluation) -> bool:
        """Whether further climbing from this plan is expected to gain next to nothing."""
        moves = self._improving_moves(current, self.limits.top_levels)
        # A move can be repeated about as many times as the standard deviation of demand, which is
        # about the root of the level. The appended entry is the one that `_NO_PRODUCT` indexes.
        repeats = np.sqrt(np.append(current.levels, 0) + 1)
        total_gain = sum(move.gain * max(repeats[[move.source, move.target]]) for move in moves)
        return total_gain <= _NEARLY_CONVERGED * current.profit

    def climb_to_convergence(self, start: Evaluation) -> Evaluation:
        """Climb to a local optimum or, if the budget runs out first, until nearly converged.

        Only the hard limit on work, or on a climb's steps, ends the climb sooner.
        """
        for current in self._climb(start, self.limits.top_levels):
            if self.has_evaluations_left:
                continue
            if self._work >= budgets.EVALUATION_LIMIT or self.is_nearly_converged(current):
                break
        return current

    def climb_within_budget(self, start: Evaluation, top_levels: Ints) -> Evaluation:
        """Climb to a local optimum under these top levels, or until the budget runs out."""
        for current in self._climb(start, top_levels):
            if not self.has_evaluations_left:
                return current
        return current

    def _climb(self, current: Evaluation, top_levels: Ints) -> Iterator[Evaluation]:
        """Yield the starting plan, and then the best plan so far after each step of the climb.

        To save evaluations, a step makes the best `batch` moves together, each by `stride` units.
        Both double while steps succeed. After a failure the stride halves, or else the batch does.
        """
        batch, stride, successes = len(top_levels), 1, 0
        yield current
        for _ in range(budgets.CLIMB_STEP_LIMIT):
            moves = self._improving_moves(current, top_levels)
            if not moves:
                return
            batch = min(batch, len(moves))
            trial = self._try_moves(current, moves[:batch], stride, top_levels)
            if trial.profit > current.profit + self.min_gain:
                current = trial
                successes += 1
                if successes > 2 and batch == len(moves):
                    stride *= 2
                batch *= 2
            elif stride > 1:
                stride, successes = stride // 2, 0
            elif batch > 1:
                batch, successes = batch // 2, 0
            else:
                # Even the best move alone failed, as a swap can. Fall back on an add or a drop,
                # whose gain is exact.
                move = next((move for move in moves if not move.is_swap), None)
                if move is None:
                    return
                trial = self.evaluate(_after_move(current.levels, move.source, move.target))
                if trial.profit <= current.profit:
                    return
                current = trial
            yield current

    def _try_moves(
        self, current: Evaluation, moves: list[_Move], stride: int, top_levels: Ints
    ) -> Evaluation:
        """Evaluate the plan after making each move by `stride` units, as far as limits allow."""
        change = np.zeros(len(top_levels) + 1, dtype=np.int64)  # `_NO_PRODUCT` indexes the last
        for _, source, target in moves:
            change[source], change[target] = -stride, stride
        levels = np.clip(current.levels + change[:-1], 0, top_levels)
        return self.evaluate(self.problem.project(levels))

    def _improving_moves(self, current: Evaluation, top_levels: Ints) -> list[_Move]:
        """The moves that are expected to gain, best first.

        No product is in two of them, and any subset of them keeps to the limits.
        """
        levels, min_gain = current.levels, self.min_gain
        free_units = self.limits.capacity - levels.sum()
        free_slots = self.limits.max_assortment - np.count_nonzero(levels)
        drop = np.where(levels > 0, current.drop, -np.inf)
        add = np.where((levels < top_levels) & (drop <= min_gain), current.add, -np.inf)
        if max(add.max(), drop.max()) <= min_gain:
            return []

        moves = [_Move(drop[i], int(i), _NO_PRODUCT) for i in np.flatnonzero(drop > min_gain)]
        # The other stocked products can give a unit to a swap. The one that loses least is last.
        donors = [int(i) for i in np.argsort(drop) if -np.inf < drop[i] <= min_gain]
        targets = np.argsort(-add, kind="stable")[: (add > min_gain).sum()]
        for target in map(int, targets):
            is_new = levels[target] == 0
            if not is_new:
                if target not in donors:
                    continue  # an earlier swap takes a unit from it
                donors.remove(target)

            if free_units > 0 and (free_slots > 0 or not is_new):
                moves.append(_Move(add[target], _NO_PRODUCT, target))
                free_units -= 1
                if is_new:
                    free_slots -= 1
            elif donors and add[target] + drop[donors[-1]] > min_gain:
                # A donor that gives its only unit hands over its slot in the assortment too.
                if is_new and levels[donors[-1]] > 1:
                    if free_slots <= 0:
                        continue
                    free_slots -= 1
                source = donors.pop()
                moves.append(_Move(add[target] + drop[source], source, target))
        return sorted(moves, reverse=True)


# Kicks.


def _first_improving_kick(climber: _HillClimber, current: Evaluation) -> Evaluation | None:
    """The first kick's result that beats `current`, or None if the kicks or the budget run out."""
    for kicked in _kicks(climber, current):
        if kicked.profit > current.profit + climber.min_gain:
            return kicked
        if not climber.has_evaluations_left:
            break
    return None


def _kicks(climber: _HillClimber, current: Evaluation) -> Iterator[Evaluation]:
    """Yield the plan that each kick of a local optimum leads to, cheapest kind of kick first."""
    levels, problem, limits = current.levels, climber.problem, climber.limits
    stocked = np.flatnonzero(levels)

    # Move one unit to where it earns most, starting with the units that are missed least.
    for source in stocked[np.argsort(-current.drop[stocked], kind="stable")]:
        yield _best_swap(climber, levels, source)

    # Remove one product, starting with those that earn least.
    earnings = problem.revenue * current.sales - problem.overage * levels
    weakest_first = stocked[np.argsort(earnings[stocked], kind="stable")]
    for source in weakest_first:
        yield _climb_without(climber, levels, source)

    # Replace one product by an unstocked one, starting with the highest margin times attraction.
    unstocked = np.flatnonzero((levels == 0) & (limits.top_levels > 0))
    potential = (problem.revenue - problem.overage) * problem.attractions
    for target in unstocked[np.argsort(-potential[unstocked], kind="stable")]:
        for source in weakest_first:
            with_target = levels.copy()
            with_target[target] = min(levels[source], limits.tops[target])
            yield _climb_without(climber, with_target, source)


def _best_swap(climber: _HillClimber, levels: Ints, source: int) -> Evaluation:
    """Take a unit from `source`, and give it to the product where it earns most.

    Evaluating the plan without the unit gives the exact gain of every target. That plan itself is
    returned if the unit is best put back, or fits nowhere.
    """
    limits = climber.limits
    reduced = _after_move(levels, source, _NO_PRODUCT)
    without_unit = climber.evaluate(reduced)
    has_free_slot = np.count_nonzero(reduced) < limits.max_assortment
    can_take_unit = (reduced < limits.top_levels) & ((reduced > 0) | has_free_slot)
    target = int(np.where(can_take_unit, without_unit.add, -np.inf).argmax())
    if target == source or not can_take_unit[target]:
        return without_unit
    return climber.evaluate(_after_move(reduced, _NO_PRODUCT, target))


def _climb_without(climber: _HillClimber, levels: Ints, product: int) -> Evaluation:
    """Climb with a product banned, so that others take its place, and then with the ban lifted."""
    top_levels = climber.limits.top_levels.copy()
    top_levels[product] = 0
    start = climber.evaluate(np.minimum(levels, top_levels))
    without_product = climber.climb_within_budget(start, top_levels)
    return climber.climb_within_budget(without_product, climber.limits.top_levels)
