"""The optimal policy of a small shop, by relative value iteration."""

import math
from collections.abc import Callable

import numpy as np

from assortment_gym import budgets
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.planning.ahead.bellman import Bellman
from assortment_gym.planning.ahead.mdp import LENGTH, Mdp, layout_of, queues_of
from assortment_gym.planning.ahead.state_space import POSITION, state_space_of
from assortment_gym.planning.ahead.truncation import MAX_CELLS, Ceilings
from assortment_gym.planning.problem import TooLargeError

_TOLERANCE = 1e-8
_DAMPING = 0.8
"""An optimal policy can be periodic, and then undamped values go round for ever."""
_FOLLOWING_SWEEPS = 12
"""Sweeps with the orders held, after each that chooses them. They cost far less."""
_MAX_ROUNDS, _ROUNDS_AT_THE_LIMIT, _USUAL_ROUNDS = 5_000, 100, 7

Watcher = Callable[[float], None]
"""Is told after each round how far a table has settled, from 0 to 1."""


class Optimum:
    """The best policy under some ceilings, with its profit g and relative values h.

    The least and the largest rise of a value in a sweep enclose g. Iteration ends when they are
    within `tolerance` times the stake.
    """

    def __init__(
        self, mdp: Mdp, ceilings: Ceilings, tolerance: float, rounds: int, watch: Watcher | None
    ) -> None:
        self._limits, self._layout = mdp.limits, layout_of(mdp.logistics)
        self._order_slots = np.arange(self._limits.products), self._layout[LENGTH] - 1
        self._table = table = state_space_of(ceilings)
        self._bellman = Bellman(mdp, table)
        self._values = values = np.zeros(table.cells[-1] + 1)
        held = np.ones_like(table.choices)
        for done in range(1, rounds + 1):
            best, self._policy = self._bellman.sweep(values, table.idle, table.choices)
            rise = best - values[table.cells]
            if np.ptp(rise) <= tolerance * mdp.stake:
                self.profit_per_cycle, self.rounds = float(rise[0]), done
                return
            if watch:  # the spread falls geometrically
                watch(max(math.log(np.ptp(rise) / mdp.stake, tolerance), 0.0))
            for _ in range(_FOLLOWING_SWEEPS):
                values[table.cells] += _DAMPING * (rise - rise[0])
                rise = self._bellman.sweep(values, self._policy, held)[0] - values[table.cells]
        raise TooLargeError(
            f"value iteration did not settle in its limit of {rounds:,} rounds, as happens when a "
            "product that never expires hardly sells"
        )

    def levels(self, observation: Observation) -> Ints:
        """The levels to order up to. Stock past the ceilings is left out of the choice."""
        queues = queues_of(observation, self._layout)
        cell, idle, fits = self._table.locate(queues)
        position = queues.sum(axis=1)
        levels = position + self._policy[self._table.cells.searchsorted(cell)] - idle
        return levels if fits else self._limits.project(levels, position)

    def gap(self, before: Observation, after: Observation, profit: float) -> float:
        """What a cycle's order lost: g + h(s) - Q(s, a).

        Past the ceilings h is that of the stock within them, and the cycle's own profit + h(s')
        stands for Q. Either way a run's gaps add up, in expectation, to g per cycle less its
        profit, but for h at the two ends.
        """
        cell, leaves, fits = self._locate_order(before, after)
        if fits:
            q = self._bellman.q_value(self._values, leaves)
        else:
            q = profit + self._values[self._table.locate(queues_of(after, self._layout))[0]]
        return float(self.profit_per_cycle + self._values[cell] - q)

    def is_exact(self, before: Observation, after: Observation) -> bool:
        """Whether a cycle's gap is free of that cycle's luck."""
        return self._locate_order(before, after)[2]

    def most_needed(self) -> tuple[Ints, Ints]:
        """Each product's highest position and largest order in any run from the empty shop."""
        reached = self._bellman.reached(self._policy)
        chosen, idle = self._policy[reached], self._table.idle[reached]
        return self._table.leaves[chosen, POSITION].max(axis=0), (chosen - idle).max(axis=0)

    def _locate_order(self, before: Observation, after: Observation) -> tuple[int, Ints, bool]:
        queues = queues_of(before, self._layout)
        queues[self._order_slots] += after["ordered"]  # starting stock may be there too
        return self._table.locate(queues)


def optimum_of(mdp: Mdp, budget: float = math.inf, watch: Watcher | None = None) -> Optimum:
    """The optimum, under ceilings that are the shop's own limits or that its policy never touches.

    A cheap table is made roomier than the policy needs, so that other agents' gaps are exact too.
    """
    likely = Ceilings.likely(mdp)
    roomy = Ceilings.whole(mdp), likely.any_order()
    ceilings = next((each for each in roomy if _work(mdp, each) <= budgets.CHEAP_SWEEP), likely)
    return optimum_from(mdp, ceilings, budgets.SWEEP_LIMIT, _TOLERANCE, budget, watch)


def optimum_from(
    mdp: Mdp,
    ceilings: Ceilings,
    most: float,
    tolerance: float,
    budget: float = math.inf,
    watch: Watcher | None = None,
) -> Optimum:
    """Raise the ceilings that the policy touches, while a sweep has at most so many terms.

    `budget` limits the terms times the rounds, summed over all the tables that are tried.
    """
    while (terms := _work(mdp, ceilings)) <= min(most, budget / _USUAL_ROUNDS):
        rounds = int(min(_MAX_ROUNDS, min(_ROUNDS_AT_THE_LIMIT * most, budget) / terms))
        optimum = Optimum(mdp, ceilings, tolerance, rounds, watch)
        budget -= terms * optimum.rounds
        raised = ceilings.above(mdp, *optimum.most_needed())
        if raised == ceilings:
            return optimum
        ceilings = raised  # they only grow, so the limit on the terms ends this loop
    size = (
        f"{terms:.1e} terms a sweep, past the limit of {most:.0e}"
        if math.isfinite(terms)
        else f"a table past the limit of {MAX_CELLS:,} numbers"
    )
    raise TooLargeError(
        f"the optimum of this shop would take {size}; lower product_capacity, lead_time or "
        "shelf_life, or use the agent 'projected-stock'"
    )


def _work(mdp: Mdp, ceilings: Ceilings) -> float:
    """The terms of a sweep, or a tenth of those behind the laws of sales if that is more."""
    if math.isinf(ceilings.terms):
        return math.inf
    return max(ceilings.terms, ceilings.outcomes * mdp.arrivals.most / 10)
