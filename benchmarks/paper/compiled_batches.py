"""Whole batches of replications, decided and stepped in compiled code.

This calls the kernels that the env and the agents call, so it plays the same episodes as they do.
"""

from collections.abc import Sequence

import numpy as np
from gymnasium.utils import seeding

from assortment_gym.agents.policy import tune_profits
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.simulation import Simulation
from assortment_gym.estimation.counting import confidence, write_bounds, write_estimate
from assortment_gym.model import serving
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.planning.lp import fluid_plan, round_down

AGENTS = ("ucb", "ucb-v-only", "greedy")
_UCB, _UCB_V_ONLY, _GREEDY = range(3)


def play_batch(scenario: str, agent: str, seeds: Sequence[int], marks: Sequence[int]) -> Floats:
    """Cumulative profit, seeds by marks, of one of `AGENTS` with the LP oracle.

    The scenario must have no limits, since the LP is solved in closed form.
    """
    simulation = Simulation(len(seeds), EnvConfig.of(scenario))
    template, shelves = simulation.config.scenario.bounding_instance, simulation.shelves
    if (template.capacity, template.product_capacity, template.max_assortment) != (
        None,
        None,
        None,
    ):
        raise ValueError(f"scenario {scenario!r} has limits, and the batch path takes none")
    for row, seed in enumerate(seeds):
        simulation.open(row, seeding.np_random(seed)[0])

    orders = np.zeros((len(seeds), template.products), dtype=np.int64)
    books = shelves.counts, shelves.clocks, shelves.values
    beliefs = AGENTS.index(agent), template.max_attraction, template.arrivals.expected
    scratch = np.zeros((6, template.products))
    earned, totals = np.zeros(len(seeds)), []
    for cycles in np.diff(marks, prepend=0):
        for _ in range(cycles):
            _decide(*beliefs, *books, scratch, orders)
            shelves.step(orders)
            earned += shelves.profits
        totals.append(earned.copy())
    return np.transpose(totals)


@bare_kernel
def _decide(
    agent: int,
    max_attraction: float,
    customers: float,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    scratch: Floats,
    orders: Ints,
) -> None:
    lower, believed, slack = scratch[0], scratch[1], scratch[2]
    revenue, overage, fluid = scratch[3], scratch[4], scratch[5]
    for row in range(len(orders)):
        sales, passes = counts[serving.TOTAL_SALES, row], counts[serving.TOTAL_NO_PURCHASES, row]
        pending = counts[serving.PENDING, row]
        if agent == _GREEDY:
            write_estimate(sales, passes, pending, max_attraction, believed)
        else:
            cycles, served = clocks[serving.CYCLE, row], clocks[serving.TOTAL_CUSTOMERS, row]
            log_term = confidence(len(sales), cycles, served)
            write_bounds(sales, passes, pending, max_attraction, log_term, lower, believed, slack)
        if agent != _UCB:
            slack[:] = 0.0
        margin, loss = values[serving.MARGIN, row], values[serving.OVERAGE, row]
        tune_profits(margin, loss, slack, revenue, overage)
        fluid_plan(believed, revenue, overage, customers, fluid)
        round_down(fluid, orders[row])
