"""Counting, maximum likelihood and SGD on the same choices: time, error and width of bounds."""

from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from assortment_gym.benchmarks.paper.experiment_result import ExperimentResult
from assortment_gym.benchmarks.race.intervals import draw_bands, interval
from assortment_gym.benchmarks.race.recorder import checkpoints
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.envs import AssortInvEnv, DiscreteActions
from assortment_gym.estimation.counting import counting_bounds, counting_estimate
from assortment_gym.estimation.likelihood import (
    MaximumLikelihood,
    confidence_radius,
    theoretical_kappa,
)
from assortment_gym.estimation.running_likelihood import GradientEstimator
from assortment_gym.model.briefing import Observation
from assortment_gym.model.compiled import Floats, Ints
from assortment_gym.model.instance import Instance
from assortment_gym.output import figures
from assortment_gym.scenarios import SCENARIOS

_SCENARIOS = ("estimation-5", "estimation-10")
_BOUND_CUT = 30.0
"""The paper's v_max for the widths, high so that the bounds show before they are cut."""
_MEASURES = {"error": "Estimation error, Euclidean", "width": "Upper bounds less truth, 1-norm"}

Update = Callable[[Observation, Ints], Floats]
Upper = Callable[[Observation], Floats]


def estimators(runner: Runner, quick: bool) -> ExperimentResult:
    """The paper's comparison, with its proven κ, and beside it with κ = 1/4."""
    cycles, seeds = (200, range(2)) if quick else (5000, range(20))
    tasks = {
        f"{scenario} seed {seed}": partial(replicate, scenario, cycles, seed)
        for scenario in _SCENARIOS
        for seed in seeds
    }
    marks = checkpoints(cycles)
    curve = [float] * len(marks)
    shape = {"seconds": float, "error": curve, "width": (curve, [])}
    names = _contenders(SCENARIOS[_SCENARIOS[0]].bounding_instance)
    done = runner.run("estimators", tasks, dict.fromkeys(names, shape))

    findings, rows = [], []
    everything = figures.panels(4)
    for column, scenario in enumerate(_SCENARIOS):
        runs = [done[f"{scenario} seed {seed}"] for seed in seeds]
        for axes, (measure, label) in zip(everything[column::2], _MEASURES.items(), strict=True):
            curves = {
                name: [run[name][measure] for run in runs]
                for name, first in runs[0].items()
                if first[measure]
            }
            draw_bands(axes, marks, curves)
            axes.set(xscale="log", yscale="log", xlabel="Cycle", ylabel=label)
            axes.set_title(f"{scenario}: {len(seeds)} runs, 95% bands")
        for name in runs[0]:
            own = [run[name] for run in runs]
            findings.append({"scenario": scenario, "estimator": name, **_finding(own)})
            rows += [
                {"scenario": scenario, "estimator": name, "seed": seed, "cycle": mark}
                | {measure: run[measure][at] if run[measure] else None for measure in _MEASURES}
                | {"seconds_in_all": run["seconds"]}
                for seed, run in zip(seeds, own, strict=True)
                for at, mark in enumerate(marks)
            ]
    return ExperimentResult(findings, figures.figure_of(everything[0]), {"": rows})


def replicate(scenario: str, cycles: int, seed: int) -> dict[str, dict[str, Any]]:
    """Each estimator's seconds, errors and widths, on plans drawn evenly from the feasible ones."""
    base = AssortInvEnv(scenario, horizon=cycles, record_choices=True)
    env = DiscreteActions(base)
    env.reset(seed=seed)
    env.action_space.seed(seed + 2**32)
    steps = (env.step(env.action_space.sample()) for _ in range(cycles))
    history = [(observation, info["choices"]) for observation, *_, info in steps]

    for update, _ in _contenders(base.instance).values():  # compiled code loads outside the timing
        for observation, choices in history[:200]:
            update(observation, choices)
    truth, marks, results = base.instance.attractions, set(checkpoints(cycles)), {}
    for name, (update, upper) in _contenders(base.instance).items():
        seconds, errors, widths = 0.0, [], []
        for cycle, (observation, choices) in enumerate(history, start=1):
            start = perf_counter()
            estimate = update(observation, choices)
            seconds += perf_counter() - start
            if cycle in marks:
                clipped = np.minimum(estimate, base.instance.max_attraction)
                errors.append(float(np.linalg.norm(clipped - truth)))
                widths += [float(np.abs(upper(observation) - truth).sum())] if upper else []
        results[name] = {"seconds": seconds, "error": errors, "width": widths}
    return results


def _contenders(instance: Instance) -> dict[str, tuple[Update, Upper | None]]:
    kinds = instance.limits.max_assortment
    proven = theoretical_kappa(instance.attractions.min(), instance.max_attraction, kinds)
    return {
        "counting": (
            lambda observation, _: counting_estimate(observation, instance.max_attraction),
            lambda observation: counting_bounds(observation, _BOUND_CUT).upper,
        ),
        "mle": _likelihood(instance.products, proven),
        "sgd": _gradient(instance.products, proven, kinds),
        "mle, κ = 1/4": _likelihood(instance.products, 0.25),
        "sgd, κ = 1/4": _gradient(instance.products, 0.25, kinds),
    }


def _likelihood(products: int, kappa: float) -> tuple[Update, Upper]:
    likelihood = MaximumLikelihood(products)

    def update(observation: Observation, _: Ints) -> Floats:
        likelihood.add_cycle(observation["sales"], observation["exposure"])
        return likelihood.estimate()

    def upper(observation: Observation) -> Floats:
        cycles, customers = observation["cycle"].item(), observation["total_customers"].item()
        radius = confidence_radius(products, cycles, customers, kappa)
        return likelihood.bounds(radius, _BOUND_CUT).upper

    return update, upper


def _gradient(products: int, kappa: float, warm_up: int) -> tuple[Update, None]:
    estimator = GradientEstimator(products, kappa, warm_up)

    def update(observation: Observation, choices: Ints) -> Floats:
        estimator.add_cycle(observation, choices)
        return estimator.estimate()

    return update, None


def _finding(runs: list[dict[str, Any]]) -> dict[str, Any]:
    finals = {
        measure: interval([run[measure][-1] for run in runs]) if runs[0][measure] else None
        for measure in _MEASURES
    }
    return {"seconds": float(np.mean([run["seconds"] for run in runs])), **finals}
