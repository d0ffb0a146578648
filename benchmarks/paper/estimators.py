"""The paper's comparison of three estimators of the attractions v.

The counting estimator, maximum likelihood (MLE) and stochastic gradient descent (SGD) all see the
same choices, made under random plans. Each is measured by its running time and by

    error = ‖min(estimate, v_max) - v‖₂        width = ‖upper confidence bound - v‖₁

SGD has no confidence bounds, and so no width. MLE and SGD depend on κ, a lower bound on the
curvature of the log-likelihood. See "Estimators" in docs/methods/paper.md.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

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
_AXIS_LABELS = {
    "error": "Estimation error, Euclidean",
    "width": "Upper bound minus true value, 1-norm",
}
_MEASURES = tuple(_AXIS_LABELS)
_MAX_UPPER_BOUND = 30.0
"""The paper's v_max for the widths. It is high, so that it does not hide wide bounds."""
_PRACTICAL_KAPPA = 0.25
"""A much larger κ than the one that the paper proves valid."""
_WARM_UP_CYCLES = 200
_PLAN_SEED_OFFSET = 2**32
"""Gives the random plans a different random stream from the env's."""

Replication = dict[str, dict[str, Any]]
"""By estimator: its total `seconds`, and its `error` and `width` at each checkpoint."""


class _Estimator(NamedTuple):
    """The three estimators behind one interface."""

    update: Callable[[Observation, Ints], Floats]
    """Takes a cycle's observation and choices, and returns the new estimate of the attractions."""
    upper_bounds: Callable[[Observation], Floats] | None


def estimators(runner: Runner, quick: bool) -> ExperimentResult:
    """Run the comparison, with the κ that the paper proves and also with κ = 1/4."""
    cycles, seeds = (200, range(2)) if quick else (5000, range(20))
    tasks = {
        f"{scenario} seed {seed}": partial(replicate, scenario, cycles, seed)
        for scenario in _SCENARIOS
        for seed in seeds
    }
    measured_at = checkpoints(cycles)
    curve = [float] * len(measured_at)
    schema = {"seconds": float, "error": curve, "width": (curve, [])}
    names = list(_new_estimators(SCENARIOS[_SCENARIOS[0]].bounding_instance))
    results = runner.run("estimators", tasks, dict.fromkeys(names, schema))

    findings: list[dict[str, Any]] = []
    rows: list[dict[str, Any]] = []
    panels = figures.panels(len(_MEASURES) * len(_SCENARIOS))
    for column, scenario in enumerate(_SCENARIOS):
        replications = [results[f"{scenario} seed {seed}"] for seed in seeds]
        column_of_panels = panels[column :: len(_SCENARIOS)]
        for axes, measure in zip(column_of_panels, _MEASURES, strict=True):
            _draw(axes, measure, measured_at, replications)
            axes.set_title(f"{scenario}: {len(seeds)} runs, 95% bands")
        for name in names:
            runs = [replication[name] for replication in replications]
            labels = {"scenario": scenario, "estimator": name}
            findings.append(labels | _finding(runs))
            rows += [labels | row for row in _rows(runs, seeds, measured_at)]
    return ExperimentResult(findings, figures.figure_of(panels[0]), {"": rows})


def replicate(scenario: str, cycles: int, seed: int) -> Replication:
    """Play plans drawn uniformly from the feasible ones, and run each estimator on the choices."""
    base_env = AssortInvEnv(scenario, horizon=cycles, record_choices=True)
    env = DiscreteActions(base_env)
    env.reset(seed=seed)
    env.action_space.seed(seed + _PLAN_SEED_OFFSET)
    history = []
    for _ in range(cycles):
        observation, _, _, _, info = env.step(env.action_space.sample())
        history.append((observation, info["choices"]))

    instance = base_env.instance
    for estimator in _new_estimators(instance).values():  # load compiled code before any timing
        for observation, choices in history[:_WARM_UP_CYCLES]:
            estimator.update(observation, choices)
    return {
        name: _measure(estimator, history, instance)
        for name, estimator in _new_estimators(instance).items()
    }


