"""The references and the baselines' results, which the package holds seed by seed."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from assortment_gym.benchmarks.suite.tasks import VERSION
from assortment_gym.output.writing import write_json
from assortment_gym.version import versions

FORMAT = 1
FOLDER = Path(__file__).parent / "stored"


@dataclass(frozen=True)
class Outcome:
    """An agent's total profit on each seed of a task, or its reason for refusing the task."""

    profits: list[float] = field(default_factory=list)
    protocol: str | None = None
    memorised: bool = False
    refused: str | None = None


Outcomes = dict[str, dict[str, Outcome]]
"""By label, and then by task."""


def read_references(folder: Path = FOLDER) -> dict[str, list[float]]:
    """The reference's total profit on each seed of each task. Nothing writes these."""
    return {name: task["profits"] for name, task in _read(folder, "references").items()}


def read_baselines(folder: Path = FOLDER) -> Outcomes:
    """The stored outcomes of the baselines."""
    return {
        label: {name: Outcome(**outcome) for name, outcome in tasks.items()}
        for label, tasks in _read(folder, "baselines").items()
    }


def write_baselines(baselines: Outcomes, folder: Path = FOLDER) -> None:
    """Replace the stored outcomes."""
    plain = {
        label: {name: asdict(outcome) for name, outcome in tasks.items()}
        for label, tasks in baselines.items()
    }
    header = {"format": FORMAT, "suite": VERSION, "versions": versions()}
    write_json(folder / "baselines.json", header | {"baselines": plain})


def _read(folder: Path, name: str) -> Mapping[str, Any]:
    path = folder / f"{name}.json"
    stored = json.loads(path.read_bytes())
    if (stored["format"], stored["suite"]) != (FORMAT, VERSION):
        raise ValueError(
            f"{path} holds suite {stored['suite']} in format {stored['format']}, and this version "
            f"reads suite {VERSION} in format {FORMAT}"
        )
    return stored[name]
