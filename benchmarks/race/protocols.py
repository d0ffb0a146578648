"""An agent's protocol: whether it learns within the scored episode or was trained beforehand.

- An "online" agent starts each episode untrained, so its exploration counts towards its regret.
- A "pretrained" agent was trained before the race.
- A pretrained agent is also "memorised" if test data has or may have leaked into its training:
  the attractions, in a scenario where all episodes share them, or the env's `choice_model`, which
  they always share, or a scored seed's episode.

Users declare a protocol with `Online` or `Pretrained`. The race also detects it, from what an agent
does with its practice env and from the trained models that it holds. That reveals accidents, and
does not reveal deliberate cheating. See "Protocols" in docs/reference/races.md.

The pickle of a user's code may name the two classes by this module's path, and the keys of stored
runs are digests of such pickles. So the classes stay in this module.
"""

from __future__ import annotations

import os
import sys
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import FunctionType, MethodType, ModuleType
from typing import Any

import gymnasium as gym
import numpy as np

from assortment_gym.agents.registry import is_policy_class
from assortment_gym.agents.rl.extra import is_sb3_model, lineage
from assortment_gym.benchmarks.race.pickling import closure_values
from assortment_gym.benchmarks.race.recorder import Record
from assortment_gym.envs import AssortInvEnv
from assortment_gym.envs.config import EnvConfig
from assortment_gym.envs.seeds import training_seed

WATCHED_FIELDS = ("attractions", "prices", "costs", "salvage", "choice_model")
"""The fields of a practice env's instance that may differ from those of the scored instance, or
that an agent has to learn."""
_HIDDEN_FIELDS = ("attractions", "choice_model")

_MAX_STEPS_WITHOUT_TRAINING = 20
"""More practice steps count as training. Gymnasium's and SB3's env checkers take 16 together."""
_DRAWS_TO_COMPARE = 16
"""A scenario's attractions or prices count as fixed if they are the same in this many episodes."""
_SEARCH_DEPTH = 6
"""How many references deep an agent is searched for trained models."""


@dataclass(frozen=True)
class Online:
    """An entry of `compare` for a learning loop that steps the scored env itself.

    The env is the one scored episode. It may be reset before its first step, and a reset after that
    is an error. The run is stopped at the horizon, even if `learn` asked for more steps.

    Args:
        learn: A function that `compare` calls as `learn(env, seed)`, once for each run. It has to
            step the env at least until the horizon. `seed` is for the learner's random numbers.

    Raises:
        TypeError: If `learn` is not callable, or is a `Policy`.

    Example:
        >>> def a2c(env, seed):
        ...     A2C("MlpPolicy", RLView(env), seed=seed).learn(10**9)
        >>> race = compare("meta-small", {"a2c": Online(a2c)}, seeds=3)
    """

    learn: Callable[[gym.Env[Any, Any], int], object]

    def __post_init__(self) -> None:
        if is_policy_class(self.learn):
            raise TypeError(
                "Online takes a function learn(env, seed); a Policy already learns during the "
                "episode, so give it without Online"
            )
        if not callable(self.learn):
            raise TypeError(
                f"Online takes a function learn(env, seed), got a {type(self.learn).__name__}; "
                "a model that is trained already goes in Pretrained"
            )


@dataclass(frozen=True)
class Pretrained:
    """An entry of `compare` for an agent that is trained already. `compare` does not train it.

    Args:
        model: A Stable-Baselines3 (SB3) model, the path of its zip, an agent with `predict`, a
            factory `make(env, seed)` that returns such an agent, or a subclass of `Policy` that
            loads what it has learned. If `wrap` is given, a function or a torch module is taken as
            the policy itself, from an observation to an action.
        normalizer: The `VecNormalize` that the model was trained with, or the path of its saved
            file. Without `wrap`, it can be left out for a model that still holds its normaliser.
        wrap: A function that turns `AssortInv-v0` into the env that the policy was trained in: a
            Gymnasium env, or an SB3 `VecEnv` of one env. It can be left out for an SB3 model that
            was trained with only this library's view or action wrappers.

    Raises:
        TypeError: If `model` is none of these things, or `wrap` is not callable.

    Example:
        >>> agents = {"sb3": Pretrained(model), "torch": Pretrained(network, wrap=RLView)}
        >>> race = compare("meta-small", agents, seeds=3)
    """

    model: Any
    normalizer: Any = None
    wrap: Callable[[gym.Env[Any, Any]], Any] | None = None

    def __post_init__(self) -> None:
        if not (
            isinstance(self.model, str | os.PathLike)
            or callable(self.model)
            or hasattr(self.model, "predict")
        ):
            raise TypeError(
                f"Pretrained takes a model, its zip or a factory, got a {type(self.model).__name__}"
            )
        if self.wrap is not None and not callable(self.wrap):
            raise TypeError(
                f"wrap must be a function of an env, got a {type(self.wrap).__name__}; write "
                "wrap=RLView, or wrap=lambda env: YourWrapper(RLView(env))"
            )


