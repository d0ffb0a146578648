"""Whether a user's agent is online, pretrained or memorised. Accidents show, and cheats do not."""

from __future__ import annotations

import sys
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from types import FunctionType, MethodType, ModuleType
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym.agents.rl.extra import is_sb3_model
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.seeds import training_seed

_CHECKING_STEPS = 20
"""More steps than this are training. Gymnasium's and SB3's env checkers take 16 together."""
_DEPTH, _DRAWS = 6, 16


@dataclass
class Use:
    """What a user's code did with its practice env and all copies of it."""

    steps: int = 0
    has_looked: bool = False
    """Whether it read the attractions."""

    def __deepcopy__(self, _: Any) -> Use:
        return self


@dataclass(frozen=True)
class TrainingEnv:
    """What is known of the env that an agent was trained on."""

    settings: Mapping[str, Any] | None = None
    seed_ranges: Sequence[tuple[int, int]] = ()
    """The first and the last of each range of seeds that it has or may have been reset with."""


def label(protocol: str, memorised: bool = False) -> dict[str, Any]:
    """What a run's record says of how its agent came to know what it knows."""
    return {"protocol": protocol, "memorised": memorised}


def label_after(use: Use, trained_on: Sequence[TrainingEnv], env: AssortInvEnv) -> dict[str, Any]:
    """The label, and the `training_seeds` that make it memorised in a race that scores them."""
    has_trained = use.steps > _CHECKING_STEPS
    fixed = _fixed_attractions(env) if has_trained or use.has_looked or trained_on else None
    knows_them = fixed is not None and (has_trained or use.has_looked)
    if not (knows_them or has_trained or trained_on):
        return label("online")
    forms = fixed, env.config.to_dict()["attractions"]  # a function's are known by a digest
    has_met = fixed is not None and any(
        each.settings is None or each.settings.get("attractions") in forms for each in trained_on
    )
    ranges = sorted({ends for each in trained_on for ends in each.seed_ranges})
    seeds = [first if first == last else [first, last] for first, last in ranges]
    return label("pretrained", knows_them or has_met) | ({"training_seeds": seeds} if seeds else {})


def has_met_a_seed(records: Iterable[Mapping[str, Any]], scored: Iterable[int]) -> bool:
    """Whether the `training_seeds` of any run hold a scored seed.

    Each of their entries is a seed, or the first and the last seed of a range.
    """
    seeds = sorted(scored)
    for record in records:
        for entry in record.get("training_seeds", ()):
            first, last = (entry, entry) if isinstance(entry, int) else entry
            if bisect_left(seeds, first) < bisect_left(seeds, last + 1):
                return True
    return False


def _fixed_attractions(env: AssortInvEnv) -> list[float] | None:
    """The attractions that every episode starts with, or None if they are drawn."""
    other, draws = AssortInvEnv(env.config), []
    for seed in range(_DRAWS):
        other.reset(seed=training_seed(seed))
        draws.append(other.instance.attractions)
        if not np.array_equal(draws[-1], draws[0]):
            return None
    return draws[0].tolist()


def training_envs_of(agent: object) -> list[TrainingEnv]:
    """One for each trained model of Stable-Baselines3, or of `train`, that an agent is or holds."""
    if "stable_baselines3" not in sys.modules:
        return []
    from assortment_gym.agents.rl.playing import TrainedAgent

    found = []
    for part in _parts(agent, _DEPTH, set()):
        if isinstance(part, TrainedAgent):
            found.append(TrainingEnv(part.training))
        elif is_sb3_model(part) and part.num_timesteps:
            found += training_envs_behind(part)
    return found


def training_envs_behind(model: Any) -> list[TrainingEnv]:
    """The envs that an SB3 model still holds, or else one of which nothing is known."""
    from assortment_gym.agents.rl.foreign import held_attribute

    distinct = {id(each): each for each in held_attribute(model, "simulation")}.values()
    held = [TrainingEnv(each.config.to_dict(), each.seeds_used.ranges()) for each in distinct]
    return held or [TrainingEnv()]


def _parts(thing: Any, depth: int, met: set[int]) -> Iterator[Any]:
    """A thing and all that it holds, down to models. Envs, classes and modules are left out."""
    if isinstance(thing, type | ModuleType | gym.Env) or depth < 0 or id(thing) in met:
        return
    met.add(id(thing))
    yield thing
    for part in _held_by(thing):
        yield from _parts(part, depth - 1, met)


def _held_by(thing: Any) -> list[Any]:
    if is_sb3_model(thing) or hasattr(thing, "state_dict"):
        return []
    if isinstance(thing, Mapping):
        return list(thing.values())
    if isinstance(thing, list | tuple):
        return list(thing)
    if isinstance(thing, MethodType):
        return [thing.__self__]
    if isinstance(thing, FunctionType):
        return list(_closed_over(thing))
    predict = vars(type(thing)).get("predict")  # a class made in a factory closes over its model
    return [*getattr(thing, "__dict__", {}).values(), *filter(None, [predict])]


def _closed_over(function: FunctionType) -> Iterator[Any]:
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # the variable is not bound yet, or was deleted
            yield cell.cell_contents
