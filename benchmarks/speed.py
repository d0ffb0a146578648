"""Speed as ratios to peers measured in the same run."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym import Instance, expected_profit, solve
from assortment_gym.agents import make_agent
from assortment_gym.benchmarks.paper.estimators import replicate
from assortment_gym.envs import AssortInvEnv
from assortment_gym.output.progress import progress_bar

Job = Callable[[], object]


@dataclass(frozen=True)
class Ratio:
    """A measured ratio and its target. `value` is None if its peer is not installed."""

    what: str
    value: float | None
    at_least: float | None = None
    at_most: float | None = None


def measure_speed(quick: bool = False, progress: bool = False) -> list[Ratio]:
    """Every ratio. `quick` shrinks the runs, to see that they work."""
    groups = (_env_speed, _scaling, _planning, _agents, _category, _training)
    ratios: list[Ratio] = []
    with progress_bar("speed", len(groups), progress) as advance:
        for group in groups:
            ratios += group(0.02 if quick else 1.0)
            advance(1)
    return ratios


def _cost(job: Job, peer: Job, rounds: float) -> float:
    """The time of a job over its peer's: the median of rounds in which they take turns."""

    def seconds(work: Job) -> float:
        start = perf_counter()
        work()
        return perf_counter() - start

    job(), peer()
    return float(np.median([seconds(job) / seconds(peer) for _ in range(max(int(rounds), 1))]))


def _stepping(env: Any, steps: int) -> Job:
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


def _playing(name: str, scenario: str | Instance, cycles: int, **options: Any) -> Job:
    def job() -> None:
        env = gym.make("AssortInv-v0", scenario=scenario, horizon=cycles)
        agent, (seen, _) = make_agent(name, env, seed=0, **options), env.reset(seed=0)
        for _ in range(cycles):
            seen = env.step(agent.predict(seen)[0])[0]

    return job


def _large(products: int, customers: int) -> Instance:
    """Like sushi-50: attractions that fall with rank and sum to about 28, and prices near 1."""
    attractions = 1 / (np.arange(products) + 0.1 * products)
    prices = np.random.default_rng(0).uniform(0.9, 1, products)
    arrivals = {"kind": "fixed", "count": customers}
    return Instance(28 * attractions / attractions.sum(), prices, 0.1, arrivals=arrivals)


def _long_tailed(products: int, customers: int) -> Instance:
    """Like a real category: lognormal attractions, and costs of 30% to 60% of the price."""
    rng = np.random.default_rng(0)
    attractions, prices = rng.lognormal(0, 1.2, products), rng.uniform(2, 10, products)
    costs, arrivals = (
        prices * rng.uniform(0.3, 0.6, products),
        {"kind": "poisson", "mean": customers},
    )
    return Instance(2.3 * attractions / attractions.sum(), prices, costs, arrivals=arrivals)


def _env_speed(size: float) -> Iterator[Ratio]:
    rounds = 100 * size
    ours, cartpole = (_stepping(gym.make(name), 1000) for name in ("AssortInv-v0", "CartPole-v1"))
    yield Ratio("small-1 steps a second / CartPole's", _cost(cartpole, ours, rounds), at_least=1)

    ratio = None
    if find_spec("gym_invmgmt"):
        serial = _stepping(gym.make("gym_invmgmt:GymInvMgmt/Serial-v0"), 1000)
        ratio = _cost(serial, ours, rounds / 4)
    yield Ratio("the same / GymInvMgmt/Serial-v0's", ratio, at_least=15)

    # A whole episode, so that the reset of every row is paid for.
    steps = max(int(1001 * size), 1)
    ours, cartpole = (
        _stepping(gym.make_vec(name, 1024), steps) for name in ("AssortInv-v0", "CartPole-v1")
    )
    ratio = _cost(cartpole, ours, rounds / 10)
    yield Ratio("1,024 envs, steps a second / CartPole's vector env's", ratio, at_least=0.33)

    sushi = _stepping(gym.make_vec("AssortInv-v0", 64, scenario="sushi-50"), steps)
    rng, buffer = np.random.default_rng(0), np.empty(64 * 100)
    ratio = _cost(lambda: [rng.random(out=buffer) for _ in range(steps)], sushi, rounds / 5)
    yield Ratio(
        "sushi-50, 64 envs, customers a second / NumPy's uniform draws", ratio, at_least=0.1
    )


