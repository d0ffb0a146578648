"""Running tasks here, on several cores or on a cluster, and never twice."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import joblib

from assortment_gym.benchmarks.runs.cluster import run_on_cluster
from assortment_gym.benchmarks.runs.store import Maker, Store
from assortment_gym.model import checks
from assortment_gym.output.blame import keeping_blame
from assortment_gym.output.progress import progress_bar

Tasks = Mapping[str, Callable[[], Any]]
"""Picklable calls that return plain JSON, each under a key that says what decides it."""

_MAX_WORKERS = 1024


@dataclass
class Runner:
    """Where tasks run, and where their results are kept. Neither changes a result."""

    workers: int | None = 1
    """Processes on this machine; None or -1 for one per core."""
    scheduler: str | None = None
    progress: bool = False
    redo_old: bool = False
    """Whether to replay the stored runs that other code made."""
    store: Store | None = None
    _makers: Counter[Maker] = field(default_factory=Counter, init=False)

    def __post_init__(self) -> None:
        if self.workers is None or self.workers == -1:
            self.workers = joblib.cpu_count()
        self.workers = checks.whole("workers", self.workers, at_least=1)
        if self.workers > max(_MAX_WORKERS, joblib.cpu_count()):
            raise ValueError(f"workers has a limit of {_MAX_WORKERS:,}, got {self.workers:,}")
        self.redo_old = checks.flag("redo_old", self.redo_old)

    def run(
        self,
        title: str,
        tasks: Tasks,
        shape: Any = object,
        is_current: Callable[[str, Any], bool] = lambda key, result: True,
    ) -> dict[str, Any]:
        """Every task's result, stored as soon as it is there.

        A stored one is used if it `fits` the shape, and if `is_current` says that it still holds.
        """
        results = self._stored(self.store, tasks, shape, is_current) if self.store else {}
        due = {key: task for key, task in tasks.items() if key not in results}
        with (
            progress_bar(title, len(tasks), self.progress, len(results)) as advance,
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
                self._makers[Maker.here()] += 1
                advance(1)
        return results

    @property
    def made_by(self) -> list[dict[str, Any]]:
        """The code behind the results so far, with the number of runs of each."""
        return [{**maker._asdict(), "runs": runs} for maker, runs in self._makers.items()]

    def _stored(
        self, store: Store, tasks: Tasks, shape: Any, is_current: Callable[[str, Any], bool]
    ) -> dict[str, Any]:
        results, damaged = {}, []
        makers: Counter[Maker] = Counter()
        for key in filter(store.has, tasks):
            result, maker = store.get(key)
            if not fits(result, shape):
                damaged.append(key)
            elif (maker == Maker.here() or not self.redo_old) and is_current(key, result):
                results[key] = result
                makers[maker] += 1
        self._makers += makers
        if damaged:
            warnings.warn(
                f"{store.folder} holds damaged runs, which are redone: {len(damaged):,}, the first "
                f"of them {damaged[0]!r}",
                stacklevel=4,
            )
        if old := [f"{n:,} by {maker}" for maker, n in makers.items() if maker != Maker.here()]:
            warnings.warn(
                f"{store.folder} holds runs made by other code, which are used as they are: "
                f"{', '.join(old)}. This is {Maker.here()}; --redo-old (redo_old=True) redoes them",
                stacklevel=4,
            )
        return results

    def _execute(self, tasks: Tasks) -> Generator[tuple[str, Any], None, None]:
        if not tasks:
            return
        if self.scheduler is not None:
            yield from run_on_cluster(tasks, self.scheduler)
        else:
            pool = joblib.Parallel(self.workers, return_as="generator_unordered", batch_size=1)
            try:
                yield from pool(joblib.delayed(_keyed)(key, task) for key, task in tasks.items())
            except BrokenExecutor as error:
                raise RuntimeError(
                    f"a worker process failed; if memory ran out, use fewer workers. {error}"
                ) from error


def fits(value: Any, shape: Any) -> bool:
    """Whether JSON has a shape: a type, None, a list or dict of shapes, or a tuple of choices."""
    if isinstance(shape, tuple):
        return any(fits(value, choice) for choice in shape)
    if isinstance(shape, dict):
        return isinstance(value, dict) and all(
            key in value and fits(value[key], part) for key, part in shape.items()
        )
    if isinstance(shape, list):
        return isinstance(value, list) and len(value) == len(shape) and all(map(fits, value, shape))
    if shape is float:
        return isinstance(value, int | float) and math.isfinite(value)
    return isinstance(value, shape) if isinstance(shape, type) else value == shape


def _keyed(key: str, task: Callable[[], Any]) -> tuple[str, Any]:
    with keeping_blame():
        return key, task()
