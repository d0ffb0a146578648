"""Models that users trained themselves, with any algorithm built on Stable-Baselines3."""

import inspect
import io
import pickle
import reprlib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import cloudpickle
import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl.model_file import DAMAGE
from assortment_gym.agents.rl.playing import Scaling, TrainedAgent
from assortment_gym.envs.inspection import attribute_of_each
from assortment_gym.envs.view.features import columns
from assortment_gym.model.briefing import Briefing
from assortment_gym.version import digest


@dataclass(frozen=True)
class ForeignModel:
    """A model's policy, and what the env that it still holds says of how to play it."""

    name: str
    policy: BasePolicy
    scaling: Scaling | None
    training: Mapping[str, Any] | None = None
    """That env's settings."""
    has_box_actions: bool = False
    """Whether it acts as `BoxActions` does while it sees the view. No space tells that."""
    columns: tuple[str, ...] | None = None
    """The names of what that env's view shows of a product."""

    @classmethod
    def of(cls, name: str, model: Any, normalizer: object = None) -> Self:
        """A copy of a model as it is now."""
        policy = cloudpickle.loads(cloudpickle.dumps(model.policy)).cpu()
        scaling = scaling_of(normalizer) or scaling_of(model.get_vec_normalize_env())
        held = held_attribute(model, "config")
        is_box = "box" in held_attribute(model, "action_kind")
        is_view = any(held_attribute(model, "is_view"))
        training = held[0].to_dict() if held else None
        names = columns(held[0].briefing) if held else None
        return cls(name, policy, scaling, training, is_box and is_view, names)

    @classmethod
    def in_zip(cls, name: str, content: bytes, normalizer: object = None) -> Self:
        """The model that `model.save` wrote, which holds no env."""
        return cls(name, _policy_in(name, content), scaling_of(normalizer))

    @property
    def identity(self) -> str:
        """A digest of its weights and its scaling. Stored runs are found by it."""
        weights = self.policy.state_dict().values()
        numbers: list[Any] = [each.detach().cpu().double().numpy() for each in weights]
        if self.scaling:
            numbers += [*sum(self.scaling.moments.values(), ()), self.scaling.clip]
        known_by = digest(np.asarray(each).tobytes() for each in numbers)
        return f"weights {known_by}" + " with box actions" * self.has_box_actions

    def agent(self, briefing: Briefing) -> TrainedAgent:
        """Its agent for an env that it fits."""
        if self.training:
            require_same_logistics(self.name, self.training, briefing)
        agent = TrainedAgent(
            self.name, self.policy, briefing, self.scaling, self.training, self.has_box_actions
        )
        if agent.has_view_actions and self.columns not in (None, shown := columns(briefing)):
            raise Refusal(
                f"{self.name} was trained on a view with other columns than this env's {shown}; "
                "race it on an env with the same kinds of change"
            )
        if agent.has_view_actions and not self.training:
            warnings.warn(
                f"{self.name} holds no env, so it is assumed to have trained in RLView, with the "
                "view's own actions and this env's lead times and shelf lives. Say how it was "
                "trained with Pretrained(model, wrap=...), such as wrap=RLView",
                stacklevel=3,
            )
        return agent


def require_same_logistics(name: str, training: Mapping[str, Any], briefing: Briefing) -> None:
    """Refuse another lead time or shelf life, whose observations may have the same shape."""
    here = briefing.logistics.to_dict()
    for key in "lead_time", "shelf_life":
        if training.get(key) != here.get(key):
            then, now = (reprlib.repr(each.get(key)) for each in (training, here))
            raise Refusal(
                f"{name} was trained with {key} {then} and this env has {now}, so it would misread "
                "what it sees. Race it on the env that it was trained on, or insist with "
                "Pretrained(model.policy, wrap=...)"
            )


def _policy_in(name: str, content: bytes) -> BasePolicy:
    """The policy in a zip that `model.save` wrote, whichever algorithm's it is."""
    try:
        saved: Any = load_from_zip_file(io.BytesIO(content), device="cpu")
        data, weights = saved[0], saved[1]["policy"]
        kind, arguments = data["policy_class"], data["policy_kwargs"]
        shapes = {key: data[key] for key in ("observation_space", "action_space")}
    except (*DAMAGE, TypeError, ValueError) as error:
        raise ValueError(f"{name} is damaged, or is not a model of Stable-Baselines3") from error
    takes = inspect.signature(kind).parameters.keys() & {"lr_schedule", "args"}
    arguments |= {"lr_schedule": lambda _: 0.0} if takes else {}
    arguments |= {"use_sde": True} if data.get("use_sde") else {}
    with torch.random.fork_rng(devices=[]):  # the weights drawn here are overwritten
        policy: BasePolicy = kind(**shapes, **arguments)
    policy.load_state_dict(weights)
    return policy


def scaling_of(given: object) -> Scaling | None:
    """What a `VecNormalize` does to observations, or the one in a file that its `save` wrote."""
    normalizer = given
    if isinstance(given, str | Path):
        with suppress(pickle.UnpicklingError, EOFError, ValueError, IndexError, KeyError):
            normalizer = pickle.loads(Path(given).read_bytes())
    if normalizer is not None and not isinstance(normalizer, VecNormalize):
        raise TypeError(f"normalizer must be a VecNormalize or its saved file, got {given!r}")
    if normalizer is None or not normalizer.norm_obs:
        return None
    is_dict = isinstance(normalizer.obs_rms, dict)
    moments: Any = normalizer.obs_rms if is_dict else {None: normalizer.obs_rms}
    lines = {key: (own.mean, np.sqrt(own.var + normalizer.epsilon)) for key, own in moments.items()}
    return Scaling(lines, normalizer.clip_obs)


def held_attribute(model: BaseAlgorithm, name: str) -> list[Any]:
    """An attribute of each env that a model still holds, if they are ours and have it."""
    envs = model.get_env()
    with suppress(EOFError, OSError):  # its processes have been closed
        if envs is not None and envs.has_attr(name):
            return attribute_of_each(envs, name)
    return []
