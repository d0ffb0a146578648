"""The model files that `train` saves.

A file is Stable-Baselines3's zip with one more entry, the manifest `assortment_gym.json`. We
rebuild the policy from the manifest and the weights alone, so that a model outlives changes to our
class names and to SB3's pickles.

| key of the manifest | meaning |
|---|---|
| `format` | 1 for the networks of `format_1.py`; 2 to 4 for those that observe the view |
| `algorithm` | a key of `RECIPES` |
| `network` | "shared" or "mlp" |
| `actions` | "box" or "discrete", or null for the view's actions |
| `policy` | the keyword arguments of the policy's class; format 1 has `scales` instead |
| `spaces` | the properties that an env must have, which `compatibility.py` checks |
| `training` | the settings of the training env, and a record of the run |

Since format 4, `training` may have the keys `teacher` and `ancestors`. The latter lists the
`training` of each model that this one went on from or imitated. A reader that ignored it would take
a memorised model for one that is not.
"""

import io
import json
import pickle
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import torch
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy

from assortment_gym.agents.rl import format_1
from assortment_gym.agents.rl.compatibility import Requirements, require_fit, required_properties
from assortment_gym.agents.rl.learners import policy_class
from assortment_gym.agents.rl.networks import SetPolicy
from assortment_gym.agents.rl.playing import TrainedAgent, env_observation_space
from assortment_gym.agents.rl.recipes import recipe_for
from assortment_gym.envs.view.action_scaling import view_action_space
from assortment_gym.envs.view.features import view_observation_space
from assortment_gym.envs.wrappers import CODES
from assortment_gym.model.briefing import Briefing
from assortment_gym.output.writing import write_bytes

FORMAT = 4
"""The format that `train` writes. All earlier ones can be read."""
DAMAGED_FILE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    KeyError,
    EOFError,
    RuntimeError,
    pickle.UnpicklingError,
)
"""What zipfile, pickle and torch raise on a damaged model."""
_MANIFEST = "assortment_gym.json"
_REQUIRED_KEYS = ("algorithm", "network", "actions", "spaces", "training")


def manifest_of(model: BaseAlgorithm, algorithm: str, briefing: Briefing) -> dict[str, Any]:
    """A model's manifest, without its `training`.

    Call this before training, so that a model which cannot be saved is refused at once.

    Raises:
        ValueError: If the model's `policy_kwargs` cannot be written as JSON.
    """
    network = "shared" if isinstance(model.policy, SetPolicy) else "mlp"
    actions = recipe_for(algorithm, briefing.logistics).actions
    arguments = {
        key: value for key, value in model.policy_kwargs.items() if not key.startswith("optimizer")
    }
    if model.use_sde:
        arguments["use_sde"] = True
    try:
        json.dumps(arguments)
    except TypeError as error:
        raise ValueError(
            "policy_kwargs must hold only JSON values, so that the model file can store them: "
            f"{error}"
        ) from None
    return {
        "format": FORMAT,
        "algorithm": algorithm,
        "network": network,
        "actions": actions,
        "policy": arguments,
        "spaces": required_properties(network, actions, briefing),
    }


def save_model(path: Path, model: BaseAlgorithm, manifest: Mapping[str, Any]) -> None:
    """Write a model and its complete manifest to a file, atomically."""
    content = io.BytesIO()
    # `DelayedCredit` only suits envs that share seeds, so a reloaded model gets SB3's buffer.
    model.save(content, exclude=["rollout_buffer_class"])
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
    write_bytes(path, content.getvalue())


def is_saved_by_train(content: bytes) -> bool:
    """Whether a file should go to `load_model`, and not to `ForeignModel`.

    That is a zip with our manifest, or a file that is no zip, which `load_model` calls damaged.
    """
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return _MANIFEST in archive.namelist()
    return True


def load_model(name: str, content: bytes, briefing: Briefing) -> TrainedAgent:
    """The agent in a model file, for the env of this briefing. `name` is for messages.

    Raises:
        Refusal: If the model does not fit the env.
        ValueError: If the file is damaged, or has a newer format.
    """
    return SavedModel.in_zip(name, content).agent(briefing)


@dataclass(frozen=True)
class SavedModel:
    """A policy's manifest and weights, from a model file or from the package."""

    name: str
    """What messages call it."""
    manifest: Mapping[str, Any]
    weights: Mapping[str, torch.Tensor]

    @classmethod
    def in_zip(cls, name: str, content: bytes) -> Self:
        """The model in a file that `train` saved.

        Raises:
            ValueError: If the file is damaged, or has a newer format.
        """
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                manifest = checked_manifest(name, json.loads(archive.read(_MANIFEST)))
                stream = io.BytesIO(archive.read("policy.pth"))
                weights = torch.load(stream, map_location="cpu", weights_only=True)
        except (*DAMAGED_FILE_ERRORS, TypeError, json.JSONDecodeError) as error:
            raise ValueError(f"{name} is damaged, or is not a model that train saved") from error
        return cls(name, manifest, weights)

    def require_fit(self, briefing: Briefing) -> None:
        """Raise `Refusal` if the model does not fit the env of this briefing."""
        requirements = Requirements(
            properties=self.manifest["spaces"], reads_no_purchases=self.manifest["format"] == 1
        )
        require_fit(self.name, requirements, briefing)

    def load_weights(self, policy: BasePolicy) -> None:
        """Copy the weights into a policy that was built from the manifest."""
        try:
            policy.load_state_dict(self.weights)
        except RuntimeError as error:
            raise ValueError(
                f"{self.name} is damaged: its weights do not fit the network that it describes"
            ) from error

    def agent(self, briefing: Briefing) -> TrainedAgent:
        """The agent for the env of this briefing, or a `Refusal` if the model does not fit it."""
        self.require_fit(briefing)
        policy = _untrained_policy(self.manifest, briefing)
        self.load_weights(policy)
        return TrainedAgent(policy, briefing, training=self.manifest["training"])


def checked_manifest(name: str, manifest: Mapping[str, Any]) -> Mapping[str, Any]:
    """Raise `ValueError` for a manifest of a newer format, and `KeyError` for an incomplete one."""
    if manifest["format"] not in range(1, FORMAT + 1):
        raise ValueError(
            f"{name} is in model format {manifest['format']!r} and this version reads up to "
            f"format {FORMAT}; upgrade assortment-gym"
        )
    for key in _REQUIRED_KEYS:
        if key not in manifest:
            raise KeyError(key)
    return manifest


def _untrained_policy(manifest: Mapping[str, Any], briefing: Briefing) -> BasePolicy:
    """The policy that a manifest describes, sized for this env, and with random weights."""
    recipe = recipe_for(manifest["algorithm"], briefing.logistics)
    observations: Any
    if manifest["format"] == 1:
        observations = env_observation_space(briefing)
        policy_type, arguments = format_1.policy_of(manifest, recipe.algorithm, briefing)
    else:
        observations = view_observation_space(briefing)
        policy_type, arguments = policy_class(recipe, manifest["network"]), manifest["policy"]
    if manifest["actions"]:
        actions = CODES[manifest["actions"]](briefing.limits).action_space
    else:
        actions = view_action_space(briefing)
    with torch.random.fork_rng(devices=[]):  # so that loading leaves torch's random state alone
        return policy_type(observations, actions, zero_learning_rate, **arguments)


def zero_learning_rate(progress_remaining: float) -> float:
    """The schedule that SB3's policies ask for, for a policy that is only played."""
    return 0.0
