"""What can be said about the RL learners without importing torch."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

ALGORITHMS = ("ppo", "a2c", "sac", "dqn")


def require_rl(what: str) -> None:
    """Say how to install Stable-Baselines3 if it is missing."""
    if find_spec("stable_baselines3") is None:
        raise ModuleNotFoundError(
            f"{what} needs the rl extra: run pip install '.[rl]' in a clone of assortment-gym, or "
            "pip install stable-baselines3"
        )


def is_sb3_model(thing: object) -> bool:
    """Whether this is a model of Stable-Baselines3, which need not be installed."""
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    return sb3 is not None and isinstance(thing, sb3.BaseAlgorithm)


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep torch, if it is in use, to one thread, so that its sums do not depend on the workers."""
    if (torch := sys.modules.get("torch")) is None:
        yield
        return
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
