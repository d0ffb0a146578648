"""The profits that come with the package, for each task and seed.

`stored/references.json` holds the reference's profits, which define the score and are never
rewritten. `stored/baselines.json` holds those of the baseline agents, which `remaking` updates.
"""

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
    """One agent's result on one task. The field names are keys in `baselines.json`."""

    profits: list[float] = field(default_factory=list)
    """The total profit on each seed. It is empty if the agent refused the task."""
    protocol: str | None = None
    """How the agent learned: "online", "pretrained" or "clairvoyant". None if it refused."""
    memorised: bool = False
    """Whether the agent may have met a scored instance in its training."""
    refused: str | None = None
    """The agent's reason for refusing the task, if it did."""

    def status(self) -> dict[str, Any]:
        """Return every field but the profits."""
        return {"protocol": self.protocol, "memorised": self.memorised, "refused": self.refused}


Outcomes = dict[str, dict[str, Outcome]]
"""Outcomes by the agent's label, and then by task."""


def read_references(folder: Path = FOLDER) -> dict[str, list[float]]:
    """Read the reference's total profit on each seed, by task."""
    return {name: task["profits"] for name, task in _read(folder, "references").items()}


def read_baselines(folder: Path = FOLDER) -> Outcomes:
    """Read the outcomes of the baselines."""
    return {
        label: {name: Outcome(**outcome) for name, outcome in tasks.items()}
        for label, tasks in _read(folder, "baselines").items()
    }


def write_baselines(baselines: Outcomes, folder: Path = FOLDER) -> None:
    """Replace the stored outcomes of all the baselines with these."""
    as_json = {
        label: {name: asdict(outcome) for name, outcome in tasks.items()}
        for label, tasks in baselines.items()
    }
    header = {"format": FORMAT, "suite": VERSION, "versions": versions()}
    write_json(folder / "baselines.json", header | {"baselines": as_json})


def _read(folder: Path, name: str) -> Mapping[str, Any]:
    """Return the entry `name` of NAME.json, after checking the file's format and suite version."""
    path = folder / f"{name}.json"
    stored = json.loads(path.read_bytes())
    if (stored["format"], stored["suite"]) != (FORMAT, VERSION):
        raise ValueError(
            f"{path} holds suite {stored['suite']} in format {stored['format']}, and this version "
            f"reads suite {VERSION} in format {FORMAT}"
        )
    return stored[name]
