"""The result of `run_suite`, as a summary, a ranking, a CSV file and a plot."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from assortment_gym.benchmarks.race.comparison import shown_protocol
from assortment_gym.benchmarks.suite.scores import Scorer
from assortment_gym.benchmarks.suite.stored_results import Outcomes
from assortment_gym.benchmarks.suite.tasks import SUITE, VERSION, tasks_by_tag
from assortment_gym.model import checks
from assortment_gym.output import figures
from assortment_gym.output.html_table import html_table
from assortment_gym.output.labels import display_names
from assortment_gym.output.latex_table import latex_table
from assortment_gym.output.result_table import Position, best_in_columns
from assortment_gym.output.text import data_frame
from assortment_gym.output.writing import write_csv, write_json
from assortment_gym.version import versions

OUTPUTS = ("summary.json", "runs.csv", "scores.png", "scores.pdf")
"""The files that `SuiteResult.save` writes."""
SCORE_SCALE = "Score: 33 means 90% of the best profit, 67 is 99%, 100 is 99.9%"

_MARKERS = {"online": "o", "pretrained": "s", "memorised": "^", "clairvoyant": "*", "refused": "o"}


@dataclass(frozen=True, repr=False)
class SuiteResult:
    """The scores of the agents and of the stored baselines, as `run_suite` returns them.

    The methods and `summary` are public, and the fields are not. An interval is a dict with the
    keys `mean`, `low` and `high`, at 95%. Where agents and baselines appear together, a baseline
    with the same label as an agent has " (stored)" added to its label.
    """

    tasks: list[str]
    agents: Outcomes
    baselines: Outcomes
    references: Mapping[str, Sequence[float]]
    made_by: list[dict[str, Any]]

    def __repr__(self) -> str:
        return "\n".join([f"SuiteResult(tasks={self.tasks!r})", *self.notes()])

    def _repr_html_(self) -> str:
        """The table that a notebook shows."""
        header, rows = self.table()
        notes = [f"{SCORE_SCALE}; a refused task scores 0.", *self.notes()]
        return html_table(title_of(self), header, rows, _highest_scores(header, rows), notes)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`: every score with its interval.

        `agents` and `baselines` each have an entry for each label. "The result" in
        docs/reference/suite.md lists the keys.
        """
        scorer = Scorer(self.tasks, self.references)

        def summarise(outcomes: Outcomes) -> dict[str, Any]:
            return {
                label: scorer.summarise(agent, self.baselines) for label, agent in outcomes.items()
            }

        return {
            "format": 1,
            "suite": VERSION,
            "tasks": self.tasks,
            "agents": summarise(self.agents),
            "baselines": summarise(self.baselines),
            "versions": versions(),
            "made_by": self.made_by,
        }

    def difference(self, a: str, b: str) -> dict[str, float]:
        """Return one score minus another as an interval, paired by seed.

        Args:
            a: The label of an agent or a baseline.
            b: The label of the agent or baseline whose score is subtracted.

        Returns:
            The `mean` of a's score minus b's, and the `low` and `high` ends of its 95% interval.

        Raises:
            ValueError: If a label is unknown.
        """
        everyone = _merged(self.agents, self.baselines)
        first = everyone[checks.one_of("label", a, everyone)]
        second = everyone[checks.one_of("label", b, everyone)]
        return Scorer(self.tasks, self.references).difference(first, second)

    def ranking(self) -> dict[str, Any]:
        """Return the summaries of agents and baselines by label, from the highest score down."""
        everyone = _merged(self.summary["agents"], self.summary["baselines"])
        labels = sorted(everyone, key=lambda label: -everyone[label]["score"]["mean"])
        return {label: everyone[label] for label in labels}

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """Return the ranking as a header and rows.

        A row has the label, the protocol, the score as an interval, the rounded score on each tag,
        and the number of tasks refused.
        """
        header = ["agent", "protocol", "score", *tasks_by_tag(self.tasks), "refused"]
        rows = []
        for label, totals in self.ranking().items():
            by_tag = [round(tag["score"]["mean"]) for tag in totals["tags"].values()]
            rows.append(
                [label, shown_protocol(totals), totals["score"], *by_tag, totals["tasks_refused"]]
            )
        return header, rows

    def notes(self) -> list[str]:
        """Return a sentence for each task on which an agent significantly beats the reference."""
        return [
            f"{label!r} beats the best known reference on {name}: its whole interval of profit is "
            "above the reference's. A task's score stops at 100."
            for label, totals in self.summary["agents"].items()
            for name, task in totals["tasks"].items()
            if task.get("beats_reference")  # a result that an earlier version pickled lacks the key
        ]

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the rows of `runs.csv`: a dict for each agent or baseline, task and seed.

        `profit` is the episode's total, or None if the agent refused the task.
        """
        for label, outcomes in _merged(self.agents, self.baselines).items():
            for task in self.tasks:
                outcome, seeds = outcomes[task], SUITE[task].seeds
                profits = outcome.profits or [None] * len(seeds)
                runs = zip(seeds, profits, self.references[task], strict=True)
                for seed, profit, reference_profit in runs:
                    yield {
                        "agent": label,
                        "is_baseline": label not in self.agents,
                        "task": task,
                        "seed": seed,
                        "profit": profit,
                        "reference_profit": reference_profit,
                        **outcome.status(),
                    }

    def to_frame(self) -> Any:
        """Return `rows` as a pandas `DataFrame`.

        Raises:
            ImportError: If pandas is not installed.
        """
        return data_frame(self.rows())

    def to_latex(self, *, labels: Mapping[str, str] | None = None) -> str:
        """Return `table` as a LaTeX `tabular`, which needs the package booktabs.

        The numbers in a column have the same decimals, the highest scores are bold, and the table
        fits the width of an `article` page.

        Args:
            labels: Display names, by the label of an agent or a baseline. They are LaTeX, and are
                not escaped. Any other label is shown as text.

        Raises:
            ValueError: If a key of `labels` is not in the ranking.
        """
        names = display_names(self.ranking(), labels)
        header, rows = self.table()
        named_rows = [[names[label], *cells] for label, *cells in rows]
        return latex_table(header, named_rows, _highest_scores(header, rows))

    def plot(self, *, labels: Mapping[str, str] | None = None) -> Figure:
        """Return a figure of every score, with a panel for all the tasks and one for each tag.

        Args:
            labels: Display names, by the label of an agent or a baseline. Matplotlib gets them as
                they are, so they may contain math text. Any other label is shown as text.

        Raises:
            ValueError: If a key of `labels` is not in the ranking, or if Matplotlib cannot read the
                math text in a name.
        """
        ranking = self.ranking()
        return _plot_scores(ranking, display_names(ranking, labels), self.agents, self.tasks)

    def save(self, folder: str | Path) -> None:
        """Write `summary.json`, `runs.csv`, `scores.png` and `scores.pdf`.

        Args:
            folder: Where to write them. It is created if it is missing.
        """
        folder, rows = Path(folder), list(self.rows())
        write_json(folder / "summary.json", self.summary)
        write_csv(folder / "runs.csv", list(rows[0]), (list(row.values()) for row in rows))
        figures.save(self.plot(), folder / "scores.png", folder / "scores.pdf")


def title_of(result: SuiteResult) -> str:
    """The line above the ranking."""
    return (
        f"Suite {result.summary['suite']}, {len(result.tasks)} of its tasks: scores, 95% intervals"
    )


def _highest_scores(header: list[str], rows: list[list[Any]]) -> set[Position]:
    """The cells with the highest score overall, and on each tag."""
    score_columns = range(header.index("score"), header.index("refused"))
    return best_in_columns(rows, dict.fromkeys(score_columns, max))


def _merged(agents: dict[str, Any], baselines: dict[str, Any]) -> dict[str, Any]:
    """Put agents and baselines in one dict, renaming any baseline whose label is taken."""
    everyone = dict(agents)
    for label, value in baselines.items():
        while label in everyone:
            label += " (stored)"
        everyone[label] = value
    return everyone


def _plot_scores(
    ranking: Mapping[str, Any],
    names: Mapping[str, str],
    highlighted: Container[str],
    tasks: list[str],
) -> Figure:
    """Draw a row for each label in the ranking: in red if it is highlighted, and else in blue."""
    groups = {f"all {len(tasks)} tasks" if len(tasks) > 1 else "1 task": list(ranking.values())}
    for tag in tasks_by_tag(tasks):
        groups[tag] = [totals["tags"][tag] for totals in ranking.values()]
    labels = [figures.wrapped(names[label]) for label in ranking]
    colours = [figures.RED if label in highlighted else figures.BLUE for label in ranking]

    figure = Figure(figsize=_figure_inches(labels, len(groups)), layout="constrained")
    panels = figure.subplots(1, len(groups), sharex=True, sharey=True)
    for axes, (title, summaries) in zip(panels, groups.items(), strict=True):
        _draw_panel(axes, title, summaries, colours)

    overall = panels[0]
    overall.set_yticks(range(len(labels)), labels)
    overall.set_ylim(len(labels) - 0.5, -0.5)  # the first row at the top
    overall.title.set_fontweight("bold")
    for text, label in zip(overall.get_yticklabels(), ranking, strict=True):
        text.set_color(figures.RED if label in highlighted else "black")
    _add_legend(figure, {shown_protocol(summary) for group in groups.values() for summary in group})
    figure.supxlabel(SCORE_SCALE, size="medium")
    return figure


def _figure_inches(labels: Sequence[str], panels: int) -> tuple[float, float]:
    """Return a width with room for the labels and the legend, and a height for every row."""
    extra_lines = max(label.count("\n") for label in labels)
    row_height = 0.3 + 0.16 * extra_lines
    return max(3 + 1.4 * panels, 9), 1.4 + len(labels) * row_height


def _draw_panel(
    axes: Axes, title: str, summaries: Sequence[Mapping[str, Any]], colours: Sequence[str]
) -> None:
    """Draw each score on one group of tasks as a marker, on a line that spans its interval."""
    for row, (summary, colour) in enumerate(zip(summaries, colours, strict=True)):
        score, marker = summary["score"], _MARKERS[shown_protocol(summary)]
        fill = "white" if summary["tasks_refused"] else colour
        axes.plot([score["low"], score["high"]], [row, row], color=colour)
        axes.plot(score["mean"], row, marker, color=colour, markerfacecolor=fill)
    axes.set(title=title, xlim=(-6, 106), xticks=(0, 33, 67, 100))
    axes.spines[:].set_color("0.8")
    axes.tick_params(length=0)
    axes.grid(color="0.92")


def _add_legend(figure: Figure, marks: Container[str]) -> None:
    """Explain the markers of those `marks` that occur, the hollow marker and the line."""

    def entry(label: str, **style: Any) -> Line2D:
        return Line2D([], [], color="0.3", linestyle="", label=label, **style)

    entries = [
        entry(mark, marker=marker)
        for mark, marker in _MARKERS.items()
        if mark in marks and mark != "refused"
    ]
    entries.append(
        entry(
            "hollow marker: includes a refused task, scored as 0",
            marker="o",
            markerfacecolor="white",
        )
    )
    entries.append(Line2D([], [], color="0.3", label="95% interval"))
    figure.legend(handles=entries, loc="outside upper center", ncols=len(entries), frameon=False)