# Detecting the protocol.


@dataclass
class PracticeUse:
    """What a user's code did with its practice env and with all copies of that env."""

    steps: int = 0
    fields_read: set[str] = field(default_factory=set)
    """Those of the `WATCHED_FIELDS` that it read."""

    @property
    def has_practised(self) -> bool:
        return self.steps > _MAX_STEPS_WITHOUT_TRAINING

    @property
    def has_read_attractions(self) -> bool:
        return "attractions" in self.fields_read

    @property
    def has_read_choice_model(self) -> bool:
        return "choice_model" in self.fields_read

    def __deepcopy__(self, memo: Any) -> PracticeUse:
        """Return this same object, so that the copies of an env add to one count."""
        return self


@dataclass(frozen=True)
class TrainingEnv:
    """What is known of an env that an agent was trained on."""

    settings: Mapping[str, Any] | None = None
    """The env's `EnvConfig.to_dict()`, or None if it is unknown."""
    seed_ranges: Sequence[tuple[int, int]] = ()
    """The first and the last seed of each range that the env has or may have been reset with."""


UNKNOWN_ENV = TrainingEnv()
"""Stands for the training env of an agent that was trained, but does not show where."""


def protocol_fields(protocol: str, memorised: bool = False) -> Record:
    """The fields of a run's record that give its agent's protocol."""
    return {"protocol": protocol, "memorised": memorised}


def detect_protocol(
    use: PracticeUse, trained_on: Sequence[TrainingEnv], config: EnvConfig
) -> Record:
    """Work out the protocol fields for a user's agent in a race on this env.

    Here `memorised` says only whether the agent may know the scenario's fixed attractions, or has
    read its choice model. Whether it met a scored seed depends on the seeds of the race, which a
    stored run cannot know. So its known seeds go into the field `training_seeds`, for
    `was_trained_on_any` to read.
    """
    is_trained = use.has_practised or bool(trained_on)
    if not (is_trained or use.has_read_attractions or use.has_read_choice_model):
        return protocol_fields("online")

    fixed = _fixed_values("attractions", config)
    if use.has_read_choice_model:
        is_memorised = True
    elif fixed is None:
        is_memorised = False
    elif use.has_practised or use.has_read_attractions:
        is_memorised = True
    else:
        is_memorised = any(_may_have_attractions(env, fixed, config) for env in trained_on)
    if not (is_trained or is_memorised):
        # The agent only read its practice env's attractions, and the scored episode has others.
        return protocol_fields("online")

    fields = protocol_fields("pretrained", is_memorised)
    ranges = sorted({seed_range for env in trained_on for seed_range in env.seed_ranges})
    if ranges:
        seeds = [first if first == last else [first, last] for first, last in ranges]
        fields["training_seeds"] = seeds
    return fields


def misread_fields(use: PracticeUse, config: EnvConfig) -> list[str]:
    """The instance fields that a factory read from its practice env, probably by mistake.

    The mistake is to assume that the practice env is the env in which the agent will be scored.

    Prices, costs and salvage values count only if each episode draws its own. The attractions and
    the choice model always count: they are either another episode's, or the very thing that the
    agent has to learn. A factory that trains in its practice env may read what it likes.
    """
    if use.has_practised:
        return []
    read = [name for name in WATCHED_FIELDS if name in use.fields_read]
    return [name for name in read if name in _HIDDEN_FIELDS or _fixed_values(name, config) is None]


