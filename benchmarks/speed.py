"""The measurements of `assortment-gym speed`, which docs/methods/speed.md reports.

Times vary with the machine and its load, so nearly every figure is a ratio of two times from the
same run. In the ratios' names, N is the number of products and M the customers in a cycle.

Each generator here yields one group of ratios. Its argument `scale` multiplies the lengths of the
runs and the numbers of rounds, and is 1 for a real measurement.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym import simulated_profit, solve
from assortment_gym.agents import Policy
from assortment_gym.benchmarks.paper.estimators import replicate
from assortment_gym.benchmarks.workloads import (
    Job,
    Optimist,
    PublicUcb,
    choice_models,
    decision_ratio,
    episode_job,
    evaluation_job,
    long_tailed_instance,
    sales_fit_job,
    seconds,
    stepping_job,
    sushi_like_instance,
    time_ratio,
    unchanged_belief_job,
)
from assortment_gym.envs import AssortInvEnv, ExpectedRegret
from assortment_gym.output.progress import progress_bar
from assortment_gym.scenarios import SCENARIOS

_QUICK_SCALE = 0.02
_LEVEL_THAT_OFTEN_SELLS_OUT = 8
"""With random levels up to this, about half the products of nested-20 run out in a cycle. A choice
model costs time only then, and the env's own random actions stock far too much for that."""


@dataclass(frozen=True)
class Ratio:
    """One measurement. The field names are keys in the command's JSON."""

    what: str
    """The ratio's name, in the form "numerator / denominator"."""
    value: float | None
    """None if a package that the measurement needs is not installed."""


def measure_speed(quick: bool = False, progress: bool = False) -> list[Ratio]:
    """Measure every ratio. `quick` shortens the runs, and only shows that they work."""
    groups = (
        _steps_against_other_envs,
        _cost_of_view_and_lead_times,
        _cost_of_change,
        _cost_of_choice_models,
        _growth_with_size,
        _planning,
        _agents,
        _toolkit,
        _large_problems,
        _sales_fit,
        _training,
    )
    ratios: list[Ratio] = []
    with progress_bar("speed", len(groups), progress) as advance:
        for group in groups:
            ratios += group(_QUICK_SCALE if quick else 1.0)
            advance(1)
    return ratios


def _steps_with_a_reset(horizon: int, scale: float) -> int:
    """Return the steps of an episode and one more, on which a vector env resets, times `scale`."""
    return max(int((horizon + 1) * scale), 1)


def _steps_against_other_envs(scale: float) -> Iterator[Ratio]:
    """These are ratios of rates, so the other side's time is the numerator and higher is faster."""
    rounds = 100 * scale
    ours = stepping_job(gym.make("AssortInv-v0"), 1000)
    cartpole = stepping_job(gym.make("CartPole-v1"), 1000)
    yield Ratio("small-1 steps a second / CartPole's", time_ratio(cartpole, ours, rounds))

    ratio = None
    if find_spec("gym_invmgmt"):
        serial = stepping_job(gym.make("gym_invmgmt:GymInvMgmt/Serial-v0"), 1000)
        ratio = time_ratio(serial, ours, rounds / 4)
    yield Ratio("the same / GymInvMgmt/Serial-v0's", ratio)

    steps = _steps_with_a_reset(1000, scale)
    ours = stepping_job(gym.make_vec("AssortInv-v0", 1024), steps)
    cartpole = stepping_job(gym.make_vec("CartPole-v1", 1024), steps)
    ratio = time_ratio(cartpole, ours, rounds / 10)
    yield Ratio("1,024 envs, steps a second / CartPole's vector env's", ratio)

    envs, customers = 64, 100  # as many as come in a cycle of sushi-50
    sushi = stepping_job(gym.make_vec("AssortInv-v0", envs, scenario="sushi-50"), steps)
    rng, buffer = np.random.default_rng(0), np.empty(envs * customers)
    ratio = time_ratio(lambda: [rng.random(out=buffer) for _ in range(steps)], sushi, rounds / 5)
    yield Ratio("sushi-50, 64 envs, customers a second / NumPy's uniform draws", ratio)


def _cost_of_view_and_lead_times(scale: float) -> Iterator[Ratio]:
    """What the view for deep RL adds to a step, and what a lead time and a shelf life add."""
    steps = _steps_with_a_reset(1000, scale)
    forms: list[tuple[str, Any, float]] = [
        ("1 env", gym.make, 50 * scale),
        ("256 envs", partial(gym.make_vec, num_envs=256), 10 * scale),
    ]
    variants: list[tuple[str, str, dict[str, int]]] = [
        ("in the view", "AssortInvRL-v0", {}),
        ("with lead time 2 and shelf life 3", "AssortInv-v0", {"lead_time": 2, "shelf_life": 3}),
    ]
    for form, make, rounds in forms:
        for scenario in ("small-1", "sushi-20"):
            plain = stepping_job(make("AssortInv-v0", scenario=scenario), steps)
            for variant, env_id, arguments in variants:
                job = stepping_job(make(env_id, scenario=scenario, **arguments), steps)
                what = f"a step of {form} of {scenario} {variant} / without"
                yield Ratio(what, time_ratio(job, plain, rounds))


