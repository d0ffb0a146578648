"""`Comparison`, the result of a race, with its summary, table, CSV and plot.

docs/reference/results.md explains each figure and each file.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assortment_gym.benchmarks.race.accounting import Accounts, Records
from assortment_gym.benchmarks.race.intervals import draw_bands, interval
from assortment_gym.benchmarks.race.recorder import Record
from assortment_gym.model import checks
from assortment_gym.output import figures
from assortment_gym.output.html_table import html_table
from assortment_gym.output.labels import display_names, with_suffix
from assortment_gym.output.latex_table import latex_table
from assortment_gym.output.result_table import Position, best_in_columns
from assortment_gym.output.scales import Scale, check_scale, set_scale
from assortment_gym.output.text import data_frame
from assortment_gym.output.writing import write_csv, write_json
from assortment_gym.version import versions

OUTPUTS = ("summary.json", "runs.csv", "regret.png", "regret.pdf")
"""The files that `Comparison.save` writes."""
COLUMNS = ("agent", "seed", "cycle", "regret", "profit", "regret_from", "protocol", "memorised")
"""The columns of `runs.csv`."""
TIE_TOLERANCE = 1e-8
"""An agent ties with the reference if it earns more by less than this share of the reference's
profit."""
_SHARE_HEADING = "share of best profit"
_MIN_RANDOM_REGRET = 1e-9
"""A score divides by the regret of `random`. Below this share of the reference's profit, that
regret counts as zero, and there is no score."""


@dataclass(frozen=True, repr=False)
class Comparison:
    """The result of `compare`: every agent's regret and profit, on every seed.

    Its methods and `summary` are public, and its fields are not.

    Example:
        >>> race = compare("meta-small", ["thompson", "greedy"], cycles=50, seeds=5)
        >>> regret = race.summary["agents"]["thompson"]["regret"]
        >>> lead = race.difference("greedy", "thompson")
        >>> race.save("results")
    """

    scenario: str
    settings: Mapping[str, Any]
    seeds: list[int]
    accounts: Accounts
    made_by: list[dict[str, Any]]
    """The versions of this library that played the runs, each with its number of runs."""

    def __repr__(self) -> str:
        title = f"Comparison(scenario={self.scenario!r}, seeds={self.seeds!r})"
        return "\n".join([title, *self.notes()])

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        header, rows = shown_table(self)
        notes = [f"Regret is measured against {self.accounts.against}.", *self.notes()]
        return html_table(title_of(self), header, rows, _best_cells(header, rows), notes)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The totals at the last cycle, as plain JSON. It is the content of `summary.json`.

        `summary["agents"][label]` has an agent's `regret`, `profit`, `score` and more. Each of
        these three is a dict with the `mean` over the seeds, and the `low` and `high` ends of its
        95% confidence interval. docs/reference/results.md lists all entries.
        """
        accounts = self.accounts
        return {
            "format": 1,
            "agents": {label: _totals_of(label, accounts) for label in accounts.records},
            "regret_against": accounts.against,
            "reference_gap": accounts.reference_gap,
            "best_profit_per_cycle": float(accounts.best_profit.mean()),
            "settings": {
                "scenario": self.scenario,
                "cycles": accounts.cycles[-1],
                "seeds": self.seeds,
                **self.settings,
            },
            "versions": versions(),
            "made_by": self.made_by,
        }

    def notes(self) -> list[str]:
        """Say which agents beat the reference, which can happen if it is not proven optimal.

        Returns:
            A sentence for each agent whose whole interval of regret is below 0.
        """
        return [
            f"{label!r} beats {self.accounts.against}: its whole interval of regret is below 0. "
            "Against the true optimum, every agent's regret would be higher than shown."
            for label, totals in self.summary["agents"].items()
            if totals.get("beats_reference")  # a result that an earlier version pickled lacks it
        ]

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the points of the regret curves, which are the rows of `runs.csv`.

        Yields:
            A dict for each agent, seed and recorded cycle, with the keys `agent`, `seed`, `cycle`,
            `regret`, `profit`, `regret_from`, `protocol` and `memorised`. Regret and profit are
            totals up to that cycle.
        """
        for label, runs in self.accounts.records.items():
            curves = self.accounts.regret[label].tolist()
            for seed, run, curve in zip(self.seeds, runs, curves, strict=True):
                points = zip(run["cycles"], curve, run["realised"], strict=True)
                for cycle, regret, profit in points:
                    yield {
                        "agent": label,
                        "seed": seed,
                        "cycle": cycle,
                        "regret": regret,
                        "profit": profit,
                        "regret_from": _regret_source(run),
                        "protocol": run["protocol"],
                        "memorised": run["memorised"],
                    }

    def difference(self, a: str, b: str) -> dict[str, float | None]:
        """Compare two agents seed by seed, which is more precise than comparing their intervals.

        Args:
            a: The label of one agent.
            b: The label of another.

        Returns:
            The `mean` of a's final regret minus b's, which is positive if b is better, and the
            `low` and `high` ends of its 95% interval. With one seed, the ends are None.

        Raises:
            ValueError: If no agent has one of the labels.
        """
        regret = self.accounts.regret
        final_of_a = regret[checks.one_of("label", a, regret)][:, -1]
        final_of_b = regret[checks.one_of("label", b, regret)][:, -1]
        return interval(final_of_a - final_of_b)

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """Return the table of results.

        `assortment-gym compare`, `to_latex` and notebooks show it without the column "score".

        Returns:
            The header, and a row for each agent. The column "behind best" is the agent's
            `difference` from the agent with the least mean regret, and None for that agent itself.
        """
        agents = self.summary["agents"]
        best = min(agents, key=lambda label: agents[label]["regret"]["mean"])
        rows = [
            [
                label,
                shown_protocol(totals),
                totals["regret"],
                None if label == best else self.difference(label, best),
                totals["profit"],
                totals["score"],
                totals["share_of_best_profit"],
            ]
            for label, totals in agents.items()
        ]
        header = ["agent", "protocol", "regret", "behind best", "profit", "score", _SHARE_HEADING]
        return header, rows

    def to_frame(self) -> Any:
        """Return `rows` as a pandas `DataFrame`.

        Raises:
            ImportError: If pandas is not installed.
        """
        return data_frame(self.rows())

    def to_latex(self, *, labels: Mapping[str, str] | None = None) -> str:
        r"""Return the table of results as a LaTeX `tabular`, which needs the package booktabs.

        The numbers in a column have the same decimals, the best entries are bold, and the table
        fits the width of an `article` page.

        Args:
            labels: Display names by label, such as `{"ucb": r"UCB, $\alpha = 1$"}`. They are LaTeX,
                and are not escaped. Any other label is shown as text.

        Raises:
            ValueError: If a key of `labels` is not the label of an agent.
        """
        names = display_names(self.accounts.records, labels)
        header, rows = shown_table(self)
        named_rows = [[names[label], *cells] for label, *cells in rows]
        return latex_table(header, named_rows, _best_cells(header, rows))

    def plot(
        self,
        axes: Axes | None = None,
        *,
        scale: Scale = "auto",
        labels: Mapping[str, str] | None = None,
    ) -> Figure:
        r"""Draw each agent's mean regret over the cycles, with its 95% interval as a band.

        Args:
            axes: The Matplotlib axes to draw on. By default a new figure is made.
            scale: "linear", "log" for a logarithmic axis of regret, or "loglog" for one of cycles
                too. "auto" is logarithmic if a curve would end in the lowest tenth of the plot. If
                a mean regret is zero or negative, a logarithmic axis is linear near zero.
            labels: Display names by label, such as `{"ucb": r"UCB, $\alpha = 1$"}`. Matplotlib gets
                them as they are. Any other label is shown as text.

        Returns:
            The figure that holds the plot.

        Raises:
            ValueError: If the scale or a key of `labels` is unknown, or if Matplotlib cannot read
                the math text in a name.
        """
        check_scale(scale)
        agents = self.summary["agents"]
        names = display_names(agents, labels)
        is_new_figure = axes is None
        if axes is None:
            legend_lines = sum(1 + len(label) // 25 for label in agents)  # long labels wrap
            height = max(4.4, 1.2 + 0.22 * legend_lines)  # inches: margins, and 0.22 for each line
            axes = figures.panels(1, size=(8.5, height))[0]

        protocols = {label: shown_protocol(totals) for label, totals in agents.items()}
        all_online = set(protocols.values()) == {"online"}
        if not all_online:
            names = {label: label_with_protocol(names[label], protocols[label]) for label in agents}
        curves = self.accounts.regret
        legend = draw_bands(axes, self.accounts.cycles, curves, names)
        legend.set_title("All learn online" if all_online else "")
        if is_new_figure:  # there is room for the legend beside the axes
            legend.set_loc("upper left")
            legend.set_bbox_to_anchor((1.01, 1))

        scale_note = set_scale(axes, scale, [runs.mean(axis=0) for runs in curves.values()])
        seeds = f"mean of {len(self.seeds)} seeds" if len(self.seeds) > 1 else "one seed"
        axes.set_title(figures.wrapped(f"{self.scenario}: {seeds}", width=55))
        axes.set_xlabel("Cycle, log scale" if scale == "loglog" else "Cycle")
        axes.set_ylabel(f"Regret against {self.accounts.against}{scale_note}")
        return figures.figure_of(axes)

    def save(self, folder: str | Path) -> None:
        """Write `summary.json`, `runs.csv`, `regret.png` and `regret.pdf`.

        Args:
            folder: Where to write them. Files with these names are replaced.

        Raises:
            OSError: If a file cannot be written.
        """
        folder = Path(folder)
        write_json(folder / "summary.json", self.summary)
        cells = ([row[column] for column in COLUMNS] for row in self.rows())
        write_csv(folder / "runs.csv", COLUMNS, cells)
        figures.save(self.plot(), folder / "regret.png", folder / "regret.pdf")


def title_of(race: Comparison) -> str:
    """The line above a race's table."""
    size = f"{race.scenario}, {race.accounts.cycles[-1]:,} cycles"
    if len(race.seeds) == 1:
        return f"{size}, one seed"
    return f"{size}, {len(race.seeds)} seeds: means with 95% intervals"


