"""The suite's picture: a row for each agent, and a panel for each tag."""

from collections.abc import Container, Mapping
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from assortment_gym.benchmarks.race.comparison import mark_of
from assortment_gym.output import figures

_MARKERS = {"online": "o", "pretrained": "s", "memorised": "^", "clairvoyant": "*", "refused": "o"}


def plot_scores(ranking: Mapping[str, Any], own: Container[str], tasks: int) -> Figure:
    """Scores with their intervals. The labels in `own` stand out from the baselines."""
    labels = [figures.wrapped(label) for label in ranking]
    titles = [
        f"all {tasks} tasks" if tasks > 1 else "1 task",
        *next(iter(ranking.values()))["tags"],
    ]
    height = 1.4 + len(labels) * (0.3 + 0.16 * max(label.count("\n") for label in labels))
    figure = Figure(figsize=(max(3 + 1.4 * len(titles), 9), height), layout="constrained")
    panels = figure.subplots(1, len(titles), sharex=True, sharey=True)
    marks = set()
    for axes, title in zip(panels, titles, strict=True):
        for row, (label, totals) in enumerate(ranking.items()):
            part = totals["tags"].get(title, totals)
            score, colour = part["score"], figures.RED if label in own else figures.BLUE
            fill = "white" if part["tasks_refused"] else colour
            axes.plot([score["low"], score["high"]], [row, row], color=colour)
            axes.plot(score["mean"], row, _MARKERS[mark_of(part)], color=colour, mfc=fill)
            marks.add(mark_of(part))
        axes.set(title=title, xlim=(-6, 106), xticks=(0, 33, 67, 100))
        axes.spines[:].set_color("0.8")
        axes.tick_params(length=0)
        axes.grid(color="0.92")
    panels[0].set_yticks(range(len(labels)), labels)
    panels[0].set_ylim(len(labels) - 0.5, -0.5)
    panels[0].title.set_fontweight("bold")
    for text, label in zip(panels[0].get_yticklabels(), ranking, strict=True):
        text.set_color(figures.RED if label in own else "black")
    keys = [_key(mark, marker=_MARKERS[mark]) for mark in _MARKERS if mark in marks - {"refused"}]
    keys.append(_key("hollow: includes a refused task, as 0", marker="o", mfc="white"))
    keys.append(Line2D([], [], color="0.3", label="95% interval"))
    figure.legend(handles=keys, loc="outside upper center", ncols=len(keys), frameon=False)
    figure.supxlabel("Score: 33 is 90% of the best profit, 67 is 99%, 100 is 99.9%", size="medium")
    return figure


def _key(label: str, **style: Any) -> Line2D:
    return Line2D([], [], color="0.3", linestyle="", label=label, **style)
