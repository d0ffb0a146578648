"""The result of a race, and its summary, CSV and plot."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from assortment_gym.benchmarks.race.bands import draw_bands
from assortment_gym.benchmarks.race.intervals import interval
from assortment_gym.benchmarks.race.regret import Accounts
from assortment_gym.output import figures
from assortment_gym.output.writing import write_csv, write_json
from assortment_gym.version import versions

OUTPUTS = ("summary.json", "runs.csv", "regret.png", "regret.pdf")
COLUMNS = ("agent", "seed", "cycle", "regret", "profit", "regret_from", "protocol", "memorised")


@dataclass(frozen=True)
class Comparison:
    """What `compare` found. Its public parts are `summary`, `rows`, `plot` and `save`."""

    scenario: str
    settings: Mapping[str, Any] = field(repr=False)
    seeds: list[int]
    accounts: Accounts = field(repr=False)
    made_by: list[dict[str, Any]] = field(repr=False)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Totals at the last cycle with 95% intervals: the content of `summary.json`."""
        accounts = self.accounts
        quality = "optimal" if accounts.is_optimal else "best known"
        reference = "policy" if "lead_time" in self.settings else "plan"
        return {
            "format": 1,
            "agents": {label: self._totals(label) for label in accounts.books},
            "regret_against": f"the {quality} {reference}",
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
        accounts, books = self.accounts, self.accounts.books[label]
        regret, cycles = accounts.regret[label][:, -1], accounts.cycles[-1]
        sources = {_source(run) for run in books}
        ideal = accounts.best_profit * cycles
        can_score = accounts.random_regret > 1e-9 * ideal.mean()
        least = 0 if sources == {"expected profit"} else -np.inf
        return {
            "regret": interval(regret, least),
            "profit": interval([run["realised"][-1] for run in books]),
            "score": interval(1 - regret / accounts.random_regret, most=1 - least)
            if can_score
            else None,
            "share_of_best_profit": interval(1 - regret / ideal, most=1 - least)
            if (ideal > 0).all()
            else None,
            "median_regret": float(np.median(regret)),
            "regret_from": sources.pop() if len(sources) == 1 else "mixed",
            "protocol": books[0]["protocol"],
            "memorised": any(run["memorised"] for run in books),
            "share_projected": float(np.mean([run["projected"] for run in books]) / cycles),
            "seconds_per_decision": float(np.mean([run["seconds"] for run in books]) / cycles),
        }

    def rows(self) -> Iterator[dict[str, Any]]:
        """A dict for each agent, seed and checkpoint: the content of `runs.csv`."""
        for label, books in self.accounts.books.items():
            for seed, run, regret in zip(
                self.seeds, books, self.accounts.regret[label], strict=True
            ):
                for totals in zip(run["cycles"], regret.tolist(), run["realised"], strict=True):
                    cells = label, seed, *totals, _source(run), run["protocol"], run["memorised"]
                    yield dict(zip(COLUMNS, cells, strict=True))

    def plot(self, axes: Axes | None = None) -> Figure:
        """Draw mean regret with 95% bands, on new axes unless some are given."""
        axes = axes or figures.panels(1, size=(7, 4.2))[0]
        notes = {
            label: " (memorised)" if totals["memorised"] else " (pretrained)"
            for label, totals in self.summary["agents"].items()
            if totals["protocol"] == "pretrained"
        }
        curves = {
            label + notes.get(label, ""): runs for label, runs in self.accounts.regret.items()
        }
        draw_bands(axes, self.accounts.cycles, curves)
        seeds = f"mean of {len(self.seeds)} seeds, 95% bands" if self.seeds[1:] else "one seed"
        axes.set_title(f"{figures.literal(self.scenario)}: {seeds}")
        axes.set(xlabel="Cycle", ylabel=f"Regret against {self.summary['regret_against']}")
        return figures.figure_of(axes)

    def save(self, folder: str | Path) -> None:
        """Write `summary.json`, `runs.csv`, `regret.png` and `regret.pdf`."""
        folder = Path(folder)
        write_json(folder / "summary.json", self.summary)
        write_csv(folder / "runs.csv", COLUMNS, (list(row.values()) for row in self.rows()))
        figures.save(self.plot(), folder / "regret.png", folder / "regret.pdf")


def _source(run: Mapping[str, Any]) -> str:
    if run["expected"] is None:
        return "realised profit"
    return "expected profit" if run.get("is_exact", True) else "mixed"
