"""Running tasks on a Dask cluster. Work and results travel by its network, not by a disk."""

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

from assortment_gym.benchmarks.runs.store import Maker
from assortment_gym.output.blame import keeping_blame, was_judged

_CONNECT_SECONDS, _WORKER_SECONDS = 5, 30
_POLL_SECONDS, _ROLL_CALL_SECONDS = 0.01, 1

ONE_AT_A_TIME = threading.Lock()
"""Torch has one random generator per process, so a worker's threads must take turns."""


def run_on_cluster(
    tasks: Mapping[str, Callable[[], Any]], address: str
) -> Generator[tuple[str, Any], None, None]:
    """Each task's key and result, as they finish. Dask reruns what a lost worker had."""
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
        futures = {
            client.submit(pickle.loads, pickle.dumps(_GuardedTask(task)), pure=False): key
            for key, task in tasks.items()
        }
        finished = distributed.as_completed(futures, loop=client.loop)
        try:
            for _ in futures:
                _await_result(finished, client, address)
                future = next(finished)
                yield futures[future], _result_of(future)
        except distributed.KilledWorker as error:
            raise ConnectionError(f"the cluster at {address!r} lost a run: {error}") from error
        except (distributed.CancelledError, distributed.comm.CommClosedError) as error:
            raise _lost_scheduler(address) from error


def _await_result(finished: Any, client: Any, address: str) -> None:
    roll_call = time.monotonic() + _ROLL_CALL_SECONDS
    while not finished.has_ready():
        time.sleep(_POLL_SECONDS)
        if time.monotonic() > roll_call:
            if not _has_worker(client, address):
                warnings.warn(
                    f"the cluster at {address!r} has lost its last worker; waiting "
                    f"{_WORKER_SECONDS} seconds for another",
                    stacklevel=2,
                )
                _await_worker(client, address)
            roll_call = time.monotonic() + _ROLL_CALL_SECONDS


def _await_worker(client: Any, address: str) -> None:
    deadline = time.monotonic() + _WORKER_SECONDS
    while not _has_worker(client, address):
        if time.monotonic() > deadline:
            raise ConnectionError(
                f"the scheduler at {address!r} had no worker for {_WORKER_SECONDS} seconds; start "
                "one, and with --out the same command goes on from the finished runs"
            )
        time.sleep(10 * _POLL_SECONDS)


def _has_worker(client: Any, address: str) -> bool:
    try:
        return bool(client.nthreads())
    except (OSError, AttributeError, RuntimeError) as error:  # as the client's state has it
        raise _lost_scheduler(address) from error


def _lost_scheduler(address: str) -> ConnectionError:
    return ConnectionError(
        f"lost the Dask scheduler at {address!r}; with --out, the same command goes on from the "
        "finished runs"
    )


def _python() -> str:
    """The version of Python, as far as it decides the bytecode."""
    return f"{sys.version_info[0]}.{sys.version_info[1]}"


class _GuardedTask:
    """A task that a worker runs by unpickling it, as a call of its own `_run_if_alike`.

    A pickled function holds bytecode, which crashes another minor version of Python. This pickle
    holds only a name, text and bytes, so any worker can open it and refuse.
    """

    def __init__(self, task: Callable[[], Any]) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return _run_if_alike, (_python(), tuple(Maker.here()), cloudpickle.dumps(self._task))


def _run_if_alike(python: str, maker: tuple[str, str], task: bytes) -> Any:
    """Run a task on a worker, if that has the Python and the code of the machine that sent it."""
    import distributed

    with keeping_blame():
        worker = repr(distributed.get_worker().name)
        if _python() != python:
            raise ValueError(
                f"a worker has Python {_python()} and this machine Python {python}; start the "
                f"worker {worker} with Python {python}"
            )
        if Maker.here().code != Maker(*maker).code:
            raise ValueError(
                f"a worker has {Maker.here()} and this machine {Maker(*maker)}; install the same "
                f"code for the worker {worker}"
            )
        with ONE_AT_A_TIME:
            return cloudpickle.loads(task)()


def _result_of(future: Any) -> Any:
    try:
        return future.result()
    except (ImportError, AttributeError) as error:
        if was_judged(error):  # so the worker found `_run_if_alike`, and the task itself failed
            raise
        raise ValueError(
            f"a worker has an older assortment-gym or none ({error}) and this machine "
            f"{Maker.here()} on Python {_python()}; install the same code"
        ) from error


@contextmanager
def _without_dasks_log() -> Iterator[None]:
    """Dask logs a traceback for each try to reach a lost scheduler; the error says it once."""
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        logger.setLevel(level)
