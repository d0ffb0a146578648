"""The large experiments: cumulative profit with the LP oracle, on sushi and on random tastes."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from assortment_gym.benchmarks.paper.compiled_batches import AGENTS, play_batch
from assortment_gym.benchmarks.paper.experiment_result import ExperimentResult
from assortment_gym.benchmarks.race.intervals import interval
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.envs import AssortInvEnv
from assortment_gym.model.compiled import Floats
from assortment_gym.output import figures
from assortment_gym.planning.local_search import search_levels
from assortment_gym.planning.plans import expected_profit
from assortment_gym.planning.problem import Problem
from assortment_gym.scenarios import SCENARIOS

_BATCH = 100


def box_plots(family: str, runner: Runner, quick: bool) -> ExperimentResult:
    """Box plots at four horizons for each scenario of a family, "sushi" or "random"."""
    scenarios = [name for name in SCENARIOS if name.startswith(family)]
    replications, step, searched = (10, 100, 1) if quick else (1000, 5000, 10)
    marks = [step * quarter for quarter in (1, 2, 3, 4)]
    batches = [range(replications)[first:][:_BATCH] for first in range(0, replications, _BATCH)]

    def key(scenario: str, agent: str, seeds: range) -> str:
        return f"{scenario} {agent} seeds {seeds[0]} to {seeds[-1]}"

    tasks = {
        key(scenario, agent, seeds): partial(_play, scenario, agent, seeds, marks)
        for scenario in scenarios
        for agent in AGENTS
        for seeds in batches
    }
    done = runner.run(family, tasks, [[float] * len(marks)] * len(batches[0]))

    findings, rows = [], []
    everything = figures.panels(len(scenarios))
    for axes, scenario in zip(everything, scenarios, strict=True):
        profits = {
            agent: np.concatenate([done[key(scenario, agent, seeds)] for seeds in batches])
            for agent in AGENTS
        }
        best = _best_known(scenario, range(searched))
        axes.axhline(best, color="black", linestyle="--", label="best known plan")
        _draw(axes, marks, profits)
        axes.set_title(f"{scenario}: {replications:,} replications")
        for agent, totals in profits.items():
            final, ucb = totals[:, -1] / marks[-1], profits["ucb"][:, -1] / marks[-1]
            findings.append({"scenario": scenario, "agent": agent, **_finding(final, ucb, best)})
            rows += [
                {"scenario": scenario, "agent": agent, "seed": seed, "cycle": mark, "profit": total}
                for seed, run in enumerate(totals.tolist())
                for mark, total in zip(marks, run, strict=True)
            ]
    return ExperimentResult(findings, figures.figure_of(everything[0]), {"": rows})


def _play(scenario: str, agent: str, seeds: range, marks: Sequence[int]) -> list[list[float]]:
    return play_batch(scenario, agent, seeds, marks).tolist()


def _best_known(scenario: str, seeds: range) -> float:
    """The median expected profit of search's plans, without kicks, on the seeds' instances."""
    env, profits = AssortInvEnv(scenario), []
    for seed in seeds:
        env.reset(seed=seed)
        levels = search_levels(Problem.of(env.instance), effort=0)
        profits.append(expected_profit(env.instance, levels))
    return float(np.median(profits))


def _finding(per_cycle: Floats, ucb: Floats, best: float) -> dict[str, Any]:
    low, median, high = np.percentile(per_cycle, [25, 50, 75]).tolist()
    return {
        "median_profit_per_cycle": median,
        "interquartile_range": high - low,
        "lead_over_ucb": interval(per_cycle - ucb),
        "best_known_plan": best,
    }


def _draw(axes: Axes, marks: Sequence[int], profits: Mapping[str, Floats]) -> None:
    """Totals are drawn per cycle, or the growth with the horizon would flatten every box."""
    for place, (agent, style) in enumerate(figures.styles(profits).items()):
        edge = {"color": style["color"]}
        axes.boxplot(
            profits[agent] / marks,
            positions=np.arange(len(marks)) + 0.27 * (place - 1),
            widths=0.22,
            patch_artist=True,
            label=agent,
            manage_ticks=False,
            boxprops={"facecolor": style["color"], "edgecolor": style["color"]},
            whiskerprops=edge,
            capprops=edge,
            medianprops={"color": "black"},
            flierprops={"markersize": 2, "markeredgecolor": style["color"], "alpha": 0.5},
        )
    axes.set_xticks(range(len(marks)), [f"{mark:,}" for mark in marks])
    axes.set(xlabel="Horizon T, in cycles", ylabel="Cumulative profit / T")
    figure = figures.figure_of(axes)
    if not figure.legends:
        figure.legend(loc="outside upper center", ncols=len(profits) + 1, frameon=False)
