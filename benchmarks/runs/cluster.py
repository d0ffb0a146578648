"""Running tasks on a Dask cluster.

Tasks and results travel over Dask's connections, so the machines need no shared disk. A worker
refuses a task unless it has the sender's minor version of Python and the same assortment-gym code.
"""

import logging
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import cloudpickle

from assortment_gym.benchmarks.runs.store import CodeVersion
from assortment_gym.output.errors import classifying_errors, users_traceback, was_classified

_CONNECT_SECONDS = 5
"""How long to try to reach the scheduler."""
_WORKER_SECONDS = 30
"""How long to wait for a worker while the cluster has none."""
_RESULT_POLL_SECONDS = 0.01
_WORKER_POLL_SECONDS = 0.1
_WORKER_CHECK_SECONDS = 1
"""While waiting for a result, how often to check that the cluster still has a worker."""

_TASK_LOCK = threading.Lock()
"""Torch has one random generator per process, so a worker runs one task at a time."""


def run_on_cluster(
    tasks: Mapping[str, Callable[[], Any]], address: str
) -> Generator[tuple[str, Any], None, None]:
    """Yield each task's key and result, in the order in which they finish.

    If a worker is lost, Dask runs its tasks again on another.

    Raises:
        ModuleNotFoundError: If Dask is not installed.
        ConnectionError: If the scheduler cannot be reached, is lost, or stays without a worker.
        ValueError: If a worker has another version of Python or of assortment-gym.
    """
    if find_spec("distributed") is None:
        raise ModuleNotFoundError(
            "a scheduler needs the cluster extra: run pip install '.[cluster]' in a clone of "
            "assortment-gym, or pip install 'dask[distributed]'"
        )
    import distributed

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"cannot reach a Dask scheduler at {address!r}: {error}") from error
    with _without_dasks_log(), client:
        _await_worker(client, address)
        keys = {
            client.submit(pickle.loads, pickle.dumps(_GuardedTask(task)), pure=False): key
            for key, task in tasks.items()
        }
        finished = distributed.as_completed(keys, loop=client.loop)
        try:
            for _ in range(len(keys)):
                _await_result(finished, client, address)
                future = next(finished)
                yield keys[future], _result_of(future)
        except distributed.KilledWorker as error:
            raise ConnectionError(f"the cluster at {address!r} lost a run: {error}") from error
        except (distributed.CancelledError, distributed.comm.CommClosedError) as error:
            raise _lost_scheduler(address) from error


def _await_result(finished: Any, client: Any, address: str) -> None:
    """Wait for the next result. Dask itself would wait for ever on a cluster with no workers."""
    next_check = time.monotonic() + _WORKER_CHECK_SECONDS
    while not finished.has_ready():
        time.sleep(_RESULT_POLL_SECONDS)
        if time.monotonic() > next_check:
            if not _has_worker(client, address):
                warnings.warn(
                    f"the cluster at {address!r} has lost its last worker; waiting "
                    f"{_WORKER_SECONDS} seconds for another",
                    stacklevel=2,
                )
                _await_worker(client, address)
            next_check = time.monotonic() + _WORKER_CHECK_SECONDS


def _await_worker(client: Any, address: str) -> None:
    deadline = time.monotonic() + _WORKER_SECONDS
    while not _has_worker(client, address):
        if time.monotonic() > deadline:
            raise ConnectionError(
                f"the scheduler at {address!r} had no worker for {_WORKER_SECONDS} seconds; start "
                "one, and with --out the same command resumes from the finished runs"
            )
        time.sleep(_WORKER_POLL_SECONDS)


def _has_worker(client: Any, address: str) -> bool:
    try:
        return bool(client.nthreads())
    except (OSError, AttributeError, RuntimeError) as error:  # which one depends on timing
        raise _lost_scheduler(address) from error


def _lost_scheduler(address: str) -> ConnectionError:
    return ConnectionError(
        f"lost the Dask scheduler at {address!r}; with --out, the same command resumes from the "
        "finished runs"
    )


def _python_version() -> str:
    """Return the major and minor version of Python, which fix the format of bytecode."""
    return f"{sys.version_info.major}.{sys.version_info.minor}"


class _GuardedTask:
    """A task that checks the worker's versions before the worker loads its code.

    A pickled function holds bytecode, which can crash another minor version of Python. So the task
    travels as plain bytes, which any worker can receive. Unpickling this object on the worker calls
    `_run_if_alike`, which makes the checks, and only then loads the task and returns its result.
    """

    def __init__(self, task: Callable[[], Any]) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = _python_version(), tuple(CodeVersion.current()), cloudpickle.dumps(self._task)
        return _run_if_alike, arguments


def _run_if_alike(python: str, code_version: tuple[str, str], pickled_task: bytes) -> Any:
    """Run a task on a worker, if the worker has the sender's Python and the sender's code.

    Workers with other releases look this function up by name, so keep its name and arguments.
    """
    import distributed

    with classifying_errors():
        worker = repr(distributed.get_worker().name)
        if _python_version() != python:
            raise ValueError(
                f"a worker has Python {_python_version()} and this machine Python {python}; start "
                f"the worker {worker} with Python {python}"
            )
        on_worker, on_sender = CodeVersion.current(), CodeVersion(*code_version)
        if on_worker.code != on_sender.code:
            raise ValueError(
                f"a worker has {on_worker} and this machine {on_sender}; install the same "
                f"code for the worker {worker}"
            )
        with _TASK_LOCK, _without_users_errors():
            return cloudpickle.loads(pickled_task)()


@contextmanager
def _without_users_errors() -> Iterator[None]:
    """Cut a user's error off the error that reports it, which carries its traceback anyway.

    Dask pickles an error with all its causes, and gives up on the whole if one cannot be pickled.
    """
    try:
        yield
    except Exception as error:
        if users_traceback(error):
            error.__cause__ = error.__context__ = None
        raise


def _result_of(future: Any) -> Any:
    """Return a task's result, or explain that its worker could not import `_run_if_alike`."""
    try:
        return future.result()
    except (ImportError, AttributeError) as error:
        if was_classified(error):  # so the worker found `_run_if_alike`, and the task itself failed
            raise
        raise ValueError(
            f"a worker has an older assortment-gym or none ({error}) and this machine "
            f"{CodeVersion.current()} on Python {_python_version()}; install the same code"
        ) from error


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Silence Dask's log, which has a traceback for every attempt to reach a lost scheduler."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
