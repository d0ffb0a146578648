"""The experiments of Liang, Mao and Wang, by name."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from assortment_gym.benchmarks.paper import estimators, profit_box_plots, regret_curves
from assortment_gym.benchmarks.paper.experiment_result import ExperimentResult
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
    """Run experiments at the paper's sizes, and return each one's table of findings.

    Args:
        parts: Any of "small", "sushi", "random", "estimators", "counterexample" and "extensions";
            all of them by default.
        out: A folder for each part's figure, data and findings. Each finished run is stored there,
            so the same call goes on where it stopped.
        quick: Run in miniature, to see that it all works. The findings then mean little.
        workers: Processes to use; one per core by default. It never changes a number.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Whether to show progress bars on stderr.
        redo_old: Whether to redo the runs in `out` that another version of the code made.
    """
    asked = [parts] if isinstance(parts, str) else list(parts)
    chosen = dict.fromkeys(checks.one_of("part", part, PARTS) for part in asked or PARTS)
    folder, runner = Path(out), Runner(workers, scheduler, progress, redo_old)
    settings = {"command": "reproduce", "env": "AssortInv-v0", "quick": checks.flag("quick", quick)}
    endings = (".json", ".png", ".pdf", ".csv", "-profit.csv")
    runner.store = Store(folder, settings, [part + end for part in PARTS for end in endings])
    findings = {}
    for part in chosen:
        own = replace(runner)
        result = PARTS[part](own, quick)
        about = {"settings": settings, "versions": versions(), "made_by": own.made_by}
        result.save(folder, part, about)
        findings[part] = result.findings
    return findings
