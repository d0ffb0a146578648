"""`trace`: one episode of an agent, cycle by cycle, beside the reference on the same customers.

A race says how much an agent loses, and a trace helps to see why. See "Traces" in
docs/reference/results.md.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.ndimage import uniform_filter1d

from assortment_gym.benchmarks.race.comparison import label_with_protocol, shown_protocol
from assortment_gym.benchmarks.race.entry_parsing import Entries, Entry, contestants_of
from assortment_gym.benchmarks.race.recorder import Scoring
from assortment_gym.benchmarks.race.running import CLAIRVOYANT, with_cycles_as_horizon
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.reference import require_reference
from assortment_gym.envs.seeds import scoring_seeds
from assortment_gym.model.briefing import Observation
from assortment_gym.output import figures
from assortment_gym.output.labels import display_names
from assortment_gym.output.text import data_frame
from assortment_gym.scenarios.lookup import ScenarioLike, name_of

Log = dict[str, Any]
"""The arrays of one episode. "profit" has the shape (cycles,). "stocked", "sold", "expired" and
"attraction" have the shape (cycles, products)."""

_UNIT_COUNTS = ("stocked", "sold", "expired")
_WINDOWS_PER_EPISODE = 50
"""A plotted count is a moving mean over about 1/50 of the episode. Without that, noise would hide
the difference between the agent and the reference."""
_REFERENCE_GREY = "0.3"


def trace(
    scenario: ScenarioLike | None,
    agent: Entry | Entries,
    seed: int = 0,
    *,
    cycles: int | None = None,
    reference: str = "auto",
    **env_arguments: Any,
) -> Trace:
    """Play the episode that `compare` scores for one agent and seed, and keep every cycle of it.

    The reference plays the same episode, with the same customers.

    Args:
        scenario: Anything that the env takes as its scenario.
        agent: One entry of `compare`'s `agents`, or a dict from a label to one entry.
        seed: The env seed of the episode.
        cycles: The length of the episode. The default is the scenario's horizon.
        reference: With lead times or shelf lives, which policy is the reference: "optimal",
            "heuristic", or "auto" for the optimal one if it can be found in about ten seconds.
        **env_arguments: Any other argument of the env, such as `carryover`.

    Returns:
        A `Trace`, with the methods `rows`, `to_frame` and `plot`.

    Raises:
        ValueError: If an argument is invalid, `agent` holds several agents, or the agent does not
            support this env (`Refusal`).
        TypeError: If `agent` is not an entry that `compare` takes.
        RuntimeError: If your own agent fails.

    Example:
        >>> episode = trace("small-1", "ucb", seed=0, cycles=100)
        >>> episode.plot().savefig("trace.png")
    """
    contestants = contestants_of(agent)  # type: ignore[arg-type]
    if len(contestants) > 1:
        raise ValueError(f"trace follows one agent, got {len(contestants)}")
    (contestant,) = contestants
    (seed,) = scoring_seeds(seed, 1)
    env_arguments = with_cycles_as_horizon(env_arguments, cycles)
    agent_env = _LoggingEnv(scenario, **env_arguments)
    reference_env = _LoggingEnv(agent_env.config)

    require_reference(agent_env.briefing, agent_env.instance)
    contestant.check(agent_env.config)
    scoring = Scoring(reference, measure="realised")
    record = contestant.play(agent_env, seed, scoring)
    contestant.review([record])
    CLAIRVOYANT.play(reference_env, seed, scoring)
    return Trace(
        title=f"{name_of(scenario, env_arguments)}, seed {seed}",
        label=contestant.label,
        protocol=shown_protocol(record),
        names=agent_env.instance.names,
        agent=agent_env.log(),
        reference=reference_env.log(),
    )


@dataclass(frozen=True)
class Trace:
    """The result of `trace`: what the agent and the reference stocked and sold in each cycle.

    Its methods are public, and its fields are not.
    """

    title: str
    label: str
    names: Sequence[str] | None = field(repr=False)
    agent: Log = field(repr=False)
    reference: Log = field(repr=False)
    protocol: str | None = None
    """It is None in a trace that an earlier version pickled, whose label ends with its protocol."""

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield a row for each cycle and product.

        Yields:
            A dict with the `cycle` (from 1), the `product` (from 0), its `name` if products have
            names, the units `stocked`, `sold` and `expired`, and the true `attraction`. The
            reference's units are `reference_stocked`, `reference_sold` and `reference_expired`.
        """
        columns = {key: self.agent[key] for key in (*_UNIT_COUNTS, "attraction")}
        columns |= {f"reference_{key}": self.reference[key] for key in _UNIT_COUNTS}
        for cycle, product in np.ndindex(self.agent["sold"].shape):
            row: dict[str, Any] = {"cycle": cycle + 1, "product": product}
            if self.names:
                row["name"] = self.names[product]
            for key, values in columns.items():
                row[key] = values.item(cycle, product)
            yield row

    def to_frame(self) -> Any:
        """Return `rows` as a pandas `DataFrame`.

        Raises:
            ImportError: If pandas is not installed.
        """
        return data_frame(self.rows())

    def plot(self, *, labels: Mapping[str, str] | None = None) -> Figure:
        """Draw the agent beside the reference.

        Args:
            labels: A display name for the agent, by its label. Matplotlib gets it as it is,
                so it may contain math text.

        Returns:
            A figure of six panels. Five show stock, sales, sell-outs, waste and lost profit over
            the cycles, and the last shows the mean stock of each product.

        Raises:
            ValueError: If a key of `labels` is not the agent's label.
        """
        name = display_names([self.label], labels)[self.label]
        if self.protocol:
            name = label_with_protocol(name, self.protocol)
        *count_panels, profit_panel, product_panel = figures.panels(6, size=(5, 2.6))
        cycles = np.arange(1, len(self.agent["profit"]) + 1)
        window = len(cycles) // _WINDOWS_PER_EPISODE
        if window % 2 == 0:  # only an odd window is centred on its cycle
            window += 1
        by_attraction = np.argsort(-self.agent["attraction"].mean(axis=0), kind="stable")

        legend_lines = []
        for log, colour in (self.agent, figures.RED), (self.reference, _REFERENCE_GREY):
            _plot_counts(count_panels, cycles, log, window, colour)
            legend_lines += _plot_stock_by_product(product_panel, log, by_attraction, colour)
        for axes in (*count_panels, product_panel):
            _, top = axes.get_ylim()
            axes.set_ylim(0, 1.05 * top)  # from zero, with 5% of room above
        lost_profit = np.cumsum(self.reference["profit"] - self.agent["profit"])
        profit_panel.plot(cycles, lost_profit, figures.RED)
        profit_panel.set(xlabel="Cycle", ylabel="Profit behind the reference")

        figure = figures.figure_of(profit_panel)
        smoothing = f"; counts are moving means of {window} cycles" if window > 1 else ""
        figure.suptitle(figures.wrapped(self.title + smoothing, width=90))
        texts = figures.wrapped(name, width=60), "reference, on the same customers"
        figure.legend(legend_lines, texts, loc="outside lower center", ncols=2, frameon=False)
        return figure


