"""Running tasks here, on several cores or on a cluster, and never twice."""

import warnings
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import joblib

from assortment_gym.benchmarks.runs.cluster import run_on_cluster
from assortment_gym.benchmarks.runs.store import Store
from assortment_gym.model import checks
from assortment_gym.output.progress import progress_bar

Tasks = Mapping[str, Callable[[], Any]]
"""Picklable calls that return plain JSON, each under a key that says what decides it."""


@dataclass
class Runner:
    """Where tasks run, and where their results are kept. Neither changes a result."""

    workers: int | None = 1
    """Processes on this machine; None or -1 for one per core."""
    scheduler: str | None = None
    progress: bool = False
    store: Store | None = None

    def __post_init__(self) -> None:
        if self.workers is None or self.workers == -1:
            self.workers = joblib.cpu_count()
        self.workers = checks.whole("workers", self.workers, at_least=1)

    def run(self, title: str, tasks: Tasks) -> dict[str, Any]:
        """Every task's result, stored as soon as it is there."""
        results = {key: self.store.get(key) if self.store else None for key in tasks}
        due = {key: task for key, task in tasks.items() if results[key] is None}
        with (
            progress_bar(title, len(tasks), self.progress, len(tasks) - len(due)) as advance,
            warnings.catch_warnings(),
            closing(self._execute(due)) as finished,
        ):
            # joblib remarks on tasks dropped after an error, and takes torch's import for a leak.
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
            for key, result in finished:
                if self.store:
                    self.store.put(key, result)
                results[key] = result
                advance(1)
        return results

    def _execute(self, tasks: Tasks) -> Generator[tuple[str, Any], None, None]:
        if not tasks:
            return
        if self.scheduler is not None:
            yield from run_on_cluster(tasks, self.scheduler)
        else:
            pool = joblib.Parallel(self.workers, return_as="generator_unordered", batch_size=1)
            yield from pool(joblib.delayed(_keyed)(key, task) for key, task in tasks.items())


def _keyed(key: str, task: Callable[[], Any]) -> tuple[str, Any]:
    return key, task()