def _cost_of_change(scale: float) -> Iterator[Ratio]:
    """What features, turnover and drift add to a step, and how long an episode under them takes."""

    def steps_of(scenario: str, arguments: Any) -> Job:
        envs = gym.make_vec("AssortInv-v0", 256, scenario=scenario, **arguments)
        return stepping_job(envs, _steps_with_a_reset(200, scale))

    for scenario, change, switched_off in (
        ("launches-100", "features and turnover", {"features": 0, "explained": 0, "turnover": 0}),
        ("drift-20", "drift", {"drift": 0}),
    ):
        ratio = time_ratio(steps_of(scenario, {}), steps_of(scenario, switched_off), 10 * scale)
        yield Ratio(f"a step of 256 envs of {scenario} / without {change}", ratio)

    for scenario in "launches-100", "drift-20", "grocer-20":
        cycles = int(SCENARIOS[scenario].horizon * scale)
        load_compiled_code = episode_job("thompson", scenario, 2, seed=1, wrap=ExpectedRegret)
        load_compiled_code()
        time = seconds(episode_job("thompson", scenario, cycles, wrap=ExpectedRegret))
        yield Ratio(f"an episode of thompson on {scenario} with its regret / a second", time)


def _cost_of_choice_models(scale: float) -> Iterator[Ratio]:
    """What a choice model adds to a step, and how long its search takes."""
    steps = _steps_with_a_reset(SCENARIOS["nested-20"].horizon, scale)

    def steps_under(model: object) -> Job:
        envs = gym.make_vec("AssortInv-v0", 256, scenario="nested-20", choice_model=model)
        return stepping_job(envs, steps, top_level=_LEVEL_THAT_OFTEN_SELLS_OUT)

    for name, model in choice_models(products=20).items():
        ratio = time_ratio(steps_under(model), steps_under(None), 10 * scale)
        yield Ratio(f"a step of 256 envs on 20 products, {name} / the logit", ratio)

    env = AssortInvEnv("nested-20")
    env.reset(seed=0)
    search = partial(solve, env.instance)
    simulation = partial(simulated_profit, env.instance, search().levels)
    yield Ratio("solve on nested-20 / simulated_profit", time_ratio(search, simulation, 5 * scale))


