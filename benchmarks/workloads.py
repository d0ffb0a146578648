"""The jobs that `speed` times, their instances, and how two jobs are timed against each other."""

import datetime
import warnings
from collections.abc import Callable
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.agents import make_agent
from assortment_gym.envs import AssortInvVectorEnv
from assortment_gym.retail.fitting.sales_fit import fit_sales
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.daily import Sales

Job = Callable[[], object]


def seconds(job: Job) -> float:
    """The time that a job takes."""
    start = perf_counter()
    job()
    return perf_counter() - start


def cost(job: Job, peer: Job, rounds: float) -> float:
    """The time of a job over its peer's: the median of rounds in which they take turns."""
    job(), peer()
    return float(np.median([seconds(job) / seconds(peer) for _ in range(max(int(rounds), 1))]))


def stepping(env: Any, steps: int) -> Job:
    """So many steps with random actions, which are drawn beforehand, and the resets among them."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]
    resets_itself = isinstance(env, gym.vector.VectorEnv)

    def job() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if not resets_itself and (terminated or truncated):
                env.reset()

    return job


def playing(
    name: str,
    scenario: str | Instance,
    cycles: int,
    seed: int = 0,
    wrap: Any = gym.Wrapper,
    **options: Any,
) -> Job:
    """An agent's episode."""

    def job() -> None:
        env = wrap(gym.make("AssortInv-v0", scenario=scenario, horizon=cycles))
        agent, (observation, _) = make_agent(name, env, seed, **options), env.reset(seed=seed)
        for _ in range(cycles):
            observation = env.step(agent.predict(observation)[0])[0]

    return job


def large(products: int, customers: int) -> Instance:
    """Like sushi-50: attractions that fall with rank and sum to about 28, and prices near 1."""
    attractions = 1 / (np.arange(products) + 0.1 * products)
    prices = np.random.default_rng(0).uniform(0.9, 1, products)
    arrivals = {"kind": "fixed", "count": customers}
    return Instance(28 * attractions / attractions.sum(), prices, 0.1, arrivals=arrivals)


def long_tailed(products: int, customers: int) -> Instance:
    """Like a real category: lognormal attractions, and costs of 30% to 60% of the price."""
    rng = np.random.default_rng(0)
    attractions, prices = rng.lognormal(0, 1.2, products), rng.uniform(2, 10, products)
    costs, arrivals = (
        prices * rng.uniform(0.3, 0.6, products),
        {"kind": "poisson", "mean": customers},
    )
    return Instance(2.3 * attractions / attractions.sum(), prices, costs, arrivals=arrivals)


def evaluating(instance: Instance, oracle: str = "auto") -> Job:
    """One exact evaluation of the oracle's plan."""
    levels = solve(instance, oracle).levels
    return lambda: expected_profit(instance, levels)


def fitting(products: int, days: int) -> Job:
    """A fit of daily sales with ten customers to a product, and stock a tenth above demand."""
    instance = long_tailed(products, 10 * products)
    demand = 10 * products * instance.attractions / (1 + instance.attractions.sum())
    stocked = np.tile(np.ceil(1.1 * demand).astype(np.int64), (days, 1))
    envs = AssortInvVectorEnv(days, instance)
    envs.reset(seed=0)
    sold = envs.step(stocked)[0]["sales"]
    names, places = tuple(map(str, range(products))), (Place("simulated"),) * products
    dates = tuple(datetime.date(2020, 1, 1) + datetime.timedelta(day) for day in range(days))
    shelves = sold, stocked > 0, sold == stocked, stocked
    sales = Sales("simulated", names, dates, *shelves, None, places)

    def job() -> None:
        with warnings.catch_warnings(action="ignore"):  # the tail has products that never sell
            fit_sales(sales)

    return job
