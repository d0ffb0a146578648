"""Helpers for code that must work without the optional `rl` extra. They never import torch."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

ALGORITHMS = ("ppo", "a2c", "sac", "dqn")
"""The names of the learners, which are the keys of `recipes.RECIPES`."""
PRETRAINED = "ppo-pretrained"
"""The name of the trained policies that come with the package."""


def require_rl(what: str) -> None:
    """Raise `ModuleNotFoundError` if Stable-Baselines3 is missing. `what` is the thing in need."""
    if find_spec("stable_baselines3") is None:
        raise ModuleNotFoundError(
            f"{what} needs the rl extra: run pip install '.[rl]' in a clone of assortment-gym, or "
            "pip install stable-baselines3"
        )


def is_sb3_model(thing: object) -> bool:
    """Whether this is a model of Stable-Baselines3. None can exist before SB3 is imported."""
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    return sb3 is not None and isinstance(thing, sb3.BaseAlgorithm)


def lineage(training: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The records of all the runs that shaped a model, oldest first, from its own `training`."""
    own = {key: value for key, value in training.items() if key != "ancestors"}
    return [*training.get("ancestors", ()), own]


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit torch to one thread, if it has been imported.

    The order of torch's sums depends on its threads, so results would otherwise differ with the
    number of worker processes.
    """
    torch = sys.modules.get("torch")
    if torch is None:
        yield
        return
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
