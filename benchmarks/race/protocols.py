"""How a user says that an agent of theirs learns online, or was trained beforehand."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gymnasium as gym


@dataclass(frozen=True)
class Online:
    """A learner that drives the scored env itself: `compare` calls `learn(env, seed)` once a run.

    The env is the one scored episode. Resets before its first step are free, and one after it is an
    error. The run ends at the horizon, however long `learn` meant to go on.
    """

    learn: Callable[[gym.Env[Any, Any], int], object]

    def __post_init__(self) -> None:
        if not callable(self.learn):
            raise TypeError(
                f"Online takes a function learn(env, seed), got a {type(self.learn).__name__}; "
                "a model that is trained already goes in Pretrained"
            )


@dataclass(frozen=True)
class Pretrained:
    """A trained agent, which `compare` scores frozen.

    Args:
        model: A Stable-Baselines3 model, its zip, an agent with `predict`, or a factory
            `make(env, seed)` of one. With `wrap`, a function is no factory but the policy itself,
            from an observation to an action, and so is a torch module.
        normalizer: The `VecNormalize` that a model was trained behind, or its saved file. Without
            `wrap`, a model that still holds its own needs none.
        wrap: Turns `AssortInv-v0` into the env that the policy was trained in: a Gymnasium env, or
            an SB3 `VecEnv` of one. A model needs none for our own view and action wrappers.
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
