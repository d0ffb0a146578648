"""Several races side by side, as a table and as a picture."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from assortment_gym.output import figures
from assortment_gym.output.display import cell_text

Column = Mapping[str, Mapping[str, Any]]
"""The `agents` of a race's summary."""

_LEAST_LOSS = 1e-4


def markdown(columns: Mapping[str, Column], measure: str, brief: bool = False) -> str:
    """Agents down and races across. A `brief` share is a percentage with no interval."""

    def cell(totals: Mapping[str, Any] | None) -> str:
        if totals is None:
            return ""
        text = f"{totals[measure]['mean']:.2%}" if brief else cell_text(totals[measure])
        is_noisy = totals["regret_from"] != "expected profit"
        return text + " †" * (is_noisy and not brief) + " ‡" * totals["memorised"]

    lines = ["| | " + " | ".join(columns) + " |", "|---|" + "---:|" * len(columns)]
    for agent in _agents_in(columns):
        cells = (cell(column.get(agent)) for column in columns.values())
        lines.append(f"| `{agent}` | " + " | ".join(cells) + " |")
    return "\n".join(lines) + "\n"


def plot_losses(columns: Mapping[str, Column]) -> Figure:
    """A line for each race, with the share of the best profit that each agent loses."""
    (axes,) = figures.panels(1, size=(7.5, 1.2 + 0.6 * len(columns)))
    styles = figures.styles(_agents_in(columns))
    for place, ((agent, style), marker) in enumerate(zip(styles.items(), cycle("osD^v"))):
        label: str | None = agent
        for line, column in enumerate(columns.values()):
            if agent in column:
                share = column[agent]["share_of_best_profit"]
                loss, most, least = (
                    max(1 - share[k], _LEAST_LOSS) for k in ("mean", "low", "high")
                )
                height = line + 0.14 * (place - (len(styles) - 1) / 2)
                axes.plot([least, most], [height] * 2, color=style["color"])
                fill = style["color"] if style["linestyle"] == "-" else "white"
                axes.plot(loss, height, marker, color=style["color"], mfc=fill, label=label)
                label = None
    axes.set(xscale="log", xlabel="Share of the best profit lost, with 95% intervals")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    axes.set_yticks(range(len(columns)), list(columns))
    axes.set_ylim(len(columns) - 0.5, -0.5)
    axes.grid(False, axis="y")
    for line in range(0, len(columns), 2):
        axes.axhspan(line - 0.5, line + 0.5, color="0.96", zorder=0)
    figure = figures.figure_of(axes)
    figure.legend(loc="outside upper center", ncols=len(styles), frameon=False)
    return figure


def _agents_in(columns: Mapping[str, Column]) -> list[str]:
    """In the races' order: one that an earlier race lacks follows its predecessor in its own."""
    agents: list[str] = []
    for column in columns.values():
        place = 0
        for agent in column:
            if agent not in agents:
                agents.insert(place, agent)
            place = agents.index(agent) + 1
    return agents
