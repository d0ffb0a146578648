"""Running tasks on this machine or on a cluster, and skipping those with a stored result."""

import math
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import joblib

from assortment_gym.benchmarks.runs.cluster import run_on_cluster
from assortment_gym.benchmarks.runs.store import CodeVersion, Store
from assortment_gym.model import checks
from assortment_gym.output.errors import classifying_errors, users_traceback
from assortment_gym.output.progress import progress_bar

Tasks = Mapping[str, Callable[[], Any]]
"""Picklable functions that return JSON data, by key.

A stored result is reused for any task with the same key. A key must therefore name everything that
the result depends on, apart from the store's settings.
"""

_MAX_WORKERS = 1024


@dataclass
class Batch:
    """Tasks whose results go into one store. `Runner.run` explains `schema` and `is_current`."""

    tasks: Tasks
    schema: Any
    is_current: Callable[[str, Any], bool]
    store: Store | None
    settings: str = ""
    """What the results depend on besides their keys. Batches with equal settings share results."""
    results: dict[str, Any] = field(default_factory=dict, init=False)
    """The results so far, by key."""
    runs_by_version: Counter[CodeVersion] = field(default_factory=Counter, init=False)

    def add(self, key: str, result: Any, version: CodeVersion) -> None:
        """Keep a result that is not in the store yet."""
        if self.store:
            self.store.put(key, result, version)
        self.results[key] = result
        self.runs_by_version[version] += 1

    @property
    def made_by(self) -> list[dict[str, Any]]:
        """As `Runner.made_by`, for this batch alone."""
        return _listed(self.runs_by_version)


