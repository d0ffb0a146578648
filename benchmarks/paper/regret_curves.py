"""The paper's experiments that plot regret against the cycle.

Their instances are small enough for an exact optimum. See "Small settings", "Counterexample" and
"Extensions" in docs/methods/paper.md.
"""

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
    """The race that one panel of a figure shows."""

    scenario: str
    contestants: Sequence[Contestant]
    env_arguments: Mapping[str, Any] = {}


def small(runner: Runner, quick: bool) -> ExperimentResult:
    """Race the paper's three agents in its two small settings."""
    agents = contestants_of("ucb,ucb-v-only,greedy")
    races = {f"Setting {n}": _Panel(f"small-{n}", agents) for n in (1, 2)}
    result = _race_all(runner, quick, races, figures.panels(2))
    for axes in result.figure.axes:  # linear growth of regret shows only on a linear scale
        axes.set(yscale="linear", ylabel="Regret against the optimal plan")
    return result


def counterexample(runner: Runner, quick: bool) -> ExperimentResult:
    """Run the paper's Example 2, in which optimism about the attractions alone is not enough.

    The profit of stocking both products is not monotone in v2, the attraction of product 2. An
    overestimate of v2 therefore makes `ucb-v-only` leave that product out, and never learn of it.
    """
    left, right = figures.panels(2)
    races = {"Example 2": _Panel("counterexample", contestants_of("ucb,ucb-v-only"))}
    result = _race_all(runner, quick, races, [right])

    profits = _draw_profit_against_v2(left)
    return replace(result, data={**result.data, "-profit": profits})


def _draw_profit_against_v2(axes: Axes) -> list[dict[str, float]]:
    """Draw the exact expected profit of two plans in Example 2, and return the points as rows."""
    instance = SCENARIOS["counterexample"].bounding_instance
    grid = np.linspace(0, 1, 101).tolist()
    both = [
        expected_profit(replace(instance, attractions=np.array([1, v2])), [1, 1]) for v2 in grid
    ]
    alone = expected_profit(instance, [1, 0])
    axes.plot(grid, both, color="black", label="stock both products")
    axes.axhline(alone, color="0.5", linestyle="--", label="stock product 1 alone")
    axes.set(
        xlabel="Attraction of product 2, $v_2$", ylabel="Expected profit per cycle", xlim=(0, 1)
    )
    axes.set_title("Example 2: exact profit")
    axes.legend(frameon=False)
    return [
        {"v2": v2, "both_products": profit, "product_1_alone": alone}
        for v2, profit in zip(grid, both, strict=True)
    ]


def extensions(runner: Runner, quick: bool) -> ExperimentResult:
    """Race the paper's extensions in Setting 1. It proves bounds for them, and runs none."""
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
    # The fifth panel is alone in its row, so it takes the whole width.
    axes[-1].set_subplotspec(axes[-1].get_gridspec()[-1, :])  # type: ignore[index]
    return _race_all(runner, quick, races, axes)


def short_oracle(epsilon: float, instance: Instance) -> Ints:
    """Return the worst plan that still earns a share 1 - ε of the optimal expected profit.

    This is the least helpful oracle that meets the paper's definition of an ε-δ oracle with δ = 0.
    """
    problem = Problem.of(instance)
    lattice, values = plan_values(problem)
    is_good_enough = values >= (1 - epsilon) * values.max() - problem.tie_tolerance
    worst = int(np.where(is_good_enough, values, np.inf).argmin())
    return lattice.levels(worst)


def growth_exponent(comparison: Comparison, agent: str) -> float | None:
    """Fit mean regret ∝ t^a to the last nine tenths of the cycles t, and return the exponent a.

    An exponent of 1 is linear growth. It is None if the mean regret there is not always positive.
    """
    cycles = np.array(comparison.accounts.cycles)
    late = cycles >= cycles[-1] / 10
    regret = comparison.accounts.regret[agent].mean(axis=0)[late]
    if (regret <= 0).any():
        return None
    slope, _ = np.polyfit(np.log(cycles[late]), np.log(regret), 1)
    return float(slope)


def _race_all(
    runner: Runner, quick: bool, races: Mapping[str, _Panel], all_axes: Sequence[Axes]
) -> ExperimentResult:
    """Run each race, and draw it in the matching axes. `races` is keyed by the panels' titles."""
    cycles, seeds = (200, range(2)) if quick else (10_000, range(10))
    findings, rows = [], []
    for axes, (title, panel) in zip(all_axes, races.items(), strict=True):
        race = Race(panel.scenario, panel.contestants, cycles, seeds, dict(panel.env_arguments))
        comparison = race.run(runner, title)
        comparison.plot(axes)
        _dash_rivals(axes)
        axes.set_title(f"{title}: {len(seeds)} runs, 95% bands")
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
    return ExperimentResult(findings, figures.figure_of(all_axes[0]), {"": rows})


def _dash_rivals(axes: Axes) -> None:
    """Dash the curves after the first, so that `ucb`'s stays visible where they cover it."""
    legend = axes.get_legend()
    legend_lines = legend.get_lines() if legend else []
    for lines in axes.get_lines(), legend_lines:
        for line, dashes in zip(lines[1:], ("--", ":"), strict=False):
            line.set(linestyle=dashes)
