"""The paper's three agents with the LP oracle, for many replications at once in compiled code.

The paper's large experiments take 480 million cycles, too many to play one at a time from Python.
The kernel here calls the kernels that the agents call, and the env's simulator serves the
customers, so a replication equals the episode that the agent plays in the env with the same seed.
"""

from collections.abc import Sequence

import numpy as np
from gymnasium.utils import seeding

from assortment_gym.agents.one_cycle import tune_profits
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.simulation import Simulation
from assortment_gym.estimation.counting import confidence, write_bounds, write_estimate
from assortment_gym.model import serving
from assortment_gym.model.compiled import Floats, Ints, bare_kernel
from assortment_gym.planning.lp import fluid_plan, round_down

AGENTS = ("ucb", "ucb-v-only", "greedy")
_UCB, _UCB_V_ONLY, _GREEDY = range(3)
_SCRATCH_ROWS = 6
"""The number of working vectors that `_decide` needs."""


def play_batch(scenario: str, agent: str, seeds: Sequence[int], horizons: Sequence[int]) -> Floats:
    """Play one replication for each seed, and return its cumulative profit at each horizon.

    Args:
        scenario: The name of a scenario without limits on stock, where the LP has a closed form.
        agent: One of `AGENTS`.
        seeds: The env seed of each replication.
        horizons: Numbers of cycles, in ascending order.

    Returns:
        An array of shape (seeds, horizons).
    """
    simulation = Simulation(len(seeds), EnvConfig.of(scenario))
    template, shelves = simulation.config.scenario.bounding_instance, simulation.shelves
    limits = template.capacity, template.product_capacity, template.max_assortment
    if any(limit is not None for limit in limits):
        raise ValueError(
            f"scenario {scenario!r} has limits, which the compiled batch runner does not support"
        )
    for row, seed in enumerate(seeds):
        simulation.start_episode(row, seeding.np_random(seed)[0])

    agent_index = AGENTS.index(agent)
    max_attraction, mean_customers = template.max_attraction, template.arrivals.expected
    counts, clocks, values = shelves.counts, shelves.clocks, shelves.values
    scratch = np.zeros((_SCRATCH_ROWS, template.products))
    orders = np.zeros((len(seeds), template.products), dtype=np.int64)
    cumulative_profit, at_horizons = np.zeros(len(seeds)), []
    for cycles_to_next_horizon in np.diff(horizons, prepend=0):
        for _ in range(cycles_to_next_horizon):
            _decide(
                agent_index, max_attraction, mean_customers, counts, clocks, values, scratch, orders
            )
            shelves.step(orders)
            cumulative_profit += shelves.profits
        at_horizons.append(cumulative_profit.copy())
    return np.transpose(at_horizons)


@bare_kernel
def _decide(
    agent: int,
    max_attraction: float,
    mean_customers: float,
    counts: Ints,
    clocks: Ints,
    values: Floats,
    scratch: Floats,
    orders: Ints,
) -> None:
    """Write each replication's next stock levels into `orders`, of shape (replications, products).

    `counts`, `clocks` and `values` are the simulator's state, as `model.serving` lays it out.
    `greedy` plans for the point estimates of the attractions, and the other two for their upper
    confidence bounds. Only `ucb` also adds the paper's δ, `slack`, to the unit revenues.
    """
    lower, attractions, slack = scratch[0], scratch[1], scratch[2]
    revenue, scaled_overage, fluid = scratch[3], scratch[4], scratch[5]
    for row in range(len(orders)):
        sales = counts[serving.TOTAL_SALES, row]
        no_purchases = counts[serving.TOTAL_NO_PURCHASES, row]
        pending = counts[serving.PENDING, row]
        if agent == _GREEDY:
            write_estimate(sales, no_purchases, pending, max_attraction, attractions)
        else:
            cycles, customers = clocks[serving.CYCLE, row], clocks[serving.TOTAL_CUSTOMERS, row]
            log_term = confidence(len(sales), cycles, customers)
            write_bounds(
                sales, no_purchases, pending, max_attraction, log_term, lower, attractions, slack
            )
        if agent != _UCB:
            slack[:] = 0.0
        margin, overage = values[serving.MARGIN, row], values[serving.OVERAGE, row]
        tune_profits(margin, overage, slack, revenue, scaled_overage)
        fluid_plan(attractions, revenue, scaled_overage, mean_customers, fluid)
        round_down(fluid, orders[row])
