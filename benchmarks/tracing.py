"""One episode of an agent, cycle by cycle, beside the reference on the same customers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import uniform_filter1d

from assortment_gym.benchmarks.race.comparison import marked
from assortment_gym.benchmarks.race.entry_parsing import Entries, Entry, contestants_of
from assortment_gym.benchmarks.race.recorder import Scoring
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import scoring_seeds
from assortment_gym.model.briefing import Observation
from assortment_gym.output import figures
from assortment_gym.output.text import data_frame
from assortment_gym.scenarios.lookup import ScenarioLike, name_of

_UNITS = ("stocked", "sold", "expired")
_POINTS = 50
"""Curves are averaged over this many parts of the episode, or the noise would hide the gap."""


@dataclass(frozen=True)
class Trace:
    """What `trace` saw. Its methods are public, and its fields are not."""

    title: str
    label: str
    names: Sequence[str] | None = field(repr=False)
    agent: dict[str, Any] = field(repr=False)
    reference: dict[str, Any] = field(repr=False)

    def rows(self) -> Iterator[dict[str, Any]]:
        """A dict for each cycle, from 1, and each product, from 0."""
        columns = {key: self.agent[key] for key in (*_UNITS, "attraction")}
        columns |= {f"reference_{key}": self.reference[key] for key in _UNITS}
        for cycle, product in np.ndindex(self.agent["sold"].shape):
            place = {"cycle": cycle + 1, "product": product}
            name = {"name": self.names[product]} if self.names else {}
            yield place | name | {key: each.item(cycle, product) for key, each in columns.items()}

    def to_frame(self) -> Any:
        """A pandas `DataFrame` of `rows`."""
        return data_frame(self.rows())

    def plot(self) -> Figure:
        """Draw stock, sales, sell-outs, waste and profit over time, and the stock by product."""
        *over_time, behind, by_product = figures.panels(6, size=(5, 2.6))
        cycles = np.arange(1, len(self.agent["profit"]) + 1)
        window = len(cycles) // _POINTS | 1
        order = np.argsort(-self.agent["attraction"].mean(axis=0), kind="stable")
        lines = []
        for log, colour in (self.agent, figures.RED), (self.reference, "0.3"):
            curves = {
                "Units stocked": log["stocked"],
                "Units sold": log["sold"],
                "Products sold out": (log["sold"] == log["stocked"]) & (log["stocked"] > 0),
                "Units thrown out": log["expired"],
            }
            for axes, (title, counts) in zip(over_time, curves.items(), strict=True):
                axes.plot(cycles, uniform_filter1d(counts.sum(axis=1) * 1.0, window), color=colour)
                axes.set(ylabel=title, xlabel="Cycle")
            places, stocked = np.arange(1, len(order) + 1), log["stocked"].mean(axis=0)[order]
            lines += by_product.plot(places, stocked, ".", color=colour)
        for axes in (*over_time, by_product):
            axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
        behind.plot(cycles, np.cumsum(self.reference["profit"] - self.agent["profit"]), figures.RED)
        behind.set(xlabel="Cycle", ylabel="Profit behind the reference")
        by_product.set(xlabel="Product, from the most attractive down", ylabel="Mean units stocked")
        by_product.locator_params("x", integer=True, min_n_ticks=1)
        figure = figures.figure_of(behind)
        smoothing = f"; counts are moving means of {window} cycles" if window > 1 else ""
        figure.suptitle(figures.wrapped(self.title + smoothing, 90))
        labels = figures.wrapped(self.label, 60), "reference, on the same customers"
        figure.legend(lines, labels, loc="outside lower center", ncols=2, frameon=False)
        return figure


def trace(
    scenario: ScenarioLike | None,
    agent: Entry | Entries,
    seed: int = 0,
    *,
    cycles: int | None = None,
    reference: str = "auto",
    **env_arguments: Any,
) -> Trace:
    """Play the run that `compare` scores for this agent and seed, and keep every cycle.

    `agent` is one entry of `compare`, or a dict of one that gives it a label. The other arguments
    are as there.
    """
    player, *others = contestants_of(agent)  # type: ignore[arg-type]
    if others:
        raise ValueError(f"trace follows one agent, got {1 + len(others)}")
    (seed,) = scoring_seeds(seed, 1)
    horizon: dict[str, Any] = {} if cycles is None else {"horizon": cycles}
    make_env = partial(_LoggingEnv, scenario, **env_arguments | horizon)
    player.rehearse(make_env)
    scoring, own, best = Scoring(reference, "realised"), make_env(), make_env()
    record = player.play(own, seed, scoring)
    contestants_of("clairvoyant")[0].play(best, seed, scoring)
    title = f"{name_of(scenario, env_arguments)}, seed {seed}"
    return Trace(title, marked(player.label, record), own.instance.names, own.log(), best.log())


class _LoggingEnv(AssortInvEnv):
    def reset(self, **arguments: Any) -> tuple[Observation, dict[str, Any]]:
        self._cycles: list[dict[str, Any]] = []
        return super().reset(**arguments)

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        attractions = self.instance.attractions  # the step moves them on to the next cycle's
        outcome = observation, profit, *_ = super().step(action)
        stocked, sold = observation["stocked"].copy(), observation["sales"].copy()
        units = {
            "stocked": stocked,
            "sold": sold,
            "expired": stocked - sold - observation["inventory"],
        }
        self._cycles.append(units | {"attraction": attractions, "profit": profit})
        return outcome

    def log(self) -> dict[str, Any]:
        """The latest episode, with a row for each cycle under each key."""
        return {key: np.array([cycle[key] for cycle in self._cycles]) for key in self._cycles[0]}