def was_trained_on_any(seeds: Iterable[int], records: Iterable[Record]) -> bool:
    """Whether any of these seeds is among the `training_seeds` of any of the records.

    Each entry of that field is a seed, or the first and the last seed of a range.
    """
    ordered = sorted(seeds)
    for record in records:
        for entry in record.get("training_seeds", ()):
            first, last = (entry, entry) if isinstance(entry, int) else entry
            seeds_in_range = bisect_left(ordered, last + 1) - bisect_left(ordered, first)
            if seeds_in_range > 0:
                return True
    return False


def _fixed_values(name: str, config: EnvConfig) -> list[float] | None:
    """A field of the instance that every episode starts with, or None if episodes differ in it."""
    env, draws = AssortInvEnv(config), []
    for seed in range(_DRAWS_TO_COMPARE):
        env.reset(seed=training_seed(seed))
        draws.append(getattr(env.instance, name))
        if not np.array_equal(draws[-1], draws[0]):
            return None
    return draws[0].tolist()


def _may_have_attractions(env: TrainingEnv, fixed: list[float], config: EnvConfig) -> bool:
    """Whether a training env had the `fixed` attractions of the race's `config`, or is unknown."""
    if env.settings is None:
        return True
    # Settings hold the numbers themselves, or a digest if the scenario is a function.
    return env.settings.get("attractions") in (fixed, config.to_dict()["attractions"])


# Finding the trained models inside an agent.


def training_envs_of_agent(agent: object) -> list[TrainingEnv]:
    """The training envs of all the trained models, SB3's or `train`'s, that an agent is or holds.

    The list is empty if no such model is found.
    """
    if "stable_baselines3" not in sys.modules:  # then there is no model, and importing it is slow
        return []
    from assortment_gym.agents.rl.playing import TrainedAgent

    found = []
    for part in _reachable_from(agent, _SEARCH_DEPTH, visited=set()):
        if isinstance(part, TrainedAgent):
            found += training_envs_of_record(part.training)
        elif is_sb3_model(part) and part.num_timesteps:
            found += training_envs_of_model(part)
    return found


def training_envs_of_record(training: Mapping[str, Any] | None) -> list[TrainingEnv]:
    """The envs in a `TrainedAgent`'s `training`: its own, and those of its ancestors."""
    return [TrainingEnv(each) for each in lineage(training)] if training else [UNKNOWN_ENV]


def training_envs_of_model(model: Any) -> list[TrainingEnv]:
    """The envs that an SB3 model still holds, or else `UNKNOWN_ENV`."""
    from assortment_gym.agents.rl.foreign import attribute_of_training_envs

    # The sub-envs of a vector env may share one simulation.
    simulations = {
        id(each): each for each in attribute_of_training_envs(model, "simulation")
    }.values()
    held = [TrainingEnv(each.config.to_dict(), each.seeds_used.ranges()) for each in simulations]
    return held or [UNKNOWN_ENV]


def _reachable_from(root: Any, depth: int, visited: set[int]) -> Iterator[Any]:
    """An object, and all objects within `depth` references of it, but no env, class or module."""
    if isinstance(root, type | ModuleType | gym.Env) or depth < 0 or id(root) in visited:
        return
    visited.add(id(root))
    yield root
    for child in _children_of(root):
        yield from _reachable_from(child, depth - 1, visited)


def _children_of(parent: Any) -> list[Any]:
    """The objects that one object refers to. Models and torch modules are not searched further."""
    if is_sb3_model(parent) or hasattr(parent, "state_dict"):
        return []
    if isinstance(parent, Mapping):
        return list(parent.values())
    if isinstance(parent, list | tuple):
        return list(parent)
    if isinstance(parent, MethodType):
        return [parent.__self__]
    if isinstance(parent, FunctionType):
        return list(closure_values(parent))
    children = list(getattr(parent, "__dict__", {}).values())
    # A class that is defined inside a factory may hold its model in the closure of `predict`.
    predict = vars(type(parent)).get("predict")
    if predict:
        children.append(predict)
    return children
