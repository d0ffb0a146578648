"""Fingerprints of what an agent has learned, so that a retrained one is never taken for the old."""

import sys
from collections.abc import Iterator, Mapping
from types import FunctionType, MethodType, ModuleType
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym.version import digest

_DEPTH = 6


def networks_in(agent: object) -> list[Any]:
    """The torch modules that an agent holds."""
    torch = sys.modules.get("torch")
    return [part for part in _parts(agent) if torch and isinstance(part, torch.nn.Module)]


def models_in(agent: object) -> list[Any]:
    """The trained Stable-Baselines3 models that an agent is or holds."""
    return [part for part in _parts(agent) if is_model(part) and part.num_timesteps]


def is_model(thing: object) -> bool:
    """Whether this is a model of Stable-Baselines3, which need not be installed."""
    sb3 = sys.modules.get("stable_baselines3.common.base_class")
    return sb3 is not None and isinstance(thing, sb3.BaseAlgorithm)


def fingerprint(*things: object) -> str:
    """A digest of every weight, array and number in these."""
    return digest(content for part in _parts(things) for content in _contents(part))


def _parts(thing: Any, depth: int = _DEPTH, met: set[int] | None = None) -> Iterator[Any]:
    """A thing and all that it holds, down to networks. Envs, classes and modules are left out."""
    met = set() if met is None else met
    if isinstance(thing, type | ModuleType | gym.Env) or depth < 0:
        return
    if held := _held_by(thing):
        if id(thing) in met:
            return
        met.add(id(thing))
    yield thing
    for part in held:
        yield from _parts(part, depth - 1, met)


def _held_by(thing: Any) -> list[Any]:
    if is_model(thing):  # the rest is its optimiser, its buffers and the time of day
        return [thing.policy]
    if isinstance(thing, Mapping):
        return list(thing.values())
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, MethodType):
        return [thing.__self__]
    if isinstance(thing, FunctionType):
        return [cell.cell_contents for cell in thing.__closure__ or ()]
    if hasattr(thing, "state_dict"):
        return []
    predict = vars(type(thing)).get("predict")  # a class made in a factory closes over its model
    return [*getattr(thing, "__dict__", {}).values(), *filter(None, [predict])]


def _contents(part: Any) -> Iterator[bytes]:
    if not is_model(part) and callable(getattr(part, "state_dict", None)):
        for value in part.state_dict().values():
            yield from _contents(value)
    elif callable(getattr(part, "detach", None)) and hasattr(part, "cpu"):
        yield part.detach().cpu().double().numpy().tobytes()
    elif isinstance(part, int | float | np.number | np.ndarray):
        array = np.asarray(part)
        yield repr(part).encode() if array.dtype == object else array.tobytes()