@dataclass
class Runner:
    """Runs tasks and stores their results. A result does not depend on where its task runs."""

    workers: int | None = 1
    """The number of processes on this machine; None or -1 for one per core."""
    scheduler: str | None = None
    """The address of a Dask scheduler, to run on its cluster instead."""
    progress: bool = False
    """Whether to show a progress bar on stderr."""
    redo_old: bool = False
    """Whether to redo the stored runs that another version of the code made."""
    store: Store | None = None
    """Where results are kept, if anywhere."""
    _runs_by_version: Counter[CodeVersion] = field(default_factory=Counter, init=False)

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
        schema: Any = object,
        is_current: Callable[[str, Any], bool] = lambda key, result: True,
    ) -> dict[str, Any]:
        """Run the tasks that have no usable stored result, and store each result as it arrives.

        Args:
            title: The label of the progress bar.
            tasks: The tasks, by key.
            schema: The form of a result, as `fits` takes it. A stored result of another form
                counts as damaged, and its task runs again.
            is_current: Given a key and its stored result, says whether that may be reused.

        Returns:
            Every task's result by key, in no fixed order.
        """
        batch = Batch(tasks, schema, is_current, self.store)
        self.run_batches(title, [batch])
        return batch.results

    def run_batches(self, title: str, batches: Sequence[Batch]) -> None:
        """Fill in the results of several batches, on one pool and with one progress bar.

        A task that several batches share runs once, or not at all if one of them has stored it.
        """
        stored = {}
        for batch in batches:
            for key, version in self._load_stored(batch).items():
                stored[batch.settings, key] = batch.results[key], version
        waiting: dict[tuple[str, str], list[Batch]] = defaultdict(list)
        for batch in batches:
            for key in batch.tasks:
                if key in batch.results:
                    continue
                if (batch.settings, key) in stored:
                    batch.add(key, *stored[batch.settings, key])
                else:
                    waiting[batch.settings, key].append(batch)

        jobs = {str(number): job for number, job in enumerate(waiting)}
        tasks = {name: waiting[job][0].tasks[job[1]] for name, job in jobs.items()}
        with (
            progress_bar(title, len(stored) + len(tasks), self.progress, len(stored)) as advance,
            warnings.catch_warnings(),
            closing(self._execute(tasks)) as finished,
        ):
            # joblib warns of the tasks that it drops after an error, and it mistakes the memory
            # that importing torch takes for a leak.
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
            warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
            for name, result in finished:
                settings, key = jobs[name]
                for batch in waiting[settings, key]:
                    batch.add(key, result, CodeVersion.current())
                advance(1)
        for batch in batches:
            self._runs_by_version += batch.runs_by_version

    @property
    def made_by(self) -> list[dict[str, Any]]:
        """The `version`, `code` and number of `runs` of each version behind the results so far."""
        return _listed(self._runs_by_version)

    def _load_stored(self, batch: Batch) -> dict[str, CodeVersion]:
        """Give a batch the stored results that can be reused, and warn of damaged and of old ones.

        Returns the version that made each of those results, by key.
        """
        store, current = batch.store, CodeVersion.current()
        if store is None:
            return {}
        versions, damaged = {}, []
        for key in filter(store.has, batch.tasks):
            result, version = store.get(key)
            is_to_be_redone = self.redo_old and version != current
            if not fits(result, batch.schema):
                damaged.append(key)
            elif not is_to_be_redone and batch.is_current(key, result):
                batch.results[key], versions[key] = result, version
        batch.runs_by_version.update(versions.values())

        if damaged:
            warnings.warn(
                f"{store.folder} holds damaged runs, which will be run again: {len(damaged):,} in "
                f"all, starting with {damaged[0]!r}",
                stacklevel=5,
            )
        old = [
            f"{runs:,} by {version}"
            for version, runs in batch.runs_by_version.items()
            if version != current
        ]
        if old:
            warnings.warn(
                f"{store.folder} holds runs made by another version of the code, which are reused: "
                f"{', '.join(old)}. This is {current}; to run them again, give --redo-old "
                "(redo_old=True)",
                stacklevel=5,
            )
        return versions

    def _execute(self, tasks: Tasks) -> Generator[tuple[str, Any], None, None]:
        """Yield each task's key and result, in the order in which they finish."""
        if not tasks:
            return
        try:
            if self.scheduler is None:
                yield from self._run_on_this_machine(tasks)
            else:
                yield from run_on_cluster(tasks, self.scheduler)
        except Exception as error:
            is_from_another_process = self.scheduler is not None or self.workers != 1
            if is_from_another_process and users_traceback(error):  # its cause stayed behind
                error.add_note(users_traceback(error))
            raise

    def _run_on_this_machine(self, tasks: Tasks) -> Iterator[tuple[str, Any]]:
        pool = joblib.Parallel(self.workers, return_as="generator_unordered", batch_size=1)
        try:
            yield from pool(joblib.delayed(_run_task)(key, task) for key, task in tasks.items())
        except BrokenExecutor as error:
            raise RuntimeError(
                f"a worker process failed; if memory ran out, use fewer workers. {error}"
            ) from error


def _listed(runs_by_version: Counter[CodeVersion]) -> list[dict[str, Any]]:
    return [{**version._asdict(), "runs": runs} for version, runs in runs_by_version.items()]


def _run_task(key: str, task: Callable[[], Any]) -> tuple[str, Any]:
    with classifying_errors():
        return key, task()


def fits(value: Any, schema: Any) -> bool:
    """Return whether JSON data has the form that a schema describes.

    A schema is one of these:

        a tuple of schemas    matches what any of them matches
        a dict of schemas     a dict with at least these keys, whose values match
        a list of schemas     a list of the same length, whose entries match in turn
        `float`               a finite number, which may be an int
        another type          an instance of that type
        anything else         an equal value
    """
    if isinstance(schema, tuple):
        return any(fits(value, alternative) for alternative in schema)
    if isinstance(schema, dict):
        return isinstance(value, dict) and all(
            key in value and fits(value[key], part) for key, part in schema.items()
        )
    if isinstance(schema, list):
        return (
            isinstance(value, list) and len(value) == len(schema) and all(map(fits, value, schema))
        )
    if schema is float:
        return isinstance(value, int | float) and math.isfinite(value)
    if isinstance(schema, type):
        return isinstance(value, schema)
    return value == schema