def _scaling(size: float) -> Iterator[Ratio]:
    def cycles(products: int, customers: int) -> Job:
        """Stock for half the customers, so that nearly everything sells out."""
        instance = _large(products, customers)
        envs = gym.make_vec("AssortInv-v0", 16, scenario=instance, capacity=customers // 2)
        return _stepping(envs, 10)

    base = cycles(100, 1000)
    for products, customers in ((1000, 1000), (100, 10_000), (1000, 10_000)):
        law = (products + customers * np.log2(products)) / (100 + 1000 * np.log2(100))
        yield Ratio(
            f"a cycle at N = {products:,}, M = {customers:,} / at N = 100, M = 1,000 "
            f"(N + M log N: {law:.1f}; N M: {products * customers / 1e5:.0f})",
            _cost(cycles(products, customers), base, 30 * size),
        )


def _planning(size: float) -> Iterator[Ratio]:
    def evaluation(instance: Instance) -> Job:
        return partial(
            expected_profit, instance, solve(instance, "search" if size == 1 else "lp").levels
        )

    env = AssortInvEnv("sushi-50")
    env.reset(seed=0)
    sushi, levels = evaluation(env.instance), solve(env.instance, "lp").levels
    ratio = _cost(sushi, lambda: [env.step(levels) for _ in range(500)], 50 * size)
    yield Ratio("exact evaluation on sushi-50 / simulating 500 cycles", ratio, at_most=1)
    ratio = _cost(evaluation(_large(500, 1000)), sushi, 20 * size)
    yield Ratio("exact evaluation at N = 500, M = 1,000 / on sushi-50", ratio, at_most=100)
    instance = _large(200, 1000)
    ratio = _cost(partial(solve, instance, "search"), evaluation(instance), 5 * size)
    yield Ratio("search at N = 200, M = 1,000 / one evaluation", ratio, at_most=200)


def _agents(size: float) -> Iterator[Ratio]:
    for name, scenario, cycles, most in (
        ("ucb", "small-1", 10_000, 20),
        ("thompson", "sushi-50", 20_000, 50),
    ):
        agent, fixed = (_playing(each, scenario, int(cycles * size)) for each in (name, "fixed"))
        ratio = _cost(agent, fixed, 3 * size)
        yield Ratio(f"{cycles:,} cycles of {name} on {scenario} / of fixed", ratio, at_most=most)
    times = replicate("estimation-5", int(5000 * size), seed=0)
    ratio = times["mle"]["seconds"] / times["counting"]["seconds"]
    yield Ratio("refitting the MLE every cycle / the counting estimator", ratio, at_most=50)


def _category(size: float) -> Iterator[Ratio]:
    def evaluation(instance: Instance) -> Job:
        return partial(expected_profit, instance, solve(instance).levels)

    instance = _long_tailed(int(1000 * size), int(2000 * size))
    ratio = _cost(partial(solve, instance), evaluation(instance), 5 * size)
    yield Ratio("solve at N = 1,000, M = 2,000, long tail / one evaluation", ratio, at_most=25)

    instance = _long_tailed(200, 300)
    ratio = _cost(_playing("thompson", instance, int(365 * size)), evaluation(instance), 3 * size)
    what = "365 cycles of thompson at N = 200, M = 300, long tail / one evaluation"
    yield Ratio(what, ratio, at_most=1500)

    long, short = (
        _playing("ucb-mle", "sushi-20", int(n * size), oracle="lp") for n in (8000, 2000)
    )
    what = "8,000 cycles of ucb-mle on sushi-20 / 2,000 (linear: 4; quadratic: 16)"
    yield Ratio(what, _cost(long, short, 3 * size), at_most=5)


def _training(size: float) -> Iterator[Ratio]:
    what = "the env's share of PPO's training time on meta-small"
    if find_spec("stable_baselines3") is None:
        yield Ratio(what, None, at_most=0.05)
        return
    from assortment_gym.agents.rl.learners import learn, pretraining_learner
    from assortment_gym.agents.rl.recipes import RECIPES
    from assortment_gym.agents.rl.vec_env import AssortInvVecEnv

    class Timed(AssortInvVecEnv):
        seconds = 0.0

        def step_wait(self) -> Any:
            start = perf_counter()
            outcome = super().step_wait()
            self.seconds += perf_counter() - start
            return outcome

    envs = Timed(RECIPES["ppo"].envs, "meta-small", view=True)
    steps = int(3 * 200 * envs.num_envs * size)  # whole episodes, with their resets
    model = pretraining_learner(RECIPES["ppo"], envs, 0, 0, steps, {})
    start = perf_counter()
    learn(model, steps)
    yield Ratio(what, envs.seconds / (perf_counter() - start), at_most=0.05)
