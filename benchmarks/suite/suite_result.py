"""What a run of the suite found: its summary, table, CSV and picture."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from assortment_gym.benchmarks.race.comparison import ROUNDING, mark_of
from assortment_gym.benchmarks.suite.score_plot import plot_scores
from assortment_gym.benchmarks.suite.scores import estimate_loss, percentile_interval, score_of
from assortment_gym.benchmarks.suite.stored_results import Outcome, Outcomes
from assortment_gym.benchmarks.suite.tasks import SUITE, TAGS, VERSION
from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats
from assortment_gym.output import figures
from assortment_gym.output.text import data_frame, latex_table
from assortment_gym.output.writing import write_csv, write_json
from assortment_gym.version import versions

OUTPUTS = ("summary.json", "runs.csv", "scores.png", "scores.pdf")

ByTask = Mapping[str, Outcome]


@dataclass(frozen=True, repr=False)
class SuiteResult:
    """What `run_suite` found. Its methods and `summary` are public, and its fields are not."""

    tasks: list[str]
    agents: Outcomes
    baselines: Outcomes
    references: Mapping[str, Sequence[float]]
    made_by: list[dict[str, Any]]

    def __repr__(self) -> str:
        return "\n".join([f"SuiteResult(tasks={self.tasks!r})", *self.notes()])

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Scores with 95% intervals: the content of `summary.json`."""
        return {
            "format": 1,
            "suite": VERSION,
            "tasks": self.tasks,
            "agents": {label: self._totals(own) for label, own in self.agents.items()},
            "baselines": {label: self._totals(own) for label, own in self.baselines.items()},
            "versions": versions(),
            "made_by": self.made_by,
        }

    def difference(self, a: str, b: str) -> dict[str, float]:
        """The score of a less that of b, paired by seed. Either may be a baseline."""
        everyone = self._side_by_side(self.agents, self.baselines)
        return self._lead(*(everyone[checks.one_of("label", label, everyone)] for label in (a, b)))

    def ranking(self) -> dict[str, Any]:
        """The summaries of agents and baselines together, from the highest score down."""
        everyone = self._side_by_side(self.summary["agents"], self.summary["baselines"])
        return dict(sorted(everyone.items(), key=lambda item: -item[1]["score"]["mean"]))

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """The header and the rows of the ranking, with scores by tag and the tasks refused."""
        rows = [
            [
                label,
                mark_of(totals),
                totals["score"],
                *(round(tag["score"]["mean"]) for tag in totals["tags"].values()),
                totals["tasks_refused"],
            ]
            for label, totals in self.ranking().items()
        ]
        return ["agent", "protocol", "score", *self._tags, "refused"], rows

    def notes(self) -> list[str]:
        """A sentence for each task on which an agent beats the reference beyond its interval."""
        return [
            f"{label!r} beats the best known reference on {name}: its whole interval of profit is "
            "above the reference's. A task's score stops at 100."
            for label, totals in self.summary["agents"].items()
            for name, task in totals["tasks"].items()
            if task.get("beats_reference")  # a result that an earlier version pickled lacks it
        ]

    def rows(self) -> Iterator[dict[str, Any]]:
        """A dict for each agent or baseline, task and seed: the content of `runs.csv`."""
        for label, own in self._side_by_side(self.agents, self.baselines).items():
            for name in self.tasks:
                outcome, seeds = own[name], SUITE[name].seeds
                profits = outcome.profits or [None] * len(seeds)
                for seed, profit, best in zip(seeds, profits, self.references[name], strict=True):
                    yield {
                        "agent": label,
                        "is_baseline": label not in self.agents,
                        "task": name,
                        "seed": seed,
                        "profit": profit,
                        "reference_profit": best,
                        **_marks(outcome),
                    }

    def to_frame(self) -> Any:
        """A pandas `DataFrame` of `rows`."""
        return data_frame(self.rows())

    def to_latex(self) -> str:
        """The ranking as a `tabular`, for the package booktabs."""
        return latex_table(*self.table())

    def plot(self) -> Figure:
        """Draw everyone's score, over all the chosen tasks and by tag."""
        return plot_scores(self.ranking(), self.agents, len(self.tasks))

    def save(self, folder: str | Path) -> None:
        """Write `summary.json`, `runs.csv`, `scores.png` and `scores.pdf`."""
        folder, rows = Path(folder), list(self.rows())
        write_json(folder / "summary.json", self.summary)
        write_csv(folder / "runs.csv", list(rows[0]), (list(row.values()) for row in rows))
        figures.save(self.plot(), folder / "scores.png", folder / "scores.pdf")

    @cached_property
    def _tags(self) -> dict[str, list[str]]:
        tagged = {tag: [name for name in self.tasks if tag in SUITE[name].tags] for tag in TAGS}
        return {tag: names for tag, names in tagged.items() if names}

    def _totals(self, own: ByTask) -> dict[str, Any]:
        return {
            **self._over(own, self.tasks),
            "ahead_of": {label: self._lead(own, other) for label, other in self.baselines.items()},
            "tags": {tag: self._over(own, names) for tag, names in self._tags.items()},
            "tasks": {name: self._on(own, name) for name in self.tasks},
        }

    def _over(self, own: ByTask, names: list[str]) -> dict[str, Any]:
        protocols = {own[name].protocol for name in names} - {None}
        return {
            "score": percentile_interval(self._score(own, names)),
            "protocol": "pretrained" if len(protocols) > 1 else next(iter(protocols), None),
            "memorised": any(own[name].memorised for name in names),
            "tasks_refused": sum(own[name].refused is not None for name in names),
        }

    def _on(self, own: ByTask, name: str) -> dict[str, Any]:
        loss = self._loss(own, name)
        share = percentile_interval(1 - loss) if own[name].profits else None
        return {
            "score": percentile_interval(score_of(loss)),
            "share_of_best_profit": share,
            "beats_reference": share is not None and share["low"] > 1 + ROUNDING,
            **_marks(own[name]),
        }

    def _lead(self, own: ByTask, other: ByTask) -> dict[str, float]:
        return percentile_interval(self._score(own, self.tasks) - self._score(other, self.tasks))

    def _score(self, own: ByTask, names: list[str]) -> Floats:
        return np.mean([score_of(self._loss(own, name)) for name in names], axis=0)

    def _loss(self, own: ByTask, name: str) -> Floats:
        return estimate_loss(name, own[name].profits, self.references[name])

    @staticmethod
    def _side_by_side(agents: dict[str, Any], baselines: dict[str, Any]) -> dict[str, Any]:
        """Both in one dict. A baseline gives way to an agent with its label."""
        everyone = dict(agents)
        for label, value in baselines.items():
            while label in everyone:
                label += " (stored)"
            everyone[label] = value
        return everyone


def _marks(outcome: Outcome) -> dict[str, Any]:
    return {
        "protocol": outcome.protocol,
        "memorised": outcome.memorised,
        "refused": outcome.refused,
    }
