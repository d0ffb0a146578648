"""`reproduce`, which runs the paper's experiments by name and saves their results."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from assortment_gym.benchmarks.paper import estimators, profit_box_plots, regret_curves
from assortment_gym.benchmarks.paper.experiment_result import FILE_ENDINGS, ExperimentResult
from assortment_gym.benchmarks.runs.runner import Runner
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.model import checks
from assortment_gym.version import versions

PARTS: dict[str, Callable[[Runner, bool], ExperimentResult]] = {
    "small": regret_curves.small,
    "sushi": partial(profit_box_plots.box_plots, "sushi"),
    "random": partial(profit_box_plots.box_plots, "random"),
    "estimators": estimators.estimators,
    "counterexample": regret_curves.counterexample,
    "extensions": regret_curves.extensions,
}
"""Each experiment by name. It is called with a runner, and with whether to run in miniature."""


def reproduce(
    parts: str | Iterable[str] = (),
    *,
    out: str | os.PathLike[str],
    quick: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
    redo_old: bool = False,
) -> dict[str, Sequence[Mapping[str, Any]]]:
    """Run the experiments of Liang, Mao and Wang, at the sizes that the paper uses.

    Args:
        parts: Any of "small", "sushi", "random", "estimators", "counterexample" and "extensions".
            The default is all of them.
        out: The folder for each part's figure, data and findings. Each finished run is stored
            there, so calling again resumes an interrupted call.
        quick: Whether to run a much shorter version, to check that it works. The findings then mean
            little.
        workers: The number of processes, by default one per core. Results do not depend on it.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
        progress: Whether to show progress bars on stderr.
        redo_old: Whether to redo the runs in `out` that another version of the code made.

    Returns:
        Each part's table of findings, as a list of rows that are dicts with the same keys.

    Raises:
        ValueError: If a part is unknown, or `out` holds results made with other settings.
        ConnectionError: If the scheduler cannot be reached, or is lost.

    Example:
        >>> findings = reproduce("counterexample", out="results/quick", quick=True)
        >>> [row["agent"] for row in findings["counterexample"]]
        ['ucb', 'ucb-v-only']
    """
    asked = [parts] if isinstance(parts, str) else list(parts)
    chosen = dict.fromkeys(checks.one_of("part", part, PARTS) for part in asked or PARTS)
    folder, runner = Path(out), Runner(workers, scheduler, progress, redo_old)
    settings = {"command": "reproduce", "env": "AssortInv-v0", "quick": checks.flag("quick", quick)}
    outputs = [part + ending for part in PARTS for ending in FILE_ENDINGS]
    runner.store = Store(folder, settings, outputs)
    findings = {}
    for part in chosen:
        part_runner = replace(runner)  # a copy, whose `made_by` counts only this part's runs
        result = PARTS[part](part_runner, quick)
        metadata = {"settings": settings, "versions": versions(), "made_by": part_runner.made_by}
        result.save(folder, part, metadata)
        findings[part] = result.findings
    return findings
