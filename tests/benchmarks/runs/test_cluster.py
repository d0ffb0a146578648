import json
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from assortment_gym.agents import make_agent
from assortment_gym.benchmarks import compare
from assortment_gym.benchmarks.runs import cluster

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def dask_cluster(tmp_path):
    """A scheduler's address and its two worker processes, which have a folder of their own."""
    folder, processes = tmp_path / "elsewhere", []
    folder.mkdir()

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        card = folder / "scheduler.json"
        start(
            "scheduler",
            "--port",
            "0",
            "--scheduler-file",
            card,
        )
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        address = json.loads(card.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", folder)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_cluster_gives_the_same_numbers_though_a_worker_is_killed(dask_cluster, tmp_path):
    import distributed

    address, workers = dask_cluster
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    agents = {"ucb": "ucb", "own": lambda env, seed: make_agent("thompson", env, seed)}
    out = tmp_path / "out"
    with ThreadPoolExecutor(1) as pool:
        far = pool.submit(compare, "meta-small", agents, 1500, 8, scheduler=address, out=out)
        wait_until(lambda: far.done() or len(list(out.glob("runs/*.json"))) >= 3)
        workers[0].kill()
        assert not far.done()
        rows = list(far.result(timeout=120).rows())
    assert rows == list(compare("meta-small", agents, 1500, 8).rows())


def test_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"cannot reach a Dask scheduler at '{address}'"):
            compare("small-1", "ucb", 5, 1, scheduler=address)
