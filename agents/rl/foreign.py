"""Models that users trained themselves, with any algorithm built on Stable-Baselines3.

Such a model has no manifest. What we know about its training comes from its policy's spaces, and
from its training env if the model still holds that.
"""

import inspect
import io
import pickle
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

from assortment_gym.agents.rl.compatibility import Requirements, require_fit
from assortment_gym.agents.rl.model_file import DAMAGED_FILE_ERRORS, zero_learning_rate
from assortment_gym.agents.rl.playing import PolicySpaces, Scaling, TrainedAgent
from assortment_gym.envs.inspection import attribute_of_each
from assortment_gym.envs.view.features import columns
from assortment_gym.model.briefing import Briefing
from assortment_gym.version import digest


@dataclass(frozen=True)
class ForeignModel:
    """A user's trained policy, and what is known about the env that it was trained on."""

    name: str
    """What messages call the model."""
    policy: BasePolicy
    scaling: Scaling | None
    training: Mapping[str, Any] | None = None
    """The settings of the training env, if the model still held it."""
    has_box_actions: bool = False
    """As in `PolicySpaces`."""
    columns: tuple[str, ...] | None = None
    """The columns of the training env's view, if the model still held that env."""

    @classmethod
    def of(cls, name: str, model: Any, normalizer: object = None) -> Self:
        """A copy of an SB3 model as it is now. A `normalizer` overrides the model's own."""
        policy = cloudpickle.loads(cloudpickle.dumps(model.policy)).cpu()
        scaling = scaling_of(normalizer) or scaling_of(model.get_vec_normalize_env())
        configs = attribute_of_training_envs(model, "config")
        acts_in_box = "box" in attribute_of_training_envs(model, "action_kind")
        observes_view = any(attribute_of_training_envs(model, "is_view"))
        return cls(
            name,
            policy,
            scaling,
            training=configs[0].to_dict() if configs else None,
            has_box_actions=acts_in_box and observes_view,
            columns=columns(configs[0].briefing) if configs else None,
        )

    @classmethod
    def in_zip(cls, name: str, content: bytes, normalizer: object = None) -> Self:
        """The model in a file that SB3's `save` wrote. Such a file holds no env."""
        return cls(name, _policy_in_zip(name, content), scaling_of(normalizer))

    @property
    def identity(self) -> str:
        """A digest of the weights and the scaling, by which the model's stored runs are found."""
        weights = self.policy.state_dict().values()
        numbers: list[Any] = [tensor.detach().cpu().double().numpy() for tensor in weights]
        if self.scaling:
            for mean, std in self.scaling.moments.values():
                numbers += [mean, std]
            numbers.append(self.scaling.clip)
        identity = f"weights {digest(np.asarray(array).tobytes() for array in numbers)}"
        return f"{identity} with box actions" if self.has_box_actions else identity

    def agent(self, briefing: Briefing) -> TrainedAgent:
        """The model as an agent for the env of this briefing. It raises as `require_fit` does."""
        policy = self.policy
        requirements = Requirements(
            training_settings=self.training or {},
            policy_spaces=PolicySpaces(
                policy.observation_space, policy.action_space, self.has_box_actions
            ),
            scaling=self.scaling,
            view_columns=self.columns,
        )
        require_fit(self.name, requirements, briefing)
        agent = TrainedAgent(policy, briefing, self.scaling, self.training, self.has_box_actions)
        if agent.has_view_actions and not self.training:
            warnings.warn(
                f"{self.name} does not record its training env, so it is assumed to have been "
                "trained in RLView, with RLView's actions and this env's lead times and shelf "
                "lives. Say how it was trained with Pretrained(model, wrap=...), such as "
                "wrap=RLView",
                stacklevel=3,
            )
        return agent


def require_same_logistics(name: str, training: Mapping[str, Any], briefing: Briefing) -> None:
    """`require_fit` for a policy that plays in a user's wrappers, whose spaces we cannot judge."""
    require_fit(name, Requirements(training_settings=training), briefing)


def _policy_in_zip(name: str, content: bytes) -> BasePolicy:
    """The policy in a file that SB3's `save` wrote, without knowing its algorithm."""
    try:
        saved: Any = load_from_zip_file(io.BytesIO(content), device="cpu")
        data, parameters, _ = saved
        weights = parameters["policy"]
        policy_type, arguments = data["policy_class"], data["policy_kwargs"]
        policy_spaces = {key: data[key] for key in ("observation_space", "action_space")}
    except (*DAMAGED_FILE_ERRORS, TypeError, ValueError) as error:
        raise ValueError(f"{name} is damaged, or is not a model of Stable-Baselines3") from error
    # Most policies take a schedule, by name or through `*args`, but not all do.
    accepted = inspect.signature(policy_type).parameters
    if "lr_schedule" in accepted or "args" in accepted:
        arguments["lr_schedule"] = zero_learning_rate
    if data.get("use_sde"):
        arguments["use_sde"] = True
    with torch.random.fork_rng(devices=[]):  # so that loading leaves torch's random state alone
        policy: BasePolicy = policy_type(**policy_spaces, **arguments)
    policy.load_state_dict(weights)
    return policy


def scaling_of(given: object) -> Scaling | None:
    """The `Scaling` of a `VecNormalize` or of its saved file; None if it leaves observations alone.

    Raises:
        TypeError: If `given` is neither of those, nor None.
    """
    normalizer = given
    if isinstance(given, str | Path):
        # A file that is no pickle stays a path, which is refused below.
        with suppress(pickle.UnpicklingError, EOFError, ValueError, IndexError, KeyError):
            normalizer = pickle.loads(Path(given).read_bytes())
    if normalizer is not None and not isinstance(normalizer, VecNormalize):
        raise TypeError(f"normalizer must be a VecNormalize or its saved file, got {given!r}")
    if normalizer is None or not normalizer.norm_obs:
        return None
    is_dict = isinstance(normalizer.obs_rms, dict)
    statistics: Any = normalizer.obs_rms if is_dict else {None: normalizer.obs_rms}
    moments = {
        key: (running.mean, np.sqrt(running.var + normalizer.epsilon))
        for key, running in statistics.items()
    }
    return Scaling(moments, normalizer.clip_obs)


def attribute_of_training_envs(model: BaseAlgorithm, name: str) -> list[Any]:
    """An attribute of each training env that a model still holds; empty if none has it."""
    envs = model.get_env()
    with suppress(EOFError, OSError):  # the processes of a `SubprocVecEnv` have been closed
        if envs is not None and envs.has_attr(name):
            return attribute_of_each(envs, name)
    return []