def _plot_counts(panels: Sequence[Axes], cycles: Any, log: Log, window: int, colour: str) -> None:
    """Draw four counts over the cycles, each summed over the products, as moving means."""
    counts_by_title = {
        "Units stocked": log["stocked"],
        "Units sold": log["sold"],
        "Products sold out": (log["sold"] == log["stocked"]) & (log["stocked"] > 0),
        "Units thrown out": log["expired"],
    }
    for axes, (title, counts) in zip(panels, counts_by_title.items(), strict=True):
        totals = counts.sum(axis=1).astype(float)
        axes.plot(cycles, uniform_filter1d(totals, window), color=colour)
        axes.set(ylabel=title, xlabel="Cycle")


def _plot_stock_by_product(axes: Axes, log: Log, by_attraction: Any, colour: str) -> list[Line2D]:
    """Draw each product's mean stock. `by_attraction` lists the products, most attractive first."""
    ranks = np.arange(1, len(by_attraction) + 1)
    lines = axes.plot(ranks, log["stocked"].mean(axis=0)[by_attraction], ".", color=colour)
    axes.set(xlabel="Product, from the most attractive down", ylabel="Mean units stocked")
    axes.locator_params("x", integer=True, min_n_ticks=1)
    return lines


class _LoggingEnv(AssortInvEnv):
    """An env that keeps every cycle since its latest reset."""

    def reset(self, **arguments: Any) -> tuple[Observation, dict[str, Any]]:
        self._cycles: list[dict[str, Any]] = []
        return super().reset(**arguments)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        attractions = self.instance.attractions  # read first, since the step may change them
        observation, profit, terminated, truncated, info = super().step(action)
        stocked, sold = observation["stocked"].copy(), observation["sales"].copy()
        self._cycles.append(
            {
                "stocked": stocked,
                "sold": sold,
                "expired": stocked - sold - observation["inventory"],
                "attraction": attractions,
                "profit": profit,
            }
        )
        return observation, profit, terminated, truncated, info

    def log(self) -> Log:
        """The cycles since the latest reset, as arrays."""
        return {key: np.array([cycle[key] for cycle in self._cycles]) for key in self._cycles[0]}
