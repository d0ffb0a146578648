"""Speed as ratios to peers measured in the same run."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym import solve
from assortment_gym.benchmarks.paper.estimators import replicate
from assortment_gym.benchmarks.workloads import (
    Job,
    cost,
    evaluating,
    fitting,
    large,
    long_tailed,
    playing,
    seconds,
    stepping,
)
from assortment_gym.envs import AssortInvEnv, ExpectedRegret
from assortment_gym.output.progress import progress_bar
from assortment_gym.scenarios import SCENARIOS


@dataclass(frozen=True)
class Ratio:
    """A measured ratio. `value` is None if its peer is not installed."""

    what: str
    value: float | None


def measure_speed(quick: bool = False, progress: bool = False) -> list[Ratio]:
    """Every ratio. `quick` shrinks the runs, to see that they work."""
    groups = (
        _env_speed,
        _extras,
        _change,
        _scaling,
        _planning,
        _agents,
        _category,
        _sales,
        _training,
    )
    ratios: list[Ratio] = []
    with progress_bar("speed", len(groups), progress) as advance:
        for group in groups:
            ratios += group(0.02 if quick else 1.0)
            advance(1)
    return ratios


def _env_speed(size: float) -> Iterator[Ratio]:
    rounds = 100 * size
    ours, cartpole = (stepping(gym.make(name), 1000) for name in ("AssortInv-v0", "CartPole-v1"))
    yield Ratio("small-1 steps a second / CartPole's", cost(cartpole, ours, rounds))

    ratio = None
    if find_spec("gym_invmgmt"):
        serial = stepping(gym.make("gym_invmgmt:GymInvMgmt/Serial-v0"), 1000)
        ratio = cost(serial, ours, rounds / 4)
    yield Ratio("the same / GymInvMgmt/Serial-v0's", ratio)

    # A whole episode, so that the reset of every row is paid for.
    steps = max(int(1001 * size), 1)
    ours, cartpole = (
        stepping(gym.make_vec(name, 1024), steps) for name in ("AssortInv-v0", "CartPole-v1")
    )
    ratio = cost(cartpole, ours, rounds / 10)
    yield Ratio("1,024 envs, steps a second / CartPole's vector env's", ratio)

    sushi = stepping(gym.make_vec("AssortInv-v0", 64, scenario="sushi-50"), steps)
    rng, buffer = np.random.default_rng(0), np.empty(64 * 100)
    ratio = cost(lambda: [rng.random(out=buffer) for _ in range(steps)], sushi, rounds / 5)
    yield Ratio("sushi-50, 64 envs, customers a second / NumPy's uniform draws", ratio)


def _extras(size: float) -> Iterator[Ratio]:
    """What the view and looking ahead add to a step, alone and in a batch."""
    ahead: dict[str, Any] = {"lead_time": 2, "shelf_life": 3}
    for rows, make in ((1, gym.make), (256, partial(gym.make_vec, num_envs=256))):
        steps, rounds = max(int(1001 * size), 1), (50 if rows == 1 else 10) * size
        for scenario in ("small-1", "sushi-20"):
            bare = stepping(make("AssortInv-v0", scenario=scenario), steps)
            for what, name, arguments in (
                ("in the view", "AssortInvRL-v0", {}),
                ("with lead time 2 and shelf life 3", "AssortInv-v0", ahead),
            ):
                job = stepping(make(name, scenario=scenario, **arguments), steps)
                title = f"a step of {rows} env{'s' * (rows > 1)} of {scenario} {what} / without"
                yield Ratio(title, cost(job, bare, rounds))


def _change(size: float) -> Iterator[Ratio]:
    def stepped(scenario: str, arguments: Any) -> Job:
        envs = gym.make_vec("AssortInv-v0", 256, scenario=scenario, **arguments)
        return stepping(envs, max(int(201 * size), 1))

    for scenario, change, without in (
        ("launches-100", "features and turnover", {"features": 0, "explained": 0, "turnover": 0}),
        ("drift-20", "drift", {"drift": 0}),
    ):
        what = f"a step of 256 envs of {scenario} / without {change}"
        yield Ratio(what, cost(stepped(scenario, {}), stepped(scenario, without), 10 * size))
    for scenario in "launches-100", "drift-20", "grocer-20":
        cycles = int(SCENARIOS[scenario].horizon * size)
        playing("thompson", scenario, 2, seed=1, wrap=ExpectedRegret)()  # loads the compiled code
        time = seconds(playing("thompson", scenario, cycles, wrap=ExpectedRegret))
        yield Ratio(f"an episode of thompson on {scenario} with its regret / a second", time)


def _scaling(size: float) -> Iterator[Ratio]:
    def cycles(products: int, customers: int) -> Job:
        """Stock for half the customers, so that nearly everything sells out."""
        instance = large(products, customers)
        envs = gym.make_vec("AssortInv-v0", 16, scenario=instance, capacity=customers // 2)
        return stepping(envs, 10)

    base = cycles(100, 1000)
    for products, customers in ((1000, 1000), (100, 10_000), (1000, 10_000)):
        law = (products + customers * np.log2(products)) / (100 + 1000 * np.log2(100))
        yield Ratio(
            f"a cycle at N = {products:,}, M = {customers:,} / at N = 100, M = 1,000 "
            f"(N + M log N: {law:.1f}; N M: {products * customers / 1e5:.0f})",
            cost(cycles(products, customers), base, 30 * size),
        )


def _planning(size: float) -> Iterator[Ratio]:
    evaluation = partial(evaluating, oracle="search" if size == 1 else "lp")
    env = AssortInvEnv("sushi-50")
    env.reset(seed=0)
    sushi, levels = evaluation(env.instance), solve(env.instance, "lp").levels
    ratio = cost(sushi, lambda: [env.step(levels) for _ in range(500)], 50 * size)
    yield Ratio("exact evaluation on sushi-50 / simulating 500 cycles", ratio)
    ratio = cost(evaluation(large(500, 1000)), sushi, 20 * size)
    yield Ratio("exact evaluation at N = 500, M = 1,000 / on sushi-50", ratio)
    instance = large(200, 1000)
    ratio = cost(partial(solve, instance, "search"), evaluation(instance), 5 * size)
    yield Ratio("search at N = 200, M = 1,000 / one evaluation", ratio)


def _agents(size: float) -> Iterator[Ratio]:
    for name, scenario, cycles in ("ucb", "small-1", 10_000), ("thompson", "sushi-50", 20_000):
        agent, fixed = (playing(each, scenario, int(cycles * size)) for each in (name, "fixed"))
        ratio = cost(agent, fixed, 3 * size)
        yield Ratio(f"{cycles:,} cycles of {name} on {scenario} / of fixed", ratio)
    times = replicate("estimation-5", int(5000 * size), seed=0)
    ratio = times["mle"]["seconds"] / times["counting"]["seconds"]
    yield Ratio("refitting the MLE every cycle / the counting estimator", ratio)


def _category(size: float) -> Iterator[Ratio]:
    instance = long_tailed(int(1000 * size), int(2000 * size))
    ratio = cost(partial(solve, instance), evaluating(instance), 5 * size)
    yield Ratio("solve at N = 1,000, M = 2,000, long tail / one evaluation", ratio)

    instance = long_tailed(200, 300)
    ratio = cost(playing("thompson", instance, int(365 * size)), evaluating(instance), 3 * size)
    what = "365 cycles of thompson at N = 200, M = 300, long tail / one evaluation"
    yield Ratio(what, ratio)

    long, short = (playing("ucb-mle", "sushi-20", int(n * size), oracle="lp") for n in (8000, 2000))
    what = "8,000 cycles of ucb-mle on sushi-20 / 2,000 (linear: 4; quadratic: 16)"
    yield Ratio(what, cost(long, short, 3 * size))


def _sales(size: float) -> Iterator[Ratio]:
    days = max(int(365 * size), 14)
    base = fitting(50, days)
    what = "fit_sales on 50 products and a year / one evaluation at N = 200, M = 300"
    yield Ratio(what, cost(base, evaluating(long_tailed(200, 300)), 3 * size))
    for what, job in (("products", fitting(500, days)), ("days", fitting(50, 10 * days))):
        yield Ratio(f"fit_sales on ten times the {what} / on those", cost(job, base, 3 * size))


def _training(size: float) -> Iterator[Ratio]:
    what = "the env's share of PPO's training time on meta-small"
    if find_spec("stable_baselines3") is None:
        yield Ratio(what, None)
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
    yield Ratio(what, envs.seconds / (perf_counter() - start))
