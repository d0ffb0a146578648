"""One file that holds a trained model.

The file is Stable-Baselines3's own zip with one more entry, `assortment_gym.json`. The agent is
rebuilt from that entry and the weights, so a model outlives changes to our class names and to SB3's
pickles.
"""

import io
import json
import pickle
import zipfile
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl import format_1
from assortment_gym.agents.rl.learners import policy_class
from assortment_gym.agents.rl.networks import SetPolicy
from assortment_gym.agents.rl.playing import TrainedAgent
from assortment_gym.agents.rl.recipes import recipe_for
from assortment_gym.envs.view.encoder import ViewEncoder
from assortment_gym.envs.wrappers import CODES
from assortment_gym.model.briefing import Briefing
from assortment_gym.output.writing import write_bytes

FORMAT = 3
_MANIFEST = "assortment_gym.json"
_UNCHANGING = {"features": 0, "turnover": False, "drift": False, "traffic": False}
"""What adds columns to the view. Models before format 3 were trained without any of it."""
DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, pickle.UnpicklingError)


def describe(model: BaseAlgorithm, name: str, briefing: Briefing) -> dict[str, Any]:
    """What rebuilds a model's policy. It is asked before training, so that none is lost to it."""
    network = "shared" if isinstance(model.policy, SetPolicy) else "mlp"
    actions = recipe_for(name, briefing.logistics).actions
    arguments = {k: v for k, v in model.policy_kwargs.items() if not k.startswith("optimizer")}
    arguments |= {"use_sde": True} if model.use_sde else {}
    try:
        json.dumps(arguments)
    except TypeError as error:
        raise ValueError(f"a model file can only hold policy_kwargs in JSON: {error}") from None
    needs = ["longest lead time", "longest shelf life", "lead times or shelf lives", *_UNCHANGING]
    needs += ["products"] * (network == "mlp")
    needs += ["top levels", "capacity", "max_assortment"] * (actions == "discrete")
    return {
        "format": FORMAT,
        "algorithm": name,
        "network": network,
        "actions": actions,
        "policy": arguments,
        "spaces": {need: _spaces(briefing)[need] for need in needs},
    }


def save_model(path: Path, model: BaseAlgorithm, manifest: Mapping[str, Any]) -> None:
    """Save atomically. The manifest is `describe`'s, with what it was trained on as `training`."""
    content = io.BytesIO()
    model.save(content, exclude=["rollout_buffer_class"])  # it suits only rows that share seeds
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
    write_bytes(path, content.getvalue())


def is_ours(content: bytes) -> bool:
    """Whether a file is for `load_model`, which also says so if it is no zip at all."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(content)) as archive:
        return _MANIFEST in archive.namelist()
    return True


def load_model(name: str, content: bytes, briefing: Briefing) -> TrainedAgent:
    """The agent in a file's content, for an env that it fits."""
    manifest, weights = _read(name, content)
    _require_same_spaces(name, _UNCHANGING | manifest["spaces"], _spaces(briefing))
    recipe, encoder = recipe_for(manifest["algorithm"], briefing.logistics), ViewEncoder(briefing)
    observations: Any = encoder.observation_space
    if manifest["format"] == 1:
        if not briefing.sees_choices:
            raise Refusal(f"{name} reads no-purchases, which feedback='sales' hides")
        observations = briefing.observation_space(1, 1)
        kind, arguments = format_1.policy_of(manifest, recipe.algorithm, briefing)
    else:
        kind, arguments = policy_class(recipe, manifest["network"]), manifest["policy"]
    code = CODES[manifest["actions"]](briefing.limits) if manifest["actions"] else encoder
    with torch.random.fork_rng(devices=[]):  # the weights drawn here are overwritten
        policy = kind(observations, code.action_space, lambda _: 0.0, **arguments)
    policy.load_state_dict(weights)
    return TrainedAgent(name, policy, briefing, training=manifest["training"])


def _read(name: str, content: bytes) -> tuple[dict[str, Any], dict[str, torch.Tensor]]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] not in range(1, FORMAT + 1):
                raise ValueError(
                    f"{name} is in model format {manifest['format']!r} and this version reads "
                    f"up to format {FORMAT}; upgrade assortment-gym"
                )
            for key in "algorithm", "network", "actions", "spaces", "training":
                manifest[key]  # a missing one is damage
            weights = io.BytesIO(archive.read("policy.pth"))
            return manifest, torch.load(weights, map_location="cpu", weights_only=True)
    except (*DAMAGE, TypeError, json.JSONDecodeError) as error:
        raise ValueError(f"{name} is damaged, or is not a model that train saved") from error


def _spaces(briefing: Briefing) -> dict[str, Any]:
    """All that can fix the meaning of a model's inputs and outputs."""
    limits, logistics = briefing.limits, briefing.logistics
    return {
        "products": limits.products,
        "top levels": list(limits.tops),
        "capacity": limits.capacity,
        "max_assortment": limits.max_assortment,
        "longest lead time": logistics.longest_lead,
        "longest shelf life": logistics.longest_life,
        "lead times or shelf lives": logistics.looks_ahead,
        "features": briefing.features,
        "turnover": briefing.has_turnover,
        "drift": briefing.has_drift,
        "traffic": bool(briefing.traffic),
    }


def _require_same_spaces(name: str, saved: dict[str, Any], given: dict[str, Any]) -> None:
    for need, value in saved.items():
        if value != given[need]:
            raise Refusal(
                f"{name} does not fit this env's spaces: it was trained with {need} {value}, and "
                f"the env has {need} {given[need]}"
            )
