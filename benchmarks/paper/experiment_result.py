"""The result that every experiment returns, and the files that it is saved as."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from assortment_gym.output import figures
from assortment_gym.output.writing import write_csv, write_json

FILE_ENDINGS = (".json", ".png", ".pdf", ".csv", "-profit.csv")
"""What can follow an experiment's name in the names of its files."""


@dataclass(frozen=True)
class ExperimentResult:
    """An experiment's summary table, its figure and the data behind them."""

    findings: Sequence[Mapping[str, Any]]
    """The summary table: a few rows with the same keys."""
    figure: Figure
    data: Mapping[str, Sequence[Mapping[str, Any]]]
    """The rows of each CSV, by suffix: "" for PART.csv, and "-profit" for PART-profit.csv."""

    def save(self, folder: Path, part: str, metadata: Mapping[str, Any]) -> None:
        """Write PART.png, PART.pdf, the CSV files, and PART.json with the findings and metadata."""
        write_json(folder / f"{part}.json", {"format": 1, "findings": self.findings, **metadata})
        figures.save(self.figure, folder / f"{part}.png", folder / f"{part}.pdf")
        for suffix, rows in self.data.items():
            values = (list(row.values()) for row in rows)
            write_csv(folder / f"{part}{suffix}.csv", list(rows[0]), values)
