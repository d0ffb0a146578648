"""The paper's large experiments: box plots of the profit of its three agents with the LP oracle.

These instances are too large for an exact optimum, so the paper reports profit and not regret.
See "Sushi" and "Random attractions" in docs/methods/paper.md.
"""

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

_BATCH_SIZE = 100
"""Replications in one task, which one worker plays and one file stores."""
_BOX_WIDTH, _BOX_SPACING = 0.22, 0.27
"""As shares of the distance between two horizons on the x axis."""


def box_plots(family: str, runner: Runner, quick: bool) -> ExperimentResult:
    """Compare the agents at four horizons, on each scenario of the family "sushi" or "random"."""
    scenarios = [name for name in SCENARIOS if name.startswith(family)]
    if quick:
        replications, searched_instances, horizons = 10, 1, [100, 200, 300, 400]
    else:
        replications, searched_instances, horizons = 1000, 10, [5000, 10_000, 15_000, 20_000]
    profits = _play_all(runner, family, scenarios, replications, horizons)

    findings, rows = [], []
    panels = figures.panels(len(scenarios))
    for axes, scenario in zip(panels, scenarios, strict=True):
        best_known = _best_known_profit(scenario, range(searched_instances))
        axes.axhline(best_known, color="black", linestyle="--", label="best known plan")
        _draw(axes, horizons, profits[scenario])
        axes.set_title(f"{scenario}: {replications:,} replications")
        ucb_per_cycle = profits[scenario]["ucb"][:, -1] / horizons[-1]
        for agent, cumulative in profits[scenario].items():
            labels = {"scenario": scenario, "agent": agent}
            per_cycle = cumulative[:, -1] / horizons[-1]
            findings.append(labels | _finding(per_cycle, ucb_per_cycle, best_known))
            rows += [
                {**labels, "seed": seed, "cycle": horizon, "profit": profit}
                for seed, run in enumerate(cumulative.tolist())
                for horizon, profit in zip(horizons, run, strict=True)
            ]
    return ExperimentResult(findings, figures.figure_of(panels[0]), {"": rows})


def _play_all(
    runner: Runner, title: str, scenarios: Sequence[str], replications: int, horizons: Sequence[int]
) -> dict[str, dict[str, Floats]]:
    """Return cumulative profits of shape (replications, horizons), by scenario and then agent."""
    batches = [
        range(first, min(first + _BATCH_SIZE, replications))
        for first in range(0, replications, _BATCH_SIZE)
    ]

    def key(scenario: str, agent: str, seeds: range) -> str:
        return f"{scenario} {agent} seeds {seeds[0]} to {seeds[-1]}"

    tasks = {
        key(scenario, agent, seeds): partial(_play_as_json, scenario, agent, seeds, horizons)
        for scenario in scenarios
        for agent in AGENTS
        for seeds in batches
    }
    schema = [[float] * len(horizons)] * len(batches[0])
    results = runner.run(title, tasks, schema)
    return {
        scenario: {
            agent: np.concatenate([results[key(scenario, agent, seeds)] for seeds in batches])
            for agent in AGENTS
        }
        for scenario in scenarios
    }


def _play_as_json(
    scenario: str, agent: str, seeds: range, horizons: Sequence[int]
) -> list[list[float]]:
    return play_batch(scenario, agent, seeds, horizons).tolist()


def _best_known_profit(scenario: str, seeds: range) -> float:
    """Plan each seed's true instance by a short local search; return the median expected profit."""
    env, profits = AssortInvEnv(scenario), []
    for seed in seeds:
        env.reset(seed=seed)
        levels = search_levels(Problem.of(env.instance), effort=0)
        profits.append(expected_profit(env.instance, levels))
    return float(np.median(profits))


def _finding(per_cycle: Floats, ucb_per_cycle: Floats, best_known: float) -> dict[str, Any]:
    """Summarise an agent's profits per cycle. Both arrays have one entry for each replication."""
    lower_quartile, median, upper_quartile = np.percentile(per_cycle, [25, 50, 75]).tolist()
    return {
        "median_profit_per_cycle": median,
        "interquartile_range": upper_quartile - lower_quartile,
        "lead_over_ucb": interval(per_cycle - ucb_per_cycle),
        "best_known_plan": best_known,
    }


def _draw(axes: Axes, horizons: Sequence[int], profits: Mapping[str, Floats]) -> None:
    """Draw a box for each agent and horizon.

    The boxes show profit per cycle, since on the scale of cumulative profit they would all be flat.
    """
    middle = (len(profits) - 1) / 2
    for index, (agent, style) in enumerate(figures.styles(profits).items()):
        colour = style["color"]
        axes.boxplot(
            profits[agent] / horizons,
            positions=np.arange(len(horizons)) + _BOX_SPACING * (index - middle),
            widths=_BOX_WIDTH,
            patch_artist=True,
            label=agent,
            manage_ticks=False,
            boxprops={"facecolor": colour, "edgecolor": colour},
            whiskerprops={"color": colour},
            capprops={"color": colour},
            medianprops={"color": "black"},
            flierprops={"markersize": 2, "markeredgecolor": colour, "alpha": 0.5},
        )
    axes.set_xticks(range(len(horizons)), [f"{horizon:,}" for horizon in horizons])
    axes.set(xlabel="Horizon T, in cycles", ylabel="Cumulative profit / T")
    figure = figures.figure_of(axes)
    if not figure.legends:  # the first panel's legend serves them all
        figure.legend(loc="outside upper center", ncols=len(profits) + 1, frameon=False)
