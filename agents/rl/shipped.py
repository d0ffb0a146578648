"""`ppo-pretrained`: the trained policies that come with the package, one for each suite task.

A policy is two files in `policies/`, and neither holds a pickle:

| file | content |
|---|---|
| `TASK.npz` | the network's weights, as NumPy arrays under their names in torch |
| `TASK.json` | `format`, which is 1, and `model`: the manifest, which describes the network |

`benchmarks.suite.remaking` writes them. Reading them and finding an env's task need no torch.
"""

from __future__ import annotations

import io
import json
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from assortment_gym.agents.policy import Refusal
from assortment_gym.agents.rl.extra import PRETRAINED, require_rl
from assortment_gym.envs.config import EnvConfig
from assortment_gym.output.writing import write_bytes, write_json
from assortment_gym.version import digest

if TYPE_CHECKING:
    from assortment_gym.agents.rl.model_file import SavedModel
    from assortment_gym.agents.rl.playing import TrainedAgent

FORMAT = 1
FOLDER = Path(__file__).parent / "policies"


@dataclass(frozen=True)
class ShippedPolicies:
    """The content of a folder of policies.

    `compare` reads it once and sends it to its worker processes, so all play the same policies.
    """

    files: Mapping[str, tuple[bytes, bytes]] = field(repr=False)
    """The bytes of TASK.json and of TASK.npz, by task."""

    @classmethod
    def read(cls) -> Self:
        """The policies in `FOLDER`.

        Raises:
            ModuleNotFoundError: If the `rl` extra is not installed.
            FileNotFoundError: If the installation lacks the files.
        """
        require_rl(PRETRAINED)
        files = {}
        for path in sorted(FOLDER.glob("*.json")):
            # A checkout on Windows may have other line endings, which must not change the digest.
            description = path.read_bytes().replace(b"\r\n", b"\n")
            files[path.stem] = description, path.with_suffix(".npz").read_bytes()
        if not files:
            raise FileNotFoundError(
                f"the policies of {PRETRAINED} are missing from {FOLDER}; reinstall assortment-gym"
            )
        return cls(files)

    @property
    def digest(self) -> str:
        """A hash of all the weights and manifests."""
        return digest(part for task, pair in self.files.items() for part in (task.encode(), *pair))

    def task_of(self, config: EnvConfig) -> str | None:
        """The task whose scenario has exactly this env's settings, for any horizon, or None."""
        settings = _shop_settings(config)
        return next((task for task in self.files if _settings_of_task(task) == settings), None)

    def agent(self, config: EnvConfig) -> TrainedAgent:
        """The agent for an env of one of the tasks.

        Raises:
            Refusal: If the env has any other settings.
        """
        task = self.task_of(config)
        if task is None:
            raise Refusal(
                f"{PRETRAINED} has a trained policy only for these scenarios, with no argument "
                f"changed except the horizon: {', '.join(self.files)}. For this env, run train and "
                f"use the model file that it saves; with init={PRETRAINED!r}, train starts from "
                "one of those policies"
            )
        return self.model(task).agent(config.briefing)

    def model(self, task: str) -> SavedModel:
        """One task's policy.

        Raises:
            ValueError: If its files are damaged, or have a newer format.
        """
        import torch

        from assortment_gym.agents.rl.model_file import SavedModel, checked_manifest

        name, (description, arrays) = f"{PRETRAINED}(task={task})", self.files[task]
        damaged = f"the files of {name} are damaged; reinstall assortment-gym"
        try:
            stored = json.loads(description)
            if stored["format"] != FORMAT:
                raise ValueError(
                    f"{name} is stored in format {stored['format']!r} and this version reads "
                    f"format {FORMAT}; upgrade assortment-gym"
                )
            manifest = checked_manifest(name, stored["model"])
        except (KeyError, TypeError, json.JSONDecodeError, UnicodeDecodeError) as error:
            raise ValueError(damaged) from error
        try:
            with np.load(io.BytesIO(arrays), allow_pickle=False) as archive:
                weights = {key: torch.tensor(archive[key]) for key in archive.files}
        except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(damaged) from error
        return SavedModel(name, manifest, weights)


def export_policy(task: str, model: SavedModel) -> None:
    """Write a model into `FOLDER` as a task's policy. The same model gives the same bytes."""
    arrays: dict[str, Any] = {key: weight.numpy() for key, weight in model.weights.items()}
    content = io.BytesIO()
    np.savez(content, **arrays)
    write_bytes(FOLDER / f"{task}.npz", content.getvalue())
    write_json(FOLDER / f"{task}.json", {"format": FORMAT, "model": model.manifest})


def _shop_settings(config: EnvConfig) -> dict[str, Any]:
    """All that defines an env's problem, apart from its horizon."""
    return {**config.scenario.to_dict(), "feedback": config.feedback}


@cache
def _settings_of_task(task: str) -> dict[str, Any]:
    """The settings of a task's scenario.

    They are computed here and not read from the manifest, whose numbers could differ in the last
    digit from those of an env on this machine.
    """
    return _shop_settings(EnvConfig.of(task))
