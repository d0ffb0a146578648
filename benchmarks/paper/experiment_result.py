"""What an experiment hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from assortment_gym.output import figures
from assortment_gym.output.writing import write_csv, write_json


@dataclass(frozen=True)
class ExperimentResult:
    """An experiment's findings, its figure and the data behind it."""

    findings: Sequence[Mapping[str, Any]]
    """A few rows with the same keys, to be read as a table."""
    figure: Figure
    data: Mapping[str, Sequence[Mapping[str, Any]]]
    """Rows for each CSV, by the end of its file name."""

    def save(self, folder: Path, part: str, about: Mapping[str, Any]) -> None:
        """Write PART.json, PART.png, PART.pdf and the CSV files."""
        write_json(folder / f"{part}.json", {"format": 1, "findings": self.findings, **about})
        figures.save(self.figure, folder / f"{part}.png", folder / f"{part}.pdf")
        for ending, rows in self.data.items():
            values = (list(row.values()) for row in rows)
            write_csv(folder / f"{part}{ending}.csv", list(rows[0]), values)
