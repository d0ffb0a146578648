"""The result of a race, and its summary, CSV and plot."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assortment_gym.benchmarks.race.accounting import Accounts
from assortment_gym.benchmarks.race.bands import draw_bands, spread_out
from assortment_gym.benchmarks.race.intervals import interval
from assortment_gym.model import checks
from assortment_gym.output import figures
from assortment_gym.output.text import data_frame, latex_table
from assortment_gym.output.writing import write_csv, write_json
from assortment_gym.version import versions

OUTPUTS = ("summary.json", "runs.csv", "regret.png", "regret.pdf")
COLUMNS = ("agent", "seed", "cycle", "regret", "profit", "regret_from", "protocol", "memorised")
ROUNDING = 1e-8
"""A lead over the reference of less than this share of its profit is a tie."""


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` found. Its methods and `summary` are public, and its fields are not."""

    scenario: str
    settings: Mapping[str, Any]
    seeds: list[int]
    accounts: Accounts
    made_by: list[dict[str, Any]]

    def __repr__(self) -> str:
        title = f"Comparison(scenario={self.scenario!r}, seeds={self.seeds!r})"
        return "\n".join([title, *self.notes()])

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Totals at the last cycle with 95% intervals: the content of `summary.json`."""
        accounts = self.accounts
        return {
            "format": 1,
            "agents": {label: self._totals(label) for label in accounts.records},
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

    def _totals(self, label: str) -> dict[str, Any]:
        accounts, records = self.accounts, self.accounts.records[label]
        regret, cycles = accounts.regret[label][:, -1], accounts.cycles[-1]
        sources = {_source(run) for run in records}
        ideal = accounts.best_profit * cycles
        can_score = accounts.random_regret > 1e-9 * ideal.mean()
        least = 0 if sources == {"expected profit"} else -np.inf
        bounds = interval(regret, least)
        is_ahead = bounds["high"] is not None and bounds["high"] < -ROUNDING * abs(ideal.mean())
        return {
            "regret": bounds,
            "profit": interval([run["realised"][-1] for run in records]),
            "score": interval(1 - regret / accounts.random_regret, most=1 - least)
            if can_score
            else None,
            "share_of_best_profit": interval(1 - regret / ideal, most=1 - least)
            if (ideal > 0).all()
            else None,
            "beats_reference": bool(is_ahead and not accounts.is_optimal),
            "median_regret": float(np.median(regret)),
            "regret_from": sources.pop() if len(sources) == 1 else "mixed",
            "protocol": records[0]["protocol"],
            "memorised": any(run["memorised"] for run in records),
            "share_projected": float(np.mean([run["projected"] for run in records]) / cycles),
            "share_thrown_out": _share(records, "units_thrown_out", "units_delivered"),
            "share_sold_out": _share(records, "products_sold_out", "products_stocked"),
            "seconds_per_decision": float(np.mean([run["seconds"] for run in records]) / cycles),
        }

    def notes(self) -> list[str]:
        """A sentence for each agent that beats a best known reference by more than its interval."""
        return [
            f"{label!r} beats {self.accounts.against}: its whole interval of regret is below 0. "
            "Against the optimum, every agent's regret would be higher than shown."
            for label, totals in self.summary["agents"].items()
            if totals.get("beats_reference")  # a result that an earlier version pickled lacks it
        ]

    def rows(self) -> Iterator[dict[str, Any]]:
        """A dict for each agent, seed and checkpoint: the content of `runs.csv`."""
        for label, records in self.accounts.records.items():
            for seed, run, regret in zip(
                self.seeds, records, self.accounts.regret[label], strict=True
            ):
                for totals in zip(run["cycles"], regret.tolist(), run["realised"], strict=True):
                    cells = label, seed, *totals, _source(run), run["protocol"], run["memorised"]
                    yield dict(zip(COLUMNS, cells, strict=True))

    def difference(self, a: str, b: str) -> dict[str, float | None]:
        """Agent a's final regret less b's, paired by seed: `mean`, `low` and `high`."""
        regret = self.accounts.regret
        first, second = (regret[checks.one_of("label", label, regret)][:, -1] for label in (a, b))
        return interval(first - second)

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows of the results, with each agent's regret over the best one's."""
        agents = self.summary["agents"]
        best = min(agents, key=lambda label: agents[label]["regret"]["mean"])
        rows = [
            [
                label,
                mark_of(totals),
                totals["regret"],
                None if label == best else self.difference(label, best),
                totals["profit"],
                totals["score"],
            ]
            for label, totals in agents.items()
        ]
        return ["agent", "protocol", "regret", "behind best", "profit", "score"], rows

    def to_frame(self) -> Any:
        """A pandas `DataFrame` of `rows`."""
        return data_frame(self.rows())

    def to_latex(self) -> str:
        """The table of results as a `tabular`, for the package booktabs."""
        return latex_table(*self.table())

    def plot(self, axes: Axes | None = None) -> Figure:
        """Draw mean regret with 95% bands, on new axes unless some are given."""
        agents, is_alone = self.summary["agents"], axes is None
        lines = sum(1 + len(label) // 25 for label in agents)
        axes = axes or figures.panels(1, size=(8.5, max(4.4, 1.2 + 0.22 * lines)))[0]
        all_online = {mark_of(totals) for totals in agents.values()} == {"online"}
        curves = {
            label if all_online else marked(label, totals): self.accounts.regret[label]
            for label, totals in agents.items()
        }
        legend = draw_bands(axes, self.accounts.cycles, curves)
        legend.set_title("All learn online" if all_online else "")
        if is_alone:
            legend.set_loc("upper left")
            legend.set_bbox_to_anchor((1.01, 1))
        scale = ", log scale" if spread_out(axes, curves) else ""
        seeds = f"mean of {len(self.seeds)} seeds" if self.seeds[1:] else "one seed"
        axes.set_title(figures.wrapped(f"{self.scenario}: {seeds}", 55))
        axes.set(xlabel="Cycle", ylabel=f"Regret against {self.summary['regret_against']}{scale}")
        return figures.figure_of(axes)

    def save(self, folder: str | Path) -> None:
        """Write `summary.json`, `runs.csv`, `regret.png` and `regret.pdf`."""
        folder = Path(folder)
        write_json(folder / "summary.json", self.summary)
        write_csv(folder / "runs.csv", COLUMNS, (list(row.values()) for row in self.rows()))
        figures.save(self.plot(), folder / "regret.png", folder / "regret.pdf")


def mark_of(totals: Mapping[str, Any]) -> str:
    """How an agent came to know what it knows: its protocol, or that it memorised or refused."""
    return "memorised" if totals["memorised"] else totals["protocol"] or "refused"


def marked(label: str, totals: Mapping[str, Any]) -> str:
    """A label with its mark, for a legend."""
    return label if label == mark_of(totals) else f"{label} ({mark_of(totals)})"


def _share(runs: Sequence[Mapping[str, Any]], part: str, whole: str) -> float | None:
    """Over all runs together; None if one is too old to hold these counts, or none stocked."""
    if not all(isinstance(run.get(key), int) for run in runs for key in (part, whole)):
        return None
    total = sum(run[whole] for run in runs)
    return sum(run[part] for run in runs) / total if total else None


def _source(run: Mapping[str, Any]) -> str:
    if run["expected"] is None:
        return "realised profit"
    return "expected profit" if run.get("is_exact", True) else "mixed"
