"""Stable-Baselines3's algorithms with settings that suit this problem.

A cycle's profit depends on that cycle's order, so every learner has `gamma=0`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from assortment_gym.model import checks


@dataclass(frozen=True)
class Recipe:
    """An algorithm, its action space and networks, and its settings under each protocol."""

    algorithm: type[BaseAlgorithm]
    actions: str
    networks: tuple[str, ...]
    """The first is the default."""
    online: Mapping[str, Any]
    pretraining: Mapping[str, Any]
    envs: int
    steps: int
    """With `envs`, the default size of pretraining."""

    def sized(self, envs: int, steps: int) -> dict[str, Any]:
        """The pretraining settings, with rollouts cut down to suit a small run."""
        settings = dict(self.pretraining)
        if "n_steps" in settings:
            settings["n_steps"] = min(settings["n_steps"], max(steps // (8 * envs), 2))
        if "n_epochs" in settings:
            rollout = settings["n_steps"] * envs
            is_even = rollout % settings["batch_size"] == 0
            settings["batch_size"] = settings["batch_size"] if is_even else rollout
        return settings

    def network(self, asked: str | None) -> str:
        """The checked choice of network."""
        return self.networks[0] if asked is None else checks.one_of("network", asked, self.networks)


def _fading(rate: float) -> LinearSchedule:
    return LinearSchedule(rate, 0.0, end_fraction=1.0)


_REPLAY = {"learning_rate": 1e-3, "buffer_size": 100_000, "batch_size": 128, "train_freq": 4}

RECIPES = {
    "ppo": Recipe(
        PPO,
        "box",
        ("shared", "mlp"),
        online={"learning_rate": _fading(2e-3), "n_steps": 64, "batch_size": 64, "n_epochs": 4},
        pretraining={
            "learning_rate": _fading(2e-3),
            "n_steps": 16,
            "batch_size": 1024,
            "n_epochs": 1,
        },
        envs=512,
        steps=3_000_000,
    ),
    "a2c": Recipe(
        A2C,
        "box",
        ("shared", "mlp"),
        online={"learning_rate": _fading(1e-3), "n_steps": 16},
        pretraining={"learning_rate": _fading(2e-3), "n_steps": 4, "use_rms_prop": False},
        envs=512,
        steps=3_000_000,
    ),
    "sac": Recipe(
        SAC,
        "box",
        ("mlp",),
        online={**_REPLAY, "ent_coef": 0.02},
        pretraining={**_REPLAY, "ent_coef": 0.02, "train_freq": 1, "batch_size": 256},
        envs=32,
        steps=300_000,
    ),
    "dqn": Recipe(
        DQN,
        "discrete",
        ("mlp",),
        online={
            **_REPLAY,
            "learning_rate": 5e-3,
            "exploration_fraction": 0.03,
            "exploration_final_eps": 0.01,
        },
        pretraining={**_REPLAY, "train_freq": 1, "batch_size": 256, "exploration_fraction": 0.3},
        envs=32,
        steps=600_000,
    ),
}
