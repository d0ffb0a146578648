"""Models that users trained themselves, with any algorithm built on Stable-Baselines3."""

import inspect
import io
import pickle
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecNormalize

from assortment_gym.agents.rl.model_file import DAMAGE
from assortment_gym.agents.rl.playing import Scaling
from assortment_gym.envs.briefing import attribute_of_each


def policy_in(name: str, content: bytes) -> BasePolicy:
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


def shop_of(model: BaseAlgorithm) -> Mapping[str, Any] | None:
    """The shop of the env that a model was trained on, if it still holds that env."""
    with suppress(TypeError, EOFError):
        return attribute_of_each(model.get_env(), "simulation")[0].to_dict()
    return None