def _growth_with_size(scale: float) -> Iterator[Ratio]:
    """How a step's time grows with N and M, beside what two laws of growth would predict."""

    def steps_at(products: int, customers: int) -> Job:
        # With stock for only half the customers, nearly everything sells out.
        instance = sushi_like_instance(products, customers)
        envs = gym.make_vec("AssortInv-v0", 16, scenario=instance, capacity=customers // 2)
        return stepping_job(envs, 10)

    def n_plus_m_log_n(products: int, customers: int) -> float:
        return products + customers * np.log2(products)

    base_products, base_customers = 100, 1000
    base = steps_at(base_products, base_customers)
    for products, customers in ((1000, 1000), (100, 10_000), (1000, 10_000)):
        by_sum = n_plus_m_log_n(products, customers) / n_plus_m_log_n(base_products, base_customers)
        by_product = products * customers / (base_products * base_customers)
        yield Ratio(
            f"a cycle at N = {products:,}, M = {customers:,} / at N = 100, M = 1,000 "
            f"(N + M log N: {by_sum:.1f}; N M: {by_product:.0f})",
            time_ratio(steps_at(products, customers), base, 30 * scale),
        )


def _planning(scale: float) -> Iterator[Ratio]:
    """The exact evaluation of a plan, and the search for one."""
    oracle = "search" if scale == 1 else "lp"  # a quick run evaluates plans that are quick to find
    env = AssortInvEnv("sushi-50")
    env.reset(seed=0)
    sushi = evaluation_job(env.instance, oracle)
    levels = solve(env.instance, "lp").levels
    ratio = time_ratio(sushi, lambda: [env.step(levels) for _ in range(500)], 50 * scale)
    yield Ratio("exact evaluation on sushi-50 / simulating 500 cycles", ratio)

    ratio = time_ratio(evaluation_job(sushi_like_instance(500, 1000), oracle), sushi, 20 * scale)
    yield Ratio("exact evaluation at N = 500, M = 1,000 / on sushi-50", ratio)

    instance = sushi_like_instance(200, 1000)
    search = partial(solve, instance, "search")
    ratio = time_ratio(search, evaluation_job(instance, oracle), 5 * scale)
    yield Ratio("search at N = 200, M = 1,000 / one evaluation", ratio)


def _agents(scale: float) -> Iterator[Ratio]:
    """Learning agents against one that never changes its plan, and MLE against counting."""
    for name, scenario, cycles in (("ucb", "small-1", 10_000), ("thompson", "sushi-50", 20_000)):
        learner = episode_job(name, scenario, int(cycles * scale))
        fixed = episode_job("fixed", scenario, int(cycles * scale))
        ratio = time_ratio(learner, fixed, 3 * scale)
        yield Ratio(f"{cycles:,} cycles of {name} on {scenario} / of fixed", ratio)

    estimators = replicate("estimation-5", int(5000 * scale), seed=0)
    ratio = estimators["mle"]["seconds"] / estimators["counting"]["seconds"]
    yield Ratio("refitting the MLE every cycle / the counting estimator", ratio)


def _toolkit(scale: float) -> Iterator[Ratio]:
    """Agents that a user builds from the toolkit against ours, and the planner against the env."""
    races: list[tuple[type[Policy], str, str, str, int]] = [
        (PublicUcb, "Algorithm 1 from public names", "ucb", "sushi-20", 2),
        (PublicUcb, "Algorithm 1 from public names", "ucb", "meta-small", 50),
        (Optimist, "Optimist", "thompson", "lost-sales", 4),
        (Optimist, "Optimist", "thompson", "fresh-10", 4),
        (Optimist, "Optimist", "thompson", "grocer-20", 3),
    ]
    for agent, name, peer, scenario, episodes in races:
        cycles = max(int(SCENARIOS[scenario].horizon * scale), 1)
        ratio = decision_ratio(agent, peer, scenario, cycles, max(int(episodes * scale), 1))
        yield Ratio(f"a decision of {name} on {scenario} / of {peer}", ratio)

    steps = _steps_with_a_reset(SCENARIOS["sushi-20"].horizon, scale)
    stepping = stepping_job(gym.make("AssortInv-v0", scenario="sushi-20"), steps)
    ratio = time_ratio(unchanged_belief_job("sushi-20", steps), stepping, 15 * scale)
    yield Ratio("Planner for an unchanged belief on sushi-20 / a step of the env", ratio)


def _large_problems(scale: float) -> Iterator[Ratio]:
    """Planning and learning with as many products as a real category, and a long run of MLE."""
    instance = long_tailed_instance(int(1000 * scale), int(2000 * scale))
    ratio = time_ratio(partial(solve, instance), evaluation_job(instance), 5 * scale)
    yield Ratio("solve at N = 1,000, M = 2,000, long tail / one evaluation", ratio)

    instance = long_tailed_instance(200, 300)
    year = episode_job("thompson", instance, int(365 * scale))
    ratio = time_ratio(year, evaluation_job(instance), 3 * scale)
    yield Ratio("365 cycles of thompson at N = 200, M = 300, long tail / one evaluation", ratio)

    long = episode_job("ucb-mle", "sushi-20", int(8000 * scale), oracle="lp")
    short = episode_job("ucb-mle", "sushi-20", int(2000 * scale), oracle="lp")
    ratio = time_ratio(long, short, 3 * scale)
    yield Ratio("8,000 cycles of ucb-mle on sushi-20 / 2,000 (linear: 4; quadratic: 16)", ratio)


def _sales_fit(scale: float) -> Iterator[Ratio]:
    """The fit of a shop's daily sales, and how its time grows with the products and the days."""
    days = max(int(365 * scale), 14)
    base = sales_fit_job(50, days)
    ratio = time_ratio(base, evaluation_job(long_tailed_instance(200, 300)), 3 * scale)
    yield Ratio("fit_sales on 50 products and a year / one evaluation at N = 200, M = 300", ratio)

    larger = {"products": sales_fit_job(500, days), "days": sales_fit_job(50, 10 * days)}
    for dimension, job in larger.items():
        ratio = time_ratio(job, base, 3 * scale)
        yield Ratio(f"fit_sales on ten times the {dimension} / on those", ratio)


def _training(scale: float) -> Iterator[Ratio]:
    """The share of PPO's training time that is spent in the env and its view."""
    what = "the env's share of PPO's training time on meta-small"
    if find_spec("stable_baselines3") is None:
        yield Ratio(what, None)
        return
    from assortment_gym.agents.rl.learners import learn, pretraining_learner
    from assortment_gym.agents.rl.recipes import RECIPES
    from assortment_gym.agents.rl.vec_env import AssortInvVecEnv

    class TimedVecEnv(AssortInvVecEnv):
        seconds = 0.0

        def step_wait(self) -> Any:
            start = perf_counter()
            outcome = super().step_wait()
            self.seconds += perf_counter() - start
            return outcome

    envs = TimedVecEnv(RECIPES["ppo"].envs, "meta-small", view=True)
    episodes, horizon = 3, 200  # whole episodes of meta-small, so that their resets are timed too
    steps = int(episodes * horizon * envs.num_envs * scale)
    model = pretraining_learner(RECIPES["ppo"], envs, 0, 0, steps, {})
    start = perf_counter()
    learn(model, steps)
    yield Ratio(what, envs.seconds / (perf_counter() - start))
