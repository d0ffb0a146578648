"""One file that holds a trained model, and the agent that plays it again.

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
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.base_class import BaseAlgorithm

from assortment_gym.agents.agent import checked_observation, within_limits
from assortment_gym.agents.rl.learners import one_thread, policy_for, scales_of
from assortment_gym.agents.rl.recipes import RECIPES
from assortment_gym.envs.actions import CODES
from assortment_gym.envs.briefing import Briefing
from assortment_gym.model.compiled import Ints
from assortment_gym.output.writing import write_bytes

FORMAT = 1
_MANIFEST = "assortment_gym.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, pickle.UnpicklingError)


def save_model(
    path: Path,
    model: BaseAlgorithm,
    name: str,
    network: str,
    briefing: Briefing,
    training: Mapping[str, Any],
) -> None:
    """Save atomically. `training` says what the model was trained on."""
    manifest = {
        "format": FORMAT,
        "algorithm": name,
        "network": network,
        "actions": RECIPES[name].actions,
        "scales": scales_of(briefing),
        "spaces": _spaces(briefing, RECIPES[name].actions),
        "training": training,
    }
    content = io.BytesIO()
    model.save(content)
    with zipfile.ZipFile(content, "a") as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
    write_bytes(path, content.getvalue())


class TrainedAgent:
    """A frozen model that answers in feasible stock levels, always with its most likely action."""

    def __init__(self, path: Path, briefing: Briefing, content: bytes | None = None) -> None:
        manifest, weights = _read(path, path.read_bytes() if content is None else content)
        _require_same_spaces(path, manifest["spaces"], _spaces(briefing, manifest["actions"]))
        self.briefing = briefing
        self.training: Mapping[str, Any] = manifest["training"]
        self._code = CODES[manifest["actions"]](briefing.limits)
        policy, arguments = policy_for(
            manifest["algorithm"], manifest["network"], manifest["scales"], briefing
        )
        spaces = briefing.observation_space(1, 1), self._code.space
        with torch.random.fork_rng(devices=[]):  # the weights drawn here are overwritten
            self._policy = policy(*spaces, lambda _: 0.0, **arguments)
        self._policy.load_state_dict(weights)

    def predict(
        self,
        observation: Any,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[Ints, None]:
        """Levels for an observation, or for each in a batch."""
        products = self.briefing.limits.products
        seen = checked_observation(observation, products)
        with one_thread():
            orders = self._code.levels(self._policy.predict(seen, deterministic=True)[0])
        rows = zip(
            orders.reshape(-1, products), seen["inventory"].reshape(-1, products), strict=True
        )
        levels = [within_limits(self.briefing, order, on_hand) for order, on_hand in rows]
        return np.reshape(levels, orders.shape), None


def _read(path: Path, content: bytes) -> tuple[dict[str, Any], dict[str, torch.Tensor]]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] != FORMAT:
                raise ValueError(
                    f"{path} is in model format {manifest['format']!r} and this version reads "
                    f"format {FORMAT}; upgrade assortment-gym"
                )
            weights = io.BytesIO(archive.read("policy.pth"))
            return manifest, torch.load(weights, map_location="cpu", weights_only=True)
    except (*_DAMAGE, json.JSONDecodeError) as error:
        raise ValueError(f"{path} is damaged, or is not a model that train saved") from error


def _spaces(briefing: Briefing, actions: str) -> dict[str, Any]:
    """What fixes the meaning of a model's inputs and outputs."""
    limits = briefing.limits
    spaces = {"products": limits.products, "top levels": list(limits.tops)}
    if actions == "discrete":
        spaces |= {"capacity": limits.capacity, "max_assortment": limits.max_assortment}
    return spaces


def _require_same_spaces(path: Path, saved: dict[str, Any], given: dict[str, Any]) -> None:
    for name, value in saved.items():
        if value != given[name]:
            raise ValueError(
                f"{path} does not fit this env's spaces: it was trained with {name} {value}, and "
                f"the env has {name} {given[name]}"
            )