def shown_table(race: Comparison) -> tuple[list[str], list[list[Any]]]:
    """A race's table as users see it, without the column "score".

    The score is `1 - regret / regret of random`. Where `random` does very badly, even a poor agent
    scores close to 1.
    """
    header, rows = race.table()
    score = header.index("score")
    for row in header, *rows:
        del row[score]
    return header, rows


def _best_cells(header: list[str], rows: list[list[Any]]) -> set[Position]:
    """The cells with the least regret, the most profit and the highest share."""
    regret, profit, share = map(header.index, ("regret", "profit", _SHARE_HEADING))
    return best_in_columns(rows, {regret: min, profit: max, share: max})


def shown_protocol(totals: Mapping[str, Any]) -> str:
    """The word for an agent in a table's column "protocol", from its totals or one of its records.

    It is "memorised" if the agent may have been trained on what is scored (see `protocols`),
    "refused" if it declined to play the env, and otherwise its protocol, such as "online".
    """
    if totals["memorised"]:
        return "memorised"
    return totals["protocol"] or "refused"


def label_with_protocol(label: str, protocol: str) -> str:
    """An agent's text in a legend, such as "mine (pretrained)"."""
    return label if label == protocol else with_suffix(label, f" ({protocol})")


def _totals_of(label: str, accounts: Accounts) -> dict[str, Any]:
    """One agent's entry in the summary."""
    runs, cycles = accounts.records[label], accounts.cycles[-1]
    regret = accounts.regret[label][:, -1]  # for each seed
    reference_profit = accounts.best_profit * cycles  # for each seed

    # The interval is clipped at 0 only where regret is not seen below it. Luck can put an agent
    # ahead with realised profits, and so can skill if the reference is only the best known.
    sources = {_regret_source(run) for run in runs}
    if sources == {"expected profit"} and (regret >= 0).all():
        least_regret, most_share = 0.0, 1.0
    else:
        least_regret, most_share = -np.inf, np.inf
    regret_interval = interval(regret, least=least_regret)

    score = share_of_best_profit = None
    if accounts.random_regret > _MIN_RANDOM_REGRET * reference_profit.mean():
        score = interval(1 - regret / accounts.random_regret, most=most_share)
    if (reference_profit > 0).all():
        share_of_best_profit = interval(1 - regret / reference_profit, most=most_share)

    highest_regret = regret_interval["high"]
    tie = TIE_TOLERANCE * abs(reference_profit.mean())
    is_ahead = highest_regret is not None and highest_regret < -tie
    return {
        "regret": regret_interval,
        "profit": interval([run["realised"][-1] for run in runs]),
        "score": score,
        "share_of_best_profit": share_of_best_profit,
        "beats_reference": bool(is_ahead and not accounts.is_optimal),
        "median_regret": float(np.median(regret)),
        "regret_from": sources.pop() if len(sources) == 1 else "mixed",
        "protocol": runs[0]["protocol"],
        "memorised": any(run["memorised"] for run in runs),
        "share_projected": float(np.mean([run["projected"] for run in runs]) / cycles),
        "share_thrown_out": _pooled_share(runs, "units_thrown_out", "units_delivered"),
        "share_sold_out": _pooled_share(runs, "products_sold_out", "products_stocked"),
        "seconds_per_decision": float(np.mean([run["seconds"] for run in runs]) / cycles),
    }


def _pooled_share(runs: Records, part: str, whole: str) -> float | None:
    """The sum of the count `part` over all runs, divided by the sum of the count `whole`.

    It is None if the divisor is 0, or if a run was stored by a version that lacked these counts.
    """
    if not all(isinstance(run.get(key), int) for run in runs for key in (part, whole)):
        return None
    total = sum(run[whole] for run in runs)
    return sum(run[part] for run in runs) / total if total else None


def _regret_source(run: Record) -> str:
    """Which kind of profit a run's regret is computed from: the value of `regret_from`."""
    if run["expected"] is None:
        return "realised profit"
    return "expected profit" if run.get("is_exact", True) else "mixed"