def _measure(
    estimator: _Estimator, history: Sequence[tuple[Observation, Ints]], instance: Instance
) -> dict[str, Any]:
    """Update an estimator after every cycle. Only the updates are timed."""
    update, upper_bounds = estimator
    truth, measured_at = instance.attractions, set(checkpoints(len(history)))
    seconds, errors, widths = 0.0, [], []
    for cycle, (observation, choices) in enumerate(history, start=1):
        start = perf_counter()
        estimate = update(observation, choices)
        seconds += perf_counter() - start
        if cycle in measured_at:
            clipped = np.minimum(estimate, instance.max_attraction)
            errors.append(float(np.linalg.norm(clipped - truth)))
            if upper_bounds is not None:
                widths.append(float(np.abs(upper_bounds(observation) - truth).sum()))
    return {"seconds": seconds, "error": errors, "width": widths}


def _new_estimators(instance: Instance) -> dict[str, _Estimator]:
    """Create each estimator with no data, under the name that it has in the results."""
    products, max_assortment = instance.products, instance.limits.max_assortment
    proven_kappa = theoretical_kappa(
        instance.attractions.min(), instance.max_attraction, max_assortment
    )
    return {
        "counting": _Estimator(
            update=lambda observation, _: counting_estimate(observation, instance.max_attraction),
            upper_bounds=lambda observation: counting_bounds(observation, _MAX_UPPER_BOUND).upper,
        ),
        "mle": _mle(products, proven_kappa),
        "sgd": _sgd(products, proven_kappa, warm_up_sales=max_assortment),
        "mle, κ = 1/4": _mle(products, _PRACTICAL_KAPPA),
        "sgd, κ = 1/4": _sgd(products, _PRACTICAL_KAPPA, warm_up_sales=max_assortment),
    }


def _mle(products: int, kappa: float) -> _Estimator:
    likelihood = MaximumLikelihood(products)

    def update(observation: Observation, _: Ints) -> Floats:
        likelihood.add_cycle(observation["sales"], observation["exposure"])
        return likelihood.estimate()

    def upper_bounds(observation: Observation) -> Floats:
        cycles, customers = observation["cycle"].item(), observation["total_customers"].item()
        radius = confidence_radius(products, cycles, customers, kappa)
        return likelihood.bounds(radius, _MAX_UPPER_BOUND).upper

    return _Estimator(update, upper_bounds)


def _sgd(products: int, kappa: float, warm_up_sales: int) -> _Estimator:
    estimator = GradientEstimator(products, kappa, warm_up_sales)

    def update(observation: Observation, choices: Ints) -> Floats:
        estimator.add_cycle(observation, choices)
        return estimator.estimate()

    return _Estimator(update, upper_bounds=None)


def _finding(runs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Summarise one estimator's runs: the mean time, and the final error and width."""
    finding: dict[str, Any] = {"seconds": float(np.mean([run["seconds"] for run in runs]))}
    for measure in _MEASURES:
        is_measured = bool(runs[0][measure])
        finding[measure] = interval([run[measure][-1] for run in runs]) if is_measured else None
    return finding


def _rows(
    runs: Sequence[dict[str, Any]], seeds: range, measured_at: Sequence[int]
) -> Iterator[dict[str, Any]]:
    """Yield a row of the CSV for each of one estimator's runs and each checkpoint."""
    for seed, run in zip(seeds, runs, strict=True):
        for index, cycle in enumerate(measured_at):
            yield {
                "seed": seed,
                "cycle": cycle,
                "error": run["error"][index],
                "width": run["width"][index] if run["width"] else None,
                "seconds_in_all": run["seconds"],
            }


def _draw(
    axes: Axes, measure: str, measured_at: Sequence[int], replications: Sequence[Replication]
) -> None:
    """Draw "error" or "width" against the cycle, for each estimator that has it."""
    curves = {
        name: [replication[name][measure] for replication in replications]
        for name, first_run in replications[0].items()
        if first_run[measure]
    }
    draw_bands(axes, measured_at, curves)
    axes.set(xscale="log", yscale="log", xlabel="Cycle", ylabel=_AXIS_LABELS[measure])
