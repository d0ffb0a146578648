"""The networks of model files in format 1, which are older than the view.

They read the observation of `AssortInv-v0` itself, and compute their features in torch. Nothing
trains them any more. The files hold only weights, so nothing here may change what it computes, and
the classes keep their names and their attributes.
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
"""The bonus on a log attraction, in standard errors."""
_SOFTPLUS_OFFSET = math.log(math.e - 1)
"""The input at which softplus is 1."""


class ProductFeatures(BaseFeaturesExtractor):
    """Turns the env's observation into seven numbers of order one for each product.

    An attraction is the counting estimate `(sales + 1) / (no-purchases + 1)`, times `exp(0.8 u)`
    for its uncertainty u. The uncertainty itself is not shown, or a learner that maximises one
    cycle's profit would undo that bonus and never try an uncertain product.

    Args:
        observation_space: The env's observation space.
        unit: An even share of the shelf, in which demand and inventory are measured.
        customers: The mean number of customers in a cycle.
        max_attraction: The bound on every attraction.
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
        money_unit = (margin + overage).amax(1, keepdim=True).clamp_min(1e-30)
        margin = margin / money_unit
        margin_over_mean = margin - margin.mean(1, keepdim=True)
        sales = observation["total_sales"] + 1
        no_purchases = observation["total_no_purchases"] + 1
        uncertainty = (1 / sales + 1 / no_purchases).sqrt()
        optimistic = sales / no_purchases * (_OPTIMISM * uncertainty).exp()
        attraction = optimistic.clamp_max(self._max_attraction)
        log_attraction = attraction.log()
        demand = self._customers * attraction / (1 + attraction.sum(1, keepdim=True))
        features = (  # the constants only shift and stretch each to a range that suits a network
            2 * margin - 1,
            4 * overage / money_unit,
            margin_over_mean / (margin_over_mean.abs().mean(1, keepdim=True) + 0.05),
            log_attraction / 2 + 0.5,
            log_attraction - log_attraction.mean(1, keepdim=True),
            demand / self._unit - 1,
            observation["inventory"] / self._unit,
        )
        return torch.stack(features, dim=2).flatten(1)


class _ActorCritic(nn.Module):
    """The network of `SharedPolicy`. `decode` turns the actor's outputs into a mean and a std."""

    def __init__(self, features: int, decode: Callable[[Tensor], tuple[Tensor, Tensor]]) -> None:
        super().__init__()
        self.actor = SetNetwork(features, outputs=2, depth=2)
        self.critic = SetNetwork(features, outputs=1, depth=1)
        self._decode = decode

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        features = flat.view(len(flat), -1, _FEATURES)
        mean, std = self._decode(self.actor(features))
        return mean, std, self.critic(features).mean(1)


class SharedPolicy(GaussianPolicy):
    """A policy for `BoxActions` that shares its weights across products.

    Its network measures stock in even shares of the shelf, the `unit` of `ProductFeatures`. Before
    training, it stocks one such share of each product.

    Args:
        tops: Each product's top level, which action 1 stands for.
        least_noise: The least standard deviation of its exploration, in units of stock.
    """

    def __init__(self, *args: Any, tops: list[int], least_noise: float, **kwargs: Any) -> None:
        super().__init__(*args, make_network=partial(_ActorCritic, decode=self._decode), **kwargs)
        unit = self.features_extractor_kwargs["unit"]
        self._least_noise = least_noise / unit
        self.share: Tensor  # for each product, the change of action that adds one even share
        self.register_buffer("share", 2 * unit / torch.tensor(tops).clamp_min(unit))

    def _decode(self, outputs: Tensor) -> tuple[Tensor, Tensor]:
        raw_mean, raw_std = outputs.unbind(2)
        # Softplus keeps the stock above 0. Far below 0, a mean would never again round to a unit,
        # and so would never get a gradient.
        mean = self.share * nn.functional.softplus(raw_mean + _SOFTPLUS_OFFSET) - 1
        # The network can add up to 0.6 even shares to the least noise.
        return mean, self.share * (self._least_noise + 0.6 * raw_std.sigmoid())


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
