"""The networks of model files in format 1, which read the env's own observation.

Those files hold only weights, so nothing in here may change what it computes.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.distributions import Distribution
from stable_baselines3.common.policies import BasePolicy, MultiInputActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import Schedule
from torch import Tensor, nn

from assortment_gym.envs.briefing import Briefing

_FEATURES = 7
_WIDTH = 32
_OPTIMISM = 0.8


class ProductFeatures(BaseFeaturesExtractor):
    """Seven numbers of order one for each product, whatever the currency and the cycle.

    An attraction is shown a little above its estimate, the more so the less is known, and how much
    is known is not shown. A learner of one cycle's profit would otherwise never try a doubtful
    product. `unit` is an even share of the shelf, and `customers` their mean number.
    """

    def __init__(
        self, observation_space: spaces.Dict, unit: float, customers: float, max_attraction: float
    ) -> None:
        self.products = int(np.prod(observation_space["margin"].shape or ()))
        super().__init__(observation_space, self.products * _FEATURES)
        self._unit = unit
        self._max_attraction = max_attraction
        self._customers = customers

    def forward(self, seen: dict[str, Tensor]) -> Tensor:
        margin, overage = seen["margin"], seen["overage"]
        scale = (margin + overage).amax(1, keepdim=True).clamp_min(1e-30)
        margin = margin / scale
        advantage = margin - margin.mean(1, keepdim=True)
        sales, passes = seen["total_sales"] + 1, seen["total_no_purchases"] + 1
        doubt = (1 / sales + 1 / passes).sqrt()
        attraction = (sales / passes * (_OPTIMISM * doubt).exp()).clamp_max(self._max_attraction)
        appeal = attraction.log()
        demand = self._customers * attraction / (1 + attraction.sum(1, keepdim=True))
        features = (
            2 * margin - 1,
            4 * overage / scale,
            advantage / (advantage.abs().mean(1, keepdim=True) + 0.05),
            appeal / 2 + 0.5,
            appeal - appeal.mean(1, keepdim=True),
            demand / self._unit - 1,
            seen["inventory"] / self._unit,
        )
        return torch.stack(features, dim=2).flatten(1)


class _SetNetwork(nn.Module):
    """The same layers for every product, each seeing the mean over all products too."""

    def __init__(self, outputs: int, depth: int) -> None:
        super().__init__()
        self.first = nn.Linear(_FEATURES, _WIDTH)
        self.own = nn.ModuleList(nn.Linear(_WIDTH, _WIDTH) for _ in range(depth))
        self.pooled = nn.ModuleList(nn.Linear(_WIDTH, _WIDTH, bias=False) for _ in range(depth))
        self.last = nn.Linear(_WIDTH, outputs)
        nn.init.zeros_(self.last.weight)
        nn.init.zeros_(self.last.bias)

    def forward(self, features: Tensor) -> Tensor:
        hidden = self.first(features.view(len(features), -1, _FEATURES)).relu()
        for own, pooled in zip(self.own, self.pooled, strict=True):
            hidden = hidden + (own(hidden) + pooled(hidden.mean(1, keepdim=True))).relu()
        return self.last(hidden)


class _ActorCritic(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.actor = _SetNetwork(outputs=2, depth=2)
        self.critic = _SetNetwork(outputs=1, depth=1)

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.forward_actor(features), self.forward_critic(features)

    def forward_actor(self, features: Tensor) -> Tensor:
        return self.actor(features)

    def forward_critic(self, features: Tensor) -> Tensor:
        return self.critic(features).mean(1)


class SharedPolicy(MultiInputActorCriticPolicy):
    """A policy for `BoxActions` that shares its weights across products.

    It thinks in even shares of the shelf, and starts at one share each, give or take half.
    Its exploration never falls below `least_noise` units.
    """

    def __init__(self, *args: Any, tops: list[int], least_noise: float, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        unit = self.features_extractor_kwargs["unit"]
        self._least_noise = least_noise / unit
        self.share: Tensor
        self.register_buffer("share", 2 * unit / torch.tensor(tops).clamp_min(unit))

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor = _ActorCritic()  # type: ignore[assignment]
        self.value_net = nn.Identity()  # type: ignore[assignment]
        options: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)

    def _get_action_dist_from_latent(self, latent_pi: Tensor) -> Distribution:
        shares, spread = latent_pi.unbind(2)
        # Far below zero a mean would never again round to a unit, and so never get a gradient.
        mean = self.share * nn.functional.softplus(shares + math.log(math.e - 1)) - 1
        log_std = (self.share * (self._least_noise + 0.6 * spread.sigmoid())).log()
        return self.action_dist.proba_distribution(mean, log_std)


def policy_of(
    manifest: Mapping[str, Any], algorithm: type[BaseAlgorithm], briefing: Briefing
) -> tuple[type[BasePolicy], dict[str, Any]]:
    """The policy class and the keyword arguments that a file's weights belong to."""
    features = {
        "features_extractor_class": ProductFeatures,
        "features_extractor_kwargs": {**manifest["scales"]},
    }
    if manifest["network"] == "shared":
        return SharedPolicy, {**features, "tops": list(briefing.limits.tops), "least_noise": 0.0}
    return algorithm.policy_aliases["MultiInputPolicy"], {**features, "net_arch": [64, 64]}
