"""Stable-Baselines3's algorithms with settings that suit this problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from stable_baselines3 import A2C, DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.utils import LinearSchedule

from assortment_gym.model import checks
from assortment_gym.model.logistics import Logistics

_CELLS = 4096
"""The most envs times products, so that a shorter run still has thousands of updates."""


@dataclass(frozen=True)
class Recipe:
    """An algorithm, its networks, and its settings under each protocol."""

    algorithm: type[BaseAlgorithm]
    networks: tuple[str, ...]
    """The first is the default."""
    online: Mapping[str, Any]
    pretraining: Mapping[str, Any]
    envs: int
    steps: int
    """With `envs`, the default size of pretraining on a small catalogue."""
    work: int = 24_000_000
    """The most steps times products, where a step's own cost counts as 4 more products."""
    actions: str | None = None
    """What replaces the view's actions, if anything."""
    mlp: Mapping[str, Any] = field(default_factory=lambda: {"net_arch": [64, 64]})

    def sized(self, envs: int, steps: int, options: Mapping[str, Any]) -> dict[str, Any]:
        """The pretraining settings under a user's options, with rollouts to suit a small run."""
        settings = dict(self.pretraining)
        if "n_steps" in settings:
            settings["n_steps"] = min(settings["n_steps"], max(steps // (8 * envs), 2))
        if "n_epochs" in settings:
            rollout = checks.whole("n_steps", {**settings, **options}["n_steps"], at_least=1) * envs
            is_even = rollout % settings["batch_size"] == 0
            settings["batch_size"] = settings["batch_size"] if is_even else rollout
        return {**settings, **options}

    def scaled(self, products: int) -> "Recipe":
        """The recipe whose pretraining takes about as long on this many products as on a few."""
        if "n_steps" not in self.pretraining:
            return self
        steps = min(self.steps, int(round(self.work / (products + 4), -3)))
        envs = min(self.envs, 2 ** max((_CELLS // products).bit_length() - 1, 3))
        batch = {"batch_size": 2 * envs} if "batch_size" in self.pretraining else {}
        return replace(self, pretraining={**self.pretraining, **batch}, envs=envs, steps=steps)

    def network(self, asked: str | None) -> str:
        """The checked choice of network."""
        return self.networks[0] if asked is None else checks.one_of("network", asked, self.networks)


def recipe_for(name: str, logistics: Logistics) -> Recipe:
    """An algorithm's recipe. It has `gamma=0` unless orders take time or units age."""
    recipe = RECIPES[name]
    if not logistics.looks_ahead:
        return recipe
    # An order has had most of its effect once it has come and has been on the shelf for a while.
    # Where units never expire, a short discount also makes it pay to order too much.
    cycles = logistics.longest_lead + 3
    ahead = {"gamma": 1 - 1 / ((5 if logistics.endless.any() else 2) * cycles)}
    if "n_steps" not in recipe.online:
        return replace(
            recipe, online={**recipe.online, **ahead}, pretraining={**recipe.pretraining, **ahead}
        )
    # A reward less its copies' depends on their stock, which the critic cannot see. Leaning on the
    # critic then biases the policy, so pretraining takes whole returns from long rollouts.
    whole_returns = {"gae_lambda": 1.0, "n_steps": 8 * recipe.pretraining["n_steps"]}
    if not logistics.endless.any():  # `DelayedCredit` discounts from the first arrival on
        spread = logistics.longest_lead - int(logistics.leads.min())
        whole_returns["gamma"] = 1 - 1 / max(logistics.longest_life + spread + 2, 6)
    return replace(
        recipe,
        online={**recipe.online, **ahead, "gae_lambda": 1 - 1 / cycles},
        pretraining={**recipe.pretraining, **ahead, **whole_returns},
        steps=8_000_000,
        work=(logistics.longest_lead + 1) * recipe.work,
    )


def _fading(rate: float) -> LinearSchedule:
    return LinearSchedule(rate, 0.0, end_fraction=1.0)


_REPLAY = {"learning_rate": 1e-3, "buffer_size": 100_000, "batch_size": 128, "train_freq": 4}
_QUIET_MLP = {"net_arch": [64, 64], "log_std_init": -1.3}

RECIPES = {
    "ppo": Recipe(
        PPO,
        ("shared", "mlp"),
        online={"learning_rate": _fading(2e-3), "n_steps": 64, "batch_size": 64, "n_epochs": 4},
        pretraining={
            "learning_rate": _fading(4e-3),
            "n_steps": 16,
            "batch_size": 1024,
            "n_epochs": 1,
        },
        envs=512,
        steps=2_000_000,
        mlp=_QUIET_MLP,
    ),
    "a2c": Recipe(
        A2C,
        ("shared", "mlp"),
        online={"learning_rate": _fading(1e-3), "n_steps": 16},
        pretraining={"learning_rate": _fading(2e-3), "n_steps": 4, "use_rms_prop": False},
        envs=512,
        steps=3_000_000,
        mlp=_QUIET_MLP,
    ),
    "sac": Recipe(
        SAC,
        ("mlp",),
        online={**_REPLAY, "ent_coef": 0.02},
        pretraining={**_REPLAY, "ent_coef": 0.02, "train_freq": 1, "batch_size": 256},
        envs=32,
        steps=300_000,
    ),
    "dqn": Recipe(
        DQN,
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
        actions="discrete",
    ),
}
