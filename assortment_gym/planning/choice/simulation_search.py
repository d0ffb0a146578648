"""Local search on simulated customers, for a plan under any choice model.

This is sample average approximation: the search maximises the mean profit on one fixed sample of
cycles. It has three stages, and stops wherever its budget ends.

1. Start from the best of the caller's plan, the logit's newsvendor plan and some `spill_plans`.
2. Climb: add or remove units of one product, or move a unit from one product to another.
3. Kick, as in iterated local search: drop a product, add one, or replace one by another, and change
   each level by as much as that changes the product's mean demand. Then climb among the products
   whose levels changed, and keep the result if it is better.

The kicks and the `spill_plans` need the diversion ratios of `spill`. Where those cost too much, the
search only climbs.

Most candidates are clearly worse than the current plan. So each is compared with it on a growing
part of the sample, and is given up as soon as it is unlikely to win.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.choice_models import ChoiceModel
from assortment_gym.model.compiled import Flags, Floats, Ints
from assortment_gym.model.customers import work_per_cycle
from assortment_gym.planning.choice.spill import (
    Diversions,
    affords_diversions,
    affords_neighbours,
    spill_plans,
)
from assortment_gym.planning.newsvendors import newsvendor_levels
from assortment_gym.planning.problem import Problem
from assortment_gym.planning.simulated_cycles import SimulatedCycles

_EVALUATIONS_PER_PRODUCT = 15
"""The sample's length is chosen so that the budget pays for valuing this many plans on all of it,
for each product in the shop."""
_SHORTEST_SAMPLE, _LONGEST_SAMPLE = 250, 20_000
"""In cycles."""
_STANDARD_ERRORS_TO_REJECT = 1.5
"""A candidate is given up when it trails the current plan by this many standard errors."""
_STANDARD_ERRORS_TO_ACCEPT = 0.7
"""A candidate is taken only if it leads by this many standard errors."""
_SPILL_PLANS = 25
"""The most plans to take from the spill approximation."""
_SUBSTITUTES = 3
"""Units are moved from a product to this many of its closest substitutes."""


def simulation_search(
    problem: Problem,
    model: ChoiceModel,
    rng: np.random.Generator,
    start: Ints | None = None,
    effort: float = 1.0,
) -> Ints:
    """Search for a plan with a high expected profit.

    Args:
        problem: The products, the arrivals and the limits.
        model: How customers choose.
        rng: Draws the sample of cycles, and the order of the moves.
        start: A feasible plan to start from, if one is known.
        effort: The share of `budgets.SIMULATION_SEARCH` to spend.

    Returns:
        Feasible levels. Their profit on the search's sample is biased upwards, so value them anew.
    """
    return _Search(problem, model, rng, effort).run(start)


class _Sample:
    """A fixed sample of cycles. It remembers each plan's profits, and counts the cycles played."""

    def __init__(self, cycles: SimulatedCycles, length: float, budget: float) -> None:
        self._cycles, self._cycles_left = cycles, budget
        self._blocks = math.ceil(length / cycles.block_length)
        self._profits: dict[bytes, Floats] = {}

    @property
    def is_spent(self) -> bool:
        return self._cycles_left <= 0

    def gain(self, candidate: Ints, current: Ints) -> float:
        """How much more the candidate earns in a cycle than the current plan.

        The result is the mean difference less part of its standard error, or a search on a short
        sample would mostly follow the noise. The part of the sample in use doubles until the
        candidate is clearly worse, so a positive result always rests on the whole sample.
        """
        blocks = 1
        while True:
            gains = self._first_profits(candidate, blocks) - self._first_profits(current, blocks)
            mean = float(gains.sum()) / len(gains)
            error = math.sqrt(max(float(gains @ gains) / len(gains) - mean**2, 0) / len(gains))
            if blocks == self._blocks or mean + _STANDARD_ERRORS_TO_REJECT * error <= 0:
                return mean - _STANDARD_ERRORS_TO_ACCEPT * error
            blocks = min(2 * blocks, self._blocks)

    def _first_profits(self, levels: Ints, blocks: int) -> Floats:
        key, length = levels.tobytes(), self._cycles.block_length
        known = self._profits.get(key, np.zeros(0))
        if len(known) < blocks * length:
            more = self._cycles.profits(levels, range(len(known) // length, blocks))
            self._cycles_left -= len(more)
            known = self._profits[key] = np.concatenate([known, more])
        return known[: blocks * length]


class _Search:
    def __init__(
        self, problem: Problem, model: ChoiceModel, rng: np.random.Generator, effort: float
    ) -> None:
        self._problem, self._model, self._rng = problem, model, rng
        self._limits, products = problem.useful_limits, len(problem.attractions)
        # The budget is in simulated customers. `cycles` is the same budget in simulated cycles.
        work = work_per_cycle(model, problem.arrivals.expected)
        fewest_cycles = min(
            budgets.SIMULATION_SEARCH_CYCLES, budgets.SIMULATION_SEARCH_LIMIT / work
        )
        cycles = effort * max(budgets.SIMULATION_SEARCH / work, fewest_cycles)
        shortest = min(_SHORTEST_SAMPLE, cycles / _SPILL_PLANS)
        length = np.clip(cycles / (_EVALUATIONS_PER_PRODUCT * products), shortest, _LONGEST_SAMPLE)
        self._sample = _Sample(SimulatedCycles(problem, model, rng), length, cycles)
        self._affords_diversions = affords_diversions(model)
        self._affords_kicks = self._affords_diversions and affords_neighbours(model)
        self._diversions: dict[bytes, Diversions] = {}

    def run(self, start: Ints | None) -> Ints:
        first, *others = self._starting_plans(start)
        best = first
        for candidate in others:
            best = candidate if self._is_better(candidate, best) else best
        best = self._climb(best, self._limits.top_levels > 0)
        # Each round must raise the profit on the sample, and the budget bounds their number.
        while self._affords_kicks and (kicked := self._first_better_kick(best)) is not None:
            best = self._climb(kicked, self._limits.top_levels > 0)
        return best

    def _starting_plans(self, start: Ints | None) -> list[Ints]:
        """Feasible plans, with those first that are likely to be best."""
        problem = self._problem._replace(limits=self._limits)
        logit_plan = newsvendor_levels(problem)
        plans = [] if start is None else [problem.project(start)]
        if self._affords_diversions:
            assortment = (logit_plan if start is None else start) > 0
            spilled = spill_plans(problem, self._model, assortment, self._rng)
            plans += reversed(list(islice(spilled, _SPILL_PLANS)))
        return [*plans, logit_plan]

    def _gain(self, candidate: Ints, current: Ints) -> float:
        return -math.inf if self._sample.is_spent else self._sample.gain(candidate, current)

    def _is_better(self, candidate: Ints, current: Ints) -> bool:
        return (
            candidate.min() >= 0
            and not self._limits.violation(candidate)
            and self._gain(candidate, current) > self._problem.tie_tolerance
        )

    def _climb(self, levels: Ints, movable: Flags) -> Ints:
        """Change the levels of the `movable` products by single moves, until none is better."""
        products = self._rng.permutation(np.flatnonzero(movable))
        while not self._sample.is_spent:
            before = levels
            for product in products:
                for direction in (1, -1):
                    levels = self._line_search(levels, product, direction)
            if levels is before:
                for source, target in self._transfers(levels, products):
                    candidate = _changed(_changed(levels, source, -1), target, 1)
                    levels = candidate if self._is_better(candidate, levels) else levels
            if levels is before:
                break
        return levels

    def _line_search(self, levels: Ints, product: int, units: int) -> Ints:
        """Change a product's level by `units`, in steps that double for as long as they gain."""
        while self._is_better(candidate := _changed(levels, product, units), levels):
            levels, units = candidate, 2 * units
        return levels

    def _transfers(self, levels: Ints, products: Ints) -> Iterator[tuple[int, int]]:
        """Pairs of these products between which a unit may be worth moving."""
        sources = products[levels[products] > 0]
        if levels.sum() >= self._limits.capacity:
            # On a full shelf, any product's unit may be worth giving up for any other's. So pair
            # the cheapest removals with the best additions. The sample ignores the capacity, so it
            # can value an addition on its own.
            losses = [-self._gain(_changed(levels, source, -1), levels) for source in sources]
            gains = [self._gain(_changed(levels, target, 1), levels) for target in products]
            for source in sources[np.argsort(losses)[:_SUBSTITUTES]]:
                for target in products[np.argsort(gains)[::-1][: _SUBSTITUTES + 1]]:
                    yield source, target
        if self._affords_diversions:
            ratios = self._diversions_at(levels).ratios
            for product in products:
                for substitute in _closest(ratios[product]):
                    yield substitute, product
                    yield product, substitute

    def _first_better_kick(self, levels: Ints) -> Ints | None:
        """Climb from each kick, the best first, until one ends above `levels`."""
        if self._sample.is_spent:
            return None
        kicks = list(self._kicks(levels))
        gains = [self._gain(kick, levels) for kick in kicks]
        for index in np.argsort(gains)[::-1]:
            kick = kicks[index]
            if gains[index] > self._problem.tie_tolerance:
                return kick
            if self._sample.is_spent:
                break
            # The products that have gone stay out, or the climb would only undo the kick.
            climbed = self._climb(kick, (kick != levels) & (kick > 0))
            if self._is_better(climbed, levels):
                return climbed
        return None

    def _kicks(self, levels: Ints) -> Iterator[Ints]:
        """Feasible plans that stock another assortment: one product less, more, or exchanged."""
        shares, ratios = self._diversions_at(levels)
        demands = self._problem.arrivals.expected * shares
        stocked = np.flatnonzero(levels)
        is_full = len(stocked) >= self._limits.max_assortment
        margin = self._problem.revenue - self._problem.overage
        worth = demands * (margin - ratios @ margin)  # roughly what is lost if a product goes
        weakest = stocked[np.argsort(worth[stocked])[:_SUBSTITUTES]]
        for product in np.flatnonzero(self._limits.top_levels).tolist():
            if levels[product] or not is_full:
                yield self._flipped(levels, shares, [product])
            if not levels[product]:
                for leaving in sorted({*_closest(ratios[product]), *(weakest if is_full else ())}):
                    yield self._flipped(levels, shares, [product, leaving])

    def _flipped(self, levels: Ints, shares: Floats, products: list[int]) -> Ints:
        """Add or drop these products, and change each level by as much as its mean demand."""
        assortment = levels > 0
        before = shares * assortment
        assortment[products] ^= True
        (after,) = self._model.probabilities(self._problem.attractions, assortment[None])
        moved = np.maximum(levels + self._problem.arrivals.expected * (after - before), 1)
        return self._limits.project(_rounded(moved * assortment))

    def _diversions_at(self, levels: Ints) -> Diversions:
        """The diversion ratios of a plan's assortment. Those of the last one asked for are kept."""
        assortment = levels > 0
        key = assortment.tobytes()
        if key not in self._diversions:
            self._diversions = {
                key: Diversions.of(self._model, self._problem.attractions, assortment)
            }
        return self._diversions[key]


def _changed(levels: Ints, product: int, units: int) -> Ints:
    changed = levels.copy()
    changed[product] += units
    return changed


def _closest(ratios: Floats) -> Ints:
    """The products to which most of one product's buyers turn."""
    closest = np.argsort(-ratios, kind="stable")[:_SUBSTITUTES]
    return closest[ratios[closest] > 0]


def _rounded(units: Floats) -> Ints:
    """Round to whole units by the largest remainder method, so that the total is kept."""
    whole = units.astype(np.int64)
    missing = round(units.sum()) - whole.sum()
    whole[np.argsort(whole - units, kind="stable")[:missing]] += 1
    return whole
