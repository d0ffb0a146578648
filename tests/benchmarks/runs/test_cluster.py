import json
import pickle
import pickletools
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from stable_baselines3 import PPO

from assortment_gym.agents import Policy, make_agent
from assortment_gym.benchmarks import Online, Pretrained, compare
from assortment_gym.benchmarks.runs import cluster, store

SAMPLE = Path(__file__).parents[2] / "stored/model-1-ppo.zip"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def dask_cluster(tmp_path):
    """Start a scheduler and two workers in another folder; yield its address and the processes."""
    folder, processes = tmp_path / "elsewhere", []
    folder.mkdir()

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        scheduler_file = folder / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", scheduler_file)
        wait_until(lambda: scheduler_file.exists() and scheduler_file.read_text().endswith("}"))
        address = json.loads(scheduler_file.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", folder)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_cluster_gives_the_same_numbers_though_a_worker_is_killed(
    dask_cluster, tmp_path, monkeypatch
):
    import distributed

    address, (scheduler, *workers) = dask_cluster
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)

    def learn(env, seed):
        agent, observation = make_agent("greedy", env, seed), env.reset()[0]
        while True:
            observation = env.step(agent.predict(observation)[0])[0]

    agents = {"learner": Online(learn), "own": lambda env, seed: make_agent("thompson", env, seed)}
    out = tmp_path / "out"
    with ThreadPoolExecutor(1) as pool:
        far = pool.submit(compare, "meta-small", agents, 1000, 8, scheduler=address, out=out)
        wait_until(lambda: far.done() or len(list(out.glob("runs/*.json"))) >= 3)
        workers[0].kill()
        assert not far.done()
        rows = list(far.result(timeout=120).rows())
    assert rows == list(compare("meta-small", agents, 1000, 8).rows())

    # The rest shares this cluster, which takes long to start.
    models = {"ours": SAMPLE, "theirs": Pretrained(PPO.load(SAMPLE))}
    far, near = (compare("meta-small", models, 5, 1, scheduler=at) for at in (address, None))
    assert list(far.rows()) == list(near.rows())

    class Dice(Policy):
        def __init__(self, briefing, rng, *, last_cycle):
            super().__init__(briefing, rng)
            self.last_cycle = last_cycle

        def decide(self, observation):
            if observation["cycle"] > self.last_cycle:
                raise KeyError(threading.Lock())  # an error that cannot be pickled
            return self.rng.integers(2, size=5)

    dice = partial(Dice, last_cycle=4)
    far, near = (compare("meta-small", dice, 5, 2, scheduler=at) for at in (address, None))
    assert list(far.rows()) == list(near.rows())
    with pytest.raises(RuntimeError, match="failed on seed 0: KeyError") as caught:
        compare("meta-small", dice, 6, 1, scheduler=address)
    assert "in decide\n    raise KeyError(" in caught.value.__notes__[0]

    with monkeypatch.context() as patch:
        patch.setattr(store, "code_digest", lambda: "another")
        with pytest.raises(ValueError, match=r"a worker has .* this machine .*code another"):
            compare("small-1", "ucb", 5, 1, scheduler=address)

    with monkeypatch.context() as patch:
        patch.setattr(cluster, "_python_version", lambda: "3.99")
        with pytest.raises(ValueError, match=r"has Python 3\.\d+ and this machine Python 3\.99"):
            compare("small-1", "ucb", 5, 1, scheduler=address)

    def stop(process):
        with ThreadPoolExecutor(1) as pool:
            tasks = {"quick": int, **{f"slow {n}": partial(time.sleep, 60) for n in range(2)}}
            running = cluster.run_on_cluster(tasks, address)
            pool.submit(lambda: (time.sleep(0.5), process.kill()))
            list(running)

    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 1)
    with (
        pytest.warns(UserWarning, match="lost its last worker"),
        pytest.raises(ConnectionError, match="no worker for 1 seconds"),
    ):
        stop(workers[1])
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 60)
    with pytest.raises(ConnectionError, match="lost the Dask scheduler"):
        stop(scheduler)


def test_unreachable_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(ConnectionError, match=f"cannot reach a Dask scheduler at '{address}'"):
            compare("small-1", "ucb", 5, 1, scheduler=address)


def test_worker_on_another_python_is_named_before_it_opens_any_bytecode(monkeypatch):
    monkeypatch.setattr("distributed.get_worker", lambda: SimpleNamespace(name="attic"))
    sent = pickle.dumps(cluster._GuardedTask(lambda: 42))
    assert pickle.loads(sent) == 42
    assert [code.name for code, *_ in pickletools.genops(sent)].count("STACK_GLOBAL") == 1

    monkeypatch.setattr(cluster, "_python_version", lambda: "3.99")
    monkeypatch.delattr("cloudpickle.loads")
    with pytest.raises(ValueError, match=r"a worker has Python 3\.99 .* 'attic'"):
        pickle.loads(sent)
