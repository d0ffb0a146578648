"""Running tasks on a Dask cluster. Work and results travel by its network, not by a disk."""

import threading
from collections.abc import Callable, Generator, Mapping
from importlib.util import find_spec
from typing import Any

from assortment_gym.version import __version__

_CONNECT_SECONDS, _WORKER_SECONDS = 5, 30

_ONE_AT_A_TIME = threading.Lock()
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
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise ConnectionError(
                f"the scheduler at {address!r} had no worker within {_WORKER_SECONDS} seconds"
            ) from error
        futures = {
            client.submit(_run, task, __version__, pure=False): key for key, task in tasks.items()
        }
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                yield futures[future], future.result()
        except (distributed.CancelledError, distributed.KilledWorker) as error:
            raise ConnectionError(f"the cluster at {address!r} lost a run: {error}") from error


def _run(task: Callable[[], Any], version: str) -> Any:
    if version != __version__:
        raise ValueError(f"a worker has assortment-gym {__version__} and this machine {version}")
    with _ONE_AT_A_TIME:
        return task()
