"""The experiments that measure regret: the small settings, the counterexample, the extensions."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from assortment_gym.benchmarks.paper.experiment_result import ExperimentResult
from assortment_gym.benchmarks.race.comparison import Comparison
from assortment_gym.benchmarks.race.contestants import Contestant, builtin_agent
from assortment_gym.benchmarks.race.entry_parsing import contestants_of
from assortment_gym.benchmarks.race.running import Race
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.estimation.likelihood import theoretical_kappa
from assortment_gym.model.compiled import Ints
from assortment_gym.model.instance import Instance
from assortment_gym.output import figures
from assortment_gym.planning.lattice import plan_values
from assortment_gym.planning.plans import expected_profit
from assortment_gym.planning.problem import Problem
from assortment_gym.scenarios import SCENARIOS


class _Panel(NamedTuple):
    scenario: str
    contestants: Sequence[Contestant]
    env_arguments: Mapping[str, Any] = {}


def small(runner: Runner, quick: bool) -> ExperimentResult:
    """Regret curves of the paper's three agents in its two small settings."""
    agents = contestants_of("ucb,ucb-v-only,greedy")
    races = {f"Setting {n}": _Panel(f"small-{n}", agents) for n in (1, 2)}
    result = _race_all(runner, quick, races, figures.panels(2))
    for axes in result.figure.axes:  # the claims are about which curves are straight
        axes.set(yscale="linear", ylabel="Regret against the optimal plan")
    return result


def counterexample(runner: Runner, quick: bool) -> ExperimentResult:
    """Example 2: profit is not monotone in v2, and optimism about v alone never tries product 2."""
    left, right = figures.panels(2)
    races = {"Example 2": _Panel("counterexample", contestants_of("ucb,ucb-v-only"))}
    result = _race_all(runner, quick, races, [right])

    instance, grid = SCENARIOS["counterexample"].bounding_instance, np.linspace(0, 1, 101).tolist()
    both = [
        expected_profit(replace(instance, attractions=np.array([1, v2])), [1, 1]) for v2 in grid
    ]
    alone = expected_profit(instance, [1, 0])
    left.plot(grid, both, color="black", label="stock both products")
    left.axhline(alone, color="0.5", linestyle="--", label="stock product 1 alone")
    left.set(
        xlabel="Attraction of product 2, $v_2$", ylabel="Expected profit per cycle", xlim=(0, 1)
    )
    left.set_title("Example 2: exact profit")
    left.legend(frameon=False)
    profits = [
        {"v2": v2, "both_products": profit, "product_1_alone": alone}
        for v2, profit in zip(grid, both, strict=True)
    ]
    return replace(result, data={**result.data, "-profit": profits})


def extensions(runner: Runner, quick: bool) -> ExperimentResult:
    """The paper's extensions, which it proves but does not run, in Setting 1."""
    instance = SCENARIOS["small-1"].bounding_instance
    kappa = theoretical_kappa(
        instance.attractions.min(), instance.max_attraction, instance.products
    )
    likelihoods = {name: name for name in ("ucb", "ucb-mle")}
    likelihoods["ucb-mle, proven κ"] = f"ucb-mle(kappa={kappa})"
    short = [
        builtin_agent(
            f"ucb, ε = {eps}", f"ucb short {eps}", "ucb", {"oracle": partial(short_oracle, eps)}
        )
        for eps in (0.02, 0.05)
    ]
    arrivals = contestants_of("ucb,ucb-arrivals")
    heavy = {"arrivals": {"kind": "negative_binomial", "r": 4, "p": 0.4}}
    races = {
        "Carryover": _Panel("small-1", contestants_of("ucb,ucb-carryover"), {"carryover": True}),
        "Maximum likelihood": _Panel("small-1", contestants_of(likelihoods)),
        "Unknown Poisson": _Panel("small-1", arrivals),
        "Unknown negative binomial": _Panel("small-1", arrivals, heavy),
        "An oracle that is ε short": _Panel("small-1", [*contestants_of("ucb"), *short]),
    }
    axes = figures.panels(len(races))
    axes[-1].set_subplotspec(axes[-1].get_gridspec()[-1, :])  # type: ignore[index]
    return _race_all(runner, quick, races, axes)


def short_oracle(epsilon: float, instance: Instance) -> Ints:
    """The worst plan that still earns 1 - ε of the optimum: an ε-δ oracle with δ = 0."""
    problem = Problem.of(instance)
    lattice, values = plan_values(problem)
    allowed = values >= (1 - epsilon) * values.max() - problem.tie
    return lattice.levels(int(np.where(allowed, values, np.inf).argmin()))


def growth_exponent(comparison: Comparison, agent: str) -> float | None:
    """The slope of log mean regret on log cycles over the last nine tenths; 1 is linear growth."""
    cycles = np.array(comparison.accounts.cycles)
    late = cycles >= cycles[-1] / 10
    regret = comparison.accounts.regret[agent].mean(axis=0)[late]
    if (regret <= 0).any():
        return None
    return float(np.polyfit(np.log(cycles[late]), np.log(regret), 1)[0])


def _race_all(
    runner: Runner, quick: bool, races: Mapping[str, _Panel], axes: Sequence[Axes]
) -> ExperimentResult:
    cycles, seeds = (200, range(2)) if quick else (10_000, range(10))
    findings, rows = [], []
    for own, (title, panel) in zip(axes, races.items(), strict=True):
        race = Race(panel.scenario, panel.contestants, cycles, seeds, dict(panel.env_arguments))
        comparison = race.run(runner, title)
        comparison.plot(own)
        _dash_rivals(own)
        own.set_title(f"{title}: {len(seeds)} runs, 95% bands")
        rows += [{"experiment": title, **row} for row in comparison.rows()]
        findings += [
            {
                "experiment": title,
                "agent": agent,
                "regret": totals["regret"],
                "growth_exponent": growth_exponent(comparison, agent),
            }
            for agent, totals in comparison.summary["agents"].items()
        ]
    return ExperimentResult(findings, figures.figure_of(axes[0]), {"": rows})


def _dash_rivals(axes: Axes) -> None:
    """Let the first curve, `ucb`'s, show through any that lies on top of it."""
    legend = axes.get_legend()
    for lines in axes.get_lines(), legend.get_lines() if legend else []:
        for line, dashes in zip(lines[1:], ("--", ":"), strict=False):
            line.set(linestyle=dashes)
