"""`SweepResult`, the result of a sweep, with its summary, tables, CSV and plot."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from assortment_gym.benchmarks.race.comparison import Comparison, shown_protocol
from assortment_gym.benchmarks.sweeps.plotting import draw_agents, is_numeric_axis, set_value_axis
from assortment_gym.benchmarks.sweeps.values import is_number, stored_value, texts_of
from assortment_gym.model import checks
from assortment_gym.model.compiled import Floats
from assortment_gym.output import figures
from assortment_gym.output.html_table import html_table
from assortment_gym.output.labels import display_names, with_suffix
from assortment_gym.output.latex_table import latex_table
from assortment_gym.output.result_table import Best, Position, best_cells
from assortment_gym.output.scales import Scale, check_scale, set_scale
from assortment_gym.output.text import data_frame
from assortment_gym.output.writing import write_csv, write_json

OUTPUTS = ("summary.json", "sweep.csv", "sweep.png", "sweep.pdf")
"""The files that `SweepResult.save` writes."""

_SHARE = "share_of_best_profit"
_BEST_OF_MEASURE: dict[str, Best] = {"regret": min, _SHARE: max}
"""The measures of an agent that a sweep reports, and which end of each is the best."""
_NO_INTERVAL = {"mean": None, "low": None, "high": None}
_MAX_REPR_OF_VALUES = 500
"""Values that would take more characters in a `repr`, as tables do, are shown by their texts."""


@dataclass(frozen=True, repr=False)
class SweepResult:
    """The result of `sweep`: one race for each value.

    Attributes:
        key: What was varied, which is the key of `over`.
        values: The values that were tried, in the order given.
        comparisons: The `Comparison` of each value, in the same order.
    """

    key: str
    values: list[Any]
    comparisons: list[Comparison]

    def __repr__(self) -> str:
        values = repr(self.values)
        if len(values) > _MAX_REPR_OF_VALUES:
            values = f"[{', '.join(self._texts)}]"
        return "\n".join([f"SweepResult(key={self.key!r}, values={values})", *self.notes()])

    def _repr_html_(self) -> str:
        """The table that a notebook shows, with the best agent of each value in bold."""
        header, rows = self.table()
        bold: set[Position] = set()
        agents = len(self._labels)
        for measure, best in _BEST_OF_MEASURE.items():
            column = header.index(measure.replace("_", " "))
            for first in range(0, len(rows), agents):
                cells = [(row, column) for row in range(first, first + agents)]
                bold |= best_cells(rows, cells, best)
        return html_table(title_of(self), header, rows, bold, [reference_note(self), *self.notes()])

    @property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`: the key as `over`, the `values`, and the `races`.

        `races` has the summary of each value's `Comparison`.
        """
        settings = [race.settings for race in self.comparisons]
        return {
            "format": 1,
            "over": self.key,
            "values": list(map(stored_value, self.values, self._texts, settings)),
            "races": [race.summary for race in self.comparisons],
        }

    def best(self, label: str) -> Any:
        """Return the value at which an agent earned its highest mean share of the best profit.

        Args:
            label: The agent's label.

        Returns:
            One of `values`. If several tie, it is the first.

        Raises:
            ValueError: If no agent has this label, or if the best profit is not positive at any
                value.
        """
        shares = self._curve(checks.one_of("label", label, self._labels), _SHARE)[0]
        self._require_shares()
        return self.values[int(np.nanargmax(shares))]

    def notes(self) -> list[str]:
        """Say at which values an agent beats the reference, or may have memorised the instance."""
        notes = []
        for text, race in zip(self._texts, self.comparisons, strict=True):
            notes += [f"At {self.key}={text}, {note}" for note in race.notes()]
        for label in self._labels:
            memorised = [totals["memorised"] for totals in self._totals(label)]
            if any(memorised):
                where = _listed(self, memorised)
                notes.append(
                    f"At {where}, {label!r} may have been trained on the very shop that is scored, "
                    "and so have memorised its attractions."
                )
        return notes

    def rows(self) -> Iterator[dict[str, Any]]:
        """Yield the rows of `sweep.csv`, one for each value and agent.

        Yields:
            A dict with `value`, `agent`, the means `regret` and `share_of_best_profit`, the ends of
            their 95% intervals (as `regret_low` and `regret_high`), `protocol`, `memorised` and
            `regret_against`. The ends are None with one seed, and a share is None unless the best
            profit is positive.
        """
        for value, race in zip(self.values, self.comparisons, strict=True):
            for label, totals in race.summary["agents"].items():
                row = {"value": value, "agent": label}
                for measure in _BEST_OF_MEASURE:
                    interval = totals[measure] or _NO_INTERVAL
                    row[measure] = interval["mean"]
                    row[f"{measure}_low"] = interval["low"]
                    row[f"{measure}_high"] = interval["high"]
                yield row | {
                    "protocol": totals["protocol"],
                    "memorised": totals["memorised"],
                    "regret_against": race.accounts.against,
                }

    def table(self) -> tuple[list[str], list[list[Any]]]:
        """Return the table that the command prints: a header and a row for each value and agent."""
        rows = [
            [text, label, shown_protocol(totals), totals["regret"], totals[_SHARE]]
            for text, race in zip(self._texts, self.comparisons, strict=True)
            for label, totals in race.summary["agents"].items()
        ]
        return [self.key, "agent", "protocol", "regret", "share of best profit"], rows

    def to_frame(self) -> Any:
        """Return `rows` as a pandas `DataFrame`, in which a missing figure is NaN.

        Raises:
            ImportError: If pandas is not installed.
        """
        rows = list(self.rows())
        frame = data_frame(rows)
        if any(value is None for value in self.values):  # pandas has turned it into NaN
            frame["value"] = np.fromiter((row["value"] for row in rows), dtype=object)
        ends = ("", "_low", "_high")
        return frame.astype({measure + end: float for measure in _BEST_OF_MEASURE for end in ends})

    def to_latex(self, *, measure: str = "auto", labels: Mapping[str, str] | None = None) -> str:
        """Return a LaTeX `tabular` with a row for each value and a column for each agent.

        It needs the package booktabs, and the best entry of each row is bold. If the reference is
        optimal at only some values, a last column says at which ones.

        Args:
            measure: As in `plot`.
            labels: Display names, by an agent's label or the key. They are LaTeX, and are not
                escaped. Any other label is shown as text.

        Raises:
            ValueError: If the measure or a key of `labels` is unknown.
        """
        measure, names = self._checked_measure(measure), self._names(labels)
        header = [names[self.key], *(names[label] for label in self._labels)]
        rows = [
            [text, *(totals[measure] for totals in race.summary["agents"].values())]
            for text, race in zip(self._texts, self.comparisons, strict=True)
        ]
        bold: set[Position] = set()
        for row in range(len(rows)):
            cells = [(row, column) for column in range(1, len(header))]
            bold |= best_cells(rows, cells, _BEST_OF_MEASURE[measure])
        if self._has_mixed_references:
            header.append("reference")
            for cells_of_row, race in zip(rows, self.comparisons, strict=True):
                cells_of_row.append("optimal" if race.accounts.is_optimal else "best known")
        return latex_table(header, rows, bold)

    def plot(
        self,
        axes: Axes | None = None,
        *,
        measure: str = "auto",
        scale: Scale = "auto",
        labels: Mapping[str, str] | None = None,
    ) -> Figure:
        """Draw each agent's mean against the value, with its 95% interval.

        If the reference is optimal at only some values, the markers at the others are hollow.

        Args:
            axes: The Matplotlib axes to draw on. By default a new figure is made.
            measure: "share_of_best_profit" or "regret". "auto" is the share, unless there is a
                value at which the best profit is not positive.
            scale: "linear" for two linear axes, "log" for a logarithmic y axis, or "loglog" for two
                logarithmic ones. With "auto" and "log", the x axis is logarithmic if the values
                span orders of magnitude. With "auto", the y axis is logarithmic if it shows regrets
                that differ widely.
            labels: Display names, by an agent's label or the key. Matplotlib gets them as they are,
                so they may contain math text. Any other label is shown as text.

        Returns:
            The figure that holds the plot.

        Raises:
            ValueError: If the measure, the scale or a key of `labels` is unknown, or if the scale
                is "loglog" and the values are not numbers.
        """
        check_scale(scale)
        if scale == "loglog" and not is_numeric_axis(self.values):
            raise ValueError("scale='loglog' needs two or more values, all numbers; use 'log'")
        measure, names = self._checked_measure(measure), self._names(labels)
        is_new_figure = axes is None
        if axes is None:
            legend_lines = 3 + sum(1 + len(label) // 25 for label in self._labels)
            height = max(4.4, 1.2 + 0.22 * legend_lines)  # inches: margins, and 0.22 for each line
            axes = figures.panels(1, size=(8.5, height))[0]

        curves = {label: self._curve(label, measure) for label in self._labels}
        is_hollow = [
            self._has_mixed_references and not race.accounts.is_optimal for race in self.comparisons
        ]
        legend = draw_agents(axes, self.values, curves, names, is_hollow)
        legend.set_title("All learn online" if self._all_learn_online else "")
        if is_new_figure:  # there is room for the legend beside the axes
            legend.set_loc("upper left")
            legend.set_bbox_to_anchor((1.01, 1))

        self._set_measure_axis(axes, measure, scale, [mean for mean, _, _ in curves.values()])
        x_note = set_value_axis(axes, self.values, scale)
        axes.set_xlabel(figures.wrapped(names[self.key], width=55) + x_note)
        axes.set_title(figures.wrapped(_size_of(self), width=55))
        return figures.figure_of(axes)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `summary.json`, `sweep.csv`, `sweep.png` and `sweep.pdf`.

        Args:
            folder: Where to write them. Files with these names are replaced.

        Raises:
            OSError: If a file cannot be written.
        """
        folder = Path(folder)
        write_json(folder / "summary.json", self.summary)
        rows = list(self.rows())
        texts = [text for text in self._texts for _ in self._labels]
        for row, text in zip(rows, texts, strict=True):
            if not is_number(row["value"]):
                row["value"] = text
        write_csv(folder / "sweep.csv", list(rows[0]), (list(row.values()) for row in rows))
        figures.save(self.plot(), folder / "sweep.png", folder / "sweep.pdf")

    @property
    def _texts(self) -> list[str]:
        return texts_of(self.values)

    @property
    def _labels(self) -> list[str]:
        return list(self.comparisons[0].accounts.records)

    @property
    def _has_mixed_references(self) -> bool:
        return len({race.accounts.is_optimal for race in self.comparisons}) > 1

    @property
    def _all_learn_online(self) -> bool:
        return all(self._protocols(label) == ["online"] for label in self._labels)

    def _totals(self, label: str) -> list[dict[str, Any]]:
        """An agent's entry in the summary of each race."""
        return [race.summary["agents"][label] for race in self.comparisons]

    def _protocols(self, label: str) -> list[str]:
        """An agent's protocols. It may have several, since its entry may depend on the value."""
        return list(dict.fromkeys(map(shown_protocol, self._totals(label))))

    def _curve(self, label: str, measure: str) -> Floats:
        """An agent's means, low ends and high ends, of shape (3, values), with NaN for None."""
        intervals = [totals[measure] or _NO_INTERVAL for totals in self._totals(label)]
        return np.array([[each[end] for each in intervals] for end in _NO_INTERVAL], np.float64)

    def _names(self, labels: Mapping[str, str] | None) -> dict[str, str]:
        """What to show for the key and for each agent, with its protocol unless all are online."""
        names = display_names([*self._labels, self.key], labels)
        for label in [] if self._all_learn_online else self._labels:
            protocols = " or ".join(self._protocols(label))
            if protocols != label:
                names[label] = with_suffix(names[label], f" ({protocols})")
        return names

    def _has_share(self) -> list[bool]:
        """For each value, whether there is a share. That is the same for all agents."""
        return [totals[_SHARE] is not None for totals in self._totals(self._labels[0])]

    def _require_shares(self) -> None:
        if not any(self._has_share()):
            raise ValueError(
                "there is no share of the best profit, since that profit is not positive at any "
                "value of the sweep; compare the regrets instead"
            )

    def _checked_measure(self, measure: str) -> str:
        if checks.one_of("measure", measure, ["auto", *_BEST_OF_MEASURE]) == "auto":
            return _SHARE if all(self._has_share()) else "regret"
        if measure == _SHARE:
            self._require_shares()
        return measure

    def _set_measure_axis(
        self, axes: Axes, measure: str, scale: Scale, means: list[Floats]
    ) -> None:
        """Set the scale and the label of the y axis."""
        if scale == "auto" and measure == _SHARE:
            scale = "linear"
        points = np.concatenate(means)
        # Each point counts as a curve of its own, since none of them is the end of a curve.
        note = set_scale(
            axes, "log" if scale == "loglog" else scale, points[~np.isnan(points), None]
        )
        if measure == _SHARE:
            is_proven = any(race.accounts.is_optimal for race in self.comparisons)
            axes.set_ylabel(f"Share of the {'best' if is_proven else 'best known'} profit{note}")
            if not note:
                axes.yaxis.set_major_formatter(PercentFormatter(xmax=1))
        else:
            references = {race.accounts.against for race in self.comparisons}
            against = f" against {references.pop()}" if len(references) == 1 else ""
            axes.set_ylabel(f"Regret{against}{note}")


def title_of(result: SweepResult) -> str:
    """The line above a sweep's table."""
    has_intervals = len(result.comparisons[0].seeds) > 1
    return _size_of(result) + (": means with 95% intervals" if has_intervals else "")


def reference_note(result: SweepResult) -> str:
    """A sentence that says what regret is measured against, and where if that varies."""
    references = [race.accounts.against for race in result.comparisons]
    if len(set(references)) == 1:
        return f"Regret is measured against {references[0]}."
    parts = [
        f"{reference} at {_listed(result, [each == reference for each in references])}"
        for reference in dict.fromkeys(references)
    ]
    return f"Regret is measured against {'; '.join(parts)}."


def _size_of(result: SweepResult) -> str:
    """The scenario, the cycles and the seeds, without any of them that varies."""
    scenarios = {race.scenario for race in result.comparisons}
    cycles = {f"{race.accounts.cycles[-1]:,} cycles" for race in result.comparisons}
    seeds = len(result.comparisons[0].seeds)
    shared = [texts.pop() for texts in (scenarios, cycles) if len(texts) == 1]
    return ", ".join([*shared, f"{seeds} seeds" if seeds > 1 else "one seed"])


def _listed(result: SweepResult, is_chosen: list[bool]) -> str:
    """Some of the values in words, as in "drift=0.02, 0.04"."""
    pairs = zip(texts_of(result.values), is_chosen, strict=True)
    return f"{result.key}={', '.join(text for text, chosen in pairs if chosen)}"
