"""The jobs that `speed` times, the instances that they run on, and the timing itself.

A job is a function of no arguments. Each `..._job` function prepares one, so that the preparation
is not timed.
"""

import datetime
import warnings
from collections.abc import Callable
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.agents import (
    Briefing,
    Planner,
    Policy,
    Posterior,
    confidence_bounds,
    make_agent,
)
from assortment_gym.envs import AssortInvEnv, AssortInvVectorEnv
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Ints
from assortment_gym.retail.fitting.sales_fit import fit_sales
from assortment_gym.retail.reading.errors import Place
from assortment_gym.retail.reading.sales.daily import Sales

Job = Callable[[], object]


def seconds(job: Job) -> float:
    """Run a job once, and return its wall-clock time."""
    start = perf_counter()
    job()
    return perf_counter() - start


def time_ratio(job: Job, baseline: Job, rounds: float) -> float:
    """Return the time of a job divided by the time of a baseline job.

    The two take turns, so that a change in the machine's load affects both, and the result is the
    median over the rounds. `rounds` is rounded down, to at least 1.
    """
    # An untimed first run loads the compiled code.
    job()
    baseline()
    ratios = [seconds(job) / seconds(baseline) for _ in range(max(int(rounds), 1))]
    return float(np.median(ratios))


def stepping_job(env: Any, steps: int, top_level: int | None = None) -> Job:
    """Prepare to step an env or a vector env with random actions, which are drawn in advance.

    The job includes the reset after each episode that ends. With a `top_level`, the actions are
    levels from 0 to that.
    """
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]
    if top_level is not None:
        actions = [action % (top_level + 1) for action in actions]
    resets_itself = isinstance(env, gym.vector.VectorEnv)

    def job() -> None:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if not resets_itself and (terminated or truncated):
                env.reset()

    return job


def episode_job(
    agent_name: str,
    scenario: str | Instance,
    cycles: int,
    seed: int = 0,
    wrap: Any = gym.Wrapper,
    **agent_options: Any,
) -> Job:
    """Prepare to play one episode in the wrapper `wrap`. The job also makes the env and agent."""

    def job() -> None:
        env = wrap(gym.make("AssortInv-v0", scenario=scenario, horizon=cycles))
        agent = make_agent(agent_name, env, seed, **agent_options)
        observation, _ = env.reset(seed=seed)
        for _ in range(cycles):
            observation = env.step(agent.predict(observation)[0])[0]

    return job


class PublicUcb(Policy):
    """The paper's Algorithm 1, as a user would write it with the toolkit."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        super().__init__(briefing, rng)
        self.planner = Planner(briefing, rng)

    def decide(self, observation: Observation) -> Ints:
        bounds = confidence_bounds(observation, self.briefing)
        return self.planner.levels(observation, bounds.upper, revenue_bonus=bounds.slack)


class Optimist(Policy):
    """A user's agent whose belief is new in every cycle, which is hardest on the planner."""

    def __init__(self, briefing: Briefing, rng: np.random.Generator) -> None:
        super().__init__(briefing, rng)
        self.posterior, self.planner = Posterior(briefing), Planner(briefing, rng)

    def decide(self, observation: Observation) -> Ints:
        self.posterior.update(observation)
        optimistic = np.exp(self.posterior.log_mean + self.posterior.log_std / 2)
        return self.planner.levels(observation, optimistic)


def decision_ratio(
    agent: type[Policy], peer: str, scenario: str, cycles: int, episodes: int
) -> float:
    """Return the time that an agent spends deciding, divided by the time that its peer does.

    The two take turns to play the same seeds, and the env's steps are not timed.
    """

    def deciding_seconds(name: str | type[Policy], seed: int, cycles: int) -> float:
        env = gym.make("AssortInv-v0", scenario=scenario, horizon=cycles)
        player, total = make_agent(name, env, seed), 0.0
        observation, _ = env.reset(seed=seed)
        for _ in range(cycles):
            start = perf_counter()
            levels, _ = player.predict(observation)
            total += perf_counter() - start
            observation = env.step(levels)[0]
        return total

    names: list[str | type[Policy]] = [agent, peer]
    for name in names:  # an untimed run loads the compiled code
        deciding_seconds(name, 0, min(cycles, 200))
    times = [[deciding_seconds(name, seed, cycles) for name in names] for seed in range(episodes)]
    ours, theirs = np.sum(times, axis=0)
    return float(ours / theirs)


