"""The networks of model files in format 1, which read the env's own observation.

Those files hold only weights, so nothing in here may change what it computes.
"""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from torch import Tensor, nn

from assortment_gym.agents.rl.networks import GaussianPolicy, SetNetwork
from assortment_gym.model.briefing import Briefing

_FEATURES = 7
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

    def forward(self, observation: dict[str, Tensor]) -> Tensor:
        margin, overage = observation["margin"], observation["overage"]
        scale = (margin + overage).amax(1, keepdim=True).clamp_min(1e-30)
        margin = margin / scale
        advantage = margin - margin.mean(1, keepdim=True)
        sales, passes = observation["total_sales"] + 1, observation["total_no_purchases"] + 1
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
            observation["inventory"] / self._unit,
        )
        return torch.stack(features, dim=2).flatten(1)


class _ActorCritic(nn.Module):
    def __init__(self, features: int, decode: Callable[[Tensor], tuple[Tensor, Tensor]]) -> None:
        super().__init__()
        self.actor = SetNetwork(features, outputs=2, depth=2)
        self.critic = SetNetwork(features, outputs=1, depth=1)
        self._decode = decode

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        features = flat.view(len(flat), -1, _FEATURES)
        return *self._decode(self.actor(features)), self.critic(features).mean(1)


class SharedPolicy(GaussianPolicy):
    """A policy for `BoxActions` that shares its weights across products.

    It thinks in even shares of the shelf, and starts at one share each, give or take half.
    Its exploration never falls below `least_noise` units.
    """

    def __init__(self, *args: Any, tops: list[int], least_noise: float, **kwargs: Any) -> None:
        super().__init__(*args, make_network=partial(_ActorCritic, decode=self._decode), **kwargs)
        unit = self.features_extractor_kwargs["unit"]
        self._least_noise = least_noise / unit
        self.share: Tensor
        self.register_buffer("share", 2 * unit / torch.tensor(tops).clamp_min(unit))

    def _decode(self, outputs: Tensor) -> tuple[Tensor, Tensor]:
        shares, spread = outputs.unbind(2)
        # Far below zero a mean would never again round to a unit, and so never get a gradient.
        mean = self.share * nn.functional.softplus(shares + math.log(math.e - 1)) - 1
        return mean, self.share * (self._least_noise + 0.6 * spread.sigmoid())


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