def unchanged_belief_job(scenario: str, calls: int) -> Job:
    """Prepare to ask a planner again and again for the levels of one belief."""
    env = AssortInvEnv(scenario)
    observation, _ = env.reset(seed=0)
    planner, belief = Planner(env.briefing, np.random.default_rng(0)), env.instance.attractions

    def job() -> None:
        for _ in range(calls):
            planner.levels(observation, belief)

    return job


def evaluation_job(instance: Instance, oracle: str = "auto") -> Job:
    """Prepare to compute the exact expected profit of the plan that an oracle finds."""
    levels = solve(instance, oracle).levels
    return lambda: expected_profit(instance, levels)


def sales_fit_job(products: int, days: int) -> Job:
    """Prepare to fit demand to simulated daily sales."""
    sales = _simulated_sales(products, days)

    def job() -> None:
        with warnings.catch_warnings(action="ignore"):  # the tail has products that never sell
            fit_sales(sales)

    return job


def _simulated_sales(products: int, days: int) -> Sales:
    """Simulate a shop with ten customers a day for each product, which stocks 10% above demand."""
    customers = 10 * products
    instance = long_tailed_instance(products, customers)
    mean_demand = customers * instance.attractions / (1 + instance.attractions.sum())
    stocked = np.tile(np.ceil(1.1 * mean_demand).astype(np.int64), (days, 1))
    envs = AssortInvVectorEnv(days, instance)  # one step of each env is one day
    envs.reset(seed=0)
    sold = envs.step(stocked)[0]["sales"]
    first_day = datetime.date(2020, 1, 1)
    return Sales(
        path="simulated",
        names=tuple(map(str, range(products))),
        dates=tuple(first_day + datetime.timedelta(day) for day in range(days)),
        sold=sold,
        offered=stocked > 0,
        sold_out=sold == stocked,
        stocked=stocked,
        customers=None,
        places=(Place("simulated"),) * products,
    )


def sushi_like_instance(products: int, customers: int) -> Instance:
    """Make an instance of any size that resembles `sushi-50`.

    Its attractions fall with rank and sum to 28, its prices are near 1, and every unit costs 0.1.
    """
    weights = 1 / (np.arange(products) + 0.1 * products)
    prices = np.random.default_rng(0).uniform(0.9, 1, products)
    arrivals = {"kind": "fixed", "count": customers}
    return Instance(28 * weights / weights.sum(), prices, 0.1, arrivals=arrivals)


def long_tailed_instance(products: int, customers: int) -> Instance:
    """Make an instance that resembles a real category: a few best sellers and many slow ones.

    Its attractions are lognormal and sum to 2.3, so that 70% of the customers buy from a full
    shelf. Its costs are 30% to 60% of the prices.
    """
    rng = np.random.default_rng(0)
    weights = rng.lognormal(0, 1.2, products)
    prices = rng.uniform(2, 10, products)
    costs = prices * rng.uniform(0.3, 0.6, products)
    arrivals = {"kind": "poisson", "mean": customers}
    return Instance(2.3 * weights / weights.sum(), prices, costs, arrivals=arrivals)


def choice_models(products: int) -> dict[str, dict[str, Any]]:
    """A choice model of each named kind, by a description."""
    rng = np.random.default_rng(0)
    steps = rng.dirichlet(np.ones(products), products)
    multipliers = rng.lognormal(-0.5, 1, (3, products))
    return {
        "5 nests": {"kind": "nested", "nests": 5, "dissimilarity": 0.25},
        "3 latent classes": {
            "kind": "mixed",
            "shares": [0.2, 0.3, 0.5],
            "multipliers": multipliers,
        },
        "a Markov chain": {"kind": "markov", "transitions": 0.8 * steps},
        "a Markov chain that nobody leaves": {"kind": "markov", "transitions": steps},
    }
